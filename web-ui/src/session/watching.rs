//! What the graph does: its counters, its frames and its probes.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use phyflow_flowgraphs::Funnel;
use phyflow_runtime::{Error, Report, Running};

use super::Session;
use crate::build::Plan;
use crate::lock;
use crate::model::{Source, Status};
use crate::probe::Probe;
use crate::socket::MOST_PROBES;
use crate::wording::in_panel_terms;

const FRAMES_TO_JUDGE_BY: u64 = 20;

impl Session {
    /// Tells the list of frames which channel the next frames meet.
    pub(super) fn note_conditions(&self, plan: &Plan) {
        if let Source::Simulation(simulation) = &plan.setup.source {
            let first = lock(&self.workshop.traffic).next_id;
            lock(&self.workshop.log).set_conditions(first, simulation);
        }
    }

    /// Lists the simulated bursts in which nothing was found, but for the last `unfinished`.
    pub(super) fn list_undetected(&self, report: &Report, unfinished: u64) {
        if let Some(marks) = self.plan.as_ref().and_then(|plan| plan.landmarks.as_ref()) {
            let bursts = marks.bursts_searched(report).saturating_sub(unfinished);
            let traffic = lock(&self.workshop.traffic);
            let typed = |id| traffic.typed(id);
            lock(&self.workshop.log).note_searched(bursts, &marks.detector, typed);
        }
    }

    /// Begins the next pass through a recording. The counters run on, or a short file would never show any.
    pub(super) fn play_again(&mut self) -> Result<(), Error> {
        let (log, traffic) = (self.workshop.log.clone(), self.workshop.traffic.clone());
        let listing = lock(&log).listing;
        let next = lock(&log).playback.as_ref().map(|pass| pass.next(self.report.clone()));
        let epoch = lock(&traffic).epoch;
        let received = lock(&traffic).received;
        self.resume()?;
        if self.running.is_some() && lock(&log).listing == listing {
            lock(&log).playback = next;
            let mut counts = lock(&traffic);
            (counts.epoch, counts.received) = (epoch, counts.received + received);
        }
        Ok(())
    }

    pub fn pin(&mut self, blocks: Option<Vec<String>>) -> Result<(), Error> {
        if blocks.as_ref().is_some_and(|blocks| blocks.len() > MOST_PROBES) {
            return Err(Error::usage(format!("at most {MOST_PROBES} probes can be pinned")));
        }
        (self.pinned, self.revision) = (blocks, self.revision + 1);
        Ok(())
    }

    pub fn status(&mut self) -> Status {
        let mut report = self.running.as_ref().map_or_else(|| self.report.clone(), Running::report);
        if self.running.is_some() {
            self.list_undetected(&report, 1);
        }
        let log = lock(&self.workshop.log);
        let playback = self.plan.as_ref().zip(log.playback.as_ref());
        let progress = playback.and_then(|(plan, playback)| playback.progress(plan, &report));
        log.playback.iter().for_each(|playback| playback.add_to(&mut report));
        let (listing, forgotten) = (log.listing, log.forgotten);
        drop(log);
        let (traffic, funnel) = (lock(&self.workshop.traffic), Funnel::from(&report));
        let is_recording = self.plan_is(|plan| plan.tuned.is_some());
        // While the graph runs, a block that no frame has reached may yet get one.
        let has_had_frames =
            self.running.is_none() || traffic.sent + traffic.received > FRAMES_TO_JUDGE_BY;
        let unused = report
            .blocks
            .iter()
            .filter(|_| has_had_frames)
            .filter_map(|block| block.unused.clone());
        let phy = self.plan.as_ref().and_then(|plan| plan.phy.as_ref());
        let passed_over = phy.and_then(|phy| phy.note_on_passing_over(funnel.passed_over));
        let is_new =
            |warning: &String| !self.plan_is(|plan| plan.outline.warnings.contains(warning));
        let found = report.warnings.iter().cloned().chain(unused).chain(passed_over);
        let warnings = found.map(|warning| in_panel_terms(&warning)).filter(is_new).collect();
        Status {
            epoch: traffic.epoch,
            listing,
            forgotten,
            time: self.began.elapsed().as_secs_f64(),
            sent: traffic.sent,
            received: traffic.received,
            lost: traffic.lost(),
            hint: funnel
                .hint()
                .filter(|_| is_recording && !report.blocks.is_empty())
                .map(in_panel_terms),
            playback: progress,
            warnings,
            blocks: report.blocks,
            funnel,
        }
    }

    pub fn send(&self, payload: Vec<u8>, ticket: Option<u64>) -> Result<(), Error> {
        let plan = self.plan()?;
        let is_sending = self.running.is_some()
            && plan.outline.blocks.iter().any(|block| block.name.starts_with("tx."));
        let phy = plan
            .phy
            .as_ref()
            .filter(|_| is_sending)
            .ok_or_else(|| Error::usage("no transmitter is running"))?;
        phy.check_length(payload.len() + phy.fcs_octets()?)?;
        lock(&self.workshop.traffic).type_in(payload, ticket)
    }

    /// A probe that follows the block's name from graph to graph, until it is dropped.
    pub fn probe(&mut self, block: &str) -> Result<Arc<Probe>, Error> {
        let (probe, outline) = (Probe::new(block), &self.plan()?.outline);
        let items =
            outline.blocks.iter().find(|known| known.name == block).and_then(|known| known.output);
        let items = items
            .ok_or_else(|| Error::usage(format!("there is no block `{block}` with an output")))?;
        self.probes.retain(|probe| probe.strong_count() > 0);
        self.probes.push(Arc::downgrade(&probe));
        let is_recording = self.plan_is(|plan| plan.tuned.is_some());
        match &self.running {
            Some(running) => {
                probe.may_be_late.store(is_recording, Ordering::Relaxed);
                running.tap(block, probe.sink(items, &self.workshop.log))?
            }
            // A recording is played again for whoever looks, and its frames are not listed twice.
            None if is_recording => self.resume()?,
            None => {}
        }
        Ok(probe)
    }
}
