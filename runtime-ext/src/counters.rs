//! The account of every frame: what each block took, gave and rejected.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;

use crate::graph::Origin;
use crate::instance::Successor;
use crate::tap::Taps;
use crate::warnings::Warnings;
use crate::{Error, Signature};

#[derive(Clone, Debug, Default)]
pub(crate) struct Counts {
    pub frames_in: u64,
    pub frames_out: u64,
    pub items_in: u64,
    /// Frames that passed unchanged, or items where the input is a plain stream.
    pub bypassed: u64,
    /// Frames for which `when` was false.
    pub turned_away: u64,
    pub busy: Duration,
    rejected: Vec<(&'static str, u64)>,
    events: Vec<(&'static str, u64)>,
}

fn add(counters: &mut Vec<(&'static str, u64)>, name: &'static str, times: u64) {
    match counters.iter_mut().find(|(known, _)| *known == name) {
        Some((_, count)) => *count += times,
        None => counters.push((name, times)),
    }
}

impl Counts {
    pub fn reject(&mut self, reason: &'static str) {
        add(&mut self.rejected, reason, 1);
    }

    pub fn event(&mut self, event: &'static str, times: u64) {
        add(&mut self.events, event, times);
    }
}

/// One block's counters at one moment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BlockReport {
    /// The block's path, such as `rx.decoder`.
    pub name: String,
    /// Frames taken.
    pub frames_in: u64,
    /// Frames given out.
    pub frames_out: u64,
    /// Items taken, in frames or not.
    pub items_in: u64,
    /// Frames dropped, by reason.
    pub rejected: BTreeMap<&'static str, u64>,
    /// Whatever else the block counts.
    pub events: BTreeMap<&'static str, u64>,
    /// Time spent working, that of its in-line stages included.
    pub seconds: f64,
    /// Why it has worked on nothing, if the user set or swapped it and it has not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unused: Option<String>,
}

/// Every block's counters at one moment.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// In the order that frames pass through them.
    pub blocks: Vec<BlockReport>,
    /// Mistakes that did not end the graph, such as a parameter that stood in for a field.
    pub warnings: Vec<String>,
    /// The events of a receiver's funnel that some block is declared to count.
    #[serde(skip)]
    pub(crate) declared_events: Vec<&'static str>,
}

impl Report {
    /// The block with this path.
    pub fn block(&self, name: &str) -> Option<&BlockReport> {
        self.blocks.iter().find(|block| block.name == name)
    }

    /// How often any block counted `event`.
    pub fn events(&self, event: &str) -> u64 {
        self.blocks.iter().filter_map(|block| block.events.get(event)).sum()
    }

    /// Whether any block has counted `event`, or is [declared](crate::BlockType::counts) to.
    pub fn counts(&self, event: &str) -> bool {
        self.declared_events.contains(&event) || self.events(event) > 0
    }

    /// Every rejection, as block, reason and count.
    pub fn rejections(&self) -> impl Iterator<Item = (&str, &'static str, u64)> {
        self.blocks.iter().flat_map(|block| {
            block.rejected.iter().map(|(reason, count)| (block.name.as_str(), *reason, *count))
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Status {
    pub counts: Counts,
    pub failure: Option<Error>,
    /// Whether its output waits for room on the wire.
    pub blocked: bool,
    /// Those of the block that has been swapped in, if one has.
    pub warnings: Option<Arc<Warnings>>,
}

/// A view of one block from outside, while it runs and afterwards.
#[derive(Clone, Debug)]
pub struct Monitor {
    name: Arc<str>,
    status: Arc<Mutex<Status>>,
    pub(crate) taps: Arc<Taps>,
    pub(crate) successor: Arc<Successor>,
    pub(crate) signature: Signature,
    pub(crate) origin: Arc<Origin>,
}

impl Monitor {
    pub(crate) fn new(name: &str, signature: Signature) -> Self {
        Self {
            name: name.into(),
            status: Arc::default(),
            taps: Arc::default(),
            successor: Arc::default(),
            origin: Arc::default(),
            signature,
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn publish(&self, counts: &Counts) {
        let shown = &mut self.status().counts;
        (shown.frames_in, shown.frames_out) = (counts.frames_in, counts.frames_out);
        (shown.items_in, shown.busy) = (counts.items_in, counts.busy);
        (shown.bypassed, shown.turned_away) = (counts.bypassed, counts.turned_away);
        shown.rejected.clone_from(&counts.rejected);
        shown.events.clone_from(&counts.events);
    }

    /// The block's counters.
    pub fn report(&self) -> BlockReport {
        let counts = &self.status().counts;
        BlockReport {
            name: self.name.to_string(),
            frames_in: counts.frames_in,
            frames_out: counts.frames_out,
            items_in: counts.items_in,
            rejected: counts.rejected.iter().copied().collect(),
            events: counts.events.iter().copied().collect(),
            seconds: counts.busy.as_secs_f64(),
            unused: self.why_unused(counts).map(|why| {
                format!("`{}` was set or swapped, but it worked on nothing: {why}", self.name)
            }),
        }
    }

    fn why_unused(&self, counts: &Counts) -> Option<&'static str> {
        let taken = if counts.frames_in > 0 { counts.frames_in } else { counts.items_in };
        match counts {
            _ if !self.origin.is_changed || self.signature.input.is_none() => None,
            _ if taken > counts.bypassed => None,
            Counts { bypassed: 1.., .. } => Some("its `bypass` was true throughout"),
            Counts { turned_away: 1.., .. } => Some("its `when` was false throughout"),
            _ => Some("no frame reached it"),
        }
    }

    /// The mistakes that the block has met and worked around.
    pub fn warnings(&self) -> Vec<String> {
        self.status().warnings.as_ref().map_or(Vec::new(), |warnings| warnings.all())
    }

    /// Why the block failed, if it did.
    pub fn failure(&self) -> Option<Error> {
        self.status().failure.clone()
    }
}
