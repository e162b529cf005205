//! The explicit form of a model, on which every solver works.

use std::ops::Range;

use crate::model::ModelKind;

/// Compressed sparse rows. Every weight is positive and finite; a row names a column once.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub weights: Vec<f64>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self {
            starts: vec![0],
            columns: Vec::new(),
            weights: Vec::new(),
        }
    }
}

impl Matrix {
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// Adds an entry to the row being built.
    #[inline]
    pub fn push(&mut self, column: usize, weight: f64) {
        self.columns.push(column as u32);
        self.weights.push(weight);
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len() as u32);
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    pub fn successors(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    /// The columns and weights of a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.range(row);
        let columns = self.columns[range.clone()].iter();
        columns
            .zip(&self.weights[range])
            .map(|(&column, &weight)| (column as usize, weight))
    }

    #[inline]
    pub fn row_sum(&self, row: usize) -> f64 {
        self.weights[self.range(row)].iter().sum()
    }

    #[inline]
    pub fn dot(&self, row: usize, vector: &[f64]) -> f64 {
        let terms = self.row(row);
        terms.fold(0.0, |sum, (column, weight)| sum + weight * vector[column])
    }
}

/// States, their choices, and each choice's distribution.
///
/// Every state has a choice and every choice a successor: a deadlock is given a loop of weight 1.
/// The weights of a CTMC are rates, loops included; all other rows sum to 1 within rounding.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    pub kind: ModelKind,
    /// One row for each choice; columns are states.
    pub matrix: Matrix,
    /// The first choice of each state, then the number of choices. Empty in a chain, where a
    /// state's only choice has the state's own number.
    pub groups: Vec<u32>,
    /// The player who chooses in each state of a game. Otherwise empty.
    pub owners: Vec<u16>,
}

impl Sparse {
    pub fn states(&self) -> usize {
        match self.groups.len() {
            0 => self.matrix.rows(),
            bounds => bounds - 1,
        }
    }

    #[inline]
    pub fn choices(&self, state: usize) -> Range<usize> {
        if self.groups.is_empty() {
            state..state + 1
        } else {
            self.groups[state] as usize..self.groups[state + 1] as usize
        }
    }

    /// The successors of a state under any choice, perhaps with repeats.
    #[inline]
    pub fn successors(&self, state: usize) -> &[u32] {
        let choices = self.choices(state);
        let starts = &self.matrix.starts;
        &self.matrix.columns[starts[choices.start] as usize..starts[choices.end] as usize]
    }
}

/// One reward structure on a [`Sparse`] model. Every reward is finite and not negative.
#[derive(Clone, Debug)]
pub(crate) struct Rewards {
    /// For each state: earned in each step spent there or, in a CTMC, in each unit of time.
    pub state: Vec<f64>,
    /// For each choice: earned on taking it. In a CTMC this too is a rate: the sum, over the
    /// transitions of the state, of rate times reward.
    pub choice: Vec<f64>,
}
