//! Sources and sinks.

mod format;
mod frames;
mod npy;
mod python;
mod reader;
mod sample_file;
mod writer;

pub use format::SampleFormat;
pub use frames::random_payload;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [python::block_types(), npy::block_types(), frames::block_types(), sample_file::block_types()]
        .concat()
}
