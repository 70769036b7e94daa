//! What blocks need of a sample that may be real or complex.

use std::ops::{Add, AddAssign, Mul, MulAssign, Sub};

use bytemuck::Pod;

use crate::prelude::*;

pub trait Sample:
    Pod
    + Default
    + Send
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<f32, Output = Self>
    + AddAssign
    + MulAssign
{
    /// The floats in one.
    const PARTS: usize;

    fn power(self) -> f32;
    fn complex(self) -> Complex32;
    /// For a real sample, the real part.
    fn of(complex: Complex32) -> Self;
}

impl Sample for f32 {
    const PARTS: usize = 1;

    #[inline(always)]
    fn power(self) -> f32 {
        self * self
    }

    #[inline(always)]
    fn complex(self) -> Complex32 {
        self.into()
    }

    #[inline(always)]
    fn of(complex: Complex32) -> Self {
        complex.re
    }
}

impl Sample for Complex32 {
    const PARTS: usize = 2;

    #[inline(always)]
    fn power(self) -> f32 {
        self.norm_sqr()
    }

    #[inline(always)]
    fn complex(self) -> Complex32 {
        self
    }

    #[inline(always)]
    fn of(complex: Complex32) -> Self {
        complex
    }
}

/// A port of real or complex samples.
pub trait Signal: ItemType<Item: Sample> {}

impl<T: ItemType<Item: Sample>> Signal for T {}

/// Adds a block type's constructor for complex samples, and for real ones.
macro_rules! for_signals {
    ($block_type:expr, $role:ident, $block:ident :: $new:ident) => {
        $block_type.$role($block::<Samples>::$new).$role($block::<Reals>::$new)
    };
}
pub(crate) use for_signals;

/// A NaN or an infinity would stay in a loop's state for good.
#[inline(always)]
pub fn finite_or_zero<T: Sample>(sample: T) -> T {
    if sample.power().is_finite() { sample } else { T::default() }
}
