//! Runs a sweep's points in batches on all cores.
//!
//! A frame's fate depends on its number alone, and a point counts its frames in order up to the one
//! that ends it. So neither the size of the batches nor their timing changes the result.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use phyflow_runtime::{
    BlockReport, Error, Files, Registry, Report, Settings, Stopper, threads, warn_once,
};

use super::gauging::Gauging;
use super::inputs::Inputs;
use super::shared::foreign_keys;
use super::worker::{Batch, Outcome, Step, Worker};
use super::{Point, Sweep, SweepResult, is_overridden, link_flag, prefix_of};
use crate::link::gauges::Gauges;

/// Short enough that no core waits long for another, and that little is lost when it is interrupted.
const BATCH_TIME: Duration = Duration::from_millis(40);
const LARGEST_BATCH: u64 = 1 << 16;
/// Setting a link up, and showing the result so far, each take at most about one part in so many.
const OVERHEAD: u32 = 25;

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
    variant: usize,
    share: Share,
    frames: u64,
    /// The index up to which batches have been handed out.
    issued: u64,
    running: usize,
    batch: u64,
    /// Batches that came back before an earlier one, by their first index.
    early: BTreeMap<u64, Vec<Step>>,
    gauges: Option<Arc<Gauges>>,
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
            let place = prefix_of(&variant);
            blocks.into_iter().map(move |(_, warning)| format!("{place}{warning}"))
        })
    }
}

impl Job {
    /// The jobs with the least take their turn first.
    fn rank(&self, index: usize) -> (usize, u64, usize) {
        (self.running, self.issued, index)
    }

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
        Outcome { steps, setup, sending, .. }: Outcome,
        point: &mut Point,
        errors: Option<u64>,
    ) {
        let time = BATCH_TIME.max(OVERHEAD * setup);
        let fitting = steps.len() as f64 * time.div_duration_f64(sending).min(16.0);
        self.batch = (fitting as u64).clamp(1, LARGEST_BATCH);
        self.early.insert(first, steps);
        while let Some(steps) = self.early.remove(&point.steps()) {
            for step in steps {
                match step {
                    _ if point.done => break,
                    Step::Frame(score, readings) => {
                        point.count(self.share.id(point.sent), score);
                        self.gauges
                            .iter()
                            .for_each(|gauges| gauges.add(&readings, &mut point.metrics));
                    }
                    Step::Episode(played) => point.count_episode(played),
                }
                point.done = point.steps() >= self.frames
                    || errors.is_some_and(|errors| point.lost() >= errors);
            }
        }
        point.work_out_rates();
    }
}

/// A batch, with its job's place and its first index there.
type Order = (usize, u64, Batch);

/// Decides which point gets the next idle worker.
struct Turns<'a> {
    sweep: &'a Sweep,
    variants: Vec<Vec<String>>,
    jobs: Vec<Job>,
    ranks: BTreeSet<(usize, u64, usize)>,
    /// The graphs that have been searched for mistakes.
    checked: BTreeSet<usize>,
}

impl<'a> Turns<'a> {
    fn new(sweep: &'a Sweep, jobs: Vec<Job>) -> Result<Self, Error> {
        let ranks = jobs.iter().enumerate().map(|(index, job)| job.rank(index)).collect();
        Ok(Self { sweep, variants: sweep.variants()?, jobs, ranks, checked: BTreeSet::new() })
    }

    fn next_order(&mut self, points: &[Point]) -> Option<Order> {
        loop {
            let (.., index) = self.ranks.pop_first()?;
            let (sweep, job, point) = (self.sweep, &mut self.jobs[index], &points[index]);
            let Some(indices) = job.issue(point, sweep.errors) else { continue };
            self.ranks.insert(job.rank(index));
            // Points that differ only in the link's own keys have the same graph.
            let graph = if link_flag(&sweep.axis).is_some() { job.variant } else { index };
            let variant = &self.variants[job.variant];
            let is_new = self.checked.insert(graph);
            let is_first = sweep.axis == "length" && indices.start == 0;
            let batch = Batch {
                measured_as: (is_new || is_first).then(|| prefix_of(&point.variant)),
                assignments: sweep.assignments(variant, point.level, &point.left_out),
                ids: indices.clone().map(|index| job.share.id(index)).collect(),
                is_new,
                gauges: job.gauges.clone(),
            };
            return Some((index, indices.start, batch));
        }
    }

    /// Notes that a batch of this job has come back.
    fn give_back(&mut self, index: usize) -> &mut Job {
        let job = &mut self.jobs[index];
        self.ranks.remove(&job.rank(index));
        job.running -= 1;
        self.ranks.insert(job.rank(index));
        job
    }
}

/// What a run has to do with an earlier one.
pub(super) enum Start<'a> {
    Afresh,
    /// It goes on from there.
    From(Box<SweepResult>),
    /// It begins anew, and ends each point where that one was cut short.
    Like(&'a SweepResult),
}

/// A sweep whose every point has been loaded.
struct Prepared {
    jobs: Vec<Job>,
    points: Vec<Point>,
    /// Of the PHY's definition.
    text: String,
    warnings: BTreeSet<String>,
}

impl Sweep {
    /// Runs it to its end.
    pub fn run(&self, registry: &Registry) -> Result<SweepResult, Error> {
        self.run_with(registry, &Settings::new(), None, &Stopper::default(), |_| Ok(()))
    }

    /// Runs it with `base` before its own settings, going on from `earlier` if there is one. `watch`
    /// sees the result at the start, as it grows, and at the end. If `stopper` ends it, the result so
    /// far is returned.
    pub fn run_with(
        &self,
        registry: &Registry,
        base: &Settings,
        earlier: Option<SweepResult>,
        stopper: &Stopper,
        watch: impl FnMut(&SweepResult) -> Result<(), Error>,
    ) -> Result<SweepResult, Error> {
        let start = earlier
            .filter(|earlier| earlier.steps() > 0)
            .map(Box::new)
            .map_or(Start::Afresh, Start::From);
        self.run_from(registry, base, start, stopper, watch)
    }

    pub(super) fn run_from(
        &self,
        registry: &Registry,
        base: &Settings,
        start: Start,
        stopper: &Stopper,
        mut watch: impl FnMut(&SweepResult) -> Result<(), Error>,
    ) -> Result<SweepResult, Error> {
        let (prepared, read) = Files::read_by(|| self.prepare(registry, base, stopper));
        let Prepared { mut jobs, points, text, warnings } = prepared?;
        let mut inputs = Inputs::of(registry, &read, &self.phy, &text)?;
        let metrics = self.functions.iter().map(|own| (own.name.clone(), own.fingerprint.clone()));
        let programs = self.programs.iter().map(|own| (own.name.clone(), own.fingerprint.clone()));
        for (name, fingerprint) in metrics.chain(programs) {
            // A block's function may have the same name.
            inputs.functions.entry(name).or_default().push_str(&fingerprint);
        }
        let mut result = SweepResult::new(self, &text, inputs, points);
        match start {
            Start::Afresh => {}
            Start::From(earlier) => {
                let is_built_in = registry.definitions().any(|name| name == self.phy);
                result = result.resume(*earlier, is_built_in)?;
                jobs.iter_mut()
                    .zip(&result.points)
                    .for_each(|(job, point)| job.issued = point.steps());
            }
            Start::Like(kept) => {
                let all = jobs.iter_mut().zip(&mut result.points).zip(&kept.points);
                for ((job, point), kept) in all.filter(|(_, kept)| !kept.done) {
                    (job.frames, point.done) = (kept.sent, kept.sent == 0);
                }
            }
        }
        warnings.iter().for_each(|warning| warn_once(warning));
        result.warn(warnings);
        watch(&result)?;
        let _until_the_end = phyflow_blocks::script::KeptWorkers::default();
        let (sender, returns) = mpsc::channel();
        let (mut turns, mut unused) = (Turns::new(self, jobs)?, Unused::default());
        let (mut outcome, mut show_at, mut is_shown) = (Ok(()), Instant::now(), true);
        std::thread::scope(|scope| {
            let start = |number: usize| {
                let ((orders, batches), sender) = (mpsc::channel::<Order>(), sender.clone());
                scope.spawn(move || {
                    let mut worker = Worker::new(self, registry, base, stopper);
                    for (index, first, batch) in batches {
                        let outcome = catch_unwind(AssertUnwindSafe(|| worker.run(&batch)))
                            .unwrap_or_else(|_| Err(Error::new("a block's constructor panicked")));
                        sender.send((number, index, first, outcome, stopper.is_stopped())).ok();
                    }
                });
                orders
            };
            let workers: Vec<_> = (0..threads(None)).map(start).collect();
            let mut idle: Vec<_> = (0..workers.len()).collect();
            loop {
                while let Some(&worker) = idle.last().filter(|_| !stopper.is_stopped())
                    && let Some(order) = turns.next_order(&result.points)
                {
                    workers[worker].send(order).ok();
                    idle.pop();
                }
                let Some((worker, index, first, returned, was_stopped)) =
                    (idle.len() < workers.len()).then(|| returns.recv().ok()).flatten()
                else {
                    return;
                };
                idle.push(worker);
                let job = turns.give_back(index);
                let step = returned.and_then(|mut returned| {
                    if was_stopped {
                        return Ok(());
                    }
                    unused.note(&result.points[index].variant, &returned.report);
                    result.warn(std::mem::take(&mut returned.report.warnings));
                    job.take(first, returned, &mut result.points[index], self.errors);
                    let began = Instant::now();
                    is_shown = began >= show_at;
                    if is_shown {
                        watch(&result)?;
                        show_at = began + (OVERHEAD * began.elapsed()).min(Duration::from_secs(5));
                    }
                    Ok(())
                });
                if let (Err(error), Ok(())) = (step, &outcome) {
                    stopper.stop();
                    outcome = Err(error);
                }
            }
        });
        let unused: Vec<_> =
            unused.warnings().filter(|_| outcome.is_ok() && result.is_complete()).collect();
        let missing = result.missing_values();
        unused.iter().chain(&missing).for_each(|warning| warn_once(warning));
        // Another shard may have the values that this one lacks.
        let is_whole = result.is_complete() && self.shard.is_none_or(|(_, of)| of == 1);
        let unused: Vec<_> =
            unused.into_iter().chain(missing.into_iter().filter(|_| is_whole)).collect();
        if !is_shown || !unused.is_empty() {
            result.warn(unused);
            outcome = outcome.and(watch(&result));
        }
        outcome.map(|()| result)
    }

    fn prepare(
        &self,
        registry: &Registry,
        base: &Settings,
        stopper: &Stopper,
    ) -> Result<Prepared, Error> {
        self.check()?;
        let (mut jobs, mut points, mut warnings) = (Vec::new(), Vec::new(), BTreeSet::new());
        warnings.extend(
            self.set.iter().filter(|setting| is_overridden(setting, &self.axis)).map(|setting| {
                format!("`{setting}` has no effect, since `{}` is swept", self.axis)
            }),
        );
        let (number, of) = self.shard.unwrap_or((1, 1));
        let variants = self.variants()?;
        let (mut loaded, mut text, mut gauging) = (None, None, Gauging::default());
        for (place, variant) in variants.iter().enumerate() {
            let left_out =
                foreign_keys(registry, &variants, variant, &self.assignments(variant, 0.0, &[]));
            for (index, &level) in self.levels.iter().enumerate() {
                if stopper.is_stopped() && loaded.is_some() && link_flag(&self.axis).is_none() {
                    return Err(Error::new("the sweep was interrupted before its first frame"));
                }
                let assignments = self.assignments(variant, level, &left_out);
                if self.episodes.is_some() {
                    self.program_for(&assignments)?;
                }
                let link = self.link(registry, base, assignments, &mut loaded)?;
                text.get_or_insert_with(|| link.phy().definition().text().to_owned());
                // A mistake in any variant shows before the first frame, and before any file is written.
                let is_last = index + 1 == self.levels.len();
                if index == 0 || is_last && link_flag(&self.axis).is_none() {
                    link.graph()?.files().must_not_clash()?;
                } else if is_last {
                    link.channel()?.graph(None)?;
                }
                let prefix = prefix_of(&variant.join(" "));
                warnings
                    .extend(link.warnings()?.iter().map(|warning| format!("{prefix}{warning}")));
                let burst = if self.episodes.is_some() { 1 } else { link.frames_per_burst()? };
                let share = Share { burst, first: number - 1, of };
                let (frames, mut point) = (share.count_below(self.steps()), Point::default());
                let is_new = index == 0 || link_flag(&self.axis).is_none();
                let gauges = gauging.of(&link, &variant.join(" "), is_new, stopper)?;
                point.metrics = gauges.as_deref().map(Gauges::blanks).unwrap_or_default();
                point.episodes = self.episodes.map(|_| 0);
                (point.variant, point.level, point.snr_db) =
                    (variant.join(" "), level, link.noise_level()?);
                (point.bits_per_frame, point.done) = (link.judge()?.bits(), frames == 0);
                point.left_out.clone_from(&left_out);
                point.work_out_rates();
                points.push(point);
                jobs.push(Job {
                    variant: place,
                    share,
                    frames,
                    issued: 0,
                    running: 0,
                    batch: if self.episodes.is_some() { 1 } else { 16 },
                    early: BTreeMap::new(),
                    gauges,
                });
            }
        }
        warnings.extend(gauging.warnings()?);
        Ok(Prepared { jobs, points, text: text.unwrap_or_default(), warnings })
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
