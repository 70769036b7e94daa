//! Where a frame lies on an air with a clock. There, what a channel's block draws is a function of the
//! time and not of the frame, so it runs on from frame to frame, and any time is reached at once.

use std::ops::Range;

use phyflow_runtime::Field;

use crate::prelude::*;

/// Time is cut into cells of so many samples, of which each draws its own numbers.
pub const CELL: usize = 256;

pub const FIELDS: [Field; 3] = [field::SIMULATED_TIME, field::REALISATION, field::REVERSED];

#[derive(Clone, Copy)]
pub struct Moment {
    /// Of the frame's first sample, in samples since time 0.
    pub time: f64,
    pub realisation: u64,
    pub is_reversed: bool,
}

impl Moment {
    /// None for a frame that is on no air.
    pub fn of(frame: &Frame, sample_rate: f64) -> Option<Self> {
        const LATEST: f64 = (1u64 << 51) as f64;
        Some(Self {
            time: (frame.get::<f64>("simulated_time")? * sample_rate).clamp(-LATEST, LATEST),
            realisation: frame.get("realisation").unwrap_or(0),
            is_reversed: frame.get("reversed").unwrap_or(false),
        })
    }

    pub fn first_sample(&self) -> i64 {
        self.time.round() as i64
    }
}

/// Each cell that `count` samples from `first` on lie in, with their places in it.
pub fn cells(first: i64, count: usize) -> impl Iterator<Item = (i64, Range<usize>)> {
    let (size, end) = (CELL as i64, first + count as i64);
    (first.div_euclid(size)..(end + size - 1).div_euclid(size)).map(move |cell| {
        let place = |sample: i64| (sample - cell * size).clamp(0, size) as usize;
        (cell, place(first)..place(end))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::correlate;
    use crate::testing::*;

    /// What the block makes of ones, from sample `first` on, at 1000 samples a second.
    fn at(block: &str, first: i64, count: usize) -> Vec<Complex32> {
        let frame = Frame::new(first as u64).with("simulated_time", first as f64 / 1e3);
        let block = format!("{block}, sample_rate = 1000");
        run_frame::<Samples, Samples>(&block, frame, &vec![Complex32::ONE; count]).1
    }

    #[test]
    fn two_frames_meet_what_one_long_frame_would() {
        for block in [
            "noise snr_db = 0",
            "fading doppler_hz = 3",
            "phase_noise linewidth_hz = 5",
            "tone level_db = 0, hz = 123",
            "impulses level_db = 0, seconds = 0.05, per_second = 10",
        ] {
            for first in [-700, 1 << 36] {
                let parts = [at(block, first, 777), at(block, first + 777, 1223)].concat();
                assert!(error_db(&parts, &at(block, first, 2000)) < -60.0, "{block} at {first}");
                assert!(error_db(&parts, &at(block, first + 9001, 2000)) > -10.0, "{block}");
            }
        }
    }

    #[test]
    fn the_phase_decays_by_its_linewidth_within_a_cell_and_across_many() {
        for (linewidth, lag) in [(10.0, 20), (0.2, 1000)] {
            let carrier = at(&format!("phase_noise linewidth_hz = {linewidth}"), 5, 2_000_000);
            // exp(-pi x linewidth x time)
            let kept = correlate(&carrier[lag..], &carrier).re / 2e6;
            assert!((kept - 0.533).abs() < 0.04, "{lag}: {kept}");
        }
    }

    #[test]
    fn noise_and_impulses_have_their_power() {
        let added = |block| power(&at(block, 12_345, 400_000)) - 1.0;
        assert!((added("noise snr_db = 3") - 0.501).abs() < 0.01);
        assert!(
            (added("impulses level_db = 10, seconds = 0.01, per_second = 10") - 1.0).abs() < 0.06
        );
    }
}
