//! Blocks that find frames in a stream.

pub mod canceller;
mod code_spotter;
mod correlator;
mod dbpsk;
mod excerpt;
pub mod falls;
pub mod floor;
mod framer;
mod fsk_timing;
mod golay;
mod golay_detector;
mod interpolator;
mod path_estimator;
mod reference;
mod repetition_detector;
mod repetition_watch;
mod short_code;
mod synchronizer;
mod tracker;
mod word_detector;

use crate::prelude::*;

/// Takes the oldest mark once the `length` samples from `before` its `sample` on have come, and
/// copies them to `window`. Returns where a refined mark can go (none if the stream has run out),
/// where the window begins, and the mark's fields.
pub fn take_ripe_mark(
    input: &mut Input<Complex32>,
    before: usize,
    length: usize,
    window: &mut Vec<Complex32>,
) -> Result<Option<(Option<u64>, i64, Frame)>, Error> {
    let Some(mark) = input.mark() else { return Ok(None) };
    let first = mark.frame.require("sample")?.to::<i64>()?.clamp(-(1 << 40), mark.position as i64)
        - before as i64;
    let last = (first + length as i64 - 1).max(mark.position as i64) as u64;
    if last >= input.end() && !input.ended() {
        return Ok(None);
    }
    window.clear();
    input.copy_padded(first, length, window);
    let position = (last < input.end()).then_some(last);
    Ok(input.take_mark().map(|mark| (position, first, mark.frame)))
}

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        golay_detector::block_types(),
        golay::block_types(),
        code_spotter::block_types(),
        dbpsk::block_types(),
        fsk_timing::block_types(),
        tracker::block_types(),
        path_estimator::block_types(),
        synchronizer::block_types(),
        correlator::block_types(),
        word_detector::block_types(),
        framer::block_types(),
        repetition_detector::block_types(),
    ]
    .concat()
}
