//! Finds frames whose preamble is spread, scrambled DBPSK, as in 802.11b.
//!
//! The scrambler may start anywhere, so there is no waveform to correlate with. Instead the stream
//! is despread, demodulated and descrambled all the time, and the bits are watched for a pattern.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use crate::bits::scrambler::Lfsr;
use crate::dsp::{self, vectorised};
use crate::prelude::*;

/// The share of each new symbol in the running means.
const GAIN: f32 = 1.0 / 12.0;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new("dbpsk_detector", "Marks spread, scrambled DBPSK that ends in a known pattern; sets `sample`, `cfo_hz`, `delimiter`, `known` and `scrambler_state`").keeps_sample_rate().sets([field::SAMPLE, field::CFO_HZ, field::DELIMITER, field::KNOWN, field::SCRAMBLER_STATE]).starts_afresh()
        .param(Param::integer("word", "The chips of a symbol").range(0, 1).list())
        .param(Param::integer("samples_per_chip", "Of the stream, which needs no matched filter").range(1, 64))
        .param(Lfsr::taps())
        .param(Param::integer("patterns", "The last bits of each kind of preamble, end to end; `known` has their chips and those of the scrambler's cells before").range(0, 1).list())
        .param(Param::integer("lengths", "The symbols in each kind of preamble").range(1, 4096).list())
        .param(sample_rate())
        .stream(Detector::new);
    vec![detector]
}

struct Detector {
    signs: Vec<f32>,
    step: usize,
    /// Samples in a symbol.
    period: usize,
    taps: Vec<usize>,
    /// Each pattern with its latest bit lowest, and the symbols in its preamble.
    patterns: Vec<(u64, usize)>,
    pattern_bits: usize,
    known_symbols: usize,
    sample_rate: f64,
    state: State,
    /// The correlation with the word from each sample on, from `state.first`.
    despread: Vec<Complex32>,
    summed: Vec<Complex32>,
    carrier: Vec<Complex32>,
}

#[derive(Default)]
struct State {
    first: u64,
    /// Where the next symbol is expected.
    next: u64,
    /// The mean power from half a symbol before the expected place to half a symbol after it.
    profile: Vec<f32>,
    /// The mean square of the turn from one symbol to the next, in which the data cancels.
    doubled_turn: Complex32,
    received: u64,
    descrambled: u64,
    peaks: VecDeque<Complex32>,
}

vectorised! {
    fn despread(samples: &[Complex32], signs: &[f32], step: usize, summed: &mut Vec<Complex32>, output: &mut Vec<Complex32>) {
        // A sum over one chip stands in for the matched filter.
        summed.clear();
        summed.extend_from_slice(&samples[..(samples.len() + 1).saturating_sub(step)]);
        for shift in 1..step.min(samples.len()) {
            summed.iter_mut().zip(&samples[shift..]).for_each(|(sum, sample)| *sum += sample);
        }
        let done = output.len();
        output.resize(done + summed.len().saturating_sub((signs.len() - 1) * step), Complex32::ZERO);
        let (parts, (whole, rest)) = (dsp::parts(summed), dsp::parts_mut(&mut output[done..]).as_chunks_mut::<64>());
        for (run, outputs) in whole.iter_mut().enumerate() {
            let mut sums = [0.0; 64];
            for (chip, sign) in signs.iter().enumerate() {
                let parts = &parts[64 * run + 2 * chip * step..][..64];
                for lane in 0..64 {
                    sums[lane] += parts[lane] * sign;
                }
            }
            *outputs = sums;
        }
        for (place, sum) in (64 * whole.len()..).zip(rest) {
            *sum = signs.iter().enumerate().fold(0.0, |sum, (chip, sign)| sum + parts[place + 2 * chip * step] * sign);
        }
    }

    /// Updates the profile, and returns its peak and the turn since the last symbol over all paths.
    fn rake(now: &[Complex32], before: &[Complex32], profile: &mut [f32]) -> (usize, Complex32) {
        profile.iter_mut().zip(now).for_each(|(mean, value)| *mean += GAIN * (value.norm_sqr() - *mean));
        let (mut peak, mut most) = (profile.len() / 2, profile[profile.len() / 2]);
        for (place, &power) in profile.iter().enumerate() {
            if power > most {
                (peak, most) = (place, power);
            }
        }
        let (floor, mut turn) = (0.4 * most, Complex32::ZERO);
        for ((power, now), before) in profile.iter().zip(now).zip(before).filter(|((power, _), _)| **power > floor) {
            turn += now * before.conj() * ((power - floor) / most);
        }
        (peak, turn)
    }
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let (word, step): (Vec<u8>, usize) =
            (non_empty(config, "word")?, config.get("samples_per_chip")?);
        let (lfsr, bits, lengths): (_, Vec<u8>, Vec<usize>) =
            (Lfsr::new(config)?, config.get("patterns")?, non_empty(config, "lengths")?);
        let pattern_bits = bits.len() / lengths.len();
        if !bits.len().is_multiple_of(lengths.len())
            || !(8..=63 - lfsr.cells).contains(&pattern_bits)
            || word.len() * step < 2
        {
            return Err(config.invalid(
                "patterns",
                format!("give one of 8 to {} bits for each of `lengths`", 63 - lfsr.cells),
            ));
        }
        let pattern =
            |bits: &[u8]| bits.iter().fold(0, |pattern, &bit| pattern << 1 | u64::from(bit));
        Ok(Self {
            signs: word.iter().map(|&chip| 2.0 * f32::from(chip) - 1.0).collect(),
            period: word.len() * step,
            patterns: bits.chunks(pattern_bits).map(pattern).zip(lengths).collect(),
            known_symbols: pattern_bits + lfsr.cells + 1,
            taps: lfsr.taps,
            sample_rate: config.get("sample_rate")?,
            state: State::default(),
            despread: Vec::new(),
            summed: Vec::new(),
            carrier: Vec::new(),
            pattern_bits,
            step,
        })
    }

    /// Takes in the symbol that is expected next, and says which pattern it ends.
    fn demodulate(&mut self) -> Option<usize> {
        let (state, half) = (&mut self.state, self.period / 2);
        let around = &self.despread[(state.next - state.first) as usize - half - self.period..];
        let (peak, turn) = rake(&around[self.period..], around, &mut state.profile);
        // When a strong burst ends, its memory would hide a weak one for long.
        if 64.0 * around[self.period + peak].norm_sqr() < state.profile[peak] {
            state.profile.iter_mut().for_each(|power| *power *= 0.25);
        }
        let turn = turn / turn.l1_norm().max(1e-30);
        if !turn.is_finite() {
            state.profile.fill(0.0);
        } else {
            state.doubled_turn += (turn * turn - state.doubled_turn) * GAIN;
        }
        // The direction halfway between 1 and the doubled turn is that of the turn itself.
        let bit = u64::from(
            (turn * (state.doubled_turn + state.doubled_turn.norm_sqr().sqrt()).conj()).re < 0.0,
        );
        let plain = self.taps.iter().fold(bit, |bit, tap| bit ^ state.received >> (tap - 1)) & 1;
        (state.received, state.descrambled) =
            (state.received << 1 | bit, state.descrambled << 1 | plain);
        state.peaks.pop_front();
        state.peaks.push_back(around[self.period + peak]);
        state.profile.rotate_left((peak + self.period - half) % self.period);
        state.next += (self.period + peak - half) as u64;
        self.patterns
            .iter()
            .position(|(pattern, _)| state.descrambled & ((1 << self.pattern_bits) - 1) == *pattern)
    }

    /// The fields of a frame whose preamble has just ended.
    fn describe(&mut self, delimiter: usize) -> Frame {
        let state = &self.state;
        let signs = (0..self.known_symbols).rev().scan(1.0, |sign, age| {
            *sign *= 1.0 - 2.0 * (state.received >> age & 1) as f32;
            Some(*sign)
        });
        self.carrier.clear();
        self.carrier.extend(state.peaks.iter().zip(signs.clone()).map(|(peak, sign)| peak * sign));
        let carrier = &self.carrier;
        let turn = [1, 4, self.known_symbols / 2].into_iter().fold(0.0, |rough: f64, lag| {
            let missing = f64::from(dsp::correlate(&carrier[lag..], carrier).arg()) / TAU
                - rough * lag as f64;
            rough + (missing - missing.round()) / lag as f64
        });
        let known = signs
            .flat_map(|symbol| self.signs.iter().map(move |chip| Complex32::from(symbol * chip)));
        Frame::default()
            .with(
                "sample",
                (state.next + self.step as u64 / 2) as i64
                    - ((self.patterns[delimiter].1 + 2) * self.period) as i64,
            )
            .with("cfo_hz", turn / self.period as f64 * self.sample_rate)
            .with("delimiter", delimiter)
            .with(
                "scrambler_state",
                state.received.reverse_bits()
                    >> (64 - (self.known_symbols - self.pattern_bits - 1)),
            )
            .with("known", Value::Samples(known.collect()))
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        // Places count from two symbols before the stream, so that the first has one before it.
        let peaks = vec![Complex32::ZERO; self.known_symbols].into();
        self.state = State {
            next: 2 * self.period as u64,
            profile: vec![0.0; self.period],
            peaks,
            ..State::default()
        };
        self.despread.clear();
        self.despread.resize(2 * self.period, Complex32::ZERO);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (period, half) = (self.period as u64, self.period as u64 / 2);
        despread(input.items(), &self.signs, self.step, &mut self.summed, &mut self.despread);
        let end = self.state.first + self.despread.len() as u64;
        while self.state.next - half + period <= end {
            let last_sample = self.state.next - half - 2;
            if let Some(delimiter) = self.demodulate() {
                output.mark(last_sample, self.describe(delimiter));
            }
        }
        let needed_from = (self.state.next - half - period).min(end);
        self.despread.drain(..(needed_from - self.state.first) as usize);
        self.state.first = needed_from;
        input.release_before(end - 2 * period);
        Ok(())
    }
}
