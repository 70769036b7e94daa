//! How the carrier's phase and the sample clock move from one OFDM symbol to the next.

use std::f64::consts::TAU;

use crate::dsp::kalman::{Drift, Estimate};
use crate::prelude::*;

pub struct Oscillators {
    pub phase_drift: Drift,
    /// From the training to the first symbol, in symbols.
    pub lead: f64,
    symbol_rate: f64,
    /// How fast the slope grows, in radians a tone and symbol, for each ppm of clock offset.
    slope_rate_per_ppm: f64,
    slope_rate_variance: f64,
    offset_variance: f64,
}

impl Oscillators {
    pub fn params() -> [Param; 6] {
        [
            Param::integer("prefix", "Samples of each symbol's prefix").range(0, 1 << 16),
            Param::number("lead", "From the middle of the training to that of the first symbol")
                .range(0, 1 << 20)
                .unit("samples"),
            sample_rate(),
            Param::number("phase_noise", "The random walk of the phase in one symbol")
                .range(0, 1)
                .unit("rad")
                .default(0.02),
            Param::number("clock_tolerance", "The clock offset to expect")
                .range(0.01, 1000)
                .unit("ppm")
                .default(50),
            Param::number(
                "offset_error",
                "The turn in one symbol that the synchroniser may have left, at an SNR of 0 dB",
            )
            .range(0, 1)
            .unit("rad")
            .default(0.1414),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (size, phase_noise): (f64, f64) = (config.get("size")?, config.get("phase_noise")?);
        let period = size + config.get::<f64>("prefix")?;
        let slope_rate_per_ppm = TAU * 1e-6 * period / size;
        Ok(Self {
            phase_drift: Drift { angle: phase_noise.powi(2), rate: (phase_noise / 30.0).powi(2) },
            lead: config.get::<f64>("lead")? / period,
            symbol_rate: config.get::<f64>("sample_rate")? / period,
            slope_rate_variance: (config.get::<f64>("clock_tolerance")? * slope_rate_per_ppm)
                .powi(2),
            offset_variance: config.get::<f64>("offset_error")?.powi(2),
            slope_rate_per_ppm,
        })
    }

    pub fn slope_drift(&self) -> Drift {
        Drift { angle: 1e-3 * self.slope_rate_variance, rate: 1e-8 * self.slope_rate_variance }
    }

    /// The phase and the slope at the training. The channel estimate has an error in each, by the sum of its
    /// tones' SNRs and by their `inertia` about the middle, and the carrier offset has one too.
    pub fn at_start(&self, snr: f32, weight: f32, inertia: f32) -> (Estimate, Estimate) {
        (
            Estimate::at_rest(
                f64::from(0.5 / weight),
                self.offset_variance / f64::from(snr) + 1e-4,
            ),
            Estimate::at_rest(f64::from(0.5 / inertia.max(1e-6)), self.slope_rate_variance),
        )
    }

    /// Refines `cfo_hz` and sets `clock_ppm`, from each symbol's phase at the tone `middle` and its slope.
    pub fn note_offsets(
        &self,
        frame: &mut Frame,
        phases: &[Estimate],
        slopes: &[Estimate],
        middle: f32,
    ) {
        let Some((phase, slope)) = phases.iter().zip(slopes).nth(phases.len() / 2) else { return };
        let at_carrier = phase.rate - slope.rate * f64::from(middle);
        frame.set(
            "cfo_hz",
            frame.get("cfo_hz").unwrap_or(0.0) + at_carrier / TAU * self.symbol_rate,
        );
        frame.set(
            "clock_ppm",
            frame.get("clock_corrected_ppm").unwrap_or(0.0) + slope.rate / self.slope_rate_per_ppm,
        );
    }
}
