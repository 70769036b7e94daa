//! Correlates a window of samples with a known preamble, over delays and carrier offsets.
//!
//! A detector knows the offset only up to multiples of the repetition rate. Each multiple in range
//! is tried, and each is a shift of the spectrum, so one forward transform serves them all.

use std::f64::consts::TAU;

use rustfft::FftDirection;
use smallvec::SmallVec;

use super::prefix::{Inserter, Layout};
use super::tones::Tones;
use super::transform::Idft;
use crate::dsp::transform::Transform;
use crate::dsp::{self, vectorised};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// Looks for the preamble, or for its last symbol.
pub struct Search {
    pub preamble: Vec<Complex32>,
    /// Where each training symbol lies in the preamble.
    fields: Vec<std::ops::Range<usize>>,
    /// The conjugate spectrum of the preamble, scaled for a correlation of at most 1.
    pub matched: Vec<Complex32>,
    pub period: usize,
    pub lag: usize,
    is_coherent: bool,
    /// The offset, in turns a sample, that the preamble's own tones show to a detector.
    apparent_offset: f64,
    pub multiples: i64,
    /// A match this good cannot come from a preamble that is off by another multiple.
    sure_quality: f32,
    forward: Transform,
    inverse: Transform,
    /// These two hold one lane after another.
    pub window: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    correlation: Vec<Complex32>,
    /// Of each delay, for one lane after another and for the lane at hand. Each lane is judged by its own
    /// level, so that a loud one without the frame does not hide it.
    energies: Vec<f32>,
    own_energies: Vec<f32>,
    qualities: Vec<f32>,
    /// Of each lane beyond the offset found, in turns a sample; empty if they agree.
    pub lane_offsets: Vec<f64>,
}

/// One guess: a shift of the spectrum in bins, the best delay for it, and how well that matches.
#[derive(Clone, Copy, Default)]
pub struct Guess {
    shift: i64,
    pub delay: usize,
    pub quality: f32,
}

vectorised! {
    fn add_matches(correlation: &[Complex32], energies: &[f32], qualities: &mut [f32]) {
        for ((quality, value), energy) in qualities.iter_mut().zip(correlation).zip(energies) {
            *quality += value.norm_sqr() / energy;
        }
    }

    fn best_match(qualities: &[f32]) -> (usize, f32) {
        dsp::peak(qualities)
    }

    pub fn repetition(samples: &[Complex32], lag: usize) -> Complex32 {
        dsp::correlate(samples.get(lag..).unwrap_or_default(), samples)
    }
}

impl Search {
    pub fn new(config: &Config, last_alone: bool) -> Result<Self, Error> {
        let (tones, layout) = (Tones::new(config)?, Layout::new(config)?);
        let (training, period): (_, usize) = (
            tones.symbols(config, "training")?,
            config.get(if last_alone { "lag" } else { "period" })?,
        );
        let mut fields: Vec<std::ops::Range<usize>> = Vec::new();
        for prefix in layout.prefixes().take(training.len() / tones.count()) {
            let start = fields.last().map_or(0, |field| field.end);
            fields.push(start..start + prefix + tones.size);
        }
        let (mut symbols, mut preamble) = (Vec::new(), Vec::new());
        Idft::new(&tones).process(&mut Frame::default(), &training, &mut symbols)?;
        Inserter(layout).process(&mut Frame::default(), &symbols, &mut preamble)?;
        if let Some(last) = fields.last().filter(|_| last_alone).cloned() {
            preamble.drain(..last.start);
            fields.clear();
            fields.push(0..last.len());
        }

        let length = period * (3 * preamble.len() / 2).div_ceil(period).next_power_of_two();
        let mut forward = Transform::new(length, FftDirection::Forward);
        let mut matched = preamble.clone();
        matched.resize(length, Complex32::ZERO);
        forward.run(&mut matched);
        let scale = (dsp::energy(&preamble).sqrt() * length as f32).recip();
        matched.iter_mut().for_each(|bin| *bin = bin.conj() * scale);

        let sample_rate: f64 = config.get("sample_rate")?;
        let multiples = (config.get::<f64>("max_offset")? / sample_rate).min(0.5) * period as f64;
        let mut search = Self {
            sure_quality: f32::INFINITY,
            apparent_offset: f64::from(repetition(&preamble[fields[0].clone()], period).arg())
                / TAU
                / period as f64,
            multiples: multiples.round() as i64,
            lag: config.get("lag")?,
            is_coherent: config.get("coherent")?,
            inverse: Transform::new(length, FftDirection::Inverse),
            correlation: vec![Complex32::ZERO; length],
            window: Vec::new(),
            spectrum: Vec::new(),
            energies: Vec::new(),
            own_energies: Vec::new(),
            qualities: Vec::new(),
            lane_offsets: Vec::new(),
            preamble,
            fields,
            matched,
            period,
            forward,
        };
        search.sure_quality = (1.0 + search.quality_when_off()) / 2.0;
        Ok(search)
    }

    /// How well the clean preamble matches at a wrong multiple, at most.
    fn quality_when_off(&mut self) -> f32 {
        let (length, reach) = (self.matched.len(), self.reach());
        self.window.resize(length, Complex32::ZERO);
        self.window[reach..][..self.preamble.len()].copy_from_slice(&self.preamble);
        self.prepare(0.0);
        let (step, wrong) = ((length / self.period) as i64, -self.multiples..=self.multiples);
        let qualities = wrong
            .filter(|multiple| *multiple != 0)
            .map(|multiple| self.guess(multiple * step).quality);
        qualities.fold(0.0, f32::max)
    }

    /// How far from the detector's guess the preamble is looked for.
    pub fn reach(&self) -> usize {
        (self.matched.len() - self.preamble.len()) / 2
    }

    pub fn guess(&mut self, shift: i64) -> Guess {
        let length = self.matched.len();
        let split = shift.rem_euclid(length as i64) as usize;
        self.qualities.clear();
        let delays = self.own_energies.len();
        self.qualities.resize(delays, 0.0);
        for (spectrum, energies) in
            self.spectrum.chunks_exact(length).zip(self.energies.chunks_exact(delays))
        {
            let (front, back) = self.correlation.split_at_mut(length - split);
            dsp::multiply(&spectrum[split..], &self.matched, front);
            dsp::multiply(spectrum, &self.matched[length - split..], back);
            self.inverse.run(&mut self.correlation);
            add_matches(&self.correlation, energies, &mut self.qualities);
        }
        let (delay, quality) = best_match(&self.qualities);
        Guess { shift, delay, quality }
    }

    /// Fills `spectrum` and `energies` from `window`, with `offset` taken off.
    pub fn prepare(&mut self, offset: f64) {
        let (length, span) = (self.matched.len(), self.preamble.len());
        self.spectrum.clear();
        Oscillator::new(-offset, 0.0).mix(&self.window, &mut self.spectrum);
        self.forward.run(&mut self.spectrum);

        self.energies.clear();
        let lanes = (self.window.len() / length) as f32;
        for lane in self.window.chunks_exact(length) {
            dsp::sliding_energies(lane, span, &mut self.own_energies);
            self.energies
                .extend(self.own_energies.iter().map(|energy| (energy * lanes).max(1e-30)));
        }
    }

    /// Finds the preamble in `window`, and returns the offset in turns a sample too.
    pub fn search(&mut self, detected_offset: f64) -> (Guess, f64) {
        let (length, period) = (self.matched.len(), self.period as f64);
        let coarse = (detected_offset - self.apparent_offset) * period;
        let coarse = (coarse - coarse.round()) / period;
        self.prepare(coarse);
        let better = |a: Guess, b: Guess| if b.quality > a.quality { b } else { a };
        let step = (length / self.period) as i64;
        let first = better(Guess::default(), self.guess(0));
        let reach = if first.quality > self.sure_quality { 0 } else { self.multiples };
        let others = (-reach..=reach).filter(|multiple| *multiple != 0);
        let best = others.fold(first, |best, multiple| better(best, self.guess(multiple * step)));
        // In heavy noise the detector's offset is too rough for one coherent sum.
        let neighbours = if best.quality < 0.6 { &[-1, 1][..] } else { &[] };
        let best = neighbours
            .iter()
            .fold(best, |so_far, side| better(so_far, self.guess(best.shift + side)));
        let rough = coarse + best.shift as f64 / length as f64;
        match self.is_coherent {
            true => (best, self.refine_coherently(best.delay, rough)),
            false => (best, self.refine(best.delay, rough)),
        }
    }

    /// The offset from the turn between the matches of the preamble's first and last third.
    fn refine_coherently(&self, delay: usize, rough: f64) -> f64 {
        let mut due = Vec::new();
        Oscillator::new(rough, 0.0).mix(&self.preamble, &mut due);
        let third = due.len() / 3;
        let apart = due.len() - third;
        let turn = |lane: &[Complex32]| {
            let [early, late] = [0, apart]
                .map(|from| dsp::correlate(&lane[delay + from..][..third], &due[from..][..third]));
            late * early.conj()
        };
        let sum: Complex32 = self.window.chunks_exact(self.matched.len()).map(turn).sum();
        rough + f64::from(sum.arg()) / TAU / apart as f64
    }

    /// How one lane's preamble turns over `lag`, with one over the variance of that angle as its size.
    /// The repetition inside each field shows it, which echoes do not disturb.
    fn turn_of(&self, lane: &[Complex32]) -> Complex32 {
        let (mut turn, mut energy, mut products) = (Complex32::ZERO, 0.0, 0);
        for field in &self.fields {
            // The field's edges hold echoes of its neighbours.
            let inner = field.start + field.len() / 16..field.end - field.len() / 64;
            let (own, known) = (&lane[inner.clone()], repetition(&self.preamble[inner], self.lag));
            turn += repetition(own, self.lag) * known.conj();
            if self.window.len() > self.matched.len() {
                let repeated = own.len().saturating_sub(self.lag);
                let ends =
                    dsp::energy(&own[..repeated]) + dsp::energy(&own[own.len() - repeated..]);
                (energy, products) = (energy + known.norm() * ends / 2.0, products + repeated);
            }
        }
        if products == 0 {
            return turn;
        }
        let likeness = (turn.norm() / energy).min(0.9999);
        let information = 2.0 * products as f32 * likeness * likeness / (1.0 - likeness * likeness);
        Some(turn / turn.norm() * information).filter(|turn| turn.is_finite()).unwrap_or_default()
    }

    /// The offset near `rough`. If the lanes' differ, it is that of the best, and `lane_offsets` is filled.
    pub fn refine(&mut self, delay: usize, rough: f64) -> f64 {
        let lanes = self.window.chunks_exact(self.matched.len());
        let turns: SmallVec<[_; 4]> = lanes.map(|lane| self.turn_of(&lane[delay..])).collect();
        let best =
            turns.iter().copied().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let apart = |own: &Complex32| {
            let angle = (own * best.conj()).arg();
            // Echoes of the frame's start turn a little too.
            let variance = own.norm().recip() + best.norm().recip() + 1e-5;
            if own.norm() > 25.0 && angle * angle > 16.0 * variance {
                f64::from(angle)
            } else {
                0.0
            }
        };
        let (lag, agree) =
            (self.lag as f64, turns.len() == 1 || turns.iter().all(|own| apart(own) == 0.0));
        self.lane_offsets.clear();
        self.lane_offsets.extend(turns.iter().filter(|_| !agree).map(|own| apart(own) / TAU / lag));
        let turn = if agree { turns.iter().sum() } else { best };
        let missing = f64::from(turn.arg()) / TAU - rough * lag;
        rough + (missing - missing.round()) / lag
    }
}
