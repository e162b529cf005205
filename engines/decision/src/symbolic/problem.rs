//! A query on a symbolic chain, as a system of equations of one of a few shapes.

use entrust_markov::{Expr, Kind, Measure, ModelKind, Path, RewardPath, TimeBound};

use super::{Chain, Obstacle};
use crate::circuit::{Node, Translator};
use crate::questions::Part;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// The probability of leaving by a hit.
    Hit,
    /// The probability of not doing so.
    Miss,
    /// The values gathered until a hit, which is infinite if that can be missed.
    Gathered,
    /// The values gathered up to a time.
    Cumulative(Node),
    /// The expected value at a time.
    Instant(Node),
    /// The average value in the long run.
    LongRun,
}

pub(crate) struct Row {
    pub edges: Vec<(usize, Node)>,
    /// The weights with which the chain is left, by reaching the goal or by ruling it out.
    pub hit: Node,
    pub fail: Node,
    pub value: Node,
}

pub(crate) struct Problem {
    pub shape: Shape,
    pub discrete: bool,
    pub start: Vec<(usize, Node)>,
    pub rows: Vec<Row>,
}

impl Problem {
    pub fn new(
        translator: &mut Translator,
        part: &Part,
        chain: &mut Chain,
        query: &Expr,
    ) -> Result<Self, Obstacle> {
        let obstacle = || Obstacle::Query(query.place().text().to_owned());
        let Kind::Query(inner) = query.kind() else {
            return Err(obstacle());
        };
        if inner.threshold.is_some() || inner.expressions().iter().any(|e| e.needs_checker()) {
            return Err(obstacle());
        }
        let rows = chain.states.iter().map(|state| Row {
            edges: state.edges.clone(),
            hit: Node::ZERO,
            fail: Node::ZERO,
            value: Node::ZERO,
        });
        let problem = Self {
            shape: Shape::LongRun,
            discrete: part.model.kind == ModelKind::Dtmc,
            start: chain.start.clone(),
            rows: rows.collect(),
        };
        let mut builder = Builder {
            translator,
            part,
            chain,
            problem,
        };
        builder.problem.shape = builder.measure(&inner.measure).ok_or_else(obstacle)?;
        Ok(builder.problem)
    }
}

struct Builder<'a> {
    translator: &'a mut Translator,
    part: &'a Part,
    chain: &'a mut Chain,
    problem: Problem,
}

impl Builder<'_> {
    fn measure(&mut self, measure: &Measure) -> Option<Shape> {
        match measure {
            Measure::Probability(path) => self.probability(path, false),
            Measure::SteadyState(states) => {
                let states = self.chain.evaluate(self.translator, states);
                self.set_values(states);
                Some(Shape::LongRun)
            }
            Measure::Reward(structure, path) => {
                let with_moves = !matches!(path, RewardPath::Instant(_));
                let rewards =
                    (self.chain).rewards(self.translator, self.part, *structure, with_moves);
                self.set_values(rewards);
                match path {
                    RewardPath::Reach(goal) => {
                        let goal = self.chain.evaluate(self.translator, goal);
                        self.absorb(&vec![Node::ONE; goal.len()], &goal);
                        Some(Shape::Gathered)
                    }
                    RewardPath::Cumulative(time) => Some(Shape::Cumulative(self.time(time))),
                    RewardPath::Instant(time) => Some(Shape::Instant(self.time(time))),
                    RewardPath::LongRun => Some(Shape::LongRun),
                    RewardPath::Total | RewardPath::CoSafe(_) => None,
                }
            }
            Measure::Exists(_) | Measure::ForAll(_) => None,
        }
    }

    fn probability(&mut self, path: &Path, negated: bool) -> Option<Shape> {
        match path {
            Path::Not(inner) => self.probability(inner, !negated),
            Path::Next(goal) if self.problem.discrete => {
                let goal = self.atom(goal)?;
                self.set_truths(goal, negated);
                Some(Shape::Instant(Node::ONE))
            }
            Path::Until(safe, goal, TimeBound { lower: None, upper }) => {
                let (safe, goal) = (self.atom(safe)?, self.atom(goal)?);
                self.absorb(&safe, &goal);
                let Some(limit) = upper else {
                    return Some(if negated { Shape::Miss } else { Shape::Hit });
                };
                // Up to a time, a path that is decided stays where it is, to be counted at the end.
                for (state, row) in self.problem.rows.iter_mut().enumerate() {
                    let stay = self.translator.circuit.plus(row.hit, row.fail);
                    row.edges
                        .extend((stay != Node::ZERO).then_some((state, stay)));
                    (row.hit, row.fail) = (Node::ZERO, Node::ZERO);
                }
                self.set_truths(goal, negated);
                (!limit.strict).then(|| Shape::Instant(self.time(&limit.time)))
            }
            _ => None,
        }
    }

    fn atom(&mut self, path: &Path) -> Option<Vec<Node>> {
        match path {
            Path::State(atom) => Some(self.chain.evaluate(self.translator, atom)),
            Path::Not(inner) => {
                let truths = self.atom(inner)?.into_iter();
                Some(
                    truths
                        .map(|truth| self.translator.circuit.not(truth))
                        .collect(),
                )
            }
            _ => None,
        }
    }

    fn time(&mut self, time: &Expr) -> Node {
        let time = self.translator.translate(time, &[]);
        let circuit = &mut self.translator.circuit;
        let fit = circuit.is_between(time.value, 0.0, f64::MAX);
        self.chain.checks.push(circuit.and(fit, time.sound));
        time.value
    }

    fn set_values(&mut self, values: Vec<Node>) {
        for (row, value) in self.problem.rows.iter_mut().zip(values) {
            row.value = value;
        }
    }

    fn set_truths(&mut self, mut truths: Vec<Node>, negated: bool) {
        if negated {
            (truths.iter_mut()).for_each(|truth| *truth = self.translator.circuit.not(*truth));
        }
        self.set_values(truths);
    }

    /// Makes the chain end where it meets `goal` or leaves `safe`.
    fn absorb(&mut self, safe: &[Node], goal: &[Node]) {
        let circuit = &mut self.translator.circuit;
        for ((row, &safe), &goal) in self.problem.rows.iter_mut().zip(safe).zip(goal) {
            let (open, unsafe_here) = (circuit.not(goal), circuit.not(safe));
            let going = circuit.and(open, safe);
            for (_, weight) in &mut row.edges {
                *weight = circuit.when(going, *weight);
            }
            row.edges.retain(|&(_, weight)| weight != Node::ZERO);
            row.value = circuit.when(going, row.value);
            (row.hit, row.fail) = (goal, circuit.and(open, unsafe_here));
        }
    }
}
