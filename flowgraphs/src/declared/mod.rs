//! SNR and Eb/N0 rest on what a PHY declares: bursts of unit power, and its `bit_rate`. Both are measured.

mod meter;
mod rate;

pub use meter::Meter;
use phyflow_runtime::BlockOutline;
pub(crate) use rate::BitRate;

/// A difference that moves a curve by less draws no warning.
const TOLERANCE_DB: f64 = 0.2;

pub(crate) fn is_at_work(block: &BlockOutline) -> bool {
    block.values.get("bypass") != Some(&true.into())
}

/// Whether a channel's noise follows the power that it measures.
pub(crate) fn is_measured_by(channel: &[BlockOutline]) -> bool {
    channel.iter().any(|block| block.type_name == "burst_meter" && is_at_work(block))
}
