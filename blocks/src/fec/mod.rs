//! Error-correcting codes.

mod bcjr;
mod convolutional;
mod galois;
mod ldpc;
mod puncturer;
mod reed_solomon;
pub mod viterbi;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        bcjr::block_types(),
        ldpc::block_types(),
        convolutional::block_types(),
        puncturer::block_types(),
        reed_solomon::block_types(),
        viterbi::block_types(),
    ]
    .concat()
}
