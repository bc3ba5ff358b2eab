//! Tests of reading settings from a device tree that is made of files in a temporary directory.

use std::fs;

use proptest::prelude::*;
use tempfile::TempDir;

use super::*;
use crate::driver::config::keys;

// These are the phandles of the two GPIO controllers.
const HEADER: u32 = 7;
const EXPANDER: u32 = 9;

fn numbers(cells: &[u32]) -> Vec<u8> {
    cells.iter().flat_map(|cell| cell.to_be_bytes()).collect()
}

fn text(word: &str) -> Vec<u8> {
    format!("{word}\0").into_bytes()
}

fn add_node(root: &Path, path: &str, properties: &[(&str, Vec<u8>)]) {
    fs::create_dir_all(root.join(path)).unwrap();
    for (name, bytes) in properties {
        fs::write(root.join(path).join(name), bytes).unwrap();
    }
}

/// Builds the device tree of a Pi with a GPIO expander, and a ledscan node with these properties.
fn tree(properties: &[(&str, Vec<u8>)]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, compatible, phandle) in
        [("soc/gpio", "brcm,bcm2835-gpio", HEADER), ("i2c/gpio@20", "nxp,pcf8574", EXPANDER)]
    {
        let controller = [
            ("compatible", text(compatible)),
            ("phandle", numbers(&[phandle])),
            ("gpio-controller", Vec::new()),
            ("#gpio-cells", numbers(&[2])),
        ];
        add_node(root.path(), path, &controller);
    }
    add_node(root.path(), "ledscan", &[("compatible", text(COMPATIBLE)), ("name", text("ledscan"))]);
    add_node(root.path(), "ledscan", properties);
    root
}

fn settings(properties: &[(&str, Vec<u8>)]) -> Vec<String> {
    let entries = read(tree(properties).path()).unwrap();
    let mut lines: Vec<_> = entries.iter().map(|entry| format!("{} = {}", entry.key, entry.value)).collect();
    lines.sort();
    lines
}

fn refusal(properties: &[(&str, Vec<u8>)]) -> String {
    match read(tree(properties).path()) {
        Err(Failure::Usage(message)) => message,
        other => panic!("{other:?}"),
    }
}

#[test]
fn properties_become_keys() {
    let found = settings(&[
        ("kind", text("hub75")),
        ("dead-time-ns", numbers(&[256])),
        ("levels", numbers(&[4, 4])),
        ("interlace", Vec::new()),
        ("serpentine", numbers(&[0])),
        ("curve", text("2.2")),
        ("multiplex", text("stripe")),
        ("row-bits-polarity", text("low")),
    ]);
    let expected = [
        "layout.serpentine = false",
        "panel.interlace = true",
        "panel.kind = \"hub75\"",
        "panel.multiplex = \"stripe\"",
        "polarity.row_bits = \"low\"",
        "timing.dead_time_ns = 256",
        "tone.curve = 2.2",
        "tone.levels = [4, 4]",
    ];
    assert_eq!(found, expected);
}

#[test]
fn gpios_become_pins_and_polarities() {
    let found = settings(&[
        ("clock-gpios", numbers(&[HEADER, 17, 0, HEADER, 27, 1])),
        ("select-gpios", numbers(&[HEADER, 22, 1, HEADER, 23, 1])),
        ("pen-switch-gpios", numbers(&[HEADER, 5, 0])),
        ("pen-switch-polarity", text("low")),
        ("enable-gpios", Vec::new()),
    ]);
    let expected = [
        "pins.clock = [17, 27]",
        "pins.enable = \"none\"",
        "pins.pen_switch = 5",
        "pins.select = [22, 23]",
        "polarity.clock = [\"high\", \"low\"]",
        "polarity.pen_switch = \"low\"",
        "polarity.select = \"low\"",
    ];
    assert_eq!(found, expected);
}

#[test]
fn another_controller_becomes_the_chip() {
    let found = settings(&[("data-gpios", numbers(&[EXPANDER, 3, 0]))]);
    assert!(found[0].starts_with("output.chip = ") && found[0].ends_with("i2c/gpio@20\""), "{found:?}");
}

#[test]
fn no_tree_and_a_disabled_node_configure_nothing() {
    assert_eq!(read(Path::new("/no/such/tree")), Ok(Vec::new()));
    assert!(settings(&[("kind", text("hub12")), ("status", text("disabled"))]).is_empty());
    assert_eq!(settings(&[("kind", text("hub12")), ("status", text("okay"))]).len(), 1);
}

#[test]
fn mistakes_are_refused_with_the_property_and_the_cause() {
    for (name, bytes, cause) in [
        ("widht", numbers(&[16]), "nearest known one is width"),
        ("clock-gpio", numbers(&[HEADER, 17, 0]), "nearest known one is clock-gpios"),
        ("rows", numbers(&[16]), "nearest known one is height"),
        ("oe-gpios", numbers(&[HEADER, 18, 0]), "nearest known one is enable-gpios"),
        ("clk-polarity", text("low"), "nearest known one is clock-polarity"),
        ("voltage", numbers(&[5]), "dts/README.md lists them"),
        ("width", vec![1, 2, 3], "expected numbers"),
        ("kind", numbers(&[1]), "expected a string"),
        ("data-gpios", numbers(&[17]), "<&gpio LINE FLAGS>"),
        ("data-gpios", numbers(&[99, 17, 0]), "GPIO controller"),
        ("data-gpios", numbers(&[HEADER, 17, 0, EXPANDER, 1, 0]), "one GPIO controller"),
    ] {
        let message = refusal(&[(name, bytes)]);
        assert!(message.contains(&format!("ledscan/{name}")) && message.contains(cause), "{message}");
    }
}

#[test]
fn two_panels_are_refused() {
    let root = tree(&[]);
    add_node(root.path(), "sign", &[("compatible", text(COMPATIBLE))]);
    assert!(read(root.path()).unwrap_err().to_string().contains("two panels"));
}

#[test]
fn no_two_keys_share_a_property() {
    let mut names: Vec<_> = properties().map(|(name, _)| name).chain(STANDARD_PROPERTIES.map(String::from)).collect();
    names.sort();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}

fn any_property() -> impl Strategy<Value = (String, Vec<u8>)> {
    let known = prop::sample::select(properties().map(|(name, _)| name).collect::<Vec<_>>());
    let cell = prop_oneof![Just(HEADER), Just(EXPANDER), 0..64u32, any::<u32>()];
    let bytes = prop_oneof![
        prop::collection::vec(any::<u8>(), 0..14),
        prop::collection::vec(cell, 0..7).prop_map(|cells| numbers(&cells)),
        "[\\[\\]{}=,.\"a-c0-9 é-]{0,12}".prop_map(|word| text(&word)),
    ];
    (prop_oneof![9 => known, 1 => "[a-z,#é-]{1,20}"], bytes)
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(400))]

    #[test]
    fn any_node_gives_known_keys_or_a_refusal(properties in prop::collection::vec(any_property(), 1..4)) {
        let properties: Vec<_> = properties.iter().map(|(name, bytes)| (name.as_str(), bytes.clone())).collect();
        match read(tree(&properties).path()) {
            Ok(entries) => prop_assert!(entries.iter().all(|entry| keys::all().any(|key| key == entry.key))),
            Err(failure) => prop_assert!(matches!(failure, Failure::Usage(message) if message.contains("/ledscan/"))),
        }
    }
}
