//! A view of one block from other threads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::origin::Origin;
use super::report::BlockReport;
use super::successor::Successor;
use super::tap::Taps;
use crate::block::{Counter, Counts, Signature, Tally, Witness};
use crate::data::{Error, PARTIAL_BLOCK, Warnings};

#[derive(Debug, Default)]
pub(crate) struct Status {
    /// Of each copy of the block.
    pub counts: Vec<Arc<Counts>>,
    pub failure: Option<Error>,
    /// Whether its output waits for room on the wire.
    pub blocked: bool,
    /// Those of the block that has been swapped in, if one has.
    pub warnings: Option<Arc<Warnings>>,
    /// Of the first frame that was no whole number of blocks: its items, and those of a block.
    pub misfit: Option<[u32; 2]>,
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

    /// The counters of one more copy of the block.
    pub(crate) fn new_counts(&self) -> Arc<Counts> {
        let counts = Arc::<Counts>::default();
        self.status().counts.push(counts.clone());
        counts
    }

    /// Counts from 0 again. The block must be at rest.
    pub(crate) fn clear_counts(&self) {
        let copies = &mut self.status().counts;
        copies.retain(|counts| Arc::strong_count(counts) > 1);
        copies.iter().for_each(|counts| counts.clear());
    }

    /// The block's counters.
    pub fn report(&self) -> BlockReport {
        let (warnings, status) = (self.warnings(), self.status());
        let copies = &status.counts;
        let sum = |counter: fn(&Counts) -> &Counter| {
            copies.iter().map(|counts| counter(counts).get()).sum()
        };
        let by_name = |tally: fn(&Counts) -> &Tally| {
            let mut sums = BTreeMap::new();
            for (name, count) in copies.iter().flat_map(|counts| tally(counts).counts()) {
                *sums.entry(name).or_default() += count;
            }
            sums
        };
        // Read from the output back, so that a running block never seems to give more than it took.
        let (frames_out, rejected) =
            (sum(|counts| &counts.frames_out), by_name(|counts| &counts.rejected));
        let (frames_in, items_in) =
            (sum(|counts| &counts.frames_in), sum(|counts| &counts.items_in));
        let taken = if frames_in > 0 { frames_in } else { items_in };
        let unused = self.why_unused(
            taken,
            sum(|counts| &counts.bypassed),
            sum(|counts| &counts.turned_away),
        );
        let misfit = status.misfit.filter(|_| rejected.contains_key(PARTIAL_BLOCK));
        BlockReport {
            misfit: misfit.map(|[items, block]| {
                format!(
                    "`{}` works on blocks of {block} items, but it is given a frame of {items}",
                    self.name
                )
            }),
            warnings,
            name: self.name.to_string(),
            frames_in,
            frames_out,
            items_in,
            rejected,
            events: by_name(|counts| &counts.events),
            seconds: 1e-9 * sum(|counts| &counts.busy_nanoseconds) as f64,
            unused: unused.map(|why| {
                format!("`{}` was set or swapped, but it worked on nothing: {why}", self.name)
            }),
        }
    }

    fn why_unused(&self, taken: u64, bypassed: u64, turned_away: u64) -> Option<&'static str> {
        match (bypassed, turned_away) {
            _ if !self.origin.is_changed || self.signature.input.is_none() => None,
            _ if taken > bypassed => None,
            (1.., _) => Some("its `bypass` was true throughout"),
            (_, 1..) => Some("its `when` was false throughout"),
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
