//! Finds the steady tones in a window of samples.

use std::f64::consts::TAU;

use rustfft::FftDirection;

use crate::dsp;
use crate::dsp::transform::Transform;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// DC included. More are the lines of a preamble.
pub const MOST_LINES: usize = 4;
/// The share of the power, without DC, below which the tones do no harm.
const LEAST_SHARE: f32 = 0.08;
/// How far a line must stand above the median of the bins around it.
const PROMINENCE: f32 = 50.0;

#[derive(Clone, Copy)]
pub struct Line {
    /// In turns a sample.
    pub rate: f64,
    /// At the window's first sample.
    pub gain: Complex32,
}

impl Line {
    pub fn is_dc(self, window: usize) -> bool {
        (self.rate * window as f64).abs() <= 0.03
    }
}

pub struct Finder {
    transform: Transform,
    spectrum: Vec<Complex32>,
    powers: Vec<f32>,
    /// What the lines leave of the window.
    rest: Vec<Complex32>,
    wave: Vec<Complex32>,
}

impl Finder {
    pub fn new(window: usize) -> Self {
        Self {
            transform: Transform::new(2 * window, FftDirection::Forward),
            spectrum: Vec::new(),
            powers: Vec::new(),
            rest: Vec::new(),
            wave: Vec::new(),
        }
    }

    /// The strongest bin of `rest` and its power, in `powers`.
    fn strongest(&mut self) -> (usize, f32) {
        self.rest.clone_into(&mut self.spectrum);
        self.spectrum.resize(2 * self.rest.len(), Complex32::ZERO);
        self.transform.run(&mut self.spectrum);
        self.powers.clear();
        self.powers.extend(self.spectrum.iter().map(Complex32::norm_sqr));
        dsp::peak(&self.powers)
    }

    fn add(&mut self, line: Line, sign: f32) {
        self.spectrum.clear();
        self.spectrum.resize(self.rest.len(), line.gain * sign);
        self.wave.clear();
        Oscillator::new(line.rate, 0.0).mix(&self.spectrum, &mut self.wave);
        self.rest.iter_mut().zip(&self.wave).for_each(|(rest, wave)| *rest += wave);
    }

    /// Fits the line near `rate`, by the turn between the window's halves, and takes it out of `rest`.
    fn take_out(&mut self, mut rate: f64) -> Line {
        let half = self.rest.len() / 2;
        for round in 0..3 {
            self.wave.clear();
            Oscillator::new(-rate, 0.0).mix(&self.rest, &mut self.wave);
            let (early, late) = self.wave.split_at(half);
            if round < 2 {
                rate +=
                    f64::from((dsp::sum(late) * dsp::sum(early).conj()).arg()) / TAU / half as f64;
            }
        }
        let line =
            Line { rate: rate - rate.round(), gain: dsp::sum(&self.wave) / self.rest.len() as f32 };
        self.add(line, -1.0);
        line
    }

    /// The lines, and the power that they leave. There are none if DC is the only one, or if they are
    /// a signal's own.
    pub fn find(&mut self, window: &[Complex32]) -> Option<(Vec<Line>, f32)> {
        let (count, bins) = (window.len() as f32, 2 * window.len());
        let mean = dsp::sum(window) / count;
        self.rest.clear();
        self.rest.extend(window.iter().map(|sample| sample - mean));
        let varying = dsp::energy(&self.rest);
        // Between two bins a line shows 0.8 of its power.
        if self.strongest().1 <= 0.8 * LEAST_SHARE * varying * count || !varying.is_normal() {
            return None;
        }
        window.clone_into(&mut self.rest);
        let mut lines: Vec<Line> = Vec::new();
        loop {
            let (bin, power) = self.strongest();
            let line = self.take_out(bin as f64 / bins as f64);
            self.strongest();
            let mut around: Vec<f32> =
                (0..=32).map(|step| self.powers[(bin + bins + 2 * step - 32) % bins]).collect();
            let usual = *around.select_nth_unstable_by(16, f32::total_cmp).1;
            let is_skirt =
                lines.iter().any(|other| ((line.rate - other.rate) * f64::from(count)).abs() < 1.0);
            if power < (PROMINENCE * usual).max(1e-5 * varying * count) || is_skirt {
                self.add(line, 1.0);
                break;
            }
            lines.push(line);
            if lines.len() > MOST_LINES {
                return None;
            }
            // Each line has leaked into the others' fits.
            for line in &mut lines {
                self.add(*line, 1.0);
                *line = self.take_out(line.rate);
            }
        }
        let is_tone = |line: &Line| {
            !line.is_dc(window.len()) && line.gain.norm_sqr() * count > LEAST_SHARE * varying
        };
        let left = dsp::energy(&self.rest) / count;
        (lines.iter().any(is_tone) && !is_modulated(window, &lines)).then_some((lines, left))
    }

    /// Whether the `later` windows hold the line too. A few symbols of a frame may make one by chance.
    /// Quiet windows count most, and those too loud to show the line do not speak against it.
    pub fn lasts(&mut self, line: Line, later: &[Complex32], window: usize) -> bool {
        let (mut found, mut expected) = (0.0, 0.0);
        for samples in later.chunks_exact(window) {
            self.wave.clear();
            Oscillator::new(-line.rate, 0.0).mix(samples, &mut self.wave);
            let (sum, energy) = dsp::moments(&self.wave);
            let weight = energy.max(line.gain.norm_sqr() * window as f32).recip();
            if (sum.norm() * weight).is_finite() {
                found += weight * sum.norm() / window as f32;
                expected += weight * line.gain.norm();
            }
        }
        found >= 0.6 * expected
    }
}

/// Whether the envelope is steadier than the strongest line and an independent rest would make it, as in FSK.
fn is_modulated(window: &[Complex32], lines: &[Line]) -> bool {
    let power = dsp::energy(window) / window.len() as f32;
    let ripple = window.iter().map(|sample| (sample.norm_sqr() / power - 1.0).powi(2)).sum::<f32>()
        / window.len() as f32;
    let share = lines.iter().map(|line| line.gain.norm_sqr()).fold(0.0, f32::max) / power;
    share < 0.99 && ripple < 0.4 * (1.0 - share * share)
}
