//! The frames that a look-up has been worked out for, while someone wants to know.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::data::Frame;

/// A loop may come by millions of times.
const MOST_KEPT: usize = 4096;

/// Each frame with the number of its items.
#[derive(Default)]
pub(crate) struct Sightings(OnceLock<Mutex<Vec<(Frame, usize)>>>);

impl Sightings {
    pub fn keep_from_now_on(&self) {
        self.0.get_or_init(Mutex::default);
    }

    #[inline]
    pub(super) fn note(&self, frame: &Frame, items: usize) {
        if let Some(kept) = self.0.get() {
            keep(kept, frame, items);
        }
    }

    /// None if there were too many to tell.
    pub fn all(&self) -> Option<Vec<(Frame, usize)>> {
        let kept = self.0.get()?.lock().unwrap_or_else(PoisonError::into_inner);
        (kept.len() < MOST_KEPT).then(|| kept.clone())
    }
}

#[cold]
fn keep(kept: &Mutex<Vec<(Frame, usize)>>, frame: &Frame, items: usize) {
    let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
    if kept.len() < MOST_KEPT {
        kept.push((frame.clone(), items));
    }
}
