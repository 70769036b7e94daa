//! Times a block without reading the clock for each short call.

use std::time::Instant;

use crate::block::Counter;

/// A call of so many nanoseconds is long enough to be timed each time.
const LONG: u64 = 20_000;
/// One more than this is a prime, so that no pattern of lanes or modes hides from the clock.
const SKIPPED: u64 = 16;
const ALWAYS_TIMED_AT_FIRST: u64 = 64;

#[derive(Default)]
pub(super) struct Stopwatch {
    timed: u64,
    /// The latest timed call's nanoseconds, which are counted for each call until the next is timed.
    latest: u64,
    skipped: u64,
}

impl Stopwatch {
    #[inline]
    pub fn start(&mut self) -> Option<Instant> {
        let skips =
            self.timed >= ALWAYS_TIMED_AT_FIRST && self.latest < LONG && self.skipped < SKIPPED;
        (!skips).then(Instant::now)
    }

    #[inline]
    pub fn stop(&mut self, began: Option<Instant>, busy: &Counter) {
        let Some(began) = began else {
            self.skipped += 1;
            return busy.add(self.latest);
        };
        // This call stands for those that were skipped, and corrects the guess at them.
        let (took, guessed) = (began.elapsed().as_nanos() as u64, self.skipped * self.latest);
        busy.add((took * (self.skipped + 1)).wrapping_sub(guessed.min(busy.get())));
        *self = Self { timed: self.timed + 1, latest: took, skipped: 0 };
    }
}
