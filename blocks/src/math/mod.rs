//! Sources of test signals, and arithmetic on streams.

mod combine;
mod convert;
mod pace;
mod sources;

pub use convert::angle;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [combine::block_types(), convert::block_types(), pace::block_types(), sources::block_types()]
        .concat()
}
