//! Whole missions, rehearsed without a broker.

use entrust_decision::Analyst;
use serde_json::json;

use super::samples::{bundle, configuration, edited, uuv};
use super::world::Orders;
use super::*;

const RAW: (&str, &str) = ("raw = false", "raw = true");

fn play(mission: &Mission, seed: u64, set: serde_json::Value) -> Rehearsal {
    let analyst = Analyst::new(Arc::clone(mission.scenario()));
    rehearse(
        mission,
        &analyst,
        &Policy::Observing,
        seed,
        &configuration(set),
    )
    .unwrap()
}

fn decisions(rehearsal: &Rehearsal) -> Vec<String> {
    let show = |analysis: &Analysis| {
        let knobs = analysis.winner.iter().flat_map(|winner| winner.values());
        let knobs = knobs.map(|value| {
            format!(" {value}")
                .replace("true", "1")
                .replace("false", "0")
        });
        format!("{}:{}", analysis.time, knobs.collect::<String>())
    };
    rehearsal.analyses.iter().map(show).collect()
}

#[test]
fn the_uuv_sees_a_failure_at_once_and_a_recovery_by_a_probe() {
    let expected = [
        "0: 0 1 1 2.8",
        "300: 1 1 0 3.3",
        "545: 0 1 1 2.8",
        "840: 1 0 1 3.2",
        "1085: 0 1 1 2.8",
        "1380: 1 0 0 2.1",
        "1805: 0 1 1 2.8",
    ];
    assert_eq!(decisions(&play(&uuv(&[]), 1, json!({}))), expected);
}

#[test]
fn without_probes_a_recovery_is_never_seen() {
    let mission = uuv(&[("probe = \"r3 < 4.0\", ", "")]);
    let rehearsal = play(&mission, 1, json!({}));
    assert!(
        rehearsal.analyses[1..]
            .iter()
            .all(|analysis| analysis.parameters["r3"] == Value::Real(1.0))
    );
}

#[test]
fn fx_follows_its_timeline() {
    let mission = edited("fx", &[("workflows = 20", "workflows = 1")]).unwrap();
    let digits =
        |line: &String| line.replace(|letter: char| letter.is_alphabetic() || letter == ' ', "");
    let chosen: Vec<String> = decisions(&play(&mission, 1, json!({})))
        .iter()
        .map(digits)
        .collect();
    let expected = "0:011101 300:111101 600:111101 900:010101 1200:100101 1500:100101 1800:011101";
    assert_eq!(chosen.join(" "), expected);
}

#[test]
fn the_starting_truth_can_leave_no_configuration() {
    let rehearsal = play(&uuv(&[]), 1, json!({"r1": 0, "r2": 1}));
    assert_eq!(decisions(&rehearsal)[0], "0:");
    assert!(rehearsal.course.stretches[0].failsafe);
}

#[test]
fn a_recording_is_replayed_as_a_timeline() {
    let edits = [("duration = \"600s\"", "replay = \"log.csv\"")];
    let mission = Mission::load(bundle(
        "tas",
        &edits,
        &[("log.csv", "time;fail_Drug2\n12,5;0,2\n")],
    ))
    .unwrap();
    let rehearsal = play(&mission, 1, json!({}));
    assert_eq!(
        decisions(&rehearsal)[..2],
        ["0: Alarm4 Analysis4 Drug2", "12.5: Alarm4 Analysis4 Drug1"]
    );
}

#[test]
fn a_seed_fixes_a_run_from_raw_events() {
    let mission = uuv(&[RAW]);
    let runs = [1, 1, 2].map(|seed| play(&mission, seed, json!({})));
    assert_eq!(runs[0], runs[1]);
    assert_ne!(runs[0].analyses, runs[2].analyses);
}

#[test]
fn noise_alone_causes_no_analysis() {
    // Every event becomes a comment's tail, so the truth stays nominal.
    let calm = [RAW, ("set = { r", "# r")];
    for seed in 0..4 {
        assert_eq!(play(&uuv(&calm), seed, json!({})).analyses.len(), 1);
    }
    let calm = [RAW, ("set = { p", "# p"), ("set = { t", "# t")];
    assert_eq!(
        play(&edited("fx", &calm).unwrap(), 1, json!({}))
            .analyses
            .len(),
        1
    );
}

#[test]
fn estimation_lies_between_a_fixed_configuration_and_the_truth() {
    let Study {
        trials,
        knowing,
        fixed,
    } = study(&uuv(&[RAW]), 2, &IndexMap::new()).unwrap();
    assert!((knowing.shares.held - 1.0).abs() < 1e-9);
    assert!((fixed.unwrap().shares.violated - (240.0 + 240.0 + 420.0) / 2100.0).abs() < 1e-9);
    for trial in trials {
        assert!(
            (0.9..1.0).contains(&trial.shares.held) && trial.false_alarms == 0,
            "{trial:?}"
        );
        assert_eq!(trial.detections.len(), 8);
        assert!(
            trial
                .detections
                .iter()
                .all(|found| found.delay.is_some_and(|delay| delay >= 5.0))
        );
    }
}

#[test]
fn robust_decisions_wait_for_evidence() {
    let mission = uuv(&[
        RAW,
        ("robust = false", "robust = true"),
        ("set = { r", "# r"),
    ]);
    let rehearsal = play(&mission, 1, json!({}));
    assert_eq!(rehearsal.analyses[0].winner, None);
    let shares = rehearsal
        .course
        .shares(&Analyst::new(Arc::clone(mission.scenario())))
        .unwrap();
    assert!(shares.violated == 0.0 && shares.held > 0.9, "{shares:?}");
}

/// The simulators share no code with the model checker, so each is a check on the other.
#[test]
fn what_is_achieved_agrees_with_the_model() {
    for (name, tolerance) in [("uuv", 0.1), ("fx", 0.04), ("tas", 0.06)] {
        let mission = edited(name, &[("set = { r", "# r")][..usize::from(name == "uuv")]).unwrap();
        let scenario = mission.scenario();
        let winner = Analyst::new(Arc::clone(scenario))
            .decide(&scenario.conditions(), &Default::default())
            .unwrap()
            .winner
            .unwrap();
        let orders = Orders {
            configuration: winner.configuration,
            is_in_failsafe: false,
            probes: Vec::new(),
        };
        let mut world = World::new(&mission, 7, &IndexMap::new()).unwrap();
        let steps = if name == "tas" { 10 } else { 30 };
        let reports: Vec<_> = (0..steps)
            .map(|_| world.advance(&orders).unwrap().achieved)
            .collect();
        for finding in winner.requirements {
            let mean = reports
                .iter()
                .map(|report| report[&finding.id])
                .sum::<f64>()
                / f64::from(steps);
            // The model pays for switching on every 10 m, and the vehicle only once.
            let switching = if (name, &*finding.id) == ("uuv", "R2") {
                2.0 + 8.0 + 5.0
            } else {
                0.0
            };
            let ratio = mean / (finding.value - switching);
            assert!(
                (ratio - 1.0).abs() < tolerance,
                "{name} {}: {mean} against {}",
                finding.id,
                finding.value
            );
        }
    }
}
