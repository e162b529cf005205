//! Shows that requirements hold everywhere in a confidence region.

mod corners;
mod lifting;

use std::sync::{Arc, OnceLock};

use entrust_markov::Expr;
use entrust_text::Diagnostic;

use crate::assessment::Assessment;
use crate::circuit::{Circuit, Node, Translator};
use crate::interval::Interval;
use crate::plain::Solver;
use crate::questions::{Part, Term};
use crate::space::{Space, Support};
use crate::symbolic::{Budget, Chain, Obstacle, Problem, Shape, Sums};
use crate::{Error, Progress, Region, Verdict};
use corners::Slice;
use lifting::{Course, Game, Lifted};

/// For [`Coverage::how`](crate::Coverage::how).
pub(crate) const HOW: &str = "parameter lifting: each state of the model takes, at every step, \
    the worst corner of the intervals that it reads (or of an interval enclosure of its weights, \
    where they are not affine in each parameter), which bounds the value at every point of the region";

const BUDGET: Budget = Budget {
    states: 20_000,
    nodes: 1_000_000,
};
/// The most results kept for one query in one part.
const MAX_KEPT: u64 = 1 << 16;
/// A bound is moved outward by this share, for the rounding in its computation.
const ROUNDING: f64 = 1e-9;

/// Results by the values of the few knobs that they depend on, each computed when first needed.
struct Kept<T> {
    support: Support,
    /// Empty if there would be too many.
    results: Vec<OnceLock<T>>,
}

impl<T: Clone> Kept<T> {
    fn new(space: &Space, support: Support, limit: u64) -> Self {
        let count = Some(space.count(support)).filter(|&count| count <= limit);
        let results = (0..count.unwrap_or(0)).map(|_| OnceLock::new()).collect();
        Self { support, results }
    }

    fn get(&self, space: &Space, digits: &[usize], compute: impl FnOnce() -> T) -> T {
        match self.results.get(space.offset(self.support, digits)) {
            Some(result) => result.get_or_init(compute).clone(),
            None => compute(),
        }
    }
}

/// One query in one part that reads an uncertain parameter.
struct Uncertain {
    problem: Problem,
    /// For each state: what makes up a corner, followed by its commands' sums; and the corners.
    roots: Vec<Vec<Node>>,
    lifted: Vec<Kept<Option<Arc<Lifted>>>>,
    /// The lower bounds, then the upper.
    bounds: [Kept<f64>; 2],
}

enum Contribution {
    /// A part that reads no uncertain parameter, and the query's position in it.
    Certain(usize, usize),
    Uncertain(Box<Uncertain>),
}

pub(crate) struct Prover {
    solver: Arc<Solver>,
    circuit: Circuit,
    /// The range of each constant. Those of the knobs are unknown.
    inputs: Vec<Interval>,
    /// For each query that a requirement asks, what adds up to it.
    contributions: Vec<Vec<Contribution>>,
}

impl Prover {
    pub fn new(
        solver: &Arc<Solver>,
        space: &Arc<Space>,
        estimates: &[f64],
        region: &Region,
    ) -> Result<Self, Diagnostic> {
        let (scenario, questions) = (&solver.scenario, &solver.questions);
        let mut inputs: Vec<Interval> = estimates.iter().copied().map(Interval::point).collect();
        for (name, &(low, high)) in &region.intervals {
            let slot = scenario.parameter(name)?.slot;
            inputs[slot] = Interval::hull(&[low, high, estimates[slot]]);
        }
        let structure = questions.structure(scenario, estimates);
        let mut translator = Translator::new(Circuit::new(Arc::clone(space)), &structure);
        let mut contributions: Vec<Vec<_>> = questions.queries.iter().map(|_| Vec::new()).collect();
        for (index, part) in questions.parts.iter().enumerate() {
            let uncertain = part
                .reads
                .iter()
                .any(|&slot| inputs[slot].low < inputs[slot].high);
            let mut chain = None;
            for (position, &query) in part.queries.iter().enumerate() {
                if query >= questions.required {
                    continue;
                }
                let expr = &questions.queries[query];
                contributions[query].push(match uncertain {
                    false => Contribution::Certain(index, position),
                    true => Uncertain::new(&mut translator, part, &mut chain, expr)
                        .map(|uncertain| Contribution::Uncertain(Box::new(uncertain)))
                        .map_err(|obstacle| refusal(expr, &obstacle))?,
                });
            }
        }
        Ok(Self {
            solver: Arc::clone(solver),
            circuit: translator.circuit,
            inputs,
            contributions,
        })
    }

    /// Holds a configuration that meets every requirement at the estimates to the whole region.
    ///
    /// `digits` are its own, and `constants` its values at the estimates. If `hasty`, a bound may
    /// be left loose once it is good enough; the verdicts are the same.
    pub fn examine(
        &self,
        assessment: &mut Assessment,
        digits: &[usize],
        constants: &[f64],
        hasty: bool,
        progress: &Progress,
    ) -> Result<(), Error> {
        if assessment.shortfall().is_some() {
            return Ok(());
        }
        let constant = |slot: usize| match self.inputs[slot].is_known() {
            true => self.inputs[slot],
            false => Interval::point(constants[slot]),
        };
        let fixed = |expr: &Expr| Interval::of(expr, &constant);
        let requirements = &self.solver.questions.requirements;
        for (reading, (comparison, term)) in assessment.readings.iter_mut().zip(requirements) {
            let upper = !comparison.relation.is_lower_bound();
            let bound = fixed(&comparison.bound).end(!upper);
            let holds = |worst: f64| comparison.relation.holds(worst, bound);
            let side = |query: usize, upper: bool, enough: &dyn Fn(f64) -> bool| {
                self.bound(query, upper, digits, constants, enough, progress)
            };
            let worst = match term {
                Term::Query(query) if self.is_certain(*query) && bound == reading.bound => {
                    reading.value
                }
                Term::Query(query) => side(*query, upper, &|worst| hasty && holds(worst)),
                _ => {
                    let both = |query| [false, true].map(|upper| side(query, upper, &|_| false));
                    term.range(&fixed, &|query| Interval::hull(&both(query)))
                        .end(upper)
                }
            };
            progress.check()?;
            let nothing_shown = if upper {
                f64::INFINITY
            } else {
                f64::NEG_INFINITY
            };
            reading.worst = Some(if worst.is_nan() { nothing_shown } else { worst });
            if !holds(worst) {
                reading.verdict = Verdict::NotRobust;
                if hasty {
                    break;
                }
            }
        }
        Ok(())
    }

    fn is_certain(&self, query: usize) -> bool {
        let mut contributions = self.contributions[query].iter();
        contributions.all(|contribution| matches!(contribution, Contribution::Certain(..)))
    }

    /// One side of a query's value over the region. NaN if nothing can be shown.
    fn bound(
        &self,
        query: usize,
        upper: bool,
        digits: &[usize],
        constants: &[f64],
        enough: &dyn Fn(f64) -> bool,
        progress: &Progress,
    ) -> f64 {
        let contributions = &self.contributions[query];
        let bound = |contribution: &Contribution| match contribution {
            Contribution::Certain(part, position) => {
                let answers = self.solver.part(*part, constants, 0, progress);
                answers.map_or(f64::NAN, |answers| {
                    answers.estimates[*position].range.end(upper)
                })
            }
            Contribution::Uncertain(uncertain) => {
                let kept = &uncertain.bounds[usize::from(upper)];
                let alone = contributions.len() == 1 && kept.results.is_empty();
                kept.get(&self.circuit.space, digits, || {
                    let enough = |bound| alone && enough(bound);
                    uncertain
                        .bound(self, digits, upper, &enough)
                        .unwrap_or(f64::NAN)
                })
            }
        };
        contributions.iter().map(bound).sum()
    }
}

fn refusal(query: &Expr, obstacle: &Obstacle) -> Diagnostic {
    let problem =
        format!("this cannot be established over a confidence region of this model: {obstacle}");
    let cure =
        "decide on the estimates alone, or ask a DTMC or CTMC a query without nesting or LTL";
    query.place().error(problem).help(cure)
}

impl Uncertain {
    fn new(
        translator: &mut Translator,
        part: &Part,
        chain: &mut Option<Chain>,
        query: &Expr,
    ) -> Result<Self, Obstacle> {
        let chain = match chain {
            Some(chain) => chain,
            None => chain.insert(Chain::explore(translator, part, BUDGET, Sums::Written)?),
        };
        let problem = Problem::new(translator, part, chain, query)?;
        let circuit = &translator.circuit;
        let roots = problem.rows.iter().enumerate().map(|(state, row)| {
            let moves = row.edges.iter().filter(|edge| edge.0 != state);
            moves
                .map(|edge| edge.1)
                .chain([row.hit, row.fail, row.value])
                .chain(chain.states[state].sums.iter().copied())
                .collect()
        });
        let roots: Vec<Vec<Node>> = roots.collect();
        let limit = (16 * MAX_KEPT / roots.len().max(1) as u64).min(MAX_KEPT);
        let supports = roots
            .iter()
            .map(|roots| circuit.joint_support(roots.iter().copied()));
        let setting = circuit.joint_support(setting(&problem));
        let support = supports.clone().fold(setting, |all, own| all | own);
        Ok(Self {
            lifted: supports
                .map(|own| Kept::new(&circuit.space, own, limit))
                .collect(),
            bounds: [(); 2].map(|()| Kept::new(&circuit.space, support, MAX_KEPT)),
            problem,
            roots,
        })
    }

    fn lift(&self, prover: &Prover, digits: &[usize], state: usize) -> Option<Arc<Lifted>> {
        self.lifted[state].get(&prover.circuit.space, digits, || {
            let successors = self.problem.rows[state].edges.iter().map(|edge| edge.0);
            let successors: Vec<usize> = successors.filter(|&next| next != state).collect();
            let slice = Slice::new(&prover.circuit, &self.roots[state], digits);
            let corners = slice.corners(&prover.inputs, successors.len())?;
            Some(Arc::new(Lifted {
                successors,
                corners,
            }))
        })
    }

    fn bound(
        &self,
        prover: &Prover,
        digits: &[usize],
        upper: bool,
        enough: &dyn Fn(f64) -> bool,
    ) -> Option<f64> {
        let problem = &self.problem;
        let ranges = Slice::new(&prover.circuit, &setting(problem), digits).ranges(&prover.inputs);
        let (time, conditions) = ranges.split_last()?;
        let starts = problem.start.iter().zip(conditions);
        let start: Vec<usize> = starts
            .filter(|(_, truth)| truth.high != 0.0)
            .map(|(start, _)| start.0)
            .collect();

        let mut seen = vec![false; problem.rows.len()];
        let mut states = Vec::new();
        let mut pending = std::collections::VecDeque::from(start.clone());
        while let Some(state) = pending.pop_front() {
            if !std::mem::replace(&mut seen[state], true) {
                let lifted = self.lift(prover, digits, state)?;
                pending.extend(lifted.reached());
                states.push((state, lifted));
            }
        }
        let game = Game {
            states: states
                .iter()
                .map(|(number, lifted)| (*number, &**lifted))
                .collect(),
            size: seen.len(),
            start,
            upper: upper != (problem.shape == Shape::Miss),
        };
        // A bound of 0, or of 1 on a probability, comes from the graph and has no rounding.
        let outward = |bound: f64| match (problem.shape, game.upper) {
            (Shape::Hit | Shape::Miss, false) if bound == 1.0 => bound,
            (Shape::Hit | Shape::Miss, true) => (bound * (1.0 + ROUNDING)).min(1.0),
            (_, true) => bound * (1.0 + ROUNDING),
            (_, false) => (bound * (1.0 - ROUNDING)).max(0.0),
        };
        let finish = |bound: f64| match problem.shape {
            Shape::Miss => 1.0 - outward(bound),
            _ => outward(bound),
        };
        let enough = |bound| enough(finish(bound));
        Some(finish(match problem.shape {
            Shape::Hit | Shape::Miss => game.absorbing(false, &enough),
            Shape::Gathered => game.absorbing(true, &enough),
            Shape::LongRun => game.long_run(),
            // What is gathered only grows with time, but what is found at a time need not.
            Shape::Cumulative(_) => until(&game, problem.discrete, true, time.end(upper))?,
            Shape::Instant(_) => until(&game, problem.discrete, false, time.as_point()?)?,
        }))
    }
}

/// The conditions of the initial states, and then the time bound.
fn setting(problem: &Problem) -> Vec<Node> {
    let time = match problem.shape {
        Shape::Cumulative(time) | Shape::Instant(time) => time,
        _ => Node::ZERO,
    };
    problem
        .start
        .iter()
        .map(|start| start.1)
        .chain([time])
        .collect()
}

fn until(game: &Game, discrete: bool, cumulative: bool, time: f64) -> Option<f64> {
    let rate = if discrete { 1.0 } else { game.uniform_rate() };
    let mean = Some(rate * time).filter(|mean| (0.0..=f64::MAX).contains(mean))?;
    Some(match discrete {
        true => game.stepping(cumulative, rate, mean).after(mean),
        false => game
            .stepping(cumulative, rate, Course::reach(mean))
            .after_poisson(mean),
    })
}
