//! The configuration space: its order, and its division into blocks of vector lanes.
//!
//! A configuration's index counts through the knobs as in the file, the last varying fastest. Its
//! *digits* are the positions of its values in the knobs' lists. A *block* is a run of
//! configurations in which only the last, *inner* knobs vary; the *outer* ones are fixed there.

use std::ops::Range;

use crate::{Configuration, Scenario};

/// The configurations that a block aims at: the vectors in use then fit the nearest cache.
const LANES: usize = 512;

/// The knobs that a value depends on, a bit for each.
pub(crate) type Support = u64;

#[derive(Debug)]
pub(crate) struct Space {
    /// What the model sees of each knob's values.
    pub numbers: Vec<Vec<f64>>,
    /// Each knob's position among the constants.
    pub slots: Vec<usize>,
    pub size: u64,
    /// The number of outer knobs.
    outer: usize,
    /// The number of combinations of the inner knobs.
    run: usize,
    /// How many values of the last outer knob share a block, when a run alone would be too short.
    tile: usize,
}

impl Space {
    pub fn new(scenario: &Scenario) -> Self {
        let knobs = scenario.knobs();
        let (mut outer, mut run) = (knobs.len(), 1);
        // A long block is better than a tiled one, in which little can be hoisted.
        let room = |run: usize| if run < LANES / 4 { 2 * LANES } else { LANES };
        while outer > 0 && run * knobs[outer - 1].values.len() <= room(run) {
            outer -= 1;
            run *= knobs[outer].values.len();
        }
        let tile = match knobs[..outer].last() {
            Some(knob) if run < LANES / 4 => {
                let values = knob.values.len();
                values.div_ceil(values.div_ceil(LANES / run))
            }
            _ => 1,
        };
        let numbers = knobs.iter().map(|knob| {
            let positions = 0..knob.values.len();
            positions.map(|position| knob.number_at(position)).collect()
        });
        Self {
            numbers: numbers.collect(),
            slots: knobs.iter().map(|knob| knob.slot).collect(),
            size: scenario.size(),
            outer,
            run,
            tile,
        }
    }

    fn values(&self, knob: usize) -> usize {
        self.numbers[knob].len()
    }

    fn knobs(&self, support: Support) -> impl DoubleEndedIterator<Item = usize> + use<> {
        (0..self.numbers.len()).filter(move |knob| support >> knob & 1 == 1)
    }

    pub fn digits(&self, mut index: u64) -> Vec<usize> {
        let mut digits = vec![0; self.numbers.len()];
        for (digit, numbers) in digits.iter_mut().zip(&self.numbers).rev() {
            *digit = (index % numbers.len() as u64) as usize;
            index /= numbers.len() as u64;
        }
        digits
    }

    pub fn configuration(&self, scenario: &Scenario, index: u64) -> Configuration {
        let knobs = scenario.knobs().iter().zip(self.digits(index));
        knobs
            .map(|(knob, digit)| (knob.name.clone(), knob.values[digit].clone()))
            .collect()
    }

    /// The index of a configuration, if all its values are in the knobs' lists.
    pub fn index(&self, scenario: &Scenario, configuration: &Configuration) -> Option<u64> {
        scenario.knobs().iter().try_fold(0, |index, knob| {
            let digit = knob.position(configuration.get(&knob.name)?)?;
            Some(index * knob.values.len() as u64 + digit as u64)
        })
    }

    /// `inputs`, with the knobs of the configuration at `index` filled in.
    pub fn constants(&self, inputs: &[f64], index: u64) -> Vec<f64> {
        let mut constants = inputs.to_vec();
        for (knob, digit) in self.digits(index).into_iter().enumerate() {
            constants[self.slots[knob]] = self.numbers[knob][digit];
        }
        constants
    }

    /// The number of combinations of some knobs, which is the length of a table over them.
    pub fn count(&self, support: Support) -> u64 {
        let sizes = self.knobs(support).map(|knob| self.values(knob) as u64);
        sizes.product()
    }

    /// How far a step of each knob moves in a table over `support`.
    pub fn strides(&self, support: Support) -> Vec<usize> {
        let mut strides = vec![0; self.numbers.len()];
        let mut stride = 1;
        for knob in self.knobs(support).rev() {
            strides[knob] = stride;
            stride *= self.values(knob);
        }
        strides
    }

    /// Where a configuration is found in a table over `support`.
    pub fn offset(&self, support: Support, digits: &[usize]) -> usize {
        (self.knobs(support)).fold(0, |offset, knob| offset * self.values(knob) + digits[knob])
    }

    /// For each entry of a table over `whole`, where it is found in a table over `part`.
    pub fn offsets(&self, part: Support, whole: Support) -> Vec<u32> {
        let axes = self.knobs(whole).map(|knob| (knob, self.values(knob)));
        spread(&self.strides(part), axes)
    }

    /// For each lane, how far from the first lane's entry it is found in a table over `support`.
    pub fn lane_offsets(&self, support: Support) -> Vec<u32> {
        let tiled = self.outer.checked_sub(1).map(|knob| (knob, self.tile));
        let inner = (self.outer..self.numbers.len()).map(|knob| (knob, self.values(knob)));
        spread(&self.strides(support), tiled.into_iter().chain(inner))
    }

    pub fn lanes(&self) -> usize {
        self.run * self.tile
    }

    /// The knobs that vary within a block.
    pub fn lane_knobs(&self) -> Support {
        let first = self.outer - usize::from(self.tile > 1);
        (first..self.numbers.len()).fold(0, |knobs, knob| knobs | 1 << knob)
    }

    /// Whether a value differs between the lanes of a block.
    pub fn spans_lanes(&self, support: Support) -> bool {
        let first = self.outer - usize::from(self.tile > 1);
        support.checked_shr(first as u32).unwrap_or(0) != 0
    }

    /// The number of outer knobs up to the last one in `support`. A value need only be computed
    /// again when one of that many knobs has moved.
    pub fn level(&self, support: Support) -> usize {
        let outer = (0..self.outer).rev().find(|knob| support >> knob & 1 == 1);
        outer.map_or(0, |knob| knob + 1)
    }

    /// Roughly the work of one operation over `support` in a sweep of the whole space.
    pub fn effort(&self, support: Support) -> f64 {
        let level = self.level(support);
        let moves: f64 = (0..level).map(|knob| self.values(knob) as f64).product();
        let tile = if level == self.outer { self.tile } else { 1 };
        let width = if self.spans_lanes(support) {
            self.lanes()
        } else {
            16
        };
        moves * width as f64 / tile as f64
    }

    /// The configurations of the block that holds `index`.
    pub fn block(&self, index: u64) -> Range<u64> {
        let values = self
            .outer
            .checked_sub(1)
            .map_or(1, |knob| self.values(knob));
        let (period, lanes) = ((values * self.run) as u64, self.lanes() as u64);
        let start = index - index % period % lanes;
        start..(start + lanes).min(index - index % period + period)
    }

    /// Moves `digits` from the start of one block to the start of the next. Gives the first knob
    /// that moved.
    pub fn advance(&self, digits: &mut [usize]) -> usize {
        let mut step = self.tile;
        for knob in (0..self.outer).rev() {
            digits[knob] += step;
            if digits[knob] < self.values(knob) {
                return knob;
            }
            (digits[knob], step) = (0, 1);
        }
        0
    }
}

/// The offsets of all combinations of (knob, number of values), the last varying fastest.
fn spread(strides: &[usize], axes: impl DoubleEndedIterator<Item = (usize, usize)>) -> Vec<u32> {
    let mut offsets = vec![0];
    for (knob, values) in axes.rev() {
        let known = offsets.len();
        for digit in 1..values {
            let from = offsets.len();
            offsets.extend_from_within(..known);
            let shift = (digit * strides[knob]) as u32;
            offsets[from..]
                .iter_mut()
                .for_each(|offset| *offset += shift);
        }
    }
    offsets
}
