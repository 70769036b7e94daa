//! What a definition comes to: the blocks that run, and where a value comes from. Each is JSON.

use phyflow::explain::{Active, provenance, provenance_text};
use pyo3::prelude::*;
use serde_json::json;

use crate::spec::Spec;

#[pyfunction]
pub fn active(py: Python, spec: Spec, is_phy: bool, length: Option<usize>) -> PyResult<String> {
    let loader = spec.loader()?;
    let job = loader.job.clone();
    let find = move || {
        let active = Active::of(&loader.own_definition(is_phy)?, length)?;
        let (text, svg) = (active.to_string(), active.block_diagram());
        Ok(json!({ "active": active, "text": text, "svg": svg }).to_string())
    };
    job.run(py, find, || Ok(()))
}

#[pyfunction]
pub fn sources(py: Python, spec: Spec, is_phy: bool, name: String) -> PyResult<String> {
    let loader = spec.loader()?;
    let job = loader.job.clone();
    let find = move || {
        let found = provenance(&loader.own_definition(is_phy)?, &name)?;
        let with_text = |found| json!({ "found": found, "text": provenance_text(found) });
        Ok(json!(found.iter().map(with_text).collect::<Vec<_>>()).to_string())
    };
    job.run(py, find, || Ok(()))
}
