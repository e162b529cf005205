//! Workers that come, go and fail.

use std::collections::BTreeSet;
use std::time::Instant;

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::{Decided, Repository};
use entrust_actors::messages::Start;

use super::liar::{self, Lie};
use super::rig::{Node, Rig};
use super::survey::{self, DEADLINE};
use crate::harness::{Desk, replaced};

#[derive(Clone, Copy, Debug)]
pub enum Mishap {
    Killed,
    Frozen,
    CutOff,
    Leaves,
}

impl Mishap {
    pub const ALL: [Self; 4] = [Self::Killed, Self::Frozen, Self::CutOff, Self::Leaves];
}

/// Strikes a worker that has taken a shard and whose answer has not left, and restores it once
/// the analysis is over. Gives the time of the change.
pub fn lose_one(rig: &mut Rig, mishap: Mishap) -> Instant {
    rig.relay(Node::Worker).hold_at("/summary", 0);
    // The other waits, so that it cannot answer everything before this one has a shard.
    rig.relay(Node::SecondWorker).hold();
    let changed = rig.change();
    rig.until("the worker has a shard", || {
        rig.relay(Node::Worker).is_held()
    });
    match mishap {
        Mishap::Killed => rig.kill(Node::Worker),
        Mishap::Frozen => rig.process(Node::Worker).signal("STOP"),
        Mishap::Leaves => rig.process(Node::Worker).signal("TERM"),
        Mishap::CutOff => {}
    }
    if matches!(mishap, Mishap::Killed | Mishap::Leaves) {
        rig.relay(Node::Worker).reset();
    }
    rig.relay(Node::SecondWorker).release();
    rig.settle();
    rig.relay(Node::Worker).release();
    match mishap {
        Mishap::Killed => rig.launch(Node::Worker),
        Mishap::Frozen => rig.process(Node::Worker).signal("CONT"),
        Mishap::Leaves => {
            rig.stop(Node::Worker);
            rig.launch(Node::Worker);
        }
        Mishap::CutOff => {}
    }
    changed
}

/// The one decision that answered the change, in time and with no stop.
#[track_caller]
fn sole_answer(rig: &mut Rig, changed: Instant, before: &Decided) -> Decided {
    let decided = rig.settle();
    rig.assert_no_failsafe(changed);
    assert_eq!(decided.number, before.number + 1);
    let ended = decided.execution.as_ref().unwrap().stay.sent;
    let latency = ended.seconds_since(decided.plan.verdict.start.stay.received);
    assert!(latency <= DEADLINE.as_secs_f64(), "it took {latency} s");
    decided
}

fn workers_of(decided: &Decided) -> BTreeSet<String> {
    let shards = decided.plan.verdict.shards.iter();
    shards.map(|shard| shard.worker.clone()).collect()
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_worker_that_fails_or_lies_in_mid_shard_changes_nothing() {
    let mut rig = Rig::start(12);
    // Once round the timeline undisturbed, for decisions to compare with.
    let mut undisturbed = Vec::new();
    for _ in 0..4 {
        rig.change();
        undisturbed.push(rig.settle());
    }
    let mut last = undisturbed[3].clone();
    for (mishap, same) in Mishap::ALL.into_iter().zip(&undisturbed) {
        let changed = lose_one(&mut rig, mishap);
        last = sole_answer(&mut rig, changed, &last);
        assert_eq!(last.plan.decision(), same.plan.decision(), "{mishap:?}");
        assert_eq!(workers_of(&last).len(), 1, "{mishap:?}");
    }
    for (lie, same) in Lie::ALL.into_iter().zip(&undisturbed) {
        let changed = liar::answer_first(&mut rig, lie);
        last = sole_answer(&mut rig, changed, &last);
        assert_eq!(last.plan.decision(), same.plan.decision(), "{lie:?}");
        assert!(!workers_of(&last).contains(liar::NAME), "{lie:?}");
        let rejected = &last.plan.verdict.rejected;
        let names_it = |why: &String| why.starts_with(liar::NAME) && why.contains(lie.exposure());
        assert!(
            matches!(&rejected[..], [why] if names_it(why)),
            "{lie:?}: {rejected:?}"
        );
    }
    rig.close();
    rig.desk.assert_replays("scenario");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_worker_joins_during_an_analysis_and_serves_many_systems() {
    let mut rig = Rig::start(2);
    let before = rig.settle();
    Node::WORKERS
        .into_iter()
        .for_each(|worker| rig.kill(worker));
    let changed = rig.change();
    rig.until("the analysis begins", || {
        !rig.probe.heard::<Start>(Topic::Start, changed).is_empty()
    });
    rig.launch(Node::Worker);
    let decided = sole_answer(&mut rig, changed, &before);
    let newcomer = workers_of(&decided);
    assert!(newcomer.is_disjoint(&workers_of(&before)));

    // A fleet with no workers of its own, and files that the worker has not seen.
    let desk = Desk::new();
    survey::write(&desk, 3);
    let manifest = replaced(&desk.read("scenario/scenario.toml"), "w1 = 1.0", "w1 = 2.0");
    desk.write(
        "scenario/scenario.toml",
        replaced(&manifest, "w2 = 200.0", "w2 = 400.0"),
    );
    let line = "run scenario --fleet 2 --system boat --workers 0 --out out --json";
    let fleet = desk.start(line, rig.mosquitto.flags());
    fleet.next_json();
    let changed = rig.change();
    assert_eq!(
        workers_of(&sole_answer(&mut rig, changed, &decided)),
        newcomer
    );
    fleet.finish().expect(0);
    for folder in ["out/1", "out/2"] {
        let repository = Repository::open(&desk.path(folder)).unwrap();
        assert_eq!(repository.decision_count().unwrap(), 4);
        for (changes, decided) in (0..).zip(repository.decisions(0).map(Result::unwrap)) {
            let target = decided.plan.target.as_ref().unwrap();
            assert_eq!(survey::digits(target), survey::best(changes));
            assert_eq!(workers_of(&decided), newcomer);
        }
    }
}
