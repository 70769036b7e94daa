//! Sample files.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use phyflow::job::{Input, ScanJob};
use phyflow::{Complex32, Error, Graph, Items, Recorder, Samples, Settings, Slice};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde_json::json;

use crate::convert::{Array, Fields, array};
use crate::job::{Job, described, lock};

/// The samples of each channel, with their rate and centre.
type Contents<'py> = (Vec<Bound<'py, PyAny>>, Option<f64>, Option<f64>);

/// Reads from `start` on, and at most `count` samples.
#[pyfunction]
pub fn read(
    py: Python<'_>,
    input: String,
    start: u64,
    count: Option<u64>,
) -> PyResult<Contents<'_>> {
    let job = Job::begin();
    let stopper = job.stopper.clone();
    let read = move || {
        let recording = described::<Input>(&input)?.open(&phyflow::registry())?;
        let lanes = recording.channels();
        let (recording, samples) = (
            recording.with_lanes(lanes)?,
            Arc::new(Mutex::new(vec![Vec::<Complex32>::new(); lanes])),
        );
        let (kept, mut position, end) =
            (samples.clone(), 0u64, count.map_or(u64::MAX, |count| start.saturating_add(count)));
        let graph = recording.source().for_each::<Samples>(move |_, piece| {
            let length = piece.len() / lanes;
            let [from, to] =
                [start, end].map(|edge| edge.saturating_sub(position).min(length as u64) as usize);
            for (kept, lane) in lock(&kept).iter_mut().zip(piece.chunks(length.max(1))) {
                kept.try_reserve(to - from).map_err(|_| {
                    Error::new("the recording does not fit into memory")
                        .help("read a part, with `start` and `count`")
                })?;
                kept.extend_from_slice(&lane[from..to]);
            }
            position += length as u64;
            if position < end {
                Ok(())
            } else {
                Err(Error::new("that was all").with_kind(phyflow::ErrorKind::Closed))
            }
        })?;
        graph.start_with(stopper)?.wait()?;
        Ok((std::mem::take(&mut *lock(&samples)), recording.sample_rate(), recording.frequency()))
    };
    let (samples, rate, centre) = job.run(py, read, || Ok(()))?;
    Ok((samples.into_iter().map(|lane| array(py, Items::Complex(lane))).collect(), rate, centre))
}

#[pyfunction]
pub fn write(
    py: Python,
    path: PathBuf,
    samples: Array,
    lanes: usize,
    format: Option<String>,
    sample_rate: Option<f64>,
    frequency: Option<f64>,
) -> PyResult<()> {
    let Slice::Complex(samples) = samples.slice()? else {
        return Err(PyTypeError::new_err("a recording holds complex samples"));
    };
    Job::begin().at_once(py, || {
        let recorder = Recorder::new(&phyflow::registry(), path, format.as_deref())?;
        recorder.must_hold(lanes)?;
        let rows: Vec<_> = samples.chunks((samples.len() / lanes.max(1)).max(1)).collect();
        Graph::from_lanes::<Samples>(&rows)
            .then(recorder.tuned(sample_rate, frequency).sink()?)?
            .run()
            .map(drop)
    })
}

type Found<'py> = (Fields, Bound<'py, PyAny>);

/// The frames, and as JSON all else that was found.
#[pyfunction]
pub fn scan<'py>(
    py: Python<'py>,
    description: String,
    progress: &Bound<PyAny>,
) -> PyResult<(Vec<Found<'py>>, String)> {
    let job = Job::begin();
    let context = job.context(phyflow::registry(), Settings::new());
    let scanned =
        job.run_showing(progress, move || described::<ScanJob>(&description)?.run(&context, ()))?;
    let (rest, result) = (json!(scanned).to_string(), scanned.result);
    let named = |(frame, psdu): (phyflow::Frame, Vec<u8>)| {
        let mode = frame
            .get("receiver_index")
            .and_then(|index: usize| result.findings.get(index)?.phy.mode_name(&frame));
        (
            Fields(mode.into_iter().fold(frame, |frame, name| frame.with("mode_name", name))),
            array(py, Items::Bytes(psdu)),
        )
    };
    Ok((result.frames.iter().cloned().map(named).collect(), rest))
}
