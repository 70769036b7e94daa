//! Timing recovery for FSK, without decisions.
//!
//! The two tones' correlations differ most when their window covers exactly one symbol, so a window
//! a little early and one a little late show which way the clock has drifted.

use super::floor::set_snr;
use super::interpolator::stretch;
use crate::dsp;
use crate::dsp::kalman::{Drift, Estimate};
use crate::modem::fsk_detector::correlate_tones;
use crate::modem::fsk_modulator::Fsk;
use crate::prelude::*;

/// Symbols that make one measurement.
const RUN: usize = 16;

pub fn block_types() -> Vec<BlockType> {
    let timing = BlockType::new("fsk_timing", "Drops or repeats samples so that each symbol keeps its place; sets `clock_ppm`, `snr_db` and `evm_db`").reads([field::FLOOR_SNR_DB]).sets([field::CLOCK_PPM, field::SNR_DB, field::EVM_DB])
        .params(Fsk::params())
        .param(count("symbols", "Symbols to give out"))
        .param(Param::number("clock_tolerance", "The clock offset to expect").range(0.01, 10_000).unit("ppm").default(200))
        .param(Param::number("noise_bandwidth", "That of the filter before it, for the SNR; all if left out").range(0.1, 1024).unit("symbol rates").optional())
        .param(Param::flag("interpolate", "Reads between the samples instead, which keeps the phase whole, as four levels need").default(false))
        .param(Param::integer("levels", "With 4, `modulation_index` is that between the outer tones").choices([2, 4]).default(2))
        .stage(|config: &Config| {
            let fsk = Fsk::new(config)?;
            let mut tones = Default::default();
            fsk.tones(&mut tones);
            Ok(Timing {
                symbols: config.per_frame("symbols")?,
                clock_tolerance: config.get("clock_tolerance")?,
                noise_bandwidth: config.optional("noise_bandwidth")?.unwrap_or(fsk.samples_per_symbol as f64),
                interpolates: config.get("interpolate")?,
                has_inner_levels: config.get::<u8>("levels")? == 4,
                track: Vec::new(),
                spare: Vec::new(),
                tones,
                fsk,
            })
        });
    vec![timing]
}

struct Timing {
    fsk: Fsk,
    symbols: PerFrame<usize>,
    clock_tolerance: f64,
    noise_bandwidth: f64,
    interpolates: bool,
    has_inner_levels: bool,
    tones: [Vec<Complex32>; 2],
    track: Vec<Estimate>,
    spare: Vec<Complex32>,
}

/// The power of a signal of constant envelope and that of the noise on it, from two moments.
pub fn signal_and_noise(samples: &[Complex32]) -> (f64, f64) {
    let powers = samples.iter().map(|sample| f64::from(sample.norm_sqr()));
    let (second, fourth) =
        powers.fold((0.0, 0.0), |(second, fourth), power| (second + power, fourth + power * power));
    let (second, fourth) = (second / samples.len() as f64, fourth / samples.len() as f64);
    let signal = (2.0 * second * second - fourth).max(0.01 * second * second).sqrt();
    (signal, (second - signal).max(1e-6 * second))
}

impl Stage for Timing {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (step, symbols) = (self.fsk.samples_per_symbol, self.symbols.get(frame, input.len())?);
        if symbols > input.len() / step + RUN {
            return Err(Reject::new("too_short"));
        }
        // Past the first symbols, in which the power may still rise.
        let (signal, noise) = signal_and_noise(
            input.get(RUN * step..(symbols * step).min(input.len())).unwrap_or(input),
        );
        let (snr, scale) =
            (signal / noise * self.noise_bandwidth, (signal * (step * step) as f64).recip());
        if !scale.is_normal() {
            return Err(Reject::new("no_signal"));
        }
        let (tones, side) = (&self.tones, (step / 4).max(1));
        let has_inner_levels = self.has_inner_levels;
        // With how much the levels change, as a share of what random data does.
        let contrast = |samples: &[Complex32], count: usize| {
            let mut sums = [[Complex32::ZERO; 2]; RUN];
            correlate_tones(samples, step, tones, &mut sums[..count]);
            let levels =
                sums.map(|[lower, upper]| f64::from(upper.norm_sqr() - lower.norm_sqr()) * scale);
            let levels = &levels[..count];
            if !has_inner_levels {
                return (levels.iter().map(|level| level.abs()).sum::<f64>(), 1.0);
            }
            // Spread data may use two levels of which one is inner, and a size does not change where
            // a window slides from that into the other. Their variance does.
            let mean = levels.iter().sum::<f64>() / count as f64;
            let changes: f64 = levels.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            (
                2.0 * levels.iter().map(|level| (level - mean).powi(2)).sum::<f64>(),
                changes / (0.4 * RUN as f64),
            )
        };
        // The contrast of a clean symbol, and with it the slope of the measurement, falls with the index.
        let full = 1.0 - dsp::sinc(self.fsk.index.min(1.0)).powi(2);
        // Among four levels, the data's own pattern adds much noise to the measurement.
        let information =
            RUN as f64 * full * snr.min(20.0) / if has_inner_levels { 40.0 } else { 3.0 };
        let clock_variance = (self.clock_tolerance * 1e-6 * RUN as f64).powi(2);
        let drift = Drift { angle: 1e-6, rate: 1e-7 * clock_variance };
        let (mut timing, track) = (Estimate::at_rest(2e-3, clock_variance), &mut self.track);
        track.clear();
        for first in (0..symbols).step_by(RUN) {
            timing = drift.predict(timing, 1.0);
            let shift = (timing.angle * step as f64).round() as i64;
            let samples = stretch(
                input,
                (first * step) as i64 + shift - side as i64,
                (RUN + 2) * step,
                &mut self.spare,
            );
            let count = RUN.min(symbols - first);
            let (early, late) = (contrast(samples, count), contrast(&samples[2 * side..], count));
            let activity = early.1.midpoint(late.1).clamp(0.05, 1.0);
            let late = ((late.0 - early.0) / RUN as f64 / (1.6 * full * activity)).clamp(-0.4, 0.4);
            if late.is_finite() {
                timing =
                    timing.corrected(shift as f64 / step as f64 + late, information * activity);
            }
            track.push(timing);
        }
        drift.smooth(track);
        for (first, timing) in (0..symbols).step_by(RUN).zip(&*track) {
            let (start, length) =
                ((first as f64 + timing.angle) * step as f64, RUN.min(symbols - first) * step);
            if self.interpolates {
                // At eight samples a symbol or more, a straight line is close enough.
                let late = (start - start.floor()) as f32;
                let samples = stretch(input, start.floor() as i64, length + 1, &mut self.spare);
                output.extend(samples.windows(2).map(|pair| pair[0] + (pair[1] - pair[0]) * late));
            } else {
                let samples = stretch(input, start.round() as i64, length, &mut self.spare);
                output.extend_from_slice(samples);
            }
        }
        frame.set("clock_ppm", -1e6 * timing.rate / RUN as f64);
        set_snr(frame, snr.min(1e6), self.noise_bandwidth);
        frame.set("evm_db", dsp::decibels(noise / signal));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_drift_of_many_symbols_is_followed_in_noise() {
        let sent = random_bits(20_000, 1);
        for (index, step, ppm) in [(0.5, 8, 300), (1.0, 8, -300), (2.0, 16, 100)] {
            let fsk = format!("samples_per_symbol = {step}, modulation_index = {index}");
            let channel = format!(
                "slice from = '= 2 * {step} - 1' | clock_offset ppm = {ppm} | noise ebn0_db = 13, bit_rate = 1, sample_rate = {step}"
            );
            let chain = format!(
                "fsk_modulator {fsk}, bt = 0.5 | {channel} | fsk_timing {fsk}, symbols = 20000 | fsk_detector {fsk} | slicer"
            );
            let (frame, received) = run_frame::<Bits, Bits>(&chain, Frame::new(0), &sent);
            assert!(received == sent, "index {index}: {:?}", frame.get::<f64>("clock_ppm"));
            assert!((frame.get::<f64>("clock_ppm").unwrap() - f64::from(ppm)).abs() < 15.0);
            assert!((frame.get::<f64>("snr_db").unwrap() - 13.0).abs() < 0.5);
        }
    }
}
