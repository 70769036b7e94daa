//! Fixed filters, mixers and resamplers.

pub mod fir;
mod general;
mod iir;
pub mod mixer;
pub mod multiplier;
pub mod polyphase;
pub mod pulse;
pub mod resampler;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        fir::block_types(),
        general::block_types(),
        iir::block_types(),
        mixer::block_types(),
        multiplier::block_types(),
        resampler::block_types(),
    ]
    .concat()
}
