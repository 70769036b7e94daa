//! Sums and products of floating-point numbers without rounding, so that their order does not matter.

use std::ops::{AddAssign, Mul, Sub};

use num_bigint::BigInt;
use num_traits::float::FloatCore;
use num_traits::{ToPrimitive, Zero};
use serde::{Deserialize, Serialize};

/// No sum of squares of `f64` needs more bits, or a larger exponent.
const MOST_BITS: u64 = 4400;

/// `mantissa` times two to the `exponent`. The mantissa is odd or the whole is zero, so each number has one form.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(super) struct Exact {
    mantissa: BigInt,
    exponent: i64,
}

impl Exact {
    fn new(mantissa: BigInt, exponent: i64) -> Self {
        mantissa.trailing_zeros().map_or_else(Self::default, |zeros| Self {
            mantissa: mantissa >> zeros,
            exponent: exponent + zeros as i64,
        })
    }

    /// Of a finite number.
    pub fn of(number: f64) -> Self {
        let (mantissa, exponent, sign) = number.integer_decode();
        Self::new(BigInt::from(mantissa) * sign, exponent.into())
    }

    /// How many times two to this `exponent` it is. That is no larger than its own.
    fn counted_in(&self, exponent: i64) -> BigInt {
        &self.mantissa << (self.exponent - exponent)
    }

    /// The quotient, rounded once; NaN if `other` is zero.
    pub fn over(&self, other: &Self) -> f64 {
        if other.mantissa.is_zero() {
            return f64::NAN;
        }
        let shift = 96 + other.mantissa.bits() as i64 - self.mantissa.bits() as i64;
        let quotient = (&self.mantissa << shift.max(0)) / (&other.mantissa << (-shift).max(0));
        let exponent = (self.exponent - other.exponent - shift).clamp(-2040, 2040) as i32;
        let halves = [exponent / 2, exponent - exponent / 2].map(|half| 2f64.powi(half));
        quotient.to_f64().unwrap_or(f64::NAN) * halves[0] * halves[1]
    }
}

impl AddAssign<&Exact> for Exact {
    fn add_assign(&mut self, other: &Self) {
        let least = self.exponent.min(other.exponent);
        *self = Self::new(self.counted_in(least) + other.counted_in(least), least);
    }
}

impl Sub<&Exact> for Exact {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self += &Self { mantissa: -&other.mantissa, exponent: other.exponent };
        self
    }
}

impl Mul for &Exact {
    type Output = Exact;

    fn mul(self, other: Self) -> Exact {
        Exact::new(&self.mantissa * &other.mantissa, self.exponent + other.exponent)
    }
}

/// As C writes a number in hex, which Python's `float.fromhex` reads.
impl From<Exact> for String {
    fn from(number: Exact) -> Self {
        format!("{:#x}p{}", number.mantissa, number.exponent)
    }
}

impl TryFrom<String> for Exact {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let parts = Some(&text).filter(|text| text.len() as u64 <= MOST_BITS);
        let number = parts.and_then(|text| text.split_once('p')).and_then(|(digits, exponent)| {
            let mantissa = BigInt::parse_bytes(digits.replacen("0x", "", 1).as_bytes(), 16)?;
            let exponent = exponent.parse().ok().filter(|e: &i64| e.unsigned_abs() <= MOST_BITS)?;
            Some(Self::new(mantissa, exponent))
        });
        number.ok_or("a metric's sum is no number")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(numbers: &[f64]) -> Exact {
        let mut sum = Exact::default();
        numbers.iter().for_each(|number| sum += &Exact::of(*number));
        sum
    }

    #[test]
    fn a_sum_is_the_same_in_any_order_and_survives_its_text() {
        let one = sum(&[1e300, 0.1, -1e300, 5e-324, -0.3]);
        assert_eq!(one, sum(&[-0.3, 5e-324, -1e300, 1e300, 0.1]));
        assert_eq!(one.over(&Exact::of(1.0)), 0.1 - 0.3);
        assert_eq!(Exact::try_from(String::from(one.clone())), Ok(one));
        assert_eq!(sum(&[0.1; 3]).over(&Exact::of(3.0)), 0.1);
        assert!(Exact::try_from("0x1p99999999999".to_owned()).is_err());
    }
}
