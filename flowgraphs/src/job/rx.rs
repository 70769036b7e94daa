//! Samples to frames, and the search for the cause when there are none.

use phyflow_runtime::{Error, Files, Graph, Stopper};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::delivery::{Delivery, Origin, Outputs};
use super::receivers::Setup;
use super::words::Words;
use super::{Audience, Context, Device, Diagnosis, Input, tapped};
use crate::render::text::in_hertz;
use crate::{Excerpt, Funnel, Phy, Tuning};

/// Carriers by their numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Channels {
    /// Every one that the samples cover.
    All,
    /// Only these.
    Listed(Vec<u32>),
}

/// What `phyflow rx` does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RxJob {
    /// A built-in PHY or the path of a definition, or several with commas between them.
    pub phy: String,
    /// Each `KEY=VALUE`.
    pub set: Vec<String>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// The recording.
    pub input: Input,
    /// Takes the place of the recording.
    pub device: Option<Device>,
    /// Ends a radio's run after so many seconds.
    pub duration: Option<f64>,
    /// The carrier in Hz; with several offsets or channels, the samples' centre.
    pub frequency: Option<f64>,
    /// The carriers by their numbers.
    pub channel: Option<Channels>,
    /// In Hz; by default the file's own, or else the PHY's.
    pub sample_rate: Option<f64>,
    /// Where the signals lie, in Hz from the centre.
    pub offsets: Vec<f64>,
    /// Also gives frames whose FCS is bad.
    pub keep_bad: bool,
    /// Adds each frame's channel estimate.
    pub channel_estimates: bool,
    /// Fixes every block that draws random numbers.
    pub seed: u64,
    /// The file for the frames as pcap or pcapng.
    pub pcap: Option<String>,
    /// The SigMF file for the samples with an annotation for each frame.
    pub annotate: Option<String>,
    /// Each `BLOCK=NAME.npy`.
    pub taps: Vec<String>,
}

/// What the receivers of an [`RxJob`] have counted.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Received {
    /// One for each receiver.
    pub receivers: Vec<Counts>,
    /// Frames that were left out because another receiver had them too.
    pub duplicates: u64,
    /// Whether there were no samples at all.
    pub is_empty: bool,
    /// Set if a single receiver gave no good frame.
    pub diagnosis: Option<Diagnosis>,
}

/// One receiver's counts.
#[derive(Clone, Debug, Serialize)]
pub struct Counts {
    /// The name of its PHY.
    pub phy: String,
    /// Where it listened, from the centre.
    pub offset_hz: f64,
    /// How far frames got.
    pub funnel: Funnel,
    /// What to tell of the bursts of another PHY that it passed over.
    pub note: Option<String>,
}

impl Counts {
    fn of(((phy, offset_hz), funnel): (&(Phy, f64), Funnel)) -> Self {
        let note = phy.note_on_passing_over(funnel.passed_over);
        Self { phy: phy.definition().name().into(), offset_hz: *offset_hz, funnel, note }
    }
}

impl Setup {
    /// Of a setup with one receiver.
    fn only_receiver(&self) -> Option<(Phy, Tuning)> {
        let [(phy, offset)] = self.receivers.receivers() else { return None };
        let rate = Some(self.receivers.sample_rate()).filter(|_| !self.is_rate_assumed);
        Some((phy.clone(), Tuning::new(rate, *offset)))
    }
}

impl RxJob {
    /// The command that runs it.
    pub fn command(&self) -> String {
        let listed = |words: Vec<String>| Some(words.join(",")).filter(|list| !list.is_empty());
        let channel = self.channel.as_ref().and_then(|channels| match channels {
            Channels::All => Some("all".into()),
            Channels::Listed(numbers) => listed(numbers.iter().map(u32::to_string).collect()),
        });
        let offsets = listed(self.offsets.iter().copied().map(in_hertz).collect());
        let words = Words::new("rx", [&self.phy].into_iter().chain(&self.input.paths))
            .hertz("--sample-rate", self.sample_rate)
            .joined("--offset", offsets)
            .hertz("--frequency", self.frequency)
            .flag("--channel", channel)
            .settings(&self.set, self.frame_limit);
        (self.device.iter().fold(self.input.flags(words), Device::flags))
            .flag("--duration", self.duration)
            .seed(self.seed)
            .switch("--keep-bad", self.keep_bad)
            .switch("--channel-estimates", self.channel_estimates)
            .switch("--json", self.channel_estimates)
            .flag("--pcap", &self.pcap)
            .flag("--annotate", &self.annotate)
            .flag("--tap", &self.taps)
            .line()
    }

    fn setup(&self, context: &Context) -> Result<Setup, Error> {
        let phys = self.phys(context)?;
        match &self.device {
            Some(_) if self.input != Input::default() => Err(Error::usage(
                "--format, --variable, --skip-octets, --lane, --from, --to and --swap-iq are for a file, not for a radio",
            )),
            Some(device) => self.on_radio(context, &phys, device),
            None if self.duration.is_some() => Err(Error::usage("`duration` needs a `device`")),
            None => {
                let setup = self.on_file(context, &phys, self.input.open(&context.registry)?)?;
                let takes_one = setup.recording.as_ref().is_some_and(|file| file.lanes() == 1);
                if self.input.paths.len() > 1 && takes_one {
                    return Err(Error::usage("several files are one for each antenna, but this receiver takes one antenna")
                        .help("run it on each file by itself"));
                }
                Ok(setup)
            }
        }
    }

    /// Gives each frame to `audience`. If none is good, it looks for the cause.
    pub fn run<A: Audience>(&self, context: &Context, audience: A) -> Result<Received, Error> {
        let setup = self.setup(context)?;
        let only = setup.only_receiver();
        let Setup { source, recording, first, receivers, given_centre, .. } = setup;
        let outputs = Outputs::new(context, &self.input, &self.pcap, &self.annotate)?;
        let mut source = source.with_files(Files::default().writing(&outputs.pcap));
        let sample_rate = receivers.sample_rate();
        let origin = Origin { recording: recording.clone(), sample_rate, given_centre, first };
        let (mut delivery, copy) = Delivery::new(receivers.receivers(), origin, outputs, audience)?;
        if self.channel_estimates {
            delivery.also_show("channel");
        }
        let first_block = if recording.is_some() { "file" } else { "radio_source" };
        source = copy.into_iter().try_fold(source, |source, copy| source.tap(first_block, copy))?;
        let counts = |funnels: Vec<Funnel>| {
            receivers.receivers().iter().zip(funnels).map(Counts::of).collect()
        };
        let Some((phy, tuning)) = only else {
            if !self.taps.is_empty() {
                return Err(Error::usage("--tap needs a single PHY on a single channel"));
            }
            let reception = receivers.run(source, delivery, &context.stopper)?;
            let (receivers, duplicates) = (counts(reception.funnels), reception.duplicates);
            return Ok(Received { receivers, duplicates, ..Received::default() });
        };
        let excerpt = Excerpt::default();
        delivery.excerpt = Some(excerpt.clone());
        let last_block = source.last_block().unwrap_or(first_block).to_owned();
        let graph = source
            .tap(&last_block, excerpt.tap())?
            .then(phy.receiver_at(tuning)?)?
            .then(Graph::sink("print", delivery))?;
        let graph = tapped(&context.registry, graph, &self.taps)?;
        let report = graph.start_with(context.stopper.clone())?.wait()?;
        let (funnel, is_empty) =
            (Funnel::from(&report), report.blocks.iter().all(|block| block.items_in == 0));
        // Ctrl-C is the usual end of a radio's run, and must not cut the trials short.
        let stopper = if recording.is_some() { &context.stopper } else { &Stopper::default() };
        let diagnosis = (A::ASKS_FOR_THE_CAUSE && funnel.hint().is_some() && !is_empty)
            .then(|| phy.find_cause(&excerpt, recording.as_ref(), tuning, stopper));
        Ok(Received { receivers: counts(vec![funnel]), duplicates: 0, is_empty, diagnosis })
    }

    /// Looks for the cause at once, without receiving the whole recording first.
    pub fn find_cause(&self, context: &Context) -> Result<Diagnosis, Error> {
        let needs =
            || Error::usage("finding the cause needs one PHY on one channel of a recording");
        if self.device.is_some() {
            return Err(needs());
        }
        let (setup, excerpt) = (self.setup(context)?, Excerpt::default());
        let (phy, tuning) = setup.only_receiver().ok_or_else(needs)?;
        // The trials take a receiver that cannot be built for one that finds nothing.
        phy.receiver_at(tuning)?;
        setup.source.then(excerpt.tap())?.run()?;
        Ok(phy.find_cause(&excerpt, setup.recording.as_ref(), tuning, &context.stopper))
    }
}
