//! Suggests the key or flag that a user meant by an unknown name. A wrong hint is worse than none, so a doubtful
//! match gives none.

use std::collections::BTreeSet;

use crate::driver::config::keys;

/// Pairs of a known name and the names, separated by spaces, that data sheets and other drivers have for it.
pub type Synonyms<'a> = &'a [(&'a str, &'a str)];

/// The synonyms of the keys. A synonym that is written with a section applies only in that section.
const KEY_SYNONYMS: Synonyms = &[
    ("panel.kind", "type model family protocol interface"),
    ("panel.width", "cols col columns column w panel.size panel.resolution"),
    ("panel.height", "rows row lines h"),
    ("panel.across", "chain chains chained chain_length cascaded cascade layout.cols layout.columns"),
    ("panel.down", "layout.rows"),
    ("panel.parallel", "parallel_chains"),
    ("panel.color_order", "rgb_sequence led_rgb_sequence rgb_order color_sequence sequence swap_green_blue"),
    ("panel.row_address", "row_addr_type row_address_type row_addr addressing"),
    ("panel.driver", "panel_type chipset driver_chip ic panel.chip"),
    ("panel.multiplex", "multiplexing mux"),
    ("panel.interlace", "scan_mode interlaced progressive"),
    ("layout.serpentine", "zigzag zig_zag snake"),
    ("layout.modules", "pixel_mapper pixel_mapper_config mapper remap"),
    ("layout.size", "layout.width layout.height"),
    ("layout.rotate", "rotation orientation angle"),
    ("layout.mirror", "flip flipped mirrored"),
    ("pins.wiring", "hardware_mapping gpio_mapping pinout hat bonnet pins.mapping"),
    ("pins.enable", "oe noe n_oe oe_n en output_enable blank"),
    ("pins.clock", "clk sck sclk srclk shcp dclk"),
    ("pins.latch", "lat le stb strobe rclk stcp load"),
    ("pins.data", "din sdi ser ds dat mosi rgb r g r1 g1 b1 r2 g2 b2 pins.red pins.green pins.blue"),
    ("pins.address", "a b c d e addr pins.row pins.rows"),
    ("pins.select", "sel"),
    ("pins.reset", "rst clr clear"),
    ("polarity.data", "inverse inverse_colors invert inverted"),
    ("tone.levels", "pwm_bits bits depth bit_depth color_depth shades"),
    ("tone.curve", "gamma gamma_correction luminance_correct cie"),
    ("tone.brightness", "intensity bright"),
    ("tone.current_limit_ma", "max_current max_current_ma power_limit"),
    ("timing.clock_ns", "gpio_slowdown slowdown_gpio slowdown clock_speed clock_frequency"),
    ("timing.dead_time_ns", "deadtime deadtime_ns blanking blanking_ns"),
    ("timing.unit_ns", "pwm_lsb_nanoseconds lsb_nanoseconds lsb_ns"),
    ("timing.dither_bits", "pwm_dither_bits dithering"),
    ("timing.refresh_hz", "refresh_rate limit_refresh limit_refresh_rate_hz fps frame_rate"),
    ("output.backend", "output.driver output.type"),
    ("output.chip", "gpiochip gpio_chip"),
    ("output.cpu", "core affinity"),
];
/// The units that a key's name can end in.
const UNITS: [&str; 7] = ["ns", "us", "ms", "hz", "khz", "mhz", "ma"];

/// Returns the key that the user probably meant by `typed`, which may lack its section.
pub fn key(typed: &str) -> Option<String> {
    let all: Vec<String> = keys::all().collect();
    let all = || all.iter().filter_map(|key| key.split_once('.'));
    let typed = normalize(typed);
    let (section, name) = typed.rsplit_once('.').unwrap_or(("", &typed));
    let section = by_spelling(section, all().map(|key| key.0)).unwrap_or(section);
    // A polarity has the name of its pin, so the synonyms of the pins apply.
    if section == "polarity" {
        let polarity = key(&format!("pins.{name}")).unwrap_or_default().replacen("pins.", "polarity.", 1);
        if polarity.starts_with("polarity.") && keys::all().any(|key| key == polarity) {
            return Some(polarity);
        }
    }
    let here = || all().filter(|key| key.0 == section).map(|key| key.1);
    let in_section = |name: &str| format!("{section}.{name}");
    // A key such as `timing.latch` is named after a pin, but its writer did not mean `pins.latch`.
    let may_be_pin = !["timing", "tone"].contains(&section);
    let elsewhere = || all().filter(|key| key.0 != "polarity" && (key.0 != "pins" || may_be_pin));
    let moved = |name: &str| elsewhere().find(|key| key.1 == name).map(|(section, name)| format!("{section}.{name}"));
    let means = |typed: &str| synonym(typed, KEY_SYNONYMS).filter(|key| may_be_pin || !key.starts_with("pins."));
    if here().any(|known| known == name) {
        return Some(in_section(name));
    }
    if let Some(key) = means(&in_section(name)).or_else(|| means(name)) {
        return Some(key.into());
    }
    if let Some(name) = by_spelling(name, here()).or_else(|| by_words(name, here())) {
        return Some(in_section(name));
    }
    if let Some(key) = moved(name) {
        return Some(key);
    }
    // If the user named a real section, a merely similar name in another section is more often chance.
    if here().next().is_some() {
        return None;
    }
    let names = || elsewhere().map(|key| key.1);
    moved(by_spelling(name, names()).or_else(|| by_words(name, names()))?)
}

/// Returns the name in `known` that the user probably meant by `typed`.
pub fn among<'a>(typed: &str, known: impl Iterator<Item = &'a str> + Clone, synonyms: Synonyms<'a>) -> Option<&'a str> {
    let typed = normalize(typed);
    synonym(&typed, synonyms).or_else(|| by_spelling(&typed, known.clone())).or_else(|| by_words(&typed, known))
}

fn normalize(name: &str) -> String {
    name.to_lowercase().replace(['-', ' '], "_").replace("colour", "color")
}

fn synonym<'a>(typed: &str, synonyms: Synonyms<'a>) -> Option<&'a str> {
    synonyms.iter().find(|(_, others)| others.split(' ').any(|other| other == typed)).map(|(known, _)| *known)
}

/// Finds the one known name that is a single typing error away from `typed`, or two errors if the name is long.
fn by_spelling<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| name.chars().collect::<BTreeSet<_>>();
    let near: BTreeSet<_> = known
        .map(|known| (strsim::damerau_levenshtein(&normalize(known), typed), known))
        .filter(|&(edits, known)| match known.len() {
            // Most changes to a word of three letters make another word, so the letters must be the same.
            ..=3 => edits <= 1 && letters(known) == letters(typed),
            4..=8 => edits <= 1,
            _ => edits <= 2,
        })
        .collect();
    let least = near.first()?.0;
    sole_match(near.into_iter().filter(|near| near.0 == least).map(|near| near.1))
}

/// Finds the one known name that has all the words of `typed`, in any order and with any unit.
fn by_words<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let words = |name: &str| -> BTreeSet<String> {
        name.split(['_', '-']).filter(|word| !UNITS.contains(word)).map(String::from).collect()
    };
    let has_unit = |name: &str| name.split(['_', '-']).any(|word| UNITS.contains(&word));
    let typed_words = Some(words(typed)).filter(|words| !words.is_empty())?;
    sole_match(known.filter(|known| typed_words.is_subset(&words(known)) && (has_unit(known) || !has_unit(typed))))
}

fn sole_match<'a>(mut found: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    found.next().filter(|_| found.next().is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_hinted_by_its_meaning_then_by_its_spelling() {
        for (typed, meant) in [
            ("panel.rows", "panel.height"),
            ("layout.rows", "panel.down"),
            ("panel.cols", "panel.width"),
            ("pins.oe", "pins.enable"),
            ("pins.sel", "pins.select"),
            ("polarity.oe", "polarity.enable"),
            ("polarty.clock", "polarity.clock"),
            ("polarity.row_bit", "polarity.row_bits"),
            ("tone.gamma", "tone.curve"),
            ("matrix.chain_length", "panel.across"),
            ("panel.chip", "panel.driver"),
            ("panel.colour-order", "panel.color_order"),
            ("panel.brightness", "tone.brightness"),
            ("timing.clock", "timing.clock_ns"),
            ("timing.dead_time_us", "timing.dead_time_ns"),
            ("pannel.widht", "panel.width"),
            ("hieght", "panel.height"),
        ] {
            assert_eq!(key(typed).as_deref(), Some(meant), "{typed}");
        }
    }

    #[test]
    fn a_doubt_gives_no_hint() {
        for typed in
            ["pins.gnd", "pins.net", "output.gpu", "timing.latch", "timing.latch_ns", "tone.balance", "", "x.y"]
        {
            assert_eq!(key(typed), None, "{typed}");
        }
    }

    #[test]
    fn every_synonym_leads_to_a_key() {
        for (meant, _) in KEY_SYNONYMS {
            assert!(keys::all().any(|key| key == *meant), "{meant}");
        }
    }
}
