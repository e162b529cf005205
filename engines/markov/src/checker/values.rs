//! The value of an expression in many states at once.

use super::{Halt, Pass, TIE, unsettled};
use crate::bitset::BitSet;
use crate::expression::{Expr, Kind, defined};
use crate::interval::Interval;
use crate::operator::{Binary, Type, Unary};

/// Meaningful only in the states for which it was asked.
pub(super) enum Values {
    Same(Interval),
    Each { lower: Vec<f64>, upper: Vec<f64> },
}

impl Values {
    pub fn from_fn(
        states: &BitSet,
        mut value: impl FnMut(usize) -> Result<Interval, Halt>,
    ) -> Result<Self, Halt> {
        if let (Some(only), 1) = (states.iter().next(), states.count()) {
            return Ok(Self::Same(value(only)?));
        }
        let (mut lower, mut upper) = (vec![0.0; states.len()], vec![0.0; states.len()]);
        for state in states.iter() {
            let bounds = value(state)?;
            (lower[state], upper[state]) = (bounds.lower, bounds.upper);
        }
        Ok(Self::Each { lower, upper })
    }

    pub fn at(&self, state: usize) -> Interval {
        match self {
            Self::Same(bounds) => *bounds,
            Self::Each { lower, upper } => Interval::new(lower[state], upper[state]),
        }
    }

    /// The least and the greatest value in `states`.
    pub fn extremes(&self, states: &BitSet) -> (Interval, Interval) {
        let start = (
            Interval::point(f64::INFINITY),
            Interval::point(f64::NEG_INFINITY),
        );
        states
            .iter()
            .map(|state| self.at(state))
            .fold(start, |(least, greatest), next| {
                (
                    least.binary(Binary::Min, next),
                    greatest.binary(Binary::Max, next),
                )
            })
    }

    fn select(&self, states: &BitSet, keep: impl Fn(Interval) -> bool) -> BitSet {
        BitSet::from_members(
            states.len(),
            states.iter().filter(|&state| keep(self.at(state))),
        )
    }
}

pub(super) fn membership(set: &BitSet, states: &BitSet) -> Result<Values, Halt> {
    Values::from_fn(states, |state| {
        Ok(Interval::point(f64::from(set.contains(state))))
    })
}

impl Pass<'_, '_> {
    /// The value in `states`. As in plain evaluation, an operand is evaluated only where it matters.
    pub(super) fn evaluate(&mut self, expr: &Expr, states: &BitSet) -> Result<Values, Halt> {
        if states.is_empty() {
            return Ok(Values::Same(Interval::point(0.0)));
        }
        if !expr.needs_checker() {
            return self.plain(expr, states);
        }
        match expr.kind() {
            Kind::Initial => membership(&self.space.initial, states),
            Kind::Deadlock => membership(&self.space.deadlocks, states),
            Kind::Query(query) => self.query(query, expr, states),
            Kind::Filter(filter) => self.filter(filter, expr, states),
            Kind::Unary(operator, operand) => self.unary(*operator, operand, expr, states),
            Kind::Binary(operator, left, right) => {
                self.binary(*operator, [left, right], expr, states)
            }
            Kind::Conditional(condition, then, otherwise) => {
                let chosen = self.satisfying(condition, states)?;
                let then = self.evaluate(then, &chosen)?;
                let otherwise = self.evaluate(otherwise, &states.difference(&chosen))?;
                let side = |state| {
                    if chosen.contains(state) {
                        &then
                    } else {
                        &otherwise
                    }
                };
                Values::from_fn(states, |state| Ok(side(state).at(state)))
            }
            Kind::Literal(_) | Kind::Constant(_) | Kind::Variable(_) => self.plain(expr, states),
        }
    }

    fn plain(&self, expr: &Expr, states: &BitSet) -> Result<Values, Halt> {
        if !expr.reads_state() {
            return Ok(Values::Same(Interval::point(self.constant(expr)?)));
        }
        let mut lower = vec![0.0; states.len()];
        self.space
            .evaluate(expr, states, |state, number| lower[state] = number)?;
        let upper = lower.clone();
        Ok(Values::Each { lower, upper })
    }

    pub(super) fn constant(&self, expr: &Expr) -> Result<f64, Halt> {
        Ok(expr.evaluate(&self.space.program.constants, &[])?)
    }

    /// Those of `states` in which a condition holds. It must be decided in all of them.
    pub(super) fn satisfying(&mut self, condition: &Expr, states: &BitSet) -> Result<BitSet, Halt> {
        if !condition.needs_checker() && condition.reads_state() {
            let mut found = BitSet::empty(states.len());
            self.space.evaluate(condition, states, |state, truth| {
                if truth != 0.0 {
                    found.insert(state);
                }
            })?;
            return Ok(found);
        }
        let values = self.evaluate(condition, states)?;
        if !values
            .select(states, |truth| truth.exact().is_none())
            .is_empty()
        {
            return Err(unsettled(condition, Interval::UNDECIDED));
        }
        Ok(values.select(states, |truth| truth.lower != 0.0))
    }

    fn unary(
        &mut self,
        operator: Unary,
        operand: &Expr,
        expr: &Expr,
        states: &BitSet,
    ) -> Result<Values, Halt> {
        let operand = self.evaluate(operand, states)?;
        Values::from_fn(states, |state| {
            let operand = operand.at(state);
            let mut result = operand.unary(operator);
            let rounds = matches!(operator, Unary::Floor | Unary::Ceil | Unary::Round);
            if rounds && result.exact().is_none() {
                let step = Interval::point((operand.upper * 2.0).round() / 2.0);
                if self.ties(operand, step) {
                    result = step.unary(operator);
                }
            }
            checked(result, expr)
        })
    }

    fn binary(
        &mut self,
        operator: Binary,
        [left, right]: [&Expr; 2],
        expr: &Expr,
        states: &BitSet,
    ) -> Result<Values, Halt> {
        let numeric = left.ty() == Type::Real || right.ty() == Type::Real;
        let left = self.evaluate(left, states)?;
        let settled = |bounds: Interval| operator.short_circuit(bounds.exact()?);
        let right = self.evaluate(
            right,
            &left.select(states, |bounds| settled(bounds).is_none()),
        )?;
        Values::from_fn(states, |state| {
            let (left, right) = (left.at(state), right.at(state));
            let result = match settled(left) {
                Some(truth) => Interval::point(truth),
                None if numeric && expr.ty() == Type::Bool => self.compare(left, operator, right),
                None => left.binary(operator, right),
            };
            checked(result, expr)
        })
    }

    /// A comparison, which a tie may settle.
    pub(super) fn compare(
        &mut self,
        left: Interval,
        operator: Binary,
        right: Interval,
    ) -> Interval {
        let result = left.binary(operator, right);
        if result.exact().is_none() && self.ties(left, right) {
            return Interval::point(operator.apply(0.0, 0.0));
        }
        result
    }

    fn ties(&mut self, left: Interval, right: Interval) -> bool {
        let overlap = left.lower <= right.upper && right.lower <= left.upper;
        // A probability whose bounds only reach up to 1 is known, by the graph, to be less.
        let below_one = left.upper == 1.0 && right.upper == 1.0;
        let tie = self.last && overlap && !below_one && left.hull(right).within(TIE);
        self.tied |= tie;
        tie
    }
}

fn checked(result: Interval, expr: &Expr) -> Result<Interval, Halt> {
    match result.exact() {
        Some(number) if defined(number, expr.ty()).is_none() => Err(expr.fault().into()),
        _ => Ok(result),
    }
}
