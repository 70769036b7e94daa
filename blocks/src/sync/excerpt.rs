//! Samples of a stream, without a copy where they lie in one piece.

use crate::prelude::*;

/// The samples from `start` on, if they lie in one piece.
pub fn in_place<'a>(
    input: &Input<'a, Complex32>,
    start: i64,
    length: usize,
) -> Option<&'a [Complex32]> {
    let is_held = start >= input.start() as i64 && input.lanes() == 1;
    is_held.then(|| input.since(start as u64).get(..length)).flatten()
}

/// The same in any case, with zeros for those that the stream lacks.
pub fn cut<'a>(
    copy: &'a mut Vec<Complex32>,
    input: &Input<'a, Complex32>,
    start: i64,
    length: usize,
) -> &'a [Complex32] {
    in_place(input, start, length).unwrap_or_else(|| {
        copy.clear();
        input.copy_padded(start, length, copy);
        copy
    })
}
