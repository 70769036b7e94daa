//! What each kind of block does with each kind of piece.

use smallvec::SmallVec;

use super::driver::{Driver, Life};
use super::piece::Piece;
use super::stream::{SHORT, Stream};
use crate::block::{Body, Flow, Role};
use crate::data::{Error, Frame, Lanes, Reject, Slice, View, survive};
use crate::instance::{Absence, Holder, Instance};

const JOIN_LANES: &str =
    "bring them together first, with a `lane_joiner` or a `diversity_combiner`";

impl Driver {
    /// Works on one piece of its only input. True if only a part of it was taken, whose results should
    /// go out before the rest is.
    pub(super) fn take_piece(&mut self, piece: Piece) -> Result<bool, Error> {
        let (signature, first) = (self.segment.first().signature, self.outbox.pieces.len());
        let passes_frames = signature.keeps_frames() || signature.role == Role::Join;
        let mut is_long = false;
        match piece {
            Piece::Break | Piece::End => return self.end_input(piece).map(|()| false),
            piece if signature.role == Role::Source => self.let_in(piece),
            Piece::Frame(..) if self.stream.is_some() => {
                return Err(self.blame(Error::new("its input mixes frames with a plain stream")));
            }
            Piece::Frame(frame, items) if passes_frames => {
                self.frames[0] = frame;
                return self.pass(&[Ok(items)]).map(|()| false);
            }
            Piece::Dropped(why) if passes_frames => return self.pass(&[Err(why)]).map(|()| false),
            Piece::Dropped(_) => {}
            Piece::Frame(frame, items) => self.cut_or_write(frame, &items)?,
            Piece::Mark(_) if signature.role == Role::Sink => {}
            Piece::Mark(mark) => self.marks.push_back(mark),
            Piece::Plain(lanes) => is_long = self.take_plain(lanes)?,
        }
        self.show_from(first).map(|()| is_long)
    }

    pub(super) fn blame(&mut self, error: Error) -> Error {
        self.segment.first().blame(error)
    }

    pub(super) fn unframed(&mut self) -> Error {
        self.blame(Error::new("its input is not cut into frames").help(
            "put a `frame_stream` block before it; most of FutureSDR's own blocks drop the tags that mark frames",
        ))
    }

    /// Shows the block's taps the pieces that it has just made.
    pub(super) fn show_from(&mut self, first: usize) -> Result<(), Error> {
        let block = self.segment.last();
        let mut pieces = self.outbox.pieces[first..].iter().filter(|_| block.is_probed);
        pieces.try_for_each(|piece| {
            piece.show(&mut self.room, |frame, items| block.show(frame, items))
        })
    }

    /// Takes one frame through the segment. Its version on each input is in `frames` already.
    pub(super) fn pass(&mut self, inputs: &[Result<View, Absence>]) -> Result<(), Error> {
        let none = Slice::empty(self.segment.first().input_port());
        let items: SmallVec<[_; 4]> =
            inputs.iter().map(|input| input.as_ref().map_or(none, View::slice)).collect();
        let absences: SmallVec<[_; 4]> =
            inputs.iter().map(|input| input.as_ref().err().copied()).collect();
        match self.segment.run(&mut self.frames, &items, &absences)? {
            Ok((version, row)) => {
                self.frames[version].leave_segment();
                let items = match row.holder {
                    Holder::Buffer(place) => {
                        self.outbox.buffers.adopt(self.segment.buffer(place)).part(row.range)
                    }
                    Holder::Input(place) => match &inputs[usize::from(place)] {
                        Ok(items) => items.part(row.range),
                        Err(_) => unreachable!("no row lies in an input that has no frame"),
                    },
                };
                self.outbox
                    .pieces
                    .push(Piece::Frame(std::mem::take(&mut self.frames[version]), items));
            }
            Err(why) => {
                self.outbox.pieces.extend(self.wiring.feeds_join.then_some(Piece::Dropped(why)))
            }
        }
        // A reader can change the fields in place only if no version here shares them.
        self.frames.iter_mut().for_each(|frame| frame.fields = Default::default());
        Ok(())
    }

    pub(super) fn produce(&mut self) -> Result<(), Error> {
        let (block, is_stopped) = (self.segment.first(), self.wiring.stopper.is_stopped());
        let flow = block.call(|block| match &mut block.body {
            Body::Source(source) if !is_stopped => {
                Ok(source.run(&mut self.outbox.written, &mut block.ledger)?)
            }
            _ => Ok(Flow::End),
        })?;
        self.outbox.collect_all(&mut block.ledger, None);
        if flow == Flow::End {
            self.life = Life::Ending;
        }
        self.show_from(0)
    }

    /// What a program hands a door counts as a source's output.
    fn let_in(&mut self, piece: Piece) {
        let ledger = &self.segment.last().ledger;
        match &piece {
            Piece::Frame(_, items) if items.len() > ledger.limit => {
                return ledger.counts.reject("over_frame_limit");
            }
            Piece::Frame(..) => ledger.counts.frames_out.add(1),
            _ => {}
        }
        self.outbox.pieces.push(piece);
    }

    /// Gives a frame to a block in which frames do not stay frames.
    fn cut_or_write(&mut self, mut frame: Frame, items: &View) -> Result<(), Error> {
        let block = self.segment.first();
        if block.signature.framed == Some(true) && block.lets_by(&frame) {
            frame.id = block.ledger.next_id;
            block.ledger.next_id += 1;
            let none = self.outbox.buffers.copy_of(Slice::empty(block.output_port()));
            self.outbox.pieces.push(Piece::Frame(frame, none));
            return Ok(());
        }
        block.take(&mut frame, items.len());
        if block.signature.role == Role::Sink {
            survive(block.guarded(|block| block.watched(&mut frame, |_, _| Ok(()))))?;
            return survive(Self::write(block, Some(&frame), items.slice())).map(drop);
        }
        block.ledger.burst = Some(frame.get("burst").unwrap_or(frame.id()));
        block.ledger.cut_from =
            (frame.is_received && block.ledger.witness.is_present()).then(|| frame.clone());
        let result = block.call(|block| {
            if frame.lanes > 1 && !block.manner.takes_all_lanes {
                let error = format!("it takes one lane, but the frame has {}", frame.lanes);
                return Err(Error::new(error).help(JOIN_LANES).into());
            }
            block.watched(&mut frame, |block, frame| {
                block.run_as_stream(frame, items.slice(), &mut self.outbox.written)
            })
        });
        self.outbox.collect_all(&mut block.ledger, Some(items));
        survive(result).map(drop)
    }

    fn write(block: &mut Instance, frame: Option<&Frame>, items: Slice) -> Result<(), Reject> {
        block.call(|block| {
            let (lanes, Body::Sink(sink)) = (frame.map_or(1, Frame::lanes), &mut block.body) else { return Ok(()) };
            if lanes > 1 && !sink.knows_lanes() && !block.manner.takes_all_lanes {
                let name = block.monitor.name();
                block.manner.watch.warnings.add(format!(
                    "`{name}` is given the {lanes} lanes of each frame one after another\n  help: {JOIN_LANES}"
                ));
            }
            sink.run(frame, items)?;
            sink.rejected().map_or(Ok(()), Err)
        })
    }

    pub(super) fn flush_sink(&mut self) -> Result<(), Error> {
        Ok(self.segment.first().guarded(|block| match &mut block.body {
            Body::Sink(sink) => Ok(sink.idle()?),
            _ => Ok(()),
        })?)
    }

    /// True if it was too long to be taken at once.
    fn take_plain(&mut self, mut lanes: Lanes) -> Result<bool, Error> {
        let is_alone = self.segment.blocks().count() == 1;
        let block = self.segment.first();
        block.build()?;
        let chunk = match &block.body {
            Body::Stream(stage) if is_alone => stage.most_at_once().min(self.wiring.chunk),
            Body::Sink(_) => self.wiring.chunk,
            _ => return Err(self.unframed()),
        };
        let is_long = lanes[0].len() > chunk;
        if is_long {
            let head = lanes.iter_mut().map(|lane| lane.split_off_front(chunk)).collect();
            self.inputs[0].put_back(Piece::Plain(std::mem::replace(&mut lanes, head)));
        }
        block.ledger.counts.items_in.add(lanes[0].len() as u64);
        if block.signature.role == Role::Sink {
            let piece = Piece::Plain(lanes);
            return Ok(piece
                .show(&mut self.room, |frame, items| Self::write(block, frame, items))
                .map(|()| is_long)?);
        }
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => none.insert(Stream::begin(block, lanes.len())?),
        };
        // What waits is shown with the next piece, and the two must not exceed a chunk.
        let fits = |next: &Lanes| next[0].len() + SHORT as usize <= chunk;
        let more_follows =
            matches!(self.inputs[0].inbox.front(), Some(Piece::Plain(next)) if fits(next));
        stream.feed(block, (lanes, more_follows), &mut self.marks, &mut self.outbox)?;
        if block.ledger.is_done {
            self.life = Life::Ending;
        }
        Ok(is_long)
    }

    /// Lets the block give out what it still holds. After a break it is then as new.
    pub(super) fn end_input(&mut self, end: Piece) -> Result<(), Error> {
        let (block, first) = (self.segment.first(), self.outbox.pieces.len());
        if let Some(mut stream) = self.stream.take() {
            stream.feed(block, (Lanes::new(), false), &mut self.marks, &mut self.outbox)?;
        }
        block.share(Slice::Bytes(&[]), usize::MAX);
        survive(block.guarded(|block| match (&mut block.body, block.signature.framed) {
            (Body::Stream(stage), Some(true)) => {
                stage.end(&mut self.outbox.written, &mut block.ledger)
            }
            _ => Ok(()),
        }))?;
        self.outbox.collect_all(&mut block.ledger, None);
        self.show_from(first)?;
        if matches!(end, Piece::End) {
            self.life = Life::Ending;
            return Ok(());
        }
        self.segment.blocks_mut().filter(|_| self.forgets).for_each(|block| block.forget());
        self.marks.clear();
        self.aligned.clear();
        self.outbox.pieces.push(Piece::Break);
        Ok(())
    }
}
