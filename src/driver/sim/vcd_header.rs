//! The header of a logic analyser's value change dump, read leniently, and written again with wires named `GPIO<n>`.

use std::io::{self, BufRead, Cursor, Read};

use crate::driver::units::Pin;

const END_OF_HEADER: &str = "$enddefinitions";
const MAX_HEADER_BYTES: u64 = 4 << 20;

/// One signal of a capture.
pub struct Wire {
    pub name: String,
    /// The number of bits. It is more than 1 for a bus.
    pub width: u32,
    /// The short code by which the value changes refer to the wire.
    code: String,
}

pub struct Header {
    pub wires: Vec<Wire>,
    timescale: Option<String>,
    /// The number of lines before the one on which the header ends.
    lines: usize,
    /// That last line, from `$enddefinitions` on.
    ending: String,
}

impl Header {
    /// Reads up to the value changes. Text that is no declaration, such as sigrok's `META` line, is passed over.
    pub fn read(reader: &mut impl BufRead) -> io::Result<Self> {
        let (mut reader, mut text) = (reader.take(MAX_HEADER_BYTES), String::new());
        let ending = loop {
            let mut bytes = Vec::new();
            if reader.read_until(b'\n', &mut bytes)? == 0 {
                return Err(io::Error::other(format!("it has no header that ends in {END_OF_HEADER}")));
            }
            let line = String::from_utf8_lossy(&bytes);
            let end = line.find(END_OF_HEADER);
            text += &line[..end.unwrap_or(line.len())];
            if let Some(end) = end {
                break line[end..].to_string();
            }
        };
        let mut header = Self { wires: Vec::new(), timescale: None, lines: text.matches('\n').count(), ending };
        let words: Vec<_> = text.trim_start_matches('\u{feff}').split_whitespace().collect();
        for declaration in words.split(|&word| word == "$end") {
            let keyword = declaration.iter().position(|word| word.starts_with('$')).unwrap_or_default();
            match &declaration[keyword..] {
                ["$timescale", scale @ ..] => header.timescale = Some(scale.join(" ")),
                ["$var", _, width, code, name @ ..] => {
                    let width = width.parse().map_err(|_| io::Error::other(format!("{width:?} is no wire's width")))?;
                    header.wires.push(Wire { name: name.join(" "), width, code: code.to_string() });
                }
                _ => {}
            }
        }
        Ok(header)
    }

    /// Gives the whole capture again, with only these wires, each named after its pin. `rest` follows the header.
    pub fn renamed<R: BufRead>(&self, wires: &[(&Wire, Pin)], rest: R) -> impl BufRead + use<R> {
        let mut text = self.timescale.as_ref().map_or(String::new(), |scale| format!("$timescale {scale} $end "));
        for (wire, pin) in wires {
            text += &format!("$var wire 1 {} {pin} $end ", wire.code);
        }
        // The header keeps its number of lines, so that an error further down names the right line of the file.
        text += &"\n".repeat(self.lines);
        Cursor::new(text + &self.ending).chain(rest)
    }
}
