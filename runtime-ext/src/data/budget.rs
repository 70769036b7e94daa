//! Bounds the memory and the work of loading a definition or building one of its graphs.
//!
//! Both are counted in values: one value takes 24 bytes, and some tens of nanoseconds to make.

use std::cell::Cell;

use super::error::Error;
use super::value::Value;

const BUDGET: usize = 1 << 24;

thread_local! {
    /// None outside [`within`]: a running graph's look-ups have their own, smaller bounds.
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work` on a whole budget, or on what is left of one that is being spent.
pub(crate) fn within<T>(work: impl FnOnce() -> T) -> T {
    struct Lift;
    impl Drop for Lift {
        fn drop(&mut self) {
            LEFT.set(None);
        }
    }
    let _lift = LEFT.get().is_none().then(|| {
        LEFT.set(Some(BUDGET));
        Lift
    });
    work()
}

pub(crate) fn spend(values: usize) -> Result<(), Error> {
    let Some(left) = LEFT.get() else { return Ok(()) };
    LEFT.set(Some(left.saturating_sub(values)));
    if values < left {
        return Ok(());
    }
    Err(Error::new(format!(
        "the definition is over its budget of memory and work, which is {BUDGET} values in all"
    ))
    .help("make its lists shorter or fewer; every list that an expression makes counts"))
}

/// What a value takes, apart from what it shares with others.
pub(crate) fn size_of(value: &Value) -> usize {
    match value {
        Value::List(list) => list.len(),
        Value::Table(table) => 2 * table.0.len(),
        Value::Text(text) => text.len() / 16,
        _ => 0,
    }
}
