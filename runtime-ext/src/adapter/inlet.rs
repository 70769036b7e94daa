//! Makes pieces of the items and tags that one of FutureSDR's own blocks writes.

use std::collections::VecDeque;

use futuresdr::runtime::dev::{BufferReader, CpuBufferReader, DefaultCpuReader};
use num_complex::Complex32;

use super::outbox::Outbox;
use super::piece::Piece;
use super::port::{Port, each_port};
use super::tags::{Label, UNNUMBERED, labels_of};
use super::wire::Wire;
use crate::block::Counts;
use crate::data::{Error, Frame, Mark, PortType, Slice, Storable};

type Reader = Port<DefaultCpuReader<u8>, DefaultCpuReader<f32>, DefaultCpuReader<Complex32>>;

const LONGEST_TAGGED_FRAME: usize = 1 << 28;

pub(super) struct Inlet {
    pub reader: Reader,
    wire: Wire,
    cutter: Cutter,
    has_ended: bool,
}

struct Cutter {
    outbox: Outbox,
    /// A frame whose items are being gathered, and its length.
    gathering: Option<(Frame, usize)>,
    plain_items: u64,
    /// The frames so far that only a length tag has announced.
    tagged_frames: u64,
}

impl Inlet {
    pub fn new(port: PortType, wire: Wire) -> Self {
        let cutter =
            Cutter { outbox: Outbox::new(port), gathering: None, plain_items: 0, tagged_frames: 0 };
        Self { reader: Reader::new(port), wire, cutter, has_ended: false }
    }

    pub fn port(&mut self) -> &mut dyn BufferReader {
        each_port!(&mut self.reader, reader => reader)
    }

    /// Moves all that the buffer has to the wire, which its reader has emptied. False if it has nothing.
    pub fn read(&mut self, counts: &Counts) -> Result<bool, Error> {
        if self.has_ended {
            return Ok(false);
        }
        let is_finished = self.port().finished();
        let (count, outcome) = each_port!(&mut self.reader, reader => {
            // FutureSDR clones every tag each time, so it is asked once for all items at hand.
            let (items, tags) = reader.slice_with_tags();
            let mut tags: Vec<_> = tags.iter().filter(|tag| tag.index < items.len()).collect();
            tags.sort_by_key(|tag| tag.index);
            let on_items = tags.chunk_by(|a, b| a.index == b.index);
            let labels = on_items.flat_map(|tags| labels_of(tags).into_iter().map(|label| (tags[0].index, label)));
            let (count, outcome) = (items.len(), self.cutter.cut(Storable::erase(items), labels.collect()));
            if count > 0 {
                reader.consume(count);
            }
            (count, outcome)
        });
        self.has_ended = is_finished && count == 0 || outcome.is_err();
        if self.has_ended {
            self.cutter
                .gathering
                .take()
                .filter(|_| outcome.is_ok())
                .inspect(|_| counts.reject("cut_off"));
            self.cutter.outbox.pieces.push(Piece::End);
        }
        if !self.cutter.outbox.pieces.is_empty() {
            self.wire.force(&mut self.cutter.outbox.pieces);
        }
        outcome.map(|()| count > 0 || self.has_ended)
    }
}

impl Cutter {
    fn cut(&mut self, items: Slice, mut labels: VecDeque<(usize, Label)>) -> Result<(), Error> {
        let (Outbox { pieces, written, buffers }, mut start) = (&mut self.outbox, 0);
        while start < items.len() {
            let begins_here = |(at, label): &mut (usize, Label)| {
                *at == start && matches!(label, Label::Frame(..))
            };
            if self.gathering.is_none()
                && let Some((_, Label::Frame(mut frame, length))) = labels.pop_front_if(begins_here)
            {
                if frame.id == UNNUMBERED {
                    if length > LONGEST_TAGGED_FRAME {
                        return Err(Error::new(format!(
                            "a length tag announces {length} items, and a frame may hold {LONGEST_TAGGED_FRAME}"
                        )));
                    }
                    (frame.id, self.tagged_frames) = (self.tagged_frames, self.tagged_frames + 1);
                }
                self.gathering = Some((frame, length));
            }
            let Some((mut frame, length)) = self.gathering.take() else {
                while let Some((at, Label::Mark(frame))) =
                    labels.pop_front_if(|(_, label)| matches!(label, Label::Mark(_)))
                {
                    pieces.push(Piece::Mark(Mark {
                        position: self.plain_items + (at - start) as u64,
                        frame,
                    }));
                }
                let end = labels.front().map_or(items.len(), |(at, _)| *at);
                pieces.push(Piece::plain(&buffers.copy_of(items.part(start, end - start)), 1));
                (self.plain_items, start) = (self.plain_items + (end - start) as u64, end);
                continue;
            };
            let count = (items.len() - start).min(length - written.len());
            written.extend(items.part(start, count));
            start += count;
            while let Some((_, label)) = labels.pop_front_if(|(at, _)| *at < start) {
                // FutureSDR's own tags have no place inside a frame.
                if !matches!(label, Label::Mark(frame) if frame.foreign_tag.is_some()) {
                    return Err(Error::new("a frame begins inside another").help(
                        "a block before this one changes the number of items but keeps the tags",
                    ));
                }
            }
            if written.len() < length {
                self.gathering = Some((frame, length));
            } else if frame.is_stretch {
                pieces.extend(frame.marks.drain(..).map(Piece::Mark));
                pieces.push(Piece::plain(&buffers.adopt(written), frame.lanes));
            } else {
                pieces.push(Piece::Frame(frame, buffers.adopt(written)));
            }
        }
        Ok(())
    }
}
