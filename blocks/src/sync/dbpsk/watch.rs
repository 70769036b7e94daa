//! Demodulates a despread stream, and watches its bits for the end of a preamble.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use crate::bits::scrambler::Lfsr;
use crate::dsp::{self, vectorised};
use crate::prelude::*;

/// The share of each new symbol in the running means.
const GAIN: f32 = 1.0 / 12.0;

/// Declares what every block with a [`Watch`] takes and sets. `rate` tells the samples of a symbol.
pub fn declared(block_type: BlockType, rate: Param) -> BlockType {
    block_type
        .keeps_sample_rate()
        .sets([field::SAMPLE, field::CFO_HZ, field::DELIMITER, field::KNOWN, field::SCRAMBLER_STATE])
        .param(Param::integer("word", "The chips of a symbol").range(0, 1).list())
        .param(rate)
        .param(Lfsr::taps())
        .param(Param::integer("patterns", "The last bits of each kind of preamble, end to end; `known` has their chips and those of the scrambler's cells before").range(0, 1).list())
        .param(Param::integer("lengths", "The symbols in each kind of preamble").range(1, 4096).list())
        .param(sample_rate())
}

pub struct Watch {
    pub signs: Vec<f32>,
    /// Samples in a symbol.
    period: usize,
    /// From where a correlation starts to the middle of its first chip.
    lead: usize,
    taps: Vec<usize>,
    /// Each pattern with its latest bit lowest, and the symbols in its preamble.
    patterns: Vec<(u64, usize)>,
    pattern_bits: usize,
    known_symbols: usize,
    sample_rate: f64,
    /// The sample of the stream at which it last started.
    origin: u64,
    state: State,
    /// The correlation with the word from each sample on, from `state.first`. Its owner appends to it.
    pub despread: Vec<Complex32>,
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

impl Watch {
    pub fn new(config: &Config, period: usize, lead: usize) -> Result<Self, Error> {
        let word: Vec<u8> = non_empty(config, "word")?;
        let (lfsr, bits, lengths): (_, Vec<u8>, Vec<usize>) =
            (Lfsr::new(config)?, config.get("patterns")?, non_empty(config, "lengths")?);
        let pattern_bits = bits.len() / lengths.len();
        if !bits.len().is_multiple_of(lengths.len())
            || !(8..=63 - lfsr.cells).contains(&pattern_bits)
            || period < 2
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
            origin: 0,
            patterns: bits.chunks(pattern_bits).map(pattern).zip(lengths).collect(),
            known_symbols: pattern_bits + lfsr.cells + 1,
            taps: lfsr.taps,
            sample_rate: config.get("sample_rate")?,
            state: State::default(),
            despread: Vec::new(),
            carrier: Vec::new(),
            pattern_bits,
            period,
            lead,
        })
    }

    pub fn longest_preamble(&self) -> usize {
        self.patterns.iter().map(|(_, symbols)| *symbols).max().unwrap_or(0)
    }

    /// Forgets all. The next correlation is that from the sample `origin` on.
    pub fn start_at(&mut self, origin: u64) {
        // Places count from two symbols before it, so that the first has one before it.
        self.state = State {
            next: 2 * self.period as u64,
            profile: vec![0.0; self.period],
            peaks: vec![Complex32::ZERO; self.known_symbols].into(),
            ..State::default()
        };
        self.origin = origin;
        self.despread.clear();
        self.despread.resize(2 * self.period, Complex32::ZERO);
    }

    /// The first sample whose correlation it lacks.
    pub fn wanted(&self) -> u64 {
        self.origin + self.state.first + self.despread.len() as u64 - 2 * self.period as u64
    }

    /// Works through `despread`. Each preamble is `found` with the last sample that it took.
    pub fn look(&mut self, mut found: impl FnMut(u64, Frame)) {
        let (period, half) = (self.period as u64, self.period as u64 / 2);
        let end = self.state.first + self.despread.len() as u64;
        while self.state.next - half + period <= end {
            let last_sample = self.origin + self.state.next - half - 2;
            if let Some(delimiter) = self.demodulate() {
                found(last_sample, self.describe(delimiter));
            }
        }
        let needed_from = (self.state.next - half - period).min(end);
        self.despread.drain(..(needed_from - self.state.first) as usize);
        self.state.first = needed_from;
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
                (self.origin + state.next + self.lead as u64) as i64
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
