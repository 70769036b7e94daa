//! `phyflow._native`. The package's Python classes hold plain data, so that they can be pickled and
//! shared between threads. The graphs that run for them are kept here.

mod air;
mod callback;
mod convert;
mod experiments;
mod explain;
mod files;
mod interpreter;
mod job;
mod kept;
mod metrics;
mod run;
mod spec;
mod started;
mod wire;

use pyo3::prelude::*;

pyo3::create_exception!(
    phyflow,
    Error,
    pyo3::exceptions::PyException,
    "A mistake in a definition or a setting, or a failed run."
);
pyo3::create_exception!(
    phyflow,
    PhyflowWarning,
    pyo3::exceptions::PyUserWarning,
    "A mistake that did not end the run, but may make its result mean something else."
);

/// Runs the command line.
#[pyfunction]
fn main(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| phyflow::main_with(phyflow::registry(), arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add("PhyflowWarning", module.py().get_type::<PhyflowWarning>())?;
    module.add_class::<convert::Fields>()?;
    module.add_class::<run::Run>()?;
    module.add_class::<air::Air>()?;
    module.add_class::<air::Sounder>()?;
    macro_rules! add {
        ($($function:path),*) => { $(module.add_function(wrap_pyfunction!($function, module)?)?;)* };
    }
    add!(
        main,
        interpreter::leave,
        spec::block_types,
        spec::definitions,
        spec::describe,
        spec::value,
        spec::airtime
    );
    add!(
        experiments::run_job,
        experiments::rerun,
        experiments::link,
        experiments::examples,
        experiments::sweep,
        experiments::merge,
        experiments::load_sweep,
        experiments::save_sweep,
        experiments::summarise,
        experiments::chart,
        experiments::metric_columns
    );
    add!(explain::active, explain::sources);
    add!(files::read, files::write, files::scan);
    Ok(())
}
