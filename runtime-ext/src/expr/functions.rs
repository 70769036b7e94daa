//! The functions that an expression can call.

use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::bounds::{LONGEST_LIST, bounded, too_long};
use super::operators::{Binary, complex, finite, real};
use crate::data::{Error, Table, Value, budget};

pub(crate) type Function = fn(&[Value]) -> Result<Value, Error>;

const ANY: usize = usize::MAX;

/// Each function's name, number of arguments and code.
static FUNCTIONS: [(&str, RangeInclusive<usize>, Function); 26] = [
    ("floor", 1..=1, |a| each(&a[0], |x| whole(real(x)?, f64::floor))),
    ("ceil", 1..=1, |a| each(&a[0], |x| whole(real(x)?, f64::ceil))),
    ("round", 1..=1, |a| each(&a[0], |x| whole(real(x)?, f64::round))),
    ("abs", 1..=1, |a| each(&a[0], |x| float(complex(x)?.norm()))),
    ("sqrt", 1..=1, |a| each(&a[0], |x| float(real(x)?.sqrt()))),
    ("log10", 1..=1, |a| each(&a[0], |x| float(real(x)?.log10()))),
    ("cis", 1..=1, |a| each(&a[0], |x| Ok(Value::Complex(Complex64::cis(real(x)?))))),
    ("conj", 1..=1, |a| each(&a[0], |x| Ok(Value::Complex(complex(x)?.conj())))),
    ("complex", 2..=2, |a| Ok(Value::Complex(Complex64::new(real(&a[0])?, real(&a[1])?)))),
    ("min", 1..=ANY, |a| extreme(a, |x, best| x < best)),
    ("max", 1..=ANY, |a| extreme(a, |x, best| x > best)),
    ("number", 1..=1, |a| a[0].to::<f64>().map(Value::Float)),
    ("text", 1..=1, |a| match &a[0] {
        text @ Value::Text(_) => Ok(text.clone()),
        other => Ok(other.to_string().into()),
    }),
    ("len", 1..=1, |a| Ok(list(&a[0]).len().into())),
    ("range", 1..=1, |a| Ok((0..count(&a[0])?).collect())),
    ("concat", 1..=ANY, |a| gather(a.iter().flat_map(list))),
    ("repeat", 2..=2, |a| gather(std::iter::repeat_n(list(&a[0]), count(&a[1])?).flatten())),
    ("reverse", 1..=1, |a| gather(list(&a[0]).iter().rev())),
    ("sum", 1..=1, |a| {
        budget::spend(budget::size_of(&a[0]))?;
        list(&a[0]).iter().try_fold(Value::Int(0), |sum, x| Binary::Add.apply(&sum, x))
    }),
    ("offsets", 1..=1, offsets),
    ("select", 2..=2, select),
    ("find", 2..=2, |a| {
        budget::spend(budget::size_of(&a[0]) * list(&a[1]).len())?;
        each(&a[1], |wanted| {
            let place = list(&a[0]).iter().position(|value| value.same_as(wanted));
            place.map(Value::from).ok_or_else(|| {
                Error::new(format!("{wanted} is not in the list {:.200}", a[0].to_string()))
            })
        })
    }),
    ("column", 2..=2, |a| {
        let key = a[1].to::<String>()?;
        let cell = |row: &Value| {
            row.to::<Table>()?.get(&key)?.ok_or_else(|| Error::new(format!("a row has no `{key}`")))
        };
        list(&a[0])
            .iter()
            .map(cell)
            .collect::<Result<Vec<Value>, _>>()
            .and_then(|cells| gather(&cells))
    }),
    ("bits", 1..=1, |a| digits(&a[0], 1)),
    ("hex_bits", 1..=1, |a| digits(&a[0], 4)),
    ("lfsr", 3..=3, lfsr),
];

/// The function that `name` calls with this many arguments.
pub(super) fn find(name: &str, arguments: usize) -> Result<Function, Error> {
    let Some((_, takes, function)) = FUNCTIONS.iter().find(|(known, ..)| *known == name) else {
        let known =
            FUNCTIONS.iter().map(|(name, ..)| *name).chain(["if", "case", "default", "let"]);
        return Err(Error::new(format!("unknown function `{name}`")).suggest(name, known));
    };
    check_count(name, takes.clone(), arguments).map(|()| *function)
}

pub(super) fn check_count(
    name: &str,
    takes: RangeInclusive<usize>,
    given: usize,
) -> Result<(), Error> {
    match takes.contains(&given) {
        true => Ok(()),
        false => {
            Err(Error::new(format!("`{name}` takes {} arguments, not {given}", takes.start())))
        }
    }
}

pub(super) fn not(arguments: &[Value]) -> Result<Value, Error> {
    each(&arguments[0], |flag| Ok(Value::Bool(!flag.to::<bool>()?)))
}

/// `list[index]`, for one index or a list of them.
pub(super) fn index(arguments: &[Value]) -> Result<Value, Error> {
    let values = list(&arguments[0]);
    let pick = |index: &Value| {
        let found = usize::try_from(index.to::<i64>()?).ok().and_then(|index| values.get(index));
        found.ok_or_else(|| {
            Error::new(format!("index {index} is outside a list of {}", values.len()))
        })
    };
    match &arguments[1] {
        Value::List(indices) => gather(indices.iter().map(pick).collect::<Result<Vec<_>, _>>()?),
        index => pick(index).cloned(),
    }
}

fn list(value: &Value) -> &[Value] {
    match value {
        Value::List(list) => list,
        _ => std::slice::from_ref(value),
    }
}

fn gather<'a>(values: impl IntoIterator<Item = &'a Value>) -> Result<Value, Error> {
    let values = values.into_iter().take(LONGEST_LIST + 1).cloned().collect();
    Ok(Value::List(bounded(values)?.into()))
}

fn count(value: &Value) -> Result<usize, Error> {
    let count = Some(value.to()?).filter(|&count| count <= LONGEST_LIST).ok_or_else(too_long)?;
    budget::spend(count / 8).map(|()| count)
}

fn each(value: &Value, apply: impl Fn(&Value) -> Result<Value, Error>) -> Result<Value, Error> {
    match value {
        Value::List(list) => list.iter().map(apply).collect(),
        _ => apply(value),
    }
}

fn float(number: f64) -> Result<Value, Error> {
    finite(number, Value::Float(number))
}

fn whole(number: f64, round: fn(f64) -> f64) -> Result<Value, Error> {
    // 0.9 * 10 must not be rounded up to 10 for its last digit.
    let nearly_whole = (number - number.round()).abs() < 1e-9;
    Value::Float(if nearly_whole { number.round() } else { round(number) }).to().map(Value::Int)
}

fn extreme(arguments: &[Value], better: fn(f64, f64) -> bool) -> Result<Value, Error> {
    budget::spend(arguments.iter().map(budget::size_of).sum())?;
    let mut values = arguments.iter().flat_map(list);
    let first = values.next().ok_or_else(|| Error::new("the list is empty"))?;
    let keep = |best, value| Ok(if better(real(value)?, real(best)?) { value } else { best });
    values.try_fold(first, keep).cloned()
}

/// The sum of the values before each.
fn offsets(arguments: &[Value]) -> Result<Value, Error> {
    let mut sum = Value::Int(0);
    list(&arguments[0])
        .iter()
        .map(|value| Binary::Add.apply(&sum, value).map(|next| std::mem::replace(&mut sum, next)))
        .collect()
}

fn select(arguments: &[Value]) -> Result<Value, Error> {
    budget::spend(budget::size_of(&arguments[1]) / 2)?;
    let (values, keep) = (list(&arguments[0]), arguments[1].to::<Vec<bool>>()?);
    if values.len() != keep.len() {
        return Err(Error::new(format!(
            "lists of {} and {} do not pair up",
            values.len(),
            keep.len()
        )));
    }
    gather(values.iter().zip(keep).filter(|(_, keep)| *keep).map(|(value, _)| value))
}

/// The bits of a string of digits, each of `width` bits, highest first.
fn digits(text: &Value, width: u32) -> Result<Value, Error> {
    let mut bits = Vec::new();
    for symbol in text.to::<String>()?.chars().filter(|symbol| !symbol.is_whitespace()) {
        let digit = symbol.to_digit(1 << width);
        let digit = digit.ok_or_else(|| Error::new(format!("`{symbol}` is not a digit here")))?;
        bits.extend((0..width).rev().map(|place| Value::from(digit >> place & 1)));
    }
    gather(&bits)
}

/// s[n] = XOR of s[n - tap]; the seed's highest bit is s[-1].
fn lfsr(arguments: &[Value]) -> Result<Value, Error> {
    budget::spend(budget::size_of(&arguments[0]))?;
    let taps: Vec<u32> = arguments[0].to()?;
    let cells = taps.iter().copied().max().filter(|cells| *cells < 64 && !taps.contains(&0));
    let cells = cells.ok_or_else(|| Error::new("the taps must lie from 1 to 63"))?;
    let mask = taps.iter().fold(0u64, |mask, tap| mask | 1 << (cells - tap));
    let mut state = arguments[1].to::<u64>()? & ((1 << cells) - 1);
    let next = |_| {
        let bit = (state & mask).count_ones() & 1;
        state = state >> 1 | u64::from(bit) << (cells - 1);
        bit
    };
    Ok((0..count(&arguments[2])?).map(next).collect())
}
