//! `struct RGBLedMatrix`.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_uint};
use std::ptr;
use std::sync::{Arc, Mutex};

use rgbmatrix_core::{Canvas, Matrix, Options, Result, lock, notice};

use crate::foreign::{Arguments, Array, Text};
use crate::options::{self, MatrixOptions, RuntimeOptions, Zero};

pub struct Handle {
    matrix: Matrix,
    /// Programs compare the pointers to canvases, so each has one address for the matrix's life.
    canvases: Mutex<BTreeMap<Option<usize>, Arc<Canvas>>>,
}

impl Handle {
    fn new(options: &Options) -> Option<Box<Self>> {
        let matrix = Matrix::new(options).map_err(notice).ok()?;
        Some(Box::new(Self { matrix, canvases: Mutex::default() }))
    }

    fn address_of(&self, canvas: Canvas) -> *const Canvas {
        Arc::as_ptr(lock(&self.canvases).entry(canvas.number()).or_insert_with(|| Arc::new(canvas)))
    }
}

fn address(handle: Option<&Handle>, get: impl Fn(&Matrix) -> Result<Canvas>) -> *const Canvas {
    handle.and_then(|handle| Some(handle.address_of(get(&handle.matrix).ok()?))).unwrap_or(ptr::null())
}

fn create(
    matrix: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
    arguments: Option<Arguments>,
    remove: bool,
) -> Option<Box<Handle>> {
    let given = options::read(matrix.as_deref(), runtime.as_deref(), Zero::Default);
    let Some(options) = options::with_flags(given.clone(), arguments, remove) else {
        options::print_help(&given);
        return None;
    };
    options::write(&options, matrix, runtime);
    Handle::new(&options)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn led_matrix_create_from_options(
    options: Option<&mut MatrixOptions>,
    argc: Option<&mut c_int>,
    argv: Option<&Array<Text>>,
) -> Option<Box<Handle>> {
    // SAFETY: the program gave the two together.
    create(options, None, unsafe { Arguments::new(argc, argv) }, true)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn led_matrix_create_from_options_const_argv(
    options: Option<&mut MatrixOptions>,
    mut argc: c_int,
    argv: Array<Text>,
) -> Option<Box<Handle>> {
    // SAFETY: the program gave the two together.
    create(options, None, unsafe { Arguments::new(Some(&mut argc), Some(&argv)) }, false)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create_from_options_and_rt_options(
    options: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
) -> Option<Box<Handle>> {
    create(options, runtime, None, false)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create(rows: c_int, chained: c_int, parallel: c_int) -> Option<Box<Handle>> {
    let (defaults, or) = (Options::default(), |given, default| if given == 0 { default } else { given });
    Handle::new(&Options {
        rows: or(rows, defaults.rows),
        chain_length: or(chained, defaults.chain_length),
        parallel: or(parallel, defaults.parallel),
        ..defaults
    })
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_create(
    matrix: Option<&MatrixOptions>,
    runtime: Option<&RuntimeOptions>,
) -> Option<Box<Handle>> {
    Handle::new(&options::read(matrix, runtime, Zero::Itself))
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_start(handle: Option<&Handle>) -> bool {
    handle.is_some_and(|handle| handle.matrix.start().map_err(notice).is_ok())
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_delete(handle: Option<Box<Handle>>) {
    drop(handle);
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_get_canvas(handle: Option<&Handle>) -> *const Canvas {
    address(handle, Matrix::shown)
}

/// Stands for whichever canvas is shown at the time of each call.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_own_canvas(handle: Option<&Handle>) -> *const Canvas {
    address(handle, |matrix| Ok(matrix.canvas()))
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create_offscreen_canvas(handle: Option<&Handle>) -> *const Canvas {
    address(handle, Matrix::create_canvas)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_swap_on_vsync(handle: Option<&Handle>, next: Option<&Canvas>) -> *const Canvas {
    rgbmatrix_swap(handle, next, 1)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_swap(handle: Option<&Handle>, next: Option<&Canvas>, fraction: c_uint) -> *const Canvas {
    let Some(handle) = handle else { return ptr::null() };
    let before = led_matrix_get_canvas(Some(handle));
    match handle.matrix.swap(next, fraction) {
        Ok(before) => before.map_or(ptr::null(), |before| handle.address_of(before)),
        // No program expects a swap to fail, so it gets a canvas to go on with: one that is not shown, if it gave one.
        Err(error) => {
            notice(error);
            let was_swapped = led_matrix_get_canvas(Some(handle)) != before;
            next.filter(|_| !was_swapped).map_or(before, ptr::from_ref)
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_get_brightness(handle: Option<&Handle>) -> u8 {
    handle.and_then(|handle| handle.matrix.canvas().brightness().ok()).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_set_brightness(handle: Option<&Handle>, brightness: u8) {
    let _ = handle.map(|handle| handle.matrix.canvas().set_brightness(brightness));
}

/// The pins are the daemon's, so a program has no state of them to reset.
#[unsafe(no_mangle)]
extern "C" fn framebuffer_reset_globals() {}

#[unsafe(no_mangle)]
extern "C" fn ledmatrix_reset_global_gpio() {}
