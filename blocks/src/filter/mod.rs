//! Filters and other blocks that shape a stream of samples.

mod dc_remover;
mod equalizer;
pub mod fir;
mod general;
mod iir;
mod impulse_blanker;
mod lines;
mod link_quality;
pub mod mixer;
pub mod multiplier;
pub mod polyphase;
mod power_meter;
pub mod pulse;
pub mod resampler;
mod retrainer;
mod tone_canceller;
mod tone_remover;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        power_meter::block_types(),
        link_quality::block_types(),
        tone_canceller::block_types(),
        tone_remover::block_types(),
        impulse_blanker::block_types(),
        retrainer::block_types(),
        equalizer::block_types(),
        dc_remover::block_types(),
        fir::block_types(),
        general::block_types(),
        iir::block_types(),
        mixer::block_types(),
        multiplier::block_types(),
        resampler::block_types(),
    ]
    .concat()
}
