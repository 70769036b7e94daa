//! All that a stream stage or a source gives out besides the items that it writes.

use std::ops::Range;
use std::sync::Arc;

use super::counts::Counts;
use super::witness::Witness;
use crate::data::{Frame, Mark, Timeline};

/// Where a block's items lie.
#[derive(Debug)]
pub(crate) enum Lying {
    Written(Range<usize>),
    /// In the input that the block was shown, from where they are not copied.
    InInput(Range<usize>),
}

#[derive(Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "most are frames, and a box would cost an allocation each"
)]
pub(crate) enum Given {
    Frame(Frame, Lying),
    /// A piece of a plain stream with so many lanes.
    Stretch(usize, Lying),
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    /// In order. Written items that none of these covers are a plain stream.
    pub given: Vec<Given>,
    /// The written items that `given` covers.
    pub covered: usize,
    pub marks: Vec<Mark>,
    /// The addresses of the input that the block is shown, and the fewest bytes of it that are worth sharing.
    pub input: (Range<usize>, usize),
    pub counts: Arc<Counts>,
    pub next_id: u64,
    /// The frame that frames are being cut out of.
    pub burst: Option<u64>,
    pub limit: usize,
    /// Whether the block takes samples, so that a frame that it cuts out is a received one.
    pub takes_samples: bool,
    /// Whether the block has ended its plain stream.
    pub is_done: bool,
    pub witness: Witness,
    /// The received frame that frames are being cut out of, kept only for the witness.
    pub cut_from: Option<Frame>,
    /// Of the plain stream that it takes, if the source of that has a clock.
    pub timeline: Option<Timeline>,
    /// The items by which a burst begins before its frame's `sample`.
    pub onset: f64,
}

impl Ledger {
    /// Sets `timestamp`, where there is a clock.
    #[inline]
    pub fn stamp(&self, frame: &mut Frame) {
        self.timeline.iter().for_each(|timeline| timeline.stamp(frame, self.onset));
    }

    /// Notes that the `written` items so far come before whatever is given next.
    #[inline]
    pub fn cover(&mut self, written: usize) {
        if written > self.covered {
            self.given.push(Given::Stretch(1, Lying::Written(self.covered..written)));
        }
        self.covered = written;
    }

    /// Where `items` lie in the input, if they do and are enough to be shared.
    pub fn place_in_input<T>(&self, items: &[T]) -> Option<Range<usize>> {
        let ((input, least), start) = (&self.input, items.as_ptr().addr());
        let is_inside = input.start <= start && start + size_of_val(items) <= input.end;
        (is_inside && size_of_val(items) >= *least && !items.is_empty()).then(|| {
            let first = (start - input.start) / size_of::<T>();
            first..first + items.len()
        })
    }
}
