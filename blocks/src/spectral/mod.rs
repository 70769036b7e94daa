//! A stream split by frequency.

mod channelizer;
mod spectrum;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    vec![channelizer::block_type(), spectrum::block_type()]
}
