//! Items that several blocks read without a copy, in buffers that are used again.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;
use triomphe::Arc;

use super::item::{Items, PortType, Slice};

/// A part of a buffer that nobody changes while it is looked at.
#[derive(Clone, Debug)]
pub(crate) struct View {
    buffer: Arc<Items>,
    range: Range<usize>,
}

/// The same stretch of each lane of a plain stream.
pub(crate) type Lanes = SmallVec<[View; 4]>;

impl View {
    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn slice(&self) -> Slice<'_> {
        self.buffer.slice().part(self.range.start, self.len())
    }

    pub fn part(&self, part: Range<usize>) -> Self {
        let range = self.range.start + part.start..self.range.start + part.end;
        Self { buffer: self.buffer.clone(), range }
    }

    /// Gives up its first `count` items.
    pub fn split_off_front(&mut self, count: usize) -> Self {
        let front = self.part(0..count);
        self.range.start += count;
        front
    }

    /// Takes in the `count` items that [follow](Self::is_followed_by) it.
    pub fn lengthen(&mut self, count: usize) {
        self.range.end += count;
    }

    pub fn is_followed_by(&self, next: &Self) -> bool {
        Arc::ptr_eq(&self.buffer, &next.buffer) && self.range.end == next.range.start
    }

    /// The items of all, one after another. They are copied to `room` unless they lie so already.
    pub fn in_a_row<'a>(views: &'a [Self], room: &'a mut Option<Items>) -> Slice<'a> {
        let first = &views[0];
        if views.windows(2).all(|pair| pair[0].is_followed_by(&pair[1])) {
            return first.buffer.slice().part(first.range.start, views.iter().map(View::len).sum());
        }
        let room = room.get_or_insert_with(|| first.slice().part(0, 0).to_items());
        room.clear();
        views.iter().for_each(|view| room.extend(view.slice()));
        room.slice()
    }
}

/// The buffers of one writer. Each comes back by itself once its last view has gone.
pub(crate) struct Buffers {
    port: PortType,
    /// The oldest first.
    lent: VecDeque<Arc<Items>>,
    /// The one that was used last, and may still be in the cache, comes last.
    free: Vec<Arc<Items>>,
    free_bytes: usize,
}

impl Buffers {
    pub fn new(port: PortType) -> Self {
        Self { port, lent: VecDeque::new(), free: Vec::new(), free_bytes: 0 }
    }

    /// An empty one that nobody else holds.
    fn take(&mut self) -> Arc<Items> {
        const MOST_FREE_BYTES: usize = 8 << 20;
        // Views go in about the order that they came, but a reader may hold a few back.
        const MOST_HELD_BACK: usize = 8;
        let is_back = |buffer: &Arc<Items>| buffer.is_unique();
        while let Some(place) = self.lent.iter().take(MOST_HELD_BACK).position(is_back) {
            let has_room = self.free_bytes < MOST_FREE_BYTES;
            if let Some(buffer) = self.lent.remove(place).filter(|_| has_room) {
                self.free_bytes += buffer.bytes_held();
                self.free.push(buffer);
            }
        }
        let Some(mut buffer) = self.free.pop() else { return Arc::new(Items::new(self.port)) };
        self.free_bytes -= buffer.bytes_held();
        Arc::make_mut(&mut buffer).clear();
        buffer
    }

    fn lend(&mut self, fill: impl FnOnce(&mut Items)) -> View {
        let mut buffer = self.take();
        fill(Arc::make_mut(&mut buffer));
        self.lent.push_back(buffer.clone());
        View { range: 0..buffer.len(), buffer }
    }

    pub fn copy_of(&mut self, items: Slice) -> View {
        self.lend(|buffer| buffer.extend(items))
    }

    /// Takes the items over, and leaves none in their place.
    pub fn adopt(&mut self, items: &mut Items) -> View {
        // A few items must not tie up a large buffer.
        if 8 * items.slice().bytes() < items.bytes_held() {
            let view = self.copy_of(items.slice());
            items.clear();
            return view;
        }
        self.lend(|buffer| std::mem::swap(buffer, items))
    }
}

/// The part of a stream that is still needed, in one piece. It is copied only where two buffers meet.
pub(crate) struct Held {
    pub view: View,
    /// Whether the buffer is its own, and so may grow.
    pub is_own: bool,
    buffers: Buffers,
}

impl Held {
    pub fn new(port: PortType) -> Self {
        let view = View { buffer: Arc::new(Items::new(port)), range: 0..0 };
        Self { view, is_own: false, buffers: Buffers::new(port) }
    }

    pub fn len(&self) -> usize {
        self.view.len()
    }

    pub fn drop_first(&mut self, count: usize) {
        self.view.range.start += count;
    }

    /// Whether `more` can be added without a copy.
    pub fn runs_into(&self, more: &View) -> bool {
        self.len() == 0 || self.view.is_followed_by(more)
    }

    pub fn become_view(&mut self, view: View) {
        let earlier = std::mem::replace(&mut self.view, view);
        if std::mem::take(&mut self.is_own) {
            self.buffers.lent.push_back(earlier.buffer);
        }
    }

    pub fn append(&mut self, more: &View) {
        if self.len() == 0 {
            return self.become_view(more.clone());
        }
        if !self.view.is_followed_by(more) {
            if !self.is_own || !self.view.buffer.is_unique() {
                let mut buffer = self.buffers.take();
                Arc::make_mut(&mut buffer).extend(self.view.slice());
                self.become_view(View { range: 0..buffer.len(), buffer });
                self.is_own = true;
            }
            let View { buffer, range } = &mut self.view;
            let items = Arc::make_mut(buffer);
            // Moving the rest only once it is the far smaller part keeps the cost low.
            if range.start >= 3 * range.len() {
                items.drop_first(range.start);
                *range = 0..items.len();
            }
            items.extend(more.slice());
        }
        self.view.lengthen(more.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Storable;

    fn bytes(view: &View) -> &[u8] {
        Storable::view(view.slice())
    }

    #[test]
    fn a_buffer_is_used_again_only_once_its_views_have_gone() {
        let mut buffers = Buffers::new(PortType::Octets);
        let first = buffers.copy_of(Slice::Bytes(&[1, 2, 3]));
        let (place, kept) = (bytes(&first).as_ptr(), first.part(1..3));
        drop(first);
        let second = buffers.copy_of(Slice::Bytes(&[7, 8, 9]));
        assert_eq!((bytes(&kept), bytes(&second)), (&[2, 3][..], &[7, 8, 9][..]));
        drop(kept);
        assert_eq!(bytes(&buffers.copy_of(Slice::Bytes(&[4]))).as_ptr(), place);
    }

    #[test]
    fn what_is_held_grows_without_changing_a_view_of_it() {
        let (mut buffers, mut held) = (Buffers::new(PortType::Octets), Held::new(PortType::Octets));
        let (all, mut views) = ((0..=255).collect::<Vec<u8>>(), Vec::new());
        for (round, piece) in all.chunks(8).enumerate() {
            let mut rest = buffers.copy_of(Slice::Bytes(piece));
            held.append(&rest.split_off_front(3));
            held.append(&rest);
            held.drop_first(held.len() - round % 5);
            views.extend((round % 7 == 3).then(|| (8 * round + 8, held.view.clone())));
            assert_eq!(bytes(&held.view), &all[8 * round + 8 - round % 5..8 * round + 8]);
        }
        assert!(views.iter().all(|(end, view)| bytes(view) == &all[end - view.len()..*end]));
    }
}
