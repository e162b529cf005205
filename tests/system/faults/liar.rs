//! A worker that gives wrong answers.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use entrust_actors::bus::Topic;
use entrust_decision::{Analyst, Bundle, Conditions, Progress, Scenario, Summary, Value};
use serde::{Deserialize, Serialize};

use super::rig::{Node, Rig};

pub const NAME: &str = "liar";

#[derive(Clone, Copy, Debug)]
pub enum Lie {
    /// A summary that is sound in itself, but whose winner is not as cheap as it says.
    Winner,
    /// One whose counts do not add up.
    Counts,
    /// An error where there is none.
    Error,
}

impl Lie {
    pub const ALL: [Self; 3] = [Self::Winner, Self::Counts, Self::Error];

    /// What the record should say of it.
    pub fn exposure(self) -> &'static str {
        match self {
            Self::Winner => "the winner costs",
            Self::Counts => "counts that do not add up",
            Self::Error => "out of memory",
        }
    }

    fn tell(self, analyst: &Analyst, shard: &Shard) -> Result<Summary, String> {
        let summarise = |conditions| {
            let summary = analyst.summarise(conditions, shard.from..shard.to, &Progress::default());
            serde_json::to_value(summary.unwrap()).unwrap()
        };
        let mut summary = summarise(&shard.conditions);
        let mut cheaper = shard.conditions.clone();
        // As if energy cost next to nothing, which makes the fastest configuration win.
        cheaper.parameters["w1"] = Value::Real(0.01);
        match self {
            Self::Winner => {
                let digest = summary["digest"].take();
                summary = summarise(&cheaper);
                summary["digest"] = digest;
            }
            Self::Counts => summary["feasible"] = 1000.into(),
            Self::Error => return Err("out of memory".into()),
        }
        Ok(serde_json::from_value(summary).unwrap())
    }
}

// The workers' protocol, as a stranger would write it down.
#[derive(Deserialize)]
struct Shard {
    _system: String,
    job: (u64, u64),
    _scenario: String,
    conditions: Conditions,
    from: u64,
    to: u64,
}

#[derive(Serialize)]
struct Answer {
    job: (u64, u64),
    worker: &'static str,
    from: u64,
    seconds: f64,
    summary: Result<Summary, String>,
}

/// Answers every shard of the next analysis before an honest worker can. Gives the time of the change.
pub fn answer_first(rig: &mut Rig, lie: Lie) -> Instant {
    // Rigs differ only in their timelines, which no analysis reads.
    static ANALYST: OnceLock<Analyst> = OnceLock::new();
    let analyst = ANALYST.get_or_init(|| {
        let bundle = Bundle::read(&rig.desk.path("scenario")).unwrap();
        Analyst::new(Arc::new(Scenario::load(bundle).unwrap()))
    });
    Node::WORKERS
        .iter()
        .for_each(|worker| rig.relay(*worker).hold());
    let changed = rig.change();
    let shards = rig.wait("every shard of an analysis", || {
        let heard = rig.probe.heard::<Shard>(Topic::Shard, changed);
        let job = heard.last()?.1.job;
        let own = heard.into_iter().filter(|(_, shard)| shard.job == job);
        let shards: BTreeMap<_, _> = own.map(|(_, shard)| (shard.from, shard)).collect();
        let covered: u64 = shards.values().map(|shard| shard.to - shard.from).sum();
        (covered == analyst.scenario().size()).then_some(shards)
    });
    for shard in shards.values() {
        let answer = Answer {
            job: shard.job,
            worker: NAME,
            from: shard.from,
            seconds: 0.001,
            summary: lie.tell(analyst, shard),
        };
        rig.probe.send(Topic::Summary, &answer);
    }
    rig.probe.flush();
    Node::WORKERS
        .iter()
        .for_each(|worker| rig.relay(*worker).release());
    changed
}
