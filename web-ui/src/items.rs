//! The items of a wire whose type is known only at run time.

use std::ops::Range;

use phyflow_runtime::Slice;

pub fn length_of(items: Slice) -> usize {
    match items {
        Slice::Bytes(items) => items.len(),
        Slice::Reals(items) => items.len(),
        Slice::Complex(items) => items.len(),
    }
}

/// As much of `range` as there is.
pub fn part_of(items: Slice, range: Range<usize>) -> Slice {
    let end = range.end.min(length_of(items));
    let range = range.start.min(end)..end;
    match items {
        Slice::Bytes(items) => Slice::Bytes(&items[range]),
        Slice::Reals(items) => Slice::Reals(&items[range]),
        Slice::Complex(items) => Slice::Complex(&items[range]),
    }
}

pub fn lanes_of(items: Slice, lanes: usize) -> Vec<Slice> {
    let length = length_of(items) / lanes;
    (0..lanes).map(|lane| part_of(items, lane * length..(lane + 1) * length)).collect()
}

/// For samples, I and Q in turn.
pub fn numbers_of(items: Slice) -> Vec<f32> {
    match items {
        Slice::Bytes(items) => items.iter().map(|item| f32::from(*item)).collect(),
        Slice::Reals(items) => items.to_vec(),
        Slice::Complex(items) => items.iter().flat_map(|item| [item.re, item.im]).collect(),
    }
}
