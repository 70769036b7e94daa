//! A single-carrier channel as a few paths, from the known symbols at a frame's start.
//!
//! Paths are added one at a time while each explains more than noise would, so a channel without
//! echoes costs almost no estimation noise.

use num_complex::Complex64;
use rustfft::FftDirection;

use super::floor::{measure_by_repetition, set_snr};
use super::reference::shape;
use crate::dsp::transform::Transform;
use crate::dsp::{self, Recycler, vectorised};
use crate::filter::fir::Pulse;
use crate::prelude::*;

/// How many times the noise a further path must explain.
const SIGNIFICANCE: f64 = 7.0;
/// The cost of a path's power, as a share of what it would explain alone. Neighbouring delays are so alike
/// that without it, long echoes at a high SNR are fitted by huge gains that cancel each other.
const RIDGE: f64 = 1e-4;
/// From this many delays on, two transforms are cheaper than a correlation for each.
const MANY_DELAYS: usize = 20;

pub fn block_types() -> Vec<BlockType> {
    let estimator = BlockType::new(
        "path_estimator",
        "Estimates the paths in a matched-filtered frame; sets `channel`, `noise` and `snr_db`",
    )
    .reads([field::KNOWN, field::FLOOR_SNR_DB])
    .sets([field::PATH_CHANNEL, field::NOISE, field::SNR_DB])
    .fields_by(|config, own| {
        if matches!(config.optional::<Value>("known"), Ok(None)) {
            own.needs.push(own.reads.remove(0));
        }
        Ok(())
    })
    .params(Pulse::params())
    .param(
        Param::complex(
            "known",
            "The points that the frame begins with; the frame's `known` if left out",
        )
        .list()
        .optional(),
    )
    .param(
        Param::integer(
            "skip",
            "Symbols at the start that are not relied on, as the power may still rise",
        )
        .range(0, 1 << 20)
        .default(0),
    )
    .param(
        Param::integer("reach", "How far paths may lie to each side of the strongest")
            .range(0, 64)
            .unit("symbols")
            .default(6),
    )
    .stage(|config: &Config| {
        let pulse = Pulse::new(config)?;
        let mut estimator = Estimator {
            step: pulse.samples_per_symbol,
            pulse: pulse.matched(),
            skip: config.get::<usize>("skip")? * pulse.samples_per_symbol,
            reach: config.get::<usize>("reach")? * pulse.samples_per_symbol,
            ..Estimator::default()
        };
        if let Some(known) = config.optional::<Vec<Complex32>>("known")? {
            estimator.learn(&known);
            estimator.is_fixed = true;
            estimator.repetition = repetition(&known).map(|symbols| symbols * estimator.step);
            estimator.all_delays = AllDelays::new(&estimator);
        }
        Ok(estimator)
    });
    vec![estimator]
}

/// The period that lasts longest from the start, and for how long.
fn repetition(known: &[Complex32]) -> [usize; 2] {
    let repeats = |period: usize| {
        known.iter().zip(&known[period..]).take_while(|(a, b)| (*a - *b).norm_sqr() < 1e-4).count()
    };
    let periods = (1..=(known.len() / 2).min(1024)).rev();
    periods
        .max_by_key(|period| repeats(*period))
        .map_or([0; 2], |period| [period, period + repeats(period)])
}

#[derive(Default)]
struct Estimator {
    pulse: Vec<f32>,
    step: usize,
    skip: usize,
    reach: usize,
    is_fixed: bool,
    /// The samples of the known symbols' period, and those at their start that have it.
    repetition: [usize; 2],
    waveform: Vec<Complex32>,
    /// For each delay, once needed, its waveform's correlation with that of every delay.
    overlaps: Vec<Vec<Complex64>>,
    /// Of each delay's waveform, once needed.
    energies: Vec<f64>,
    all_delays: Option<AllDelays>,
    fit: Fit,
    gains: Vec<Complex64>,
    channel: Vec<Complex32>,
    channels: Recycler<Complex32>,
}

/// Correlates with the waveform at every delay at once.
struct AllDelays {
    forward: Transform,
    /// The conjugate of the waveform's, with the scale of both transforms.
    spectrum: Vec<Complex32>,
    received: Vec<Complex32>,
    correlation: Vec<Complex32>,
}

impl AllDelays {
    fn new(estimator: &Estimator) -> Option<Self> {
        let (usable, reach) = (estimator.usable(), estimator.reach);
        if 2 * reach < MANY_DELAYS || usable.is_empty() {
            return None;
        }
        let mut spectrum = estimator.waveform[usable.start - reach..usable.end + reach].to_vec();
        let quick = |factor: usize| factor * spectrum.len().div_ceil(factor).next_power_of_two();
        let size = quick(1).min(quick(3)).min(quick(9));
        let mut forward = Transform::new(size, FftDirection::Forward);
        spectrum.resize(size, Complex32::ZERO);
        forward.run(&mut spectrum);
        spectrum.iter_mut().for_each(|bin| *bin = bin.conj() / size as f32);
        Some(Self { forward, correlation: spectrum.clone(), spectrum, received: Vec::new() })
    }

    /// By how far into the waveform `received` is laid, which a second forward transform counts upward.
    fn correlate(&mut self, received: &[Complex32]) -> &[Complex32] {
        self.received.clear();
        dsp::append(&mut self.received, received);
        self.received.resize(self.spectrum.len(), Complex32::ZERO);
        self.forward.run(&mut self.received);
        dsp::multiply(&self.received, &self.spectrum, &mut self.correlation);
        self.forward.run(&mut self.correlation);
        &self.correlation
    }
}

vectorised! {
    fn correlate(a: &[Complex32], b: &[Complex32]) -> Complex64 {
        let sum = dsp::correlate(a, b);
        Complex64::new(sum.re.into(), sum.im.into())
    }
}

/// A path that has been taken in.
struct Taken {
    delay: usize,
    amount: Complex64,
}

#[derive(Default)]
struct Fit {
    paths: Vec<Taken>,
    /// A row for each path: the overlap of its new part with each delay.
    overlaps: Vec<Complex64>,
    /// For each delay, how the part of its waveform that no path covers yet matches, and that part's energy.
    likeness: Vec<Complex64>,
    room: Vec<f64>,
}

impl Estimator {
    fn learn(&mut self, known: &[Complex32]) {
        shape(known, &self.pulse, self.step, &mut self.waveform);
        self.overlaps.resize(2 * self.reach + 1, Vec::new());
        self.overlaps.iter_mut().for_each(Vec::clear);
        self.energies.clear();
    }

    /// The samples that hold known symbols alone, whatever a path's delay.
    fn usable(&self) -> std::ops::Range<usize> {
        self.skip + self.reach..self.waveform.len().saturating_sub(self.reach + 2 * self.step)
    }

    fn delayed(&self, delay: usize) -> &[Complex32] {
        &self.waveform[self.usable().start + self.reach - delay..][..self.usable().len()]
    }

    /// Appends the correlation of `samples` with each delay's waveform.
    fn correlate_each(&self, samples: &[Complex32], sums: &mut Vec<Complex64>) {
        sums.extend((0..=2 * self.reach).map(|delay| correlate(samples, self.delayed(delay))));
    }

    /// Orthogonal least squares. Returns the energy that the paths leave unexplained, with their cost, and
    /// all the energy.
    fn fit(&mut self, received: &[Complex32], fit: &mut Fit) -> (f64, f64) {
        let (delays, Fit { paths, overlaps, likeness, room }) = (0..2 * self.reach + 1, fit);
        paths.clear();
        overlaps.clear();
        likeness.clear();
        room.clear();
        match &mut self.all_delays {
            Some(all) => {
                let sums = all.correlate(received)[delays.clone()].iter().rev();
                likeness.extend(sums.map(|sum| Complex64::new(sum.re.into(), sum.im.into())));
            }
            None => self.correlate_each(received, likeness),
        }
        room.extend(&self.energies);
        if room.is_empty() {
            room.extend(
                delays.clone().map(|delay| correlate(self.delayed(delay), self.delayed(delay)).re),
            );
            self.energies.clone_from(room);
        }
        let ridge = RIDGE * self.energies[self.reach];
        room.iter_mut().for_each(|room| *room += ridge);
        let (total, least_room) = (correlate(received, received).re, 1e-3 * room[self.reach]);
        let mut left = total;
        while paths.len() < (received.len() / self.step / 8).max(24) {
            let gain = |delay: &usize| {
                if room[*delay] > least_room {
                    likeness[*delay].norm_sqr() / room[*delay]
                } else {
                    0.0
                }
            };
            let Some(delay) = delays
                .clone()
                .max_by(|a, b| gain(a).total_cmp(&gain(b)))
                .filter(|delay| gain(delay) > 0.0)
            else {
                break;
            };
            let noise = (left - gain(&delay)) / (received.len() / self.step) as f64;
            if !paths.is_empty() && gain(&delay) < (SIGNIFICANCE * noise).max(1e-5 * total) {
                break;
            }
            let done = overlaps.len();
            overlaps.extend(&self.overlaps[delay]);
            if overlaps.len() == done {
                self.correlate_each(self.delayed(delay), overlaps);
                self.overlaps[delay].extend(&overlaps[done..]);
            }
            let ((earlier, own), size) = (overlaps.split_at_mut(done), room[delay].sqrt());
            own[delay] += ridge;
            for earlier in earlier.chunks_exact(delays.len()) {
                let shared = earlier[delay].conj();
                own.iter_mut().zip(earlier).for_each(|(overlap, other)| *overlap -= shared * other);
            }
            let amount = likeness[delay] / size;
            for ((overlap, likeness), room) in own.iter_mut().zip(&mut *likeness).zip(&mut *room) {
                *overlap /= size;
                *likeness -= amount * *overlap;
                *room -= overlap.norm_sqr();
            }
            left -= amount.norm_sqr();
            paths.push(Taken { delay, amount });
        }
        (left, total)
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
        if !self.is_fixed {
            let Value::Samples(known) = frame.require("known")? else {
                return Err(Error::new("the frame's `known` holds no points").into());
            };
            self.learn(known);
        }
        let received = input
            .get(self.usable())
            .filter(|usable| usable.len() >= 32 * self.step)
            .ok_or(Reject::new("too_short"))?;
        let mut fit = std::mem::take(&mut self.fit);
        let (left, total) = self.fit(received, &mut fit);
        self.fit = fit;
        let (Fit { paths, overlaps, .. }, gains) = (&self.fit, &mut self.gains);
        if paths.is_empty() || !total.is_normal() {
            return Err(Reject::new("no_signal"));
        }
        gains.clear();
        gains.resize(2 * self.reach + 1, Complex64::ZERO);
        for (path, overlaps) in paths.iter().zip(overlaps.chunks_exact(gains.len())).rev() {
            let later: Complex64 =
                paths.iter().map(|other| overlaps[other.delay].conj() * gains[other.delay]).sum();
            gains[path.delay] = (path.amount - later) / overlaps[path.delay].re;
        }
        let overlap = |a: &Taken, b: &Taken| {
            self.pulse
                .get(self.pulse.len() / 2 + a.delay.abs_diff(b.delay))
                .map_or(0.0, |&share| f64::from(share))
        };
        let pairs = paths.iter().flat_map(|a| paths.iter().map(move |b| (a, b)));
        let signal: f64 =
            pairs.map(|(a, b)| (gains[a.delay] * gains[b.delay].conj()).re * overlap(a, b)).sum();
        let cost =
            RIDGE * self.energies[self.reach] * gains.iter().map(Complex64::norm_sqr).sum::<f64>();
        let noise =
            (left - cost).max(1e-6 * total) / (received.len() - paths.len() * self.step) as f64;
        let channel = gains.iter().map(|gain| Complex32::new(gain.re as f32, gain.im as f32));
        self.channel.clear();
        self.channel.extend(channel);
        frame.set("channel", Value::Samples(self.channels.share(&self.channel)));
        frame.set("noise", noise);
        let has_floor = frame.field("floor_snr_db").is_some();
        if let ([period @ (1..), length], false) = (self.repetition, has_floor) {
            measure_by_repetition(frame, &input[..length.min(input.len())], period);
        }
        set_snr(
            frame,
            signal / noise,
            self.step as f64 / f64::from(dsp::dot(&self.pulse, &self.pulse)),
        );
        // A filter before the next estimator would raise it once more.
        if !has_floor {
            frame.unset("floor_snr_db");
        }
        frame.pass_on(0..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn paths_and_snr_are_found_and_the_equalizer_undoes_them() {
        let pulse = "shape = 'root_raised_cosine', roll_off = 0.5, samples_per_symbol = 2";
        let known = "known = '= 2 * lfsr([4, 9], 511, 400) - 1'";
        let sent = run::<Bits, Samples>(
            "scrambler taps = [4, 9] | mapper constellation = 'bpsk'",
            &[0; 1000],
        );
        let channel = format!(
            "pulse_shaper {pulse} | multipath taps = [0.8, [0, 0.6]], delays = [0, 5] | noise snr_db = 25, bandwidth = 0.5"
        );
        let receiver = format!(
            "matched_filter {pulse} | slice from = 16 | path_estimator {pulse}, {known} | path_equalizer {pulse}"
        );
        let (frame, equalized) =
            run_frame::<Samples, Samples>(&format!("{channel} | {receiver}"), Frame::new(0), &sent);
        let mut expected = vec![Complex32::ZERO; 25];
        (expected[12], expected[17]) = (0.8.into(), Complex32::new(0.0, 0.6));
        assert!(error_db(&frame.get::<Vec<Complex32>>("channel").unwrap(), &expected) < -35.0);
        assert!((frame.get::<f64>("snr_db").unwrap() - 25.0).abs() < 0.7);
        let by_transform = run::<Samples, Samples>(
            &format!("{channel} | {}", receiver.replace("path_equalizer", "path_equalizer_fde")),
            &sent,
        );
        assert!(error_db(&by_transform, &equalized) < -100.0);
        let points: Vec<_> = equalized.into_iter().step_by(2).collect();
        let (error, promised) = (
            error_db(&points[30..970], &sent[30..970]),
            frame.get::<Vec<f64>>("weights").unwrap()[0],
        );
        assert!(
            error < -17.0 && (error + dsp::decibels(promised)).abs() < 1.0,
            "{error} {promised}"
        );
    }
}
