//! The one graph that the panel runs, the text that is edited beside it, and the way back.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use phyflow_flowgraphs::Funnel;
use phyflow_runtime::{Definition, Error, Graph, Registry, Report, Running, Settings};

use crate::build::{Plan, Workshop};
use crate::model::{Edit, Radio, Setup, Simulation, Source, State, Status};
use crate::probe::Probe;
use crate::traffic::Traffic;
use crate::{edit, lock};

const UNDO_STEPS: usize = 100;
/// How long a graph may take to drain before it is left to end by itself.
const DRAIN_TIME: Duration = Duration::from_secs(10);
/// A graph that fails this soon after a change of its text is taken to have failed by it.
const PROBATION: Duration = Duration::from_secs(10);
const BLANK: &str = r#"version = 1
description = "A new flowgraph"

[blocks]
source = { type = "random_source", length = 16, rate = 10 }
sink = { type = "null_sink" }

[graph]
connect = ["source > sink"]
"#;

pub struct Session {
    pub workshop: Workshop,
    /// The last setup that could run.
    pub plan: Plan,
    /// What is being edited, and why it cannot run if it is not the plan's.
    pub setup: Setup,
    problem: Option<Error>,
    running: Option<Running>,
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

/// A built-in definition gets the name of the file that it would be saved as.
fn read(registry: &Registry, name: &str, source: Source) -> Result<Setup, Error> {
    let (name, text) = match name {
        "" => ("new.toml".into(), BLANK.into()),
        _ if registry.definitions().any(|known| known == name) => (
            format!("my-{name}.toml"),
            Definition::load(registry, name, &Settings::new())?.text().into(),
        ),
        _ => (name.into(), phyflow_runtime::read_text(&registry.resolve(name)?, 1 << 20)?),
    };
    Ok(Setup { name, text, source })
}

impl Session {
    pub fn new(
        registry: &Registry,
        settings: &Settings,
        name: &str,
        traffic: Arc<Mutex<Traffic>>,
    ) -> Result<Self, Error> {
        let workshop = Workshop { registry: registry.clone(), settings: settings.clone(), traffic };
        let setup = read(registry, name, Source::Simulation(Simulation::default()))?;
        let (plan, graph) = workshop.build(&setup)?;
        let (undo, redo, probes, began) = (Vec::new(), Vec::new(), Vec::new(), Instant::now());
        let running = Some(graph.start()?);
        Ok(Self {
            workshop,
            plan,
            setup,
            problem: None,
            running,
            report: Report::default(),
            failure: None,
            fallback: None,
            undo,
            redo,
            probes,
            revision: 1,
            began,
        })
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn state(&self) -> State {
        let sketch = match self.problem {
            None => Some(self.plan.definition.sketch()),
            Some(_) => self.workshop.load(&self.setup).ok().map(|draft| draft.sketch()),
        };
        let Setup { name, text, source } = self.setup.clone();
        State {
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
        Status {
            epoch: traffic.epoch,
            time: self.began.elapsed().as_secs_f64(),
            sent: traffic.sent,
            received: traffic.received,
            lost: traffic.lost(),
            hint: funnel.hint().filter(|_| is_recording && !report.blocks.is_empty()),
            blocks: report.blocks,
            funnel,
        }
    }

    /// Lets the graph drain, so that no frame is lost and files are whole.
    pub fn stop(&mut self) {
        let Some(mut running) = self.running.take() else { return };
        running.stop();
        let has_ended = running.wait_for(DRAIN_TIME);
        self.report = running.report();
        self.failure = if has_ended {
            running.wait().err()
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
        (self.running, self.failure, self.revision) =
            (Some(graph.start()?), None, self.revision + 1);
        Ok(())
    }

    pub fn start(&mut self) -> Result<(), Error> {
        if self.running.is_some() {
            return Ok(());
        }
        let (_, graph) = self.workshop.build(&self.plan.setup)?;
        self.launch(graph)
    }

    /// Notices that the graph has ended by itself. A change that made it fail becomes a draft.
    pub fn tend(&mut self) {
        if self.running.as_mut().is_some_and(|running| running.wait_for(Duration::ZERO)) {
            self.stop();
            let earlier = self.fallback.take().filter(|(_, changed)| changed.elapsed() < PROBATION);
            if let (Some(failure), Some((earlier, _))) = (self.failure.clone(), earlier)
                && let Ok((plan, graph)) = self.workshop.build(&earlier)
                && self.launch(graph).is_ok()
            {
                (self.plan, self.problem) = (plan, Some(failure));
            } else if self.failure.is_none()
                && self.plan.phy.is_some()
                && matches!(&self.plan.setup.source, Source::Recording(recording) if recording.repeat)
            {
                self.failure = self.start().err();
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
        if plan.setup != self.plan.setup
            && (is_recording || !self.running.as_ref().zip(changed).is_some_and(swap))
        {
            let should_run = self.running.is_some()
                || self.failure.is_some()
                || is_recording
                || plan.phy.is_none();
            self.stop();
            self.report = Report::default();
            if plan.outline.description != self.plan.outline.description {
                let mut traffic = lock(&self.workshop.traffic);
                traffic.before_this_phy = traffic.latest;
            }
            if should_run && let Err(error) = self.launch(graph) {
                self.failure = self.start().err();
                return Err(error);
            }
        }
        (self.setup, self.problem, self.revision) = (plan.setup.clone(), None, self.revision + 1);
        let earlier = std::mem::replace(&mut self.plan, plan).setup;
        self.fallback = (earlier.text != self.setup.text && earlier.name == self.setup.name)
            .then(|| (earlier, Instant::now()));
        Ok(())
    }

    /// Takes a setup on, as a draft if it cannot run and `may_be_draft`.
    fn take_on(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_draft: bool,
    ) -> Result<(), Error> {
        let changed = changed.filter(|_| self.problem.is_none());
        match self.workshop.build(&setup).and_then(|built| self.adopt(built, changed)) {
            Err(error) if may_be_draft => {
                (self.setup, self.problem, self.revision) = (setup, Some(error), self.revision + 1)
            }
            outcome => outcome?,
        }
        Ok(())
    }

    fn change(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_draft: bool,
    ) -> Result<(), Error> {
        let before = self.setup.clone();
        self.take_on(setup, changed, may_be_draft)?;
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

    pub fn open(&mut self, name: &str, source: Option<Source>) -> Result<(), Error> {
        let plain = Source::Simulation(Simulation::default());
        self.change(read(&self.workshop.registry, name, source.unwrap_or(plain))?, None, true)?;
        self.start()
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
        let draft = self
            .problem
            .clone()
            .map(|problem| (self.setup.text.clone(), self.setup.name.clone(), problem));
        self.change(
            Setup { source, ..self.plan.setup.clone() },
            is_only_noise.then_some("channel.noise"),
            false,
        )?;
        if let Some((text, name, problem)) = draft {
            (self.setup.text, self.setup.name, self.problem) = (text, name, Some(problem));
        }
        if is_new_kind { self.start() } else { Ok(()) }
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
        let (setup, is_draft) = (edited(true)?, self.problem.is_some());
        match change {
            Edit::Swap { block, .. } | Edit::BlockParam { block, .. }
                if block.starts_with("channel.") && self.plan.channel.is_some() =>
            {
                Err(Error::usage("the simulated channel is set with the source"))
            }
            Edit::Swap { block, .. } if !is_draft => {
                let otherwise = edited(false)?;
                self.change(setup, Some(block), false)
                    .or_else(|_| self.change(otherwise, Some(block), false))
            }
            Edit::BlockParam { block, .. } => self.change(setup, Some(block), is_draft),
            Edit::Param { name, .. }
                if !is_draft
                    && self.plan.outline.params.iter().all(|param| param.name() != name) =>
            {
                Err(Error::usage(format!("there is no parameter `{name}`"))
                    .suggest(name, self.plan.outline.params.iter().map(|param| param.name())))
            }
            Edit::Param { .. } => self.change(setup, None, is_draft),
            _ => self.change(setup, None, true),
        }
    }

    /// Writes the text into the folder, and gives it that name from now on.
    pub fn save(&mut self, name: &str, may_replace: bool) -> Result<(), Error> {
        let path = self.workshop.registry.resolve(name)?;
        if path.extension().is_none_or(|extension| extension != "toml") {
            return Err(Error::usage("the name of a definition ends in .toml"));
        }
        if path.exists() && !may_replace {
            return Err(Error::usage(format!("{name} exists already"))
                .help("choose another name, or replace it"));
        }
        // Written beside it first, so that a full disk does not cost the old text.
        let draft = self.workshop.registry.resolve(format!("{name}.partial"))?;
        std::fs::write(&draft, &self.setup.text)
            .and_then(|()| std::fs::rename(&draft, path))
            .map_err(|cause| Error::io(format_args!("cannot write {name}"), &cause))?;
        self.take_on(Setup { name: name.into(), ..self.setup.clone() }, None, true)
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
                self.start()?
            }
            None => {}
        }
        Ok(probe)
    }
}
