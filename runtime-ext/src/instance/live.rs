//! One block of a graph, apart from any runtime: its code, its controls and its counters.

use std::ops::Range;
use std::time::Instant;

use super::controls::LiveControls;
use super::monitor::Monitor;
use super::watch::Watch;
use crate::block::{Body, Label, Ledger, Signature, Window};
use crate::data::{
    DEFAULT_FRAME_LIMIT, Error, FieldUse, Frame, Items, Mark, PortType, Reject, Rejection, Slice,
    Warnings, guarded,
};

/// What a block in which frames stay frames gives out for one.
pub(crate) enum Given {
    /// `when` turned the frame away.
    Nothing,
    /// What it has written.
    Output,
    /// This part of its input.
    Input(Range<usize>),
}

pub(crate) struct Instance {
    pub monitor: Monitor,
    pub signature: Signature,
    pub body: Body,
    pub controls: LiveControls,
    pub ledger: Ledger,
    /// Lent to each frame in turn, for the events that the stage counts.
    events: Vec<(&'static str, u64)>,
}

impl Instance {
    pub fn new(name: &str, signature: Signature, body: Body) -> Self {
        let takes_samples = signature.input == Some(PortType::Samples);
        let ledger = Ledger { limit: DEFAULT_FRAME_LIMIT, takes_samples, ..Ledger::default() };
        let mut instance = Self {
            monitor: Monitor::new(name, signature),
            signature,
            body,
            controls: LiveControls::default(),
            events: Vec::new(),
            ledger,
        };
        let warnings = Warnings::of(name).into();
        instance.control_by(LiveControls::watching(Watch::new(
            warnings,
            &FieldUse::default(),
            &[],
            false,
        )));
        instance
    }

    pub fn control_by(&mut self, controls: LiveControls) {
        self.monitor.status().warnings = Some(controls.watch.warnings.clone());
        self.controls = controls;
    }

    pub fn count_frame_on_no_branch(&mut self) {
        self.ledger.counts.event("frames_on_no_branch", 1);
        self.controls.watch.warnings.add(format!(
            "frames are lost before `{}`: `when` is false for them on every branch",
            self.monitor.name()
        ));
    }

    pub fn output_buffer(&self) -> Items {
        Items::new(self.signature.output.unwrap_or(PortType::Octets))
    }

    pub fn publish(&self) {
        self.monitor.publish(&self.ledger.counts);
    }

    /// Runs the block's own code: times it, counts a rejection, and names the block in a failure.
    pub fn call<T>(
        &mut self,
        code: impl FnOnce(&mut Self) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        let began = Instant::now();
        let result = guarded(|| code(self));
        self.ledger.counts.busy += began.elapsed();
        let name = self.monitor.name();
        match result {
            Ok(Err(Reject(Rejection::Counted(reason)))) => {
                self.ledger.counts.reject(reason);
                Err(Reject::new(reason))
            }
            Ok(Err(Reject(Rejection::Fatal(error)))) => {
                Err(error.within(format_args!("block `{name}`")).into())
            }
            Ok(done) => done,
            Err(cause) => Err(Error::new(format!("block `{name}` panicked: {cause}")).into()),
        }
    }

    pub fn take(&mut self, frame: &mut Frame, items: usize) {
        frame.limit = self.ledger.limit;
        if frame.events.capacity() == 0 {
            std::mem::swap(&mut frame.events, &mut self.events);
        }
        self.ledger.counts.frames_in += 1;
        self.ledger.counts.items_in += items as u64;
    }

    /// Passes one frame through a block in which frames stay frames.
    pub fn transform(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<Given, Reject> {
        if let Some((body, controls)) = self.monitor.successor.take() {
            self.body = body;
            self.control_by(controls);
        }
        self.call(|block| {
            if !block.controls.admits(frame, input.len())? {
                block.ledger.counts.turned_away += 1;
                return Ok(Given::Nothing);
            }
            block.take(frame, input.len());
            let result = if block.controls.bypasses(frame, input.len())? {
                block.ledger.counts.bypassed += 1;
                Ok(Given::Input(0..input.len()))
            } else {
                block.controls.watch.before(frame)?;
                let result = block.run_lanes(frame, input, output);
                block.controls.watch.after(frame);
                result
            };
            let items_out = match &result {
                Ok(Given::Input(part)) => part.len(),
                _ => output.len(),
            };
            block.hand_on(frame, input.len(), items_out, result)
        })
    }

    /// Makes one frame of what came down each branch.
    pub fn join(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Slice>],
        output: &mut Items,
    ) -> Result<bool, Reject> {
        self.call(|block| {
            let items = inputs.iter().flatten().map(Slice::len).sum();
            if !block.controls.admits(frame, items)? {
                block.ledger.counts.turned_away += 1;
                block.ledger.counts.event("frames_turned_away", 1);
                return Ok(false);
            }
            block.take(frame, items);
            block.controls.watch.before(frame)?;
            let Body::Join(join) = &mut block.body else { return Ok(false) };
            let result = join.run(frame, inputs, output);
            block.controls.watch.after(frame);
            block.hand_on(frame, items, output.len(), result).map(|()| true)
        })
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
        self.controls.set_fields(frame, items_in)?;
        self.ledger.counts.frames_out += 1;
        Ok(given)
    }

    fn run_lanes(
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
        stage.run((input, &mut window), (output, &mut self.ledger))?;
        if stage.only_marks() {
            output.extend(input);
        }
        stage.after(frame)
    }
}
