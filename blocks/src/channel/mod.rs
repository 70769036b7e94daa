//! What happens between the antennas. Every block is seeded.

mod fading;
mod gap;
mod hardware;
mod multipath;
mod noise;
mod oscillator;
pub mod paths;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        hardware::block_types(),
        fading::block_types(),
        gap::block_types(),
        multipath::block_types(),
        noise::block_types(),
        oscillator::block_types(),
    ]
    .concat()
}
