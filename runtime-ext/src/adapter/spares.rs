//! Emptied parcels, kept to be filled again. A thread takes the one that it emptied last, which is
//! still in its core's cache.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::parcel::Parcel;
use crate::PortType;

/// Parcels, the latest last.
struct Shelf {
    parcels: VecDeque<Parcel>,
    bytes: usize,
    most_parcels: usize,
    most_bytes: usize,
}

impl Shelf {
    const fn new(most_parcels: usize, most_bytes: usize) -> Self {
        Self { parcels: VecDeque::new(), bytes: 0, most_parcels, most_bytes }
    }

    fn remove(&mut self, place: usize) -> Option<Parcel> {
        self.parcels.remove(place).inspect(|parcel| self.bytes -= parcel.items.bytes_held())
    }

    fn take(&mut self, port: PortType, items: usize) -> Option<Parcel> {
        // One far too large would hold memory that no limit counts.
        let fits = |parcel: &Parcel| {
            parcel.items.can_hold(port)
                && (items..=4 * items + 1024).contains(&parcel.items.capacity())
        };
        self.remove(self.parcels.iter().rposition(fits)?)
    }

    /// The oldest go to `overflow` once there are too many.
    fn put(&mut self, parcel: Parcel, mut overflow: impl FnMut(Parcel)) {
        self.bytes += parcel.items.bytes_held();
        self.parcels.push_back(parcel);
        while self.parcels.len() > self.most_parcels || self.bytes > self.most_bytes {
            self.remove(0).into_iter().for_each(&mut overflow);
        }
    }
}

thread_local! {
    static OWN: RefCell<Shelf> = const { RefCell::new(Shelf::new(24, 2 << 20)) };
}

/// Through it, parcels find their way back to a source's thread.
fn shared() -> MutexGuard<'static, Shelf> {
    static SHARED: Mutex<Shelf> = Mutex::new(Shelf::new(128, 32 << 20));
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An empty parcel, with room for `items` if there is such a one.
pub(super) fn take(port: PortType, items: usize) -> Parcel {
    OWN.with_borrow_mut(|own| own.take(port, items))
        .or_else(|| shared().take(port, items))
        .unwrap_or_else(|| Parcel::new(port))
}

pub(super) fn keep(mut parcel: Parcel) {
    parcel.items.clear();
    parcel.labels.clear();
    OWN.with_borrow_mut(|own| own.put(parcel, |oldest| shared().put(oldest, drop)));
}
