//! Reading a frame between its samples and beyond its ends.

use crate::dsp::{append, sinc};
use crate::prelude::*;

/// Samples that go into one interpolated value, and the steps between two samples.
pub const WIDTH: usize = 8;
const PHASES: usize = 64;

/// The weights that read a signal, and its slope, between its samples.
pub struct Interpolator(Vec<[[f32; WIDTH]; 2]>);

impl Interpolator {
    pub fn new() -> Self {
        let response =
            |t: f64| sinc(t) * (std::f64::consts::PI * t / (WIDTH as f64 + 1.0)).cos().powi(2);
        let weights = |phase: usize| {
            let time =
                |tap: usize| phase as f64 / PHASES as f64 + (WIDTH / 2 - 1) as f64 - tap as f64;
            let slope = |t: f64| (response(t + 1e-3) - response(t - 1e-3)) / 2e-3;
            [
                std::array::from_fn(|tap| response(time(tap)) as f32),
                std::array::from_fn(|tap| slope(time(tap)) as f32),
            ]
        };
        Self((0..PHASES).map(weights).collect())
    }

    /// The first sample that goes into the value at `time`, and the weights from there on.
    pub fn at(&self, time: f64) -> (i64, &[[f32; WIDTH]; 2]) {
        let steps = (time * PHASES as f64).round() as i64;
        (
            steps.div_euclid(PHASES as i64) + 1 - WIDTH as i64 / 2,
            &self.0[steps.rem_euclid(PHASES as i64) as usize],
        )
    }
}

/// The samples of `frame` from `first` on, with zeros beyond its ends, which `spare` then holds.
pub fn stretch<'a>(
    frame: &'a [Complex32],
    first: i64,
    length: usize,
    spare: &'a mut Vec<Complex32>,
) -> &'a [Complex32] {
    usize::try_from(first).ok().and_then(|first| frame.get(first..first + length)).unwrap_or_else(
        || {
            spare.clear();
            spare.resize(first.saturating_neg().clamp(0, length as i64) as usize, Complex32::ZERO);
            let rest = frame.get(first.max(0) as usize..).unwrap_or_default();
            append(spare, &rest[..rest.len().min(length - spare.len())]);
            spare.resize(length, Complex32::ZERO);
            spare
        },
    )
}
