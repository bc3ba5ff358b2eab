//! `librgbmatrix`: the functions of `led-matrix-c.h`, and those named `rgbmatrix_*`, which the C++ headers call.
//!
//! Each function takes what its header says. A handle may also be null, and the call then does nothing. Handles arrive
//! as references and boxes, so only strings, arrays and streams need `unsafe`, and those are read in [`c_pointers`].

// Exporting a name counts as unsafe code.
#![allow(unsafe_code)]

mod c_pointers;
mod canvas;
mod drawing;
mod mapper;
mod matrix;
mod old_layouts;
mod options;
mod stream;
