//! Error-correcting codes.

mod convolutional;
mod galois;
mod puncturer;
mod reed_solomon;
mod viterbi;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        convolutional::block_types(),
        puncturer::block_types(),
        reed_solomon::block_types(),
        viterbi::block_types(),
    ]
    .concat()
}
