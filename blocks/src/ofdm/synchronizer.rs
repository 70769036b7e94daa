//! Exact timing and carrier offset, by correlating with the whole known preamble.
//!
//! A detector knows the offset only up to multiples of the repetition rate. Each multiple in range
//! is tried, and each is a shift of the spectrum, so one forward transform serves them all.

use std::f64::consts::TAU;

use rustfft::FftDirection;

use super::prefix::{Inserter, Layout};
use super::tones::Tones;
use super::transform::{Idft, Transform};
use crate::dsp::{self, vectorised};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let synchronizer = BlockType::new(
        "ofdm_synchronizer",
        "Refines a detector's marks by the known preamble; sets `sample`, `cfo_hz` and `quality`",
    )
    .takes_all_lanes()
    .needs([field::SAMPLE])
    .reads([field::CFO_HZ])
    .sets([field::SAMPLE, field::CFO_HZ, field::QUALITY])
    .params(Tones::params())
    .param(Param::complex("training", "The tones of each symbol of the preamble").list())
    .param(Layout::prefixes_param())
    .param(
        Param::integer("period", "The period that the detector looks for")
            .range(2, 1 << 16)
            .unit("samples"),
    )
    .param(
        Param::integer("lag", "The longest period that all training symbols have")
            .range(2, 1 << 16)
            .unit("samples"),
    )
    .param(sample_rate())
    .param(
        Param::number(
            "max_offset",
            "The largest carrier offset to search, past the detector's own range",
        )
        .range(0, 1e12)
        .unit("Hz")
        .default(0),
    )
    .param(
        Param::number("threshold", "The least share of the energy that must match the preamble")
            .range(0, 1)
            .default(0.07),
    )
    .param(Param::flag(
        "last_alone",
        "Also tries the last training symbol by itself, for frames whose start is lost or covered",
    ))
    .param(Param::flag(
        "coherent",
        "Takes the offset from the known samples, not from their repetition: finer for a short preamble, but by one path alone",
    ))
    .stream(|config: &Config| {
        let last = config.get::<bool>("last_alone")?.then(|| Search::new(config, true));
        Ok(Synchronizer {
            whole: Search::new(config, false)?,
            last: last.transpose()?,
            threshold: config.get("threshold")?,
            sample_rate: config.get("sample_rate")?,
            latest: None,
        })
    });
    vec![synchronizer]
}

struct Synchronizer {
    whole: Search,
    last: Option<Search>,
    threshold: f32,
    sample_rate: f64,
    latest: Option<i64>,
}

/// Looks for the preamble, or for its last symbol.
struct Search {
    preamble: Vec<Complex32>,
    /// Where each training symbol lies in the preamble.
    fields: Vec<std::ops::Range<usize>>,
    /// The conjugate spectrum of the preamble, scaled for a correlation of at most 1.
    matched: Vec<Complex32>,
    period: usize,
    lag: usize,
    is_coherent: bool,
    /// The offset, in turns a sample, that the preamble's own tones show to a detector.
    apparent_offset: f64,
    multiples: i64,
    /// A match this good cannot come from a preamble that is off by another multiple.
    sure_quality: f32,
    forward: Transform,
    inverse: Transform,
    /// These two hold one lane after another.
    window: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    correlation: Vec<Complex32>,
    /// Of all lanes together, and of one.
    energies: Vec<f32>,
    own_energies: Vec<f32>,
    qualities: Vec<f32>,
}

/// One guess: a shift of the spectrum in bins, the best delay for it, and how well that matches.
#[derive(Clone, Copy, Default)]
struct Guess {
    shift: i64,
    delay: usize,
    quality: f32,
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

    fn repetition(samples: &[Complex32], lag: usize) -> Complex32 {
        dsp::correlate(samples.get(lag..).unwrap_or_default(), samples)
    }
}

impl Search {
    fn new(config: &Config, last_alone: bool) -> Result<Self, Error> {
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
    fn reach(&self) -> usize {
        (self.matched.len() - self.preamble.len()) / 2
    }

    fn guess(&mut self, shift: i64) -> Guess {
        let length = self.matched.len();
        let split = shift.rem_euclid(length as i64) as usize;
        self.qualities.clear();
        self.qualities.resize(self.energies.len(), 0.0);
        for spectrum in self.spectrum.chunks_exact(length) {
            let (front, back) = self.correlation.split_at_mut(length - split);
            dsp::multiply(&spectrum[split..], &self.matched, front);
            dsp::multiply(spectrum, &self.matched[length - split..], back);
            self.inverse.run(&mut self.correlation);
            add_matches(&self.correlation, &self.energies, &mut self.qualities);
        }
        let (delay, quality) = best_match(&self.qualities);
        Guess { shift, delay, quality }
    }

    /// Fills `spectrum` and `energies` from `window`, with `offset` taken off.
    fn prepare(&mut self, offset: f64) {
        let (length, span) = (self.matched.len(), self.preamble.len());
        self.spectrum.clear();
        Oscillator::new(-offset, 0.0).mix(&self.window, &mut self.spectrum);
        self.forward.run(&mut self.spectrum);

        dsp::sliding_energies(&self.window[..length], span, &mut self.energies);
        for lane in self.window.chunks_exact(length).skip(1) {
            dsp::sliding_energies(lane, span, &mut self.own_energies);
            self.energies.iter_mut().zip(&self.own_energies).for_each(|(all, own)| *all += own);
        }
    }

    /// Finds the preamble in `window`, and returns the offset in turns a sample too.
    fn search(&mut self, detected_offset: f64) -> (Guess, f64) {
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
        let refine = if self.is_coherent { Self::refine_coherently } else { Self::refine };
        (best, refine(self, best.delay, coarse + best.shift as f64 / length as f64))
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

    /// The offset from the repetition inside each field, which echoes do not disturb.
    fn refine(&self, delay: usize, rough: f64) -> f64 {
        let turn = |field: &std::ops::Range<usize>| {
            // The field's edges hold echoes of its neighbours.
            let inner = field.start + field.len() / 16..field.end - field.len() / 64;
            let lanes = self.window.chunks_exact(self.matched.len());
            lanes.map(|lane| repetition(&lane[delay..][inner.clone()], self.lag)).sum::<Complex32>()
                * repetition(&self.preamble[inner], self.lag).conj()
        };
        let lag = self.lag as f64;
        let missing =
            f64::from(self.fields.iter().map(turn).sum::<Complex32>().arg()) / TAU - rough * lag;
        rough + (missing - missing.round()) / lag
    }
}

impl Synchronizer {
    /// The frame's place in the window, its quality and its offset, by the last symbol alone.
    fn by_last_symbol(&mut self) -> Option<(i64, f32, f64)> {
        let (last, whole) = (self.last.as_mut()?, &self.whole);
        let (span, lead) = (last.preamble.len(), whole.preamble.len() - last.preamble.len());
        let lanes = whole.window.chunks_exact(whole.matched.len());
        let inner =
            lanes.clone().map(|lane| &lane[whole.reach() + lead..][span / 8..span - span / 8]);
        let turn: Complex32 = inner.clone().map(|inner| repetition(inner, last.lag)).sum();
        let repeating = 1.0 - last.lag as f32 / (span - span / 8 * 2) as f32;
        // It must repeat where the mark puts it, which noise and data do not.
        if turn.norm() <= 0.5 * inner.map(dsp::energy).sum::<f32>() * repeating {
            return None;
        }
        let first = (whole.reach() + lead).saturating_sub(last.reach());
        last.window.clear();
        for (done, lane) in lanes.enumerate() {
            last.window.extend_from_slice(&lane[first..]);
            last.window.resize((done + 1) * last.matched.len(), Complex32::ZERO);
        }
        let (best, offset) = last.search(f64::from(turn.arg()) / TAU / last.lag as f64);
        Some(((first + best.delay) as i64 - lead as i64, best.quality, offset))
    }
}

impl StreamStage for Synchronizer {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.latest = None;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let length = self.whole.matched.len();
        while let Some((position, first, mut frame)) =
            crate::sync::take_ripe_mark(input, self.whole.reach(), length, &mut self.whole.window)?
        {
            let (best, offset) =
                self.whole.search(frame.get("cfo_hz").unwrap_or(0.0) / self.sample_rate);
            let by_last = (best.quality < 0.6).then(|| self.by_last_symbol()).flatten();
            // Half as many samples match twice as well by chance.
            let by_last =
                by_last.filter(|found| found.1 > (1.4 * best.quality).max(2.5 * self.threshold));
            let (delay, quality, offset) =
                by_last.unwrap_or((best.delay as i64, best.quality, offset));
            let start = first + delay;
            // More lanes average out more of the chance matches.
            if quality < self.threshold / (input.lanes() as f32).sqrt() || !offset.is_finite() {
                output.count("false_triggers", 1);
            } else if position.is_none() {
                output.reject(Reject::new("cut_off"))?;
            } else if self
                .latest
                .replace(start)
                .is_none_or(|latest| latest.abs_diff(start) as usize > self.whole.period / 2)
            {
                frame.set("sample", start);
                frame.set("cfo_hz", offset * self.sample_rate);
                frame.set("quality", quality);
                output.mark(position.unwrap_or(0), frame);
            }
        }
        input.remember_from(input.end().saturating_sub(4 * length as u64));
        input.release_all();
        Ok(())
    }
}
