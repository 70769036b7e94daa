//! Values that were worked out for earlier frames. Most frames are like one before.

use std::sync::OnceLock;

const SLOTS: usize = 64;
/// A stamp is looked for in so many slots.
const TRIES: usize = 8;

type Slot<T> = OnceLock<(u64, T)>;

/// Values by the stamp of the fields that they depend on. A slot is filled once and never changes, so
/// reading takes no lock. Once they are full, further values are worked out each time.
#[derive(Debug)]
pub(crate) struct Memo<T>(OnceLock<Box<[Slot<T>; SLOTS]>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

#[inline]
fn tried<T>(slots: &[Slot<T>; SLOTS], stamp: u64) -> impl Iterator<Item = &Slot<T>> {
    (0..TRIES).map(move |step| &slots[((stamp >> 58) as usize + step) % SLOTS])
}

impl<T: Clone> Memo<T> {
    #[inline]
    pub fn get(&self, stamp: u64) -> Option<&T> {
        let mut filled = tried(self.0.get()?, stamp).map_while(OnceLock::get);
        filled.find(|(known, _)| *known == stamp).map(|(_, value)| value)
    }

    pub fn keep(&self, stamp: u64, value: &T) {
        let slots = self.0.get_or_init(|| Box::new(std::array::from_fn(|_| OnceLock::new())));
        if let Some(free) = tried(slots, stamp).find(|slot| slot.get().is_none()) {
            free.set((stamp, value.clone())).ok();
        }
    }
}
