//! Feeds a stage that wants to see several frames at once.

use std::time::{Duration, Instant};

use super::batch::Batch;
use super::driver::Driver;
use super::parcel::Piece;
use crate::block::{Absence, Body};
use crate::data::{Error, Frame, Items, Slice, survive};
use crate::instance::Given;

/// A batch that is not full goes on after this pause in the input, so that no frame is kept waiting.
const PATIENCE: Duration = Duration::from_millis(20);

impl Driver {
    /// Takes one piece into the batch, or passes one on; false if there is nothing to do.
    pub(super) fn step_in(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        if batch.is_shown
            && let Some((piece, items)) = batch.held.pop_front()
        {
            return self.pass(piece, items).map(|()| true);
        }
        let is_due = match self.inlets[0].next(1, true).map_err(|error| self.blame(error))? {
            Some(Piece::Plain) => return Err(self.unframed()),
            Some(piece) => {
                let items =
                    matches!(piece, Piece::Frame(_)).then(|| self.inlets[0].items().to_items());
                (batch.frames, batch.latest) = (batch.frames + items.iter().len(), Instant::now());
                let is_due =
                    matches!(piece, Piece::End) || batch.frames >= batch.size || batch.frames == 0;
                batch.held.push_back((piece, items));
                is_due
            }
            None if batch.is_waiting() && batch.latest.elapsed() > PATIENCE => true,
            None => {
                batch.is_shown = false;
                return Ok(false);
            }
        };
        batch.is_shown = is_due;
        if is_due {
            batch.frames = 0;
            self.show(batch)?;
        }
        Ok(true)
    }

    fn show(&mut self, batch: &Batch) -> Result<(), Error> {
        let controls = &self.block.controls;
        let is_plainly_run = |(frame, items): &(&Frame, Slice)| {
            let controls = (
                controls.admits(frame, items.len()),
                controls.bypasses(frame, items.len()),
                controls.lanes(frame, items.len()),
            );
            frame.lanes == 1
                && frame.given_up.is_none()
                && matches!(controls, (Ok(true), Ok(false), Ok(1)))
        };
        let frames = batch.held.iter().filter_map(|held| match held {
            (Piece::Frame(frame), Some(items)) => Some((frame, items.slice())),
            _ => None,
        });
        let frames: Vec<_> = frames.filter(is_plainly_run).collect();
        Ok(self.block.call(|block| {
            frames.iter().try_for_each(|(frame, _)| block.controls.watch.before(frame))?;
            match &mut block.body {
                Body::Stage(stage) if !frames.is_empty() => Ok(stage.look_ahead(&frames)?),
                _ => Ok(()),
            }
        })?)
    }

    fn pass(&mut self, piece: Piece, items: Option<Items>) -> Result<(), Error> {
        self.supply();
        match (piece, items) {
            (Piece::Frame(mut frame), Some(items)) => {
                let given =
                    survive(self.block.transform(&mut frame, items.slice(), &mut self.waiting))?;
                if let Some(Given::Input(part)) = &given {
                    self.waiting.extend(items.slice().part(part.start, part.len()));
                }
                self.finish_frame(Absence::unless_given(given).map(|()| frame));
            }
            (Piece::Dropped(why), _) => self.finish_frame(Err(why)),
            (Piece::CutOff, _) => self.block.ledger.counts.reject("cut_off"),
            _ => self.ended = true,
        }
        Ok(())
    }
}

impl Absence {
    pub(super) fn unless_given(given: Option<Given>) -> Result<(), Self> {
        match given {
            Some(Given::Output | Given::Input(_)) => Ok(()),
            Some(Given::Nothing) => Err(Self::TurnedAway),
            None => Err(Self::Rejected),
        }
    }
}
