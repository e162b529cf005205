//! The grammar of expressions, with the precedences of UPPAAL 4.1 and later.

use super::lexer::Lexeme;
use super::parser::{MAX_NESTING, too_deep};
use super::tree::{
    Base, Binding, Connective, Expression, Form, Operator, Quantifier, Synchronisation,
};
use super::{Checked, Parser, Span};

#[derive(Clone, Copy)]
enum Infix {
    Assign(Option<Operator>),
    Conditional,
    Logic(Connective),
    Binary(Operator),
}

const PREFIX_PRECEDENCE: u8 = 14;

fn infix(text: &str) -> Option<(u8, Infix)> {
    use Infix::*;
    use Operator::*;
    Some(match text {
        "=" | ":=" => (1, Assign(None)),
        "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=" => {
            let (_, Binary(operator)) = infix(text.trim_end_matches('='))? else {
                return None;
            };
            (1, Assign(Some(operator)))
        }
        "?" => (2, Conditional),
        "||" | "or" => (3, Logic(Connective::Or)),
        "imply" => (3, Logic(Connective::Imply)),
        "xor" => (3, Logic(Connective::Xor)),
        "&&" | "and" => (4, Logic(Connective::And)),
        "|" => (5, Binary(BitOr)),
        "^" => (6, Binary(BitXor)),
        "&" => (7, Binary(BitAnd)),
        "==" => (8, Binary(Equal)),
        "!=" => (8, Binary(Unequal)),
        "<" => (9, Binary(Less)),
        "<=" => (9, Binary(AtMost)),
        ">=" => (9, Binary(AtLeast)),
        ">" => (9, Binary(Greater)),
        "<?" => (10, Binary(Minimum)),
        ">?" => (10, Binary(Maximum)),
        "<<" => (11, Binary(ShiftLeft)),
        ">>" => (11, Binary(ShiftRight)),
        "+" => (12, Binary(Add)),
        "-" => (12, Binary(Subtract)),
        "*" => (13, Binary(Multiply)),
        "/" => (13, Binary(Divide)),
        "%" => (13, Binary(Remainder)),
        _ => return None,
    })
}

impl Parser {
    pub fn expression(&mut self) -> Checked<Expression> {
        self.operand(0)
    }

    pub fn binding(&mut self) -> Checked<Binding> {
        let name = self.name()?;
        self.expect(":")?;
        let domain = self.type_syntax()?;
        if matches!(domain.base, Base::Record(_)) {
            let problem = domain.span.error("a record has no range of values");
            return Err(problem.help("use a bounded integer, such as int[0,3]"));
        }
        Ok(Binding { name, domain })
    }

    pub fn synchronisation(&mut self) -> Checked<Synchronisation> {
        let channel = self.postfix()?;
        let sends = self.eat("!");
        if !sends && !self.eat("?") {
            return Err(self.expected("`!` or `?`"));
        }
        Ok(Synchronisation { channel, sends })
    }

    /// An expression whose operators bind at least as tightly as `weakest`.
    fn operand(&mut self, weakest: u8) -> Checked<Expression> {
        self.nested(|parser| {
            let start = parser.here();
            let mut left = parser.prefix()?;
            while let Some((precedence, infix)) = infix(parser.text(0))
                && precedence >= weakest
            {
                parser.at += 1;
                let form = parser.right_side(left, precedence, infix)?;
                left = parser.node(&start, form)?;
            }
            Ok(left)
        })
    }

    fn right_side(&mut self, left: Expression, precedence: u8, infix: Infix) -> Checked<Form> {
        Ok(match infix {
            Infix::Assign(operator) => Form::Assign {
                target: left,
                operator,
                value: self.operand(precedence)?,
                postfix: false,
            },
            Infix::Conditional => {
                let then = self.expression()?;
                self.expect(":")?;
                Form::Conditional(left, then, self.operand(precedence)?)
            }
            Infix::Logic(connective) => {
                Form::Logic(connective, left, self.operand(precedence + 1)?)
            }
            Infix::Binary(operator) => Form::Binary(operator, left, self.operand(precedence + 1)?),
        })
    }

    fn prefix(&mut self) -> Checked<Expression> {
        let start = self.here();
        let quantifier = match self.text(0) {
            "forall" => Some(Quantifier::Forall),
            "exists" => Some(Quantifier::Exists),
            "sum" if self.text(1) == "(" && self.text(3) == ":" => Some(Quantifier::Sum),
            _ => None,
        };
        let form = if let Some(quantifier) = quantifier {
            self.at += 1;
            self.expect("(")?;
            let binding = self.binding()?;
            self.expect(")")?;
            Form::Quantified(quantifier, binding, self.expression()?)
        } else if self.text(0) == "-" && self.ahead(1).lexeme == Lexeme::Number(1 << 31) {
            self.at += 2;
            Form::Number(i32::MIN)
        } else if let Lexeme::Symbol(sign @ ("+" | "-" | "++" | "--")) = self.ahead(0).lexeme {
            self.at += 1;
            let operand = self.operand(PREFIX_PRECEDENCE)?;
            self.signed(sign, operand, false)?
        } else if self.eat("!") || self.eat("not") {
            Form::Not(self.operand(PREFIX_PRECEDENCE)?)
        } else {
            return self.postfix();
        };
        self.node(&start, form)
    }

    /// `-a` as `0 - a`, and `--a` as `a -= 1`.
    fn signed(&self, sign: &str, operand: Expression, postfix: bool) -> Checked<Form> {
        let operator = match sign.starts_with('+') {
            true => Operator::Add,
            false => Operator::Subtract,
        };
        Ok(match sign.len() {
            1 => Form::Binary(
                operator,
                self.node(&operand.span, Form::Number(0))?,
                operand,
            ),
            _ => Form::Assign {
                value: self.node(&operand.span, Form::Number(1))?,
                target: operand,
                operator: Some(operator),
                postfix,
            },
        })
    }

    fn postfix(&mut self) -> Checked<Expression> {
        let start = self.here();
        let mut left = self.primary()?;
        loop {
            let form = match self.ahead(0).lexeme {
                Lexeme::Symbol("[") => {
                    self.at += 1;
                    let index = self.expression()?;
                    self.expect("]")?;
                    Form::Index(left, index)
                }
                Lexeme::Symbol(".") => {
                    self.at += 1;
                    let name = self.name()?;
                    match self.eat("(") {
                        true => {
                            Form::MemberCall(left, name, self.list_until(")", Self::expression)?)
                        }
                        false => Form::Member(left, name),
                    }
                }
                Lexeme::Symbol(sign @ ("++" | "--")) => {
                    self.at += 1;
                    self.signed(sign, left, true)?
                }
                Lexeme::Symbol("'") => {
                    let cure = "let every clock run at rate 1";
                    return Err(self.here().unsupported("stopwatches and clock rates", cure));
                }
                Lexeme::Symbol("**") => {
                    return Err(self.here().unsupported("powers", "multiply, or shift"));
                }
                _ => return Ok(left),
            };
            left = self.node(&start, form)?;
        }
    }

    fn primary(&mut self) -> Checked<Expression> {
        let start = self.here();
        let form = if let Lexeme::Number(number) = self.ahead(0).lexeme {
            let number = number
                .try_into()
                .map_err(|_| self.expected("a 32-bit integer"))?;
            self.at += 1;
            Form::Number(number)
        } else if self.eat("(") {
            let mut inner = self.expression()?;
            self.expect(")")?;
            inner.span = self.since(&start);
            return Ok(inner);
        } else if self.eat("true") {
            Form::Number(1)
        } else if self.eat("false") {
            Form::Number(0)
        } else if self.eat("deadlock") {
            Form::Deadlock
        } else if self.is_name(0) {
            let name = self.name()?;
            match self.eat("(") {
                true => Form::Call(name, self.list_until(")", Self::expression)?),
                false => Form::Name(name.text),
            }
        } else {
            return Err(self.expected("an expression"));
        };
        self.node(&start, form)
    }

    /// A long chain such as `a + b + ...` deepens the tree without deepening the parser.
    fn node(&self, start: &Span, form: Form) -> Checked<Expression> {
        let below = match &form {
            Form::Number(_) | Form::Name(_) | Form::Deadlock => 0,
            Form::Member(a, _) | Form::Not(a) => a.depth,
            Form::Quantified(_, binding, body) => match &binding.domain.base {
                Base::Int(Some((low, high))) => body.depth.max(low.depth).max(high.depth),
                Base::Scalar(size) => body.depth.max(size.depth),
                _ => body.depth,
            },
            Form::Index(a, b) | Form::Binary(_, a, b) | Form::Logic(_, a, b) => {
                a.depth.max(b.depth)
            }
            Form::Assign { target, value, .. } => target.depth.max(value.depth),
            Form::Conditional(a, b, c) => a.depth.max(b.depth).max(c.depth),
            Form::MemberCall(process, _, arguments) => arguments
                .iter()
                .map(|a| a.depth)
                .fold(process.depth, usize::max),
            Form::Call(_, arguments) => arguments.iter().map(|a| a.depth).max().unwrap_or(0),
        };
        if below == MAX_NESTING {
            return Err(too_deep(&self.here()));
        }
        Ok(Expression {
            form: Box::new(form),
            span: self.since(start),
            depth: below + 1,
        })
    }
}
