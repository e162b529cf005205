//! Recorded events against the runs of a network.

use entrust_automata::Direction::{Receive, Send};
use entrust_automata::{Direction, Divergence, Event, Limits};

use crate::notation::network;

/// A client and a server, with a hidden link that takes 2 to 10 and a hidden fast ticker.
const MODEL: &str = "chan put[2], get[2], reply;
    process Client
      A -> Waiting for i : int[0,1] sync put[i]!
      Waiting -> A sync reply?
    process Link
      clock x; int[0,1] held;
      at Empty
      at Full: x <= 10
      Empty -> Full for i : int[0,1] sync put[i]? do held = i, x = 0
      Full -> Empty when x >= 2 sync get[held]! do held = 0
    process Server
      A -> Busy for i : int[0,1] sync get[i]?
      Busy -> A sync reply!
    process Ticker
      clock x;
      at A: x <= 7
      A -> A when x == 7 do x = 0";

fn event(
    instant: u64,
    process: &str,
    direction: Direction,
    channel: &str,
    indices: &[i32],
) -> Event {
    Event {
        instant,
        process: process.into(),
        direction,
        channel: channel.into(),
        indices: indices.into(),
    }
}

fn exchange(start: u64, transit: u64, sent: i32, received: i32) -> [Event; 4] {
    [
        event(start, "Client", Send, "put", &[sent]),
        event(start + transit, "Client", Receive, "reply", &[]),
        event(start + transit, "Server", Receive, "get", &[received]),
        event(start + transit, "Server", Send, "reply", &[]),
    ]
}

fn replay(events: &[Event]) -> Option<Divergence> {
    network(MODEL)
        .replay(&["Client", "Server"], events, &Limits::default())
        .unwrap()
}

#[test]
fn thousands_of_events_an_hour_apart_are_followed_to_the_one_that_is_wrong() {
    let hourly = |n: u64| exchange(n * 3_600_000, 2 + n % 9, n as i32 % 2, n as i32 % 2);
    let mut events: Vec<Event> = (0..1000).flat_map(hourly).collect();
    assert_eq!(replay(&events), None);
    events.extend(exchange(1 << 50, 1, 0, 0));
    assert_eq!(replay(&events).unwrap().index, 4001);
}

#[test]
fn a_late_event_says_when_it_was_due() {
    let divergence = replay(&exchange(100, 11, 1, 1)).unwrap();
    let expected = "no run allows event 1 (Client reply? at 111): time cannot pass 110 without \
        another event\npossible states at 110 (1 of 1):\n  \
        Client.Waiting, Link.Full, Server.A, Ticker.A, Link.held = 1";
    assert_eq!(divergence.to_string(), expected);
}

#[test]
fn wrong_missing_and_reordered_events_are_found() {
    assert_eq!(replay(&exchange(0, 5, 0, 1)).unwrap().reached, 5);
    let [put, answered, get, reply] = exchange(0, 5, 0, 0);
    let one_sided = [put.clone(), get.clone(), reply.clone()];
    assert_eq!(replay(&one_sided).unwrap().event, reply);
    assert_eq!(
        replay(&[put, reply.clone(), get, answered]).unwrap().event,
        reply
    );
}

#[test]
fn skipping_a_silence_keeps_the_phase_of_a_hidden_timer() {
    let network = network(
        "chan c;
         process Timer
           clock x;
           at A: x <= 7
           A -> A when x == 7 do x = 0
           A -> A when x == 3 sync c!
         process P
           A -> A sync c?",
    );
    for offset in 0..7 {
        let events = [event(7_000_000_000 + offset, "P", Receive, "c", &[])];
        let divergence = network.replay(&["P"], &events, &Limits::default()).unwrap();
        assert_eq!(divergence.is_none(), offset == 3);
    }
}

#[test]
fn a_malformed_recording_is_an_error() {
    let put = |instant, process, index| event(instant, process, Send, "put", &[index]);
    for (events, message) in [
        (
            vec![put(5, "Client", 0), put(4, "Client", 0)],
            "earlier than the one before",
        ),
        (vec![put(5, "Link", 0)], "not observed"),
        (vec![put(5, "Client", 2)], "no channel `put[2]`"),
    ] {
        let error = network(MODEL)
            .replay(&["Client"], &events, &Limits::default())
            .unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}
