//! Reading the manifest's values, with errors that point at them.

use std::ops::Range;

use entrust_markov::Place;
use entrust_text::{Diagnostic, Source};
use toml::Spanned;
use toml::de::DeValue;

use crate::Value;

/// A value in the manifest, with the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub key: &'a str,
    key_span: (usize, usize),
    value: &'a Spanned<DeValue<'a>>,
    source: &'a Source,
}

impl<'a> Field<'a> {
    pub fn root(source: &'a Source, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            key: "the scenario",
            key_span: (0, 0),
            value,
            source,
        }
    }

    pub fn span(&self) -> Range<usize> {
        self.value.span()
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.span(), message)
    }

    pub fn locate(&self, problem: Diagnostic) -> Diagnostic {
        problem.at(self.source, self.span())
    }

    pub fn key_place(&self) -> Place {
        Place::new(self.source, self.key_span.0..self.key_span.1)
    }

    fn mismatch(&self, expected: &str, example: &str) -> Diagnostic {
        let (key, found) = (self.key, self.value.get_ref().type_str());
        self.error(format!("`{key}` must be {expected}, not this {found}"))
            .help(format!("for example: {example}"))
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn fields(&self) -> Result<Vec<Self>, Diagnostic> {
        let Some(table) = self.value.get_ref().as_table() else {
            return Err(self.mismatch("a table", &format!("[{}]", self.key)));
        };
        let fields = table.iter().map(|(key, value)| Self {
            key: key.get_ref(),
            key_span: (key.span().start, key.span().end),
            value,
            source: self.source,
        });
        Ok(fields.collect())
    }

    /// A problem for each key of this table that is not one of `known`.
    pub fn strangers(&self, known: &[&str]) -> Vec<Diagnostic> {
        let fields = match self.fields() {
            Ok(fields) => fields,
            Err(problem) => return vec![problem],
        };
        let unknown = fields.iter().filter(|field| !known.contains(&field.key));
        let problems = unknown.take(20).map(|field| {
            let problem = field
                .key_place()
                .error(format!("unknown key `{}`", field.key));
            problem.suggest(field.key, known)
        });
        problems.collect()
    }

    /// Checks that this is a table with no other keys than `known`.
    pub fn only(&self, known: &[&str]) -> Result<(), Diagnostic> {
        self.strangers(known).into_iter().next().map_or(Ok(()), Err)
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        let (key, value) = self.value.get_ref().as_table()?.get_key_value(key)?;
        Some(Self {
            key: key.get_ref(),
            key_span: (key.span().start, key.span().end),
            value,
            source: self.source,
        })
    }

    pub fn require(&self, key: &str, example: &str) -> Result<Self, Diagnostic> {
        self.get(key).ok_or_else(|| {
            self.error(format!("`{key}` is missing from {}", self.key))
                .help(format!("add it, for example: {example}"))
        })
    }

    pub fn items(&self, example: &str) -> Result<Vec<Self>, Diagnostic> {
        match self.value.get_ref().as_array() {
            Some(items) => Ok(items.iter().map(|value| Self { value, ..*self }).collect()),
            None => Err(self.mismatch("a list", example)),
        }
    }

    pub fn text(&self) -> Result<&'a str, Diagnostic> {
        let text = self.value.get_ref().as_str();
        text.ok_or_else(|| self.mismatch("text in quotes", &format!("{} = \"...\"", self.key)))
    }

    /// The text under `key`, or `default` if there is no such key.
    pub fn text_or(&self, key: &str, default: &str) -> Result<String, Diagnostic> {
        let text = self.get(key).map_or(Ok(default), |field| field.text());
        text.map(str::to_owned)
    }

    pub fn value(&self) -> Result<Value, Diagnostic> {
        let value = match self.value.get_ref() {
            DeValue::Boolean(truth) => Some(Value::Bool(*truth)),
            DeValue::String(name) => Some(Value::Name(name.to_string())),
            DeValue::Integer(whole) => i64::from_str_radix(whole.as_str(), whole.radix())
                .ok()
                .map(Value::Int),
            DeValue::Float(real) => (real.as_str().parse().ok())
                .filter(|real: &f64| real.is_finite())
                .map(Value::Real),
            _ => return Err(self.mismatch("a boolean, a number or a name", "true, 2.5, \"fast\"")),
        };
        value.ok_or_else(|| {
            self.error("this number is out of range")
                .help("give a finite number")
        })
    }

    pub fn number(&self) -> Result<f64, Diagnostic> {
        let number = self.value()?.number();
        number.ok_or_else(|| self.mismatch("a number", &format!("{} = 1", self.key)))
    }
}

/// Where to parse `text`, the value of the TOML string at `span`, so that errors show its line.
pub(super) fn embedded(
    manifest: &Source,
    span: Range<usize>,
    text: &str,
) -> (Source, Range<usize>) {
    let written = manifest.text().get(span.clone()).unwrap_or("");
    let quotes = if written.starts_with("'''") || written.starts_with("\"\"\"") {
        3
    } else {
        1
    };
    let end = written.len().saturating_sub(quotes);
    if written.get(..end).is_some_and(|body| body.ends_with(text)) {
        let end = span.start + end;
        return (manifest.clone(), end - text.len()..end);
    }
    // Escapes make the text differ from what is written, so it stands alone on the same line.
    let before = manifest.text().get(..span.start).unwrap_or("");
    let lines = before.matches('\n').count();
    let source = Source::new(manifest.name(), "\n".repeat(lines) + text);
    let end = source.text().len();
    (source, lines.min(end)..end)
}
