//! What somebody meant by a name that is not known. No hint is better than a wrong one, so a doubt gives none.

use std::collections::BTreeSet;

use crate::driver::config::keys;

/// A known name, and what data sheets and other drivers call the same thing.
pub type Synonyms<'a> = &'a [(&'a str, &'a str)];

/// A synonym that has a section holds only there.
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
const UNITS: [&str; 7] = ["ns", "us", "ms", "hz", "khz", "mhz", "ma"];

/// The key that `typed` stands for. It may lack its section.
pub fn key(typed: &str) -> Option<String> {
    let all: Vec<String> = keys::all().collect();
    let all = || all.iter().filter_map(|key| key.split_once('.'));
    let typed = tidy(typed);
    let (section, name) = typed.rsplit_once('.').unwrap_or(("", &typed));
    let section = misspelt(section, all().map(|key| key.0)).unwrap_or(section);
    // A polarity is named as its pin is.
    if let Some(role) = (section == "polarity").then(|| key(&format!("pins.{name}"))).flatten() {
        let polarity = role.replacen("pins.", "polarity.", 1);
        if polarity.starts_with("polarity.") && keys::all().any(|key| key == polarity) {
            return Some(polarity);
        }
    }
    let here = || all().filter(|key| key.0 == section).map(|key| key.1);
    let in_section = |name: &str| format!("{section}.{name}");
    // A time or a tone that is named after a pin is not that pin.
    let may_be_pin = !["timing", "tone"].contains(&section);
    let elsewhere = || all().filter(|key| key.0 != "polarity" && (key.0 != "pins" || may_be_pin));
    let moved = |name: &str| elsewhere().find(|key| key.1 == name).map(|(section, name)| format!("{section}.{name}"));
    let means = |typed: &str| synonym(typed, KEY_SYNONYMS).filter(|key| may_be_pin || !key.starts_with("pins."));
    (here().find(|&known| known == name).map(in_section))
        .or_else(|| means(&in_section(name)).or_else(|| means(name)).map(String::from))
        .or_else(|| misspelt(name, here()).or_else(|| reworded(name, here())).map(in_section))
        .or_else(|| moved(name))
        .or_else(|| {
            let names = || elsewhere().map(|key| key.1);
            // With the section wrong as well, a likeness is more often chance.
            let sectionless = here().next().is_none();
            moved(misspelt(name, names()).or_else(|| reworded(name, names())).filter(|_| sectionless)?)
        })
}

/// The one of `known` that `typed` stands for.
pub fn among<'a>(typed: &str, known: impl Iterator<Item = &'a str> + Clone, synonyms: Synonyms<'a>) -> Option<&'a str> {
    let typed = tidy(typed);
    synonym(&typed, synonyms).or_else(|| misspelt(&typed, known.clone())).or_else(|| reworded(&typed, known))
}

fn tidy(name: &str) -> String {
    name.to_lowercase().replace(['-', ' '], "_").replace("colour", "color")
}

fn synonym<'a>(typed: &str, synonyms: Synonyms<'a>) -> Option<&'a str> {
    synonyms.iter().find(|(_, others)| others.split(' ').any(|other| other == typed)).map(|(known, _)| *known)
}

/// One slip of a finger, or two in a long name.
fn misspelt<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| name.chars().collect::<BTreeSet<_>>();
    let near: BTreeSet<_> = known
        .map(|known| (strsim::damerau_levenshtein(&tidy(known), typed), known))
        .filter(|&(slips, known)| match known.len() {
            // Most changes to so short a word make another word.
            ..=3 => slips <= 1 && letters(known) == letters(typed),
            4..=8 => slips <= 1,
            _ => slips <= 2,
        })
        .collect();
    let least = near.first()?.0;
    only(near.into_iter().filter(|near| near.0 == least).map(|near| near.1))
}

/// The same words in another order, or some of them, or with another unit.
fn reworded<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let words = |name: &str| -> BTreeSet<String> {
        name.split(['_', '-']).filter(|word| !UNITS.contains(word)).map(String::from).collect()
    };
    let has_unit = |name: &str| name.split(['_', '-']).any(|word| UNITS.contains(&word));
    let typed_words = Some(words(typed)).filter(|words| !words.is_empty())?;
    only(known.filter(|known| typed_words.is_subset(&words(known)) && (has_unit(known) || !has_unit(typed))))
}

fn only<'a>(mut found: impl Iterator<Item = &'a str>) -> Option<&'a str> {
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
