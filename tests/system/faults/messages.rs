//! Messages that no actor should act on, and more observations than any could answer.

use std::collections::HashMap;
use std::time::Instant;

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::Kind;
use serde_json::json;

use super::probe::path;
use super::rig::{Node, Rig};

/// Observations that decode and say something impossible.
const IMPOSSIBLE: [&str; 6] = [
    r#""values": {"r1": "NaN"}"#,
    r#""values": {"r1": 12.5}"#,
    r#""values": {"r2": -1}"#,
    r#""values": {"r1": true}"#,
    r#""values": {"sp": 3.3}"#,
    r#""time": -1"#,
];

/// On every topic: four messages that are malformed, and one of a later format.
pub fn send_junk(rig: &Rig) {
    for topic in Topic::all() {
        let later = rig.probe.envelope(2, &[]);
        let (broken, later) = match topic.is_edge() {
            true => (
                br#"{"format": 1, "values": {"r1": NaN}}"#.into(),
                br#"{"format": 2}"#.into(),
            ),
            false => (rig.probe.envelope(1, &[0xfd; 40]), later),
        };
        let cut_short = broken[..20].to_vec();
        for payload in [Vec::new(), vec![0xff; 64], cut_short, broken, later] {
            rig.probe.publish(path(topic), payload);
        }
    }
    for field in IMPOSSIBLE {
        rig.probe.publish(
            path(Topic::Observation),
            format!(r#"{{"format": 1, {field}}}"#),
        );
    }
    rig.probe
        .publish(path(Topic::Observation), vec![b' '; (1 << 20) + 1]);
    rig.probe.flush();
}

/// Sends the latest messages of every kind again, newest first: repeated, late and out of order.
pub fn send_echoes(rig: &Rig, count: usize) {
    for heard in rig.probe.latest(count).into_iter().rev() {
        rig.probe.publish(heard.path, heard.payload);
    }
    rig.probe.flush();
}

/// Each changes a weight, too little to change the best configuration. The last gives `1.001`.
pub fn send_burst(rig: &Rig, count: u32) {
    for left in (0..count).rev() {
        let weight = 1.001 + f64::from(left) * 1e-8;
        rig.probe.send(
            Topic::Observation,
            &json!({ "format": 1, "values": { "w1": weight } }),
        );
    }
    rig.probe.flush();
}

/// The counts that a node prints as it stops.
fn dropped(stderr: &str) -> HashMap<&str, usize> {
    let (_, line) = stderr
        .trim_end()
        .rsplit_once("dropped messages: ")
        .expect(stderr);
    let counts = line.split(", ").filter_map(|count| count.split_once(' '));
    counts
        .map(|(count, reason)| (reason, count.parse().unwrap()))
        .collect()
}

#[test]
#[ignore = "needs Mosquitto"]
fn bad_and_old_messages_are_counted_and_change_nothing() {
    let mut rig = Rig::start(3);
    for _ in 0..2 {
        rig.change();
        rig.settle();
    }
    let (began, before) = (Instant::now(), rig.settle());
    let surprises = |rig: &Rig| rig.repository().entries(Kind::State, 0, 99).unwrap().len();
    let surprises_before = surprises(&rig);
    send_junk(&rig);
    rig.probe
        .publish(path(Topic::Verdict), vec![0; (16 << 20) + 1]);
    rig.process(Node::Planner).await_stderr("1 oversized");
    send_echoes(&rig, usize::MAX);
    // For longer than a report that might be a restarted system's is held back.
    for _ in 0..3 {
        assert_eq!(rig.settle().number, before.number);
    }
    let mut versions: Vec<u64> = rig
        .states(began)
        .iter()
        .map(|(_, state)| state.version)
        .collect();
    versions.dedup();
    assert_eq!(versions.len(), 1);
    assert_eq!(
        surprises(&rig),
        surprises_before,
        "a late state was recorded as the present one"
    );

    rig.change();
    assert_eq!(rig.settle().number, before.number + 1);
    let findings = rig.close();
    assert_eq!(findings.stops, 0);
    for (node, stderr) in &findings.stderr {
        let counts = dropped(stderr);
        assert!(
            counts["malformed"] >= 8 && counts["format"] >= 2,
            "{node:?}: {counts:?}"
        );
        if Node::CONTROLLER.contains(node) {
            assert!(
                counts["repeated"] >= 1 && counts["stale"] >= 2,
                "{node:?}: {counts:?}"
            );
        }
    }
    // The Planner listens on two topics.
    let planner = dropped(&findings.stderr[&Node::Planner]);
    assert_eq!(
        [
            planner["malformed"],
            planner["format"],
            planner["oversized"]
        ],
        [8, 2, 1]
    );
    let monitor = dropped(&findings.stderr[&Node::Monitor]);
    assert_eq!(
        [monitor["invalid"], monitor["oversized"]],
        [IMPOSSIBLE.len(), 1]
    );
    rig.desk.assert_replays("scenario");
}

fn peak_kilobytes(rig: &Rig, node: Node) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", rig.process_id(node))).unwrap();
    let line = status
        .lines()
        .find(|line| line.starts_with("VmHWM:"))
        .unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_burst_of_observations_is_coalesced_in_bounded_memory() {
    let mut rig = Rig::start(1);
    let before = Node::CONTROLLER.map(|node| peak_kilobytes(&rig, node));
    send_burst(&rig, 10_000);
    rig.until("the last observation is answered", || {
        let repository = rig.repository();
        let last = repository.decision(repository.decision_count().unwrap());
        last.unwrap()
            .unwrap()
            .plan
            .verdict
            .start
            .conditions
            .parameters["w1"]
            .number()
            == Some(1.001)
    });
    let rounds = rig.settle().number;
    assert!(rounds < 500, "it took {rounds} rounds");
    for (node, before) in Node::CONTROLLER.into_iter().zip(before) {
        let growth = peak_kilobytes(&rig, node) - before;
        eprintln!("the {node:?} grew by {growth} kB in {rounds} rounds");
        assert!(growth < 16 << 10, "the {node:?} grew by {growth} kB");
    }
    rig.change();
    rig.settle();
    rig.close();
}
