//! Finds out what a recording holds, given only its sample rate.

mod antennas;
mod boxes;
mod bursts;
mod candidate;
mod screening;
mod search;
mod spectrogram;
mod sweeps;
mod tile;
mod trials;

use std::sync::Arc;

use phyflow_blocks::Recording;
use phyflow_runtime::{Error, Frame, Registry, Settings, Stopper};

use self::antennas::Antennas;
pub use self::bursts::Burst;
use self::bursts::Survey;
use self::candidate::Candidate;
use self::search::Search;
pub use self::tile::Tile;
use self::trials::Trials;
use crate::Phy;
use crate::catalogue::PART_OF_WIFI;

type Progress = Arc<dyn Fn(&str, f64) + Send + Sync>;

/// A search of a recording for every PHY that it holds.
#[derive(Clone)]
pub struct Scan {
    registry: Registry,
    recording: Recording,
    sample_rate: f64,
    phys: Vec<String>,
    settings: Settings,
    progress: Progress,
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
    /// The one channel of the recording that it listens to, if there are several and it cannot take all.
    pub lane: Option<usize>,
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
    /// Receivers that read the headers of some of those bursts, though no FCS holds. Their `frames` are
    /// those bursts.
    pub suspects: Vec<Finding>,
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
        let is_phy = |name: &&str| !PART_OF_WIFI.contains(name) && Phy::is_named(registry, name);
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
            progress: Arc::new(|_, _| ()),
        })
    }

    /// Searches only this piece of its recording.
    pub(crate) fn of_excerpt(self, recording: Recording) -> Self {
        Self { recording, ..self }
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

    /// Tells `progress` what it is doing, and the share of that step which is done.
    #[must_use]
    pub fn with_progress(self, progress: impl Fn(&str, f64) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(progress), ..self }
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
        let antennas = Antennas::of(&self.recording)?;
        let survey = Survey::of_all(&antennas.each, self.sample_rate, stopper, &self.progress)?;
        let keeps_bad = self.settings.sets("rx.fcs.keep_bad");
        let trials = Trials {
            antennas: &antennas,
            survey: &survey,
            candidates: &candidates,
            stopper,
            keeps_bad,
        };
        Search::new(trials, &self.progress).run(&self.settings)
    }
}
