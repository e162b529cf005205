//! `entrust audit`, `export` and `endorse` on real runs.

use std::process::Command;

use serde_json::Value;

use crate::harness::{Desk, Process, project, replaced};

/// Copies a shipped scenario with its first two events only, and with time to spare.
fn short(desk: &Desk, name: &str, more: &str) {
    desk.scenario(name, |manifest| {
        let third_event = manifest.match_indices("[[timeline]]").nth(2).unwrap().0;
        let manifest = replaced(
            &manifest[..third_event],
            "deadline = \"2s\"",
            "deadline = \"60s\"",
        );
        format!("{manifest}\n{more}")
    });
}

fn element<'a>(argument: &'a Value, id: &str) -> &'a Value {
    let mut elements = argument["elements"].as_array().unwrap().iter();
    elements
        .find(|element| element["id"] == id)
        .unwrap_or_else(|| panic!("no {id} in {argument}"))
}

fn exported(desk: &Desk, line: &str) -> Value {
    serde_json::from_str(
        &desk
            .run(&format!("export {line} --format json"))
            .expect(0)
            .stdout,
    )
    .unwrap()
}

#[test]
fn a_major_plan_waits_for_its_endorsement_and_the_run_passes_its_audit() {
    let desk = Desk::new();
    short(&desk, "uuv", "[supervision]\nmajor = 'x1'");
    let early = replaced(
        &desk.read("scenario/scenario.toml"),
        "at = \"300s\"",
        "at = \"5s\"",
    );
    desk.write("scenario/scenario.toml", early);
    desk.write("key", "42".repeat(32));
    let run = desk.start("run scenario --out run --json --key key --pace 10", [""; 0]);
    assert_eq!(run.next_json()["configuration"]["sp"], 2.8);
    assert_eq!(
        run.next_json()["configuration"]["sp"],
        0.0,
        "the failsafe does not wait"
    );

    let waiting = desk.run("endorse run").expect(0).stdout;
    assert!(
        waiting.contains("Decision 2") && waiting.contains("sp=3.3"),
        "{waiting}"
    );
    let draft = exported(&desk, "run --decision 2 --draft");
    assert_eq!(
        element(&draft, "ConfigDef")["text"],
        "x1 = true, x2 = true, x3 = false, sp = 3.3"
    );
    let stale = desk
        .run("endorse run 1 --by operator --reason late")
        .expect(2);
    assert!(
        stale.stderr.contains("it is decision 2 that awaits"),
        "{}",
        stale.stderr
    );
    desk.run("endorse run 2 --by operator --reason needed")
        .expect(0);
    assert_eq!(run.next_json()["configuration"]["sp"], 3.3);
    run.signal("INT");
    run.finish().expect(0);

    let argument = exported(&desk, "run --decision 3");
    assert_eq!(
        element(&argument, "Endorsement")["text"],
        "Decision 2 was endorsed by operator: needed"
    );
    desk.run("endorse run 2 --by operator --reason over")
        .expect(2);
    let report = &desk.run("audit run --json").expect(0).json()[0];
    assert_eq!(report["decisions"], 3);
    assert!(
        !report["caveats"].to_string().contains("this release"),
        "{report}"
    );

    desk.write(
        "run/cases/decision-00001.json",
        desk.read("run/cases/decision-00003.json"),
    );
    assert!(
        desk.run("audit run")
            .expect(1)
            .stdout
            .contains("decision-00001.json is not the stored argument")
    );
}

#[test]
fn the_partial_argument_needs_no_run() {
    let desk = Desk::new();
    let argument = exported(&desk, "uuv");
    assert_eq!(element(&argument, "R1Result")["uninstantiated"], true);
    assert_eq!(element(&argument, "R4Verified")["status"], "supported");
    assert_eq!(element(&argument, "NoPlatformError")["status"], "supported");
}

#[test]
fn wrong_requests_are_refused_and_nothing_is_written_over() {
    let desk = Desk::new();
    desk.write(
        "run/knowledge.sqlite",
        std::fs::read(project(FROZEN)).unwrap(),
    );
    desk.write("mine/model.prism", "mine");
    for (line, expected) in [
        ("audit mine", "holds no knowledge repository"),
        ("audit run --key nonsense", "not an Ed25519 public key"),
        ("export run --decision 99", "there is no decision 99"),
        ("export run --version 0", "choose one from 1 to"),
        ("export run --module Erors", "did you mean `Errors`?"),
        (
            "export run --evidence ControllerResul --out x",
            "did you mean `ControllerResult`?",
        ),
        ("export run --format prism --out mine", "exists already"),
        (
            "export run --format svg --out mine/model.prism",
            "another kind of file",
        ),
        ("endorse run 1 --by me --reason why", "is not live"),
    ] {
        let refusal = desk.run(line).expect(2).stderr;
        assert!(refusal.contains(expected), "{line}: {refusal}");
    }
    assert_eq!(desk.read("mine/model.prism"), "mine");
}

/// Written by the first release. It must never be made again: every release has to audit it.
const FROZEN: &str = "tests/fixtures/format-1/knowledge.sqlite";

#[test]
fn a_repository_of_format_1_opens_and_passes_its_audit() {
    const KEY: &str = "a6304a9c266be772f81a2cbab1b7b283d67124d6a37460498ad2c93279ec6383";
    const HEAD: &str = "affdfdc5461ffef7f7e8be1664af599910309b09380aa97e518e8cf442753190";
    let desk = Desk::new();
    desk.write(
        "run/knowledge.sqlite",
        std::fs::read(project(FROZEN)).unwrap(),
    );
    desk.run(&format!("audit run --key {KEY} --head {HEAD}"))
        .expect(0);
    desk.run(&format!("audit run --head {KEY}")).expect(1);
    assert_eq!(
        element(&exported(&desk, "run --decision 1"), "R1Result")["text"],
        "Computed 0.9975 ≥ 0.99, with a margin of 0.0075"
    );
}

#[test]
#[ignore = "needs Python with stormpy"]
fn storm_confirms_exported_evidence() {
    for (name, cost) in [
        (
            "uuv",
            (|storm| storm["R3_1"].as_f64().unwrap() + 200.0 / 3.3) as fn(&Value) -> f64,
        ),
        ("fx", |storm| {
            storm["R3_1"].as_f64().unwrap() + 2.0 * storm["R3_2"].as_f64().unwrap()
        }),
    ] {
        let desk = Desk::new();
        short(&desk, name, "");
        let decided = &desk.run("run scenario --out run --json").expect(0).json()[1];
        desk.run("export run --decision 2 --format prism --out all")
            .expect(0);
        desk.run("export run --decision 2 --evidence R2Result --out one")
            .expect(0);
        let mut python =
            Command::new(std::env::var_os("ENTRUST_PYTHON").unwrap_or_else(|| "python3".into()));
        python
            .arg(project("tests/system/storm_evidence.py"))
            .args([desk.path("all"), desk.path("one")]);
        let printed = Process::start(&mut python).finish().expect(0).stdout;
        let storm: Vec<Value> = printed
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect();

        // Storm's own default precision is 1e-6, and not relative everywhere.
        let agrees =
            |theirs: f64, ours: &Value| (theirs / ours.as_f64().unwrap() - 1.0).abs() < 2e-6;
        for id in ["R1", "R2"] {
            assert_eq!(storm[0][id], true, "{printed}");
            let value = storm[0][format!("{id}_value")].as_f64().unwrap();
            assert!(
                agrees(value, &decided["requirements"][id]),
                "{printed}{decided}"
            );
        }
        assert!(
            agrees(cost(&storm[0]), &decided["cost"]),
            "{printed}{decided}"
        );
        assert_eq!(
            storm[1].as_object().unwrap().keys().collect::<Vec<_>>(),
            ["R2", "R2_value"]
        );
    }
}
