//! Feeds a stage that wants to see several frames at once.

use std::time::{Duration, Instant};

use super::driver::Driver;
use super::piece::Piece;
use crate::block::Body;
use crate::data::{Error, Frame, Slice};

/// A batch that is not full goes on after this pause in the input, so that no frame is kept waiting.
const PATIENCE: Duration = Duration::from_millis(20);

impl Driver {
    /// Gathers pieces in the inbox. True once they may be worked on.
    pub(super) fn gather_batch(&mut self) -> Result<bool, Error> {
        let (Some(batch), input) = (&mut self.batch, &mut self.inputs[0]) else { return Ok(false) };
        if !batch.is_waiting() && !input.inbox.is_empty() {
            return Ok(true);
        }
        let mut is_due = batch.is_waiting() && batch.latest.elapsed() > PATIENCE;
        while input.take(1) {
            let latest = input.inbox.back();
            batch.frames += usize::from(matches!(latest, Some(Piece::Frame(..))));
            batch.latest = Instant::now();
            is_due =
                latest.is_some_and(Piece::ends_input) || [0, batch.size].contains(&batch.frames);
            if is_due {
                break;
            }
        }
        if is_due {
            batch.frames = 0;
            self.refresh()?;
            self.show_batch()?;
        }
        Ok(is_due)
    }

    fn show_batch(&mut self) -> Result<(), Error> {
        let block = self.segment.first();
        let controls = &block.controls;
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
        let frames = self.inputs[0].inbox.iter().filter_map(|piece| match piece {
            Piece::Frame(frame, items) => Some((frame, items.slice())),
            _ => None,
        });
        let frames: Vec<_> = frames.filter(is_plainly_run).collect();
        if frames.is_empty() {
            return Ok(());
        }
        Ok(block.call(|block| {
            frames.iter().try_for_each(|(frame, _)| block.manner.watch.before(frame))?;
            match &mut block.body {
                Body::Stage(stage) => Ok(stage.look_ahead(&frames)?),
                _ => Ok(()),
            }
        })?)
    }
}
