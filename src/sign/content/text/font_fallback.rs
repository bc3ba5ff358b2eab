//! Choosing a font for each cluster: the first given font that has it or a plainer form of it, or else a system font.

use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;
use unicode_script::Script;

use super::font::system::{FontPurpose, SystemFonts};
use super::font::{Font, FontSet};
use super::segments::{Cluster, is_invisible};

/// A cluster, or one character of a cluster, with the font that was chosen for it.
#[derive(Clone)]
pub struct FontMatch {
    /// The font's index in [`FontSet`], or `None` if no font has the text.
    pub font: Option<usize>,
    pub text: String,
}

/// Chooses the fonts for each distinct cluster, and adds the system fonts among them to `fonts`. A cluster that no font
/// has whole is matched character by character.
pub fn choose_fonts<'a>(
    paragraphs: &[Vec<Cluster<'a>>],
    fonts: &mut FontSet,
    system: &SystemFonts,
) -> HashMap<&'a str, Vec<FontMatch>> {
    let mut clusters = HashMap::new();
    for cluster in paragraphs.iter().flatten() {
        clusters.entry(cluster.text).or_insert(cluster.script);
    }
    let whole = find(&clusters, fonts, system);
    let characters_of = |text: &'a str| text.split_inclusive(|_| true);
    let broken = clusters.iter().filter(|(text, _)| !whole.contains_key(*text) && text.chars().count() > 1);
    let parts = broken.flat_map(|(&text, &script)| characters_of(text).map(move |part| (part, script))).collect();
    let parts = find(&parts, fonts, system);
    let part = |text: &str| parts.get(text).cloned().unwrap_or(FontMatch { font: None, text: text.into() });
    let matches =
        |text| whole.get(text).map_or_else(|| characters_of(text).map(part).collect(), |one| vec![one.clone()]);
    clusters.keys().map(|&text| (text, matches(text))).collect()
}

/// Finds a font for each of `texts`. Those that no font has are left out of the result.
fn find<'a>(
    texts: &HashMap<&'a str, Script>,
    fonts: &mut FontSet,
    system: &SystemFonts,
) -> HashMap<&'a str, FontMatch> {
    let (mut found, mut wanted) = (HashMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (&text, &script) in texts {
        if let Some(matched) = in_given(text, fonts.given) {
            found.insert(text, matched);
        } else if !text.trim().is_empty() {
            wanted
                .entry(if is_emoji(text) { FontPurpose::Emoji } else { FontPurpose::Script(script.full_name()) })
                .or_default()
                .push(text);
        }
    }
    for (purpose, texts) in wanted {
        let assigned = system.assign(purpose, texts, |has, text| has_all(text, has));
        for (face_id, texts) in assigned {
            let Some(font) = fonts.add(system, face_id) else { continue };
            found.extend(texts.into_iter().map(|text| (text, FontMatch { font: Some(font), text: text.into() })));
        }
    }
    found
}

fn has_all(text: &str, has: &dyn Fn(char) -> bool) -> bool {
    text.chars().all(|character| is_invisible(character) || has(character))
}

/// Finds the first given font that has `text`. An emoji prefers a colour font, and a plainer form is the last resort.
fn in_given(text: &str, fonts: &[Font]) -> Option<FontMatch> {
    let first = |text: String, needs_color: bool| {
        let suits =
            |font: &Font| (font.has_color() || !needs_color) && has_all(&text, &|character| font.has(character));
        Some(FontMatch { font: Some(fonts.iter().position(suits)?), text })
    };
    let in_color = is_emoji(text).then(|| first(text.into(), true)).flatten();
    in_color.or_else(|| first(text.into(), false)).or_else(|| first(text.chars().map(plain_form).collect(), false))
}

/// Whether a cluster is an emoji: by its variation selector, or else by being in a block of pictographs.
fn is_emoji(text: &str) -> bool {
    let is_pictograph = |character| {
        matches!(character, '\u{231a}'..='\u{23ff}' | '\u{2600}'..='\u{27bf}' | '\u{2b1b}'..='\u{2b55}'
            | '\u{1f000}'..='\u{1faff}')
    };
    text.contains('\u{fe0f}') || text.starts_with(is_pictograph) && !text.contains('\u{fe0e}')
}

/// The plain form of a character, such as the straight quote that word processors and phones replace with a curly one.
fn plain_form(character: char) -> String {
    match character {
        '\u{2010}'..='\u{2015}' | '−' => "-".into(),
        '‘' | '’' | '‚' | '′' => "'".into(),
        '“' | '”' | '„' | '″' => "\"".into(),
        '•' => "·".into(),
        _ => std::iter::once(character).nfkc().collect(),
    }
}
