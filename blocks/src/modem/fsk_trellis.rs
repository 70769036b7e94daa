//! Soft bits from four-level FSK, whose Gaussian filter lets each symbol reach into its neighbours.
//!
//! A branch of the trellis is a symbol with both neighbours. Each surviving path keeps its own fading
//! sum of correlations as a phase reference, so the carrier's phase need not be known.

use super::fsk_modulator::{Fsk, Modulator, TAIL};
use crate::dsp::{cis_turns, vectorised};
use crate::prelude::*;

const LEVELS: [f32; 4] = [-3.0, -1.0, 1.0, 3.0];
const STATES: usize = 16;
/// Numbered by the symbol before, the symbol itself and the one after, the first highest.
const BRANCHES: usize = 64;

/// Real and imaginary parts for each branch.
type Parts = [[f32; BRANCHES]; 2];

/// The metric of each state before a symbol, and what each branch adds.
type Step = ([f32; STATES], [f32; BRANCHES]);

pub struct Trellis {
    bt: f64,
    /// The share of the phase reference that lasts from one symbol to the next.
    memory: f32,
    /// The modulation index that `waveforms` are for.
    index: f64,
    /// Sample by sample.
    waveforms: Vec<Parts>,
    steps: Vec<Step>,
}

vectorised! {
    fn forward(samples: &[Complex32], waveforms: &[Parts], turns: [Complex32; 4], steps: &mut Vec<Step>) {
        let (mut metrics, mut references) = ([0.0f32; STATES], [Complex32::ZERO; STATES]);
        for symbol in samples.chunks_exact(waveforms.len()) {
            let mut re: [f32; BRANCHES] = std::array::from_fn(|branch| references[branch / 4].re);
            let mut im: [f32; BRANCHES] = std::array::from_fn(|branch| references[branch / 4].im);
            for (sample, [known_re, known_im]) in symbol.iter().zip(waveforms) {
                for branch in 0..BRANCHES {
                    re[branch] += sample.re * known_re[branch] + sample.im * known_im[branch];
                    im[branch] += sample.im * known_re[branch] - sample.re * known_im[branch];
                }
            }
            let sizes = references.map(|reference| reference.norm_sqr().sqrt());
            let gains: [f32; BRANCHES] = std::array::from_fn(|b| (re[b] * re[b] + im[b] * im[b]).sqrt() - sizes[b / 4]);
            steps.push((metrics, gains));
            let totals: [f32; BRANCHES] = std::array::from_fn(|branch| metrics[branch / 4] - metrics[0] + gains[branch]);
            for state in 0..STATES {
                let best = [16, 32, 48].into_iter().fold(state, |best, from| if totals[state + from] > totals[best] { state + from } else { best });
                metrics[state] = totals[best];
                references[state] = Complex32::new(re[best], im[best]) * turns[state / 4];
            }
        }
    }

    fn backward(steps: &[Step], scale: f32, soft: &mut [f32]) {
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let mut later = [0.0f32; STATES];
        for ((metrics, gains), pair) in steps.iter().zip(soft.chunks_exact_mut(2)).rev() {
            let onward: [f32; BRANCHES] = std::array::from_fn(|branch| gains[branch] + later[branch % STATES] - later[0]);
            later = std::array::from_fn(|state| onward[4 * state..][..4].iter().copied().fold(f32::MIN, larger));
            let level: [f32; 4] = std::array::from_fn(|level| {
                (level..STATES).step_by(4).map(|state| metrics[state] + later[state]).fold(f32::MIN, larger)
            });
            pair[0] = scale * (larger(level[2], level[3]) - larger(level[0], level[1]));
            pair[1] = scale * (larger(level[0], level[3]) - larger(level[1], level[2]));
        }
    }
}

impl Trellis {
    /// The phase reference spans about `window` symbols.
    pub fn new(bt: f64, window: usize) -> Self {
        let memory = 1.0 - 1.0 / window as f32;
        Self { bt, memory, index: f64::NAN, waveforms: Vec::new(), steps: Vec::new() }
    }

    fn learn(&mut self, fsk: Fsk) {
        let (modulator, mut burst) = (Modulator::with(fsk, self.bt), Vec::new());
        self.waveforms.resize(fsk.samples_per_symbol, [[0.0; BRANCHES]; 2]);
        for branch in 0..BRANCHES {
            let levels = [branch / 16, branch / 4 % 4, branch % 4].map(|level| LEVELS[level]);
            burst.clear();
            modulator.send_levels(levels.into_iter(), &mut burst);
            let back = cis_turns(-levels[0] * fsk.index as f32 / 2.0);
            let middle = &burst[(TAIL + 1) * fsk.samples_per_symbol - 1..];
            for ([re, im], sample) in self.waveforms.iter_mut().zip(middle) {
                Complex32 { re: re[branch], im: im[branch] } = sample * back;
            }
        }
        self.index = fsk.index;
    }

    /// Appends two soft bits for each symbol: whether it lies above the carrier, and whether outside.
    pub fn detect(&mut self, fsk: Fsk, samples: &[Complex32], scale: f32, soft: &mut Vec<f32>) {
        if fsk.index != self.index {
            self.learn(fsk);
        }
        let turns = LEVELS.map(|level| cis_turns(level * fsk.index as f32 / 2.0) * self.memory);
        self.steps.clear();
        forward(samples, &self.waveforms, turns, &mut self.steps);
        let done = soft.len();
        soft.resize(done + 2 * self.steps.len(), 0.0);
        backward(&self.steps, scale, &mut soft[done..]);
    }
}
