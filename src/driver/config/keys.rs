//! Every configuration key. `docs/configuration.md` says what each one means.

/// The type of a key's value. The device tree needs it, because a property's bytes do not say what type they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    /// A number, or a list of numbers.
    Numbers,
    Word,
    Flag,
    /// A word, or anything else that TOML can write.
    Any,
}

use ValueType::{Any, Flag, Numbers, Word};

/// The roles a pin can have. Each is a key under `[pins]` and under `[polarity]`.
pub const ROLES: &[&str] = &[
    "data",
    "clock",
    "latch",
    "enable",
    "address",
    "select",
    "reset",
    "set",
    "brightness",
    "clock_address",
    "select_data",
    "select_clock",
    "select_latch",
    "pen",
    "pen_switch",
];

/// Every key that is not named after one of the [`ROLES`], with the type of its value.
pub const KEYS: &[(&str, ValueType)] = &[
    ("panel.kind", Word),
    ("panel.width", Numbers),
    ("panel.height", Numbers),
    ("panel.across", Numbers),
    ("panel.down", Numbers),
    ("panel.colors", Word),
    ("panel.color_order", Word),
    ("panel.dimming", Word),
    ("panel.scan", Word),
    ("panel.row_bits", Word),
    ("panel.bit_order", Word),
    ("panel.parallel", Numbers),
    ("panel.row_address", Word),
    ("panel.driver", Word),
    ("panel.grey_bits", Numbers),
    ("panel.registers", Word),
    ("panel.double_upload", Flag),
    ("panel.halves", Word),
    ("panel.unwired_columns", Numbers),
    ("panel.multiplex", Any),
    ("panel.interlace", Flag),
    ("panel.module", Word),
    ("layout.serpentine", Flag),
    ("layout.module_rotate", Numbers),
    ("layout.module_mirror", Word),
    ("layout.modules", Any),
    ("layout.size", Numbers),
    ("layout.rotate", Numbers),
    ("layout.mirror", Word),
    ("pins.wiring", Word),
    ("polarity.row_bits", Word),
    ("tone.modulation", Word),
    ("tone.levels", Numbers),
    ("tone.curve", Any),
    ("tone.brightness", Numbers),
    ("tone.color_balance", Word),
    ("tone.white_balance", Numbers),
    ("tone.current_limit_ma", Numbers),
    ("tone.led_ma", Numbers),
    ("timing.clock_ns", Numbers),
    ("timing.pause_clocks", Numbers),
    ("timing.dead_time_ns", Numbers),
    ("timing.unit_ns", Numbers),
    ("timing.refresh_hz", Numbers),
    ("timing.flicker_hz", Numbers),
    ("timing.dither_bits", Numbers),
    ("timing.share_loads", Flag),
    ("output.backend", Word),
    ("output.light", Word),
    ("output.chip", Word),
    ("output.spi", Word),
    ("output.cpu", Numbers),
    ("output.cpu_percent", Numbers),
    ("output.priority", Numbers),
    ("output.sim_write_ns", Numbers),
    ("output.sim_row_fall_ns", Numbers),
    ("output.sim_light", Word),
    ("output.sim_stall_us", Numbers),
    ("output.sim_pen", Numbers),
];

/// The name of every key, with its section.
pub fn all() -> impl Iterator<Item = String> {
    let by_role =
        ["pins", "polarity"].into_iter().flat_map(|section| ROLES.iter().map(move |role| format!("{section}.{role}")));
    KEYS.iter().map(|(key, _)| key.to_string()).chain(by_role)
}
