//! What one path contributes to a query.

use entrust_text::Diagnostic;
use rand::Rng;

use super::walker::{Cursor, Rules, Step};
use crate::checker::{duration, window};
use crate::explore::Compiled;
use crate::expression::Expr;
use crate::model::ModelKind;
use crate::property::{Measure, Path, RewardPath};
use crate::settings::{Error, Watch};
use crate::task::Window;

pub(super) enum Trial {
    Not(Box<Trial>),
    Now(Compiled),
    Next(Compiled),
    Until(Compiled, Compiled, Window),
    /// The reward of a structure, up to a goal or a horizon.
    Accumulate(usize, Option<Compiled>, f64),
    Instant(usize, f64),
}

fn refusal(expr: &Expr, what: &str) -> Diagnostic {
    let problem = expr
        .place()
        .error(format!("simulation of {what} is not supported"));
    problem.help("check this property exactly")
}

fn condition(rules: &Rules, expr: &Expr) -> Result<Compiled, Diagnostic> {
    if expr.needs_checker() {
        return Err(refusal(expr, "nested queries, filters and built-in labels"));
    }
    Ok(rules.program.compile(expr))
}

impl Trial {
    pub fn new(rules: &Rules, measure: &Measure, expr: &Expr) -> Result<Self, Diagnostic> {
        let program = &rules.program;
        let duration = |time| duration(time, program.model.kind, &program.constants);
        Ok(match measure {
            Measure::Probability(path) => Self::path(rules, path, expr)?,
            Measure::Reward(structure, path) => match path {
                RewardPath::Reach(goal) => {
                    Self::Accumulate(*structure, Some(condition(rules, goal)?), f64::INFINITY)
                }
                RewardPath::Cumulative(time) => Self::Accumulate(*structure, None, duration(time)?),
                RewardPath::Total => Self::Accumulate(*structure, None, f64::INFINITY),
                RewardPath::Instant(time) => Self::Instant(*structure, duration(time)?),
                RewardPath::LongRun => return Err(refusal(expr, "long-run values")),
                RewardPath::CoSafe(_) => return Err(refusal(expr, "co-safe rewards")),
            },
            Measure::SteadyState(_) => return Err(refusal(expr, "long-run values")),
            Measure::Exists(_) | Measure::ForAll(_) => return Err(refusal(expr, "A and E")),
        })
    }

    fn path(rules: &Rules, path: &Path, expr: &Expr) -> Result<Self, Diagnostic> {
        let program = &rules.program;
        let atom = |path: &Path| match path {
            Path::State(atom) => condition(rules, atom),
            _ => Err(refusal(expr, "LTL formulas")),
        };
        Ok(match path {
            Path::Not(inner) => Self::Not(Box::new(Self::path(rules, inner, expr)?)),
            Path::Next(inner) => Self::Next(atom(inner)?),
            Path::Until(stay, goal, bound) => {
                let window = window(bound, program.model.kind, &program.constants)?;
                Self::Until(atom(stay)?, atom(goal)?, window)
            }
            other => Self::Now(atom(other)?),
        })
    }
}

/// Draws paths one after another.
pub(super) struct Runner<'r, 'a, R> {
    pub rules: &'r Rules<'a>,
    pub random: R,
    pub max_steps: u64,
    pub watch: &'r dyn Watch,
    pub cursor: Cursor,
    pub steps: u64,
}

impl<R: Rng> Runner<'_, '_, R> {
    /// The value of a fresh path.
    pub fn run(&mut self, trial: &Trial) -> Result<f64, Error> {
        self.cursor.restart(self.rules);
        self.steps = 0;
        match trial {
            Trial::Not(inner) => Ok(1.0 - self.run(inner)?),
            Trial::Now(condition) => self.holds(condition).map(f64::from),
            Trial::Next(condition) => {
                let step = self.draw()?;
                self.cursor.take(&step);
                self.holds(condition).map(f64::from)
            }
            Trial::Until(stay, goal, window) => self.until(stay, goal, *window).map(f64::from),
            Trial::Accumulate(structure, goal, horizon) => {
                self.accumulate(*structure, goal.as_ref(), *horizon)
            }
            Trial::Instant(structure, horizon) => loop {
                let step = self.draw()?;
                if step.absorbed || self.cursor.time + step.time > *horizon {
                    return Ok(self.cursor.state_reward(self.rules, *structure)?);
                }
                self.cursor.take(&step);
            },
        }
    }

    fn holds(&self, condition: &Compiled) -> Result<bool, Error> {
        Ok(self.cursor.holds(self.rules, condition)?)
    }

    /// A path that is cut short would bias the estimate, so it is an error.
    fn draw(&mut self) -> Result<Step, Error> {
        self.steps += 1;
        if self.steps > self.max_steps {
            return Err(Error::Imprecise(format!(
                "a path was still undecided after {} steps: give the property a time bound, or \
                 raise --max-steps",
                self.max_steps
            )));
        }
        if self.steps % 4096 == 1 && self.watch.cancelled() {
            return Err(Error::Cancelled);
        }
        Ok(self.cursor.draw(self.rules, &mut self.random)?)
    }

    fn until(&mut self, stay: &Compiled, goal: &Compiled, window: Window) -> Result<bool, Error> {
        let continuous = self.rules.program.model.kind == ModelKind::Ctmc;
        loop {
            let (now, reached) = (self.cursor.time, self.holds(goal)?);
            if now > window.to {
                return Ok(false);
            }
            if reached && now >= window.from {
                return Ok(true);
            }
            if !self.holds(stay)? || now == window.to {
                return Ok(false);
            }
            let step = self.draw()?;
            if step.absorbed || reached && continuous && now + step.time > window.from {
                return Ok(reached);
            }
            self.cursor.take(&step);
        }
    }

    fn accumulate(
        &mut self,
        structure: usize,
        goal: Option<&Compiled>,
        horizon: f64,
    ) -> Result<f64, Error> {
        let (rules, mut sum) = (self.rules, 0.0);
        while self.cursor.time < horizon && !goal.map_or(Ok(false), |goal| self.holds(goal))? {
            let (step, left) = (self.draw()?, horizon - self.cursor.time);
            if step.absorbed {
                let rate = self.cursor.reward_rate(rules, structure)?;
                return Ok(match goal {
                    Some(_) => f64::INFINITY,
                    None if rate == 0.0 => sum,
                    None => sum + rate * left,
                });
            }
            if step.time > left {
                return Ok(sum + self.cursor.state_reward(rules, structure)? * left);
            }
            sum += self.cursor.step_reward(rules, structure, &step)?;
            self.cursor.take(&step);
        }
        Ok(sum)
    }
}
