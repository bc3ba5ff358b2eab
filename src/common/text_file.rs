//! Decoding text files as editors save them: UTF-8, UTF-16 or UTF-32, with any line ends.

use unicode_normalization::UnicodeNormalization;

/// Decodes a file to text with `\n` line ends, composed accents and no byte-order mark, or says why it is not text.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    Encoding::detect(bytes).decode(bytes, 1)
}

/// The Unicode encoding of a text file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
    Utf32 { big_endian: bool },
}

impl Encoding {
    /// Tells the encoding by the byte-order mark, or else by where the zero bytes are, since UTF-8 text has none.
    pub fn detect(start: &[u8]) -> Self {
        match start {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, _, 0, 0, _, _, 0, 0, ..] => Self::Utf32 { big_endian: false },
            [0, 0, 0xfe, 0xff, ..] | [0, 0, _, 1..=255, 0, 0, ..] => Self::Utf32 { big_endian: true },
            [0xff, 0xfe, ..] => Self::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] => Self::Utf16 { big_endian: true },
            _ => {
                // In UTF-16, Latin, Greek and Cyrillic have high bytes up to 5. In UTF-8 those are control codes.
                let high_bytes = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte <= 5).count();
                let (even, odd) = (high_bytes(0), high_bytes(1));
                let mostly_alphabetic = even.max(odd) * 4 >= start.len().max(1);
                if mostly_alphabetic || start.contains(&0) && std::str::from_utf8(start).is_err() {
                    Self::Utf16 { big_endian: even > odd }
                } else {
                    Self::Utf8
                }
            }
        }
    }

    pub fn unit_bytes(self) -> usize {
        match self {
            Self::Utf8 => 1,
            Self::Utf16 { .. } => 2,
            Self::Utf32 { .. } => 4,
        }
    }

    /// The value of one code unit.
    pub fn unit(self, bytes: &[u8]) -> u32 {
        let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        match self {
            Self::Utf16 { big_endian: true } | Self::Utf32 { big_endian: true } => bytes.iter().fold(0, append),
            _ => bytes.iter().rev().fold(0, append),
        }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Utf16 { big_endian: true } => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Utf16 { .. } => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf32 { big_endian: true } => text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            Self::Utf32 { .. } => text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        }
    }

    /// Decodes part of a file, whose first line has the number `first_line`.
    pub fn decode(self, bytes: &[u8], first_line: usize) -> Result<String, String> {
        let units = bytes.chunks_exact(self.unit_bytes()).map(|unit| self.unit(unit));
        let text: Option<String> = match self {
            Self::Utf8 => Some(decode_utf8(bytes, first_line)?.into()),
            Self::Utf16 { .. } => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
            Self::Utf32 { .. } => units.map(char::from_u32).collect(),
        };
        match text {
            Some(text) if bytes.len() % self.unit_bytes() == 0 && !text.contains('\0') => Ok(normalize(&text)),
            _ => Err("it is not text, or it is UTF-16 that is damaged or cut short. Save it as UTF-8.".into()),
        }
    }
}

fn decode_utf8(bytes: &[u8], first_line: usize) -> Result<&str, String> {
    std::str::from_utf8(bytes).map_err(|error| {
        let (good, bad) = bytes.split_at(error.valid_up_to());
        format!(
            "line {} has the byte 0x{:02X}, which is not UTF-8: the text is probably in a legacy code page such as \
             Windows-1252 or Shift JIS. Save it as UTF-8, or convert it with `iconv -f CODEPAGE -t UTF-8`.",
            first_line + good.iter().filter(|&&byte| byte == b'\n').count(),
            bad[0]
        )
    })
}

/// Normalises a text: `\n` line ends, composed accents, and no byte-order marks or final Ctrl-Z.
pub fn normalize(text: &str) -> String {
    // Files that were joined have a byte-order mark at each seam, and DOS ended a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    text.split('\n').map(|line| line.trim_start_matches('\u{feff}')).collect::<Vec<_>>().join("\n").nfc().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        for clean in ["Café\nΩμέγα\n", "Привет", "a", "営業中\n", "key = \"一二\"\n"] {
            let windows = clean.replace('\n', "\r\n");
            for text in [clean.to_string(), format!("\u{feff}{windows}"), windows, clean.nfd().collect()] {
                let utf32: Vec<_> =
                    format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
                for bytes in [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), utf32, text.into()] {
                    assert_eq!(decode(&bytes).as_deref(), Ok(clean), "{bytes:x?}");
                }
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_the_line() {
        let error = decode(b"open\ncaf\xe9\n").unwrap_err();
        assert!(error.contains("line 2") && error.contains("0xE9") && error.contains("code page"), "{error}");
    }

    #[test]
    fn binary_and_cut_files_are_refused() {
        assert!(decode(b"\xff\xfea\0b").is_err());
        assert!(decode(b"some text\0 and more of it").is_err());
        assert!(decode(&[0; 64]).is_err());
        assert_eq!(decode(b"").as_deref(), Ok(""));
    }
}
