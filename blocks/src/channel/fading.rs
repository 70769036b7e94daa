//! Rayleigh and Rician fading with a Doppler spectrum for each path.
//!
//! Each path is a sum of equally strong rays whose shifts are spread evenly over its spectrum, so
//! over time every realisation has its stated power and autocorrelation. The rays' phases
//! are random, but add up to a Gaussian gain at the start, so the ensemble is exactly Rayleigh there,
//! whatever the Doppler shift. Each frame meets a channel of its own, but on an air with a clock
//! each pair of nodes keeps its rays.

use std::collections::HashMap;
use std::f64::consts::TAU;

use rand::RngExt;

use super::antennas::{Antennas, MOST_ANTENNAS, colouring};
use super::doppler::Spectrum;
use super::moment::{self, Moment};
use super::paths::{Paths, Ray, on_samples};
use super::profile::{Path, Profile};
use crate::dsp::matrix::Matrix;
use crate::dsp::{cis_turns, vectorised};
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
    .also_called(&["rayleigh", "rician", "jakes", "doppler"])
    .keeps_sample_rate()
    .reads([field::PATHS, field::RAYS, field::ARRIVAL].into_iter().chain(moment::FIELDS))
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
    .param(Param::number("seconds", "The same in seconds, in place of `delays`; they may lie between samples").range(0, 1e9).unit("s").list().default([0; 0]))
    .param(Param::text("model", "A built-in channel model, such as tgn-d, or a file like it, in place of the powers and delays").default(""))
    .param(Param::number("delay_spread", "For a model that is scaled to one; 0 for the model's own").range(0, 1).unit("s").default(0))
    .param(
        Param::number("rician_k", "The first path's steady power over its fading power; -1 for the model's, or else 0")
            .range(-1, 1e9)
            .default(-1),
    )
    .param(
        Param::number("doppler_hz", "The largest Doppler shift; -1 for the model's, or else 0")
            .range(-1, 1e12)
            .unit("Hz")
            .default(-1),
    )
    .params(Antennas::params())
    .param(Param::number("spacing", "Of the antennas along a line, for a model with clusters").range(0, 1000).unit("wavelengths").default(0.5))
    .param(sample_rate().default(1))
    .param(Seed::param())
    .stream(Fading::new);
    vec![fading]
}

/// A whole delay, and the paths that it takes a share of.
struct Tap {
    delay: usize,
    shares: Vec<(usize, f32)>,
}

vectorised! {
    fn gain_at(rays: &[Ray], time: f64) -> Complex32 {
        rays.iter().map(|ray| ray.gain_at(time)).sum()
    }
}

vectorised! {
    /// The gain has changed `since` times at the first sample, and does so with each.
    fn add_tap(samples: &[Complex32], gain: Complex32, change: Complex32, since: i32, sums: &mut [Complex32]) {
        for (place, (sum, sample)) in sums.iter_mut().zip(samples).enumerate() {
            *sum += sample * (gain + change * since.wrapping_add(place as i32) as f32);
        }
    }
}

/// Rays of unit power in all, whose sum at time 0 is `start`.
fn scatter(start: Complex32, path: &Path, random: &mut Generator) -> [(Complex32, f64); RAYS] {
    // An offset of 0 or a half would give pairs of rays one shift, and their sum a random power.
    let offset = random.random_range(0.125..0.375) + 0.5 * f64::from(random.random::<bool>());
    // On the classical spectrum's circle, one offset for both halves would give pairs of rays opposite
    // shifts, and I and Q unequal powers.
    let opposite = match path.spectrum {
        Spectrum::Classical if offset % 0.5 < 0.25 => offset + 0.125,
        Spectrum::Classical => offset - 0.125,
        _ => offset,
    };
    let mut rays: [_; RAYS] = std::array::from_fn(|index| {
        let offset = if index < RAYS / 2 { offset } else { opposite };
        let shift = path.spectrum.shift((index as f64 + offset) / RAYS as f64);
        (cis_turns(random.random()) / (RAYS as f32).sqrt(), path.doppler * shift)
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
    profile: Profile,
    taps: Vec<Tap>,
    antennas: Antennas,
    spacing: f64,
    /// Of each path at both ends, for the latest numbers of antennas.
    colourings: Vec<[Matrix; 2]>,
    /// Of each path, in the frame at hand.
    rays: Vec<Vec<Ray>>,
    /// The same at time 0 of an air, for each realisation and pair of antennas.
    lasting: HashMap<(u64, [usize; 2]), Vec<Vec<Ray>>>,
    sample_rate: f64,
    longest: usize,
    /// Samples between two points at which the gains are worked out.
    step: u64,
    seed: Seed,
    sent: u64,
    padded: Vec<Complex32>,
}

impl Fading {
    fn new(config: &Config) -> Result<Self, Error> {
        let profile = Profile::new(config)?;
        let delays: Vec<f64> = profile.paths.iter().map(|path| path.delay).collect();
        let mut taps = std::collections::BTreeMap::<usize, Vec<_>>::new();
        for (path, spread) in on_samples(&delays).into_iter().enumerate() {
            spread
                .into_iter()
                .for_each(|(delay, share)| taps.entry(delay).or_default().push((path, share)));
        }
        config.holds(2 * taps.keys().copied().max().unwrap_or(0));
        let shifts = profile.paths.iter().map(|path| path.doppler.abs() * path.spectrum.reach());
        Ok(Self {
            longest: taps.keys().copied().max().unwrap_or(0),
            taps: taps.into_iter().map(|(delay, shares)| Tap { delay, shares }).collect(),
            step: (LARGEST_STEP / shifts.fold(profile.steady_shift.abs(), f64::max))
                .clamp(1.0, 65_536.0) as u64,
            rays: Vec::new(),
            lasting: HashMap::new(),
            sample_rate: config.get("sample_rate")?,
            antennas: Antennas::new(config)?,
            spacing: config.get("spacing")?,
            colourings: Vec::new(),
            seed: Seed::of_block(config)?,
            sent: 0,
            padded: Vec::new(),
            profile,
        })
    }

    /// The rays of each path, which are independent of any other frame's or lane's.
    fn draw(&self, id: u64, lane: usize) -> Vec<Vec<Ray>> {
        let mut random = self.seed.of_lane_number(lane).generator(id);
        // Drawn first, so that a frame starts in the same channel at every Doppler shift.
        let Profile { paths, rician_k, steady_shift } = &self.profile;
        let starts: Vec<_> = paths.iter().map(|_| gaussian(&mut random)).collect();
        let line_of_sight = cis_turns(random.random());
        let mut of_paths = Vec::new();
        for (index, (path, start)) in paths.iter().zip(starts).enumerate() {
            let steady = if index == 0 { rician_k / (1.0 + rician_k) } else { 0.0 };
            let amplitude = path.power.sqrt() as f32;
            let fading = amplitude * (1.0 - steady).sqrt();
            let mut rays = vec![Ray {
                delay: 0,
                gain: line_of_sight * amplitude * steady.sqrt(),
                shift: *steady_shift,
            }];
            if path.doppler == 0.0 {
                rays.push(Ray::steady(0, start * fading));
            } else {
                let scattered = scatter(start, path, &mut random);
                rays.extend(scattered.map(|(gain, shift)| Ray {
                    delay: 0,
                    gain: gain * fading,
                    shift,
                }));
            }
            rays.retain(|ray| ray.gain != Complex32::ZERO);
            of_paths.push(rays);
        }
        of_paths
    }

    /// The same by the Kronecker model: this lane's share of the independent draws of all.
    fn draw_correlated(
        &mut self,
        id: u64,
        [(rx, to), (tx, from)]: [(usize, usize); 2],
        lanes_in_a_row: usize,
    ) -> Vec<Vec<Ray>> {
        if self.colourings.first().is_none_or(|[at_rx, at_tx]| (at_rx.side, at_tx.side) != (rx, tx))
        {
            let both = |path: &Path| {
                [(0, rx), (1, tx)]
                    .map(|(end, count)| colouring(&path.clusters, end, count, self.spacing))
            };
            self.colourings = self.profile.paths.iter().map(both).collect();
        }
        let mut mixed: Vec<Vec<Ray>> = vec![Vec::new(); self.colourings.len()];
        for (a, b) in (0..=to).flat_map(|a| (0..=from).map(move |b| (a, b))) {
            for (path, mut rays) in self.draw(id, a * lanes_in_a_row + b).into_iter().enumerate() {
                let (all, [at_rx, at_tx]) = (&mut mixed[path], &self.colourings[path]);
                let share = at_rx[(to, a)] * at_tx[(from, b)];
                let share = Complex32::new(share.re as f32, share.im as f32);
                // A line of sight is one ray, which all antennas have alike.
                let steady = usize::from(path == 0 && self.profile.rician_k > 0.0).min(rays.len());
                all.extend(rays.drain(..steady).filter(|_| (a, b) == (0, 0)));
                all.extend(rays.into_iter().map(|ray| Ray { gain: ray.gain * share, ..ray }));
            }
        }
        for rays in mixed.iter_mut().filter(|rays| rays.iter().all(|ray| ray.shift == 0.0)) {
            *rays = vec![Ray::steady(0, rays.iter().map(|ray| ray.gain).sum())];
        }
        mixed
    }

    fn tap_gains(&self, time: u64) -> Vec<Complex32> {
        let gains: Vec<_> = self.rays.iter().map(|rays| gain_at(rays, time as f64)).collect();
        let of_tap = |tap: &Tap| tap.shares.iter().map(|&(path, share)| gains[path] * share).sum();
        self.taps.iter().map(of_tap).collect()
    }

    /// What two antennas of an air have between them must not depend on the direction, or on how many
    /// others there are.
    fn draw_at(
        &mut self,
        moment: Moment,
        mut antennas: [(usize, usize); 2],
        are_correlated: bool,
    ) -> Vec<Vec<Ray>> {
        const LANES_IN_A_ROW: usize = 256;
        antennas.rotate_left(usize::from(moment.is_reversed));
        let key @ (id, [to, from]) = (moment.realisation, antennas.map(|(_, own)| own));
        if !self.lasting.contains_key(&key) {
            let rays = match are_correlated {
                true => self.draw_correlated(id, antennas, LANES_IN_A_ROW),
                false => self.draw(id, to * LANES_IN_A_ROW + from),
            };
            self.lasting.insert(key, rays);
        }
        let since = |rays: &Vec<Ray>| Paths(rays.clone()).since(moment.time, Complex32::ONE).0;
        self.lasting[&key].iter().map(since).collect()
    }
}

impl StreamStage for Fading {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        let antennas = self.antennas.get(frame)?;
        let has_clusters = self.profile.paths.iter().any(|path| !path.clusters.is_empty());
        let ([(rx, _), (tx, _)], moment) = (antennas, Moment::of(frame, self.sample_rate));
        self.rays = match moment {
            _ if has_clusters && rx.max(tx) > MOST_ANTENNAS => {
                return Err(Error::new(format!(
                    "a model with clusters takes up to {MOST_ANTENNAS} antennas at each end"
                ))
                .into());
            }
            Some(moment) => self.draw_at(moment, antennas, has_clusters),
            None if has_clusters && rx * tx > 1 => self.draw_correlated(frame.id(), antennas, tx),
            None => self.draw(frame.id(), frame.lane()),
        };
        self.sent = 0;
        // Only the ideal receiver follows each ray, and an air has none.
        if moment.is_some() {
            let taps = self.taps.iter().zip(self.tap_gains(0));
            Paths::add(
                frame,
                &taps.map(|(tap, gain)| Ray::steady(tap.delay, gain)).collect::<Vec<_>>(),
            );
            return Ok(());
        }
        let mut rays = Paths(Vec::new());
        for &Tap { delay, ref shares } in &self.taps {
            for &(path, share) in shares {
                rays.0.extend(self.rays[path].iter().map(|ray| Ray {
                    delay,
                    gain: ray.gain * share,
                    ..*ray
                }));
            }
        }
        Paths::add(frame, &rays.since(frame.get("arrival").unwrap_or(0.0), Complex32::ONE).0);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let end = input.end() + if input.ended() { self.longest as u64 } else { 0 };
        let (step, first, output) = (self.step, self.sent, output.items());
        self.padded.clear();
        input.copy_padded(
            first as i64 - self.longest as i64,
            self.longest + (end - first) as usize,
            &mut self.padded,
        );
        let mut at_start = self.tap_gains(self.sent / step * step);
        while self.sent < end {
            let (from, done) = (self.sent / step * step, output.len());
            output.resize(done + ((from + step).min(end) - self.sent) as usize, Complex32::ZERO);
            let at_end = self.tap_gains(from + step);
            for (tap, (gain, last)) in self.taps.iter().zip(at_start.iter().zip(&at_end)) {
                let samples =
                    &self.padded[(self.sent - first) as usize + self.longest - tap.delay..];
                let change = (last - gain) / step as f32;
                add_tap(samples, *gain, change, (self.sent - from) as i32, &mut output[done..]);
            }
            at_start = at_end;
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

    #[test]
    fn within_one_run_i_and_q_are_equally_strong_and_uncorrelated() {
        for seed in 1..6 {
            let fading = format!("fading doppler_hz = 100, sample_rate = 1e4, seed = {seed}");
            let gains = run::<Samples, Samples>(&fading, &vec![Complex32::ONE; 400_000]);
            let square =
                gains.iter().map(|gain| gain * gain).sum::<Complex32>() / gains.len() as f32;
            assert!(square.norm() < 0.02, "{square}");
        }
    }
}
