//! Finds frames whose preamble is spread, scrambled DBPSK, as in 802.11b.
//!
//! The scrambler may start anywhere, so there is no waveform to correlate with. Instead the stream
//! is despread, demodulated and descrambled, and the bits are watched for a pattern.

mod detector;
mod spotter;
mod watch;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![detector::block_type(), spotter::block_type()]
}
