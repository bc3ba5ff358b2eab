//! The classes and functions of `rgbmatrix.graphics`: colours, fonts, text, lines and circles.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use rgbmatrix_core::{self as core, Rgb, shapes};

use crate::canvas::Canvas;
use crate::convert::{IntArg, StrArg};

/// A colour, with red, green and blue from 0 to 255.
#[pyclass(subclass, module = "rgbmatrix.graphics")]
pub struct Color(Rgb);

#[pymethods]
impl Color {
    /// The arguments are left to `__init__`, so that a subclass can take others.
    #[new]
    #[pyo3(signature = (*_args, **_kwargs), text_signature = "(red=0, green=0, blue=0)")]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self([0; 3])
    }

    #[pyo3(signature = (red = IntArg(0), green = IntArg(0), blue = IntArg(0)))]
    fn __init__(&mut self, red: IntArg<u8>, green: IntArg<u8>, blue: IntArg<u8>) {
        self.0 = [red.0, green.0, blue.0];
    }

    #[getter]
    fn red(&self) -> u8 {
        self.0[0]
    }

    #[setter]
    fn set_red(&mut self, value: IntArg<u8>) {
        self.0[0] = value.0;
    }

    #[getter]
    fn green(&self) -> u8 {
        self.0[1]
    }

    #[setter]
    fn set_green(&mut self, value: IntArg<u8>) {
        self.0[1] = value.0;
    }

    #[getter]
    fn blue(&self) -> u8 {
        self.0[2]
    }

    #[setter]
    fn set_blue(&mut self, value: IntArg<u8>) {
        self.0[2] = value.0;
    }
}

/// A BDF font.
#[pyclass(subclass, module = "rgbmatrix.graphics")]
pub struct Font(core::Font);

#[pymethods]
impl Font {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs), text_signature = "()")]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self(core::Font::default())
    }

    #[getter]
    fn height(&self) -> i32 {
        self.0.height()
    }

    #[getter]
    fn baseline(&self) -> i32 {
        self.0.baseline()
    }

    fn LoadFont(&mut self, file: StrArg) -> PyResult<()> {
        self.0.load(file.0.as_ref()).map_err(|error| PyException::new_err(error.to_string()))
    }

    /// The advance of a code point, or -1 if the font lacks it.
    fn CharacterWidth(&self, char: IntArg<u32>) -> i32 {
        self.0.character_width(char.0)
    }

    /// Draws one code point, and returns its advance.
    fn DrawGlyph(&self, c: &Canvas, x: IntArg<i32>, y: IntArg<i32>, color: &Color, char: IntArg<u32>) -> PyResult<i32> {
        c.draw(|surface| self.0.draw_glyph(surface, [x.0, y.0], color.0.into(), char.0))
    }
}

/// Draws text whose capitals stand on row `y - 1`, and returns its width.
#[pyfunction]
pub fn DrawText(c: &Canvas, f: &Font, x: IntArg<i32>, y: IntArg<i32>, color: &Color, text: StrArg) -> PyResult<i32> {
    c.draw(|surface| f.0.draw_text(surface, [x.0, y.0], color.0.into(), &text.0, 0))
}

#[pyfunction]
pub fn DrawLine(
    c: &Canvas,
    x1: IntArg<i32>,
    y1: IntArg<i32>,
    x2: IntArg<i32>,
    y2: IntArg<i32>,
    color: &Color,
) -> PyResult<()> {
    c.draw(|surface| shapes::line(surface, [x1.0, y1.0], [x2.0, y2.0], color.0))
}

#[pyfunction]
pub fn DrawCircle(c: &Canvas, x: IntArg<i32>, y: IntArg<i32>, r: IntArg<i32>, color: &Color) -> PyResult<()> {
    c.draw(|surface| shapes::circle(surface, [x.0, y.0], r.0, color.0))
}
