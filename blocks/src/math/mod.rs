//! Arithmetic on streams, and their pace.

mod combine;
mod convert;
mod pace;

pub use convert::angle;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [combine::block_types(), convert::block_types(), pace::block_types()].concat()
}
