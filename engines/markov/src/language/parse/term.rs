//! Expressions, by precedence climbing.

use super::{Context, Parsed, Parser};
use crate::language::lexer::Class;
use crate::language::resolve::FUNCTIONS;
use crate::language::syntax::{Form, Term};
use crate::operator::{Binary, MAX_INTEGER, Type, Unary};

/// The precedence of `=`, which is the loosest that `!` takes in.
const EQUALITY: u8 = 4;

/// An infix operator and its precedence; a higher one binds more tightly.
pub(super) fn infix(text: &str) -> Option<(Binary, u8)> {
    Some(match text {
        "=>" => (Binary::Implies, 0),
        "<=>" => (Binary::Equal, 1),
        "|" => (Binary::Or, 2),
        "&" => (Binary::And, 3),
        "=" => (Binary::Equal, EQUALITY),
        "!=" => (Binary::NotEqual, EQUALITY),
        "<" => (Binary::Less, 5),
        "<=" => (Binary::LessOrEqual, 5),
        ">" => (Binary::Greater, 5),
        ">=" => (Binary::GreaterOrEqual, 5),
        "+" => (Binary::Add, 6),
        "-" => (Binary::Subtract, 6),
        "*" => (Binary::Multiply, 7),
        "/" => (Binary::Divide, 7),
        "^" => (Binary::Power, 8),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    pub(super) fn term(&mut self) -> Parsed<Term<'a>> {
        let left = self.conditional()?;
        match self.peek().text {
            "U" | "W" | "R" if self.context == Context::Path => self.temporal(Some(left)),
            _ => Ok(left),
        }
    }

    /// The term of `form` that runs from `start` to the last token taken.
    pub(super) fn finish(&self, start: usize, form: Form<'a>) -> Term<'a> {
        Term::new(form, start..self.end())
    }

    pub(super) fn conditional(&mut self) -> Parsed<Term<'a>> {
        let start = self.peek().start;
        let mut cases = Vec::new();
        let mut last = self.run(0)?;
        while self.eat("?") {
            let then = self.nested(self.context, Self::conditional)?;
            self.expect(":")?;
            cases.push((last, then));
            last = self.run(0)?;
        }
        if cases.is_empty() {
            return Ok(last);
        }
        Ok(self.finish(start, Form::Cases(cases, Box::new(last))))
    }

    fn next_infix(&self) -> Option<(Binary, u8)> {
        // A coalition may open the next property of a file that has no semicolons.
        infix(self.peek().text).filter(|_| !self.sees(&["<", "<"]))
    }

    /// Operands joined by operators of precedence `loosest` or higher.
    fn run(&mut self, loosest: u8) -> Parsed<Term<'a>> {
        let start = self.peek().start;
        let mut left = self.operand()?;
        while let Some((_, level)) = self.next_infix().filter(|(_, level)| *level >= loosest) {
            let mut rest = Vec::new();
            while let Some((operator, _)) = self.next_infix().filter(|next| next.1 == level) {
                self.advance();
                let right = self.nested(self.context, |parser| parser.run(level + 1))?;
                rest.push((operator, right));
            }
            left = self.finish(start, Form::Run(Box::new(left), rest));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Term<'a>> {
        let start = self.peek().start;
        if self.eat("(") {
            let context = match self.context {
                Context::TimeBound => Context::Property,
                other => other,
            };
            let mut inner = self.nested(context, Self::term)?;
            self.expect(")")?;
            inner.span = start..self.end();
            return Ok(inner);
        }
        let (operator, operand) = if self.eat("!") {
            let operand = self.nested(self.context, |parser| parser.run(EQUALITY));
            (Unary::Not, operand?)
        } else if self.eat("-") {
            (Unary::Negate, self.nested(self.context, Self::operand)?)
        } else if self.sees_property_operator() {
            return self.property_operator();
        } else {
            return self.atom();
        };
        Ok(self.finish(start, Form::Prefix(operator, Box::new(operand))))
    }

    fn atom(&mut self) -> Parsed<Term<'a>> {
        let token = self.peek();
        let form = match token.class {
            Class::Integer | Class::Real => self.number()?,
            Class::Quoted if self.context != Context::Model => Form::Label(token.name()),
            Class::Word if matches!(token.text, "true" | "false") => {
                Form::Literal(Type::Bool, f64::from(token.text == "true"))
            }
            Class::Word if self.sees_call() => return self.call(),
            Class::Word if self.sees_name() => Form::Name(token.text),
            _ => {
                let problem = self.expected("an expression");
                return Err(match token.text {
                    "=" | "&" | "|" => {
                        problem.help(format!("PRISM writes a single `{}`", token.text))
                    }
                    _ if token.class == Class::Quoted => {
                        problem.help("labels are for properties; in a model, use a formula")
                    }
                    _ => problem,
                });
            }
        };
        self.advance();
        Ok(Term::new(form, token.span()))
    }

    fn number(&self) -> Parsed<Form<'a>> {
        let token = self.peek();
        let (ty, limit, cure) = match token.class {
            Class::Integer => (Type::Int, MAX_INTEGER, "integers must stay below 2^53"),
            _ => (Type::Real, f64::MAX, "reals lie between 1e-308 and 1e308"),
        };
        let mut digits = token
            .text
            .bytes()
            .take_while(|byte| !byte.is_ascii_alphabetic());
        let zero = digits.all(|byte| matches!(byte, b'0' | b'.'));
        match token.text.parse::<f64>() {
            Ok(number) if zero || (f64::MIN_POSITIVE..=limit).contains(&number) => {
                Ok(Form::Literal(ty, number))
            }
            _ => {
                let problem = self
                    .source
                    .error(token.span(), "this number is out of range");
                Err(problem.help(cure))
            }
        }
    }

    fn sees_call(&self) -> bool {
        let name = self.peek().text;
        let known = name == "func" || FUNCTIONS.contains(&name);
        self.ahead(1).text == "(" && (known || self.context != Context::TimeBound)
    }

    fn call(&mut self) -> Parsed<Term<'a>> {
        let mut function = self.advance();
        let start = function.start;
        self.expect("(")?;
        if function.text == "func" {
            function = self.advance();
            self.expect(",")?;
        }
        let arguments = self.list(",", |parser| parser.nested(parser.context, Self::term))?;
        self.expect(")")?;
        Ok(self.finish(start, Form::Call(function, arguments)))
    }
}
