//! Vectors for a frame's fields, used again once their last holder has gone.

use std::collections::VecDeque;
use std::sync::Arc;

/// Enough for the frames that are under way at once.
const MOST_VECTORS: usize = 1024;
const MOST_BYTES: usize = 4 << 20;

/// Those that it has given, the oldest first, since frames end in about the order that they began.
pub struct Recycler<T> {
    given: VecDeque<Arc<[T]>>,
    bytes: usize,
}

impl<T> Default for Recycler<T> {
    fn default() -> Self {
        Self { given: VecDeque::new(), bytes: 0 }
    }
}

impl<T: Clone> Recycler<T> {
    /// A copy of `items`.
    pub fn share(&mut self, items: &[T]) -> Arc<[T]> {
        // A few are looked at, since one may be held for long, or be of another mode's length.
        let is_free = |old: &Arc<[T]>| old.len() == items.len() && Arc::strong_count(old) == 1;
        let free = self.given.iter().take(16).position(is_free);
        let mut shared = match free.and_then(|place| self.given.remove(place)) {
            Some(old) => old,
            None => return self.add(items.into()),
        };
        Arc::make_mut(&mut shared).clone_from_slice(items);
        self.given.push_back(shared.clone());
        shared
    }

    fn add(&mut self, new: Arc<[T]>) -> Arc<[T]> {
        // Those that were no use go to the back, lest they hide the others for good.
        let is_stale = |old: &Arc<[T]>| Arc::strong_count(old) == 1;
        let stale = self.given.iter().take(16).rposition(is_stale).map_or(0, |last| last + 1);
        self.given.rotate_left(stale);
        self.bytes += size_of_val(&*new);
        self.given.push_back(new.clone());
        while self.given.len() > MOST_VECTORS || self.bytes > MOST_BYTES {
            self.bytes -= self.given.pop_front().map_or(self.bytes, |old| size_of_val(&*old));
        }
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vector_is_used_again_only_once_nobody_holds_it() {
        let mut recycler = Recycler::default();
        let kept = recycler.share(&[0, 0]);
        let mut under_way = VecDeque::new();
        for frame in 1..5000 {
            under_way.push_back((frame, recycler.share(&vec![frame; 2 + frame % 3])));
            if under_way.len() > 100 {
                assert!(under_way.pop_front().is_some_and(|(frame, items)| items[0] == frame));
            }
        }
        assert!(*kept == [0, 0] && recycler.given.len() < 120);
    }
}
