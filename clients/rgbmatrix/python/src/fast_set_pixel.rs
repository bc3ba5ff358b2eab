//! `SetPixel` without a tuple of arguments, which would be most of its cost.
//!
//! That convention, `METH_FASTCALL`, joined the stable ABI in Python 3.10, so PyO3 does not use it for a wheel that
//! also serves 3.9. It is the same in 3.9, which will not change any more.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::{ptr, slice};

use pyo3::ffi::{self, Py_ssize_t, PyObject};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyTuple};
use rgbmatrix_core::DrawTarget;

use crate::canvas::Canvas;

type FastCall = unsafe extern "C" fn(*mut PyObject, *const *mut PyObject, Py_ssize_t, *mut PyObject) -> *mut PyObject;

const METH_FASTCALL: c_int = 0x80;
const DOC: &std::ffi::CStr = c"SetPixel($self, x, y, red, green, blue)\n--\n\n";

/// PyO3's own `SetPixel`, which takes the calls with keyword arguments or with the wrong number of arguments.
static GENERAL_METHOD: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

/// Replaces `Canvas.SetPixel` with the fast method.
pub fn install(py: Python<'_>) -> PyResult<()> {
    let class = py.get_type::<Canvas>();
    GENERAL_METHOD.get_or_try_init(py, || class.getattr("SetPixel").map(Bound::unbind))?;
    // SAFETY: as in C, the field has one type for all conventions, and the flags say which to call it with.
    let function = unsafe { std::mem::transmute::<FastCall, ffi::PyCFunction>(set_pixel) };
    let definition = Box::leak(Box::new(ffi::PyMethodDef {
        ml_name: c"SetPixel".as_ptr(),
        ml_meth: ffi::PyMethodDefPointer { PyCFunction: function },
        ml_flags: METH_FASTCALL | ffi::METH_KEYWORDS,
        ml_doc: DOC.as_ptr(),
    }));
    // SAFETY: the definition is never freed, and the call gives a new reference.
    let method = unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyDescr_NewMethod(class.as_type_ptr(), definition)) };
    class.setattr("SetPixel", method?)
}

unsafe extern "C" fn set_pixel(
    canvas: *mut PyObject,
    arguments: *const *mut PyObject,
    count: Py_ssize_t,
    names: *mut PyObject,
) -> *mut PyObject {
    // SAFETY: the interpreter calls a method while attached, on an instance of its class. It lends `count` arguments,
    // and then one for each of `names`, which is a tuple or null.
    unsafe {
        let py = Python::assume_attached();
        let own = Borrowed::from_ptr(py, canvas).cast_unchecked::<Canvas>();
        if count == 5 && names.is_null() && plot(own.get(), *arguments.cast()).is_some() {
            return py.None().into_ptr();
        }
        slow_call(canvas, arguments, count as usize, names)
    }
}

/// Draws a pixel whose five arguments are `int`s or `float`s in range. It gives `None` for any other call, and raises
/// nothing.
///
/// # Safety
/// The arguments are live objects, and the thread is attached.
#[inline(always)]
unsafe fn plot(canvas: &Canvas, arguments: [*mut PyObject; 5]) -> Option<()> {
    let mut numbers = [0; 5];
    for (number, argument) in numbers.iter_mut().zip(arguments) {
        // SAFETY: the object is live, and for an exact `int` or `float` the conversion raises nothing.
        *number = unsafe {
            if ffi::PyLong_CheckExact(argument) != 0 {
                let mut overflow = 0;
                i32::try_from(ffi::PyLong_AsLongAndOverflow(argument, &mut overflow)).ok().filter(|_| overflow == 0)?
            } else {
                let float = (ffi::PyFloat_CheckExact(argument) != 0).then(|| ffi::PyFloat_AsDouble(argument))?;
                (float.abs() < f64::from(i32::MAX)).then_some(float as i32)?
            }
        };
    }
    let [x, y, red, green, blue] = numbers;
    let color = [red.try_into().ok()?, green.try_into().ok()?, blue.try_into().ok()?];
    canvas.0.as_ref()?.draw(|surface| surface.plot(x.into(), y.into(), color)).ok()
}

/// Takes every other call.
///
/// # Safety
/// The arguments are as the interpreter gave them to [`set_pixel`].
#[cold]
unsafe fn slow_call(
    canvas: *mut PyObject,
    arguments: *const *mut PyObject,
    count: usize,
    names: *mut PyObject,
) -> *mut PyObject {
    // Unless PyO3 is told that the thread is attached, it puts off freeing objects such as an error's.
    Python::attach(|py| {
        // SAFETY: see `set_pixel`.
        let outcome = unsafe {
            let canvas = Borrowed::from_ptr(py, canvas).cast_unchecked::<Canvas>();
            let names = Borrowed::from_ptr_or_opt(py, names).map(|names| names.cast_unchecked::<PyTuple>());
            let all = count + names.map_or(0, |names| names.len());
            let arguments = if all == 0 { &[] } else { slice::from_raw_parts(arguments, all) };
            let borrow = |argument: &*mut PyObject| Borrowed::from_ptr(py, *argument);
            match <&[_; 5]>::try_from(arguments) {
                Ok(five) if names.is_none() => plain_call(canvas.get(), five.each_ref().map(borrow)),
                _ => general_call(&canvas, arguments.iter().map(borrow).collect(), names.as_deref()),
            }
        };
        match outcome {
            Ok(()) => py.None().into_ptr(),
            Err(error) => {
                error.restore(py);
                ptr::null_mut()
            }
        }
    })
}

fn plain_call(canvas: &Canvas, [x, y, red, green, blue]: [Borrowed<'_, '_, PyAny>; 5]) -> PyResult<()> {
    canvas.SetPixel(x.extract()?, y.extract()?, red.extract()?, green.extract()?, blue.extract()?)
}

#[cold]
fn general_call<'py>(
    canvas: &Bound<'py, Canvas>,
    mut arguments: Vec<Borrowed<'_, 'py, PyAny>>,
    names: Option<&Bound<'py, PyTuple>>,
) -> PyResult<()> {
    let (py, named) = (canvas.py(), PyDict::new(canvas.py()));
    let values = arguments.split_off(arguments.len() - names.map_or(0, |names| names.len()));
    for (name, value) in names.into_iter().flatten().zip(values) {
        named.set_item(name, value)?;
    }
    let mut arguments = Vec::from_iter(arguments.into_iter().map(Borrowed::to_owned));
    arguments.insert(0, canvas.as_any().clone());
    let general = GENERAL_METHOD.get(py).expect("it is set before the method is installed");
    general.bind(py).call(PyTuple::new(py, arguments)?, Some(&named)).map(drop)
}
