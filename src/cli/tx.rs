//! `phyflow tx`

use std::path::Path;

use clap::{ArgGroup, Args};
use serde_json::json;

use super::Context;
use super::console::{counted, note, print};
use super::flags::{FileFlags, PhyFlags, number, whole};
use super::frames::parse_lines;
use crate::{Error, ErrorKind, Frame, Graph, Octets, Phy, random_payload, read_text};
use phyflow_blocks::parse_hex;

const LARGEST_INPUT: u64 = 1 << 30;

#[derive(Args)]
#[command(group = ArgGroup::new("what").args(["payload", "psdu", "input", "frames", "length"]).required(true).multiple(true))]
pub struct Tx {
    #[command(flatten)]
    phy: PhyFlags,
    /// The sample file to write; - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: String,
    /// A frame's octets, to which the FCS is added; may be given several times
    #[arg(long, value_name = "HEX", conflicts_with_all = ["psdu", "input", "length"])]
    payload: Vec<String>,
    /// A whole PSDU, sent as it is; may be given several times
    #[arg(long, value_name = "HEX", conflicts_with_all = ["input", "length"])]
    psdu: Vec<String>,
    /// A file with one payload a line, in hex; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["frames", "length"])]
    input: Option<String>,
    /// How many frames to send: random ones, or the given ones over and over
    #[arg(long, value_name = "N", value_parser = whole::<u64>)]
    frames: Option<u64>,
    /// Octets of each random PSDU, FCS included [default: 100, or the PHY's most]
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Fixes the random payloads
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// Silence after each burst [default: enough for a receiver to finish the frame]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    gap: Option<f64>,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    taps: super::taps::TapFlags,
}

fn seconds(text: &str) -> Result<f64, String> {
    number(text)
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or_else(|| "write a time in seconds, such as 30e-6".into())
}

impl Tx {
    /// The frames that the user spelt out; none if they are to be random.
    fn given(&self, phy: &Phy) -> Result<Option<Vec<Vec<u8>>>, Error> {
        let added = if self.psdu.is_empty() { phy.fcs_octets()? } else { 0 };
        if let Some(name) = &self.input {
            super::files::must_differ(&self.output, &[name])?;
            let text =
                read_text(Path::new(if name == "-" { "/dev/stdin" } else { name }), LARGEST_INPUT)?;
            let checked = parse_lines(name, &text)?.into_iter().map(|(line, payload)| {
                let fits = phy.check_length(payload.len() + added).map(|()| payload);
                fits.map_err(|error| {
                    error.within(format_args!("{name}:{line}")).with_kind(ErrorKind::Failure)
                })
            });
            return checked.collect::<Result<_, _>>().map(Some);
        }
        let (flag, texts) = if self.psdu.is_empty() {
            ("--payload", &self.payload)
        } else {
            ("--psdu", &self.psdu)
        };
        let parse = |text: &String| {
            parse_hex(text)
                .and_then(|octets| phy.check_length(octets.len() + added).map(|()| octets))
        };
        let frames = texts.iter().map(parse).collect::<Result<Vec<_>, _>>();
        Ok(Some(frames.map_err(|error| error.within(flag).with_kind(ErrorKind::Usage))?)
            .filter(|frames| !frames.is_empty()))
    }

    fn source(&self, phy: &Phy) -> Result<Graph, Error> {
        let (seed, fcs_included) = (self.seed, !self.psdu.is_empty());
        let frame = move |id| Frame::new(id).with("fcs_included", fcs_included);
        Ok(match self.given(phy)? {
            Some(given) => {
                let ids = 0..self.frames.unwrap_or(given.len() as u64);
                Graph::from_frames::<Octets>(ids.map(frame).zip(given.into_iter().cycle()))
            }
            None => {
                let octets = phy.payload_length(self.length.unwrap_or(phy.usual_length()?))?;
                Graph::from_frames::<Octets>(
                    (0..self.frames.unwrap_or(1))
                        .map(move |id| (frame(id), random_payload(seed, id, octets))),
                )
            }
        })
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        let settings = self.phy.settings()?;
        let phy = Phy::load(&context.registry, &self.phy.phy, &settings)?;
        let sink = context.registry.block("file", "file_sink", &self.file.params(&self.output)?)?;
        let graph = self
            .source(&phy)?
            .then(phy.transmitter_at(self.file.tuning(), self.gap)?)?
            .then(sink)?;
        let report = self
            .taps
            .apply(&context.registry, graph, &[&self.output, self.input.as_deref().unwrap_or("")])?
            .with_frame_limit(settings.frame_limit())
            .start_with(context.stopper.clone())?
            .wait()?;
        if let Some((block, reason, count)) =
            report.rejections().next().filter(|_| !context.stopper.is_stopped())
        {
            let error = Error::new(format!(
                "block `{block}` dropped {}: {reason}",
                counted(count, "frame")
            ));
            return Err(if reason == "over_frame_limit" {
                error.help("raise --frame-limit")
            } else {
                error
            });
        }
        let frames = report.block("source").map_or(0, |source| source.frames_out);
        let samples = report.block("file").map_or(0, |file| file.items_in);
        let sample_rate = self.file.tuning().sample_rate.unwrap_or(phy.sample_rate());
        if context.json && self.output != "-" {
            return print(
                json!({ "frames": frames, "samples": samples, "sample_rate": sample_rate }),
            );
        }
        note(format_args!(
            "wrote {} as {samples} samples at {} a second",
            counted(frames, "frame"),
            (sample_rate * 100.0).round() / 100.0
        ));
        Ok(())
    }
}
