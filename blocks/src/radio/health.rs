//! Whether a radio receives at a rate without loss, and what its samples look like.

use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;
use phyflow_runtime::Stopper;
use serde::Serialize;

use super::device::{Radio, RadioSetup};
use crate::dsp::decibels;
use crate::prelude::*;

/// Losses that a driver does not report are found by comparing whole seconds.
const SHORTEST_TEST: f64 = 3.0;
/// The largest value of a converter of 8 bits is 127/128.
const CLIPPING_LEVEL: f32 = 0.99;

/// What a radio gave in [`Radio::test`].
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct RadioTest {
    /// In Hz.
    pub sample_rate: f64,
    /// Of the centre, in Hz.
    pub frequency: f64,
    /// Samples received.
    pub samples: u64,
    /// How often samples were lost.
    pub overflows: u64,
    /// Whether the driver reports losses. If not, only those of 20 ms or more in a second are found.
    pub overflows_reported: bool,
    /// The mean power without the DC offset, where a magnitude of 1 is 0 dBFS.
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>))]
    pub level_dbfs: f64,
    /// The power of the DC offset.
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>))]
    pub dc_dbfs: f64,
    /// The share of samples with I or Q at full scale.
    pub clipped: f64,
    /// Whether no sample was lost.
    pub pass: bool,
}

#[derive(Default)]
struct Sums {
    samples: u64,
    clipped: u64,
    sum: Complex64,
    energy: f64,
}

impl Sums {
    fn add(&mut self, samples: &[Complex32]) {
        for sample in samples {
            self.clipped += u64::from(sample.re.abs().max(sample.im.abs()) >= CLIPPING_LEVEL);
            let sample = Complex64::new(sample.re.into(), sample.im.into());
            (self.sum, self.energy) = (self.sum + sample, self.energy + sample.norm_sqr());
        }
        self.samples += samples.len() as u64;
    }
}

impl Radio {
    /// Receives for the setup's `duration`, by default three seconds. It transmits nothing.
    pub fn test(&self, mut setup: RadioSetup, stopper: &Stopper) -> Result<RadioTest, Error> {
        let (duration, overflows_reported) =
            (*setup.duration.get_or_insert(SHORTEST_TEST), self.habits().reports_overflows);
        if duration < SHORTEST_TEST && !overflows_reported {
            return Err(Error::usage(format!(
                "this driver reports no overflows, and finding them takes {SHORTEST_TEST} seconds"
            ))
            .help("lengthen the test"));
        }
        setup.sample_rate = self.set_sample_rate(false, setup.sample_rate)?;
        let (sample_rate, frequency) = (setup.sample_rate, setup.frequency);
        let sums = Arc::new(Mutex::new(Sums::default()));
        let shared = sums.clone();
        let graph = self.source(setup).for_each::<Samples>(move |_, samples| {
            shared.lock().unwrap_or_else(PoisonError::into_inner).add(samples);
            Ok(())
        })?;
        let overflows = graph.start_with(stopper.clone())?.wait()?.events("overflows");
        let Sums { samples, clipped, sum, energy } =
            *sums.lock().unwrap_or_else(PoisonError::into_inner);
        if samples == 0 || samples < (duration * sample_rate) as u64 {
            return Err(Error::new("the test ended before the radio had given enough samples"));
        }
        let dc_power = (sum / samples as f64).norm_sqr();
        let level = |power: f64| decibels(power.max(1e-20));
        Ok(RadioTest {
            sample_rate,
            frequency,
            samples,
            overflows,
            overflows_reported,
            level_dbfs: level(energy / samples as f64 - dc_power),
            dc_dbfs: level(dc_power),
            clipped: clipped as f64 / samples as f64,
            pass: overflows == 0,
        })
    }

    /// A setup for a [test](Self::test). It defaults to 915 MHz, which every supported radio
    /// reaches, and to the highest rate that the driver sustains, up to 20 Msps.
    pub fn test_setup(
        &self,
        frequency: Option<f64>,
        sample_rate: Option<f64>,
    ) -> Result<RadioSetup, Error> {
        let highest =
            if self.is_simulated() && self.habits().driver.is_empty() { 4e6 } else { 20e6 };
        let rate = sample_rate
            .map_or_else(|| self.rate_near(false, self.sustained_rate().min(highest)), Ok)?;
        Ok(RadioSetup::new(frequency.unwrap_or(915e6), rate))
    }
}
