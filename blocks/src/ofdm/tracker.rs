//! Follows the carrier's phase and the sample clock through a frame.
//!
//! A phase error turns all tones alike, and a timing error turns each in proportion to its number.
//! Each has a Kalman filter, fed by the pilots and by decisions on the data as far as those can be
//! trusted. A backward pass then improves every symbol by the later ones.

use std::collections::HashMap;

use super::gain::Gain;
use super::interference::Distrust;
use super::oscillators::Oscillators;
use super::pilots::Pattern;
use super::refiner::Refiner;
use super::tones::Tones;
use super::turner::Turner;
use crate::dsp;
use crate::dsp::kalman::{Drift, Estimate};
use crate::dsp::vector::{Vector, on_vectors};
use crate::modem::constellation::{Constellation, Grid, NAMES};
use crate::modem::reliability::Reliability;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let tracker = BlockType::new(
        "ofdm_tracker",
        "Tracks phase and sample clock; refines `cfo_hz`, sets `clock_ppm` and `evm_db`, and lowers the `weights` of disturbed tones",
    ).reads([field::WEIGHTS, field::CFO_HZ, field::CLOCK_CORRECTED_PPM]).sets([field::WEIGHTS, field::CFO_HZ, field::CLOCK_PPM, field::EVM_DB, field::EVM_POINTS])
    .params(Tones::params())
    .params(Pattern::params())
        .params(Pattern::sequence_params())
    .param(Pattern::values_param().optional())
    .param(
        Param::flag("use_pilots", "Relies on `pilot_values`; otherwise on the data alone")
            .default(true),
    )
    .param(Param::flag("use_data", "Also uses decisions on the data tones").default(true))
    .param(Param::flag("per_symbol", "Takes each symbol's phase from its own pilots alone, as the standards' EVM procedures do"))
    .param(Param::flag("track_gain", "Follows the level too, on the pilots, where the points have several").default(true))
    .param(
        Param::text(
            "constellations",
            "Of each symbol; the last goes for all the rest, which give the EVM",
        )
        .choices(NAMES)
        .list(),
    )
    .params(Oscillators::params())
    .stage(Tracker::new);
    vec![tracker]
}

struct Tracker {
    tones: Tones,
    pattern: Pattern,
    /// Empty if the pilots are not relied on.
    pilot_values: Vec<Complex32>,
    use_data: bool,
    track_gain: bool,
    per_symbol: bool,
    constellations: Vec<Constellation>,
    /// By constellation and SNR in dB.
    reliabilities: HashMap<(usize, i32), Reliability>,
    oscillators: Oscillators,
    band: Band,
    phases: Vec<Estimate>,
    slopes: Vec<Estimate>,
    gain: Gain,
    turner: Turner,
    /// These three are filled up to whole vectors with zeros.
    turned: Vec<Complex32>,
    decisions: Vec<Complex32>,
    /// The squared misses of each tone on I and on Q, summed over the frame.
    misses: Vec<Complex32>,
    /// Those of the pilots' tones, which a symbol must not change.
    pilot_misses: Vec<Complex32>,
    whole_misses: Vec<f32>,
    distrust: Distrust,
    refiner: Refiner,
}

/// The tones as one frame's channel weighs them.
#[derive(Default)]
struct Band {
    /// From the weighted middle of the band, about which phase and slope are independent.
    offsets: Vec<f32>,
    middle: f32,
    weights: Vec<f32>,
    moments: Vec<f32>,
    /// For whole vectors of tones, the weights and the moments on Q, and their negatives on I.
    signed: Vec<[[Complex32; 4]; 2]>,
    total_weight: f32,
    total_inertia: f32,
}

/// For each of the three: the sum of weighted errors, and the information in it.
#[derive(Default)]
struct Evidence {
    phase: (f32, f32),
    slope: (f32, f32),
    level: (f32, f32),
}

/// Without a grid, `decisions` must hold them already.
#[inline(always)]
fn decided<V: Vector>(grid: Option<Grid>, points: V, decisions: &[Complex32], first: usize) -> V {
    match grid {
        Some(grid) => grid.nearest_four(points),
        None => V::at(decisions, first),
    }
}

on_vectors! {
    /// The weighted sum of the tones' phase errors, and its moment about the band's middle.
    fn decision_errors(symbol: &[Complex32], grid: Option<Grid>, decisions: &[Complex32], band: &Band) -> (f32, f32) {
        let (mut sums, mut moments) = (V::all(0.0), V::all(0.0));
        for (index, (points, [weights, arms])) in symbol.as_chunks().0.iter().zip(&band.signed).enumerate() {
            let crossed = V::of(*points) * decided(grid, V::of(*points), decisions, 4 * index).swapped();
            (sums, moments) = (sums + crossed * V::of(*weights), moments + crossed * V::of(*arms));
        }
        let [sum, moment, ..] = V::totals([sums, moments, sums, moments]).samples();
        (sum.re + sum.im, moment.re + moment.im)
    }

    fn add_squared_misses(symbol: &[Complex32], grid: Option<Grid>, decisions: &[Complex32], sums: &mut [Complex32]) {
        for (index, (points, sums)) in symbol.as_chunks().0.iter().zip(sums.as_chunks_mut().0).enumerate() {
            let misses = V::of(*points) + decided(grid, V::of(*points), decisions, 4 * index) * V::all(-1.0);
            *sums = (V::of(*sums) + misses * misses).samples();
        }
        for place in symbol.len() / 4 * 4..symbol.len() {
            let miss = symbol[place] - grid.map_or(decisions[place], |grid| grid.nearest(symbol[place]));
            sums[place] += Complex32::new(miss.re * miss.re, miss.im * miss.im);
        }
    }
}

impl Band {
    fn weigh(&mut self, tones: &[i32], weights: Option<&[f32]>) {
        self.weights.clear();
        self.weights.extend(weights.unwrap_or_default());
        self.weights.resize(tones.len(), 100.0);
        self.total_weight = dsp::total(&self.weights);
        self.middle = tones
            .iter()
            .zip(&self.weights)
            .map(|(&tone, weight)| tone as f32 * weight)
            .sum::<f32>()
            / self.total_weight;
        self.offsets.clear();
        self.offsets.extend(tones.iter().map(|&tone| tone as f32 - self.middle));
        self.moments.clear();
        self.moments
            .extend(self.offsets.iter().zip(&self.weights).map(|(offset, weight)| offset * weight));
        self.total_inertia = dsp::dot(&self.moments, &self.offsets);
        self.signed.resize(tones.len().div_ceil(4), Default::default());
        for (place, (weight, moment)) in self.weights.iter().zip(&self.moments).enumerate() {
            let [weights, moments] = &mut self.signed[place / 4];
            weights[place % 4] = Complex32::new(-weight, *weight);
            moments[place % 4] = Complex32::new(-moment, *moment);
        }
    }

    fn snr(&self) -> f32 {
        self.total_weight / self.weights.len() as f32
    }
}

impl Tracker {
    fn new(config: &Config) -> Result<Self, Error> {
        let tones = Tones::new(config)?;
        let constellations: Vec<_> = non_empty::<String>(config, "constellations")?
            .iter()
            .map(|name| Constellation::named(name))
            .collect();
        let has_levels = constellations
            .iter()
            .any(|points| points.grid.is_some_and(|grid| grid.bits_per_axis > 1));
        let zeros = vec![Complex32::ZERO; tones.count().next_multiple_of(4)];
        Ok(Self {
            pattern: Pattern::new(config)?,
            pilot_values: if config.get("use_pilots")? {
                Pattern::values(config)?
            } else {
                Vec::new()
            },
            use_data: config.get("use_data")?,
            per_symbol: config.get("per_symbol")?,
            track_gain: has_levels && config.get("track_gain")?,
            constellations,
            gain: Gain::default(),
            misses: zeros.clone(),
            pilot_misses: Vec::new(),
            whole_misses: Vec::new(),
            distrust: Distrust::default(),
            refiner: Refiner::default(),
            turner: Turner::new(&tones.numbers),
            reliabilities: HashMap::new(),
            oscillators: Oscillators::new(config)?,
            band: Band::default(),
            phases: Vec::new(),
            slopes: Vec::new(),
            turned: zeros.clone(),
            decisions: zeros,
            tones,
        })
    }

    /// What symbol `index`, as it stands in `turned`, says about the errors that remain.
    fn evidence(&mut self, index: usize, reliability: Reliability) -> Evidence {
        let (band, row) = (&self.band, &self.pattern.rows[index % self.pattern.rows.len()]);
        let (mut evidence, mut data_weight, mut data_inertia) =
            (Evidence::default(), band.total_weight, band.total_inertia);
        let mut sent = (index * row.pilots.len()).checked_rem(self.pilot_values.len()).unwrap_or(0);
        for &place in &row.pilots {
            let (weight, moment, inertia) = (
                band.weights[place],
                band.moments[place],
                band.moments[place] * band.offsets[place],
            );
            (data_weight, data_inertia) = (data_weight - weight, data_inertia - inertia);
            // As a zero, it has no error among the data.
            let pilot = std::mem::take(&mut self.turned[place]);
            if let Some(value) = self.pilot_values.get(sent) {
                sent = if sent + 1 == self.pilot_values.len() { 0 } else { sent + 1 };
                let (Complex32 { re: level, im: error }, power) =
                    (2.0 * pilot * value.conj(), 2.0 * value.norm_sqr());
                evidence.level =
                    (evidence.level.0 + weight * level, evidence.level.1 + weight * power);
                evidence.phase =
                    (evidence.phase.0 + weight * error, evidence.phase.1 + weight * power);
                evidence.slope =
                    (evidence.slope.0 + moment * error, evidence.slope.1 + inertia * power);
            }
        }
        if self.use_data {
            let constellation = &self.constellations[index.min(self.constellations.len() - 1)];
            if constellation.grid.is_none() {
                constellation.decide(&self.turned, &mut self.decisions);
            }
            let (sum, moment) =
                decision_errors(&self.turned, constellation.grid, &self.decisions, band);
            let trust = reliability.slope / reliability.variance / band.snr();
            evidence.phase = (
                evidence.phase.0 + trust * sum,
                evidence.phase.1 + trust * reliability.slope * data_weight,
            );
            evidence.slope = (
                evidence.slope.0 + trust * moment,
                evidence.slope.1 + trust * reliability.slope * data_inertia,
            );
        }
        evidence
    }

    /// Turns symbol `index` so that its pilots agree best with what was sent.
    fn turn_to_pilots(&self, index: usize, symbol: &mut [Complex32]) {
        let pilots = &self.pattern.rows[index % self.pattern.rows.len()].pilots;
        let first = (index * pilots.len()).checked_rem(self.pilot_values.len()).unwrap_or(0);
        let sent = pilots.iter().zip(self.pilot_values.iter().cycle().skip(first));
        let sum: Complex32 = sent
            .map(|(&place, value)| symbol[place] * value.conj() * self.band.weights[place])
            .sum();
        let back = Complex32::cis(-sum.arg());
        symbol.iter_mut().for_each(|value| *value *= back);
    }

    /// Adds a symbol's data tones to `misses`, and returns how many they are.
    fn add_misses(&mut self, index: usize, symbol: &[Complex32]) -> usize {
        let pilots = &self.pattern.rows[index % self.pattern.rows.len()].pilots;
        let constellation = &self.constellations[self.constellations.len() - 1];
        if constellation.grid.is_none() {
            constellation.decide(symbol, &mut self.decisions);
        }
        self.pilot_misses.clear();
        self.pilot_misses.extend(pilots.iter().map(|place| self.misses[*place]));
        add_squared_misses(symbol, constellation.grid, &self.decisions, &mut self.misses);
        pilots.iter().zip(&self.pilot_misses).for_each(|(place, kept)| self.misses[*place] = *kept);
        symbol.len() - pilots.len()
    }

    /// Fills `phases` and `slopes`.
    fn track(&mut self, input: &[Complex32]) {
        const MOST_ROUNDS: usize = 5;
        let (snr, edge) = (self.band.snr(), f64::from(self.band.offsets[0].abs()));
        let snr_class = (10.0 * snr.log10()).round().clamp(-10.0, 40.0) as i32;
        let (phase_drift, slope_drift) =
            (self.oscillators.phase_drift, self.oscillators.slope_drift());
        let (mut phase, mut slope) =
            self.oscillators.at_start(snr, self.band.total_weight, self.band.total_inertia);
        let mut reliability = Reliability::NONE;
        self.phases.clear();
        self.slopes.clear();
        self.gain.begin(8.0 * self.band.snr());
        for (index, symbol) in input.chunks_exact(self.tones.count()).enumerate() {
            if let Some(constellation) = self.constellations.get(index) {
                let measure =
                    || Reliability::of(constellation, 10f32.powf(snr_class as f32 / 10.0));
                reliability = *self.reliabilities.entry((index, snr_class)).or_insert_with(measure);
                reliability.variance *= (10f32.powf(snr_class as f32 / 10.0) / snr).min(1.0);
            }
            let steps = if index == 0 { self.oscillators.lead } else { 1.0 };
            let expected = (phase_drift.predict(phase, steps), slope_drift.predict(slope, steps));
            (phase, slope) = expected;
            // The errors are linear only near the truth, so a large step is measured again.
            let (gain, mut level) = (self.gain.correction(index), (0.0, 0.0));
            // In a wide channel, the clock may have turned the outer tones past their decisions' bounds.
            let margin =
                self.constellations.get(index).and_then(|points| points.grid).map(|grid| grid.step);
            let is_in_doubt = self.use_data
                && !self.pilot_values.is_empty()
                && margin.is_some_and(|margin| edge * slope.deviation() > f64::from(margin));
            for round in 0..MOST_ROUNDS {
                let by_pilots_alone = is_in_doubt && round == 0;
                let reliability = if by_pilots_alone { Reliability::NONE } else { reliability };
                self.turner.turn_back(symbol, (phase.angle, slope.angle), gain, &mut self.turned);
                let (evidence, tried) =
                    (self.evidence(index, reliability), (phase.angle, slope.angle));
                let correct =
                    |expected: Estimate, tried: f64, (sum, information): (f32, f32)| match sum
                        / information
                    {
                        error if error.is_finite() => expected.corrected(
                            tried + f64::from(error.clamp(-1.5, 1.5)),
                            information.into(),
                        ),
                        _ => expected,
                    };
                (phase, slope) = (
                    correct(expected.0, tried.0, evidence.phase),
                    correct(expected.1, tried.1, evidence.slope),
                );
                level = evidence.level;
                if !by_pilots_alone
                    && (phase.angle - tried.0).abs() + edge * (slope.angle - tried.1).abs() < 0.07
                {
                    break;
                }
            }
            self.phases.push(phase);
            self.slopes.push(slope);
            if self.track_gain {
                self.gain.follow(steps, level.0 / level.1 / gain, level.1);
            }
        }
        Drift::smooth_both([(phase_drift, &mut self.phases), (slope_drift, &mut self.slopes)]);
        self.gain.smooth();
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
        let width = self.tones.count();
        whole_blocks(input.len(), width)?;
        let weights = match frame.field("weights") {
            Some(Value::Reals(weights)) => Some(&**weights),
            _ => None,
        };
        self.band.weigh(&self.tones.numbers, weights);
        if let Some(count) = weights.map(<[f32]>::len).filter(|count| *count < width) {
            frame.warn(format!("the frame has {count} `weights` for {width} tones, so the others are taken to have an SNR of 20 dB"));
        }
        if !self.band.total_weight.is_normal() {
            return Err(Reject::new("no_signal"));
        }
        self.turner.centre_on(self.band.middle);
        self.track(input);

        output.resize(input.len(), Complex32::ZERO);
        let (payload_from, mut points) = (self.constellations.len() - 1, 0);
        self.misses.fill(Complex32::ZERO);
        for (index, (symbol, turned)) in
            input.chunks_exact(width).zip(output.chunks_exact_mut(width)).enumerate()
        {
            let angles = (self.phases[index].angle, self.slopes[index].angle);
            self.turner.turn_back(symbol, angles, self.gain.correction(index), turned);
            if self.per_symbol {
                self.turn_to_pilots(index, turned);
            }
            if index >= payload_from {
                points += self.add_misses(index, turned);
            }
        }
        self.oscillators.note_offsets(frame, &self.phases, &self.slopes, self.band.middle);
        if points > 0 {
            self.whole_misses.clear();
            self.whole_misses.extend(self.misses[..width].iter().map(|miss| miss.re + miss.im));
            frame.set(
                "evm_db",
                dsp::decibels(f64::from(dsp::total(&self.whole_misses)) / points as f64),
            );
            frame.set("evm_points", points);
            let (snrs, symbols) = (&self.band.weights, input.len() / width - payload_from);
            let is_refined = Refiner::is_worth_it(snrs, symbols)
                && frame.get("refinable") == Some(true)
                && frame.field("tracked_channel").is_none();
            let grid = self.constellations[payload_from].grid;
            if let Some(grid) = grid.filter(|_| is_refined) {
                self.refiner.refine(output, payload_from, snrs, &self.pattern, grid);
                self.whole_misses.clone_from(&self.refiner.squares);
                frame.count("channels_refined", 1);
            }
            let margin = grid.map_or(0.0, |grid| grid.step);
            self.distrust.lower_weights(frame, &self.whole_misses, symbols, margin);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::cis_turns;
    use crate::testing::*;

    #[test]
    fn a_drifting_phase_and_clock_are_measured_and_removed_with_or_without_pilots() {
        let pilots = "tones = '= range(48) - 24', pilot_tones = [-20, -7, 7, 20], pilot_values = [1, -1, -1]";
        let sent = run::<Bits, Samples>(
            &format!("mapper constellation = '16qam' | pilot_inserter {pilots}"),
            &random_bits(44 * 4 * 300, 1),
        );
        let turn = |(index, value): (usize, &Complex32)| {
            let (time, tone) = (80.0 * (index / 48 + 1) as f32, (index % 48) as f32 - 24.0);
            value * cis_turns(time * (1e3 / 20e6 + tone * 30e-6 / 64.0))
        };
        let received: Vec<_> = sent.iter().enumerate().map(turn).collect();
        for use_pilots in [true, false] {
            let tracker = format!(
                "ofdm_tracker {pilots}, size = 64, prefix = 16, lead = 80, sample_rate = 20e6, constellations = '16qam', use_pilots = {use_pilots}"
            );
            let (frame, tracked) =
                run_frame::<Samples, Samples>(&tracker, Frame::new(0), &received);
            assert!(
                error_db(&tracked, &sent) < -45.0 && frame.get::<f64>("evm_db").unwrap() < -45.0
            );
            assert!((frame.get::<f64>("cfo_hz").unwrap() - 1e3).abs() < 5.0);
            assert!((frame.get::<f64>("clock_ppm").unwrap() - 30.0).abs() < 0.5);
        }
    }
}
