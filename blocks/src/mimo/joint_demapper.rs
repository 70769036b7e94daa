//! Soft bits of all streams together, by the layered orthogonal lattice detector (Siti and Fitz, ICC 2006).
//!
//! For each stream it tries every point, and decides the others one after another. That is the max-log
//! maximum likelihood exactly for two unknowns, and near it for more. The MMSE detector's points and
//! `coupling` hold all that the antennas had, so it starts from those.

use num_complex::Complex64;

use crate::dsp::matrix::Matrix;
use crate::dsp::vectorised;
use crate::modem::constellation::{Constellation, Grid};
use crate::modem::demapper::Demapper;
use crate::prelude::*;

const MOST_UNKNOWNS: usize = 16;

pub fn block_types() -> Vec<BlockType> {
    let demapper = BlockType::new("demapper_ml", "After `mimo_mmse`, gives the max-log soft bits of all streams together: exact for two, and by a list search for more")
        .takes_all_lanes()
        .alternative_to("demapper")
        .reads([field::WEIGHTS, field::COUPLING])
        .params(Constellation::params())
        .stage(|config: &Config| Ok(JointDemapper { single: Demapper::max_log(config)?, constellation: Constellation::new(config)? }));
    vec![demapper]
}

struct JointDemapper {
    single: Demapper,
    constellation: Constellation,
}

/// One tone's equations as a triangle, with the unknown that is tried last.
struct Triangle {
    order: Vec<usize>,
    /// By rows, the upper triangle U of U* U = coupling + I, in that order.
    upper: Vec<Complex32>,
}

impl Triangle {
    fn new(coupling: &Matrix, order: Vec<usize>) -> Self {
        let lower = Matrix::of(order.len(), |a, b| coupling[(order[a], order[b])])
            .plus_identity(1.0)
            .lower_root();
        let upper = Matrix::of(order.len(), |a, b| lower[(b, a)].conj());
        Self {
            upper: upper
                .cells
                .iter()
                .map(|cell| Complex32::new(cell.re as f32, cell.im as f32))
                .collect(),
            order,
        }
    }
}

vectorised! {
    /// For each point of the last unknown, the distance of the best choice for the others. `shrunk` are the
    /// biased MMSE estimates, and `misses` has room for each unknown and point.
    fn distances(upper: &[Complex32], shrunk: &[Complex32], (points, grid): (&[Complex32], Grid), misses: &mut [Complex32], distances: &mut [f32]) {
        let (side, count) = (shrunk.len(), points.len());
        distances.fill(0.0);
        for level in (0..side).rev() {
            let (own, later) = misses[level * count..side * count].split_at_mut(count);
            own.fill(Complex32::ZERO);
            for (gain, later) in upper[level * side + level + 1..].iter().zip(later.chunks_exact(count)) {
                for (sum, miss) in own.iter_mut().zip(later) {
                    *sum += gain * miss;
                }
            }
            let (gain, estimate) = (upper[level * side + level].re, shrunk[level]);
            let (unbias, is_tried) = (gain / (gain * gain - 1.0).max(1e-6), level + 1 == side);
            for ((slot, distance), tried) in own.iter_mut().zip(&mut *distances).zip(points) {
                let nearest = grid.nearest((estimate * gain + *slot) * unbias);
                let point = if is_tried { *tried } else { nearest };
                // The identity in the triangle has added each point's energy.
                *distance += ((estimate - point) * gain + *slot).norm_sqr() - point.norm_sqr();
                *slot = estimate - point;
            }
        }
    }

    /// The soft bits, highest first. Halving the list takes off one bit of the labels at a time.
    fn soft_bits(distances: &mut [f32], soft: &mut [f32]) {
        let mut length = distances.len();
        for soft in soft {
            length /= 2;
            let (zeros, ones) = distances.split_at_mut(length);
            let mut least = [f32::MAX; 2];
            for (zero, one) in zeros.iter_mut().zip(&*ones) {
                least = [if *zero < least[0] { *zero } else { least[0] }, if *one < least[1] { *one } else { least[1] }];
                *zero = if *one < *zero { *one } else { *zero };
            }
            *soft = least[0] - least[1];
        }
    }
}

impl Stage for JointDemapper {
    type In = Samples;
    type Out = SoftBits;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<f32>,
    ) -> Outcome {
        let (streams, bits, length) =
            (frame.lanes(), self.constellation.bits(), input.len() / frame.lanes());
        if streams == 1 {
            return self.single.process(frame, input, output);
        }
        let of_lane = |lane| match frame.field_of_lane("weights", lane) {
            Some(Value::Reals(weights)) if !weights.is_empty() => Some(&**weights),
            _ => None,
        };
        let misplaced =
            || Error::new("it needs the `coupling` and the `weights` of a `mimo_mmse` before it");
        let (Some(Value::Samples(coupling)), Some(weights)) =
            (frame.field("coupling"), (0..streams).map(of_lane).collect::<Option<Vec<_>>>())
        else {
            return Err(misplaced().into());
        };
        let (period, span) = (
            weights[0].len(),
            (coupling.len() / (streams * streams * weights[0].len())).clamp(1, 2),
        );
        let (unknowns, tones) = (span * streams, period / span);
        if coupling.len() != tones * unknowns * unknowns
            || unknowns > MOST_UNKNOWNS
            || weights.iter().any(|own| own.len() != span * tones)
        {
            return Err(misplaced().into());
        }
        let grid =
            self.constellation.grid.ok_or_else(|| Error::new("it takes BPSK and square QAM"))?;
        whole_blocks(length, period)?;
        frame.must_fit(input.len() * bits)?;
        output.resize(input.len() * bits, 0.0);
        // Under STBC, each stream's second unknown is the conjugate of its point.
        let mirrored: Vec<_> = self.constellation.points.iter().map(Complex32::conj).collect();
        let (mut misses, mut found) =
            (vec![Complex32::ZERO; unknowns * mirrored.len()], vec![0.0; mirrored.len()]);
        for (tone, cells) in coupling.chunks_exact(unknowns * unknowns).enumerate() {
            let coupling = Matrix::of(unknowns, |a, b| {
                Complex64::new(cells[a * unknowns + b].re.into(), cells[a * unknowns + b].im.into())
            });
            let snr = |unknown: usize| weights[unknown / span][unknown % span * tones + tone];
            let place = |unknown: usize, first: usize| {
                unknown / span * length + first + unknown % span * tones + tone
            };
            for tried in 0..unknowns {
                let mut order: Vec<_> = (0..unknowns).collect();
                // The surest of the others is decided first.
                order.sort_by(|a, b| {
                    (*a == tried).cmp(&(*b == tried)).then(snr(*a).total_cmp(&snr(*b)))
                });
                let triangle = Triangle::new(&coupling, order);
                let points = if tried % span == 1 { &mirrored } else { &self.constellation.points };
                for first in (0..length).step_by(period) {
                    let mut shrunk = [Complex32::ZERO; MOST_UNKNOWNS];
                    for (shrunk, &unknown) in shrunk.iter_mut().zip(&triangle.order) {
                        let point =
                            input[place(unknown, first)] * (snr(unknown) / (1.0 + snr(unknown)));
                        *shrunk = if unknown % span == 1 { point.conj() } else { point };
                    }
                    distances(
                        &triangle.upper,
                        &shrunk[..unknowns],
                        (points, grid),
                        &mut misses,
                        &mut found,
                    );
                    soft_bits(&mut found, &mut output[place(tried, first) * bits..][..bits]);
                }
            }
        }
        Ok(())
    }
}
