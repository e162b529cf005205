//! Parameter lifting (Quatmann, Dehnert, Jansen, Junges and Katoen, 2016).
//!
//! Each state of a chain may take any of its corners, at each step anew. No fixed point of the
//! region can do better or worse than that, so the extreme values of this game enclose the true
//! ones. Every iteration below is a bound wherever it stops: more steps only make it tighter.

/// The share of a value at which a bound is tight enough.
const TIGHT: f64 = 1e-10;
/// The most multiplications for one bound.
const MAX_WORK: usize = 20_000_000;

/// A state and its corners.
pub(super) struct Lifted {
    /// Without the state itself.
    pub successors: Vec<usize>,
    /// Each corner in turn: a weight for each successor, then hit, fail and value.
    pub corners: Vec<f64>,
}

struct Corner<'a> {
    weights: &'a [f64],
    hit: f64,
    fail: f64,
    value: f64,
}

impl Lifted {
    fn corners(&self) -> impl Iterator<Item = Corner<'_>> {
        let count = self.successors.len();
        self.corners
            .chunks_exact(count + 3)
            .map(move |corner| Corner {
                weights: &corner[..count],
                hit: corner[count],
                fail: corner[count + 1],
                value: corner[count + 2],
            })
    }

    /// The successors that some corner leads to.
    pub fn reached(&self) -> impl Iterator<Item = usize> {
        let possible = |&at: &usize| self.corners().any(|corner| corner.weights[at] > 0.0);
        (0..self.successors.len())
            .filter(possible)
            .map(|at| self.successors[at])
    }
}

/// The states that can be reached, each with its own number, and the side that is to be bounded.
pub(super) struct Game<'a> {
    pub states: Vec<(usize, &'a Lifted)>,
    /// The length of a vector with a place for every state's number.
    pub size: usize,
    pub start: Vec<usize>,
    pub upper: bool,
}

impl Game<'_> {
    /// The most extreme of some values, on the side that is being bounded.
    fn extreme(&self, values: impl Iterator<Item = f64>) -> f64 {
        match self.upper {
            true => values.fold(f64::NEG_INFINITY, f64::max),
            false => values.fold(f64::INFINITY, f64::min),
        }
    }

    fn at_start(&self, values: &[f64]) -> f64 {
        self.extreme(self.start.iter().map(|&state| values[state]))
    }

    fn max_sweeps(&self) -> usize {
        let work: usize = self
            .states
            .iter()
            .map(|(_, state)| state.corners.len())
            .sum();
        (MAX_WORK / work.max(1)).max(100)
    }

    /// Bounds the probability of a hit or, if `gathering`, the values gathered until one.
    ///
    /// This is sound value iteration (Quatmann and Katoen, 2018): a state is worth at least what it
    /// has `earned` in the steps so far, and at most that and the best state's worth times the
    /// chance that it is still `going`. It stops early once `enough` holds of the bound.
    pub fn absorbing(&self, gathering: bool, enough: &dyn Fn(f64) -> bool) -> f64 {
        let open = self.open_states();
        let (mut earned, mut going) = (vec![0.0; self.size], vec![0.0; self.size]);
        earned.fill(if gathering { f64::INFINITY } else { 0.0 });
        for &(number, _) in &open {
            (earned[number], going[number]) = (0.0, 1.0);
        }
        let mut corners = self.states.iter().flat_map(|(_, state)| state.corners());
        let infallible = corners.all(|corner| corner.fail == 0.0);
        let mut bound = if self.upper { f64::INFINITY } else { 0.0 };
        for sweep in 0..self.max_sweeps() {
            let mut moved = false;
            for &(number, state) in open.iter().rev() {
                let (now, still) = self.improve(state, &earned, &going, gathering);
                let slower = self.upper && still != going[number];
                moved |= slower || now > earned[number] * (1.0 + TIGHT / 100.0);
                (earned[number], going[number]) = (now, still);
            }
            let worths = open.iter().map(|&(number, _)| match 1.0 - going[number] {
                ended if ended > 0.0 => earned[number] / ended,
                _ => f64::INFINITY,
            });
            let best = worths.fold(0.0, f64::max);
            if !gathering && infallible && best.is_finite() && open.len() == self.states.len() {
                return 1.0;
            }
            let least = self.at_start(&earned);
            let still = self
                .start
                .iter()
                .map(|&state| going[state])
                .fold(0.0, f64::max);
            let rest = match still > 0.0 {
                true => still * if gathering { best } else { best.min(1.0) },
                false => 0.0,
            };
            bound = if self.upper { least + rest } else { least };
            // A state that is still sure to be going by now can be kept from ever ending.
            let endless = gathering && self.upper && best.is_infinite() && sweep > open.len();
            if !moved || endless || rest <= TIGHT * least || least.is_infinite() || enough(bound) {
                break;
            }
        }
        bound
    }

    /// The states from which a hit is possible.
    fn open_states(&self) -> Vec<(usize, &Lifted)> {
        let mut open = vec![false; self.size];
        let mut growing = true;
        while std::mem::take(&mut growing) {
            for &(number, state) in self.states.iter().rev() {
                let hits = || state.corners().any(|corner| corner.hit > 0.0);
                if !open[number] && (hits() || state.reached().any(|next| open[next])) {
                    (open[number], growing) = (true, true);
                }
            }
        }
        self.states
            .iter()
            .copied()
            .filter(|&(number, _)| open[number])
            .collect()
    }

    /// A state's worth is a ratio of two affine functions of its weights, so its extremes over a
    /// convex hull lie at the corners.
    fn improve(
        &self,
        state: &Lifted,
        earned: &[f64],
        going: &[f64],
        gathering: bool,
    ) -> (f64, f64) {
        let mut still: f64 = 0.0;
        let worths = state.corners().map(|corner| {
            let gain = if gathering { corner.value } else { corner.hit };
            let (mut out, mut worth, mut onward) = (corner.hit + corner.fail, gain, 0.0);
            for (&weight, &next) in corner.weights.iter().zip(&state.successors) {
                if weight > 0.0 {
                    out += weight;
                    worth += weight * earned[next];
                    onward += weight * going[next];
                }
            }
            still = still.max(if out > 0.0 { onward / out } else { 1.0 });
            match out > 0.0 {
                true => worth / out,
                false if gathering => f64::INFINITY,
                false => 0.0,
            }
        });
        (self.extreme(worths), still)
    }

    /// A rate at which steps can be taken whatever the corners, with room for a loop in each state.
    pub fn uniform_rate(&self) -> f64 {
        let corners = self.states.iter().flat_map(|(_, state)| state.corners());
        let fastest = corners
            .map(|corner| corner.weights.iter().sum())
            .fold(0.0, f64::max);
        if fastest > 0.0 { 1.05 * fastest } else { 1.0 }
    }

    fn greatest_value(&self) -> f64 {
        let corners = self.states.iter().flat_map(|(_, state)| state.corners());
        corners.map(|corner| corner.value).fold(0.0, f64::max)
    }

    /// Takes one step at `rate`, and gives each state's change. The most extreme of them bounds the
    /// change in every later step too (Odoni, 1969).
    fn step(&self, values: &mut [f64], cumulative: bool, rate: f64) -> Vec<f64> {
        let change = |&(number, state): &(usize, &Lifted)| {
            let flows = state.corners().map(|corner| {
                let moves = corner.weights.iter().zip(&state.successors);
                let gain = if cumulative { corner.value } else { 0.0 };
                moves.fold(gain, |flow, (weight, &next)| {
                    flow + weight * (values[next] - values[number])
                })
            });
            self.extreme(flows) / rate
        };
        let changes: Vec<f64> = self.states.iter().map(change).collect();
        for (&(number, _), change) in self.states.iter().zip(&changes) {
            values[number] += change;
        }
        changes
    }

    /// Bounds the average value in the long run.
    pub fn long_run(&self) -> f64 {
        let (rate, mut values) = (self.uniform_rate(), vec![0.0; self.size]);
        let unit = self.greatest_value() / rate;
        let mut changes = self.step(&mut values, true, rate);
        for _ in 0..self.max_sweeps() {
            let before = std::mem::replace(&mut changes, self.step(&mut values, true, rate));
            let mut drifts = changes
                .iter()
                .zip(before)
                .map(|(now, before)| (now - before).abs());
            if drifts.all(|drift| drift <= TIGHT / 100.0 * unit) {
                break;
            }
        }
        self.extreme(changes.into_iter()) * rate
    }

    /// Bounds the values gathered in, or found after, any number of steps at `rate`. It is tight
    /// for up to `steps` of them.
    pub fn stepping(&self, cumulative: bool, rate: f64, steps: f64) -> Course {
        let mut values = vec![0.0; self.size];
        for &(number, state) in self.states.iter().filter(|_| !cumulative) {
            values[number] = self.extreme(state.corners().map(|corner| corner.value));
        }
        let unit = if cumulative {
            self.greatest_value() / rate
        } else {
            0.0
        };
        let mut course = Course {
            bounds: vec![self.at_start(&values)],
            slope: 0.0,
        };
        for step in 1..=self.max_sweeps() {
            let changes = self.step(&mut values, cumulative, rate);
            let bound = self.at_start(&values);
            course.bounds.push(bound);
            course.slope = self.extreme(changes.iter().copied());
            let spread = changes.iter().map(|change| (change - course.slope).abs());
            let (spread, left) = (spread.fold(0.0, f64::max), steps - step as f64);
            let size = (bound + left * course.slope).abs().max(unit);
            if left <= 0.0 || spread * left <= 10.0 * TIGHT * size {
                break;
            }
        }
        course
    }
}

/// Bounds after 0, 1, 2... steps, and on the change in each step after those.
pub(super) struct Course {
    bounds: Vec<f64>,
    slope: f64,
}

impl Course {
    /// How many steps can matter when `mean` are expected: all but a share of 1e-18.
    pub fn reach(mean: f64) -> f64 {
        mean + 9.0 * mean.sqrt() + 40.0
    }

    /// The bound after a number of steps. Past those that were taken, it is affine.
    pub fn after(&self, steps: f64) -> f64 {
        let taken = self.bounds.len() - 1;
        let known = self.bounds.get(steps as usize).copied();
        known.unwrap_or(self.bounds[taken] + (steps - taken as f64) * self.slope)
    }

    /// The bound after a Poisson number of steps.
    pub fn after_poisson(&self, mean: f64) -> f64 {
        let first = (2.0 * mean - Self::reach(mean)).floor().max(0.0);
        if first >= self.bounds.len() as f64 {
            return self.after(mean);
        }
        let (mut weight, mut mass, mut total) = (1.0, 0.0, 0.0);
        for steps in (first as u64..=Self::reach(mean) as u64).map(|steps| steps as f64) {
            mass += weight;
            total += weight * self.after(steps);
            weight *= mean / (steps + 1.0);
        }
        total / mass
    }
}
