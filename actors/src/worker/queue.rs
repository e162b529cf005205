//! The shards that wait at one worker, earliest deadline first.

use std::time::{Duration, Instant};

use super::protocol::{Cancel, Shard};
use crate::telemetry::Trace;

/// More than this are dropped; their Analyzers issue them again.
const CAPACITY: usize = 4096;
/// A shard so long overdue belongs to an Analyzer that has gone without cancelling it.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(600);

pub struct Task {
    pub shard: Shard,
    pub due: Instant,
    pub trace: Trace,
}

#[derive(Default)]
pub struct Queue(Vec<Task>);

impl Queue {
    /// A shard that is here already keeps its place. False if there is no room.
    ///
    /// All shards of a job get the newest one's deadline, so they are worked in the order in which
    /// they came: a worker's own share first, and copies of the others' last.
    pub fn push(&mut self, task: Task) -> bool {
        for known in &mut self.0 {
            if known.shard.job == task.shard.job {
                known.due = task.due;
            }
        }
        let key = |task: &Task| (task.shard.job, task.shard.from);
        match self.0.iter().position(|known| key(known) == key(&task)) {
            Some(known) => self.0[known] = task,
            None if self.0.len() < CAPACITY => self.0.push(task),
            None => return false,
        }
        true
    }

    pub fn cancel(&mut self, cancel: Cancel) {
        self.0
            .retain(|task| !cancel.covers(task.shard.job, task.shard.from));
    }

    /// The most urgent task that is `ready`. Overdue ones come last: their systems are in the
    /// failsafe already, and must not drag others after them.
    pub fn pop(&mut self, now: Instant, ready: impl Fn(&Shard) -> bool) -> Option<Task> {
        self.0
            .retain(|task| now.saturating_duration_since(task.due) < FORGOTTEN_AFTER);
        let ready = self
            .0
            .iter()
            .enumerate()
            .filter(|(_, task)| ready(&task.shard));
        let (index, _) = ready.min_by_key(|(_, task)| (task.due < now, task.due))?;
        Some(self.0.remove(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bus::SystemId;
    use crate::worker::protocol::JobId;

    fn job(number: u64) -> JobId {
        JobId {
            analyzer: 1,
            number,
        }
    }

    fn task(number: u64, from: u64, due: Instant) -> Task {
        let shard = Shard {
            system: SystemId::from_name("s"),
            job: job(number),
            scenario: String::new(),
            conditions: Default::default(),
            from,
            to: from + 1,
            due_in_ms: 0,
        };
        Task {
            shard,
            due,
            trace: Trace::current(),
        }
    }

    fn drain(mut queue: Queue, now: Instant) -> Vec<(u64, u64)> {
        std::iter::from_fn(|| queue.pop(now, |_| true))
            .map(|task| (task.shard.job.number, task.shard.from))
            .collect()
    }

    #[test]
    fn the_earliest_deadline_goes_first_and_the_overdue_last() {
        let start = Instant::now();
        let mut queue = Queue::default();
        for (number, seconds) in [(1, 9), (2, 1), (3, 4), (4, 6)] {
            queue.push(task(number, 0, start + Duration::from_secs(seconds)));
        }
        assert_eq!(
            drain(queue, start + Duration::from_secs(2)),
            [(3, 0), (4, 0), (1, 0), (2, 0)]
        );
    }

    #[test]
    fn copies_wait_behind_a_workers_own_share() {
        let now = Instant::now();
        let mut queue = Queue::default();
        for (from, millis) in [(0, 9), (2, 9), (3, 7), (2, 8), (1, 7), (0, 8)] {
            queue.push(task(1, from, now + Duration::from_millis(millis)));
        }
        assert_eq!(drain(queue, now), [(1, 0), (1, 2), (1, 3), (1, 1)]);
    }

    #[test]
    fn repeats_and_cancelled_shards_are_not_worked() {
        let now = Instant::now();
        let mut queue = Queue::default();
        for (number, from) in [(1, 0), (1, 0), (1, 5), (2, 0), (2, 5)] {
            queue.push(task(number, from, now));
        }
        queue.cancel(Cancel {
            job: job(1),
            from: Some(5),
        });
        queue.cancel(Cancel {
            job: job(2),
            from: None,
        });
        assert_eq!(drain(queue, now), [(1, 0)]);
    }
}
