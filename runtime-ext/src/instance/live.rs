//! One block of a graph, apart from any runtime: its code, its controls and its counters.

use std::time::Instant;

use super::controls::LiveControls;
use super::monitor::Monitor;
use super::watch::Watch;
use crate::block::{Body, Ledger, Signature};
use crate::data::{
    DEFAULT_FRAME_LIMIT, Error, FieldUse, Frame, Items, PortType, Reject, Rejection, Warnings,
    guarded,
};

pub(crate) struct Instance {
    pub monitor: Monitor,
    pub signature: Signature,
    pub body: Body,
    pub controls: LiveControls,
    pub ledger: Ledger,
    /// Lent to each frame in turn, for the events that the stage counts.
    pub(super) events: Vec<(&'static str, u64)>,
}

impl Instance {
    pub fn new(name: &str, signature: Signature, body: Body) -> Self {
        let takes_samples = signature.input == Some(PortType::Samples);
        let monitor = Monitor::new(name, signature);
        let witness = monitor.witness.clone();
        let ledger =
            Ledger { limit: DEFAULT_FRAME_LIMIT, takes_samples, witness, ..Ledger::default() };
        let mut instance = Self {
            monitor,
            signature,
            body,
            controls: LiveControls::default(),
            events: Vec::new(),

            ledger,
        };
        let warnings = Warnings::of(name, false).into();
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

    /// Puts the code that waits to replace its own in place.
    pub fn take_successor(&mut self) -> Option<Body> {
        let (body, controls) = self.monitor.successor.take()?;
        self.control_by(controls);
        Some(std::mem::replace(&mut self.body, body))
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
}
