//! The plain path: for one configuration, build each independent part and solve it soundly.
//!
//! It shares nothing with the compiled circuit but the division into parts. It decides whatever
//! the circuit doubts, reports every error in a model, and checks the winner.

mod solver;

use entrust_markov::Expr;
use entrust_text::Diagnostic;

pub(crate) use solver::{Methods, Solver};

use crate::assessment::{Assessment, Reading};
use crate::interval::Interval;
use crate::questions::Term;
use crate::scenario::Comparison;
use crate::{Error, Progress, Scenario, Verdict};
use solver::Estimate;

/// The relative error of every query's value.
pub(crate) const RELATIVE_ERROR: f64 = 1e-6;

/// The position of the first constraint that is broken.
pub(crate) fn exclusion(
    scenario: &Scenario,
    constants: &[f64],
) -> Result<Option<usize>, Diagnostic> {
    let mut undefined = None;
    for (position, constraint) in scenario.constraints.iter().enumerate() {
        match constraint.expr.evaluate(constants, &[]) {
            Ok(0.0) => return Ok(Some(position)),
            Ok(_) => {}
            // A later constraint may rule out what makes this one undefined.
            Err(problem) => undefined = undefined.or(Some(problem)),
        }
    }
    undefined.map_or(Ok(None), Err)
}

impl Solver {
    /// Computes a configuration's values, and again more finely while a verdict is open.
    pub fn assess(
        &self,
        constants: &[f64],
        progress: &Progress,
        methods: &mut Methods,
    ) -> Result<Assessment, Error> {
        let questions = &self.questions;
        let mut answers = self.answers(constants, 0, progress, methods)?;
        let mut refinement = 0;
        loop {
            let cost = estimate(
                &questions.objective,
                &self.scenario.objective().expr,
                constants,
                &answers,
            )?;
            let mut settled = is_precise(cost);
            let mut readings = Vec::new();
            for (comparison, term) in &questions.requirements {
                let value = estimate(term, &comparison.value, constants, &answers)?;
                let reading = judge(comparison, value, bound(comparison, constants)?);
                settled &= is_precise(value) && reading.verdict != Verdict::TooClose;
                readings.push(reading);
            }
            refinement += 1;
            let finer = match settled {
                true => None,
                false => self.refined_answers(constants, refinement, progress, methods)?,
            };
            match finer {
                Some(finer) => answers = finer,
                None => {
                    let cost = cost.value;
                    return Ok(Assessment { cost, readings });
                }
            }
        }
    }

    /// Where another method's cost and requirement values must lie, if each of its queries' values
    /// is within the stated error. Arithmetic that cancels or jumps makes these wider.
    pub fn tolerances(&self, constants: &[f64]) -> Result<(Interval, Vec<Interval>), Error> {
        let answers = self.answers(constants, 0, &Progress::default(), &mut Methods::new())?;
        let fixed =
            |expr: &Expr| Interval::point(expr.evaluate(constants, &[]).unwrap_or(f64::NAN));
        let range = |term: &Term| term.range(&fixed, &|query| around(answers[query].value));
        let values = self
            .questions
            .requirements
            .iter()
            .map(|(_, term)| range(term));
        Ok((range(&self.questions.objective), values.collect()))
    }
}

/// Where a second value lies, if it and `value` are both within the stated error of the truth.
pub(crate) fn around(value: f64) -> Interval {
    Interval::hull(&[-2.0, 2.0].map(|errors| value * (1.0 + errors * RELATIVE_ERROR)))
}

fn is_precise(Estimate { value, range }: Estimate) -> bool {
    let error = (range.high - value).max(value - range.low);
    range.as_point().is_some() || error <= RELATIVE_ERROR * value.abs()
}

/// The value of `term`, which is `expr` taken apart, and an interval that holds the true one.
fn estimate(
    term: &Term,
    expr: &Expr,
    constants: &[f64],
    answers: &[Estimate],
) -> Result<Estimate, Diagnostic> {
    let fault = std::cell::OnceCell::new();
    let fixed = |expr: &Expr| match expr.evaluate(constants, &[]) {
        Ok(value) => Interval::point(value),
        Err(problem) => {
            fault.get_or_init(|| problem);
            Interval::UNKNOWN
        }
    };
    let value = term.range(&fixed, &|query| Interval::point(answers[query].value));
    let Some(value) = value.as_point() else {
        return Err(fault.into_inner().unwrap_or_else(|| {
            (expr.place().error("this is not a number")).help(
                "look for 0/0, or for an infinite reward that is multiplied by 0 or subtracted",
            )
        }));
    };
    let range = term.range(&fixed, &|query| answers[query].range);
    Ok(Estimate { value, range })
}

fn bound(comparison: &Comparison, constants: &[f64]) -> Result<f64, Diagnostic> {
    let bound = comparison.bound.evaluate(constants, &[])?;
    if comparison.probability && !(0.0..=1.0).contains(&bound) {
        let problem = format!("a probability is compared with {bound}");
        return Err(comparison
            .bound
            .place()
            .error(problem)
            .help("give a bound from 0 to 1"));
    }
    Ok(bound)
}

fn judge(comparison: &Comparison, Estimate { value, range }: Estimate, bound: f64) -> Reading {
    let holds = |value| comparison.relation.holds(value, bound);
    let verdict = match (holds(range.low), holds(range.high)) {
        (true, true) => Verdict::Met,
        (false, false) if range.is_known() => Verdict::Violated,
        _ => Verdict::TooClose,
    };
    Reading {
        value,
        bound,
        worst: None,
        verdict,
    }
}
