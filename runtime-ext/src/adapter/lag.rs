//! Ends a graph in which a join waits for one branch, and that branch for the join to read another.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::wire::Wire;
use crate::data::{Error, Stopper};
use crate::instance::Monitor;

/// How far one plain stream is read ahead of another. It bounds the delay between two branches.
pub(super) const MOST_AHEAD: usize = 1 << 22;

/// The input that a join has read as far as it may, and the one that it waits for.
type Lag = Mutex<Option<[usize; 2]>>;

/// A thread looks on for as long as it lives. Such a lag alone is no fault: another source may be slow.
pub(super) struct LagWatch(Arc<Lag>);

impl LagWatch {
    pub fn new(join: Monitor, feeders: Vec<String>, output: Wire, stopper: Stopper) -> Self {
        let lag = Arc::default();
        let seen = Arc::downgrade(&lag);
        std::thread::Builder::new()
            .spawn(move || watch(&seen, &join, &feeders, &output, &stopper))
            .ok();
        Self(lag)
    }

    pub fn note(&self, lag: Option<[usize; 2]>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = lag;
    }
}

fn watch(lag: &Weak<Lag>, join: &Monitor, feeders: &[String], output: &Wire, stopper: &Stopper) {
    let backlog = output.backlog();
    while let Some(lag) = lag.upgrade() {
        let inputs = *lag.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(inputs) = inputs.filter(|_| backlog.stands_still()) {
            let [ahead, behind] = inputs.map(|input| &feeders[input]);
            let error = Error::new(format!(
                "the graph cannot go on: at `{}`, `{behind}` lags behind `{ahead}` by more than the limit of {MOST_AHEAD} items",
                join.name()
            ));
            let help = "give both branches the same rate, and a shorter delay between them";
            join.status().failure.get_or_insert(error.help(help));
            stopper.end_within(Duration::ZERO);
            return backlog.wake_all();
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}
