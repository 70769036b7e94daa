//! `phyflow link`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{note, print, table, with_warnings};
use super::curves::with_unit;
use super::flags::{MetricFlags, PhyFlags, RadioFlags, TapFlags, number, whole};
use crate::Error;
use crate::job::LinkJob;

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
    /// Fixes the payloads, the channel and every other block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// How fast the transmitter's oscillator runs: it moves the carrier and the sample clock
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    ppm: Option<f64>,
    #[command(flatten)]
    metrics: MetricFlags,
    /// Sends only the frame with this number, exactly as a link or a sweep with the same seed did
    #[arg(long, value_name = "FRAME", value_parser = whole::<u64>, conflicts_with = "frames")]
    replay: Option<u64>,
    /// Writes the samples that reach the receiver to this file
    #[arg(long, value_name = "FILE")]
    save: Option<String>,
    #[command(flatten)]
    taps: TapFlags,
    #[command(flatten)]
    radio: RadioFlags,
    /// Receives on this second radio
    #[arg(long, value_name = "ARGS", requires = "device")]
    rx_device: Option<String>,
    /// The transmitter's gain
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true, requires = "device")]
    tx_gain: Option<f64>,
    /// The transmitter's antenna port [default: that of --antenna]
    #[arg(long, value_name = "NAME", requires = "device")]
    tx_antenna: Option<String>,
    /// The radios' sample rate [default: the lowest that serves]
    #[arg(long, value_name = "HZ", value_parser = number, requires = "device")]
    sample_rate: Option<f64>,
    /// Keeps the transmitter's stream running, with zeros between the bursts
    #[arg(long, requires = "device")]
    continuous: bool,
}

impl Link {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let job = LinkJob {
            set: self.phy.set(),
            frame_limit: self.phy.settings.frame_limit(),
            phy: self.phy.phy,
            snr: self.snr,
            ebn0: self.ebn0,
            frames: Some(self.frames),
            length: self.length,
            seed: self.seed,
            ppm: self.ppm,
            metrics: self.metrics.metric,
            functions: Vec::new(),
            replay: self.replay,
            save: self.save,
            taps: self.taps.tap,
            device: self.radio.device(),
            rx_device: self.rx_device,
            tx_gain: self.tx_gain,
            tx_antenna: self.tx_antenna,
            sample_rate: self.sample_rate,
            continuous: self.continuous,
        };
        let result = job.run(&context.lend(self.phy.settings.rights()))?;
        note(&result.funnel);
        give(&result, context.json)?;
        let row = |(name, metric): (&String, &crate::Metric)| {
            vec![with_unit(name, &metric.unit), metric.told(result.sent)]
        };
        let rows: Vec<_> = job
            .metrics
            .iter()
            .filter_map(|name| result.metrics.get_key_value(name))
            .map(row)
            .collect();
        if context.json || rows.is_empty() { Ok(()) } else { print(table("", &rows)) }
    }
}

pub fn give(result: &crate::LinkResult, json: bool) -> Result<(), Error> {
    let crate::LinkResult { sent, received, per, ber, .. } = result;
    print(if json {
        with_warnings(json!(result)).to_string()
    } else {
        format!("sent {sent}, received {received}, PER {per:.4}, BER {ber:.2e}")
    })
}
