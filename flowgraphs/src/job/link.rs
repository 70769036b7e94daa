//! Frames through a channel or a pair of radios.

use phyflow_blocks::Recorder;
use phyflow_runtime::{Error, Graph};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::words::Words;
use super::{Context, Device, tapped};
use crate::{Link, LinkResult, MetricFunction};

/// What `phyflow link` does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LinkJob {
    /// A built-in PHY or the path of a definition.
    pub phy: String,
    /// Each `KEY=VALUE`, of the PHY or under `channel.`.
    pub set: Vec<String>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// In dB; without this or `ebn0` there is no noise.
    pub snr: Option<f64>,
    /// In dB.
    pub ebn0: Option<f64>,
    /// 100 if left out.
    pub frames: Option<u64>,
    /// Octets of each PSDU; 100 or the PHY's most if left out.
    pub length: Option<usize>,
    /// Fixes all that is random.
    pub seed: u64,
    /// How fast the transmitter's oscillator runs.
    pub ppm: Option<f64>,
    /// What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`.
    pub metrics: Vec<String>,
    /// What some of those names stand for.
    #[serde(skip)]
    pub functions: Vec<MetricFunction>,
    /// Sends only the frame with this number.
    pub replay: Option<u64>,
    /// The file for the samples that reach the receiver.
    pub save: Option<String>,
    /// Each `BLOCK=NAME.npy`.
    pub taps: Vec<String>,
    /// Takes the place of the simulated channel.
    pub device: Option<Device>,
    /// A second radio, which receives.
    pub rx_device: Option<String>,
    /// In dB.
    pub tx_gain: Option<f64>,
    /// The transmitter's antenna port.
    pub tx_antenna: Option<String>,
    /// Of the radios, in Hz.
    pub sample_rate: Option<f64>,
    /// Keeps the radio's stream running between the bursts.
    pub continuous: bool,
}

impl LinkJob {
    /// The command that runs it.
    pub fn command(&self) -> String {
        let words = Words::new("link", [&self.phy])
            .settings(&self.set, self.frame_limit)
            .flag("--snr", self.snr)
            .flag("--ebn0", self.ebn0)
            .flag("--frames", self.frames)
            .flag("--length", self.length)
            .flag("--ppm", self.ppm)
            .seed(self.seed)
            .flag("--metric", &self.metrics)
            .flag("--replay", self.replay)
            .flag("--save", &self.save)
            .flag("--tap", &self.taps);
        (self.device.iter().fold(words, Device::flags))
            .flag("--rx-device", &self.rx_device)
            .flag("--tx-gain", self.tx_gain)
            .flag("--tx-antenna", &self.tx_antenna)
            .hertz("--sample-rate", self.sample_rate)
            .switch("--continuous", self.continuous)
            .line()
    }

    /// The link that it describes.
    pub fn link(&self, context: &Context) -> Result<Link, Error> {
        if self.snr.and(self.ebn0).is_some() {
            return Err(Error::usage("give `snr` or `ebn0`, not both"));
        }
        let settings = context.settings(&self.set, self.frame_limit)?;
        let link = Link::new(&context.registry, &self.phy, &settings)?.seed(self.seed);
        let link = self
            .metrics
            .iter()
            .map(String::as_str)
            .fold(link, Link::metric)
            .with_functions(self.functions.clone());
        let link = self.frames.into_iter().fold(link, Link::frames);
        let link = self.ppm.into_iter().fold(link, Link::ppm);
        let link = self.replay.into_iter().try_fold(link, Link::replay)?;
        let link = self.length.into_iter().fold(link, Link::length);
        let link = self.snr.into_iter().fold(link, Link::snr_db);
        self.ebn0.into_iter().try_fold(link, Link::ebn0_db)
    }

    /// Sends the frames and counts what arrives.
    pub fn run(&self, context: &Context) -> Result<LinkResult, Error> {
        let for_radios = self.rx_device.as_ref().or(self.tx_antenna.as_ref()).is_some()
            || self.tx_gain.or(self.sample_rate).is_some()
            || self.continuous;
        if for_radios && self.device.is_none() {
            return Err(Error::usage("the settings of a radio need a `device`"));
        }
        let link = self.link(context)?;
        let station = |device: &Device, transmits: bool| {
            let mut station = device.station(link.phy(), transmits)?;
            (station.tx_gain, station.sample_rate, station.continuous) =
                (self.tx_gain, self.sample_rate, self.continuous);
            station.tx_antenna = self.tx_antenna.clone();
            Ok::<_, Error>(station)
        };
        let second = self.rx_device.clone().zip(self.device.clone());
        let from = self.device.as_ref().map(|device| station(device, true)).transpose()?;
        let to =
            second.map(|(args, first)| station(&Device { args, ..first }, false)).transpose()?;
        let tuning = to.as_ref().or(from.as_ref()).map(|station| station.tuning(link.phy(), false));
        let rate = tuning.transpose()?.and_then(|tuning| tuning.sample_rate);
        let prepare = |mut graph: Graph| {
            if let Some(path) = &self.save {
                let recorder = Recorder::new(&context.registry, path, None)?
                    .tuned(rate.or(Some(link.phy().sample_rate())), None);
                let mut air =
                    graph.outline().into_iter().filter(|block| !block.name.starts_with("rx."));
                let role = if from.is_some() { "radio_source" } else { "output" };
                let last = air.rfind(|block| block.role == role).ok_or_else(|| {
                    Error::new("--save needs a block of the channel with role = \"output\"")
                })?;
                graph = graph.tap(&last.name, recorder.sink()?)?;
            }
            tapped(&context.registry, graph, &self.taps)
        };
        match &from {
            Some(from) => link.run_on(from, to.as_ref(), &context.stopper, prepare),
            None => link.run_with(context.stopper.clone(), prepare),
        }
    }
}
