//! A graph while it runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::adapter::Started;
use crate::{Error, Monitor, Report};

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

/// A graph that has started. Dropping it stops the sources without waiting.
pub struct Running {
    started: Started,
    stopper: Stopper,
    monitors: Vec<Monitor>,
    wires: Vec<(Monitor, Monitor)>,
    ended: Option<Result<(), Error>>,
}

impl Running {
    pub(super) fn new(
        started: Started,
        stopper: Stopper,
        monitors: Vec<Monitor>,
        wires: Vec<(Monitor, Monitor)>,
    ) -> Self {
        Self { started, stopper, monitors, wires, ended: None }
    }

    /// Ends the sources. [`wait`](Self::wait) then returns once all has drained.
    pub fn stop(&self) {
        self.stopper.stop();
    }

    /// The counters as they stand.
    pub fn report(&self) -> Report {
        Report { blocks: self.monitors.iter().map(Monitor::report).collect() }
    }

    /// The wire that holds the graph up at this moment, as `from > to`: the last that is full.
    pub fn full_wire(&self) -> Option<String> {
        let full = |(from, to): &&(Monitor, Monitor)| from.status().blocked && !to.status().blocked;
        let (from, to) = self.wires.iter().rev().find(full)?;
        Some(format!("{} > {}", from.name(), to.name()))
    }

    /// Waits at most `patience`, and says whether the graph has ended.
    pub fn wait_for(&mut self, patience: Duration) -> bool {
        if self.ended.is_none() {
            self.ended = self.started.wait(patience);
        }
        self.ended.is_some()
    }

    /// Waits for the end. If nothing moves for ten seconds while a wire is full, it warns of that.
    pub fn wait(mut self) -> Result<Report, Error> {
        const PATIENCE: Duration = Duration::from_secs(10);
        let (mut earlier, mut warned) = (None, false);
        while !self.wait_for(PATIENCE) {
            let moved: u64 = self.report().blocks.iter().map(|block| block.items_in).sum();
            let stalled = self.full_wire().filter(|_| earlier.replace(moved) == Some(moved));
            if let (Some(wire), false) = (&stalled, warned) {
                tracing::warn!("stalled: the wire `{wire}` is full and its reader takes nothing");
            }
            warned = stalled.is_some();
        }
        let closings: Vec<_> = self.monitors.iter().map(|monitor| monitor.taps.close()).collect();
        match self
            .monitors
            .iter()
            .find_map(Monitor::failure)
            .or(closings.into_iter().find_map(Result::err))
        {
            Some(failure) => Err(failure),
            None => self.ended.clone().unwrap_or(Ok(())).map(|()| self.report()),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.ended.is_none() {
            self.stop();
        }
    }
}
