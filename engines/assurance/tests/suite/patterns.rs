use entrust_assurance::{Finding, Kind, Pattern, Stage, Status};
use entrust_text::Source;

use crate::{VOCABULARY, argue, build, facts, pattern_text};

#[track_caller]
fn refused(lines: &str, expected: &[&str]) {
    let message = build(lines, &facts(), Stage::Complete)
        .unwrap_err()
        .to_string();
    for part in expected {
        assert!(message.contains(part), "no {part:?} in:\n{message}");
    }
}

#[test]
fn a_wrong_name_gets_its_line_and_a_suggestion() {
    refused(
        "goal G; suported_by = []",
        &["pattern.toml:6:", "did you mean `supported_by`?"],
    );
    refused(
        "goal G; text = '{nmae}'",
        &["pattern.toml:5:", "did you mean `name`?"],
    );
    refused("goal G; when = ['!dobt']", &["did you mean `doubt`?"]);
    refused(
        "goal G; supported_by = ['Sbu']\ngoal Sub",
        &["did you mean `Sub`?"],
    );
    refused("goal G; text = '{part.id}'", &["for_each = \"part\""]);
    refused("goal G; text = ''", &["says nothing"]);
    refused("goal G; when = 'doubt'", &["a list is needed"]);
}

#[test]
fn every_rule_of_the_notation_is_enforced() {
    refused("strategy G", &["the root must be a goal"]);
    refused("goal G\ngoal Other", &["does not lead to this element"]);
    refused(
        "goal G; supported_by = ['A']\ngoal A; supported_by = ['B']\ngoal B; supported_by = ['A']",
        &["circular"],
    );
    refused("goal G; supported_by = ['G']", &["`G` bears on itself"]);
    refused(
        "goal G; supported_by = ['C']\ncontext C",
        &["only goals, strategies and solutions"],
    );
    refused(
        "goal G; supported_by = ['S']\nstrategy S; supported_by = ['E']\nsolution E; evidence = 'good'",
        &["only goals support"],
    );
    refused("goal G; in_context_of = ['A']\ngoal A", &["give context"]);
    refused(
        "goal G\ncontext C; challenges = 'G'",
        &["only goals and solutions can challenge"],
    );
    refused(
        "goal G; supported_by = ['E']\nsolution E",
        &["points at no evidence"],
    );
    refused(
        "goal G; text = 'Of {name}'",
        &["a placeholder has no value", "pattern.toml:5:"],
    );
    refused(
        "goal G; supported_by = ['A']\ngoal A; for_each = 'part'",
        &["two elements have the id `A`"],
    );
    refused("goal G; supported_by = ['A', 'A']\ngoal A", &["twice"]);
    refused("goal G; when = ['doubt']", &["no `when` of the root"]);
}

#[test]
fn sizes_are_limited() {
    let chain = |length: usize| {
        let link = |at: usize| format!("goal G{at}; supported_by = ['G{}']\n", at + 1);
        format!(
            "goal G; supported_by = ['G0']\n{}goal G{length}",
            (0..length).map(link).collect::<String>()
        )
    };
    assert_eq!(argue(&chain(60)).elements().len(), 62);
    refused(&chain(70), &["limit of 64 levels"]);
    refused(&chain(2100), &["limit of 2000 elements"]);
}

#[test]
fn a_newer_format_is_refused_before_its_keys_are_read() {
    let source = Source::new("new.toml", "format = 2\nnovelty = true");
    let message = Pattern::parse(&source, &VOCABULARY)
        .unwrap_err()
        .to_string();
    assert!(message.contains("reads patterns of format 1"), "{message}");
}

const PARTS: &str = "
    goal G; supported_by = ['{part.id}Works']
    goal {part.id}Works; for_each = 'part'; supported_by = ['{part.id}Test']
    solution {part.id}Test; for_each = 'part'; evidence = 'part.test'";

#[test]
fn missing_evidence_leaves_its_goal_undeveloped() {
    let argument = argue(PARTS);
    assert_eq!(
        argument.element("PumpWorks").unwrap().supported_by,
        ["PumpTest"]
    );
    assert!(argument.element("ValveWorks").unwrap().is_undeveloped());
    assert!(argument.element("ValveTest").is_none());
    assert_eq!(argument.root().rests_on, ["ValveWorks"]);
}

#[test]
fn missing_evidence_shows_beside_other_support() {
    let argument = argue(
        "goal G; supported_by = ['A', 'B']\nsolution A; evidence = 'good'\nsolution B; evidence = 'absent'",
    );
    assert_eq!(argument.element("B").unwrap().kind, Kind::Goal);
    assert_eq!(argument.status(), Status::Conditional);
}

#[test]
fn a_partial_argument_keeps_its_placeholders() {
    let argument = build(PARTS, &facts(), Stage::Partial).unwrap();
    assert!(argument.element("ValveTest").unwrap().uninstantiated);
    assert_eq!(argument.status(), Status::Conditional);
}

#[test]
fn a_value_in_braces_is_no_placeholder() {
    let argument = build(
        "goal G; text = '{name}'",
        facts().set("name", "{name}"),
        Stage::Complete,
    );
    assert_eq!(argument.unwrap().root().text, "{name}");
}

#[test]
fn own_evidence_develops_a_goal() {
    let mut facts = facts();
    facts.develop(
        "ValveWorks",
        "Bench test",
        "record/9".into(),
        Finding::Confirms,
    );
    assert_eq!(
        build(PARTS, &facts, Stage::Complete).unwrap().status(),
        Status::Supported
    );
}

#[test]
fn an_extension_replaces_and_adds_elements() {
    let own = pattern_text(
        "goal Away; module = 'Mine'; supported_by = ['Report']\nsolution Report; evidence = 'good'",
    );
    let own = Source::new(
        "own.toml",
        own.replace("root = 'G'", "extends = 'standard'"),
    );
    let base = pattern_text(
        "goal G; supported_by = ['Away']\ngoal Away; supported_by = ['Old']\ngoal Old",
    );
    let pattern = Pattern::parse_over(&own, &base, &VOCABULARY).unwrap();
    let argument = pattern.instantiate(&facts(), Stage::Complete).unwrap();
    assert_eq!(argument.status(), Status::Supported);
    assert_eq!(argument.element("Report").unwrap().module, "Mine");
    assert!(argument.element("Old").is_none());
}
