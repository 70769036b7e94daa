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
        // A few are looked at, since one may be held for long.
        let alike = self.given.iter().enumerate().filter(|(_, old)| old.len() == items.len());
        let free =
            alike.take(8).find(|(_, old)| Arc::strong_count(old) == 1).map(|(place, _)| place);
        let Some(mut shared) = free.and_then(|place| self.given.remove(place)) else {
            return self.add(items.into());
        };
        Arc::make_mut(&mut shared).clone_from_slice(items);
        self.given.push_back(shared.clone());
        shared
    }

    fn add(&mut self, new: Arc<[T]>) -> Arc<[T]> {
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
