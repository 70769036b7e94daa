//! The panel's sweeps, running and kept.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};

use phyflow_flowgraphs::{Chart, Point, Summary, Sweep, SweepResult, parse_levels};
use phyflow_runtime::{Error, Registry, Stopper};
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedSemaphorePermit;
use utoipa::ToSchema;

use super::Desk;
use super::kept::{Note, Shelf};
use super::naming::substance;
use crate::build::Workshop;
use crate::lock;
use crate::model::{Problem, Setup, Source};
use crate::wording::in_panel_terms;

/// A new server lists so many of the newest. The others stay on disk.
const MOST_LOADED: usize = 200;
const MOST_POINTS: usize = 1000;

/// A sweep of the running definition. The settings of a simulation, or of the simulated radio, hold
/// for all but the swept key.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SweepRequest {
    /// `snr_db` if left out; also `ebn0_db`, `ppm`, `length` or a key of `--set`.
    axis: Option<String>,
    /// `FROM:STEP:TO`, or a list with commas.
    levels: String,
    /// Each `KEY=A,B`, such as `rx.decoder.type=viterbi,viterbi_hard`.
    #[serde(default)]
    vary: Vec<String>,
    /// Each `KEY=VALUE`, as `--set` takes it. A block's parameter goes to the variants that have it.
    #[serde(default)]
    set: Vec<String>,
    /// What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`.
    #[serde(default)]
    metrics: Vec<String>,
    /// A point ends after this many frames.
    frames: u64,
    /// It ends sooner once this many are lost.
    errors: Option<u64>,
    #[serde(default)]
    seed: u64,
}

/// A sweep as far as it has come.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct SweepState {
    pub id: u64,
    /// Rises whenever the rest changes.
    pub revision: u64,
    pub running: bool,
    pub failure: Option<Problem>,
    pub axis: String,
    /// What a plot calls the axis.
    pub axis_label: String,
    /// The PHY and all that was set.
    pub title: String,
    /// Its description.
    pub job: Sweep,
    /// What gives the same counts in the server's folder, whatever is edited later.
    pub command: String,
    /// Where its result is kept, from the server's folder; null if it could not be.
    pub file: Option<String>,
    /// What has changed since it began; null if it is of the definition and the source as they are.
    pub old: Option<String>,
    /// Those with no frame `sent` are yet to begin.
    pub points: Vec<Point>,
    /// One for each variant.
    pub summaries: Vec<Summary>,
    /// The names of its metrics, in order.
    pub metrics: Vec<String>,
    /// What can be drawn: the error rates, each metric, and any CCDF and ROC.
    pub charts: Vec<Chart>,
    /// Mistakes that may make the counts mean something else.
    pub warnings: Vec<String>,
}

pub struct Job {
    pub state: SweepState,
    pub result: Option<SweepResult>,
    pub stopper: Stopper,
    note: Note,
    /// The id of the latest open definition that had its text.
    document: String,
    /// Why it is not on disk.
    unkept: Option<String>,
}

/// What sweeps are compared with, to tell whether they are old.
struct Present<'a> {
    registry: &'a Registry,
    document: &'a str,
    substance: String,
    conditions: Vec<String>,
}

impl<'a> Present<'a> {
    fn of(registry: &'a Registry, Setup { text, source, document, .. }: &'a Setup) -> Self {
        let conditions = Source::simulated(source).map(|simulation| simulation.assignments());
        Self {
            registry,
            document: &document.id,
            substance: substance(text).map_or_else(|| text.clone(), |table| table.to_string()),
            conditions: conditions.unwrap_or_default(),
        }
    }
}

impl Job {
    fn new(id: u64, note: Note, stopper: Stopper, unkept: Option<String>) -> Self {
        let file = unkept.is_none().then(|| Shelf::name_of(id));
        let state = SweepState { id, file, ..SweepState::default() };
        Self { state, result: None, stopper, note, document: String::new(), unkept }
    }

    fn show(&mut self, result: &SweepResult) {
        let state = &mut self.state;
        (state.points, state.summaries) = (result.points.clone(), result.summaries());
        (state.metrics, state.charts) =
            (result.metric_names().into_iter().map(String::from).collect(), result.charts());
        state.warnings =
            result.warnings.iter().chain(&self.unkept).map(|text| in_panel_terms(text)).collect();
        (state.axis, state.axis_label) =
            (result.sweep.axis.clone(), result.sweep.axis_label().into());
        (state.title, state.job) = (result.title(), result.sweep.clone());
        // A file may be edited later, unsaved text is in none, and a command is never cut short.
        let is_plain = result.rests_on_nothing_else() && (state.running || result.is_complete());
        state.command =
            match state.file.as_ref().filter(|_| !is_plain && result.sweep.episodes.is_none()) {
                Some(file) => format!("phyflow rerun {file}"),
                None => result.sweep.command(),
            };
        (state.revision, self.result) = (state.revision + 1, Some(result.clone()));
    }

    /// Its plan on the definition that was open, under these settings of the left column.
    fn plan_under(&self, conditions: &[String]) -> Sweep {
        let mut plan = self.state.job.clone();
        (plan.phy, plan.set) = (self.note.name.clone(), self.note.set.clone());
        plan.set_first(conditions);
        plan
    }

    fn review(&mut self, now: &Present) {
        let old = if self.note.name.is_empty() {
            Some("it was not made of the definition that is open".into())
        } else if self.note.substance != now.substance {
            Some("the definition has changed, or another is open".into())
        } else {
            self.document = now.document.into();
            let edited = self.result.as_ref().and_then(|result| result.edited_file(now.registry));
            let is_same =
                self.plan_under(&self.note.conditions) == self.plan_under(&now.conditions);
            edited
                .map(|name| format!("{name} has changed"))
                .or_else(|| (!is_same).then(|| "the settings of the source have changed".into()))
        };
        if old != self.state.old {
            (self.state.old, self.state.revision) = (old, self.state.revision + 1);
        }
    }

    /// For following one of its frames through the definition as it is now, which has the id that comes
    /// with it. Parameters that were changed in the panel are in that text.
    pub fn to_follow(&self) -> Option<(SweepResult, String)> {
        let mut result = self.result.clone()?;
        result.sweep = self.plan_under(&self.note.conditions);
        Some((result, self.document.clone()))
    }
}

pub struct Sweeps {
    shelf: Shelf,
    jobs: Mutex<BTreeMap<u64, Arc<Mutex<Job>>>>,
}

fn lost(cause: &Error) -> String {
    format!("it is lost when the server ends: {}", cause.message())
}

impl SweepRequest {
    fn plan(self, desk: &Desk, conditions: &[String]) -> Result<Sweep, Error> {
        let axis = self.axis.as_deref().unwrap_or("snr_db").trim();
        let mut sweep = Sweep::new(&desk.naming.phy, axis, parse_levels(&self.levels)?);
        (sweep.set, sweep.vary, sweep.seed) = (self.set, self.vary, self.seed);
        (sweep.frames, sweep.errors, sweep.frame_limit) =
            (self.frames, self.errors, desk.frame_limit);
        sweep.metrics = self.metrics;
        sweep.set_first(&[&desk.naming.set, conditions].concat());
        let variants = sweep.vary.iter().map(|vary| vary.split(',').count());
        if variants.fold(sweep.levels.len(), usize::saturating_mul) > MOST_POINTS {
            let error = format!("a sweep in the panel has at most {MOST_POINTS} points");
            return Err(Error::usage(error).help("use `phyflow sweep`"));
        }
        Ok(sweep)
    }
}

impl Sweeps {
    /// With those that earlier servers have kept in the folder.
    pub fn new(workshop: &Workshop, open: &Setup) -> Self {
        let shelf = Shelf::within(&workshop.registry, &workshop.root);
        let load = |id: u64| {
            let (result, note) = shelf.read(id).ok()?;
            let mut job = Job::new(id, note, Stopper::default(), None);
            job.show(&result);
            Some((id, Arc::new(Mutex::new(job))))
        };
        let jobs = shelf.ids().into_iter().rev().filter_map(load).take(MOST_LOADED).collect();
        let sweeps = Self { jobs: Mutex::new(jobs), shelf };
        sweeps.review(&workshop.registry, open);
        sweeps
    }

    /// Those that have begun, the oldest first.
    pub fn all(&self) -> Vec<Arc<Mutex<Job>>> {
        lock(&self.jobs).values().filter(|job| lock(job).result.is_some()).cloned().collect()
    }

    pub fn get(&self, id: u64) -> Option<Arc<Mutex<Job>>> {
        lock(&self.jobs).get(&id).cloned()
    }

    /// Stops them all, and gives them a moment to save what they have counted.
    pub fn stop_all(&self) {
        self.all().iter().for_each(|job| lock(job).stopper.interrupt());
        let is_any_running = |_: &u32| self.all().iter().any(|job| lock(job).state.running);
        (0..15).take_while(is_any_running).for_each(|_| std::thread::sleep(crate::TICK / 4));
    }

    /// Marks those that are not of `open` as it is now.
    pub fn review(&self, registry: &Registry, open: &Setup) {
        let all = self.all();
        if !all.is_empty() {
            let now = Present::of(registry, open);
            all.iter().for_each(|job| lock(job).review(&now));
        }
    }

    pub fn delete(&self, state: &SweepState) -> Result<(), Error> {
        if state.running {
            return Err(Error::usage("the sweep is still running").help("stop it first"));
        }
        state.file.iter().try_for_each(|_| self.shelf.remove(state.id))?;
        lock(&self.jobs).remove(&state.id);
        Ok(())
    }

    /// Lists a new one. With its number comes the path of its result, if that can be kept.
    fn enter(&self, note: Note, stopper: Stopper) -> (u64, Option<PathBuf>, Arc<Mutex<Job>>) {
        let mut jobs = lock(&self.jobs);
        let next = jobs.last_key_value().map_or(1, |(last, _)| last + 1);
        let (id, path, unkept) = match self.shelf.reserve(next, &note) {
            Ok((id, path)) => (id, Some(path), None),
            Err(error) => (next, None, Some(lost(&error))),
        };
        let job = Job::new(id, note, stopper, unkept);
        (id, path, jobs.entry(id).or_insert(Arc::new(Mutex::new(job))).clone())
    }

    /// Takes in a result that was counted elsewhere.
    pub fn add(&self, result: &SweepResult) -> Arc<Mutex<Job>> {
        let (_, path, shared) = self.enter(Note::default(), Stopper::default());
        let mut job = lock(&shared);
        if let Some(error) = path.and_then(|path| result.save(&path).err()) {
            (job.unkept, job.state.file) = (Some(lost(&error)), None);
        }
        job.show(result);
        drop(job);
        shared
    }

    /// Returns once the sweep has been checked.
    pub fn start(
        &self,
        desk: Desk,
        request: SweepRequest,
        turn: OwnedSemaphorePermit,
    ) -> Result<Arc<Mutex<Job>>, Error> {
        let Present { substance, conditions, .. } =
            Present::of(&desk.context.registry, &desk.setup);
        let note = Note::new(&desk.setup.name, substance, conditions, request.set.clone());
        let sweep = request.plan(&desk, &note.conditions)?;
        let (id, path, job) = self.enter(note, desk.context.stopper.clone());
        {
            let mut job = lock(&job);
            (job.state.running, job.document) = (true, desk.setup.document.id.clone());
        }
        let ((checked, verdict), shared, is_on_disk) =
            (mpsc::sync_channel(1), job.clone(), path.is_some());
        std::thread::spawn(move || {
            let outcome = sweep.run_kept(&desk.context, path.as_deref(), |result| {
                lock(&shared).show(result);
                checked.try_send(Ok(())).ok();
                Ok(())
            });
            drop(turn);
            let mut job = lock(&shared);
            (job.state.running, job.state.failure) =
                (false, outcome.as_ref().err().map(Into::into));
            job.result.clone().iter().for_each(|result| job.show(result));
            drop(job);
            checked.try_send(outcome.map(drop)).ok();
        });
        let begun = verdict.recv().unwrap_or_else(|_| Err(Error::new("the sweep could not start")));
        if begun.is_err() {
            is_on_disk.then(|| self.shelf.give_back(id));
            lock(&self.jobs).remove(&id);
        }
        begun.map(|()| job)
    }
}
