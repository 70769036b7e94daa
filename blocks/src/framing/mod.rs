//! Blocks that cut, extend and join frames of any item type.

pub mod aggregate;
mod bursts;
pub mod gate;
mod iterate;
mod join;
mod pad;
mod preamble;
mod slice;
mod stream;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        bursts::block_types(),
        aggregate::block_types(),
        gate::block_types(),
        iterate::block_types(),
        join::block_types(),
        pad::block_types(),
        preamble::block_types(),
        slice::block_types(),
        stream::block_types(),
    ]
    .concat()
}
