//! The options of a matrix, with their defaults, their ranges and their flags.

use std::ops::RangeInclusive;

use crate::{BuiltInMapper, Error, Result};

const MAPPINGS: [&str; 6] = ["regular", "adafruit-hat", "adafruit-hat-pwm", "classic", "regular-pi1", "classic-pi1"];

/// The matrix options and the runtime options of rpi-rgb-led-matrix together, under the names that programs use.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Options {
    pub hardware_mapping: Option<String>,
    pub rows: i32,
    pub cols: i32,
    pub chain_length: i32,
    pub parallel: i32,
    pub pwm_bits: i32,
    pub pwm_lsb_nanoseconds: i32,
    pub pwm_dither_bits: i32,
    pub brightness: i32,
    pub scan_mode: i32,
    pub row_address_type: i32,
    pub multiplexing: i32,
    pub disable_hardware_pulsing: bool,
    pub show_refresh_rate: bool,
    pub inverse_colors: bool,
    pub led_rgb_sequence: Option<String>,
    pub pixel_mapper_config: Option<String>,
    pub panel_type: Option<String>,
    pub limit_refresh_rate_hz: i32,
    pub disable_busy_waiting: bool,
    pub gpio_slowdown: i32,
    pub rp1_rio: i32,
    /// The successor of `rp1_rio`, with the opposite sense. Only 1 counts, since a program that sets nothing has 0 too.
    pub rp1_pio: i32,
    /// Above 0, the program goes into the background. Below 0, nothing is shown until the program starts the refresh.
    pub daemon: i32,
    /// Above 0, a program that runs as root becomes `drop_priv_user` once the matrix has started.
    pub drop_privileges: i32,
    /// When false, nothing is shown until the program starts the refresh.
    pub do_gpio_init: bool,
    pub drop_priv_user: Option<String>,
    pub drop_priv_group: Option<String>,
    // The options for S-PWM panels, from kingdo9's fork.
    pub spwm_row_address_type: i32,
    pub spwm_scan_rows: i32,
    pub spwm_data_layout: i32,
    pub spwm_register_config: i32,
    pub spwm_force_register: Option<String>,
    pub spwm_force_register1: Option<String>,
    pub spwm_force_register2: Option<String>,
    pub spwm_force_register3: Option<String>,
    pub spwm_force_register4: Option<String>,
    pub spwm_force_register5: Option<String>,
    pub spwm_force_register6: Option<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            hardware_mapping: Some("regular".into()),
            rows: 32,
            cols: 32,
            chain_length: 1,
            parallel: 1,
            pwm_bits: 11,
            pwm_lsb_nanoseconds: 130,
            pwm_dither_bits: 0,
            brightness: 100,
            scan_mode: 0,
            row_address_type: 0,
            multiplexing: 0,
            disable_hardware_pulsing: false,
            show_refresh_rate: false,
            inverse_colors: false,
            led_rgb_sequence: Some("RGB".into()),
            pixel_mapper_config: None,
            panel_type: None,
            limit_refresh_rate_hz: 0,
            disable_busy_waiting: false,
            gpio_slowdown: 1,
            rp1_rio: 0,
            rp1_pio: 0,
            daemon: 0,
            drop_privileges: 1,
            do_gpio_init: true,
            drop_priv_user: Some("daemon".into()),
            drop_priv_group: Some("daemon".into()),
            spwm_row_address_type: 0,
            spwm_scan_rows: 0,
            spwm_data_layout: 0,
            spwm_register_config: 0,
            spwm_force_register: None,
            spwm_force_register1: None,
            spwm_force_register2: None,
            spwm_force_register3: None,
            spwm_force_register4: None,
            spwm_force_register5: None,
            spwm_force_register6: None,
        }
    }
}

/// An option whose flag takes a value, with its name in the struct and its flag's name after `--led-`.
pub(crate) struct OptionField<'a> {
    pub name: &'static str,
    pub flag: &'static str,
    pub value: OptionValue<'a>,
}

/// Where an option's value is kept. A number comes with its valid range.
#[derive(PartialEq)]
pub(crate) enum OptionValue<'a> {
    Number(&'a mut i32, RangeInclusive<i32>),
    Text(&'a mut Option<String>),
}

impl Options {
    pub(crate) fn fields(&mut self) -> [OptionField<'_>; 32] {
        let max_rows = if self.spwm_row_address_type > 0 { 128 } else { 64 };
        macro_rules! field {
            ($name:ident, $flag:literal) => {
                OptionField { name: stringify!($name), flag: $flag, value: OptionValue::Text(&mut self.$name) }
            };
            ($name:ident, $flag:literal, $range:expr) => {
                OptionField {
                    name: stringify!($name),
                    flag: $flag,
                    value: OptionValue::Number(&mut self.$name, $range),
                }
            };
        }
        [
            field!(hardware_mapping, "gpio-mapping"),
            field!(rows, "rows", 8..=max_rows),
            field!(cols, "cols", 16..=4096),
            field!(chain_length, "chain", 1..=256),
            field!(parallel, "parallel", 1..=3),
            field!(pwm_bits, "pwm-bits", 1..=11),
            field!(pwm_lsb_nanoseconds, "pwm-lsb-nanoseconds", 50..=3000),
            field!(pwm_dither_bits, "pwm-dither-bits", 0..=2),
            field!(brightness, "brightness", 1..=100),
            field!(scan_mode, "scan-mode", 0..=1),
            field!(row_address_type, "row-addr-type", 0..=5),
            field!(multiplexing, "multiplexing", 0..=22),
            field!(led_rgb_sequence, "rgb-sequence"),
            field!(pixel_mapper_config, "pixel-mapper"),
            field!(panel_type, "panel-type"),
            field!(limit_refresh_rate_hz, "limit-refresh", i32::MIN..=i32::MAX),
            field!(gpio_slowdown, "slowdown-gpio", -1..=60),
            field!(rp1_rio, "rp1-rio", 0..=1),
            field!(rp1_pio, "rp1-pio", 0..=1),
            field!(drop_priv_user, "drop-priv-user"),
            field!(drop_priv_group, "drop-priv-group"),
            field!(spwm_row_address_type, "spwm-row-addr-type", 0..=2),
            field!(spwm_scan_rows, "spwm-scan", 0..=128),
            field!(spwm_data_layout, "spwm-data-layout", 0..=5),
            field!(spwm_register_config, "spwm-register-config", -1..=9999),
            field!(spwm_force_register, "spwm-force-register"),
            field!(spwm_force_register1, "spwm-force-register1"),
            field!(spwm_force_register2, "spwm-force-register2"),
            field!(spwm_force_register3, "spwm-force-register3"),
            field!(spwm_force_register4, "spwm-force-register4"),
            field!(spwm_force_register5, "spwm-force-register5"),
            field!(spwm_force_register6, "spwm-force-register6"),
        ]
    }

    /// Copies the options for S-PWM panels from `other`.
    pub fn take_spwm_options(&mut self, mut other: Self) {
        let pairs = self.fields().into_iter().zip(other.fields()).filter(|(own, _)| own.name.starts_with("spwm_"));
        for (own, other) in pairs {
            match (own.value, other.value) {
                (OptionValue::Number(own, _), OptionValue::Number(other, _)) => *own = *other,
                (OptionValue::Text(own), OptionValue::Text(other)) => *own = other.take(),
                _ => unreachable!("both lists of fields are the same"),
            }
        }
    }

    pub fn validate(&self) -> Result<()> {
        for OptionField { name, flag, value } in self.clone().fields() {
            match value {
                OptionValue::Number(number, range) if !range.contains(number) => {
                    let (least, most) = range.into_inner();
                    return Err(Error::Invalid(format!("{name} (--led-{flag}) is {number}. Give {least} to {most}.")));
                }
                _ => {}
            }
        }
        let (mapping, sequence) = (self.mapping(), self.led_rgb_sequence.as_deref().unwrap_or("RGB"));
        let cause = if self.rows % 2 == 1 {
            format!("rows (--led-rows) is {}. Give an even number.", self.rows)
        } else if !MAPPINGS.iter().any(|known| known.eq_ignore_ascii_case(mapping)) {
            format!("hardware_mapping (--led-gpio-mapping) is {mapping:?}. Give one of {}.", MAPPINGS.join(", "))
        } else if sequence.len() != 3 || !"rgb".chars().all(|color| sequence.to_lowercase().contains(color)) {
            format!("led_rgb_sequence (--led-rgb-sequence) is {sequence:?}. Give R, G and B in any order.")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause))
    }

    fn mapping(&self) -> &str {
        self.hardware_mapping.as_deref().filter(|name| !name.is_empty()).unwrap_or("regular")
    }

    /// The width and height that valid options describe. The daemon works out the same, with a place for each module.
    pub(crate) fn size(&self) -> [usize; 2] {
        let rows = if self.multiplexing == 19 { 2 * self.rows } else { self.rows };
        let mappers = self.pixel_mapper_config.as_deref().unwrap_or_default().split(';');
        let size = mappers.fold([self.cols * self.chain_length, rows * self.parallel], |size, mapper| {
            let (name, parameter) = mapper.split_once(':').unwrap_or((mapper, ""));
            let mapper = BuiltInMapper::new(name, self.chain_length, self.parallel, parameter);
            mapper.ok().and_then(|mapper| mapper.visible_size(size)).unwrap_or(size)
        });
        size.map(|side| side as usize)
    }

    /// The flags for a daemon that the program starts. Apart from the wiring and the size, an option that the program
    /// left at its default is not passed on, so that the daemon chooses for itself.
    pub(crate) fn daemon_flags(&self) -> Vec<String> {
        const ALWAYS: [&str; 5] = ["gpio-mapping", "rows", "cols", "chain", "parallel"];
        const APPLIED_HERE: [&str; 3] = ["brightness", "drop-priv-user", "drop-priv-group"];
        let mut flags = Vec::new();
        for (OptionField { flag, value, .. }, default) in
            self.clone().fields().into_iter().zip(Self::default().fields())
        {
            if ALWAYS.contains(&flag) || value != default.value && !APPLIED_HERE.contains(&flag) {
                match value {
                    OptionValue::Number(number, _) => flags.push(format!("--led-{flag}={number}")),
                    OptionValue::Text(Some(text)) if !text.is_empty() => flags.push(format!("--led-{flag}={text}")),
                    OptionValue::Text(_) => {}
                }
            }
        }
        if self.inverse_colors {
            flags.push("--led-inverse".into());
        }
        if self.disable_hardware_pulsing {
            flags.push("--led-no-hardware-pulse".into());
        }
        flags
    }
}
