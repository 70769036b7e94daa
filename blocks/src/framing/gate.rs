//! Rejections that a definition decides on.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let gate =
        BlockType::new("gate", "Drops a frame and counts it under a reason, unless that is empty")
            .takes_all_lanes()
            .param(Param::flag("keep", "Such a frame is counted all the same, but goes on without items, with the reason as `undecoded`"))
            .param(Param::text(
                "reason",
                "Usually an expression, such as \"= if(@streams > 1, 'more_streams', '')\"",
            ));
    vec![for_any_items!(gate, stage, Gate::new)]
}

/// A reason that a definition names. Each is kept once, for good, since counters hold on to it.
pub fn lasting(reason: &str) -> &'static str {
    const MOST: usize = 4096;
    static REASONS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut reasons = REASONS.lock().unwrap_or_else(PoisonError::into_inner);
    if !reasons.contains(reason) && reasons.len() < MOST {
        reasons.insert(reason.to_owned().leak());
    }
    reasons.get(reason).copied().unwrap_or("other")
}

struct Gate<T> {
    reason: &'static str,
    keeps: bool,
    items: PhantomData<T>,
}

impl<T> Gate<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            reason: lasting(&config.get::<String>("reason")?),
            keeps: config.get("keep")?,
            items: PhantomData,
        })
    }
}

impl<T: ItemType> Stage for Gate<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, frame: &mut Frame, input: &[T::Item], _: &mut Vec<T::Item>) -> Outcome {
        if !self.reason.is_empty() && !self.keeps {
            return Err(Reject::new(self.reason));
        } else if !self.reason.is_empty() {
            frame.set("fcs_ok", false);
            // It is that of a header.
            frame.unset("evm_db");
            frame.give_up(self.reason);
        }
        frame.pass_on(0..input.len());
        Ok(())
    }
}
