//! Items that go from one of our blocks to another by changing owner, rather than by two copies
//! through the wire's buffer. That buffer holds filler items in their place, so that it still wakes
//! the reader and holds the writer back.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::backlog::Backlog;
use crate::block::{Absence, Label};
use crate::data::{Frame, Items, Mark, PortType, Slice};

/// Whole frames, or a stretch of a plain stream.
#[derive(Debug)]
pub(crate) struct Parcel {
    pub items: Items,
    /// Takes the place of `items` on a wire with many readers, which spares a copy for each.
    pub shared: Option<Arc<Items>>,
    pub labels: Vec<(usize, Label)>,
    /// The items that stand for it in the wire's buffer.
    pub fillers: usize,
}

impl Parcel {
    pub fn new(port: PortType) -> Self {
        Self { items: Items::new(port), shared: None, labels: Vec::new(), fillers: 0 }
    }

    fn content(&self) -> Slice<'_> {
        self.shared.as_deref().unwrap_or(&self.items).slice()
    }

    pub fn append(&mut self, items: Slice, labels: impl Iterator<Item = (usize, Label)>) {
        let start = self.items.len();
        self.labels.extend(labels.map(|(at, label)| (start + at.min(items.len() - 1), label)));
        self.items.extend(items);
    }
}

/// What the ends of a wire share besides FutureSDR's buffer: the parcels that wait for each reader.
///
/// Its lock is also held around every call into that buffer. The buffer wakes the other end while it
/// holds a spin lock, so with more threads than cores the woken one would spin its time slice away.
/// On this lock it sleeps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wire {
    queues: Arc<Mutex<Vec<Queue>>>,
    pub(super) backlog: Backlog,
}

/// None once its reader has ended.
pub(super) type Queue = Option<VecDeque<Parcel>>;

/// A reader's end of a wire.
#[derive(Clone, Debug, Default)]
pub(crate) struct Feed {
    pub wire: Wire,
    /// Its place among the wire's queues; none if the items come through the buffer.
    pub queue: Option<usize>,
}

impl Wire {
    pub fn new(backlog: &Backlog) -> Self {
        Self { queues: Arc::default(), backlog: backlog.clone() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Vec<Queue>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn pass<T>(&self, call: impl FnOnce() -> T) -> T {
        let _turn = self.lock();
        call()
    }

    /// Adds a reader.
    pub fn feed(&self, by_parcel: bool) -> Feed {
        let mut queues = self.lock();
        let queue = by_parcel.then_some(queues.len());
        queues.extend(queue.map(|_| Some(VecDeque::new())));
        Feed { wire: self.clone(), queue }
    }
}

/// A parcel that is being read.
pub(super) struct Opened {
    pub parcel: Parcel,
    /// Where the latest piece lies in it, and the labels handed out so far.
    start: usize,
    end: usize,
    labels: usize,
    /// The items that it has used up, which for an empty frame is more than the piece.
    used: usize,
}

impl Opened {
    pub fn new(parcel: Parcel) -> Self {
        Self { parcel, start: 0, end: 0, labels: 0, used: 0 }
    }

    /// The items of the latest piece.
    pub fn items(&self) -> Slice<'_> {
        self.parcel.content().part(self.start, self.end - self.start)
    }

    /// Swaps its items for the empty `output` if `part` of the latest piece is most of the parcel.
    pub fn hand_over(&mut self, part: &Range<usize>, output: &mut Items) -> bool {
        let total = self.parcel.items.len();
        let is_worth_it = self.parcel.shared.is_none()
            && (self.start, self.end) == (0, total)
            && 2 * part.len() > total
            && output.len() == 0;
        if is_worth_it {
            std::mem::swap(&mut self.parcel.items, output);
            output.truncate(part.end);
            output.drop_first(part.start);
        }
        is_worth_it
    }

    /// The next piece, with at most `chunk` items if it is plain; none once all is handed out.
    /// `plain_items` counts those of the stream.
    pub fn next(
        &mut self,
        chunk: usize,
        plain_items: &mut u64,
        marks: &mut Vec<Mark>,
    ) -> Option<Piece> {
        let total = self.parcel.content().len();
        self.start = Some(self.used).filter(|start| *start < total)?;
        let mut length = chunk.min(total - self.start);
        let piece = loop {
            let Some((at, label)) = self.parcel.labels.get_mut(self.labels) else {
                break Piece::Plain;
            };
            let at = (*at).clamp(self.start, total - 1) - self.start;
            if at >= if matches!(label, Label::Mark(_)) { length } else { 1 } {
                length = length.min(at);
                break Piece::Plain;
            }
            self.labels += 1;
            match std::mem::replace(label, Label::SPENT) {
                Label::Mark(frame) => {
                    marks.push(Mark { position: *plain_items + at as u64, frame })
                }
                Label::Frame(frame, own) => {
                    length = own;
                    break Piece::Frame(frame);
                }
                Label::Dropped(why) => {
                    length = 0;
                    break Piece::Dropped(why);
                }
            }
        };
        if matches!(piece, Piece::Plain) {
            *plain_items += length as u64;
        }
        (self.end, self.used) = (self.start + length, self.start + length.max(1));
        Some(piece)
    }
}

/// What comes next on a wire. The inlet has its items.
#[expect(
    clippy::large_enum_variant,
    reason = "most are frames, and a box would cost an allocation each"
)]
pub(super) enum Piece {
    Frame(Frame),
    Dropped(Absence),
    Plain,
    /// The wire ended inside a frame.
    CutOff,
    End,
}
