//! Looking into a recording, whether or not the open PHY can receive it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use phyflow_flowgraphs::Tile;
use phyflow_flowgraphs::job::{Found, News, ScanJob};
use phyflow_runtime::{Error, Registry, Stopper};
use serde::Serialize;
use utoipa::ToSchema;

use crate::build::Workshop;
use crate::jobs::{CaptureFile, Piped, stem_of};
use crate::lock;
use crate::model::Recording;
use crate::wording::in_panel_terms;

const COLUMNS: u64 = 256;
const HIGHEST_LEVEL: u32 = 40;
const MOST_BOXES: usize = 10_000;
const MOST_CAPTURES: usize = 4;

#[derive(Serialize, ToSchema)]
pub struct Overview {
    samples: u64,
    /// In Hz: the one given, or else the file's own; null if neither is known.
    sample_rate: Option<f64>,
    /// Of its centre, in Hz, if the file tells.
    frequency: Option<f64>,
    /// The columns of a whole tile, and the bins of each.
    columns: u64,
    bins: usize,
    /// Changes whenever the file is written.
    version: String,
}

/// A frame or a burst, in time and frequency.
#[derive(Serialize, ToSchema)]
struct Spot {
    sample: u64,
    span: u64,
    offset_hz: f64,
    width_hz: f64,
    /// The place among the findings of the receiver that decoded it; null if none did.
    finding: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub struct Scanned {
    /// For `scan/{id}/frames`.
    id: u64,
    /// What gives the same.
    command: String,
    /// What of the recording was not searched.
    notes: Vec<String>,
    findings: Vec<Found>,
    /// Receivers that read the headers of some bursts, though no FCS holds.
    suspects: Vec<Found>,
    /// How many bursts no receiver decoded.
    undecoded: usize,
    /// At most 10000 frames, and as many bursts.
    spots: Vec<Spot>,
}

/// A scan that is running.
#[derive(Clone, Serialize, ToSchema)]
pub struct Scanning {
    path: String,
    /// What it is doing.
    step: String,
    /// Of that step, from 0 to 1.
    share: f64,
}

/// What tells one reading of a file from another: the settings, and its size and time of change.
type Version = (Recording, Option<(u64, SystemTime)>);

#[derive(Default)]
pub struct Explorer {
    /// It is kept open, since some kinds are read through on opening.
    latest: Mutex<Option<(Version, phyflow_blocks::Recording)>>,
    scans_begun: AtomicU64,
    scans: Arc<Mutex<BTreeMap<u64, Scanning>>>,
    captures: Mutex<BTreeMap<u64, CaptureFile>>,
}

impl Explorer {
    fn open(
        &self,
        registry: &Registry,
        given: &Recording,
    ) -> Result<phyflow_blocks::Recording, Error> {
        let file = registry.resolve(&given.path)?.metadata().ok();
        let version =
            (given.clone(), file.and_then(|file| Some((file.len(), file.modified().ok()?))));
        let mut latest = lock(&self.latest);
        match &*latest {
            Some((known, file)) if *known == version => Ok(file.clone()),
            _ => Ok(latest.insert((version, given.open(registry)?)).1.clone()),
        }
    }

    pub fn overview(&self, registry: &Registry, given: &Recording) -> Result<Overview, Error> {
        let file = self.open(registry, given)?;
        Ok(Overview {
            samples: file.samples()?,
            sample_rate: given.sample_rate.or(file.sample_rate()),
            frequency: file.frequency(),
            columns: COLUMNS,
            bins: Tile::BINS,
            version: crate::playback::Stamp::of(file.data_path()).to_string(),
        })
    }

    /// As the route of tiles describes it.
    pub fn tile(
        &self,
        registry: &Registry,
        given: &Recording,
        (level, index): (u32, u64),
        is_thorough: bool,
        stopper: &Stopper,
    ) -> Result<Vec<u8>, Error> {
        if level > HIGHEST_LEVEL {
            return Err(Error::usage(format!("the levels of tiles go from 0 to {HIGHEST_LEVEL}")));
        }
        let first = index.saturating_mul(COLUMNS);
        let columns = first..first.saturating_add(COLUMNS);
        let tile =
            Tile::of(&self.open(registry, given)?, 1 << level, columns, is_thorough, stopper)?;
        let mut bytes = i16::from(tile.is_complete).to_le_bytes().to_vec();
        for decibels in [tile.power_db, tile.levels_db].concat() {
            bytes.extend_from_slice(&((100.0 * decibels) as i16).to_le_bytes());
        }
        Ok(bytes)
    }

    pub fn scans(&self) -> Vec<Scanning> {
        lock(&self.scans).values().cloned().collect()
    }

    pub fn capture(&self, scan: u64) -> Option<CaptureFile> {
        lock(&self.captures).get(&scan).cloned()
    }

    pub fn scan(
        &self,
        workshop: &Workshop,
        given: &Recording,
        stopper: Stopper,
    ) -> Result<Scanned, Error> {
        if given.sample_rate.or(self.open(&workshop.registry, given)?.sample_rate()).is_none() {
            return Err(Error::usage(
                "a scan needs the sample rate, and the file does not tell it",
            )
            .help("set the sample rate"));
        }
        let job = ScanJob {
            input: given.input(),
            sample_rate: given.sample_rate,
            frame_limit: workshop.frame_limit(),
            ..ScanJob::default()
        };
        let id = self.scans_begun.fetch_add(1, Ordering::Relaxed) + 1;
        let (scans, path, piped) = (self.scans.clone(), given.path.clone(), Piped::default());
        let context = workshop.lend(stopper).telling(move |news| {
            if let News::Progress(step, share) = news {
                lock(&scans).insert(id, Scanning { path: path.clone(), step: step.into(), share });
            }
        });
        let scanned =
            ScanJob { pcap: Some("-".into()), ..job.clone() }.run(&context, piped.clone());
        lock(&self.scans).remove(&id);
        let phyflow_flowgraphs::job::Scanned { findings, suspects, notes, result, .. } = scanned?;
        if !findings.is_empty() {
            let mut captures = lock(&self.captures);
            captures.insert(id, piped.into_file(&format!("{}-scan", stem_of(&given.path))));
            if captures.len() > MOST_CAPTURES {
                captures.pop_first();
            }
        }
        let widths = result.findings.iter().map(|finding| finding.phy.occupied_bandwidth());
        let widths = widths.collect::<Result<Vec<_>, _>>()?;
        let frames = result.frames.iter().filter_map(|(frame, _)| {
            let index: usize = frame.get("receiver_index")?;
            Some(Spot {
                sample: frame.get("sample")?,
                span: frame.get("span")?,
                offset_hz: result.findings.get(index)?.offset_hz,
                width_hz: widths[index],
                finding: Some(index),
            })
        });
        let bursts = result.undecoded.iter().map(|burst| Spot {
            sample: burst.sample,
            span: burst.span,
            offset_hz: burst.offset_hz,
            width_hz: burst.width_hz,
            finding: None,
        });
        Ok(Scanned {
            id,
            command: job.command(),
            notes: notes.iter().map(|note| in_panel_terms(note)).collect(),
            findings,
            suspects,
            undecoded: result.undecoded.len(),
            spots: frames.take(MOST_BOXES).chain(bursts.take(MOST_BOXES)).collect(),
        })
    }
}
