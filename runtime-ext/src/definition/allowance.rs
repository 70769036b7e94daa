//! Bounds what the blocks of one graph keep, and the work that their loops may spend on one frame.

use std::sync::Arc;

use crate::data::{DEFAULT_FRAME_LIMIT, Error};
use crate::instance::{Effects, Origin};

/// At the usual frame limit, that is a gigabyte of samples.
const MOST_FRAMES_HELD: usize = 32;
const MOST_CALLS: u64 = 1 << 24;

pub(super) struct Allowance {
    held: usize,
    most_held: usize,
}

impl Allowance {
    pub fn new(frame_limit: usize) -> Self {
        let most_held = frame_limit.max(DEFAULT_FRAME_LIMIT).saturating_mul(MOST_FRAMES_HELD);
        Self { held: 0, most_held }
    }

    /// Takes one more block. Returns the calls of blocks that one frame may cost in its `chains`.
    pub fn admit(&mut self, effects: &Effects, chains: &[Vec<Arc<Origin>>]) -> Result<u64, Error> {
        self.held = self.held.saturating_add(effects.held);
        if self.held > self.most_held {
            let message = format!(
                "the graph is over its budget of memory: its blocks would keep more than {} items",
                self.most_held
            );
            return Err(Error::new(message).help(
                "make its delays, frames and filters shorter or fewer, or raise --frame-limit",
            ));
        }
        let one_round: u64 = chains.iter().flatten().map(|stage| 1 + stage.calls).sum();
        match one_round.saturating_mul(effects.rounds.max(1)) {
            calls @ ..=MOST_CALLS => Ok(calls),
            calls => Err(Error::new(format!(
                "its nested loops are over the budget of work: one frame may cost {calls} calls of blocks, and the most is {MOST_CALLS}"
            ))
            .help("lower their `most`; the rounds of nested loops multiply")),
        }
    }
}
