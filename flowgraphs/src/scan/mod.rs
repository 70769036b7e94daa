//! Finds out what a recording holds, given only its sample rate.

mod boxes;
mod bursts;
mod spectrogram;
mod tile;
mod trials;

use std::sync::mpsc;

use phyflow_blocks::Recording;
use phyflow_runtime::{Error, Frame, Graph, Octets, Registry, Settings, Stopper, Value};

pub use self::bursts::Burst;
use self::bursts::Survey;
pub use self::tile::Tile;
use self::trials::{Candidate, Placed, Trials};
use crate::wideband::{Heard, Queue};
use crate::{Phy, Wideband};

/// A further round tries the bursts that the receivers found so far have left.
const MOST_ROUNDS: usize = 4;
/// Of the bursts that are alike in centre and width, so many are tried in a round.
const BURSTS_A_TRIAL: usize = 6;
const MOST_TRIALS: usize = 200;

/// A search of a recording for every PHY that it holds.
#[derive(Clone)]
pub struct Scan {
    registry: Registry,
    recording: Recording,
    sample_rate: f64,
    phys: Vec<String>,
    settings: Settings,
}

/// A receiver that has found frames.
#[derive(Clone)]
#[non_exhaustive]
pub struct Finding {
    /// The PHY, under its settings.
    pub phy: Phy,
    /// Those that differ from its defaults, each as `KEY=VALUE`.
    pub settings: Vec<String>,
    /// Where its signal lies, in Hz from the centre.
    pub offset_hz: f64,
    /// How many frames it has found.
    pub frames: u64,
}

/// What a [`Scan`] has found.
#[derive(Clone)]
#[non_exhaustive]
pub struct ScanResult {
    /// From the lowest offset up.
    pub findings: Vec<Finding>,
    /// Each frame with its PSDU, in time order. Its field `receiver_index` is its place in `findings`.
    pub frames: Vec<(Frame, Vec<u8>)>,
    /// The bursts that no frame accounts for, in time order.
    pub undecoded: Vec<Burst>,
    /// How many samples were searched.
    pub samples: u64,
}

impl Scan {
    /// A scan for every PHY of `registry`. `sample_rate` overrides what the recording tells.
    pub fn new(
        registry: &Registry,
        recording: Recording,
        sample_rate: Option<f64>,
    ) -> Result<Self, Error> {
        if !recording.data_path().is_file() && recording.data_path().exists()
            || recording.data_path() == "-"
        {
            return Err(Error::usage(
                "a scan reads its input several times, so it cannot take a pipe",
            )
            .help("save the samples to a file first"));
        }
        let sample_rate = sample_rate.or(recording.sample_rate()).ok_or_else(|| {
            Error::usage("the recording does not tell its sample rate").help("give --sample-rate")
        })?;
        if !(1.0..=1e13).contains(&sample_rate) {
            return Err(Error::usage(format!("a sample rate of {sample_rate} Hz is out of range")));
        }
        let is_phy = |name: &&str| Phy::is_named(registry, name);
        // Where two PHYs decode the same frames, the one that was registered later wins.
        let mut phys: Vec<String> =
            registry.definitions().filter(is_phy).map(String::from).collect();
        phys.reverse();
        Ok(Self {
            registry: registry.clone(),
            recording,
            sample_rate,
            phys,
            settings: Settings::new(),
        })
    }

    /// Tries only these PHYs, each a built-in name or a path.
    #[must_use]
    pub fn only(self, phys: Vec<String>) -> Self {
        Self { phys, ..self }
    }

    /// Loads every PHY under these settings. They win over its usual ones.
    #[must_use]
    pub fn with_settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The rate of the recording's samples, in Hz.
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// Finds the bursts, tries the PHYs that fit each, and runs those that decode one on the whole
    /// recording. Once `stopper` is stopped, it returns what it has.
    pub fn run(&self, stopper: &Stopper) -> Result<ScanResult, Error> {
        let candidates =
            Candidate::all(&self.registry, &self.phys, &self.settings, self.sample_rate)?;
        let survey = Survey::of(&self.recording, self.sample_rate, stopper)?;
        let trials = Trials {
            recording: &self.recording,
            survey: &survey,
            candidates: &candidates,
            stopper,
        };
        let (mut found, mut heard) = (Vec::<Placed>::new(), Vec::<Heard>::new());
        let (mut untried, mut budget): (Vec<&Burst>, _) =
            (survey.bursts.iter().collect(), MOST_TRIALS);
        for _ in 0..MOST_ROUNDS {
            let known = found.len();
            try_bursts(&trials, &mut untried, &mut found, &mut budget)?;
            let is_decoded = decoded_by(&heard, &survey);
            let left: Vec<_> = survey.bursts.iter().filter(|burst| !is_decoded(burst)).collect();
            drop(is_decoded);
            if found.len() == known && (known == 0 || !left.is_empty()) {
                let some: Vec<_> = left
                    .iter()
                    .copied()
                    .step_by(left.len().div_ceil(BURSTS_A_TRIAL).max(1))
                    .collect();
                trials
                    .at_the_centre(&some)?
                    .into_iter()
                    .for_each(|place| add_new(&mut found, place, &candidates));
            }
            if found.len() == known {
                break;
            }
            heard.extend(self.receive(&candidates, &found, known, stopper)?);
            heard.sort_by_key(|heard| heard.start);
            let is_decoded = decoded_by(&heard, &survey);
            untried.retain(|burst| !is_decoded(burst));
        }
        if budget == 0 {
            phyflow_runtime::warn_once(&format!(
                "the bursts lie in over {MOST_TRIALS} places, and no PHY was tried on the weakest of those"
            ));
        }
        let is_decoded = decoded_by(&heard, &survey);
        let undecoded = survey.bursts.iter().filter(|burst| !is_decoded(burst)).cloned().collect();
        drop(is_decoded);
        Ok(result(&candidates, &found, heard, undecoded, survey.samples))
    }

    /// The frames of the receivers from number `first` on, in the whole recording.
    fn receive(
        &self,
        candidates: &[Candidate],
        found: &[Placed],
        first: usize,
        stopper: &Stopper,
    ) -> Result<Vec<Heard>, Error> {
        let mut receivers = Wideband::new(self.sample_rate).without_lookouts();
        found[first..]
            .iter()
            .try_for_each(|(index, offset)| receivers.add(&candidates[*index].phy, *offset))?;
        let (sender, heard) = mpsc::channel();
        let graph = receivers.graph(self.recording.source(), |index| {
            let (sender, (phy, offset)) = (sender.clone(), receivers.receivers()[index].clone());
            Graph::each::<Octets>(move |frame, psdu| {
                // Every frame is kept to the end, so its estimates and other vectors are not.
                let light = frame
                    .into_iter()
                    .flat_map(Frame::fields)
                    .filter(|(_, value)| !matches!(value, Value::Reals(_) | Value::Samples(_)));
                let light = light
                    .fold(Frame::default(), |light, (name, value)| light.with(name, value.clone()));
                sender.send(Heard::new(&light, psdu, first + index, &phy, offset)?).ok();
                Ok(())
            })
        })?;
        graph.start_with(stopper.clone())?.wait_for_batch()?;
        Ok(heard.try_iter().collect())
    }
}

fn add_new(found: &mut Vec<Placed>, (index, offset): Placed, candidates: &[Candidate]) {
    let is_known = |(other, at): &Placed| {
        *other == index && (at - offset).abs() <= candidates[index].width / 100.0
    };
    found.extend((!found.iter().any(is_known)).then_some((index, offset)));
}

/// Tries some of each group of like bursts, the strongest group first, and takes those off `untried`.
fn try_bursts(
    trials: &Trials,
    untried: &mut Vec<&Burst>,
    found: &mut Vec<Placed>,
    budget: &mut usize,
) -> Result<(), Error> {
    let (known, bin_hz) = (found.len(), trials.survey.bin_hz());
    let mut left = std::mem::take(untried);
    left.retain(|burst| trials.candidates.iter().any(|candidate| candidate.fits(burst, bin_hz)));
    // A long burst tells its centre and width better than a short one of the same level.
    let weight =
        |burst: &Burst| burst.snr_db.min(20.0) + 5.0 * (burst.span as f64 * burst.width_hz).log10();
    left.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    while let Some(&first) = left.first().filter(|_| *budget > 0) {
        let mut group: Vec<&Burst> =
            left.extract_if(.., |burst| first.is_like(burst, bin_hz)).collect();
        let may_hear = |(index, offset): &Placed| {
            let candidate = &trials.candidates[*index];
            candidate.fits(first, bin_hz)
                && (offset - first.offset_hz).abs() < candidate.width / 4.0
        };
        if !found[known..].iter().any(may_hear) {
            let (step, mut place) = (group.len().div_ceil(BURSTS_A_TRIAL), 0..);
            let picked: Vec<_> = group
                .extract_if(.., |_| place.next().is_some_and(|place| place % step == 0))
                .collect();
            *budget -= 1;
            trials
                .on_bursts(&picked)?
                .into_iter()
                .for_each(|place| add_new(found, place, trials.candidates));
        }
        untried.extend(group);
    }
    Ok(())
}

/// Tells whether frames in a burst's band fill half of its time. `heard` is in time order.
fn decoded_by<'a>(heard: &'a [Heard], survey: &'a Survey) -> impl Fn(&Burst) -> bool + 'a {
    let longest = heard.iter().map(|heard| heard.span).max().unwrap_or(0) + 2 * survey.row;
    move |burst| {
        let near = &heard[heard.partition_point(|heard| heard.start + longest < burst.sample)..];
        let near = near.iter().take_while(|heard| heard.start < burst.end() + survey.row);
        let in_band = near.filter(|heard| {
            let widths_away = (heard.centre - burst.offset_hz).abs() / heard.width;
            let is_side_lobe = widths_away < 2.0 && heard.power_db - burst.power_dbfs > 35.0;
            is_side_lobe
                || widths_away <= 0.6 && burst.width_hz <= 2.0 * heard.width + 4.0 * survey.bin_hz()
        });
        let shared = |heard: &Heard| {
            (heard.start + heard.span + survey.row)
                .min(burst.end())
                .saturating_sub(heard.start.saturating_sub(survey.row).max(burst.sample))
        };
        2 * in_band.map(shared).sum::<u64>() >= burst.span
    }
}

fn result(
    candidates: &[Candidate],
    found: &[Placed],
    heard: Vec<Heard>,
    undecoded: Vec<Burst>,
    samples: u64,
) -> ScanResult {
    let mut queue = Queue::default();
    heard.into_iter().for_each(|heard| queue.add(heard));
    let heard: Vec<_> = queue.take_before(u64::MAX).collect();
    let frames_of =
        |receiver: usize| heard.iter().filter(|heard| heard.receiver == receiver).count() as u64;
    let mut order: Vec<_> = (0..found.len()).filter(|receiver| frames_of(*receiver) > 0).collect();
    order.sort_by(|a, b| found[*a].1.total_cmp(&found[*b].1));
    let finding = |receiver: &usize| {
        let (Candidate { phy, settings, .. }, offset_hz) =
            (candidates[found[*receiver].0].clone(), found[*receiver].1);
        Finding { phy, settings, offset_hz, frames: frames_of(*receiver) }
    };
    let findings = order.iter().map(finding).collect();
    let renumbered = |heard: Heard| {
        let index = order.iter().position(|receiver| *receiver == heard.receiver).unwrap_or(0);
        (heard.frame.with("receiver_index", index), heard.psdu)
    };
    ScanResult { findings, frames: heard.into_iter().map(renumbered).collect(), undecoded, samples }
}
