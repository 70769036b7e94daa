//! What a batch and its kernels share: one value of each of 32 words.

use super::matrix::Matrix;

pub const LANES: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [i16; LANES]);

/// One pass over the checks, with beliefs and messages. The last argument is all ones in the lanes
/// whose messages count, and 0 where a word is new.
pub type Iterate = fn(&Matrix, &mut [Lanes], &mut [Lanes], &Lanes);
