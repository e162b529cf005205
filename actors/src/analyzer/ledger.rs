//! Which shards of one analysis are answered, and by whom.

use std::collections::HashMap;
use std::ops::Range;

use crate::messages::ShardCost;

/// A shard of about this length costs far more than its messages, and little to do again.
const SHARD_SECONDS: f64 = 0.025;
const MOST_FOR_EACH_WORKER: u64 = 16;
const MOST_SHARDS: u64 = 256;

/// How many shards to cut, given what the last analysis took in all, if there was one.
pub fn shard_count(workers: usize, last_seconds: Option<f64>) -> u64 {
    let workers = workers.max(1) as u64;
    let wanted = match last_seconds {
        None => (4 * workers).clamp(8, 32),
        Some(seconds) => {
            ((seconds / SHARD_SECONDS) as u64).clamp(workers.min(2), MOST_FOR_EACH_WORKER * workers)
        }
    };
    // Shards are dealt in turn, so whole deals keep the workers even.
    let even = if wanted > workers {
        wanted.next_multiple_of(workers)
    } else {
        wanted
    };
    even.min(MOST_SHARDS)
}

pub struct Ledger<T> {
    slots: Vec<Slot<T>>,
}

struct Slot<T> {
    range: Range<u64>,
    issues: u32,
    answer: Option<(ShardCost, T)>,
}

impl<T> Ledger<T> {
    pub fn new(size: u64, shards: u64) -> Self {
        let shards = shards.clamp(1, size.max(1));
        let edge = |index: u64| (u128::from(size) * u128::from(index) / u128::from(shards)) as u64;
        Self {
            slots: (0..shards)
                .map(|index| Slot {
                    range: edge(index)..edge(index + 1),
                    issues: 0,
                    answer: None,
                })
                .collect(),
        }
    }

    /// The unanswered ranges, each with how often it was issued before. Those issued again go
    /// last first, so that a second worker starts at the end which the first will reach last.
    pub fn issue(&mut self) -> Vec<(Range<u64>, u32)> {
        let open = self.slots.iter_mut().filter(|slot| slot.answer.is_none());
        let mut due: Vec<_> = open
            .map(|slot| {
                slot.issues += 1;
                (slot.range.clone(), slot.issues - 1)
            })
            .collect();
        if due.iter().all(|(_, before)| *before > 0) {
            due.reverse();
        }
        due
    }

    /// The range that begins at `from`, if it awaits an answer.
    pub fn awaits(&self, from: u64) -> Option<Range<u64>> {
        let slot = self
            .slots
            .iter()
            .find(|slot| slot.range.start == from && slot.answer.is_none())?;
        Some(slot.range.clone())
    }

    /// Files an answer, and says whether other workers may hold copies of its shard.
    pub fn file(&mut self, cost: ShardCost, answer: T) -> bool {
        let Some(slot) = self
            .slots
            .iter_mut()
            .find(|slot| slot.range.start == cost.from)
        else {
            return false;
        };
        slot.answer = Some((cost, answer));
        slot.issues > 1
    }

    /// Forgets all that `worker` has answered.
    pub fn strike(&mut self, worker: &str) {
        for slot in &mut self.slots {
            slot.answer.take_if(|(cost, _)| cost.worker == worker);
        }
    }

    /// Whether one of so many workers has done its share, while long shards still queue at another.
    pub fn is_uneven(&self, workers: usize) -> bool {
        let mut counts = HashMap::<&str, usize>::new();
        let mut seconds = 0.0;
        for cost in self.costs() {
            *counts.entry(&cost.worker).or_default() += 1;
            seconds += cost.seconds;
        }
        let answered: usize = counts.values().sum();
        let share = self.slots.len().div_ceil(workers.max(1));
        counts.values().any(|count| *count >= share)
            && self.slots.len() - answered >= workers
            && seconds >= answered as f64 * SHARD_SECONDS / 2.0
    }

    pub fn is_complete(&self) -> bool {
        self.slots.iter().all(|slot| slot.answer.is_some())
    }

    pub fn answers(&self) -> impl Iterator<Item = &(ShardCost, T)> {
        self.slots.iter().filter_map(|slot| slot.answer.as_ref())
    }

    pub fn costs(&self) -> impl Iterator<Item = &ShardCost> {
        self.answers().map(|(cost, _)| cost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(worker: &str, range: Range<u64>) -> ShardCost {
        ShardCost {
            worker: worker.into(),
            from: range.start,
            to: range.end,
            seconds: 0.0,
        }
    }

    #[test]
    fn shards_tile_the_space() {
        for (size, shards) in [(1, 8), (147, 8), (7, 7), (u64::MAX, 256)] {
            let ranges = Ledger::<()>::new(size, shards).issue();
            assert_eq!(
                (ranges[0].0.start, ranges[ranges.len() - 1].0.end),
                (0, size)
            );
            assert!(
                ranges
                    .windows(2)
                    .all(|pair| pair[0].0.end == pair[1].0.start)
            );
            assert!(ranges.iter().all(|(range, _)| !range.is_empty()));
        }
    }

    #[test]
    fn a_struck_workers_shards_are_issued_again() {
        let mut ledger = Ledger::new(9, 3);
        for ((range, _), worker) in ledger.issue().into_iter().zip(["liar", "honest", "liar"]) {
            assert!(!ledger.file(cost(worker, range), ()));
        }
        assert!(ledger.is_complete() && ledger.awaits(0).is_none());
        ledger.strike("liar");
        assert_eq!(ledger.issue(), [(6..9, 1), (0..3, 1)]);
        assert!(ledger.file(cost("honest", 0..3), ()));
        assert!(!ledger.is_complete());
    }

    #[test]
    fn work_is_uneven_when_long_shards_queue_beside_an_idle_worker() {
        let is_uneven = |answers: &[&str], seconds| {
            let mut ledger = Ledger::new(6, 6);
            for ((range, _), worker) in ledger.issue().into_iter().zip(answers) {
                let cost = cost(worker, range);
                ledger.file(ShardCost { seconds, ..cost }, ());
            }
            ledger.is_uneven(2)
        };
        assert!(is_uneven(&["fast", "slow", "fast", "fast"], 0.1));
        assert!(!is_uneven(&["fast", "slow", "fast", "fast"], 0.001));
        assert!(!is_uneven(&["fast", "slow", "fast"], 0.1));
        assert!(!is_uneven(&["fast", "slow", "fast", "slow", "fast"], 0.1));
    }

    #[test]
    fn cheap_work_is_not_spread_over_a_large_pool() {
        assert_eq!(shard_count(32, Some(0.001)), 2);
        assert_eq!(shard_count(1, Some(0.001)), 1);
        assert_eq!(shard_count(3, Some(0.26)), 12);
        assert_eq!(shard_count(2, Some(60.0)), 32);
    }
}
