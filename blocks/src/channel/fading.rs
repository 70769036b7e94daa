//! Rayleigh and Rician fading with Clarke's Doppler spectrum.
//!
//! Each path is a sum of equally strong rays from directions evenly spread around the receiver, so
//! over time every realisation has its stated power and J0 as its autocorrelation. The rays' phases
//! are random, but add up to a Gaussian gain at the start, so the ensemble is exactly Rayleigh there,
//! whatever the Doppler shift. Each frame meets a channel of its own.

use std::f64::consts::TAU;

use rand::RngExt;

use super::paths::{Paths, Ray};
use crate::dsp::{cis_turns, from_decibels, vectorised};
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};

/// The autocorrelation follows J0 for about `RAYS / 2 pi` periods of the Doppler shift.
const RAYS: usize = 64;
/// The most that a ray may turn, in turns, between two points at which the gains are worked out.
const LARGEST_STEP: f64 = 0.005;

pub fn block_types() -> Vec<BlockType> {
    let fading = BlockType::new(
        "fading",
        "Rayleigh or Rician paths with Doppler; sets `paths` to their gains at the frame's start",
    )
    .reads([field::PATHS, field::RAYS, field::ARRIVAL])
    .sets([field::PATHS, field::RAYS])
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
    rays: Vec<Ray>,
}

vectorised! {
    fn gain_at(rays: &[Ray], time: f64) -> Complex32 {
        rays.iter().map(|ray| ray.gain_at(time)).sum()
    }
}

/// Rays of unit power in all, whose sum at time 0 is `start`.
fn scatter(start: Complex32, doppler: f64, random: &mut Generator) -> [(Complex32, f64); RAYS] {
    // An offset of 0 or a half would give pairs of rays one shift, and their sum a random power.
    let offset = random.random_range(0.125..0.375) + 0.5 * f64::from(random.random::<bool>());
    let mut rays: [_; RAYS] = std::array::from_fn(|index| {
        let direction = TAU * (index as f64 + offset) / RAYS as f64;
        (cis_turns(random.random()) / (RAYS as f32).sqrt(), doppler * direction.cos())
    });
    // Each round turns every ray a little towards what is missing from the sum.
    for _ in 0..64 {
        let missing = start - rays.iter().map(|(gain, _)| gain).sum::<Complex32>();
        if missing.norm() < 1e-5 {
            break;
        }
        for (gain, _) in &mut rays {
            *gain *= cis_turns(1.5 * (gain.conj() * missing).im / TAU as f32);
        }
    }
    rays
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
        let mut random = self.seed.of_lane(frame).generator(frame.id());
        // Drawn first, so that a frame starts in the same channel at every Doppler shift.
        let starts: Vec<_> = self.paths.iter().map(|_| gaussian(&mut random)).collect();
        let line_of_sight = cis_turns(random.random());
        for (index, (path, start)) in self.paths.iter_mut().zip(starts).enumerate() {
            let steady = if index == 0 { self.rician_k / (1.0 + self.rician_k) } else { 0.0 };
            let (delay, fading) = (path.delay, path.amplitude * (1.0 - steady).sqrt());
            path.rays = vec![Ray::steady(delay, line_of_sight * path.amplitude * steady.sqrt())];
            if self.doppler == 0.0 {
                path.rays[0].gain += start * fading;
            } else {
                let rays = scatter(start, self.doppler, &mut random);
                path.rays.extend(rays.map(|(gain, shift)| Ray {
                    delay,
                    gain: gain * fading,
                    shift,
                }));
            }
        }
        let rays = Paths(self.paths.iter().flat_map(|path| &path.rays).copied().collect());
        Paths::add(frame, &rays.since(frame.get("arrival").unwrap_or(0.0), Complex32::ONE).0);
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
                    gain_at(&path.rays, from as f64),
                    &self.padded[(self.sent - first) as usize + self.longest - path.delay..],
                );
                let change = (gain_at(&path.rays, (from + step) as f64) - gain) / step as f32;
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

    #[test]
    fn each_realisation_has_unit_power_and_the_bessel_function_over_time() {
        for seed in 0..8 {
            let block = format!("fading doppler_hz = 1, sample_rate = 100, seed = {seed}");
            let gains = run::<Samples, Samples>(&block, &vec![Complex32::ONE; 400_000]);
            assert!((power(&gains) - 1.0).abs() < 0.03, "seed {seed}: {}", power(&gains));
            for (lag, bessel) in [(16, 0.763), (38, 0.009), (61, -0.403), (112, 0.300)] {
                let found = crate::dsp::correlate(&gains[lag..], &gains[..gains.len() - lag])
                    / gains.len() as f32;
                assert!((found - bessel).norm() < 0.04, "seed {seed}, lag {lag}: {found}");
            }
        }
    }
}
