//! Scenarios as files alone: `entrust new`, the generic simulator, recordings and the tutorial.

use serde_json::{Value, json};

use crate::harness::{Desk, project, replaced};

/// The outcome of each analysis of a run, or its configuration if there is one.
fn decisions(desk: &Desk, line: &str) -> Vec<Value> {
    let lines = desk.run(&format!("{line} --json")).expect(0).json();
    let brief = |line: Value| {
        line[if line["outcome"] == "optimal" {
            "configuration"
        } else {
            "outcome"
        }]
        .clone()
    };
    lines.into_iter().map(brief).collect()
}

#[test]
fn a_new_scenario_runs_at_once_and_is_never_overwritten() {
    let desk = Desk::new();
    assert!(
        desk.run("new radio")
            .expect(0)
            .stdout
            .ends_with("next: entrust run ./radio\n")
    );
    let calm = json!({"tries": 2, "boost": false});
    assert_eq!(
        decisions(&desk, "run ./radio"),
        [
            calm.clone(),
            json!({"tries": 3, "boost": true}),
            json!("failsafe"),
            calm
        ]
    );
    desk.write("radio/scenario.toml", "mine");
    assert!(
        desk.run("new radio")
            .expect(2)
            .stderr
            .contains("exists already")
    );
    assert_eq!(desk.read("radio/scenario.toml"), "mine");
}

#[test]
fn an_mdp_and_a_game_run_from_start_to_audit() {
    for (example, method) in [("mdp", "MDP"), ("game", "stochastic game")] {
        let desk = Desk::new();
        let scenario = project("examples").join(example);
        let run = desk.start("run --out out --json", [scenario.to_str().unwrap()]);
        let lines = run.finish().expect(0).json();
        // In both, what can be counted on is that a transmission fails with at most twice the loss.
        for (line, (loss, tries)) in lines.iter().zip([(0.04_f64, 2), (0.15, 4)]) {
            assert_eq!(line["configuration"]["tries"], tries);
            let failure = (2.0 * loss).powi(tries);
            let cost = (1.0 - failure) / (1.0 - 2.0 * loss);
            for (value, exact) in [
                (&line["requirements"]["R1"], 1.0 - failure),
                (&line["cost"], cost),
            ] {
                assert!(
                    (value.as_f64().unwrap() / exact - 1.0).abs() < 1e-6,
                    "{line}"
                );
            }
        }
        assert_eq!((lines.len(), &lines[2]["cause"]), (3, &json!("infeasible")));
        let case = desk.read("out/cases/decision-00001.json");
        assert!(
            case.contains(&format!("building and solving the {method}")),
            "{case}"
        );
        desk.run("audit out").expect(0);
    }
}

#[test]
fn the_case_studies_come_in_any_size() {
    let desk = Desk::new();
    for (name, size, configurations) in [
        ("uuv", 1, 21),
        ("uuv", 5, 31 * 21),
        ("fx", 1, 1),
        ("fx-raw", 3, 729),
    ] {
        desk.run(&format!("new {name}{size} --from {name} --size {size}"))
            .expect(0);
        let decision = desk
            .run(&format!("decide {name}{size} --json"))
            .expect(0)
            .json();
        assert_eq!(decision[0]["configurations"], configurations);
    }
    let study = desk.run("study uuv5 --seeds 1 --json").expect(0).json();
    assert_eq!(study[0]["trials"][0]["shares"]["violated"], 0.0);
    desk.run("new uuv8 --from uuv --size 8").expect(0);
    let decisions = desk.run("run uuv8 --json").expect(0).json();
    let uses_sensor_6 = |decision: usize| &decisions[decision]["configuration"]["x6"];
    assert_eq!([0, 1, 2].map(uses_sensor_6), [true, false, true]);
    for (flags, expected) in [
        ("uvv", "did you mean `uuv`?"),
        ("tas --size 2", "one size"),
        ("fx --size 0", "from 1 to"),
    ] {
        assert!(
            desk.run(&format!("new other --from {flags}"))
                .expect(2)
                .stderr
                .contains(expected)
        );
        assert!(!desk.path("other").exists());
    }
}

/// The expected providers come from the closed form of the model, over all 125 configurations.
#[test]
fn tas_needs_no_code() {
    let chosen = |alarm, analysis, drug| json!({"Alarm": format!("Alarm{alarm}"), "Analysis": format!("Analysis{analysis}"), "Drug": format!("Drug{drug}")});
    let expected = [
        chosen(4, 4, 2),
        chosen(4, 4, 1),
        chosen(2, 5, 1),
        json!("failsafe"),
        chosen(4, 4, 2),
    ];
    assert_eq!(decisions(&Desk::new(), "run tas"), expected);
}

#[test]
fn a_spreadsheets_recording_is_replayed() {
    let desk = Desk::new();
    desk.scenario("starter", |manifest| {
        manifest.split("[[timeline]]").next().unwrap().to_owned()
            + "[managed]\nreplay = \"relevé 1.csv\""
    });
    let recording = "\u{feff}Relevé du mât\r\n\r\nTime;loss\r\n0;0,05\r\n7,5;0,45\r\n";
    desk.write(
        "scenario/relevé 1.csv",
        recording
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let lines = desk.run("run scenario --json").expect(0).json();
    let seen: Vec<_> = lines
        .iter()
        .map(|line| json!([line["time"], line["configuration"]["boost"]]))
        .collect();
    assert_eq!(seen, [json!([0.0, false]), json!([7.5, true])]);
}

/// The broker, the actors and their timing add nothing to what the seed decides.
#[test]
fn a_run_from_raw_events_is_its_rehearsal() {
    let desk = Desk::new();
    for name in ["uuv-raw", "uuv-robust"] {
        desk.run(&format!("new {name}.d --from {name}")).expect(0);
        let manifest = format!("{name}.d/scenario.toml");
        let shorter = replaced(
            desk.read(&manifest)
                .split("[[timeline]]\nat = \"840s\"")
                .next()
                .unwrap(),
            "\"2100s\"",
            "\"700s\"",
        );
        desk.write(
            &manifest,
            replaced(&shorter, "deadline = \"2s\"", "deadline = \"10s\""),
        );
        let lines = desk
            .run(&format!("run {name}.d --seed 1 --out {name}.out --json"))
            .expect(0)
            .json();
        let study = desk
            .run(&format!("study {name}.d --seeds 1 --json"))
            .expect(0)
            .json();
        let trial = &study[0]["trials"][0];
        assert_eq!(lines.len(), trial["analyses"]);
        for detection in trial["detections"].as_array().unwrap() {
            let found = detection["at"].as_f64().unwrap() + detection["delay"].as_f64().unwrap();
            assert!(
                lines.iter().any(|line| line["time"] == found),
                "{detection}"
            );
        }
        desk.run(&format!("audit {name}.out")).expect(0);
    }
    let case = desk
        .run("export uuv-robust.out --format json")
        .expect(0)
        .stdout;
    assert!(
        case.contains("confidence sequence") && case.contains("95"),
        "{case}"
    );
}

/// A block after "Save ... `FILE`:" is that file, and one after "Add ... `FILE`:" is added to it.
/// In a `console` block each command is run, and must print the text under it, apart from `...`.
#[test]
fn the_tutorial_is_true() {
    let desk = Desk::new();
    let page = std::fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let parts: Vec<&str> = page.split("```").collect();
    let mut commands = 0;
    for [prose, block] in parts.as_chunks().0 {
        let (language, body) = block.split_once('\n').unwrap();
        if language != "console" {
            let instruction = prose.trim_end().rsplit("\n\n").next().unwrap();
            let file = instruction
                .strip_suffix("`:")
                .and_then(|rest| rest.rsplit('`').next())
                .expect(instruction);
            let before = if instruction.starts_with("Add") {
                desk.read(file)
            } else {
                String::new()
            };
            desk.write(file, before + body);
            continue;
        }
        for session in body.split("$ entrust ").skip(1) {
            let (line, expected) = session.split_once('\n').unwrap();
            let finished = desk.run(line).expect(0);
            let output = finished.stderr + &finished.stdout;
            let mut rest = output.as_str();
            for piece in expected
                .lines()
                .flat_map(|line| line.split("..."))
                .map(str::trim)
            {
                rest = rest
                    .split_once(piece)
                    .unwrap_or_else(|| panic!("`{line}` did not print {piece:?}:\n{output}"))
                    .1;
            }
            commands += 1;
        }
    }
    assert!(commands >= 5);
}
