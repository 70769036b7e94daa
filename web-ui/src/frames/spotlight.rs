//! Picks the frames that probes show, so that neighbouring probes show the same ones.

use std::collections::VecDeque;
use std::time::Instant;

use crate::probe::EVERY;

const REMEMBERED: usize = 64;

#[derive(Default)]
pub struct Spotlight {
    picked: VecDeque<u64>,
    picked_at: Option<Instant>,
}

impl Spotlight {
    /// The probe that is furthest upstream meets a frame first, and so decides for the others.
    pub fn picks(&mut self, number: u64) -> bool {
        let is_due = self.picked_at.is_none_or(|at| at.elapsed() >= EVERY);
        if is_due && self.picked.back().is_none_or(|latest| *latest < number) {
            self.picked.drain(..self.picked.len().saturating_sub(REMEMBERED));
            self.picked.push_back(number);
            self.picked_at = Some(Instant::now());
        }
        self.picked.contains(&number)
    }
}
