//! The signal that ends a graph.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Ends a graph's sources from any thread. What is under way still drains.
#[derive(Clone, Debug, Default)]
pub struct Stopper(Arc<AtomicBool>);

impl Stopper {
    /// Ends the sources.
    pub fn stop(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`stop`](Self::stop) was called, a block failed or the output was closed.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
