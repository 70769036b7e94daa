//! Tries a block's look-ups in each mode, so that mistakes show before the start.

use std::collections::HashSet;

use super::blueprint::Blueprint;
use super::rebuilt::Rebuilt;
use crate::data::{Error, Frame, budget};
use crate::expr::{Binding, Context, Expr, Fault, Reads};

impl Blueprint {
    /// `rebuilt` is built for each mode too.
    pub(super) fn try_modes(&self, rebuilt: Option<&Rebuilt>) -> Result<(), Error> {
        let is_look_up = |binding: &&Binding| !matches!(binding.expr, Expr::Constant(_));
        let mut tried = Vec::new();
        for frame in self.trial_frames()? {
            // Most modes give a block the same values as an earlier one.
            let context = Context::new(&frame, 0);
            let value = |binding: &Binding| {
                binding.expr.evaluate(&context).map_err(|fault| matches!(fault, Fault::Invalid(_)))
            };
            let values: Vec<_> = self.bindings.iter().filter(is_look_up).map(value).collect();
            budget::spend(tried.len())?;
            if tried.contains(&values) {
                continue;
            }
            tried.push(values);
            for binding in self.bindings.iter().filter(is_look_up) {
                binding.trial(&frame)?;
            }
            rebuilt.iter().try_for_each(|rebuilt| {
                rebuilt.build_for(|binding| binding.trial(&frame)).map(drop)
            })?;
        }
        Ok(())
    }

    /// A frame for each mode that the block works on. Modes that are alike in all the fields that it
    /// reads count once.
    fn trial_frames(&self) -> Result<Vec<Frame>, Error> {
        budget::spend(8 * self.modes.rows.len())?;
        let (mut frames, mut reads, mut seen) = (Vec::new(), Reads::default(), HashSet::new());
        self.bindings
            .iter()
            .chain(self.controls.all())
            .for_each(|binding| binding.expr.add_reads(&mut reads));
        let is_new = |frame: &&Frame| {
            Context::new(frame, 0).stamp(&reads.keys).is_none_or(|stamp| seen.insert(stamp))
        };
        for frame in self.modes.frames().iter().chain([&Frame::default()]).filter(is_new) {
            let is = |control: &Option<Binding>, wanted: bool| match control {
                Some(control) => control
                    .trial(frame)
                    .map(|value| value.is_none_or(|value| value == wanted.into())),
                None => Ok(true),
            };
            if is(&self.controls.when, true)? && is(&self.controls.bypass, false)? {
                frames.push(frame.clone());
            }
        }
        Ok(frames)
    }
}
