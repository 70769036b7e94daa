//! One core's share of a sweep: links that stay running from batch to batch, and from point to point.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow_runtime::{
    Error, Frame, PortType, Registry, Report, Settings, Stopper, hearing_warnings,
};

use super::episodes::Played;
use super::{Loaded, Sweep, link_flag};
use crate::Link;
use crate::link::gauges::{Bench, Gauges, Readings};
use crate::link::must_have_sent;
use crate::link::rounds::Rounds;
use crate::link::score::{Judge, Score};
use crate::locking::lock;

/// The graphs that one worker keeps, for variants that take turns.
const MOST_KEPT: usize = 4;

/// The frames of a point that are sent in one go, or its episodes.
pub(super) struct Batch {
    pub assignments: Vec<String>,
    pub ids: Vec<u64>,
    /// Whether its graph is still to be searched for mistakes, which is slow.
    pub is_new: bool,
    /// If its bursts are to be measured, what a warning of them begins with.
    pub measured_as: Option<String>,
    pub gauges: Option<Arc<Gauges>>,
}

/// What a point counts in order.
pub(super) enum Step {
    Frame(Score, Readings),
    Episode(Played),
}

pub(super) struct Outcome {
    pub steps: Vec<Step>,
    pub report: Report,
    /// The time for setting the link up, and then for the frames.
    pub setup: Duration,
    pub sending: Duration,
}

/// What has come out so far of the frames with these numbers.
struct Marking {
    judge: Judge,
    ids: Vec<u64>,
    scores: Vec<Option<Score>>,
}

struct RunningLink {
    /// Of the point that it is set to.
    assignments: Vec<String>,
    loaded: Loaded,
    rounds: Rounds,
    /// The transmitter's last block.
    antenna: String,
    marking: Arc<Mutex<Marking>>,
    bench: Option<Bench>,
}

impl RunningLink {
    fn start(link: &Link, loaded: Loaded, batch: &Batch, stopper: &Stopper) -> Result<Self, Error> {
        let marking = Arc::new(Mutex::new(Marking {
            judge: link.judge()?,
            ids: Vec::new(),
            scores: Vec::new(),
        }));
        let shared = marking.clone();
        let take = move |frame: &Frame, psdu: &[u8]| {
            let Marking { judge, ids, scores } = &mut *lock(&shared);
            let (id, score) = judge.score(frame, psdu);
            if let Ok(index) = ids.binary_search(&id) {
                scores[index] =
                    Some(scores[index].map_or(score, |earlier| earlier.or_better(score)));
            }
        };
        let transmitter = link.phy().transmitter()?;
        let antenna = transmitter.last_block().unwrap_or_default().to_owned();
        let (mut graph, mut bench) =
            (link.graph_of(transmitter, link.channel()?.graph(None)?)?, None);
        if let Some(gauges) = &batch.gauges {
            let (own, tapped) = Bench::new(gauges.clone(), link, graph, stopper)?;
            (graph, bench) = (tapped, Some(own));
        }
        let build = |source| Ok(link.between(source, graph, take)?.in_long_runs(true));
        let rounds = Rounds::start(PortType::Octets, (stopper, batch.is_new), build)?;
        Ok(Self { assignments: batch.assignments.clone(), loaded, rounds, antenna, marking, bench })
    }

    /// Whether a point differs from its own only in the link's own keys, which leave the PHY as it is.
    fn suits(&self, Batch { assignments, gauges, .. }: &Batch) -> bool {
        let is_links =
            |assignment: &str| assignment.split('=').next().and_then(link_flag).is_some();
        self.assignments.len() == assignments.len()
            && self.bench.iter().zip(gauges).all(|(bench, gauges)| bench.serves(gauges))
            && self
                .assignments
                .iter()
                .zip(assignments)
                .all(|(own, new)| own == new || is_links(own) && is_links(new))
    }

    fn send(&mut self, ids: &[u64]) -> Result<(Vec<Step>, Report), Error> {
        let mut marking = lock(&self.marking);
        (marking.ids, marking.scores) = (ids.into(), vec![None; ids.len()]);
        let judge = marking.judge;
        drop(marking);
        self.rounds.offer_payloads(judge, ids);
        let report = self.rounds.end()?;
        must_have_sent(&report)?;
        let readings = self.bench.as_mut().map(|bench| bench.read(ids)).transpose()?;
        let mut readings = readings.into_iter().flatten();
        let step = |score: Option<Score>| {
            Step::Frame(score.unwrap_or_default(), readings.next().unwrap_or_default())
        };
        Ok((lock(&self.marking).scores.drain(..).map(step).collect(), report))
    }
}

pub(super) struct Worker<'a> {
    sweep: &'a Sweep,
    registry: &'a Registry,
    base: &'a Settings,
    stopper: &'a Stopper,
    /// The one that was used last comes first.
    kept: VecDeque<RunningLink>,
    /// The link of the latest episodes.
    loaded: Loaded,
}

impl<'a> Worker<'a> {
    pub fn new(
        sweep: &'a Sweep,
        registry: &'a Registry,
        base: &'a Settings,
        stopper: &'a Stopper,
    ) -> Self {
        Self { sweep, registry, base, stopper, kept: VecDeque::new(), loaded: None }
    }

    pub fn run(&mut self, batch: &Batch) -> Result<Outcome, Error> {
        if self.sweep.episodes.is_some() {
            return self.play(batch);
        }
        let began = Instant::now();
        let mut link = self.link_for(batch)?;
        if let Some(prefix) = &batch.measured_as {
            let point = self.sweep.link(
                self.registry,
                self.base,
                batch.assignments.clone(),
                &mut link.loaded,
            )?;
            let bursts = batch.ids.len().div_ceil(point.frames_per_burst()? as usize);
            let meter =
                point.meter(&point.channel()?.graph(None)?, bursts)?.with_prefix(prefix.clone());
            meter.into_tap().into_iter().try_for_each(|tap| link.rounds.tap(&link.antenna, tap))?;
        }
        let setup = began.elapsed();
        let (steps, report) = link.send(&batch.ids)?;
        if link.rounds.may_go_on() {
            self.kept.push_front(link);
        }
        self.kept.truncate(MOST_KEPT);
        Ok(Outcome { steps, report, setup, sending: began.elapsed() - setup })
    }

    fn play(&mut self, Batch { assignments, ids, .. }: &Batch) -> Result<Outcome, Error> {
        let began = Instant::now();
        let link =
            self.sweep.link(self.registry, self.base, assignments.clone(), &mut self.loaded)?;
        let (setup, mut report) = (began.elapsed(), Report::default());
        let episodes = ids.iter().take_while(|_| !self.stopper.is_stopped());
        let steps =
            episodes.map(|&number| self.sweep.play(&link, assignments, number).map(Step::Episode));
        let steps = {
            let (steps, warnings) = hearing_warnings(|| steps.collect::<Result<_, _>>());
            report.warnings = warnings;
            steps?
        };
        Ok(Outcome { steps, report, setup, sending: began.elapsed() - setup })
    }

    fn link_for(&mut self, batch: &Batch) -> Result<RunningLink, Error> {
        let place = self.kept.iter().position(|kept| kept.suits(batch));
        let mut kept = place.and_then(|place| self.kept.remove(place));
        if let Some(same) = kept.take_if(|kept| kept.assignments == batch.assignments) {
            return Ok(same);
        }
        let mut loaded = kept.as_mut().and_then(|kept| kept.loaded.take());
        let link =
            self.sweep.link(self.registry, self.base, batch.assignments.clone(), &mut loaded)?;
        match kept {
            Some(mut kept) if kept.rounds.renew(link.channel()?.graph(None)?) => {
                lock(&kept.marking).judge = link.judge()?;
                kept.bench.iter_mut().for_each(|bench| bench.renew(&link));
                Ok(RunningLink { assignments: batch.assignments.clone(), loaded, ..kept })
            }
            unfit => {
                drop(unfit);
                RunningLink::start(&link, loaded, batch, self.stopper)
            }
        }
    }
}
