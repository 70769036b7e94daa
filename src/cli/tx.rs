//! `phyflow tx`

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use clap::{ArgGroup, Args};
use phyflow_blocks::parse_hex;
use serde_json::json;

use super::Context;
use super::console::{counted, note, print, with_warnings};
use super::flags::{FileFlags, PhyFlags, RadioFlags, seconds, whole};
use super::taps::TapFlags;
use crate::{
    Error, ErrorKind, Files, Flow, Frame, FrameReader, Graph, Octets, Output, Phy, Recorder,
    Samples, Source, Tuning, random_payload,
};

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
}

/// Frames as they come down a pipe. A thread reads it, so that the graph can be stopped meanwhile.
struct Piped(Receiver<Result<(Frame, Vec<u8>), Error>>);

impl Source for Piped {
    type Out = Octets;
    const FRAMED: bool = true;

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        match self.0.recv_timeout(Duration::from_millis(100)) {
            Ok(frame) => frame
                .map(|(frame, octets)| output.numbered_frame(frame, &octets))
                .map(|()| Flow::More),
            Err(RecvTimeoutError::Timeout) => Ok(Flow::More),
            Err(RecvTimeoutError::Disconnected) => Ok(Flow::End),
        }
    }
}

/// A plain file is checked to its end first, so that a mistake in it costs no output.
fn frames_in(phy: &Phy, name: &str, keeps_modes: bool) -> Result<Graph, Error> {
    let (phy, name) = (phy.clone(), name.to_owned());
    let is_pipe =
        name == "-" || std::fs::metadata(&name).is_ok_and(|file| !file.is_file() && !file.is_dir());
    let plain = move || match name.as_str() {
        "-" => FrameReader::new(&phy, "standard input", std::io::stdin()),
        _ => FrameReader::new(
            &phy,
            &name,
            std::fs::File::open(&name)
                .map_err(|cause| Error::io(format_args!("cannot read {name}"), &cause))?,
        ),
    };
    let open = move || if keeps_modes { plain()?.keeping_modes() } else { plain() };
    if !is_pipe {
        return Ok(Graph::from_frames::<Octets>(open()?.collect::<Result<Vec<_>, _>>()?));
    }
    let (sender, frames) = mpsc::sync_channel(16);
    std::thread::spawn(move || match open() {
        Ok(mut reader) => reader.try_for_each(|frame| sender.send(frame).ok()),
        Err(error) => sender.send(Err(error)).ok(),
    });
    Ok(Graph::source("source", Piped(frames)))
}

impl Tx {
    fn source(&self, phy: &Phy) -> Result<Graph, Error> {
        if let Some(name) = &self.input {
            return frames_in(phy, name, self.keep_modes);
        }
        let (seed, fcs_included) = (self.seed, !self.psdu.is_empty());
        let (flag, texts, added) = if fcs_included {
            ("--psdu", &self.psdu, 0)
        } else {
            ("--payload", &self.payload, phy.fcs_octets()?)
        };
        let parse = |text: &String| {
            parse_hex(text)
                .and_then(|octets| phy.check_length(octets.len() + added).map(|()| octets))
        };
        let given = texts
            .iter()
            .map(parse)
            .collect::<Result<Vec<_>, _>>()
            .map_err(|error| error.within(flag).with_kind(ErrorKind::Usage))?;
        let frames = (0..self.frames.unwrap_or(given.len().max(1) as u64))
            .map(move |id| Frame::new(id).with("fcs_included", fcs_included));
        if !given.is_empty() {
            return Ok(Graph::from_frames::<Octets>(frames.zip(given.into_iter().cycle())));
        }
        let octets = phy.payload_length(self.length.unwrap_or(phy.usual_length()?))?;
        Ok(Graph::from_frames::<Octets>(
            frames.map(move |frame| (frame.clone(), random_payload(seed, frame.id(), octets))),
        ))
    }

    /// The transmitter and the files, and their rate.
    fn to_files(&self, context: &Context, phy: &Phy) -> Result<(Graph, f64), Error> {
        let open = |path| Recorder::new(&context.registry, path, self.file.format.as_deref());
        let (mut recorders, antennas) =
            (self.output.iter().map(open).collect::<Result<Vec<_>, _>>()?, phy.tx_antennas()?);
        match &recorders[..] {
            [only] => only.must_hold(antennas)?,
            all if all.len() == antennas => {}
            all => {
                return Err(Error::usage(format!(
                    "{} outputs are named, but the transmitter has {}",
                    all.len(),
                    counted(antennas as u64, "antenna")
                )));
            }
        }
        let (rate, offset) = (
            self.file.sample_rate.or(recorders[0].sample_rate()).unwrap_or(phy.sample_rate()),
            self.file.offset.unwrap_or(0.0),
        );
        let (mut graph, carrier) =
            (phy.transmitter_at(Tuning::new(Some(rate), offset), self.gap)?, phy.carrier()?);
        for annotations in recorders.iter().filter_map(Recorder::annotations) {
            let (phy, gap, half, mut start) =
                (phy.clone(), phy.gap_samples(self.gap)?, phy.occupied_bandwidth()? / 2.0, 0);
            let annotate = Graph::each::<Samples>(move |frame, burst| {
                let length = burst.len() / frame.map_or(1, Frame::lanes);
                let scaled =
                    |samples: usize| (samples as f64 * rate / phy.sample_rate()).round() as u64;
                let (label, centre) = (
                    frame.and_then(|frame| phy.mode_name(frame)).unwrap_or_default(),
                    carrier.unwrap_or(offset),
                );
                annotations.add(
                    scaled(start),
                    scaled(length - gap),
                    &label,
                    phy.definition().name(),
                    Some((centre - half, centre + half)),
                );
                start += length;
                Ok(())
            });
            graph = graph.tap("gap", annotate)?;
        }
        let sink = |recorder: Recorder| recorder.tuned(Some(rate), carrier.map(|hz| hz - offset));
        let files = recorders.drain(..).map(sink).collect::<Vec<_>>();
        let graph = graph.then(Recorder::sink_of_each_lane(files)?)?;
        Ok((graph.with_frame_limit(phy.definition().settings().frame_limit()), rate))
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        let phy = Phy::load(
            &context.registry,
            &self.phy.phy,
            &self.phy.settings()?.with_seed(self.seed),
        )?;
        let (transmitter, sample_rate) = match (self.output.first(), &self.radio.device) {
            (Some(_), _) => self.to_files(context, &phy)?,
            (None, device) => {
                let mut station =
                    self.radio.station(device.as_deref().unwrap_or(""), &phy, true)?;
                (station.sample_rate, station.offset, station.continuous) =
                    (self.file.sample_rate, self.file.offset, self.continuous);
                (
                    station.transmitter(&phy, self.gap)?,
                    station.tuning(&phy, true)?.sample_rate.unwrap_or_default(),
                )
            }
        };
        let transmitter = transmitter.with_files(Files::default().reading(&self.input));
        transmitter.files().must_not_clash()?;
        let source = self.source(&phy)?.with_frame_limit(phy.definition().settings().frame_limit());
        let report = self
            .taps
            .apply(&context.registry, source.then(transmitter)?)?
            .start_with(context.stopper.clone())?
            .wait()?;
        if let Some((block, reason, count)) =
            report.rejections().next().filter(|_| !context.stopper.is_stopped())
        {
            let error = Error::new(format!(
                "block `{block}` dropped {}: {reason}",
                counted(count, "frame")
            ));
            return Err(report.explain(error, block, reason));
        }
        let frames = report.block("source").map_or(0, |source| source.frames_out);
        let samples = report.blocks.last().map_or(0, |sink| sink.items_in);
        if context.json && !self.output.contains(&"-".into()) {
            return print(with_warnings(
                json!({ "frames": frames, "samples": samples, "sample_rate": sample_rate }),
            ));
        }
        let verb = if self.output.is_empty() { "sent" } else { "wrote" };
        note(format_args!(
            "{verb} {} as {samples} samples at {} a second",
            counted(frames, "frame"),
            (sample_rate * 100.0).round() / 100.0
        ));
        Ok(())
    }
}
