//! One process, run in whole units of time.

use std::sync::Arc;

use entrust_automata::{Interpreter, Signal};

use crate::notation::network;

fn start(notation: &str) -> Interpreter {
    Interpreter::new(Arc::new(network(notation)), "P").unwrap()
}

fn shown(signals: Vec<Signal>) -> Vec<String> {
    signals
        .iter()
        .map(|s| format!("{}{:?}@{}", s.channel, s.indices, s.instant))
        .collect()
}

#[test]
fn edges_fire_at_their_exact_instants_however_late_the_caller_is() {
    let mut process = start(
        "broadcast chan beat[int[1,2]][3];
         process P
           clock x; int count;
           at A: x <= 100
           A -> A when x == 100 sync beat[2][count % 3]! do x = 0, count++",
    );
    assert_eq!(process.next_wake().unwrap(), Some(100));
    assert!(process.advance(99).unwrap().is_empty());
    let signals = shown(process.advance(300).unwrap());
    assert_eq!(
        signals,
        ["beat[2, 0]@100", "beat[2, 1]@200", "beat[2, 2]@300"]
    );
    assert!(process.advance(5).unwrap().is_empty());
    assert_eq!(
        (process.now(), process.next_wake().unwrap()),
        (300, Some(400))
    );
    assert_eq!(
        (process.variable("count"), process.variable("other")),
        (Some(3), None)
    );
    std::thread::spawn(move || process.advance(400).unwrap())
        .join()
        .unwrap();
}

#[test]
fn an_offer_is_taken_only_when_enabled_and_runs_through_committed_locations() {
    let mut process = start(
        "chan ask[2], answer[2];
         process P
           clock x; int[0,1] who[1];
           at Idle
           at Asked committed
           at Resting urgent
           Idle -> Asked for i : int[0,1] when x > 10 sync ask[i]? do who[0] = i
           Asked -> Resting sync answer[who[0]]!
           Resting -> Idle do x = 0",
    );
    assert_eq!(process.next_wake().unwrap(), None);
    process.advance(10).unwrap();
    assert_eq!(process.offer("ask", &[1]).unwrap(), None);
    let late = 1 << 50;
    process.advance(late).unwrap();
    assert_eq!(process.offer("answer", &[1]).unwrap(), None);
    assert_eq!(
        shown(process.offer("ask", &[1]).unwrap().unwrap()),
        [format!("answer[1]@{late}")]
    );
    assert_eq!(
        (process.location(), process.variable("who[0]")),
        ("Resting", Some(1))
    );
    assert_eq!(process.next_wake().unwrap(), Some(late));
    for (channel, indices) in [("ask", &[2][..]), ("ask", &[]), ("asc", &[0])] {
        assert!(
            process
                .offer(channel, indices)
                .unwrap_err()
                .to_string()
                .contains("no channel")
        );
    }
}

#[test]
fn the_earliest_edge_wins_then_the_first_and_never_one_into_a_broken_invariant() {
    let mut process = start(
        "process P
           clock x;
           at A
           at Broken: x <= 2
           A -> Late when x >= 5
           A -> Broken when x >= 3
           A -> First when x > 3
           A -> Second when x >= 4",
    );
    assert_eq!(process.next_wake().unwrap(), Some(4));
    process.advance(9).unwrap();
    assert_eq!(process.location(), "First");
}

#[test]
fn a_process_that_cannot_go_on_is_an_error() {
    for (lines, wake, message) in [
        (
            "at A: x <= 5 \n A -> B sync c?",
            6,
            "time-locked: it must leave by 5",
        ),
        (
            "at A committed \n A -> B when x > 0",
            1,
            "time-locked: it must leave by 0",
        ),
        ("A -> A when x >= 2", 2, "steps in no time"),
        (
            "A -> A when x >= 2 do x = 0, n++",
            2,
            "out of the range [0,1] of `P.n`",
        ),
        (
            "A -> A when x >= 1 do x = 0",
            1,
            "advance time in smaller strides",
        ),
    ] {
        let mut process = start(&format!(
            "chan c; \n process P \n clock x; int[0,1] n; \n {lines}"
        ));
        assert_eq!(process.next_wake().unwrap(), Some(wake), "{lines}");
        let error = process.advance(u64::MAX).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_process_that_shares_state_is_refused() {
    let network = Arc::new(network("int v; \n process P \n A -> B when v == 1"));
    let error = Interpreter::new(network, "P").unwrap_err().to_string();
    assert!(error.contains("uses the global `v`"), "{error}");
}
