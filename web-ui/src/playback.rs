//! How far a recording has played, and what its earlier passes counted.

use std::path::Path;
use std::time::SystemTime;

use phyflow_runtime::{BlockReport, Report};
use serde::Serialize;
use utoipa::ToSchema;

use crate::build::{Plan, Tuned};

/// Where the receiver is in a recording.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Progress {
    /// Received so far in this pass, of `total_seconds`.
    seconds: f64,
    /// Of the file, or of its time span.
    total_seconds: f64,
    /// From 1. With `repeat`, the counters run on from pass to pass.
    pass: u64,
    /// Whether the file has been written since this pass began, so that the frames are of its old content.
    is_outdated: bool,
}

/// The size and the time of change, which tell one content of a file from the next.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp(Option<(u64, SystemTime)>);

impl Stamp {
    pub fn of(path: &Path) -> Self {
        Self(path.metadata().ok().and_then(|file| Some((file.len(), file.modified().ok()?))))
    }
}

impl std::fmt::Display for Stamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (size, time) = self.0.unwrap_or((0, SystemTime::UNIX_EPOCH));
        let age = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        write!(f, "{size}-{}", age.as_nanos())
    }
}

/// The passes through a recording since the counters began.
#[derive(Clone)]
pub struct Playback {
    pub stamp: Stamp,
    samples: u64,
    ended: u64,
    /// The sums of those that have ended.
    earlier: Vec<BlockReport>,
}

impl Playback {
    pub fn of(tuned: &Tuned) -> Self {
        let end = tuned.file.samples().unwrap_or(0).min(tuned.span.end);
        let (stamp, samples) =
            (Stamp::of(tuned.file.data_path()), end.saturating_sub(tuned.span.start));
        Self { stamp, samples, ended: 0, earlier: Vec::new() }
    }

    /// Adds the earlier passes' counters to those of the present one.
    pub fn add_to(&self, report: &mut Report) {
        for (block, earlier) in report.blocks.iter_mut().zip(&self.earlier) {
            block.frames_in += earlier.frames_in;
            block.frames_out += earlier.frames_out;
            block.items_in += earlier.items_in;
            block.seconds += earlier.seconds;
            for (own, old) in
                [(&mut block.rejected, &earlier.rejected), (&mut block.events, &earlier.events)]
            {
                old.iter().for_each(|(name, count)| *own.entry(name).or_default() += count);
            }
        }
    }

    /// For the pass after the one that ended with `report`.
    pub fn next(&self, mut report: Report) -> Self {
        self.add_to(&mut report);
        Self { ended: self.ended + 1, earlier: report.blocks, ..*self }
    }

    /// `report` is of the present pass alone.
    pub fn progress(&self, plan: &Plan, report: &Report) -> Option<Progress> {
        let (tuned, blocks) = (plan.tuned.as_ref()?, &plan.outline.blocks);
        let source = blocks.iter().find(|block| block.input.is_none())?;
        let first = blocks.iter().find(|block| block.from.contains(&source.name))?;
        let items = report.block(&first.name)?.items_in;
        Some(Progress {
            seconds: items.min(self.samples) as f64 / tuned.rate,
            total_seconds: self.samples as f64 / tuned.rate,
            pass: self.ended + 1,
            is_outdated: Stamp::of(tuned.file.data_path()) != self.stamp,
        })
    }
}
