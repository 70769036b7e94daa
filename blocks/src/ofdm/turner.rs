//! Turns a symbol's tones back by a phase and a slope across them.

use std::f64::consts::TAU;

use super::picker::fours_and_singles;
use crate::dsp::vector::on_vectors;
use crate::dsp::{cis_turns, vectorised};
use crate::prelude::*;

const LANES: usize = 8;

/// Four neighbours differ by the same turns everywhere, so only the first of each needs an exponential.
pub struct Turner {
    /// Where each four neighbours begin, and the tones that have too few neighbours.
    fours: Vec<u32>,
    singles: Vec<u32>,
    /// The numbers 1 and 2, and the tones at those places.
    tones: Vec<[f32; LANES]>,
    /// The same with the tones counted from the middle.
    offsets: Vec<[f32; LANES]>,
    /// The real and the imaginary parts of their turns.
    turns: [Vec<[f32; LANES]>; 2],
}

const STEPS: usize = 2;

impl Turner {
    pub fn new(tones: &[i32]) -> Self {
        let (mut fours, mut singles, mut start) = (Vec::new(), Vec::new(), 0);
        for run in tones.chunk_by(|lower, higher| lower + 1 == *higher) {
            let (firsts, alone) = fours_and_singles(start..start + run.len());
            fours.extend(firsts.map(|place| place as u32));
            singles.extend(alone.map(|place| place as u32));
            start += run.len();
        }
        let own = fours.iter().chain(&singles).map(|place| tones[*place as usize] as f32);
        let mut numbers: Vec<f32> = [1.0, 2.0].into_iter().chain(own).collect();
        numbers.resize(numbers.len().next_multiple_of(LANES), 0.0);
        let tones = numbers.as_chunks().0.to_vec();
        let turns = [tones.clone(), tones.clone()];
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
        let [re, im] = &mut self.turns;
        exponentials(&self.offsets, phase, slope, re, im);
        turn(self, symbol, gain, turned);
    }
}

vectorised! {
    fn exponentials(offsets: &[[f32; LANES]], phase: f64, slope: f64, re: &mut [[f32; LANES]], im: &mut [[f32; LANES]]) {
        let (phase, slope) = ((phase * (-1.0 / TAU)).fract() as f32, (slope * (-1.0 / TAU)) as f32);
        let mut phases: [f32; LANES] = std::array::from_fn(|lane| if lane < STEPS { 0.0 } else { phase });
        for ((re, im), offsets) in re.iter_mut().zip(im).zip(offsets) {
            let (offsets, mut own) = (*offsets, [[0.0; LANES]; 2]);
            for lane in 0..LANES {
                Complex32 { re: own[0][lane], im: own[1][lane] } = cis_turns(phases[lane] + slope * offsets[lane]);
            }
            [*re, *im] = own;
            phases = [phase; LANES];
        }
    }
}

on_vectors! {
    fn turn(turner: &Turner, symbol: &[Complex32], gain: f32, turned: &mut [Complex32]) {
        let [re, im] = [0, 1].map(|part| turner.turns[part].as_flattened());
        let at = |index: usize| Complex32::new(re[index], im[index]);
        let within = V::of([Complex32::ONE, at(0), at(1), at(0) * at(1)]) * V::all(gain);
        let (across, turned) = (within.conj().swapped(), &mut turned[..symbol.len()]);
        for ((&first, re), im) in turner.fours.iter().zip(&re[STEPS..]).zip(&im[STEPS..]) {
            let (first, turns) = (first as usize, within * V::all(*re) + across * V::all(*im));
            turned[first..first + 4].copy_from_slice(&turns.times(V::at(symbol, first)).samples());
        }
        for (index, &place) in (STEPS + turner.fours.len()..).zip(&turner.singles) {
            turned[place as usize] = symbol[place as usize] * gain * at(index);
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
