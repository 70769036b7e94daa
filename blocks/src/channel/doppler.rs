//! The Doppler spectra of fading paths.

use std::f64::consts::TAU;

pub const NAMES: [&str; 5] = ["classical", "half", "gauss1", "gauss2", "bell"];

/// The steps in which a density is summed up.
const STEPS: usize = 4000;

/// Gives the shifts of equally strong rays, in units of the path's Doppler shift.
#[derive(Clone)]
pub enum Spectrum {
    /// Clarke's: rays from all around.
    Classical,
    /// The part of that between 0 and 1.
    Half,
    /// The power up to each step of a density from `-reach` to `reach`.
    Summed { reach: f64, sums: Vec<f64> },
}

impl Spectrum {
    pub fn named(name: &str) -> Option<Self> {
        let hump =
            |at: f64, middle: f64, width: f64| (-((at - middle) / width).powi(2) / 2.0).exp();
        Some(match name {
            "classical" => Self::Classical,
            "half" => Self::Half,
            // COST 207: the second hump is 10 and 15 dB lower.
            "gauss1" => Self::of_density(1.0, |at| hump(at, -0.8, 0.05) + 0.1 * hump(at, 0.4, 0.1)),
            "gauss2" => {
                Self::of_density(1.3, |at| hump(at, 0.7, 0.1) + 0.0316 * hump(at, -0.4, 0.15))
            }
            // IEEE 802.11-03/940r4, 4.7.1: 10 dB down at 1, and cut off at 5.
            "bell" => Self::of_density(5.0, |at| (1.0 + 9.0 * at * at).recip()),
            _ => return None,
        })
    }

    fn of_density(reach: f64, density: impl Fn(f64) -> f64) -> Self {
        let sums = (0..STEPS).scan(0.0, |sum, step| {
            *sum += density(Self::place(reach, step));
            Some(*sum)
        });
        Self::Summed { reach, sums: sums.collect() }
    }

    fn place(reach: f64, step: usize) -> f64 {
        reach * ((2 * step + 1) as f64 / STEPS as f64 - 1.0)
    }

    /// For a `share` that is spread evenly from 0 to 1, the shifts have this spectrum.
    pub fn shift(&self, share: f64) -> f64 {
        match self {
            Self::Classical => (TAU * share).cos(),
            Self::Half => (TAU * share / 4.0).cos(),
            Self::Summed { reach, sums } => {
                Self::place(*reach, sums.partition_point(|sum| *sum < share * sums[STEPS - 1]))
            }
        }
    }

    /// The largest shift.
    pub fn reach(&self) -> f64 {
        if let Self::Summed { reach, .. } = self { *reach } else { 1.0 }
    }
}
