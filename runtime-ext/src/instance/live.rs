//! One copy of a block, apart from any runtime: its code, its controls and its counters.

use std::sync::Arc;

use super::controls::LiveControls;
use super::manner::{Manner, Twin};
use super::monitor::Monitor;
use super::stopwatch::Stopwatch;
use super::watch::Watch;
use crate::block::{Body, Ledger, Signature};
use crate::data::{
    DEFAULT_FRAME_LIMIT, Error, FieldUse, Frame, Items, PARTIAL_BLOCK, PortType, Reject, Rejection,
    Slice, Warnings, guarded,
};

pub(crate) struct Instance {
    pub monitor: Monitor,
    pub signature: Signature,
    pub body: Body,
    pub manner: Arc<Manner>,
    pub controls: LiveControls,
    pub ledger: Ledger,
    /// Whether it had a tap when it was last [refreshed](Self::refresh).
    pub is_probed: bool,
    /// The number of the successor whose code it has.
    succession: u64,
    is_first_copy: bool,
    stopwatch: Stopwatch,
    /// For a stream stage that writes some items of a frame and passes others on.
    pub(super) spare: Option<Items>,
}

/// What further copies of a block are made from. They share its monitor.
pub(crate) struct Mould(Monitor, Arc<Manner>, usize);

impl Mould {
    pub fn cast(&self) -> Instance {
        let mut copy = Instance::of(self.0.clone(), Body::Unbuilt, self.1.clone());
        (copy.ledger.limit, copy.is_first_copy) = (self.2, false);
        copy
    }
}

fn supplied_manner(name: &str) -> Manner {
    let watch = Watch::new(Warnings::of(name, false).into(), &FieldUse::default(), &[], false);
    Manner { watch, ..Manner::default() }
}

impl Instance {
    /// Of code that a program supplied.
    pub fn new(name: &str, signature: Signature, body: Body) -> Self {
        Self::with_manner(name, signature, body, supplied_manner(name))
    }

    /// Of code that keeps no state, of which a program can supply more.
    pub fn stateless(
        name: &str,
        signature: Signature,
        supply: impl Fn() -> Body + Send + Sync + 'static,
    ) -> Self {
        let body = supply();
        let twin: Twin = Arc::new(move || Ok(supply()));
        let manner = Manner { keeps_no_state: true, twin: Some(twin), ..supplied_manner(name) };
        Self::with_manner(name, signature, body, manner)
    }

    pub fn with_manner(name: &str, signature: Signature, body: Body, manner: Manner) -> Self {
        let monitor = Monitor::new(name, signature);
        monitor.status().warnings = Some(manner.watch.warnings.clone());
        Self::of(monitor, body, manner.into())
    }

    fn of(monitor: Monitor, body: Body, manner: Arc<Manner>) -> Self {
        let ledger = Ledger {
            limit: DEFAULT_FRAME_LIMIT,
            takes_samples: monitor.signature.input == Some(PortType::Samples),
            witness: monitor.witness.clone(),
            counts: monitor.new_counts(),
            ..Ledger::default()
        };
        Self {
            signature: monitor.signature,
            controls: LiveControls::new(&manner.controls),
            is_probed: false,
            succession: 0,
            is_first_copy: true,
            stopwatch: Stopwatch::default(),
            spare: None,
            monitor,
            body,
            manner,
            ledger,
        }
    }

    pub fn mould(&self) -> Mould {
        Mould(self.monitor.clone(), self.manner.clone(), self.ledger.limit)
    }

    /// Looks for new taps, and puts code that waits to replace its own in place. Returns the old code.
    #[inline]
    pub fn refresh(&mut self) -> Option<Body> {
        self.is_probed = self.monitor.taps.are_any();
        if self.monitor.successor.number() == self.succession { None } else { self.succeed() }
    }

    #[cold]
    fn succeed(&mut self) -> Option<Body> {
        let (succession, body, manner) = self.monitor.successor.take(self.is_first_copy)?;
        self.succession = succession;
        // Code with state is for the first copy alone, which now gets every frame.
        if !self.is_first_copy && !manner.keeps_no_state {
            return None;
        }
        self.monitor.status().warnings = Some(manner.watch.warnings.clone());
        (self.controls, self.manner) = (LiveControls::new(&manner.controls), manner);
        Some(std::mem::replace(&mut self.body, body))
    }

    /// Builds its code, if that is still to be done.
    #[inline]
    pub fn build(&mut self) -> Result<(), Error> {
        if let (Body::Unbuilt, Some(twin)) = (&self.body, &self.manner.twin) {
            self.body = twin()?;
        }
        Ok(())
    }

    /// Makes it as new, for another round.
    pub fn forget(&mut self) {
        (self.ledger.next_id, self.ledger.burst) = (0, None);
        if !self.manner.keeps_no_state && self.manner.twin.is_some() {
            self.body = Body::Unbuilt;
        }
    }

    pub fn warn(&self, warning: String) {
        self.manner.watch.warnings.add(warning);
    }

    pub fn count_frame_on_no_branch(&self) {
        self.ledger.counts.events.add("frames_on_no_branch", 1);
        self.warn(format!(
            "frames are lost before `{}`: `when` is false for them on every branch",
            self.monitor.name()
        ));
    }

    pub fn input_port(&self) -> PortType {
        self.signature.input.unwrap_or(PortType::Octets)
    }

    pub fn output_port(&self) -> PortType {
        self.signature.output.unwrap_or(PortType::Octets)
    }

    pub fn show(&self, frame: Option<&Frame>, items: Slice) -> Result<(), Error> {
        let shown = self.monitor.taps.show(frame, items);
        self.manner.watch.warnings.adopt_raised();
        shown
    }

    /// Runs the block's own code, which it builds if need be, and times it.
    #[inline]
    pub fn timed<T>(
        &mut self,
        code: impl FnOnce(&mut Self) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        self.build()?;
        let began = self.stopwatch.start();
        let result = code(self);
        self.stopwatch.stop(began, &self.ledger.counts.busy_nanoseconds);
        result
    }

    /// Counts a rejection by `code`, and names the block in a failure or a panic.
    #[inline]
    pub fn guarded<T>(
        &mut self,
        code: impl FnOnce(&mut Self) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        let result = guarded(|| code(self));
        self.manner.watch.warnings.adopt_raised();
        match result {
            Ok(Ok(done)) => Ok(done),
            Ok(Err(reject)) => Err(self.own(reject)),
            Err(cause) => {
                Err(Error::new(format!("block `{}` panicked: {cause}", self.monitor.name())).into())
            }
        }
    }

    /// Both of those.
    pub fn call<T>(
        &mut self,
        code: impl FnOnce(&mut Self) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        self.guarded(|block| block.timed(code))
    }

    #[cold]
    pub(super) fn own(&self, reject: Reject) -> Reject {
        match reject.0 {
            Rejection::Counted(reason) => self.ledger.counts.reject(reason),
            Rejection::PartialBlock(sizes) => {
                self.monitor.status().misfit.get_or_insert(sizes);
                self.ledger.counts.reject(PARTIAL_BLOCK)
            }
            Rejection::Fatal(error) => return self.blame(error).into(),
        }
        reject
    }

    pub fn blame(&self, error: Error) -> Error {
        error.within(format_args!("block `{}`", self.monitor.name()))
    }

    #[inline]
    pub fn take(&mut self, frame: &mut Frame, items: usize) {
        frame.limit = self.ledger.limit;
        self.ledger.counts.frames_in.add(1);
        self.ledger.counts.items_in.add(items as u64);
    }
}
