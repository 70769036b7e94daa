//! Items, values and frames as Python objects, and back.

use numpy::{PyArray1, PyReadonlyArray1};
use phyflow::{Complex32, Frame, Items, Slice, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex, PyDict, PyFloat, PyInt, PyList, PyString};

/// A contiguous array of one of the wires' types, borrowed.
#[derive(FromPyObject)]
pub enum Array<'py> {
    Complex(PyReadonlyArray1<'py, Complex32>),
    Reals(PyReadonlyArray1<'py, f32>),
    Bytes(PyReadonlyArray1<'py, u8>),
}

impl Array<'_> {
    pub fn slice(&self) -> PyResult<Slice<'_>> {
        Ok(match self {
            Self::Complex(array) => Slice::Complex(array.as_slice()?),
            Self::Reals(array) => Slice::Reals(array.as_slice()?),
            Self::Bytes(array) => Slice::Bytes(array.as_slice()?),
        })
    }
}

/// The array takes the items over, without a copy.
pub fn array(py: Python<'_>, items: Items) -> Bound<'_, PyAny> {
    match items {
        Items::Complex(items) => PyArray1::from_vec(py, items).into_any(),
        Items::Reals(items) => PyArray1::from_vec(py, items).into_any(),
        Items::Bytes(items) => PyArray1::from_vec(py, items).into_any(),
    }
}

pub fn object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Int(int) => int.into_bound_py_any(py),
        Value::Float(float) => float.into_bound_py_any(py),
        Value::Complex(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::List(list) => list
            .iter()
            .map(|each| object(py, each))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Value::Table(table) => dict(py, table.iter()).map(Bound::into_any),
        Value::Reals(reals) => Ok(PyArray1::from_slice(py, reals).into_any()),
        Value::Samples(samples) => Ok(PyArray1::from_slice(py, samples).into_any()),
        other => other.to_string().into_bound_py_any(py),
    }
}

/// The same with a matrix as one array, as a function is given it.
pub fn matrix<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::List(_) => {
            crate::callback::calling(py)?.call_method1("as_matrix", (object(py, value)?,))
        }
        _ => object(py, value),
    }
}

pub fn dict<'py, 'a>(
    py: Python<'py>,
    entries: impl Iterator<Item = (&'a str, &'a Value)>,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (name, value) in entries {
        dict.set_item(name, object(py, value)?)?;
    }
    Ok(dict)
}

pub fn value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if object.is_instance_of::<PyBool>() {
        Value::Bool(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        Value::Int(object.extract()?)
    } else if object.is_instance_of::<PyFloat>() {
        Value::Float(object.extract()?)
    } else if object.is_instance_of::<PyComplex>() {
        Value::Complex(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else if let Ok(list) = object.cast::<PyList>() {
        list.iter().map(|each| value(&each)).collect::<PyResult<_>>()?
    } else if let Ok(dict) = object.cast::<PyDict>() {
        Value::Table(entries(dict)?.into_iter().collect())
    } else {
        match object.extract::<Array>()?.slice()? {
            Slice::Complex(samples) => Value::Samples(samples.into()),
            Slice::Reals(reals) => Value::Reals(reals.into()),
            Slice::Bytes(bytes) => bytes.iter().copied().collect(),
        }
    })
}

pub fn entries(dict: &Bound<PyDict>) -> PyResult<Vec<(String, Value)>> {
    dict.iter().map(|(name, object)| Ok((name.extract()?, value(&object)?))).collect()
}

pub fn frame(id: u64, fields: &Bound<PyDict>) -> PyResult<Frame> {
    Ok(entries(fields)?.into_iter().fold(Frame::new(id), |mut frame, (name, value)| {
        phyflow_blocks::script::set_field(&mut frame, &name, value);
        frame
    }))
}

/// A frame's fields, which become Python objects only when they are asked for.
#[pyclass(frozen, module = "phyflow._native")]
pub struct Fields(pub Frame);

#[pymethods]
impl Fields {
    #[getter]
    fn lanes(&self) -> usize {
        self.0.lanes()
    }

    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.0.field(name).map(|value| matrix(py, value)).transpose()
    }

    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (name, value) in self.0.fields() {
            dict.set_item(name, matrix(py, value)?)?;
        }
        Ok(dict)
    }

    fn marks<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.0
            .marks()
            .iter()
            .map(|mark| {
                dict(py, [("sample", &mark.position.into())].into_iter().chain(mark.frame.fields()))
            })
            .collect()
    }
}
