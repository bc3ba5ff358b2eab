//! Arguments as the original module takes them, and errors as exceptions.

use pyo3::exceptions::{PyAttributeError, PyOverflowError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyString};
use rgbmatrix_core::Error;

/// An integer argument, which may be given as any kind of number and is truncated towards zero.
#[derive(Clone, Copy)]
pub struct IntArg<T>(pub T);

impl<'py, T: TryFrom<i64>> FromPyObject<'_, 'py> for IntArg<T> {
    type Error = PyErr;

    #[inline]
    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let number: i64 = if object.is_exact_instance_of::<PyInt>() { object.extract()? } else { truncate(&object)? };
        T::try_from(number).map(Self).map_err(|_| out_of_range(number, std::any::type_name::<T>()))
    }
}

/// Converts a number that is not an `int`, as Python's `int()` would.
#[cold]
fn truncate(object: &Bound<'_, PyAny>) -> PyResult<i64> {
    if let Ok(float) = object.cast_exact::<PyFloat>().map(|float| float.value()) {
        // Floats are common, since programs divide. The cast saturates, to a number too large for any parameter.
        if float.is_finite() {
            return Ok(float as i64);
        }
    }
    let py = object.py();
    // Only numbers may reach `int()`, which would parse a string too.
    if !object.hasattr(intern!(py, "__int__"))? && !object.hasattr(intern!(py, "__index__"))? {
        return Err(PyTypeError::new_err(format!("a number is required, not {}", object.get_type().name()?)));
    }
    py.get_type::<PyInt>().call1((object,))?.extract()
}

#[cold]
fn out_of_range(number: i64, kind: &str) -> PyErr {
    let range = if kind == "u8" { "0 to 255" } else { kind };
    PyOverflowError::new_err(format!("{number} is outside the range of {range}"))
}

/// A `str` argument. Another type raises `AttributeError`, as in the original module, which calls `encode` on it.
pub struct StrArg(pub String);

impl<'py> FromPyObject<'_, 'py> for StrArg {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if !object.is_instance_of::<PyString>() {
            return Err(PyAttributeError::new_err(format!("a str is required, not {}", object.get_type().name()?)));
        }
        object.extract().map(Self)
    }
}

/// A boolean argument, which may be any object and is tested as `if` would test it.
pub struct BoolArg(pub bool);

impl<'py> FromPyObject<'_, 'py> for BoolArg {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        object.is_truthy().map(Self)
    }
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) => PyValueError::new_err(message),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}
