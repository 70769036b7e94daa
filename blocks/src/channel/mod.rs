//! What happens between the antennas. Every block is seeded.

mod antennas;
pub mod burst;
mod converter;
mod doppler;
mod fading;
mod gap;
mod hardware;
mod interferer;
mod moment;
mod multipath;
mod noise;
mod oscillator;
pub mod paths;
mod profile;
mod sources;
mod wiener;

use phyflow_runtime::{BlockType, Config, Error};

pub fn block_types() -> Vec<BlockType> {
    [
        hardware::block_types(),
        fading::block_types(),
        antennas::block_types(),
        converter::block_types(),
        interferer::block_types(),
        gap::block_types(),
        burst::block_types(),
        multipath::block_types(),
        noise::block_types(),
        oscillator::block_types(),
    ]
    .concat()
}

/// For a parameter whose size shows that it counts in seconds, not in samples.
fn warn_without_sample_rate(config: &Config, param: &str) -> Result<(), Error> {
    if config.get::<f64>("sample_rate")? == 1.0 {
        phyflow_runtime::warn_once(&format!(
            "`{}` knows no sample rate, so its `{param}` counts per sample, not per second\n  help: give `sample_rate` there, or on the source",
            config.block_name()
        ));
    }
    Ok(())
}
