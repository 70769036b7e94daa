//! How large a value an expression may make.

use crate::data::{Error, Value, budget};

/// The longest list that an expression may make.
pub(super) const LONGEST_LIST: usize = 1 << 20;

pub(super) fn bounded(values: Vec<Value>) -> Result<Vec<Value>, Error> {
    check_bounds(values.iter()).map(|()| values)
}

/// Refuses values that, with all that is nested in them, are too many or too deep.
pub(super) fn check_bounds<'a>(mut values: impl Iterator<Item = &'a Value>) -> Result<(), Error> {
    fn fits(value: &Value, room: &mut usize, depth: usize) -> bool {
        *room = room.saturating_sub(1);
        match value {
            _ if *room == 0 || depth > 8 => false,
            Value::List(list) => list.iter().all(|inner| fits(inner, room, depth + 1)),
            Value::Table(table) => table.iter().all(|(_, inner)| fits(inner, room, depth + 1)),
            _ => true,
        }
    }
    let mut room = LONGEST_LIST + 1;
    match values.all(|value| fits(value, &mut room, 0)) {
        // Walking over a value is much cheaper than making one.
        true => budget::spend(1 + (LONGEST_LIST + 1 - room) / 8),
        false => Err(too_long()),
    }
}

pub(super) fn too_long() -> Error {
    Error::new(format!("a list may hold {LONGEST_LIST} values, nested 8 deep"))
}
