//! Vectors for a frame's fields, filled again once no frame holds them any longer.

use std::collections::VecDeque;
use std::sync::Arc;

/// More than are usually under way. Beyond it, as when a user collects frames, each is allocated.
const MOST_KEPT: usize = 256;

#[derive(Default)]
pub struct Recycled<T> {
    /// The oldest come first.
    kept: VecDeque<Arc<[T]>>,
    values: Vec<T>,
}

impl<T: Copy> Recycled<T> {
    pub fn collect(&mut self, values: impl IntoIterator<Item = T>) -> Arc<[T]> {
        self.values.clear();
        self.values.extend(values);
        let free = self.kept.iter().position(|kept| Arc::strong_count(kept) == 1);
        let place = free.or((self.kept.len() == MOST_KEPT).then_some(0));
        let mut oldest = place.and_then(|place| self.kept.remove(place));
        match oldest.as_mut().and_then(Arc::get_mut).filter(|room| room.len() == self.values.len())
        {
            Some(room) => room.copy_from_slice(&self.values),
            None => oldest = None,
        }
        let copy = oldest.unwrap_or_else(|| self.values[..].into());
        self.kept.push_back(copy.clone());
        copy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_vector_that_nobody_holds_is_filled_again() {
        let mut recycled = Recycled::default();
        let (held, dropped) = (recycled.collect([1, 2]), recycled.collect([3, 4]).as_ptr());
        let again = recycled.collect([5, 6]);
        assert_eq!((&*held, &*again, again.as_ptr()), (&[1, 2][..], &[5, 6][..], dropped));
        drop(again);
        assert_eq!(*recycled.collect([7]), [7]);
        let all: Vec<_> = (0..1000).map(|n| recycled.collect([n])).collect();
        assert!(
            all.iter().zip(0..).all(|(kept, n)| **kept == [n]) && recycled.kept.len() == MOST_KEPT
        );
    }
}
