//! Feeds a join from several wires: with the versions of one frame, with independent frames, or with
//! plain streams.

use smallvec::{SmallVec, smallvec};

use super::driver::{Driver, Life};
use super::lag::{LagWatch, MOST_AHEAD};
use super::piece::Piece;
use super::wire::Reader;
use crate::block::Body;
use crate::data::{Error, Frame, Held, View, survive};
use crate::instance::Absence;

fn has_ended(input: &Reader) -> bool {
    input.inbox.front().is_some_and(Piece::ends_input)
}

impl Driver {
    /// False if it must wait for an input. An input's end stays in its inbox until all have ended.
    pub(super) fn join(&mut self) -> Result<bool, Error> {
        self.segment.first().build()?;
        let is_plain =
            |input: &mut Reader| matches!(input.peek(), Some(Piece::Plain(_) | Piece::Mark(_)));
        if self.inputs.iter_mut().map(is_plain).fold(!self.aligned.is_empty(), |any, is| any | is) {
            return self.align();
        }
        if self.inputs.iter().all(has_ended) {
            return self.end_all();
        }
        if self.segment.first().signature.collects() {
            return self.collect();
        }
        if self.inputs.iter().any(|input| input.inbox.is_empty()) {
            return Ok(false);
        }
        let pop = |input: &mut Reader| (!has_ended(input)).then(|| input.pop()).flatten();
        let pieces: SmallVec<[_; 4]> = self.inputs.iter_mut().map(pop).collect();
        let picks_one = matches!(&self.segment.first().body, Body::Join(join) if join.picks_one());
        let has_frames = pieces.iter().any(|piece| matches!(piece, Some(Piece::Frame(..))));
        if self.wiring.joins_strangers && picks_one && has_frames {
            for (index, piece) in pieces.into_iter().enumerate() {
                self.pass_alone(index, piece)?;
            }
            return Ok(true);
        }
        let arrival = |(piece, place): (Option<Piece>, &mut Frame)| match piece {
            Some(Piece::Frame(frame, items)) => {
                *place = frame;
                Ok(items)
            }
            Some(Piece::Dropped(why)) => Err(why),
            _ => Err(Absence::TurnedAway),
        };
        let inputs: SmallVec<[_; 4]> =
            pieces.into_iter().zip(&mut self.frames).map(arrival).collect();
        self.pass(&inputs).map(|()| true)
    }

    /// Gives the join the frame of one input by itself.
    fn pass_alone(&mut self, index: usize, piece: Option<Piece>) -> Result<(), Error> {
        let Some(Piece::Frame(frame, items)) = piece else { return Ok(()) };
        let mut inputs: SmallVec<[_; 4]> = smallvec![Err(Absence::TurnedAway); self.inputs.len()];
        (self.frames[index], inputs[index]) = (frame, Ok(items));
        self.pass(&inputs)
    }

    fn end_all(&mut self) -> Result<bool, Error> {
        let ends: SmallVec<[_; 4]> = self.inputs.iter_mut().filter_map(Reader::pop).collect();
        let is_break = ends.iter().all(|end| matches!(end, Piece::Break));
        self.end_input(if is_break { Piece::Break } else { Piece::End }).map(|()| true)
    }

    /// Passes on one frame of any input. The inputs take turns, so that none starves.
    fn collect(&mut self) -> Result<bool, Error> {
        let (count, turn) = (self.inputs.len(), &mut self.segment.first().ledger.next_id);
        let is_ready = |index: &usize| {
            self.inputs[*index].inbox.front().is_some_and(|piece| !piece.ends_input())
        };
        let Some(index) = (0..count).map(|step| (*turn as usize + step) % count).find(is_ready)
        else {
            return Ok(false);
        };
        *turn = index as u64 + 1;
        let piece = self.inputs[index].pop();
        self.pass_alone(index, piece).map(|()| true)
    }

    /// Joins as much as all streams have brought, or else reads on.
    fn align(&mut self) -> Result<bool, Error> {
        let block = self.segment.first();
        if !block.signature.aligns {
            return Err(self.unframed());
        }
        self.aligned.resize_with(self.inputs.len(), || Held::new(block.input_port()));
        let outlasts = matches!(&block.body, Body::Join(join) if join.outlasts());
        let is_spent =
            |index: &usize| has_ended(&self.inputs[*index]) && self.aligned[*index].len() == 0;
        let (spent, mut going): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            (0..self.inputs.len()).partition(is_spent);
        match going.iter().map(|index| self.aligned[*index].len()).min() {
            Some(length @ 1..) if outlasts || spent.is_empty() => {
                return self.join_streams(length.min(self.wiring.chunk)).map(|()| true);
            }
            Some(_) if outlasts || spent.is_empty() => {}
            _ if self.inputs.iter().all(has_ended) => return self.end_all(),
            _ => {
                self.life = Life::Ending;
                return Ok(true);
            }
        }
        // Reading on where there is no need keeps a slower branch of the same source fed.
        going.retain(|index| {
            !has_ended(&self.inputs[*index]) && self.aligned[*index].len() < MOST_AHEAD
        });
        going.sort_by_key(|index| self.aligned[*index].len());
        for index in going {
            match self.inputs[index].pop() {
                Some(Piece::Plain(lanes)) if lanes.len() == 1 => {
                    self.aligned[index].append(&lanes[0])
                }
                Some(Piece::Plain(_)) => {
                    return Err(self.blame(Error::new(
                        "it cannot join plain streams that have several lanes",
                    )));
                }
                Some(Piece::Mark(mark)) => {
                    let place = self.marks.partition_point(|known| known.position <= mark.position);
                    self.marks.insert(place, mark)
                }
                Some(_) => {
                    let error =
                        Error::new("some of its inputs carry frames, and some a plain stream");
                    return Err(self.blame(error.help("put an `unframe` block after the frames")));
                }
                None => continue,
            }
            return Ok(true);
        }
        self.note_lag();
        Ok(false)
    }

    fn note_lag(&mut self) {
        let ahead = self.aligned.iter().position(|held| held.len() >= MOST_AHEAD);
        let is_awaited =
            |index: &usize| self.aligned[*index].len() == 0 && !has_ended(&self.inputs[*index]);
        let lag = ahead.zip((0..self.inputs.len()).find(is_awaited)).map(<[usize; 2]>::from);
        if lag.is_some() && self.lag_watch.is_none() {
            let (join, wiring) = (self.segment.first().monitor.clone(), self.wiring.clone());
            self.lag_watch =
                Some(LagWatch::new(join, wiring.feeders, wiring.output, wiring.stopper));
        }
        self.lag_watch.iter().for_each(|watch| watch.note(lag));
    }

    fn join_streams(&mut self, length: usize) -> Result<(), Error> {
        let (block, first) = (self.segment.first(), self.outbox.pieces.len());
        let view = |held: &mut Held| (held.len() > 0).then(|| held.view.split_off_front(length));
        let views: SmallVec<[_; 4]> = self.aligned.iter_mut().map(view).collect();
        let inputs: SmallVec<[_; 4]> =
            views.iter().map(|view| view.as_ref().map(View::slice)).collect();
        survive(block.call(|block| {
            block.ledger.counts.items_in.add((length * inputs.iter().flatten().count()) as u64);
            match &mut block.body {
                Body::Join(join) => {
                    join.run(&mut Frame::default(), &inputs, &mut self.outbox.written)
                }
                _ => Ok(()),
            }
        }))?;
        // A join cuts out no frames, so their number is free to count its items.
        block.ledger.next_id += length as u64;
        while let Some(mark) = self.marks.pop_front_if(|mark| mark.position < block.ledger.next_id)
        {
            self.outbox.pieces.push(Piece::Mark(mark));
        }
        self.outbox.collect(&mut block.ledger, None);
        self.show_from(first)
    }
}
