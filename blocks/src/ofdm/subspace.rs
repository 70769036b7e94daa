//! Keeps the part of a response across the tones that echoes within a given spread can make.
//!
//! Unlike a sliding smoother it is a projection, so a loop that is closed round it stays stable.

use super::tones::Tones;
use crate::dsp::{self, cis_turns};
use crate::prelude::*;

/// The most tones that are taken together, which bounds the work.
const STRETCH: usize = 128;
/// The share of a path's power that may be lost.
const LOST: f32 = 2e-3;

/// For each stretch of tones, an orthonormal basis.
pub struct Subspace(Vec<Vec<Vec<Complex32>>>);

fn basis(tones: &[i32], size: usize, reach: f64) -> Vec<Vec<Complex32>> {
    let width = f64::from(tones[tones.len() - 1] - tones[0] + 1);
    let steps = (4.0 * reach * width / size as f64).ceil().clamp(1.0, 256.0) as i32;
    let path = |step: i32| {
        let rate = reach * f64::from(step) / f64::from(steps) / size as f64;
        tones.iter().map(|&tone| cis_turns((rate * f64::from(tone)).fract() as f32)).collect()
    };
    // Gram and Schmidt, always with the path of which most is left.
    let (mut paths, mut basis): (Vec<Vec<Complex32>>, _) =
        ((-steps..=steps).map(path).collect(), Vec::new());
    loop {
        let (worst, left) =
            dsp::peak(&paths.iter().map(|path| dsp::energy(path)).collect::<Vec<_>>());
        if left < LOST * tones.len() as f32 {
            return basis;
        }
        let unit: Vec<_> = paths[worst].iter().map(|gain| gain / left.sqrt()).collect();
        for path in &mut paths {
            let share = dsp::correlate(path, &unit);
            path.iter_mut().zip(&unit).for_each(|(gain, unit)| *gain -= unit * share);
        }
        basis.push(unit);
    }
}

impl Subspace {
    /// For echoes up to `reach` samples either side of zero.
    pub fn new(tones: &Tones, reach: f64) -> Self {
        let each = tones.count().div_ceil(tones.count().div_ceil(STRETCH));
        Self(tones.numbers.chunks(each).map(|stretch| basis(stretch, tones.size, reach)).collect())
    }

    pub fn project(&self, response: &[Complex32], kept: &mut Vec<Complex32>) {
        kept.clear();
        for basis in &self.0 {
            let done = kept.len();
            kept.resize(done + basis[0].len(), Complex32::ZERO);
            for unit in basis {
                let share = dsp::correlate(&response[done..], unit);
                kept[done..].iter_mut().zip(unit).for_each(|(sum, unit)| *sum += unit * share);
            }
        }
    }
}
