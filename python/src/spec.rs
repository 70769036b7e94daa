//! A definition as Python holds it, and what can be asked of it without a run.

use phyflow::job::Context;
use phyflow::{Definition, Error, Link, Phy, Registry, Settings};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::callback::Callback;
use crate::convert;
use crate::job::Job;

#[derive(FromPyObject)]
pub struct Spec<'py> {
    name: String,
    text: Option<String>,
    assignments: Vec<String>,
    callbacks: Vec<Callback<'py>>,
    allow_exec: bool,
    allow_transmit: bool,
    frame_limit: Option<usize>,
}

/// The same, free of Python's objects.
#[derive(Clone)]
pub struct Loader {
    pub job: Job,
    pub registry: Registry,
    pub name: String,
    /// All but the assignments.
    pub base: Settings,
    pub assignments: Vec<String>,
}

/// All that tells one definition from another.
#[derive(PartialEq)]
pub struct Identity(String, Option<String>, Vec<String>, [bool; 2], Option<usize>);

impl Spec<'_> {
    /// None if it has functions, which belong to the call that brings them.
    pub fn identity(&self) -> Option<Identity> {
        let Self { name, text, assignments, allow_exec, allow_transmit, frame_limit, .. } = self;
        let rights = [*allow_exec, *allow_transmit];
        (self.callbacks.is_empty()).then(|| {
            Identity(name.clone(), text.clone(), assignments.clone(), rights, *frame_limit)
        })
    }

    pub fn loader(self) -> PyResult<Loader> {
        self.loader_for(Job::begin())
    }

    /// Its functions belong to `job`.
    pub fn loader_for(self, job: Job) -> PyResult<Loader> {
        let mut registry = phyflow::registry();
        self.text.iter().for_each(|text| _ = registry.add_text(&self.name, text));
        for callback in &self.callbacks {
            registry.add(callback.block_type(&job)?);
        }
        let base = Settings::new().allow_exec(self.allow_exec).allow_transmit(self.allow_transmit);
        let base = self.frame_limit.into_iter().fold(base, Settings::with_frame_limit);
        Ok(Loader { job, registry, name: self.name, base, assignments: self.assignments })
    }
}

impl Loader {
    pub fn context(&self) -> Context {
        self.job.context(self.registry.clone(), self.base.clone())
    }

    /// The assignments, without those of the simulated channel.
    pub fn set_of_phy(&self) -> Vec<String> {
        self.assignments
            .iter()
            .filter(|setting| !setting.starts_with("channel."))
            .cloned()
            .collect()
    }

    fn settings(&self) -> Result<Settings, Error> {
        self.assignments
            .iter()
            .try_fold(self.base.clone(), |settings, assignment| settings.parse(assignment))
    }

    pub fn definition(&self) -> Result<Definition, Error> {
        Definition::load(&self.registry, &self.name, &self.settings()?)
    }

    /// Without the settings of the simulated channel.
    pub fn phy(&self) -> Result<Phy, Error> {
        let mut settings = self.settings()?;
        settings.split_off("channel");
        Phy::new(Definition::load(&self.registry, &self.name, &settings)?)
    }

    /// That of a PHY is without its channel.
    pub fn own_definition(&self, is_phy: bool) -> Result<Definition, Error> {
        if is_phy { self.phy().map(|phy| phy.definition().clone()) } else { self.definition() }
    }

    pub fn link(&self) -> Result<Link, Error> {
        Link::new(&self.registry, &self.name, &self.settings()?)
    }
}

#[pyfunction]
pub fn block_types() -> String {
    json!(phyflow::registry().block_types().collect::<Vec<_>>()).to_string()
}

#[pyfunction]
pub fn definitions() -> Vec<String> {
    phyflow::registry().definitions().map(String::from).collect()
}

/// Checks every flowgraph of the definition, and for a PHY its channel, and describes them as JSON.
#[pyfunction]
pub fn describe(py: Python, spec: Spec, is_phy: bool) -> PyResult<String> {
    let loader = spec.loader()?;
    let job = loader.job.clone();
    let describe = move || {
        let phy = is_phy.then(|| loader.phy()).transpose()?;
        let definition =
            phy.as_ref().map_or_else(|| loader.definition(), |phy| Ok(phy.definition().clone()))?;
        let mut graphs =
            definition.parts().map(|part| definition.graph(part)).collect::<Result<Vec<_>, _>>()?;
        graphs.extend(is_phy.then(|| loader.link()?.channel()?.graph(None)).transpose()?);
        graphs.iter().try_for_each(|graph| graph.check().map(drop))?;
        let blocks: Vec<_> = graphs.iter().flat_map(phyflow::Graph::outline).collect();
        let described = json!({ "text": definition.text(), "description": definition.description(), "params": definition.params(),
            "blocks": blocks, "modes": phy.map(|phy| phy.mode_names()) });
        Ok(described.to_string())
    };
    job.run(py, describe, || Ok(()))
}

#[pyfunction]
pub fn value<'py>(
    py: Python<'py>,
    spec: Spec,
    is_phy: bool,
    name: &str,
    fields: &Bound<PyDict>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let (loader, frame) = (spec.loader()?, convert::frame(0, fields)?);
    loader
        .job
        .at_once(py, || loader.own_definition(is_phy)?.value(name, &frame))?
        .map(|value| convert::object(py, &value))
        .transpose()
}

#[pyfunction]
pub fn airtime(py: Python, spec: Spec, length: usize) -> PyResult<(f64, f64, u64, f64)> {
    let loader = spec.loader()?;
    let time = loader.job.at_once(py, || loader.phy()?.airtime(length))?;
    Ok((time.airtime_us, time.burst_us, time.symbols, time.bit_rate))
}
