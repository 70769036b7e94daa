//! Constellation points to soft bits, and soft bits to bits.

use phyflow_runtime::warn_once;

use super::constellation::{Constellation, Grid, LANES, split};
use crate::dsp::{self, nearest_whole, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let demapper = |name: &str, doc: &str, exact: bool| {
        BlockType::new(name, doc)
            .reads([field::WEIGHTS, field::PRIOR])
            .alternative_to("demapper")
            .params(Constellation::params())
            .stage(if exact { Demapper::exact } else { Demapper::max_log })
    };
    vec![
        demapper(
            "demapper",
            "Max-log soft demapper; the frame's `weights`, repeating, give each point's SNR. With a `prior` it gives extrinsic soft bits",
            false,
        ).also_called(&["llr", "soft_demodulator", "qamdemod", "constellation_decoder"]),
        demapper(
            "demapper_exact",
            "Soft demapper that sums over all points. Without `weights` it takes the SNR to be 0 dB, or falls back on max-log if clean points would then give wrong bits",
            true,
        ),
        BlockType::new("slicer", "Makes hard decisions: a positive soft bit is 1")
            .also_called(&["hard_decision", "binary_slicer"])
            .stage(|_: &Config| Ok(Slicer)),
    ]
}

/// The frame's `weights`, which are never empty.
pub fn weights(frame: &Frame) -> &[f32] {
    match frame.field("weights") {
        Some(Value::Reals(weights)) if !weights.is_empty() => weights,
        _ => &[1.0],
    }
}

pub struct Demapper {
    constellation: Constellation,
    exact: bool,
    /// At an SNR of 0 dB, a point's neighbours outvote it in some bit.
    needs_weights: bool,
    /// One for each axis that is used of each point.
    weights: Vec<f32>,
}

/// The max-log soft bits of one axis, in closed form. Folding the axis about zero takes off the
/// first bit and leaves the same problem with half the levels.
#[inline(always)]
fn demap_axis<const BITS: usize>(mut x: f32, weight: f32) -> [f32; BITS] {
    std::array::from_fn(|bit| {
        let half = (1 << (BITS - 1 - bit)) as f32;
        let beyond = if half == 1.0 {
            0.0
        } else {
            nearest_whole((0.5 * x.abs() - 0.5).clamp(0.0, half - 1.0))
        };
        let soft = (weight * (beyond + 1.0) * (x.abs() - beyond)).copysign(x);
        x = half - x.abs();
        soft
    })
}

#[inline(always)]
fn demap_axes<const BITS: usize>(step: f32, axes: &[f32], weights: &[f32], output: &mut [f32]) {
    for ((soft, x), weight) in output.as_chunks_mut::<BITS>().0.iter_mut().zip(axes).zip(weights) {
        *soft = demap_axis(x * (1.0 / step), 4.0 * step * step * weight);
    }
}

vectorised! {
    fn demap_grid(grid: Grid, points: &[Complex32], weights: &[f32], output: &mut [f32]) {
        let axes = dsp::parts(points);
        match grid.bits_per_axis {
            _ if !grid.uses_q => {
                for ((soft, point), weight) in output.iter_mut().zip(points).zip(weights) {
                    *soft = 4.0 * weight * point.re;
                }
            }
            1 => demap_axes::<1>(grid.step, axes, weights, output),
            2 => demap_axes::<2>(grid.step, axes, weights, output),
            3 => demap_axes::<3>(grid.step, axes, weights, output),
            _ => demap_axes::<4>(grid.step, axes, weights, output),
        }
    }
}

vectorised! {
    /// Max-log soft bits of any constellation, before they are weighed.
    fn demap_any(constellation: &Constellation, received: &[Complex32], output: &mut [f32]) {
        let bits = constellation.bits();
        // For each bit of a label, from the lowest: the distances to the nearest points with a 0 and with a 1.
        let least = &mut [[[0.0; LANES]; 2]; 12][..bits];
        for (received, soft) in received.chunks(LANES).zip(output.chunks_mut(LANES * bits)) {
            let [re, im] = split(received);
            least.fill([[f32::MAX; LANES]; 2]);
            for (label, point) in constellation.points.iter().enumerate() {
                let mut distances = [0.0; LANES];
                for lane in 0..LANES {
                    distances[lane] = (re[lane] - point.re).powi(2) + (im[lane] - point.im).powi(2);
                }
                for (shift, least) in least.iter_mut().enumerate() {
                    let mut lesser = least[label >> shift & 1];
                    for lane in 0..LANES {
                        lesser[lane] = if distances[lane] < lesser[lane] { distances[lane] } else { lesser[lane] };
                    }
                    least[label >> shift & 1] = lesser;
                }
            }
            for (place, [zero, one]) in least.iter().rev().enumerate() {
                for lane in 0..received.len().min(LANES) {
                    soft[lane * bits + place] = zero[lane] - one[lane];
                }
            }
        }
    }
}

impl Demapper {
    pub fn max_log(config: &Config) -> Result<Self, Error> {
        let constellation = Constellation::new(config)?;
        Ok(Self { constellation, exact: false, needs_weights: false, weights: Vec::new() })
    }

    fn exact(config: &Config) -> Result<Self, Error> {
        const MOST_TRIED: usize = 64;
        let demapper = Self::max_log(config)?;
        let mut soft = vec![0.0; demapper.constellation.bits()];
        let points = demapper.constellation.points.iter().enumerate();
        let needs_weights = points.take(MOST_TRIED).any(|(label, point)| {
            demapper.demap_exactly(*point, 1.0, &mut soft);
            soft.iter()
                .rev()
                .enumerate()
                .any(|(place, soft)| (*soft > 0.0) != (label >> place & 1 == 1))
        });
        Ok(Self { exact: true, needs_weights, ..demapper })
    }

    /// What a point says of each of its bits, given what is known of the others.
    fn demap_with_prior(&self, received: Complex32, weight: f32, prior: &[f32], soft: &mut [f32]) {
        let sum = |a: f32, b: f32| {
            a.max(b) + if self.exact { (-(a - b).abs()).exp().ln_1p() } else { 0.0 }
        };
        let known =
            |place: usize| if prior[place].is_nan() { 0.0 } else { prior[place].clamp(-1e4, 1e4) };
        let (bits, mut likelihoods) = (soft.len(), [[f32::MIN; 2]; 12]);
        for (label, point) in self.constellation.points.iter().enumerate() {
            let bit = |place: usize| label >> (bits - 1 - place) & 1;
            let belief = |place: usize| if bit(place) == 1 { known(place) } else { 0.0 };
            let metric =
                (0..bits).map(belief).sum::<f32>() - weight * (received - point).norm_sqr();
            for (place, likelihood) in likelihoods[..bits].iter_mut().enumerate() {
                likelihood[bit(place)] = sum(likelihood[bit(place)], metric - belief(place));
            }
        }
        soft.iter_mut().zip(likelihoods).for_each(|(soft, [zero, one])| *soft = one - zero);
    }

    fn demap_exactly(&self, received: Complex32, weight: f32, soft: &mut [f32]) {
        let metric = |point: &Complex32| -weight * (received - point).norm_sqr();
        for (place, soft) in soft.iter_mut().rev().enumerate() {
            let likelihood = |bit: usize| {
                let points = self
                    .constellation
                    .points
                    .iter()
                    .enumerate()
                    .filter(|(label, _)| label >> place & 1 == bit);
                let best = points.clone().map(|(_, point)| metric(point)).fold(f32::MIN, f32::max);
                best + points.map(|(_, point)| (metric(point) - best).exp()).sum::<f32>().ln()
            };
            *soft = likelihood(1) - likelihood(0);
        }
    }
}

impl Stage for Demapper {
    type In = Samples;
    type Out = SoftBits;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<f32>,
    ) -> Outcome {
        let bits = self.constellation.bits();
        frame.must_fit(input.len() * bits)?;
        output.resize(input.len() * bits, 0.0);
        let weights = weights(frame);
        if let Some(Value::Reals(prior)) = frame.field("prior") {
            if prior.len() != output.len() {
                let error = Error::new(format!(
                    "the frame's `prior` has {} soft bits, but its points carry {}",
                    prior.len(),
                    output.len()
                ));
                return Err(error.help("feed back one for each coded bit, in the order sent; a `pad` block fills up with unknowns").into());
            }
            let known = prior.chunks_exact(bits).zip(output.chunks_exact_mut(bits));
            for ((&point, &weight), (prior, soft)) in
                input.iter().zip(weights.iter().cycle()).zip(known)
            {
                self.demap_with_prior(point, weight, prior, soft);
            }
            return Ok(());
        }
        let lacks_weights = self.needs_weights && frame.field("weights").is_none();
        if lacks_weights {
            warn_once(
                "`demapper_exact` is given no `weights`, so it gives max-log soft bits\n  help: set the field `weights` to the SNR, as a ratio in a list",
            );
        }
        let exact = self.exact && !lacks_weights;
        match self.constellation.grid.filter(|_| !exact) {
            Some(grid) => {
                // Whole periods of the weights, and enough of them to fill the vectors.
                let (axes, run) = (
                    1 + usize::from(grid.uses_q),
                    192.min(input.len()).max(1).next_multiple_of(weights.len()),
                );
                self.weights.resize(run * axes, 0.0);
                for period in self.weights.chunks_exact_mut(weights.len() * axes) {
                    match grid.uses_q {
                        true => period
                            .as_chunks_mut()
                            .0
                            .iter_mut()
                            .zip(weights)
                            .for_each(|(both, own)| *both = [*own; 2]),
                        false => period.copy_from_slice(weights),
                    }
                }
                for (points, soft) in input.chunks(run).zip(output.chunks_mut(run * bits)) {
                    demap_grid(grid, points, &self.weights, soft);
                }
            }
            None if !exact => {
                demap_any(&self.constellation, input, output);
                match weights {
                    [weight] => output.iter_mut().for_each(|soft| *soft *= weight),
                    _ => output.chunks_mut(bits).zip(weights.iter().cycle()).for_each(
                        |(soft, weight)| soft.iter_mut().for_each(|soft| *soft *= weight),
                    ),
                }
            }
            None => {
                for ((&point, &weight), soft) in
                    input.iter().zip(weights.iter().cycle()).zip(output.chunks_exact_mut(bits))
                {
                    self.demap_exactly(point, weight, soft);
                }
            }
        }
        Ok(())
    }
}

struct Slicer;

impl Stage for Slicer {
    type In = SoftBits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[f32], output: &mut Vec<u8>) -> Outcome {
        output.extend(input.iter().map(|&soft| u8::from(soft > 0.0)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::constellation::NAMES;
    use super::*;
    use crate::testing::*;

    fn demap(block: &str, points: &[Complex32], weights: &[f32]) -> Vec<f32> {
        run_frame::<Samples, SoftBits>(
            block,
            Frame::new(0).with("weights", Value::Reals(weights.into())),
            points,
        )
        .1
    }

    #[test]
    fn the_closed_form_equals_the_search_over_all_points() {
        let (received, weights) = (noise(500, 1), [0.5, 3.0, 20.0]);
        for name in &NAMES[..5] {
            let constellation = Constellation::named(name);
            let points: Vec<_> = constellation
                .points
                .iter()
                .map(|point| format!("[{}, {}]", point.re, point.im))
                .collect();
            let searched =
                demap(&format!("demapper points = [{}]", points.join(", ")), &received, &weights);
            let closed = demap(&format!("demapper constellation = '{name}'"), &received, &weights);
            assert!(closed.iter().zip(&searched).all(|(a, b)| (a - b).abs() < 1e-3), "{name}");
            let plain = Constellation { grid: None, ..constellation.clone() };
            assert!(
                received
                    .iter()
                    .all(|&point| (constellation.nearest(point) - plain.nearest(point)).norm()
                        < 1e-6)
            );
        }
    }

    #[test]
    fn exact_soft_bits_are_log_likelihood_ratios() {
        assert_eq!(
            demap("demapper_exact constellation = 'bpsk'", &[Complex32::new(0.25, 1.0)], &[2.0]),
            [2.0]
        );
        let likelihood = |level: f32| (-3.0 * (0.1 - level / 10f32.sqrt()).powi(2)).exp();
        let expected =
            ((likelihood(1.0) + likelihood(3.0)) / (likelihood(-1.0) + likelihood(-3.0))).ln();
        assert!(
            (demap("demapper_exact constellation = '16qam'", &[Complex32::new(0.1, 0.4)], &[3.0])
                [0]
                - expected)
                .abs()
                < 1e-5
        );
    }
}
