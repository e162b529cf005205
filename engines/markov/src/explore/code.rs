//! Expressions with the values of constants put in, for evaluation in millions of states.

use crate::expression::{Expr, Kind, defined};
use crate::interval::Interval;
use crate::operator::{Binary, Type, Unary};

/// NaN stands for an error and spreads to the root; [`Expr::evaluate`] then says what it was.
#[derive(Clone, Debug)]
pub(crate) enum Code {
    Number(f64),
    /// A variable plus a small whole number.
    Shifted(usize, f64),
    Unary(Unary, Type, Box<Code>),
    Binary(Binary, Type, Box<[Code; 2]>),
    Conditional(Box<[Code; 3]>),
}

impl Code {
    pub fn new(expr: &Expr, constants: &[f64]) -> Self {
        let compile = |expr| Self::new(expr, constants);
        let code = match expr.kind() {
            Kind::Literal(number) => return Self::Number(*number),
            Kind::Constant(index) => {
                return Self::Number(constants.get(*index).copied().unwrap_or(f64::NAN));
            }
            Kind::Variable(index) => return Self::Shifted(*index, 0.0),
            Kind::Unary(operator, operand) => {
                Self::Unary(*operator, expr.ty(), Box::new(compile(operand)))
            }
            Kind::Binary(operator, left, right) => {
                Self::binary(*operator, expr.ty(), compile(left), compile(right))
            }
            Kind::Conditional(condition, then, otherwise) => match compile(condition) {
                Self::Number(0.0) => return compile(otherwise),
                Self::Number(1.0) => return compile(then),
                open => Self::Conditional(Box::new([open, compile(then), compile(otherwise)])),
            },
            _ => return Self::Number(f64::NAN),
        };
        if code
            .operands()
            .iter()
            .all(|operand| matches!(operand, Self::Number(_)))
            && !code.operands().is_empty()
        {
            return Self::Number(code.run(&[]));
        }
        code
    }

    fn binary(operator: Binary, ty: Type, left: Self, right: Self) -> Self {
        match (operator, &left, &right) {
            (Binary::Add | Binary::Subtract, Self::Shifted(variable, 0.0), Self::Number(step))
                if ty == Type::Int && step.abs() <= f64::from(i32::MAX) =>
            {
                Self::Shifted(*variable, operator.apply(0.0, *step))
            }
            (Binary::And, Self::Number(0.0), _) | (Binary::Or, Self::Number(1.0), _) => left,
            (Binary::And, Self::Number(1.0), _) | (Binary::Or, Self::Number(0.0), _) => right,
            _ => Self::Binary(operator, ty, Box::new([left, right])),
        }
    }

    fn operands(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Shifted(..) => &[],
            Self::Unary(_, _, operand) => std::slice::from_ref(operand),
            Self::Binary(_, _, operands) => &operands[..],
            Self::Conditional(operands) => &operands[..],
        }
    }

    #[inline]
    pub fn run(&self, state: &[i32]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Shifted(variable, step) => f64::from(state[*variable]) + step,
            _ => self.run_operator(state),
        }
    }

    fn run_operator(&self, state: &[i32]) -> f64 {
        let first = self.operands()[0].run(state);
        let (number, ty) = match self {
            _ if first.is_nan() => return first,
            Self::Unary(operator, ty, _) => (operator.apply(first), ty),
            Self::Binary(operator, ty, operands) => {
                if let Some(settled) = operator.short_circuit(first) {
                    return settled;
                }
                let second = operands[1].run(state);
                if second.is_nan() {
                    return second;
                }
                (operator.apply(first, second), ty)
            }
            _ => return self.operands()[if first != 0.0 { 1 } else { 2 }].run(state),
        };
        defined(number, *ty).unwrap_or(f64::NAN)
    }

    /// Bounds on the value in all states whose variables lie in `ranges`.
    pub fn bounds(&self, ranges: &[(i32, i32)]) -> Interval {
        let bounds = match self {
            Self::Number(number) => Interval::point(*number),
            Self::Shifted(variable, step) => {
                let (low, high) = ranges[*variable];
                Interval::new(f64::from(low) + step, f64::from(high) + step)
            }
            Self::Unary(operator, _, operand) => operand.bounds(ranges).unary(*operator),
            Self::Binary(operator, _, operands) => operands[0]
                .bounds(ranges)
                .binary(*operator, operands[1].bounds(ranges)),
            Self::Conditional(operands) => match operands[0].bounds(ranges).exact() {
                Some(0.0) => operands[2].bounds(ranges),
                Some(_) => operands[1].bounds(ranges),
                None => operands[1].bounds(ranges).hull(operands[2].bounds(ranges)),
            },
        };
        if bounds.lower.is_nan() {
            return Interval::ANYTHING;
        }
        bounds
    }

    /// The parts that `&` joins, in order.
    pub fn conjuncts(self, found: &mut Vec<Self>) {
        match self {
            Self::Binary(Binary::And, _, operands) => {
                for operand in *operands {
                    operand.conjuncts(found);
                }
            }
            other => found.push(other),
        }
    }

    /// The variable that it reads, if it reads exactly one.
    pub fn only_variable(&self) -> Option<usize> {
        let mut only = None;
        self.reads_only(&mut only).then_some(only)?
    }

    fn reads_only(&self, only: &mut Option<usize>) -> bool {
        match self {
            Self::Shifted(variable, _) => only.get_or_insert(*variable) == variable,
            _ => self
                .operands()
                .iter()
                .all(|operand| operand.reads_only(only)),
        }
    }
}
