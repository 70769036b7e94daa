//! Takes some runs of tones out of each symbol. They are too short for `memcpy` to pay.

use std::ops::Range;

use crate::dsp;
use crate::dsp::vector::on_vectors;
use crate::prelude::*;

pub struct Picker {
    width: usize,
    kept: usize,
    /// From where to where four neighbours move at once, and the tones of shorter runs singly.
    fours: Vec<(u32, u32)>,
    singles: Vec<(u32, u32)>,
}

/// Where each four neighbours in `run` begin, or else all its places, if it has fewer than four.
pub fn fours_and_singles(run: Range<usize>) -> (impl Iterator<Item = usize>, Range<usize>) {
    let end = run.end;
    let (long, short) = if run.len() >= 4 { (run, 0..0) } else { (0..0, run) };
    // The last four overlap those before.
    (long.step_by(4).map(move |first| first.min(end - 4)), short)
}

impl Picker {
    /// For symbols of `width` places. At least one of the `runs` is not empty.
    pub fn new(width: usize, runs: &[Range<usize>]) -> Self {
        let mut picker = Self { width, kept: 0, fours: Vec::new(), singles: Vec::new() };
        for run in runs {
            let moved = |place: usize| ((run.start + place) as u32, (picker.kept + place) as u32);
            let (fours, singles) = fours_and_singles(0..run.len());
            picker.fours.extend(fours.map(moved));
            picker.singles.extend(singles.map(moved));
            picker.kept += run.len();
        }
        picker
    }

    /// Appends the runs of each whole symbol, times `scale`.
    pub fn append(&self, symbols: &[Complex32], scale: f32, output: &mut Vec<Complex32>) {
        pick(self, symbols, scale, dsp::room(output, symbols.len() / self.width * self.kept));
    }
}

on_vectors! {
    fn pick(picker: &Picker, symbols: &[Complex32], scale: f32, output: &mut [Complex32]) {
        for (symbol, kept) in symbols.chunks_exact(picker.width).zip(output.chunks_exact_mut(picker.kept)) {
            for &(from, to) in &picker.fours {
                let scaled = V::at(symbol, from as usize) * V::all(scale);
                kept[to as usize..to as usize + 4].copy_from_slice(&scaled.samples());
            }
            for &(from, to) in &picker.singles {
                kept[to as usize] = symbol[from as usize] * scale;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn runs_of_any_length_come_in_the_order_given() {
        let (runs, symbols) = ([20..29, 0..0, 1..4, 5..9, 10..18, 19..20], noise(90, 1));
        let mut picked = vec![Complex32::ONE];
        Picker::new(30, &runs).append(&symbols, 0.5, &mut picked);
        let of_symbol = |first| runs.clone().into_iter().flatten().map(move |place| first + place);
        let places = [0, 30, 60].into_iter().flat_map(of_symbol);
        assert_eq!(picked[1..], places.map(|place| symbols[place] * 0.5).collect::<Vec<_>>());
    }
}
