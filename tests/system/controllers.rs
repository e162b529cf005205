//! The shipped controllers pass, and each way of breaking one is caught by the property meant for it.

use serde_json::Value;

use crate::harness::{Desk, project, replaced};

fn shipped() -> String {
    std::fs::read_to_string(project("actors/controllers/event-triggered.xml")).unwrap()
}

/// The shipped controller without the edge that has this label.
fn without_edge(label: &str) -> String {
    let xml = shipped();
    assert_eq!(
        xml.matches(&format!(">{label}<")).count(),
        1,
        "edges labelled {label}"
    );
    let at = xml.find(&format!(">{label}<")).unwrap();
    let (start, end) = (
        xml[..at].rfind("<transition>").unwrap(),
        at + xml[at..].find("</transition>").unwrap(),
    );
    format!("{}{}", &xml[..start], &xml[end + "</transition>".len()..])
}

fn desk_with(controller: &str) -> Desk {
    let desk = Desk::new();
    desk.scenario("uuv", |manifest| {
        manifest + "[controller]\nfile = \"own.xml\"\n"
    });
    desk.write("scenario/own.xml", controller);
    desk
}

/// The results of the properties that fail, or whose premise cannot be reached.
fn failures(controller: &str) -> Vec<Value> {
    let report = desk_with(controller)
        .run("verify scenario --json")
        .expect(1)
        .json()
        .remove(0);
    report["results"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|result| result["value"] == false)
        .cloned()
        .collect()
}

/// `id` is violated, by a run that shows `event`.
#[track_caller]
fn check_caught(controller: &str, id: &str, event: &str) {
    let failures = failures(controller);
    let ids: Vec<&Value> = failures.iter().map(|failure| &failure["id"]).collect();
    let failure = failures
        .iter()
        .find(|failure| failure["id"] == id)
        .unwrap_or_else(|| panic!("only {ids:?} fail"));
    assert!(
        failure["trace"].to_string().contains(event),
        "{}",
        failure["trace"]
    );
}

#[test]
fn the_shipped_controller_has_every_property_and_none_vacuously() {
    let report = Desk::new()
        .run("verify uuv --json")
        .expect(0)
        .json()
        .remove(0);
    let results = report["results"].as_array().unwrap();
    assert!(results.iter().all(|result| result["value"] == true));
    let ids: Vec<&str> = results
        .iter()
        .map(|result| result["id"].as_str().unwrap())
        .collect();
    let expected = [
        "P1", "P2", "P3", "P4", "P5", "P6", "P7", "P8", "P9", "R4a", "R4b", "R4c",
    ];
    assert_eq!(
        ids,
        expected
            .map(|id| [id.to_owned(), format!("{id} premise")])
            .concat()
    );
}

fn with_no_timeout() -> String {
    replaced(
        &without_edge("time == ANALYSIS"),
        ">time &lt;= ANALYSIS<",
        ">true<",
    )
}

#[test]
fn an_analyzer_with_no_timeout() {
    check_caught(&with_no_timeout(), "P6", "Analyse");
}

#[test]
fn what_a_stopped_search_left_undecided_is_never_claimed() {
    let desk = desk_with(&with_no_timeout());
    let report = desk.run("verify scenario").expect(1).stdout;
    assert!(report.contains("undecided: P1, "), "{report}");
    assert!(!report.contains("satisfied"), "{report}");
    let stderr = desk.run("export scenario").expect(2).stderr;
    assert!(stderr.contains("undecided"), "{stderr}");
}

#[test]
fn an_analyzer_that_drops_the_monitors_signal() {
    check_caught(&without_edge("started[0]?"), "P2", "start[0]");
}

#[test]
fn a_planner_that_drops_the_analyzers_signal() {
    let controller = replaced(
        &shipped(),
        "chosen : int[NONE,OTHER]",
        "chosen : int[NONE,CURRENT]",
    );
    check_caught(&controller, "P3", "verdict[2]");
}

#[test]
fn an_executor_that_drops_long_plans() {
    check_caught(
        &replaced(&shipped(), ">n : word_t<", ">n : int[0,2]<"),
        "P4",
        "plan[",
    );
}

#[test]
fn a_deadlock() {
    check_caught(&without_edge("best == NONE"), "P1", "result[0]");
}

#[test]
fn a_monitor_that_never_finishes() {
    let edge = "<source ref=\"Monitor_StartAnalysis\"/>\n\t\t\t<target ref=\"Monitor_Finished\"/>";
    let controller = replaced(
        &shipped(),
        edge,
        &edge.replace("Finished", "ProcessSensorData"),
    );
    check_caught(&controller, "P5", "ProcessSensorData");
}

#[test]
fn a_planner_that_waits_for_ever() {
    check_caught(
        &replaced(&shipped(), ">n : int[1,STEPS]<", ">n : int[2,STEPS]<"),
        "P7",
        "compose",
    );
}

#[test]
fn a_plan_that_never_ends() {
    check_caught(
        &replaced(&shipped(), ">left--<", ">time = 0<"),
        "P8",
        "acknowledged",
    );
}

#[test]
fn an_analyzer_that_adapts_for_nothing() {
    let controller = replaced(
        &shipped(),
        "best == OTHER</label>\n\t\t</transition>",
        "best != NONE</label>\n\t\t</transition>",
    );
    check_caught(&controller, "P9", "result[1]");
}

#[test]
fn a_halt_that_leaves_no_time_for_its_link() {
    check_caught(
        &replaced(
            &shipped(),
            "PATIENCE = DEADLINE - LINK",
            "PATIENCE = DEADLINE",
        ),
        "R4a",
        "change",
    );
}

#[test]
fn an_executor_that_counts_a_repeated_acknowledgement() {
    let label = "<label kind=\"synchronisation\" x=\"640\" y=\"4\">acknowledged[left]?";
    let any = format!(
        "<label kind=\"select\">n : word_t</label>{}",
        label.replace("[left]", "[n]")
    );
    check_caught(&replaced(&shipped(), label, &any), "R4a", "acknowledged");
}

#[test]
fn a_monitor_that_vouches_for_a_halted_loop() {
    let edge =
        "<target ref=\"Monitor_ProcessSensorData\"/>\n\t\t\t<label kind=\"assignment\" x=\"20\"";
    let controller = replaced(
        &shipped(),
        edge,
        &edge.replace(
            "<label",
            "<label kind=\"synchronisation\">vouch!</label><label",
        ),
    );
    check_caught(
        &replaced(
            &controller,
            "ROUND = 2 * DEADLINE + 5 * LINK",
            "ROUND = 2 * DEADLINE",
        ),
        "R4b",
        "vouch",
    );
}

#[test]
fn an_analyzer_that_keeps_going_when_nothing_is_feasible() {
    check_caught(
        &replaced(&shipped(), ">verdict[NONE]!<", ">verdict[CURRENT]!<"),
        "R4c",
        "verdict[1]",
    );
}

#[test]
fn a_planner_that_confirms_in_place_of_the_failsafe() {
    check_caught(
        &replaced(&shipped(), "best == CURRENT ? 1 : 0", "1"),
        "R4c",
        "plan[1]",
    );
}

#[test]
fn a_controller_that_does_nothing_holds_only_vacuously() {
    let failures = failures(&without_edge("age[now] = 0"));
    assert!(failures.iter().any(|failure| failure["id"] == "P2 premise"));
}

#[test]
fn a_controller_may_not_reach_past_its_channels() {
    let desk = desk_with(&replaced(&shipped(), ">halt[0]!<", ">failsafe!<"));
    assert!(
        desk.run("verify scenario")
            .expect(2)
            .stderr
            .contains("Monitor cannot send on `failsafe`")
    );
    let desk = desk_with(&replaced(
        &shipped(),
        ">left--<",
        ">left--, complete = true<",
    ));
    assert!(
        desk.run("verify scenario")
            .expect(2)
            .stderr
            .contains("Executor uses the global `complete`")
    );
}

#[test]
fn a_controller_that_fails_is_not_run() {
    let desk = desk_with(&without_edge("started[0]?"));
    assert!(
        desk.run("run scenario --out out")
            .expect(2)
            .stderr
            .contains("P2 is violated")
    );
    assert!(!desk.path("out").exists());
}

#[test]
fn a_scenarios_own_controller_is_the_one_that_runs() {
    // It does all that the shipped one does, but gives an analysis only 50 ms.
    let desk = desk_with(&replaced(
        &shipped(),
        "ANALYSIS = DEADLINE - 2 * LINK",
        "ANALYSIS = 50",
    ));
    let run = desk.start("run scenario --workers 0 --moves moves --json", [""; 0]);
    assert_eq!(run.next_json()["cause"], "deadline");
    run.signal("INT");
    run.finish().expect(0);
    desk.assert_replays("scenario");
    assert!(
        desk.run("verify uuv --replay moves")
            .expect(1)
            .stdout
            .contains("verdict[0]")
    );
}

#[test]
fn the_exported_network_verifies_alone() {
    let desk = Desk::new();
    desk.run("verify uuv --export network.xml").expect(0);
    let report = desk
        .run("verify network.xml --json")
        .expect(0)
        .json()
        .remove(0);
    assert_eq!(report["results"].as_array().unwrap().len(), 24);
}
