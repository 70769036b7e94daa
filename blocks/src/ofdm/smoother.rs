//! Wiener filters across the tones, for channels whose echoes lie within a given spread.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::tones::Tones;
use crate::dsp::designs::{Design, shared};
use crate::dsp::{self, sinc, vectorised};
use crate::prelude::*;

/// Training tones that go into each estimate.
const NEIGHBOURS: usize = 32;
/// Tones that are estimated at once.
const LANES: usize = 16;

pub struct Smoother {
    tones: usize,
    /// For each run of tones: the first training tone that goes into any, and the rows of weights.
    runs: Vec<(usize, Range<usize>)>,
    /// A row is the weight of one training tone for each tone of a run. Runs that are alike share theirs.
    weights: Vec<[f32; LANES]>,
    /// The sum of the weights that the training tones give themselves: the degrees of freedom.
    pub trace: f32,
}

impl Design for Smoother {
    fn bytes(&self) -> usize {
        size_of_val(&self.weights[..]) + 16 * self.tones
    }
}

/// Solves for one tone's weights. Most tones have their neighbours placed as an earlier one had.
struct Solver {
    by_distance: Vec<f64>,
    noise: f64,
    /// The neighbours' covariances after elimination, by their distances from the first.
    eliminated: (Vec<i32>, Vec<f64>),
    solved: HashMap<Vec<i32>, Vec<f64>>,
}

impl Solver {
    fn weights(&mut self, distances: Vec<i32>) -> &[f64] {
        let likeness = |distance: i32| {
            self.by_distance.get(distance.unsigned_abs() as usize).copied().unwrap_or(0.0)
        };
        self.solved.entry(distances).or_insert_with_key(|distances| {
            let (pattern, matrix) = &mut self.eliminated;
            let own = distances.iter().map(|distance| distance - distances[0]);
            if !own.clone().eq(pattern.iter().copied()) {
                *pattern = own.collect();
                matrix.clear();
                for a in distances {
                    let noise = |b| if a == b { self.noise } else { 0.0 };
                    matrix.extend(distances.iter().map(|b| likeness(a - b) + noise(b)));
                }
                dsp::eliminate(matrix, distances.len());
            }
            let mut weights: Vec<f64> = distances.iter().copied().map(likeness).collect();
            dsp::solve_eliminated(matrix, &mut weights);
            weights
        })
    }
}

impl Smoother {
    /// For echoes spread evenly over `reach` samples either side of zero, with `noise` relative to
    /// the channel's power. `trained` lists the places of the training tones.
    pub fn new(tones: &Tones, trained: &[usize], reach: f64, noise: f64) -> Arc<Self> {
        let key = (reach, noise, tones.size, tones.numbers.clone(), trained.to_vec());
        shared(key, || Self::design(tones, trained, reach, noise))
    }

    fn design(tones: &Tones, trained: &[usize], reach: f64, noise: f64) -> Self {
        let neighbours = NEIGHBOURS.min(trained.len());
        let by_distance = (0..=tones.size)
            .map(|distance| sinc(2.0 * reach * distance as f64 / tones.size as f64))
            .collect();
        let mut solver =
            Solver { by_distance, noise, eliminated: Default::default(), solved: HashMap::new() };
        let next = |place: usize| trained.partition_point(|&trained| trained < place);
        let first = |place: usize| {
            next(place).saturating_sub(neighbours / 2).min(trained.len() - neighbours)
        };
        let mut smoother =
            Self { tones: tones.count(), runs: Vec::new(), weights: Vec::new(), trace: 0.0 };
        for (start, run) in (0..).step_by(LANES).zip(tones.numbers.chunks(LANES)) {
            let lowest = first(start);
            let mut rows = vec![[0.0; LANES]; first(start + run.len() - 1) + neighbours - lowest];
            for (place, tone) in (start..).zip(run) {
                let own = &trained[first(place)..][..neighbours];
                let weights =
                    solver.weights(own.iter().map(|other| tones.numbers[*other] - tone).collect());
                for (row, weight) in rows[first(place) - lowest..].iter_mut().zip(weights) {
                    row[place - start] = *weight as f32;
                }
                if trained.get(next(place)) == Some(&place) {
                    smoother.trace += weights[next(place) - first(place)] as f32;
                }
            }
            let mut latest = smoother.runs.iter().rev().take(8).map(|(_, earlier)| earlier.clone());
            let alike = latest.find(|earlier| smoother.weights[earlier.clone()] == rows);
            let rows = alike.unwrap_or_else(|| {
                smoother.weights.extend(&rows);
                smoother.weights.len() - rows.len()..smoother.weights.len()
            });
            smoother.runs.push((lowest, rows));
        }
        smoother
    }

    /// The estimates at all tones, from the `raw` ones at the training tones.
    pub fn apply(&self, raw: &[Complex32], smooth: &mut Vec<Complex32>) {
        smooth.resize(self.runs.len() * LANES, Complex32::ZERO);
        apply(self, raw, smooth.as_chunks_mut().0);
        smooth.truncate(self.tones);
    }
}

vectorised! {
    fn apply(smoother: &Smoother, raw: &[Complex32], smooth: &mut [[Complex32; LANES]]) {
        for (estimates, (first, rows)) in smooth.iter_mut().zip(&smoother.runs) {
            let [re, im] = weigh(&raw[*first..], &smoother.weights[rows.clone()]);
            for lane in 0..LANES {
                estimates[lane] = Complex32::new(re[lane], im[lane]);
            }
        }
    }

    /// Kept apart, since the compiler would interleave the two parts within the loop.
    #[inline(never)]
    fn weigh(raw: &[Complex32], rows: &[[f32; LANES]]) -> [[f32; LANES]; 2] {
        let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
        // Rows are added in pairs, so that half as many sums wait for each other.
        let (pairs, last) = rows.as_chunks::<2>();
        for ([a, b], [of_a, of_b]) in raw.as_chunks().0.iter().zip(pairs) {
            for lane in 0..LANES {
                re[lane] += a.re * of_a[lane] + b.re * of_b[lane];
            }
            for lane in 0..LANES {
                im[lane] += a.im * of_a[lane] + b.im * of_b[lane];
            }
        }
        if let [weights] = last {
            let raw = raw[rows.len() - 1];
            for lane in 0..LANES {
                re[lane] += raw.re * weights[lane];
            }
            for lane in 0..LANES {
                im[lane] += raw.im * weights[lane];
            }
        }
        [re, im]
    }
}
