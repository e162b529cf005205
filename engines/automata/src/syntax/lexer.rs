//! Tokens, with spans that point into the file even where XML escapes the text.

use super::{Checked, Span};

/// Longest first, so that the first match is the right one.
const SYMBOLS: [&str; 50] = [
    "-->", "<<=", ">>=", ":=", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "<=", ">=", "==",
    "!=", "<<", ">>", "&&", "||", "<?", ">?", "++", "--", "**", "+", "-", "*", "/", "%", "&", "|",
    "^", "<", ">", "=", "!", "?", ":", ";", ",", ".", "(", ")", "[", "]", "{", "}", "'", "~",
];
const MAX_NAME_BYTES: usize = 200;
const MAX_TOKENS: usize = 1 << 21;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Lexeme {
    Word(String),
    Number(i64),
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub lexeme: Lexeme,
    pub span: Span,
    /// A query file holds one query a line.
    pub starts_line: bool,
}

/// A stretch of a file that holds code.
#[derive(Clone, Debug)]
pub(crate) struct Fragment {
    pub span: Span,
    /// Whether it is the content of an XML element.
    pub escaped: bool,
}

impl Fragment {
    pub fn text(&self) -> String {
        self.decode().0
    }

    /// The plain text, and for each of its bytes and its end the offset in the file.
    fn decode(&self) -> (String, Vec<u32>) {
        let raw = self.span.raw();
        let (mut text, mut offsets) = (String::new(), Vec::new());
        let (mut at, mut verbatim) = (0, false);
        while let Some(mut character) = raw[at..].chars().next() {
            let rest = &raw[at..];
            let mut length = character.len_utf8();
            if self.escaped {
                let marker = if verbatim { "]]>" } else { "<![CDATA[" };
                if rest.starts_with(marker) {
                    verbatim = !verbatim;
                    at += marker.len();
                    continue;
                }
                if !verbatim && rest.starts_with("<!--") {
                    at += rest.find("-->").map_or(rest.len(), |end| end + 3);
                    continue;
                }
                if !verbatim && let Some(entity) = entity(rest) {
                    (character, length) = entity;
                }
            }
            text.push(character);
            offsets.resize(text.len(), self.span.start + at as u32);
            at += length;
        }
        offsets.push(self.span.end);
        (text, offsets)
    }

    /// The tokens, the last of which is `End`. Only in a query is `-->` one token.
    pub(super) fn tokens(&self, query: bool) -> Checked<Vec<Token>> {
        let (text, offsets) = self.decode();
        let span = |from: usize, to: usize| Span {
            start: offsets[from],
            end: offsets[to],
            source: self.span.source.clone(),
        };
        let mut tokens = Vec::new();
        let (mut at, mut starts_line) = (0, true);
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let line = || rest.find('\n').unwrap_or(rest.len());
            if first.is_whitespace() {
                starts_line |= first == '\n';
                at += first.len_utf8();
            } else if first == '\\' && rest[1..line()].trim().is_empty() {
                at += rest.len().min(line() + 1);
            } else if rest.starts_with("//") {
                at += line();
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let unclosed = || span(at, at + 2).error("this comment never ends");
                let length = comment
                    .find("*/")
                    .ok_or_else(|| unclosed().help("close it with `*/`"))?;
                starts_line |= comment[..length].contains('\n');
                at += length + 4;
            } else {
                let (lexeme, length) = lexeme(rest, query, |length| span(at, at + length))?;
                let span = span(at, at + length);
                if tokens.len() == MAX_TOKENS {
                    let problem = format!("this text is over the limit of {MAX_TOKENS} tokens");
                    return Err(span.error(problem).help("make the model smaller"));
                }
                tokens.push(Token {
                    lexeme,
                    span,
                    starts_line,
                });
                (at, starts_line) = (at + length, false);
            }
        }
        let end = text.trim_end().len();
        tokens.push(Token {
            lexeme: Lexeme::End,
            span: span(end, end),
            starts_line: true,
        });
        Ok(tokens)
    }
}

/// The token at the start of `text`, and its length.
fn lexeme(text: &str, query: bool, span: impl Fn(usize) -> Span) -> Checked<(Lexeme, usize)> {
    let length = text
        .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .unwrap_or(text.len());
    let word = &text[..length];
    if word.starts_with(|c: char| c.is_ascii_digit()) {
        if text[length..].starts_with('.') {
            return Err(span(length + 1).unsupported("floating-point numbers", "scale to integers"));
        }
        let number = word.parse().map_err(|_| {
            span(length)
                .error(format!("`{word}` is not a 32-bit integer"))
                .help("write a decimal number of at most 2147483647")
        })?;
        return Ok((Lexeme::Number(number), length));
    }
    if length > MAX_NAME_BYTES {
        let problem = format!("this name is over the limit of {MAX_NAME_BYTES} letters");
        return Err(span(length).error(problem).help("shorten it"));
    }
    if length > 0 {
        return Ok((Lexeme::Word(word.to_owned()), length));
    }
    let symbols = &SYMBOLS[usize::from(!query)..];
    if let Some(symbol) = symbols.iter().find(|symbol| text.starts_with(**symbol)) {
        return Ok((Lexeme::Symbol(symbol), symbol.len()));
    }
    Err(match text.chars().next().unwrap_or_default() {
        '"' => span(1).unsupported("strings and external functions", "use integers"),
        other => span(other.len_utf8())
            .error(format!("unexpected character {other:?}"))
            .help("outside comments, write only ASCII letters, digits and operators"),
    })
}

/// The character that an XML reference at the start of `text` stands for, and its length.
fn entity(text: &str) -> Option<(char, usize)> {
    let (name, _) = text.strip_prefix('&')?.split_once(';')?;
    let character = match name {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, name.len() + 2))
}
