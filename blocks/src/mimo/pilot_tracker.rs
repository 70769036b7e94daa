//! Follows the carrier's phase and the sample clock on the pilots of all antennas. Antennas whose
//! phases drift apart have oscillators of their own, and are followed one by one.

use std::f64::consts::TAU;
use std::ops::Range;

use smallvec::SmallVec;

use super::estimator::Channel;
use crate::dsp::cis_turns;
use crate::dsp::kalman::{Drift, Estimate};
use crate::ofdm::oscillators::Oscillators;
use crate::ofdm::pilots::Pattern;
use crate::ofdm::tones::Tones;
use crate::ofdm::turner::Turner;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let tracker = BlockType::new("pilot_tracker", "Tracks phase and sample clock before the streams are separated; refines `cfo_hz` and sets `clock_ppm`")
        .takes_all_lanes()
        .needs([field::TONE_CHANNEL, field::NOISE])
        .reads([field::CFO_HZ, field::CLOCK_CORRECTED_PPM])
        .sets([field::CFO_HZ, field::CLOCK_PPM])
        .params(Tones::params())
        .params(Pattern::params())
        .param(Pattern::values_param())
        .params(Pattern::sequence_params())
        .param(Param::integer("streams", "Space-time streams").range(1, 8))
        .params(Oscillators::params())
        .stage(|config: &Config| {
            let tones = Tones::new(config)?;
            Ok(Tracker {
 turner: Turner::new(&tones.numbers),
 pilots: Vec::new(), phases: Vec::new(), slopes: Vec::new(),
 tones,
                pattern: Pattern::new(config)?,
                values: Pattern::values_of_streams(config)?,
                streams: config.get("streams")?,
                oscillators: Oscillators::new(config)?,
            })
        });
    vec![tracker]
}

struct Tracker {
    tones: Tones,
    pattern: Pattern,
    values: Vec<Vec<Complex32>>,
    streams: usize,
    oscillators: Oscillators,
    turner: Turner,
    pilots: Vec<Pilot>,
    /// At the tone in the middle, and across the tones, for each symbol.
    phases: Vec<Estimate>,
    slopes: Vec<Estimate>,
}

/// One pilot over all antennas: its tone, what came times the conjugate of what should have, and its SNR.
type Pilot = (f32, Complex32, f32);

impl Tracker {
    /// Fills `pilots` with those of some `symbols` on some `antennas`.
    fn find_pilots(
        &mut self,
        input: &[Complex32],
        channel: &Channel,
        symbols: Range<usize>,
        antennas: Range<usize>,
    ) {
        let (width, length) = (self.tones.count(), input.len() / channel.noise.len());
        let pilots = &mut self.pilots;
        pilots.clear();
        for symbol in symbols {
            let row = &self.pattern.rows[symbol % self.pattern.rows.len()].pilots;
            for (sent, &place) in (symbol * row.len()..).zip(row) {
                let (sent, mut turn, mut snr) = (sent % self.values[0].len(), Complex32::ZERO, 0.0);
                for antenna in antennas.clone() {
                    let (gains, noise) = (&channel.gains[antenna], channel.noise[antenna]);
                    let expected: Complex32 = gains
                        .iter()
                        .zip(self.values.iter().cycle())
                        .map(|(gains, values)| gains[place] * values[sent])
                        .sum();
                    turn +=
                        input[antenna * length + symbol * width + place] * expected.conj() / noise;
                    snr += expected.norm_sqr() / noise;
                }
                pilots.push((self.tones.numbers[place] as f32, turn, snr));
            }
        }
    }

    /// Whether the antennas' pilots differ in phase, late in the frame or a third into it.
    fn drift_apart(&mut self, input: &[Complex32], channel: &Channel) -> bool {
        const LOOKED_AT: usize = 2;
        let antennas = channel.noise.len();
        let symbols = input.len() / antennas / self.tones.count();
        let mut differ_before = |end: usize| {
            let looked_at = end.saturating_sub(LOOKED_AT)..end;
            self.find_pilots(input, channel, looked_at.clone(), 0..antennas);
            let all: SmallVec<[Pilot; 32]> = self.pilots.as_slice().into();
            (0..antennas).any(|antenna| {
                self.find_pilots(input, channel, looked_at.clone(), antenna..antenna + 1);
                let (mut turn, mut information) = (Complex32::ZERO, 0.0);
                for (own, all) in self.pilots.iter().zip(&all) {
                    let rest = (all.1 - own.1, all.2 - own.2);
                    turn += own.1 * rest.0.conj() / (all.2 + 1.0);
                    information += own.2 * rest.1 / (all.2 + 1.0);
                }
                turn.arg().abs() > 0.05 && turn.arg().powi(2) * information > 16.0
            })
        };
        antennas > 1 && (differ_before(symbols) || symbols > 24 && differ_before(symbols / 3))
    }

    /// Fills `phases` and `slopes`.
    fn track(&mut self, middle: f32, snr: f32) {
        let (phase_drift, slope_drift) =
            (self.oscillators.phase_drift, self.oscillators.slope_drift());
        let (width, edge) = (self.tones.count() as f32, self.tones.numbers[0] as f32);
        let (mut phase, mut slope) =
            self.oscillators.at_start(snr, snr * width, snr * width * edge * edge / 3.0);
        let (phases, slopes) = (&mut self.phases, &mut self.slopes);
        phases.clear();
        slopes.clear();
        for symbol in self.pilots.chunks(self.pattern.rows[0].pilots.len()) {
            let steps = if phases.is_empty() { self.oscillators.lead } else { 1.0 };
            (phase, slope) = (phase_drift.predict(phase, steps), slope_drift.predict(slope, steps));
            let left = |&(tone, turn, _): &Pilot, phase: Estimate| {
                turn * cis_turns(
                    (-(phase.angle + slope.angle * f64::from(tone - middle)) / TAU).fract() as f32,
                )
            };
            let (sum, weight): (Complex32, f32) = (
                symbol.iter().map(|pilot| left(pilot, phase)).sum(),
                symbol.iter().map(|pilot| pilot.2).sum(),
            );
            // In heavy noise the angle has outliers, which its sine has not.
            let error = if weight > 10.0 { sum.arg() } else { sum.im / weight };
            if error.is_finite() {
                phase = phase.corrected(phase.angle + f64::from(error), f64::from(2.0 * weight));
            }
            let moment: f32 =
                symbol.iter().map(|pilot| (pilot.0 - middle) * left(pilot, phase).im).sum();
            let inertia: f32 =
                symbol.iter().map(|pilot| (pilot.0 - middle).powi(2) * pilot.2).sum();
            if (moment / inertia).is_finite() {
                slope = slope
                    .corrected(slope.angle + f64::from(moment / inertia), f64::from(2.0 * inertia));
            }
            phases.push(phase);
            slopes.push(slope);
        }
        Drift::smooth_both([(phase_drift, phases), (slope_drift, slopes)]);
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
        whole_blocks(input.len(), frame.lanes() * width)?;
        let (channel, antennas) = (Channel::of(frame, self.streams, width)?, frame.lanes());
        let (length, together) =
            (input.len() / antennas, if self.drift_apart(input, &channel) { 1 } else { antennas });
        output.resize(input.len(), Complex32::ZERO);
        let (cfo_hz, mut best) = (frame.get::<f64>("cfo_hz"), 0.0);
        for first in (0..antennas).step_by(together) {
            self.find_pilots(input, &channel, 0..length / width, first..first + together);
            let pilots = &self.pilots;
            let weight = pilots.iter().map(|pilot| pilot.2).sum::<f32>().max(1e-6);
            let middle = pilots.iter().map(|pilot| pilot.0 * pilot.2).sum::<f32>() / weight;
            self.track(middle, weight / pilots.len().max(1) as f32);
            self.turner.centre_on(middle);
            let (phases, slopes, own) =
                (&self.phases, &self.slopes, first * length..(first + together) * length);
            let symbols =
                input[own.clone()].chunks_exact(width).zip(output[own].chunks_exact_mut(width));
            for ((symbol, turned), (phase, slope)) in symbols.zip(phases.iter().zip(slopes).cycle())
            {
                self.turner.turn_back(symbol, (phase.angle, slope.angle), 1.0, turned);
            }
            // The offsets are those of the best antenna.
            if weight > best {
                cfo_hz.into_iter().for_each(|hz| frame.set("cfo_hz", hz));
                self.oscillators.note_offsets(frame, phases, slopes, middle);
                best = weight;
            }
        }
        if together < antennas {
            frame.count("antennas_apart", 1);
        }
        Ok(())
    }
}
