//! `rgbmatrix._native`, which `rgbmatrix.core` and `rgbmatrix.graphics` take their names from.

// The methods must have the CamelCase names that programs already use.
#![allow(non_snake_case)]

mod canvas;
mod convert;
mod fast_set_pixel;
mod graphics;
mod options;
mod pillow;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::canvas::{Canvas, FrameCanvas, RGBMatrix};
    #[pymodule_export]
    use crate::graphics::{Color, DrawCircle, DrawLine, DrawText, Font};
    #[pymodule_export]
    use crate::options::RGBMatrixOptions;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::fast_set_pixel::install(module.py())
    }
}
