//! Right-to-left text in a bitmap font, which has no rules of its own: only mirrored brackets and Arabic's old forms.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const LAM: char = 'ل';
/// The stretched stroke, and the invisible joiner.
const JOINERS: [char; 2] = ['\u{640}', '\u{200d}'];
const PAIRS: [[char; 2]; 6] = [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»'], ['‹', '›']];

/// Unicode lists the forms of a letter, or of lam with an alef, as isolated and final, and if it joins on both sides
/// as initial and medial.
static FORMS: LazyLock<HashMap<String, Vec<char>>> = LazyLock::new(|| {
    let mut forms = HashMap::<_, Vec<_>>::new();
    for form in ('\u{fe80}'..='\u{fefc}').chain('\u{fb50}'..='\u{fbb1}').chain('\u{fbd3}'..='\u{fbff}') {
        forms.entry(std::iter::once(form).nfkc().collect()).or_default().push(form);
    }
    forms
});

/// Each character comes with its cluster. A form is used only if the font `has` it.
pub fn turn_round(characters: &mut Vec<(char, usize)>, has: impl Fn(char) -> bool) {
    let forms_of = |letters: &[char]| FORMS.get(&String::from_iter(letters)).map_or(&[][..], Vec::as_slice);
    let joins = |character: char, forms: usize| JOINERS.contains(&character) || forms_of(&[character]).len() >= forms;
    let letters: Vec<_> =
        characters.iter().map(|&(c, _)| c).enumerate().filter(|&(_, c)| !is_combining_mark(c)).collect();
    let mut swallowed = Vec::new();
    for (index, &(at, letter)) in letters.iter().enumerate() {
        let (before, after) = (index.checked_sub(1).map(|index| letters[index].1), letters.get(index + 1));
        let joins_before = usize::from(before.is_some_and(|before| joins(before, 4)));
        let joins_after = usize::from(joins(letter, 4) && after.is_some_and(|after| joins(after.1, 2)));
        let ligature = after.filter(|_| letter == LAM).and_then(|&(alef_at, alef)| {
            Some((*forms_of(&[LAM, alef]).get(joins_before).filter(|&&form| has(form))?, alef_at))
        });
        swallowed.extend(ligature.map(|(_, alef_at)| alef_at));
        let mirrored =
            PAIRS.iter().find(|pair| pair.contains(&letter)).map(|pair| pair[usize::from(pair[0] == letter)]);
        let form = forms_of(&[letter]).get(joins_before + 2 * joins_after).copied();
        let choices = [ligature.map(|(form, _)| form), mirrored, form];
        characters[at].0 = choices.into_iter().flatten().find(|&choice| has(choice)).unwrap_or(letter);
    }
    for at in swallowed.into_iter().rev() {
        characters.remove(at);
    }
}
