//! `entrust decide`, and the examples of its manual.

use serde_json::{Value, json};

use crate::harness::{Desk, project, replaced};

fn json_of(desk: &Desk, line: &str) -> Value {
    serde_json::from_str(&desk.run(line).expect(0).stdout).unwrap()
}

#[test]
fn json_has_the_promised_fields() {
    let desk = Desk::new();
    let best = json_of(&desk, "decide uuv --json");
    assert_eq!(
        best["configuration"],
        json!({"x1": false, "x2": true, "x3": true, "sp": 2.8})
    );
    assert_eq!(
        (&best["configurations"], &best["feasible"]),
        (&json!(147), &json!(40))
    );
    assert!((best["cost"].as_f64().unwrap() - 147.7608).abs() < 1e-4);
    assert!((best["requirements"]["R1"].as_f64().unwrap() - 20.3325).abs() < 1e-4);

    let none = json_of(
        &desk,
        "decide uuv --json --explain --set r1=0 --set r2=1 --current x3=true",
    );
    assert_eq!(
        (&none["outcome"], none.get("cost")),
        (&json!("failsafe"), None)
    );
    assert_eq!(
        none["configuration"],
        json!({"x1": false, "x2": false, "x3": true, "sp": 0.0})
    );
    assert_eq!(
        none["evidence"]["nearest"]["requirements"][0]["verdict"],
        "violated"
    );
}

#[test]
fn the_explanation_names_the_method_and_the_rejections() {
    let text = Desk::new()
        .run("decide uuv --explain --within r2=3.5..4.5")
        .expect(0)
        .stdout;
    for part in [
        "3 components",
        "parameter lifting",
        "21  excluded by x1 | x2 | x3",
        "at worst",
    ] {
        assert!(text.contains(part), "{part} in\n{text}");
    }
}

#[test]
fn csv_has_every_row_and_keeps_text_as_text() {
    let desk = Desk::new();
    desk.scenario("fx", |text| replaced(&text, "[\"MW0\",", "[\"=cmd,1\","));
    let table = desk.run("decide scenario --csv").expect(0).stdout;
    let lines: Vec<&str> = table.lines().collect();
    assert_eq!(
        (lines.len(), lines[0]),
        (65, "MW,TA,FA,Al,Or,No,R1,R2,cost,status")
    );
    assert!(lines[1].starts_with("\"'=cmd,1\",TA0,"), "{}", lines[1]);
    let feasible = lines
        .iter()
        .filter(|line| line.ends_with(",feasible"))
        .count();
    assert_eq!(json_of(&desk, "decide fx --json")["feasible"], feasible);
}

#[test]
fn a_wrong_flag_gets_its_cure() {
    for (flags, cure) in [
        ("--set r4=1", "did you mean `r1`?"),
        ("--set r1", "NAME=VALUE"),
        ("--set r1=2,5", "decimals after a point"),
        ("--set sp=3", "is a knob"),
        ("--set r1=4 --within r1=5..3", "the lower first"),
        ("--within r1=5", "3.5..4.5"),
        ("--current x1=2", "true or false"),
        ("--csv --amend R1=P>=", "amendment of R1"),
    ] {
        let refused = Desk::new().run(&format!("decide uuv {flags}")).expect(2);
        assert!(
            refused.stderr.contains(cure) && refused.stdout.is_empty(),
            "{}",
            refused.stderr
        );
    }
}

#[test]
fn the_manuals_scenario_decides_as_it_says() {
    let manual = std::fs::read_to_string(project("docs/scenario.md")).unwrap();
    let block = |language: &str| {
        let (_, rest) = manual.split_once(&format!("```{language}\n")).unwrap();
        rest.split_once("```").unwrap().0
    };
    let desk = Desk::new();
    desk.write("link/scenario.toml", block("toml"));
    desk.write("link/model.prism", block("prism"));
    for (flags, radio) in [("", "weak"), ("--set loss=0.5", "strong")] {
        let decision = json_of(&desk, &format!("decide link --json {flags}"));
        assert_eq!(
            decision["configuration"],
            json!({"radio": radio, "copies": 3})
        );
    }
}
