//! One block of a graph, apart from any runtime: its code, its controls and its counters.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::block_type::Signature;
use crate::config::Binding;
use crate::erased::Body;
use crate::frame::{DEFAULT_FRAME_LIMIT, Rejection};
use crate::guard::guarded;
use crate::item::{Items, Slice};
use crate::stream::{Label, Ledger, Window};
use crate::{Error, Frame, FromValue, Mark, Monitor, Param, PortType, Reject, Table};

/// The parameters that every block has, as long as frames stay frames in it.
#[derive(Clone, Default)]
pub(crate) struct Controls {
    pub when: Option<Binding>,
    pub bypass: Option<Binding>,
    pub lanes: Option<Binding>,
    pub set: Option<Binding>,
}

impl Controls {
    pub fn params() -> [Param; 4] {
        [
            Param::flag("when", "Frames for which this is false do not take this branch"),
            Param::flag("bypass", "Frames for which this is true pass unchanged"),
            Param::integer("lanes", "Treats the frame as this many equal parts").range(1, 4096),
            Param::table("set", "Fields to set on each frame that leaves"),
        ]
    }

    pub fn slot(&mut self, name: &str) -> &mut Option<Binding> {
        match name {
            "when" => &mut self.when,
            "bypass" => &mut self.bypass,
            "lanes" => &mut self.lanes,
            _ => &mut self.set,
        }
    }
}

fn read<T: FromValue>(
    control: &Option<Binding>,
    frame: &Frame,
    items: usize,
) -> Result<Option<T>, Reject> {
    control.as_ref().map(|control| Ok(control.value(frame, items)?.to()?)).transpose()
}

/// The code that is to take a running block's place before its next frame.
#[derive(Default)]
pub(crate) struct Successor {
    is_waiting: AtomicBool,
    waiting: Mutex<Option<(Body, Controls)>>,
}

impl std::fmt::Debug for Successor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Successor").field("is_waiting", &self.is_waiting).finish_non_exhaustive()
    }
}

impl Successor {
    pub fn offer(&self, block: Instance) {
        *self.waiting.lock().unwrap_or_else(PoisonError::into_inner) =
            Some((block.body, block.controls));
        self.is_waiting.store(true, Ordering::Release);
    }

    fn take(&self) -> Option<(Body, Controls)> {
        let is_waiting = self.is_waiting.load(Ordering::Relaxed)
            && self.is_waiting.swap(false, Ordering::Acquire);
        is_waiting
            .then(|| self.waiting.lock().unwrap_or_else(PoisonError::into_inner).take())
            .flatten()
    }
}

pub(crate) struct Instance {
    pub monitor: Monitor,
    pub signature: Signature,
    pub body: Body,
    pub controls: Controls,
    pub ledger: Ledger,
}

impl Instance {
    pub fn new(name: &str, signature: Signature, body: Body) -> Self {
        let ledger = Ledger { limit: DEFAULT_FRAME_LIMIT, ..Ledger::default() };
        Self {
            monitor: Monitor::new(name, signature),
            signature,
            body,
            controls: Controls::default(),
            ledger,
        }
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
        self.ledger.counts.frames_in += 1;
        self.ledger.counts.items_in += items as u64;
    }

    /// Passes one frame through a block in which frames stay frames. False if `when` turns it away.
    pub fn transform(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<bool, Reject> {
        if let Some(successor) = self.monitor.successor.take() {
            (self.body, self.controls) = successor;
        }
        self.call(|block| {
            if read(&block.controls.when, frame, input.len())? == Some(false) {
                return Ok(false);
            }
            block.take(frame, input.len());
            let result = match block.bypasses(frame, input.len())? {
                true => {
                    output.extend(input);
                    Ok(())
                }
                false => block.run_lanes(frame, input, output),
            };
            block.hand_on(frame, input.len(), output.len(), result).map(|()| true)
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
            if read(&block.controls.when, frame, items)? == Some(false) {
                return Ok(false);
            }
            block.take(frame, items);
            let Body::Join(join) = &mut block.body else { return Ok(false) };
            let result = join.run(frame, inputs, output);
            block.hand_on(frame, items, output.len(), result).map(|()| true)
        })
    }

    pub fn bypasses(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        Ok(read(&self.controls.bypass, frame, items)? == Some(true))
    }

    fn hand_on(
        &mut self,
        frame: &mut Frame,
        items_in: usize,
        items_out: usize,
        result: Result<(), Reject>,
    ) -> Result<(), Reject> {
        for (event, times) in frame.events.drain(..) {
            self.ledger.counts.event(event, times);
        }
        result?;
        frame.must_fit(items_out)?;
        if let Some(fields) = read::<Table>(&self.controls.set, frame, items_in)? {
            fields.iter().for_each(|(name, value)| frame.set(name, value.clone()));
        }
        self.ledger.counts.frames_out += 1;
        Ok(())
    }

    fn run_lanes(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<(), Reject> {
        let lanes: usize = read(&self.controls.lanes, frame, input.len())?.unwrap_or(1);
        if lanes == 1 {
            return self.run_whole(frame, input, output);
        }
        if !input.len().is_multiple_of(lanes) {
            return Err(Reject::new("uneven_lanes"));
        }
        let (length, mut lane_output) = (input.len() / lanes, self.output_buffer());
        for lane in 0..lanes {
            lane_output.clear();
            self.run_whole(frame, input.part(lane * length, length), &mut lane_output)?;
            frame.must_fit(output.len() + lane_output.len())?;
            output.extend(lane_output.slice());
        }
        Ok(())
    }

    fn run_whole(
        &mut self,
        frame: &mut Frame,
        input: Slice,
        output: &mut Items,
    ) -> Result<(), Reject> {
        if let Body::Stage(stage) = &mut self.body {
            frame.marks.clear();
            return stage.run(frame, input, output);
        }
        self.ledger.start = 0;
        let result = self.run_as_stream(frame, input, output);
        frame.marks.extend(self.ledger.labels.drain(..).filter_map(|label| match label {
            (index, Label::Mark(frame)) => Some(Mark { position: index as u64, frame }),
            _ => None,
        }));
        result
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
        stage.run((input, &mut window), (output, &mut self.ledger))
    }
}
