//! Items that are appended at one end and used up at the other.

use crate::data::{Items, PortType, Slice};

pub(super) struct Fifo {
    items: Items,
    /// Used items that still lie at the front.
    stale: usize,
}

impl Fifo {
    pub fn new(port: PortType) -> Self {
        Self { items: Items::new(port), stale: 0 }
    }

    pub fn len(&self) -> usize {
        self.items.len() - self.stale
    }

    pub fn slice(&self) -> Slice<'_> {
        self.items.slice().part(self.stale, self.len())
    }

    pub fn extend(&mut self, more: Slice) {
        self.items.extend(more);
    }

    /// As `extend`, but without a copy if it is empty. `more` is left with any items.
    pub fn take_from(&mut self, more: &mut Items) {
        match self.items.len() {
            0 => std::mem::swap(&mut self.items, more),
            _ => self.items.extend(more.slice()),
        }
    }

    pub fn drop_first(&mut self, count: usize) {
        self.stale += count;
        // Moving the rest only once it is the far smaller part keeps the cost low.
        if self.stale >= 3 * self.len() {
            self.items.drop_first(std::mem::take(&mut self.stale));
        }
    }
}
