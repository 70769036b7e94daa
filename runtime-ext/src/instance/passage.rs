//! One frame's way through a block: its controls, its lanes and its code.

use std::ops::Range;

use smallvec::SmallVec;

use super::live::Instance;
use crate::block::{Body, Label, Window};
use crate::data::{Error, Frame, Items, Mark, Reject, Slice};

/// What a block in which frames stay frames gives out for one.
pub(crate) enum Given {
    /// `when` turned the frame away.
    Nothing,
    /// What it has written.
    Output,
    /// This part of its input.
    Input(Range<usize>),
}

impl Instance {
    /// Passes one frame through a block in which frames stay frames.
    pub fn transform(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<Given, Reject> {
        self.take_successor();
        if self.lets_by(frame) {
            return Ok(Given::Output);
        }
        self.call(|block| {
            if !block.controls.admits(frame, input.len())? {
                block.ledger.counts.turned_away += 1;
                return Ok(Given::Nothing);
            }
            block.take(frame, input.len());
            let was_whole = frame.given_up.is_none();
            let result = if block.controls.bypasses(frame, input.len())? {
                block.ledger.counts.bypassed += 1;
                Ok(Given::Input(0..input.len()))
            } else {
                block.run_lanes(frame, input, output)
            };
            if let (Some(reason), Ok(_), true) = (frame.given_up, &result, was_whole) {
                block.ledger.counts.reject(reason);
                block.ledger.witness.rejected(frame, Some(reason));
                frame.set_lanes(1);
                frame.set("undecoded", reason);
                output.clear();
                return Ok(Given::Output);
            }
            let items_out = match &result {
                Ok(Given::Input(part)) => part.len(),
                _ => output.len(),
            };
            block.hand_on(frame, input.len(), items_out, result)
        })
        .inspect_err(|reject| self.ledger.witness.rejected(frame, reject.reason()))
    }

    /// Whether the frame was given up, and this is one of a definition's blocks.
    pub fn lets_by(&self, frame: &Frame) -> bool {
        frame.given_up.is_some() && self.monitor.origin.span.is_some()
    }

    /// Makes one frame of what came down each branch.
    pub fn join(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Slice>],
        output: &mut Items,
    ) -> Result<bool, Reject> {
        if self.lets_by(frame) {
            return Ok(true);
        }
        self.call(|block| {
            let items = inputs.iter().flatten().map(Slice::len).sum();
            if !block.controls.admits(frame, items)? {
                block.ledger.counts.turned_away += 1;
                block.ledger.counts.event("frames_turned_away", 1);
                return Ok(false);
            }
            block.take(frame, items);
            let result = block.join_lanes(frame, inputs, output);
            block.hand_on(frame, items, output.len(), result).map(|()| true)
        })
        .inspect_err(|reject| self.ledger.witness.rejected(frame, reject.reason()))
    }

    fn hand_on<T>(
        &mut self,
        frame: &mut Frame,
        items_in: usize,
        items_out: usize,
        result: Result<T, Reject>,
    ) -> Result<T, Reject> {
        for (event, times) in frame.events.drain(..) {
            self.ledger.counts.event(event, times);
        }
        if self.events.capacity() == 0 {
            std::mem::swap(&mut frame.events, &mut self.events);
        }
        let given = result?;
        frame.must_fit(items_out)?;
        match frame.lanes {
            lanes @ 2.. if self.controls.sets_fields() => {
                frame.for_each_lane(|frame| self.controls.set_fields(frame, items_in / lanes))?
            }
            _ => self.controls.set_fields(frame, items_in)?,
        }
        self.ledger.counts.frames_out += 1;
        Ok(given)
    }

    /// Runs the block's code on each lane, or on all at once if that is what it takes.
    fn run_lanes(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<Given, Reject> {
        if frame.lanes == 1 || self.controls.takes_all_lanes {
            return self.watched(frame, |block, frame| block.run_parts(frame, input, output));
        }
        let (lanes, given, mut marks) = (frame.lanes, std::mem::take(&mut frame.marks), Vec::new());
        self.each_lane(frame, output, |block, frame, output| {
            let lane = lane_of(input, frame.lane(), lanes)?;
            frame.marks.clone_from(&given);
            if let Given::Input(part) = block.run_parts(frame, lane, output)? {
                output.extend(lane.part(part.start, part.len()));
            }
            unite(&mut marks, frame.marks.drain(..));
            Ok(())
        })?;
        frame.marks = marks;
        Ok(Given::Output)
    }

    fn join_lanes(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Slice>],
        output: &mut Items,
    ) -> Result<(), Reject> {
        let run = |block: &mut Self,
                   frame: &mut Frame,
                   inputs: &[Option<Slice>],
                   output: &mut Items| match &mut block.body {
            Body::Join(join) => join.run(frame, inputs, output),
            _ => Ok(()),
        };
        if frame.lanes == 1 || self.controls.takes_all_lanes {
            return self.watched(frame, |block, frame| run(block, frame, inputs, output));
        }
        let lanes = frame.lanes;
        self.each_lane(frame, output, |block, frame, output| {
            let lane = inputs
                .iter()
                .map(|input| input.map(|input| lane_of(input, frame.lane(), lanes)).transpose());
            let lane = lane.collect::<Result<Vec<_>, _>>()?;
            run(block, frame, &lane, output)
        })
    }

    fn each_lane(
        &mut self,
        frame: &mut Frame,
        output: &mut Items,
        mut run: impl FnMut(&mut Self, &mut Frame, &mut Items) -> Result<(), Reject>,
    ) -> Result<(), Reject> {
        let mut of_lane = self.output_buffer();
        frame.for_each_lane(|frame| {
            of_lane.clear();
            self.watched(frame, |block, frame| run(block, frame, &mut of_lane))?;
            if output.len() != frame.lane() * of_lane.len() {
                return Err(Reject::new("uneven_lanes"));
            }
            frame.must_fit(output.len() + of_lane.len()).map(|()| output.extend(of_lane.slice()))
        })
    }

    /// Holds the frame against the fields that the block declares, around `code`.
    pub fn watched<T>(
        &mut self,
        frame: &mut Frame,
        code: impl FnOnce(&mut Self, &mut Frame) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        match frame.lanes {
            1 => self.controls.watch.before(frame)?,
            _ => self.controls.watch.before(&frame.on_lane(0))?,
        }
        let result = code(self, frame);
        self.controls.watch.after(frame)?;
        result
    }

    /// The parameter `lanes` cuts a frame into equal parts for this one block.
    fn run_parts(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<Given, Reject> {
        let lanes = self.controls.lanes(frame, input.len())?;
        if lanes == 1 {
            return self.run_whole(frame, input, output);
        }
        if !input.len().is_multiple_of(lanes) {
            return Err(Reject::new("uneven_lanes"));
        }
        let (length, mut lane_output) = (input.len() / lanes, self.output_buffer());
        for lane in (0..lanes).map(|lane| input.part(lane * length, length)) {
            lane_output.clear();
            let given = match self.run_whole(frame, lane, &mut lane_output)? {
                Given::Input(part) => lane.part(part.start, part.len()),
                _ => lane_output.slice(),
            };
            frame.must_fit(output.len() + given.len())?;
            output.extend(given);
        }
        Ok(Given::Output)
    }

    fn run_whole(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<Given, Reject> {
        if let Body::Stage(stage) = &mut self.body {
            frame.marks.clear();
            // A stage in a chain shares the frame with the stage that runs the chain.
            let outer = frame.passed_on.take();
            let result = stage.run(frame, input, output);
            let passed_on = std::mem::replace(&mut frame.passed_on, outer);
            result?;
            let is_alike = self.signature.input == self.signature.output;
            return match passed_on {
                None => Ok(Given::Output),
                Some(part) if is_alike && output.len() == 0 && part.start <= part.end && part.end <= input.len() => {
                    Ok(Given::Input(part))
                }
                Some(part) => Err(Error::new(format!("it cannot pass on items {part:?} of {}", input.len()))
                    .help("`pass_on` takes a part of the input, from a stage that gives the type that it takes and writes no output")
                    .into()),
            };
        }
        self.ledger.start = 0;
        let result = self.run_as_stream(frame, input, output);
        frame.marks.extend(self.ledger.labels.drain(..).filter_map(|label| match label {
            (index, Label::Mark(frame)) => Some(Mark { position: index as u64, frame }),
            _ => None,
        }));
        result.map(|()| Given::Output)
    }

    /// Gives a stream stage one frame as a whole stream.
    pub fn run_as_stream(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<(), Reject> {
        let Body::Stream(stage) = &mut self.body else { return Ok(()) };
        let marks = std::mem::take(&mut frame.marks).into();
        stage.begin(frame)?;
        let mut window = Window { ended: true, marks, ..Window::default() };
        let lanes = (0..frame.lanes).map(|lane| lane_of(input, lane, frame.lanes));
        let lanes = lanes.collect::<Result<SmallVec<[_; 4]>, _>>()?;
        stage.run((&lanes, &mut window), (output, &mut self.ledger))?;
        if stage.only_marks() {
            output.extend(input);
        }
        // A frame ends by itself, and the next may follow.
        self.ledger.is_done = false;
        stage.after(frame)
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

fn lane_of(items: Slice, lane: usize, lanes: usize) -> Result<Slice, Reject> {
    let length = items.len() / lanes;
    if length * lanes == items.len() {
        Ok(items.part(lane * length, length))
    } else {
        Err(Reject::new("uneven_lanes"))
    }
}
