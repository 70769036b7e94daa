//! Rayleigh and Rician fading with Clarke's Doppler spectrum.
//!
//! Each path is a sum of rays with Gaussian gains from random directions, so at any instant it is
//! exactly Gaussian. Each frame meets a channel of its own, of unit mean power.

use std::f64::consts::TAU;

use rand::RngExt;

use crate::dsp::{cis_turns, from_decibels};
use crate::prelude::*;
use crate::seed::{Seed, gaussian};

const RAYS: usize = 24;
/// The most that a ray may turn, in turns, between two points at which the gains are worked out.
const LARGEST_STEP: f64 = 0.005;

pub fn block_types() -> Vec<BlockType> {
    let fading = BlockType::new(
        "fading",
        "Rayleigh or Rician paths with Doppler; sets `paths` to their gains at the frame's start",
    )
    .param(
        Param::number("powers_db", "The mean power of each path; together they are scaled to 1")
            .range(-100, 100)
            .unit("dB")
            .list()
            .default([0]),
    )
    .param(
        Param::integer("delays", "The delay of each path")
            .range(0, 1 << 16)
            .unit("samples")
            .list()
            .default([0]),
    )
    .param(
        Param::number("rician_k", "The first path's steady power over its fading power")
            .range(0, 1e9)
            .default(0),
    )
    .param(
        Param::number("doppler_hz", "The largest Doppler shift")
            .range(0, 1e12)
            .unit("Hz")
            .default(0),
    )
    .param(sample_rate().default(1))
    .param(Seed::param())
    .stream(Fading::new);
    vec![fading]
}

struct Path {
    delay: usize,
    amplitude: f32,
    /// Each ray's gain, and its Doppler shift in turns a sample.
    rays: Vec<(Complex32, f64)>,
}

impl Path {
    fn gain(&self, time: u64) -> Complex32 {
        self.rays
            .iter()
            .map(|(gain, shift)| gain * cis_turns((shift * time as f64).fract() as f32))
            .sum()
    }
}

struct Fading {
    paths: Vec<Path>,
    longest: usize,
    rician_k: f32,
    doppler: f64,
    seed: Seed,
    sent: u64,
    padded: Vec<Complex32>,
}

impl Fading {
    fn new(config: &Config) -> Result<Self, Error> {
        let (powers, delays): (Vec<f64>, Vec<usize>) =
            (non_empty(config, "powers_db")?, config.get("delays")?);
        if delays.len() != powers.len() || powers.len() > 256 {
            return Err(config.invalid(
                "delays",
                format!("give one for each of the {} paths, up to 256", powers.len()),
            ));
        }
        let total: f64 = powers.iter().copied().map(from_decibels).sum();
        let path = |(&delay, level): (&usize, f64)| Path {
            delay,
            amplitude: (from_decibels(level) / total).sqrt() as f32,
            rays: Vec::new(),
        };
        Ok(Self {
            paths: delays.iter().zip(powers).map(path).collect(),
            longest: delays.iter().copied().max().unwrap_or(0),
            rician_k: config.get("rician_k")?,
            doppler: config.get::<f64>("doppler_hz")? / config.get::<f64>("sample_rate")?,
            seed: Seed::of_block(config)?,
            sent: 0,
            padded: Vec::new(),
        })
    }
}

impl StreamStage for Fading {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let mut random = self.seed.generator(frame.id());
        let earlier: Vec<Complex32> = frame.get("paths").unwrap_or_else(|| vec![Complex32::ONE]);
        let mut together = vec![Complex32::ZERO; earlier.len() + self.longest];
        for (index, path) in self.paths.iter_mut().enumerate() {
            let steady = if index == 0 { self.rician_k / (1.0 + self.rician_k) } else { 0.0 };
            let each = path.amplitude * ((1.0 - steady) / RAYS as f32).sqrt();
            path.rays = (0..RAYS)
                .map(|_| {
                    (
                        gaussian(&mut random) * each,
                        self.doppler * (TAU * random.random::<f64>()).cos(),
                    )
                })
                .collect();
            path.rays.push((cis_turns(random.random()) * path.amplitude * steady.sqrt(), 0.0));
            together[path.delay..]
                .iter_mut()
                .zip(&earlier)
                .for_each(|(sum, gain)| *sum += gain * path.gain(0));
        }
        frame.set("paths", Value::Samples(together.into()));
        self.sent = 0;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let end = input.end() + if input.ended() { self.longest as u64 } else { 0 };
        let (step, first, output) =
            ((LARGEST_STEP / self.doppler).clamp(1.0, 65_536.0) as u64, self.sent, output.items());
        self.padded.clear();
        input.copy_padded(
            first as i64 - self.longest as i64,
            self.longest + (end - first) as usize,
            &mut self.padded,
        );
        while self.sent < end {
            let (from, done) = (self.sent / step * step, output.len());
            output.resize(done + ((from + step).min(end) - self.sent) as usize, Complex32::ZERO);
            for path in &self.paths {
                let (gain, samples) = (
                    path.gain(from),
                    &self.padded[(self.sent - first) as usize + self.longest - path.delay..],
                );
                let change = (path.gain(from + step) - gain) / step as f32;
                for ((sum, sample), since) in
                    output[done..].iter_mut().zip(samples).zip((self.sent - from) as i32..)
                {
                    *sum += sample * (gain + change * since as f32);
                }
            }
            self.sent += (output.len() - done) as u64;
        }
        input.release_before(self.sent.saturating_sub(self.longest as u64));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn realisations(params: &str, input: &[Complex32]) -> Vec<Vec<Complex32>> {
        let frames = (0..8000).map(|id| (Frame::new(id), input.to_vec())).collect();
        run_frames::<Samples, Samples>(&format!("fading {params}"), frames)
            .0
            .into_iter()
            .map(|(_, samples)| samples)
            .collect()
    }

    fn mean(frames: &[Vec<Complex32>], of: impl Fn(&[Complex32]) -> f32) -> f32 {
        frames.iter().map(|frame| of(frame)).sum::<f32>() / frames.len() as f32
    }

    #[test]
    fn powers_follow_the_profile_and_the_distributions() {
        let frames = realisations(
            "powers_db = [0, -4.771], delays = [0, 2], rician_k = 3",
            &[Complex32::ONE],
        );
        assert!(
            (mean(&frames, |paths| paths[0].norm_sqr()) - 0.75).abs() < 0.02
                && (mean(&frames, |paths| paths[2].norm_sqr()) - 0.25).abs() < 0.01
        );
        // Rayleigh is 10 dB down 1 - exp(-0.1) of the time, and Rice has the fourth moment (2 + 4K + K^2) / (1 + K)^2.
        assert!(
            (mean(&frames, |paths| f32::from(paths[2].norm_sqr() < 0.025)) - 0.0952).abs() < 0.01
        );
        assert!(
            (mean(&frames, |paths| (paths[0].norm_sqr() / 0.75).powi(2)) - 23.0 / 16.0).abs()
                < 0.07
        );
    }

    #[test]
    fn the_autocorrelation_is_the_bessel_function() {
        let frames = realisations("doppler_hz = 1, sample_rate = 100", &[Complex32::ONE; 62]);
        // J0(2 pi x 0.16), and at 0.38 and 0.61 its first zero and its minimum.
        for (lag, bessel) in [(16, 0.763), (38, 0.009), (61, -0.403)] {
            assert!(
                (mean(&frames, |gains| (gains[lag] * gains[0].conj()).re) - bessel).abs() < 0.04
            );
        }
        run_stream("fading powers_db = [0, 0], delays = [0, 3], doppler_hz = 1e-4", &noise(500, 1));
    }
}
