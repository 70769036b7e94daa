//! When no frame was good: tries the likely causes on a piece of the input.

mod excerpt;

use std::sync::Arc;

use phyflow_blocks::Recording;
use phyflow_runtime::{Definition, Graph, Octets, Stopper};
use serde::Serialize;
use utoipa::ToSchema;

pub use self::excerpt::Excerpt;
use self::excerpt::{Piece, Reading, Replay};
use crate::render::text::in_hertz;
use crate::{Phy, Tuning};

/// Sample rates that recorders are often set to, in ksps; among them those of LTE's clock.
const USUAL_RATES: [u32; 29] = [
    250, 1000, 1024, 1920, 2000, 2048, 2400, 2500, 3840, 4000, 5000, 7680, 8000, 10_000, 12_500,
    15_360, 16_000, 20_000, 22_000, 23_040, 25_000, 30_720, 40_000, 44_000, 50_000, 56_000, 61_440,
    80_000, 100_000,
];

/// A change under which frames were received.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Remedy {
    /// As on the command line, such as `--swap-iq`.
    pub change: String,
    /// The frames with a good FCS that it gave, in the excerpt.
    pub frames: u64,
    /// Whether I and Q go the other way round than they were read.
    pub swap_iq: bool,
    /// The format to read the file in.
    #[schema(required)]
    pub format: Option<String>,
    /// The rate of the samples, in Hz.
    #[schema(required)]
    pub sample_rate: Option<f64>,
    /// A setting, as `KEY=VALUE`.
    #[schema(required)]
    pub set: Option<String>,
    /// Another PHY.
    #[schema(required)]
    pub phy: Option<String>,
}

/// What the search for a cause has found.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Diagnosis {
    /// The likeliest change that gives good frames.
    #[schema(required)]
    pub remedy: Option<Remedy>,
    /// Another that the samples cannot be told from: a rate twice as high looks like half the bandwidth.
    #[schema(required)]
    pub alternative: Option<Remedy>,
    /// The good frames that the excerpt gives with no change. If there are any, nothing is tried.
    pub frames: u64,
    /// The kinds of change that were tried.
    pub tried: Vec<&'static str>,
    /// The PHY's own rate in Hz, if that was taken for lack of any other.
    #[schema(required)]
    pub assumed_rate: Option<f64>,
}

impl Remedy {
    fn written(&self) -> String {
        let parts = [
            self.phy.as_ref().map(|phy| format!("the PHY {phy}")),
            self.set.as_ref().map(|setting| format!("--set {setting}")),
            self.format.as_ref().map(|format| format!("--format {format}")),
            self.sample_rate.map(|rate| format!("--sample-rate {}", in_hertz(rate))),
            self.swap_iq.then(|| "--swap-iq".into()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" with ")
    }
}

struct Search<'a> {
    phy: &'a Phy,
    samples: Arc<Piece>,
    recording: Option<&'a Recording>,
    tuning: Tuning,
    stopper: &'a Stopper,
    tried: Vec<&'static str>,
}

impl Search<'_> {
    fn rate(&self) -> f64 {
        self.tuning.sample_rate.unwrap_or(self.phy.sample_rate())
    }

    /// The good frames that `phy` gives with `change`; none if it cannot be run so.
    fn frames_with(&self, phy: &Phy, change: &Remedy, lanes: usize) -> Option<u64> {
        let rate = change.sample_rate.or(self.tuning.sample_rate);
        let width = phy.occupied_bandwidth().ok()?;
        if self.stopper.is_stopped() || rate.is_some_and(|rate| rate < width) {
            return None;
        }
        let reading = match change.format.clone().zip(self.recording) {
            Some((format, recording)) => Reading::InFormat(recording.clone().into(), format),
            None if change.swap_iq => Reading::Swapped,
            None => Reading::AsItIs,
        };
        let receiver = phy.receiver_at(Tuning::new(rate, self.tuning.offset)).ok()?;
        let graph: Graph =
            Replay::source(self.samples.clone(), lanes, reading).then(receiver).ok()?;
        let running = graph.for_each::<Octets>(|_, _| Ok(())).ok()?.start().ok()?;
        Some(running.wait_for_batch().ok()?.events("fcs_good"))
    }

    /// `change` if it gives frames. Its `kind` counts as tried only if it could be run.
    fn attempt(&mut self, kind: &'static str, phy: &Phy, change: Remedy) -> Option<Remedy> {
        let takes_all = phy.rx_antennas().ok()?.is_some();
        let frames =
            self.frames_with(phy, &change, if takes_all { self.samples.len() } else { 1 })?;
        if !self.tried.contains(&kind) {
            self.tried.push(kind);
        }
        let is_on_one = !takes_all && self.recording.is_some_and(Recording::has_several_files);
        let written = change.written() + if is_on_one { " on the first file alone" } else { "" };
        (frames > 0).then_some(Remedy { change: written, frames, ..change })
    }

    fn swapped(&mut self) -> Option<Remedy> {
        self.attempt("swapped I and Q", self.phy, Remedy { swap_iq: true, ..Remedy::default() })
    }

    fn in_other_formats(&mut self) -> Option<Remedy> {
        self.recording?.in_other_formats(&[]).find_map(|(name, _)| {
            let change = Remedy { format: Some(name.into()), ..Remedy::default() };
            self.attempt("other sample formats", self.phy, change)
        })
    }

    fn as_another(&mut self) -> Option<Remedy> {
        const KIND: &str = "other likely settings";
        let phy = self.phy;
        phy.alternatives(self.rate()).find_map(|(change, other)| {
            // The samples may have the other's own rate, or the one that was assumed for them.
            let assumed = Some(phy.sample_rate())
                .filter(|own| self.tuning.sample_rate.is_none() && *own != other.sample_rate());
            self.attempt(KIND, &other, change.clone()).or_else(|| {
                self.attempt(KIND, &other, Remedy { sample_rate: Some(assumed?), ..change })
            })
        })
    }

    /// A rate that is a little wrong may give some frames, so the one with the most wins.
    fn at_other_rates(&mut self, swap_iq: bool) -> Option<Remedy> {
        // A radio knows its rate.
        if self.recording.is_none() && self.tuning.sample_rate.is_some() {
            return None;
        }
        let (own, given) = (self.phy.sample_rate(), self.rate());
        let usual = USUAL_RATES.map(|rate| 1e3 * f64::from(rate));
        let multiples = [0.5, 1.0, 2.0, 4.0].map(|factor| [factor * own, factor * given]);
        let mut rates = [&usual, multiples.as_flattened()].concat();
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        let kind = if swap_iq { "other rates with swapped I and Q" } else { "other sample rates" };
        let change = |rate| Remedy { sample_rate: Some(rate), swap_iq, ..Remedy::default() };
        let others = rates.into_iter().filter(|rate| *rate != given);
        let found = others.filter_map(|rate| self.attempt(kind, self.phy, change(rate)));
        found.max_by_key(|remedy| remedy.frames)
    }

    /// The likeliest remedy, and another that is as good.
    fn run(&mut self) -> (Option<Remedy>, Option<Remedy>) {
        if let Some(remedy) = self.swapped().or_else(|| self.in_other_formats()) {
            return (Some(remedy), None);
        }
        let stored = self.recording.and_then(Recording::sample_rate);
        let is_stored = stored.is_some() && stored == self.tuning.sample_rate;
        match (self.as_another(), self.at_other_rates(false)) {
            (None, None) => (self.at_other_rates(true), None),
            (Some(setting), Some(rate)) if setting.frames > rate.frames => (Some(setting), None),
            (Some(setting), Some(rate)) if setting.frames < rate.frames => (Some(rate), None),
            // A recorder seldom stores a wrong rate, but people often guess one.
            (Some(setting), rate) if is_stored || rate.is_none() => (Some(setting), rate),
            (setting, rate) => (rate, setting),
        }
    }
}

impl Phy {
    /// Other settings and PHYs under which the signal may have been sent, each with its change.
    fn alternatives(&self, sample_rate: f64) -> impl Iterator<Item = (Remedy, Phy)> {
        let definition = self.definition();
        let mut changes: Vec<String> = self.value("worth_trying", Vec::new()).unwrap_or_default();
        let offset = definition.params().iter().find(|param| param.name() == "max_offset");
        if let (Some(_), Ok(now @ 1.0..)) = (offset, self.value("max_offset", 0.0)) {
            // No carrier lies outside the samples' band, and a search there takes noise for frames.
            let mut wider =
                [2.0, 4.0, 8.0].map(|factor| f64::min(factor * now, sample_rate / 2.0)).to_vec();
            wider.dedup();
            wider.retain(|offset| *offset > now);
            changes.splice(..0, wider.iter().map(|offset| format!("max_offset={offset}")));
        }
        let load = move |change: String| {
            let (other, change) = match change.contains('=') {
                true => (
                    definition.with_settings(&definition.settings().clone().parse(&change).ok()?),
                    Remedy { set: Some(change), ..Remedy::default() },
                ),
                false => (
                    Definition::load(definition.registry(), &change, &Default::default()),
                    Remedy { phy: Some(change), ..Remedy::default() },
                ),
            };
            Some((change, Phy::new(other.ok()?).ok()?))
        };
        changes.into_iter().filter_map(load)
    }

    pub(crate) fn find_cause(
        &self,
        excerpt: &Excerpt,
        recording: Option<&Recording>,
        tuning: Tuning,
        stopper: &Stopper,
    ) -> Diagnosis {
        let assumed_rate = tuning.sample_rate.is_none().then_some(self.sample_rate());
        let samples = Arc::new(excerpt.take());
        let lanes = samples.iter().filter(|lane| !lane.is_empty()).count();
        if lanes == 0 {
            return Diagnosis { assumed_rate, ..Diagnosis::default() };
        }
        let mut search =
            Search { phy: self, samples, recording, tuning, stopper, tried: Vec::new() };
        let frames = search.frames_with(self, &Remedy::default(), lanes).unwrap_or(0);
        // No change could take the credit for frames that the piece gives as it is.
        let (remedy, alternative) = if frames > 0 { (None, None) } else { search.run() };
        Diagnosis { remedy, alternative, frames, tried: search.tried, assumed_rate }
    }

    /// Tries swapped I and Q, other sample formats, a wider search for the carrier, the definition's
    /// `worth_trying`, and the usual rates with I and Q either way, each on all antennas. Returns the
    /// likeliest change that gives frames. Without a `recording`, a rate in `tuning` is taken as true.
    pub fn diagnose(
        &self,
        excerpt: &Excerpt,
        recording: Option<&Recording>,
        tuning: Tuning,
        stopper: &Stopper,
    ) -> Option<Remedy> {
        self.find_cause(excerpt, recording, tuning, stopper).remedy
    }
}
