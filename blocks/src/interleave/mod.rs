//! Blocks that reorder a frame's items.

pub mod matrix;
mod permutation;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [matrix::block_types(), permutation::block_types()].concat()
}
