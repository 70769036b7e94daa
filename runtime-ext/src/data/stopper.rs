//! The signal that ends a graph.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::error::{Error, ErrorKind};

/// How long an interrupted graph may drain.
const GRACE: Duration = Duration::from_millis(400);

#[derive(Debug, Default)]
struct State {
    is_stopped: AtomicBool,
    is_heeded: AtomicBool,
    deadline: OnceLock<Instant>,
}

/// Ends a graph from any thread.
#[derive(Clone, Debug, Default)]
pub struct Stopper(Arc<State>);

thread_local! {
    /// That of the graph whose block this thread runs.
    static CURRENT: RefCell<Option<Stopper>> = const { RefCell::new(None) };
}

impl Stopper {
    /// Ends the sources. What is under way still drains.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Ordering::Relaxed);
    }

    /// Ends the graph within a second, as Ctrl-C does. What has not drained by then is dropped, with a
    /// warning, and the files are closed.
    pub fn interrupt(&self) {
        self.end_within(GRACE);
    }

    pub(crate) fn end_within(&self, grace: Duration) {
        self.0.deadline.get_or_init(|| Instant::now() + grace);
        self.stop();
    }

    /// Whether [`stop`](Self::stop) or [`interrupt`](Self::interrupt) was called, a block failed or the
    /// output was closed.
    pub fn is_stopped(&self) -> bool {
        let is_stopped = self.0.is_stopped.load(Ordering::Relaxed);
        if is_stopped {
            self.0.is_heeded.store(true, Ordering::Relaxed);
        }
        is_stopped
    }

    /// Whether anything has seen that it is stopped.
    #[doc(hidden)]
    pub fn is_heeded(&self) -> bool {
        self.0.is_heeded.load(Ordering::Relaxed)
    }

    /// Whether the time to drain is over.
    #[inline]
    pub(crate) fn is_overdue(&self) -> bool {
        self.0
            .deadline
            .get()
            .is_some_and(|deadline| self.is_stopped() && Instant::now() >= *deadline)
    }

    /// Lets an interruption also end what this thread does from now on, such as building a graph.
    #[doc(hidden)]
    pub fn make_current(&self) {
        CURRENT.set(Some(self.clone()));
    }
}

/// Fails once the running block's graph was [interrupted](Stopper::interrupt) and must end. A block
/// that may take long over one frame calls it now and then, and passes the error on.
pub fn heed_interruption() -> Result<(), Error> {
    match CURRENT.with_borrow(|stopper| stopper.as_ref().is_some_and(Stopper::is_overdue)) {
        true => Err(Error::new("the run was interrupted").with_kind(ErrorKind::Closed)),
        false => Ok(()),
    }
}
