//! Turns a symbol's tones back by a phase and a slope across them.

use std::f64::consts::TAU;

use crate::dsp::vector::on_vectors;
use crate::dsp::{cis_turns, vectorised};
use crate::prelude::*;

const LANES: usize = 8;

/// Four neighbours differ by the same turns everywhere, so only the first of each needs an exponential.
pub struct Turner {
    /// Where each four neighbours begin, and the tones that have too few neighbours.
    fours: Vec<usize>,
    singles: Vec<usize>,
    /// The numbers 1 to 3, and the tones at those places.
    tones: Vec<[f32; LANES]>,
    /// The same with the tones counted from the middle.
    offsets: Vec<[f32; LANES]>,
    turns: Vec<[[f32; LANES]; 2]>,
}

const STEPS: usize = 3;

impl Turner {
    pub fn new(tones: &[i32]) -> Self {
        let (mut fours, mut singles, mut start) = (Vec::new(), Vec::new(), 0);
        for run in tones.chunk_by(|lower, higher| lower + 1 == *higher) {
            let places = start..start + run.len();
            start = places.end;
            match run.len() {
                // The last four overlap those before.
                4.. => fours.extend(places.step_by(4).map(|first| first.min(start - 4))),
                _ => singles.extend(places),
            }
        }
        let own = fours.iter().chain(&singles).map(|place| tones[*place] as f32);
        let mut numbers: Vec<f32> = [1.0, 2.0, 3.0].into_iter().chain(own).collect();
        numbers.resize(numbers.len().next_multiple_of(LANES), 0.0);
        let tones = numbers.as_chunks().0.to_vec();
        let turns = vec![[[0.0; LANES]; 2]; tones.len()];
        Self { fours, singles, offsets: tones.clone(), tones, turns }
    }

    /// Sets the tone that a slope does not turn.
    pub fn centre_on(&mut self, middle: f32) {
        let pairs = self.offsets.as_flattened_mut().iter_mut().zip(self.tones.as_flattened());
        pairs.skip(STEPS).for_each(|(offset, tone)| *offset = tone - middle);
    }

    pub fn turn_back(
        &mut self,
        symbol: &[Complex32],
        (phase, slope): (f64, f64),
        gain: f32,
        turned: &mut [Complex32],
    ) {
        exponentials(&self.offsets, phase, slope, &mut self.turns);
        turn(self, symbol, gain, turned);
    }

    #[inline(always)]
    fn turn_at(&self, index: usize) -> Complex32 {
        let [re, im] = &self.turns[index / LANES];
        Complex32::new(re[index % LANES], im[index % LANES])
    }
}

vectorised! {
    fn exponentials(offsets: &[[f32; LANES]], phase: f64, slope: f64, turns: &mut [[[f32; LANES]; 2]]) {
        let (phase, slope) = ((phase * (-1.0 / TAU)).fract() as f32, (slope * (-1.0 / TAU)) as f32);
        let mut phases: [f32; LANES] = std::array::from_fn(|lane| if lane < STEPS { 0.0 } else { phase });
        for ([re, im], offsets) in turns.iter_mut().zip(offsets) {
            for lane in 0..LANES {
                Complex32 { re: re[lane], im: im[lane] } = cis_turns(phases[lane] + slope * offsets[lane]);
            }
            phases = [phase; LANES];
        }
    }
}

on_vectors! {
    fn turn(turner: &Turner, symbol: &[Complex32], gain: f32, turned: &mut [Complex32]) {
        let within = [Complex32::ONE, turner.turn_at(0), turner.turn_at(1), turner.turn_at(2)];
        let (within, turned) = (V::of(within) * V::all(gain), &mut turned[..symbol.len()]);
        let across = within.conj().swapped();
        for (index, &first) in (STEPS..).zip(&turner.fours) {
            let own = turner.turn_at(index);
            let turns = within * V::all(own.re) + across * V::all(own.im);
            turned[first..first + 4].copy_from_slice(&V::at(symbol, first).times(turns).samples());
        }
        for (index, &place) in (STEPS + turner.fours.len()..).zip(&turner.singles) {
            turned[place] = symbol[place] * gain * turner.turn_at(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn each_tone_is_turned_by_its_own_angle() {
        let tones: Vec<i32> = (-40..-9).chain([-7, -6, -3]).chain(1..5).chain(9..60).collect();
        let (symbol, mut turner) = (noise(tones.len(), 1), Turner::new(&tones));
        let mut turned = vec![Complex32::ZERO; tones.len()];
        turner.centre_on(2.5);
        turner.turn_back(&symbol, (-20.0, 0.03), 0.5, &mut turned);
        let exact = |(value, tone): (&Complex32, &i32)| {
            value * Complex32::from_polar(0.5, 20.0 - 0.03 * (*tone as f32 - 2.5))
        };
        assert!(
            error_db(&turned, &symbol.iter().zip(&tones).map(exact).collect::<Vec<_>>()) < -100.0
        );
    }
}
