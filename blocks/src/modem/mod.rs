//! Blocks between bits and constellation points.

mod amplitude;
mod cck;
pub mod constellation;
pub mod demapper;
mod differential;
pub mod fsk_detector;
pub mod fsk_modulator;
mod fsk_trellis;
mod mapper;
mod msk;
mod oqpsk;
pub mod reliability;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        amplitude::block_types(),
        msk::block_types(),
        cck::block_types(),
        differential::block_types(),
        fsk_detector::block_types(),
        fsk_modulator::block_types(),
        oqpsk::block_types(),
        demapper::block_types(),
        mapper::block_types(),
    ]
    .concat()
}
