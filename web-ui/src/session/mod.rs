//! The one graph that the panel runs, the text that is edited beside it, and the way back.

mod documents;

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use phyflow_flowgraphs::Funnel;
use phyflow_runtime::{Error, Graph, Report, Running};

use crate::build::{Plan, Workshop};
use crate::drafts::Drafts;
use crate::model::{Edit, Problem, Radio, Setup, Simulation, Source, State, Status};
use crate::probe::Probe;
use crate::{edit, lock};

/// Stands for the changed block where the user has changed the source instead.
const SOURCE: &str = "";
const UNDO_STEPS: usize = 100;
const FRAMES_TO_JUDGE_BY: u64 = 20;
/// How long a graph may take to drain before it is left to end by itself.
const DRAIN_TIME: Duration = Duration::from_secs(10);
/// A graph that fails this soon after a change of its text is taken to have failed by it.
const PROBATION: Duration = Duration::from_secs(10);

pub struct Session {
    pub workshop: Workshop,
    /// The last setup that could run.
    pub plan: Plan,
    /// What is being edited, and why it cannot run if it is not the plan's.
    pub setup: Setup,
    problem: Option<Error>,
    /// Text that was typed and is not applied yet.
    typed: Option<String>,
    drafts: Drafts,
    draft_problem: Option<Error>,
    running: Option<Running>,
    /// Whether the user has stopped the graph. That holds until the user starts it.
    is_stopped: bool,
    /// Why the graph was not started by itself.
    held: Option<String>,
    /// Of the graph that ended last.
    report: Report,
    failure: Option<Error>,
    /// The setup before the last change of the text, and when that was.
    fallback: Option<(Setup, Instant)>,
    undo: Vec<Setup>,
    redo: Vec<Setup>,
    probes: Vec<Weak<Probe>>,
    revision: u64,
    began: Instant,
}

/// A refusal that the user may overrule.
pub struct Overwrite(pub Vec<String>);

impl Overwrite {
    pub fn problem(self, help: &str) -> Problem {
        let exists = if self.0.len() == 1 { "exists" } else { "exist" };
        let error = Error::usage(format!("{} {exists} already", self.0.join(", "))).help(help);
        Problem { overwrites: self.0, ..Problem::from(&error) }
    }
}

/// Why only the user may start this plan, if so.
fn why_held(plan: &Plan, may_transmit: bool) -> Option<String> {
    match &plan.outline.writes[..] {
        [] if may_transmit || !plan.outline.transmits => None,
        [] => Some("This graph transmits, so it waits for Start.".into()),
        files => Some(format!("This graph writes {}, so it waits for Start.", files.join(", "))),
    }
}

impl Session {
    pub fn new(workshop: Workshop, name: &str) -> Result<Self, Error> {
        let setup =
            documents::read(&workshop.registry, name, Source::Simulation(Simulation::default()))?;
        let (plan, graph) = workshop.build(&setup)?;
        let held = why_held(&plan, false);
        let running = held.is_none().then(|| graph.start()).transpose()?;
        Ok(Self {
            drafts: Drafts::within(&workshop.registry, &workshop.root),
            workshop,
            plan,
            setup,
            problem: None,
            typed: None,
            draft_problem: None,
            running,
            is_stopped: false,
            held,
            report: Report::default(),
            failure: None,
            fallback: None,
            undo: Vec::new(),
            redo: Vec::new(),
            probes: Vec::new(),
            revision: 1,
            began: Instant::now(),
        })
    }

    pub fn is_streaming_on(&self, radio: &phyflow_blocks::Radio) -> bool {
        self.running.is_some()
            && self.plan.station.iter().any(|station| station.radio.is_same_as(radio))
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn state(&self) -> State {
        let sketch = match self.problem {
            None => Some(self.plan.definition.sketch()),
            Some(_) => self.workshop.load(&self.setup).ok().map(|definition| definition.sketch()),
        };
        let Setup { name, text, source, document } = self.setup.clone();
        State {
            unsaved: text != document.saved,
            typed: self.typed.clone(),
            drafts: self.drafts.others(&document.id),
            draft_problem: self.draft_problem.as_ref().map(|error| error.message().into()),
            origin: document.origin,
            held: self.held.clone(),
            revision: self.revision,
            running: self.running.is_some(),
            problem: self.problem.as_ref().map(Into::into),
            failure: self.failure.as_ref().map(Into::into),
            can_undo: !self.undo.is_empty(),
            can_redo: !self.redo.is_empty(),
            graph: self.plan.outline.clone(),
            name,
            text,
            source,
            sketch,
        }
    }

    pub fn status(&mut self) -> Status {
        let report = self.running.as_ref().map_or_else(|| self.report.clone(), Running::report);
        let (traffic, funnel) = (lock(&self.workshop.traffic), Funnel::from(&report));
        let is_recording =
            self.plan.phy.is_some() && matches!(self.plan.setup.source, Source::Recording(_));
        // While the graph runs, a block that no frame has reached may yet get one.
        let has_had_frames =
            self.running.is_none() || traffic.sent + traffic.received > FRAMES_TO_JUDGE_BY;
        let unused = report
            .blocks
            .iter()
            .filter(|_| has_had_frames)
            .filter_map(|block| block.unused.clone());
        let passed_over =
            self.plan.phy.as_ref().and_then(|phy| phy.note_on_passing_over(funnel.passed_over));
        let found =
            report.warnings.iter().filter(|warning| !self.plan.outline.warnings.contains(warning));
        let warnings = found.cloned().chain(unused).chain(passed_over).collect();
        Status {
            epoch: traffic.epoch,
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

    /// Stops the graph until the user starts it.
    pub fn stop(&mut self) {
        self.is_stopped = true;
        self.drain();
    }

    /// Lets the graph drain, so that no frame is lost and files are whole.
    fn drain(&mut self) {
        let Some(mut running) = self.running.take() else { return };
        running.stop();
        let has_ended = running.wait_for(DRAIN_TIME);
        self.report = running.report();
        self.failure = if has_ended {
            running.wait_for_batch().err()
        } else {
            Some(Error::new("the graph did not drain in time"))
        };
        lock(&self.workshop.traffic).settle();
        self.revision += 1;
    }

    fn launch(&mut self, mut graph: Graph) -> Result<(), Error> {
        self.probes.retain(|probe| probe.strong_count() > 0);
        for probe in self.probes.iter().filter_map(Weak::upgrade) {
            if let Ok(items) = graph.output_of(&probe.block) {
                graph = graph.tap(&probe.block, probe.sink(items))?;
            }
        }
        lock(&self.workshop.traffic).restart_counts();
        (self.running, self.failure, self.held) = (Some(graph.start()?), None, None);
        self.revision += 1;
        Ok(())
    }

    /// Starts the graph, as the user has asked.
    pub fn start(&mut self, may_overwrite: bool) -> Result<Option<Overwrite>, Error> {
        if self.running.is_some() {
            return Ok(None);
        }
        let (plan, graph) = self.workshop.build(&self.plan.setup)?;
        let endangered = self.workshop.endangered(&plan);
        if !endangered.is_empty() && !may_overwrite {
            return Ok(Some(Overwrite(endangered)));
        }
        self.is_stopped = false;
        self.launch(graph).map(|()| None)
    }

    /// Starts the graph unasked, unless the user has stopped it or it could do harm.
    fn resume(&mut self) -> Result<(), Error> {
        if self.running.is_some() || self.is_stopped {
            return Ok(());
        }
        let (plan, graph) = self.workshop.build(&self.plan.setup)?;
        self.launch_unless_held(&plan, graph, false)
    }

    fn launch_unless_held(
        &mut self,
        plan: &Plan,
        graph: Graph,
        may_transmit: bool,
    ) -> Result<(), Error> {
        match why_held(plan, may_transmit) {
            None => self.launch(graph),
            held if held == self.held => Ok(()),
            held => {
                (self.held, self.revision) = (held, self.revision + 1);
                Ok(())
            }
        }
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
                (self.plan, self.problem) = (plan, Some(failure));
            } else if self.failure.is_none()
                && self.plan.phy.is_some()
                && matches!(&self.plan.setup.source, Source::Recording(recording) if recording.repeat)
            {
                self.failure = self.resume().err();
            }
        }
    }

    /// Puts a checked setup in force. `changed` names its only new block, if it has just one.
    fn adopt(&mut self, (plan, graph): (Plan, Graph), changed: Option<&str>) -> Result<(), Error> {
        let swap = |(running, block): (&Running, &str)| {
            plan.block(block).and_then(|block| running.swap(block)).is_ok()
        };
        // A recording is played anew, to show what the change does to it.
        let is_recording = plan.phy.is_some() && matches!(plan.setup.source, Source::Recording(_));
        let is_same_document = plan.setup.document.id == self.plan.setup.document.id;
        if !(is_same_document && plan.setup.runs_like(&self.plan.setup))
            && (is_recording
                || !self
                    .running
                    .as_ref()
                    .zip(changed.filter(|block| *block != SOURCE))
                    .is_some_and(swap))
        {
            // What the user has started, or has just switched on, may go on transmitting.
            let may_transmit = is_same_document
                && (self.running.is_some() && self.plan.outline.transmits
                    || changed == Some(SOURCE));
            let should_run = self.running.is_some()
                || self.failure.is_some()
                || is_recording
                || plan.phy.is_none();
            self.drain();
            (self.report, self.held) = (Report::default(), None);
            if plan.outline.description != self.plan.outline.description {
                let mut traffic = lock(&self.workshop.traffic);
                traffic.before_this_phy = traffic.latest;
            }
            if should_run
                && !self.is_stopped
                && let Err(error) = self.launch_unless_held(&plan, graph, may_transmit)
            {
                self.failure = self.resume().err();
                return Err(error);
            }
        }
        (self.setup, self.problem, self.revision) = (plan.setup.clone(), None, self.revision + 1);
        let earlier = std::mem::replace(&mut self.plan, plan).setup;
        self.fallback = (earlier.text != self.setup.text && earlier.name == self.setup.name)
            .then(|| (earlier, Instant::now()));
        Ok(())
    }

    /// Takes a setup on; as text alone if it cannot run and `may_be_unsound`.
    fn take_on(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_unsound: bool,
    ) -> Result<(), Error> {
        let changed = changed.filter(|changed| self.problem.is_none() || *changed == SOURCE);
        let document = self.setup.document.id.clone();
        match self.workshop.build(&setup).and_then(|built| self.adopt(built, changed)) {
            Err(error) if may_be_unsound => {
                (self.setup, self.problem, self.revision) = (setup, Some(error), self.revision + 1)
            }
            outcome => outcome?,
        }
        if self.setup.document.id != document {
            self.typed =
                self.drafts.read(&self.setup.document.id).ok().and_then(|draft| draft.typed);
        }
        Ok(())
    }

    fn change(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_unsound: bool,
    ) -> Result<(), Error> {
        let before = self.setup.clone();
        self.take_on(setup, changed, may_be_unsound)?;
        if before != self.setup {
            self.undo.drain(..self.undo.len().saturating_sub(UNDO_STEPS - 1));
            self.undo.push(before);
            self.redo.clear();
        }
        Ok(())
    }

    /// Undoes, or with `forward` redoes.
    pub fn step(&mut self, forward: bool) -> Result<(), Error> {
        let (from, to) = if forward {
            (&mut self.redo, &mut self.undo)
        } else {
            (&mut self.undo, &mut self.redo)
        };
        let setup = from.pop().ok_or_else(|| Error::usage("there is no such step"))?;
        to.push(self.setup.clone());
        self.take_on(setup, None, true)
    }

    pub fn set_source(&mut self, source: Source) -> Result<(), Error> {
        let is_only_noise = match (&source, &self.setup.source) {
            (Source::Simulation(new), Source::Simulation(old)) => {
                *new == Simulation { snr_db: new.snr_db, ..old.clone() }
            }
            _ => false,
        };
        if let (Source::Radio(new), Source::Radio(old), Some(station)) =
            (&source, &self.plan.setup.source, &self.plan.station)
            && let Some(gain) = new.gain.filter(|_| *new == Radio { gain: new.gain, ..old.clone() })
        {
            station.radio.set_gain(false, gain)?;
            self.plan.setup.source = source.clone();
        }
        let is_new_kind =
            std::mem::discriminant(&source) != std::mem::discriminant(&self.setup.source);
        let unsound = self.problem.clone().map(|problem| (self.setup.clone(), problem));
        let mut channel =
            self.plan.outline.blocks.iter().filter(|block| block.name.starts_with("channel."));
        let noise = channel
            .find(|block| is_only_noise && block.role == "noise")
            .map(|block| block.name.clone());
        self.change(
            Setup { source, ..self.plan.setup.clone() },
            Some(noise.as_deref().unwrap_or(SOURCE)),
            false,
        )?;
        if let Some((setup, problem)) = unsound {
            (self.setup, self.problem) =
                (Setup { source: self.setup.source.clone(), ..setup }, Some(problem));
        }
        if is_new_kind { self.resume() } else { Ok(()) }
    }

    pub fn edit(&mut self, change: &Edit) -> Result<(), Error> {
        let parts = self
            .workshop
            .load(&self.setup)
            .map(|definition| definition.sketch())
            .unwrap_or_default();
        let edited = |in_place| {
            Ok::<_, Error>(Setup {
                text: edit::apply(&self.setup.text, &parts, change, in_place)?,
                ..self.setup.clone()
            })
        };
        let (setup, is_unsound) = (edited(true)?, self.problem.is_some());
        match change {
            Edit::Swap { block, .. } | Edit::BlockParam { block, .. }
                if block.starts_with("channel.") && self.plan.channel.is_some() =>
            {
                Err(Error::usage("the simulated channel is set with the source"))
            }
            Edit::Swap { block, .. } if !is_unsound => {
                let otherwise = edited(false)?;
                self.change(setup, Some(block), false)
                    .or_else(|_| self.change(otherwise, Some(block), false))
            }
            Edit::BlockParam { block, .. } => self.change(setup, Some(block), is_unsound),
            Edit::Param { name, .. }
                if !is_unsound
                    && self.plan.outline.params.iter().all(|param| param.name() != name) =>
            {
                Err(Error::usage(format!("there is no parameter `{name}`"))
                    .suggest(name, self.plan.outline.params.iter().map(|param| param.name())))
            }
            Edit::Param { .. } => self.change(setup, None, is_unsound),
            Edit::Text { .. } => {
                self.change(setup, None, true)?;
                self.set_typed(None);
                Ok(())
            }
            _ => self.change(setup, None, true),
        }
    }

    pub fn send(&self, payload: Vec<u8>) -> Result<(), Error> {
        let is_sending = self.running.is_some()
            && self.plan.outline.blocks.iter().any(|block| block.name.starts_with("tx."));
        let phy = self
            .plan
            .phy
            .as_ref()
            .filter(|_| is_sending)
            .ok_or_else(|| Error::usage("no transmitter is running"))?;
        phy.check_length(payload.len() + phy.fcs_octets()?)?;
        lock(&self.workshop.traffic).type_in(payload)
    }

    /// A probe that follows the block's name from graph to graph, until it is dropped.
    pub fn probe(&mut self, block: &str) -> Result<Arc<Probe>, Error> {
        let (probe, outline) = (Probe::new(block), &self.plan.outline);
        let items =
            outline.blocks.iter().find(|known| known.name == block).and_then(|known| known.output);
        let items = items
            .ok_or_else(|| Error::usage(format!("there is no block `{block}` with an output")))?;
        self.probes.retain(|probe| probe.strong_count() > 0);
        self.probes.push(Arc::downgrade(&probe));
        match &self.running {
            Some(running) => running.tap(block, probe.sink(items))?,
            // A recording is over in a moment, so it is played again for whoever looks.
            None if self.plan.phy.is_some()
                && matches!(self.plan.setup.source, Source::Recording(_)) =>
            {
                self.resume()?
            }
            None => {}
        }
        Ok(probe)
    }
}
