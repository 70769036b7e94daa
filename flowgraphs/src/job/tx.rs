//! Frames to samples, in files or on a radio.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use phyflow_blocks::{Radio, Recorder, parse_hex, random_payload};
use phyflow_runtime::{
    Definition, Error, ErrorKind, Files, Flow, Frame, Graph, Octets, Output, Reject, Samples,
    Settings, Source, warn_once,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::schedule::Schedule;
use super::words::Words;
use super::{Context, Device, tapped};
use crate::capture::Line;
use crate::render::text::counted;
use crate::{FrameReader, Phy, Tuning};

/// What `phyflow tx` does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TxJob {
    /// A built-in PHY or the path of a definition.
    pub phy: String,
    /// Each `KEY=VALUE`.
    pub set: Vec<String>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// Frames in hex, to which the FCS is added.
    pub payloads: Vec<String>,
    /// Frames in hex that are sent as they are.
    pub psdus: Vec<String>,
    /// A file of frames.
    pub input: Option<String>,
    /// Sends each frame of `input` in the mode that the file names.
    pub keep_modes: bool,
    /// How many to send: random ones, or the given ones over and over.
    pub frames: Option<u64>,
    /// Octets of each random PSDU.
    pub length: Option<usize>,
    /// Fixes all that is random.
    pub seed: u64,
    /// Seconds of silence after each burst.
    pub gap: Option<f64>,
    /// One sample file, or one for each antenna.
    pub outputs: Vec<String>,
    /// Of those files, such as `cs16`.
    pub format: Option<String>,
    /// In Hz.
    pub sample_rate: Option<f64>,
    /// Where the signal lies, in Hz from the centre.
    pub offset: Option<f64>,
    /// Each `BLOCK=NAME.npy`.
    pub taps: Vec<String>,
    /// Takes the place of `outputs`.
    pub device: Option<Device>,
    /// Keeps the radio's stream running between the bursts.
    pub continuous: bool,
    /// When the first burst begins, in seconds of the radio's clock.
    pub at: Option<f64>,
    /// The same in seconds from what that clock reads.
    pub after: Option<f64>,
    /// Seconds from the start of each burst to that of the next.
    pub every: Option<f64>,
}

/// What a [`TxJob`] has made.
#[derive(Clone, Debug, Serialize)]
pub struct Sent {
    /// Those that went in.
    pub frames: u64,
    /// Those that came out.
    pub samples: u64,
    /// In Hz.
    pub sample_rate: f64,
    /// The time that the first burst was given, in seconds of the radio's clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<f64>,
}

/// Frames as they come down a pipe. A thread reads it, so that the graph can be stopped meanwhile.
struct Piped {
    lines: Receiver<Result<Line, Error>>,
    has_warned: bool,
}

impl Source for Piped {
    type Out = Octets;
    const FRAMED: bool = true;

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        match self.lines.recv_timeout(Duration::from_millis(100)) {
            Ok(Ok(Line::Frame(frame, octets))) => {
                output.numbered_frame(frame, &octets);
                Ok(Flow::More)
            }
            Ok(Ok(Line::Misfit(error))) => {
                if !std::mem::replace(&mut self.has_warned, true) {
                    warn_once(&format!("frames are dropped as `bad_length`: {}", error.message()));
                }
                output.reject(Reject::new("bad_length")).map(|()| Flow::More)
            }
            Ok(Err(error)) => Err(error),
            Err(RecvTimeoutError::Timeout) => Ok(Flow::More),
            Err(RecvTimeoutError::Disconnected) => Ok(Flow::End),
        }
    }
}

/// A plain file is checked to its end first, so that a mistake in it costs no output. A pipe to a radio
/// goes on after a frame of a length that the PHY cannot send.
fn frames_in(phy: &Phy, path: PathBuf, job: &TxJob) -> Result<Graph, Error> {
    let (phy, name) =
        (phy.clone(), phy.definition().registry().shorten(&path).display().to_string());
    let is_pipe =
        path == *"-" || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
    let plain = move || match path == *"-" {
        true => FrameReader::new(&phy, "standard input", std::io::stdin()),
        false => FrameReader::new(
            &phy,
            &name,
            std::fs::File::open(&path)
                .map_err(|cause| Error::io(format_args!("cannot read {name}"), &cause))?,
        ),
    };
    let (keeps_modes, has_radio) = (job.keep_modes, job.device.is_some());
    let open = move || {
        let reader = if has_radio { plain()? } else { plain()?.refusing_times() };
        if keeps_modes { reader.keeping_modes() } else { Ok(reader) }
    };
    if !is_pipe {
        return Ok(Graph::from_frames::<Octets>(open()?.collect::<Result<Vec<_>, _>>()?));
    }
    let (sender, lines) = mpsc::sync_channel(16);
    std::thread::spawn(move || match open() {
        Ok(mut reader) => std::iter::from_fn(|| reader.next_line()).try_for_each(|line| {
            let line = match line {
                Ok(Line::Misfit(error)) if !has_radio => Err(error),
                line => line,
            };
            sender.send(line).ok()
        }),
        Err(error) => sender.send(Err(error)).ok(),
    });
    Ok(Graph::source("source", Piped { lines, has_warned: false }))
}

impl TxJob {
    /// The command that runs it.
    pub fn command(&self) -> String {
        let words = Words::new("tx", [&self.phy])
            .settings(&self.set, self.frame_limit)
            .flag("--payload", &self.payloads)
            .flag("--psdu", &self.psdus)
            .flag("--input", &self.input)
            .switch("--keep-modes", self.keep_modes)
            .flag("--frames", self.frames)
            .flag("--length", self.length)
            .seed(self.seed)
            .flag("--gap", self.gap)
            .flag("--format", &self.format)
            .hertz("--sample-rate", self.sample_rate)
            .hertz("--offset", self.offset)
            .flag("--tap", &self.taps)
            .flag("--at", self.at)
            .flag("--after", self.after)
            .flag("--every", self.every)
            .flag("--output", &self.outputs);
        self.device.iter().fold(words, Device::flags).switch("--continuous", self.continuous).line()
    }

    fn settings(&self, context: &Context) -> Result<Settings, Error> {
        Ok(context.settings(&self.set, self.frame_limit)?.with_seed(self.seed))
    }

    /// Its PHY, for frames that bring these `fields`, each with its value if it is a parameter.
    pub fn phy_for(&self, context: &Context, fields: &[(String, String)]) -> Result<Phy, Error> {
        let definition = Definition::load(&context.registry, &self.phy, &self.settings(context)?)?;
        Phy::new(definition)?.for_fields(fields)
    }

    /// Frames in and samples out, for a face that brings both ends.
    pub fn transmitter(&self, phy: &Phy) -> Result<Graph, Error> {
        phy.transmitter_at(Tuning::new(self.sample_rate, self.offset.unwrap_or(0.0)), self.gap)
    }

    /// Refuses a description with a part that would have no effect.
    fn check(&self) -> Result<(), Error> {
        let (has_file, is_random) = (self.input.is_some(), self.length.is_some());
        let kinds = [!self.payloads.is_empty(), !self.psdus.is_empty(), has_file, is_random];
        let starts = self.at.iter().chain(&self.after).count();
        let fault = match kinds.into_iter().filter(|is_given| *is_given).count() {
            0 if self.frames.is_none() => "give `payloads`, `psdus`, `input`, `frames` or `length`",
            2.. => "give only one of `payloads`, `psdus`, `input` and `length`",
            _ if has_file && self.frames.is_some() => "`input` sets the number of `frames`",
            _ if self.keep_modes && !has_file => "`keep_modes` needs an `input`",
            _ if self.outputs.is_empty() == self.device.is_none() => "give `outputs` or a `device`",
            _ if self.continuous && self.device.is_none() => "`continuous` needs a `device`",
            _ if self.gap.is_some_and(|seconds| seconds < 0.0) => "`gap` cannot be negative",
            _ if starts > 0 && self.device.is_none() => "`at` and `after` need a `device`",
            _ if starts > 1 => "give only one of `at` and `after`",
            _ if starts == 0 && self.every.is_some() => "`every` needs `at` or `after`",
            _ if self.every.is_some_and(|seconds| seconds <= 0.0) => "`every` must be above 0",
            _ if self.after.is_some_and(|seconds| seconds <= 0.0) => "`after` must be above 0",
            _ if self.every.is_some() && self.gap.is_some() => "give only one of `every` and `gap`",
            _ => return Ok(()),
        };
        Err(Error::usage(fault))
    }

    fn source(&self, phy: &Phy, input: Option<PathBuf>) -> Result<Graph, Error> {
        if let Some(path) = input {
            return frames_in(phy, path, self);
        }
        let (seed, fcs_included) = (self.seed, !self.psdus.is_empty());
        let (flag, texts, added) = if fcs_included {
            ("--psdu", &self.psdus, 0)
        } else {
            ("--payload", &self.payloads, phy.fcs_octets()?)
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
        let open = |path| Recorder::new(&context.registry, path, self.format.as_deref());
        let (mut recorders, antennas) =
            (self.outputs.iter().map(open).collect::<Result<Vec<_>, _>>()?, phy.tx_antennas()?);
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
            self.sample_rate.or(recorders[0].sample_rate()).unwrap_or(phy.sample_rate()),
            self.offset.unwrap_or(0.0),
        );
        let (mut graph, carrier) =
            (Self { sample_rate: Some(rate), ..self.clone() }.transmitter(phy)?, phy.carrier()?);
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

    /// The stage that times the bursts, if the job asks for that. It keeps the first time in `first`.
    fn schedule(&self, radio: &Radio, first: &Arc<OnceLock<f64>>) -> Result<Option<Graph>, Error> {
        if self.at.or(self.after).is_none() {
            return Ok(None);
        }
        radio.check_may_time(self.continuous)?;
        if let Some((at, now)) = self.at.zip(radio.time()).filter(|(at, now)| at <= now) {
            let error = format!("the time {at} s has passed: the radio's clock reads {now:.6} s");
            return Err(Error::usage(error).help("give a later one, or count from now by --after"));
        }
        self.at.inspect(|at| _ = first.set(*at));
        let (radio, after, first) = (radio.clone(), self.after.unwrap_or(0.0), first.clone());
        let schedule = Schedule { radio, after, first, every: self.every, bursts: 0 };
        Ok(Some(Graph::stage("schedule", schedule)))
    }

    /// Sends the frames.
    pub fn run(&self, context: &Context) -> Result<Sent, Error> {
        self.check()?;
        let phy = Phy::load(&context.registry, &self.phy, &self.settings(context)?)?;
        let first_time = Arc::default();
        let (transmitter, sample_rate) = match &self.device {
            None => self.to_files(context, &phy)?,
            Some(device) => {
                let mut station = device.station(&phy, true)?;
                (station.sample_rate, station.offset, station.continuous) =
                    (self.sample_rate, self.offset, self.continuous);
                let (bursts, sink) = station.bursts_and_sink(&phy, self.gap)?;
                let timed = self.schedule(&station.radio, &first_time)?;
                let transmitter = timed.into_iter().chain([sink]).try_fold(bursts, Graph::then)?;
                (transmitter, station.tuning(&phy, true)?.sample_rate.unwrap_or_default())
            }
        };
        let input = self.input.as_ref().map(|name| context.registry.resolve(name)).transpose()?;
        let transmitter = transmitter.with_files(Files::default().reading(&input));
        transmitter.files().must_not_clash()?;
        let source = self.source(&phy, input)?;
        let graph =
            source.with_frame_limit(phy.definition().settings().frame_limit()).then(transmitter)?;
        let report = tapped(&context.registry, graph, &self.taps)?
            .start_with(context.stopper.clone())?
            .wait()?;
        // Even after Ctrl-C, what the radio has dropped must not pass as sent.
        let matters = |block: &str| !context.stopper.is_stopped() || block == "radio_sink";
        if let Some((block, reason, count)) = report.rejections().find(|(by, ..)| matters(by)) {
            let error = format!("block `{block}` dropped {}: {reason}", counted(count, "frame"));
            return Err(report.explain(Error::new(error), block, reason));
        }
        Ok(Sent {
            frames: report.block("source").map_or(0, |source| source.frames_out),
            samples: report.blocks.last().map_or(0, |sink| sink.items_in),
            sample_rate,
            at: first_time.get().copied(),
        })
    }
}
