//! Spreaders.

mod lfsr;
mod repetition;
mod table;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [lfsr::block_types(), table::block_types(), repetition::block_types()].concat()
}
