//! How much is under way in a graph.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};

/// Tells whether a graph has worked through all that its sources have given.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Backlog(Arc<AtomicIsize>);

impl Backlog {
    /// It holds only for as long as no source gives more, so ask in a probe on the source.
    pub fn is_empty(&self) -> bool {
        self.0.load(Ordering::Acquire) <= 0
    }

    pub(super) fn add(&self, parcels: isize) {
        self.0.fetch_add(parcels, Ordering::AcqRel);
    }
}
