//! Text that was written for a terminal: its colour codes colour the words, and its other codes are dropped.

use anstyle_parse::{Params, Parser, Perform, Utf8Parser};

/// The colour that a code has given to some text, or `None` for the text's own colour.
pub type Tint = Option<[u8; 3]>;

/// Splits a text into runs of one colour, without its escape codes and control characters.
pub fn color_runs(text: &str) -> Vec<(String, Tint)> {
    if !text.contains(|character: char| character.is_control() && character != '\n') {
        return vec![(text.into(), None)];
    }
    let (mut parser, mut collector) = (Parser::<Utf8Parser>::new(), RunCollector::default());
    for byte in text.bytes() {
        parser.advance(&mut collector, byte);
    }
    collector.color_runs
}

/// Gives a text without its escape codes and control characters.
pub fn without_codes(text: &str) -> String {
    color_runs(text).into_iter().map(|(run, _)| run).collect()
}

/// Collects the runs of text that the parser of escape codes finds.
#[derive(Default)]
struct RunCollector {
    color_runs: Vec<(String, Tint)>,
    /// The colour of the text that comes next.
    tint: Tint,
}

impl RunCollector {
    fn push(&mut self, character: char) {
        match self.color_runs.last_mut() {
            Some((text, tint)) if *tint == self.tint => text.push(character),
            _ => self.color_runs.push((character.into(), self.tint)),
        }
    }
}

impl Perform for RunCollector {
    fn print(&mut self, character: char) {
        if !character.is_control() {
            self.push(character);
        }
    }

    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' => self.push('\n'),
            b'\t' | 0x0B | 0x0C => self.push(' '),
            _ => {}
        }
    }

    /// Takes the colour from ECMA-48's "select graphic rendition", and ignores all other control sequences.
    fn csi_dispatch(&mut self, parameters: &Params, intermediates: &[u8], _: bool, action: u8) {
        let mut parameters = parameters.iter().filter(|_| action == b'm' && intermediates.is_empty());
        while let Some(parameter) = parameters.next() {
            let color = match *parameter {
                [0 | 39] => None,
                [code @ 30..=37] => Some(xterm_color(code - 30)),
                [code @ 90..=97] => Some(xterm_color(code - 90 + 8)),
                [38, 5, number] => Some(xterm_color(number)),
                [38, 2, .., red, green, blue] => Some([red, green, blue]),
                // A background's or an underline's numbers must not be taken for codes.
                [target @ (38 | 48 | 58)] => {
                    let mut next = || parameters.next().map_or(0, |parameter| parameter[0]);
                    let color = if next() == 5 { xterm_color(next()) } else { [next(), next(), next()] };
                    if target != 38 {
                        continue;
                    }
                    Some(color)
                }
                _ => continue,
            };
            // Backgrounds are dropped, so black words would not be seen.
            self.tint = color.filter(|&color| color != [0; 3]).map(|color| color.map(|value| value.min(255) as u8));
        }
    }
}

/// One of xterm's 256 colours. Of the first 16, all but grey have each LED off or at full light.
fn xterm_color(number: u16) -> [u16; 3] {
    match number.min(255) {
        8 => [128; 3],
        basic @ ..16 => [0, 1, 2].map(|bit| (basic >> bit & 1) * 255),
        cube @ ..232 => [36, 6, 1].map(|step| [0, 95, 135, 175, 215, 255][usize::from((cube - 16) / step % 6)]),
        grey => [8 + (grey - 232) * 10; 3],
    }
}
