//! Fonts, text, lines, circles and images: on a canvas of the matrix, or on one that a C++ program has derived.

use std::ffi::{c_char, c_int, c_void};
use std::ops::Range;

use rgbmatrix_core::{Canvas, DrawTarget, Font, Rgb, TextColors, notice, shapes};

use crate::c_pointers::{ArrayPtr, StringPtr};
use crate::canvas::{draw, rgb_length};

/// What to draw on: a canvas of the matrix, or a program's own. It is `rgb_matrix::native::Destination` in C++.
#[repr(C)]
#[derive(Clone, Copy)]
struct Destination<'a> {
    canvas: Option<&'a Canvas>,
    /// The program's own C++ canvas, which is used when `canvas` is null.
    object: *mut c_void,
    /// Calls the `SetPixel` of `object`, which may throw.
    set_pixel: Option<extern "C-unwind" fn(*mut c_void, c_int, c_int, u8, u8, u8)>,
}

impl<'a> From<Option<&'a Canvas>> for Destination<'a> {
    fn from(canvas: Option<&'a Canvas>) -> Self {
        Self { canvas, object: std::ptr::null_mut(), set_pixel: None }
    }
}

impl DrawTarget for Destination<'_> {
    /// A derived canvas may shift or wrap what it is given, so its size says nothing about what it will show.
    fn area(&self) -> [Range<i64>; 2] {
        [(); 2].map(|()| i16::MIN.into()..i64::from(i16::MAX) + 1)
    }

    fn plot(&mut self, x: i64, y: i64, [r, g, b]: Rgb) {
        if let (Some(set_pixel), Ok(x), Ok(y)) = (self.set_pixel, x.try_into(), y.try_into()) {
            set_pixel(self.object, x, y, r, g, b);
        }
    }
}

/// Evaluates a drawing expression for either kind of destination. It is a macro because a closure cannot be generic,
/// and the matrix's own canvases should not pay for an indirect call for each pixel.
macro_rules! draw_on {
    ($destination:ident, |$target:ident| $job:expr) => {
        match $destination.canvas {
            canvas @ Some(_) => draw(canvas, |$target| $job).unwrap_or_default(),
            None => {
                let $target = &mut { $destination };
                $job
            }
        }
    };
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_new_font() -> Box<Font> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_add_to_font(font: &mut Font, path: StringPtr) -> bool {
    font.load(path.path()).is_ok()
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_read_font(font: &mut Font, text: StringPtr) -> bool {
    text.get().filter(|text| !text.is_empty()).map(|text| font.read(&text)).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_copy_font(font: &Font) -> Box<Font> {
    Box::new(font.clone())
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_measure_text(font: &Font, text: StringPtr, kerning: c_int) -> c_int {
    text.get().map_or(0, |text| font.measure(&text, kerning))
}

#[unsafe(no_mangle)]
extern "C" fn load_font(path: StringPtr) -> Box<Font> {
    let mut font = rgbmatrix_new_font();
    // This function cannot return an error, so without a notice the user would see only that there is no text.
    font.load(path.path()).unwrap_or_else(notice);
    font
}

#[unsafe(no_mangle)]
extern "C" fn create_outline_font(font: Option<&Font>) -> Option<Box<Font>> {
    font.map(|font| Box::new(font.outline()))
}

#[unsafe(no_mangle)]
extern "C" fn delete_font(font: Option<Box<Font>>) {
    drop(font);
}

#[unsafe(no_mangle)]
extern "C" fn baseline_font(font: Option<&Font>) -> c_int {
    font.map_or(0, Font::baseline)
}

#[unsafe(no_mangle)]
extern "C" fn height_font(font: Option<&Font>) -> c_int {
    font.map_or(-1, Font::height)
}

#[unsafe(no_mangle)]
extern "C" fn character_width_font(font: Option<&Font>, code: u32) -> c_int {
    font.map_or(-1, |font| font.character_width(code))
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_glyph(
    on: Destination,
    font: &Font,
    x: c_int,
    y: c_int,
    color: &Rgb,
    background: Option<&Rgb>,
    code: u32,
) -> c_int {
    let colors = TextColors { color: *color, background: background.copied() };
    draw_on!(on, |target| font.draw_glyph(target, [x, y], colors, code))
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_text(
    on: Destination,
    font: Option<&Font>,
    x: c_int,
    y: c_int,
    color: &Rgb,
    background: Option<&Rgb>,
    text: StringPtr,
    kerning: c_int,
    is_vertical: bool,
) -> c_int {
    let (Some(font), Some(text)) = (font, text.get()) else { return 0 };
    let colors = TextColors { color: *color, background: background.copied() };
    if is_vertical {
        draw_on!(on, |target| font.draw_column(target, [x, y], colors, &text, kerning))
    } else {
        draw_on!(on, |target| font.draw_text(target, [x, y], colors, &text, kerning))
    }
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_line(on: Destination, x0: c_int, y0: c_int, x1: c_int, y1: c_int, color: &Rgb) {
    draw_on!(on, |target| shapes::line(target, [x0, y0], [x1, y1], *color));
}

#[unsafe(no_mangle)]
extern "C-unwind" fn rgbmatrix_circle(on: Destination, x: c_int, y: c_int, radius: c_int, color: &Rgb) {
    draw_on!(on, |target| shapes::circle(target, [x, y], radius, *color));
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn rgbmatrix_image(
    mut on: Destination,
    x: c_int,
    y: c_int,
    image: ArrayPtr<u8>,
    length: usize,
    width: c_int,
    height: c_int,
    is_bgr: bool,
) -> bool {
    if rgb_length([width, height]) != Some(length) {
        return false;
    }
    // SAFETY: the program gave `length` as the length of `image`.
    let bytes = unsafe { image.get(length) };
    draw(on.canvas, |surface| surface.paste::<3>([x, y], [width, height], bytes, is_bgr));
    if on.canvas.is_none() {
        for (index, pixel) in (0..).zip(bytes.chunks_exact(3)) {
            let color = if is_bgr { [pixel[2], pixel[1], pixel[0]] } else { [pixel[0], pixel[1], pixel[2]] };
            on.plot(i64::from(x) + index % i64::from(width), i64::from(y) + index / i64::from(width), color);
        }
    }
    true
}

#[unsafe(no_mangle)]
extern "C" fn draw_text(
    canvas: Option<&Canvas>,
    font: Option<&Font>,
    x: c_int,
    y: c_int,
    r: u8,
    g: u8,
    b: u8,
    text: StringPtr,
    kerning: c_int,
) -> c_int {
    rgbmatrix_text(canvas.into(), font, x, y, &[r, g, b], None, text, kerning, false)
}

#[unsafe(no_mangle)]
extern "C" fn vertical_draw_text(
    canvas: Option<&Canvas>,
    font: Option<&Font>,
    x: c_int,
    y: c_int,
    r: u8,
    g: u8,
    b: u8,
    text: StringPtr,
    kerning: c_int,
) -> c_int {
    rgbmatrix_text(canvas.into(), font, x, y, &[r, g, b], None, text, kerning, true)
}

#[unsafe(no_mangle)]
extern "C" fn draw_line(canvas: Option<&Canvas>, x0: c_int, y0: c_int, x1: c_int, y1: c_int, r: u8, g: u8, b: u8) {
    rgbmatrix_line(canvas.into(), x0, y0, x1, y1, &[r, g, b]);
}

#[unsafe(no_mangle)]
extern "C" fn draw_circle(canvas: Option<&Canvas>, x: c_int, y: c_int, radius: c_int, r: u8, g: u8, b: u8) {
    rgbmatrix_circle(canvas.into(), x, y, radius, &[r, g, b]);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn set_image(
    canvas: Option<&Canvas>,
    x: c_int,
    y: c_int,
    image: ArrayPtr<u8>,
    length: usize,
    width: c_int,
    height: c_int,
    is_bgr: c_char,
) {
    // SAFETY: the program gave `length` as the length of `image`, which is all that `rgbmatrix_image` asks.
    unsafe { rgbmatrix_image(canvas.into(), x, y, image, length, width, height, is_bgr != 0) };
}
