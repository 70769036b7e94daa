//! Keeps the equalised tones of several antennas in step, where each has an oscillator of its own.
//!
//! All antennas carry the same points, so the product of two shows how they differ without a decision.

use crate::dsp;
use crate::dsp::kalman::{Drift, Estimate};
use crate::ofdm::turner::Turner;
use crate::prelude::*;

/// The random walk between two oscillators in one symbol, and that of its rate.
const PHASE_DRIFT: Drift = Drift { angle: 4e-4, rate: 1e-6 };
/// The variance of their turn in one symbol, and of that between two tones by their clocks.
const AT_START: [f64; 2] = [0.1, 1e-7];
const SLOPE_DRIFT: Drift = Drift { angle: 1e-10, rate: 1e-15 };

/// One antenna's points, and the SNR of each tone.
pub type Lane<'a> = (&'a [Complex32], &'a [f32]);

pub enum Verdict<'a> {
    InStep,
    Turned(&'a [Complex32]),
    /// It holds noise, or another signal.
    Unrelated,
}

pub struct Aligner {
    tones: Vec<f32>,
    turner: Turner,
    /// Of each tone: the SNR of the product, and the same times the conjugate of the best antenna's point.
    snrs: Vec<f32>,
    expected: Vec<Complex32>,
    phases: Vec<Estimate>,
    slopes: Vec<Estimate>,
    turned: Vec<Complex32>,
}

impl Aligner {
    pub fn new(tones: &[i32]) -> Self {
        Self {
            tones: tones.iter().map(|tone| *tone as f32).collect(),
            turner: Turner::new(tones),
            snrs: Vec::new(),
            expected: Vec::new(),
            phases: Vec::new(),
            slopes: Vec::new(),
            turned: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.tones.len()
    }

    fn expect(&mut self, best: &[Complex32]) {
        self.expected.clear();
        self.expected.extend(best.iter().zip(&self.snrs).map(|(point, snr)| point * snr));
    }

    /// Whether a few stretches of the frame agree as they are, within their noise.
    fn is_in_step(&mut self, own: &[Complex32], best: &[Complex32], weight: f32) -> bool {
        const LOOKED_AT: usize = 4;
        let (width, symbols) = (self.width(), own.len() / self.width());
        [symbols, symbols * 5 / 8, symbols / 4].into_iter().filter(|end| *end > 0).all(|end| {
            let (first, mut halves) = (end.saturating_sub(LOOKED_AT), [Complex32::ZERO; 2]);
            for start in (first * width..end * width).step_by(width) {
                self.expect(&best[start..][..width]);
                for (sum, from) in halves.iter_mut().zip([0, width / 2]) {
                    *sum +=
                        dsp::correlate(&own[start + from..], &self.expected[from..][..width / 2]);
                }
            }
            // The estimates have their errors too, as if of two symbols.
            let variance = (1.0 / (end - first) as f32 + 0.5) / weight;
            let is_related = (halves[0] + halves[1]).re > 0.5 * weight * (end - first) as f32;
            is_related && halves.iter().all(|sum| sum.arg().powi(2) < 12.0 * variance + 1e-3)
        })
    }

    /// Turns `own` so that it agrees with the `best` antenna, if it does not.
    pub fn align(&mut self, (own, weights): Lane, (best, best_weights): Lane) -> Verdict<'_> {
        let width = self.width();
        self.snrs.clear();
        self.snrs.extend(weights.iter().zip(best_weights).map(|(a, b)| a * b / (a + b + 1.0)));
        let weight = dsp::total(&self.snrs);
        if !weight.is_normal() || self.is_in_step(own, best, weight) {
            return Verdict::InStep;
        }
        let middle = dsp::dot(&self.snrs, &self.tones) / weight;
        let arms = || self.tones.iter().map(|tone| tone - middle);
        let inertia: f32 = arms().zip(&self.snrs).map(|(arm, snr)| arm * arm * snr).sum();
        self.turner.centre_on(middle);
        let (mut phase, mut slope) = (
            Estimate::at_rest(AT_START[0], AT_START[0]),
            Estimate::at_rest(f64::from(inertia.max(1e-6).recip()), AT_START[1]),
        );
        self.phases.clear();
        self.slopes.clear();
        self.turned.resize(own.len(), Complex32::ZERO);
        for (symbol, best) in own.chunks_exact(width).zip(best.chunks_exact(width)) {
            (phase, slope) = (PHASE_DRIFT.predict(phase, 1.0), SLOPE_DRIFT.predict(slope, 1.0));
            self.expect(best);
            self.turner.turn_back(
                symbol,
                (phase.angle, slope.angle),
                1.0,
                &mut self.turned[..width],
            );
            let (mut sum, mut moment) = (Complex32::ZERO, Complex32::ZERO);
            for ((point, expected), tone) in self.turned.iter().zip(&self.expected).zip(&self.tones)
            {
                let product = point * expected.conj();
                (sum, moment) = (sum + product, moment + product * (tone - middle));
            }
            let lean = (moment * sum.conj()).im / sum.norm() / inertia;
            if lean.is_finite() {
                phase =
                    phase.corrected(phase.angle + f64::from(sum.arg()), f64::from(2.0 * weight));
                slope = slope.corrected(slope.angle + f64::from(lean), f64::from(2.0 * inertia));
            }
            self.phases.push(phase);
            self.slopes.push(slope);
        }
        Drift::smooth_both([(PHASE_DRIFT, &mut self.phases), (SLOPE_DRIFT, &mut self.slopes)]);
        let mut shared = 0.0;
        for (index, start) in (0..own.len()).step_by(width).enumerate() {
            self.expect(&best[start..][..width]);
            let (angles, turned) = (
                (self.phases[index].angle, self.slopes[index].angle),
                &mut self.turned[start..][..width],
            );
            self.turner.turn_back(&own[start..][..width], angles, 1.0, turned);
            shared += dsp::correlate(turned, &self.expected).re;
        }
        match shared > 0.5 * weight * self.phases.len() as f32 {
            true => Verdict::Turned(&self.turned),
            false => Verdict::Unrelated,
        }
    }
}
