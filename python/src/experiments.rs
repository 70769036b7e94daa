//! The jobs that cross as JSON, as the command writes it, and datasets.

use std::path::PathBuf;

use phyflow::job::{self, LinkJob};
use phyflow::{Error, Settings, Sweep, SweepResult};
use pyo3::prelude::*;
use serde_json::json;

use crate::job::{Job, described};
use crate::metrics::{self, Row, rows};
use crate::spec::Spec;

/// Runs any job, with the texts and the functions of `spec`.
#[pyfunction]
pub fn run_job(py: Python, spec: Spec, description: String) -> PyResult<String> {
    let loader = spec.loader()?;
    let context = loader.context();
    let run = move || Ok(described::<job::Job>(&description)?.run(&context)?.to_string());
    loader.job.run(py, run, || Ok(()))
}

/// Its result also has every block's counters.
#[pyfunction]
pub fn link(
    py: Python,
    spec: Spec,
    description: String,
    functions: Vec<Bound<PyAny>>,
) -> PyResult<String> {
    let loader = spec.loader()?;
    let functions =
        functions.iter().map(|own| metrics::function(own, &loader.job)).collect::<PyResult<_>>()?;
    let context = loader.context();
    let run = move || {
        let result = LinkJob { functions, ..described(&description)? }.run(&context)?;
        let mut whole = json!(result);
        whole["blocks"] = json!(result.report.blocks);
        Ok(whole.to_string())
    };
    loader.job.run(py, run, || Ok(()))
}

#[pyfunction]
pub fn examples<'py>(
    py: Python<'py>,
    spec: Spec,
    description: String,
    taps: Vec<String>,
) -> PyResult<Vec<Row<'py>>> {
    let loader = spec.loader()?;
    let context = loader.context();
    let run = move || {
        described::<LinkJob>(&description)?.link(&context)?.examples(&taps, &context.stopper)
    };
    rows(py, loader.job.run(py, run, || Ok(()))?)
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
    spec: Spec,
    plan: String,
    functions: Vec<Bound<PyAny>>,
    programs: Vec<Bound<PyAny>>,
    output: Option<PathBuf>,
    progress: &Bound<PyAny>,
) -> PyResult<String> {
    let loader = spec.loader()?;
    let context = loader.context();
    let functions =
        functions.iter().map(|own| metrics::function(own, &loader.job)).collect::<PyResult<_>>()?;
    let programs =
        programs.iter().map(|own| metrics::program(own, &loader.job)).collect::<PyResult<_>>()?;
    loader.job.run_showing(progress, move || {
        let mut plan: Sweep = described(&plan)?;
        (plan.functions, plan.programs) = (functions, programs);
        as_json(&plan.run_kept(&context, output.as_deref(), |_| Ok(()))?)
    })
}

/// The comparison, and the new result.
#[pyfunction]
pub fn rerun(
    result: String,
    beside: PathBuf,
    allow_exec: bool,
    progress: &Bound<PyAny>,
) -> PyResult<(String, String)> {
    let job = Job::begin();
    let context = job.context(phyflow::registry(), Settings::new().allow_exec(allow_exec));
    job.run_showing(progress, move || {
        let rerun = parsed(&result)?.rerun(&context, &beside)?;
        Ok((json!(rerun).to_string(), as_json(&rerun.result)?))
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

#[pyfunction]
pub fn chart(
    py: Python,
    result: &str,
    name: &str,
    against: Option<&str>,
    is_ccdf: bool,
) -> PyResult<String> {
    Job::begin().at_once(py, || {
        let result = parsed(result)?;
        Ok(json!(if is_ccdf { result.ccdf(name)? } else { result.chart(name, against)? })
            .to_string())
    })
}

/// For each point, the columns that its metrics add to the CSV.
#[pyfunction]
pub fn metric_columns(py: Python, result: &str) -> PyResult<String> {
    Job::begin().at_once(py, || {
        let result = parsed(result)?;
        Ok(json!(
            result.points.iter().map(|point| result.metric_columns(point)).collect::<Vec<_>>()
        )
        .to_string())
    })
}
