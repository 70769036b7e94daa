//! When each item of a plain stream was taken, by the clock of its source.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::frame::Frame;

/// Far more than can lie between a source and a framer.
const MOST_RUNS: usize = 1 << 14;

/// Items without a gap between them.
#[derive(Clone, Copy, Debug)]
struct Run {
    first: u64,
    /// The time of the first, in seconds; none if the source does not know it.
    time: Option<f64>,
    rate: f64,
}

impl Run {
    fn time_at(&self, position: f64) -> Option<f64> {
        Some(self.time? + (position - self.first as f64) / self.rate)
    }
}

/// A source writes it. A block that cuts frames out of that stream reads it, to set `timestamp`.
#[derive(Clone, Debug)]
pub struct Timeline {
    runs: Arc<Mutex<VecDeque<Run>>>,
    /// The items on this wire for each of the source's.
    scale: f64,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { runs: Arc::default(), scale: 1.0 }
    }
}

impl Timeline {
    fn runs(&self) -> MutexGuard<'_, VecDeque<Run>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes the time of the item at `position`, from which on `rate` items come in a second. Without a
    /// time, the items have none until the next note.
    pub fn note(&self, position: u64, time: Option<f64>, rate: f64) {
        let mut runs = self.runs();
        let follows = |run: &Run| match (run.time_at(position as f64), time) {
            (Some(expected), Some(time)) => ((time - expected) * rate).abs() < 0.1,
            (expected, time) => expected == time,
        };
        if !runs.back().is_some_and(follows) {
            if runs.len() == MOST_RUNS {
                runs.pop_front();
            }
            runs.push_back(Run { first: position, time, rate });
        }
    }

    /// The same behind a block that gives `factor` items for each that it takes.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self { runs: self.runs.clone(), scale: self.scale * factor }
    }

    fn time_at(&self, position: f64) -> Option<f64> {
        let (runs, position) = (self.runs(), position / self.scale);
        // A frame may seem to begin a little before the stream does.
        let begun = runs.partition_point(|run| run.first as f64 <= position.max(0.0));
        runs.get(begun.checked_sub(1)?)?.time_at(position)
    }

    /// Gives a frame the time of the item `onset` before its `sample`, to the nanosecond.
    pub(crate) fn stamp(&self, frame: &mut Frame, onset: f64) {
        if let Some(time) = frame.get("sample").and_then(|at: f64| self.time_at(at - onset)) {
            frame.set("timestamp", (time * 1e9).round() / 1e9);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_follows_gaps_and_rates_and_is_never_made_up() {
        let timeline = Timeline::default();
        for (position, time) in
            [(0, Some(5.0)), (8, Some(6.0)), (16, Some(9.0)), (24, None), (32, Some(20.0))]
        {
            timeline.note(position, time, 8.0);
        }
        let times = [-4.0, 12.0, 20.0, 28.0, 40.0].map(|position| timeline.time_at(position));
        assert_eq!(times, [Some(4.5), Some(6.5), Some(9.5), None, Some(21.0)]);
        assert_eq!((timeline.scaled(0.25).time_at(5.0), timeline.runs().len()), (Some(9.5), 4));
    }
}
