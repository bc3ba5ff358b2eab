//! The class `RGBMatrixOptions`, with an attribute for each option.

use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use rgbmatrix_core::Options;

use crate::convert::{BoolArg, IntArg, StrArg};

/// Describes the panel to a daemon that the program starts. `RGBMatrix` checks the ranges.
#[pyclass(subclass, module = "rgbmatrix.core")]
pub struct RGBMatrixOptions(pub Options);

/// Defines a getter and a setter for each option. The setter's name is given too, since a macro cannot make one up.
macro_rules! attributes {
    (
        numbers: $($number:ident $set_number:ident $kind:ty),*;
        flags: $($flag:ident $set_flag:ident),*;
        strings: $($string:ident $set_string:ident),*;
    ) => {
        #[pymethods]
        impl RGBMatrixOptions {
            #[new]
            #[pyo3(signature = (*_args, **_kwargs))]
            fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
                Self(Options::default())
            }

            $(
                #[getter]
                fn $number(&self) -> i32 {
                    self.0.$number
                }

                #[setter]
                fn $set_number(&mut self, value: IntArg<$kind>) {
                    self.0.$number = i64::from(value.0).min(i32::MAX.into()) as i32;
                }
            )*
            $(
                #[getter]
                fn $flag(&self) -> bool {
                    self.0.$flag
                }

                #[setter]
                fn $set_flag(&mut self, value: BoolArg) {
                    self.0.$flag = value.0;
                }
            )*
            $(
                #[getter]
                fn $string(&self) -> PyResult<&[u8]> {
                    let unset = || PyAttributeError::new_err(concat!(stringify!($string), " has not been set"));
                    self.0.$string.as_deref().map(str::as_bytes).ok_or_else(unset)
                }

                #[setter]
                fn $set_string(&mut self, value: StrArg) {
                    self.0.$string = Some(value.0);
                }
            )*
        }
    };
}

attributes! {
    numbers:
        rows set_rows u8,
        cols set_cols u32,
        chain_length set_chain_length u8,
        parallel set_parallel u8,
        pwm_bits set_pwm_bits u8,
        pwm_lsb_nanoseconds set_pwm_lsb_nanoseconds u32,
        pwm_dither_bits set_pwm_dither_bits u8,
        brightness set_brightness u8,
        scan_mode set_scan_mode u8,
        row_address_type set_row_address_type u8,
        multiplexing set_multiplexing u8,
        limit_refresh_rate_hz set_limit_refresh_rate_hz i32,
        gpio_slowdown set_gpio_slowdown i32,
        rp1_rio set_rp1_rio u8,
        rp1_pio set_rp1_pio u8,
        spwm_row_address_type set_spwm_row_address_type i32,
        spwm_scan_rows set_spwm_scan_rows i32,
        spwm_data_layout set_spwm_data_layout i32,
        spwm_register_config set_spwm_register_config i32,
        daemon set_daemon u8,
        drop_privileges set_drop_privileges u8;
    flags:
        disable_hardware_pulsing set_disable_hardware_pulsing,
        show_refresh_rate set_show_refresh_rate,
        inverse_colors set_inverse_colors;
    strings:
        hardware_mapping set_hardware_mapping,
        led_rgb_sequence set_led_rgb_sequence,
        pixel_mapper_config set_pixel_mapper_config,
        panel_type set_panel_type,
        spwm_force_register set_spwm_force_register,
        spwm_force_register1 set_spwm_force_register1,
        spwm_force_register2 set_spwm_force_register2,
        spwm_force_register3 set_spwm_force_register3,
        spwm_force_register4 set_spwm_force_register4,
        spwm_force_register5 set_spwm_force_register5,
        spwm_force_register6 set_spwm_force_register6,
        drop_priv_user set_drop_priv_user,
        drop_priv_group set_drop_priv_group;
}
