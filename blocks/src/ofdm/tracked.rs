//! The field `tracked_channel`: a list with the tones' gains in each symbol.

use crate::prelude::*;

pub fn by_symbol(gains: &[Complex32], tones: usize) -> Value {
    gains.chunks(tones).map(|symbol| Value::Samples(symbol.into())).collect()
}

/// One gain for each of a lane's `points`; none if the field is not set, or is that of a header.
#[inline]
pub fn gains(frame: &Frame, points: usize) -> Option<std::sync::Arc<[Complex32]>> {
    match frame.field_of_lane("tracked_channel", 0)?.row_after_row()? {
        Value::Samples(gains) if gains.len() == points => Some(gains),
        _ => None,
    }
}
