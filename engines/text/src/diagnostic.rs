//! What is wrong with a user's input, where, and its cure.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Level, Renderer, Snippet};

use crate::Source;

/// One problem. It displays as a compiler's message does, with the line and the cure.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    message: String,
    help: Option<String>,
    place: Option<Box<(Source, Range<usize>)>>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            help: None,
            place: None,
        }
    }

    /// Points at a range of byte offsets into `source`.
    pub fn at(mut self, source: &Source, span: Range<usize>) -> Self {
        let start = source.text().floor_char_boundary(span.start);
        let end = source.text().ceil_char_boundary(span.end).max(start);
        self.place = Some(Box::new((source.clone(), start..end)));
        self
    }

    /// Says how to cure the problem.
    pub fn help(mut self, cure: impl Into<String>) -> Self {
        self.help = Some(cure.into());
        self
    }

    /// Offers the known name nearest to `unknown`. If none is near, and no other cure has been
    /// given, lists the known names.
    pub fn suggest<S: AsRef<str>>(self, unknown: &str, known: impl IntoIterator<Item = S>) -> Self {
        const LISTED: usize = 12;
        let known: Vec<S> = known.into_iter().collect();
        let names = || known.iter().map(AsRef::as_ref);
        let unknown = unknown.to_lowercase();
        let reach = unknown.len().div_ceil(3);
        let nearest = names()
            .filter(|name| name.len().abs_diff(unknown.len()) <= reach && name.len() < 200)
            .map(|name| (strsim::osa_distance(&unknown, &name.to_lowercase()), name))
            .min_by_key(|(distance, _)| *distance);
        match nearest {
            Some((distance, name)) if distance <= reach => {
                self.help(format!("did you mean `{name}`?"))
            }
            _ if known.is_empty() || self.help.is_some() => self,
            _ => {
                let listed: Vec<&str> = names().take(LISTED).collect();
                let more = if known.len() > LISTED { ", ..." } else { "" };
                self.help(format!("choose one of: {}{more}", listed.join(", ")))
            }
        }
    }

    /// The problem alone, without its place and cure.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut message = Level::Error.title(&self.message);
        let line;
        if let Some((source, span)) = self.place.as_deref() {
            let text = source.text();
            // A problem at the very end is shown on the last line that has something on it.
            let start = span.start.min(text.trim_end().len());
            let from = text[..start].rfind('\n').map_or(0, |at| at + 1);
            let to = text[start..].find('\n').map_or(text.len(), |at| start + at);
            // The renderer widens tabs, but does not move its carets to match.
            line = text[from..to].replace('\t', " ");
            message = message.snippet(
                Snippet::source(&line)
                    .origin(source.name())
                    .line_start(text[..from].matches('\n').count() + 1)
                    .annotation(Level::Error.span(start - from..span.end.min(to) - from)),
            );
        }
        if let Some(help) = &self.help {
            message = message.footer(Level::Help.title(help));
        }
        write!(f, "{}", Renderer::plain().render(message))
    }
}

impl std::error::Error for Diagnostic {}

/// Every problem found in one pass over an input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub fn push(&mut self, problem: Diagnostic) {
        self.0.push(problem);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    /// `value` if nothing was found.
    pub fn into_result<T>(self, value: T) -> Result<T, Self> {
        if self.is_empty() {
            Ok(value)
        } else {
            Err(self)
        }
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(problem: Diagnostic) -> Self {
        Self(vec![problem])
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, problems: I) {
        self.0.extend(problems);
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        let shown: Vec<String> = self.0.iter().take(SHOWN).map(ToString::to_string).collect();
        f.write_str(&shown.join("\n\n"))?;
        match self.0.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            rest => write!(f, "\n\nand {rest} more"),
        }
    }
}

impl std::error::Error for Diagnostics {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_span_can_be_shown() {
        for text in ["", "\n", "é\n\n", "a\n\té = 1\nb"] {
            let source = Source::new("file", text);
            for start in 0..text.len() + 2 {
                for end in 0..text.len() + 2 {
                    assert!(
                        source
                            .error(start..end, "wrong")
                            .to_string()
                            .contains("wrong")
                    );
                }
            }
        }
    }

    #[test]
    fn a_far_name_lists_the_choices() {
        let error = Diagnostic::new("unknown").suggest("colour", ["speed", "depth"]);
        assert!(error.to_string().contains("choose one of: speed, depth"));
    }
}
