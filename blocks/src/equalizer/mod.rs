//! Equalisers for a single carrier. Those for OFDM's tones are in `ofdm` and `mimo`.

mod linear;
mod retrainer;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [linear::block_types(), retrainer::block_types()].concat()
}
