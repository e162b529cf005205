//! Requirements over confidence regions: sound everywhere, and tight where that is claimed.

use entrust_decision::{Analyst, Conditions, Progress, Region, Value, Verdict};

use crate::crossing::seeds;
use crate::fixtures::*;
use crate::random::Dice;

fn within(analyst: &Analyst, settings: &str, intervals: &[(&str, f64, f64)]) -> Conditions {
    let intervals = intervals
        .iter()
        .map(|&(name, low, high)| (name.to_owned(), (low, high)));
    Conditions {
        region: Some(Region {
            confidence: 0.95,
            intervals: intervals.collect(),
        }),
        ..conditions(analyst, settings)
    }
}

/// The winner over the region, whose bounds must be its values under the `worst` settings.
fn assert_tight(analyst: &Analyst, region: &Conditions, worst: [&str; 2]) -> String {
    let decision = analyst.decide(region, &Progress::default()).unwrap();
    assert_eq!(decision.coverage.unwrap().confidence, 0.95);
    let winner = decision.winner.unwrap();
    for (position, settings) in worst.into_iter().enumerate() {
        let corner = analyst.evaluate(&conditions(analyst, settings), &winner.configuration);
        let (bound, value) = (
            winner.requirements[position].worst,
            corner.unwrap().requirements[position].value,
        );
        assert!(close(bound.unwrap(), value), "{bound:?} {value}");
    }
    let feasible = rows(analyst, region)
        .unwrap()
        .into_iter()
        .filter(|row| row.rejection.is_none());
    assert_eq!(decision.counts.feasible, feasible.count() as u64);
    spelled(Some(&winner))
}

#[test]
fn the_vehicle_is_held_to_its_slowest_and_fastest_rates() {
    let analyst = analyst(UUV);
    let region = within(
        &analyst,
        "",
        &[("r1", 4.5, 5.5), ("r2", 3.5, 4.5), ("r3", 3.5, 4.5)],
    );
    let winner = assert_tight(
        &analyst,
        &region,
        ["r1=4.5 r2=3.5 r3=3.5", "r1=5.5 r2=4.5 r3=4.5"],
    );
    assert_ne!(winner, spelled(decide(&analyst, "").winner.as_ref()));

    let ignorant = within(
        &analyst,
        "",
        &[("r1", 0.0, 12.0), ("r2", 0.0, 12.0), ("r3", 0.0, 12.0)],
    );
    let decision = analyst.decide(&ignorant, &Progress::default()).unwrap();
    let finding = &decision.nearest.unwrap().requirements[0];
    assert!(finding.verdict == Verdict::NotRobust && finding.worst.unwrap() < 1e-6);
}

#[test]
fn the_workflow_is_held_to_its_worst_providers() {
    let analyst = analyst(FX);
    let intervals = [
        ("p_MW0", 0.96, 0.99),
        ("p_MW1", 0.99, 1.0),
        ("time_FA1", 0.5, 0.8),
        ("p_Or0", 0.99, 1.0),
    ];
    let worst = [
        "p_MW0=0.96 p_MW1=0.99 p_Or0=0.99",
        "p_MW0=0.99 p_MW1=1 time_FA1=0.8 p_Or0=1",
    ];
    let winner = assert_tight(&analyst, &within(&analyst, "", &intervals), worst);
    assert!(winner.starts_with("MW1"), "{winner}");
}

#[test]
fn corners_alone_prove_nothing() {
    // Failure is least likely at both ends of the interval, and has a chance of 1/4 in the middle.
    let in_two_states = "[] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> 1-p : (s'=2) + p : (s'=3);";
    let in_one = "[] s=0 -> p*(1-p) : (s'=2) + 1-p*(1-p) : (s'=3);";
    for commands in [in_two_states, in_one] {
        let model = format!("dtmc const double p; module m s : [0..3]; {commands} endmodule");
        let manifest = manifest(
            "parameters.p = 0.1\nknobs.k = [1]",
            &["P<=0.2 [ F s=2 ]"],
            "k",
        );
        let analyst = analyst((&manifest, &model));
        let feasible = |high| {
            let decision = analyst.decide(
                &within(&analyst, "", &[("p", 0.1, high)]),
                &Progress::default(),
            );
            decision.unwrap().counts.feasible
        };
        assert_eq!((feasible(0.15), feasible(0.9)), (1, 0));
    }
}

#[test]
fn no_point_of_a_random_region_is_worse_than_its_bound() {
    let (mut points, mut robust) = (0, 0);
    for seed in seeds(50) {
        let mut dice = Dice::new(seed);
        let (manifest, model) = dice.scenario();
        let analyst = analyst((&manifest, &model));
        let ends = [(); 2]
            .map(|()| dice.pick(&[(0.0, 1.0), (0.55, 0.65), (0.3, 0.6), (0.6, 1.0), (0.6, 0.6)]));
        let intervals = [("p", ends[0].0, ends[0].1), ("q", ends[1].0, ends[1].1)];
        let rows = match rows(&analyst, &within(&analyst, "p=0.6 q=0.6", &intervals)) {
            // The next state of a CTMC is the one query of these that has no symbolic form.
            Err(error) if error.to_string().contains("[ X ") => continue,
            rows => rows.unwrap(),
        };
        for row in rows
            .iter()
            .filter(|row| row.requirements.iter().any(|it| it.worst.is_some()))
        {
            let mut point = conditions(&analyst, "");
            for (name, low, high) in intervals {
                let inner = dice.between(low, high);
                point.parameters[name] = Value::Real(dice.pick(&[low, high, inner]));
            }
            let there = analyst.evaluate(&point, &row.configuration).unwrap();
            for (claimed, found) in row.requirements.iter().zip(there.requirements) {
                let worst = claimed.worst.unwrap();
                let bounded =
                    found.relation.margin(found.value, worst) >= 0.0 || close(worst, found.value);
                let kept = claimed.verdict != Verdict::Met || found.verdict == Verdict::Met;
                assert!(
                    bounded && kept,
                    "seed {seed}\n{manifest}\n{model}\n{row:?}\n{point:?}\n{found:?}"
                );
                points += 1;
                robust += u32::from(claimed.verdict == Verdict::Met);
            }
        }
    }
    assert!(points > 300 && 2 * robust > points, "{robust} of {points}");
}

#[test]
fn what_cannot_be_proved_is_refused_by_name() {
    let manifest = manifest(
        "parameters.p = 0.9\nknobs.k = [1]",
        &["P>=0.5 [ F G s=1 ]"],
        "k",
    );
    let analyst = analyst((&manifest, COIN));
    let error = analyst.decide(
        &within(&analyst, "", &[("p", 0.8, 1.0)]),
        &Progress::default(),
    );
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("`P>=0.5 [ F G s=1 ]` has no symbolic form")
    );
}
