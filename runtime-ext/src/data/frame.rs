//! What travels with a frame's items, and why a frame may be dropped.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::error::Error;
use super::fields::Fields;
use super::key::Key;
use super::receipt::Receipt;
use super::value::{FromValue, Value};

/// The most items that a frame may hold, unless [`Settings`](crate::Settings) say otherwise.
pub(crate) const DEFAULT_FRAME_LIMIT: usize = 1 << 22;

pub(crate) const PARTIAL_BLOCK: &str = "partial_block";

/// A frame's metadata: its number, and named fields that blocks set and look up.
#[derive(Clone, Debug)]
pub struct Frame {
    pub(crate) id: u64,
    pub(crate) fields: Fields,
    /// Whether a receiver found it among samples, so that no parameter should stand in for a field.
    pub(crate) is_received: bool,
    pub(crate) owed: Option<Owed>,
    pub(crate) warnings: Vec<Remark>,
    /// The marks that stream stages have put on this frame's items.
    pub(crate) marks: Vec<Mark>,
    /// Events that the running stage has counted.
    pub(crate) events: SmallVec<[(&'static str, u64); 2]>,
    /// The part of its input that the running stage passes on.
    pub(crate) passed_on: Option<Range<usize>>,
    pub(crate) limit: usize,
    /// On a mark, the tag of a FutureSDR block that it stands for.
    pub(crate) foreign_tag: Option<Arc<dyn Any + Send + Sync>>,
    /// The equal rows that its items are.
    pub(crate) lanes: usize,
    /// The lane that a block is being given, and how many there are.
    pub(crate) lane: Option<(usize, usize)>,
    /// Whether it is no frame, but a piece of a plain stream with several lanes.
    pub(crate) is_stretch: bool,
    /// Why its items were given up.
    pub(crate) given_up: Option<&'static str>,
    pub(crate) receipt: Option<Receipt>,
}

impl Default for Frame {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Frame {
    /// Frame number `id`, with no fields.
    pub fn new(id: u64) -> Self {
        let (marks, events) = (Vec::new(), SmallVec::new());
        Self {
            id,
            fields: Fields::default(),
            is_received: false,
            owed: None,
            warnings: Vec::new(),
            marks,
            events,
            passed_on: None,
            limit: DEFAULT_FRAME_LIMIT,
            foreign_tag: None,
            lanes: 1,
            lane: None,
            is_stretch: false,
            given_up: None,
            receipt: None,
        }
    }

    /// The number given by the block that made the frame. Seeded blocks draw from it.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Sets a field.
    #[inline(always)]
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.fields.set(Key::of(name), name, value.into());
    }

    /// Takes a field away that no longer holds.
    #[inline(always)]
    pub fn unset(&mut self, name: &str) {
        self.fields.unset(Key::of(name));
    }

    /// The frame with one more field.
    #[must_use]
    #[inline(always)]
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.set(name, value);
        self
    }

    /// A field, if it is set.
    #[inline(always)]
    pub fn field(&self, name: &str) -> Option<&Value> {
        self.fields.get(Key::of(name))
    }

    /// A field, if it is set and of that type.
    #[inline(always)]
    pub fn get<T: FromValue>(&self, name: &str) -> Option<T> {
        self.field(name)?.to().ok()
    }

    /// A field that an earlier block must have set.
    #[inline(always)]
    pub fn require(&self, name: &str) -> Result<&Value, Error> {
        self.field(name).ok_or_else(|| self.lacks(name))
    }

    #[cold]
    fn lacks(&self, name: &str) -> Error {
        Error::new(format!("the frame has no field `{name}`: no earlier block sets it"))
            .suggest(name, self.fields().map(|(name, _)| name))
    }

    /// Every field, in the order first set.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.fields.iter()
    }

    /// The marks that stream stages have put on its items.
    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// Marks the item at `position`, for the next stream stage.
    pub fn mark(&mut self, position: u64, mut frame: Frame) {
        frame.is_received = true;
        self.marks.insert(
            self.marks.partition_point(|mark| mark.position <= position),
            Mark { position, frame },
        );
    }

    /// Adds `times` to the running block's counter of `event`.
    pub fn count(&mut self, event: &'static str, times: u64) {
        self.events.push((event, times));
    }

    /// Warns the user, once, of something that the running block makes do with.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(Remark::Text(warning.into()));
    }

    /// Warns if this field was set for a header and not for the payload. It is for a block that
    /// learns only as it runs what it reads; declared fields are watched anyway.
    pub fn note_reading(&mut self, name: &str) {
        if self.fields.is_left_over(Key::of(name)) {
            self.warnings.push(Remark::LeftOver(name.into()));
        }
    }

    /// Makes this part of the running [`Stage`](crate::Stage)'s input its output, which spares a
    /// copy. The stage then leaves `output` empty. For a [`Join`](crate::Join), it is a part of the
    /// first input that is there.
    pub fn pass_on(&mut self, items: Range<usize>) {
        self.passed_on = Some(items);
    }

    /// Counts the frame as rejected for `reason`, and sets its field `undecoded` to that. It still goes
    /// on to the graph's end, without items and past the definition's later blocks, for its fields.
    pub fn give_up(&mut self, reason: &'static str) {
        self.given_up = Some(reason);
    }

    /// Rejects the frame if `items` exceed the frame limit. Call it before a large allocation.
    pub fn must_fit(&self, items: usize) -> Result<(), Reject> {
        if items > self.limit { Err(Reject::new("over_frame_limit")) } else { Ok(()) }
    }
}

/// Why a stage passes no frame on.
///
/// [`Reject::new`] drops this one frame and counts it. One made from an [`Error`], as `?` does,
/// ends the graph.
#[derive(Clone, Debug)]
pub struct Reject(pub(crate) Rejection);

#[derive(Clone, Debug)]
pub(crate) enum Rejection {
    Counted(&'static str),
    /// The frame's items, and the size of the blocks that they are no multiple of.
    PartialBlock([u32; 2]),
    Fatal(Error),
}

impl Reject {
    /// Drops the frame and counts it under `reason`, a short snake_case name.
    pub fn new(reason: &'static str) -> Self {
        Self(Rejection::Counted(reason))
    }

    /// Drops a frame whose `items` are no multiple of `block`. It counts as `partial_block`, and
    /// `check` names both sizes.
    #[cold]
    pub fn partial_block(items: usize, block: usize) -> Self {
        Self(Rejection::PartialBlock(
            [items, block].map(|size| size.try_into().unwrap_or(u32::MAX)),
        ))
    }

    /// The reason that it is counted under, or else the error that ends the graph.
    pub(crate) fn into_reason(self) -> Result<&'static str, Error> {
        match self.0 {
            Rejection::Counted(reason) => Ok(reason),
            Rejection::PartialBlock(_) => Ok(PARTIAL_BLOCK),
            Rejection::Fatal(error) => Err(error),
        }
    }

    /// What the frame is counted under; none if the graph ends instead.
    pub fn reason(&self) -> Option<&'static str> {
        match self.0 {
            Rejection::Counted(reason) => Some(reason),
            Rejection::PartialBlock(_) => Some(PARTIAL_BLOCK),
            Rejection::Fatal(_) => None,
        }
    }
}

impl From<Error> for Reject {
    fn from(error: Error) -> Self {
        Self(Rejection::Fatal(error))
    }
}

impl From<Reject> for Error {
    fn from(reject: Reject) -> Self {
        match reject.into_reason() {
            Ok(reason) => Error::new(format!("the frame was rejected: {reason}")),
            Err(error) => error,
        }
    }
}

/// A note on one item of a stream, such as "a frame may have begun shortly before this".
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mark {
    /// The item, counted from the stream's start.
    pub position: u64,
    /// What is known.
    pub frame: Frame,
}

/// Each block that was swapped in, and a field that its predecessor set.
pub(crate) type Owed = Arc<[(String, String)]>;

/// What the running stage has to say of a frame.
#[derive(Clone, Debug)]
pub(crate) enum Remark {
    Text(String),
    /// It has read this field, which is left over from a header.
    LeftOver(String),
}

/// A counted rejection has been dealt with; only a fatal one goes on.
pub(crate) fn survive<T>(result: Result<T, Reject>) -> Result<Option<T>, Error> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(reject) => reject.into_reason().map(|_| None),
    }
}

#[doc(hidden)]
impl Frame {
    /// For a block that has [declared](crate::Config::awaits_receipts) so.
    pub fn ask_for_receipt(&mut self) -> Receipt {
        self.receipt.take_if(|receipt| receipt.is_settled());
        self.receipt.get_or_insert_default().clone()
    }

    /// Tells whoever asked that the frame is good. False if that comes too late.
    #[inline]
    pub fn acknowledge(&self) -> bool {
        self.receipt.as_ref().is_none_or(|receipt| receipt.settle(true))
    }

    #[inline]
    pub(crate) fn leave_segment(&self) {
        self.receipt.iter().for_each(|receipt| _ = receipt.settle(false));
    }
}
