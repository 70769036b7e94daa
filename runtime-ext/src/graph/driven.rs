//! A graph that runs on its caller's thread, and only while it is called. A loop that needs each result
//! before it can give the next frame would otherwise spend its time in waking threads.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::nodes::Graph;
use crate::adapter::{Door, Driver, Unit, init};
use crate::block::Sink;
use crate::data::{
    Error, Frame, ItemType, Stopper, Storable, Timeline, hearing_warnings, raise, warn_once,
};
use crate::instance::Monitor;

type Given<O> = Vec<(Frame, Vec<<O as ItemType>::Item>)>;

/// Its blocks keep their state from call to call. After a failure, every call gives that error again.
#[doc(hidden)]
pub struct Driven<I, O: ItemType> {
    /// Each stands after those that feed it.
    drivers: Vec<Driver>,
    door: Door,
    given: Arc<Mutex<Given<O>>>,
    monitors: Vec<Monitor>,
    failure: Option<Error>,
    input: PhantomData<I>,
}

struct Keeper<O: ItemType>(Arc<Mutex<Given<O>>>);

impl<O: ItemType> Sink for Keeper<O> {
    type In = O;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[O::Item]) -> Result<(), Error> {
        let frame = frame.filter(|frame| !frame.is_stretch());
        let frame = frame.ok_or_else(|| Error::new("it is given a plain stream, not frames"))?;
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((frame.clone(), items.into()));
        Ok(())
    }
}

#[doc(hidden)]
impl Graph {
    /// Starts a graph with an open input and an open output of frames. With `is_new`, it is searched
    /// for mistakes first. The `timestamp` of a frame from a plain stream counts items, not seconds.
    pub fn driven<I: ItemType, O: ItemType>(
        self,
        takes_frames: bool,
        is_new: bool,
    ) -> Result<Driven<I, O>, Error> {
        init();
        let ((mut source, door), given) = (Self::door(I::PORT, takes_frames), Arc::default());
        let timeline = Timeline::default();
        timeline.note(0, Some(0.0), 1.0);
        source.nodes[0].block.ledger.timeline = Some(timeline);
        let limit = self.nodes.iter().map(|node| node.block.ledger.limit).max().unwrap_or(0);
        let sink = Self::sink("sink", Keeper::<O>(Arc::clone(&given)));
        let graph = source.with_frame_limit(limit).then(self)?.then(sink)?.in_long_runs(true);
        if is_new {
            graph.warnings_or_refusal()?.iter().for_each(|warning| warn_once(warning));
        }
        let (mut drivers, monitors) = (Vec::new(), graph.monitors());
        for unit in hearing_warnings(|| graph.into_units(&Stopper::default())).0? {
            match unit {
                Unit::Own(own) if !own.has_ports() => drivers.extend(own.drivers),
                _ => {
                    return Err(Error::usage(
                        "FutureSDR's own blocks cannot run in simulated time",
                    ));
                }
            }
        }
        if drivers.iter().filter(|driver| driver.is_source()).count() > 1 {
            return Err(Error::usage(
                "a graph with a source of its own cannot run in simulated time",
            ));
        }
        drivers.iter_mut().for_each(Driver::keep_state_over_breaks);
        Ok(Driven { drivers, door, given, monitors, failure: None, input: PhantomData })
    }

    /// Cuts the one wire that leads into the block or the part with this path.
    pub fn split_before(mut self, name: &str) -> Result<(Self, Self), Error> {
        let is_named = |own: &str| {
            own.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let uncut = || Error::new(format!("no single wire leads into `{name}`"));
        let place = self.nodes.iter().position(|node| is_named(node.name()));
        let place = place.filter(|place| *place > 0).ok_or_else(uncut)?;
        let mut later = self.nodes.split_off(place);
        for input in later.iter_mut().flat_map(|node| &mut node.inputs) {
            *input = input.filter(|from| from + 1 >= place).ok_or_else(uncut)?.checked_sub(place);
        }
        let output = self.output.replace(place - 1).and_then(|last| last.checked_sub(place));
        Ok((self, Self::new(later, output)?))
    }
}

impl<I: ItemType, O: ItemType> Driven<I, O> {
    /// Works through a frame, or a stretch of a plain stream as a [`Sink`] would get it.
    pub fn give(&mut self, frame: Option<&Frame>, items: &[I::Item]) -> Result<(), Error> {
        self.door.offer(frame, Storable::erase(items), Duration::ZERO);
        self.work()
    }

    /// Lets every block give out what it holds, as at the end of a run. A plain stream then begins anew.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.door.end_round();
        self.work()
    }

    /// The frames that have come out since the last call.
    pub fn take(&mut self) -> Given<O> {
        std::mem::take(&mut self.given.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// A block must not take what its caller has warned of for its own.
    fn work(&mut self) -> Result<(), Error> {
        hearing_warnings(|| self.advance()).0
    }

    fn advance(&mut self) -> Result<(), Error> {
        while self.failure.is_none() {
            let mut steps = self.drivers.iter_mut().rev().map(Driver::advance);
            match steps.find(|step| !matches!(step, Ok(false))) {
                Some(step) => self.failure = step.err(),
                None => break,
            }
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

impl<I, O: ItemType> Drop for Driven<I, O> {
    /// A file that a block writes must be whole, and whoever listens for warnings gets those of the blocks.
    fn drop(&mut self) {
        hearing_warnings(|| self.drivers.iter_mut().for_each(|driver| _ = driver.close()));
        raise(self.monitors.iter().flat_map(Monitor::warnings).collect());
    }
}
