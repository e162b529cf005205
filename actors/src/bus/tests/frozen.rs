//! Messages captured from runs of format 1, which every later release must still understand.
//! Each line of `format-1.txt` is a topic, and then JSON or an envelope in hexadecimal.

use std::collections::HashSet;

use entrust_decision::Bundle;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::super::{Topic, wire};
use crate::argument::Request;
use crate::managed::{Tick, edge};
use crate::messages::*;
use crate::worker::protocol::*;

/// Writing it again gives the same bytes, so no field was skipped or taken for another.
fn envelope<T: Serialize + DeserializeOwned>(text: &str) {
    let bytes = hex::decode(text).unwrap();
    let (header, body) = wire::decode::<T>(&bytes)
        .map_err(|flaw| flaw.detail)
        .unwrap();
    let mut again = wire::encode(&body).map_err(|flaw| flaw.detail).unwrap();
    header.stamp(&mut again);
    assert_eq!(hex::encode(again), text);
}

fn json<T: Serialize + DeserializeOwned>(text: &str) {
    let body: T = wire::decode_json(text.as_bytes())
        .map_err(|flaw| flaw.detail)
        .unwrap();
    assert_eq!(
        serde_json::to_value(body).unwrap(),
        serde_json::from_str::<serde_json::Value>(text).unwrap()
    );
}

#[test]
fn messages_of_format_1_are_understood() {
    let mut unseen: HashSet<Topic> = Topic::all().collect();
    for line in include_str!("format-1.txt").lines() {
        let (name, text) = line.split_once(' ').unwrap();
        let topic = Topic::all()
            .find(|topic| topic.to_string() == name)
            .unwrap();
        unseen.remove(&topic);
        println!("{topic}");
        let check = match topic {
            Topic::Observation => json::<edge::Observation>,
            Topic::Command => json::<edge::Command>,
            Topic::State => json::<edge::State>,
            Topic::Status => json::<edge::Status>,
            Topic::Amend => json::<edge::Amend>,
            Topic::Endorse => json::<Request>,
            Topic::Start => envelope::<Start>,
            Topic::Halt => envelope::<Halt>,
            Topic::Recall => envelope::<Recall>,
            Topic::Verdict => envelope::<Verdict>,
            Topic::Plan | Topic::Recorded => envelope::<Plan>,
            Topic::Done => envelope::<Done>,
            Topic::Recalled => envelope::<Recalled>,
            Topic::Endorsed => envelope::<Endorsed>,
            Topic::Hello => envelope::<Hello>,
            Topic::Outcome => envelope::<Outcome>,
            Topic::Tick => envelope::<Tick>,
            Topic::Summary => envelope::<Answer>,
            Topic::Fetch => envelope::<Fetch>,
            Topic::Beat(_) => envelope::<Beat>,
            Topic::Shard => envelope::<Shard>,
            Topic::Bundle => envelope::<Bundle>,
            Topic::Cancel => envelope::<Cancel>,
            Topic::RollCall => envelope::<RollCall>,
            Topic::Worker => envelope::<Present>,
            Topic::Echo => envelope::<String>,
        };
        check(text);
    }
    assert_eq!(unseen, HashSet::from([Topic::Echo]));
}
