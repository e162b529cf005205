//! Statistical model checking of chains that are too large to build.
//!
//! Each batch of paths has its own stream of random numbers and batches are merged in order, so a
//! seed fixes the result on any number of threads.

mod statistics;
mod trial;
mod walker;

use entrust_text::Diagnostic;
use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;

use crate::checker::threshold;
use crate::expression::{Expr, Kind, defined};
use crate::interval::Interval;
use crate::model::Model;
use crate::operator::{Binary, Type, Value};
use crate::property::{Measure, Query};
use crate::settings::{Error, Settings};
use statistics::{Tally, paths_for};
use trial::{Runner, Trial};
use walker::{Cursor, Rules};
pub use walker::{Step, Walker};

const BATCH: u64 = 64;
/// The batches between two reports of progress.
const ROUND: u64 = 256;
/// The paths before the first look at a probability, and at a reward.
const FIRST_LOOK: [u64; 2] = [64, 1024];
const MAX_PATHS: u64 = 1 << 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub seed: u64,
    /// The half-width of each query's interval: absolute for a probability, relative for a reward.
    /// A bound that is still inside so narrow an interval is left undecided.
    pub error: f64,
    /// The probability that all the intervals of one property hold their true values.
    pub confidence: f64,
    /// Draws exactly this many paths for each query, whatever the width of its interval.
    pub paths: Option<u64>,
    /// A longer path is an error.
    pub max_steps: u64,
}

impl Default for Sampling {
    fn default() -> Self {
        Self {
            seed: 0,
            error: 0.01,
            confidence: 0.99,
            paths: None,
            max_steps: 1_000_000,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub value: Value,
    /// The confidence interval of the value or, for a bounded query, of the number compared.
    pub lower: f64,
    pub upper: f64,
    /// The number of paths drawn.
    pub samples: u64,
    pub method: &'static str,
}

/// Estimates a property: a query, or an expression over queries. A query with a bound is decided by
/// a sequential test, and is an [`Error::Imprecise`] if its value is within the error of the bound.
pub fn simulate(
    model: &Model,
    constants: &[f64],
    property: &Expr,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Estimate, Error> {
    if [sampling.error, sampling.confidence]
        .iter()
        .any(|share| !(*share > 0.0 && *share < 1.0))
    {
        let problem =
            Diagnostic::new("the error and confidence of a simulation lie between 0 and 1");
        return Err(problem
            .help("try an error of 0.01 and a confidence of 0.99")
            .into());
    }
    let mut queries = 0.0;
    property.visit(&mut |expr| queries += f64::from(matches!(expr.kind(), Kind::Query(_))));
    let mut estimator = Estimator {
        rules: &Rules::new(model, constants)?,
        sampling,
        settings,
        risk: (1.0 - sampling.confidence) / f64::max(queries, 1.0),
        batches: 0,
        samples: 0,
        rewards: false,
        compared: None,
    };
    let (number, bounds) = estimator.evaluate(property)?;
    if property.ty() == Type::Bool && bounds.exact().is_none() {
        return Err(undecided(property, estimator.compared));
    }
    let compared = estimator
        .compared
        .filter(|_| matches!(property.kind(), Kind::Query(_)));
    let Interval { lower, upper } = compared.unwrap_or(bounds);
    Ok(Estimate {
        value: Value::new(property.ty(), number),
        lower,
        upper,
        samples: estimator.samples,
        method: match (compared.is_some(), estimator.rewards) {
            (false, false) => "simulation with Chernoff-Hoeffding bounds",
            (false, true) => "simulation with asymptotic normal bounds",
            (true, false) => "sequential test with Chernoff-Hoeffding bounds",
            (true, true) => "sequential test with asymptotic normal bounds",
        },
    })
}

fn undecided(expr: &Expr, compared: Option<Interval>) -> Error {
    let seen = compared.map_or(String::new(), |Interval { lower, upper }| {
        format!(", with a value between {lower:.6} and {upper:.6}")
    });
    Error::Imprecise(format!(
        "`{}` is too close to its bound for simulation to decide{seen}: lower the error, or \
         check it exactly",
        expr.place().text()
    ))
}

struct Estimator<'e, 'a> {
    rules: &'e Rules<'a>,
    sampling: &'e Sampling,
    settings: &'e Settings<'e>,
    /// The chance of error that each query may take.
    risk: f64,
    batches: u64,
    samples: u64,
    rewards: bool,
    /// The interval of the number in the last query with a bound.
    compared: Option<Interval>,
}

impl Estimator<'_, '_> {
    /// The estimate and its interval.
    fn evaluate(&mut self, expr: &Expr) -> Result<(f64, Interval), Error> {
        let (number, bounds) = match expr.kind() {
            _ if !expr.needs_checker() => {
                let mut cursor = Cursor::default();
                cursor.restart(self.rules);
                let number = expr.evaluate(&self.rules.program.constants, &cursor.state)?;
                (number, Interval::point(number))
            }
            Kind::Query(query) => self.query(query, expr)?,
            Kind::Unary(operator, operand) => {
                let (number, bounds) = self.evaluate(operand)?;
                (operator.apply(number), bounds.unary(*operator))
            }
            Kind::Binary(operator, left, right) => {
                let left = self.evaluate(left)?;
                if let Some(truth) = left.1.exact().and_then(|left| operator.short_circuit(left)) {
                    return Ok((truth, Interval::point(truth)));
                }
                let right = self.evaluate(right)?;
                (
                    operator.apply(left.0, right.0),
                    left.1.binary(*operator, right.1),
                )
            }
            Kind::Conditional(condition, then, otherwise) => {
                match self.evaluate(condition)?.1.exact() {
                    Some(0.0) => self.evaluate(otherwise)?,
                    Some(_) => self.evaluate(then)?,
                    None => return Err(undecided(condition, self.compared)),
                }
            }
            _ => {
                let problem = "simulation of filters and built-in labels is not supported";
                return Err(expr
                    .place()
                    .error(problem)
                    .help("check this property exactly")
                    .into());
            }
        };
        Ok((
            defined(number, expr.ty()).ok_or_else(|| expr.fault())?,
            bounds,
        ))
    }

    fn query(&mut self, query: &Query, expr: &Expr) -> Result<(f64, Interval), Error> {
        let trial = Trial::new(self.rules, &query.measure, expr)?;
        let is_reward = matches!(query.measure, Measure::Reward(..));
        self.rewards |= is_reward;
        let constants = &self.rules.program.constants;
        let threshold = threshold(query, expr, constants)?;
        let error = self.sampling.error;
        let fixed = self.sampling.paths;
        let mut paths = match (fixed, is_reward, threshold) {
            (Some(paths), ..) => paths.max(2),
            (None, false, None) => paths_for(error, self.risk) as u64,
            _ => FIRST_LOOK[usize::from(is_reward)],
        };
        let mut tally = Tally::default();
        let mut look = 0;
        loop {
            look += 1;
            self.sample(&trial, &mut tally, paths)?;
            // The chances of error of all looks add up to at most the risk.
            let risk = threshold.map_or(self.risk, |_| self.risk / f64::from(look * (look + 1)));
            let (number, bounds, reach) = if is_reward {
                (tally.mean(), tally.expectation(risk), error * tally.mean())
            } else {
                (tally.frequency(), tally.probability(risk), error)
            };
            let narrow = fixed.is_some()
                || bounds.exact().is_some()
                || bounds.upper - bounds.lower <= 2.0 * reach;
            if let Some((relation, bound)) = threshold {
                self.compared = Some(bounds);
                let verdict = verdict(bounds, relation, bound, is_reward && number == 0.0);
                if narrow || verdict.exact().is_some() {
                    return Ok((relation.apply(number, bound), verdict));
                }
            } else if narrow || !is_reward {
                return Ok((number, bounds));
            }
            paths = tally.count + tally.count / 2;
        }
    }

    /// Draws until `tally` has at least `paths`.
    fn sample(&mut self, trial: &Trial, tally: &mut Tally, paths: u64) -> Result<(), Error> {
        if paths > MAX_PATHS {
            let problem = format!("this error and confidence need more than {MAX_PATHS} paths");
            return Err(Diagnostic::new(problem).help("allow a larger error").into());
        }
        while tally.count < paths {
            self.settings
                .tick("drawing paths", tally.count, Some(paths))?;
            let count = (paths - tally.count)
                .div_ceil(BATCH)
                .min(ROUND)
                .min(1 + tally.count);
            let batches = (self.batches..self.batches + count).into_par_iter();
            let tallies: Vec<_> = batches
                .map(|batch| {
                    self.batch(
                        trial,
                        batch,
                        paths - tally.count - (batch - self.batches) * BATCH,
                    )
                })
                .collect();
            self.samples += (count * BATCH).min(paths - tally.count);
            self.batches += count;
            for batch in tallies {
                tally.merge(batch?);
            }
        }
        Ok(())
    }

    fn batch(&self, trial: &Trial, batch: u64, wanted: u64) -> Result<Tally, Error> {
        // An odd multiplier keeps the streams of neighbouring seeds apart.
        let stream = self
            .sampling
            .seed
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(batch);
        let mut runner = Runner {
            rules: self.rules,
            random: Pcg64::seed_from_u64(stream),
            max_steps: self.sampling.max_steps,
            watch: self.settings.watch,
            cursor: Cursor::default(),
            steps: 0,
        };
        let mut tally = Tally::default();
        for _ in 0..BATCH.min(wanted) {
            tally.add(runner.run(trial)?);
        }
        Ok(tally)
    }
}

/// Paths that all earned nothing say nothing of what a rare path earns, so they decide no bound.
fn verdict(bounds: Interval, relation: Binary, bound: f64, nothing_earned: bool) -> Interval {
    let bounds = if nothing_earned {
        Interval::new(0.0, f64::INFINITY)
    } else {
        bounds
    };
    bounds.binary(relation, Interval::point(bound))
}
