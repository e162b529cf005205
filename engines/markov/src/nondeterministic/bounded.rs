//! Objectives with a finite horizon, by backward induction. Games need nothing more than MDPs.

use entrust_text::Diagnostic;

use super::optimum::{Direction, Method, NEARLY_ONE, Optimum, overflow};
use super::scheduler::{MOST_RULES, Scheduler, too_many_rules};
use crate::bitset::BitSet;
use crate::settings::{Error, Settings};
use crate::sparse::Sparse;
use crate::task::Solution;

/// The most steps times transitions: some minutes of work.
const MOST_WORK: f64 = 2e11;
/// Beyond this, rounding alone would come near the precision that is promised.
const MOST_STEPS: f64 = 1e8;

/// Walks back in time from the horizon.
pub(super) struct Induction<'a> {
    model: &'a Sparse,
    maximising: &'a BitSet,
    settings: &'a Settings<'a>,
    /// 1 for probabilities, otherwise infinite.
    ceiling: f64,
    optimum: Optimum,
    /// The strategy of each step so far, the latest in time first, if they are to be kept.
    history: Vec<Vec<u32>>,
    /// Whether the values at the horizon came with a strategy of their own.
    endless: bool,
}

impl<'a> Induction<'a> {
    /// `last` holds the values at the horizon, and what to do from then on, if that matters.
    pub(super) fn new(
        model: &'a Sparse,
        maximising: &'a BitSet,
        settings: &'a Settings<'a>,
        ceiling: f64,
        last: Optimum,
    ) -> Self {
        let endless = !last.strategy.is_empty();
        let history = (endless && settings.scheduler).then(|| last.strategy.clone());
        Self {
            model,
            maximising,
            settings,
            ceiling,
            history: history.into_iter().collect(),
            optimum: last,
            endless,
        }
    }

    /// Gives `states` this value at the present step.
    pub(super) fn fix(&mut self, states: &BitSet, value: f64) {
        states
            .iter()
            .for_each(|state| self.optimum.values[state] = value);
    }

    /// Goes back `steps`, in which only `moving` states change their value; the others have
    /// `resting`, if given, at every earlier step.
    pub(super) fn back(
        &mut self,
        steps: f64,
        moving: &BitSet,
        earnings: Option<&[f64]>,
        resting: Option<f64>,
    ) -> Result<(), Error> {
        self.check_size(steps)?;
        let states = self.model.states();
        let still = moving.complement();
        let mut strategy: Vec<u32> = (0..states)
            .map(|state| self.model.choices(state).start as u32)
            .collect();
        let mut earlier = self.optimum.values.clone();
        for step in 0..steps as u64 {
            self.settings.tick("stepping", step, Some(steps as u64))?;
            for state in moving.iter() {
                let direction = Direction::maximising_if(self.maximising.contains(state));
                let values = self
                    .model
                    .choices(state)
                    .map(|choice| (choice as u32, self.value(choice, earnings)));
                (strategy[state], earlier[state]) = direction.best(values).unwrap_or_default();
            }
            std::mem::swap(&mut self.optimum.values, &mut earlier);
            if let Some(value) = resting.filter(|_| step < 2) {
                self.fix(&still, value);
            }
            if self.settings.scheduler {
                self.history.push(strategy.clone());
            } else if earlier == self.optimum.values {
                // Every further step would compute the same numbers.
                break;
            }
        }
        if earnings.is_some() && self.optimum.values.iter().any(|value| value.is_infinite()) {
            return Err(overflow());
        }
        let matrix = &self.model.matrix;
        let longest = (0..matrix.rows())
            .map(|choice| matrix.range(choice).len())
            .max();
        let rounding = (longest.unwrap_or(0) + 1) as f64 * f64::EPSILON;
        let inherited = self.optimum.errors.iter().copied().fold(0.0, f64::max);
        self.optimum
            .errors
            .fill(inherited + (1.0 + inherited) * (steps * rounding).exp_m1());
        self.optimum.method = self.optimum.method.max(Method::Induction);
        Ok(())
    }

    pub(super) fn finish(self) -> Solution {
        let scheduler = self
            .settings
            .scheduler
            .then(|| Scheduler::timed(self.history.iter().rev().map(Vec::as_slice), self.endless));
        Solution {
            scheduler,
            ..self.optimum.into_solution(self.ceiling)
        }
    }

    #[inline]
    fn value(&self, choice: usize, earnings: Option<&[f64]>) -> f64 {
        let (matrix, values) = (&self.model.matrix, &self.optimum.values);
        let sum = matrix.dot(choice, values) + earnings.map_or(0.0, |earnings| earnings[choice]);
        let all_are = |value: f64| {
            let mut successors = matrix.successors(choice).iter();
            successors.all(|&target| values[target as usize] == value)
        };
        // Rounding must neither make nor spoil a 0 or a 1.
        if sum == 0.0 && !all_are(0.0) {
            f64::MIN_POSITIVE
        } else if sum < 0.999 * self.ceiling || self.ceiling.is_infinite() {
            sum
        } else if all_are(1.0) {
            1.0
        } else {
            sum.min(NEARLY_ONE)
        }
    }

    fn check_size(&self, steps: f64) -> Result<(), Error> {
        let transitions = self.model.matrix.columns.len();
        if steps > MOST_STEPS || steps * transitions as f64 > MOST_WORK {
            let message = format!(
                "{steps} steps of a model with {transitions} transitions are too many: the limits \
                 are {MOST_STEPS:e} steps and {MOST_WORK:e} steps times transitions"
            );
            return Err(Diagnostic::new(message)
                .help("lower the bound, or leave it out")
                .into());
        }
        let rules = (steps + self.history.len() as f64) * self.model.states() as f64;
        if self.settings.scheduler && rules > MOST_RULES as f64 {
            return Err(too_many_rules());
        }
        Ok(())
    }
}
