//! Blocks that find frames in a stream.

mod framer;
mod repetition_detector;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [framer::block_types(), repetition_detector::block_types()].concat()
}
