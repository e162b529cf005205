//! A recursive-descent parser. After an error it skips to the next statement and goes on.

mod model;
mod property;
mod system;
mod term;

use std::ops::Range;

use entrust_text::{Diagnostic, Diagnostics, Source};

use super::lexer::{self, Class, Token};
use super::syntax::{Definition, ModelFile, Role, Term};
use super::{MAX_ERRORS, MAX_NESTING};
use crate::operator::Type;

type Parsed<T> = Result<T, Diagnostic>;

/// Words that cannot be names.
const KEYWORDS: &str = "bool clock const ctmc double dtmc endinit endinvariant endmodule \
    endobservables endplayer endrewards endsystem false filter formula func global init int \
    invariant label max mdp min module nondeterministic probabilistic rewards stochastic system true";

pub fn model(source: &Source) -> Result<ModelFile<'_>, Diagnostics> {
    let mut parser = Parser::new(source, 0..source.text().len(), Context::Model)?;
    let file = parser.model_file();
    parser.problems.into_result(file)
}

pub fn properties(source: &Source) -> Result<Vec<Definition<'_>>, Diagnostics> {
    let mut parser = Parser::new(source, 0..source.text().len(), Context::Property)?;
    let file = parser.properties_file();
    parser.problems.into_result(file)
}

/// One property, which fills `span`.
pub fn property(source: &Source, span: Range<usize>) -> Result<Term<'_>, Diagnostics> {
    let mut parser = Parser::new(source, span, Context::Property)?;
    let term = parser.term()?;
    parser.eat(";");
    match parser.peek().class {
        Class::End => Ok(term),
        _ => Err(parser.expected("the end of the property").into()),
    }
}

/// `text` without its comments, on one line.
pub fn one_line(source: &Source, span: Range<usize>) -> String {
    let mut line = String::new();
    let mut end = span.start;
    for token in lexer::tokens(source, span).unwrap_or_default() {
        if token.start > end && token.class != Class::End {
            line.push(' ');
        }
        line.push_str(token.text);
        end = token.span().end;
    }
    line
}

/// Which operators an expression may have.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Model,
    Property,
    Path,
    /// In `F<=k (s=1)`, `k` is no function.
    TimeBound,
}

struct Parser<'a> {
    source: &'a Source,
    tokens: Vec<Token<'a>>,
    at: usize,
    context: Context,
    nesting: usize,
    problems: Diagnostics,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, span: Range<usize>, context: Context) -> Result<Self, Diagnostics> {
        Ok(Self {
            source,
            tokens: lexer::tokens(source, span)?,
            at: 0,
            context,
            nesting: 0,
            problems: Diagnostics::default(),
        })
    }

    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at += usize::from(token.class != Class::End);
        token
    }

    fn done(&self) -> bool {
        self.peek().class == Class::End
    }

    fn sees(&self, texts: &[&str]) -> bool {
        let mut texts = texts.iter().enumerate();
        texts.all(|(distance, text)| self.ahead(distance).text == *text)
    }

    fn eat_all(&mut self, texts: &[&str]) -> bool {
        let seen = self.sees(texts);
        self.at += if seen { texts.len() } else { 0 };
        seen
    }

    fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) {
            return Ok(());
        }
        let problem = self.expected(&format!("`{text}`"));
        Err(match text {
            ";" if self.starts_line() => {
                let end = self.end();
                problem.at(self.source, end..end).help("add `;` here")
            }
            _ if self.sees(&[","]) && self.ahead(1).class == Class::Integer => {
                problem.help("write decimals with a point, as in 0.5")
            }
            _ => problem.help(format!("add `{text}`, or correct what comes before it")),
        })
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.class {
            Class::End => "the end of the text".to_owned(),
            _ => format!("`{}`", &token.text[..token.text.floor_char_boundary(60)]),
        };
        let message = format!("expected {wanted}, found {found}");
        self.source.error(token.span(), message)
    }

    /// Refuses, by name, the feature that begins at the next token.
    fn unsupported(&self, feature: &str) -> Diagnostic {
        let message = format!("{feature} are not supported");
        self.source.error(self.peek().span(), message)
    }

    /// Where the last token that was taken ends.
    fn end(&self) -> usize {
        self.tokens[self.at.saturating_sub(1)].span().end
    }

    fn starts_line(&self) -> bool {
        let gap = self.source.text().get(self.end()..self.peek().start);
        gap.is_some_and(|gap| gap.contains('\n'))
    }

    fn sees_name(&self) -> bool {
        let token = self.peek();
        token.class == Class::Word && !KEYWORDS.split(' ').any(|word| word == token.text)
    }

    fn name(&mut self) -> Parsed<Token<'a>> {
        match self.peek().class {
            Class::Word if self.sees_name() => Ok(self.advance()),
            Class::Word => Err(self.expected("a name").help("a keyword cannot be a name")),
            _ => Err(self.expected("a name")),
        }
    }

    fn quoted(&mut self) -> Parsed<Token<'a>> {
        match self.peek().class {
            Class::Quoted => Ok(self.advance()),
            _ => Err(self.expected("a name in double quotes")),
        }
    }

    /// One or more items with `separator` between them.
    fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses one level deeper, in `context`.
    fn nested<T>(
        &mut self,
        context: Context,
        inner: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.nesting >= MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            let problem = self.source.error(self.peek().span(), message);
            return Err(problem.help("remove needless brackets, or name parts with `formula`"));
        }
        let outer = std::mem::replace(&mut self.context, context);
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        self.context = outer;
        result
    }

    /// Parses a statement. If it is wrong, notes why and skips past a `;` or to where `resumes`.
    fn statement(
        &mut self,
        resumes: impl Fn(&Self) -> bool,
        parse: impl FnOnce(&mut Self) -> Parsed<()>,
    ) {
        let start = self.at;
        let Err(problem) = parse(self) else { return };
        self.problems.push(problem);
        if self.problems.iter().count() >= MAX_ERRORS {
            self.at = self.tokens.len() - 1;
        }
        while !self.done() && (self.at == start || !resumes(self)) && self.advance().text != ";" {}
    }

    /// A constant, formula or label, if one begins here.
    fn definition(&mut self) -> Parsed<Option<Definition<'a>>> {
        let keyword = self.peek().text;
        let typed = self.ahead(1).class == Class::Word;
        let role = match keyword {
            "formula" => Role::Formula,
            "label" => Role::Label,
            "const" => Role::Constant(Type::Int),
            "rate" | "prob" if typed => Role::Constant(Type::Real),
            _ => return Ok(None),
        };
        self.advance();
        let role = match (keyword, self.peek().text) {
            ("const", word) if self.ahead(1).class == Class::Word => {
                let ty = match word {
                    "int" => Type::Int,
                    "bool" => Type::Bool,
                    "double" | "rate" | "prob" => Type::Real,
                    _ => return Err(self.expected("`int`, `double` or `bool`")),
                };
                self.advance();
                Role::Constant(ty)
            }
            _ => role,
        };
        let name = match role {
            Role::Label => self.quoted()?,
            _ => self.name()?,
        };
        let value = if matches!(role, Role::Constant(_)) && !self.sees(&["="]) {
            None
        } else {
            self.expect("=")?;
            Some(self.term()?)
        };
        self.expect(";")?;
        Ok(Some(Definition { name, role, value }))
    }
}
