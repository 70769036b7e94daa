//! Starting and stopping the graph.

use std::sync::Weak;
use std::sync::atomic::Ordering;
use std::time::Duration;

use phyflow_runtime::{Error, Graph, Running};

use super::{Overwrite, Session};
use crate::build::Plan;
use crate::model::Source;
use crate::{frames, lock};

/// How long a graph may take to drain for a change, before it is interrupted.
const DRAIN_TIME: Duration = Duration::from_secs(3);
/// A graph that fails this soon after a change of its text is taken to have failed by it.
const PROBATION: Duration = Duration::from_secs(10);

/// Why only the user may start this plan, if so.
fn why_held(plan: &Plan, may_transmit: bool) -> Option<String> {
    match &plan.outline.writes[..] {
        [] if may_transmit || !plan.outline.transmits => None,
        [] => Some("This graph transmits or uses the network, so it waits for Start.".into()),
        files => Some(format!("This graph writes {}, so it waits for Start.", files.join(", "))),
    }
}

impl Session {
    /// Stops the graph until the user starts it.
    pub fn stop(&mut self) {
        self.is_stopped = true;
        self.running.iter().for_each(Running::interrupt);
        self.drain();
    }

    /// Lets the graph drain, so that no frame is lost and files are whole.
    pub(super) fn drain(&mut self) {
        let Some(mut running) = self.running.take() else { return };
        running.stop();
        if !running.wait_for(DRAIN_TIME) {
            running.interrupt();
            running.wait_for(DRAIN_TIME);
        }
        self.report = running.report();
        self.failure = running.wait_for_batch().map(|report| self.report = report).err();
        if self.failure.is_none() {
            self.list_undetected(&self.report, 0);
        }
        lock(&self.workshop.traffic).settle();
        self.revision += 1;
    }

    fn launch(&mut self, plan: &Plan, graph: Graph) -> Result<(), Error> {
        let mut graph = frames::watch(graph, plan, &self.workshop)?;
        self.probes.retain(|probe| probe.strong_count() > 0);
        for probe in self.probes.iter().filter_map(Weak::upgrade) {
            if let Ok(items) = graph.output_of(&probe.block) {
                graph = graph.tap(&probe.block, probe.sink(items, &self.workshop.log))?;
            }
        }
        lock(&self.workshop.traffic).restart_counts();
        let first = lock(&self.workshop.traffic).next_id;
        lock(&self.workshop.log).begin_run(plan, first)?;
        self.note_conditions(plan);
        (self.running, self.failure, self.held) = (Some(graph.start()?), None, None);
        self.revision += 1;
        Ok(())
    }

    /// Starts the graph, as the user has asked.
    pub fn start(&mut self, may_overwrite: bool) -> Result<Option<Overwrite>, Error> {
        if self.running.is_some() {
            return Ok(None);
        }
        if self.plan.is_none() {
            // A file that it lacked may be there by now. It is not started before the check below.
            let was_stopped = std::mem::replace(&mut self.is_stopped, true);
            let retried = self.take_on(self.setup.clone(), None, true);
            self.is_stopped = was_stopped;
            retried?;
        }
        let (plan, graph) = self.workshop.build(&self.plan()?.setup)?;
        let endangered = self.workshop.endangered(&plan);
        if !endangered.is_empty() && !may_overwrite {
            return Ok(Some(Overwrite(endangered)));
        }
        self.is_stopped = false;
        // The file may have changed since its frames were listed.
        if plan.tuned.is_some() {
            lock(&self.workshop.log).start_afresh();
        }
        self.launch(&plan, graph).map(|()| None)
    }

    /// Starts the graph unasked, unless the user has stopped it or it could do harm.
    pub(super) fn resume(&mut self) -> Result<(), Error> {
        let is_due = self.running.is_none() && !self.is_stopped;
        let Some(plan) = self.plan.as_ref().filter(|_| is_due) else { return Ok(()) };
        let (plan, graph) = self.workshop.build(&plan.setup)?;
        self.launch_unless_held(&plan, graph, false)
    }

    pub(super) fn launch_unless_held(
        &mut self,
        plan: &Plan,
        graph: Graph,
        may_transmit: bool,
    ) -> Result<(), Error> {
        match why_held(plan, may_transmit) {
            None => self.launch(plan, graph),
            held if held == self.held => Ok(()),
            held => {
                (self.held, self.revision) = (held, self.revision + 1);
                Ok(())
            }
        }
    }

    /// Whether a probe joined the recording only after its last frame. Each says so once.
    fn has_late_probes(&self) -> bool {
        let probes = self.probes.iter().filter_map(Weak::upgrade);
        let late = probes.filter(|probe| probe.may_be_late.swap(false, Ordering::Relaxed)).count();
        late > 0 && self.plan_is(|plan| plan.tuned.is_some())
    }

    /// Notices that the graph has ended by itself. A change that made it fail stays as text alone.
    pub fn tend(&mut self) {
        if self.running.as_mut().is_some_and(|running| running.wait_for(Duration::ZERO)) {
            self.drain();
            let earlier = self.fallback.take().filter(|(_, changed)| changed.elapsed() < PROBATION);
            if let (Some(failure), Some((earlier, _))) = (self.failure.clone(), earlier)
                && let Ok((plan, graph)) = self.workshop.build(&earlier)
                && self.launch_unless_held(&plan, graph, false).is_ok()
            {
                (self.plan, self.problem) = (Some(plan), Some(failure));
            } else if self.failure.is_none()
                && let Some(plan) = self.plan.as_ref().filter(|plan| plan.phy.is_some())
                && matches!(&plan.setup.source, Source::Recording(recording) if recording.repeat)
            {
                self.failure = self.play_again().err();
            } else if self.failure.is_none() && self.has_late_probes() {
                self.failure = self.resume().err();
            }
        }
    }
}
