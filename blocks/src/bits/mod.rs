//! Blocks that check, scramble and lay out bits.

pub mod crc;
mod fcs;
mod header;
mod packing;
pub mod scrambler;
mod self_synchronizing;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        self_synchronizing::block_types(),
        crc::block_types(),
        fcs::block_types(),
        header::block_types(),
        packing::block_types(),
        scrambler::block_types(),
    ]
    .concat()
}
