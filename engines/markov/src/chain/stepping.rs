//! Time-bounded values of large chains, one step at a time: for a CTMC, uniformisation.
//!
//! The series is cut where what remains is small beside the values found, so the error is relative.
//! It also ends early once it can be proved that no later step moves the values.

use rayon::prelude::*;

use super::poisson::StepWeights;
use super::transient::{Bounded, Local};
use crate::interval::Interval;
use crate::settings::{Error, Settings};
use crate::sparse::Matrix;

/// Smaller matrices are not worth waking threads for.
const PARALLEL_ENTRIES: usize = 200_000;
const CHUNK: usize = 4096;
/// Steps between two looks at the bounds.
const STRIDE: f64 = 16.0;

fn multiply(matrix: &Matrix, vector: &mut Vec<f64>, spare: &mut Vec<f64>) {
    let rows = |(chunk, products): (usize, &mut [f64])| {
        for (product, row) in products.iter_mut().zip(chunk * CHUNK..) {
            let sum = matrix.dot(row, vector);
            // Subnormal numbers are slow, and far below what `widen` allows for.
            *product = if sum < 1e-295 { 0.0 } else { sum };
        }
    };
    if matrix.columns.len() < PARALLEL_ENTRIES {
        rows((0, spare));
    } else {
        spare.par_chunks_mut(CHUNK).enumerate().for_each(rows);
    }
    std::mem::swap(vector, spare);
}

/// `None` if it would have to visit more than `budget` entries.
pub(super) fn solve(
    local: &Local,
    budget: f64,
    settings: &Settings,
) -> Result<Option<Bounded>, Error> {
    let (size, steps) = (local.size(), local.steps());
    let (weights, method) = match local.rate {
        Some(rate) => (
            StepWeights::poisson(rate, local.horizon, local.cumulative),
            "uniformisation",
        ),
        None => (
            StepWeights::discrete(local.horizon, local.cumulative),
            "step-bounded iteration",
        ),
    };
    let longest = (0..size).map(|state| local.matrix.range(state).len()).max();
    let rounding_per_step = (longest.unwrap_or(0) + 4) as f64 * f64::EPSILON / 2.0;
    let largest = local.start.iter().copied().fold(0.0, f64::max);
    let (mut values, mut spare, mut sums) = (local.start.clone(), vec![0.0; size], vec![0.0; size]);
    // The chance of not being absorbed yet. It doubles the work, so it is kept only while it could
    // save much more.
    let mut alive = local.absorbs.then(|| {
        let mut alive = vec![1.0; size];
        alive[size - 2..].fill(0.0);
        alive
    });
    let mut step = 0.0;
    loop {
        alive.take_if(|_| step > steps / 16.0);
        let remaining = weights.remaining(step);
        if step % STRIDE == 0.0 || remaining == 0.0 {
            settings.tick(
                "stepping through time",
                step.min(steps) as u64,
                Some(steps as u64),
            )?;
            let reach = if local.absorbs { size } else { size - 2 };
            let range = values[..reach].iter().map(|&value| Interval::point(value));
            let range = range.fold(Interval::new(f64::INFINITY, 0.0), Interval::hull);
            // Bounds on the sum, from bounds on the values of all later steps.
            let bounds = |state: usize| {
                let drift = alive
                    .as_ref()
                    .map_or(largest, |alive| alive[state] * largest);
                let least = range.lower.max(values[state] - drift);
                let most = range.upper.min(values[state] + drift);
                (
                    sums[state] + remaining * least,
                    sums[state] + remaining * most,
                )
            };
            let rounding = (step + 1.0) * rounding_per_step;
            let aim = (settings.precision / 16.0).max(rounding);
            let mut relevant = local.relevant.iter().map(|&state| bounds(state));
            if relevant.all(|(lower, upper)| upper - lower <= aim * lower) {
                return Ok(Some(Bounded::new((0..size).map(bounds), rounding, method)));
            }
            if step * local.entries() > budget {
                return Ok(None);
            }
        }
        let weight = weights.at(step);
        if weight > 0.0 {
            sums.iter_mut()
                .zip(&values)
                .for_each(|(sum, value)| *sum += weight * value);
        }
        multiply(&local.matrix, &mut values, &mut spare);
        if let Some(alive) = &mut alive {
            multiply(&local.matrix, alive, &mut spare);
        }
        step += 1.0;
    }
}
