//! Random numbers that depend on a seed, a purpose and a frame's number, and on nothing else.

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

    pub fn generator(self, frame: u64) -> Generator {
        Generator::seed_from_u64(mix(self.0, frame))
    }
}

/// A circular Gaussian sample of unit power.
#[inline(always)]
pub fn gaussian(generator: &mut Generator) -> Complex32 {
    Complex32::new(gaussian_part(generator), gaussian_part(generator))
}

/// The real or the imaginary part of one.
#[inline(always)]
pub fn gaussian_part(generator: &mut Generator) -> f32 {
    part_of_normal(StandardNormal.sample(generator))
}

#[inline(always)]
pub fn part_of_normal(normal: f64) -> f32 {
    normal as f32 * std::f32::consts::FRAC_1_SQRT_2
}

/// A loop that does nothing else keeps the generator's state in registers.
#[inline(never)]
pub fn draw_normals(generator: &mut Generator, normals: &mut [f64]) {
    let mut own = generator.clone();
    normals.iter_mut().for_each(|normal| *normal = StandardNormal.sample(&mut own));
    *generator = own;
}
