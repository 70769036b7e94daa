//! Following one frame: it is run again by itself, and all that it gives on each wire is kept.

mod comparison;
mod evm;
mod export;
mod passage;
mod subject;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use phyflow_runtime::{BlockOutline, Error, Frame, PortType, Value};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use utoipa::ToSchema;

use self::comparison::Comparison;
pub use self::export::FILE_KINDS;
use self::passage::Passage;
pub use self::subject::Subject;
use crate::build::{Plan, Workshop};
use crate::lock;
use crate::model::{Dropped, Setup};
use crate::probe::Snapshot;

const KEPT_SUBJECTS: usize = 32;
/// Of a followed frame, a probe shows more than of a passing one.
const MOST_ITEMS: usize = 1 << 15;
const LONGEST_LIST: usize = 4;

/// What one block made of the frame.
#[derive(Clone, Serialize, ToSchema)]
struct Step {
    block: String,
    /// What it gave out; null for the block that dropped the frame.
    items: Option<PortType>,
    /// The items of each lane.
    length: usize,
    lanes: usize,
    /// The frame fields that it set or changed. A long list is given as its length, in words.
    #[schema(value_type = Object)]
    fields: Map<String, Json>,
}

/// One frame's way through the graph as it is now.
#[derive(Clone, Serialize, ToSchema)]
pub struct Trace {
    id: u64,
    /// As in the list of frames.
    frame: u64,
    subframe: Option<u64>,
    /// What it was sent through or taken from, in words.
    origin: String,
    /// The block that feeds the receiver: its wire has the frame's samples, centred and at the PHY's rate.
    samples_from: String,
    /// Null if it came through.
    dropped: Option<Dropped>,
    /// In hex; null if nothing came out.
    psdu: Option<String>,
    /// In the order of the graph's blocks.
    steps: Vec<Step>,
    /// Null unless the frame was simulated.
    comparison: Option<Comparison>,
}

pub struct Rerun {
    pub trace: Trace,
    /// Of the definition, with which the names of files begin.
    stem: String,
    passage: Passage,
}

fn brief(value: &Value) -> Json {
    match json!(value) {
        Json::Array(list) if list.len() > LONGEST_LIST || list.iter().any(Json::is_array) => {
            format!("{} values", list.len()).into()
        }
        short => short,
    }
}

fn changed_fields(frame: &Frame, before: Option<&Frame>) -> Map<String, Json> {
    let is_new = |(name, value): &(&str, &Value)| {
        before.and_then(|before| before.field(name)) != Some(value)
    };
    frame.fields().filter(is_new).map(|(name, value)| (name.into(), brief(value))).collect()
}

fn step_of(passage: &Passage, block: &BlockOutline) -> Option<Step> {
    // A chain is given what its host is given.
    let host = block.within.as_ref().filter(|host| block.from.contains(host));
    let feeders = host.and_then(|host| passage.block(host)).map_or(&block.from, |host| &host.from);
    let before = feeders.iter().find_map(|from| passage.wires.get(from)?.frame.as_ref());
    let (frame, items, length, lanes) = match (&passage.rejection, passage.wires.get(&block.name)) {
        (Some((dropped, frame)), _) if dropped.block == block.name => (Some(frame), None, 0, 0),
        (_, Some(wire)) => (wire.frame.as_ref(), Some(wire.port), wire.length(), wire.lanes.len()),
        _ => return None,
    };
    let fields = frame.map(|frame| changed_fields(frame, before)).unwrap_or_default();
    Some(Step { block: block.name.clone(), items, length, lanes, fields })
}

impl Rerun {
    fn of(id: u64, subject: &Subject, workshop: &Workshop, plan: &Plan) -> Result<Self, Error> {
        let (passage, sent) = subject.run(workshop, plan)?;
        let is_as_sent =
            |psdu: &[u8]| sent.as_ref().is_none_or(|sent| psdu.starts_with(&sent.payload));
        let trace = Trace {
            id,
            frame: subject.frame,
            subframe: subject.subframe,
            origin: subject.origin_in_words(),
            samples_from: passage.samples_from.clone(),
            dropped: passage.fault(is_as_sent),
            psdu: passage.psdu().map(hex::encode),
            steps: passage.blocks.iter().filter_map(|block| step_of(&passage, block)).collect(),
            comparison: sent.as_ref().map(|sent| Comparison::of(&passage, sent)),
        };
        let origin = &plan.setup.document.origin;
        let name = if origin.name.is_empty() { &plan.setup.name } else { &origin.name };
        Ok(Self { trace, stem: name.trim_end_matches(".toml").into(), passage })
    }

    /// None if the frame did not come this way.
    pub fn snapshot(&self, block: &str) -> Option<Snapshot> {
        let wire = self.passage.wires.get(block)?;
        let snapshot =
            Snapshot::of(block, wire.port, wire.frame.as_ref(), &wire.slices(), MOST_ITEMS);
        Some(Snapshot { frame: Some(self.trace.frame), ..snapshot })
    }

    /// The name and the bytes of a file with all that `block` gave out.
    pub fn export(&self, block: &str, kind: &str) -> Result<(String, Vec<u8>), Error> {
        let wire = self.passage.wires.get(block);
        let wire =
            wire.ok_or_else(|| Error::usage(format!("the frame did not come out of `{block}`")))?;
        let Trace { frame, subframe, samples_from, .. } = &self.trace;
        let place = subframe.map(|subframe| format!("-{subframe}"));
        let name = [
            Some(self.stem.clone()),
            Some(format!("frame-{frame}{}", place.unwrap_or_default())),
            (block != samples_from).then(|| block.replace('.', "-")),
            // Other commands read the sample rate from such a name.
            self.passage.rate_at(block).map(|rate| format!("{rate:.0}sps")),
        ];
        let name = name.into_iter().flatten().collect::<Vec<_>>().join("_");
        Ok((format!("{name}.{kind}"), export::file_of(wire, kind)?))
    }
}

/// The frames that clients follow.
#[derive(Default)]
pub struct Traces {
    subjects: Mutex<VecDeque<(u64, Arc<Subject>)>>,
    /// A client asks for many wires of one run.
    latest: Mutex<Option<(Setup, Arc<Rerun>)>>,
}

impl Traces {
    pub fn add(&self, subject: Subject) -> u64 {
        let mut subjects = lock(&self.subjects);
        let id = subjects.back().map_or(1, |(id, _)| id + 1);
        if subjects.len() == KEPT_SUBJECTS {
            subjects.pop_front();
        }
        subjects.push_back((id, Arc::new(subject)));
        id
    }

    /// Runs the frame through the graph of `plan`, unless that has just been done.
    pub fn run(&self, id: u64, workshop: &Workshop, plan: &Plan) -> Result<Arc<Rerun>, Error> {
        let subject = lock(&self.subjects).iter().find(|(known, _)| *known == id).cloned();
        let (_, subject) = subject.ok_or_else(|| {
            Error::usage(format!("there is no trace {id}")).help("choose the frame again")
        })?;
        let mut latest = lock(&self.latest);
        match &*latest {
            Some((setup, rerun)) if rerun.trace.id == id && setup.runs_like(&plan.setup) => {
                Ok(rerun.clone())
            }
            _ => {
                let rerun = Arc::new(Rerun::of(id, &subject, workshop, plan)?);
                *latest = Some((plan.setup.clone(), rerun.clone()));
                Ok(rerun)
            }
        }
    }
}
