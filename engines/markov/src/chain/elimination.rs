//! Sparse state elimination without subtraction (Grassmann, Taksar and Heyman, 1985).
//!
//! A pivot is the sum of the weights that leave a state, never one minus the weight that stays. So
//! nothing cancels, and every result has a small relative error however stiff the chain is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::sparse::Matrix;

/// A smaller share of a state's weight is too near to underflow to be trusted.
const SMALLEST_PIVOT: f64 = 1e-250;

/// When to give up.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// Entries visited.
    pub work: usize,
    /// Entries created, each of which takes about 30 bytes.
    pub fill: usize,
}

/// Solves `(exit[i] + sum of w[i][j]) * x[i] = b[i] + sum of w[i][j] * x[j]`, over `j != i`.
pub(crate) struct Factors {
    /// The states in the order of elimination, with their pivots.
    order: Vec<(u32, f64)>,
    /// For each step, the weights into its state from those that remain.
    inward: Matrix,
    /// For each step, the probabilities from its state to those that remain.
    outward: Matrix,
}

/// The states that remain.
struct Graph {
    rows: Vec<Vec<(u32, f64)>>,
    exits: Vec<f64>,
    /// May still name eliminated states.
    sources: Vec<Vec<u32>>,
    in_degrees: Vec<u32>,
    eliminated: Vec<bool>,
    /// For each state, its position in the pivot's row plus one, or 0.
    positions: Vec<u32>,
    merged: Vec<bool>,
    spent: Budget,
}

impl Factors {
    /// Loops in `weights` are ignored. `None` if the budget runs out, a state cannot reach an exit,
    /// or `proceed`, which is told the number of states eliminated, says to stop.
    pub fn new(
        weights: &Matrix,
        exits: &[f64],
        budget: Budget,
        proceed: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mut graph = Graph::new(weights, exits);
        let mut factors = Self {
            order: Vec::with_capacity(exits.len()),
            inward: Matrix::default(),
            outward: Matrix::default(),
        };
        // The Markowitz rule: next is the state whose removal touches fewest entries.
        let mut queued: Vec<u64> = (0..exits.len()).map(|state| graph.cost(state)).collect();
        let mut queue: BinaryHeap<_> = queued.iter().copied().zip(0..).map(Reverse).collect();
        let mut next_report = 1 << 20;
        while let Some(Reverse((cost, state))) = queue.pop() {
            if graph.eliminated[state] || cost != queued[state] {
                continue;
            }
            if cost < graph.cost(state) {
                queued[state] = graph.cost(state);
                queue.push(Reverse((queued[state], state)));
                continue;
            }
            let pivot = graph.eliminate(state, &mut factors);
            let others = weights.row(state).filter(|(target, _)| *target != state);
            let original = others.fold(exits[state], |sum, (_, weight)| sum + weight);
            let over = graph.spent.work > budget.work || graph.spent.fill > budget.fill;
            if over || pivot <= SMALLEST_PIVOT * original || pivot < f64::MIN_POSITIVE {
                return None;
            }
            let step = factors.order.len();
            factors.order.push((state as u32, pivot));
            let neighbours = factors.inward.successors(step).iter();
            let neighbours = neighbours.chain(factors.outward.successors(step));
            // A cost that has risen is put right when it comes up.
            for neighbour in neighbours.map(|&neighbour| neighbour as usize) {
                if graph.cost(neighbour) < queued[neighbour] {
                    queued[neighbour] = graph.cost(neighbour);
                    queue.push(Reverse((queued[neighbour], neighbour)));
                }
            }
            if graph.spent.work > next_report {
                next_report = graph.spent.work + (1 << 20);
                proceed(step).then_some(())?;
            }
        }
        Some(factors)
    }

    /// Replaces `b` with `x`.
    pub fn solve(&self, vector: &mut [f64]) {
        for (step, &(state, pivot)) in self.order.iter().enumerate() {
            let value = vector[state as usize] / pivot;
            vector[state as usize] = value;
            for (source, weight) in self.inward.row(step) {
                vector[source] += weight * value;
            }
        }
        for (step, &(state, _)) in self.order.iter().enumerate().rev() {
            vector[state as usize] += self.outward.dot(step, vector);
        }
    }

    /// A bound, to first order, on the relative error of each entry of a solution for `b >= 0`.
    ///
    /// A step changes each row that it touches by at most four roundings, and by the matrix-tree
    /// theorem a relative change of one row changes the solution by at most twice as much.
    pub fn error(&self) -> f64 {
        let touched = 4 * self.inward.columns.len() + self.outward.columns.len();
        (touched + 2 * self.order.len()) as f64 * f64::EPSILON
    }
}

impl Graph {
    fn new(weights: &Matrix, exits: &[f64]) -> Self {
        let states = exits.len();
        let mut sources = vec![Vec::new(); states];
        let rows = (0..states).map(|state| {
            let others = weights.row(state).filter(|(target, _)| *target != state);
            let mut row = Vec::with_capacity(weights.range(state).len());
            for (target, weight) in others {
                sources[target].push(state as u32);
                row.push((target as u32, weight));
            }
            row
        });
        Self {
            rows: rows.collect(),
            exits: exits.to_vec(),
            in_degrees: sources.iter().map(|list| list.len() as u32).collect(),
            sources,
            eliminated: vec![false; states],
            positions: vec![0; states],
            merged: Vec::new(),
            spent: Budget { work: 0, fill: 0 },
        }
    }

    fn cost(&self, state: usize) -> u64 {
        u64::from(self.in_degrees[state]) * self.rows[state].len() as u64
    }

    /// Redirects the transitions into `state` to its successors, and gives its pivot.
    fn eliminate(&mut self, state: usize, factors: &mut Factors) -> f64 {
        let mut row = std::mem::take(&mut self.rows[state]);
        let pivot = compensated_sum(row.iter().map(|entry| entry.1).chain([self.exits[state]]));
        let exit = self.exits[state] / pivot;
        self.eliminated[state] = true;
        for (position, (target, weight)) in row.iter_mut().enumerate() {
            *weight /= pivot;
            self.positions[*target as usize] = position as u32 + 1;
            self.in_degrees[*target as usize] -= 1;
            factors.outward.push(*target as usize, *weight);
        }
        for source in std::mem::take(&mut self.sources[state]) {
            let theirs = &mut self.rows[source as usize];
            let Some(at) = theirs.iter().position(|entry| entry.0 as usize == state) else {
                continue;
            };
            let factor = theirs.swap_remove(at).1;
            factors.inward.push(source as usize, factor);
            self.exits[source as usize] += factor * exit;
            self.merged.clear();
            self.merged.resize(row.len(), false);
            for (target, weight) in theirs.iter_mut() {
                if let Some(position) = self.positions[*target as usize].checked_sub(1) {
                    *weight += factor * row[position as usize].1;
                    self.merged[position as usize] = true;
                }
            }
            self.spent.work += theirs.len() + row.len() + 1;
            for (&(target, weight), &merged) in row.iter().zip(&self.merged) {
                if !merged && target != source {
                    theirs.push((target, factor * weight));
                    self.sources[target as usize].push(source);
                    self.in_degrees[target as usize] += 1;
                    self.spent.fill += 1;
                }
            }
        }
        row.iter()
            .for_each(|entry| self.positions[entry.0 as usize] = 0);
        factors.inward.end_row();
        factors.outward.end_row();
        pivot
    }
}

/// Kahan's summation, whose error does not grow with the number of terms.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let next = sum + (term + lost);
        lost = (term + lost) - (next - sum);
        sum = next;
    }
    sum
}
