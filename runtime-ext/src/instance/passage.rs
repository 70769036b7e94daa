//! One frame's way through a block: its controls, its lanes and its code.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;

use super::desk::{Desk, Row, Rows, lane, length};
use super::live::Instance;
use crate::block::{Body, Given, Lying, Window};
use crate::data::{Error, Frame, Items, Mark, Reject, Slice, watch_memory};

/// What each input of a join brings.
pub(super) type Branches = SmallVec<[Option<Rows>; 4]>;

impl Instance {
    /// Whether the frame was given up, and this is one of a definition's blocks.
    #[inline]
    pub fn lets_by(&self, frame: &Frame) -> bool {
        frame.given_up.is_some() && self.monitor.origin.span.is_some()
    }

    /// Whether `when` lets the frame in.
    #[inline(always)]
    pub(super) fn admits(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        match if self.lets_by(frame) { Ok(true) } else { self.controls.admits(frame, items) } {
            Ok(true) => Ok(true),
            Ok(false) => {
                self.ledger.counts.turned_away.add(1);
                Ok(false)
            }
            Err(reject) => Err(self.witnessed(frame, self.own(reject))),
        }
    }

    #[cold]
    fn witnessed(&self, frame: &Frame, reject: Reject) -> Reject {
        self.ledger.witness.rejected(frame, reject.reason());
        reject
    }

    /// Passes a frame that it admits through a block in which frames stay frames. `items` are those
    /// in all `rows`.
    #[inline(always)]
    pub(super) fn transform(
        &mut self,
        frame: &mut Frame,
        (rows, items): (&mut Rows, &mut usize),
        desk: &mut Desk,
    ) -> Result<(), Reject> {
        if self.lets_by(frame) {
            desk.clear(rows);
            *items = 0;
            return Ok(());
        }
        self.take(frame, *items);
        let result = match self.controls.bypasses(frame, *items) {
            Ok(true) => {
                self.ledger.counts.bypassed.add(1);
                self.hand_on(frame, *items, *items).map_err(|reject| self.own(reject))
            }
            Ok(false) => self.guarded(|block| block.work(frame, (rows, items), desk)),
            Err(reject) => Err(self.own(reject)),
        };
        result.map_err(|reject| self.witnessed(frame, reject))
    }

    #[inline(always)]
    fn work(
        &mut self,
        frame: &mut Frame,
        (rows, items): (&mut Rows, &mut usize),
        desk: &mut Desk,
    ) -> Result<(), Reject> {
        let was_whole = frame.given_up.is_none();
        let result = self.timed(|block| block.run_lanes(frame, rows, desk));
        self.count_events(frame);
        result?;
        let Some(reason) = frame.given_up.filter(|_| was_whole) else {
            return self.hand_on(frame, std::mem::replace(items, length(rows)), *items);
        };
        self.ledger.counts.reject(reason);
        self.ledger.witness.rejected(frame, Some(reason));
        frame.set_lanes(1);
        frame.set("undecoded", reason);
        desk.clear(rows);
        *items = 0;
        Ok(())
    }

    /// Makes one frame, which it admits, of what came down each branch.
    pub(super) fn join(
        &mut self,
        frame: &mut Frame,
        branches: &mut Branches,
        desk: &mut Desk,
    ) -> Result<Rows, Reject> {
        let mut joined = Rows::new();
        if self.lets_by(frame) {
            return Ok(joined);
        }
        let (items, port) =
            (branches.iter().flatten().map(|rows| length(rows)).sum(), self.input_port());
        self.take(frame, items);
        self.guarded(|block| {
            let lanes = if block.manner.takes_all_lanes { 1 } else { frame.lanes };
            branches
                .iter_mut()
                .flatten()
                .try_for_each(|rows| desk.prepare_lanes(rows, lanes, port))?;
            let result = block.timed(|block| {
                block.each_lane(frame, lanes, &mut joined, |block, frame, index| {
                    let inputs =
                        branches.iter().map(|rows| Some(lane(rows.as_ref()?, index, lanes)));
                    block.run_join(frame, &inputs.collect::<SmallVec<[_; 4]>>(), desk)
                })
            });
            block.count_events(frame);
            result.and_then(|()| block.hand_on(frame, items, length(&joined)))
        })
        .map(|()| joined)
        .map_err(|reject| self.witnessed(frame, reject))
    }

    #[inline]
    fn count_events(&self, frame: &mut Frame) {
        if !frame.events.is_empty() {
            frame
                .events
                .drain(..)
                .for_each(|(event, times)| self.ledger.counts.events.add(event, times));
        }
    }

    #[inline(always)]
    fn hand_on(&self, frame: &mut Frame, items_in: usize, items_out: usize) -> Result<(), Reject> {
        const LONG_FRAME: usize = 1 << 15;
        if items_out > LONG_FRAME {
            watch_memory(8 * items_out, 0)?;
        }
        frame.must_fit(items_out)?;
        self.controls.set_fields(frame, items_in)?;
        self.ledger.counts.frames_out.add(1);
        Ok(())
    }

    /// Runs the block's code on each lane, or on all at once if that is what it takes.
    #[inline(always)]
    fn run_lanes(
        &mut self,
        frame: &mut Frame,
        rows: &mut Rows,
        desk: &mut Desk,
    ) -> Result<(), Reject> {
        if frame.lanes == 1 || self.manner.takes_all_lanes {
            let input = desk.unite(rows, self.input_port());
            rows[0] = self.watched(frame, |block, frame| block.run_parts(frame, &input, desk))?;
            desk.release(&input);
            return Ok(());
        }
        self.run_each_lane(frame, rows, desk)
    }

    fn run_each_lane(
        &mut self,
        frame: &mut Frame,
        rows: &mut Rows,
        desk: &mut Desk,
    ) -> Result<(), Reject> {
        let (lanes, given) = (frame.lanes, std::mem::take(&mut frame.marks));
        let (mut made, mut marks) = (Rows::new(), Vec::new());
        desk.prepare_lanes(rows, lanes, self.input_port())?;
        self.each_lane(frame, lanes, &mut made, |block, frame, index| {
            frame.marks.clone_from(&given);
            let row = block.run_parts(frame, &lane(rows, index, lanes), desk);
            unite(&mut marks, frame.marks.drain(..));
            row
        })?;
        desk.clear(rows);
        (*rows, frame.marks) = (made, marks);
        Ok(())
    }

    /// Each lane's result stays where it was written, so no lane is copied to lie behind another.
    fn each_lane(
        &mut self,
        frame: &mut Frame,
        lanes: usize,
        made: &mut Rows,
        mut run: impl FnMut(&mut Self, &mut Frame, usize) -> Result<Row, Reject>,
    ) -> Result<(), Reject> {
        let mut on_lane = |frame: &mut Frame| {
            let index = made.len();
            made.push(self.watched(frame, |block, frame| run(block, frame, index))?);
            if made[index].range.len() != made[0].range.len() {
                return Err(Reject::new("uneven_lanes"));
            }
            frame.must_fit(length(made))
        };
        if lanes == 1 { on_lane(frame) } else { frame.for_each_lane(on_lane) }
    }

    /// Holds the frame against the fields that the block declares, around `code`.
    #[inline]
    pub fn watched<T>(
        &mut self,
        frame: &mut Frame,
        code: impl FnOnce(&mut Self, &mut Frame) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        self.manner.watch.before(frame)?;
        let result = code(self, frame);
        self.manner.watch.after(frame)?;
        result
    }

    /// The parameter `lanes` cuts a frame into equal parts for this one block.
    #[inline(always)]
    fn run_parts(
        &mut self,
        frame: &mut Frame,
        input: &Row,
        desk: &mut Desk,
    ) -> Result<Row, Reject> {
        match self.controls.lanes(frame, input.range.len())? {
            1 => self.run_whole(frame, input, desk),
            parts => self.run_several_parts(frame, (input, parts), desk),
        }
    }

    fn run_several_parts(
        &mut self,
        frame: &mut Frame,
        (input, parts): (&Row, usize),
        desk: &mut Desk,
    ) -> Result<Row, Reject> {
        let mut made = Rows::new();
        if !input.range.len().is_multiple_of(parts) {
            return Err(Reject::new("uneven_lanes"));
        }
        let mut items = 0;
        for part in 0..parts {
            made.push(self.run_whole(
                frame,
                &lane(std::slice::from_ref(input), part, parts),
                desk,
            )?);
            items += made[part].range.len();
            frame.must_fit(items)?;
        }
        Ok(desk.unite(&mut made, self.output_port()))
    }

    fn run_whole(
        &mut self,
        frame: &mut Frame,
        input: &Row,
        desk: &mut Desk,
    ) -> Result<Row, Reject> {
        self.write_or_pass_on(frame, input, desk, |block, frame, desk, output| {
            let input = desk.slice(input);
            let Body::Stage(stage) = &mut block.body else {
                return block.run_stream_stage(frame, input, output);
            };
            frame.marks.clear();
            stage.run(frame, input, output)
        })
    }

    fn run_join(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Row>],
        desk: &mut Desk,
    ) -> Result<Row, Reject> {
        let first = inputs.iter().flatten().next().ok_or(Reject::new("missing_branch"))?;
        self.write_or_pass_on(frame, first, desk, |block, frame, desk, output| {
            let inputs: SmallVec<[_; 4]> =
                inputs.iter().map(|row| Some(desk.slice(row.as_ref()?))).collect();
            let Body::Join(join) = &mut block.body else { return Ok(()) };
            join.run(frame, &inputs, output)
        })
    }

    /// The row that `code` writes, or else the part of `input` that it passes on.
    #[inline]
    fn write_or_pass_on(
        &mut self,
        frame: &mut Frame,
        input: &Row,
        desk: &mut Desk,
        code: impl FnOnce(&mut Self, &mut Frame, &Desk, &mut Items) -> Result<(), Reject>,
    ) -> Result<Row, Reject> {
        // A stage in a chain shares the frame with the stage that runs the chain.
        let outer = frame.passed_on.take();
        let (written, result) =
            desk.write(self.output_port(), |desk, output| code(self, frame, desk, output));
        let passed_on = std::mem::replace(&mut frame.passed_on, outer);
        let Some(part) = result.map(|()| passed_on)? else { return Ok(written) };
        desk.release(&written);
        let is_alike = self.signature.input == self.signature.output;
        if is_alike
            && written.range.is_empty()
            && part.start <= part.end
            && part.end <= input.range.len()
        {
            return Ok(desk.hold(input.part(part)));
        }
        Err(Error::new(format!("it cannot pass on items {part:?} of {}", input.range.len()))
            .help("`pass_on` takes a part of the input, from a stage that gives the type that it takes and writes no output")
            .into())
    }

    /// Runs a stream stage in which frames stay frames.
    #[inline(never)]
    fn run_stream_stage(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<(), Reject> {
        let result = self.run_as_stream(frame, input, output);
        frame.marks.append(&mut self.ledger.marks);
        let only_marks = matches!(&self.body, Body::Stream(stage) if stage.only_marks());
        let shared = |given: &Given| match given {
            Given::Frame(_, Lying::InInput(part)) | Given::Stretch(_, Lying::InInput(part)) => {
                Some(part.clone())
            }
            _ => None,
        };
        frame.passed_on = match &self.ledger.given[..] {
            _ if only_marks => Some(0..input.len()),
            [only] if output.len() == 0 && shared(only).is_some() => shared(only),
            some if some.iter().all(|given| shared(given).is_none()) => None,
            _ => self.put_in_a_row(input, output),
        };
        self.ledger.given.clear();
        self.ledger.covered = 0;
        result
    }

    /// For a stage that has both written and passed on.
    fn put_in_a_row(&mut self, input: Slice, output: &mut Items) -> Option<Range<usize>> {
        self.ledger.cover(output.len());
        let written = self.spare.get_or_insert_with(|| input.part(0, 0).to_items());
        std::mem::swap(written, output);
        output.clear();
        for Given::Frame(_, lying) | Given::Stretch(_, lying) in &self.ledger.given {
            output.extend(match lying {
                Lying::Written(part) => written.slice().part(part.start, part.len()),
                Lying::InInput(part) => input.part(part.start, part.len()),
            });
        }
        None
    }

    /// Gives a stream stage one frame as a whole stream.
    pub fn run_as_stream(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<(), Reject> {
        self.share(input, 0);
        let Body::Stream(stage) = &mut self.body else { return Ok(()) };
        let marks = VecDeque::from(std::mem::take(&mut frame.marks));
        stage.begin(frame)?;
        let (lanes, length) = (frame.lanes, input.len() / frame.lanes);
        if lanes * length != input.len() {
            return Err(Reject::new("uneven_lanes"));
        }
        let lanes: SmallVec<[_; 4]> =
            (0..lanes).map(|lane| input.part(lane * length, length)).collect();
        let mut window = Window { ended: true, marks, ..Window::default() };
        stage.run((&lanes, &mut window), (output, &mut self.ledger))?;
        if frame.marks.is_empty() {
            window.marks.clear();
            frame.marks = window.marks.into();
        }
        // A frame ends by itself, and the next may follow.
        self.ledger.is_done = false;
        stage.after(frame)
    }

    /// Lets the block's next call give out parts of `input` without a copy, if they have `least` bytes.
    pub fn share(&mut self, input: Slice, least: usize) {
        let is_alike = std::mem::discriminant(&input)
            == std::mem::discriminant(&Slice::empty(self.output_port()));
        let may_share = is_alike
            && (self.signature.input == self.signature.output || !self.signature.keeps_frames());
        self.ledger.input = (if may_share { input.addresses() } else { 0..0 }, least);
    }
}

/// Adds one lane's marks to those of the others, but for any whose place has one already.
pub(crate) fn unite(marks: &mut Vec<Mark>, more: impl Iterator<Item = Mark>) {
    let known = marks.len();
    for mark in more {
        if marks[..known].iter().all(|other| other.position != mark.position) {
            marks.push(mark);
        }
    }
    marks.sort_by_key(|mark| mark.position);
}
