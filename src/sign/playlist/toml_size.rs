//! Refuses TOML that would take too much memory to parse. A table takes over 1 KB, and two bytes of text can make one.

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

/// A line such as `seconds = 5` has this many words, signs, spaces and line ends, with a little to spare.
const TOKENS_PER_KEY: usize = 7;

/// How large a playlist may be.
#[derive(Clone, Copy)]
pub struct SizeLimit {
    /// Slides, parts and brightness entries together.
    pub tables: usize,
    /// This is rough, since it stands for a number of tokens.
    pub keys: usize,
    /// The memory for the copies that slides and parts get of the keys above them.
    pub copied_bytes: usize,
}

/// Checks the numbers of tokens and of tables. It keeps nothing in memory.
pub fn check(text: &str, SizeLimit { tables: max_tables, keys: max_keys, .. }: SizeLimit) -> Result<(), String> {
    let (mut tables, mut dots) = (0, 0);
    let (mut is_line_start, mut is_header) = (true, false);
    for (count, token) in Source::new(text).lex().enumerate() {
        let kind = token.kind();
        match kind {
            TokenKind::LeftSquareBracket if is_line_start => (tables, is_header) = (tables + 1, true),
            TokenKind::LeftCurlyBracket => tables += 1,
            // A dot makes a table in a header and in a key, but not in a number.
            TokenKind::Dot if is_header => tables += 1,
            TokenKind::Dot => dots += 1,
            TokenKind::Equals => (tables, dots) = (tables + dots, 0),
            TokenKind::Comma | TokenKind::Newline => (dots, is_header) = (0, false),
            _ => {}
        }
        is_line_start = kind == TokenKind::Newline || is_line_start && kind == TokenKind::Whitespace;
        if tables > max_tables {
            return Err(format!("it has more than the limit of {max_tables} slides and levels"));
        }
        if count > max_keys * TOKENS_PER_KEY {
            let thousands = max_keys / 1000;
            return Err(format!(
                "it has more lines or values than the limit, which is about {thousands},000 keys. Split it"
            ));
        }
    }
    Ok(())
}
