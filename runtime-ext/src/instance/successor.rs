//! Hands a running block the code that replaces it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::manner::Manner;
use crate::block::Body;

/// The code that is to take a running block's place before its next frame.
#[derive(Default)]
pub(crate) struct Successor {
    /// How many there have been.
    number: AtomicU64,
    keeps_state: AtomicBool,
    latest: Mutex<Option<(Body, Arc<Manner>)>>,
}

impl std::fmt::Debug for Successor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Successor").field("number", &self.number).finish_non_exhaustive()
    }
}

impl Successor {
    pub fn offer(&self, body: Body, manner: Arc<Manner>) {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        self.keeps_state.store(!manner.keeps_no_state, Ordering::Release);
        *latest = Some((body, manner));
        self.number.fetch_add(1, Ordering::Release);
    }

    #[inline]
    pub fn number(&self) -> u64 {
        self.number.load(Ordering::Acquire)
    }

    pub fn keeps_state(&self) -> bool {
        self.keeps_state.load(Ordering::Acquire)
    }

    /// Only the block's first copy gets the built code. The others build their own.
    pub fn take(&self, is_first: bool) -> Option<(u64, Body, Arc<Manner>)> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let (body, manner) = latest.as_mut()?;
        let body = if is_first { std::mem::replace(body, Body::Unbuilt) } else { Body::Unbuilt };
        Some((self.number(), body, manner.clone()))
    }
}
