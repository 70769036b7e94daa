//! Radios through seify, and a simulated one behind the same traits.

mod device;
mod discovery;
mod feeder;
mod habits;
mod hardware_clock;
mod health;
mod on_air;
mod settings;
mod sim;
mod sink;
mod source;
mod stamps;
mod streams;
mod timing;
mod waiting;

pub use device::{Radio, RadioInfo, RadioSetup};
pub use health::RadioTest;

use crate::prelude::*;

/// The rms level of a burst at the converter, 12 dB below full scale.
const BURST_LEVEL: f32 = 0.25;

pub fn block_types() -> Vec<BlockType> {
    let params = [
        Param::text("device", "Picks one radio, as `phyflow devices` lists them"),
        Param::number("frequency", "Of the centre").range(0, 1e12).unit("Hz"),
        Param::number("gain", "Stays as it is if left out").range(-100, 200).unit("dB").optional(),
        Param::text("antenna", "Stays as it is if left out").optional(),
        Param::integer("channels", "Those that stream together, each as one lane")
            .range(1, 16)
            .default(1),
    ];
    let setup = |config: &Config| {
        let mut setup = RadioSetup::new(config.get("frequency")?, config.get("sample_rate")?);
        (setup.gain, setup.antenna, setup.duration) =
            (config.optional("gain")?, config.optional("antenna")?, config.optional("duration")?);
        setup.channels = config.get("channels")?;
        setup.continuous = config.optional("continuous")?.unwrap_or(false);
        let device: String = config.get("device")?;
        Radio::check_may_share(&device, !config.is_confined() || config.may_transmit())?;
        Ok::<_, Error>((device, setup))
    };
    let source = BlockType::new(
        "radio_source",
        "Receives from a radio; counts `overflows`, and marks the first sample after each. If the radio has a clock, frames that are cut out of the stream get `timestamp`",
    )
    .sets([field::OVERFLOW, field::TIMESTAMP])
    .params(params.clone())
    .param(own_sample_rate())
    .param(
        Param::number("duration", "Ends after this long; never if left out")
            .range(0, 1e9)
            .unit("s")
            .optional(),
    )
    .source(move |config: &Config| {
        config.gives_sample_rate(config.get("sample_rate")?);
        setup(config).map(|(device, setup)| source::RadioSource::new(&device, setup))
    });
    let sink = BlockType::new("radio_sink", "Transmits each frame of unit power as a whole burst, scaled so as not to clip, and at its `send_at` if it has one; hardware needs --allow-transmit")
        .reads([field::SEND_AT]).params(params).param(sample_rate())
        .param(Param::flag("continuous", "Keeps the stream running, with zeros between the bursts"))
        .sink(move |config: &Config| {
            let (device, setup) = setup(config)?;
            config.will_transmit();
            sink::RadioSink::new(&device, setup, config.may_transmit())
        });
    vec![source, sink]
}
