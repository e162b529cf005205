//! A named text, decoded from the bytes that people's editors save.

use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Diagnostic;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 64 << 20;

/// A text and the name under which its user knows it. Lines end in `\n`. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    /// Text that is already decoded, such as a command-line argument.
    pub fn new(name: impl AsRef<str>, text: impl AsRef<str>) -> Self {
        let text = text.as_ref().trim_start_matches('\u{feff}');
        Self {
            name: name.as_ref().into(),
            text: text.replace("\r\n", "\n").replace('\r', "\n").into(),
        }
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
    pub fn decode(name: impl AsRef<str>, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let name = name.as_ref();
        let (text, encoding, malformed) = unmarked_encoding(bytes).decode(bytes);
        if encoding == WINDOWS_1252
            && let Some(offset) = foreign_run(bytes)
        {
            let line = bytes[..offset]
                .iter()
                .filter(|byte| **byte == b'\n')
                .count()
                + 1;
            let problem =
                format!("{name}:{line}: this is not UTF-8, and its encoding cannot be told");
            return Err(Diagnostic::new(problem).help("save the file as UTF-8"));
        }
        if malformed || text.contains('\0') {
            let problem = format!("{name} is not text in {}", encoding.name());
            return Err(Diagnostic::new(problem).help("save it as plain text in UTF-8"));
        }
        // DOS editors end a file with Ctrl-Z.
        Ok(Self::new(name, text.trim_end_matches('\u{1a}')))
    }

    /// Reads and decodes a file of at most [`MAX_FILE_BYTES`].
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                Diagnostic::new(format!("cannot read {name}: {error}"))
                    .help("check that the path names a file that you may read")
            })?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let problem = format!("{name} is over the limit of {} MiB", MAX_FILE_BYTES >> 20);
            return Err(Diagnostic::new(problem).help("check that this is the file you meant"));
        }
        Self::decode(name, &bytes)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A problem at a range of byte offsets into [`Source::text`].
    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self, span)
    }

    /// The cure for a line that came through a chat or a word processor, if the one at `offset` did.
    pub fn paste_cure(&self, offset: usize) -> Option<&'static str> {
        let before = self.text().get(..offset)?;
        let line = self.text().split('\n').nth(before.matches('\n').count())?;
        if line.trim_start().starts_with("```") {
            return Some("remove the lines of the Markdown fence");
        }
        line.contains('\u{a0}')
            .then_some("this line has a no-break space: type a plain one")
    }

    /// What serde found wrong with a table of keys, reworded for the person who wrote it.
    pub fn table_error(&self, span: Option<Range<usize>>, message: &str) -> Diagnostic {
        let span = span.unwrap_or_default();
        // serde says: unknown field `a`, expected one of `b`, `c`
        let mut quoted = message.split('`').skip(1).step_by(2);
        match quoted.next() {
            Some(name) if message.starts_with("unknown field") => self
                .error(span, format!("unknown key `{name}`"))
                .suggest(name, quoted),
            Some(name) if message.starts_with("unknown variant") => self
                .error(span, format!("unknown name `{name}`"))
                .suggest(name, quoted),
            Some(name) if message.starts_with("missing field") => self
                .error(span, format!("the key `{name}` is missing"))
                .help(format!("add `{name} = ...` to this table")),
            _ => {
                let cure = self.paste_cure(span.start);
                self.error(
                    span,
                    message.replace("expected usize", "expected a whole number"),
                )
                .help(cure.unwrap_or("the manual gives the form of each key"))
            }
        }
    }
}

/// The encoding to assume when there is no byte-order mark, which would override it.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Where bytes that are not UTF-8 cannot be Western text either: there accents come one or two at
/// a time, and do not pair up as UTF-8 does.
fn foreign_run(bytes: &[u8]) -> Option<usize> {
    let is_word = |run: &[u8]| {
        run.iter().all(|byte| !byte.is_ascii()) && run.iter().any(|byte| *byte != run[0])
    };
    let is_utf8_letter = |pair: &[u8]| matches!(pair, [0xC3, 0x80..=0xBF]);
    bytes
        .windows(4)
        .position(is_word)
        .or_else(|| bytes.windows(2).position(is_utf8_letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "// café\r\ndtmc\r";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            text.as_bytes().to_vec(),
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
            little,
            big,
            b"// caf\xE9\ndtmc\n\x1a".to_vec(),
        ] {
            assert_eq!(
                Source::decode("m", &bytes).unwrap().text(),
                "// café\ndtmc\n"
            );
        }
    }

    #[test]
    fn an_encoding_that_cannot_be_told_is_refused() {
        let (cyrillic, ..) = encoding_rs::WINDOWS_1251.encode("dtmc\n// скорость");
        for bytes in [&cyrillic[..], b"\xE9\n// caf\xC3\xA9"] {
            let error = Source::decode("m", bytes).unwrap_err();
            assert!(error.to_string().contains("m:2: this is not UTF-8"));
        }
    }

    #[test]
    fn binary_data_is_refused() {
        let error = Source::decode("m.zip", b"PK\x03\x04\0\0").unwrap_err();
        assert!(error.to_string().contains("m.zip is not text"));
    }
}
