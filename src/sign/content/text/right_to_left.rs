//! Right-to-left text in a bitmap font, which has no rules of its own: only mirrored brackets and Arabic's old forms.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const LAM: char = 'ل';
/// The tatweel and the zero-width joiner, which join to the letters on both sides and have no forms of their own.
const JOINERS: [char; 2] = ['\u{640}', '\u{200d}'];
/// The brackets that are swapped in right-to-left text.
const PAIRS: [[char; 2]; 6] = [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»'], ['‹', '›']];

/// The presentation forms of each Arabic letter, and of lam with each alef, in Unicode's order: isolated and final,
/// and then initial and medial for a letter that joins on both sides.
static FORMS: LazyLock<HashMap<String, Vec<char>>> = LazyLock::new(|| {
    let mut forms = HashMap::<_, Vec<_>>::new();
    for form in ('\u{fe80}'..='\u{fefc}').chain('\u{fb50}'..='\u{fbb1}').chain('\u{fbd3}'..='\u{fbff}') {
        forms.entry(std::iter::once(form).nfkc().collect()).or_default().push(form);
    }
    forms
});

/// Mirrors brackets, and replaces Arabic letters with their joined forms where the font `has` those. Each character
/// comes with the index of its cluster. The order stays that of reading.
pub fn apply_forms(characters: &mut Vec<(char, usize)>, has: impl Fn(char) -> bool) {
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
        if let Some((_, alef_at)) = ligature {
            swallowed.push(alef_at);
        }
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
