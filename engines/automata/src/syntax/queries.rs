//! The grammar of queries and of query files.

use super::lexer::{Lexeme, Token};
use super::tree::{Expression, Temporal};
use super::{Checked, Fragment, Parser};

/// A query, and its text on one line without comments.
pub(crate) type Parsed = (Temporal<Expression>, String);

impl Fragment {
    /// The one query of this text, which may span lines. Comments alone make none.
    pub fn query(&self) -> Checked<Option<Parsed>> {
        let tokens = self.tokens(true)?;
        (tokens.len() > 1).then(|| query(tokens)).transpose()
    }

    /// A query for each line. A backslash at its end continues a line.
    pub fn query_lines(&self) -> Checked<Vec<Checked<Parsed>>> {
        let tokens = self.tokens(true)?;
        let lines = tokens.chunk_by(|_, next| !next.starts_line);
        let parsed = lines
            .filter(|line| line[0].lexeme != Lexeme::End)
            .map(|line| {
                let end = Token {
                    lexeme: Lexeme::End,
                    ..line[line.len() - 1].clone()
                };
                query([line, &[end]].concat())
            });
        Ok(parsed.collect())
    }
}

fn query(tokens: Vec<Token>) -> Checked<Parsed> {
    let mut text = String::new();
    for pair in tokens.windows(2) {
        match &pair[0].lexeme {
            Lexeme::Word(word) => text += word,
            Lexeme::Symbol(symbol) => text += symbol,
            Lexeme::Number(number) => text += &number.to_string(),
            Lexeme::End => {}
        }
        if pair[0].span.end < pair[1].span.start {
            text.push(' ');
        }
    }
    let mut parser = Parser::new(tokens);
    let query = parser.temporal()?;
    if parser.text(0) == "under" {
        return Err(parser.here().unsupported("strategies", FORMS));
    }
    parser.finish()?;
    Ok((query, text.trim_end().to_owned()))
}

const FORMS: &str = "write `A[] p`, `E<> p`, `A<> p`, `E[] p` or `p --> q`";

impl Parser {
    fn temporal(&mut self) -> Checked<Temporal<Expression>> {
        let start = self.here();
        let refuse = |features| Err(start.unsupported(features, FORMS));
        let form = match (self.text(0), self.text(1), self.text(2)) {
            ("A", "[", "]") => Temporal::Invariantly,
            ("E", "<", ">") => Temporal::Possibly,
            ("A", "<", ">") => Temporal::Eventually,
            ("E", "[", "]") => Temporal::PotentiallyAlways,
            ("sup" | "inf" | "bounds", ":" | "{", _) => {
                return refuse("`sup`, `inf` and `bounds` queries");
            }
            ("Pr", "[" | "(", _) | ("simulate", ..) | ("E", "[", "<=") => {
                return refuse("statistical queries");
            }
            ("control", ":", _) | ("strategy" | "minE" | "maxE" | "saveStrategy", ..) => {
                return refuse("strategies");
            }
            _ => {
                let premise = self.expression()?;
                if !self.eat("-->") {
                    return Err(self.since(&start).error("this is not a query").help(FORMS));
                }
                return Ok(Temporal::LeadsTo(premise, self.expression()?));
            }
        };
        self.at += 3;
        self.expression().map(form)
    }
}
