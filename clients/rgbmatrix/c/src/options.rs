//! The two structs of options, and the flags that change them.

use std::ffi::c_int;
use std::io::Write;
use std::sync::Mutex;

use rgbmatrix_core::{Options, flags, notice};

use crate::c_pointers::{Arguments, ArrayPtr, FilePtr, StringPtr};

/// The options as the flags last left them. The structs have no fields for S-PWM panels, so those come from here.
static LAST_PARSED: Mutex<Option<Options>> = Mutex::new(None);

/// What a field of 0 or null stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum ZeroMeans {
    /// The field takes its default. C programs clear the structs and set only some fields.
    Default,
    /// The field is zero or null. In C++ a constructor has already put the defaults into the structs.
    Zero,
}

/// A C `bool`. It may hold any byte, since programs built for an older layout of the struct have padding in its place.
#[repr(transparent)]
pub struct CBool(pub u8);

/// A field of a C struct that stands for an option of type `T`.
trait CField<T> {
    fn read(&self, into: &mut T, zero: ZeroMeans);
    fn write(&mut self, value: &T);
}

impl CField<i32> for c_int {
    fn read(&self, into: &mut i32, zero: ZeroMeans) {
        if *self != 0 || zero == ZeroMeans::Zero {
            *into = *self;
        }
    }

    fn write(&mut self, value: &i32) {
        *self = *value;
    }
}

impl CField<bool> for CBool {
    fn read(&self, into: &mut bool, zero: ZeroMeans) {
        if self.0 != 0 || zero == ZeroMeans::Zero {
            *into = self.0 != 0;
        }
    }

    fn write(&mut self, value: &bool) {
        // An older struct may end before this field, so it is written only if a flag has changed it.
        if self.0 != u8::from(*value) {
            self.0 = (*value).into();
        }
    }
}

impl CField<Option<String>> for StringPtr {
    fn read(&self, into: &mut Option<String>, zero: ZeroMeans) {
        if self.get().is_some() || zero == ZeroMeans::Zero {
            *into = self.get().map(String::from);
        }
    }

    fn write(&mut self, value: &Option<String>) {
        if self.get().as_deref() != value.as_deref() {
            *self = value.as_deref().map_or(Self::NULL, Self::interned);
        }
    }
}

/// Declares a struct of the C header, whose fields have the same names as those of `Options`.
macro_rules! options_struct {
    ($name:ident { $($field:ident: $kind:ty),* $(,)? }) => {
        #[repr(C)]
        pub struct $name {
            $(pub $field: $kind),*
        }

        impl $name {
            pub fn read(&self, into: &mut Options, zero: ZeroMeans) {
                $(self.$field.read(&mut into.$field, zero);)*
            }

            fn write(&mut self, options: &Options) {
                $(self.$field.write(&options.$field);)*
            }
        }
    };
}

options_struct!(MatrixOptions {
    hardware_mapping: StringPtr,
    rows: c_int,
    cols: c_int,
    chain_length: c_int,
    parallel: c_int,
    pwm_bits: c_int,
    pwm_lsb_nanoseconds: c_int,
    pwm_dither_bits: c_int,
    brightness: c_int,
    scan_mode: c_int,
    row_address_type: c_int,
    multiplexing: c_int,
    disable_hardware_pulsing: CBool,
    show_refresh_rate: CBool,
    inverse_colors: CBool,
    led_rgb_sequence: StringPtr,
    pixel_mapper_config: StringPtr,
    panel_type: StringPtr,
    limit_refresh_rate_hz: c_int,
    disable_busy_waiting: CBool,
});

options_struct!(RuntimeOptions {
    gpio_slowdown: c_int,
    rp1_rio: c_int,
    daemon: c_int,
    drop_privileges: c_int,
    do_gpio_init: CBool,
    drop_priv_user: StringPtr,
    drop_priv_group: StringPtr,
});

pub fn read(matrix: Option<&MatrixOptions>, runtime: Option<&RuntimeOptions>, zero: ZeroMeans) -> Options {
    let mut options = Options::default();
    if let Some(parsed) = LAST_PARSED.lock().ok().and_then(|last| last.clone()) {
        options.take_spwm_options(parsed);
    }
    if let Some(matrix) = matrix {
        matrix.read(&mut options, zero);
    }
    if let Some(runtime) = runtime {
        runtime.read(&mut options, zero);
    }
    options
}

pub fn write(options: &Options, matrix: Option<&mut MatrixOptions>, runtime: Option<&mut RuntimeOptions>) {
    if let Some(matrix) = matrix {
        matrix.write(options);
    }
    if let Some(runtime) = runtime {
        runtime.write(options);
    }
}

/// Applies the flags to `options`. After a bad flag it prints the cause, returns `None` and leaves the arguments alone.
pub fn with_flags(mut options: Options, arguments: Option<Arguments>, remove: bool) -> Option<Options> {
    let Some(arguments) = arguments else { return Some(options) };
    let kept = flags::parse(&mut options, &arguments.words()).map_err(notice).ok()?;
    if remove {
        arguments.keep(&kept);
    }
    if let Ok(mut last) = LAST_PARSED.lock() {
        *last = Some(options.clone());
    }
    Some(options)
}

pub fn print_help(defaults: &Options) {
    let _ = std::io::stderr().write_all(flags::help(defaults).as_bytes());
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_print_flags(out: FilePtr) {
    out.write(&flags::help(&Options::default()));
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_print_flags(out: FilePtr, matrix: Option<&MatrixOptions>, runtime: Option<&RuntimeOptions>) {
    out.write(&flags::help(&read(matrix, runtime, ZeroMeans::Zero)));
}

/// Writes the default options into structs, which must have been cleared.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_set_defaults(matrix: Option<&mut MatrixOptions>, runtime: Option<&mut RuntimeOptions>) {
    write(&Options::default(), matrix, runtime);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rgbmatrix_parse_flags(
    argc: Option<&mut c_int>,
    argv: Option<&ArrayPtr<StringPtr>>,
    matrix: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
    remove: bool,
) -> bool {
    // SAFETY: the program gave `argc` as the length of `argv`.
    let arguments = unsafe { Arguments::new(argc, argv) };
    let given = read(matrix.as_deref(), runtime.as_deref(), ZeroMeans::Zero);
    let Some(options) = with_flags(given, arguments, remove) else { return false };
    write(&options, matrix, runtime);
    true
}

/// Returns a message that says what is wrong with the options, or null if they are valid.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_find_mistake(matrix: Option<&MatrixOptions>) -> StringPtr {
    read(matrix, None, ZeroMeans::Zero)
        .validate()
        .map_or_else(|error| StringPtr::interned(&error.to_string()), |()| StringPtr::NULL)
}
