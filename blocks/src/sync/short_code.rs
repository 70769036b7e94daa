//! A short spreading code at any number of samples for each symbol.

use crate::dsp;
use crate::prelude::*;

pub struct ShortCode {
    /// One symbol, of unit energy, with each sample twice.
    template: Vec<f32>,
    matches: Vec<Complex32>,
    by_timing: Vec<f32>,
}

impl ShortCode {
    /// A symbol of `period` samples, whose first chip has its middle at the sample `lead`.
    pub fn new(code: &[f64], period: usize, lead: usize) -> Self {
        let chips = code.len() as f64;
        let at = |sample: usize| {
            let time = (sample as f64 - lead as f64) * chips / period as f64;
            let pulse = |(chip, sign): (usize, &f64)| {
                let delay = (time - chip as f64 + chips / 2.0).rem_euclid(chips);
                sign * dsp::sinc(delay - chips / 2.0)
            };
            code.iter().enumerate().map(pulse).sum::<f64>() as f32
        };
        let template: Vec<_> = (0..period).map(at).collect();
        let scale = dsp::dot(&template, &template).sqrt().max(f32::MIN_POSITIVE);
        let template = template.iter().flat_map(|sample| [sample / scale; 2]).collect();
        Self { template, matches: Vec::new(), by_timing: vec![0.0; period] }
    }

    pub fn period(&self) -> usize {
        self.by_timing.len()
    }

    /// Appends the correlation with a symbol from each of the first `count` samples on.
    pub fn correlate(&self, samples: &[Complex32], count: usize, output: &mut Vec<Complex32>) {
        let done = output.len();
        output.resize(done + count, Complex32::ZERO);
        dsp::convolve(samples, &self.template, &mut output[done..]);
    }

    /// The energy of all but the last symbol of `samples` after despreading: at the best timing, and on average.
    /// If `levelled`, each symbol counts alike, so that a few strong ones at a burst's edge cannot decide.
    pub fn best_and_mean(&mut self, samples: &[Complex32], levelled: bool) -> (f32, f32) {
        let (period, count) = (self.period(), samples.len() - self.period());
        self.matches.resize(count.max(self.matches.len()), Complex32::ZERO);
        dsp::convolve(samples, &self.template, &mut self.matches[..count]);
        self.by_timing.fill(0.0);
        for symbol in self.matches[..count].chunks_exact(period) {
            let weight = if levelled { dsp::energy(symbol).max(1e-30).recip() } else { 1.0 };
            let sums = self.by_timing.iter_mut().zip(symbol);
            sums.for_each(|(sum, found)| *sum += weight * found.norm_sqr());
        }
        (dsp::peak(&self.by_timing).1, dsp::total(&self.by_timing) / period as f32)
    }
}
