//! Finds preambles that are made of Golay words.
//!
//! A repeated word shows as a steady turn between correlation peaks one word apart, which gives the
//! timing and a rough carrier offset. From then on each word's time is tried as the end of each kind
//! of preamble, coherently.

use std::f32::consts::TAU;

use super::golay::Pair;
use crate::dsp::{self, cis_turns, vectorised};
use crate::prelude::*;

/// The share of each new word in the running means.
const GAIN: f32 = 0.125;
/// How far a steady turn must stand above the mean power of the correlations.
const STEADY: f32 = 2.0;
/// How far the power must fall for a burst to count as ended.
const FALL: f32 = 16.0;
/// Words that a match is held for, in case a better one follows.
const HOLD: u64 = 5;
/// Words correlated at a time, which keeps the work in the fastest cache.
const BATCH: usize = 4;
const MOST_WORDS: usize = 256;
/// Offsets that are tried to each side of the rough one, a quarter turn over an ending apart.
const TRIES: i32 = 5;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new("golay_detector", "Marks preambles of Golay words; sets `sample`, `cfo_hz`, `quality` and `delimiter`").keeps_sample_rate().sets([field::SAMPLE, field::CFO_HZ, field::QUALITY, field::DELIMITER]).starts_afresh()
        .params(Pair::params())
        .param(Param::integer("endings", "The last words of each kind of preamble, end to end: 1 for a, 2 for b, and minus for inverted").choices([-2, -1, 1, 2]).list())
        .param(Param::integer("lengths", "The words in each kind of preamble").range(1, 4096).list())
        .param(sample_rate())
        .param(Param::number("threshold", "The least share of the peaks' energy that must match").range(0, 1).default(0.5))
        .stream(Detector::new);
    vec![detector]
}

#[derive(Clone, Copy)]
struct Match {
    quality: f32,
    kind: usize,
    /// In turns a word.
    offset: f32,
    /// The word's number and the place within it.
    word: u64,
    place: usize,
}

#[derive(Clone, Copy)]
struct Watch {
    strength: f32,
    place: usize,
    offset: f32,
    until: u64,
}

struct Detector {
    pair: Pair,
    endings: Vec<Vec<i32>>,
    lengths: Vec<usize>,
    sample_rate: f64,
    threshold: f32,
    /// For a and b, the correlations of the latest words, in a ring.
    recent: [Vec<Complex32>; 2],
    /// For a and b and each place in a word, the mean turn from the word before.
    turns: [Vec<Complex32>; 2],
    power: f32,
    words: u64,
    watch: Option<Watch>,
    best: Option<Match>,
    /// For a and b, the peaks of the latest words, turned back by the rough offset.
    peaks: [Vec<Complex32>; 2],
    window: Vec<Complex32>,
    /// The turns over an ending at each offset that is tried, and one more to each side.
    tries: Vec<Vec<Complex32>>,
}

vectorised! {
    /// Updates the mean turns, and returns the mean power and the largest squared turn.
    fn follow(now: &[Complex32], before: &[Complex32], turns: &mut [Complex32], scale: f32) -> (f32, f32) {
        for ((turn, now), before) in turns.iter_mut().zip(now).zip(before) {
            *turn += (now * before.conj() - *turn) * GAIN;
        }
        let mut largest = 0;
        for turn in &*turns {
            largest = largest.max((turn * scale).norm_sqr().to_bits());
        }
        (dsp::energy(now) / now.len() as f32, f32::from_bits(largest))
    }

    fn turn_back(peaks: &mut [Complex32], offset: f32) {
        for (peak, index) in peaks.iter_mut().zip(0..i32::MAX) {
            *peak *= cis_turns(-offset * index as f32);
        }
    }

    fn likeness(window: &[Complex32], turns: &[Complex32]) -> f32 {
        dsp::correlate(window, turns).norm_sqr()
    }
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let (pair, endings, lengths): (_, Vec<i32>, Vec<usize>) =
            (Pair::new(config)?, config.get("endings")?, non_empty(config, "lengths")?);
        let each = endings.len() / lengths.len();
        if !endings.len().is_multiple_of(lengths.len()) || !(4..=MOST_WORDS).contains(&each) {
            return Err(
                config.invalid("endings", "give one of 4 to 256 words for each of `lengths`")
            );
        }
        let turns = |attempt: i32| {
            (0..each)
                .map(|word| cis_turns(0.25 * attempt as f32 * word as f32 / each as f32))
                .collect()
        };
        Ok(Self {
            tries: (-TRIES - 1..=TRIES + 1).map(turns).collect(),
            peaks: Default::default(),
            recent: [(); 2].map(|()| vec![Complex32::ZERO; each * pair.period]),
            turns: [(); 2].map(|()| vec![Complex32::ZERO; pair.period]),
            endings: endings.chunks(each).map(<[i32]>::to_vec).collect(),
            sample_rate: config.get("sample_rate")?,
            threshold: config.get("threshold")?,
            power: 0.0,
            words: 0,
            watch: None,
            best: None,
            window: Vec::new(),
            pair,
            lengths,
        })
    }

    /// Takes in word `index` of the pair's latest outputs.
    fn take_word(&mut self, index: usize) {
        let (period, ring) = (self.pair.period, self.endings[0].len() as u64);
        let [slot, earlier] =
            [self.words, self.words + ring - 1].map(|word| (word % ring) as usize * period);
        let (scale, mut power) = (self.power.max(1e-30).recip(), 0.0);
        let mut strengths = [0, 1].map(|word| {
            let now = &self.pair.outputs[word][index * period..][..period];
            let (mean, largest) =
                follow(now, &self.recent[word][earlier..], &mut self.turns[word], scale);
            self.recent[word][slot..slot + period].copy_from_slice(now);
            power += mean / 2.0;
            largest.sqrt().min(1e18) / scale
        });
        self.power += (power - self.power) * GAIN;
        // When a strong burst ends, its memory would hide a weak one for long.
        if !(0.0..=FALL * power).contains(&self.power) || self.power.is_infinite() {
            self.power = if power.is_finite() { power } else { 0.0 };
            (self.watch, strengths) = (None, [0.0; 2]);
            self.turns.iter_mut().for_each(|turns| turns.fill(Complex32::ZERO));
        }
        self.watch.take_if(|watch| watch.until < self.words);
        let word = usize::from(strengths[1] > strengths[0]);
        // Once the repetition ends its turn fades, and the timing that it gave is kept.
        if strengths[word] > STEADY * self.power
            && self.watch.is_none_or(|watch| strengths[word] > 0.9 * watch.strength)
        {
            let size = |place: &usize| (self.turns[word][*place] / strengths[word]).norm_sqr();
            let place = (0..period).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
            let strength =
                self.watch.map_or(0.0, |watch| 0.95 * watch.strength).max(strengths[word]);
            self.watch = Some(Watch {
                strength,
                place,
                offset: self.turns[word][place].arg() / TAU,
                until: self.words + ring,
            });
        }
        if let Some(found) = self.watch.and_then(|watch| self.try_endings(watch)) {
            self.best = Some(found);
        }
        self.words += 1;
    }

    /// The kind of preamble that best ends with the latest word, if it beats all so far.
    fn try_endings(&mut self, Watch { place, offset, .. }: Watch) -> Option<Match> {
        let (period, ring) = (self.pair.period, self.endings[0].len());
        let oldest = ((self.words + 1) % ring as u64) as usize;
        for (word, peaks) in self.peaks.iter_mut().enumerate() {
            let peak =
                |slot: usize| self.recent[word][slot * period + place] * self.pair.gain(word);
            peaks.clear();
            peaks.extend((oldest..ring).chain(0..oldest).map(peak));
            turn_back(peaks, offset);
        }
        let energy = dsp::energy(&self.peaks[0]) + dsp::energy(&self.peaks[1]);
        let (step, mut best) = (0.25 / ring as f32, None::<Match>);
        for (kind, ending) in self.endings.iter().enumerate() {
            self.window.clear();
            self.window.extend(ending.iter().enumerate().map(|(index, code)| {
                self.peaks[code.unsigned_abs() as usize - 1][index] * code.signum() as f32
            }));
            let bar = best.or(self.best).map_or(self.threshold, |best| best.quality);
            // No offset can make more of the peaks than the sum of their sizes.
            if dsp::energy(&self.window) <= bar * energy {
                continue;
            }
            let quality = |attempt: i32| {
                likeness(&self.window, &self.tries[(attempt + TRIES + 1) as usize])
                    / (ring as f32 * energy)
            };
            let (most, attempt) = (-TRIES..=TRIES)
                .map(|attempt| (quality(attempt), attempt))
                .max_by(|a, b| a.0.total_cmp(&b.0))?;
            if most > bar {
                let between = dsp::peak_offset(
                    quality(attempt - 1).sqrt(),
                    most.sqrt(),
                    quality(attempt + 1).sqrt(),
                );
                best = Some(Match {
                    quality: most,
                    kind,
                    offset: offset + step * (attempt as f32 + between),
                    word: self.words,
                    place,
                });
            }
        }
        best
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.recent
            .iter_mut()
            .chain(&mut self.turns)
            .for_each(|values| values.fill(Complex32::ZERO));
        (self.power, self.words, self.watch, self.best) = (0.0, 0, None, None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (period, reach) = (self.pair.period, self.pair.reach());
        loop {
            let held = input.since(self.words * period as u64);
            let count = (held.len().saturating_sub(reach) / period).min(BATCH);
            if count == 0 {
                break;
            }
            self.pair.correlate(&held[..count * period + reach]);
            for index in 0..count {
                self.take_word(index);
                if let Some(found) = self.best.take_if(|best| best.word + HOLD < self.words) {
                    let start = (found.word as i64 + 1 - self.lengths[found.kind] as i64)
                        * period as i64
                        + found.place as i64;
                    let hz = f64::from(found.offset) / period as f64 * self.sample_rate;
                    let frame = Frame::default()
                        .with("sample", start)
                        .with("cfo_hz", hz)
                        .with("quality", found.quality)
                        .with("delimiter", found.kind);
                    output.mark(self.words * period as u64 + reach as u64 - 1, frame);
                    self.watch = None;
                }
            }
        }
        input.release_before(self.words * period as u64);
        Ok(())
    }
}
