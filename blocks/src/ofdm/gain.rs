//! Follows a level that changes within a frame, as when an amplifier warms up or a path fades.

use crate::dsp::kalman::{Drift, Estimate};

/// The change that is expected in one symbol, as a share of the level.
const RATE: f64 = 0.004;
const DRIFT: Drift = Drift { angle: 1e-6, rate: RATE * RATE / 1000.0 };

/// The level of each symbol less 1. A few pilots tell it only roughly, so it is acted on only
/// once it stands clear of their noise.
#[derive(Default)]
pub struct Gain {
    latest: Estimate,
    track: Vec<Estimate>,
    has_changed: bool,
}

impl Gain {
    /// `information` is one over the variance of the level that the training gave.
    pub fn begin(&mut self, information: f32) {
        self.latest = Estimate::at_rest(f64::from(information.recip()), RATE * RATE);
        self.has_changed = false;
        self.track.clear();
    }

    /// Takes in the next symbol, `steps` after the one before, whose pilots had `level`.
    pub fn follow(&mut self, steps: f64, level: f32, information: f32) {
        self.latest = DRIFT.predict(self.latest, steps);
        if level.is_finite() {
            self.latest = self.latest.corrected(f64::from(level - 1.0), information.into());
        }
        self.has_changed |= self.latest.deviations_from_zero() > 4.0;
        self.track.push(self.latest);
    }

    /// Improves every symbol's level by the later ones.
    pub fn smooth(&mut self) {
        if self.has_changed {
            DRIFT.smooth(&mut self.track);
        }
    }

    /// What symbol `index` is to be multiplied by; for one to come, as for the latest.
    pub fn correction(&self, index: usize) -> f32 {
        let change = self.track.get(index).unwrap_or(&self.latest).angle as f32;
        if self.has_changed { (1.0 + change).max(0.1).recip() } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn a_droop_is_undone_and_noise_alone_changes_nothing() {
        let mut gain = Gain::default();
        for droop in [0.0, 0.005] {
            let level = |index: usize| 1.0 - droop * (index + 1) as f32;
            gain.begin(4000.0);
            for (index, noise) in noise(50, 1).iter().enumerate() {
                gain.follow(1.0, level(index) + 0.04 * noise.re, 1250.0);
            }
            gain.smooth();
            let most = if droop == 0.0 { 0.0 } else { 0.03 };
            assert!(
                (0..50).all(|index| (gain.correction(index) * level(index) - 1.0).abs() <= most)
            );
        }
    }
}
