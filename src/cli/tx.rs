//! `phyflow tx`

use clap::{ArgGroup, Args};
use serde_json::json;

use super::Context;
use super::console::{counted, note, print, with_warnings};
use super::flags::{FileFlags, PhyFlags, RadioFlags, TapFlags, seconds, whole};
use crate::Error;
use crate::job::{Sent, TxJob};

#[derive(Args)]
#[command(group = ArgGroup::new("what").args(["payload", "psdu", "input", "frames", "length"]).required(true).multiple(true))]
#[command(group = ArgGroup::new("where").args(["output", "device"]).required(true))]
pub struct Tx {
    #[command(flatten)]
    phy: PhyFlags,
    /// The sample file to write: raw, SigMF, WAV or .npy; - for standard output. May be given once for each antenna
    #[arg(short, long, value_name = "FILE")]
    output: Vec<String>,
    /// A frame's octets, to which the FCS is added; may be given several times
    #[arg(long, value_name = "HEX", conflicts_with_all = ["psdu", "input", "length"])]
    payload: Vec<String>,
    /// A whole PSDU, sent as it is; may be given several times
    #[arg(long, value_name = "HEX", conflicts_with_all = ["input", "length"])]
    psdu: Vec<String>,
    /// Frames in a file: pcap, pcapng, the lines of `rx --json`, or payloads in hex; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["frames", "length"])]
    input: Option<String>,
    /// Sends each frame of --input in the mode that its JSON line or its packet's header names
    #[arg(long, requires = "input")]
    keep_modes: bool,
    /// How many frames to send: random ones, or the given ones over and over
    #[arg(long, value_name = "N", value_parser = whole::<u64>)]
    frames: Option<u64>,
    /// Octets of each random PSDU, FCS included [default: 100, or the PHY's most]
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Fixes the random payloads, and every block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// Silence after each burst [default: enough for a receiver to finish the frame]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    gap: Option<f64>,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    taps: TapFlags,
    #[command(flatten)]
    radio: RadioFlags,
    /// Keeps the radio's stream running, with zeros between the bursts
    #[arg(long, requires = "device")]
    continuous: bool,
    /// Begins the first burst at this time of the radio's clock; a radio without one refuses
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "device", group = "start")]
    at: Option<f64>,
    /// Begins it this long after what that clock reads
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "device", group = "start")]
    after: Option<f64>,
    /// Begins each further burst this long after the start of the one before
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "start", conflicts_with = "gap")]
    every: Option<f64>,
}

impl Tx {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let job = TxJob {
            set: self.phy.set(),
            frame_limit: self.phy.settings.frame_limit(),
            phy: self.phy.phy,
            payloads: self.payload,
            psdus: self.psdu,
            input: self.input,
            keep_modes: self.keep_modes,
            frames: self.frames,
            length: self.length,
            seed: self.seed,
            gap: self.gap,
            outputs: self.output,
            format: self.file.format,
            sample_rate: self.file.sample_rate,
            offset: self.file.offset,
            taps: self.taps.tap,
            device: self.radio.device(),
            continuous: self.continuous,
            at: self.at,
            after: self.after,
            every: self.every,
        };
        let sent @ Sent { frames, samples, sample_rate, at } =
            job.run(&context.lend(self.phy.settings.rights()))?;
        if context.json && !job.outputs.contains(&"-".into()) {
            return print(with_warnings(json!(sent)));
        }
        let verb = if job.outputs.is_empty() { "sent" } else { "wrote" };
        let from = at.map(|time| format!(", from {time:.9} s")).unwrap_or_default();
        note(format_args!(
            "{verb} {} as {samples} samples at {} a second{from}",
            counted(frames, "frame"),
            (sample_rate * 100.0).round() / 100.0
        ));
        Ok(())
    }
}
