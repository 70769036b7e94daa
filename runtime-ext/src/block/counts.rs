//! What a block counts as it works.

use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
    pub frames_in: u64,
    pub frames_out: u64,
    pub items_in: u64,
    /// Frames that passed unchanged, or items where the input is a plain stream.
    pub bypassed: u64,
    /// Frames for which `when` was false.
    pub turned_away: u64,
    pub busy: Duration,
    pub rejected: Vec<(&'static str, u64)>,
    pub events: Vec<(&'static str, u64)>,
}

fn add(counters: &mut Vec<(&'static str, u64)>, name: &'static str, times: u64) {
    match counters.iter_mut().find(|(known, _)| *known == name) {
        Some((_, count)) => *count += times,
        None => counters.push((name, times)),
    }
}

impl Counts {
    pub fn reject(&mut self, reason: &'static str) {
        add(&mut self.rejected, reason, 1);
    }

    pub fn event(&mut self, event: &'static str, times: u64) {
        add(&mut self.events, event, times);
    }
}
