//! Writes pieces as items and tags, for one of FutureSDR's own blocks.

use std::collections::VecDeque;

use futuresdr::runtime::dev::{CpuBufferWriter, DefaultCpuWriter};
use num_complex::Complex32;

use super::piece::Piece;
use super::port::{BUFFER_ITEMS, Port, each_port};
use super::tags::{Label, tags_for};
use super::wire::Reader;
use crate::block::Counts;
use crate::data::{Frame, Mark, PortType, Storable, View};

type Writer = Port<DefaultCpuWriter<u8>, DefaultCpuWriter<f32>, DefaultCpuWriter<Complex32>>;

pub(super) struct Outlet {
    pub writer: Writer,
    pub input: Reader,
    /// The items that are yet to be written, the first of them with a label.
    waiting: VecDeque<(View, Option<Label>)>,
    marks: VecDeque<Mark>,
    plain_items: u64,
    pub has_ended: bool,
}

impl Outlet {
    pub fn new(port: PortType, input: Reader) -> Self {
        let mut writer = Writer::new(port);
        each_port!(&mut writer, writer => writer.set_min_buffer_size_in_items(BUFFER_ITEMS));
        Self {
            writer,
            input,
            waiting: VecDeque::new(),
            marks: VecDeque::new(),
            plain_items: 0,
            has_ended: false,
        }
    }

    /// Writes what there is room for. False if it has done nothing.
    pub fn write(&mut self, counts: &Counts) -> bool {
        let Some((items, label)) = self.waiting.front_mut() else {
            self.input.settle();
            let piece = self.input.peek().is_some().then(|| self.input.pop()).flatten();
            return piece.map(|piece| self.unpack(piece, counts)).is_some();
        };
        let count = each_port!(&mut self.writer, writer => {
            let (room, mut tags) = writer.slice_with_tags();
            let count = room.len().min(items.len());
            if count == 0 {
                return false;
            }
            room[..count].copy_from_slice(Storable::view(items.split_off_front(count).slice()));
            label.take().into_iter().flat_map(tags_for).for_each(|tag| tags.add_tag(0, tag));
            while let Some(mark) = self.marks.pop_front_if(|mark| mark.position < self.plain_items + count as u64) {
                let place = mark.position.saturating_sub(self.plain_items) as usize;
                tags_for(Label::Mark(mark.frame)).for_each(|tag| tags.add_tag(place, tag));
            }
            writer.produce(count);
            count
        });
        self.plain_items += count as u64;
        self.waiting.pop_front_if(|(items, _)| items.len() == 0);
        true
    }

    fn unpack(&mut self, piece: Piece, counts: &Counts) {
        match piece {
            // No item could bear its tag.
            Piece::Frame(_, items) if items.len() == 0 => {
                counts.frames_out.subtract(1);
                counts.reject("empty")
            }
            Piece::Frame(frame, items) => {
                let label = Label::Frame(frame, items.len());
                self.waiting.push_back((items, Some(label)))
            }
            Piece::Plain(lanes) if lanes[0].len() == 0 => {}
            Piece::Plain(lanes) => {
                let stretch = || Frame {
                    marks: self.marks.drain(..).collect(),
                    ..Frame::stretch(lanes.len())
                };
                let stretch = (lanes.len() > 1).then(stretch);
                let mut label =
                    stretch.map(|frame| Label::Frame(frame, lanes.len() * lanes[0].len()));
                self.waiting.extend(lanes.into_iter().map(|lane| (lane, label.take())));
            }
            Piece::Mark(mark) => self.marks.push_back(mark),
            Piece::Dropped(_) | Piece::Break => {}
            Piece::End => self.has_ended = true,
        }
    }
}
