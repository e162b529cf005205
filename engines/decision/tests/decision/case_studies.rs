//! The decisions of the built-in scenarios, as hand-derived linear algebra gives them.

use entrust_decision::{Progress, Reason, Work};

use crate::fixtures::*;

fn check(files: (&str, &str), method: &str, events: &[(&str, &str, f64)]) {
    let analyst = analyst(files);
    for &(settings, winner, cost) in events {
        let decision = decide(&analyst, settings);
        assert_eq!(spelled(decision.winner.as_ref()), winner, "{settings}");
        assert!(
            (decision.winner.unwrap().cost - cost).abs() < 5e-4,
            "{settings}"
        );
        assert_eq!(decision.method.name, method);
        assert!(!decision.method.why.concat().contains("plain path"));
    }
}

#[test]
fn the_vehicle_follows_its_sensors() {
    let events = [
        ("", "false true true 2.8", 147.761),
        ("r3=1", "true true false 3.3", 150.235),
        ("r2=1", "true false true 3.2", 148.259),
        ("r2=1 r3=1", "true false false 2.1", 175.118),
    ];
    check(
        UUV,
        "dense matrix exponentials on independent components",
        &events,
    );
}

#[test]
fn the_workflow_follows_its_providers() {
    let events = [
        ("", "MW0 TA1 FA1 Al1 Or0 No1", 67.550),
        ("p_MW0=0.9", "MW1 TA1 FA1 Al1 Or0 No1", 80.182),
        ("time_FA1=1.2", "MW0 TA1 FA0 Al1 Or0 No1", 67.717),
        (
            "time_FA1=1.2 p_Or0=0.91 time_No1=1",
            "MW1 TA0 FA0 Al1 Or0 No1",
            84.859,
        ),
    ];
    check(FX, "compiled state elimination", &events);
}

#[test]
fn a_failsafe_decision_says_why() {
    let decision = decide(&analyst(UUV), "r1=0 r2=1");
    assert!(decision.winner.is_none() && decision.front.is_empty());
    assert_eq!(spelled(decision.nearest.as_ref()), "false false true 2");
    let counts = decision.counts;
    assert_eq!(
        (counts.space, counts.admitted, counts.feasible),
        (168, 21, 0)
    );
    let reason = |(reason, count): &(Reason, u64)| format!("{count} {reason}");
    assert_eq!(
        counts.rejected.iter().map(reason).collect::<Vec<_>>(),
        [
            "21 excluded by x1 | x2 | x3",
            "84 excluded by x1 => r1 >= 2.5",
            "42 excluded by x2 => r2 >= 2.0",
            "21 R1 violated"
        ]
    );
}

#[test]
fn a_change_recomputes_only_what_reads_it() {
    let analyst = analyst(UUV);
    let mut before = 0;
    let mut solutions = |settings| {
        let conditions = conditions(&analyst, settings);
        let summary = analyst
            .summarise(&conditions, 0..168, &Progress::default())
            .unwrap();
        let Work {
            compilations,
            solutions,
        } = analyst.work();
        assert_eq!(compilations, 1);
        let fresh =
            crate::fixtures::analyst(UUV).summarise(&conditions, 0..168, &Progress::default());
        assert_eq!(summary, fresh.unwrap());
        solutions - std::mem::replace(&mut before, solutions)
    };
    // For each sensor: off or on, 21 speeds, two queries.
    assert_eq!(solutions(""), 3 * 84);
    assert_eq!(solutions("r3=1"), 84);
    assert_eq!(solutions("r3=1 w2=50 x1=true"), 0);
}

#[test]
fn an_amendment_replaces_a_requirement() {
    let analyst = analyst(UUV);
    let mut conditions = conditions(&analyst, "");
    let property = r#"R{"measure"}>=25 [ C<=10/sp ]"#;
    conditions.amendments.insert("R1".into(), property.into());
    let amended = analyst.decide(&conditions, &Progress::default()).unwrap();
    let rewritten = UUV.0.replace(">=20 [", ">=25 [");
    assert_eq!(
        amended,
        decide(&crate::fixtures::analyst((&rewritten, UUV.1)), "")
    );
    assert_ne!(amended.winner, decide(&analyst, "").winner);
}
