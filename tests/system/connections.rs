//! Managed systems that are not ours: the schemas, the Python example and the bridges.

use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

use entrust_actors::bus::{Bus, EmbeddedBroker, Role, Topic};
use entrust_actors::managed::edge;
use serde_json::{Value, json};

use crate::harness::{Desk, Process, project, replaced};

fn python() -> String {
    std::env::var("ENTRUST_PYTHON").unwrap_or_else(|_| "python3".into())
}

fn start_python(desk: &Desk, script: &str, arguments: &[&str]) -> Process {
    Process::start(
        Command::new(python())
            .arg(project(script))
            .args(arguments)
            .current_dir(desk.path("")),
    )
}

/// The edge messages of a short mission from raw events, with their topics.
fn overheard(desk: &Desk, name: &str) -> Vec<(String, Value)> {
    desk.scenario(name, |manifest| {
        let start = manifest.split("[[timeline]]").next().unwrap();
        replaced(
            &replaced(start, "\"2100s\"", "\"30s\""),
            "raw = false",
            "raw = true",
        ) + "[[timeline]]\nat = 0\nset = { w1 = 2 }"
    });
    let embedded = EmbeddedBroker::start(0).unwrap();
    let topics = [
        Topic::Observation,
        Topic::Command,
        Topic::State,
        Topic::Status,
    ];
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let (_bus, mut inbox) = Bus::connect(
            embedded.broker(),
            Role::Operator,
            &name.parse().unwrap(),
            &topics,
        )
        .await
        .unwrap();
        desk.run(&format!(
            "run scenario --system {name} --broker {}",
            embedded.broker()
        ))
        .expect(0);
        let mut messages = Vec::new();
        while let Ok(Some(delivery)) =
            tokio::time::timeout(Duration::from_millis(300), inbox.next_message()).await
        {
            messages.push((delivery.topic().to_string(), delivery.json().unwrap()));
        }
        messages
    })
}

fn is_read(topic: &str, message: &Value) -> bool {
    let message = message.clone();
    match topic {
        "observation" => serde_json::from_value::<edge::Observation>(message).is_ok(),
        "command" => serde_json::from_value::<edge::Command>(message).is_ok(),
        "state" => serde_json::from_value::<edge::State>(message).is_ok(),
        "status" => serde_json::from_value::<edge::Status>(message).is_ok(),
        _ => serde_json::from_value::<edge::Amend>(message).is_ok(),
    }
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn the_schemas_describe_the_real_messages() {
    let desk = Desk::new();
    let mut valid = [overheard(&desk, "uuv"), overheard(&desk, "fx")].concat();
    let topics: BTreeSet<&str> = valid.iter().map(|(topic, _)| topic.as_str()).collect();
    assert_eq!(topics, ["command", "observation", "state", "status"].into());
    let mut invalid = vec![
        ("observation", json!({"format": 1, "value": {"r1": 1}})),
        (
            "observation",
            json!({"format": 1, "samples": {"r1": {"events": -1}}}),
        ),
        (
            "observation",
            json!({"format": 1, "samples": {"r1": {"events": 1, "successes": 1, "failures": 0}}}),
        ),
        (
            "command",
            json!({"format": 1, "executor": "a", "id": 1, "lease_seconds": 2, "action": "step"}),
        ),
    ];
    for topic in [
        "observation",
        "command",
        "state",
        "status",
        "amend",
        "endorse",
    ] {
        let schema: Value = serde_json::from_slice(
            &std::fs::read(project(&format!("schemas/{topic}.json"))).unwrap(),
        )
        .unwrap();
        for example in schema["examples"].as_array().unwrap() {
            valid.push((topic.to_owned(), example.clone()));
            let mut newer = example.clone();
            newer["format"] = json!(2);
            invalid.push((topic, newer));
        }
    }
    let valid = valid
        .iter()
        .map(|(topic, message)| (topic.as_str(), message, true));
    let cases: Vec<_> = valid
        .chain(
            invalid
                .iter()
                .map(|(topic, message)| (*topic, message, false)),
        )
        .collect();
    for (topic, message, is_valid) in cases.iter().filter(|case| case.0 != "endorse") {
        assert_eq!(is_read(topic, message), *is_valid, "{topic} {message}");
    }
    desk.write("messages.json", json!(cases).to_string());
    let schemas = project("schemas");
    start_python(
        &desk,
        "tests/system/robots/schemas.py",
        &[schemas.to_str().unwrap(), "messages.json"],
    )
    .finish()
    .expect(0);
}

#[test]
#[ignore = "needs Python with paho-mqtt"]
fn the_python_example_adapts_and_honours_the_lease() {
    let desk = Desk::new();
    let embedded = EmbeddedBroker::start(0).unwrap();
    let url = embedded.broker().to_string();
    let controller = desk.start("run uuv --external --json --broker", [&url]);
    let port = url.rsplit(':').next().unwrap();
    let vehicle = start_python(
        &desk,
        "examples/python/vehicle.py",
        &["--port", port, "--degrade-after", "0.5"],
    );
    let reaches = |expected: Value| (0..20).any(|_| vehicle.next_json() == expected);
    assert!(reaches(
        json!({"x1": false, "x2": true, "x3": true, "sp": 2.8, "failsafe": null})
    ));
    assert!(reaches(
        json!({"x1": true, "x2": true, "x3": false, "sp": 3.3, "failsafe": null})
    ));
    for speed in [2.8, 3.3] {
        let line = controller.next_json();
        assert_eq!(
            (&line["outcome"], &line["configuration"]["sp"]),
            (&json!("optimal"), &json!(speed))
        );
    }
    controller.signal("KILL");
    assert_eq!(
        vehicle.next_json(),
        json!({"x1": true, "x2": true, "x3": false, "sp": 0.0, "failsafe": "lease"})
    );
}

#[test]
fn nothing_is_claimed_of_a_system_that_has_died() {
    let desk = Desk::new();
    let embedded = EmbeddedBroker::start(0).unwrap();
    let url = embedded.broker().to_string();
    let controller = desk.start("run uuv --external --out out --json --broker", [&url]);
    let vehicle = desk.start("node simulator --scenario uuv --pace 1 --broker", [&url]);
    let claims = || desk.run("export out --format json").expect(0).stdout;
    assert_eq!(controller.next_json()["acknowledged"], true);
    assert!(claims().contains("R1Achieved"));
    vehicle.signal("KILL");
    assert_eq!(controller.next_json()["acknowledged"], false);
    assert!(!claims().contains("R1Achieved"));
}

#[test]
fn a_paced_simulation_ends_without_a_controller() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let line = format!(
        "node simulator --scenario uuv --pace 10000 --broker {}",
        embedded.broker()
    );
    let stderr = Desk::new().run(&line).expect(0).stderr;
    assert!(stderr.contains("simulated time goes on"), "{stderr}");
}

fn try_bridge(middleware: &str) {
    let desk = Desk::new();
    let mut command = Command::new("unshare");
    command
        .args(["--map-root-user", "--net", &python(), "-B"])
        .arg(project("tests/system/robots/trial.py"));
    command
        .args([env!("CARGO_BIN_EXE_entrust"), middleware])
        .current_dir(desk.path(""));
    command
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env_remove("ROS_DOMAIN_ID");
    let finished = Process::start(&mut command).finish().expect(0);
    assert!(
        finished
            .stdout
            .ends_with("a stopping bridge leaves the failsafe\n")
    );
    print!("{}", finished.stdout);
}

#[test]
#[ignore = "needs Python, iproute2 and network namespaces"]
fn the_moos_bridge_keeps_the_lease_and_reconnects() {
    try_bridge("moos");
}

#[test]
#[cfg(feature = "ros2")]
#[ignore = "needs Python with cyclonedds, iproute2 and network namespaces"]
fn the_ros2_bridge_keeps_the_lease_and_reconnects() {
    try_bridge("ros2");
}

#[test]
fn a_bridge_says_what_it_lacks() {
    let desk = Desk::new();
    let broker = "--broker mqtt://127.0.0.1:1";
    let mut cases = vec![
        (
            format!("bridge moos tas {broker}"),
            "add a [bridge.moos] table",
        ),
        (
            format!("bridge moos uuv --moosdb localhost {broker}"),
            "a host and a port",
        ),
        ("bridge moos uuv".to_owned(), "needs a broker"),
    ];
    if !cfg!(feature = "ros2") {
        cases.push((format!("bridge ros2 uuv {broker}"), "--features ros2"));
    }
    for (line, expected) in cases {
        let stderr = desk.run(&line).expect(2).stderr;
        assert!(stderr.contains(expected), "{stderr}");
    }
}
