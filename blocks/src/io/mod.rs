//! Sources and sinks.

mod format;
mod frames;
mod hex_text;
mod npy;
mod python;
mod reader;
mod sample_file;
mod writer;

use phyflow_runtime::{Config, Error};

pub use format::SampleFormat;
pub use frames::random_payload;
pub use hex_text::parse_hex;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [python::block_types(), npy::block_types(), frames::block_types(), sample_file::block_types()]
        .concat()
}

/// The parameter `path`, from the current folder.
fn data_path(config: &Config) -> Result<std::path::PathBuf, Error> {
    config
        .resolve(config.get::<String>("path")?.as_ref())
        .map_err(|error| config.blame("path", error))
}
