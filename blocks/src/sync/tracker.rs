//! Carrier and timing recovery for a single-carrier frame, guided by its known symbols and by
//! decisions on the others.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::interpolator::{Interpolator, WIDTH, stretch};
use crate::dsp::kalman::{Drift, Estimate};
use crate::dsp::vector::on_vectors;
use crate::dsp::{self, cis_turns, vectorised};
use crate::modem::constellation::{Constellation, NAMES};
use crate::modem::reliability::Reliability;
use crate::prelude::*;

/// The most symbols that make one measurement.
const RUN: usize = 64;
/// Minus the second derivative of an equalised pulse at its peak, near enough for any pulse.
const SHARPNESS: f32 = 3.0;

pub fn block_types() -> Vec<BlockType> {
    let tracker = BlockType::new("symbol_tracker", "Recovers carrier and timing, and gives one sample a symbol; refines `cfo_hz`, and sets `clock_ppm`, `evm_db` and, over 1000 symbols, `peak_evm_db`")
        .also_called(&["pll"])
        .reads([field::WEIGHTS, field::PILOTS, field::CFO_HZ]).sets([field::CFO_HZ, field::CLOCK_PPM, field::EVM_DB, field::PEAK_EVM_DB, field::EVM_POINTS])
        .param(Param::integer("samples_per_symbol", "Of the equalised frame, whose first sample is its first symbol").range(2, 256))
        .param(count("symbols", "Symbols to give out"))
        .param(Param::text("constellations", "Of each part of the frame; the last goes for all the rest").choices(NAMES).list())
        .param(count("change_at", "The first symbol of each later part; the EVM counts from the first of these").list().default([0]))
        .param(Param::text("turn", "How symbols are turned: odd ones by 90 degrees as in O-QPSK, or each 90 further, which is taken off").choices(["none", "staggered", "quarter"]).default("none"))
        .param(Param::integer("words", "The words, end to end, that points are spread by; decisions are then made after despreading").range(0, 1).list().default([1]))
        .param(Param::integer("word_count", "How many words those are").range(1, 16).default(1))
        .param(count("spread", "Symbols, or chips, at the start that are spread").default(MOST_ITEMS))
        .param(Param::number("known", "The real values of the first symbols, before any turn").list().default([0; 0]))
        .param(count("pilots_at", "The symbol at which the frame's `pilots` begin; they are not used if left out").optional())
        .param(sample_rate())
        .param(Param::number("phase_noise", "The random walk of the phase in 64 symbols").range(0, 1).unit("rad").default(0.045))
        .param(Param::number("clock_tolerance", "The clock offset to expect").range(0.01, 10_000).unit("ppm").default(100))
        .param(Param::flag("frozen", "Takes carrier and timing to be right already, as in an ideal receiver"))
        .param(Param::flag("adapts", "Widens its loop for a carrier that runs away, and holds both through a burst of interference").default(true))
        .stage(Tracker::new);
    vec![tracker]
}

#[derive(Clone, Copy, PartialEq)]
enum Turn {
    None,
    Staggered,
    Quarter,
}

struct Tracker {
    step: usize,
    symbols: PerFrame<usize>,
    constellations: Vec<Constellation>,
    change_at: PerFrame<Arc<[usize]>>,
    turn: Turn,
    frozen: bool,
    adapts: bool,
    words: Vec<Vec<Complex32>>,
    spread: PerFrame<usize>,
    known: Vec<f32>,
    pilots_at: Option<PerFrame<usize>>,
    /// Symbols that make one measurement: whole words.
    run: usize,
    sample_rate: f64,
    phase_drift: Drift,
    clock_tolerance: f64,
    reliabilities: HashMap<(usize, i32), Reliability>,
    interpolator: Interpolator,
    spare: Vec<Complex32>,
    /// The samples of one run, sorted by their place within the symbol.
    lanes: Vec<[Complex32; RUN + WIDTH]>,
}

type Run = [Complex32; RUN];

/// Some points, and their slopes, times the conjugates of what they should be.
#[derive(Clone, Copy, Default)]
struct Errors {
    phase: Complex32,
    timing: f32,
    count: f32,
}

vectorised! {
    fn sort_by_place(samples: &[Complex32], step: usize, lanes: &mut [[Complex32; RUN + WIDTH]]) {
        if let ([even, odd], 2) = (&mut *lanes, step) {
            for ((even, odd), pair) in even.iter_mut().zip(odd).zip(samples.as_chunks().0) {
                [*even, *odd] = *pair;
            }
            return;
        }
        for (place, lane) in lanes.iter_mut().enumerate() {
            lane.iter_mut().zip(samples.chunks_exact(step)).for_each(|(slot, symbol)| *slot = symbol[place]);
        }
    }

    /// The points and their slopes, turned back by a phase that grows from symbol to symbol.
    fn read_run(lanes: &[[Complex32; RUN + WIDTH]], weights: &[[f32; WIDTH]; 2], turns: f32, rate: f32, stagger: f32) -> [Run; 2] {
        let mut run = [[Complex32::ZERO; RUN]; 2];
        for (sums, weights) in run.iter_mut().zip(weights) {
            let (mut parts, mut place) = ([0.0; 2 * RUN], (0, 0));
            for weight in weights {
                let samples = &dsp::parts(&lanes[place.0][place.1..])[..2 * RUN];
                parts.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample * weight);
                place = if place.0 + 1 == lanes.len() { (0, place.1 + 1) } else { (place.0 + 1, place.1) };
            }
            dsp::parts_mut(sums).copy_from_slice(&parts);
        }
        let [points, slopes] = &mut run;
        for ((point, slope), index) in points.iter_mut().zip(slopes).zip(0..RUN as i32) {
            let back = cis_turns(-(turns + rate * index as f32 + stagger * (index & 1) as f32));
            (*point, *slope) = (*point * back, *slope * back);
        }
        run
    }

    /// Decisions on whole words among the first `spread` points, and on the rest singly.
    fn decide(points: &[Complex32], constellation: &Constellation, words: &[Vec<Complex32>], spread: usize) -> Run {
        let (mut decisions, length) = ([Complex32::ZERO; RUN], words[0].len());
        let spread = if length > 1 { spread.min(points.len()) / length * length } else { 0 };
        constellation.decide(&points[spread..], &mut decisions[spread..points.len()]);
        for (chips, decisions) in points[..spread].chunks_exact(length).zip(decisions.chunks_exact_mut(length)) {
            let mut best = (Complex32::ZERO, &words[0]);
            for word in words {
                let sum = dsp::correlate(chips, word);
                best = if sum.norm_sqr() >= best.0.norm_sqr() { (sum, word) } else { best };
            }
            let symbol = constellation.nearest(best.0 / length as f32);
            for (chip, sign) in decisions.iter_mut().zip(best.1) {
                *chip = symbol * sign.re;
            }
        }
        decisions
    }

    /// The errors against the decisions and against what is `known`, and the squared distances of the
    /// points from their decisions.
    fn measure([points, slopes]: &[Run; 2], count: usize, mut decisions: Run, known: &[f32; RUN], staggered: bool) -> ([Errors; 2], [f32; RUN]) {
        let against = |expected: &Run, count: f32| Errors { phase: dsp::correlate(points, expected), timing: dsp::dot(dsp::parts(slopes), dsp::parts(expected)), count };
        let (mut misses, pilots) = ([0.0; RUN], dsp::dot(known, known));
        for (((miss, decision), point), known) in misses.iter_mut().zip(&mut decisions).zip(points).zip(known) {
            let distance = (point.re - decision.re).powi(2) + if staggered { 0.0 } else { (point.im - decision.im).powi(2) };
            (*miss, *decision) = if *known == 0.0 { (distance, *decision) } else { (0.0, Complex32::ZERO) };
        }
        let of_known = if pilots > 0.0 { against(&known.map(Complex32::from), pilots) } else { Errors::default() };
        ([against(&decisions, count as f32 - pilots), of_known], misses)
    }
}

on_vectors! {
    fn turn_run(points: &mut Run, turns: f32, stagger: f32) {
        let (even, odd) = (cis_turns(turns), cis_turns(turns + stagger));
        for points in points.as_chunks_mut().0 {
            *points = V::of(*points).times(V::of([even, odd, even, odd])).samples();
        }
    }
}

impl Tracker {
    fn new(config: &Config) -> Result<Self, Error> {
        let (step, phase_noise): (usize, f64) =
            (config.get("samples_per_symbol")?, config.get("phase_noise")?);
        let (chips, count): (Vec<u8>, usize) =
            (non_empty(config, "words")?, config.get("word_count")?);
        let length = chips.len() / count;
        if !chips.len().is_multiple_of(count) || length > RUN {
            return Err(
                config.invalid("words", format!("give {count} of one length, up to {RUN} chips"))
            );
        }
        Ok(Self {
            symbols: config.per_frame("symbols")?,
            constellations: non_empty::<String>(config, "constellations")?
                .iter()
                .map(|name| Constellation::named(name))
                .collect(),
            change_at: config.per_frame("change_at")?,
            turn: match config.get::<String>("turn")?.as_str() {
                "staggered" => Turn::Staggered,
                "quarter" => Turn::Quarter,
                _ => Turn::None,
            },
            words: chips
                .chunks(length)
                .map(|word| word.iter().map(|&chip| (2.0 * f32::from(chip) - 1.0).into()).collect())
                .collect(),
            spread: config.per_frame("spread")?,
            frozen: config.get("frozen")?,
            adapts: config.get("adapts")?,
            known: config.get("known")?,
            pilots_at: config.optional_per_frame("pilots_at")?,
            run: RUN / length * length,
            sample_rate: config.get("sample_rate")?,
            phase_drift: Drift { angle: phase_noise.powi(2), rate: (phase_noise / 20.0).powi(2) },
            clock_tolerance: config.get("clock_tolerance")?,
            reliabilities: HashMap::new(),
            interpolator: Interpolator::new(),
            spare: Vec::new(),
            lanes: vec![[Complex32::ZERO; RUN + WIDTH]; step.min(WIDTH)],
            step,
        })
    }

    fn stagger(&self) -> f32 {
        if self.turn == Turn::Staggered { 0.25 } else { 0.0 }
    }

    /// The run from symbol `first` on. The phase is that of its middle.
    fn read(
        &mut self,
        input: &[Complex32],
        first: usize,
        timing: Estimate,
        phase: Estimate,
    ) -> [Run; 2] {
        let (start, weights) =
            self.interpolator.at((first as f64 + timing.angle) * self.step as f64);
        let samples = stretch(input, start, (RUN + WIDTH) * self.step, &mut self.spare);
        sort_by_place(samples, self.step, &mut self.lanes);
        let (rate, own) = (
            phase.rate / TAU / self.run as f64,
            if self.turn == Turn::Quarter { 0.25 } else { 0.0 },
        );
        let turns =
            phase.angle / TAU - rate * (self.run - 1) as f64 / 2.0 + own * (first % 4) as f64;
        read_run(&self.lanes, weights, turns.fract() as f32, (rate + own) as f32, self.stagger())
    }

    /// Of decisions on part `index`, for each symbol or chip.
    fn reliability(&mut self, index: usize, snr_class: i32, on_words: bool) -> Reliability {
        let chips = if on_words { self.words[0].len() as f32 } else { 1.0 };
        let class = snr_class + (10.0 * chips.log10()).round() as i32;
        let measure =
            || Reliability::of(&self.constellations[index], 10f32.powf(class as f32 / 10.0));
        let whole = *self.reliabilities.entry((index, class)).or_insert_with(measure);
        Reliability { variance: whole.variance * chips, ..whole }
    }
}

/// Copies the part of `values`, which begin at symbol `start`, that lies in the run from `first`.
fn overlay(values: &[f32], start: usize, first: usize, run: &mut [f32]) {
    let (run, values) =
        (run.get_mut(start.saturating_sub(first)..), values.get(first.saturating_sub(start)..));
    run.unwrap_or_default()
        .iter_mut()
        .zip(values.unwrap_or_default())
        .for_each(|(slot, value)| *slot = *value);
}

/// The phase and timing errors that the measurements agree on, and the information in them.
fn combine(measurements: [(Errors, Reliability); 2]) -> Option<(f64, f64, f64)> {
    let (mut phase, mut timing, mut information) = (0.0, 0.0, 0.0);
    for (errors, Reliability { slope, variance }) in
        measurements.into_iter().filter(|(errors, _)| errors.count > 0.0)
    {
        // The transmitter's power may still be rising, so the errors are taken at the run's own level.
        let trust = slope / variance / (errors.phase.re / errors.count).clamp(0.5, 1.0);
        (phase, timing) = (phase + trust * errors.phase.im, timing + trust * errors.timing);
        information += errors.count * slope * slope / variance;
    }
    let (phase, timing) = (phase / information, timing / information);
    (phase + timing).is_finite().then_some((phase.into(), timing.into(), information.into()))
}

impl Stage for Tracker {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (symbols, changes) =
            (self.symbols.get(frame, input.len())?, self.change_at.get(frame, input.len())?);
        let (run, spread) = (self.run, self.spread.get(frame, input.len())?);
        if symbols > input.len() / self.step + RUN {
            return Err(Reject::new("too_short"));
        }
        let (pilots, pilots_at) = match (frame.field("pilots"), &self.pilots_at) {
            (Some(Value::Reals(pilots)), Some(at)) => (&**pilots, at.get(frame, input.len())?),
            _ => (&[][..], 0),
        };
        let lacks_pilots = self.pilots_at.is_some() && frame.field("pilots").is_none();
        // Above 20 dB the pulse's own interference limits what a run can tell.
        let snr_class = (10.0 * crate::modem::demapper::weights(frame)[0].log10())
            .round()
            .clamp(-18.0, 20.0) as i32;
        let snr = 10f64.powf(f64::from(snr_class) / 10.0);
        let certain = Reliability { slope: 1.0, variance: (0.5 / snr) as f32 };
        let clock_variance = (self.clock_tolerance * 1e-6 * run as f64).powi(2);
        let timing_drift = Drift { angle: 1e-6, rate: 1e-7 * clock_variance };
        let mut phase = Estimate::at_rest(0.02 / snr + 0.01, 3e-4 / snr.max(0.3) + 1e-4);
        let mut timing = Estimate::at_rest(1e-3 / snr + 1e-4, clock_variance);
        let judged_from = changes.first().copied().filter(|first| *first < symbols).unwrap_or(0);
        let (mut misses, mut judged, mut early, mut latest) = (0.0, 0.0, phase, None);
        let (mut peak, mut usual_power, mut held) = (0.0, 1.3 + 1.0 / snr as f32, 0);
        for first in (0..symbols).step_by(run) {
            (phase, timing) =
                (self.phase_drift.predict(phase, 1.0), timing_drift.predict(timing, 1.0));
            let (count, mut read) =
                (run.min(symbols - first), self.read(input, first, timing, phase));
            let part = changes
                .partition_point(|change| *change < first + count)
                .min(self.constellations.len() - 1);
            let kind = (part, first + count <= spread);
            let reliability = match latest {
                Some((same, reliability)) if same == kind => reliability,
                _ => latest.insert((kind, self.reliability(part, snr_class, kind.1))).1,
            };
            let mut known = [0.0; RUN];
            overlay(&self.known, 0, first, &mut known[..count]);
            overlay(pilots, pilots_at, first, &mut known[..count]);
            let decide_up_to = |end: usize, part: usize| {
                let (constellation, spread) =
                    (&self.constellations[part], spread.saturating_sub(first));
                decide(&read[0][..end], constellation, &self.words, spread)
            };
            let mut decisions = decide_up_to(count, part);
            // A run may begin in an earlier part, whose points would look turned among the later ones.
            for earlier in (0..part).rev().take_while(|earlier| changes[*earlier] > first) {
                let end = (changes[earlier] - first).min(count);
                decisions[..end].copy_from_slice(&decide_up_to(end, earlier)[..end]);
            }
            let ([of_data, of_known], missed) =
                measure(&read, count, decisions, &known, self.turn == Turn::Staggered);
            let (expected, power) = (phase.angle, dsp::energy(&read[0][..count]) / count as f32);
            // Under another transmitter's burst the loops coast, and the points count for less.
            let excess = power / usual_power;
            let is_hit = self.adapts && count == run && excess > 2.0;
            usual_power +=
                (power - usual_power).min(usual_power) * if is_hit { 0.005 } else { 0.1 };
            held += u64::from(is_hit);
            if let Some((turn, lateness, information)) =
                combine([(of_data, reliability), (of_known, certain)])
                    .filter(|_| !self.frozen && !is_hit)
            {
                // A weak measurement is mostly noise, which must be left to average out.
                let bound = 1.0 + 3.0 / information.sqrt();
                // The carrier moves faster than was thought, as while it settles.
                if self.adapts && information > 50.0 && phase.surprise(turn, information) > 4.0 {
                    phase = phase.loosened(turn.powi(2).min(1.0), turn.powi(2).min(1.0) / 4.0);
                }
                phase = phase.corrected(expected + turn.clamp(-bound, bound), information);
                let late = (lateness * self.step as f64 / f64::from(SHARPNESS))
                    .clamp(-bound / 2.0, bound / 2.0);
                timing = timing.corrected(timing.angle + late, information * f64::from(SHARPNESS));
            }
            turn_run(&mut read[0], ((expected - phase.angle) / TAU) as f32, self.stagger());
            if is_hit {
                read[0].iter_mut().for_each(|point| *point /= excess);
            }
            output.extend_from_slice(&read[0][..count]);
            if first >= judged_from {
                // The filters lack their neighbours at the two ends.
                if judged < 1000.0 && first >= RUN && first + count + RUN <= symbols {
                    peak = missed[..count].iter().copied().fold(peak, f32::max);
                }
                (misses, judged) = (
                    misses + f64::from(dsp::total(&missed[..count])),
                    judged + f64::from(of_data.count),
                );
            }
            if first / run == symbols / run / 4 {
                early = phase;
            }
        }
        // The mean rate over the last three quarters of the frame is steadier than the latest.
        let runs = symbols.div_ceil(run).saturating_sub(symbols / run / 4 + 1).max(1);
        let turns_per_sample = (phase.angle - early.angle) / TAU / (runs * run * self.step) as f64;
        frame.set(
            "cfo_hz",
            frame.get("cfo_hz").unwrap_or(0.0) + turns_per_sample * self.sample_rate,
        );
        if held > 0 {
            frame.count("runs_coasted", held);
        }
        if lacks_pilots {
            frame.warn("it has `pilots_at`, but no earlier block sets `pilots`, so it uses none");
        }
        frame.set("clock_ppm", -1e6 * timing.rate / run as f64);
        if judged > 0.0 {
            frame.set("evm_db", dsp::decibels(misses / judged));
            frame.set("peak_evm_db", dsp::decibels(peak.into()));
            frame.set("evm_points", judged);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_clock_that_drifts_by_symbols_and_a_turning_carrier_are_followed() {
        let pulse = "shape = 'root_raised_cosine', roll_off = 0.5, samples_per_symbol = 2";
        let sent = run::<Bits, Samples>("mapper constellation = 'qpsk'", &random_bits(60_000, 1));
        let channel = format!(
            "pulse_shaper {pulse} | clock_offset ppm = 100 | mixer hz = 50, sample_rate = 1e6 | matched_filter {pulse} | slice from = 16"
        );
        let tracker = "symbol_tracker samples_per_symbol = 2, symbols = 30000, constellations = 'qpsk', sample_rate = 1e6";
        let frame = Frame::new(0).with("weights", Value::Reals([100.0].into()));
        let (frame, points) =
            run_frame::<Samples, Samples>(&format!("{channel} | {tracker}"), frame, &sent);
        assert!(error_db(&points, &sent) < -30.0, "{}", error_db(&points, &sent));
        assert!(
            (frame.get::<f64>("clock_ppm").unwrap() - 100.0).abs() < 5.0
                && (frame.get::<f64>("cfo_hz").unwrap() - 50.0).abs() < 1.0
        );
    }

    #[test]
    fn a_change_of_constellation_within_a_run_does_not_move_the_loops() {
        let pulse = "shape = 'root_raised_cosine', roll_off = 0.5, samples_per_symbol = 2";
        let header = run::<Bits, Samples>("mapper constellation = 'bpsk'", &random_bits(120, 1));
        let payload = run::<Bits, Samples>("mapper constellation = 'qpsk'", &random_bits(800, 2));
        let sent = [header, payload].concat();
        let chain = format!(
            "pulse_shaper {pulse} | matched_filter {pulse} | slice from = 16 | symbol_tracker \
            samples_per_symbol = 2, symbols = 520, constellations = ['bpsk', 'qpsk'], change_at = 120, sample_rate = 1e6"
        );
        let frame = Frame::new(0).with("weights", Value::Reals([100.0].into()));
        let (_, points) = run_frame::<Samples, Samples>(&chain, frame, &sent);
        assert!(error_db(&points, &sent) < -35.0, "{}", error_db(&points, &sent));
    }
}
