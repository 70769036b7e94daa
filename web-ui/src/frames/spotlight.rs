//! Picks the frames that probes show, so that neighbouring probes show the same ones.

use std::collections::VecDeque;
use std::time::Instant;

use crate::probe::EVERY;

const REMEMBERED: usize = 64;

#[derive(Default)]
pub struct Spotlight {
    picked: VecDeque<u64>,
    picked_at: Option<Instant>,
    /// The highest number that any probe has met.
    newest: Option<u64>,
}

impl Spotlight {
    /// The probe that is furthest upstream meets a frame first, and so decides for the others.
    pub fn picks(&mut self, number: u64) -> bool {
        let is_due = self.picked_at.is_none_or(|at| at.elapsed() >= EVERY);
        let is_first = self.newest < Some(number);
        self.newest = self.newest.max(Some(number));
        if is_due && is_first {
            self.picked.drain(..self.picked.len().saturating_sub(REMEMBERED));
            self.picked.push_back(number);
            self.picked_at = Some(Instant::now());
        }
        self.picked.contains(&number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_that_one_probe_has_let_pass_is_not_picked_for_the_next() {
        let long_ago = Instant::now().checked_sub(EVERY);
        let mut spotlight =
            Spotlight { picked_at: long_ago, newest: Some(7), ..Default::default() };
        assert_eq!([7, 8, 7, 8].map(|number| spotlight.picks(number)), [false, true, false, true]);
    }
}
