//! Blocks that take DC, tones and impulses out of a signal.

mod dc_remover;
mod impulse_blanker;
mod lines;
mod tone_canceller;
mod tone_remover;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        dc_remover::block_types(),
        impulse_blanker::block_types(),
        tone_canceller::block_types(),
        tone_remover::block_types(),
    ]
    .concat()
}
