//! The values of parameters and of frame fields.

use std::fmt;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use serde::{Serialize, Serializer};

use super::error::Error;
use super::key::{Key, mix};
use super::text::parse_number;

/// A parameter's or a frame field's value. Cheap to clone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A real number.
    Float(f64),
    /// A complex number.
    Complex(Complex64),
    /// A string.
    Text(Arc<str>),
    /// A list of any values.
    List(Arc<[Value]>),
    /// Named values.
    Table(Table),
    /// A real vector that one block hands to a later one.
    Reals(Arc<[f32]>),
    /// A complex vector that one block hands to a later one.
    Samples(Arc<[Complex32]>),
}

/// Named values, in the order written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table(pub(crate) Arc<[(Arc<str>, Value)]>);

impl Table {
    /// The entry `name`, if there is one.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<Option<T>, Error> {
        let entry = self.iter().find(|(key, _)| *key == name);
        entry.map(|(_, value)| value.to().map_err(|e| e.within(format!("`{name}`")))).transpose()
    }

    /// Every entry.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// Refuses any entry that is not among `known`.
    pub fn allow_only(&self, known: &[&str]) -> Result<(), Error> {
        match self.iter().find(|(name, _)| !known.contains(name)) {
            Some((name, _)) => {
                Err(Error::new(format!("unknown key `{name}`")).suggest(name, known))
            }
            None => Ok(()),
        }
    }
}

impl<N: Into<Arc<str>>> FromIterator<(N, Value)> for Table {
    fn from_iter<I: IntoIterator<Item = (N, Value)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}

impl Value {
    /// Converts to a Rust type.
    pub fn to<T: FromValue>(&self) -> Result<T, Error> {
        T::from_value(self)
    }

    /// Equality that takes `6` and `6.0` for the same.
    pub fn same_as(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(int), Value::Float(float)) | (Value::Float(float), Value::Int(int)) => {
                *int as f64 == *float
            }
            (Value::List(a), Value::List(b)) if Arc::ptr_eq(a, b) => true,
            _ => self == other,
        }
    }

    /// A matrix, which is a list of vectors or of such lists, as one vector; none for any other value.
    #[doc(hidden)]
    pub fn row_after_row(&self) -> Option<Value> {
        let Value::List(rows) = self else { return None };
        let (mut reals, mut samples) = (Vec::new(), Vec::new());
        for row in rows.iter() {
            match row.row_after_row().as_ref().unwrap_or(row) {
                Value::Reals(row) => reals.extend_from_slice(row),
                Value::Samples(row) => samples.extend_from_slice(row),
                _ => return None,
            }
        }
        match (reals.is_empty(), samples.is_empty()) {
            (false, true) => Some(Value::Reals(reals.into())),
            (true, false) => Some(Value::Samples(samples.into())),
            _ => None,
        }
    }

    /// Equal, as is quickly seen of a vector that was only handed on.
    #[inline]
    pub(crate) fn is_twin_of(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
            (Value::List(a), Value::List(b)) if Arc::ptr_eq(a, b) => true,
            (Value::Samples(a), Value::Samples(b)) if Arc::ptr_eq(a, b) => true,
            (Value::Reals(a), Value::Reals(b)) if Arc::ptr_eq(a, b) => true,
            _ => self == other,
        }
    }

    /// `state` mixed with all that it holds; none for a value that is too long to be worth it.
    #[inline(always)]
    pub(crate) fn stamp(&self, state: u64) -> Option<u64> {
        Some(match self {
            Value::Int(int) => mix(state, *int as u64),
            Value::Bool(flag) => mix(state.rotate_left(1), u64::from(*flag)),
            Value::Float(float) => mix(state.rotate_left(2), float.to_bits()),
            other => return other.stamp_of_several(state),
        })
    }

    fn stamp_of_several(&self, state: u64) -> Option<u64> {
        match self {
            Value::Text(text) => Some(mix(state.rotate_left(3), Key::of(text).0)),
            Value::List(list) if list.len() <= 64 => {
                let length = mix(state.rotate_left(4), list.len() as u64);
                list.iter().try_fold(length, |state, value| value.stamp(state))
            }
            _ => None,
        }
    }

    #[cold]
    fn mismatch(&self, wanted: &str) -> Error {
        Error::new(format!("expected {wanted}, found {self}"))
    }
}

/// A Rust type that a [`Value`] converts to.
pub trait FromValue: Sized {
    /// Converts, or says what was expected.
    fn from_value(value: &Value) -> Result<Self, Error>;
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Self, Error> {
        Ok(value.clone())
    }
}

impl FromValue for bool {
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Bool(flag) => Ok(*flag),
            Value::Int(bit @ (0 | 1)) => Ok(*bit == 1),
            _ => Err(value.mismatch("true or false")),
        }
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Int(int) => Some(*int as f64),
            Value::Float(float) => Some(*float).filter(|float| float.is_finite()),
            Value::Text(text) => parse_number(text),
            _ => None,
        }
        .ok_or_else(|| value.mismatch("a number"))
    }
}

impl FromValue for f32 {
    #[inline]
    fn from_value(value: &Value) -> Result<Self, Error> {
        value.to::<f64>().map(|number| number as f32)
    }
}

impl FromValue for i64 {
    #[inline]
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Int(int) => Ok(*int),
            Value::Bool(flag) => Ok(i64::from(*flag)),
            _ => match value.to::<f64>() {
                // Allows for the rounding of a computed value.
                Ok(number) if (number - number.round()).abs() < 1e-7 && number.abs() < 9e18 => {
                    Ok(number.round() as i64)
                }
                _ => Err(value.mismatch("a whole number")),
            },
        }
    }
}

macro_rules! narrow_integers {
    ($($int:ty),*) => {$(
        impl FromValue for $int {
            fn from_value(value: &Value) -> Result<Self, Error> {
                let range = || format!("a whole number from {} to {}", Self::MIN, Self::MAX);
                Self::try_from(value.to::<i64>()?).map_err(|_| value.mismatch(&range()))
            }
        }

        impl From<$int> for Value {
            #[inline]
            fn from(int: $int) -> Self {
                Value::Int(i64::try_from(int).unwrap_or(i64::MAX))
            }
        }
    )*};
}
narrow_integers!(u8, i32, u32, u64, usize);

impl FromValue for Complex64 {
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Complex(number) => Ok(*number),
            Value::List(pair) if pair.len() == 2 => Ok(Self::new(pair[0].to()?, pair[1].to()?)),
            _ => value
                .to::<f64>()
                .map(Self::from)
                .map_err(|_| value.mismatch("a number or [re, im]")),
        }
    }
}

impl FromValue for Complex32 {
    fn from_value(value: &Value) -> Result<Self, Error> {
        value.to::<Complex64>().map(|number| Self::new(number.re as f32, number.im as f32))
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Text(text) => Ok(text.to_string()),
            _ => Err(value.mismatch("a string")),
        }
    }
}

impl FromValue for Table {
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::Table(table) => Ok(table.clone()),
            _ => Err(value.mismatch("a table")),
        }
    }
}

/// A lone value counts as a list of one.
impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self, Error> {
        match value {
            Value::List(list) => {
                let each = list.iter().map(Value::to).collect::<Result<_, _>>();
                each.or_else(|error| value.row_after_row().ok_or(error)?.to())
            }
            Value::Reals(list) => list.iter().map(|&real| Value::from(real).to()).collect(),
            Value::Samples(list) => list.iter().map(|&item| Value::from(item).to()).collect(),
            _ => Ok(vec![value.to()?]),
        }
    }
}

/// Unlike a `Vec`, it is read through a [`PerFrame`](crate::PerFrame) without a copy.
impl<T: FromValue> FromValue for Arc<[T]> {
    fn from_value(value: &Value) -> Result<Self, Error> {
        value.to::<Vec<T>>().map(Self::from)
    }
}

macro_rules! into_value {
    ($($from:ty => |$it:ident| $value:expr),* $(,)?) => {$(
        impl From<$from> for Value {
            #[inline]
            fn from($it: $from) -> Self {
                $value
            }
        }
    )*};
}
into_value! {
    bool => |it| Value::Bool(it),
    i64 => |it| Value::Int(it),
    f32 => |it| Value::Float(it.into()),
    f64 => |it| Value::Float(it),
    Complex32 => |it| Value::Complex(Complex64::new(it.re.into(), it.im.into())),
    &str => |it| Value::Text(it.into()),
    String => |it| Value::Text(it.into()),
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}

/// As in a definition, with long lists cut short.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 12;
        match self {
            Value::Bool(flag) => write!(f, "{flag}"),
            Value::Int(int) => write!(f, "{int}"),
            Value::Float(float) if *float != 0.0 && !(1e-6..1e12).contains(&float.abs()) => {
                write!(f, "{float:e}")
            }
            Value::Float(float) => write!(f, "{float}"),
            Value::Complex(number) => write!(f, "[{}, {}]", number.re, number.im),
            Value::Text(text) => write!(f, "{text:?}"),
            Value::List(list) => {
                let shown: Vec<_> = list.iter().take(MOST_SHOWN).map(Value::to_string).collect();
                let more = if list.len() > MOST_SHOWN { ", ..." } else { "" };
                write!(f, "[{}{more}]", shown.join(", "))
            }
            Value::Table(table) => {
                let shown: Vec<_> = table.iter().map(|(key, v)| format!("{key} = {v}")).collect();
                write!(f, "{{ {} }}", shown.join(", "))
            }
            Value::Reals(list) => write!(f, "{} real values", list.len()),
            Value::Samples(list) => write!(f, "{} complex values", list.len()),
        }
    }
}

/// Complex numbers become `[re, im]`.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Bool(flag) => to.serialize_bool(*flag),
            Value::Int(int) => to.serialize_i64(*int),
            Value::Float(float) => to.serialize_f64(*float),
            Value::Complex(number) => [number.re, number.im].serialize(to),
            Value::Text(text) => to.serialize_str(text),
            Value::List(list) => to.collect_seq(list.iter()),
            Value::Table(table) => to.collect_map(table.iter()),
            Value::Reals(list) => to.collect_seq(list.iter()),
            Value::Samples(list) => to.collect_seq(list.iter().map(|item| [item.re, item.im])),
        }
    }
}
