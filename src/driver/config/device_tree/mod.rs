//! Settings from the device tree, where an overlay put them. `dts/README.md` has the binding.

mod node;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::Path;

use toml::Value;

pub use self::node::{Node, cells, strings};
use super::keys::{KEYS, ROLES, ValueType};
use super::sources::hint;
use super::{Entry, Origin};
use crate::common::failure::{Failure, Result};
use crate::driver::gpio_chip::header_label_of;

const COMPATIBLE: &str = "ledscan,panel";
/// Any device-tree node may have these properties, so they are not settings.
const STANDARD_PROPERTIES: [&str; 6] = ["compatible", "status", "name", "label", "phandle", "linux,phandle"];
/// This bit of a GPIO specifier's flags marks the line as active low.
const GPIO_ACTIVE_LOW: u32 = 1;

/// Reads the settings of the enabled ledscan node below `root`. With no such node there are none.
pub fn read(root: &Path) -> Result<Vec<Entry>> {
    let root = Node(root.into());
    let panels: Vec<_> = root.children().filter(|node| node.is_compatible(COMPATIBLE) && node.is_enabled()).collect();
    let panel = match panels.as_slice() {
        [] => return Ok(Vec::new()),
        [panel] => panel,
        [first, second, ..] => {
            return Err(Failure::Usage(format!(
                "the device tree has two panels, {} and {}. Keep one ledscan overlay in config.txt.",
                first.0.display(),
                second.0.display()
            )));
        }
    };

    let mut reader = PropertyReader { nodes: root.by_phandle(), controller: None, entries: Vec::new() };
    // The `-polarity` properties are read last, so that they override the flags in the GPIO specifiers.
    let mut names = panel.property_names();
    names.sort_by_key(|name| name.ends_with("-polarity"));
    for name in
        names.iter().filter(|name| !STANDARD_PROPERTIES.contains(&name.as_str()) && !name.starts_with("pinctrl-"))
    {
        let origin = Origin::DeviceTree(panel.0.join(name));
        let bytes = panel.property(name).ok_or_else(|| "cannot be read".to_string());
        bytes.and_then(|bytes| reader.read_property(name, &bytes, &origin)).map_err(|problem| {
            Failure::Usage(format!("{origin}: {problem}. Correct the overlay or its parameters in config.txt."))
        })?;
    }
    Ok(reader.entries)
}

/// What a property of the ledscan node sets.
enum Property {
    /// The property sets this configuration key.
    Key(String, ValueType),
    /// The property lists GPIO specifiers, which set the pins and the polarity of this role.
    Gpios(&'static str),
}

/// Lists every property by name: a key without its section, `<role>-gpios` or `<role>-polarity`, with `-` for `_`.
fn properties() -> impl Iterator<Item = (String, Property)> {
    let polarities = ROLES.iter().map(|role| (format!("polarity.{role}"), ValueType::Word));
    let keys = KEYS.iter().map(|&(key, value_type)| (key.to_string(), value_type)).chain(polarities).map(
        |(key, value_type)| {
            let name = match key.split_once('.') {
                Some(("polarity", role)) => format!("{role}-polarity"),
                Some((_, name)) => name.into(),
                None => key.clone(),
            };
            (name, Property::Key(key, value_type))
        },
    );
    let gpios = ROLES.iter().map(|role| (format!("{role}-gpios"), Property::Gpios(role)));
    keys.chain(gpios).map(|(name, property)| (name.replace('_', "-"), property))
}

/// Returns the property that the user probably meant by an unknown name.
fn suggest_property(name: &str) -> Option<String> {
    let key = hint::key(&match name.rsplit_once('-') {
        Some((role, "gpios" | "gpio" | "pins" | "pin")) => format!("pins.{role}"),
        Some((role, "polarity")) => format!("polarity.{role}"),
        _ => name.into(),
    });
    let is_suggested = |property: &Property| match property {
        Property::Key(known, _) => Some(known) == key.as_ref(),
        Property::Gpios(role) => Some(format!("pins.{role}")) == key,
    };
    properties().find(|(_, property)| is_suggested(property)).map(|(known, _)| known)
}

/// Turns the properties of the ledscan node into entries.
struct PropertyReader {
    /// The nodes of the whole tree, by phandle.
    nodes: HashMap<u32, Node>,
    /// The phandle of the GPIO controller that the lines so far belong to.
    controller: Option<u32>,
    entries: Vec<Entry>,
}

/// The error says what is wrong with a property. The caller adds the property's path and the fix.
type PropertyResult<T> = std::result::Result<T, String>;

impl PropertyReader {
    fn read_property(&mut self, name: &str, bytes: &[u8], origin: &Origin) -> PropertyResult<()> {
        match properties().find(|(known, _)| known == name) {
            Some((_, Property::Key(key, value_type))) => self.set(key, parse_value(bytes, value_type)?, origin),
            Some((_, Property::Gpios(role))) => self.read_gpios(role, bytes, origin)?,
            None => {
                let hint = suggest_property(name).map(|known| format!("the nearest known one is {known}"));
                return Err(format!("unknown property; {}", hint.unwrap_or("dts/README.md lists them".into())));
            }
        }
        Ok(())
    }

    fn set(&mut self, key: String, value: Value, origin: &Origin) {
        self.entries.retain(|entry| entry.key != key);
        self.entries.push(Entry { key, value, origin: origin.clone() });
    }

    fn read_gpios(&mut self, role: &str, bytes: &[u8], origin: &Origin) -> PropertyResult<()> {
        if bytes.is_empty() {
            self.set(format!("pins.{role}"), "none".into(), origin);
            return Ok(());
        }
        let cells =
            cells(bytes).filter(|cells| cells.len() % 3 == 0).ok_or("expected <&gpio LINE FLAGS> for each pin")?;
        let (mut pins, mut polarities) = (Vec::new(), Vec::new());
        for specifier in cells.chunks_exact(3) {
            self.use_controller(specifier[0], origin)?;
            pins.push(specifier[1].into());
            polarities.push(if specifier[2] & GPIO_ACTIVE_LOW == 0 { "high" } else { "low" }.into());
        }
        // A single polarity for all the pins stays right if a later source changes the number of pins.
        if polarities.windows(2).all(|pair: &[Value]| pair[0] == pair[1]) {
            polarities.truncate(1);
        }
        self.set(format!("pins.{role}"), one_or_list(pins), origin);
        self.set(format!("polarity.{role}"), one_or_list(polarities), origin);
        Ok(())
    }

    /// Checks that all pins are on one GPIO controller, and sets `output.chip` if that is not the header's.
    fn use_controller(&mut self, phandle: u32, origin: &Origin) -> PropertyResult<()> {
        let node = self.nodes.get(&phandle).filter(|node| node.property("gpio-controller").is_some());
        let node =
            node.ok_or("a pin does not start with a GPIO controller such as &gpio (is one before it left out?)")?;
        if node.cell("#gpio-cells") != Some(2) {
            return Err(format!("{} does not describe its lines as <LINE FLAGS>", node.0.display()));
        }
        match self.controller.replace(phandle) {
            Some(earlier) if earlier != phandle => return Err("all pins must be on one GPIO controller".into()),
            None if header_label_of(&node.property("compatible").unwrap_or_default()).is_none() => {
                self.set("output.chip".into(), node.0.display().to_string().into(), origin);
            }
            _ => {}
        }
        Ok(())
    }
}

fn parse_value(bytes: &[u8], value_type: ValueType) -> PropertyResult<Value> {
    let numbers = || cells(bytes).filter(|cells| !cells.is_empty()).map(|cells| cells.into_iter().map(Value::from));
    match (value_type, strings(bytes).as_deref()) {
        (ValueType::Flag, _) if bytes.is_empty() => Some(true.into()),
        (ValueType::Flag, _) => cells(bytes).filter(|cells| cells.len() == 1).map(|cells| (cells[0] != 0).into()),
        (ValueType::Word, Some(words)) => Some(one_or_list(words.iter().map(|&word| word.into()).collect())),
        (ValueType::Word, None) => None,
        // Bytes that read as text are text. As a number they would be 500 million or more, which no setting needs.
        (ValueType::Numbers | ValueType::Any, Some(&[text])) => Some(text.parse().unwrap_or_else(|_| text.into())),
        (ValueType::Numbers | ValueType::Any, _) => numbers().map(|numbers| one_or_list(numbers.collect())),
    }
    .ok_or_else(|| {
        match value_type {
            ValueType::Flag => "expected no value, <0> or <1>",
            ValueType::Word => "expected a string",
            ValueType::Numbers => "expected numbers, such as <16>",
            ValueType::Any => "expected numbers, or a string with a word or a TOML value",
        }
        .into()
    })
}

fn one_or_list(mut values: Vec<Value>) -> Value {
    if values.len() == 1 { values.remove(0) } else { values.into() }
}
