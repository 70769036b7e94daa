//! Hands a running block the code that replaces it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::controls::LiveControls;
use crate::block::Body;

/// The code that is to take a running block's place before its next frame.
#[derive(Default)]
pub(crate) struct Successor {
    is_waiting: AtomicBool,
    waiting: Mutex<Option<(Body, LiveControls)>>,
}

impl std::fmt::Debug for Successor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Successor").field("is_waiting", &self.is_waiting).finish_non_exhaustive()
    }
}

impl Successor {
    pub fn offer(&self, body: Body, controls: LiveControls) {
        *self.waiting.lock().unwrap_or_else(PoisonError::into_inner) = Some((body, controls));
        self.is_waiting.store(true, Ordering::Release);
    }

    pub fn take(&self) -> Option<(Body, LiveControls)> {
        let is_waiting = self.is_waiting.load(Ordering::Relaxed)
            && self.is_waiting.swap(false, Ordering::Acquire);
        is_waiting
            .then(|| self.waiting.lock().unwrap_or_else(PoisonError::into_inner).take())
            .flatten()
    }
}
