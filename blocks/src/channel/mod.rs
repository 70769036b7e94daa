//! What happens between the antennas. Every block is seeded.

mod antennas;
mod converter;
mod doppler;
mod fading;
mod gap;
mod hardware;
mod interferer;
mod multipath;
mod noise;
mod oscillator;
pub mod paths;
mod profile;
mod sources;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        hardware::block_types(),
        fading::block_types(),
        antennas::block_types(),
        converter::block_types(),
        interferer::block_types(),
        gap::block_types(),
        multipath::block_types(),
        noise::block_types(),
        oscillator::block_types(),
    ]
    .concat()
}
