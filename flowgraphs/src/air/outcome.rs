//! What a program learns of the frames that it sends.

use phyflow_runtime::Frame;

use super::path::Taps;

/// When a burst leaves its sender's antennas, in seconds on the air's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transmission {
    /// Of its first sample.
    pub start: f64,
    /// After the standard's air time, or else the waveform's length.
    pub end: f64,
}

/// A frame that a node's receiver has given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Received {
    /// Its fields. The air adds `timestamp`, `mode_name` and, to a good frame, the name of its `sender`.
    pub frame: Frame,
    /// Its octets, FCS included.
    pub psdu: Vec<u8>,
}

/// Where a receiver lost a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// `detection`, `header` or `data`.
    pub stage: &'static str,
    /// Under which a block has rejected it, such as `bad_fcs`; none if no block saw it.
    pub reason: Option<String>,
}

impl Loss {
    pub(super) fn at(stage: &'static str, reason: Option<String>) -> Self {
        Self { stage, reason }
    }
}

/// What became of a burst at the node that it was sent to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether all its frames came out whole and with a good FCS.
    pub received: bool,
    /// All that the node's receiver gave meanwhile.
    pub frames: Vec<Received>,
    /// None if it was received.
    pub lost: Option<Loss>,
    /// As in a [`Transmission`].
    pub start: f64,
    /// As in a [`Transmission`].
    pub end: f64,
    /// The [true channel](super::Air::channel) at its start; none if a block of the user's does not tell it.
    pub channel: Option<Taps>,
}
