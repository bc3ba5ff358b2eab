//! Arguments as the original module takes them, and errors as exceptions.

use pyo3::exceptions::{PyAttributeError, PyOverflowError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyString};
use rgbmatrix_core::Error;

/// An integer, which may be given as any number and is cut towards zero.
#[derive(Clone, Copy)]
pub struct Whole<T>(pub T);

impl<'py, T: TryFrom<i64>> FromPyObject<'_, 'py> for Whole<T> {
    type Error = PyErr;

    #[inline]
    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let whole: i64 = if object.is_exact_instance_of::<PyInt>() { object.extract()? } else { cut(&object)? };
        T::try_from(whole).map(Self).map_err(|_| out_of_range(whole, std::any::type_name::<T>()))
    }
}

#[cold]
fn cut(object: &Bound<'_, PyAny>) -> PyResult<i64> {
    if let Ok(float) = object.cast_exact::<PyFloat>().map(|float| float.value()) {
        // Common, since programs divide. One too large for this is too large for any parameter.
        if float.is_finite() {
            return Ok(float as i64);
        }
    }
    let py = object.py();
    // `int` would parse a string too.
    if !object.hasattr(intern!(py, "__int__"))? && !object.hasattr(intern!(py, "__index__"))? {
        return Err(PyTypeError::new_err(format!("a number is required, not {}", object.get_type().name()?)));
    }
    py.get_type::<PyInt>().call1((object,))?.extract()
}

#[cold]
fn out_of_range(whole: i64, kind: &str) -> PyErr {
    let room = if kind == "u8" { "0 to 255" } else { kind };
    PyOverflowError::new_err(format!("{whole} is outside the range of {room}"))
}

/// A `str`. The original calls `encode` on whatever it is given, hence the kind of error.
pub struct Text(pub String);

impl<'py> FromPyObject<'_, 'py> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if !object.is_instance_of::<PyString>() {
            return Err(PyAttributeError::new_err(format!("a str is required, not {}", object.get_type().name()?)));
        }
        object.extract().map(Self)
    }
}

/// Any object's truth.
pub struct Truth(pub bool);

impl<'py> FromPyObject<'_, 'py> for Truth {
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
