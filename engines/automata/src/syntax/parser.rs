//! A cursor over tokens, on which the grammar's rules are written.

use entrust_text::Diagnostic;

use super::lexer::{Lexeme, Token};
use super::tree::Name;
use super::{Checked, Fragment, Span};

/// How deep expressions, statements and types may nest. Every pass over them recurses.
pub(super) const MAX_NESTING: usize = 200;

const RESERVED: [&str; 32] = [
    "and",
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "deadlock",
    "do",
    "else",
    "exists",
    "false",
    "for",
    "forall",
    "if",
    "imply",
    "int",
    "meta",
    "not",
    "or",
    "return",
    "scalar",
    "struct",
    "system",
    "true",
    "typedef",
    "urgent",
    "void",
    "while",
    "xor",
    "break",
    "continue",
    "switch",
];

pub(crate) struct Parser {
    pub(super) tokens: Vec<Token>,
    pub(super) at: usize,
    nesting: usize,
}

impl Parser {
    pub(super) fn new(tokens: Vec<Token>) -> Self {
        Self {
            tokens,
            at: 0,
            nesting: 0,
        }
    }

    /// Applies `rule` to the whole fragment. There is no result if it holds only comments.
    pub fn parse<T>(
        fragment: &Fragment,
        rule: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<Option<T>> {
        let mut parser = Self::new(fragment.tokens(false)?);
        if parser.ended() {
            return Ok(None);
        }
        let result = rule(&mut parser)?;
        parser.finish()?;
        Ok(Some(result))
    }

    pub(super) fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    /// The word or symbol `distance` tokens on, or else nothing.
    pub(super) fn text(&self, distance: usize) -> &str {
        match &self.ahead(distance).lexeme {
            Lexeme::Word(word) => word,
            Lexeme::Symbol(symbol) => symbol,
            Lexeme::Number(_) | Lexeme::End => "",
        }
    }

    pub(super) fn is_name(&self, distance: usize) -> bool {
        matches!(&self.ahead(distance).lexeme, Lexeme::Word(word) if !RESERVED.contains(&&**word))
    }

    pub(super) fn ended(&self) -> bool {
        self.ahead(0).lexeme == Lexeme::End
    }

    pub(super) fn finish(&self) -> Checked<()> {
        match self.ended() {
            true => Ok(()),
            false => Err(self.expected("an operator or the end of the text")),
        }
    }

    pub(super) fn here(&self) -> Span {
        self.ahead(0).span.clone()
    }

    /// From `start` to the last token that was taken.
    pub(super) fn since(&self, start: &Span) -> Span {
        start.to(&self.tokens[self.at.clamp(1, self.tokens.len()) - 1].span)
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.text(0) == text;
        self.at += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Checked<()> {
        match self.eat(text) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{text}`"))),
        }
    }

    pub(super) fn expected(&self, wanted: &str) -> Diagnostic {
        let found = match &self.ahead(0).lexeme {
            Lexeme::End => "the end of the text".to_owned(),
            Lexeme::Number(number) => format!("`{number}`"),
            _ => format!("`{}`", self.text(0)),
        };
        self.here()
            .error(format!("expected {wanted}, found {found}"))
            .help(format!("write {wanted} here, or mend what comes before"))
    }

    pub fn name(&mut self) -> Checked<Name> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let name = Name {
            text: self.text(0).to_owned(),
            span: self.here(),
        };
        self.at += 1;
        Ok(name)
    }

    /// One or more of `rule`, with commas between.
    pub fn list<T>(&mut self, mut rule: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.eat(",") {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    /// Any number of `rule`, with commas between, and then `closer`.
    pub(super) fn list_until<T>(
        &mut self,
        closer: &str,
        rule: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        if self.eat(closer) {
            return Ok(Vec::new());
        }
        let items = self.list(rule)?;
        self.expect(closer)?;
        Ok(items)
    }

    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.nesting == MAX_NESTING {
            return Err(too_deep(&self.here()));
        }
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }
}

pub(super) fn too_deep(span: &Span) -> Diagnostic {
    span.error(format!(
        "this is nested over the limit of {MAX_NESTING} levels"
    ))
    .help("split it into functions, or use a quantifier")
}
