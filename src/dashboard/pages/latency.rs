//! Where the time went: in one decision, and over a run.

use std::collections::BTreeMap;

use entrust_actors::knowledge::Decided;
use entrust_actors::messages::ShardCost;
use minijinja::{Value, context};

use crate::dashboard::history::Moment;
use crate::dashboard::words;

const MOST_WORKERS: usize = 32;

/// Each stage's percentiles, by the nearest rank. The last stage is the total.
pub fn of_run(moments: &[Moment]) -> Value {
    let rounds: Vec<_> = moments.iter().filter_map(|moment| moment.stages).collect();
    let names = rounds.first().into_iter().flatten().map(|(name, _)| *name);
    let stages = names.enumerate().map(|(stage, name)| {
        let mut seconds: Vec<f64> = rounds.iter().map(|round| round[stage].1).collect();
        seconds.sort_by(f64::total_cmp);
        let percentile = |percent: usize| words::duration(seconds[(seconds.len() * percent).div_ceil(100) - 1]);
        context! { name, median => percentile(50), high => percentile(99), greatest => percentile(100) }
    });
    Value::from_iter(stages)
}

/// Bars that follow one another, and add up to the total.
pub fn stages(decided: &Decided) -> Option<Value> {
    let [stages @ .., (_, total)] = decided.execution.as_ref()?.stages(&decided.plan);
    // Between hosts whose clocks differ, the stages can come to more than the total.
    let whole = stages
        .iter()
        .map(|(_, seconds)| seconds)
        .sum::<f64>()
        .max(total);
    let mut elapsed = 0.0;
    let bars = stages.map(|(name, seconds)| {
        elapsed += seconds;
        context! { name, time => words::duration(seconds), start => percent(elapsed - seconds, whole), length => percent(seconds, whole) }
    });
    Some(context! { bars, total => words::duration(total) })
}

/// The busiest first.
pub fn workers(shards: &[ShardCost]) -> Value {
    let mut totals = BTreeMap::<&str, (u64, u64, f64)>::new();
    for shard in shards {
        let (count, configurations, seconds) = totals.entry(&shard.worker).or_default();
        *count += 1;
        *configurations = configurations.saturating_add(shard.to.saturating_sub(shard.from));
        *seconds += shard.seconds;
    }
    let mut totals = Vec::from_iter(totals);
    totals.sort_by(|(_, left), (_, right)| right.2.total_cmp(&left.2));
    let longest = totals.first().map_or(0.0, |(_, total)| total.2);
    let bars = totals.iter().take(MOST_WORKERS).map(|&(name, (shards, configurations, seconds))| {
        context! { name, shards, configurations => words::count(configurations), time => words::duration(seconds), length => percent(seconds, longest) }
    });
    context! { bars => Value::from_iter(bars), more => totals.len().saturating_sub(MOST_WORKERS) }
}

fn percent(part: f64, whole: f64) -> String {
    format!(
        "{:.2}%",
        if whole > 0.0 {
            100.0 * part / whole
        } else {
            0.0
        }
    )
}
