//! One analysis, as the pool of workers carries it out.

use std::collections::HashSet;
use std::ops::Range;
use std::time::{Duration, Instant};

use entrust_decision::{Conditions, Progress, Summary};

use super::conclusion::{Conclusion, Refutation};
use super::ledger::Ledger;
use crate::bus::{Bus, Topic};
use crate::messages::ShardCost;
use crate::node::Wiring;
use crate::worker::protocol::{Answer, Cancel, JobId, Shard};

/// The broker picks who gets a shard, and may pick the silent worker again, so a late shard goes
/// out in several copies.
const MOST_COPIES: u32 = 3;
/// No more than this many wrong answers are described in a verdict.
const MOST_REJECTED: usize = 8;
/// A worker wrote the description, so it is cut to this many characters.
const LONGEST_REASON: usize = 400;

pub struct Job {
    pub id: JobId,
    pub conditions: Conditions,
    pub ledger: Ledger<Summary>,
    pub rejected: Vec<String>,
    /// Workers whose answers no longer count in this round.
    distrusted: HashSet<String>,
    /// Stops the Analyzer's own work for this job when the job is dropped.
    pub progress: Progress,
    last_activity: Instant,
    is_rebalanced: bool,
    /// A worker has joined since the shards last went out.
    pub has_newcomer: bool,
    pub is_concluding: bool,
    pub conclusion: Option<Conclusion>,
}

/// What a worker's answer calls for.
pub enum Sequel {
    Nothing,
    /// It was thrown away, so its shard must go out again.
    Reissue,
    /// It reports an error, which may be the model's or the worker's own.
    Verify {
        range: Range<u64>,
        claim: Refutation,
    },
}

impl Drop for Job {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

impl Job {
    pub fn new(id: JobId, conditions: Conditions, ledger: Ledger<Summary>) -> Self {
        Self {
            id,
            conditions,
            ledger,
            rejected: Vec::new(),
            distrusted: HashSet::new(),
            progress: Progress::default(),
            last_activity: Instant::now(),
            is_rebalanced: false,
            has_newcomer: false,
            is_concluding: false,
            conclusion: None,
        }
    }

    pub fn is_gathering(&self) -> bool {
        self.conclusion.is_none() && !self.is_concluding
    }

    /// Publishes every unanswered shard.
    pub fn issue(&mut self, bus: &Bus, wiring: &Wiring, due: Instant) {
        (self.last_activity, self.has_newcomer) = (Instant::now(), false);
        let mut shard = Shard {
            system: wiring.system.clone(),
            job: self.id,
            scenario: wiring.mission.hash().to_owned(),
            conditions: self.conditions.clone(),
            from: 0,
            to: 0,
            due_in_ms: due
                .saturating_duration_since(self.last_activity)
                .as_millis() as u32,
        };
        for (range, issued_before) in self.ledger.issue() {
            (shard.from, shard.to) = (range.start, range.end);
            for _ in 0..MOST_COPIES.min(issued_before + 1) {
                bus.send(Topic::Shard, &shard);
            }
        }
    }

    /// Whether the workers have been silent for longer than a shard should take.
    pub fn is_stalled(&self, deadline: Duration) -> bool {
        let longest = self
            .ledger
            .costs()
            .map(|cost| cost.seconds)
            .fold(0.0, f64::max);
        let patience =
            (3.0 * longest).clamp(deadline.as_secs_f64() / 12.0, deadline.as_secs_f64() / 4.0);
        self.is_gathering() && self.last_activity.elapsed().as_secs_f64() >= patience
    }

    /// Whether what is left should go out again for an idle worker to share. True at most once.
    pub fn rebalances(&mut self, workers: usize) -> bool {
        self.ledger.is_uneven(workers) && !std::mem::replace(&mut self.is_rebalanced, true)
    }

    /// A worker that was wrong once may be the only one left, so each round tries it again.
    pub fn pardon(&mut self) {
        self.distrusted.clear();
    }

    pub fn take(&mut self, answer: Answer, bus: &Bus) -> Sequel {
        let Answer {
            worker,
            from,
            seconds,
            summary,
            ..
        } = answer;
        let range = self.ledger.awaits(from);
        let Some(range) =
            range.filter(|_| self.is_gathering() && !self.distrusted.contains(&worker))
        else {
            return Sequel::Nothing;
        };
        match summary {
            Ok(summary) if summary.range() == range && seconds.is_finite() && seconds >= 0.0 => {
                self.last_activity = Instant::now();
                if self.ledger.file(
                    ShardCost {
                        worker,
                        from,
                        to: range.end,
                        seconds,
                    },
                    summary,
                ) {
                    bus.send(
                        Topic::Cancel,
                        &Cancel {
                            job: self.id,
                            from: Some(from),
                        },
                    );
                }
                Sequel::Nothing
            }
            Ok(_) => {
                self.distrust(worker, "its answer does not fit its shard");
                Sequel::Reissue
            }
            Err(why) => Sequel::Verify {
                range,
                claim: Refutation {
                    worker: Some(worker),
                    why,
                },
            },
        }
    }

    /// Throws away the answers that `refutation` casts doubt on.
    pub fn refute(&mut self, refutation: Refutation) {
        match refutation.worker {
            Some(worker) => self.distrust(worker, &refutation.why),
            None => {
                let workers: HashSet<String> = self
                    .ledger
                    .costs()
                    .map(|cost| cost.worker.clone())
                    .collect();
                workers.iter().for_each(|worker| self.ledger.strike(worker));
                self.note(format!("the summaries together: {}", refutation.why));
            }
        }
    }

    fn distrust(&mut self, worker: String, why: &str) {
        self.note(format!("{worker}: {why:.LONGEST_REASON$}"));
        self.ledger.strike(&worker);
        self.distrusted.insert(worker);
    }

    fn note(&mut self, rejected: String) {
        if self.rejected.len() < MOST_REJECTED {
            tracing::warn!("an answer was rejected: {rejected:?}");
            self.rejected.push(rejected);
        }
    }

    /// Tells the workers to drop whatever they still hold of this analysis.
    pub fn withdraw(&self, bus: &Bus) {
        if !self.ledger.is_complete() {
            bus.send(
                Topic::Cancel,
                &Cancel {
                    job: self.id,
                    from: None,
                },
            );
        }
    }
}
