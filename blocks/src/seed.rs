//! Random numbers that depend on a seed, a purpose and a frame's number, and on nothing else.

use std::sync::LazyLock;

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::prelude::*;

/// Its output is fixed by its specification, so results survive updates of the library.
pub type Generator = Xoshiro256PlusPlus;

#[derive(Clone, Copy)]
pub struct Seed(u64);

fn mix(state: u64, more: u64) -> u64 {
    SplitMix64::seed_from_u64(state ^ more).next_u64()
}

impl Seed {
    pub fn param() -> Param {
        Param::integer(
            "seed",
            "Fixes the random numbers, with --seed, the block's name and the frame's number",
        )
        .range(0, i64::MAX as f64)
        .default(0)
    }

    pub fn new(seed: u64, purpose: &str) -> Self {
        Self(purpose.bytes().map(u64::from).fold(mix(0, seed), mix))
    }

    /// Two blocks with one `seed` still draw different numbers.
    pub fn of_block(config: &Config) -> Result<Self, Error> {
        Ok(Self::new(Self::number(config)?, config.block_name()))
    }

    /// The block's own `seed`, moved on by that of the run.
    pub fn number(config: &Config) -> Result<u64, Error> {
        Ok(config.get::<u64>("seed")?.wrapping_add(config.run_seed()))
    }

    /// For what each antenna meets by itself, such as noise and fading.
    pub fn of_lane(self, frame: &Frame) -> Self {
        self.of_lane_number(frame.lane())
    }

    pub fn of_lane_number(self, lane: usize) -> Self {
        match lane {
            0 => self,
            lane => Self(mix(mix(self.0, u64::MAX), lane as u64)),
        }
    }

    /// For what each node or pair of an air meets by itself.
    pub fn of_realisation(self, number: u64) -> Self {
        Self(mix(mix(self.0, u64::MAX - 1), number))
    }

    pub fn generator(self, frame: u64) -> Generator {
        Generator::seed_from_u64(mix(self.0, frame))
    }
}

/// A number from 0 to 1 that follows from a seed and a purpose.
#[doc(hidden)]
pub fn uniform(seed: u64, purpose: &str) -> f64 {
    (Seed::new(seed, purpose).0 >> 11) as f64 / (1u64 << 53) as f64
}

/// A circular Gaussian sample of unit power.
#[inline(always)]
pub fn gaussian(generator: &mut Generator) -> Complex32 {
    Complex32::new(gaussian_part(generator), gaussian_part(generator))
}

/// The real or the imaginary part of one.
#[inline(always)]
fn gaussian_part(generator: &mut Generator) -> f32 {
    Distribution::<f32>::sample(&StandardNormal, generator) * std::f32::consts::FRAC_1_SQRT_2
}

/// The same from a draw of [`draw_normals`].
#[inline(always)]
pub fn part_of_normal(normal: f64) -> f32 {
    normal as f32 * std::f32::consts::FRAC_1_SQRT_2
}

/// The edges of the 256 layers of equal area in Marsaglia and Tsang's ziggurat, from the widest.
static EDGES: LazyLock<[f64; 257]> = LazyLock::new(|| {
    const TAIL: f64 = 3.654_152_885_361_009;
    const AREA: f64 = 0.004_928_673_233_99;
    let (density, mut edges) = (|x: f64| (-x * x / 2.0).exp(), [0.0; 257]);
    (edges[0], edges[1]) = (AREA / density(TAIL), TAIL);
    for layer in 1..255 {
        edges[layer + 1] = (-2.0 * (AREA / edges[layer] + density(edges[layer])).ln()).sqrt();
    }
    edges
});

/// The library's draws at twice its speed: 99 in 100 lie well within their layer, and need no call.
pub fn draw_normals(generator: &mut Generator, normals: &mut [f64]) {
    #[cold]
    #[inline(never)]
    fn by_library(mut generator: Generator) -> (f64, Generator) {
        (StandardNormal.sample(&mut generator), generator)
    }
    let (mut own, edges) = (generator.clone(), &*EDGES);
    for normal in normals {
        let before = own.clone();
        let bits = own.next_u64();
        let (layer, from_two_to_four) =
            (usize::from(bits as u8), f64::from_bits(bits >> 12 | 1 << 62));
        *normal = (from_two_to_four - 3.0) * edges[layer];
        if normal.abs() >= edges[layer + 1] {
            (*normal, own) = by_library(before);
        }
    }
    *generator = own;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_draws_at_once_are_those_of_the_library() {
        let (mut generator, mut normals) = (Seed::new(1, "test").generator(0), vec![0.0; 1 << 20]);
        let mut library = generator.clone();
        draw_normals(&mut generator, &mut normals);
        assert!(normals.iter().all(|own| part_of_normal(*own) == gaussian_part(&mut library)));
        assert_eq!(generator, library);
    }
}
