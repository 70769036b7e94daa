//! A view of one block from other threads.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::origin::Origin;
use super::report::BlockReport;
use super::successor::Successor;
use super::tap::Taps;
use crate::block::{Counts, Signature, Witness};
use crate::data::{Error, Warnings};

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
    pub(crate) witness: Witness,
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
            witness: Witness::default(),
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
