//! Percentiles of each stage's latency, in memory that does not grow with the mission.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::knowledge::{Execution, StageLatency};
use crate::messages::Plan;

/// For each stage, how many rounds took each number of microseconds, kept to 8 binary digits.
#[derive(Clone, Default)]
pub(crate) struct Latencies(IndexMap<&'static str, BTreeMap<u64, u64>>);

impl Latencies {
    pub fn add(&mut self, plan: &Plan, execution: &Execution) {
        for (stage, seconds) in execution.stages(plan) {
            self.count(stage, seconds);
        }
    }

    fn count(&mut self, stage: &'static str, seconds: f64) {
        let micros = (seconds * 1e6).round() as u64;
        let dropped = (u64::BITS - micros.leading_zeros()).saturating_sub(8);
        let middle = (micros >> dropped << dropped) + (1 << dropped >> 1);
        *self.0.entry(stage).or_default().entry(middle).or_default() += 1;
    }

    pub fn summary(&self) -> Vec<StageLatency> {
        let stages = self.0.iter().map(|(stage, counts)| StageLatency {
            stage: (*stage).into(),
            p50: percentile(counts, 50),
            p99: percentile(counts, 99),
        });
        stages.collect()
    }
}

/// By the nearest rank.
fn percentile(counts: &BTreeMap<u64, u64>, percent: u64) -> f64 {
    let rank = (counts.values().sum::<u64>() * percent).div_ceil(100);
    let mut seen = 0;
    let found = counts.iter().find(|(_, count)| {
        seen += **count;
        seen >= rank
    });
    found.map_or(0.0, |(micros, _)| *micros as f64 / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_one_percent_in_little_memory() {
        let mut latencies = Latencies::default();
        (1..=100_000).for_each(|step| latencies.count("total", f64::from(step) * 1e-5));
        let total = &latencies.summary()[0];
        assert!(
            (total.p50 / 0.5 - 1.0).abs() < 0.01 && (total.p99 / 0.99 - 1.0).abs() < 0.01,
            "{total:?}"
        );
        assert!(latencies.0["total"].len() < 2000);
    }
}
