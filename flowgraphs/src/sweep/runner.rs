//! Runs a sweep's points in batches on all cores.
//!
//! A frame's fate depends on its number alone, and a point counts its frames in order up to the one
//! that ends it. So neither the size of the batches nor their timing changes the result.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use phyflow_runtime::{
    BlockReport, Error, Registry, Report, Settings, Stopper, threads, warn_once,
};

use super::shared::foreign_keys;
use super::{Point, Sweep, SweepResult};
use crate::Link;
use crate::link::must_have_sent;
use crate::score::Score;

/// Long enough to pay for building a graph, and short enough to lose little when interrupted.
const BATCH_TIME: Duration = Duration::from_millis(1400);
const LARGEST_BATCH: u64 = 1 << 16;

/// The frames that fall to one shard: every `of`-th burst. An index counts only those.
#[derive(Clone, Copy)]
struct Share {
    burst: u64,
    first: u64,
    of: u64,
}

impl Share {
    fn id(self, index: u64) -> u64 {
        (index / self.burst * self.of + self.first) * self.burst + index % self.burst
    }

    fn count_below(self, frames: u64) -> u64 {
        let round = self.burst * self.of;
        frames / round * self.burst
            + (frames % round).saturating_sub(self.first * self.burst).min(self.burst)
    }
}

/// One point's work.
struct Job {
    link: Link,
    share: Share,
    frames: u64,
    /// The index up to which batches have been handed out.
    issued: u64,
    running: usize,
    batch: u64,
    /// Batches that came back before an earlier one, by their first index.
    early: BTreeMap<u64, Vec<Score>>,
}

fn run_batch(
    link: &Link,
    share: Share,
    indices: Range<u64>,
    stopper: &Stopper,
) -> Result<(Vec<Score>, Report), Error> {
    let (sender, arrivals) = mpsc::channel();
    let ids: Vec<u64> = indices.map(|index| share.id(index)).collect();
    let running = link.send(ids.clone().into_iter(), stopper.clone(), Ok, move |id, score| {
        sender.send((id, score)).unwrap_or_default()
    })?;
    let report = running.wait_for_batch()?;
    must_have_sent(&report)?;
    let mut scores: Vec<Option<Score>> = vec![None; ids.len()];
    for (id, score) in arrivals.try_iter() {
        if let Ok(index) = ids.binary_search(&id) {
            scores[index] = Some(scores[index].map_or(score, |earlier| earlier.or_better(score)));
        }
    }
    Ok((scores.into_iter().map(Option::unwrap_or_default).collect(), report))
}

/// For each variant, the blocks that the user set or swapped and that no batch has used so far.
#[derive(Default)]
struct Unused(BTreeMap<String, Vec<(String, String)>>);

impl Unused {
    fn note(&mut self, variant: &str, report: &Report) {
        let unused = |block: &BlockReport| Some((block.name.clone(), block.unused.clone()?));
        let known = self
            .0
            .entry(variant.into())
            .or_insert_with(|| report.blocks.iter().filter_map(unused).collect());
        known.retain(|(name, _)| report.block(name).is_some_and(|block| block.unused.is_some()));
    }

    fn warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().flat_map(|(variant, blocks)| {
            let place = if variant.is_empty() { variant } else { format!("with {variant}, ") };
            blocks.into_iter().map(move |(_, warning)| format!("{place}{warning}"))
        })
    }
}

impl Job {
    /// The next batch, unless those under way should be enough.
    fn issue(&mut self, point: &Point, errors: Option<u64>) -> Option<Range<u64>> {
        let likely_end = errors.map_or(f64::MAX, |errors| {
            1.1 * errors as f64 * (point.sent + 1) as f64 / (point.lost() + 1) as f64
        }) as u64;
        if point.done || self.issued >= self.frames || self.running > 0 && self.issued >= likely_end
        {
            return None;
        }
        let size = self.batch.min(likely_end.saturating_sub(self.issued).max(8));
        let end = (self.issued + size).next_multiple_of(self.share.burst).min(self.frames);
        self.running += 1;
        Some(std::mem::replace(&mut self.issued, end)..end)
    }

    fn take(
        &mut self,
        first: u64,
        scores: Vec<Score>,
        took: Duration,
        point: &mut Point,
        errors: Option<u64>,
    ) {
        let fitting = scores.len() as f64 * BATCH_TIME.div_duration_f64(took).min(8.0);
        self.batch = (fitting as u64).clamp(1, LARGEST_BATCH);
        self.early.insert(first, scores);
        while let Some(scores) = self.early.remove(&point.sent) {
            for score in scores {
                if !point.done {
                    point.count(self.share.id(point.sent), score);
                    point.done = point.sent >= self.frames
                        || errors.is_some_and(|errors| point.lost() >= errors);
                }
            }
        }
        point.work_out_rates();
    }
}

impl Sweep {
    /// Runs it to its end.
    pub fn run(&self, registry: &Registry) -> Result<SweepResult, Error> {
        self.run_with(registry, &Settings::new(), None, &Stopper::default(), |_| Ok(()))
    }

    /// Runs it with `base` before its own settings, going on from `earlier` if there is one. `watch`
    /// sees the result at the start and whenever it has grown. If `stopper` ends it, the result so
    /// far is returned.
    pub fn run_with(
        &self,
        registry: &Registry,
        base: &Settings,
        earlier: Option<SweepResult>,
        stopper: &Stopper,
        mut watch: impl FnMut(&SweepResult) -> Result<(), Error>,
    ) -> Result<SweepResult, Error> {
        let (mut jobs, mut result) = self.prepare(registry, base, earlier)?;
        watch(&result)?;
        let _until_the_end = phyflow_blocks::script::KeptWorkers::default();
        let (sender, returns) = mpsc::channel();
        let (mut running, mut outcome, mut unused) = (0, Ok(()), Unused::default());
        loop {
            while running < threads(None) && !stopper.is_stopped() {
                let mut order: Vec<usize> =
                    (0..jobs.len()).filter(|&index| !result.points[index].done).collect();
                order.sort_by_key(|&index| (jobs[index].running, jobs[index].issued));
                let issue = |index: usize| {
                    Some((index, jobs[index].issue(&result.points[index], self.errors)?))
                };
                let Some((index, batch)) = order.into_iter().find_map(issue) else { break };
                let (link, share, stopper, sender) =
                    (jobs[index].link.clone(), jobs[index].share, stopper.clone(), sender.clone());
                jobs[index].link.has_run = true;
                std::thread::spawn(move || {
                    let began = Instant::now();
                    let run = std::panic::AssertUnwindSafe(|| {
                        run_batch(&link, share, batch.clone(), &stopper)
                    });
                    let scores = std::panic::catch_unwind(run)
                        .unwrap_or_else(|_| Err(Error::new("a block's constructor panicked")));
                    sender
                        .send((index, batch.start, scores, began.elapsed(), stopper.is_stopped()))
                        .ok();
                });
                running += 1;
            }
            let Some((index, first, scores, took, was_stopped)) =
                (running > 0).then(|| returns.recv().ok()).flatten()
            else {
                outcome?;
                let unused: Vec<_> = unused.warnings().filter(|_| result.is_complete()).collect();
                if !unused.is_empty() {
                    unused.iter().for_each(|warning| warn_once(warning));
                    result.warn(unused);
                    watch(&result)?;
                }
                return Ok(result);
            };
            (running, jobs[index].running) = (running - 1, jobs[index].running - 1);
            let step = scores.and_then(|(scores, report)| {
                if was_stopped {
                    return Ok(());
                }
                unused.note(&result.points[index].variant, &report);
                result.warn(report.warnings);
                jobs[index].take(first, scores, took, &mut result.points[index], self.errors);
                watch(&result)
            });
            outcome = outcome.and(step.inspect_err(|_| stopper.stop()));
        }
    }

    fn prepare(
        &self,
        registry: &Registry,
        base: &Settings,
        earlier: Option<SweepResult>,
    ) -> Result<(Vec<Job>, SweepResult), Error> {
        self.check()?;
        let (mut jobs, mut points) = (Vec::new(), Vec::new());
        let (number, of) = self.shard.unwrap_or((1, 1));
        let variants = self.variants()?;
        for variant in &variants {
            let left_out =
                foreign_keys(registry, &variants, variant, &self.assignments(variant, 0.0, &[]));
            for (index, &level) in self.levels.iter().enumerate() {
                let link =
                    self.link(registry, base, self.assignments(variant, level, &left_out))?;
                // A mistake in any variant shows before the first frame, and before any file is written.
                if index == 0 || index + 1 == self.levels.len() {
                    link.graph()?;
                }
                let share = Share { burst: link.frames_per_burst()?, first: number - 1, of };
                let (frames, mut point) = (share.count_below(self.frames), Point::default());
                (point.variant, point.level, point.snr_db) =
                    (variant.join(" "), level, link.noise_level());
                (point.bits_per_frame, point.done) = (link.judge()?.bits(), frames == 0);
                point.left_out.clone_from(&left_out);
                point.work_out_rates();
                points.push(point);
                jobs.push(Job {
                    link,
                    share,
                    frames,
                    issued: 0,
                    running: 0,
                    batch: 16,
                    early: BTreeMap::new(),
                });
            }
        }
        let mut result = SweepResult::new(self, jobs[0].link.phy().definition().text(), points);
        if let Some(earlier) =
            earlier.filter(|earlier| earlier.points.iter().any(|point| point.sent > 0))
        {
            result = result.resume(earlier, registry.definitions().any(|name| name == self.phy))?;
            jobs.iter_mut().zip(&result.points).for_each(|(job, point)| job.issued = point.sent);
        }
        Ok((jobs, result))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shards_have_every_frame_once_and_keep_aggregates_whole() {
        for (burst, of, frames) in [(1, 1, 7), (1, 3, 10), (4, 3, 41), (5, 4, 3)] {
            let shares = (0..of).map(|first| Share { burst, first, of });
            let mut ids: Vec<_> = shares
                .flat_map(|share| {
                    (0..share.count_below(frames)).map(move |index| (share.id(index), share.first))
                })
                .collect();
            ids.sort_unstable();
            assert_eq!(ids, (0..frames).map(|id| (id, id / burst % of)).collect::<Vec<_>>());
        }
    }
}
