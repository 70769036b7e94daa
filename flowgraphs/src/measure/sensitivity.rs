//! The receiver against the standard's table of sensitivities.

use phyflow_runtime::{Error, Frame, Stopper};

use super::Test;
use crate::Link;

/// kT at 290 K, in dBm in one hertz.
const THERMAL_NOISE: f64 = -173.98;

impl Link {
    /// Finds, to a quarter of a decibel, the weakest signal at which the receiver loses no more
    /// frames than its standard allows, behind a front end with this noise figure in dB. The
    /// standard sets the frames' length, and the transmitter is at the edge of its tolerance.
    pub fn sensitivity(&self, noise_figure: f64, stopper: &Stopper) -> Result<Test, Error> {
        let (phy, blank) = (self.phy(), Frame::default());
        let entry = |key| {
            phy.entry::<f64>("sensitivity", key, &blank)?.ok_or_else(|| {
                Error::usage(format!("{} has no table of sensitivities", phy.definition().name()))
                    .help("give `sensitivity = { dbm, length, per }` in [values]")
            })
        };
        let (limit, length, per) = (entry("dbm")?, entry("length")?, entry("per")?);
        let link = self
            .clone()
            .length(length as usize)
            .ppm(phy.entry("limits", "ppm", &blank)?.unwrap_or(0.0));
        let noise = THERMAL_NOISE + 10.0 * phy.noise_bandwidth()?.log10() + noise_figure;
        let passes = |dbm: f64| {
            let result = link
                .clone()
                .snr_db((dbm - noise).clamp(-100.0, 100.0))
                .run_with(stopper.clone(), Ok)?;
            if stopper.is_stopped() {
                Err(Error::new("the measurement was interrupted"))
            } else {
                Ok(result.per <= per)
            }
        };
        // The limit itself is tried first, so that the verdict does not rest on the search.
        let (mut level, mut step) = (limit, 16.0);
        let mut weakest = None;
        while step >= 0.125 {
            let passed = passes(level)?;
            weakest = if passed { Some(level) } else { weakest };
            (level, step) = (if passed { level - step } else { level + step }, step / 2.0);
        }
        let note = format!(
            "at most {}% of {length}-octet frames lost; noise figure {noise_figure} dB",
            100.0 * per
        );
        let test = Test::new("sensitivity", "dBm", weakest, Some(limit), Ok(note));
        let result = if weakest.is_none() { super::Verdict::Fail } else { test.result };
        Ok(Test { mode: phy.mode_name(&blank), result, ..test })
    }
}
