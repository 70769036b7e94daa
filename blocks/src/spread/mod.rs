//! Spreaders.

mod repetition;
mod table;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [table::block_types(), repetition::block_types()].concat()
}
