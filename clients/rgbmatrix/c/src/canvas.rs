//! The functions of `struct LedCanvas`: pixels, fills and tone.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};

use rgbmatrix_core::{Canvas, DrawTarget, Error, Surface, notice};

use crate::c_pointers::ArrayPtr;

/// Runs `job` on a canvas. The job is left out for a null canvas, and in a signal handler that interrupted a call.
pub fn draw<T>(canvas: Option<&Canvas>, job: impl FnOnce(&mut Surface) -> T) -> Option<T> {
    canvas?.draw(job).map_err(report).ok()
}

/// Prints an error, since few functions can return one. Those that come with a signal handler are not worth it.
#[cold]
pub fn report(error: Error) {
    static HAS_SAID_FORKED: AtomicBool = AtomicBool::new(false);
    match error {
        Error::Interrupted | Error::Deleted => {}
        Error::Forked if HAS_SAID_FORKED.swap(true, Ordering::Relaxed) => {}
        error => notice(error),
    }
}

/// The length of an image with three bytes a pixel, or `None` if a side is negative or the length overflows.
pub fn rgb_length(size: [c_int; 2]) -> Option<usize> {
    usize::try_from(size[0]).ok()?.checked_mul(size[1].try_into().ok()?)?.checked_mul(3)
}

#[unsafe(no_mangle)]
extern "C" fn led_canvas_get_size(canvas: Option<&Canvas>, width: Option<&mut c_int>, height: Option<&mut c_int>) {
    let Some(canvas) = canvas else { return };
    let [columns, rows] = canvas.size();
    if let Some(width) = width {
        *width = columns as c_int;
    }
    if let Some(height) = height {
        *height = rows as c_int;
    }
}

#[unsafe(no_mangle)]
extern "C" fn led_canvas_set_pixel(canvas: Option<&Canvas>, x: c_int, y: c_int, r: u8, g: u8, b: u8) {
    draw(canvas, |surface| surface.plot(x.into(), y.into(), [r, g, b]));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn led_canvas_set_pixels(
    canvas: Option<&Canvas>,
    x: c_int,
    y: c_int,
    width: c_int,
    height: c_int,
    colors: ArrayPtr<u8>,
) {
    // SAFETY: the program gave a colour of three bytes for each pixel.
    let bytes = unsafe { colors.get(rgb_length([width, height]).unwrap_or(0)) };
    draw(canvas, |surface| surface.paste::<3>([x, y], [width, height], bytes, false));
}

#[unsafe(no_mangle)]
extern "C" fn led_canvas_clear(canvas: Option<&Canvas>) {
    led_canvas_fill(canvas, 0, 0, 0);
}

#[unsafe(no_mangle)]
extern "C" fn led_canvas_fill(canvas: Option<&Canvas>, r: u8, g: u8, b: u8) {
    draw(canvas, |surface| surface.fill([r, g, b]));
}

#[unsafe(no_mangle)]
extern "C" fn led_canvas_subfill(
    canvas: Option<&Canvas>,
    x: c_int,
    y: c_int,
    width: c_int,
    height: c_int,
    r: u8,
    g: u8,
    b: u8,
) {
    draw(canvas, |surface| surface.fill_box([x, y], [width, height], [r, g, b]));
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_brightness(canvas: &Canvas) -> u8 {
    canvas.brightness().unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_set_brightness(canvas: &Canvas, brightness: u8) {
    let _ = canvas.set_brightness(brightness);
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_pwm_bits(canvas: &Canvas) -> u8 {
    canvas.pwm_bits().unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_set_pwm_bits(canvas: &Canvas, bits: u8) -> bool {
    canvas.set_pwm_bits(bits) == Ok(true)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_luminance_correct(canvas: &Canvas) -> bool {
    canvas.luminance_correct() == Ok(true)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_set_luminance_correct(canvas: &Canvas, on: bool) {
    let _ = canvas.set_luminance_correct(on);
}

/// Points `data` at the canvas's own bytes, which last until the matrix is deleted or remapped.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_serialize(canvas: &Canvas, data: &mut *const u8, length: &mut usize) {
    let _ = canvas.inspect(|surface| (*data, *length) = (surface.bytes().as_ptr(), surface.bytes().len()));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rgbmatrix_deserialize(canvas: &Canvas, data: ArrayPtr<u8>, length: usize) -> bool {
    // SAFETY: `length` is the length of `data`. The bytes are copied first, since they may be this canvas's own.
    let bytes = unsafe { data.get(length) }.to_vec();
    draw(Some(canvas), |surface| surface.restore(&bytes)) == Some(true)
}
