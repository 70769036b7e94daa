//! Reads whole frames, or stretches of a plain stream, from one wire.

use std::collections::VecDeque;
use std::ops::Range;

use futuresdr::runtime::dev::{BufferReader, CpuBufferReader, DefaultCpuReader};
use num_complex::Complex32;

use super::parcel::{Feed, Opened, Piece, Wire};
use super::port::{Port, each_port};
use super::spares;
use super::tags::{UNNUMBERED, labels_of};
use crate::block::Label;
use crate::data::{Error, Frame, Items, Mark, PortType, Slice, Storable};

type Reader = Port<DefaultCpuReader<u8>, DefaultCpuReader<f32>, DefaultCpuReader<Complex32>>;

const LONGEST_TAGGED_FRAME: usize = 1 << 28;

pub(super) struct Inlet {
    opened: Option<Opened>,
    pub(super) reader: Reader,
    feed: Feed,
    /// The position on the wire of the buffer's first item.
    base: u64,
    /// Items of the buffer that have been handed out but not yet given back to the writer.
    used: usize,
    /// Items of the buffer whose tags are in `labels`.
    known: usize,
    labels: VecDeque<(u64, Label)>,
    /// A frame that is being gathered, and its length.
    gathering: Option<(Frame, usize)>,
    gathered: Items,
    /// Where the latest piece lies in the buffer; none if it was gathered.
    in_place: Option<(usize, usize)>,
    plain_items: u64,
    /// The frames so far that only a length tag has announced.
    tagged_frames: u64,
    /// Of the latest plain piece, for its reader to drain.
    pub(super) marks: Vec<Mark>,
}

impl Inlet {
    pub fn new(port: PortType, feed: Feed) -> Self {
        Self {
            opened: None,
            feed,
            reader: Reader::new(port),
            base: 0,
            used: 0,
            known: 0,
            labels: VecDeque::new(),
            gathering: None,
            gathered: Items::new(port),
            in_place: None,
            plain_items: 0,
            tagged_frames: 0,
            marks: Vec::new(),
        }
    }

    pub fn port(&mut self) -> &mut dyn BufferReader {
        each_port!(&mut self.reader, reader => reader)
    }

    /// Gives the room of all pieces so far back to the writer.
    pub fn commit(&mut self) {
        if self.used == 0 {
            return;
        }
        let used = self.feed.wire.pass(|| {
            each_port!(&mut self.reader, reader => {
                // A parcel may be read before its fillers are written.
                let used = self.used.min(reader.slice().len());
                reader.consume(used);
                used
            })
        });
        self.used -= used;
        self.base += used as u64;
        self.known = self.known.saturating_sub(used);
    }

    /// Looks at the buffer again. FutureSDR clones every tag each time, so this is done rarely.
    fn refill(&mut self) {
        self.commit();
        let (known, tags) = each_port!(&mut self.reader, reader => {
            let (items, tags) = self.feed.wire.pass(|| reader.slice_with_tags());
            (items.len(), tags)
        });
        self.known = known;
        self.labels.clear();
        let mut tags: Vec<_> = tags.iter().filter(|tag| tag.index < known).collect();
        tags.sort_by_key(|tag| tag.index);
        for tags in tags.chunk_by(|a, b| a.index == b.index) {
            let at = self.base + tags[0].index as u64;
            self.labels.extend(labels_of(tags).into_iter().map(|label| (at, label)));
        }
    }

    /// Gives up the wire, and says whether its writer has to be told: it ends with its last reader.
    pub fn leave(&mut self, port: PortType) -> bool {
        let (wire, Some(queue)) = (self.feed.wire.clone(), self.feed.queue) else { return true };
        let mut queues = wire.lock();
        let unread = queues[queue].take().map_or(0, |parcels| parcels.len())
            + self.opened.take().iter().len();
        wire.backlog.add(-(unread as isize));
        let is_last = queues.iter().all(Option::is_none);
        if !is_last {
            // A reader that stayed on the buffer would hold the writer back.
            self.reader = Reader::new(port);
        }
        is_last
    }

    fn position(&self) -> u64 {
        self.base + self.used as u64
    }

    fn buffer<'a>(reader: &'a mut Reader, wire: &Wire) -> Slice<'a> {
        wire.pass(|| each_port!(reader, reader => Storable::erase(reader.slice())))
    }

    /// The items of the latest piece.
    pub fn items(&mut self) -> Slice<'_> {
        if let Some(opened) = &self.opened {
            return opened.items();
        }
        match self.in_place {
            Some((start, length)) => {
                Self::buffer(&mut self.reader, &self.feed.wire).part(start, length)
            }
            None => self.gathered.slice(),
        }
    }

    /// Appends a part of the latest piece to `output`. The piece cannot be read after that.
    pub fn pass_on(&mut self, part: Range<usize>, output: &mut Items) {
        if !self.opened.as_mut().is_some_and(|opened| opened.hand_over(&part, output)) {
            output.extend(self.items().part(part.start, part.len()));
        }
    }

    fn advance(&mut self, length: usize) -> Result<(), Error> {
        self.used += length;
        // FutureSDR's own tags have no place inside a frame.
        let end = self.position();
        while self
            .labels
            .pop_front_if(|(at, label)| {
                *at < end && matches!(label, Label::Mark(frame) if frame.foreign_tag.is_some())
            })
            .is_some()
        {}
        match self.labels.front() {
            Some((position, _)) if *position < self.position() => {
                Err(Error::new("a frame begins inside another")
                    .help("a block before this one changes the number of items but keeps the tags"))
            }
            _ => Ok(()),
        }
    }

    /// The next piece, with at most `chunk` items if it is plain; none if it has not come yet.
    /// A frame that is to be kept past the next [`commit`](Self::commit) must be `copied`.
    pub fn next(&mut self, chunk: usize, copied: bool) -> Result<Option<Piece>, Error> {
        self.marks.clear();
        if let Some(queue) = self.feed.queue {
            return Ok(self.next_of_parcels(queue, chunk));
        }
        loop {
            if self.used == self.known {
                let finished = self.port().finished();
                self.refill();
                if self.known == 0 {
                    let cut_off = finished && self.gathering.take().is_some();
                    return Ok(finished.then_some(if cut_off {
                        Piece::CutOff
                    } else {
                        Piece::End
                    }));
                }
            }
            let (position, available) = (self.position(), self.known - self.used);
            if let Some((frame, length)) = self.gathering.take() {
                let taken = available.min(length - self.gathered.len());
                self.gathered
                    .extend(Self::buffer(&mut self.reader, &self.feed.wire).part(self.used, taken));
                self.advance(taken)?;
                if self.gathered.len() == length {
                    return Ok(Some(Piece::Frame(frame)));
                }
                self.gathering = Some((frame, length));
                continue;
            }
            let begins_here =
                |(at, label): &(u64, Label)| *at == position && !matches!(label, Label::Mark(_));
            if !self.labels.front().is_some_and(begins_here) {
                return Ok(Some(self.plain(available.min(chunk))));
            }
            let (frame, length) = match self.labels.pop_front() {
                Some((_, Label::Frame(frame, length))) if frame.id == UNNUMBERED => {
                    if length > LONGEST_TAGGED_FRAME {
                        return Err(Error::new(format!(
                            "a length tag announces {length} items, and a frame may hold {LONGEST_TAGGED_FRAME}"
                        )));
                    }
                    self.tagged_frames += 1;
                    (Frame::new(self.tagged_frames - 1), length)
                }
                Some((_, Label::Frame(frame, length))) => (frame, length),
                Some((_, Label::Dropped(why))) => {
                    return self.advance(1).map(|()| Some(Piece::Dropped(why)));
                }
                _ => continue,
            };
            self.gathered.clear();
            self.in_place =
                (length > 0 && length <= available && !copied).then_some((self.used, length));
            if length == 0 || self.in_place.is_some() {
                return self.advance(length.max(1)).map(|()| Some(Piece::Frame(frame)));
            }
            self.gathering = Some((frame, length));
        }
    }

    fn next_of_parcels(&mut self, queue: usize, chunk: usize) -> Option<Piece> {
        loop {
            let opened = self.opened.as_mut();
            if let Some(piece) =
                opened.and_then(|opened| opened.next(chunk, &mut self.plain_items, &mut self.marks))
            {
                return Some(piece);
            }
            if let Some(Opened { parcel, .. }) = self.opened.take() {
                self.used += parcel.fillers;
                spares::keep(parcel);
                self.feed.wire.backlog.add(-1);
            }
            self.opened = self.feed.wire.lock()[queue]
                .as_mut()
                .and_then(VecDeque::pop_front)
                .map(Opened::new);
            if self.opened.is_none() {
                return self.port().finished().then_some(Piece::End);
            }
        }
    }

    fn plain(&mut self, most: usize) -> Piece {
        let start = self.position();
        let mut end = start + most as u64;
        while let Some((at, label)) = self.labels.front().filter(|(at, _)| *at < end) {
            let Label::Mark(frame) = label else {
                end = *at;
                break;
            };
            self.marks
                .push(Mark { position: self.plain_items + (at - start), frame: frame.clone() });
            self.labels.pop_front();
        }
        let length = (end - start) as usize;
        self.in_place = Some((self.used, length));
        self.used += length;
        self.plain_items += length as u64;
        Piece::Plain
    }
}
