//! The option structs of programs that were not compiled with our header. Bindings declare older layouts themselves.
//!
//! ```text
//! after `multiplexing`   now: three flags, three strings, limit, flag     before March 2023: strings, flags, limit
//! runtime options        now: slowdown, rp1_rio, daemon, drop, init, …    before April 2026: no rp1_rio, and shorter
//! ```
//!
//! Nothing says which layout a struct has. It is taken as the present one unless its values make no sense so, then as
//! the older one, and else it is refused. No pointer in it is followed unchecked, and an older one is not written to.

use std::ffi::c_int;
use std::mem::offset_of;

use rgbmatrix_core::{Error, Options, Result};

use crate::c_pointers::{ArrayPtr, StringPtr};
use crate::options::{CBool, MatrixOptions, RuntimeOptions, ZeroMeans};

/// `RGBLedMatrixOptions` before March 2023.
#[repr(C)]
struct OldMatrixOptions {
    hardware_mapping: StringPtr,
    /// The fields from `rows` to `multiplexing`.
    numbers: [c_int; 11],
    strings: [StringPtr; 3],
    flags: [u8; 3],
    limit_refresh_rate_hz: c_int,
}

fn unknown_layout(name: &str) -> Error {
    Error::Invalid(format!(
        "the struct {name} has a layout that ledscan does not know, or was not cleared. Set it to zeros first, or \
         declare it as in ledscan's led-matrix-c.h."
    ))
}

/// Reads the struct into `options`. It is returned if it has the present layout, and so may be written to.
pub fn read_matrix_options<'a>(
    given: Option<&'a mut MatrixOptions>,
    options: &mut Options,
) -> Result<Option<&'a mut MatrixOptions>> {
    let Some(given) = given else { return Ok(None) };
    let flags = [&given.disable_hardware_pulsing, &given.show_refresh_rate, &given.inverse_colors];
    let strings = [given.led_rgb_sequence, given.pixel_mapper_config, given.panel_type];
    // On 64-bit systems the older flags lie where the limit is now, and the older limit where the last flag is.
    let limit = given.limit_refresh_rate_hz;
    let could_be_flags = ![0, 256].contains(&limit) && limit.to_ne_bytes()[..3].iter().all(|&byte| byte <= 1);
    // A limit of 1 or 257 may be meant. The Rust binding is told from that by its strings, which it always gives.
    let has_flags_for_limit = size_of::<usize>() == 8 && could_be_flags && !strings.iter().any(StringPtr::is_null);
    let has_limit_for_flag = size_of::<usize>() == 8 && given.disable_busy_waiting.0 > 1;
    let is_plausible = flags.iter().all(|flag| flag.0 <= 1) && strings.iter().all(StringPtr::is_plausible);
    if is_plausible && !has_flags_for_limit && !has_limit_for_flag {
        given.read(options, ZeroMeans::Default);
        return Ok(Some(given));
    }
    // SAFETY: the older struct is no longer than the present one, and any bits are valid in each of its fields.
    let old = unsafe { &*std::ptr::from_ref(&*given).cast::<OldMatrixOptions>() };
    if old.flags.iter().any(|&flag| flag > 1) || !old.strings.iter().all(StringPtr::is_plausible) {
        return Err(unknown_layout("RGBLedMatrixOptions"));
    }
    let [disable_hardware_pulsing, show_refresh_rate, inverse_colors] = old.flags.map(CBool);
    let [led_rgb_sequence, pixel_mapper_config, panel_type] = old.strings;
    let present = MatrixOptions {
        disable_hardware_pulsing,
        show_refresh_rate,
        inverse_colors,
        led_rgb_sequence,
        pixel_mapper_config,
        panel_type,
        limit_refresh_rate_hz: old.limit_refresh_rate_hz,
        disable_busy_waiting: CBool(0),
        ..*given
    };
    present.read(options, ZeroMeans::Default);
    Ok(None)
}

/// Reads `RGBLedRuntimeOptions` into `options`, which has the matrix's already. `is_old` says that those were old.
pub fn read_runtime_options(given: &ArrayPtr<c_int>, is_old: bool, options: &mut Options) -> Result<()> {
    if given.is_null() {
        return Ok(());
    }
    let unknown = || unknown_layout("RGBLedRuntimeOptions");
    let number = |index: usize| given.try_bytes(index * size_of::<c_int>()).map(c_int::from_ne_bytes);
    let [Some(gpio_slowdown), Some(second), Some(third), Some(fourth)] = [0, 1, 2, 3].map(number) else {
        return Err(unknown());
    };
    let is_choice = |number: c_int| (-1..=1).contains(&number);
    let present = || {
        let [do_gpio_init @ 0..=1] = given.try_bytes(offset_of!(RuntimeOptions, do_gpio_init))? else { return None };
        // The Rust binding's defaults would read as a wish to go into the background. It always gives its strings.
        let has_strings = options.pixel_mapper_config.is_some() && options.panel_type.is_some();
        let is_rust_default = has_strings && [third, fourth] == [1, 1] && do_gpio_init == 0;
        let is_plausible = (0..=1).contains(&second) && is_choice(third) && is_choice(fourth);
        (is_plausible && !is_old && !is_rust_default).then_some(RuntimeOptions {
            gpio_slowdown,
            rp1_rio: second,
            daemon: third,
            drop_privileges: fourth,
            do_gpio_init: CBool(do_gpio_init),
            drop_priv_user: given.try_string(offset_of!(RuntimeOptions, drop_priv_user))?,
            drop_priv_group: given.try_string(offset_of!(RuntimeOptions, drop_priv_group))?,
        })
    };
    // In the older struct the fourth field is one byte, and padding follows it.
    let old = || {
        (is_choice(second) && is_choice(third) && fourth.to_ne_bytes()[0] <= 1).then_some(RuntimeOptions {
            gpio_slowdown,
            rp1_rio: 0,
            daemon: second,
            drop_privileges: third,
            do_gpio_init: CBool(fourth.to_ne_bytes()[0]),
            drop_priv_user: StringPtr::NULL,
            drop_priv_group: StringPtr::NULL,
        })
    };
    present().or_else(old).ok_or_else(unknown)?.read(options, ZeroMeans::Default);
    Ok(())
}
