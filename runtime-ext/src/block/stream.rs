//! The trait of blocks that work on an endless stream.

use std::collections::VecDeque;
use std::ops::Range;

use super::ledger::{Given, Ledger, Lying};
use crate::data::{Error, Frame, ItemType, Lanes, Mark, Reject, Stopper, Storable, View};

/// A block that works on an endless stream: a filter, a channel, a detector, a framer.
///
/// Given frames instead, it takes each as a whole short stream, so a filter flushes inside the
/// burst. Its result must not depend on how the stream is cut into calls.
pub trait StreamStage: Send + 'static {
    /// What comes in.
    type In: ItemType;
    /// What goes out.
    type Out: ItemType;
    /// `Some(true)` if it cuts out frames with [`Output::frame`], `Some(false)` if it always gives
    /// a plain stream, and none if frames stay frames and a stream stays a stream.
    const FRAMED: Option<bool> = None;
    /// True if it writes no items, as a detector does: its input is then passed on without a copy,
    /// with the marks that it sets. `In` and `Out` must be the same, and `FRAMED` none.
    const ONLY_MARKS: bool = false;
    /// True if a block with other parameters can take its place on a running plain stream. The new
    /// one is started, gets the input that the old one held, and may [`inherit`](Self::inherit).
    const LIVE: bool = false;
    /// True if it may wait, as a throttle does. It then gets a thread of its own.
    const WAITS: bool = false;

    /// Takes over what must run on from the block that it replaces, such as a phase.
    fn inherit(&mut self, _earlier: &mut Self) {}

    /// Takes the graph's stopper. A block that waits stops waiting once that is stopped.
    fn heed(&mut self, _stopper: Stopper) {}

    /// Forgets the past, since a stream or a frame begins. For a stream, `frame` is a blank.
    fn start(&mut self, frame: &mut Frame) -> Result<(), Reject>;

    /// Works on what `input` holds, and releases what it will not need again.
    fn process(
        &mut self,
        input: &mut Input<'_, <Self::In as ItemType>::Item>,
        output: &mut Output<'_, <Self::Out as ItemType>::Item>,
    ) -> Result<(), Reject>;

    /// Sets the fields that are known only once a whole frame has been processed. It is not asked on
    /// a plain stream.
    fn conclude(&mut self, _frame: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    /// Gives out what it has gathered across frames, once the last has come. Only a block that
    /// cuts out frames is asked.
    fn finish(
        &mut self,
        _output: &mut Output<'_, <Self::Out as ItemType>::Item>,
    ) -> Result<(), Reject> {
        Ok(())
    }

    /// The most new items of a stream to be given at once. Lower it if the output is far longer.
    fn chunk(&self) -> usize {
        1 << 15
    }
}

/// The part of a stream that a [`StreamStage`] has not released yet.
pub struct Input<'a, T> {
    pub(crate) items: &'a [T],
    /// The same stretch of each further lane.
    pub(crate) others: &'a [&'a [T]],
    pub(crate) window: &'a mut Window,
}

/// Where an [`Input`] lies in its stream.
#[derive(Debug, Default)]
pub(crate) struct Window {
    pub start: u64,
    /// Where the items begin that no call has seen.
    pub fresh: u64,
    pub released: u64,
    pub ended: bool,
    pub marks: VecDeque<Mark>,
    /// Released items that the stage may still copy, and from where on it wants those.
    pub past: VecDeque<Lanes>,
    pub past_start: u64,
    pub remembered: Option<u64>,
}

impl Window {
    /// Moves on to the first item that the stage has not released. `released` are those before it.
    pub fn advance(&mut self, released: impl Iterator<Item = View>) {
        let oldest = self.remembered.map_or(self.released, |from| from.min(self.released));
        if self.past.is_empty() {
            self.past_start = self.start;
        }
        if oldest < self.released && self.start < self.released {
            let released: Lanes = released.collect();
            match self
                .past
                .back_mut()
                .filter(|last| last.iter().zip(&released).all(|(a, b)| a.is_followed_by(b)))
            {
                Some(last) => last.iter_mut().for_each(|lane| lane.lengthen(released[0].len())),
                None => self.past.push_back(released),
            }
        }
        while let Some(gone) =
            self.past.pop_front_if(|lanes| self.past_start + lanes[0].len() as u64 <= oldest)
        {
            self.past_start += gone[0].len() as u64;
        }
        while self.marks.pop_front_if(|mark| mark.position < oldest).is_some() {}
        self.start = self.released;
    }
}

impl<'a, T> Input<'a, T> {
    /// The items held.
    pub fn items(&self) -> &'a [T] {
        self.items
    }

    /// How many lanes it has: 1, unless the block [takes all](crate::BlockType::takes_all_lanes).
    pub fn lanes(&self) -> usize {
        1 + self.others.len()
    }

    /// The items held of one lane from `position` on. All other methods tell of the first lane.
    pub fn lane_since(&self, lane: usize, position: u64) -> &'a [T] {
        let items = lane.checked_sub(1).map_or(self.items, |other| self.others[other]);
        &items[(position.clamp(self.start(), self.end()) - self.start()) as usize..]
    }

    /// The position in the stream of the first item held.
    pub fn start(&self) -> u64 {
        self.window.start
    }

    /// The position after the last item held.
    pub fn end(&self) -> u64 {
        self.window.start + self.items.len() as u64
    }

    /// The items held from `position` on.
    pub fn since(&self, position: u64) -> &'a [T] {
        self.lane_since(0, position)
    }

    /// The items that no earlier call has seen.
    pub fn fresh(&self) -> &'a [T] {
        self.since(self.window.fresh)
    }

    /// Whether nothing follows these items.
    pub fn ended(&self) -> bool {
        self.window.ended
    }

    /// The oldest mark not taken yet. A mark that is not taken goes when its item is released.
    pub fn mark(&self) -> Option<&Mark> {
        self.window.marks.front()
    }

    /// Takes the oldest mark.
    pub fn take_mark(&mut self) -> Option<Mark> {
        self.window.marks.pop_front()
    }

    /// Lets go of everything before `position`.
    pub fn release_before(&mut self, position: u64) {
        self.window.released = position.clamp(self.window.released, self.end());
    }

    /// Keeps released items from `position` on within reach of [`copy_padded`](Self::copy_padded), and
    /// their marks. Unlike held items, they need not lie in one piece, so keeping them costs no copy.
    #[doc(hidden)]
    pub fn remember_from(&mut self, position: u64) {
        self.window.remembered = Some(position);
    }

    /// Lets go of everything held.
    pub fn release_all(&mut self) {
        self.release_before(self.end());
    }
}

impl<T: Storable> Input<'_, T> {
    /// Appends `length` items from `position` on to `copy`, with zeros for those not held.
    /// With several lanes, it does so for one after another.
    pub fn copy_padded(&self, position: i64, length: usize, copy: &mut Vec<T>) {
        (0..self.lanes()).for_each(|lane| self.copy_lane(lane, position, length, copy));
    }

    fn copy_lane(&self, lane: usize, position: i64, length: usize, copy: &mut Vec<T>) {
        let wanted = copy.len() + length;
        // What is wanted is nearly always recent, so its first piece is looked for from the end.
        let (past, mut start) = (&self.window.past, self.start() as i64);
        let mut first = past.len();
        while first > 0 && start > position {
            first -= 1;
            start -= past[first][lane].len() as i64;
        }
        let missing = start.saturating_sub(position).clamp(0, length as i64);
        copy.resize(copy.len() + missing as usize, T::default());
        for earlier in past.range(first..).map(|lanes| T::view(lanes[lane].slice())) {
            if copy.len() == wanted {
                return;
            }
            let rest =
                earlier.get(position.saturating_sub(start).max(0) as usize..).unwrap_or_default();
            T::append(copy, &rest[..rest.len().min(wanted - copy.len())]);
            start += earlier.len() as i64;
        }
        let held = self.lane_since(lane, position.max(0) as u64);
        T::append(copy, &held[..held.len().min(wanted - copy.len())]);
        copy.resize(wanted, T::default());
    }
}

/// Where a [`StreamStage`] or a [`Source`](crate::Source) puts its results.
pub struct Output<'a, T> {
    pub(crate) items: &'a mut Vec<T>,
    pub(crate) ledger: &'a mut Ledger,
}

impl<T: Storable> Output<'_, T> {
    /// The end of the output stream, to append to. It need not be empty.
    pub fn items(&mut self) -> &mut Vec<T> {
        self.items
    }

    /// Marks the item at `position`, which this same call puts out.
    pub fn mark(&mut self, position: u64, mut frame: Frame) {
        frame.is_received = true;
        self.ledger.marks.push(Mark { position, frame });
    }

    /// Goes on with `items`. If they are a part of the input, they are not copied, so a block that
    /// seldom changes a stream costs next to nothing.
    #[inline]
    pub fn pass_on(&mut self, items: &[T]) {
        let Some(place) = self.ledger.place_in_input(items) else {
            return T::append(self.items, items);
        };
        self.ledger.cover(self.items.len());
        match self.ledger.given.last_mut() {
            Some(Given::Stretch(1, Lying::InInput(earlier))) if earlier.end == place.start => {
                earlier.end = place.end
            }
            _ => self.ledger.given.push(Given::Stretch(1, Lying::InInput(place))),
        }
    }

    /// Goes on with a plain stream of so many lanes, which `items` hold one after another.
    pub fn stretch(&mut self, lanes: usize, items: &[T]) {
        match lanes {
            0 | 1 => self.pass_on(items),
            _ if items.is_empty() => {}
            _ => {
                let lying = self.place(items);
                self.ledger.given.push(Given::Stretch(lanes, lying));
            }
        }
    }

    /// The same for items that `write` appends, lane after lane. That spares a copy.
    #[doc(hidden)]
    pub fn write_stretch(&mut self, lanes: usize, write: impl FnOnce(&mut Vec<T>)) {
        if let lying @ Lying::Written(Range { start, end }) = self.write(write)
            && end > start
        {
            self.ledger.given.push(Given::Stretch(lanes.max(1), lying));
        }
    }

    fn write(&mut self, write: impl FnOnce(&mut Vec<T>)) -> Lying {
        let start = self.items.len();
        self.ledger.cover(start);
        write(self.items);
        self.ledger.covered = self.items.len();
        Lying::Written(start..self.items.len())
    }

    fn place(&mut self, items: &[T]) -> Lying {
        match self.ledger.place_in_input(items) {
            Some(place) => {
                self.ledger.cover(self.items.len());
                Lying::InInput(place)
            }
            None => self.write(|written| T::append(written, items)),
        }
    }

    /// Gives out a frame that keeps its own number, as a source's do.
    pub fn numbered_frame(&mut self, frame: Frame, items: &[T]) {
        if frame.is_stretch {
            return self.stretch(frame.lanes, items);
        }
        if items.len() > self.ledger.limit {
            return self.ledger.counts.reject("over_frame_limit");
        }
        self.ledger.counts.frames_out.add(1);
        let lying = self.place(items);
        self.ledger.given.push(Given::Frame(frame, lying));
    }

    /// Gives out a frame, numbered in turn. If it was cut out of another frame, its field `burst`
    /// holds the number of that one.
    pub fn frame(&mut self, frame: Frame, items: &[T]) {
        let frame = self.numbered(frame);
        self.numbered_frame(frame, items);
    }

    /// The same for items that `write` appends, which must be within the frame limit.
    #[doc(hidden)]
    pub fn write_frame(&mut self, mut frame: Frame, write: impl FnOnce(&mut Frame, &mut Vec<T>)) {
        let lying = self.write(|items| write(&mut frame, items));
        let given = Given::Frame(self.numbered(frame), lying);
        self.ledger.counts.frames_out.add(1);
        self.ledger.given.push(given);
    }

    fn numbered(&mut self, mut frame: Frame) -> Frame {
        frame.is_received |= self.ledger.takes_samples;
        frame.id = self.ledger.next_id;
        self.ledger.next_id += 1;
        if let Some(burst) = self.ledger.burst {
            frame.set("burst", burst);
        }
        self.ledger.stamp(&mut frame);
        if self.ledger.takes_samples {
            self.ledger.witness.found(&frame);
        }
        frame
    }
}

impl<T> Output<'_, T> {
    /// Counts a would-be frame as rejected, and hands back a rejection that ends the graph.
    pub fn reject(&mut self, reject: Reject) -> Result<(), Error> {
        if let Some(frame) = &self.ledger.cut_from {
            self.ledger.witness.rejected(frame, reject.reason());
        }
        self.count_rejection(reject)
    }

    /// The same for one that would have begun at this `sample`, so that tools can show its place.
    pub fn reject_at(&mut self, sample: i64, reject: Reject) -> Result<(), Error> {
        if self.ledger.witness.is_present() {
            let mut frame = Frame::default().with("sample", sample);
            self.ledger.burst.into_iter().for_each(|burst| frame.set("burst", burst));
            self.ledger.stamp(&mut frame);
            self.ledger.witness.rejected(&frame, reject.reason());
        }
        self.count_rejection(reject)
    }

    fn count_rejection(&mut self, reject: Reject) -> Result<(), Error> {
        reject.into_reason().map(|reason| self.ledger.counts.reject(reason))
    }

    /// Makes the `timestamp` of later frames that of so many items before their `sample`.
    #[doc(hidden)]
    pub fn set_onset(&mut self, items: f64) {
        self.ledger.onset = items;
    }

    /// Adds `times` to the block's counter of `event`.
    pub fn count(&mut self, event: &'static str, times: u64) {
        self.ledger.counts.events.add(event, times);
    }

    /// Ends the plain stream after these items. Blocks upstream end too, unless they feed others.
    pub fn end(&mut self) {
        self.ledger.is_done = true;
    }

    /// The number of the frame that frames are being cut out of; none on a plain stream.
    pub fn burst(&self) -> Option<u64> {
        self.ledger.burst
    }

    /// The most items that a frame may hold.
    pub fn frame_limit(&self) -> usize {
        self.ledger.limit
    }
}
