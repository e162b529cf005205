//! Splits PRISM text into tokens.

use std::ops::Range;

use entrust_text::{Diagnostics, Source};

use super::{MAX_ERRORS, MAX_TERMS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word,
    Integer,
    Real,
    /// Its text includes the quotes.
    Quoted,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// The text without its quotes.
    pub fn name(&self) -> &'a str {
        self.text.trim_matches('"')
    }
}

/// Longest first. `<<`, `<-` and `||` are left to the parser: `x<-1` is a comparison.
const SYMBOLS: [&str; 28] = [
    "<=>", "->", "=>", "<=", ">=", "!=", "..", "(", ")", "[", "]", "{", "}", ";", ":", ",", "'",
    "=", "<", ">", "+", "-", "*", "/", "^", "!", "&", "|",
];

/// The tokens within `span`, the last of them of class `End`.
pub fn tokens(source: &Source, span: Range<usize>) -> Result<Vec<Token<'_>>, Diagnostics> {
    let text = source.text();
    let text = &text[..text.floor_char_boundary(span.end)];
    let mut start = text.floor_char_boundary(span.start);
    let mut found = Vec::new();
    let mut problems = Diagnostics::default();
    let mut errors = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let line = || rest.find('\n').unwrap_or(rest.len());
        let mut complain = |length: usize, message: String, cure: &str| {
            errors += 1;
            problems.push(source.error(start..start + length, message).help(cure));
            (None, length)
        };
        let (class, length) = if first.is_whitespace() || matches!(first, '\u{feff}' | '\u{200b}') {
            (None, first.len_utf8())
        } else if rest.starts_with("//") {
            (None, line())
        } else if let Some(inside) = rest.strip_prefix("/*") {
            match inside.find("*/") {
                Some(end) => (None, end + 4),
                None => complain(rest.len(), "this comment never ends".into(), "add `*/`"),
            }
        } else if first.is_ascii_alphabetic() || first == '_' {
            let end = rest.find(|next: char| !next.is_ascii_alphanumeric() && next != '_');
            (Some(Class::Word), end.unwrap_or(rest.len()))
        } else if let Some((class, length)) = number(rest.as_bytes()) {
            (Some(class), length)
        } else if first == '"' {
            match rest[1..].find(['"', '\n']) {
                Some(end) if rest[1 + end..].starts_with('"') => (Some(Class::Quoted), end + 2),
                _ => complain(line(), "this name has no closing quote".into(), "add `\"`"),
            }
        } else if first == '?' {
            (Some(Class::Symbol), 1)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Some(Class::Symbol), symbol.len())
        } else {
            let message = format!("unexpected character `{}`", first.escape_debug());
            complain(first.len_utf8(), message, cure(first))
        };
        if let Some(class) = class {
            let text = &rest[..length];
            found.push(Token { class, text, start });
        }
        if found.len() > MAX_TERMS {
            let message = format!("this file is over the limit of {MAX_TERMS} words and symbols");
            let problem = source.error(start..start, message);
            return Err(problem
                .help("use variables and module renaming to shorten it")
                .into());
        }
        if errors >= MAX_ERRORS {
            break;
        }
        start += length;
    }
    found.push(Token {
        class: Class::End,
        text: "",
        start,
    });
    problems.into_result(found)
}

/// What a word processor, or another language, puts in the place of PRISM's symbols.
fn cure(character: char) -> &'static str {
    match character {
        '“' | '”' | '„' => "use straight quotes: \"",
        '‘' | '’' | '′' | '´' | '`' => "use a straight apostrophe: '",
        '−' | '–' | '—' => "use a plain minus sign: -",
        '≤' => "write `<=`",
        '≥' => "write `>=`",
        '≠' => "write `!=`",
        '→' => "write `->`",
        '%' => "write mod(a, b) for a remainder, and `//` for a comment",
        '#' => "a comment begins with `//`",
        '\u{1b}' => "this is a terminal's colour code: save the file as plain text",
        _ if character.is_alphabetic() => "names are made of ASCII letters, digits and `_`",
        _ => "remove it",
    }
}

fn number(bytes: &[u8]) -> Option<(Class, usize)> {
    let digits = |from: usize| {
        let rest = bytes.iter().skip(from);
        rest.take_while(|byte| byte.is_ascii_digit()).count()
    };
    let whole = digits(0);
    let mut end = whole;
    if bytes.get(end) == Some(&b'.') && digits(end + 1) > 0 {
        end += 1 + digits(end + 1);
    }
    if end == 0 {
        return None;
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(exponent) > 0 {
            end = exponent + digits(exponent);
        }
    }
    let class = if end == whole {
        Class::Integer
    } else {
        Class::Real
    };
    Some((class, end))
}
