//! Spreaders.

mod repetition;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [repetition::block_types()].concat()
}
