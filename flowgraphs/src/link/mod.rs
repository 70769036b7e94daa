//! Transmitter, channel and receiver, with errors counted against the frames sent.

#[doc(hidden)]
pub mod compare;
mod dataset;
pub(crate) mod gauges;
mod metrics;
pub(crate) mod rounds;
pub(crate) mod score;
mod true_channel;
mod twin;
mod wires;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, mpsc};

use phyflow_runtime::{
    BlockOutline, Definition, Error, Frame, Graph, Octets, Registry, Report, Running, Settings,
    Sink, Stopper, warn_once,
};
use serde::Serialize;

use self::gauges::without_value;
pub use self::gauges::{Example, MetricFunction, built_in_metrics};
use self::score::{Judge, Score, Tally};
use crate::declared::{BitRate, Meter, is_at_work, is_measured_by};
use crate::{Funnel, Metric, Phy};

/// A simulated link. Each frame has its own payload, arrival time, phase and noise, all fixed by the
/// seed and the frame's number.
#[derive(Clone)]
pub struct Link {
    phy: Phy,
    channel: Settings,
    first: u64,
    frames: u64,
    length: Option<usize>,
    seed: u64,
    noise: Option<Noise>,
    ppm: f64,
    metrics: Vec<String>,
    /// Those among the metrics that a program works out.
    functions: Vec<MetricFunction>,
    known: Arc<Known>,
}

/// In dB.
#[derive(Clone, Copy)]
enum Noise {
    Snr(f64),
    Ebn0(f64),
}

/// What the links of one PHY work out only once.
#[derive(Default)]
struct Known {
    /// The channel as it was first loaded. Other settings are applied to it without reading it again.
    first_channel: OnceLock<Definition>,
    is_measured: OnceLock<bool>,
    marginal_bit_rate: OnceLock<Option<f64>>,
}

/// What a [`Link`] lost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LinkResult {
    /// Frames sent.
    pub sent: u64,
    /// Those that came out whole and with a good FCS.
    pub received: u64,
    /// The share of frames lost.
    pub per: f64,
    /// The share of payload bits that were wrong. Half of those that never came out count as wrong.
    pub ber: f64,
    /// Each [metric](Link::metric) by its name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub metrics: BTreeMap<String, Metric>,
    /// How far the frames got.
    pub funnel: Funnel,
    /// Mistakes that did not end the run, but may make its counts mean something else.
    pub warnings: Vec<String>,
    /// Every block's counters.
    #[serde(skip)]
    pub report: Report,
}

impl Link {
    /// A link of 100 frames without noise. Settings under `channel.` go to the built-in `channel`
    /// definition, and the rest to the PHY.
    pub fn new(registry: &Registry, phy: &str, settings: &Settings) -> Result<Self, Error> {
        let mut settings = settings.clone().set_for_type("fcs_check", "keep_bad", true);
        let channel = settings.split_off("channel");
        let phy = Phy::new(Definition::load(registry, phy, &settings)?)?;
        Ok(Self::over(phy, channel))
    }

    pub(crate) fn over(phy: Phy, channel: Settings) -> Self {
        // The channel gets the link's seed as its parameter `seed`.
        let channel = channel.with_seed(0);
        Self {
            phy,
            channel,
            first: 0,
            frames: 100,
            length: None,
            seed: 0,
            noise: None,
            ppm: 0.0,
            metrics: Vec::new(),
            functions: Vec::new(),
            known: Arc::default(),
        }
    }

    /// Its PHY.
    pub fn phy(&self) -> &Phy {
        &self.phy
    }

    /// The same channel, noise and seed for another PHY.
    pub(crate) fn with_phy(&self, phy: Phy) -> Self {
        Self { phy, known: Arc::default(), ..self.clone() }
    }

    pub(crate) fn channel_settings(&self) -> &Settings {
        &self.channel
    }

    pub(crate) fn seed_number(&self) -> u64 {
        self.seed
    }

    /// Sets how many frames are sent.
    #[must_use]
    pub fn frames(self, frames: u64) -> Self {
        Self { frames, ..self }
    }

    /// Sends only the frame with this number, or the aggregate that it is part of, exactly as it
    /// was sent among the others.
    pub fn replay(self, frame: u64) -> Result<Self, Error> {
        let frames = self.frames_per_burst()?;
        Ok(Self { first: frame - frame % frames, frames, ..self })
    }

    pub(crate) fn frames_per_burst(&self) -> Result<u64, Error> {
        self.phy.frames_per_burst()
    }

    /// Sets the octets of each PSDU, FCS included; by default 100, or the most that the PHY takes.
    #[must_use]
    pub fn length(self, length: usize) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Sets the seed of the payloads, the channel and every other block that draws random numbers.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, phy: self.phy.with_seed(seed), ..self }
    }

    /// The same for the payloads and the channel alone, which spares a copy of the PHY.
    #[doc(hidden)]
    #[must_use]
    pub fn channel_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets burst power over the noise in the PHY's nominal bandwidth.
    #[must_use]
    pub fn snr_db(self, snr_db: f64) -> Self {
        Self { noise: Some(Noise::Snr(snr_db)), ..self }
    }

    /// Sets the noise by Eb/N0, at the PHY's nominal bit rate, unless `channel.reference` asks for the measured one.
    pub fn ebn0_db(self, ebn0_db: f64) -> Result<Self, Error> {
        if !self.is_measured()? {
            self.phy.bit_rate()?;
        }
        Ok(Self { noise: Some(Noise::Ebn0(ebn0_db)), ..self })
    }

    fn is_measured(&self) -> Result<bool, Error> {
        if let Some(known) = self.known.is_measured.get() {
            return Ok(*known);
        }
        let is_measured = !self.channel.is_empty()
            && is_measured_by(&self.channel_at(None)?.graph(None)?.outline());
        Ok(*self.known.is_measured.get_or_init(|| is_measured))
    }

    fn marginal_bit_rate(&self) -> Option<f64> {
        *self.known.marginal_bit_rate.get_or_init(|| self.phy.marginal_bit_rate())
    }

    /// The declared bit rate, if the noise rests on it.
    fn trusted_bit_rate(&self) -> Result<Option<BitRate>, Error> {
        let is_trusted = matches!(self.noise, Some(Noise::Ebn0(_))) && !self.is_measured()?;
        is_trusted.then(|| BitRate::of(&self.phy, self.judge()?.length)).transpose()
    }

    /// The mistakes in its own settings.
    pub(crate) fn warnings(&self) -> Result<Vec<String>, Error> {
        let [carrier, most] = ["frequency", "max_offset"]
            .map(|name| self.phy.value(name, f64::NAN).unwrap_or(f64::NAN));
        let of_offset = (self.ppm.abs() * 1e-6 * carrier > most).then(|| format!(
            "the carrier is off by more than the {most} Hz that the receiver searches: raise `max_offset`"
        ));
        let of_rate =
            self.trusted_bit_rate()?.and_then(|rate| rate.doubt(self.marginal_bit_rate()?));
        Ok(of_offset.into_iter().chain(of_rate).collect())
    }

    /// For the first `bursts` into its `channel`.
    pub(crate) fn meter(&self, channel: &Graph, bursts: usize) -> Result<Meter, Error> {
        let is_open = |_: &BitRate| {
            self.marginal_bit_rate().is_none()
                && self.frames_per_burst().is_ok_and(|frames| frames == 1)
        };
        Ok(Meter::of_link(channel, &self.phy, bursts, self.trusted_bit_rate()?.filter(is_open)))
    }

    /// With one more setting of the channel, which draws no warning.
    pub(crate) fn providing(self, key: &str, value: impl Into<phyflow_runtime::Value>) -> Self {
        Self { channel: self.channel.provide(key, value), ..self }
    }

    /// The SNR in dB.
    pub(crate) fn noise_level(&self) -> Result<Option<f64>, Error> {
        let ebn0_db = match self.noise {
            None => return Ok(None),
            Some(Noise::Snr(snr_db)) => return Ok(Some(snr_db)),
            Some(Noise::Ebn0(ebn0_db)) => ebn0_db,
        };
        let bit_rate = match self.is_measured()?.then(|| self.marginal_bit_rate()) {
            None => self.phy.bit_rate()?,
            Some(Some(marginal)) => marginal,
            Some(None) => BitRate::of_one_burst(&self.phy, self.judge()?.length)?,
        };
        Ok(Some(ebn0_db + 10.0 * (bit_rate / self.phy.noise_bandwidth()?).log10()))
    }

    /// Makes the transmitter's oscillator run fast, for carrier and sample clock alike. The carrier
    /// is the PHY's `frequency`.
    #[must_use]
    pub fn ppm(self, ppm: f64) -> Self {
        Self { channel: self.channel.set("ppm", ppm), ppm, ..self }
    }

    /// The built-in `channel` definition, as this link sets it.
    pub fn channel(&self) -> Result<Definition, Error> {
        self.channel_at(self.noise_level()?)
    }

    fn channel_at(&self, snr_db: Option<f64>) -> Result<Definition, Error> {
        let settings = (self.channel.clone())
            .provide("sample_rate", self.phy.sample_rate())
            .provide("bandwidth", self.phy.noise_bandwidth()?)
            .provide("frequency", self.phy.value("frequency", 0.0)?)
            .provide("gap", self.phy.value("gap", 1000)?)
            .provide("synchronous", self.is_synchronous()?)
            .provide("seed", self.seed);
        // These two come first, so that the user's own settings win over them.
        let usual = (self.phy.rx_antennas()?.into_iter())
            .fold(Settings::new(), |usual, antennas| usual.provide("antennas", antennas));
        // The usual filter would distort the outer tones of wide 802.11 channels.
        let filled = self.phy.occupied_bandwidth()? / self.phy.sample_rate();
        let settings = settings.after(&match (0.9..=0.98).contains(&filled) {
            true => usual.provide("passband", filled),
            false => usual,
        });
        let settings = snr_db
            .into_iter()
            .fold(settings, |settings, snr_db| settings.provide("snr_db", snr_db));
        match self.known.first_channel.get() {
            Some(first) => first.with_settings(&settings),
            None => Definition::load(self.phy.definition().registry(), "channel", &settings)
                .inspect(|first| _ = self.known.first_channel.set(first.clone())),
        }
    }

    /// Sends the frames and counts what arrives.
    pub fn run(&self) -> Result<LinkResult, Error> {
        self.run_with(Stopper::default(), Ok)
    }

    /// The same, but `stopper` can end it early, with the result so far, and `prepare` can put taps
    /// on the graph.
    pub fn run_with(
        &self,
        stopper: Stopper,
        prepare: impl FnOnce(Graph) -> Result<Graph, Error>,
    ) -> Result<LinkResult, Error> {
        let (sender, totals) = mpsc::channel();
        let mut tally = Tally::new(sender);
        let take = move |id, score| tally.add(id, score);
        let (report, metrics) = match self.has_metrics() {
            true => self.measure(&stopper, prepare, take)?,
            false => (self.send(stopper, prepare, take)?.wait()?, BTreeMap::new()),
        };
        must_have_sent(&report)?;
        let (total, latest) = totals.try_recv().unwrap_or_default();
        // The frames that an interruption has dropped were not lost.
        let sent = match report.is_cut_short {
            true => latest.map_or(0, |id: u64| (id + 1).saturating_sub(self.first)),
            false => report.block("source").map_or(0, |source| source.frames_out),
        };
        let mut result = LinkResult::new(total, sent, self.judge()?.bits(), report);
        for (name, _) in metrics.iter().filter(|(_, metric)| metric.mean.is_none()) {
            let warning = without_value(name, "", "frame");
            warn_once(&warning);
            result.warnings.push(warning);
        }
        Ok(LinkResult { metrics, ..result })
    }

    pub(crate) fn ids(&self) -> std::ops::Range<u64> {
        self.first..self.first.saturating_add(self.frames)
    }

    /// The number and the payload of each frame that it sends.
    #[doc(hidden)]
    pub fn payloads(&self) -> Result<Vec<(u64, Vec<u8>)>, Error> {
        let Judge { seed, octets, .. } = self.judge()?;
        Ok(self.ids().map(|id| (id, phyflow_blocks::random_payload(seed, id, octets))).collect())
    }

    /// The same link through a channel that only delays and turns the signal.
    #[doc(hidden)]
    pub fn without_impairments(&self) -> Self {
        Self { channel: Settings::new().with_seed(0), noise: None, ppm: 0.0, ..self.clone() }
    }

    pub(crate) fn has_impairments(&self) -> bool {
        self.noise.is_some() || !self.channel.is_empty()
    }

    pub(crate) fn judge(&self) -> Result<Judge, Error> {
        let length = self.length.map_or_else(|| self.phy.usual_length(), Ok)?;
        Ok(Judge {
            seed: self.seed,
            length,
            octets: self.phy.payload_length(length)?,
            shared: self.phy.value("shared_octets", 0)?,
        })
    }

    /// Transmitter, channel and receiver: payloads in, and PSDUs out, those with a bad FCS too.
    pub fn graph(&self) -> Result<Graph, Error> {
        const MEASURED_BURSTS: usize = 32;
        let (transmitter, channel) = (self.phy.transmitter()?, self.channel()?.graph(None)?);
        let transmitter = self.meter(&channel, MEASURED_BURSTS)?.on(transmitter)?;
        Ok(self.graph_of(transmitter, channel)?.with_warnings(self.warnings()?))
    }

    /// The same without its meter and its own warnings.
    pub(crate) fn graph_of(&self, transmitter: Graph, channel: Graph) -> Result<Graph, Error> {
        let receiver = self.phy.receiver()?;
        let warnings =
            if self.is_synchronous()? { unknown_to(&receiver, &channel) } else { Vec::new() };
        Ok(transmitter.then(channel)?.then(receiver)?.with_warnings(warnings))
    }

    fn is_synchronous(&self) -> Result<bool, Error> {
        Ok(self.phy.value("receiver", String::new())? == "ideal")
    }

    /// Starts to send its frames, and tells `take` of each that comes out.
    pub(crate) fn send(
        &self,
        stopper: Stopper,
        prepare: impl FnOnce(Graph) -> Result<Graph, Error>,
        take: impl FnMut(u64, Score) + Send + 'static,
    ) -> Result<Running, Error> {
        let (judge, graph) = (self.judge()?, prepare(self.graph()?)?);
        self.between(judge.payloads(self.ids()), graph, judge.scoring(take))?.start_with(stopper)
    }

    /// Feeds its `graph` from `source`, and shows `take` each frame that comes out.
    #[doc(hidden)]
    pub fn between(
        &self,
        source: Graph,
        graph: Graph,
        take: impl FnMut(&Frame, &[u8]) + Send + 'static,
    ) -> Result<Graph, Error> {
        let graph = source.then(graph)?.then(Graph::sink("sink", Arrivals(take)))?;
        Ok(graph.with_frame_limit(self.phy.definition().settings().frame_limit()))
    }
}

struct Arrivals<F>(F);

impl<F: FnMut(&Frame, &[u8]) + Send + 'static> Sink for Arrivals<F> {
    type In = Octets;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        if frame.lanes() > 1 {
            let error = format!("the receiver gives {} lanes of each frame", frame.lanes());
            return Err(Error::new(error)
                .help("it must combine its antennas, for example with a `diversity_combiner`"));
        }
        (self.0)(frame, psdu);
        Ok(())
    }
}

/// Warns of what the channel does behind the back of a receiver that is meant to know it.
fn unknown_to(receiver: &Graph, channel: &Graph) -> Vec<String> {
    let may_read_paths = |block: &BlockOutline| {
        block.fields.as_ref().is_none_or(|fields| {
            fields.sets_others
                || fields.needs.iter().chain(&fields.reads).any(|field| field.name() == "paths")
        })
    };
    let reads_paths = receiver.outline().iter().any(may_read_paths);
    let warning = |block: BlockOutline| match (block.name, &block.fields) {
        (name, _) if block.type_name == "fading" && !reads_paths => Some(format!(
            "the receiver is meant to be ideal, but none of its blocks reads the `paths` that `{name}` sets\n  help: begin it with an `ideal_flat_equalizer`"
        )),
        (name, fields) if fields.as_ref().is_none_or(|fields| fields.sets_others) => Some(format!(
            "the ideal receiver is no bound here, unless `{name}` tells it the channel\n  help: let the block set `paths`, and declare the fields that it sets"
        )),
        _ => None,
    };
    channel.outline().into_iter().filter(is_at_work).filter_map(warning).collect()
}

/// Refuses a run in which frames were dropped before they reached the receiver.
pub(crate) fn must_have_sent(report: &Report) -> Result<(), Error> {
    let Some((block, reason, _)) =
        report.rejections().find(|(block, ..)| !block.starts_with("rx."))
    else {
        return Ok(());
    };
    let error = Error::new(format!("block `{block}` cannot send these frames: {reason}"));
    Err(report.explain(error, block, reason))
}

impl LinkResult {
    /// `bits` are those of one payload.
    pub(crate) fn new(total: Score, sent: u64, bits: u64, report: Report) -> Self {
        let share = |part: u64, whole: u64| part as f64 / whole.max(1) as f64;
        Self {
            sent,
            received: total.received,
            per: share(sent.saturating_sub(total.received), sent),
            ber: share(total.wrong_half_bits(sent * bits), 2 * sent * bits),
            metrics: BTreeMap::new(),
            funnel: Funnel::from(&report),
            warnings: report.warnings.clone(),
            report,
        }
    }
}
