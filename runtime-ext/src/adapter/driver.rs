//! Moves pieces between a segment and its wires: batches, back-pressure, order and the end of input.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::backlog::Backlog;
use super::batch::Batch;
use super::bell::Bell;
use super::crew::{Crew, Member};
use super::lag::LagWatch;
use super::outbox::Outbox;
use super::piece::Piece;
use super::stream::Stream;
use super::wire::{ROOM, Reader, Wire};
use crate::block::{Body, Role};
use crate::data::{Error, Frame, Held, Items, Mark, Stopper, watch_memory};
use crate::instance::{Monitor, Segment};

/// A batch takes about this long: enough to pay for handing it on, and too little to be felt as a delay.
const BATCH_TIME: Duration = Duration::from_micros(500);
const LARGEST_BATCH: u32 = 128;
/// How long a busy sink lets its input gather.
const NAP: Duration = Duration::from_micros(500);

/// How a segment sits in its graph.
#[derive(Clone)]
pub(crate) struct Wiring {
    pub inputs: Vec<Wire>,
    /// The block that feeds each.
    pub feeders: Vec<String>,
    pub output: Wire,
    /// A join lies downstream, and must learn of a frame that does not come.
    pub feeds_join: bool,
    /// It is a join whose inputs come from different sources.
    pub joins_strangers: bool,
    /// Whether its inputs may be plain streams.
    pub carries_streams: bool,
    /// It follows a source that knows nothing of the stopper, and so ends in its place.
    pub heeds_stopper: bool,
    pub chunk: usize,
    pub stopper: Stopper,
}

impl Default for Wiring {
    fn default() -> Self {
        let (inputs, output, stopper) =
            (vec![Wire::default()], Wire::default(), Stopper::default());
        Self {
            inputs,
            output,
            feeds_join: false,
            feeders: Vec::new(),
            joins_strangers: false,
            carries_streams: true,
            heeds_stopper: false,
            chunk: usize::MAX,
            stopper,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Life {
    Unopened,
    Working,
    /// Its last pieces are yet to be sent.
    Ending,
    Ended,
}

pub(crate) struct Driver {
    pub(super) segment: Segment,
    /// The frame under way, in a version for each branch.
    pub(super) frames: Vec<Frame>,
    pub(super) inputs: Vec<Reader>,
    pub(super) outbox: Outbox,
    pub(super) wiring: Wiring,
    pub(super) bell: Bell,
    pub(super) life: Life,
    /// Set once a plain stream has begun: for a stream stage, and for each input of a join.
    pub(super) stream: Option<Stream>,
    pub(super) aligned: Vec<Held>,
    pub(super) lag_watch: Option<LagWatch>,
    /// Whether one of FutureSDR's own blocks is its neighbour, which rings no bell.
    pub(super) has_port: bool,
    /// On plain items that have not been worked on yet.
    pub(super) marks: VecDeque<Mark>,
    /// For showing a sink lanes that lie apart.
    pub(super) room: Option<Items>,
    pub(super) batch: Option<Batch>,
    /// Whether its blocks are as new after a break.
    pub(super) forgets: bool,
    member: Option<Member>,
    pieces_at_once: u32,
    has_unsent_work: bool,
    is_blocked: bool,
    /// The load that it has taken since it last had nothing to do, and when that was.
    taken: usize,
    rested: Instant,
}

impl Driver {
    pub fn new(segment: Segment, wiring: Wiring) -> Self {
        let bell = Bell::default();
        let inputs = wiring.inputs.iter().map(|wire| wire.add_reader(&bell)).collect();
        Self::with_inputs(segment, wiring, inputs, bell)
    }

    fn with_inputs(mut segment: Segment, wiring: Wiring, inputs: Vec<Reader>, bell: Bell) -> Self {
        wiring.output.add_writer(&bell);
        if matches!(&segment.first().body, Body::Source(source) if source.waits())
            && inputs.is_empty()
        {
            wiring.output.deepen();
        }
        Self {
            frames: vec![Frame::default(); segment.versions()],
            outbox: Outbox::new(segment.last().output_port()),
            batch: Batch::of(&segment.first().body),
            life: Life::Unopened,
            stream: None,
            aligned: Vec::new(),
            lag_watch: None,
            has_port: false,
            marks: VecDeque::new(),
            room: None,
            forgets: true,
            member: None,
            pieces_at_once: 1,
            has_unsent_work: false,
            is_blocked: false,
            taken: 1,
            rested: Instant::now(),
            segment,
            inputs,
            wiring,
            bell,
        }
    }

    /// It and so many copies, which share its frames. `in_line` are the stages in its blocks' chains.
    pub fn with_copies(mut self, count: usize, in_line: Vec<Monitor>) -> Vec<Self> {
        let crew = Crew::new(in_line);
        self.member = Some(crew.join(&self.bell));
        let copy = |_| {
            let bell = Bell::default();
            let (inputs, member) = (vec![self.inputs[0].copy(&bell)], Some(crew.join(&bell)));
            Self {
                member,
                ..Self::with_inputs(self.segment.copy(), self.wiring.clone(), inputs, bell)
            }
        };
        let copies: Vec<_> = (0..count).map(copy).collect();
        copies.into_iter().chain([self]).collect()
    }

    /// Whether its code may wait, and so needs a thread of its own.
    pub fn may_wait(&self) -> bool {
        let block = self.segment.last();
        match &block.body {
            Body::Sink(sink) => sink.waits(),
            Body::Source(source) if self.inputs.is_empty() && source.waits() => true,
            // A tap on a source may wait for the rest of the graph.
            _ if block.signature.role == Role::Source => block.monitor.taps.may_wait(),
            Body::Stream(stage) => stage.waits(),
            _ => self.batch.is_some(),
        }
    }

    /// Whether only a lack of input keeps it from working.
    pub(super) fn wants_input(&self) -> bool {
        !self.has_unsent_work && matches!(self.life, Life::Unopened | Life::Working)
    }

    pub fn is_source(&self) -> bool {
        self.segment.last().signature.role == Role::Source
    }

    pub fn keep_state_over_breaks(&mut self) {
        self.forgets = false;
    }

    pub fn enlist(&self, backlog: &Backlog) {
        backlog.bells().push(self.bell.clone());
    }

    pub fn open(&mut self) -> Result<(), Error> {
        if self.life != Life::Unopened {
            return Ok(());
        }
        for block in self.segment.blocks_mut() {
            match &mut block.body {
                Body::Source(source) => source.begin()?,
                Body::Stream(stage) => stage.take_stopper(self.wiring.stopper.clone()),
                Body::Sink(sink) => {
                    sink.take_stopper(self.wiring.stopper.clone());
                    sink.begin()?
                }
                _ => {}
            }
        }
        self.life = Life::Working;
        Ok(())
    }

    /// Ends its output and gives its inputs up, whatever is still under way.
    pub fn close(&mut self) -> Result<(), Error> {
        let was = std::mem::replace(&mut self.life, Life::Ended);
        if was == Life::Ended {
            return Ok(());
        }
        let closed = self.segment.first().guarded(|block| match &mut block.body {
            Body::Sink(sink) if was != Life::Unopened => Ok(sink.end()?),
            _ => Ok(()),
        });
        self.wiring.output.backlog().note_an_end();
        self.wiring.output.force(&mut vec![Piece::End]);
        self.inputs.iter_mut().for_each(Reader::leave);
        self.member.iter_mut().for_each(Member::leave);
        self.lag_watch = None;
        self.bell.retire();
        self.segment.last().monitor.status().blocked = false;
        Ok(closed?)
    }

    /// Sends what it has made, and works on one more batch. False if it must wait to be woken.
    pub fn advance(&mut self) -> Result<bool, Error> {
        if self.life == Life::Ended {
            return Ok(false);
        }
        if self.wiring.stopper.is_overdue() {
            self.wiring.output.backlog().cut_short();
            return self.close().map(|()| true);
        }
        let rings = self.bell.get_up();
        let has_moved = self.step()?;
        if !has_moved && !self.has_port && (self.is_blocked || !self.waits_for_outside()) {
            self.bell.lie_down(rings);
        }
        Ok(has_moved)
    }

    /// For a program to feed it, or for a batch's time to run out.
    fn waits_for_outside(&self) -> bool {
        self.is_source() || self.batch.as_ref().is_some_and(Batch::is_waiting)
    }

    fn step(&mut self) -> Result<bool, Error> {
        let had_unsent_work = self.has_unsent_work;
        if had_unsent_work && !self.send() {
            return Ok(false);
        }
        if self.life == Life::Ending || self.wiring.output.is_deserted() {
            return self.close().map(|()| true);
        }
        self.has_unsent_work = self.work()?;
        Ok(self.has_unsent_work || had_unsent_work)
    }

    /// After a failure it still sends what it made before, and then ends.
    pub(super) fn wind_up(&mut self) {
        if self.life != Life::Ended {
            (self.life, self.has_unsent_work) = (Life::Ending, true);
        }
    }

    /// False if the wire is full, or another copy must send first.
    fn send(&mut self) -> bool {
        if !self.member.as_ref().is_none_or(Member::has_turn) {
            return false;
        }
        let is_blocked =
            !self.outbox.pieces.is_empty() && !self.wiring.output.send(&mut self.outbox.pieces);
        if std::mem::replace(&mut self.is_blocked, is_blocked) != is_blocked {
            self.segment.last().monitor.status().blocked = is_blocked;
        }
        if !is_blocked && self.life != Life::Ending {
            if let Some(member) = self.member.as_mut().filter(|_| self.inputs[0].inbox.is_empty()) {
                member.end_turn();
            }
            self.inputs.iter_mut().for_each(Reader::settle);
        }
        self.has_unsent_work = is_blocked;
        !is_blocked
    }

    /// False if there is nothing to work on.
    fn work(&mut self) -> Result<bool, Error> {
        if self.inputs.is_empty() {
            return self.refresh().and_then(|()| self.produce()).map(|()| true);
        }
        if self.wiring.heeds_stopper && self.wiring.stopper.is_stopped() {
            self.life = Life::Ending;
            return Ok(true);
        }
        if self.inputs.len() > 1
            || self.segment.last().signature.aligns && self.wiring.carries_streams
        {
            return self.refresh().and_then(|()| self.join());
        }
        if !self.fetch()? {
            return self.rest();
        }
        let (began, mut count, mut load) = (Instant::now(), 0, 0);
        while load < 16 * ROOM
            && self.life != Life::Ending
            && let Some(piece) = self.inputs[0].pop()
        {
            let first = self.outbox.pieces.len();
            self.taken += piece.load();
            let is_long = self.take_piece(piece)?;
            load += self.outbox.pieces[first..].iter().map(Piece::load).sum::<usize>();
            count += 1;
            if is_long {
                break;
            }
        }
        watch_memory(load, 0).map_err(|error| self.blame(error))?;
        let fitting = count as f32 * BATCH_TIME.div_duration_f32(began.elapsed());
        self.pieces_at_once = (fitting as u32).clamp(1, LARGEST_BATCH.min(2 * self.pieces_at_once));
        Ok(true)
    }

    /// Flushes a sink that has nothing to do. True if it should look again without being woken.
    fn rest(&mut self) -> Result<bool, Error> {
        let taken = std::mem::take(&mut self.taken);
        if taken == 0 || self.segment.last().signature.role != Role::Sink {
            return Ok(false);
        }
        self.flush_sink()?;
        // Waking its thread for each of many small frames would cost more than writing them.
        let since = std::mem::replace(&mut self.rested, Instant::now()).elapsed();
        let naps = self.may_wait()
            && since < 2 * NAP
            && taken as f32 * NAP.div_duration_f32(since) < ROOM as f32 / 2.0;
        if naps {
            std::thread::sleep(NAP);
        }
        Ok(naps)
    }

    /// Whether the inbox has pieces that may be worked on.
    fn fetch(&mut self) -> Result<bool, Error> {
        let (input, most) = (&mut self.inputs[0], self.pieces_at_once as usize);
        match &mut self.member {
            Some(member) => {
                Ok(!input.inbox.is_empty() || member.take(&mut self.segment, || input.take(most)))
            }
            None if self.batch.is_some() => self.gather_batch(),
            None if input.inbox.is_empty() && !input.take(most) => Ok(false),
            None => self.refresh().map(|()| true),
        }
    }

    /// Lets swaps and new taps take effect.
    pub(super) fn refresh(&mut self) -> Result<(), Error> {
        for block in self.segment.blocks_mut() {
            match (block.refresh(), &mut block.body, &mut self.stream) {
                (Some(Body::Source(mut earlier)), Body::Source(source), _) => {
                    source.follow(&mut *earlier)
                }
                (Some(earlier), _, Some(stream)) => stream.follow(block, earlier)?,
                _ => {}
            }
        }
        Ok(())
    }
}
