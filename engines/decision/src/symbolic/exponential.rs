//! Time-bounded values of a small CTMC, by a dense matrix exponential.
//!
//! The generator is shifted until it has no negative entry, and its exponential over a short step
//! is summed as a Taylor series and then squared up to the whole time. No step subtracts, so small
//! probabilities keep their relative accuracy, and the cost grows only with the logarithm of the
//! stiffness. An extra column carries the integral of the values (Van Loan's construction).

use crate::circuit::kernel::vectorised;

/// The most states, which leaves room in the widest matrix for the extra column.
pub(super) const MAX_STATES: usize = 31;

/// A step holds at most 1/4 of an expected jump, so the series omits less than 1e-13 of a rate.
const TERMS: u32 = 10;
const STEPS_PER_JUMP: f64 = 4.0;
/// Beyond this many expected jumps the plain path takes over.
const MAX_JUMPS: f64 = 1e12;

/// The shape of a chain, whose numbers come as arguments.
#[derive(Debug)]
pub(crate) struct Exponential {
    pub states: usize,
    /// (from, to), without loops.
    pub edges: Vec<(usize, usize)>,
    /// Whether values are gathered over time, or read at the end.
    pub cumulative: bool,
}

struct Arguments<'a> {
    time: f64,
    start: usize,
    values: &'a [f64],
    rates: &'a [f64],
}

type Matrix<const WIDTH: usize> = [[f64; WIDTH]; WIDTH];

impl Exponential {
    /// The arguments are the time, the initial state, each state's value and each edge's rate.
    pub fn solve(&self, arguments: &[f64]) -> f64 {
        let valid = arguments
            .iter()
            .all(|number| (0.0..=f64::MAX).contains(number));
        let (true, [time, start, rest @ ..]) = (valid, arguments) else {
            return f64::NAN;
        };
        let (values, rates) = rest.split_at(self.states);
        let arguments = Arguments {
            time: *time,
            start: (*start as usize).min(self.states - 1),
            values,
            rates,
        };
        let (places, reached) = self.reachable(&arguments);
        vectorised(
            #[inline(always)]
            || match reached {
                ..8 => self.run::<8>(&arguments, &places, reached),
                8..16 => self.run::<16>(&arguments, &places, reached),
                _ => self.run::<32>(&arguments, &places, reached),
            },
        )
    }

    /// Numbers the states that positive rates lead to, the initial one first, and counts them.
    fn reachable(&self, arguments: &Arguments) -> ([Option<usize>; MAX_STATES], usize) {
        let mut places = [None; MAX_STATES];
        places[arguments.start] = Some(0);
        let (mut reached, mut before) = (1, 0);
        while reached > before {
            before = reached;
            for (&(from, to), &rate) in self.edges.iter().zip(arguments.rates) {
                if rate > 0.0 && places[from].is_some() && places[to].is_none() {
                    places[to] = Some(reached);
                    reached += 1;
                }
            }
        }
        (places, reached)
    }

    #[inline(always)]
    fn run<const WIDTH: usize>(
        &self,
        given: &Arguments,
        places: &[Option<usize>],
        size: usize,
    ) -> f64 {
        let mut shifted: Matrix<WIDTH> = [[0.0; WIDTH]; WIDTH];
        let (mut exits, mut values) = ([0.0; WIDTH], [0.0; WIDTH]);
        for (&(from, to), &rate) in self.edges.iter().zip(given.rates) {
            if let (Some(from), Some(to)) = (places[from], places[to]) {
                shifted[from][to] += rate;
                exits[from] += rate;
            }
        }
        for (place, &value) in places.iter().zip(given.values) {
            place.iter().for_each(|&place| values[place] = value);
        }
        let fastest = exits.iter().copied().fold(0.0, f64::max);
        let jumps = fastest * given.time;
        if jumps > MAX_JUMPS || !fastest.is_finite() {
            return f64::NAN;
        }
        // A path through all the states must be likely to spread its jumps over many steps too.
        let steps = (((jumps + size as f64) * STEPS_PER_JUMP) as u64).next_power_of_two();
        for state in 0..size {
            shifted[state][state] = fastest - exits[state];
            shifted[state][size] = values[state];
        }
        shifted[size][size] = fastest;

        let step = given.time / steps as f64;
        let mut power: Matrix<WIDTH> = [[0.0; WIDTH]; WIDTH];
        (0..=size).for_each(|state| power[state][state] = 1.0);
        for term in (1..=TERMS).rev() {
            power = product(&shifted, &power, size + 1);
            let factor = step / f64::from(term);
            for (state, row) in power[..=size].iter_mut().enumerate() {
                row.iter_mut().for_each(|entry| *entry *= factor);
                row[state] += 1.0;
            }
        }
        power[size][size] = 1.0;
        for squaring in 0..steps.ilog2() {
            // The first time this undoes the shift. Later it stops rounding errors from doubling.
            if squaring % 4 == 0 {
                for row in &mut power[..size] {
                    let scale = 1.0 / row[..size].iter().sum::<f64>();
                    row.iter_mut().for_each(|entry| *entry *= scale);
                }
            }
            power = product(&power, &power, size + 1);
        }
        match self.cumulative {
            true => power[0][size],
            false => {
                let chances = &power[0][..size];
                let weighted = chances
                    .iter()
                    .zip(values)
                    .map(|(chance, value)| chance * value);
                weighted.sum::<f64>() / chances.iter().sum::<f64>()
            }
        }
    }
}

#[inline(always)]
fn product<const WIDTH: usize>(
    left: &Matrix<WIDTH>,
    right: &Matrix<WIDTH>,
    size: usize,
) -> Matrix<WIDTH> {
    let mut product = [[0.0; WIDTH]; WIDTH];
    for (total, factors) in product.iter_mut().zip(&left[..size]) {
        let mut row = [0.0; WIDTH];
        for (&factor, other) in factors.iter().zip(&right[..size]) {
            if factor != 0.0 {
                for column in 0..WIDTH {
                    row[column] += factor * other[column];
                }
            }
        }
        *total = row;
    }
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(states: usize, cumulative: bool) -> Exponential {
        let edges = (1..states).map(|to| (to - 1, to)).collect();
        Exponential {
            states,
            edges,
            cumulative,
        }
    }

    #[test]
    fn a_tiny_probability_keeps_its_digits() {
        // The chance of exactly 29 events of a Poisson process that is expected to have 0.01.
        let values: Vec<f64> = (0..31).map(|state| f64::from(state == 29)).collect();
        let arguments = [&[0.01, 0.0], &values[..], &[1.0; 30]].concat();
        let expected = (1..=29).fold((-0.01_f64).exp(), |term, n| term * 0.01 / f64::from(n));
        assert!((line(31, false).solve(&arguments) / expected - 1.0).abs() < 1e-11);
    }

    #[test]
    fn stiffness_costs_no_accuracy() {
        // After a jump at a rate of 1e9, the time spent in a state that is left at a rate of 0.01.
        let time_spent = line(3, true).solve(&[100.0, 0.0, 0.0, 1.0, 0.0, 1e9, 0.01]);
        let expected = 100.0 * (1.0 - (-1.0_f64).exp());
        assert!((time_spent / expected - 1.0).abs() < 1e-10, "{time_spent}");
    }
}
