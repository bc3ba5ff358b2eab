//! Settings from the device tree, where an overlay put them. `dts/README.md` has the binding.

mod node;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::Path;

use toml::Value;

pub use self::node::{Node, cells, strings};
use super::keys::{KEYS, ROLES, Shape};
use super::sources::hint;
use super::{Entry, Origin};
use crate::common::failure::{Failure, Result};
use crate::driver::gpio_chip::header_label_of;

const COMPATIBLE: &str = "ledscan,panel";
/// Properties that any node may have.
const STANDARD: [&str; 6] = ["compatible", "status", "name", "label", "phandle", "linux,phandle"];
/// Bit 0 of a GPIO specifier's flags.
const GPIO_ACTIVE_LOW: u32 = 1;

/// The settings of the enabled ledscan node below `root`, if there is one.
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

    let mut reader = Reader { nodes: root.by_phandle(), controller: None, entries: Vec::new() };
    // A stated polarity goes last, so that it wins over a specifier's flag.
    let mut names = panel.property_names();
    names.sort_by_key(|name| name.ends_with("-polarity"));
    for name in names.iter().filter(|name| !STANDARD.contains(&name.as_str()) && !name.starts_with("pinctrl-")) {
        let origin = Origin::DeviceTree(panel.0.join(name));
        let bytes = panel.property(name).ok_or_else(|| "cannot be read".to_string());
        bytes.and_then(|bytes| reader.property(name, &bytes, &origin)).map_err(|problem| {
            Failure::Usage(format!("{origin}: {problem}. Correct the overlay or its parameters in config.txt."))
        })?;
    }
    Ok(reader.entries)
}

/// What a property stands for.
enum Meaning {
    Key(String, Shape),
    Gpios(&'static str),
}

/// Every property: a key without its section, `<role>-gpios` or `<role>-polarity`, with `-` for `_`.
fn properties() -> impl Iterator<Item = (String, Meaning)> {
    let polarities = ROLES.iter().map(|role| (format!("polarity.{role}"), Shape::Word));
    let keys = KEYS.iter().map(|&(key, shape)| (key.to_string(), shape)).chain(polarities).map(|(key, shape)| {
        let name = match key.split_once('.') {
            Some(("polarity", role)) => format!("{role}-polarity"),
            Some((_, name)) => name.into(),
            None => key.clone(),
        };
        (name, Meaning::Key(key, shape))
    });
    let gpios = ROLES.iter().map(|role| (format!("{role}-gpios"), Meaning::Gpios(role)));
    keys.chain(gpios).map(|(name, meaning)| (name.replace('_', "-"), meaning))
}

/// The property that an unknown one stands for.
fn meant(name: &str) -> Option<String> {
    let key = hint::key(&match name.rsplit_once('-') {
        Some((role, "gpios" | "gpio" | "pins" | "pin")) => format!("pins.{role}"),
        Some((role, "polarity")) => format!("polarity.{role}"),
        _ => name.into(),
    });
    let is_meant = |meaning: &Meaning| match meaning {
        Meaning::Key(known, _) => Some(known) == key.as_ref(),
        Meaning::Gpios(role) => Some(format!("pins.{role}")) == key,
    };
    properties().find(|(_, meaning)| is_meant(meaning)).map(|(known, _)| known)
}

struct Reader {
    nodes: HashMap<u32, Node>,
    /// The phandle of the GPIO controller that the lines so far belong to.
    controller: Option<u32>,
    entries: Vec<Entry>,
}

type Problem<T> = std::result::Result<T, String>;

impl Reader {
    fn property(&mut self, name: &str, bytes: &[u8], origin: &Origin) -> Problem<()> {
        match properties().find(|(known, _)| known == name) {
            Some((_, Meaning::Key(key, shape))) => self.set(key, value(bytes, shape)?, origin),
            Some((_, Meaning::Gpios(role))) => self.gpios(role, bytes, origin)?,
            None => {
                let hint = meant(name).map(|known| format!("the nearest known one is {known}"));
                return Err(format!("unknown property; {}", hint.unwrap_or("dts/README.md lists them".into())));
            }
        }
        Ok(())
    }

    fn set(&mut self, key: String, value: Value, origin: &Origin) {
        self.entries.retain(|entry| entry.key != key);
        self.entries.push(Entry { key, value, origin: origin.clone() });
    }

    fn gpios(&mut self, role: &str, bytes: &[u8], origin: &Origin) -> Problem<()> {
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
        // One word for all stays right if the number of pins is changed elsewhere.
        if polarities.windows(2).all(|pair: &[Value]| pair[0] == pair[1]) {
            polarities.truncate(1);
        }
        self.set(format!("pins.{role}"), one_or_list(pins), origin);
        self.set(format!("polarity.{role}"), one_or_list(polarities), origin);
        Ok(())
    }

    fn use_controller(&mut self, phandle: u32, origin: &Origin) -> Problem<()> {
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

fn value(bytes: &[u8], shape: Shape) -> Problem<Value> {
    let numbers = || cells(bytes).filter(|cells| !cells.is_empty()).map(|cells| cells.into_iter().map(Value::from));
    match (shape, strings(bytes).as_deref()) {
        (Shape::Flag, _) if bytes.is_empty() => Some(true.into()),
        (Shape::Flag, _) => cells(bytes).filter(|cells| cells.len() == 1).map(|cells| (cells[0] != 0).into()),
        (Shape::Word, Some(words)) => Some(one_or_list(words.iter().map(|&word| word.into()).collect())),
        (Shape::Word, None) => None,
        // No number that makes sense here looks like text: its first byte would make it 500 million or more.
        (Shape::Numbers | Shape::Any, Some(&[text])) => Some(text.parse().unwrap_or_else(|_| text.into())),
        (Shape::Numbers | Shape::Any, _) => numbers().map(|numbers| one_or_list(numbers.collect())),
    }
    .ok_or_else(|| {
        match shape {
            Shape::Flag => "expected no value, <0> or <1>",
            Shape::Word => "expected a string",
            Shape::Numbers => "expected numbers, such as <16>",
            Shape::Any => "expected numbers, or a string with a word or a TOML value",
        }
        .into()
    })
}

fn one_or_list(mut values: Vec<Value>) -> Value {
    if values.len() == 1 { values.remove(0) } else { values.into() }
}
