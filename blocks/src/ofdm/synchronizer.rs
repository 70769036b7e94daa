//! Exact timing and carrier offset, by correlating with the whole known preamble, or what is left of it.

use std::f64::consts::TAU;

use super::preamble_search::{Guess, Search, repetition};
use super::prefix::Layout;
use super::tones::Tones;
use crate::dsp;
use crate::prelude::*;
use crate::sync::falls;

pub fn block_types() -> Vec<BlockType> {
    let synchronizer = BlockType::new(
        "ofdm_synchronizer",
        "Refines a detector's marks by the known preamble; sets `sample`, `cfo_hz` and `quality`",
    )
    .keeps_sample_rate()
    .takes_all_lanes()
    .needs([field::SAMPLE])
    .reads([field::CFO_HZ])
    .sets([field::SAMPLE, field::CFO_HZ, field::LANE_OFFSETS_HZ, field::QUALITY, field::COVERED])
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
    /// The start and the offset of the last frame that was marked.
    latest: Option<(i64, f64)>,
}

/// Where a frame lies in the window, and what the search has shown of it.
#[derive(Clone, Copy)]
struct Found {
    delay: i64,
    quality: f32,
    /// In turns a sample.
    offset: f64,
    is_by_last: bool,
    /// The samples at its start that a stronger burst covers.
    covered: usize,
}

impl Synchronizer {
    /// A trigger that came too early may have found the frame at a wrong multiple of the offset.
    fn is_new(&mut self, start: i64, offset: f64) -> bool {
        let period = self.whole.period;
        self.latest.replace((start, offset)).is_none_or(|latest| {
            latest.0.abs_diff(start) as usize > period / 2
                || (latest.1 - offset).abs() * period as f64 > 0.5
        })
    }

    /// If the window begins in a stronger burst, blanks that and searches what is left.
    fn after_burst(&mut self) -> Option<Found> {
        let (lag, search) = (self.whole.lag, &mut self.whole);
        let (length, span, reach) = (search.matched.len(), search.preamble.len(), search.reach());
        let lanes = search.window.chunks_exact(length);
        let power = |part: std::ops::Range<usize>| {
            lanes.clone().map(|lane| dsp::energy(&lane[part.clone()])).sum::<f32>()
                / part.len() as f32
        };
        let (strong, weak) = (power(0..reach), power(reach + span - lag.min(span)..length));
        if self.last.is_none() || strong <= falls::LEAST_FALL * weak || !weak.is_normal() {
            return None;
        }
        let edge = falls::edge(lanes.map(|lane| &lane[..reach + span]), strong, weak) + lag / 32;
        let mut turn = Complex32::ZERO;
        for lane in search.window.chunks_exact_mut(length) {
            lane[..edge.min(length)].fill(Complex32::ZERO);
            turn += repetition(lane, lag);
        }
        // Any part of the preamble repeats after `lag`, and so do the prefixes that follow it.
        let (rough, step) = (f64::from(turn.arg()) / TAU / lag as f64, 1.0 / lag as f64);
        let others = self.last.as_ref()?.multiples;
        let tries = (-others..=others).map(|multiple| {
            let offset = rough + multiple as f64 * step;
            search.prepare(offset);
            (search.guess(0), offset)
        });
        let (best, rough) = tries.max_by(|a, b| a.0.quality.total_cmp(&b.0.quality))?;
        let covered = edge.saturating_sub(best.delay);
        let left = span.checked_sub(covered).filter(|left| *left >= lag + lag / 4)?;
        let (quality, chance) =
            (best.quality * span as f32 / left as f32, self.threshold * span as f32 / left as f32);
        (covered > 0 && quality > 1.25 * chance).then(|| Found {
            delay: best.delay as i64,
            quality: quality.min(1.0),
            offset: search.refine(best.delay, rough),
            is_by_last: false,
            covered,
        })
    }

    fn find(&mut self, detected_offset: f64) -> Found {
        let (Guess { delay, quality, .. }, offset) = self.whole.search(detected_offset);
        let whole = Found { delay: delay as i64, quality, offset, is_by_last: false, covered: 0 };
        if quality >= 0.6 {
            return whole;
        }
        // Half as many samples match twice as well by chance.
        let least = (1.4 * quality).max(2.5 * self.threshold);
        let best = self.by_last_symbol().filter(|found| found.quality > least).unwrap_or(whole);
        let offsets = self.whole.lane_offsets.clone();
        self.after_burst().filter(|found| found.quality > 0.8 * best.quality).unwrap_or_else(|| {
            self.whole.lane_offsets = offsets;
            best
        })
    }

    fn by_last_symbol(&mut self) -> Option<Found> {
        let (last, whole) = (self.last.as_mut()?, &self.whole);
        let (span, lead) = (last.preamble.len(), whole.preamble.len() - last.preamble.len());
        let lanes = whole.window.chunks_exact(whole.matched.len());
        let inner =
            lanes.clone().map(|lane| &lane[whole.reach() + lead..][span / 8..span - span / 8]);
        let turns = inner.map(|inner| repetition(inner, last.lag) / dsp::energy(inner).max(1e-30));
        let turn = turns.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))?;
        let repeating = 1.0 - last.lag as f32 / (span - span / 8 * 2) as f32;
        // It must repeat where the mark puts it, which noise and data do not.
        if turn.norm() <= 0.5 * repeating {
            return None;
        }
        let first = (whole.reach() + lead).saturating_sub(last.reach());
        last.window.clear();
        for (done, lane) in lanes.enumerate() {
            last.window.extend_from_slice(&lane[first..]);
            last.window.resize((done + 1) * last.matched.len(), Complex32::ZERO);
        }
        let (best, offset) = last.search(f64::from(turn.arg()) / TAU / last.lag as f64);
        let delay = (first + best.delay) as i64 - lead as i64;
        Some(Found { delay, quality: best.quality, offset, is_by_last: true, covered: 0 })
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
            let Found { delay, quality, offset, is_by_last, covered } =
                self.find(frame.get("cfo_hz").unwrap_or(0.0) / self.sample_rate);
            let start = first + delay;
            // More lanes average out more of the chance matches.
            if quality < self.threshold / (input.lanes() as f32).sqrt() || !offset.is_finite() {
                output.count("false_triggers", 1);
            } else if position.is_none() {
                output.reject(Reject::new("cut_off"))?;
            } else if self.is_new(start, offset) {
                frame.set("sample", start);
                frame.set("cfo_hz", offset * self.sample_rate);
                frame.set("quality", quality);
                if covered > 0 {
                    frame.set("covered", covered);
                }
                let search = self.last.as_ref().filter(|_| is_by_last).unwrap_or(&self.whole);
                if !search.lane_offsets.is_empty() {
                    let hz = search.lane_offsets.iter().map(|offset| offset * self.sample_rate);
                    frame.set("lane_offsets_hz", hz.collect::<Value>());
                }
                output.mark(position.unwrap_or(0), frame);
            }
        }
        input.remember_from(input.end().saturating_sub(4 * length as u64));
        input.release_all();
        Ok(())
    }
}
