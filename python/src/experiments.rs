//! Links, datasets and sweeps. Their results cross as the JSON that the command writes.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow::{Error, Example, Items, Link, Sweep, SweepResult};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde_json::json;

use crate::convert::{Fields, array};
use crate::job::{Job, lock};
use crate::spec::{Loader, Spec};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct LinkOptions {
    snr: Option<f64>,
    ebn0: Option<f64>,
    ppm: Option<f64>,
    frames: u64,
    length: Option<usize>,
    seed: u64,
}

impl LinkOptions {
    fn link(&self, loader: &Loader) -> Result<Link, Error> {
        if self.snr.and(self.ebn0).is_some() {
            return Err(Error::usage("give `snr` or `ebn0`, not both"));
        }
        let link = self
            .ppm
            .into_iter()
            .fold(loader.link()?.frames(self.frames).seed(self.seed), Link::ppm);
        let link = self
            .snr
            .into_iter()
            .fold(self.length.into_iter().fold(link, Link::length), Link::snr_db);
        self.ebn0.into_iter().try_fold(link, Link::ebn0_db)
    }
}

#[pyfunction]
pub fn link(py: Python, spec: Spec, options: LinkOptions) -> PyResult<String> {
    let loader = spec.loader()?;
    let job = loader.job.clone();
    let run = move || {
        let result = options.link(&loader)?.run_with(loader.job.stopper.clone(), Ok)?;
        let mut described = json!(result);
        described["blocks"] = json!(result.report.blocks);
        Ok(described.to_string())
    };
    job.run(py, run, || Ok(()))
}

/// The payload, whether it was received, each tap, and the true channel.
type Row<'py> = (
    Bound<'py, PyBytes>,
    bool,
    Vec<Option<(Fields, Bound<'py, PyAny>)>>,
    Option<Bound<'py, PyAny>>,
);

#[pyfunction]
pub fn examples<'py>(
    py: Python<'py>,
    spec: Spec,
    options: LinkOptions,
    taps: Vec<String>,
) -> PyResult<Vec<Row<'py>>> {
    let loader = spec.loader()?;
    let job = loader.job.clone();
    let examples = job.run(
        py,
        move || options.link(&loader)?.examples(&taps, &loader.job.stopper),
        || Ok(()),
    )?;
    let row = |Example { payload, is_received, taps, channel }| {
        let taps = taps
            .into_iter()
            .map(|tap| tap.map(|(frame, items)| (Fields(frame), array(py, items))))
            .collect();
        (
            PyBytes::new(py, &payload),
            is_received,
            taps,
            channel.map(|channel| array(py, Items::Complex(channel.to_vec()))),
        )
    };
    Ok(examples.into_iter().map(row).collect())
}

fn invalid(cause: serde_json::Error) -> Error {
    Error::usage(format!("this does not describe a sweep: {cause}"))
}

fn parsed(result: &str) -> Result<SweepResult, Error> {
    serde_json::from_str(result).map_err(invalid)
}

fn as_json(result: &SweepResult) -> Result<String, Error> {
    serde_json::to_string(result).map_err(invalid)
}

/// `progress` is told the share that is done. With `output`, the sweep is kept there and resumed from there.
#[pyfunction]
pub fn sweep(
    py: Python,
    spec: Spec,
    plan: String,
    output: Option<PathBuf>,
    progress: &Bound<PyAny>,
) -> PyResult<String> {
    const SAVE_EVERY: Duration = Duration::from_secs(1);
    let Loader { job, registry, base, .. } = spec.loader()?;
    let (done, stopper) = (Arc::new(Mutex::new(0.0)), job.stopper.clone());
    let shown = done.clone();
    let run = move || {
        let earlier = output
            .as_deref()
            .filter(|path| path.metadata().is_ok_and(|file| file.len() > 0))
            .map(SweepResult::load)
            .transpose()?;
        let (save, mut saved) = (
            |result: &SweepResult| output.iter().try_for_each(|path| result.save(path)),
            None::<Instant>,
        );
        let result = serde_json::from_str::<Sweep>(&plan).map_err(invalid)?.run_with(
            &registry,
            &base,
            earlier,
            &stopper,
            |result| {
                *lock(&done) = result.progress();
                if saved.is_some_and(|saved| saved.elapsed() < SAVE_EVERY) {
                    return Ok(());
                }
                saved = Some(Instant::now());
                save(result)
            },
        )?;
        save(&result).and_then(|()| as_json(&result))
    };
    job.run(py, run, || {
        let share = *lock(&shown);
        progress.call1((share,)).map(drop)
    })
}

#[pyfunction]
pub fn merge(py: Python, shards: Vec<String>) -> PyResult<String> {
    let named = |(index, shard): (usize, &String)| Ok((format!("result {index}"), parsed(shard)?));
    Job::begin().at_once(py, || {
        as_json(&SweepResult::merge(
            shards.iter().enumerate().map(named).collect::<Result<_, Error>>()?,
        )?)
    })
}

#[pyfunction]
pub fn load_sweep(py: Python, path: PathBuf) -> PyResult<String> {
    Job::begin().at_once(py, || as_json(&SweepResult::load(&path)?))
}

/// If it `is_kept`, as a sweep's `output`, it replaces no other result.
#[pyfunction]
pub fn save_sweep(py: Python, result: &str, path: PathBuf, is_kept: bool) -> PyResult<()> {
    Job::begin().at_once(py, || {
        let result = parsed(result)?;
        result.files().writing([&path]).must_not_clash()?;
        if is_kept {
            result.may_replace(&path)?;
        }
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("json") => result.save(&path),
            Some("csv") => std::fs::write(&path, result.to_csv()?).map_err(|cause| {
                Error::io(format_args!("cannot write {}", path.display()), &cause)
            }),
            _ => Err(Error::usage("a sweep's result is saved as .json or .csv")),
        }
    })
}

#[pyfunction]
pub fn summarise(py: Python, result: &str) -> PyResult<String> {
    Job::begin().at_once(py, || Ok(json!(parsed(result)?.summaries()).to_string()))
}
