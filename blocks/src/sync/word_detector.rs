//! Finds a preamble of one repeated spreading word, far below the noise and at any carrier offset.
//!
//! Such a preamble has a spectrum of evenly spaced lines, which the offset moves as a whole. One
//! transform shows the comb, and the lines' values then give the offset and the words' timing. From
//! there the words are despread until the delimiter has passed.

use std::collections::VecDeque;

use rustfft::FftDirection;

use crate::dsp::transform::Transform;
use crate::dsp::{self, cis_turns, vectorised};
use crate::filter::fir::Pulse;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// Words in one transform. A preamble of twice as many fills one, wherever it begins.
const WORDS: usize = 16;
/// Bins from one line to the next; the transform is padded, so that no line falls between two.
const BINS: usize = 2 * WORDS;
/// Samples to each side by which the words' timing is refined.
const SLACK: i64 = 2;
/// The offset that a comb may leave, in steps of `FINE_STEP` turns a word.
const FINE_STEPS: i32 = 8;
const FINE_STEP: f32 = 1.0 / 200.0;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "word_detector",
        "Marks a preamble of one repeated spreading word and its delimiter, once up to 16 further words have come; sets `sample`, `cfo_hz` and `quality`",
    )
    .sets([field::SAMPLE, field::CFO_HZ, field::QUALITY])
    .starts_afresh()
    .param(Param::complex("word", "The points of the word").list())
    .param(Param::integer("repeats", "Words in the preamble").range(2 * WORDS as u32, 1 << 16))
    .param(Param::integer("delimiter_bits", "The words that follow: 1 for each that is inverted").range(0, 1).list())
    .params(Pulse::params())
    .param(sample_rate())
    .param(Param::number("max_offset", "The largest carrier offset to search").range(0, 1e12).unit("Hz"))
    .param(Param::number("threshold", "The least share of the despread words' energy that must match").range(0, 1).default(0.55))
    .stream(Detector::new);
    vec![detector]
}

/// What one transform says of a preamble.
#[derive(Clone, Copy)]
struct Lock {
    /// In turns a sample.
    offset: f64,
    /// The position of any word's start.
    start: i64,
}

#[derive(Clone, Copy)]
struct Match {
    /// Where the delimiter ends.
    end: i64,
    offset: f64,
    energy: f32,
}

struct Detector {
    comb: Comb,
    /// Of one word among its like, with unit energy; sample 0 is the middle of the first pulse.
    waveform: Vec<Complex32>,
    /// Of the preamble's last `2 * WORDS` words and of the delimiter.
    signs: Vec<f32>,
    header_words: usize,
    threshold: f32,
    sample_rate: f64,
    position: u64,
    /// Of the latest transforms.
    locks: VecDeque<Option<Lock>>,
    latest: Option<i64>,
    samples: Vec<Complex32>,
    turned: Vec<Complex32>,
    words: Vec<Complex32>,
}

struct Comb {
    /// The conjugate spectrum of the word, with unit energy.
    lines: Vec<Complex32>,
    /// Lines to each side that the offset may move the comb by, and that may then hold power.
    multiples: i64,
    reach: i64,
    forward: Transform,
    inverse: Transform,
    spectrum: Vec<Complex32>,
    correlation: Vec<Complex32>,
}

vectorised! {
    fn add_powers(bins: &[Complex32], sums: &mut [f32; BINS]) {
        for bins in bins.chunks_exact(BINS) {
            sums.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
    }

    fn despread(samples: &[Complex32], word: &[Complex32], turn: f32, words: &mut Vec<Complex32>) {
        for (index, samples) in samples.chunks_exact(word.len()).enumerate() {
            words.push(dsp::correlate(samples, word) * cis_turns(-turn * index as f32));
        }
    }
}

impl Comb {
    fn new(waveform: &[Complex32], chips: usize, max_turns: f64) -> Self {
        let period = waveform.len();
        let mut lines = waveform.to_vec();
        Transform::new(period, FftDirection::Forward).run(&mut lines);
        lines.iter_mut().for_each(|line| *line = line.conj() / (period as f32).sqrt());
        let multiples = (max_turns.min(0.5) * period as f64).ceil() as i64;
        Self {
            reach: (chips as i64 / 2 + multiples).min(period as i64 / 2),
            forward: Transform::new(BINS * period, FftDirection::Forward),
            inverse: Transform::new(period, FftDirection::Inverse),
            spectrum: Vec::new(),
            correlation: lines.clone(),
            lines,
            multiples,
        }
    }

    fn find(&mut self, samples: &[Complex32], position: i64) -> Option<Lock> {
        let period = self.lines.len();
        self.spectrum.clear();
        dsp::append(&mut self.spectrum, samples);
        self.spectrum.resize(BINS * period, Complex32::ZERO);
        self.forward.run(&mut self.spectrum);
        let (mut sums, side) = ([0.0; BINS], BINS * self.reach as usize);
        add_powers(&self.spectrum[..side], &mut sums);
        add_powers(&self.spectrum[BINS * period - side..], &mut sums);
        let (place, strongest) = dsp::peak(&sums);
        let usual = *sums.select_nth_unstable_by(BINS / 2, f32::total_cmp).1;
        let (excess, lines) = (strongest - usual, 2.0 * self.reach as f32);
        if excess.is_nan() || excess <= 4.0 * usual / lines.sqrt() {
            return None;
        }
        let (mut best, mut least) = (None, (16.0 * usual / lines).max(0.2 * excess));
        for multiple in -self.multiples..self.multiples.max(1) {
            let first = multiple.rem_euclid(period as i64) as usize;
            let received =
                (first..period).chain(0..first).map(|line| self.spectrum[BINS * line + place]);
            for ((product, received), line) in
                self.correlation.iter_mut().zip(received).zip(&self.lines)
            {
                *product = received * line;
            }
            self.inverse.run(&mut self.correlation);
            for (delay, value) in self.correlation.iter().enumerate() {
                if value.norm_sqr() > least {
                    let offset = (multiple as f64 + place as f64 / BINS as f64) / period as f64;
                    (best, least) =
                        (Some(Lock { offset, start: position + delay as i64 }), value.norm_sqr());
                }
            }
        }
        best
    }
}

/// The offset in turns a word at which `words` match `signs` best, and the sums of the preamble's
/// words and of the delimiter's there.
fn align(words: &[Complex32], signs: &[f32]) -> (f32, [Complex32; 2]) {
    let sums = |turn: f32| {
        let (mut sums, mut back, step) = ([Complex32::ZERO; 2], Complex32::ONE, cis_turns(-turn));
        for (index, (word, sign)) in words.iter().zip(signs).enumerate() {
            sums[usize::from(index >= 2 * WORDS)] += word * sign * back;
            back *= step;
        }
        sums
    };
    let sizes: [f32; 2 * FINE_STEPS as usize + 1] = std::array::from_fn(|step| {
        sums((step as i32 - FINE_STEPS) as f32 * FINE_STEP).iter().sum::<Complex32>().norm()
    });
    let best = dsp::peak(&sizes).0.clamp(1, sizes.len() - 2);
    let between = dsp::peak_offset(sizes[best - 1], sizes[best], sizes[best + 1]);
    let turn = ((best as i32 - FINE_STEPS) as f32 + between) * FINE_STEP;
    (turn, sums(turn))
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let (word, pulse): (Vec<Complex32>, _) = (non_empty(config, "word")?, Pulse::new(config)?);
        let period = word.len() * pulse.samples_per_symbol;
        if word.len() < 4 || period > 8192 {
            return Err(
                config.invalid("word", "it must have 4 points or more, and 8192 samples or fewer")
            );
        }
        let delimiter: Vec<u8> = config.get("delimiter_bits")?;
        if delimiter.len() > 64 || !delimiter.contains(&1) {
            return Err(config.invalid("delimiter_bits", "give up to 64, with a 1 among them"));
        }
        let mut waveform = pulse.periodic(&word);
        let scale = dsp::energy(&waveform).sqrt().recip();
        if !scale.is_normal() {
            return Err(config.invalid("word", "it has no energy"));
        }
        waveform.iter_mut().for_each(|sample| *sample *= scale);
        let sample_rate: f64 = config.get("sample_rate")?;
        let bits = std::iter::repeat_n(&0, 2 * WORDS).chain(&delimiter);
        Ok(Self {
            comb: Comb::new(&waveform, word.len(), config.get::<f64>("max_offset")? / sample_rate),
            signs: bits.map(|&bit| 1.0 - 2.0 * f32::from(bit)).collect(),
            header_words: config.get::<usize>("repeats")? + delimiter.len(),
            threshold: config.get("threshold")?,
            position: 0,
            locks: VecDeque::from(vec![None; delimiter.len().div_ceil(WORDS) + 2]),
            latest: None,
            samples: Vec::new(),
            turned: Vec::new(),
            words: Vec::new(),
            waveform,
            sample_rate,
        })
    }

    /// Fills `words` with the `count` words before `end`.
    fn read_words(&mut self, input: &Input<Complex32>, end: i64, count: usize, offset: f64) {
        let period = self.waveform.len();
        let (first, length) = (end - (count * period) as i64, count * period);
        let held = input
            .since(first.max(0) as u64)
            .get(..length)
            .filter(|_| first >= input.start() as i64);
        if held.is_none() {
            self.samples.clear();
            input.copy_padded(first, length, &mut self.samples);
        }
        self.turned.clear();
        Oscillator::new(offset, 0.0).mix(&self.waveform, &mut self.turned);
        self.words.clear();
        despread(
            held.unwrap_or(&self.samples),
            &self.turned,
            (offset * period as f64).fract() as f32,
            &mut self.words,
        );
    }

    /// The match of `words` from `first` on, if the delimiter ends them.
    fn judge(&self, first: usize, end: i64, offset: f64) -> Option<Match> {
        let words = &self.words[first..][..self.signs.len()];
        // The turns from word to word need no search, and rule most places out.
        let pairs = words.windows(2).zip(self.signs.windows(2)).skip(2 * WORDS - 1);
        let turns: f32 =
            pairs.map(|(z, signs)| (z[1] * z[0].conj()).re * signs[0] * signs[1]).sum();
        if turns < 0.25 * dsp::energy(&words[2 * WORDS..]) {
            return None;
        }
        let (turn, [preamble, delimiter]) = align(words, &self.signs);
        let energy = (preamble + delimiter).norm_sqr() / words.len() as f32;
        let due = preamble.norm_sqr() * (words.len() - 2 * WORDS) as f32 / (2 * WORDS) as f32;
        let offset = offset + f64::from(turn) / self.waveform.len() as f64;
        (energy > self.threshold * dsp::energy(words)
            && (delimiter * preamble.conj()).re > 0.6 * due)
            .then_some(Match { end, offset, energy })
    }

    /// The best delimiter that ends in the `WORDS` words before `until`.
    fn search(&mut self, input: &Input<Complex32>, until: i64) -> Option<Match> {
        let (period, count) = (self.waveform.len() as i64, self.signs.len());
        let stronger = |a: Option<Match>, b: Option<Match>| {
            a.into_iter().chain(b).max_by(|a, b| a.energy.total_cmp(&b.energy))
        };
        let mut best = None;
        for index in 0..self.locks.len() {
            let Some(lock) = self.locks[index] else { continue };
            let last = until - (until - lock.start).rem_euclid(period);
            self.read_words(input, last, count + WORDS, lock.offset);
            for first in 0..=WORDS {
                let end = last - (WORDS - first) as i64 * period;
                best = stronger(best, self.judge(first, end, lock.offset));
            }
        }
        let rough = best?;
        for end in rough.end - SLACK..=rough.end + SLACK {
            self.read_words(input, end, count, rough.offset);
            best = stronger(best, self.judge(0, end, rough.offset));
        }
        best
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.position, self.latest) = (0, None);
        self.locks.iter_mut().for_each(|lock| *lock = None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let period = self.waveform.len();
        while let Some(samples) = input.since(self.position).get(..WORDS * period) {
            let end = self.position + samples.len() as u64;
            let found = self.search(input, end as i64 - SLACK);
            let is_new =
                |found: &Match| self.latest.is_none_or(|latest| found.end - latest > period as i64);
            if let Some(found) = found.filter(is_new) {
                self.latest = Some(found.end);
                self.samples.clear();
                let matched = self.signs.len() * period;
                input.copy_padded(found.end - matched as i64, matched, &mut self.samples);
                let frame = Frame::default()
                    .with("sample", found.end - (self.header_words * period) as i64)
                    .with("cfo_hz", found.offset * self.sample_rate)
                    .with("quality", (found.energy / dsp::energy(&self.samples)).min(1.0));
                output.mark(end - 1, frame);
            }
            let lock = self.comb.find(samples, self.position as i64);
            output.count("triggers", u64::from(lock.is_some()));
            self.locks.pop_front();
            self.locks.push_back(lock);
            self.position = end;
        }
        input
            .release_before(self.position.saturating_sub(((self.signs.len() + 3) * period) as u64));
        Ok(())
    }
}
