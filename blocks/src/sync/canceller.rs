//! Finds how a known burst was heard among others, so that it can be subtracted.
//!
//! It fits the paths from each transmit antenna by least squares, then the errors of carrier and clock
//! to what is left, and does both again. A gain that follows slowly takes out phase noise and Doppler.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::dsp::matrix::Matrix;
use crate::dsp::{self, correlate};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// Paths are sought so many samples before and after the frame's start.
pub const REACH: usize = 32;
const ROUNDS: usize = 3;
/// The samples between two values of the slow gain. It takes up about 1/500 of any other signal.
const GAIN_STEP: usize = 512;

/// A burst as it was sent, and the receiver's guess of its transmitter's oscillator.
#[doc(hidden)]
pub struct KnownBurst<'a> {
    /// One for each transmit antenna.
    pub lanes: Vec<&'a [Complex32]>,
    /// In turns a sample.
    pub carrier: f64,
    /// How fast the clock runs, as a ratio less 1.
    pub clock: f64,
}

fn wide(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// The weights of the first few `terms` whose sum is nearest to `target`, with as many terms as Akaike's
/// criterion allows if `chooses`. Each further term would take a little of the other signals away.
fn fit(terms: &[&[Complex32]], target: &[Complex32], chooses: bool) -> Vec<Complex32> {
    let mut gram = Matrix::of(terms.len(), |row, column| match row >= column {
        true => wide(correlate(terms[column], terms[row])),
        false => Complex64::ZERO,
    });
    // A signal that does not fill the band leaves some sums of terms without energy.
    (0..terms.len()).for_each(|place| gram[(place, place)] *= 1.0 + 1e-5);
    let (root, mut parts) = (gram.lower_root(), Vec::<Complex64>::new());
    for (row, term) in terms.iter().enumerate() {
        let known: Complex64 = (0..row).map(|column| root[(row, column)] * parts[column]).sum();
        parts.push((wide(correlate(target, term)) - known) / root[(row, row)].re);
    }
    if chooses {
        let explained: f64 = parts.iter().map(Complex64::norm_sqr).sum();
        let rest = (f64::from(dsp::energy(target)) - explained).max(0.0) / target.len() as f64;
        let gains = parts.iter().scan(0.0, |sum, part| {
            *sum += part.norm_sqr() - 2.0 * rest;
            Some(*sum)
        });
        let best = gains.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        parts.truncate(best.map_or(0, |(place, _)| place + 1));
    }
    for row in (0..parts.len()).rev() {
        let known: Complex64 =
            (row + 1..parts.len()).map(|later| root[(later, row)].conj() * parts[later]).sum();
        parts[row] = (parts[row] - known) / root[(row, row)].re;
    }
    parts.into_iter().map(narrow).collect()
}

fn weighted_sum(terms: &[&[Complex32]], weights: &[Complex32]) -> Vec<Complex32> {
    let mut sums = vec![Complex32::ZERO; terms[0].len()];
    for (term, weight) in terms.iter().zip(weights) {
        sums.iter_mut().zip(*term).for_each(|(sum, sample)| *sum += sample * weight);
    }
    sums
}

/// `model` times the gain that makes it most like `heard` around each sample. Returns the least of that gain.
fn follow_gain(model: &mut [Complex32], heard: &[Complex32]) -> f32 {
    let steps = (model.len() / GAIN_STEP).max(1);
    let place = |sample: usize, length: usize| {
        let position = (sample * steps) as f32 / length as f32;
        (position as usize, position.fract())
    };
    let mut sums = vec![(Complex32::ZERO, f32::MIN_POSITIVE); steps + 1];
    for (sample, (own, heard)) in model.iter().zip(heard).enumerate() {
        let (step, share) = place(sample, model.len());
        for (sum, share) in sums[step..].iter_mut().zip([1.0 - share, share]) {
            *sum = (sum.0 + heard * own.conj() * share, sum.1 + own.norm_sqr() * share);
        }
    }
    let gain = |step: usize| sums[step.min(steps)].0 / sums[step.min(steps)].1;
    for (sample, own) in model.iter_mut().enumerate() {
        let (step, share) = place(sample, heard.len());
        *own *= gain(step) * (1.0 - share) + gain(step + 1) * share;
    }
    (0..=steps).map(|step| gain(step).norm()).fold(f32::INFINITY, f32::min)
}

impl KnownBurst<'_> {
    /// The samples that [`as_heard`](Self::as_heard) takes and gives.
    pub fn span(&self) -> usize {
        self.lanes[0].len() + 2 * REACH
    }

    /// How many of those come before the burst.
    pub fn lead(&self) -> usize {
        REACH
    }

    /// Where in `heard` its first lane fits best. A receiver may mark a frame well after its first sample.
    pub fn find_in(&self, heard: &[Complex32], places: usize) -> usize {
        const MOST_COMPARED: usize = 1 << 13;
        let (lane, mut turned) = (self.lanes[0], Vec::new());
        Oscillator::new(self.carrier, 0.0).mix(&lane[..lane.len().min(MOST_COMPARED)], &mut turned);
        let fit = |own: &[Complex32]| correlate(own, &turned).norm_sqr();
        dsp::peak(&heard.windows(turned.len().max(1)).take(places).map(fit).collect::<Vec<_>>()).0
    }

    /// One lane with the offsets, and room for every delay.
    fn with_offsets(&self, lane: &[Complex32], carrier: f64, clock: f64) -> Vec<Complex32> {
        let response = crate::filter::resampler::interpolator(1.0, 0.94);
        let times =
            (0..self.span() + 2 * REACH).map(|n| (n as f64 - 2.0 * REACH as f64) * (1.0 + clock));
        let (stretched, mut turned): (Vec<_>, _) =
            (times.map(|time| response.read(lane, time)).collect(), Vec::new());
        Oscillator::new(carrier, 0.0).mix(&stretched, &mut turned);
        turned
    }

    /// Its part of what one antenna has `heard`.
    pub fn as_heard(&self, heard: &[Complex32]) -> Vec<Complex32> {
        let (mut carrier, mut clock, mut model) = (self.carrier, self.clock, Vec::new());
        let span = self.span();
        for _ in 0..ROUNDS {
            let lanes: Vec<_> =
                self.lanes.iter().map(|lane| self.with_offsets(lane, carrier, clock)).collect();
            // The nearest delays come first.
            let starts =
                (0..=2 * REACH).map(|n| if n % 2 == 0 { REACH + n / 2 } else { REACH - n / 2 - 1 });
            let terms: Vec<_> = starts
                .flat_map(|start| lanes.iter().map(move |lane| &lane[start..][..span]))
                .collect();
            model = weighted_sum(&terms, &fit(&terms, heard, true));

            let at = |n: usize| model.get(n).copied().unwrap_or_default();
            let difference = |n: usize, apart: usize| at(n + apart) - at(n.wrapping_sub(apart));
            let slope: Vec<_> = (0..span)
                .map(|n| 0.9 * difference(n, 1) - 0.3 * difference(n, 2) + 0.09 * difference(n, 3))
                .collect();
            let growing = |term: &[Complex32]| -> Vec<_> {
                term.iter()
                    .enumerate()
                    .map(|(n, sample)| sample * (n as f32 / span as f32 - 0.5))
                    .collect()
            };
            let errors = fit(&[&model, &slope, &growing(&model), &growing(&slope)], heard, false);
            let [turn, drift] = [errors[2], errors[3]].map(|error| wide(error) / span as f64);
            if turn.is_finite() && drift.is_finite() {
                (carrier, clock) = (carrier + turn.im / TAU, (clock + drift.re).clamp(-0.01, 0.01));
            }
        }
        if follow_gain(&mut model, heard) < 0.3 {
            phyflow_runtime::warn_once(
                "a remade frame does not fit a part of what was received, which is not cancelled\n  help: give the node's PHY the settings of the sender that no header tells",
            );
        }
        model
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn a_burst_is_taken_out_from_above_a_weaker_one_in_spite_of_poor_guesses() {
        let sent = run_stream("resampler input_rate = 8, output_rate = 10", &noise(8000, 1));
        let channel = "multipath taps = [1, [0, 0.5], -0.3], delays = [0, 2, 7] | clock_offset ppm = 40, random_delay = true | carrier_offset hz = 0.01, sample_rate = 1";
        let known = KnownBurst { lanes: vec![&sent], carrier: 0.010_01, clock: 25e-6 };
        let mut own =
            [vec![Complex32::ZERO; REACH], run::<Samples, Samples>(channel, &sent)].concat();
        own.resize(known.span(), Complex32::ZERO);
        let heard: Vec<_> = own.iter().zip(noise(own.len(), 2)).map(|(a, b)| a + 0.1 * b).collect();
        // The other signal is 20 dB down, and each fitted value takes up a 10000th of it.
        let error = error_db(&known.as_heard(&heard), &own);
        assert!(error < -40.0, "{error}");
    }
}
