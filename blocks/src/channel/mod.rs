//! What happens between the antennas. Every block is seeded.

mod gap;
mod multipath;
mod noise;
mod oscillator;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [gap::block_types(), multipath::block_types(), noise::block_types(), oscillator::block_types()]
        .concat()
}
