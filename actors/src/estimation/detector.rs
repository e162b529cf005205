//! Keeps one estimate until the data reject it, so that noise alone changes nothing.

use super::tally::Tally;

/// Blocks of one size that are kept before the two oldest merge. The places where a change can be
/// found to begin thin out with age, and memory grows with the logarithm of the mission's length.
const BLOCKS_OF_A_SIZE: usize = 4;

/// After a change the nominal value is preferred unless the odds against it exceed this. Sources
/// mostly recover to their specification, and an estimate from a few events would not hit it.
const ODDS_AGAINST_NOMINAL: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sensitivity {
    /// The greatest chance of a false alarm, for each batch.
    pub false_alarm: f64,
    /// A smaller relative difference is not a change.
    pub tolerance: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Detector {
    nominal: f64,
    value: f64,
    /// All data since the last change, oldest first, each block with its number of batches.
    blocks: Vec<(Tally, u64)>,
}

impl Detector {
    pub fn new(nominal: f64) -> Self {
        Self {
            nominal,
            value: nominal,
            blocks: Vec::new(),
        }
    }

    pub fn value(&self) -> f64 {
        self.value
    }

    /// All data since the last change.
    pub fn tally(&self) -> Option<Tally> {
        self.blocks.iter().map(|block| block.0).reduce(Tally::merge)
    }

    /// Starts afresh from a value that comes from elsewhere.
    pub fn assume(&mut self, value: f64) {
        self.value = value;
        self.blocks.clear();
    }

    /// Takes a batch, and says whether the estimate has changed.
    pub fn add(&mut self, batch: Tally, sensitivity: Sensitivity) -> bool {
        self.push(batch);
        let mut strongest = None;
        let mut needed = -sensitivity.false_alarm.ln();
        let mut recent: Option<Tally> = None;
        for (start, &(block, _)) in self.blocks.iter().enumerate().rev() {
            let since = *recent.insert(recent.map_or(block, |later| block.merge(later)));
            let evidence = since.evidence_against_near(self.value, sensitivity.tolerance);
            // Of equally strong windows the latest is the least likely to reach before the change.
            if evidence > needed {
                needed = evidence;
                strongest = Some((start, since));
            }
        }
        let Some((start, since)) = strongest else {
            return false;
        };
        self.blocks.drain(..start);
        let is_nominal = since.evidence_against(self.nominal) <= ODDS_AGAINST_NOMINAL.ln();
        self.value = if is_nominal {
            self.nominal
        } else {
            significant(since.estimate())
        };
        true
    }

    fn push(&mut self, batch: Tally) {
        self.blocks.push((batch, 1));
        let mut size = 1;
        while let Some(oldest) = self.blocks.iter().position(|block| block.1 == size)
            && self
                .blocks
                .get(oldest + BLOCKS_OF_A_SIZE)
                .is_some_and(|block| block.1 == size)
        {
            let (next, _) = self.blocks.remove(oldest + 1);
            size *= 2;
            self.blocks[oldest] = (self.blocks[oldest].0.merge(next), size);
        }
    }
}

/// Drops the digits that are only noise, since people read these values in arguments. A
/// probability near 1 keeps the digits of its complement.
fn significant(value: f64) -> f64 {
    let round = |digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
    let scale = value.abs().min((1.0 - value).abs().max(1e-9));
    let mut rounded = (3..16).map(round);
    rounded
        .find(|near: &f64| (near - value).abs() <= 1e-3 * scale)
        .unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_distr::{Distribution, Poisson};
    use rand_pcg::Pcg64;

    use super::*;

    const USUAL: Sensitivity = Sensitivity {
        false_alarm: 1e-6,
        tolerance: 0.02,
    };

    /// The seconds at which the estimate changed.
    fn watch(detector: &mut Detector, rate: f64, seconds: u32, seed: u64) -> Vec<u32> {
        let counts = Poisson::new(rate)
            .unwrap()
            .sample_iter(Pcg64::seed_from_u64(seed));
        let changed = |&(_, count): &(u32, f64)| {
            detector.add(
                Tally::Events {
                    count,
                    seconds: 1.0,
                },
                USUAL,
            )
        };
        (1..=seconds)
            .zip(counts)
            .filter(changed)
            .map(|(second, _)| second)
            .collect()
    }

    #[test]
    fn noise_changes_nothing_and_memory_stays_small() {
        let mut detector = Detector::new(4.0);
        assert!(watch(&mut detector, 4.0, 20_000, 1).is_empty());
        assert!(detector.blocks.len() <= 60, "{}", detector.blocks.len());
        assert!(matches!(
            detector.tally(),
            Some(Tally::Events {
                seconds: 20_000.0,
                ..
            })
        ));
    }

    #[test]
    fn a_fall_and_a_recovery_are_found_soon() {
        for seed in 0..10 {
            let mut detector = Detector::new(4.0);
            watch(&mut detector, 4.0, 300, seed);
            let changes = watch(&mut detector, 1.0, 600, seed + 100);
            assert!(changes[0] <= 25 && changes.len() <= 3, "{changes:?}");
            assert!((detector.value() - 1.0).abs() < 0.3, "{}", detector.value());
            assert!(watch(&mut detector, 4.0, 600, seed + 200)[0] <= 20);
            assert!((detector.value() - 4.0).abs() < 0.5, "{}", detector.value());
        }
    }

    #[test]
    fn a_difference_within_the_tolerance_is_never_a_change() {
        let batch = |count| Tally::Events {
            count,
            seconds: 1e6,
        };
        assert!(!Detector::new(4.0).add(batch(4.06e6), USUAL));
        assert!(Detector::new(4.0).add(batch(4.12e6), USUAL));
    }

    #[test]
    fn rounding_keeps_a_small_chance_of_failure() {
        assert_eq!(significant(3.123456789), 3.123);
        assert_eq!(significant(0.999_987_654_3), 0.999_987_65);
    }
}
