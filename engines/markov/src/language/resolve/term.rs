//! The types of expressions.

use std::ops::Range;

use super::{Resolver, Space, all};
use crate::expression::{Expr, Kind};
use crate::language::MAX_DEPTH;
use crate::language::lexer::Token;
use crate::language::syntax::{Form, Term};
use crate::operator::{Binary, Type, Unary};

pub const FUNCTIONS: [&str; 8] = ["min", "max", "floor", "ceil", "round", "pow", "mod", "log"];

/// A longer run of one associative operator becomes a balanced tree, to keep it shallow.
const LONGEST_LEFT_FOLD: usize = 32;

/// An expression and where it is used, which for a formula is not where it was written.
type Operand = (Expr, Range<usize>);

impl<'a> Resolver<'a> {
    /// An expression that stands by itself, and so counts in full against the limit.
    pub fn whole(&mut self, term: &'a Term<'a>) -> Option<Expr> {
        let expr = self.term(term)?;
        self.charge(expr.size(), &term.span)?;
        Some(expr)
    }

    pub(super) fn typed(&mut self, term: &'a Term<'a>, ty: Type) -> Option<Expr> {
        let operand = (self.whole(term)?, term.span.clone());
        self.require(&operand, ty)?;
        Some(operand.0)
    }

    pub(super) fn constant(&mut self, term: &'a Term<'a>, ty: Type) -> Option<Expr> {
        let expr = self.typed(term, ty)?;
        if expr.reads_state() || expr.needs_checker() {
            let cure = "use only numbers and constants here";
            return self.refuse(&term.span, "this must not depend on the state", cure);
        }
        Some(expr)
    }

    fn require(&mut self, (expr, span): &Operand, ty: Type) -> Option<()> {
        let (wanted, cure) = match (ty, expr.ty()) {
            (ty, found) if ty.accepts(found) => return Some(()),
            (Type::Bool, _) => ("a condition", "compare it with something, as in `x>0`"),
            (_, Type::Bool) => ("a number", "turn it into one with `condition ? 1 : 0`"),
            _ => (
                "an int",
                "use floor, ceil or round; `/` always gives a double",
            ),
        };
        let message = format!("expected {wanted}, but this has type {}", expr.ty());
        self.refuse(span, &message, cure)
    }

    pub(super) fn node(&mut self, kind: Kind, ty: Type, span: &Range<usize>) -> Option<Expr> {
        let expr = Expr::new(kind, ty, self.place(span));
        if expr.depth() > MAX_DEPTH {
            return self.too_deep(span);
        }
        Some(expr)
    }

    pub(super) fn term(&mut self, term: &'a Term<'a>) -> Option<Expr> {
        let span = &term.span;
        self.charge(1, span)?;
        if self.depth >= MAX_DEPTH {
            return self.too_deep(span);
        }
        self.depth += 1;
        let expr = match &term.form {
            Form::Literal(ty, number) => Some(self.literal(*ty, *number, span)),
            Form::Name(name) => self.name(name, span),
            Form::Label(name) => self.look_up(Space::Label, name, span),
            Form::Prefix(operator, operand) => self.unary(*operator, operand, span),
            Form::Run(first, rest) => self.run(first, rest),
            Form::Cases(cases, last) => self.cases(cases, last),
            Form::Call(function, arguments) => self.call(*function, arguments, span),
            Form::Query(query) => self.query(query, span),
            Form::Filter(operator, operand, states) => {
                self.filter(*operator, operand, states.as_deref(), span)
            }
            Form::Temporal(_) => {
                let cure = "join path formulas with !, &, |, => or <=>, inside P, R, A or E";
                self.refuse(span, "a path formula cannot be used here", cure)
            }
        };
        self.depth -= 1;
        expr
    }

    fn operand(&mut self, term: &'a Term<'a>) -> Option<Operand> {
        Some((self.term(term)?, term.span.clone()))
    }

    fn unary(&mut self, operator: Unary, term: &'a Term<'a>, span: &Range<usize>) -> Option<Expr> {
        let operand = self.operand(term)?;
        let (wanted, ty) = match operator {
            Unary::Not => (Type::Bool, Type::Bool),
            Unary::Negate => (Type::Real, operand.0.ty()),
            _ => (Type::Real, Type::Int),
        };
        self.require(&operand, wanted)?;
        self.node(Kind::Unary(operator, operand.0), ty, span)
    }

    fn binary(&mut self, mut operator: Binary, left: Operand, right: Operand) -> Option<Operand> {
        use Binary::*;
        let numeric = numeric(&left.0, &right.0);
        let (wanted, ty) = match operator {
            And | Or | Implies => (Type::Bool, Type::Bool),
            Equal | NotEqual if left.0.ty() == Type::Bool => (Type::Bool, Type::Bool),
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => {
                (Type::Real, Type::Bool)
            }
            Add | Subtract | Multiply | Min | Max | Power | IntegerPower => (Type::Real, numeric),
            Divide | Log => (Type::Real, Type::Real),
            Modulo => (Type::Int, Type::Int),
        };
        if (operator, ty) == (Power, Type::Int) {
            operator = IntegerPower;
        }
        self.require(&left, wanted)
            .and(self.require(&right, wanted))?;
        let span = left.1.start..right.1.end;
        let expr = self.node(Kind::Binary(operator, left.0, right.0), ty, &span)?;
        Some((expr, span))
    }

    fn run(&mut self, first: &'a Term<'a>, rest: &'a [(Binary, Term<'a>)]) -> Option<Expr> {
        let mut operands = vec![self.operand(first)];
        for (_, term) in rest {
            operands.push(self.operand(term));
        }
        let operands = operands.into_iter().collect::<Option<_>>()?;
        self.join(
            operands,
            rest.iter().map(|(operator, _)| *operator).collect(),
        )
    }

    /// Puts one operator between each two operands.
    fn join(&mut self, mut operands: Vec<Operand>, mut operators: Vec<Binary>) -> Option<Expr> {
        use Binary::*;
        if operators.first() == Some(&Implies) {
            let last = operands.pop()?;
            let mut others = operands.into_iter().rev();
            return Some(
                others
                    .try_fold(last, |right, left| self.binary(Implies, left, right))?
                    .0,
            );
        }
        if operators.len() > LONGEST_LEFT_FOLD {
            for (operator, operand) in operators.iter_mut().zip(&mut operands[1..]) {
                if *operator == Subtract {
                    let zero = (self.literal(Type::Int, 0.0, &operand.1), operand.1.clone());
                    *operand = self.binary(Subtract, zero, operand.clone())?;
                    *operator = Add;
                }
            }
            let operator = operators[0];
            let associative = matches!(operator, And | Or | Add | Multiply | Min | Max);
            if associative && operators.iter().all(|other| *other == operator) {
                return Some(self.balanced(operator, &operands)?.0);
            }
        }
        let mut operands = operands.into_iter();
        let first = operands.next()?;
        let mut pairs = operators.into_iter().zip(operands);
        Some(
            pairs
                .try_fold(first, |left, (operator, right)| {
                    self.binary(operator, left, right)
                })?
                .0,
        )
    }

    fn balanced(&mut self, operator: Binary, operands: &[Operand]) -> Option<Operand> {
        if let [only] = operands {
            return Some(only.clone());
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let (left, right) = (
            self.balanced(operator, left)?,
            self.balanced(operator, right)?,
        );
        self.binary(operator, left, right)
    }

    fn cases(&mut self, cases: &'a [(Term<'a>, Term<'a>)], last: &'a Term<'a>) -> Option<Expr> {
        let cases = cases.iter();
        let cases = all(cases.map(|(test, then)| self.operand(test).zip(self.operand(then))));
        let mut otherwise = self.operand(last)?;
        for (condition, then) in cases?.into_iter().rev() {
            self.require(&condition, Type::Bool)?;
            let ty = match then.0.ty() {
                Type::Bool => Type::Bool,
                _ => numeric(&then.0, &otherwise.0),
            };
            self.require(&otherwise, ty)?;
            let span = condition.1.start..otherwise.1.end;
            let kind = Kind::Conditional(condition.0, then.0, otherwise.0);
            otherwise = (self.node(kind, ty, &span)?, span);
        }
        Some(otherwise.0)
    }

    fn call(
        &mut self,
        name: Token<'a>,
        terms: &'a [Term<'a>],
        span: &Range<usize>,
    ) -> Option<Expr> {
        let function = self.renamed(name.text);
        let operator = match (function, terms) {
            ("floor", [only]) => return self.unary(Unary::Floor, only, span),
            ("ceil", [only]) => return self.unary(Unary::Ceil, only, span),
            ("round", [only]) => return self.unary(Unary::Round, only, span),
            ("min", _) => Binary::Min,
            ("max", _) => Binary::Max,
            ("pow", [_, _]) => Binary::Power,
            ("mod", [_, _]) => Binary::Modulo,
            ("log", [_, _]) => Binary::Log,
            _ if FUNCTIONS.contains(&function) => {
                let message = format!("`{function}` has the wrong number of arguments");
                let cure = "floor, ceil and round take one; pow, mod and log take two";
                return self.refuse(span, &message, cure);
            }
            _ => return self.unknown("function", function, &name.span(), FUNCTIONS),
        };
        let operands = all(terms.iter().map(|term| self.operand(term)))?;
        self.require(operands.first()?, Type::Real)?;
        self.join(operands, vec![operator; terms.len() - 1])
    }
}

fn numeric(left: &Expr, right: &Expr) -> Type {
    match (left.ty(), right.ty()) {
        (Type::Int, Type::Int) => Type::Int,
        _ => Type::Real,
    }
}
