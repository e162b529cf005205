//! Sufficient statistics of raw events, and the evidence that they give against a value.
//!
//! The evidence is a Bayes factor: the data's likelihood mixed over a prior, divided by their
//! likelihood at the value. If the value is true this is a martingale that starts at 1, so by
//! Ville's inequality it *ever* reaches `1/a` with probability at most `a`. It may therefore be
//! looked at after every observation, both to detect changes and to bound the value.

use serde::Deserialize;
use statrs::function::beta::ln_beta;
use statrs::function::gamma::ln_gamma;

/// With fewer measurements a skewed distribution is too far from the normal that the test assumes.
const FEWEST_MEASUREMENTS: f64 = 30.0;

/// What kind of quantity a parameter is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quantity {
    Rate,
    Probability,
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tally {
    Events {
        count: f64,
        seconds: f64,
    },
    Trials {
        successes: f64,
        failures: f64,
    },
    /// `squares` is the sum of squared deviations from `mean`.
    Measurements {
        count: f64,
        mean: f64,
        squares: f64,
    },
}

use Tally::{Events, Measurements, Trials};

impl Tally {
    pub fn of_measurements(values: &[f64]) -> Option<Self> {
        let single = |&mean| Measurements {
            count: 1.0,
            mean,
            squares: 0.0,
        };
        values.iter().map(single).reduce(Self::merge)
    }

    /// Both must be of one kind, as the tallies of one source are.
    pub fn merge(self, other: Self) -> Self {
        match (self, other) {
            (
                Events { count, seconds },
                Events {
                    count: more,
                    seconds: longer,
                },
            ) => Events {
                count: count + more,
                seconds: seconds + longer,
            },
            (
                Trials {
                    successes,
                    failures,
                },
                Trials {
                    successes: won,
                    failures: lost,
                },
            ) => Trials {
                successes: successes + won,
                failures: failures + lost,
            },
            (
                Measurements {
                    count,
                    mean,
                    squares,
                },
                Measurements {
                    count: more,
                    mean: other_mean,
                    squares: other_squares,
                },
            ) => {
                let (total, shift) = (count + more, other_mean - mean);
                Measurements {
                    count: total,
                    mean: mean + shift * more / total,
                    squares: squares + other_squares + shift * shift * count * more / total,
                }
            }
            _ => unreachable!("a source has one kind of tally"),
        }
    }

    /// The likeliest value, against which there is the least evidence.
    fn likeliest(self) -> f64 {
        match self {
            Events { count, seconds } => count / seconds,
            Trials {
                successes,
                failures,
            } => successes / (successes + failures),
            Measurements { mean, .. } => mean,
        }
    }

    /// The posterior mean under Jeffreys' prior, which never takes a few events for a certainty.
    pub fn estimate(self) -> f64 {
        match self {
            Events { count, seconds } => (count + 0.5) / seconds,
            Trials {
                successes,
                failures,
            } => (successes + 0.5) / (successes + failures + 1.0),
            Measurements { mean, .. } => mean,
        }
    }

    /// The logarithm of the Bayes factor against `value`.
    pub fn evidence_against(self, value: f64) -> f64 {
        match self {
            // A Poisson process whose rate has an exponential prior with mean `value`.
            Events { count, seconds } => {
                let expected = value * seconds;
                ln_gamma(count + 1.0) + expected - (count + 1.0) * expected.ln_1p()
            }
            // Bernoulli trials with a Beta(1/2, 1/2) prior.
            Trials {
                successes,
                failures,
            } => {
                let term = |times: f64, chance: f64| {
                    if times > 0.0 {
                        times * chance.ln()
                    } else {
                        0.0
                    }
                };
                ln_beta(successes + 0.5, failures + 0.5)
                    - std::f64::consts::PI.ln()
                    - term(successes, value)
                    - term(failures, 1.0 - value)
            }
            // Normal measurements of any variance, with a standard normal prior on the effect size.
            Measurements {
                count,
                mean,
                squares,
            } => {
                let offset = count * (mean - value).powi(2);
                if count < FEWEST_MEASUREMENTS || offset == 0.0 {
                    return 0.0;
                }
                let explained = count / (count + 1.0) / (1.0 + squares / offset);
                -0.5 * (count.ln_1p() + count * (-explained).ln_1p())
            }
        }
    }

    /// The least evidence against any value within a relative `tolerance` of `value`.
    pub fn evidence_against_near(self, value: f64, tolerance: f64) -> f64 {
        let scale = match self {
            // From 0.999 to 0.99 is a tenfold change in failures.
            Trials { .. } => value.min(1.0 - value),
            _ => value.abs(),
        };
        let slack = tolerance * scale;
        self.evidence_against(self.likeliest().max(value - slack).min(value + slack))
    }

    /// The values that are not rejected at level `risk`. An end is infinite if nothing bounds it.
    pub fn interval(self, risk: f64) -> (f64, f64) {
        let (floor, ceiling) = match self {
            Events { .. } => (0.0, f64::INFINITY),
            Trials { .. } => (0.0, 1.0),
            Measurements { .. } => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let limit = -risk.ln();
        (self.boundary(floor, limit), self.boundary(ceiling, limit))
    }

    /// Where the evidence, which grows from the likeliest value towards `end`, reaches `limit`.
    fn boundary(self, end: f64, limit: f64) -> f64 {
        let rejected = |value| self.evidence_against(value) >= limit;
        let mut inside = self.likeliest();
        let outside = if end.is_finite() {
            Some(end).filter(|&end| rejected(end))
        } else {
            let stride = inside.abs().max(1e-9).copysign(end);
            (0..80)
                .map(|doublings| inside + stride * 2f64.powi(doublings))
                .find(|&far| rejected(far))
        };
        let Some(mut outside) = outside else {
            return end;
        };
        for _ in 0..40 {
            let middle = inside.midpoint(outside);
            *if rejected(middle) {
                &mut outside
            } else {
                &mut inside
            } = middle;
        }
        outside
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Distribution, Normal, Poisson};
    use rand_pcg::Pcg64;

    use super::*;

    /// A Bayes factor has mean 1 at the true value, which is what every guarantee rests on.
    #[test]
    fn the_evidence_of_trials_has_mean_one() {
        let (trials, chance) = (12, 0.8f64);
        let mut ways = 1.0;
        let mut mean = 0.0;
        for won in 0..=trials {
            let (successes, failures) = (f64::from(won), f64::from(trials - won));
            let likelihood = ways * chance.powf(successes) * (1.0 - chance).powf(failures);
            mean += likelihood
                * Trials {
                    successes,
                    failures,
                }
                .evidence_against(chance)
                .exp();
            ways *= failures / (successes + 1.0);
        }
        assert!((mean - 1.0).abs() < 1e-9, "{mean}");
    }

    #[test]
    fn the_evidence_of_events_has_mean_one() {
        let expected = 6.0f64;
        let term = |count: f64| {
            let likelihood = count * expected.ln() - expected - ln_gamma(count + 1.0);
            (likelihood
                + Events {
                    count,
                    seconds: 2.0,
                }
                .evidence_against(3.0))
            .exp()
        };
        let mean: f64 = (0..400).map(|count| term(f64::from(count))).sum();
        assert!((mean - 1.0).abs() < 1e-9, "{mean}");
    }

    #[test]
    fn intervals_cover_the_truth_at_every_look_and_are_narrow() {
        type Draw = fn(&mut Pcg64) -> Tally;
        let kinds: [(f64, Draw); 3] = [
            (4.0, |random| Events {
                count: Poisson::new(40.0).unwrap().sample(random),
                seconds: 10.0,
            }),
            (0.9, |random| {
                let successes = (0..40).filter(|_| random.random_bool(0.9)).count() as f64;
                Trials {
                    successes,
                    failures: 40.0 - successes,
                }
            }),
            (2.0, |random| {
                let values: Vec<f64> = Normal::new(2.0, 1.0)
                    .unwrap()
                    .sample_iter(random)
                    .take(40)
                    .collect();
                Tally::of_measurements(&values).unwrap()
            }),
        ];
        for (truth, draw) in kinds {
            let mut random = Pcg64::seed_from_u64(1);
            let mut misses = 0;
            for _ in 0..100 {
                let mut tally = draw(&mut random);
                let mut missed = false;
                for _ in 0..20 {
                    tally = tally.merge(draw(&mut random));
                    let (low, high) = tally.interval(0.1);
                    missed |= !(low..=high).contains(&truth);
                }
                let (low, high) = tally.interval(0.1);
                assert!(high - low < 0.3 * truth, "{low} to {high}");
                misses += u32::from(missed);
            }
            assert!(misses <= 10, "{misses} of 100 sequences missed {truth}");
        }
    }

    #[test]
    fn a_few_measurements_bound_nothing() {
        let tally = Tally::of_measurements(&[1.0, 1.1]).unwrap();
        assert_eq!(tally.interval(0.05), (f64::NEG_INFINITY, f64::INFINITY));
    }
}
