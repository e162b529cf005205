//! Hands each query to the solver for its model and logic.

use entrust_text::Diagnostic;

use super::values::{Values, membership};
use super::{Halt, Pass};
use crate::bitset::BitSet;
use crate::expression::Expr;
use crate::interval::Interval;
use crate::model::ModelKind;
use crate::operator::{Binary, MAX_INTEGER};
use crate::property::{Measure, Optimum, Path, Query, RewardPath, TimeBound};
use crate::settings::Settings;
use crate::sparse::Rewards;
use crate::task::{Accumulation, Formula, Simple, Solution, Task, Window};
use crate::{chain, nondeterministic, temporal};

/// The value of a time bound, which must suit the model.
pub(crate) fn duration(time: &Expr, kind: ModelKind, constants: &[f64]) -> Result<f64, Diagnostic> {
    let value = time.evaluate(constants, &[])?;
    let cure = if !(0.0..f64::INFINITY).contains(&value) {
        "it must be finite and not negative"
    } else if kind != ModelKind::Ctmc && (value.fract() != 0.0 || value >= MAX_INTEGER) {
        "in discrete time it counts steps, and must be a whole number below 2^53"
    } else {
        return Ok(value);
    };
    Err(time
        .place()
        .error(format!("this time bound is {value}"))
        .help(cure))
}

pub(crate) fn window(
    bound: &TimeBound,
    kind: ModelKind,
    constants: &[f64],
) -> Result<Window, Diagnostic> {
    let step = f64::from(kind != ModelKind::Ctmc);
    let mut window = Window::ALWAYS;
    if let Some(limit) = &bound.lower {
        window.from = duration(&limit.time, kind, constants)? + step * f64::from(limit.strict);
    }
    if let Some(limit) = &bound.upper {
        let time = duration(&limit.time, kind, constants)?;
        window.to = time - step * f64::from(limit.strict);
        if window.from > window.to || limit.strict && time == 0.0 {
            let problem = limit.time.place().error("no time lies within these bounds");
            return Err(problem.help("raise the upper bound"));
        }
    }
    Ok(window)
}

/// The relation and the value of a query's bound, if it has one.
pub(crate) fn threshold(
    query: &Query,
    expr: &Expr,
    constants: &[f64],
) -> Result<Option<(Binary, f64)>, Diagnostic> {
    let Some((relation, bound)) = &query.threshold else {
        return Ok(None);
    };
    let bound = bound.evaluate(constants, &[])?;
    if !matches!(query.measure, Measure::Reward(..)) && !(0.0..=1.0).contains(&bound) {
        let problem = expr
            .place()
            .error(format!("the bound {bound} is not a probability"));
        return Err(problem.help("give one from 0 to 1"));
    }
    Ok(Some((*relation, bound)))
}

/// The formula as one of PCTL or CSL, if it is one.
fn simple(formula: &Formula, negated: bool) -> Option<Simple> {
    let atom = |formula: &Formula| match formula {
        Path::State(states) => Some(states.clone()),
        _ => None,
    };
    match formula {
        Path::Not(inner) => simple(inner, !negated),
        Path::Next(inner) if negated => Some(Simple::Next(atom(inner)?.complement())),
        Path::Next(inner) => Some(Simple::Next(atom(inner)?)),
        Path::Until(stay, goal, window) => Some(Simple::Until {
            stay: atom(stay)?,
            goal: atom(goal)?,
            window: *window,
            negated,
        }),
        Path::State(states) => Some(Simple::Until {
            stay: BitSet::empty(states.len()),
            goal: states.clone(),
            window: Window::ALWAYS,
            negated,
        }),
        Path::And(..) | Path::Or(..) => None,
    }
}

impl Pass<'_, '_> {
    pub(super) fn query(
        &mut self,
        query: &Query,
        expr: &Expr,
        states: &BitSet,
    ) -> Result<Values, Halt> {
        // Only an outermost query's scheduler is wanted, so those inside it are not asked for one.
        let scheduler = std::mem::take(&mut self.settings.scheduler);
        let values = self.solve(query, expr, states, scheduler);
        self.settings.scheduler = scheduler && self.scheduler.is_none();
        values
    }

    fn solve(
        &mut self,
        query: &Query,
        expr: &Expr,
        states: &BitSet,
        scheduler: bool,
    ) -> Result<Values, Halt> {
        let is_reward = matches!(query.measure, Measure::Reward(..));
        let threshold = threshold(query, expr, &self.space.program.constants)?;
        let extreme =
            threshold.is_some_and(|(_, bound)| bound == 0.0 || bound == 1.0 && !is_reward);
        let task = Task {
            settings: Settings {
                scheduler,
                ..self.settings
            },
            relevant: states,
            qualitative: extreme && !is_reward && !scheduler,
        };
        let mut solution = match &query.measure {
            Measure::Exists(path) => return self.quantify(path, false, &task),
            Measure::ForAll(path) => return self.quantify(path, true, &task),
            Measure::Probability(path) => self.probability(query, path, &task)?,
            Measure::SteadyState(target) => self.steady_state(query, target, &task)?,
            Measure::Reward(structure, path) => self.reward(query, *structure, path, &task)?,
        };
        self.scheduler = self.scheduler.take().or(solution.scheduler.take());
        self.note(solution.method);
        let (lower, upper) = (solution.lower, solution.upper);
        let values = Values::Each { lower, upper };
        let coarse = |state| !values.at(state).within(1e-3) && values.at(state).upper > 1e-250;
        self.exhausted |= !task.qualitative && states.iter().any(coarse);
        let Some((relation, bound)) = threshold else {
            return Ok(values);
        };
        Values::from_fn(states, |state| {
            let bounds = values.at(state);
            Ok(match bound {
                // The solvers settle by the graph whether a value is 0, and a probability 1.
                0.0 => Interval::point(relation.apply(bounds.upper, 0.0)),
                _ if extreme => Interval::point(relation.apply(bounds.lower, 1.0)),
                _ => self.compare(bounds, relation, Interval::point(bound)),
            })
        })
    }

    fn note(&mut self, method: &'static str) {
        if !self.methods.contains(&method) {
            self.methods.push(method);
        }
    }

    fn everywhere(&mut self, condition: &Expr) -> Result<BitSet, Halt> {
        self.satisfying(condition, &self.all())
    }

    fn formula(&mut self, path: &Path) -> Result<Formula, Halt> {
        let program = &self.space.program;
        let mut inner = |path| self.formula(path).map(Box::new);
        Ok(match path {
            Path::Not(operand) => Path::Not(inner(operand)?),
            Path::Next(operand) => Path::Next(inner(operand)?),
            Path::And(left, right) => Path::And(inner(left)?, inner(right)?),
            Path::Or(left, right) => Path::Or(inner(left)?, inner(right)?),
            Path::Until(left, right, bound) => {
                let window = window(bound, program.model.kind, &program.constants)?;
                Path::Until(inner(left)?, inner(right)?, window)
            }
            Path::State(condition) => Path::State(self.everywhere(condition)?),
        })
    }

    /// The states whose choice aims at the greatest value.
    fn maximising(&self, query: &Query) -> BitSet {
        let model = &self.space.sparse;
        let Some(optimum) = query.optimum else {
            return BitSet::empty(model.states());
        };
        BitSet::from_fn(model.states(), |state| {
            let owner = model.owners.get(state).map(|&owner| usize::from(owner));
            owner.is_none_or(|owner| query.coalition.contains(&owner)) == (optimum == Optimum::Max)
        })
    }

    fn quantify(&mut self, path: &Path, universal: bool, task: &Task) -> Result<Values, Halt> {
        let formula = self.formula(path)?;
        let model = &self.space.sparse;
        let states = if universal {
            temporal::exists(model, &Path::Not(Box::new(formula)), task)?.complement()
        } else {
            temporal::exists(model, &formula, task)?
        };
        self.note("graph analysis");
        membership(&states, task.relevant)
    }

    fn probability(&mut self, query: &Query, path: &Path, task: &Task) -> Result<Solution, Halt> {
        let formula = self.formula(path)?;
        let (model, maximising) = (&self.space.sparse, self.maximising(query));
        Ok(match simple(&formula, false) {
            Some(path) if model.kind.is_chain() => chain::probability(model, &path, task)?,
            Some(path) => nondeterministic::probability(model, &maximising, &path, task)?,
            None => temporal::probability(model, &maximising, &formula, task)?,
        })
    }

    fn steady_state(
        &mut self,
        query: &Query,
        target: &Expr,
        task: &Task,
    ) -> Result<Solution, Halt> {
        let (target, model) = (self.everywhere(target)?, &self.space.sparse);
        if model.kind.is_chain() {
            return Ok(chain::steady_state(model, &target, task)?);
        }
        let rewards = Rewards {
            state: (0..model.states())
                .map(|state| f64::from(target.contains(state)))
                .collect(),
            choice: vec![0.0; model.matrix.rows()],
        };
        let maximising = self.maximising(query);
        Ok(nondeterministic::reward(
            model,
            &maximising,
            &rewards,
            &Accumulation::LongRun,
            task,
        )?)
    }

    fn reward(
        &mut self,
        query: &Query,
        structure: usize,
        path: &RewardPath,
        task: &Task,
    ) -> Result<Solution, Halt> {
        let (space, maximising) = (self.space, self.maximising(query));
        let model = &space.sparse;
        let duration = |time| duration(time, model.kind, &space.program.constants);
        let rewards = space.rewards(structure, &task.settings)?;
        let accumulation = match path {
            RewardPath::Reach(goal) => Accumulation::Reach(self.everywhere(goal)?),
            RewardPath::Cumulative(horizon) => Accumulation::Cumulative(duration(horizon)?),
            RewardPath::Instant(horizon) => Accumulation::Instant(duration(horizon)?),
            RewardPath::Total => Accumulation::Total,
            RewardPath::LongRun => Accumulation::LongRun,
            RewardPath::CoSafe(path) => {
                let formula = self.formula(path)?;
                return Ok(temporal::reward(
                    model,
                    &maximising,
                    &rewards,
                    &formula,
                    task,
                )?);
            }
        };
        if model.kind.is_chain() {
            return Ok(chain::reward(model, &rewards, &accumulation, task)?);
        }
        Ok(nondeterministic::reward(
            model,
            &maximising,
            &rewards,
            &accumulation,
            task,
        )?)
    }
}
