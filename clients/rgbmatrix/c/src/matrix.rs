//! The functions of `struct RGBLedMatrix`: creating a matrix, and making and swapping its canvases.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_uint};
use std::ptr;
use std::sync::{Arc, Mutex, Once};

use rgbmatrix_core::{Canvas, Matrix, Options, ReentryGuard, Result, lock, notice};

use crate::c_pointers::{Arguments, ArrayPtr, StringPtr};
use crate::canvas::report;
use crate::old_layouts;
use crate::options::{self, MatrixOptions, RuntimeOptions, ZeroMeans};

/// What a `struct RGBLedMatrix *` points to. It is never freed, unlike the pixels: after a signal handler has deleted
/// the matrix, the call that it interrupted and the rest of the program's loop still use the pointers.
pub struct MatrixHandle {
    pub matrix: Matrix,
    /// Programs compare the pointers to canvases, so each has one address for the matrix's life.
    canvases: Mutex<BTreeMap<Option<usize>, Arc<Canvas>>>,
}

impl MatrixHandle {
    fn new(options: &Options) -> Option<&'static Self> {
        /// Keeps the handles reachable, so that a leak checker does not report them.
        static ALL: Mutex<Vec<&MatrixHandle>> = Mutex::new(Vec::new());
        let matrix = Matrix::new(options).map_err(notice).ok()?;
        let handle = Box::leak(Box::new(Self { matrix, canvases: Mutex::default() }));
        lock(&ALL).push(handle);
        Some(handle)
    }

    fn address_of(&self, canvas: Canvas) -> *const Canvas {
        let Ok(_guard) = ReentryGuard::enter() else { return ptr::null() };
        Arc::as_ptr(lock(&self.canvases).entry(canvas.number()).or_insert_with(|| Arc::new(canvas)))
    }
}

/// The pointer to the canvas that `get` picks, or null if there is no matrix or `get` fails.
fn address(handle: Option<&MatrixHandle>, get: impl Fn(&Matrix) -> Result<Canvas>) -> *const Canvas {
    handle.and_then(|handle| Some(handle.address_of(get(&handle.matrix).map_err(report).ok()?))).unwrap_or(ptr::null())
}

/// Makes a matrix from the structs and the flags, and writes the options in force back into the structs. With `remove`,
/// the flags are taken out of the arguments.
fn create(
    matrix: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
    arguments: Option<Arguments>,
    remove: bool,
) -> Option<&'static MatrixHandle> {
    let mut given = options::read(None, runtime.as_deref(), ZeroMeans::Default);
    let matrix = old_layouts::read_matrix_options(matrix, &mut given).map_err(notice).ok()?;
    let Some(options) = options::with_flags(given.clone(), arguments, remove) else {
        options::print_help(&given);
        return None;
    };
    options::write(&options, matrix, runtime);
    MatrixHandle::new(&options)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn led_matrix_create_from_options(
    options: Option<&mut MatrixOptions>,
    argc: Option<&mut c_int>,
    argv: Option<&ArrayPtr<StringPtr>>,
) -> Option<&'static MatrixHandle> {
    // SAFETY: the program gave `argc` as the length of `argv`.
    create(options, None, unsafe { Arguments::new(argc, argv) }, true)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn led_matrix_create_from_options_const_argv(
    options: Option<&mut MatrixOptions>,
    mut argc: c_int,
    argv: ArrayPtr<StringPtr>,
) -> Option<&'static MatrixHandle> {
    // SAFETY: the program gave `argc` as the length of `argv`.
    create(options, None, unsafe { Arguments::new(Some(&mut argc), Some(&argv)) }, false)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create_from_options_and_rt_options(
    options: Option<&mut MatrixOptions>,
    runtime: ArrayPtr<c_int>,
) -> Option<&'static MatrixHandle> {
    let mut given = options::read(None, None, ZeroMeans::Default);
    let has_matrix_options = options.is_some();
    let matrix = old_layouts::read_matrix_options(options, &mut given).map_err(notice).ok()?;
    let is_old = has_matrix_options && matrix.is_none();
    old_layouts::read_runtime_options(&runtime, is_old, &mut given).map_err(notice).ok()?;
    options::write(&given, matrix, None);
    MatrixHandle::new(&given)
}

/// What the function above becomes in a program that is compiled with our header, whose layout is thus known.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_create_with_known_layout(
    options: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
) -> Option<&'static MatrixHandle> {
    create(options, runtime, None, false)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create(rows: c_int, chained: c_int, parallel: c_int) -> Option<&'static MatrixHandle> {
    let defaults = Options::default();
    let or = |given, default| if given == 0 { default } else { given };
    MatrixHandle::new(&Options {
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
) -> Option<&'static MatrixHandle> {
    MatrixHandle::new(&options::read(matrix, runtime, ZeroMeans::Zero))
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_start(handle: Option<&MatrixHandle>) -> bool {
    handle.is_some_and(|handle| handle.matrix.start().map_err(notice).is_ok())
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_delete(handle: Option<&MatrixHandle>) {
    if let Some(handle) = handle {
        handle.matrix.delete();
    }
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_get_canvas(handle: Option<&MatrixHandle>) -> *const Canvas {
    address(handle, Matrix::shown)
}

/// Returns a handle that stands for whichever canvas is shown at the time of each call.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_own_canvas(handle: Option<&MatrixHandle>) -> *const Canvas {
    address(handle, |matrix| Ok(matrix.canvas()))
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_create_offscreen_canvas(handle: Option<&MatrixHandle>) -> *const Canvas {
    address(handle, Matrix::create_canvas)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_swap_on_vsync(handle: Option<&MatrixHandle>, next: Option<&Canvas>) -> *const Canvas {
    rgbmatrix_swap(handle, next, 1)
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_swap(handle: Option<&MatrixHandle>, next: Option<&Canvas>, fraction: c_uint) -> *const Canvas {
    let Some(handle) = handle else { return ptr::null() };
    let before = led_matrix_get_canvas(Some(handle));
    match handle.matrix.swap(next, fraction, &mut || false) {
        Ok(before) => before.map_or(ptr::null(), |before| handle.address_of(before)),
        // No program expects a swap to fail, so it gets a canvas to go on with: a hidden one, if it passed one.
        Err(error) => {
            report(error);
            let was_swapped = !before.is_null() && led_matrix_get_canvas(Some(handle)) != before;
            next.filter(|_| !was_swapped).map_or(before, ptr::from_ref)
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_get_brightness(handle: Option<&MatrixHandle>) -> u8 {
    handle.and_then(|handle| handle.matrix.canvas().brightness().ok()).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_set_brightness(handle: Option<&MatrixHandle>, brightness: u8) {
    if let Some(handle) = handle {
        let _ = handle.matrix.canvas().set_brightness(brightness);
    }
}

/// Answers a request for pins, and says once why none is granted.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_refuse_pins() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| notice("no GPIO pin is granted, since the daemon has the panel's. For others, use libgpiod."));
}

/// Does nothing, like the next function: the pins are the daemon's, so a program has no state of them to reset.
#[unsafe(no_mangle)]
extern "C" fn framebuffer_reset_globals() {}

#[unsafe(no_mangle)]
extern "C" fn ledmatrix_reset_global_gpio() {}
