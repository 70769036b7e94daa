//! Blocks between bits and constellation points.

pub mod constellation;
mod demapper;
mod mapper;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [demapper::block_types(), mapper::block_types()].concat()
}
