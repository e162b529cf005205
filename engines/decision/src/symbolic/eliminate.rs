//! State elimination into straight-line arithmetic.
//!
//! This is the method of Grassmann, Taksar and Heyman: a state's weight of leaving is the sum of
//! its other weights, never one minus its loop. With no subtraction, each result has a relative
//! error of a few roundings for each state, and is 0 exactly when the graph makes it so. That is
//! how weights of 0 are noticed: a state whose weights have all vanished loses what enters it.

use std::collections::{BTreeMap, BTreeSet};

use entrust_markov::Binary;

use super::{Obstacle, Problem, Shape};
use crate::circuit::{Circuit, MAX_TABLE, Node};

/// `x * out = gains + sum(weight * x[successor])`, where `out = exit + sum(weight)`.
#[derive(Default)]
struct Equation {
    edges: BTreeMap<usize, Node>,
    /// By [`EXIT`], [`LOST`], [`FIRST`] and [`SECOND`].
    columns: Vec<Node>,
    /// Kept for as long as no loop is dropped, since it then depends on fewer knobs than the sum.
    out: Option<Node>,
}

const EXIT: usize = 0;
/// The part of the exit that never reaches the goal.
const LOST: usize = 1;
const FIRST: usize = 2;
const SECOND: usize = 3;

pub(super) struct Solution {
    pub value: Node,
    /// For a probability: the same, but exactly 1 where the graph says so, and below 1 elsewhere.
    pub qualified: Option<Node>,
}

/// Solves a problem with no time bound. The conditions for its soundness go into `checks`.
pub(super) fn solve(
    circuit: &mut Circuit,
    problem: &Problem,
    checks: &mut Vec<Node>,
    max_nodes: usize,
) -> Result<Solution, Obstacle> {
    // A long-run average is the ratio of two totals over one return to the initial state.
    let renewal = match (problem.shape, &problem.start[..]) {
        (Shape::LongRun, &[(state, _)]) if always_returns(problem, state) => Some(state),
        (Shape::LongRun, _) => return Err(Obstacle::NoReturn),
        _ => None,
    };
    let mut equations = Vec::new();
    for (state, row) in problem.rows.iter().enumerate() {
        let first = if renewal.is_some() {
            Node::ONE
        } else {
            row.hit
        };
        let mut equation = Equation {
            columns: vec![circuit.plus(row.hit, row.fail), row.fail, first, row.value],
            ..Equation::default()
        };
        for &(successor, weight) in &row.edges {
            if Some(successor) == renewal {
                equation.columns[EXIT] = circuit.plus(equation.columns[EXIT], weight);
            } else if successor != state {
                equation.edges.insert(successor, weight);
            }
        }
        equation.out = Some(equation.total(circuit));
        equations.push(equation);
    }
    equations.push(Equation {
        edges: problem.start.iter().copied().collect(),
        columns: vec![Node::ZERO; 4],
        out: None,
    });
    let totals = eliminate(circuit, equations, checks, max_nodes)?;
    let (lost, first, second) = (totals[LOST], totals[FIRST], totals[SECOND]);

    let mut probability = |chance: Node, rest: Node| {
        let certain = circuit.compare(rest, Binary::Equal, 0.0);
        let nearly = circuit.compare(chance, Binary::Min, 1.0_f64.next_down());
        Solution {
            value: circuit.binary(Binary::Min, chance, Node::ONE),
            qualified: Some(circuit.select(certain, Node::ONE, nearly)),
        }
    };
    let value = match problem.shape {
        Shape::Hit => return Ok(probability(first, lost)),
        Shape::Miss => return Ok(probability(lost, first)),
        Shape::LongRun => {
            checks.push(circuit.compare(lost, Binary::Equal, 0.0));
            circuit.binary(Binary::Divide, second, first)
        }
        _ => {
            let certain = circuit.compare(lost, Binary::Equal, 0.0);
            circuit.select(certain, second, Node::INFINITY)
        }
    };
    Ok(Solution {
        value,
        qualified: None,
    })
}

fn always_returns(problem: &Problem, home: usize) -> bool {
    let mut returns = vec![false; problem.rows.len()];
    returns[home] = true;
    let leads_home = |returns: &[bool], state: usize| {
        !returns[state] && problem.rows[state].edges.iter().any(|edge| returns[edge.0])
    };
    while let Some(state) = (0..returns.len()).find(|&state| leads_home(&returns, state)) {
        returns[state] = true;
    }
    returns.iter().all(|&returns| returns)
}

impl Equation {
    fn total(&self, circuit: &mut Circuit) -> Node {
        let weights = self.edges.values().copied();
        circuit.sum(weights.chain([self.columns[EXIT]]).collect())
    }

    /// Divides by the weight of leaving. Where that is 0, all that enters is lost.
    fn normalise(&mut self, circuit: &mut Circuit, checks: &mut Vec<Node>) {
        let out = self.out.unwrap_or_else(|| self.total(circuit));
        let stuck = circuit.compare(out, Binary::Equal, 0.0);
        let divisor = circuit.select(stuck, Node::ONE, out);
        let scale = circuit.binary(Binary::Divide, Node::ONE, divisor);
        checks.push(circuit.is_between(scale, f64::MIN_POSITIVE, f64::MAX));
        for weight in self.edges.values_mut().chain(&mut self.columns) {
            *weight = circuit.times(*weight, scale);
        }
        for column in [EXIT, LOST] {
            self.columns[column] = circuit.plus(self.columns[column], stuck);
        }
    }
}

/// Eliminates every state but the last, and gives that one's columns.
fn eliminate(
    circuit: &mut Circuit,
    mut equations: Vec<Equation>,
    checks: &mut Vec<Node>,
    max_nodes: usize,
) -> Result<Vec<Node>, Obstacle> {
    let mut sources = vec![BTreeSet::new(); equations.len()];
    for (state, equation) in equations.iter().enumerate() {
        for &successor in equation.edges.keys() {
            sources[successor].insert(state);
        }
    }
    let mut remaining: BTreeMap<usize, f64> = (0..equations.len() - 1)
        .map(|state| (state, effort(circuit, &equations, &sources, state)))
        .collect();
    while let Some((&state, _)) = remaining.iter().min_by(|a, b| a.1.total_cmp(b.1)) {
        remaining.remove(&state);
        let mut gone = std::mem::take(&mut equations[state]);
        let predecessors = std::mem::take(&mut sources[state]);
        if !predecessors.is_empty() {
            gone.normalise(circuit, checks);
        }
        for &successor in gone.edges.keys() {
            sources[successor].remove(&state);
        }
        for &predecessor in &predecessors {
            let equation = &mut equations[predecessor];
            let weight = equation.edges.remove(&state).unwrap_or(Node::ZERO);
            let mut add = |total: &mut Node, share: Node| {
                let product = circuit.times(weight, share);
                *total = circuit.plus(*total, product);
            };
            for (total, &share) in equation.columns.iter_mut().zip(&gone.columns) {
                add(total, share);
            }
            for (&successor, &share) in &gone.edges {
                if successor == predecessor {
                    equation.out = None;
                } else {
                    add(equation.edges.entry(successor).or_insert(Node::ZERO), share);
                    sources[successor].insert(predecessor);
                }
            }
        }
        if circuit.len() > max_nodes {
            return Err(Obstacle::Size);
        }
        for &neighbour in predecessors.iter().chain(gone.edges.keys()) {
            if let Some(known) = remaining.get_mut(&neighbour) {
                *known = effort(circuit, &equations, &sources, neighbour);
            }
        }
    }
    Ok(equations.pop().map(|last| last.columns).unwrap_or_default())
}

/// The work that eliminating `state` next would add to a sweep. Taking the least each time keeps
/// the states of outer and of inner knobs apart until the end, which lets both be hoisted.
fn effort(
    circuit: &Circuit,
    equations: &[Equation],
    sources: &[BTreeSet<usize>],
    state: usize,
) -> f64 {
    let equation = &equations[state];
    let own = circuit.joint_support(equation.edges.values().chain(&equation.columns).copied());
    let of_one = |&source: &usize| {
        let weight = equations[source].edges.get(&state).copied();
        let support = own | circuit.joint_support(weight);
        match circuit.space.count(support) {
            entries if entries <= MAX_TABLE => entries as f64,
            _ => circuit.space.effort(support),
        }
    };
    sources[state].iter().map(of_one).sum::<f64>() * (equation.edges.len() + 2) as f64
}
