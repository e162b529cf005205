//! Chooses the instants of a run.
//!
//! A clock's value is the time since it was set, so each constraint on clocks bounds the difference
//! of two instants. Bellman and Ford's relaxation finds the earliest instants that satisfy them all.

use crate::error::Outcome;
use crate::limits::Budget;
use crate::zone::{Bound, Constraint, Origin};

/// Sweeps after which a coarse grid of instants is given up for a finer one.
const PATIENCE: usize = 32;

pub(super) struct Schedule {
    /// The number of the present instant.
    now: usize,
    /// For each clock, the instant at which it was set, and to what.
    clocks: Vec<(usize, i64)>,
    /// On instants, not clocks.
    differences: Vec<Constraint>,
}

impl Schedule {
    pub fn new(clocks: usize) -> Self {
        Self {
            now: 0,
            clocks: vec![(0, 0); clocks],
            differences: Vec::new(),
        }
    }

    pub fn require(&mut self, constraints: impl Iterator<Item = Constraint>) {
        for Constraint { left, right, bound } in constraints {
            let ((left_set, gain), (right_set, loss)) = (self.clocks[left], self.clocks[right]);
            let bound = Bound::new(bound.limit() - gain + loss, bound.is_strict());
            if left_set != right_set {
                self.differences
                    .push(Constraint::new(right_set, left_set, bound));
            }
        }
    }

    pub fn map_clocks(&mut self, origins: &[Origin]) {
        let clocks = origins.iter().map(|&(clock, gain)| {
            let (set, value) = self.clocks[clock];
            (set, value + gain)
        });
        self.clocks = clocks.collect();
    }

    /// Goes on to the next instant, which is the same one unless time may pass.
    pub fn wait(&mut self, time_may_pass: bool) {
        self.differences
            .push(Constraint::new(self.now, self.now + 1, Bound::ZERO));
        if !time_may_pass {
            self.differences
                .push(Constraint::new(self.now + 1, self.now, Bound::ZERO));
        }
        self.now += 1;
        self.clocks[0] = (self.now, 0);
    }

    /// The instants, as multiples of one over the scale that comes with them: whole numbers where
    /// that is possible.
    ///
    /// Precondition: real instants exist. Then some exist on any grid that has more points in a
    /// unit of time than there are instants.
    pub fn solve(&self, budget: &mut Budget) -> Outcome<(Vec<i128>, i128)> {
        let mut scale = 1;
        loop {
            let sweeps = if scale > self.now as i128 {
                usize::MAX
            } else {
                PATIENCE
            };
            let mut instants = vec![0; self.now + 1];
            for _ in 0..sweeps {
                budget.spend(2 * self.differences.len())?;
                let mut moved = false;
                for difference in self.differences.iter().chain(self.differences.iter().rev()) {
                    let Constraint { left, right, bound } = *difference;
                    let slack = i128::from(bound.limit()) * scale - i128::from(bound.is_strict());
                    if instants[right] < instants[left] - slack {
                        instants[right] = instants[left] - slack;
                        moved = true;
                    }
                }
                if !moved {
                    return Ok((instants, scale));
                }
            }
            scale *= 10;
        }
    }
}
