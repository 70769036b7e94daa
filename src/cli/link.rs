//! `phyflow link`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{note, print};
use super::flags::{PhyFlags, number, whole};
use super::taps::TapFlags;
use crate::Error;

#[derive(Args)]
#[command(
    after_help = "Echoes, DC and gain are set under `channel.`, as in --set channel.taps=[1,0,0.5]. See `phyflow show channel`."
)]
pub struct Link {
    #[command(flatten)]
    phy: PhyFlags,
    /// Burst power over the noise in the PHY's nominal bandwidth [default: no noise]
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true)]
    snr: Option<f64>,
    /// Sets the noise by Eb/N0 instead
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true, conflicts_with = "snr")]
    ebn0: Option<f64>,
    /// How many frames to send
    #[arg(long, value_name = "N", value_parser = whole::<u64>, default_value = "100")]
    frames: u64,
    /// Octets of each PSDU, FCS included [default: 100, or the PHY's most]
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Fixes the payloads and the channel
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// How fast the transmitter's oscillator runs: it moves the carrier and the sample clock
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    ppm: Option<f64>,
    /// Sends only the frame with this number, exactly as a link or a sweep with the same seed did
    #[arg(long, value_name = "FRAME", value_parser = whole::<u64>, conflicts_with = "frames")]
    replay: Option<u64>,
    /// Writes the samples that reach the receiver to this file
    #[arg(long, value_name = "FILE")]
    save: Option<String>,
    #[command(flatten)]
    taps: TapFlags,
}

impl Link {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let link = crate::Link::new(&context.registry, &self.phy.phy, &self.phy.settings()?)?;
        let link = link.frames(self.frames).seed(self.seed);
        let link = self.ppm.into_iter().fold(link, crate::Link::ppm);
        let link = self.replay.into_iter().try_fold(link, crate::Link::replay)?;
        let link = self.length.into_iter().fold(link, crate::Link::length);
        let link = self.snr.into_iter().fold(link, crate::Link::snr_db);
        let link = self.ebn0.into_iter().try_fold(link, crate::Link::ebn0_db)?;
        let result = link.run_with(context.stopper.clone(), |mut graph| {
            if let Some(path) = &self.save {
                super::files::must_differ(path, &[&self.phy.phy])?;
                graph = graph.tap(
                    "channel.gain",
                    context.registry.block(
                        "save",
                        "file_sink",
                        &[("path", path.as_str().into())],
                    )?,
                )?;
            }
            self.taps.apply(&context.registry, graph, &[&self.phy.phy])
        })?;
        note(&result.funnel);
        give(&result, context.json)
    }
}

pub fn give(result: &crate::LinkResult, json: bool) -> Result<(), Error> {
    let crate::LinkResult { sent, received, per, ber, .. } = result;
    print(if json {
        json!(result).to_string()
    } else {
        format!("sent {sent}, received {received}, PER {per:.4}, BER {ber:.2e}")
    })
}
