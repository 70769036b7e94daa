//! Layered decoding of one word at a time. Beliefs here are positive for a 0.

use std::ops::RangeInclusive;

use super::matrix::Matrix;

/// The largest message. With it, no sum of messages overflows 16 bits before it saturates.
pub const LARGEST: i16 = 2047;

pub trait Rule: Copy + Default + PartialOrd {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    /// What a check tells each of its bits, given what they tell it.
    fn check(told: &[Self], messages: &mut [Self]);
}

/// Min-sum, with messages scaled by 13/16.
#[inline(always)]
pub fn scaled(magnitude: i16) -> i16 {
    magnitude - (magnitude >> 3) - (magnitude >> 4)
}

impl Rule for i16 {
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }

    fn minus(self, other: Self) -> Self {
        self.saturating_sub(other)
    }

    fn check(told: &[Self], messages: &mut [Self]) {
        for (place, message) in messages.iter_mut().enumerate() {
            let others =
                told.iter().enumerate().filter(|(other, _)| *other != place).map(|(_, told)| *told);
            let least = others.clone().map(i16::saturating_abs).fold(LARGEST, i16::min);
            *message = scaled(least)
                * if others.filter(|told| *told < 0).count() % 2 == 1 { -1 } else { 1 };
        }
    }
}

/// Min-sum on soft bits as they are, so that what comes out is on their scale.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct MinSum(pub f32);

impl Rule for MinSum {
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    fn minus(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }

    fn check(told: &[Self], messages: &mut [Self]) {
        for (place, message) in messages.iter_mut().enumerate() {
            let others = told
                .iter()
                .enumerate()
                .filter(|(other, _)| *other != place)
                .map(|(_, told)| told.0);
            let (least, sign) = others.fold((1e4f32, 1.0), |(least, sign), told| {
                (least.min(told.abs()), sign * told.signum())
            });
            message.0 = 13.0 / 16.0 * least * sign;
        }
    }
}

/// Sum-product.
impl Rule for f32 {
    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn minus(self, other: Self) -> Self {
        self - other
    }

    fn check(told: &[Self], messages: &mut [Self]) {
        for (message, told) in messages.iter_mut().zip(told) {
            let half = (told / 2.0).tanh();
            *message = half.abs().max(1e-9).copysign(half);
        }
        let product: f64 = messages.iter().map(|&half| f64::from(half)).product();
        messages.iter_mut().for_each(|message| {
            *message = 2.0
                * (product / f64::from(*message)).clamp(-0.999_999_9, 0.999_999_9).atanh() as f32
        });
    }
}

/// Improves `beliefs` in place, and says whether they now meet every check.
pub fn decode<R: Rule>(matrix: &Matrix, beliefs: &mut [R], passes: RangeInclusive<usize>) -> bool {
    let (fewest, iterations) = passes.into_inner();
    let mut messages: Vec<Vec<R>> =
        matrix.checks.iter().map(|check| vec![R::default(); check.len()]).collect();
    let mut told = Vec::new();
    for iteration in 0..=iterations {
        let is_met = |check: &Vec<u32>| {
            check.iter().filter(|&&bit| beliefs[bit as usize] < R::default()).count() % 2 == 0
        };
        if iteration >= fewest && matrix.checks.iter().all(is_met) {
            return true;
        }
        for (check, messages) in
            matrix.checks.iter().zip(&mut messages).filter(|_| iteration < iterations)
        {
            told.clear();
            told.extend(
                check
                    .iter()
                    .zip(&*messages)
                    .map(|(&bit, &earlier)| beliefs[bit as usize].minus(earlier)),
            );
            R::check(&told, messages);
            check
                .iter()
                .zip(&told)
                .zip(&*messages)
                .for_each(|((&bit, told), &message)| beliefs[bit as usize] = told.plus(message));
        }
    }
    false
}
