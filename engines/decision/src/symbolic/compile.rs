//! Compiles a scenario's questions into one circuit.
//!
//! The circuit reports no errors. Where a check fails or a verdict is close, it marks the
//! configuration as doubtful, and the plain path decides.

use std::sync::Arc;

use entrust_markov::Binary;

use super::exponential::{self, Exponential};
use super::{Budget, Chain, Obstacle, Problem, Shape, Sums, eliminate};
use crate::Scenario;
use crate::circuit::{Checked, Circuit, MAX_TABLE, Node, Op, Translator};
use crate::questions::{Part, Questions, Term};
use crate::scenario::{Analysis, Comparison};
use crate::space::Space;

const BUDGET: Budget = Budget {
    states: 500,
    nodes: 200_000,
};
/// A part that does not compile is tabulated by the plain path, if each entry serves this many
/// configurations.
const MIN_REUSE: u64 = 8;
/// Shares of a bound within which a verdict is doubtful: well above the error of the compiled
/// methods, and above that of the plain path where its results are tabulated.
const CLOSE: f64 = 1e-9;
const CLOSE_WITH_PLAIN: f64 = 2e-6;

/// The circuit's outputs.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    /// Infinity for an admitted configuration, 0 for a doubtful one, and otherwise the position of
    /// the first broken constraint less the number of constraints.
    Gate,
    /// The objective, negated if it is maximised.
    Key,
    /// A requirement's margin as a share of its bound. It is doubtful within [`Compiled::close`].
    Share(usize),
    Value(usize),
    Bound(usize),
}

impl Output {
    pub fn position(self) -> usize {
        match self {
            Self::Gate => 0,
            Self::Key => 1,
            Self::Share(requirement) => 2 + 3 * requirement,
            Self::Value(requirement) => 3 + 3 * requirement,
            Self::Bound(requirement) => 4 + 3 * requirement,
        }
    }
}

pub(crate) enum Routine {
    Exponential(Exponential),
    /// A part's answer at this position, by the plain path. The arguments are what the part reads.
    Plain {
        part: usize,
        position: usize,
    },
}

/// How a part's queries are answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Technique {
    Elimination,
    Unrolling,
    Exponential,
    Tabulation,
}

pub(crate) struct Compiled {
    pub circuit: Circuit,
    /// By [`Output::position`].
    pub outputs: Vec<Node>,
    pub cone: Vec<Node>,
    pub routines: Vec<Routine>,
    pub close: f64,
    /// The techniques in use, or none if every admitted configuration takes the plain path.
    pub techniques: Option<Vec<Technique>>,
    pub obstacles: Vec<Obstacle>,
    /// The states of the largest part that was compiled.
    pub states: usize,
}

struct Compiler<'a> {
    questions: &'a Questions,
    translator: Translator,
    routines: Vec<Routine>,
    techniques: Vec<Technique>,
    obstacles: Vec<Obstacle>,
    states: usize,
    checks: Vec<Node>,
    /// For each query, what each part contributes.
    answers: Vec<Vec<eliminate::Solution>>,
}

impl Compiled {
    pub fn new(
        scenario: &Scenario,
        space: &Arc<Space>,
        questions: &Questions,
        structure: &[f64],
    ) -> Self {
        let mut compiler = Compiler {
            questions,
            translator: Translator::new(Circuit::new(Arc::clone(space)), structure),
            routines: Vec::new(),
            techniques: Vec::new(),
            obstacles: Vec::new(),
            states: 0,
            checks: Vec::new(),
            answers: questions.queries.iter().map(|_| Vec::new()).collect(),
        };
        let complete = scenario.analysis == Analysis::Automatic
            && (0..questions.parts.len()).all(|part| compiler.part(part));
        let tabulated = compiler.techniques.contains(&Technique::Tabulation);
        let close = if tabulated { CLOSE_WITH_PLAIN } else { CLOSE };
        let mut outputs = vec![Node::ZERO; 2 + 3 * questions.requirements.len()];
        if complete {
            outputs[Output::Key.position()] = compiler.key(scenario.objective().maximise);
            for (index, (comparison, term)) in questions.requirements.iter().enumerate() {
                let first = Output::Share(index).position();
                outputs[first..first + 3].copy_from_slice(&compiler.judge(comparison, term, close));
            }
        } else {
            compiler.checks = vec![Node::ZERO];
        }
        outputs[Output::Gate.position()] = compiler.gate(scenario);
        compiler.techniques.sort_unstable();
        compiler.techniques.dedup();
        Self {
            cone: compiler.translator.circuit.cone(&outputs),
            circuit: compiler.translator.circuit,
            outputs,
            routines: compiler.routines,
            close,
            techniques: complete.then_some(compiler.techniques),
            obstacles: compiler.obstacles,
            states: compiler.states,
        }
    }
}

impl Compiler<'_> {
    /// Whether the part's answers are now in the circuit.
    fn part(&mut self, index: usize) -> bool {
        let part = &self.questions.parts[index];
        let solved = self.symbolically(part).or_else(|obstacle| {
            if !self.obstacles.contains(&obstacle) {
                self.obstacles.push(obstacle);
            }
            self.tabulate(index).ok_or(())
        });
        let Ok(solutions) = solved else { return false };
        for (&query, (solution, technique)) in part.queries.iter().zip(solutions) {
            self.answers[query].push(solution);
            self.techniques.push(technique);
        }
        true
    }

    fn symbolically(
        &mut self,
        part: &Part,
    ) -> Result<Vec<(eliminate::Solution, Technique)>, Obstacle> {
        let mut chain = Chain::explore(&mut self.translator, part, BUDGET, Sums::Scaled)?;
        let mut solutions = Vec::new();
        for &query in &part.queries {
            let query = &self.questions.queries[query];
            let problem = Problem::new(&mut self.translator, part, &mut chain, query)?;
            let circuit = &mut self.translator.circuit;
            solutions.push(match problem.shape {
                Shape::Cumulative(steps) | Shape::Instant(steps) if problem.discrete => (
                    unqualified(unroll(circuit, &problem, steps)?),
                    Technique::Unrolling,
                ),
                Shape::Cumulative(time) | Shape::Instant(time) => {
                    let value = self.exponentiate(&problem, time)?;
                    chain.checks.push(self.translator.circuit.is_defined(value));
                    (unqualified(value), Technique::Exponential)
                }
                _ => (
                    eliminate::solve(circuit, &problem, &mut chain.checks, BUDGET.nodes)?,
                    Technique::Elimination,
                ),
            });
        }
        self.states = self.states.max(chain.states.len());
        self.checks.extend(chain.checks);
        Ok(solutions)
    }

    fn exponentiate(&mut self, problem: &Problem, time: Node) -> Result<Node, Obstacle> {
        if problem.rows.len() > exponential::MAX_STATES || problem.rows.is_empty() {
            return Err(Obstacle::States(exponential::MAX_STATES));
        }
        let circuit = &mut self.translator.circuit;
        let start = problem
            .start
            .iter()
            .fold(Node::ZERO, |other, &(state, condition)| {
                let state = circuit.constant(state as f64);
                circuit.select(condition, state, other)
            });
        let mut arguments = vec![time, start];
        arguments.extend(problem.rows.iter().map(|row| row.value));
        let mut edges = Vec::new();
        for (from, row) in problem.rows.iter().enumerate() {
            for &(to, rate) in row.edges.iter().filter(|edge| edge.0 != from) {
                edges.push((from, to));
                arguments.push(rate);
            }
        }
        let exponential = Exponential {
            states: problem.rows.len(),
            edges,
            cumulative: matches!(problem.shape, Shape::Cumulative(_)),
        };
        Ok(self.call(Routine::Exponential(exponential), arguments))
    }

    fn call(&mut self, routine: Routine, arguments: Vec<Node>) -> Node {
        self.routines.push(routine);
        (self.translator.circuit).push(Op::Call(self.routines.len() - 1, arguments.into()))
    }

    fn tabulate(&mut self, index: usize) -> Option<Vec<(eliminate::Solution, Technique)>> {
        let part = &self.questions.parts[index];
        let arguments: Vec<Node> = part
            .reads
            .iter()
            .map(|&slot| self.translator.constants[slot])
            .collect();
        let circuit = &self.translator.circuit;
        let entries = circuit
            .space
            .count(circuit.joint_support(arguments.iter().copied()));
        // Arithmetic could magnify the plain path's error past the width of doubt.
        let mut terms = self.questions.requirements.iter().map(|(_, term)| term);
        let direct = terms.all(|term| matches!(term, Term::Query(_) | Term::Fixed(_)));
        if !direct || entries > MAX_TABLE || entries * MIN_REUSE > circuit.space.size {
            return None;
        }
        // A part that answers nothing is still built, for it may be invalid.
        let solution = |position| {
            let routine = Routine::Plain {
                part: index,
                position,
            };
            let value = self.call(routine, arguments.clone());
            self.checks.push(self.translator.circuit.is_defined(value));
            (unqualified(value), Technique::Tabulation)
        };
        Some((0..part.queries.len().max(1)).map(solution).collect())
    }

    fn term(&mut self, term: &Term) -> Checked {
        match term {
            Term::Fixed(expr) => self.translator.translate(expr, &[]),
            Term::Query(query) => {
                let values = self.answers[*query].iter().map(|answer| answer.value);
                Checked::sure(self.translator.circuit.sum(values.collect()))
            }
            Term::Unary(operator, operand) => {
                let operand = self.term(operand);
                self.translator.unary(*operator, operand)
            }
            Term::Binary(operator, left, right) => {
                let (left, right) = (self.term(left), self.term(right));
                self.translator.binary(*operator, left, right)
            }
            Term::Conditional(terms) => {
                let [condition, then, otherwise] = terms.each_ref().map(|term| self.term(term));
                self.translator.conditional(condition, then, otherwise)
            }
        }
    }

    fn key(&mut self, maximise: bool) -> Node {
        let Checked { value, sound } = self.term(&self.questions.objective);
        let circuit = &mut self.translator.circuit;
        self.checks.extend([sound, circuit.is_defined(value)]);
        match maximise {
            true => circuit.binary(Binary::Subtract, Node::ZERO, value),
            false => value,
        }
    }

    /// A requirement's share, value and bound.
    fn judge(&mut self, comparison: &Comparison, term: &Term, close: f64) -> [Node; 3] {
        let (value, bound) = (
            self.term(term),
            self.translator.translate(&comparison.bound, &[]),
        );
        self.checks.extend([value.sound, bound.sound]);
        let (mut value, bound) = (value.value, bound.value);
        let circuit = &mut self.translator.circuit;
        self.checks.push(match comparison.probability {
            true => circuit.is_between(bound, 0.0, 1.0),
            false => circuit.is_between(bound, f64::MIN, f64::MAX),
        });
        // Some verdicts are exact however close they are.
        let exact = match (term, circuit.as_constant(bound)) {
            (Term::Fixed(_), _) => true,
            (Term::Query(_), Some(0.0)) => close == CLOSE,
            (Term::Query(query), Some(1.0)) => match self.answers[*query][..] {
                [
                    eliminate::Solution {
                        qualified: Some(qualified),
                        ..
                    },
                ] => {
                    value = qualified;
                    true
                }
                _ => false,
            },
            _ => false,
        };

        let margin = match comparison.relation.is_lower_bound() {
            true => circuit.binary(Binary::Subtract, value, bound),
            false => circuit.binary(Binary::Subtract, bound, value),
        };
        let negated = circuit.binary(Binary::Subtract, Node::ZERO, bound);
        let magnitude = circuit.binary(Binary::Max, bound, negated);
        let is_zero = circuit.compare(bound, Binary::Equal, 0.0);
        let unit = circuit.select(is_zero, Node::ONE, magnitude);
        let scale = circuit.binary(Binary::Divide, Node::ONE, unit);
        let mut share = circuit.binary(Binary::Multiply, margin, scale);
        if exact {
            self.checks.push(circuit.is_defined(share));
            let holds = circuit.binary(comparison.relation.operator(), value, bound);
            let met = circuit.compare(share, Binary::Max, 2.0 * close);
            let violated = circuit.compare(share, Binary::Min, -2.0 * close);
            share = circuit.select(holds, met, violated);
        }
        [share, value, bound]
    }

    fn gate(&mut self, scenario: &Scenario) -> Node {
        let count = scenario.constraints.len() as f64;
        let mut terms = Vec::new();
        for (position, constraint) in scenario.constraints.iter().enumerate() {
            let holds = self.translator.translate(&constraint.expr, &[]);
            let circuit = &mut self.translator.circuit;
            let broken = circuit.constant(position as f64 - count);
            let term = circuit.select(holds.value, Node::INFINITY, broken);
            terms.push(circuit.when(holds.sound, term));
        }
        let circuit = &mut self.translator.circuit;
        let trusted = circuit.all(std::mem::take(&mut self.checks));
        terms.push(circuit.when(trusted, Node::INFINITY));
        circuit.fold(Binary::Min, Node::INFINITY, terms)
    }
}

fn unqualified(value: Node) -> eliminate::Solution {
    eliminate::Solution {
        value,
        qualified: None,
    }
}

/// A step-bounded value of a DTMC: the backward recursion, written out.
fn unroll(circuit: &mut Circuit, problem: &Problem, steps: Node) -> Result<Node, Obstacle> {
    let bounds = circuit.possible_values(steps).ok_or(Obstacle::Steps)?;
    let last = bounds.iter().copied().fold(0.0, f64::max);
    let edges: usize = problem.rows.iter().map(|row| row.edges.len() + 1).sum();
    let nodes = circuit.len() as f64 + 2.0 * last * edges as f64;
    if nodes > BUDGET.nodes as f64 || bounds.iter().any(|bound| bound.fract() != 0.0) {
        return Err(Obstacle::Steps);
    }
    let cumulative = matches!(problem.shape, Shape::Cumulative(_));
    let own = |gathering: bool, value: Node| if gathering { value } else { Node::ZERO };
    let weigh = |circuit: &mut Circuit, edges: &[(usize, Node)], values: &[Node], extra: Node| {
        let terms = edges
            .iter()
            .map(|&(to, weight)| circuit.times(weight, values[to]));
        let terms = terms.chain([extra]).collect();
        circuit.sum(terms)
    };
    let mut values: Vec<Node> = problem
        .rows
        .iter()
        .map(|row| own(!cumulative, row.value))
        .collect();
    let mut result = Node::ZERO;
    for step in 0..=last as u32 {
        if bounds.contains(&f64::from(step)) {
            let asked = circuit.compare(steps, Binary::Equal, f64::from(step));
            let value = weigh(circuit, &problem.start, &values, Node::ZERO);
            result = circuit.select(asked, value, result);
        }
        let rows = problem.rows.iter();
        let next = rows.map(|row| weigh(circuit, &row.edges, &values, own(cumulative, row.value)));
        values = next.collect();
    }
    Ok(result)
}
