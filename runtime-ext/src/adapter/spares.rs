//! The pool of parcels.

use std::cell::RefCell;
use std::sync::Arc;

use super::parcel::Parcel;
use crate::data::{Pool, PortType, Shelf};

thread_local! {
    static OWN: RefCell<Shelf<Parcel>> = const { RefCell::new(Shelf::new(24, 2 << 20)) };
}

static PARCELS: Pool<Parcel> = Pool::new(&OWN, Shelf::new(128, 32 << 20));

/// An empty parcel, with room for `items` if there is such a one.
pub(super) fn take(port: PortType, items: usize) -> Parcel {
    // One far too large would hold memory that no limit counts.
    let fits = |parcel: &Parcel| {
        parcel.items.can_hold(port) && (items..=4 * items + 1024).contains(&parcel.items.capacity())
    };
    PARCELS.take(fits).unwrap_or_else(|| Parcel::new(port))
}

pub(super) fn keep(mut parcel: Parcel) {
    match parcel.shared.take().map(Arc::into_inner) {
        Some(Some(items)) => parcel.items = items,
        Some(None) => return,
        None => {}
    }
    parcel.items.clear();
    parcel.labels.clear();
    let bytes = parcel.items.bytes_held();
    PARCELS.keep(parcel, bytes);
}
