//! Blocks that measure power, quality and errors.

mod error_counter;
mod evm;
mod link_quality;
mod power;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        error_counter::block_types(),
        evm::block_types(),
        link_quality::block_types(),
        power::block_types(),
    ]
    .concat()
}
