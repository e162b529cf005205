//! Arithmetic on numbers that are known only to lie between two bounds.

use crate::operator::{Binary, Unary};

/// A condition is `[0, 0]`, `[1, 1]`, or `[0, 1]` if it is undecided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const UNDECIDED: Self = Self::new(0.0, 1.0);
    pub const ANYTHING: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn point(number: f64) -> Self {
        Self::new(number, number)
    }

    fn truth(surely: bool, possibly: bool) -> Self {
        Self::new(f64::from(surely), f64::from(possibly))
    }

    /// NaN, the result of an undefined operation on exact operands, counts as exact.
    pub fn exact(self) -> Option<f64> {
        (self.lower == self.upper || self.lower.is_nan()).then_some(self.lower)
    }

    pub fn contains(self, number: f64) -> bool {
        self.lower <= number && number <= self.upper
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// Whether every number in it is within `precision` of every other, relatively.
    pub fn within(self, precision: f64) -> bool {
        let least = self.lower.abs().min(self.upper.abs());
        let width = self.upper - self.lower;
        self.exact().is_some() || width.is_finite() && width <= precision * least
    }

    /// A number from the middle quarter, with no more digits than the width deserves.
    pub fn representative(self) -> f64 {
        let (middle, reach) = (
            self.lower.midpoint(self.upper),
            (self.upper - self.lower) / 8.0,
        );
        let digits = (middle.abs() / reach).log10().ceil();
        if !(0.0..=16.0).contains(&digits) {
            return self.exact().unwrap_or(middle);
        }
        let digits = digits as usize;
        let rounded = (digits.saturating_sub(2)..=digits)
            .filter_map(|digits| format!("{middle:.digits$e}").parse::<f64>().ok());
        let mut near = rounded.filter(|number| (number - middle).abs() <= reach);
        near.next().unwrap_or(middle)
    }

    pub fn unary(self, operator: Unary) -> Self {
        let (first, second) = (operator.apply(self.lower), operator.apply(self.upper));
        Self::point(first).hull(Self::point(second))
    }

    pub fn binary(self, operator: Binary, other: Self) -> Self {
        use Binary::*;
        if let (Some(left), Some(right)) = (self.exact(), other.exact()) {
            return Self::point(operator.apply(left, right));
        }
        let apart = self.upper < other.lower || other.upper < self.lower;
        match operator {
            Equal => Self::truth(false, !apart),
            NotEqual => Self::truth(apart, true),
            Modulo => Self::ANYTHING,
            Divide if other.contains(0.0) && other.exact().is_none() => Self::ANYTHING,
            Log if self.lower <= 0.0 || other.lower <= 0.0 || other.contains(1.0) => Self::ANYTHING,
            Power | IntegerPower
                if self.lower < 0.0 && (self.upper >= 0.0 || other.exact().is_none()) =>
            {
                Self::ANYTHING
            }
            // All that remain are monotonic in each operand.
            _ => self.corners(operator, other),
        }
    }

    fn corners(self, operator: Binary, other: Self) -> Self {
        let mut hull = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        for left in [self.lower, self.upper] {
            for right in [other.lower, other.upper] {
                let corner = operator.apply(left, right);
                if corner.is_nan() {
                    return Self::ANYTHING;
                }
                hull = hull.hull(Self::point(corner));
            }
        }
        // Rounding must not pass an uncertain number off as an exact one: `1 - p` for a tiny `p`.
        let rounds = matches!(operator, Binary::Add | Binary::Subtract | Binary::Power);
        if rounds && hull.lower == hull.upper && hull.lower.is_finite() {
            return Self::new(hull.lower.next_down(), hull.upper.next_up());
        }
        hull
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_result_lies_in_the_interval_of_its_operands(
            mut left in prop::array::uniform3(-8i32..8),
            mut right in prop::array::uniform3(-8i32..8),
        ) {
            use Binary::*;
            left.sort_unstable();
            right.sort_unstable();
            let [left, right] = [left, right].map(|side| side.map(|n| f64::from(n) / 2.0));
            for operator in [Equal, NotEqual, Less, GreaterOrEqual, Add, Subtract, Multiply, Divide, Power, Log, Min] {
                let bounds = Interval::new(left[0], left[2]).binary(operator, Interval::new(right[0], right[2]));
                let result = operator.apply(left[1], right[1]);
                prop_assert!(result.is_nan() || bounds.contains(result), "{operator:?}");
            }
        }
    }

    #[test]
    fn a_representative_has_few_digits() {
        assert_eq!(Interval::new(0.74999991, 0.75000008).representative(), 0.75);
        assert_eq!(
            Interval::point(f64::INFINITY).representative(),
            f64::INFINITY
        );
    }
}
