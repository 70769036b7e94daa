//! What the graph does: its counters, its frames and its probes.

use std::sync::Arc;

use phyflow_flowgraphs::Funnel;
use phyflow_runtime::{Error, Report, Running};

use super::Session;
use crate::build::Plan;
use crate::lock;
use crate::model::{Source, Status};
use crate::probe::Probe;
use crate::socket::MOST_PROBES;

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
            let is_typed = |id| traffic.typed_as(id).is_some();
            lock(&self.workshop.log).note_searched(bursts, &marks.detector, is_typed);
        }
    }

    pub fn pin(&mut self, blocks: Option<Vec<String>>) -> Result<(), Error> {
        if blocks.as_ref().is_some_and(|blocks| blocks.len() > MOST_PROBES) {
            return Err(Error::usage(format!("at most {MOST_PROBES} probes can be pinned")));
        }
        (self.pinned, self.revision) = (blocks, self.revision + 1);
        Ok(())
    }

    pub fn status(&mut self) -> Status {
        let report = self.running.as_ref().map_or_else(|| self.report.clone(), Running::report);
        if self.running.is_some() {
            self.list_undetected(&report, 1);
        }
        let listing = lock(&self.workshop.log).listing;
        let forgotten = lock(&self.workshop.log).forgotten;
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
            |warning: &&String| !self.plan_is(|plan| plan.outline.warnings.contains(warning));
        let found = report.warnings.iter().filter(is_new);
        let warnings = found.cloned().chain(unused).chain(passed_over).collect();
        Status {
            epoch: traffic.epoch,
            listing,
            forgotten,
            time: self.began.elapsed().as_secs_f64(),
            sent: traffic.sent,
            received: traffic.received,
            lost: traffic.lost(),
            hint: funnel.hint().filter(|_| is_recording && !report.blocks.is_empty()),
            warnings,
            blocks: report.blocks,
            funnel,
        }
    }

    pub fn send(&self, payload: Vec<u8>) -> Result<(), Error> {
        let plan = self.plan()?;
        let is_sending = self.running.is_some()
            && plan.outline.blocks.iter().any(|block| block.name.starts_with("tx."));
        let phy = plan
            .phy
            .as_ref()
            .filter(|_| is_sending)
            .ok_or_else(|| Error::usage("no transmitter is running"))?;
        phy.check_length(payload.len() + phy.fcs_octets()?)?;
        lock(&self.workshop.traffic).type_in(payload)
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
        match &self.running {
            Some(running) => running.tap(block, probe.sink(items, &self.workshop.log))?,
            // A recording is played again for whoever looks, and its frames are not listed twice.
            None if self.plan_is(|plan| plan.tuned.is_some()) => self.resume()?,
            None => {}
        }
        Ok(probe)
    }
}
