//! From the times of a radio's reads to those of all its samples.

use phyflow_runtime::Timeline;

#[derive(Default)]
pub struct Stamps {
    timeline: Timeline,
    /// The time of the next sample, if none is lost.
    next: Option<f64>,
}

impl Stamps {
    pub fn timeline(&self) -> Timeline {
        self.timeline.clone()
    }

    /// Takes a read of `count` samples from `position` on, with its time if the radio has told one.
    /// True if that shows a gap before them.
    pub fn note(
        &mut self,
        (position, count, rate): (u64, usize, f64),
        told: Option<f64>,
        has_lost: bool,
    ) -> bool {
        // Nobody knows how long a gap was that the radio has not timed.
        let time = told.or(self.next.filter(|_| !has_lost));
        self.timeline.note(position, time, rate);
        let expected =
            std::mem::replace(&mut self.next, time.map(|time| time + count as f64 / rate));
        // A clock that counts from 1970 is kept less finely than a sample.
        let least = |told: f64| (1.5 / rate).max(4.0 * f64::EPSILON * told);
        told.zip(expected).is_some_and(|(told, expected)| told - expected > least(told))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_found_by_the_times_and_one_without_a_time_leaves_none() {
        let mut stamps = Stamps::default();
        let reads = [(Some(3.0), false), (None, false), (Some(5.0), false), (Some(7.0), false)];
        let gaps = reads.map(|(told, has_lost)| stamps.note((0, 100, 100.0), told, has_lost));
        assert_eq!((gaps, stamps.next), ([false, false, false, true], Some(8.0)));
        assert!(!stamps.note((0, 100, 100.0), None, true) && stamps.next.is_none());
    }
}
