//! The two structs of options, and the flags that change them.

use std::ffi::c_int;
use std::io::Write;

use rgbmatrix_core::{Options, flags, notice};

use crate::foreign::{Arguments, Array, Stream, Text};

/// What a field of 0 or null stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Zero {
    /// In C, where programs clear the structs.
    Default,
    /// In C++, where constructors fill them in.
    Itself,
}

/// A C `bool`. Programs built for an older layout have padding there, so it may hold any byte.
#[repr(transparent)]
pub struct Flag(u8);

trait Field<T> {
    fn read(&self, into: &mut T, zero: Zero);
    fn write(&mut self, value: &T);
}

impl Field<i32> for c_int {
    fn read(&self, into: &mut i32, zero: Zero) {
        if *self != 0 || zero == Zero::Itself {
            *into = *self;
        }
    }

    fn write(&mut self, value: &i32) {
        *self = *value;
    }
}

impl Field<bool> for Flag {
    fn read(&self, into: &mut bool, zero: Zero) {
        if self.0 != 0 || zero == Zero::Itself {
            *into = self.0 != 0;
        }
    }

    fn write(&mut self, value: &bool) {
        self.0 = (*value).into();
    }
}

impl Field<Option<String>> for Text {
    fn read(&self, into: &mut Option<String>, zero: Zero) {
        if self.get().is_some() || zero == Zero::Itself {
            *into = self.get().map(String::from);
        }
    }

    fn write(&mut self, value: &Option<String>) {
        if self.get().as_deref() != value.as_deref() {
            *self = value.as_deref().map_or(Self::NULL, Self::lasting);
        }
    }
}

/// A struct of the header, whose fields have the names of those of `Options`.
macro_rules! part_of_options {
    ($name:ident { $($field:ident: $kind:ty),* $(,)? }) => {
        #[repr(C)]
        pub struct $name {
            $($field: $kind),*
        }

        impl $name {
            fn read(&self, into: &mut Options, zero: Zero) {
                $(self.$field.read(&mut into.$field, zero);)*
            }

            fn write(&mut self, options: &Options) {
                $(self.$field.write(&options.$field);)*
            }
        }
    };
}

part_of_options!(MatrixOptions {
    hardware_mapping: Text,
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
    disable_hardware_pulsing: Flag,
    show_refresh_rate: Flag,
    inverse_colors: Flag,
    led_rgb_sequence: Text,
    pixel_mapper_config: Text,
    panel_type: Text,
    limit_refresh_rate_hz: c_int,
    disable_busy_waiting: Flag,
});

part_of_options!(RuntimeOptions {
    gpio_slowdown: c_int,
    rp1_rio: c_int,
    daemon: c_int,
    drop_privileges: c_int,
    do_gpio_init: Flag,
    drop_priv_user: Text,
    drop_priv_group: Text,
});

pub fn read(matrix: Option<&MatrixOptions>, runtime: Option<&RuntimeOptions>, zero: Zero) -> Options {
    let mut options = Options::default();
    matrix.inspect(|matrix| matrix.read(&mut options, zero));
    runtime.inspect(|runtime| runtime.read(&mut options, zero));
    options
}

pub fn write(options: &Options, matrix: Option<&mut MatrixOptions>, runtime: Option<&mut RuntimeOptions>) {
    matrix.into_iter().for_each(|matrix| matrix.write(options));
    runtime.into_iter().for_each(|runtime| runtime.write(options));
}

/// Gives `options` as the flags leave them. After a bad flag it says why, and the arguments are as they were.
pub fn with_flags(mut options: Options, arguments: Option<Arguments>, remove: bool) -> Option<Options> {
    let Some(arguments) = arguments else { return Some(options) };
    let kept = flags::parse(&mut options, &arguments.words()).map_err(notice).ok()?;
    if remove {
        arguments.keep(&kept);
    }
    Some(options)
}

pub fn print_help(defaults: &Options) {
    let _ = std::io::stderr().write_all(flags::help(defaults).as_bytes());
}

#[unsafe(no_mangle)]
extern "C" fn led_matrix_print_flags(out: Stream) {
    out.write(&flags::help(&Options::default()));
}

#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_print_flags(out: Stream, matrix: Option<&MatrixOptions>, runtime: Option<&RuntimeOptions>) {
    out.write(&flags::help(&read(matrix, runtime, Zero::Itself)));
}

/// The structs must have been cleared.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_set_defaults(matrix: Option<&mut MatrixOptions>, runtime: Option<&mut RuntimeOptions>) {
    write(&Options::default(), matrix, runtime);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rgbmatrix_parse_flags(
    argc: Option<&mut c_int>,
    argv: Option<&Array<Text>>,
    matrix: Option<&mut MatrixOptions>,
    runtime: Option<&mut RuntimeOptions>,
    remove: bool,
) -> bool {
    // SAFETY: the program gave the two together.
    let arguments = unsafe { Arguments::new(argc, argv) };
    let options = with_flags(read(matrix.as_deref(), runtime.as_deref(), Zero::Itself), arguments, remove);
    options.map(|options| write(&options, matrix, runtime)).is_some()
}

/// What is wrong with the options, or null.
#[unsafe(no_mangle)]
extern "C" fn rgbmatrix_find_mistake(matrix: Option<&MatrixOptions>) -> Text {
    read(matrix, None, Zero::Itself).validate().map_or_else(|error| Text::lasting(&error.to_string()), |()| Text::NULL)
}
