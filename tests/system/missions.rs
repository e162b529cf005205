//! Whole missions, on the embedded broker and on Mosquitto.

use serde_json::{Value, json};

use crate::harness::{Desk, replaced};
use crate::mosquitto::Mosquitto;

/// The configurations and costs come from linear algebra that shares nothing with the engines.
const UUV: [(&str, f64); 7] = [
    ("0 1 1 2.8", 147.7607896),
    ("1 1 0 3.3", 150.2354077),
    ("0 1 1 2.8", 147.7607896),
    ("1 0 1 3.2", 148.2592149),
    ("0 1 1 2.8", 147.7607896),
    ("1 0 0 2.1", 175.1175993),
    ("0 1 1 2.8", 147.7607896),
];
const FX: [(&str, f64); 7] = [
    ("0 1 1 1 0 1", 67.5502031),
    ("1 1 1 1 0 1", 80.1821179),
    ("1 1 1 1 0 1", 80.7273374),
    ("0 1 0 1 0 1", 67.7170216),
    ("1 0 0 1 0 1", 83.2535305),
    ("1 0 0 1 0 1", 84.8585333),
    ("0 1 1 1 0 1", 67.5502031),
];

/// Tests share the machine, and a link that outlasts its bound would fail the replay.
fn unhurried(manifest: String) -> String {
    replaced(&manifest, "deadline = \"2s\"", "deadline = \"10s\"")
}

/// Knobs' values in short: booleans as digits, providers by their number.
fn digits(line: &Value) -> String {
    let digit = |value: &Value| match value {
        Value::Bool(on) => u8::from(*on).to_string(),
        Value::String(name) => name[2..].to_owned(),
        number => number.to_string(),
    };
    line["configuration"]
        .as_object()
        .unwrap()
        .values()
        .map(digit)
        .collect::<Vec<_>>()
        .join(" ")
}

fn check_mission(name: &str, more: &str, broker: &[String], expected: &[(&str, f64)]) {
    let desk = Desk::new();
    desk.scenario(name, |manifest| unhurried(manifest) + more);
    let lines = desk
        .start("run scenario --out out --moves moves --json", broker)
        .finish()
        .expect(0)
        .json();
    let configurations: Vec<String> = lines.iter().map(digits).collect();
    assert_eq!(
        configurations,
        expected
            .iter()
            .map(|(digits, _)| *digits)
            .collect::<Vec<_>>()
    );
    for (line, (_, cost)) in lines.iter().zip(expected) {
        assert_eq!(line["outcome"], "optimal");
        assert!(
            (line["cost"].as_f64().unwrap() / cost - 1.0).abs() < 1e-6,
            "{line} should cost {cost}"
        );
        assert!(
            line["latency_seconds"].as_f64().unwrap() >= line["analysis_seconds"].as_f64().unwrap()
        );
    }
    desk.assert_replays("scenario");
}

#[test]
fn the_vehicle_makes_the_right_decisions() {
    check_mission("uuv", "", &[], &UUV);
}

#[test]
fn the_workflow_makes_the_right_decisions() {
    check_mission("fx", "", &[], &FX);
}

#[test]
fn the_time_triggered_controller_makes_the_same_decisions() {
    check_mission(
        "fx",
        "[controller]\ntrigger = \"time\"\nlink = \"400ms\"\n",
        &[],
        &FX,
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn both_missions_run_on_mosquitto() {
    let mosquitto = Mosquitto::local();
    check_mission("uuv", "", &mosquitto.flags(), &UUV);
    check_mission("fx", "", &mosquitto.flags(), &FX);
}

#[test]
fn the_failsafe_is_entered_when_nothing_is_feasible_and_left_again() {
    let desk = Desk::new();
    desk.scenario("uuv", |manifest| {
        unhurried(manifest)
            .split("[[timeline]]")
            .next()
            .unwrap()
            .to_owned()
            + "[[timeline]]\nat = \"100s\"\nset = { r2 = 4.0 }\n"
    });
    let lines = desk
        .run("run scenario --set r1=0 --set r2=1 --moves moves --json")
        .expect(0)
        .json();
    assert_eq!(lines.len(), 2);
    assert_eq!(
        (&lines[0]["outcome"], &lines[0]["cause"]),
        (&json!("failsafe"), &json!("infeasible"))
    );
    assert_eq!(
        (lines[0].get("cost"), &lines[0]["configuration"]["sp"]),
        (None, &json!(0.0))
    );
    assert_eq!(digits(&lines[1]), "0 1 1 2.8");
    desk.assert_replays("scenario");
}

fn check_stalled_worker(mosquitto: Option<&Mosquitto>) {
    let desk = Desk::new();
    desk.scenario("uuv", |manifest| {
        manifest + "[controller]\nlink = \"500ms\"\n"
    });
    let own_broker = mosquitto
        .is_none()
        .then(|| entrust_actors::bus::EmbeddedBroker::start(0).unwrap());
    let flags = match (&own_broker, mosquitto) {
        (Some(embedded), _) => vec![format!("--broker=mqtt://127.0.0.1:{}", embedded.port())],
        (None, mosquitto) => mosquitto.unwrap().flags(),
    };
    let worker = desk.start("node worker", &flags);
    worker.await_stderr("ready");
    // Paced, so that the worker is frozen well before the first change.
    let run = desk.start(
        "run scenario --workers 0 --pace 200 --out out --moves moves --json",
        &flags,
    );
    let first = run.next_json();
    worker.signal("STOP");
    assert_eq!(digits(&first), "0 1 1 2.8");

    let stalled = run.next_json();
    worker.signal("CONT");
    assert_eq!(
        (&stalled["outcome"], &stalled["cause"]),
        (&json!("failsafe"), &json!("deadline"))
    );
    assert_eq!(
        (digits(&stalled).as_str(), &stalled["acknowledged"]),
        ("0 1 1 0.0", &json!(true))
    );
    let resumed = std::iter::repeat_with(|| run.next_json())
        .take(5)
        .find(|line| line["outcome"] == "optimal");
    assert_eq!(digits(&resumed.unwrap()), "1 1 0 3.3");

    run.signal("INT");
    run.finish().expect(0);
    desk.assert_replays("scenario");
}

#[test]
fn a_stalled_worker_brings_the_failsafe() {
    check_stalled_worker(None);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_stalled_worker_brings_the_failsafe_on_mosquitto() {
    check_stalled_worker(Some(&Mosquitto::local()));
}

/// With raw events, what the simulator draws decides what the controller does.
fn check_seeds(broker: &[String]) {
    let story = |seed: u32, workers: u32| {
        let desk = Desk::new();
        desk.scenario("uuv", |manifest| {
            replaced(&unhurried(manifest), "raw = false", "raw = true")
        });
        let line = format!("run scenario --seed {seed} --workers {workers} --moves moves --json");
        let lines = desk.start(&line, broker).finish().expect(0).json();
        desk.assert_replays("scenario");
        lines
            .iter()
            .map(|line| json!([line["time"], line["configuration"], line["requirements"]]))
            .collect::<Vec<_>>()
    };
    let first = story(7, 1);
    assert_eq!(first, story(7, 3));
    assert_ne!(first, story(8, 1));
}

#[test]
fn a_seed_fixes_the_run() {
    check_seeds(&[]);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_seed_fixes_the_run_on_mosquitto() {
    check_seeds(&Mosquitto::local().flags());
}

#[test]
fn each_system_of_a_fleet_has_its_own_record() {
    let desk = Desk::new();
    desk.scenario("fx", unhurried);
    let lines = desk
        .run("run scenario --fleet 3 --system bank --out out --json")
        .expect(0)
        .json();
    for number in 1..=3 {
        let own = lines
            .iter()
            .filter(|line| line["system"] == format!("bank-{number}"));
        assert_eq!(
            own.map(digits).collect::<Vec<_>>(),
            FX.map(|(digits, _)| digits)
        );
        assert!(desk.path(&format!("out/{number}")).is_dir());
    }
}

#[test]
fn an_unpaced_simulation_waits_for_the_operator() {
    let desk = Desk::new();
    desk.scenario("uuv", |manifest| {
        unhurried(manifest) + "[supervision]\nmajor = \"sp > 3.25\"\n"
    });
    let run = desk.start("run scenario --out out --moves moves --json", [""; 0]);
    assert_eq!(run.next_json()["outcome"], "optimal");
    assert_eq!(run.next_json()["cause"], "endorsement");
    // Long enough for the clock to repeat its tick, and for a clock that is not held to run on.
    std::thread::sleep(std::time::Duration::from_secs(2));
    desk.run("endorse out 2 --by operator --reason agreed")
        .expect(0);
    let endorsed = run.next_json();
    assert_eq!(
        (digits(&endorsed).as_str(), &endorsed["time"]),
        ("1 1 0 3.3", &json!(300.0))
    );
    run.finish().expect(0);
    desk.assert_replays("scenario");
}
