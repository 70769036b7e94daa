//! The one graph that the panel runs, the text that is edited beside it, and the way back.

mod changes;
mod documents;
mod history;
mod running;
mod saving;
mod watching;

use std::sync::Weak;
use std::time::Instant;

use phyflow_flowgraphs::Phy;
use phyflow_runtime::{Definition, Error, Frame, Param, Report, Running, Value};

pub use self::documents::{Opening, TypedIn};
use self::history::History;
use crate::build::{Plan, Workshop};
use crate::drafts::Drafts;
use crate::model::{Outline, Problem, Setup, State};
use crate::notes::{self, Notes};
use crate::probe::Probe;

pub struct Session {
    pub workshop: Workshop,
    /// The last setup of the open document that could run. It is never that of another document.
    plan: Option<Plan>,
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
    history: History,
    pinned: Option<Vec<String>>,
    /// Why the source that was saved with the definition is not in use.
    source_fault: Option<String>,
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

/// What a definition that has never run tells of itself.
fn outline_without_blocks(definition: &Definition) -> Outline {
    let value = |param: &Param| {
        let value = definition.value::<Value>(param.name(), &Frame::default()).ok()??;
        Some((param.name().to_owned(), serde_json::json!(value)))
    };
    let is_phy = definition.parts().all(|part| part.is_some());
    let phy = is_phy.then(|| Phy::new(definition.clone()).ok()).flatten();
    Outline {
        description: definition.description().into(),
        sample_rate: phy.as_ref().map(Phy::sample_rate),
        params: definition.params().to_vec(),
        values: definition.params().iter().filter_map(value).collect(),
        ..Outline::default()
    }
}

impl Session {
    pub fn new(workshop: Workshop, name: &str) -> Result<Self, Error> {
        let read = documents::read(&workshop.registry, name)?;
        let (setup, source_fault) = documents::with_saved_source(&workshop, read);
        let (plan, graph) = workshop.build(&setup)?;
        let mut session = Self {
            pinned: notes::saved_pins(&setup.text),
            source_fault,
            drafts: Drafts::within(&workshop.registry, &workshop.root),
            workshop,
            plan: Some(plan.clone()),
            setup,
            problem: None,
            typed: None,
            draft_problem: None,
            running: None,
            is_stopped: false,
            held: None,
            report: Report::default(),
            failure: None,
            fallback: None,
            history: History::default(),
            probes: Vec::new(),
            revision: 1,
            began: Instant::now(),
        };
        session.launch_unless_held(&plan, graph, false).map(|()| session)
    }

    /// The open definition as it last could run; refused if it never could.
    pub fn plan(&self) -> Result<&Plan, Error> {
        self.plan.as_ref().ok_or_else(|| {
            let why = self.problem.as_ref().map_or("", Error::message);
            Error::usage(format!("{} cannot run yet: {why}", self.setup.name))
                .help("correct that first, on the Graph page")
        })
    }

    fn plan_is(&self, test: impl FnOnce(&Plan) -> bool) -> bool {
        self.plan.as_ref().is_some_and(test)
    }

    /// Refuses a request that was made for another document than the open one.
    pub fn expect_document(&self, id: Option<&str>) -> Result<(), Error> {
        if id.is_none_or(|id| id == self.setup.document.id) {
            return Ok(());
        }
        let name = &self.setup.name;
        Err(Error::usage(format!("nothing was changed, because {name} has been opened meanwhile")))
    }

    pub fn is_streaming_on(&self, radio: &phyflow_blocks::Radio) -> bool {
        self.running.is_some()
            && self.plan_is(|plan| plan.station.iter().any(|own| own.radio.is_same_as(radio)))
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn state(&self) -> State {
        let definition = match (&self.problem, &self.plan) {
            (None, Some(plan)) => Some(plan.definition.clone()),
            _ => self.workshop.load(&self.setup).ok(),
        };
        let sketch = definition.as_ref().map(Definition::sketch);
        let Setup { name, text, source, document } = self.setup.clone();
        let mut graph = match &self.plan {
            Some(plan) => plan.outline.clone(),
            None => definition.as_ref().map(outline_without_blocks).unwrap_or_default(),
        };
        graph.warnings.extend(self.source_fault.clone());
        State {
            unsaved: text != document.saved,
            typed: self.typed.clone(),
            drafts: self.drafts.others(&document.id),
            draft_problem: self.draft_problem.as_ref().map(|error| error.message().into()),
            document: document.id,
            origin: document.origin,
            held: self.held.clone(),
            revision: self.revision,
            running: self.running.is_some(),
            problem: self.problem.as_ref().map(Into::into),
            failure: self.failure.as_ref().map(Into::into),
            can_undo: self.history.can_step(false),
            can_redo: self.history.can_step(true),
            notes: Notes::of(&text, sketch.as_deref().unwrap_or_default()),
            pinned: self.pinned.clone(),
            graph,
            name,
            text,
            source,
            sketch,
        }
    }
}
