//! How much is under way in a graph.

use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::bell::Bell;

#[derive(Debug, Default)]
struct Shared {
    pieces: AtomicIsize,
    has_lost_a_block: AtomicBool,
    is_cut_short: AtomicBool,
    /// Of every driver.
    bells: Mutex<Vec<Bell>>,
    is_watched: AtomicBool,
    lock: Mutex<()>,
    emptied: Condvar,
}

/// Tells whether a graph has worked through all that its sources have given.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Backlog(Arc<Shared>);

impl Backlog {
    /// It holds only for as long as no source gives more, so ask in a probe on the source.
    pub fn is_empty(&self) -> bool {
        self.0.pieces.load(Ordering::SeqCst) <= 0
    }

    pub(super) fn add(&self, pieces: usize) {
        self.0.pieces.fetch_add(pieces as isize, Ordering::SeqCst);
    }

    pub(super) fn remove(&self, pieces: usize) {
        let left = self.0.pieces.fetch_sub(pieces as isize, Ordering::SeqCst) - pieces as isize;
        if left <= 0 && self.0.is_watched.load(Ordering::SeqCst) {
            drop(self.0.lock.lock());
            self.0.emptied.notify_all();
        }
    }

    /// False if it is not empty within `patience`. One thread may wait at a time.
    pub(crate) fn wait_until_empty(&self, patience: Duration) -> bool {
        let lock = self.0.lock.lock().unwrap_or_else(PoisonError::into_inner);
        self.0.is_watched.store(true, Ordering::SeqCst);
        let waited = self.0.emptied.wait_timeout_while(lock, patience, |()| !self.is_empty());
        self.0.is_watched.store(false, Ordering::SeqCst);
        waited.is_ok_and(|(_, waited)| !waited.timed_out())
    }

    pub(super) fn bells(&self) -> MutexGuard<'_, Vec<Bell>> {
        self.0.bells.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn wake_all(&self) {
        self.bells().iter().for_each(Bell::ring);
    }

    /// Whether every driver waits for another. It looks twice, since one may wake another meanwhile.
    pub(super) fn stands_still(&self) -> bool {
        let look = || self.bells().iter().map(Bell::asleep_after).sum::<Option<u64>>();
        look().is_some_and(|rings| look() == Some(rings))
    }

    pub(crate) fn cut_short(&self) {
        self.0.is_cut_short.store(true, Ordering::SeqCst);
    }

    /// Whether a block has dropped what was under way.
    pub(crate) fn is_cut_short(&self) -> bool {
        self.0.is_cut_short.load(Ordering::SeqCst)
    }

    pub(super) fn note_an_end(&self) {
        self.0.has_lost_a_block.store(true, Ordering::SeqCst);
    }

    /// Whether any block of the graph has ended.
    pub(crate) fn has_lost_a_block(&self) -> bool {
        self.0.has_lost_a_block.load(Ordering::SeqCst)
    }
}
