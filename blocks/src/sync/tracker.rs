//! Carrier and timing recovery for a single-carrier frame, guided by decisions on its points.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::kalman::{Drift, Estimate};
use crate::dsp::{self, cis_turns, sinc, vectorised};
use crate::modem::constellation::{Constellation, NAMES};
use crate::modem::reliability::Reliability;
use crate::prelude::*;

/// The most symbols that make one measurement.
const RUN: usize = 48;
/// Samples that go into one interpolated value, and the steps between two samples.
const WIDTH: usize = 8;
const PHASES: usize = 64;
/// Minus the second derivative of an equalised pulse at its peak, near enough for any pulse.
const SHARPNESS: f32 = 3.0;

pub fn block_types() -> Vec<BlockType> {
    let tracker = BlockType::new("symbol_tracker", "Recovers carrier and timing, and gives one sample a symbol; refines `cfo_hz`, and sets `clock_ppm` and `evm_db`")
        .param(Param::integer("samples_per_symbol", "Of the equalised frame, whose first sample is its first symbol").range(2, 256))
        .param(count("symbols", "Symbols to give out"))
        .param(Param::text("constellations", "Of the first symbols and, if a second is given, of the rest, which give the EVM").choices(NAMES).list())
        .param(count("change_at", "The first symbol of the second constellation").default(0))
        .param(Param::flag("staggered", "Odd symbols are turned by 90 degrees, as in O-QPSK"))
        .param(Param::integer("word", "The chips that each point is spread by, if it is; decisions are then made after despreading").range(0, 1).list().default([1]))
        .param(count("spread", "Symbols, or chips, at the start that are spread by `word`").default(MOST_ITEMS))
        .param(sample_rate())
        .param(Param::number("phase_noise", "The random walk of the phase in 48 symbols").range(0, 1).unit("rad").default(0.04))
        .param(Param::number("clock_tolerance", "The clock offset to expect").range(0.01, 10_000).unit("ppm").default(100))
        .stage(Tracker::new);
    vec![tracker]
}

/// The weights that read a signal, and its slope, between its samples.
pub struct Interpolator(Vec<[[f32; WIDTH]; 2]>);

impl Interpolator {
    pub fn new() -> Self {
        let response =
            |t: f64| sinc(t) * (std::f64::consts::PI * t / (WIDTH as f64 + 1.0)).cos().powi(2);
        let weights = |phase: usize| {
            let time =
                |tap: usize| phase as f64 / PHASES as f64 + (WIDTH / 2 - 1) as f64 - tap as f64;
            let slope = |t: f64| (response(t + 1e-3) - response(t - 1e-3)) / 2e-3;
            [
                std::array::from_fn(|tap| response(time(tap)) as f32),
                std::array::from_fn(|tap| slope(time(tap)) as f32),
            ]
        };
        Self((0..PHASES).map(weights).collect())
    }

    /// The first sample that goes into the value at `time`, and the weights from there on.
    pub fn at(&self, time: f64) -> (i64, &[[f32; WIDTH]; 2]) {
        let steps = (time * PHASES as f64).round() as i64;
        (
            steps.div_euclid(PHASES as i64) + 1 - WIDTH as i64 / 2,
            &self.0[steps.rem_euclid(PHASES as i64) as usize],
        )
    }
}

/// The samples of `frame` from `first` on, with zeros beyond its ends, which `spare` then holds.
pub fn stretch<'a>(
    frame: &'a [Complex32],
    first: i64,
    length: usize,
    spare: &'a mut Vec<Complex32>,
) -> &'a [Complex32] {
    usize::try_from(first).ok().and_then(|first| frame.get(first..first + length)).unwrap_or_else(
        || {
            spare.clear();
            spare.extend((first..).take(length).map(|place| {
                usize::try_from(place)
                    .ok()
                    .and_then(|place| frame.get(place))
                    .copied()
                    .unwrap_or_default()
            }));
            spare
        },
    )
}

struct Tracker {
    step: usize,
    symbols: PerFrame<usize>,
    constellations: Vec<Constellation>,
    change_at: PerFrame<usize>,
    staggered: bool,
    word: Vec<f32>,
    spread: PerFrame<usize>,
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

/// Over one run: the points times their conjugate decisions, the same for the slopes, and the
/// squared distance from the decisions.
#[derive(Default)]
struct Errors {
    phase: Complex32,
    timing: f32,
    misses: f32,
}

vectorised! {
    /// The points and their slopes, turned back by a phase that grows from symbol to symbol.
    fn read_run(lanes: &[[Complex32; RUN + WIDTH]], weights: &[[f32; WIDTH]; 2], turns: f32, rate: f32, staggered: bool) -> [[Complex32; RUN]; 2] {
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
        let ([points, slopes], stagger) = (&mut run, if staggered { 0.25 } else { 0.0 });
        for ((point, slope), index) in points.iter_mut().zip(slopes).zip(0..RUN as i32) {
            let back = cis_turns(-(turns + rate * (index as f32 - (RUN - 1) as f32 / 2.0) + stagger * (index & 1) as f32));
            (*point, *slope) = (*point * back, *slope * back);
        }
        run
    }

    fn measure(points: &[Complex32], slopes: &[Complex32], constellation: &Constellation, word: &[f32], spread: usize, staggered: bool) -> Errors {
        let (mut decisions, mut despread, mut decided) = ([Complex32::ZERO; RUN], [Complex32::ZERO; RUN / 2], [Complex32::ZERO; RUN / 2]);
        let words = if word.len() > 1 { spread.min(points.len()) / word.len() } else { 0 };
        constellation.decide(&points[words * word.len()..], &mut decisions[words * word.len()..points.len()]);
        for (symbol, chips) in despread[..words].iter_mut().zip(points.chunks_exact(word.len())) {
            *symbol = chips.iter().zip(word).map(|(chip, sign)| chip * sign).sum::<Complex32>() / word.len() as f32;
        }
        constellation.decide(&despread[..words], &mut decided);
        for (symbol, chips) in decided[..words].iter().zip(decisions.chunks_exact_mut(word.len())) {
            chips.iter_mut().zip(word).for_each(|(chip, sign)| *chip = symbol * sign);
        }
        let (phase, timing) = (dsp::correlate(points, &decisions), dsp::dot(dsp::parts(slopes), dsp::parts(&decisions)));
        for (miss, point) in decisions.iter_mut().zip(points) {
            *miss = Complex32::new(point.re - miss.re, if staggered { 0.0 } else { point.im - miss.im });
        }
        Errors { phase, timing, misses: dsp::energy(&decisions) }
    }

    fn turn_run(points: &mut [Complex32], turns: f32, staggered: bool) {
        let (even, odd) = (cis_turns(turns), cis_turns(turns + if staggered { 0.25 } else { 0.0 }));
        points.iter_mut().enumerate().for_each(|(index, point)| *point *= if index % 2 == 0 { even } else { odd });
    }
}

impl Tracker {
    fn new(config: &Config) -> Result<Self, Error> {
        let (step, phase_noise): (usize, f64) =
            (config.get("samples_per_symbol")?, config.get("phase_noise")?);
        let word: Vec<f32> = non_empty::<u8>(config, "word")?
            .into_iter()
            .map(|chip| 2.0 * f32::from(chip) - 1.0)
            .collect();
        if word.len() > RUN {
            return Err(config.invalid("word", format!("it may have {RUN} chips")));
        }
        Ok(Self {
            run: RUN / word.len() * word.len(),
            spread: config.per_frame("spread")?,
            word,
            symbols: config.per_frame("symbols")?,
            constellations: non_empty::<String>(config, "constellations")?
                .iter()
                .map(|name| Constellation::named(name))
                .collect(),
            change_at: config.per_frame("change_at")?,
            staggered: config.get("staggered")?,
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

    fn read(&mut self, input: &[Complex32], time: f64, phase: Estimate) -> [[Complex32; RUN]; 2] {
        let (first, weights) = self.interpolator.at(time * self.step as f64);
        let samples = stretch(input, first, (RUN + WIDTH) * self.step, &mut self.spare);
        for (place, lane) in self.lanes.iter_mut().enumerate() {
            lane.iter_mut()
                .zip(samples.chunks_exact(self.step))
                .for_each(|(slot, symbol)| *slot = symbol[place]);
        }
        read_run(
            &self.lanes,
            weights,
            (phase.angle / TAU).fract() as f32,
            (phase.rate / TAU / self.run as f64) as f32,
            self.staggered,
        )
    }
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
        let (symbols, change_at) =
            (self.symbols.get(frame, input.len())?, self.change_at.get(frame, input.len())?);
        if symbols > input.len() / self.step + RUN {
            return Err(Reject::new("too_short"));
        }
        // Above 15 dB the pulse's own interference limits what a run can tell.
        let snr_class = (10.0 * crate::modem::demapper::weights(frame)[0].log10())
            .round()
            .clamp(-12.0, 15.0) as i32;
        let snr = 10f32.powf(snr_class as f32 / 10.0);
        let (run, spread) = (self.run, self.spread.get(frame, input.len())?);
        // For each constellation: of decisions on single symbols, and on whole words, for each chip.
        let reliabilities: Vec<_> = (self.constellations.iter().enumerate())
            .map(|(index, constellation)| {
                [1.0, self.word.len() as f32].map(|chips| {
                    let class = snr_class + (10.0 * chips.log10()).round() as i32;
                    let measure =
                        || Reliability::of(constellation, 10f32.powf(class as f32 / 10.0));
                    let whole = *self.reliabilities.entry((index, class)).or_insert_with(measure);
                    Reliability { variance: whole.variance * chips, ..whole }
                })
            })
            .collect();
        let clock_variance = (self.clock_tolerance * 1e-6 * run as f64).powi(2);
        let timing_drift = Drift { angle: 1e-6, rate: 1e-7 * clock_variance };
        let mut phase =
            Estimate::at_rest(0.02 / f64::from(snr) + 0.01, 3e-4 / f64::from(snr) + 1e-4);
        let mut timing = Estimate::at_rest(1e-3 / f64::from(snr) + 1e-4, clock_variance);
        let (mut misses, mut judged, mut halfway) = (0.0, 0, phase);
        for first in (0..symbols).step_by(run) {
            (phase, timing) =
                (self.phase_drift.predict(phase, 1.0), timing_drift.predict(timing, 1.0));
            let [mut points, slopes] = self.read(input, first as f64 + timing.angle, phase);
            let (count, part) = (
                run.min(symbols - first),
                usize::from(first + run > change_at).min(self.constellations.len() - 1),
            );
            let errors = measure(
                &points[..count],
                &slopes[..count],
                &self.constellations[part],
                &self.word,
                spread.saturating_sub(first),
                self.staggered,
            );
            let Reliability { slope, variance } =
                reliabilities[part][usize::from(first + count <= spread)];
            let (information, expected) =
                (f64::from(count as f32 * slope * slope / variance), phase.angle);
            // The transmitter's power may still be rising, so the errors are taken at the run's own level.
            let level = (errors.phase.re / count as f32).clamp(0.3, 1.0) * count as f32 * slope;
            if (errors.phase.im / level).is_finite() && errors.timing.is_finite() {
                phase = phase.corrected(
                    expected + f64::from((errors.phase.im / level).clamp(-1.0, 1.0)),
                    information,
                );
                let late = (errors.timing * self.step as f32 / SHARPNESS / level).clamp(-0.5, 0.5);
                timing = timing
                    .corrected(timing.angle + f64::from(late), information * f64::from(SHARPNESS));
            }
            turn_run(&mut points, ((expected - phase.angle) / TAU) as f32, self.staggered);
            output.extend_from_slice(&points[..count]);
            if first >= change_at || change_at >= symbols {
                (misses, judged) = (misses + f64::from(errors.misses), judged + count);
            }
            if first / run == symbols / run / 4 {
                halfway = phase;
            }
        }
        // The mean rate over the last three quarters of the frame is steadier than the latest.
        let runs = symbols.div_ceil(run).saturating_sub(symbols / run / 4 + 1).max(1);
        let turns_per_sample =
            (phase.angle - halfway.angle) / TAU / (runs * run * self.step) as f64;
        frame.set(
            "cfo_hz",
            frame.get("cfo_hz").unwrap_or(0.0) + turns_per_sample * self.sample_rate,
        );
        frame.set("clock_ppm", -1e6 * timing.rate / run as f64);
        if judged > 0 {
            frame.set("evm_db", dsp::decibels(misses / judged as f64));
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
}
