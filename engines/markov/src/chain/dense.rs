//! Time-bounded values of small chains, by squaring a dense matrix.
//!
//! The exponential of a short step is a series in the uniformised matrix, so no term is negative
//! and every entry keeps a small relative error. Each squaring doubles that error; when the horizon
//! is so long that doubles would not do, the work is done in pairs of doubles.

use nalgebra::DMatrixView;

use super::transient::{Bounded, Local};
use crate::settings::{Error, Settings};

/// The number of terms of the series that leave a remainder of at most 1e-40 and of 1e-300, for
/// at most half a jump in a step.
const TERMS: [(usize, f64); 2] = [(30, 1e-40), (150, 1e-300)];

trait Number: Copy + From<f64> {
    const EPSILON: f64;

    /// `self + a * b`, none of them negative.
    fn plus_product(self, a: Self, b: Self) -> Self;
    fn reciprocal(self) -> Self;
    fn rounded(self) -> f64;

    fn square(size: usize, matrix: &[Self]) -> Vec<Self> {
        multiply(size, matrix, matrix)
    }

    fn times(self, other: Self) -> Self {
        Self::from(0.0).plus_product(self, other)
    }

    fn plus(self, other: Self) -> Self {
        self.plus_product(other, 1.0.into())
    }
}

impl Number for f64 {
    const EPSILON: f64 = f64::EPSILON;

    #[inline]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    fn reciprocal(self) -> Self {
        1.0 / self
    }

    fn rounded(self) -> f64 {
        self
    }

    /// nalgebra stores by columns, and the square of the transpose is the transpose of the square.
    fn square(size: usize, matrix: &[Self]) -> Vec<Self> {
        let matrix = DMatrixView::from_slice(matrix, size, size);
        (matrix * matrix).data.into()
    }
}

/// An unevaluated sum of a double and its rounding error (Dekker, 1971).
#[derive(Clone, Copy)]
struct Wide(f64, f64);

impl From<f64> for Wide {
    fn from(number: f64) -> Self {
        Self(number, 0.0)
    }
}

impl Number for Wide {
    const EPSILON: f64 = 1e-30;

    #[inline]
    fn plus_product(self, a: Self, b: Self) -> Self {
        let product = a.0 * b.0;
        let product_error = a.0.mul_add(b.0, -product) + (a.0 * b.1 + a.1 * b.0);
        let sum = self.0 + product;
        let sum_error = self.0.min(product) - (sum - self.0.max(product));
        let low = sum_error + product_error + self.1;
        let high = sum + low;
        Self(high, low - (high - sum))
    }

    fn reciprocal(self) -> Self {
        let guess = 1.0 / self.0;
        let residual = -self.0.mul_add(guess, -1.0) - self.1 * guess;
        Self(guess, residual * guess)
    }

    fn rounded(self) -> f64 {
        self.0 + self.1
    }
}

/// The product of a square matrix of `size` rows and a matrix or vector, each stored by rows.
fn multiply<T: Number>(size: usize, left: &[T], right: &[T]) -> Vec<T> {
    let width = right.len() / size;
    let mut product = vec![T::from(0.0); right.len()];
    for (sums, factors) in product.chunks_exact_mut(width).zip(left.chunks_exact(size)) {
        for (&factor, row) in factors.iter().zip(right.chunks_exact(width)) {
            if factor.rounded() != 0.0 {
                for (sum, &entry) in sums.iter_mut().zip(row) {
                    *sum = sum.plus_product(factor, entry);
                }
            }
        }
    }
    product
}

fn add_scaled<T: Number>(sums: &mut [T], factor: T, terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = sum.plus_product(factor, term);
    }
}

/// How many steps make up the horizon: in continuous time, a power of two.
fn repeats(local: &Local) -> f64 {
    match local.rate {
        Some(_) => (2.0 * local.steps()).max(1.0).log2().ceil().exp2(),
        None => local.horizon,
    }
}

fn roundings(local: &Local) -> f64 {
    (repeats(local) + 1.0) * (2 * local.size() + 8) as f64
}

fn needs_wide(local: &Local, precision: f64) -> bool {
    4.0 * roundings(local) * f64::EPSILON > precision
}

/// In multiplications, to compare with the entries that uniformisation visits.
pub(super) fn cost(local: &Local, precision: f64) -> f64 {
    const LARGEST: usize = 2500;
    let size = local.size() as f64;
    let series = local
        .rate
        .map_or(0.0, |_| TERMS[0].0 as f64 * size * local.entries());
    let each = if needs_wide(local, precision) {
        8.0
    } else {
        0.4
    };
    match local.size() {
        ..=LARGEST if local.steps() < 1e24 => {
            each * (series + (repeats(local) + 1.0).log2() * size.powi(3))
        }
        _ => f64::INFINITY,
    }
}

pub(super) fn solve(local: &Local, settings: &Settings) -> Result<Bounded, Error> {
    let power = match needs_wide(local, settings.precision) {
        true => power::<Wide>,
        false => power::<f64>,
    };
    let bounded = power(local, TERMS[0], settings)?;
    if local.rate.is_none() || local.is_precise(&bounded, settings.precision) {
        return Ok(bounded);
    }
    power(local, TERMS[1], settings)
}

fn power<T: Number>(
    local: &Local,
    (terms, remainder): (usize, f64),
    settings: &Settings,
) -> Result<Bounded, Error> {
    let size = local.size();
    let mut step = vec![T::from(0.0); size * size];
    for (state, row) in step.chunks_exact_mut(size).enumerate() {
        let entries = local.matrix.row(state);
        let sum = entries
            .clone()
            .fold(T::from(0.0), |sum, entry| sum.plus(entry.1.into()));
        let scale = sum.reciprocal();
        entries.for_each(|(target, weight)| row[target] = scale.times(weight.into()));
    }
    let start: Vec<T> = local.start.iter().map(|&value| value.into()).collect();
    // What one step earns from each state.
    let mut earned = start.clone();
    let mut remaining = repeats(local);
    let mut slack = 0.0;
    if let Some(rate) = local.rate {
        (step, earned) = short_step(&step, &start, local.steps() / remaining, rate, terms);
        slack = 4.0 * remaining * remainder * local.ceiling();
    }
    let mut values = if local.cumulative {
        vec![T::from(0.0); size]
    } else {
        start
    };
    let squarings = remaining.log2() as u64;
    for done in 0.. {
        settings.tick("squaring", done, Some(squarings))?;
        if remaining % 2.0 == 1.0 {
            values = multiply(size, &step, &values);
            add_scaled(&mut values, f64::from(local.cumulative).into(), &earned);
        }
        remaining = (remaining / 2.0).floor();
        if remaining == 0.0 {
            break;
        }
        if local.cumulative {
            let later = multiply(size, &step, &earned);
            add_scaled(&mut earned, 1.0.into(), &later);
        }
        step = T::square(size, &step);
    }
    // The rounding of the rates themselves weighs most in an exponential about to underflow.
    let inputs = 4.0 * local.steps().min(750.0) + (2 * size + 8) as f64;
    let error = roundings(local) * T::EPSILON + inputs * f64::EPSILON;
    let bounds = values
        .iter()
        .map(|value| (value.rounded() - slack, value.rounded() + slack));
    let method = local.rate.map_or("matrix powers", |_| "matrix exponential");
    Ok(Bounded::new(bounds, error, method))
}

/// The transition matrix of a time in which `jumps` uniformised jumps are expected, and the
/// integral of `values` over that time.
fn short_step<T: Number>(
    jump: &[T],
    values: &[T],
    jumps: f64,
    rate: f64,
    terms: usize,
) -> (Vec<T>, Vec<T>) {
    let size = values.len();
    let mut weights = vec![T::from(1.0)];
    for term in 1..=terms {
        let ratio = T::from(term as f64).reciprocal().times(jumps.into());
        weights.push(weights[term - 1].times(ratio));
    }
    let scale = weights
        .iter()
        .fold(T::from(0.0), |sum, &weight| sum.plus(weight))
        .reciprocal();
    let (mut matrix, mut integral) = (vec![T::from(0.0); size * size], vec![T::from(0.0); size]);
    let mut beyond = T::from(0.0);
    // Horner's rule, for both series.
    for weight in weights.into_iter().rev().map(|weight| weight.times(scale)) {
        matrix = multiply(size, jump, &matrix);
        matrix
            .iter_mut()
            .step_by(size + 1)
            .for_each(|entry| *entry = entry.plus(weight));
        integral = multiply(size, jump, &integral);
        add_scaled(&mut integral, beyond.times((1.0 / rate).into()), values);
        beyond = beyond.plus(weight);
    }
    (matrix, integral)
}
