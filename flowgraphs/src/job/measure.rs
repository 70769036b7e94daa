//! A standard's tests: of a recording, of our own transmitter, or of our receiver.

use phyflow_blocks::{Recorder, Recording, random_payload};
use phyflow_runtime::{Error, Files, Frame, Graph, Octets};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::words::Words;
use super::{Context, Input, LinkJob};
use crate::{EvmMethod, Measurement, Phy, Tuning};

/// The blocks of the simulated channel that stand for a transmitter's own faults, and the noise.
const FAULTS: [&str; 5] = ["amplifier", "clock", "carrier", "phase_noise", "noise"];
/// The channel's parameters that set them.
const FAULT_PARAMS: [&str; 4] = ["backoff_db", "ppm", "cfo_hz", "linewidth_hz"];

/// What `phyflow measure` does. It has one of `input`, `simulate` and `noise_figure`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MeasureJob {
    /// A built-in PHY or the path of a definition.
    pub phy: String,
    /// Each `KEY=VALUE`.
    pub set: Vec<String>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// The recording of a transmitter.
    pub input: Input,
    /// Of the recording, in Hz.
    pub sample_rate: Option<f64>,
    /// Where its signal lies, in Hz from the centre.
    pub offset: Option<f64>,
    /// How the EVM is measured.
    pub evm_method: EvmMethod,
    /// Tests the PHY's own transmitter, at four times its sample rate.
    pub simulate: bool,
    /// Tests the receiver's sensitivity, behind a front end with this noise figure in dB.
    pub noise_figure: Option<f64>,
    /// 100 of the simulated transmitter, or 200 for each level of the sensitivity test, if left out.
    pub frames: Option<u64>,
    /// Octets of each simulated PSDU; 500 or the PHY's most if left out.
    pub length: Option<usize>,
    /// Adds noise to the simulated transmitter, at this SNR in dB.
    pub snr: Option<f64>,
    /// How fast its oscillator runs.
    pub ppm: Option<f64>,
}

impl MeasureJob {
    /// Whether a setting of the simulated channel, such as `backoff_db`, belongs to the transmitter.
    pub fn is_of_the_transmitter(key: &str) -> bool {
        key.split_once('.')
            .map_or(FAULT_PARAMS.contains(&key), |(block, _)| FAULTS.contains(&block))
    }

    /// The command that runs it.
    pub fn command(&self) -> String {
        let words = Words::new("measure", [&self.phy].into_iter().chain(&self.input.paths))
            .switch("--simulate", self.simulate)
            .hertz("--sample-rate", self.sample_rate)
            .hertz("--offset", self.offset)
            .settings(&self.set, self.frame_limit);
        (self.input.flags(words))
            .flag("--noise-figure", self.noise_figure)
            .flag("--frames", self.frames)
            .flag("--length", self.length)
            .flag("--snr", self.snr)
            .flag("--ppm", self.ppm)
            .flag("--evm", (self.evm_method == EvmMethod::Standard).then_some("standard"))
            .line()
    }

    /// The PHY, the file and the settings.
    pub fn title(&self) -> String {
        self.command().replacen("phyflow measure ", "", 1)
    }

    /// Refuses a description with a part that would have no effect.
    fn check(&self) -> Result<(), Error> {
        let has_file = !self.input.paths.is_empty();
        let kinds = [has_file, self.simulate, self.noise_figure.is_some()];
        let of_a_file =
            self.input != Input::default() || self.sample_rate.or(self.offset).is_some();
        let of_a_simulation = self.length.is_some() || self.snr.or(self.ppm).is_some();
        let fault = match kinds.into_iter().filter(|is_given| *is_given).count() {
            0 | 2.. => "give one of a recording, `simulate` and `noise_figure`",
            _ if self.simulate && of_a_file => {
                "a sample rate, an offset and the way to read a file are for a recording"
            }
            _ if !self.simulate && of_a_simulation || has_file && self.frames.is_some() => {
                "frames, length, noise and ppm are for the simulated transmitter"
            }
            _ => return Ok(()),
        };
        Err(Error::usage(fault))
    }

    fn phy(&self, context: &Context) -> Result<Phy, Error> {
        Phy::load(&context.registry, &self.phy, &context.settings(&self.set, self.frame_limit)?)
    }

    /// The files that it would read.
    pub fn files(&self, context: &Context) -> Files {
        let Input { paths, .. } = &self.input;
        // Opening a pipe would take its header.
        let is_file = |path: &String| context.registry.resolve(path).is_ok_and(|at| at.is_file());
        let recording = paths.iter().all(is_file).then(|| self.input.open(&context.registry).ok());
        let (_, mut files) =
            Files::read_by(|| self.link().link(context).map(|link| link.phy().inputs()));
        recording.flatten().iter().for_each(|recording| files.add(recording.source().files()));
        files.reading(paths)
    }

    fn of_recording(&self, context: &Context) -> Result<Measurement, Error> {
        let (phy, registry) = (self.phy(context)?, &context.registry);
        let (whole, tuning) =
            phy.tune(self.input.open(registry)?, self.sample_rate, self.offset)?;
        let carrier = phy.carrier()?.or(whole.frequency().map(|centre| centre + tuning.offset));
        let (mut recording, _) = self.input.cut(whole, phy.rate_of(tuning)?)?;
        // It is read twice, which a pipe does not allow.
        let path = recording.data_path();
        let is_pipe = path == "-" || path.exists() && !path.is_file();
        let copy = is_pipe.then(|| tempfile::Builder::new().suffix(".cf32").tempfile()).transpose();
        let copy = copy.map_err(|cause| Error::io("cannot keep a copy of the pipe", &cause))?;
        if let Some(copy) = &copy {
            let copying = recording.source().then(Recorder::new(registry, copy, None)?.sink()?)?;
            copying.start_with(context.stopper.clone())?.wait()?;
            recording = Recording::open(registry, copy, None)?;
        }
        phy.measure_by(
            self.evm_method,
            || Ok(recording.source()),
            tuning,
            carrier,
            &context.stopper,
        )
    }

    fn link(&self) -> LinkJob {
        let Self { phy, set, frame_limit, snr, ppm, .. } = self.clone();
        LinkJob { phy, set, frame_limit, snr, ppm, ..LinkJob::default() }
    }

    fn of_own_transmitter(&self, context: &Context) -> Result<Measurement, Error> {
        let keys = self.set.iter().filter_map(|setting| setting.split('=').next());
        let of_channel: Vec<_> =
            keys.filter_map(|key| key.trim().strip_prefix("channel.")).collect();
        if let Some(key) = of_channel.iter().find(|key| !Self::is_of_the_transmitter(key)) {
            return Err(Error::usage(format!("`channel.{key}` is no part of a transmitter"))
                .help(format!("the tests take {}", FAULT_PARAMS.join(", "))));
        }
        let link = self.link().link(context)?;
        let (phy, channel) = (link.phy(), link.channel()?);
        let rate = 4.0 * phy.sample_rate();
        let faster = channel.settings().clone().provide("sample_rate", rate);
        let channel = channel.with_settings(&faster.provide("synchronous", false))?;
        let octets = phy.payload_length(self.length.unwrap_or(phy.max_length()?.min(500)))?;
        let (frames, tuning) = (self.frames.unwrap_or(100), Tuning::new(Some(rate), 0.0));
        // The clock's filter would add an error of its own to a transmitter that has none.
        let is_on_time = channel.value("ppm", &Frame::default())? == Some(0.0);
        let source = || {
            let payloads =
                (0..frames).map(move |id| (Frame::new(id), random_payload(0, id, octets)));
            let faults = FAULTS.iter().filter(|block| !(is_on_time && **block == "clock"));
            let mut stages = [phy.bursts_at(tuning, None)]
                .into_iter()
                .chain(faults.map(|block| channel.block(&format!("channel.{block}"))))
                .chain([context.registry.block("stream", "unframe", &[])]);
            let source = Graph::from_frames::<Octets>(payloads);
            let graph = stages.try_fold(source, |graph, stage| graph.then(stage?))?;
            Ok(graph.with_frame_limit(phy.definition().settings().frame_limit().saturating_mul(4)))
        };
        let carrier = phy.definition().value("frequency", &Frame::default())?;
        phy.measure_by(self.evm_method, source, tuning, carrier, &context.stopper)
    }

    fn of_receiver(&self, context: &Context, noise_figure: f64) -> Result<Measurement, Error> {
        let definition = self.phy(context)?.definition().clone();
        let (settings, mut modes) = (definition.settings(), definition.modes());
        if modes.is_empty() || modes[0].iter().any(|(key, _)| settings.sets(key)) {
            modes = vec![Default::default()];
        }
        let mut measurement = Measurement::default();
        for keys in modes {
            let settings = keys
                .iter()
                .fold(settings.clone(), |settings, (key, value)| settings.set(key, value.clone()));
            let link = crate::Link::new(&context.registry, &self.phy, &settings)?
                .frames(self.frames.unwrap_or(200).max(1));
            measurement.add(link.sensitivity(noise_figure, &context.stopper)?);
        }
        Ok(measurement)
    }

    /// Runs the tests.
    pub fn run(&self, context: &Context) -> Result<Measurement, Error> {
        self.check()?;
        let mut measurement = match self.noise_figure {
            Some(noise_figure) => self.of_receiver(context, noise_figure)?,
            None if self.simulate => self.of_own_transmitter(context)?,
            None => self.of_recording(context)?,
        };
        (measurement.command, measurement.job) = (Some(self.command()), Some(self.clone()));
        Ok(measurement)
    }
}
