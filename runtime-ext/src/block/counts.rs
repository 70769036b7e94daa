//! What a block counts as it works. One thread writes at a time, so no count takes a lock, and any
//! thread may read.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn add(&self, more: u64) {
        self.0.store(self.get().wrapping_add(more), Ordering::Relaxed);
    }

    pub fn subtract(&self, less: u64) {
        self.add(less.wrapping_neg());
    }

    fn clear(&self) {
        self.0.store(0, Ordering::Relaxed);
    }
}

/// Counters by name, in the order first counted.
#[derive(Debug, Default)]
pub(crate) struct Tally(OnceLock<Box<(&'static str, Counter, Tally)>>);

impl Tally {
    pub fn add(&self, name: &'static str, times: u64) {
        let (known, count, rest) =
            &**self.0.get_or_init(|| Box::new((name, Counter::default(), Tally::default())));
        if std::ptr::eq(*known, name) || *known == name {
            // The top bit says that it was counted in this run, if only 0 times.
            count.0.store(count.get().wrapping_add(times) | 1 << 63, Ordering::Relaxed);
        } else {
            rest.add(name, times);
        }
    }

    fn entries(&self) -> impl Iterator<Item = &(&'static str, Counter, Tally)> {
        std::iter::successors(self.0.get(), |entry| entry.2.0.get()).map(|entry| &**entry)
    }

    pub fn counts(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.entries()
            .filter_map(|(name, count, _)| Some((*name, count.get().checked_sub(1 << 63)?)))
    }
}

/// Aligned, so that copies of a block on different cores share no cache line.
#[derive(Debug, Default)]
#[repr(align(64))]
pub(crate) struct Counts {
    pub frames_in: Counter,
    pub frames_out: Counter,
    pub items_in: Counter,
    /// Frames that passed unchanged, or items where the input is a plain stream.
    pub bypassed: Counter,
    /// Frames for which `when` was false.
    pub turned_away: Counter,
    pub busy_nanoseconds: Counter,
    pub rejected: Tally,
    pub events: Tally,
}

impl Counts {
    pub fn reject(&self, reason: &'static str) {
        self.rejected.add(reason, 1);
    }

    /// Only while the block rests.
    pub fn clear(&self) {
        let Self { frames_in, frames_out, items_in, bypassed, turned_away, .. } = self;
        let named = self.rejected.entries().chain(self.events.entries()).map(|entry| &entry.1);
        [frames_in, frames_out, items_in, bypassed, turned_away, &self.busy_nanoseconds]
            .into_iter()
            .chain(named)
            .for_each(Counter::clear);
    }
}
