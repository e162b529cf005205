use entrust_decision::Value;
use serde_json::json;

use super::*;
use crate::managed::edge::{Answer, Cause, Format, Observation, State, Status};
use crate::managed::samples::{configuration, edited, uuv};

struct Bench {
    relay: Relay,
    channels: Arc<[Channel]>,
    version: u64,
}

impl Bench {
    /// Linked to a robot that has taken the failsafe.
    fn new(edits: &[(&str, &str)]) -> Self {
        let mission = uuv(edits);
        let channels: Arc<[Channel]> = Table::read(&mission, Middleware::Moos)
            .unwrap()
            .unwrap()
            .channels
            .into();
        let relay = Relay::new(Arc::clone(mission.scenario()), Arc::clone(&channels));
        let mut bench = Self {
            relay,
            channels,
            version: 0,
        };
        bench.relay.hear(News::Up).unwrap();
        assert!(bench.confirm().0.contains("DESIRED_SPEED=0"));
        bench
    }

    /// Confirms every batch. Gives what was written, and the last state that followed.
    fn confirm(&mut self) -> (String, Option<State>) {
        let mut written = Vec::new();
        for output in std::mem::take(&mut self.relay.outputs) {
            match output {
                Output::Batch(Batch { number, writes }) => {
                    written.extend(
                        writes
                            .iter()
                            .map(|(at, value)| format!("{}={value}", self.channels[*at].name)),
                    );
                    self.relay.hear(News::Confirmed(number)).unwrap();
                }
                Output::State(state) => panic!("{state:?} was published before the robot had it"),
                Output::Observation(_) => {}
            }
        }
        let Some(Output::State(state)) = self.relay.outputs.drain(..).next_back() else {
            return (written.join(" "), None);
        };
        self.version = state.version;
        (written.join(" "), Some(state))
    }

    fn set_speed(&mut self) {
        let action = Action::Step {
            version: self.version,
            set: configuration(json!({"sp": 2.8})),
        };
        let command = Command {
            format: Format,
            executor: "a".into(),
            id: self.version,
            lease_seconds: 2.0,
            action,
        };
        self.relay.obey(&command, Instant::now());
    }

    fn read(&mut self, name: &str, value: Value, is_old: bool) -> Result<(), String> {
        let channel = self
            .channels
            .iter()
            .position(|channel| channel.name == name)
            .unwrap();
        self.relay.hear(News::Reading {
            channel,
            value,
            is_old,
        })
    }

    fn observations(&mut self) -> Vec<Observation> {
        let outputs = self.relay.outputs.drain(..);
        outputs
            .filter_map(|output| {
                if let Output::Observation(sent) = output {
                    Some(sent)
                } else {
                    None
                }
            })
            .collect()
    }
}

#[test]
fn a_step_is_acknowledged_once_the_robot_has_it_and_a_lapse_undoes_it() {
    let mut bench = Bench::new(&[]);
    bench.set_speed();
    let (written, state) = bench.confirm();
    assert_eq!(
        (&*written, state.unwrap().ack.unwrap().result),
        ("DESIRED_SPEED=2.8", Answer::Applied)
    );
    bench.relay.expire(bench.relay.expiry().unwrap());
    let (written, state) = bench.confirm();
    assert_eq!(
        (&*written, state.unwrap().failsafe),
        ("DESIRED_SPEED=0", Some(Cause::Lease))
    );
}

#[test]
fn a_robot_out_of_reach_answers_nothing_and_comes_back_in_the_failsafe() {
    let mut bench = Bench::new(&[]);
    bench.set_speed();
    bench.confirm();
    bench.relay.hear(News::Down).unwrap();
    bench.set_speed();
    assert_eq!(bench.confirm(), ("DESIRED_SPEED=0".to_owned(), None));
    bench.relay.hear(News::Up).unwrap();
    let (written, state) = bench.confirm();
    assert!(written.contains("DESIRED_SPEED=0") && state.unwrap().failsafe.is_some());
}

#[test]
fn a_new_value_is_reported_at_once_and_a_bad_one_never() {
    let mut bench = Bench::new(&[]);
    bench
        .read("SENSOR3_RATE", Value::Name(" 1.5".into()), false)
        .unwrap();
    bench.read("SENSOR3_RATE", Value::Real(1.5), false).unwrap();
    assert!(
        bench
            .read("SENSOR3_RATE", Value::Real(f64::NAN), false)
            .is_err()
    );
    assert!(
        bench
            .read("SENSOR3_RATE", Value::Name("fast".into()), false)
            .is_err()
    );
    let values: Vec<_> = bench
        .observations()
        .into_iter()
        .map(|sent| sent.values)
        .collect();
    assert_eq!(values, [configuration(json!({"r3": 1.5}))]);
}

#[test]
fn events_are_counted_and_an_empty_probe_says_so() {
    let mut bench = Bench::new(&[("raw = false", "raw = true")]);
    bench.relay.heed(Status {
        probes: vec!["r3".into()],
        ..Status::default()
    });
    assert_eq!(bench.confirm().0, "SENSOR3_PROBE=true");
    for is_old in [true, false, false] {
        bench
            .read("SENSOR2_READING", Value::Real(35.1), is_old)
            .unwrap();
    }
    bench.relay.beat();
    assert_eq!(
        json!(bench.observations()[0].samples),
        json!({"r2": {"events": 2}, "r3": {"events": 0}})
    );
}

#[test]
fn mistakes_in_the_table_are_named() {
    for (old, new, expected) in [
        ("sp = \"DESIRED_SPEED\"", "", "`sp` is not mapped"),
        ("r1 = \"SENSOR1_RATE\"", "rr1 = \"A\"", "did you mean `r1`?"),
        (
            "\"DESIRED_SPEED\"",
            "{ name = \"A\", type = \"Int32\" }",
            "cannot carry `sp` = 2.1",
        ),
        (
            "\"DESIRED_SPEED\"",
            "{ name = \"A\", typ = \"Int32\" }",
            "did you mean `type`?",
        ),
        (
            "\"SENSOR2_ON\"",
            "\"SENSOR1_ON\"",
            "stands for `x1` already",
        ),
        (
            "\"/uuv/speed\"",
            "\"/uuv/top speed\"",
            "not a name in ROS 2",
        ),
    ] {
        let error = edited("uuv", &[(old, new)])
            .and_then(|mission| check(&mission))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(expected) && error.contains("scenario.toml:"),
            "{error}"
        );
    }
}
