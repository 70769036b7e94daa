//! Sources and sinks.

mod audio;
mod container;
mod digest;
mod file_name;
mod file_source;
mod format;
mod frames;
mod hex_text;
mod json_sink;
mod layout;
mod npy_sink;
mod packets;
mod packing;
mod planes;
mod reader;
mod recorder;
mod recording;
mod retune;
mod sample_reader;
mod tdms_channel;
mod text_lines;
mod text_table;
mod writer;
mod zmq;

pub use file_source::seems_not_finite;
pub use frames::random_payload;
pub use hex_text::parse_hex;
use phyflow_runtime::{BlockType, Config, Error};
pub use recorder::{Annotations, Recorder};
pub use recording::{Opening, Recording};

pub fn block_types() -> Vec<BlockType> {
    let subjects = [
        frames::block_types,
        npy_sink::block_types,
        packets::block_types,
        recorder::block_types,
        recording::block_types,
        zmq::block_types,
    ];
    subjects
        .into_iter()
        .flat_map(|block_types| block_types())
        .chain([audio::block_type(), json_sink::block_type()])
        .collect()
}

/// The parameter `path`, from the current folder.
fn data_path(config: &Config) -> Result<std::path::PathBuf, Error> {
    config.resolver()(config.get::<String>("path")?.as_ref())
        .map_err(|error| config.blame("path", error))
}
