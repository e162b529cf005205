//! The optimality equations of one strongly connected part of an MDP, and how they are solved.

use std::ops::Range;

use super::improvement::Improvement;
use super::iteration::Iteration;
use super::optimum::{Direction, Method};
use crate::settings::Error;

/// Reports progress, and fails if the caller has lost interest.
pub(super) type Tick<'a> = &'a dyn Fn() -> Result<(), Error>;

/// Below this, floating point has too few digits left, and errors are absolute.
pub(super) const NEGLIGIBLE: f64 = 1e-280;

/// Value iteration gives up after visiting this many terms, or after this many sweeps.
const MOST_WORK: usize = 200_000_000_000;
const MOST_SWEEPS: usize = 4_000_000;

/// `x[i] = opt over the rows r of i: gain[r] + sum of weight * x[column]`.
///
/// A row's weights and its `exit` add up to 1, no row mentions its own unknown, and no gain is
/// negative. The solution must be unique: either every policy exits in the end, or the direction is
/// to minimise, some policy exits, and the others collect infinite gain.
#[derive(Default)]
pub(super) struct Equations {
    first_row: Vec<u32>,
    rows: Vec<Row>,
    columns: Vec<u32>,
    weights: Vec<f64>,
    /// The most terms that went into any row.
    longest: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) gain: f64,
    pub(super) exit: f64,
    start: u32,
    end: u32,
}

impl Row {
    /// What the row's exit is worth, if it has one. A gain without an exit has no such limit.
    pub(super) fn payoff(&self) -> Option<f64> {
        (self.gain > 0.0 || self.exit > 0.0).then(|| self.gain / self.exit)
    }
}

pub(super) struct Solved {
    pub(super) values: Vec<f64>,
    /// For each unknown, a row. Following them attains the values, within the error.
    pub(super) policy: Vec<u32>,
    /// A proven bound on the relative error of every value.
    pub(super) error: f64,
    pub(super) method: Method,
}

impl Equations {
    pub(super) fn clear(&mut self) {
        self.first_row.clear();
        self.rows.clear();
        self.columns.clear();
        self.weights.clear();
        self.longest = 0;
    }

    /// The rows that follow belong to the next unknown.
    pub(super) fn begin_unknown(&mut self) {
        self.first_row.push(self.rows.len() as u32);
    }

    pub(super) fn add_term(&mut self, column: u32, weight: f64) {
        self.columns.push(column);
        self.weights.push(weight);
    }

    /// Scales the row so that whatever was left out of it, its loop, is repeated until it is left.
    /// A row that only loops is dropped, and the answer is false.
    pub(super) fn end_row(&mut self, gain: f64, exit: f64, terms: usize) -> bool {
        self.longest = self.longest.max(terms);
        let start = self.rows.last().map_or(0, |row| row.end);
        let weights = &mut self.weights[start as usize..];
        let total = exit + weights.iter().sum::<f64>();
        if total == 0.0 {
            return false;
        }
        weights.iter_mut().for_each(|weight| *weight /= total);
        self.rows.push(Row {
            gain: gain / total,
            exit: exit / total,
            start,
            end: self.columns.len() as u32,
        });
        true
    }

    pub(super) fn unknowns(&self) -> usize {
        self.first_row.len()
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row> + '_ {
        self.rows.iter().copied()
    }

    /// The work of one pass.
    pub(super) fn size(&self) -> usize {
        self.rows.len() + self.columns.len()
    }

    #[inline]
    pub(super) fn rows_of(&self, unknown: usize) -> Range<usize> {
        let end = self.first_row.get(unknown + 1);
        self.first_row[unknown] as usize..end.map_or(self.rows.len(), |&end| end as usize)
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> Row {
        self.rows[row]
    }

    #[inline]
    pub(super) fn terms(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let terms = self.rows[row].start as usize..self.rows[row].end as usize;
        let columns = self.columns[terms.clone()].iter();
        columns
            .zip(&self.weights[terms])
            .map(|(&column, &weight)| (column as usize, weight))
    }

    #[inline]
    pub(super) fn value(&self, row: usize, values: &[f64]) -> f64 {
        let sum = |sum, (column, weight): (usize, f64)| sum + weight * values[column];
        self.terms(row).fold(self.rows[row].gain, sum)
    }

    /// A bound on the rounding error of writing a row and summing it, relative to its terms' size.
    pub(super) fn rounding(&self) -> f64 {
        (self.longest + 3) as f64 * f64::EPSILON
    }

    /// Solves to a relative `precision`, or as nearly as floating point allows.
    ///
    /// Policy iteration does not mind slow convergence but suffers when elimination fills the
    /// matrix in; value iteration is the reverse. Neither can be foreseen, so they take turns with
    /// growing allowances, and the first to prove its answer wins.
    pub(super) fn solve(
        &self,
        direction: Direction,
        precision: f64,
        tick: Tick,
    ) -> Result<Solved, Error> {
        let gains = self.rows.iter().map(|row| row.gain).enumerate();
        if self.unknowns() == 1
            && let Some((row, gain)) = direction.best(gains)
        {
            return Ok(Solved {
                values: vec![gain],
                policy: vec![row as u32],
                error: self.rounding(),
                method: Method::Induction,
            });
        }
        let mut improvement = Improvement::new(self, direction, precision);
        let mut iteration = None;
        let mut sweeps = 256;
        while sweeps <= MOST_SWEEPS && sweeps.saturating_mul(self.size()) <= MOST_WORK {
            if let Some(solved) = improvement.advance(sweeps, tick)? {
                return Ok(solved);
            }
            let iteration =
                iteration.get_or_insert_with(|| Iteration::new(self, direction, precision));
            if let Some(solved) = iteration.advance(sweeps, tick)? {
                return Ok(solved);
            }
            sweeps *= 4;
        }
        Err(self.too_slow())
    }

    pub(super) fn too_slow(&self) -> Error {
        Error::Imprecise(format!(
            "neither policy iteration nor value iteration could bound the values of {} strongly \
             connected states: a scheduler can stay among them for too long",
            self.unknowns()
        ))
    }
}
