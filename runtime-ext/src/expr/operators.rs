//! The binary operators. On lists they work element by element.

use num_complex::Complex64;

use crate::data::{Error, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Or,
    And,
    Equal,
    Unequal,
    AtMost,
    AtLeast,
    Below,
    Above,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// A flag counts as 0 or 1; a string is no number here.
pub(super) fn real(value: &Value) -> Result<f64, Error> {
    match value {
        Value::Bool(flag) => Ok(f64::from(u8::from(*flag))),
        Value::Text(_) => Err(Error::new(format!("expected a number, found {value}"))),
        _ => value.to(),
    }
}

pub(super) fn complex(value: &Value) -> Result<Complex64, Error> {
    match value {
        Value::Complex(number) => Ok(*number),
        _ => real(value).map(Complex64::from),
    }
}

pub(super) fn finite(number: impl Into<Complex64>, value: Value) -> Result<Value, Error> {
    match number.into().is_finite() {
        true => Ok(value),
        false => Err(Error::new("the result is not a finite number")),
    }
}

impl Binary {
    /// Whether the right operand no longer matters.
    pub fn is_settled_by(self, left: &Value) -> bool {
        matches!((self, left), (Binary::And, Value::Bool(false)) | (Binary::Or, Value::Bool(true)))
    }

    pub fn apply(self, left: &Value, right: &Value) -> Result<Value, Error> {
        let flat = |list: &[Value]| !list.iter().any(|each| matches!(each, Value::List(_)));
        match (left, right) {
            (Value::List(list), _) | (_, Value::List(list)) if !flat(list) => {
                Err(Error::new("arithmetic works on flat lists only"))
            }
            (Value::List(left), Value::List(right)) if left.len() != right.len() => Err(
                Error::new(format!("lists of {} and {} do not pair up", left.len(), right.len())),
            ),
            (Value::List(left), Value::List(right)) => {
                left.iter().zip(right.iter()).map(|(a, b)| self.apply_once(a, b)).collect()
            }
            (Value::List(left), _) => left.iter().map(|a| self.apply_once(a, right)).collect(),
            (_, Value::List(right)) => right.iter().map(|b| self.apply_once(left, b)).collect(),
            _ => self.apply_once(left, right),
        }
    }

    fn apply_once(self, left: &Value, right: &Value) -> Result<Value, Error> {
        const LONGEST_TEXT: usize = 256;
        Ok(match (self, left, right) {
            (Binary::Or, ..) => (left.to()? || right.to()?).into(),
            (Binary::And, ..) => (left.to()? && right.to()?).into(),
            (Binary::Equal, ..) => left.same_as(right).into(),
            (Binary::Unequal, ..) => (!left.same_as(right)).into(),
            (Binary::AtMost, ..) => (real(left)? <= real(right)?).into(),
            (Binary::AtLeast, ..) => (real(left)? >= real(right)?).into(),
            (Binary::Below, ..) => (real(left)? < real(right)?).into(),
            (Binary::Above, ..) => (real(left)? > real(right)?).into(),
            (Binary::Add, Value::Text(a), Value::Text(b)) if a.len() + b.len() <= LONGEST_TEXT => {
                format!("{a}{b}").into()
            }
            (_, Value::Complex(_), _) | (_, _, Value::Complex(_)) => {
                let result = self.on_complex(complex(left)?, complex(right)?)?;
                finite(result, Value::Complex(result))?
            }
            _ => match self.on_integers(left, right) {
                Some(result) => Value::Int(result),
                None => {
                    let result = self.on_reals(real(left)?, real(right)?);
                    finite(result, Value::Float(result))?
                }
            },
        })
    }

    /// None where the result is not exact as an integer.
    fn on_integers(self, left: &Value, right: &Value) -> Option<i64> {
        let integer = |value: &Value| match value {
            Value::Int(int) => Some(*int),
            Value::Bool(flag) => Some(i64::from(*flag)),
            _ => None,
        };
        let (a, b) = (integer(left)?, integer(right)?);
        match self {
            Binary::Add => a.checked_add(b),
            Binary::Subtract => a.checked_sub(b),
            Binary::Multiply => a.checked_mul(b),
            Binary::Remainder => a.checked_rem_euclid(b),
            Binary::Power => a.checked_pow(b.try_into().ok()?),
            _ => None,
        }
    }

    fn on_reals(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Remainder => a.rem_euclid(b),
            _ => a.powf(b),
        }
    }

    fn on_complex(self, a: Complex64, b: Complex64) -> Result<Complex64, Error> {
        match self {
            Binary::Add => Ok(a + b),
            Binary::Subtract => Ok(a - b),
            Binary::Multiply => Ok(a * b),
            Binary::Divide => Ok(a / b),
            _ => Err(Error::new("complex numbers take only +, -, * and /")),
        }
    }
}
