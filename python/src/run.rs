//! A graph that runs while Python feeds it and takes its results.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use phyflow::{Files, Frame, Items, Slice};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{self, Array, Fields};
use crate::interpreter::detached;
use crate::job::{GLANCE, Job, lock};
use crate::kept::{self, Origin};
use crate::spec::Spec;
use crate::started::{Ends, Options, Started};
use crate::wire::{Wire, bytes_of};

/// The items of a plain stream that are handed over at once.
const PIECE: usize = 1 << 14;

#[pyclass(frozen, module = "phyflow._native")]
pub struct Run {
    job: Job,
    ends: Ends,
    /// It is there until the run is dropped.
    started: Mutex<Option<Started>>,
    /// None for a graph that no later call may use.
    origin: Option<Origin>,
    has_ended: AtomicBool,
    has_drained: AtomicBool,
    /// Whether a frame was so long that the graph's buffers are too large to be kept.
    has_grown: AtomicBool,
    /// The samples of the arrays that had NaN in them.
    doubtful: AtomicUsize,
}

impl Drop for Run {
    fn drop(&mut self) {
        // A later call would not repeat a warning of the building.
        let is_clean =
            *self.has_drained.get_mut() && !*self.has_grown.get_mut() && !self.job.has_warned();
        match (self.origin.take(), lock(&self.started).take()) {
            (Some(origin), Some(started)) if is_clean && started.may_go_on() => {
                self.ends.wires.iter().for_each(|wire| drop(wire.take()));
                kept::keep(origin, started)
            }
            _ => self.job.abandon(),
        }
    }
}

impl Run {
    fn of(job: Job, started: Started, origin: Option<Origin>) -> Self {
        let (ends, [has_ended, has_drained, has_grown]) =
            (started.ends.clone(), Default::default());
        Self {
            job,
            ends,
            started: Mutex::new(Some(started)),
            origin,
            has_ended,
            has_drained,
            has_grown,
            doubtful: AtomicUsize::new(0),
        }
    }

    /// False if there was no room within a [`GLANCE`].
    fn try_offer(&self, frame: Option<&Frame>, items: Slice) -> bool {
        self.job.stopper.is_stopped()
            || self.ends.door.iter().all(|(_, door)| door.offer(frame, items, GLANCE))
    }

    fn note_size(&self, items: Slice) {
        const MOST_KEPT_BYTES: usize = 4 << 20;
        self.has_grown.fetch_or(bytes_of(items) > MOST_KEPT_BYTES, Ordering::Relaxed);
    }

    fn offer(&self, py: Python, frame: &Frame, items: Slice) -> PyResult<()> {
        self.note_size(items);
        self.job.persist(py, || self.try_offer(Some(frame), items).then_some(()), || Ok(()))
    }

    fn items<'a>(&self, array: &'a Array) -> PyResult<Slice<'a>> {
        // Programs that treat warnings as errors may rely on a scrap of NaN giving no frames.
        const LEAST_DOUBTFUL: usize = 1024;
        if self.has_ended.load(Ordering::Relaxed) {
            return Err(PyValueError::new_err("the run has ended"));
        }
        let items = array.slice()?;
        if let Slice::Complex(samples) = items
            && phyflow_blocks::seems_not_finite(samples)
            && self.doubtful.fetch_add(samples.len(), Ordering::Relaxed) + samples.len()
                >= LEAST_DOUBTFUL
        {
            phyflow::warn_once("some of the samples that were given are NaN or infinite");
        }
        match (self.ends.door.as_ref())
            .map(|(port, _)| Items::new(*port))
            .filter(|own| std::mem::discriminant(&own.slice()) == std::mem::discriminant(&items))
        {
            Some(_) => Ok(items),
            None => Err(PyTypeError::new_err("the graph does not take these items")),
        }
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python, spec: Spec, options: Options) -> PyResult<Self> {
        let identity = spec.identity();
        if let Some((origin, mut started)) =
            identity.as_ref().and_then(|identity| kept::take(identity, &options))
        {
            let job = Job::begin().stopped_by(started.ends.stopper.clone());
            if job.at_once(py, || started.set_to(&options))? {
                return Ok(Self::of(job, started, Some(origin)));
            }
        }
        let loader = spec.loader()?;
        let job = loader.job.clone();
        let start = move || {
            let (started, files) = Files::read_by(|| Started::new(loader, &options));
            Ok((started?, files.inputs().map(Into::into).collect()))
        };
        let (started, files) = job.run(py, start, || Ok(()))?;
        Ok(Self::of(job, started, identity.and_then(|identity| Origin::new(identity, files))))
    }

    /// What its input takes, such as `soft_bits`.
    #[getter]
    fn takes(&self) -> Option<String> {
        self.ends.door.as_ref().map(|(port, _)| port.to_string())
    }

    fn push(&self, py: Python, array: Array) -> PyResult<()> {
        let pieces: Vec<Slice> = match self.items(&array)? {
            Slice::Complex(items) => items.chunks(PIECE).map(Slice::Complex).collect(),
            Slice::Reals(items) => items.chunks(PIECE).map(Slice::Reals).collect(),
            Slice::Bytes(items) => items.chunks(PIECE).map(Slice::Bytes).collect(),
        };
        let mut pieces = pieces.into_iter().peekable();
        let offer = || {
            let began = std::time::Instant::now();
            while began.elapsed() < GLANCE
                && pieces.next_if(|piece| self.try_offer(None, *piece)).is_some()
            {}
            (pieces.peek().is_none() || self.job.stopper.is_stopped()).then_some(())
        };
        self.job.persist(py, offer, || Ok(()))
    }

    /// Goes on with a plain stream of several lanes, which the array holds one after another.
    fn push_lanes(&self, py: Python, array: Array, lanes: usize) -> PyResult<()> {
        self.offer(py, &Frame::stretch(lanes), self.items(&array)?)
    }

    fn push_frame(
        &self,
        py: Python,
        array: Array,
        id: u64,
        lanes: usize,
        fields: &Bound<PyDict>,
        marks: Vec<Bound<PyDict>>,
    ) -> PyResult<()> {
        let (items, mut frame) = (self.items(&array)?, convert::frame(id, fields)?);
        frame.set_lanes(lanes);
        for mark in marks {
            let mark = convert::frame(0, &mark)?;
            frame.mark(mark.get("sample").unwrap_or(0), mark);
        }
        self.offer(py, &frame, items)
    }

    /// Waits until the graph has worked through all that it was given. False if it has ended.
    fn settle(&self, py: Python) -> PyResult<bool> {
        let settled =
            || lock(&self.started).as_ref().map_or(Some(false), |started| started.settle(GLANCE));
        match self.job.persist(py, settled, || Ok(()))? {
            true => self.job.conclude(py, Ok(true)),
            false => Ok(false),
        }
    }

    /// Ends the input, waits for the end, and returns the counters as JSON.
    fn finish(&self, py: Python) -> PyResult<String> {
        if self.has_ended.swap(true, Ordering::Relaxed) {
            return Err(PyValueError::new_err("the run has ended"));
        }
        let finished = |patience| lock(&self.started).as_mut()?.finish(patience);
        // Files are whole once the graph has drained, but a user's function may take any time.
        let result = self.job.persist(py, || finished(GLANCE), || Ok(()));
        let result =
            result.inspect_err(|_| _ = detached(py, || finished(20 * GLANCE).is_some()))?;
        self.has_drained.store(result.is_ok(), Ordering::Relaxed);
        self.job.conclude(py, result)
    }

    /// What the output and each tap have carried since the last call.
    fn take<'py>(&self, py: Python<'py>) -> Vec<Vec<(Option<Fields>, Bound<'py, PyAny>)>> {
        let of_wire = |wire: &Wire| {
            wire.take()
                .into_iter()
                .inspect(|(_, items)| self.note_size(items.slice()))
                .map(|(frame, items)| (frame.map(Fields), convert::array(py, items)))
                .collect()
        };
        self.ends.wires.iter().map(of_wire).collect()
    }
}
