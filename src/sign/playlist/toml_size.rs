//! Refuses TOML that would take too much memory to parse. A table takes over 1 KB, and two bytes of text can make one.

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

/// The limit on words, signs, spaces and line ends. A line such as `seconds = 5` has six.
const MAX_TOKENS: usize = 2_000_000;

/// Checks the number of tokens, and that there are no more than `max_tables` tables. It keeps nothing in memory.
pub fn check(text: &str, max_tables: usize) -> Result<(), String> {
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
        if count > MAX_TOKENS {
            return Err("it has more lines or values than the limit, which is about 300,000 keys. Split it".into());
        }
    }
    Ok(())
}
