//! The channel and the noise, from the training symbols at a frame's start.

use std::sync::Arc;

use rustfft::FftDirection;

use super::smoother::Smoother;
use super::tones::Tones;
use crate::dsp::transform::Transform;
use crate::dsp::vector::on_vectors;
use crate::dsp::{self, Recycler, cis_turns, vectorised};
use crate::prelude::*;
use crate::sync::floor::set_snr;

/// The spreads that smoothers are designed for, either side of the middle, in guard intervals.
const REACHES: [f64; 7] = [1.0 / 64.0, 1.0 / 16.0, 0.125, 0.25, 0.4, 0.6, 1.0];
/// The levels of noise that they are designed for, from the signal's own down in steps of 6 dB.
const NOISE_CLASSES: usize = 10;
/// Across more unused tones, a straight line is no better than nothing.
const WIDEST_GAP: i32 = 3;

pub fn block_types() -> Vec<BlockType> {
    let estimator = |name: &str, how: &str, smoothed: bool| {
        BlockType::new(name, &format!("Estimates the channel {how} and drops the training; sets `channel`, `noise`, `snr_db` and `advance`")).reads([field::EARLIER_NOISE, field::FLOOR_SNR_DB]).sets([field::TONE_CHANNEL, field::NOISE, field::SNR_DB, field::ADVANCE])
            .alternative_to("estimator").params(Estimator::params())
            .params(smoothed.then(smooth))
            .params(smoothed.then(|| Param::flag("refine", "Sets `refinable` where it smooths")))
            .sets(smoothed.then_some(field::REFINABLE))
            .stage(move |config: &Config| {
                let smooths = smoothed && config.get("smooth")?;
                Ok(Estimator { is_refinable: smooths && config.get("refine")?, ..Estimator::new(config, smooths)? })
            })
    };
    vec![
        estimator("estimator", "smoothed as far as its echoes allow,", true)
            .also_called(&["channel_estimator"]),
        estimator("estimator_ls", "tone by tone, by least squares,", false),
    ]
}

pub fn smooth() -> Param {
    Param::flag("smooth", "Turn it off where the transmitter may steer each tone differently")
        .default(true)
}

pub fn reach() -> Param {
    Param::integer(
        "reach",
        "How far echoes are looked for, to each side of the frame's timing; `guard` if left out",
    )
    .range(1, 1 << 15)
    .unit("samples")
    .optional()
}

pub fn earlier_tones() -> Param {
    Param::integer(
        "earlier_tones",
        "The tones in use where an earlier `noise` was measured, if those were others",
    )
    .range(1, 1 << 16)
    .optional()
}

pub fn noise_tones() -> Param {
    Param::number(
        "noise_tones",
        "The bandwidth that `snr_db` counts noise in; that of the tones if left out",
    )
    .range(1, 1 << 16)
    .unit("tones")
    .optional()
}

pub struct Estimator {
    tones: Tones,
    /// The places of the tones that the training uses, and of those that it leaves empty.
    trained: Vec<usize>,
    empty: Vec<usize>,
    /// One over the training value at each trained tone.
    inverse_training: Vec<Complex32>,
    repeats: usize,
    guard: usize,
    reach: usize,
    noise_tones: f32,
    /// The DFT scales by the tones in use, and so does the noise on one.
    earlier_noise_gain: f32,
    smoothed: bool,
    is_refinable: bool,
    smoothers: [[Option<Arc<Smoother>>; REACHES.len()]; NOISE_CLASSES],
    /// For each trained tone, its bin and its weight in a Hann window across the band.
    taper: Vec<(usize, f32)>,
    taper_energy: f32,
    /// For each tone that is left out about DC: its bin, the tone below the gap, and the weights of that and the next.
    gaps: Vec<(usize, usize, [f32; 2])>,
    to_delays: Transform,
    /// Of each delay that is looked at, and one more at either end.
    powers: Vec<f32>,
    channels: Recycler<Complex32>,
    raw: Vec<Complex32>,
    turns: Vec<Complex32>,
    scratch: Vec<Complex32>,
    channel: Vec<Complex32>,
}

vectorised! {
    fn turns_of(tones: &[i32], turns_per_tone: f32, turns: &mut [Complex32]) {
        for (turn, tone) in turns.iter_mut().zip(tones) {
            *turn = cis_turns(*tone as f32 * turns_per_tone);
        }
    }

    /// The mean of whole symbols, and the squared distances of all from that.
    fn average(symbols: &[Complex32], mean: &mut [Complex32]) -> f32 {
        let (first, later) = symbols.split_at(mean.len());
        let repeats = (symbols.len() / mean.len()) as f32;
        mean.copy_from_slice(first);
        if later.is_empty() {
            return 0.0;
        }
        for symbol in later.chunks_exact(mean.len()) {
            dsp::parts_mut(mean).iter_mut().zip(dsp::parts(symbol)).for_each(|(sum, part)| *sum += part);
        }
        dsp::parts_mut(mean).iter_mut().for_each(|sum| *sum /= repeats);
        symbols.chunks_exact(mean.len()).map(|symbol| squared_distance(symbol, mean)).sum()
    }

    fn powers_of(values: &[Complex32], powers: &mut [f32]) {
        for (power, value) in powers.iter_mut().zip(values) {
            *power = value.norm_sqr();
        }
    }

    fn highest(powers: &[f32]) -> f32 {
        dsp::peak(powers).1
    }
}

on_vectors! {
    fn squared_distance(a: &[Complex32], b: &[Complex32]) -> f32 {
        let ((a, last_a), (b, last_b), mut sums) = (a.as_chunks(), b.as_chunks(), V::all(0.0));
        for (a, b) in a.iter().zip(b) {
            let difference = V::of(*a) + V::of(*b) * V::all(-1.0);
            sums = sums + difference * difference;
        }
        let [sum, ..] = V::totals([sums; 4]).samples();
        last_a.iter().zip(last_b).fold(sum.re + sum.im, |sum, (a, b)| sum + (a - b).norm_sqr())
    }
}

impl Estimator {
    pub fn params() -> impl Iterator<Item = Param> {
        Tones::params().into_iter().chain([
            Param::complex(
                "training",
                "The tones of the training symbol; zeros are filled in from their neighbours",
            )
            .list(),
            Param::integer("repeats", "Training symbols at the start").range(1, 64).default(1),
            Param::integer("guard", "The data symbols' prefix, within which echoes are expected")
                .range(1, 1 << 15)
                .unit("samples"),
            noise_tones(),
            earlier_tones(),
            reach(),
        ])
    }

    pub fn new(config: &Config, smoothed: bool) -> Result<Self, Error> {
        let training = Tones::new(config)?.symbols(config, "training")?;
        Self::with_training(config, &training, config.get("repeats")?, smoothed)
    }

    pub fn with_training(
        config: &Config,
        training: &[Complex32],
        repeats: usize,
        smoothed: bool,
    ) -> Result<Self, Error> {
        let tones = Tones::new(config)?;
        let (trained, empty): (Vec<usize>, Vec<usize>) =
            (0..tones.count()).partition(|&place| training[place].norm() > 1e-6);
        if trained.len() < 2 || training.len() != tones.count() {
            return Err(config.invalid(
                "training",
                "give one symbol, with at least two tones that are not zero",
            ));
        }
        let (bins, lowest) = (tones.bins(), tones.numbers[0]);
        let width = (tones.numbers[tones.count() - 1] - lowest + 2) as f32;
        let hann = |place: usize| {
            (std::f32::consts::PI * (tones.numbers[place] - lowest + 1) as f32 / width)
                .sin()
                .powi(2)
        };
        let mut gaps = Vec::new();
        for (below, pair) in tones.numbers.windows(2).enumerate().filter(|_| empty.is_empty()) {
            let step = pair[1] - pair[0];
            for missing in (1..step).filter(|_| step <= WIDEST_GAP + 1) {
                let share = missing as f32 / step as f32;
                let bin = (pair[0] + missing).rem_euclid(tones.size as i32) as usize;
                gaps.push((bin, below, [hann(below) * (1.0 - share), hann(below + 1) * share]));
            }
        }
        Ok(Self {
            gaps,
            inverse_training: trained.iter().map(|&place| training[place].inv()).collect(),
            taper: trained.iter().map(|&place| (bins[place], hann(place))).collect(),
            repeats,
            earlier_noise_gain: config
                .optional("earlier_tones")?
                .map_or(1.0, |earlier: f32| tones.count() as f32 / earlier),
            guard: config.get::<usize>("guard")?.min(tones.size / 2),
            reach: config
                .optional::<usize>("reach")?
                .unwrap_or(config.get("guard")?)
                .min(tones.size / 2),
            noise_tones: config.optional("noise_tones")?.unwrap_or(tones.count() as f32),
            to_delays: Transform::new(tones.size, FftDirection::Inverse),
            smoothers: Default::default(),
            is_refinable: false,
            taper_energy: trained.iter().map(|&place| hann(place).powi(2)).sum(),
            powers: Vec::new(),
            channels: Recycler::default(),
            raw: Vec::new(),
            turns: Vec::new(),
            scratch: Vec::new(),
            channel: Vec::new(),
            tones,
            trained,
            empty,
            smoothed,
        })
    }

    /// Fills `raw` with the least-squares estimates, and returns the noise on a tone if the repeats
    /// or the empty tones show it.
    fn measure(&mut self, training: &[Complex32]) -> Option<f32> {
        self.scratch.resize(self.tones.count(), Complex32::ZERO);
        let mut squares = average(training, &mut self.scratch);
        let repeats = (training.len() / self.tones.count()) as f32;
        squares +=
            repeats * self.empty.iter().map(|place| self.scratch[*place].norm_sqr()).sum::<f32>();
        if !self.empty.is_empty() {
            (0..self.trained.len())
                .for_each(|index| self.scratch[index] = self.scratch[self.trained[index]]);
        }
        self.raw.resize(self.trained.len(), Complex32::ZERO);
        dsp::multiply(&self.scratch, &self.inverse_training, &mut self.raw);
        let freedom = training.len() - self.trained.len();
        (freedom >= 8).then(|| squares / freedom as f32)
    }

    /// The delays of the first and the last path that stand out, in samples.
    fn echoes(&mut self, raw_noise: f32) -> (f32, f32) {
        self.scratch.clear();
        self.scratch.resize(self.tones.size, Complex32::ZERO);
        self.taper
            .iter()
            .zip(&self.raw)
            .for_each(|(&(bin, weight), raw)| self.scratch[bin] = raw * weight);
        // A gap would raise all delays alike, and among many paths as high as one of them.
        for &(bin, below, [lower, upper]) in &self.gaps {
            self.scratch[bin] = self.raw[below] * lower + self.raw[below + 1] * upper;
        }
        self.to_delays.run(&mut self.scratch);
        self.powers.resize(2 * self.reach + 3, 0.0);
        let (early, late) = self.powers.split_at_mut(self.reach + 1);
        // A DFT of two points has no delay of 2 but that of 0.
        late[late.len() - 1] = self.scratch[0].norm_sqr();
        powers_of(&self.scratch[self.tones.size - early.len()..], early);
        powers_of(&self.scratch, late);
        let strongest = highest(&self.powers[1..=2 * self.reach + 1]);
        let least = (0.01 * strongest).max(10.0 * (raw_noise * self.taper_energy));
        let strong = (1..=2 * self.reach + 1).filter(|place| self.powers[*place] >= least);
        let mut paths = strong.filter_map(|place| {
            let [before, peak, after] = [place - 1, place, place + 1].map(|at| self.powers[at]);
            let delay = place as f32 - (self.reach + 1) as f32;
            (peak >= before && peak > after)
                .then(|| delay + dsp::peak_offset(before.sqrt(), peak.sqrt(), after.sqrt()))
        });
        let first = paths.next().unwrap_or(0.0);
        (first, paths.next_back().unwrap_or(first))
    }

    /// Picks the smoother with the least expected error, by Stein's unbiased estimate of it.
    fn smooth(&mut self, half_spread: f32, raw_noise: f32, signal: f32) {
        let noise_class =
            (raw_noise / signal).log(4.0).round().clamp(1.0 - NOISE_CLASSES as f32, 0.0) as i32;
        let mut least_risk = f32::INFINITY;
        for (index, share) in REACHES.into_iter().enumerate() {
            let reach = share * self.guard as f64;
            if reach < 0.7 * f64::from(half_spread) && index + 1 < REACHES.len() {
                continue;
            }
            let design =
                || Smoother::new(&self.tones, &self.trained, reach, 4f64.powi(noise_class) / 2.0);
            let smoother = self.smoothers[noise_class.unsigned_abs() as usize][index]
                .get_or_insert_with(design);
            smoother.apply(&self.raw, &mut self.scratch);
            let misfit = if self.empty.is_empty() {
                squared_distance(&self.scratch, &self.raw)
            } else {
                let trained = self.trained.iter().zip(&self.raw);
                trained.map(|(place, raw)| (self.scratch[*place] - raw).norm_sqr()).sum()
            };
            let risk = misfit + 2.0 * raw_noise * smoother.trace;
            if risk < least_risk {
                least_risk = risk;
                std::mem::swap(&mut self.scratch, &mut self.channel);
            } else if misfit < raw_noise * self.raw.len() as f32
                && risk > least_risk + 4.0 * raw_noise
            {
                // What is left over is noise, and a wider smoother only lets more of it through.
                break;
            }
        }
        if least_risk == f32::INFINITY {
            self.interpolate();
        }
    }

    /// Straight lines between the training tones.
    fn interpolate(&mut self) {
        let estimate = |(place, tone): (usize, &i32)| {
            let upper = self
                .trained
                .partition_point(|&trained| trained < place)
                .clamp(1, self.trained.len() - 1);
            let [low, high] =
                [upper - 1, upper].map(|index| self.tones.numbers[self.trained[index]]);
            let share = ((tone - low) as f32 / (high - low) as f32).clamp(0.0, 1.0);
            self.raw[upper - 1] * (1.0 - share) + self.raw[upper] * share
        };
        self.channel.clear();
        self.channel.extend(self.tones.numbers.iter().enumerate().map(estimate));
    }

    /// Fills `channel` from `raw`, and returns the middle of its echoes.
    fn fit(&mut self, raw_noise: f32, signal: f32) -> f32 {
        let (first, last) = self.echoes(raw_noise);
        // Without their common delay the estimates change as slowly as they can across the tones.
        let (middle, size) = ((first + last) / 2.0, self.tones.size as f32);
        self.turns.resize(self.tones.count(), Complex32::ZERO);
        turns_of(&self.tones.numbers, middle / size, &mut self.turns);
        if self.empty.is_empty() {
            self.scratch.truncate(self.raw.len());
            dsp::multiply(&self.raw, &self.turns, &mut self.scratch);
            self.raw.copy_from_slice(&self.scratch);
        } else {
            self.raw
                .iter_mut()
                .zip(&self.trained)
                .for_each(|(raw, place)| *raw *= self.turns[*place]);
        }
        if self.smoothed {
            self.smooth((last - first) / 2.0, raw_noise, signal);
        } else {
            self.interpolate();
        }
        self.scratch.resize(self.channel.len(), Complex32::ZERO);
        dsp::multiply_conjugate(&self.channel, &self.turns, 1.0, &mut self.scratch);
        std::mem::swap(&mut self.scratch, &mut self.channel);
        middle
    }

    /// The channel from one training symbol with this much noise on each tone.
    pub fn channel_of(&mut self, symbol: &[Complex32], noise: f32) -> &[Complex32] {
        self.measure(symbol);
        let raw_noise = noise * dsp::energy(&self.inverse_training) / self.raw.len() as f32;
        let total = dsp::energy(&self.raw) / self.raw.len() as f32;
        self.fit(raw_noise, (total - raw_noise).max(0.01 * total));
        &self.channel
    }

    /// What an earlier block has measured on this lane, for these tones.
    pub fn earlier_noise(&self, frame: &Frame, lane: usize) -> Option<f32> {
        Some(frame.field_of_lane("noise", lane)?.to::<f32>().ok()? * self.earlier_noise_gain)
    }

    /// Sets `snr_db` from the ratio on one tone.
    pub fn set_snr(&self, frame: &mut Frame, on_tone: f32) {
        let snr = on_tone * self.tones.count() as f32 / self.noise_tones;
        set_snr(frame, snr.into(), self.tones.size as f64 / f64::from(self.noise_tones));
    }

    /// Sets the frame's fields, and returns what follows the training.
    pub fn estimate<'a>(
        &mut self,
        frame: &mut Frame,
        input: &'a [Complex32],
    ) -> Result<&'a [Complex32], Reject> {
        let (training, data) = input
            .split_at_checked(self.repeats * self.tones.count())
            .ok_or(Reject::new("too_short"))?;
        let noise = self.measure(training).or_else(|| self.earlier_noise(frame, 0));
        let total = dsp::energy(&self.raw) / self.raw.len() as f32;
        if noise.is_none() {
            frame.warn("its training is too short to show the noise, and no earlier block sets `noise`, so it assumes an SNR of 20 dB");
        }
        // No real receiver is cleaner than 60 dB, and a noise of zero would make the weights infinite.
        let noise = noise.unwrap_or(0.01 * total).max(1e-6 * total);
        let is_dead = !total.is_normal() || !noise.is_normal();
        if is_dead && !frame.is_one_of_several_lanes() {
            return Err(Reject::new("no_signal"));
        } else if is_dead {
            // The other antennas may still have the frame.
            self.channel.clear();
            self.channel.resize(self.tones.count(), Complex32::ZERO);
            frame.set("channel", Value::Samples(self.channels.share(&self.channel)));
            frame.set("noise", 1.0);
            frame.set("advance", self.guard / 2);
            self.set_snr(frame, 0.0);
            return Ok(data);
        }
        let raw_noise =
            noise * dsp::energy(&self.inverse_training) / (self.raw.len() * self.repeats) as f32;
        let signal = (total - raw_noise).max(0.01 * total);
        let middle = self.fit(raw_noise, signal);
        if self.is_refinable {
            frame.set("refinable", true);
        }
        frame.set("channel", Value::Samples(self.channels.share(&self.channel)));
        frame.set("noise", noise);
        self.set_snr(frame, signal / noise);
        let (guard, beyond) = (self.guard as f32, self.reach.saturating_sub(self.guard) as f32);
        frame.set("advance", (guard / 2.0 - middle).round().clamp(-beyond, guard + beyond) as i64);
        Ok(data)
    }
}

impl Stage for Estimator {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let data = self.estimate(frame, input)?;
        frame.pass_on(input.len() - data.len()..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    /// The error of the estimate in dB, and the frame, for training on every `spacing`th of 96 tones.
    fn estimate(block: &str, spacing: usize, paths: &[(f32, f32)], noise_db: f32) -> (f64, Frame) {
        let response = |tone: i32| {
            paths.iter().map(|(delay, gain)| cis_turns(-tone as f32 * delay / 128.0) * gain).sum()
        };
        let channel: Vec<Complex32> = (-48..48).map(response).collect();
        let noisy = noise(192, 1).into_iter().enumerate().map(|(index, noise)| {
            channel[index % 96] * f32::from(index % spacing == 0)
                + noise * 10f32.powf(noise_db / 20.0)
        });
        let block = format!(
            "{block} size = 128, tones = '= range(96) - 48', guard = 16, repeats = 2, training = '= 1 * (range(96) % {spacing} == 0)'"
        );
        let (frame, _) =
            run_frame::<Samples, Samples>(&block, Frame::new(0), &noisy.collect::<Vec<_>>());
        (error_db(&frame.get::<Vec<Complex32>>("channel").unwrap(), &channel), frame)
    }

    #[test]
    fn least_squares_halves_the_noise_and_smoothing_removes_most_of_the_rest() {
        let (plain, frame) = estimate("estimator_ls", 1, &[(0.3, 1.0)], -10.0);
        assert!((plain + 13.0).abs() < 1.0, "{plain}");
        assert!((frame.get::<f64>("snr_db").unwrap() - 10.0).abs() < 1.0);
        assert!(estimate("estimator", 1, &[(0.3, 1.0)], -10.0).0 < plain - 10.0);
    }

    #[test]
    fn echoes_survive_smoothing_and_move_the_window() {
        let (error, frame) = estimate("estimator", 2, &[(0.0, 1.0), (12.0, 0.5)], -40.0);
        assert!(error < -40.0, "{error}");
        assert_eq!(frame.get("advance"), Some(2));
        assert_eq!(
            estimate("estimator", 1, &[(-10.0, 0.4), (0.0, 1.0)], -30.0).1.get("advance"),
            Some(13)
        );
    }

    #[test]
    fn the_gap_at_dc_is_not_taken_for_echoes() {
        // Six equal paths add up at DC, and their middle is at 2.5 samples.
        let response =
            |tone: i32| (0..6).map(|delay| cis_turns((-tone * delay) as f32 / 64.0)).sum();
        let symbol: Vec<Complex32> = (-26..=26).filter(|tone| *tone != 0).map(response).collect();
        let block = "estimator size = 64, tones = '= concat(range(26) - 26, 1 + range(26))', guard = 16, repeats = 2, training = '= 1 + 0 * range(52)'";
        let (frame, _) = run_frame::<Samples, Samples>(block, Frame::new(0), &symbol.repeat(2));
        assert!(matches!(frame.get("advance"), Some(5 | 6)), "{frame:?}");
    }
}
