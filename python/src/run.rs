//! A graph that runs while Python feeds it and takes its results.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use phyflow::{
    Backlog, Error, Frame, Funnel, Graph, Items, Octets, Phy, PortType, Sink, Slice, Tuning,
    Wideband,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::convert::{self, Array, Fields};
use crate::feed::Feed;
use crate::job::{Ending, GLANCE, Job, lock, spawn};
use crate::spec::{Loader, Spec};

/// The items of a plain stream that are handed over at once.
const PIECE: usize = 1 << 15;

/// What one wire has carried and Python has not taken yet. A plain stream is one entry without a frame.
#[derive(Clone, Default)]
struct Wire(Arc<Mutex<Vec<Carried>>>);

type Carried = (Option<Frame>, Items);

impl Wire {
    fn add(&self, frame: Option<Frame>, items: Slice) {
        match (frame, &mut *lock(&self.0)) {
            (None, carried) if !carried.is_empty() => carried[0].1.extend(items),
            (frame, carried) => carried.push((frame, items.to_items())),
        }
    }

    fn sink(&self, port: PortType) -> Graph {
        let wire = self.clone();
        Graph::each_of(port, move |frame, items| {
            wire.add(frame.cloned(), items);
            Ok(())
        })
    }
}

/// Makes one entry of the stretches of a plain stream with several lanes.
fn with_whole_lanes(carried: Vec<(Option<Frame>, Items)>) -> Vec<(Option<Frame>, Items)> {
    fn lane_of<T>(items: &[T], lane: usize, lanes: usize) -> &[T] {
        &items[lane * (items.len() / lanes)..][..items.len() / lanes]
    }
    let lanes = match carried.first() {
        Some((Some(frame), _)) if frame.is_stretch() => frame.lanes(),
        _ => return carried,
    };
    let mut pieces = (0..lanes).flat_map(|lane| {
        carried.iter().map(move |(_, items)| match items {
            Items::Complex(items) => Slice::Complex(lane_of(items, lane, lanes)),
            Items::Reals(items) => Slice::Reals(lane_of(items, lane, lanes)),
            Items::Bytes(items) => Slice::Bytes(lane_of(items, lane, lanes)),
        })
    });
    let Some(mut whole) = pieces.next().map(|first| first.to_items()) else { return Vec::new() };
    pieces.for_each(|piece| whole.extend(piece));
    vec![(Some(Frame::stretch(lanes)), whole)]
}

/// Takes a receiver's frames, and names their modes.
struct Received(Wire, Phy);

impl Sink for Received {
    type In = Octets;

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        self.0.add(
            Some(
                self.1
                    .mode_name(frame)
                    .into_iter()
                    .fold(frame.clone(), |frame, name| frame.with("mode_name", name)),
            ),
            Slice::Bytes(psdu),
        );
        Ok(())
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    /// `transmit`, `bursts`, `receive`, `channel` or `graph`.
    work: String,
    part: Option<String>,
    sample_rate: Option<f64>,
    offsets: Vec<f64>,
    gap: Option<f64>,
    snr_db: Option<f64>,
    keep_bad: bool,
    seed: u64,
    is_framed: bool,
    taps: Vec<String>,
}

type Work = Box<dyn FnOnce() -> Result<String, Error> + Send>;

struct Plan {
    work: Work,
    input: Option<PortType>,
    backlog: Option<Backlog>,
}

fn plan(
    mut loader: Loader,
    options: &Options,
    feed: &Arc<Feed>,
    wires: &[Wire],
) -> Result<Plan, Error> {
    loader.base = loader.base.with_seed(options.seed);
    if options.keep_bad {
        loader.base = loader
            .base
            .set_for_type("fcs_check", "keep_bad", true)
            .set_for_type("gate", "keep", true);
    }
    let (tuning, stopper) = (
        Tuning::new(options.sample_rate, options.offsets.first().copied().unwrap_or(0.0)),
        loader.job.stopper.clone(),
    );
    let graph = match options.work.as_str() {
        "transmit" => loader.phy()?.transmitter_at(tuning, options.gap)?,
        "bursts" => loader.phy()?.transmitter()?,
        "channel" => options
            .snr_db
            .into_iter()
            .fold(loader.link()?.seed(options.seed), phyflow::Link::snr_db)
            .channel()?
            .graph(None)?,
        "receive" if options.offsets.len() > 1 => {
            let phy = loader.phy()?;
            let mut receivers = Wideband::new(options.sample_rate.unwrap_or(phy.sample_rate()));
            options.offsets.iter().try_for_each(|offset| receivers.add(&phy, *offset))?;
            let (source, sink) =
                (feed.source(PortType::Samples, false), Received(wires[0].clone(), phy));
            let work = move || {
                Ok(json!({ "funnel": receivers.run(source, sink, &stopper)?.funnels }).to_string())
            };
            return Ok(Plan {
                work: Box::new(work),
                input: Some(PortType::Samples),
                backlog: None,
            });
        }
        "receive" => loader.phy().and_then(|phy| {
            phy.receiver_at(tuning)?.then(Graph::sink("sink", Received(wires[0].clone(), phy)))
        })?,
        _ => loader.definition()?.graph(options.part.as_deref())?,
    };
    let (input, output, limit) = (graph.input(), graph.output(), loader.base.frame_limit());
    let mut graph = match input {
        Some(port) => feed.source(port, options.is_framed).with_frame_limit(limit).then(graph)?,
        None => graph,
    };
    for (name, wire) in options.taps.iter().zip(&wires[1..]) {
        graph = graph.output_of(name).and_then(|port| graph.tap(name, wire.sink(port)))?;
    }
    let graph =
        output.into_iter().try_fold(graph, |graph, port| graph.then(wires[0].sink(port)))?;
    let (backlog, running) = (graph.backlog(), graph.start_with(stopper)?);
    let work = move || {
        running.wait().map(|report| {
            json!({ "funnel": Funnel::from(&report), "blocks": report.blocks }).to_string()
        })
    };
    Ok(Plan { work: Box::new(work), input, backlog: Some(backlog) })
}

#[pyclass(frozen, module = "phyflow._native")]
pub struct Run {
    job: Job,
    feed: Arc<Feed>,
    /// The output, then each tap.
    wires: Vec<Wire>,
    input: Option<PortType>,
    backlog: Option<Backlog>,
    ending: Mutex<Option<Ending<String>>>,
}

impl Drop for Run {
    fn drop(&mut self) {
        self.job.abandon();
    }
}

impl Run {
    fn offer(&self, py: Python, frame: &Frame, items: Slice) -> PyResult<()> {
        let is_taken =
            || (self.job.stopper.is_stopped() || self.feed.offer(Some(frame), items)).then_some(());
        self.job.persist(py, is_taken, || Ok(()))
    }

    fn items<'a>(&self, array: &'a Array) -> PyResult<Slice<'a>> {
        if lock(&self.ending).is_none() {
            return Err(PyValueError::new_err("the run has ended"));
        }
        let items = array.slice()?;
        match self
            .input
            .map(Items::new)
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
        let (loader, feed) = (spec.loader()?, Arc::<Feed>::default());
        let (job, wires): (_, Vec<_>) =
            (loader.job.clone(), (0..=options.taps.len()).map(|_| Wire::default()).collect());
        let Plan { work, input, backlog } =
            job.at_once(py, || plan(loader, &options, &feed, &wires))?;
        Ok(Self { job, feed, wires, input, backlog, ending: Mutex::new(Some(spawn(work)?)) })
    }

    /// What its input takes, such as `soft_bits`.
    #[getter]
    fn takes(&self) -> Option<String> {
        self.input.map(|port| port.to_string())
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
                && pieces.next_if(|piece| self.feed.offer(None, *piece)).is_some()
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
        let is_going = || !self.job.stopper.is_stopped() && !self.feed.has_left();
        let settled = || {
            for _ in 0..400 {
                if !is_going()
                    || self.feed.is_spent() && self.backlog.as_ref().is_none_or(Backlog::is_empty)
                {
                    return Some(());
                }
                std::thread::sleep(Duration::from_micros(50));
            }
            None
        };
        self.job.persist(py, settled, || Ok(()))?;
        if is_going() { self.job.conclude(py, Ok(true)) } else { Ok(false) }
    }

    /// Ends the input, waits for the end, and returns the counters as JSON.
    fn finish(&self, py: Python) -> PyResult<String> {
        self.feed.close();
        let mut ending =
            lock(&self.ending).take().ok_or_else(|| PyValueError::new_err("the run has ended"))?;
        self.job.wait(py, &mut ending, || Ok(()))
    }

    /// What the output and each tap have carried since the last call.
    fn take<'py>(&self, py: Python<'py>) -> Vec<Vec<(Option<Fields>, Bound<'py, PyAny>)>> {
        let of_wire = |wire: &Wire| {
            let carried = with_whole_lanes(std::mem::take(&mut *lock(&wire.0)));
            carried
                .into_iter()
                .map(|(frame, items)| (frame.map(Fields), convert::array(py, items)))
                .collect()
        };
        self.wires.iter().map(of_wire).collect()
    }
}
