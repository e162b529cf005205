//! Interval arithmetic over PRISM's operators.
//!
//! Rounding is monotone, so an interval encloses every result that floating point can give for
//! operands within the operands' intervals. On single points it is ordinary evaluation.

use entrust_markov::{Binary, Expr, Kind, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// Any number, or none.
    pub const UNKNOWN: Self = Self::point(f64::NAN);
    const EITHER: Self = Self::new(0.0, 1.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The least interval around some values.
    pub fn hull(values: &[f64]) -> Self {
        let mut hull = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        for &value in values {
            if value.is_nan() {
                return Self::UNKNOWN;
            }
            hull = Self::new(hull.low.min(value), hull.high.max(value));
        }
        hull
    }

    pub fn is_known(self) -> bool {
        self.low <= self.high
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn as_point(self) -> Option<f64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn end(self, upper: bool) -> f64 {
        if upper { self.high } else { self.low }
    }

    pub fn unary(self, operator: Unary) -> Self {
        match operator {
            Unary::Not if self.as_point().is_none() => Self::EITHER,
            _ => Self::hull(&[operator.apply(self.low), operator.apply(self.high)]),
        }
    }

    pub fn binary(self, operator: Binary, right: Self) -> Self {
        use Binary::*;
        if let (Some(left), Some(right)) = (self.as_point(), right.as_point()) {
            return Self::point(operator.apply(left, right));
        }
        let known = self.is_known() && right.is_known();
        // Whether the extremes lie at the corners, with nothing undefined between them.
        let monotone = match operator {
            And | Or | Implies | Less | LessOrEqual | Greater | GreaterOrEqual if known => true,
            Equal | NotEqual if self.high < right.low || right.high < self.low => true,
            And | Or | Implies | Less | LessOrEqual | Greater | GreaterOrEqual | Equal
            | NotEqual => return Self::EITHER,
            Add | Subtract | Min | Max => true,
            Multiply => {
                (self.is_finite() || !right.contains(0.0))
                    && (right.is_finite() || !self.contains(0.0))
            }
            Divide => !right.contains(0.0),
            Power | IntegerPower => self.low > 0.0 || (self.low == 0.0 && right.low > 0.0),
            Log => self.low > 0.0 && right.low > 1.0,
            Modulo => false,
        };
        if !(known && monotone) {
            return Self::UNKNOWN;
        }
        Self::hull(&[
            operator.apply(self.low, right.low),
            operator.apply(self.low, right.high),
            operator.apply(self.high, right.low),
            operator.apply(self.high, right.high),
        ])
    }

    /// `self ? then : otherwise`, where `branch` gives the side that it is asked for.
    pub fn select(self, mut branch: impl FnMut(bool) -> Self) -> Self {
        match self.as_point() {
            Some(truth) => branch(truth != 0.0),
            None => {
                let (then, otherwise) = (branch(true), branch(false));
                Self::hull(&[then.low, then.high, otherwise.low, otherwise.high])
            }
        }
    }

    /// Encloses an expression over constants.
    pub fn of(expr: &Expr, constant: &dyn Fn(usize) -> Self) -> Self {
        let of = |expr| Self::of(expr, constant);
        match expr.kind() {
            Kind::Literal(number) => Self::point(*number),
            Kind::Constant(slot) => constant(*slot),
            Kind::Unary(operator, operand) => of(operand).unary(*operator),
            Kind::Binary(operator, left, right) => {
                let left = of(left);
                match left
                    .as_point()
                    .and_then(|left| operator.short_circuit(left))
                {
                    Some(settled) => Self::point(settled),
                    None => left.binary(*operator, of(right)),
                }
            }
            Kind::Conditional(condition, then, otherwise) => {
                of(condition).select(|truth| of(if truth { then } else { otherwise }))
            }
            _ => Self::UNKNOWN,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_interval_holds_every_result() {
        use Binary::*;
        let points = &[
            f64::NEG_INFINITY,
            -2.0,
            -0.5,
            0.0,
            0.5,
            1.0,
            3.0,
            f64::INFINITY,
        ];
        let runs = (0..8).flat_map(|low| (low..8).map(move |high| &points[low..=high]));
        let runs: Vec<&[f64]> = runs.collect();
        for operator in [
            Equal,
            NotEqual,
            Less,
            GreaterOrEqual,
            Add,
            Subtract,
            Multiply,
            Divide,
            Power,
            IntegerPower,
            Modulo,
            Log,
            Min,
            Max,
        ] {
            for (left, right) in runs.iter().flat_map(|l| runs.iter().map(move |r| (l, r))) {
                let range = Interval::hull(left).binary(operator, Interval::hull(right));
                for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                    let within = range.contains(operator.apply(*a, *b));
                    assert!(
                        within || !range.is_known(),
                        "{a} {operator:?} {b} {range:?}"
                    );
                }
            }
        }
    }
}
