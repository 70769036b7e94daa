//! Feeds a join: with the versions of one frame, with independent frames, or with plain streams.

use smallvec::SmallVec;

use super::driver::Driver;
use super::fifo::Fifo;
use super::parcel::Piece;
use crate::block::{Absence, Body, Label};
use crate::data::{Error, Frame, Mark, survive};

/// How far one plain stream is read ahead of another. It bounds the delay between two branches.
const MOST_AHEAD: usize = 1 << 22;

impl Driver {
    /// Joins the versions of one frame.
    pub(super) fn join(&mut self) -> Result<bool, Error> {
        for index in 0..self.inlets.len() {
            if self.ready[index].is_none() {
                let piece = self.inlets[index].next(1, true).map_err(|error| self.blame(error))?;
                if matches!(piece, Some(Piece::Plain)) {
                    return self.begin_aligning(index).map(|()| true);
                }
                if matches!(&piece, Some(Piece::Frame(frame)) if frame.is_stretch) {
                    return Err(self.blame(Error::new(
                        "it cannot join plain streams that have several lanes",
                    )));
                }
                self.ready[index] = piece;
            }
        }
        if self.ready.iter().any(Option::is_none) {
            return Ok(false);
        }
        if self.ready.iter().all(|piece| matches!(piece, Some(Piece::End))) {
            self.ended = true;
            return Ok(true);
        }
        self.supply();
        let has_frame = |piece: &Option<Piece>| matches!(piece, Some(Piece::Frame(_)));
        let takes_each = self.wiring.joins_strangers
            && matches!(&self.block.body, Body::Join(join) if join.picks_one());
        let only = self.ready.iter().position(has_frame).filter(|_| takes_each);
        let (mut joined, mut absence) = (None::<Frame>, Absence::TurnedAway);
        let mut inputs = SmallVec::<[_; 4]>::new();
        for (index, (piece, inlet)) in self.ready.iter_mut().zip(&mut self.inlets).enumerate() {
            // The other sources' frames wait for their turn, which comes before any input reads on.
            let waits = only.is_some_and(|only| index != only);
            let taken = if waits { None } else { piece.take() };
            inputs.push(has_frame(&taken).then(|| inlet.items()));
            match (taken, &mut joined) {
                (Some(Piece::Frame(frame)), Some(joined)) if frame.lanes != joined.lanes => {
                    let (name, first, other) =
                        (self.block.monitor.name(), joined.lanes, frame.lanes);
                    return Err(Error::new(format!(
                        "the branches into `{name}` bring {first} and {other} lanes"
                    ))
                    .help(
                        "give them the same number, for example with a `lane_splitter` that copies",
                    ));
                }
                (Some(Piece::Frame(frame)), Some(joined)) => joined.fields.absorb(&frame.fields),
                (Some(Piece::Frame(frame)), None) => joined = Some(frame),
                (Some(Piece::CutOff), _) => {
                    self.block.ledger.counts.reject("cut_off");
                    absence = Absence::Rejected;
                }
                (Some(Piece::Dropped(Absence::Rejected)), _) => absence = Absence::Rejected,
                _ => {}
            }
        }
        let outcome = match joined {
            Some(mut frame) => {
                match survive(self.block.join(&mut frame, &inputs, &mut self.waiting))? {
                    Some(true) => Ok(frame),
                    Some(false) => Err(Absence::TurnedAway),
                    None => Err(Absence::Rejected),
                }
            }
            None => {
                if absence == Absence::TurnedAway && !self.wiring.feeds_join {
                    self.block.count_frame_on_no_branch();
                }
                Err(absence)
            }
        };
        drop(inputs);
        if let Some(only) = only.filter(|_| self.ready.iter().any(has_frame)) {
            self.ready[only] = Some(Piece::Dropped(Absence::Rejected));
        } else {
            self.ready.fill_with(|| None);
        }
        self.finish_frame(outcome);
        Ok(true)
    }

    /// Passes on one frame of any input. The inputs take turns, so that none starves.
    pub(super) fn collect(&mut self) -> Result<bool, Error> {
        let (count, turn) = (self.inlets.len(), self.block.ledger.next_id as usize);
        for index in (0..count).map(|step| (turn + step) % count) {
            if self.ready[index].is_some() {
                continue;
            }
            match self.inlets[index].next(1, true).map_err(|error| self.blame(error))? {
                Some(Piece::Frame(mut frame)) => {
                    self.supply();
                    self.block.ledger.next_id = index as u64 + 1;
                    let mut inputs = vec![None; count];
                    inputs[index] = Some(self.inlets[index].items());
                    let joined = survive(self.block.join(&mut frame, &inputs, &mut self.waiting))?;
                    self.finish_frame(if joined == Some(true) {
                        Ok(frame)
                    } else {
                        Err(Absence::Rejected)
                    });
                }
                Some(Piece::Plain) => return Err(self.unframed()),
                Some(Piece::CutOff) => self.block.ledger.counts.reject("cut_off"),
                Some(Piece::Dropped(_)) => {}
                Some(Piece::End) => self.ready[index] = Some(Piece::End),
                None => continue,
            }
            self.ended = self.ready.iter().all(Option::is_some);
            return Ok(true);
        }
        Ok(false)
    }

    fn mixed_inputs(&self) -> Error {
        self.blame(
            Error::new("some of its inputs carry frames, and some a plain stream")
                .help("put an `unframe` block after the frames"),
        )
    }

    /// Input `first` has brought a piece of a plain stream.
    fn begin_aligning(&mut self, first: usize) -> Result<(), Error> {
        let (true, Some(port)) = (self.block.signature.aligns, self.block.signature.input) else {
            return Err(self.unframed());
        };
        if self.ready.iter().flatten().any(|piece| !matches!(piece, Piece::End)) {
            return Err(self.mixed_inputs());
        }
        self.streams = self.inlets.iter().map(|_| Fifo::new(port)).collect();
        self.keep_piece(first);
        Ok(())
    }

    fn keep_piece(&mut self, index: usize) {
        self.streams[index].extend(self.inlets[index].items());
        self.marks.append(&mut self.inlets[index].marks);
    }

    /// Joins as much as all streams have brought, or else reads on.
    pub(super) fn align(&mut self) -> Result<bool, Error> {
        let outlasts = matches!(&self.block.body, Body::Join(join) if join.outlasts());
        let is_spent =
            |index: &usize| self.ready[*index].is_some() && self.streams[*index].len() == 0;
        let (spent, going): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            (0..self.inlets.len()).partition(is_spent);
        match going.iter().map(|index| self.streams[*index].len()).min() {
            Some(length @ 1..) if outlasts || spent.is_empty() => {
                return self.join_streams(length.min(self.wiring.chunk)).map(|()| true);
            }
            Some(_) if outlasts || spent.is_empty() => {}
            _ => {
                self.ended = true;
                return Ok(true);
            }
        }
        // Reading on where there is no need keeps a slower branch of the same source fed.
        let mut open: SmallVec<[_; 4]> =
            going.into_iter().filter(|index| self.ready[*index].is_none()).collect();
        open.sort_by_key(|index| self.streams[*index].len());
        for index in open {
            if self.streams[index].len() >= MOST_AHEAD {
                break;
            }
            match self.inlets[index].next(usize::MAX, true).map_err(|error| self.blame(error))? {
                Some(Piece::Plain) => self.keep_piece(index),
                Some(Piece::End) => self.ready[index] = Some(Piece::End),
                Some(_) => return Err(self.mixed_inputs()),
                None => continue,
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn join_streams(&mut self, length: usize) -> Result<(), Error> {
        self.supply();
        let (streams, waiting) = (&self.streams, &mut self.waiting);
        let inputs: SmallVec<[_; 4]> = streams
            .iter()
            .map(|items| (items.len() > 0).then(|| items.slice().part(0, length)))
            .collect();
        survive(self.block.call(|block| {
            block.ledger.counts.items_in += (length * inputs.iter().flatten().count()) as u64;
            match &mut block.body {
                Body::Join(join) => join.run(&mut Frame::default(), &inputs, waiting),
                _ => Ok(()),
            }
        }))?;
        drop(inputs);
        self.streams.iter_mut().for_each(|items| items.drop_first(length.min(items.len())));
        let (ledger, end) = (&mut self.block.ledger, length as u64);
        let start = ledger.start;
        let marks = self.marks.extract_if(.., |mark| mark.position < start + end);
        ledger.labels.extend(marks.map(|Mark { position, frame }| {
            (position.saturating_sub(start) as usize, Label::Mark(frame))
        }));
        ledger.labels.sort_by_key(|(index, _)| *index);
        Ok(())
    }
}
