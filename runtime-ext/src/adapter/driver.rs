//! Feeds one block from its wires: chunking, long frames, back-pressure and the end of input.

use super::batch::Batch;
use super::fifo::Fifo;
use super::history::History;
use super::inlet::Inlet;
use super::lanes::Lanes;
use super::outlet::Outlet;
use super::parcel::{Feed, Piece, Wire};
use crate::block::{Absence, Body, Flow, Label};
use crate::data::{Error, Frame, Items, Mark, Stopper, survive};
use crate::instance::Instance;

const JOIN_LANES: &str =
    "bring them together first, with a `lane_joiner` or a `diversity_combiner`";

/// How a block sits in its graph.
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    /// Of the wire into each input, and of the wire that it writes.
    pub inputs: Vec<Feed>,
    pub output: Wire,
    /// A join lies downstream, so a dropped frame must leave a filler behind.
    pub feeds_join: bool,
    /// It is a join whose inputs come from different sources.
    pub joins_strangers: bool,
    /// Its reader may be a stock block, which would take a filler for data.
    pub leaves_graph: bool,
    /// It follows a source that knows nothing of the stopper, and so ends in its place.
    pub heeds_stopper: bool,
    pub chunk: usize,
    pub stopper: Stopper,
}

impl Default for Wiring {
    fn default() -> Self {
        let stopper = Stopper::default();
        Self {
            inputs: vec![Feed::default()],
            output: Wire::default(),
            feeds_join: false,
            joins_strangers: false,
            leaves_graph: true,
            heeds_stopper: false,
            chunk: usize::MAX,
            stopper,
        }
    }
}

/// Why [`Driver::work`] returned.
pub(super) enum Pause {
    /// Until a wire changes.
    Waiting,
    /// Only to let the runtime look at its messages.
    Yielding,
    Finished,
}

pub(crate) struct Driver {
    pub(super) block: Instance,
    /// The blocks that come before its own, each with the items that it wrote last.
    pub(super) leaders: Vec<(Instance, Items)>,
    pub(super) inlets: Vec<Inlet>,
    pub(super) outlet: Option<Outlet>,
    pub(super) wiring: Wiring,
    pub(super) waiting: Items,
    history: Option<History>,
    lanes: Option<Lanes>,
    batch: Option<Batch>,
    /// What each input of a join has ready.
    pub(super) ready: Vec<Option<Piece>>,
    /// What has come of each plain stream that a join lines up.
    pub(super) streams: Vec<Fifo>,
    pub(super) marks: Vec<Mark>,
    opened: bool,
    pub(super) ended: bool,
}

impl Driver {
    pub fn new(block: Instance, wiring: Wiring) -> Self {
        Self::after(Vec::new(), block, wiring)
    }

    /// With blocks that each frame goes through first.
    pub fn after(leaders: Vec<Instance>, block: Instance, wiring: Wiring) -> Self {
        let takes = leaders.first().unwrap_or(&block).signature.input;
        let inlet = |feed: &Feed| Some(Inlet::new(takes?, feed.clone()));
        let leader = |block: Instance| {
            let output = block.output_buffer();
            (block, output)
        };
        let inlets: Vec<_> = wiring.inputs.iter().filter_map(inlet).collect();
        Self {
            outlet: block
                .signature
                .output
                .map(|port| Outlet::new(port, wiring.output.clone(), !wiring.leaves_graph)),
            waiting: block.output_buffer(),
            ready: inlets.iter().map(|_| None).collect(),
            streams: Vec::new(),
            marks: Vec::new(),
            history: None,
            lanes: None,
            leaders: leaders.into_iter().map(leader).collect(),
            batch: Batch::of(&block.body),
            opened: false,
            ended: false,
            inlets,
            block,
            wiring,
        }
    }

    /// Whether its code may wait, and so needs a thread of its own.
    pub fn may_wait(&self) -> bool {
        match &self.block.body {
            Body::Stream(stage) => stage.waits(),
            body => matches!(body, Body::Source(_) | Body::Sink(_)) || self.batch.is_some(),
        }
    }

    pub fn open(&mut self) -> Result<(), Error> {
        if !self.opened {
            match &mut self.block.body {
                Body::Source(source) => source.begin()?,
                Body::Stream(stage) => stage.take_stopper(self.wiring.stopper.clone()),
                Body::Sink(sink) => {
                    sink.take_stopper(self.wiring.stopper.clone());
                    sink.begin()?
                }
                _ => {}
            }
            self.opened = true;
        }
        Ok(())
    }

    pub(super) fn close(&mut self) -> Result<(), Error> {
        let opened = std::mem::take(&mut self.opened);
        let closed = self.block.call(|block| match &mut block.body {
            Body::Sink(sink) if opened => Ok(sink.end()?),
            _ => Ok(()),
        });
        self.block.publish();
        Ok(closed?)
    }

    /// Does all that can be done now.
    pub(super) fn work(&mut self) -> Result<Pause, Error> {
        let pause = self.work_until_paused();
        self.outlet.iter_mut().for_each(|outlet| outlet.announce(&self.block.ledger));
        self.inlets.iter_mut().for_each(Inlet::commit);
        self.leaders.iter().for_each(|(leader, _)| leader.publish());
        self.block.publish();
        self.block.monitor.status().blocked = self.waiting.len() > 0;
        pause
    }

    fn work_until_paused(&mut self) -> Result<Pause, Error> {
        const MOST_STEPS: usize = 256;
        let steps = if self.inlets.is_empty() { 1 } else { MOST_STEPS };
        for step in 0..=steps {
            if let Some(outlet) = &mut self.outlet
                && !outlet.send(&mut self.waiting, &mut self.block.ledger)
            {
                return Ok(Pause::Waiting);
            }
            if self.ended {
                return Ok(Pause::Finished);
            }
            if step < steps && !self.step()? {
                // Nothing wakes a block after a time, so one with a batch under way looks again.
                if self.batch.as_ref().is_some_and(Batch::is_waiting) {
                    std::thread::sleep(std::time::Duration::from_micros(100));
                    return Ok(Pause::Yielding);
                }
                return Ok(Pause::Waiting);
            }
            self.block.monitor.taps.show_all(self.waiting.slice(), &self.block.ledger.labels)?;
        }
        Ok(Pause::Yielding)
    }

    /// Deals with one piece of input; false if none has come.
    fn step(&mut self) -> Result<bool, Error> {
        if let Some(mut batch) = self.batch.take() {
            let stepped = self.step_in(&mut batch);
            self.batch = Some(batch);
            return stepped;
        }
        let chunk = match &self.block.body {
            Body::Source(_) => return self.produce().map(|()| true),
            Body::Join(_) if self.block.signature.collects() => return self.collect(),
            Body::Join(_) if !self.streams.is_empty() => return self.align(),
            Body::Join(_) => return self.join(),
            _ if self.wiring.heeds_stopper && self.wiring.stopper.is_stopped() => {
                self.ended = true;
                return Ok(true);
            }
            Body::Stream(stage) => stage.most_at_once().min(self.wiring.chunk),
            _ => self.wiring.chunk,
        };
        let piece = self.inlets[0].next(chunk, false).map_err(|error| self.blame(error))?;
        if piece.is_some() {
            self.supply();
        }
        match piece {
            Some(Piece::Frame(stretch)) if stretch.is_stretch => self.stretch(stretch, chunk)?,
            Some(Piece::Frame(frame)) => self.frame(frame)?,
            Some(Piece::Plain) => self.plain()?,
            Some(Piece::Dropped(why)) if self.block.signature.keeps_frames() => {
                self.finish_frame(Err(why))
            }
            Some(Piece::Dropped(_)) => {}
            Some(Piece::CutOff) => self.block.ledger.counts.reject("cut_off"),
            Some(Piece::End) => {
                self.ended = true;
                if let Some(history) = &mut self.history {
                    history.end(&mut self.block, &mut self.waiting)?;
                }
                if let Some(lanes) = &mut self.lanes {
                    lanes.end(&mut self.block, &mut self.waiting)?;
                }
                survive(self.block.call(|block| {
                    match (&mut block.body, block.signature.framed) {
                        (Body::Stream(stage), Some(true)) => {
                            stage.end(&mut self.waiting, &mut block.ledger)
                        }
                        _ => Ok(()),
                    }
                }))?;
            }
            None => {
                self.block.call(|block| match &mut block.body {
                    Body::Sink(sink) => Ok(sink.idle()?),
                    _ => Ok(()),
                })?;
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn supply(&mut self) {
        if let Some(outlet) = &self.outlet {
            outlet.supply(&mut self.waiting, &mut self.block.ledger);
        }
    }

    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("block `{}`", self.block.monitor.name()))
    }

    pub(super) fn unframed(&self) -> Error {
        self.blame(Error::new("its input is not cut into frames").help(
            "put a `frame_stream` block before it; most of FutureSDR's own blocks drop the tags that mark frames",
        ))
    }

    fn produce(&mut self) -> Result<(), Error> {
        self.supply();
        if let (Some(Body::Source(mut earlier)), Body::Source(source)) =
            (self.block.take_successor(), &mut self.block.body)
        {
            source.follow(&mut *earlier);
        }
        let (waiting, stopped) = (&mut self.waiting, self.wiring.stopper.is_stopped());
        let flow = self.block.call(|block| match &mut block.body {
            Body::Source(source) if !stopped => Ok(source.run(waiting, &mut block.ledger)?),
            _ => Ok(Flow::End),
        })?;
        self.ended = flow == Flow::End;
        Ok(())
    }

    fn stretch(&mut self, stretch: Frame, chunk: usize) -> Result<(), Error> {
        let input = self.inlets[0].items();
        self.block.ledger.counts.items_in += (input.len() / stretch.lanes) as u64;
        match &self.block.body {
            Body::Sink(_) => self.write(&stretch),
            Body::Stream(_) if self.history.is_none() && self.leaders.is_empty() => {
                let lanes = match &mut self.lanes {
                    Some(lanes) => lanes,
                    none => none.insert(Lanes::begin(&mut self.block, stretch.lanes)?),
                };
                lanes.feed(&mut self.block, (stretch, input), chunk, &mut self.waiting)?;
                self.ended = self.block.ledger.is_done;
                Ok(())
            }
            Body::Stream(_) => Err(self.blame(Error::new("its input mixes one lane with several"))),
            _ => Err(self.unframed()),
        }
    }

    /// Gives a sink the items at hand.
    fn write(&mut self, frame: &Frame) -> Result<(), Error> {
        let input = self.inlets[0].items();
        let written = self.block.call(|block| {
            let Body::Sink(sink) = &mut block.body else { return Ok(()) };
            if frame.lanes > 1 && !sink.knows_lanes() && !block.controls.takes_all_lanes {
                let (name, lanes) = (block.monitor.name(), frame.lanes);
                block.controls.watch.warnings.add(format!(
                    "`{name}` is given the {lanes} lanes of each frame one after another\n  help: {JOIN_LANES}"
                ));
            }
            Ok(sink.run(Some(frame), input)?)
        });
        survive(written).map(drop)
    }

    fn frame(&mut self, mut frame: Frame) -> Result<(), Error> {
        if self.history.is_some() || self.lanes.is_some() {
            return Err(self.blame(Error::new("its input mixes frames with a plain stream")));
        }
        if self.block.signature.keeps_frames() {
            return self.pass_frame(frame);
        }
        if self.block.signature.framed == Some(true) && self.block.lets_by(&frame) {
            frame.id = self.block.ledger.next_id;
            self.block.ledger.next_id += 1;
            self.finish_frame(Ok(frame));
            return Ok(());
        }
        let (input, waiting) = (self.inlets[0].items(), &mut self.waiting);
        self.block.take(&mut frame, input.len());
        self.block.ledger.burst = Some(frame.get("burst").unwrap_or(frame.id()));
        self.block.ledger.cut_from =
            (frame.is_received && self.block.ledger.witness.is_present()).then(|| frame.clone());
        if matches!(self.block.body, Body::Sink(_)) {
            survive(self.block.call(|block| block.watched(&mut frame, |_, _| Ok(()))))?;
            return self.write(&frame);
        }
        let result = self.block.call(|block| {
            if frame.lanes > 1 && !block.controls.takes_all_lanes {
                let error = format!("it takes one lane, but the frame has {}", frame.lanes);
                return Err(Error::new(error).help(JOIN_LANES).into());
            }
            block.watched(&mut frame, |block, frame| block.run_as_stream(frame, input, waiting))
        });
        survive(result).map(drop)
    }

    /// Labels the waiting items as `frame`, or discards them if there is none.
    pub(super) fn finish_frame(&mut self, frame: Result<Frame, Absence>) {
        let length = self.waiting.len();
        let label = match frame {
            Ok(_) if length == 0 && self.wiring.leaves_graph => {
                self.block.ledger.counts.frames_out -= 1;
                return self.block.ledger.counts.reject("empty");
            }
            Ok(frame) => Label::Frame(frame, length),
            Err(why) if self.wiring.feeds_join => {
                self.waiting.clear();
                Label::Dropped(why)
            }
            Err(_) => return self.waiting.clear(),
        };
        if self.waiting.len() == 0 {
            self.waiting.push_filler();
        }
        self.block.ledger.labels.push((0, label));
    }

    fn plain(&mut self) -> Result<(), Error> {
        if matches!(self.block.body, Body::Stage(_)) || !self.leaders.is_empty() {
            return Err(self.unframed());
        }
        let mut marks = std::mem::take(&mut self.inlets[0].marks);
        let input = self.inlets[0].items();
        self.block.ledger.counts.items_in += input.len() as u64;
        if matches!(self.block.body, Body::Sink(_)) {
            return Ok(self.block.call(|block| match &mut block.body {
                Body::Sink(sink) => Ok(sink.run(None, input)?),
                _ => Ok(()),
            })?);
        }
        let history = match &mut self.history {
            Some(history) => history,
            none => none.insert(History::begin(&mut self.block, Frame::default())?),
        };
        history.feed(&mut self.block, input, &mut marks, &mut self.waiting)?;
        self.ended = self.block.ledger.is_done;
        let whole = 0..input.len();
        if history.passes_on {
            self.inlets[0].pass_on(whole, &mut self.waiting);
        }
        self.inlets[0].marks = marks;
        Ok(())
    }
}
