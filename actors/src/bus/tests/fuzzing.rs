//! Seeded mutations of real messages. `ENTRUST_FUZZ_SECONDS` makes the run longer, and
//! `ENTRUST_FUZZ_SEED` another.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_decision::{Analyst, Bundle, Progress, Scenario, Summary};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::bus::wire;
use crate::managed::edge::{Amend, Command, Observation, State, Status};
use crate::messages::*;
use crate::telemetry::Trace;

const FEWEST_CASES: u64 = 20_000;
const MODEL: &str = "dtmc const double loss; const int copies;
    module link s : [0..2]; [] s=0 -> 1-pow(loss, copies) : (s'=1) + pow(loss, copies) : (s'=2); endmodule";
const MANIFEST: &str = r#"format = 1
    model = "link.prism"
    parameters = { loss = 0.3 }
    knobs = { copies = { from = 1, to = 8 }, band = ["low", "high"] }
    requirements = [{ id = "R1", property = "P>=0.99 [ F s=1 ]" }]
    objective = { minimise = "copies" }
    failsafe = { set = { copies = 8 } }"#;

/// What each encoding finds hard: lengths that lie, numbers at their ends, nesting, broken text.
const SPLINTERS: [&[u8]; 14] = [
    b"\xfb\xff\xff",
    b"\xfc\xff\xff\xff\x03",
    b"\xfd\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\0\0\0\0\0\0\xf8\x7f",
    b"\0\0\0\0\0\0\xf0\xff",
    b"\0\0\0\0\0\0\0\0",
    b"1e308",
    b"18446744073709551616",
    b"-0",
    b"null",
    b"[[[[[[[[[[[[[[[[",
    b"{\"\":",
    b"\\ud800",
    b"\xc3",
];

/// A valid message, and its reader, which says whether it took the bytes.
struct Target(Vec<u8>, Reader);

type Reader = Box<dyn Fn(&[u8]) -> bool>;

/// What is taken must survive being passed on, as each actor of the ring does.
fn envelope<T: Serialize + DeserializeOwned>(valid: &T, then: impl Fn(T) + 'static) -> Target {
    let read = move |bytes: &[u8]| {
        let Ok((_, body)) = wire::decode::<T>(bytes) else {
            return false;
        };
        let passed_on = wire::encode(&body).unwrap();
        assert_eq!(
            wire::encode(&wire::decode::<T>(&passed_on).unwrap().1).unwrap(),
            passed_on
        );
        then(body);
        true
    };
    Target(wire::encode(valid).unwrap(), Box::new(read))
}

fn json<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(valid: &str) -> Target {
    let read = |bytes: &[u8]| {
        let Ok(body) = wire::decode_json::<T>(bytes) else {
            return false;
        };
        assert_eq!(
            wire::decode_json::<T>(&wire::encode_json(&body).unwrap()).unwrap(),
            body
        );
        true
    };
    Target(valid.into(), Box::new(read))
}

fn trace_context() -> Target {
    let read = |bytes: &[u8]| {
        let text = String::from_utf8_lossy(bytes);
        let names = ["traceparent", "tracestate"].map(String::from);
        let properties: Vec<_> = names
            .into_iter()
            .zip(text.split(' ').map(String::from))
            .collect();
        let trace = Trace::from_properties(&properties);
        assert_eq!(
            Trace::from_properties(&trace.to_properties()).id(),
            trace.id()
        );
        trace.id().is_some()
    };
    Target(
        b"00-0123456789abcdef0123456789abcdef-0123456789abcdef-01 a=1,b@c=2".into(),
        Box::new(read),
    )
}

fn targets() -> Vec<Target> {
    let bundle = Bundle::new([("scenario.toml", MANIFEST), ("link.prism", MODEL)]);
    let scenario = Arc::new(Scenario::load(bundle.clone()).unwrap());
    let (conditions, analyst) = (scenario.conditions(), Analyst::new(scenario.clone()));
    let summary = analyst
        .summarise(&conditions, 0..scenario.size(), &Progress::default())
        .unwrap();
    let decision = analyst.decide(&conditions, &Progress::default()).unwrap();
    let configuration = decision.winner.clone().unwrap().configuration;
    let stay = Stay {
        received: WallTime(1 << 50),
        sent: WallTime(1 << 51),
    };
    let start = Start {
        round: Round {
            epoch: 1,
            sequence: 2,
        },
        scenario: bundle.hash(),
        time: 3.0,
        triggers: vec![Trigger::Observation],
        changes: Vec::new(),
        conditions: conditions.clone(),
        version: 4,
        achieved: [("R1".to_owned(), 0.5)].into(),
        stay,
    };
    let finding = Finding::Decided(Box::new(decision));
    let verdict = Verdict {
        start,
        finding,
        choice: Choice::Winner,
        shards: Vec::new(),
        rejected: Vec::new(),
        stay,
    };
    let steps = vec![Step {
        knob: "copies".into(),
        value: configuration["copies"].clone(),
    }];
    let plan = Plan {
        verdict,
        target: Some(configuration.clone()),
        steps,
        stay,
    };
    let acknowledged = Some(Acknowledged {
        version: 5,
        configuration,
    });
    // An outcome holds every earlier message of its round.
    let outcome = Outcome {
        plan,
        ending: Ending::Completed,
        step_seconds: vec![0.1],
        acknowledged,
        stay,
    };
    // A worker's answer goes on to the Analyzer's checks, which may refuse it but must not crash.
    let conclude = move |summary: Summary| {
        if let Ok(decision) = analyst.conclude(&conditions, vec![summary]) {
            analyst.confirm(&conditions, &decision).ok();
        }
    };
    vec![
        envelope(&outcome, drop),
        envelope(&summary, conclude),
        envelope(&bundle, |bundle| drop(Scenario::load(bundle))),
        json::<Observation>(
            r#"{"format":1,"sequence":1,"time":2.5,"values":{"a":0.1,"b":true},"achieved":{"c":3},
            "samples":{"d":{"events":4,"seconds":5},"e":{"successes":6,"failures":7},"f":{"measurements":[8,9]}}}"#,
        ),
        json::<Command>(
            r#"{"format":1,"executor":"a","id":1,"lease_seconds":2,"action":"step","version":3,"set":{"b":"c"}}"#,
        ),
        json::<State>(
            r#"{"format":1,"version":1,"configuration":{"a":2},"failsafe":"lease","holder":null,
            "ack":{"executor":"b","id":3,"result":"stale"}}"#,
        ),
        json::<Status>(r#"{"format":1,"observation":1,"probes":["a"],"sync":true}"#),
        json::<Amend>(
            r#"{"format":1,"by":"a","reason":"b","parameters":{"c":1},"requirements":{"R1":"d"}}"#,
        ),
        trace_context(),
    ]
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Pcg64) {
    let from = random.random_range(0..=bytes.len());
    let span = |length: usize| from..(from + length).min(bytes.len());
    let splinter = SPLINTERS.choose(random).unwrap().to_vec();
    let (place, replacement) = match random.random_range(0..8) {
        0 => (span(1), vec![random.random()]),
        1 | 2 => (
            span(1),
            bytes[span(1)]
                .iter()
                .map(|byte| byte ^ (1 << random.random_range(0..8)))
                .collect(),
        ),
        3 => (span(1), splinter),
        4 => (span(splinter.len()), splinter),
        5 => (span(random.random_range(1..16)), Vec::new()),
        6 => (
            span(0),
            bytes[span(random.random_range(1..64))].repeat(random.random_range(1..20)),
        ),
        _ => (span(bytes.len()), Vec::new()),
    };
    bytes.splice(place, replacement);
}

#[test]
fn no_mutated_message_crashes_its_reader() {
    let setting = |name| std::env::var(name).map_or(0, |value| value.parse::<u64>().expect(name));
    let end = Instant::now() + Duration::from_secs(setting("ENTRUST_FUZZ_SECONDS"));
    let mut random = Pcg64::seed_from_u64(setting("ENTRUST_FUZZ_SEED"));
    let targets = targets();
    assert!(targets.iter().all(|Target(valid, read)| read(valid)));
    let (mut cases, mut taken) = (0, 0);
    while cases < FEWEST_CASES || Instant::now() < end {
        let Target(valid, read) = targets.choose(&mut random).unwrap();
        let mut bytes = valid.clone();
        for _ in 0..random.random_range(1..=3) {
            mutate(&mut bytes, &mut random);
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| read(&bytes)));
        taken +=
            u64::from(outcome.unwrap_or_else(|_| panic!("case {cases}: {}", bytes.escape_ascii())));
        cases += 1;
    }
    println!("{cases} cases, of which {taken} were taken");
    assert!(
        taken > cases / 50 && taken < cases / 2,
        "the mutations are too wild or too tame"
    );
}
