//! Actors of the controller that are killed, and that run twice.

use std::collections::BTreeSet;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::Kind;
use entrust_actors::managed::edge::Answer;
use entrust_actors::messages::Recall;

use super::rig::{Node, Rig};
use super::survey::{LEASE, lease_bound};

/// A moment in a round: a message is about to reach a node.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    receiver: Node,
    /// Found in the message or its topic.
    text: &'static str,
    /// How many such messages have gone before.
    passes: usize,
}

const fn point(receiver: Node, text: &'static str, passes: usize) -> Point {
    Point {
        receiver,
        text,
        passes,
    }
}

pub const POINTS: [Point; 8] = [
    point(Node::Analyzer, "/start", 0),
    point(Node::Analyzer, "/summary", 0),
    point(Node::Planner, "/verdict", 0),
    point(Node::Argument, "uuv/plan", 0),
    point(Node::Executor, "/recorded", 0),
    // In mid-plan: the first step is applied, and the second is on its way.
    point(Node::Vehicle, "\"action\":\"step\"", 1),
    point(Node::Argument, "/outcome", 0),
    point(Node::Monitor, "/done", 0),
];

/// Holds the next round at `point`, kills `victim` there, and starts it again after `downtime`.
pub fn crash(rig: &mut Rig, victim: Node, point: Point, downtime: Duration) {
    let set_trap = |rig: &Rig| rig.relay(point.receiver).hold_at(point.text, point.passes);
    if point.receiver == Node::Vehicle {
        // An earlier round could spring the trap, and a vehicle that is held up makes no change.
        rig.relay(Node::Monitor).hold();
        rig.change();
        set_trap(rig);
        rig.relay(Node::Monitor).release();
    } else {
        set_trap(rig);
        rig.change();
    }
    rig.until("the round reaches the point", || {
        rig.relay(point.receiver).is_held()
    });
    rig.kill(victim);
    rig.relay(point.receiver).release();
    sleep(downtime);
    rig.launch(victim);
}

#[test]
#[ignore = "needs Mosquitto"]
fn each_actor_recovers_from_being_killed_at_each_point_of_a_round() {
    // Recovery is mostly waiting, so the points are shared out among systems that run side by side.
    thread::scope(|scope| {
        for points in POINTS.chunks(2) {
            scope.spawn(move || {
                let mut rig = Rig::start(points.len() * Node::CONTROLLER.len());
                for point in points {
                    for victim in Node::CONTROLLER {
                        eprintln!("killing the {victim:?} at {point:?}");
                        crash(&mut rig, victim, *point, Duration::ZERO);
                        rig.settle();
                    }
                }
                rig.close();
            });
        }
    });
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_vehicle_stays_stopped_while_any_actor_is_dead() {
    let mut rig = Rig::start(5);
    for victim in Node::CONTROLLER {
        rig.kill(victim);
        let (delay, _) = rig.failsafe_after(Instant::now());
        assert!(
            delay <= lease_bound(),
            "without the {victim:?} it took {delay:?}"
        );
        let changed = rig.change();
        sleep(LEASE / 2);
        assert!(
            rig.states(changed)
                .iter()
                .all(|(_, state)| state.failsafe.is_some())
        );
        rig.launch(victim);
        rig.settle();
    }
    rig.close();
}

#[test]
#[ignore = "needs Mosquitto"]
fn of_two_executors_only_one_is_obeyed() {
    let mut rig = Rig::start(3);
    let answered = |rig: &Rig, from, result| -> BTreeSet<String> {
        let acks = rig
            .states(from)
            .into_iter()
            .filter_map(|(_, state)| state.ack);
        acks.filter(|ack| ack.result == result)
            .map(|ack| ack.executor)
            .collect()
    };
    let first = answered(&rig, rig.born, Answer::Applied);
    rig.launch(Node::SecondExecutor);
    let doubled = rig.change();
    rig.settle();
    rig.assert_no_failsafe(doubled);
    assert_eq!(answered(&rig, doubled, Answer::Applied), first);
    let second = answered(&rig, doubled, Answer::Held);
    assert!(second.len() == 1 && second != first, "{second:?}");
    rig.process(Node::SecondExecutor).await_stderr("stands by");

    // With the lease free, both send the first step of the same plan.
    rig.kill(Node::Monitor);
    rig.failsafe_after(Instant::now());
    let freed = rig.change();
    rig.launch(Node::Monitor);
    let decided = rig.settle();
    let winner = answered(&rig, freed, Answer::Applied);
    assert_eq!((winner.len(), decided.plan.round().sequence), (1, 1));

    // The other takes over from it.
    rig.kill(if winner == first {
        Node::Executor
    } else {
        Node::SecondExecutor
    });
    rig.failsafe_after(Instant::now());
    let orphaned = rig.change();
    rig.settle();
    let heir = answered(&rig, orphaned, Answer::Applied);
    assert!(heir.len() == 1 && heir != winner, "{heir:?}");

    // A second Monitor that takes an epoch and dies must not silence the first for good.
    rig.probe.send(Topic::Recall, &Recall { monitor: 1 });
    rig.failsafe_after(Instant::now());
    assert_eq!(rig.settle().plan.round().epoch, 4);
    assert_eq!(
        rig.repository().entries(Kind::Epoch, 0, 9).unwrap().len(),
        4
    );
    rig.close();
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_restarted_vehicle_is_believed_though_it_counts_from_the_start() {
    let mut rig = Rig::start(1);
    rig.change();
    rig.settle();
    rig.restart_vehicle();
    rig.settle();
    rig.change();
    rig.settle();
}
