//! A user's function as a metric, or as the program of a sweep's episodes.

use std::sync::Mutex;

use phyflow::{Error, Example, MetricFunction, Played, Program};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::{Fields, array, matrix};
use crate::job::{Job, lock};

/// The frame's number, its payload, whether it was received, each tap, and the true channel.
pub type Row<'py> = (
    u64,
    Bound<'py, PyBytes>,
    bool,
    Vec<Option<(Fields, Bound<'py, PyAny>)>>,
    Option<Bound<'py, PyAny>>,
);

pub fn rows(py: Python, examples: Vec<Example>) -> PyResult<Vec<Row>> {
    let row = |Example { id, payload, is_received, taps, channel }| {
        let taps =
            taps.into_iter().map(|tap| tap.map(|(frame, items)| (Fields(frame), array(py, items))));
        let channel = channel.map(|channel| matrix(py, &channel)).transpose()?;
        Ok((id, PyBytes::new(py, &payload), is_received, taps.collect(), channel))
    };
    examples.into_iter().map(row).collect()
}

/// `described` is a `MetricFunction` of the Python package.
pub fn function(described: &Bound<PyAny>, job: &Job) -> PyResult<MetricFunction> {
    let name: String = described.getattr("name")?.extract()?;
    let (object, job, place) =
        (described.clone().unbind(), job.clone(), format!("in the metric `{name}`"));
    // An object with state must not be entered twice.
    let turn = Mutex::new(());
    let mut function = MetricFunction::new(&name, move |examples| -> Result<_, Error> {
        let _turn = lock(&turn);
        job.call(&place, |py| object.bind(py).call1((rows(py, examples)?,))?.extract())
    });
    function.taps = described.getattr("blocks")?.extract()?;
    function.has_channel = described.getattr("has_channel")?.extract()?;
    function.fingerprint = described.getattr("fingerprint")?.extract()?;
    Ok(function)
}

/// `described` is a `Program` of the Python package. It makes its own air, which frees the GIL while it works.
pub fn program(described: &Bound<PyAny>, job: &Job) -> PyResult<Program> {
    let (name, object, job) =
        (described.getattr("name")?.extract::<String>()?, described.clone().unbind(), job.clone());
    let (keys, fingerprint) =
        (described.getattr("keys")?.extract()?, described.getattr("fingerprint")?.extract()?);
    Ok(Program::new(&name.clone(), keys, fingerprint, move |_, episode| {
        let arguments = (&episode.settings, &episode.keys, episode.seed());
        let place =
            format!("in episode {} of `{name}`, whose seed is {}", episode.index(), episode.seed());
        let (counts, values) =
            job.call(&place, |py| object.bind(py).call1(arguments)?.extract())?;
        Ok(Played { counts, values })
    }))
}
