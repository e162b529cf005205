//! Types, values, and the meaning of each operator.
//!
//! All evaluation is in `f64`: false and true are 0 and 1, and integers are exact up to
//! [`MAX_INTEGER`]. Types are settled when an expression is resolved.

use std::fmt;

/// The largest magnitude of an integer: 2^53 - 1.
pub const MAX_INTEGER: f64 = 9_007_199_254_740_991.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Real,
}

impl Type {
    /// Whether a value of type `other` may stand where this type is expected.
    pub fn accepts(self, other: Self) -> bool {
        self == other || (self, other) == (Self::Real, Self::Int)
    }

    /// Whether `number` represents a value of this type.
    pub fn admits(self, number: f64) -> bool {
        match self {
            Self::Bool => number == 0.0 || number == 1.0,
            Self::Int => number.fract() == 0.0 && number.abs() <= MAX_INTEGER,
            Self::Real => !number.is_nan(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Real => "double",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Real(f64),
}

impl Value {
    pub fn new(ty: Type, number: f64) -> Self {
        match ty {
            Type::Bool => Self::Bool(number != 0.0),
            Type::Int => Self::Int(number as i64),
            Type::Real => Self::Real(number),
        }
    }

    /// The form in which the value is computed with.
    pub fn number(self) -> f64 {
        match self {
            Self::Bool(truth) => f64::from(truth),
            Self::Int(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bool(truth) => truth.fmt(f),
            Self::Int(whole) => whole.fmt(f),
            Self::Real(f64::INFINITY) => f.write_str("Infinity"),
            Self::Real(f64::NEG_INFINITY) => f.write_str("-Infinity"),
            Self::Real(real) if real == 0.0 || (1e-5..1e16).contains(&real.abs()) => real.fmt(f),
            Self::Real(real) => write!(f, "{real:e}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Negate,
    Floor,
    Ceil,
    /// To the nearest integer; a tie goes up.
    Round,
    /// Changes only the type: an integer given to a `const double`.
    ToReal,
}

impl Unary {
    #[inline]
    pub fn apply(self, operand: f64) -> f64 {
        match self {
            Self::Not => f64::from(operand == 0.0),
            Self::Negate => 0.0 - operand,
            Self::Floor => operand.floor(),
            Self::Ceil => operand.ceil() + 0.0,
            Self::Round => operand.floor() + f64::from(operand - operand.floor() >= 0.5),
            Self::ToReal => operand,
        }
    }
}

/// `And`, `Or` and `Implies` evaluate their right side only if the left does not settle them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    And,
    Or,
    Implies,
    /// Also `<=>`.
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    /// Always real.
    Divide,
    Power,
    /// A power of two integers, undefined for a negative exponent.
    IntegerPower,
    /// Never negative; undefined unless the divisor is positive.
    Modulo,
    /// The logarithm of the left side to the base on the right.
    Log,
    Min,
    Max,
}

impl Binary {
    /// NaN where the operation is undefined.
    #[inline]
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::And => f64::from(left != 0.0 && right != 0.0),
            Self::Or => f64::from(left != 0.0 || right != 0.0),
            Self::Implies => f64::from(left == 0.0 || right != 0.0),
            Self::Equal => f64::from(left == right),
            Self::NotEqual => f64::from(left != right),
            Self::Less => f64::from(left < right),
            Self::LessOrEqual => f64::from(left <= right),
            Self::Greater => f64::from(left > right),
            Self::GreaterOrEqual => f64::from(left >= right),
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::IntegerPower if right < 0.0 => f64::NAN,
            Self::Power | Self::IntegerPower => left.powf(right),
            Self::Modulo if right <= 0.0 => f64::NAN,
            Self::Modulo => left.rem_euclid(right) + 0.0,
            Self::Log => left.ln() / right.ln(),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        }
    }

    /// The result, if the left side alone settles it.
    #[inline]
    pub fn short_circuit(self, left: f64) -> Option<f64> {
        match (self, left != 0.0) {
            (Self::And, false) => Some(0.0),
            (Self::Or, true) | (Self::Implies, false) => Some(1.0),
            _ => None,
        }
    }
}
