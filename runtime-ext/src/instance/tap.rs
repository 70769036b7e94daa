//! Sinks that watch a block's output without being wired to it.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::block::AnySink;
use crate::data::{Error, ErrorKind, Frame, Slice, guarded};

#[derive(Default)]
pub(crate) struct Taps {
    /// Spares the lock while nobody looks.
    any: AtomicBool,
    sinks: Mutex<Vec<Box<dyn AnySink>>>,
}

impl fmt::Debug for Taps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Taps").field("any", &self.any).finish_non_exhaustive()
    }
}

impl Taps {
    fn sinks(&self) -> MutexGuard<'_, Vec<Box<dyn AnySink>>> {
        self.sinks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn each(
        &self,
        mut call: impl FnMut(&mut dyn AnySink) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !self.are_any() {
            return Ok(());
        }
        let (mut sinks, mut outcome) = (self.sinks(), Ok(()));
        sinks.retain_mut(|sink| {
            let shown = guarded(|| call(&mut **sink))
                .unwrap_or_else(|cause| Err(Error::new(format!("a tap panicked: {cause}"))));
            let has_left = shown.as_ref().is_err_and(|error| error.kind() == ErrorKind::Closed);
            if !has_left && outcome.is_ok() {
                outcome = shown;
            }
            !has_left
        });
        self.any.store(!sinks.is_empty(), Ordering::Relaxed);
        outcome
    }

    pub fn add(&self, sink: Box<dyn AnySink>) {
        self.sinks().push(sink);
        self.any.store(true, Ordering::Relaxed);
    }

    pub fn are_any(&self) -> bool {
        self.any.load(Ordering::Relaxed)
    }

    pub fn may_wait(&self) -> bool {
        self.sinks().iter().any(|sink| sink.waits())
    }

    pub fn open(&self) -> Result<(), Error> {
        self.each(|sink| sink.begin())
    }

    pub fn close(&self) -> Result<(), Error> {
        self.each(|sink| sink.end())
    }

    pub fn show(&self, frame: Option<&Frame>, items: Slice) -> Result<(), Error> {
        self.each(|sink| sink.run(frame, items))
    }
}
