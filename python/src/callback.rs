//! A user's function as a block type.

use std::ffi::CString;
use std::sync::{Arc, Mutex};

use phyflow::{BlockType, Config, Error, Table};
use phyflow_blocks::script::{self, CALLING, Call, Kind, Reply, Script};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

use crate::convert::{self, Array};
use crate::job::{Job, lock};

/// The module that a child process runs too.
pub fn calling(py: Python<'_>) -> PyResult<&Bound<'_, PyModule>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let compile = || {
        PyModule::from_code(py, &CString::new(CALLING)?, c"<phyflow>", c"phyflow._calling")
            .map(Bound::unbind)
    };
    MODULE.get_or_try_init(py, compile).map(|module| module.bind(py))
}

#[derive(FromPyObject)]
pub struct Callback<'py> {
    name: String,
    kind: String,
    function: Bound<'py, PyAny>,
    declared: Bound<'py, PyDict>,
    fingerprint: Option<String>,
}

#[derive(Clone)]
struct Function {
    object: Arc<Py<PyAny>>,
    is_seeded: bool,
    /// A sweep runs several graphs, and an object with state must not be entered twice.
    turn: Arc<Mutex<()>>,
    job: Job,
    /// For the note on what it raises.
    place: String,
}

impl Callback<'_> {
    pub fn block_type(&self, job: &Job) -> PyResult<BlockType> {
        let kind = match self.kind.as_str() {
            "stage" => Kind::Stage,
            "join" => Kind::Join,
            "stream" => Kind::Stream,
            "detector" => Kind::Detector,
            other => {
                return Err(PyValueError::new_err(format!(
                    "a function is a stage, join, stream or detector, not a {other}"
                )));
            }
        };
        let function = Function {
            is_seeded: calling(self.function.py())?
                .call_method1("takes_seed", (&self.function,))?
                .extract()?,
            object: Arc::new(self.function.clone().unbind()),
            turn: Arc::default(),
            job: job.clone(),
            place: String::new(),
        };
        let declared: Table = convert::entries(&self.declared)?.into_iter().collect();
        let open = move |config: &Config| {
            Ok(Box::new(Function {
                place: format!("in the block `{}`", config.block_name()),
                ..function.clone()
            }) as Box<dyn Script>)
        };
        Ok(script::block_type(
            BlockType::new(&self.name, "A Python function")
                .with_fingerprint(self.fingerprint.clone()),
            kind,
            &declared,
            open,
        ))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Answer<'py> {
    items: Option<Array<'py>>,
    marks: Vec<Bound<'py, PyDict>>,
    fields: Bound<'py, PyDict>,
    read: Vec<String>,
    warnings: Vec<String>,
}

impl Function {
    fn ask(&self, py: Python, way: &str, gives: &str, calls: &[Call]) -> PyResult<Vec<Reply>> {
        let question = |Call { inputs, frame, args, seed }: &Call| {
            let inputs: Vec<_> = inputs
                .iter()
                .map(|input| input.map(|items| convert::array(py, items.to_items())))
                .collect();
            let fields = convert::dict(py, frame.fields().chain([("id", &frame.id().into())]))?;
            Ok((inputs, fields, convert::dict(py, args.iter())?, *seed))
        };
        let calls = calls.iter().map(question).collect::<PyResult<Vec<_>>>()?;
        let answers = calling(py)?
            .call_method1("call", (self.object.bind(py), self.is_seeded, way, gives, calls))?;
        let reply = |Answer { items, marks, fields, read, warnings }| {
            let items =
                items.map(|items| items.slice().map(|items| items.to_items())).transpose()?;
            let marks = marks.iter().map(convert::entries).collect::<PyResult<_>>()?;
            Ok(Reply { items, marks, fields: convert::entries(&fields)?, read, warnings })
        };
        answers.extract::<Vec<Answer>>()?.into_iter().map(reply).collect()
    }
}

impl Script for Function {
    fn call(&mut self, way: &str, gives: &str, calls: &[Call]) -> Result<Vec<Reply>, Error> {
        let _turn = lock(&self.turn);
        self.job.call(&self.place, |py| self.ask(py, way, gives, calls))
    }
}
