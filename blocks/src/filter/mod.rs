//! Filters and other blocks that shape a stream of samples.

mod dc_remover;
mod fir;
pub mod mixer;
pub mod multiplier;
pub mod polyphase;
pub mod pulse;
pub mod resampler;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        dc_remover::block_types(),
        fir::block_types(),
        mixer::block_types(),
        multiplier::block_types(),
        resampler::block_types(),
    ]
    .concat()
}
