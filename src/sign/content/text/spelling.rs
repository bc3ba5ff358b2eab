//! Which font writes each cluster: the first given one that has it, as it is or in a plainer way, or else the system's.

use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;
use unicode_script::Script;

use super::font::system::{Need, SystemFonts};
use super::font::{Font, Fonts};
use super::prose::{Cluster, is_invisible};

/// A cluster, or one character of it.
#[derive(Clone)]
pub struct Piece {
    /// Its place in [`Fonts`], if any has it.
    pub font: Option<usize>,
    pub text: String,
}

/// Adds to `fonts` those of the system that it takes.
pub fn spell<'a>(
    paragraphs: &[Vec<Cluster<'a>>],
    fonts: &mut Fonts,
    system: &SystemFonts,
) -> HashMap<&'a str, Vec<Piece>> {
    let mut clusters = HashMap::new();
    for cluster in paragraphs.iter().flatten() {
        clusters.entry(cluster.text).or_insert(cluster.script);
    }
    let whole = find(&clusters, fonts, system);
    let characters_of = |text: &'a str| text.split_inclusive(|_| true);
    let broken = clusters.iter().filter(|(text, _)| !whole.contains_key(*text) && text.chars().count() > 1);
    let parts = broken.flat_map(|(&text, &script)| characters_of(text).map(move |part| (part, script))).collect();
    let parts = find(&parts, fonts, system);
    let part = |text: &str| parts.get(text).cloned().unwrap_or(Piece { font: None, text: text.into() });
    let pieces =
        |text| whole.get(text).map_or_else(|| characters_of(text).map(part).collect(), |one| vec![one.clone()]);
    clusters.keys().map(|&text| (text, pieces(text))).collect()
}

fn find<'a>(texts: &HashMap<&'a str, Script>, fonts: &mut Fonts, system: &SystemFonts) -> HashMap<&'a str, Piece> {
    let (mut found, mut wanted) = (HashMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (&text, &script) in texts {
        if let Some(piece) = in_given(text, fonts.given) {
            found.insert(text, piece);
        } else if !text.trim().is_empty() {
            wanted
                .entry(if is_emoji(text) { Need::Emoji } else { Need::Script(script.full_name()) })
                .or_default()
                .push(text);
        }
    }
    for (need, texts) in wanted {
        let offers = system.offers(need, texts, |has, text| has_all(text, has));
        for (source, texts) in offers {
            let Some(font) = fonts.add(system, source) else { continue };
            found.extend(texts.into_iter().map(|text| (text, Piece { font: Some(font), text: text.into() })));
        }
    }
    found
}

fn has_all(text: &str, has: &dyn Fn(char) -> bool) -> bool {
    text.chars().all(|character| is_invisible(character) || has(character))
}

fn in_given(text: &str, fonts: &[Font]) -> Option<Piece> {
    let first = |text: String, needs_color: bool| {
        let suits =
            |font: &Font| (font.has_color() || !needs_color) && has_all(&text, &|character| font.has(character));
        Some(Piece { font: Some(fonts.iter().position(suits)?), text })
    };
    let in_color = is_emoji(text).then(|| first(text.into(), true)).flatten();
    in_color.or_else(|| first(text.into(), false)).or_else(|| first(text.chars().map(plainer).collect(), false))
}

/// The blocks where the pictographs are, and whatever asks to be shown as one.
fn is_emoji(text: &str) -> bool {
    let is_pictograph = |c| matches!(c, '\u{231a}'..='\u{23ff}' | '\u{2600}'..='\u{27bf}' | '\u{2b1b}'..='\u{2b55}' | '\u{1f000}'..='\u{1faff}');
    text.contains('\u{fe0f}') || text.starts_with(is_pictograph) && !text.contains('\u{fe0e}')
}

/// What word processors and phones put in for plain punctuation, turned back.
fn plainer(character: char) -> String {
    match character {
        '\u{2010}'..='\u{2015}' | '−' => "-".into(),
        '‘' | '’' | '‚' | '′' => "'".into(),
        '“' | '”' | '„' | '″' => "\"".into(),
        '•' => "·".into(),
        _ => std::iter::once(character).nfkc().collect(),
    }
}
