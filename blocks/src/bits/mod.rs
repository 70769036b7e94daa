//! Blocks that check, scramble and lay out bits.

mod crc;
mod fcs;
mod header;
mod packing;
pub mod scrambler;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        crc::block_types(),
        fcs::block_types(),
        header::block_types(),
        packing::block_types(),
        scrambler::block_types(),
    ]
    .concat()
}
