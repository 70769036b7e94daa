//! Wiener filters across the tones, for channels whose echoes lie within a given spread.

use std::collections::HashMap;

use super::tones::Tones;
use crate::dsp::vector::on_vectors;
use crate::dsp::{self, sinc};
use crate::prelude::*;

/// Training tones that go into each estimate.
const NEIGHBOURS: usize = 32;

pub struct Smoother {
    /// For each tone: its first neighbour among the training tones, and where its weights begin.
    tones: Vec<(usize, usize)>,
    /// Each weight twice, for the real and the imaginary part.
    weights: Vec<f32>,
    neighbours: usize,
    /// The sum of the weights that the training tones give themselves: the degrees of freedom.
    pub trace: f32,
}

impl Smoother {
    /// For echoes spread evenly over `reach` samples either side of zero, with `noise` relative to
    /// the channel's power. `trained` lists the places of the training tones.
    pub fn new(tones: &Tones, trained: &[usize], reach: f64, noise: f64) -> Self {
        let neighbours = NEIGHBOURS.min(trained.len());
        let by_distance: Vec<f64> = (0..=tones.size)
            .map(|distance| sinc(2.0 * reach * distance as f64 / tones.size as f64))
            .collect();
        let likeness = |distance: i32| {
            by_distance.get(distance.unsigned_abs() as usize).copied().unwrap_or(0.0)
        };
        let mut smoother = Self { tones: Vec::new(), weights: Vec::new(), neighbours, trace: 0.0 };
        let mut designed: HashMap<Vec<i32>, usize> = HashMap::new();
        for (place, tone) in tones.numbers.iter().enumerate() {
            let next = trained.partition_point(|&trained| trained < place);
            let first = next.saturating_sub(neighbours / 2).min(trained.len() - neighbours);
            let distances = trained[first..first + neighbours]
                .iter()
                .map(|&other| tones.numbers[other] - tone)
                .collect();
            let start = *designed.entry(distances).or_insert_with_key(|distances| {
                let covariance =
                    |a: i32, b: i32| likeness(a - b) + if a == b { noise } else { 0.0 };
                let mut matrix: Vec<f64> = distances
                    .iter()
                    .flat_map(|&a| distances.iter().map(move |&b| covariance(a, b)))
                    .collect();
                let mut weights: Vec<f64> =
                    distances.iter().map(|&distance| likeness(distance)).collect();
                dsp::solve_positive_definite(&mut matrix, &mut weights);
                smoother.weights.extend(weights.iter().flat_map(|&weight| [weight as f32; 2]));
                smoother.weights.len() - 2 * neighbours
            });
            if trained.get(next) == Some(&place) {
                smoother.trace += smoother.weights[start + 2 * (next - first)];
            }
            smoother.tones.push((first, start));
        }
        smoother
    }

    /// The estimates at `places`, from the `raw` ones at the training tones.
    pub fn apply(&self, raw: &[Complex32], places: &[usize], smooth: &mut Vec<Complex32>) {
        smooth.resize(places.len(), Complex32::ZERO);
        apply(self, raw, places, smooth);
    }
}

on_vectors! {
    fn apply(smoother: &Smoother, raw: &[Complex32], places: &[usize], smooth: &mut [Complex32]) {
        let of_place = |place: usize| {
            let (first, start) = smoother.tones[place];
            (&raw[first..first + smoother.neighbours], &smoother.weights[start..start + 2 * smoother.neighbours])
        };
        // Four at a time share the work of adding up a vector's samples.
        let whole = if smoother.neighbours == NEIGHBOURS { places.len() / 4 * 4 } else { 0 };
        for (estimates, places) in smooth.as_chunks_mut().0.iter_mut().zip(places[..whole].as_chunks::<4>().0) {
            let mut sums = [V::all(0.0); 4];
            for (sum, &place) in sums.iter_mut().zip(places) {
                let (raw, weights) = of_place(place);
                let (raw, weights) = (&raw[..NEIGHBOURS], &bytemuck::cast_slice(weights)[..NEIGHBOURS]);
                for first in (0..NEIGHBOURS).step_by(8) {
                    let terms = V::at(raw, first) * V::at(weights, first) + V::at(raw, first + 4) * V::at(weights, first + 4);
                    *sum = *sum + terms;
                }
            }
            *estimates = V::totals(sums).samples();
        }
        for (estimate, &place) in smooth.iter_mut().zip(places).skip(whole) {
            let (raw, weights) = of_place(place);
            *estimate = dsp::weigh(raw, weights);
        }
    }
}
