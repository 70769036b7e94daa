//! One core's share of a sweep: links that stay running from batch to batch, and from point to point.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use phyflow_blocks::random_payload;
use phyflow_runtime::{
    Door, Error, Frame, Graph, PortType, Registry, Report, Running, Settings, Slice, Stopper,
};

use super::{Loaded, Sweep, link_flag};
use crate::Link;
use crate::link::must_have_sent;
use crate::link::score::{Judge, Score};

/// The graphs that one worker keeps, for variants that take turns.
const MOST_KEPT: usize = 4;
const PATIENCE: Duration = Duration::from_millis(100);

/// The frames of a point that are sent in one go.
pub(super) struct Batch {
    pub assignments: Vec<String>,
    pub ids: Vec<u64>,
    /// Whether its graph is still to be searched for mistakes, which is slow.
    pub is_new: bool,
    /// If its bursts are to be measured, what a warning of them begins with.
    pub measured_as: Option<String>,
}

pub(super) struct Outcome {
    pub scores: Vec<Score>,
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

fn lock(marking: &Mutex<Marking>) -> MutexGuard<'_, Marking> {
    marking.lock().unwrap_or_else(PoisonError::into_inner)
}

struct RunningLink {
    /// Of the point that it is set to.
    assignments: Vec<String>,
    loaded: Loaded,
    running: Running,
    door: Door,
    /// The transmitter's last block.
    antenna: String,
    marking: Arc<Mutex<Marking>>,
}

impl RunningLink {
    fn start(link: &Link, loaded: Loaded, batch: &Batch, stopper: &Stopper) -> Result<Self, Error> {
        let marking = Arc::new(Mutex::new(Marking {
            judge: link.judge()?,
            ids: Vec::new(),
            scores: Vec::new(),
        }));
        let (shared, (source, door)) = (marking.clone(), Graph::door(PortType::Octets, true));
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
        let graph = link.graph_of(transmitter, link.channel()?.graph(None)?)?;
        let graph = link.between(source, graph, take)?.in_long_runs(true);
        let running = graph.start_checked(stopper.clone(), batch.is_new)?;
        Ok(Self { assignments: batch.assignments.clone(), loaded, running, door, antenna, marking })
    }

    /// Whether a point differs from its own only in the link's own keys, which leave the PHY as it is.
    fn suits(&self, assignments: &[String]) -> bool {
        let is_links =
            |assignment: &str| assignment.split('=').next().and_then(link_flag).is_some();
        self.assignments.len() == assignments.len()
            && self
                .assignments
                .iter()
                .zip(assignments)
                .all(|(own, new)| own == new || is_links(own) && is_links(new))
    }

    fn send(&mut self, ids: &[u64]) -> Result<(Vec<Score>, Report), Error> {
        let mut marking = lock(&self.marking);
        (marking.ids, marking.scores) = (ids.into(), vec![None; ids.len()]);
        let Judge { seed, octets, .. } = marking.judge;
        drop(marking);
        for &id in ids.iter().take_while(|_| self.running.is_going()) {
            let (frame, payload) = (Frame::new(id), random_payload(seed, id, octets));
            while self.running.is_going()
                && !self.door.offer(Some(&frame), Slice::Bytes(&payload), PATIENCE)
            {}
        }
        let report = loop {
            if let Some(report) = self.running.end_round(PATIENCE) {
                break report?;
            }
        };
        must_have_sent(&report)?;
        Ok((lock(&self.marking).scores.drain(..).map(Option::unwrap_or_default).collect(), report))
    }
}

pub(super) struct Worker<'a> {
    sweep: &'a Sweep,
    registry: &'a Registry,
    base: &'a Settings,
    stopper: &'a Stopper,
    /// The one that was used last comes first.
    kept: VecDeque<RunningLink>,
}

impl<'a> Worker<'a> {
    pub fn new(
        sweep: &'a Sweep,
        registry: &'a Registry,
        base: &'a Settings,
        stopper: &'a Stopper,
    ) -> Self {
        Self { sweep, registry, base, stopper, kept: VecDeque::new() }
    }

    pub fn run(&mut self, batch: &Batch) -> Result<Outcome, Error> {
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
            meter
                .into_tap()
                .into_iter()
                .try_for_each(|tap| link.running.tap(&link.antenna, tap))?;
        }
        let setup = began.elapsed();
        let (scores, report) = link.send(&batch.ids)?;
        if link.running.may_go_on() {
            self.kept.push_front(link);
        }
        while self.kept.len() > MOST_KEPT {
            self.kept.pop_back().into_iter().for_each(retire);
        }
        Ok(Outcome { scores, report, setup, sending: began.elapsed() - setup })
    }

    fn link_for(&mut self, batch: &Batch) -> Result<RunningLink, Error> {
        let place = self.kept.iter().position(|kept| kept.suits(&batch.assignments));
        let mut kept = place.and_then(|place| self.kept.remove(place));
        if let Some(same) = kept.take_if(|kept| kept.assignments == batch.assignments) {
            return Ok(same);
        }
        let mut loaded = kept.as_mut().and_then(|kept| kept.loaded.take());
        let link =
            self.sweep.link(self.registry, self.base, batch.assignments.clone(), &mut loaded)?;
        match kept {
            Some(kept) if kept.running.renew(link.channel()?.graph(None)?) => {
                lock(&kept.marking).judge = link.judge()?;
                Ok(RunningLink { assignments: batch.assignments.clone(), loaded, ..kept })
            }
            unfit => {
                unfit.into_iter().for_each(retire);
                RunningLink::start(&link, loaded, batch, self.stopper)
            }
        }
    }
}

/// Merely dropping it would stop the whole sweep, whose stopper it shares.
fn retire(link: RunningLink) {
    link.door.close();
    link.running.wait_for_batch().ok();
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.kept.drain(..).for_each(retire);
    }
}
