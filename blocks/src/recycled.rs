//! Vectors for a frame's fields, filled again once no frame holds them any longer.

use std::collections::VecDeque;
use std::sync::Arc;

/// More than are usually under way. Beyond it, as when a user collects frames, each is allocated.
const MOST_KEPT: usize = 256;

/// The oldest come first.
#[derive(Default)]
pub struct Recycled<T>(VecDeque<Arc<[T]>>);

impl<T: Copy> Recycled<T> {
    pub fn copy_of(&mut self, values: &[T]) -> Arc<[T]> {
        let free = self.0.iter().position(|kept| Arc::strong_count(kept) == 1);
        let place = free.or((self.0.len() == MOST_KEPT).then_some(0));
        let mut oldest = place.and_then(|place| self.0.remove(place));
        match oldest.as_mut().and_then(Arc::get_mut).filter(|room| room.len() == values.len()) {
            Some(room) => room.copy_from_slice(values),
            None => oldest = None,
        }
        let copy = oldest.unwrap_or_else(|| values.into());
        self.0.push_back(copy.clone());
        copy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_vector_that_nobody_holds_is_filled_again() {
        let mut recycled = Recycled::default();
        let (held, dropped) = (recycled.copy_of(&[1, 2]), recycled.copy_of(&[3, 4]).as_ptr());
        let again = recycled.copy_of(&[5, 6]);
        assert_eq!((&*held, &*again, again.as_ptr()), (&[1, 2][..], &[5, 6][..], dropped));
        drop(again);
        assert_eq!(*recycled.copy_of(&[7]), [7]);
        let all: Vec<_> = (0..1000).map(|n| recycled.copy_of(&[n])).collect();
        assert!(
            all.iter().zip(0..).all(|(kept, n)| **kept == [n]) && recycled.0.len() == MOST_KEPT
        );
    }
}
