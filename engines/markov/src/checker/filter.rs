//! Filters, which make one value of the values in many states.

use super::values::Values;
use super::{Halt, Pass, unsettled};
use crate::bitset::BitSet;
use crate::expression::Expr;
use crate::interval::Interval;
use crate::operator::{Binary, Type, Value};
use crate::property::{Filter, FilterOperator};

impl Pass<'_, '_> {
    /// The states that a filter ranges over.
    pub(super) fn filtered(&mut self, filter: &Filter) -> Result<BitSet, Halt> {
        use FilterOperator::*;
        let states = self.satisfying(&filter.states, &self.all())?;
        let (problem, cure) = match (filter.operator, states.count()) {
            (Count | Sum | ForAll | Exists | Print | PrintAll, _) | (_, 1) => return Ok(states),
            (_, 0) => (
                "no reachable state satisfies this filter".to_owned(),
                "weaken its condition",
            ),
            (State, count) => (
                format!("{count} states satisfy this filter, which needs exactly one"),
                "strengthen its condition, or use first, min, max, avg or range",
            ),
            _ => return Ok(states),
        };
        Err(filter.states.place().error(problem).help(cure).into())
    }

    pub(super) fn filter(
        &mut self,
        filter: &Filter,
        expr: &Expr,
        asked: &BitSet,
    ) -> Result<Values, Halt> {
        use FilterOperator::*;
        let mut states = self.filtered(filter)?;
        if filter.operator == First {
            // PRISM numbers states in the order of their variables' values.
            let first = states
                .iter()
                .min_by_key(|&state| self.space.valuation(state));
            states = BitSet::from_members(states.len(), first);
        }
        let needed = match filter.operator {
            Print | PrintAll => states.union(asked),
            _ => states.clone(),
        };
        let values = self.evaluate(&filter.operand, &needed)?;
        let (least, greatest) = values.extremes(&states);
        let sum = || {
            let terms = states.iter().map(|state| values.at(state));
            terms.fold(Interval::point(0.0), |sum, term| {
                sum.binary(Binary::Add, term)
            })
        };
        let result = match filter.operator {
            Min | First | State => least,
            Max => greatest,
            ForAll => least.binary(Binary::Min, Interval::point(1.0)),
            Exists => greatest.binary(Binary::Max, Interval::point(0.0)),
            Count | Sum => sum(),
            Average => sum().binary(Binary::Divide, Interval::point(states.count() as f64)),
            ArgMin => return self.attaining(&values, least, &states, asked),
            ArgMax => return self.attaining(&values, greatest, &states, asked),
            Print | PrintAll => {
                self.print(filter, &values, &states)?;
                return Ok(values);
            }
            Range => {
                let problem = expr.place().error("a range cannot be computed with");
                return Err(problem
                    .help("use filter(min, ...) or filter(max, ...)")
                    .into());
            }
        };
        if result.lower.is_nan() {
            return Err(expr
                .place()
                .error("this sum has both infinities in it")
                .into());
        }
        Ok(Values::Same(result))
    }

    fn attaining(
        &mut self,
        values: &Values,
        best: Interval,
        states: &BitSet,
        asked: &BitSet,
    ) -> Result<Values, Halt> {
        let contends = |state: usize| {
            states.contains(state) && values.at(state).binary(Binary::Equal, best).upper > 0.0
        };
        let alone = states.iter().filter(|&state| contends(state)).count() == 1;
        Values::from_fn(asked, |state| {
            Ok(match contends(state) {
                true if !alone => self.compare(values.at(state), Binary::Equal, best),
                contends => Interval::point(f64::from(contends)),
            })
        })
    }

    fn print(&mut self, filter: &Filter, values: &Values, states: &BitSet) -> Result<(), Halt> {
        let ty = filter.operand.ty();
        let mut rows = Vec::new();
        for state in states.iter() {
            let bounds = values.at(state);
            let precision = if ty == Type::Real {
                self.precision
            } else {
                0.0
            };
            if !bounds.within(precision) {
                return Err(unsettled(&filter.operand, bounds));
            }
            if filter.operator == FilterOperator::PrintAll || bounds.exact() != Some(0.0) {
                rows.push((
                    self.space.valuation(state),
                    Value::new(ty, bounds.representative()),
                ));
            }
        }
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        let model = self.space.program.model;
        self.printed.extend(
            rows.into_iter()
                .map(|(state, value)| (model.describe(&state), value)),
        );
        Ok(())
    }
}
