//! Scenarios that only the plain path can answer: choices, LTL and simulation.

use entrust_decision::{Accuracy, Analyst, Decision, Progress, Verdict};

use crate::fixtures::*;

/// The decision, which must be the same from two workers that share nothing.
fn decide_apart(files: (&str, &str)) -> Decision {
    let whole = analyst(files);
    let (conditions, size) = (conditions(&whole, ""), whole.scenario().size());
    let summarise = |range| analyst(files).summarise(&conditions, range, &Progress::default());
    let summaries = [1..size, 0..1].map(|range| summarise(range).unwrap());
    let decision = decide(&whole, "");
    assert_eq!(
        whole.conclude(&conditions, summaries.into()).unwrap(),
        decision
    );
    decision
}

const KNOB: &str = "knobs.p = [0.2, 0.6, 0.7, 0.95]";

#[test]
fn a_bound_on_an_mdp_holds_under_every_scheduler() {
    let model = "mdp const double p; module m s : [0..2];
        [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s=0 -> p*p : (s'=1) + 1-p*p : (s'=2); endmodule";
    let decision = decide_apart((
        &manifest(KNOB, &["P>=0.4 [ F s=1 ]"], "Pmax=? [ F s=1 ]"),
        model,
    ));
    let winner = decision.winner.unwrap();
    assert!(close(winner.requirements[0].value, 0.49) && close(winner.cost, 0.7));
    assert_eq!(decision.method.name, "building and solving the MDP");
    assert!(decision.method.why.concat().contains("scheduler"));
}

#[test]
fn a_coalition_plays_against_the_rest() {
    let model = "smg const double p;
        player us [safe], [bold] endplayer player them [block], [allow] endplayer
        module m s : [0..3];
          [safe] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3); [bold] s=0 -> (s'=1);
          [block] s=1 -> p : (s'=2) + 1-p : (s'=3); [allow] s=1 -> (s'=2);
          [safe] s>=2 -> true;
        endmodule";
    let decision = decide_apart((&manifest(KNOB, &["<<us>> P>=0.55 [ F s=2 ]"], "p"), model));
    assert!(close(decision.winner.unwrap().requirements[0].value, 0.6));
    assert!(decision.method.name.contains("game"));
}

#[test]
fn a_requirement_may_be_ltl() {
    let rest = format!("parameters.k = 1\n{KNOB}");
    let decision = decide_apart((&manifest(&rest, &["P>=0.65 [ F G s=1 ]"], "p"), COIN));
    assert_eq!(spelled(decision.winner.as_ref()), "0.7");
    assert!(
        decision
            .method
            .why
            .concat()
            .contains("`P>=0.65 [ F G s=1 ]` has no symbolic form")
    );
}

fn simulated(knob: &str, paths: u32, seed: u32) -> String {
    let rest = format!("analysis = {{ method = 'simulation', paths = {paths}, seed = {seed} }}");
    manifest(
        &format!("{rest}\nparameters.k = 1\n{knob}"),
        &["P>=0.6 [ F s=1 ]"],
        "p",
    )
}

#[test]
fn simulation_meets_only_what_its_whole_interval_meets() {
    let manifest = simulated(KNOB, 2000, 1);
    let decision = decide_apart((&manifest, COIN));
    assert_eq!(spelled(decision.winner.as_ref()), "0.7");
    let expected = Accuracy::Statistical {
        confidence: 0.99,
        paths: 2000,
    };
    assert_eq!(decision.method.accuracy, expected);
    let reasons = decision
        .counts
        .rejected
        .iter()
        .map(|(reason, _)| reason.to_string());
    assert!(reasons.eq(["R1 violated", "R1 too close to call"]));
    assert_ne!(
        decision.winner,
        decide_apart((&simulated(KNOB, 2000, 2), COIN)).winner
    );
}

#[test]
fn more_configurations_need_more_evidence_for_each() {
    let verdict = |analyst: Analyst| {
        let conditions = conditions(&analyst, "");
        let finding = analyst
            .evaluate(&conditions, &conditions.current)
            .unwrap()
            .requirements
            .remove(0);
        (finding.value, finding.verdict)
    };
    let alone = verdict(analyst((&simulated("knobs.p = [0.65]", 2000, 1), COIN)));
    let crowd = "knobs = { p = [0.65], a = { from = 1, to = 9000 }, b = { from = 1, to = 9000 } }";
    let among_many = verdict(analyst((&simulated(crowd, 2000, 1), COIN)));
    assert_eq!(
        (alone, among_many),
        ((alone.0, Verdict::Met), (alone.0, Verdict::TooClose))
    );
}
