//! Pixels from Pillow, through its public methods, so that its layout in memory does not matter.

use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule};
use rgbmatrix_core::Canvas;

use crate::convert::exception;

/// An image is cropped first if it has this many more pixels than can be seen, as a long banner has.
const MAX_UNSEEN_PIXELS: i64 = 16_384;

/// Imports what Pillow would import at the first `tobytes`. By then the program may have left root, and with it the
/// right to read Pillow's folder.
pub fn import_early(py: Python<'_>) {
    if py.import("sys").and_then(|sys| sys.getattr("modules")?.contains("PIL.Image")).unwrap_or(false) {
        let _ = py.import("PIL.ImageFile");
    }
}

/// Copies an image onto a canvas at `corner`, up to the width and height in `max_size`.
pub fn paste(canvas: &Canvas, image: &Bound<'_, PyAny>, mut corner: [i32; 2], max_size: [i32; 2]) -> PyResult<()> {
    let py = image.py();
    let mode = image.getattr(intern!(py, "mode"))?;
    if !mode.eq(intern!(py, "RGB"))? {
        return Err(PyException::new_err(format!("the image has the mode {mode}, not RGB. Use image.convert('RGB').")));
    }
    let (width, height): (i32, i32) = image.getattr(intern!(py, "size"))?.extract()?;
    let mut size = [width.min(max_size[0]), height.min(max_size[1])];
    let [columns, rows] = canvas.inspect(|surface| surface.clip(corner, size)).map_err(exception)?;
    let mut image = image.clone();
    let unseen = i64::from(width) * i64::from(height) - (columns.len() * rows.len()) as i64;
    if rows.is_empty() {
        return Ok(());
    } else if size != [width, height] || unseen > MAX_UNSEEN_PIXELS {
        let (left, top) = (columns.start as i32 - corner[0], rows.start as i32 - corner[1]);
        (corner, size) = ([columns.start as i32, rows.start as i32], [columns.len() as i32, rows.len() as i32]);
        image = image.call_method1(intern!(py, "crop"), ((left, top, left + size[0], top + size[1]),))?;
    }
    // Pillow keeps four bytes a pixel, so this is a plain copy.
    let bytes = image.call_method1(intern!(py, "tobytes"), (intern!(py, "raw"), intern!(py, "RGBX")))?;
    let bytes = bytes.cast::<PyBytes>()?.as_bytes();
    canvas.draw(|surface| surface.paste::<4>(corner, size, bytes, false)).map_err(exception)
}

/// Makes a Pillow image of the pixels behind a capsule that `getim()` returned.
#[allow(unsafe_code)]
pub fn image_in<'py>(capsule: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let py = capsule.py();
    let capsule = capsule.cast::<PyCapsule>().ok().filter(|capsule| capsule.is_valid_checked(Some(c"Pillow Imaging")));
    let owner = capsule.and_then(|capsule| capsule.context().ok()).filter(|owner| !owner.is_null());
    let owner =
        owner.ok_or_else(|| PyTypeError::new_err("give image.getim() of Pillow 11 or later, or use SetImage."))?;
    // SAFETY: the context of a capsule of this name is the object with the pixels, and the capsule keeps that alive.
    let core = unsafe { Bound::from_borrowed_ptr(py, owner.cast()) };
    py.import("PIL.Image")?.call_method0("Image")?.call_method1("_new", (core,))
}
