//! Ties, close verdicts, switching costs, and models that are wrong in some configurations.

use entrust_decision::{Analyst, Error, Progress, Verdict};

use crate::fixtures::*;

fn coin(rest: &str, requirements: &[&str], objective: &str) -> Analyst {
    analyst((&manifest(rest, requirements, objective), COIN))
}

fn winner(analyst: &Analyst, settings: &str) -> String {
    spelled(decide(analyst, settings).winner.as_ref())
}

#[test]
fn of_equal_costs_the_current_wins_and_then_the_first() {
    // 0.1*3 is one rounding above 0.3.
    let rest = "parameters.p = 0.5\nknobs.k = { from = 0, to = 2000 }";
    let analyst = coin(
        rest,
        &["R>=2.5 [ F s>0 ]"],
        "k=3 ? 0.1*k : k=1999 ? 1 : 0.3",
    );
    assert_eq!(winner(&analyst, ""), "3");
    assert_eq!(winner(&analyst, "k=1500"), "1500");
    assert_eq!(winner(&analyst, "k=1999"), "3");
    assert_eq!(winner(&analyst, "k=-7"), "3");
}

#[test]
fn an_objective_can_be_maximised_and_infinite() {
    let manifest = manifest(
        "parameters.k = 1\nknobs.p = [1, 0.5, 0.25]",
        &[],
        "R=? [ F s=1 ]",
    );
    let decision = decide(
        &analyst((&manifest.replace("minimise", "maximise"), COIN)),
        "",
    );
    assert_eq!(spelled(decision.winner.as_ref()), "0.5");
    assert_eq!(decision.winner.unwrap().cost, f64::INFINITY);
    assert_eq!(winner(&analyst((&manifest, COIN)), "p=0.5"), "1");
}

#[test]
fn a_value_near_its_bound_is_refined() {
    let rest =
        "parameters.k = 1\nknobs.p = [0.3, 0.4999999999, 0.5000000001, 0.9999999999999999, 1]";
    let feasible = |property| decide(&coin(rest, &[property], "p"), "").counts.feasible;
    assert_eq!(feasible("P>=0.5 [ F s=1 ]"), 3);
    assert_eq!(feasible("P>0.5 [ F s=1 ]"), 3);
    assert_eq!(feasible("0.5 > P=? [ F s=1 ]"), 2);
    assert_eq!(feasible("P>=1 [ F s=1 ]"), 1);
    assert_eq!(feasible("P<=0 [ F s=2 ]"), 1);
    assert_eq!(feasible("p <= 0.5000000001"), 3);
}

#[test]
fn certainty_needs_no_plain_path() {
    let analyst = coin(
        "parameters.k = 1\nknobs.p = [0.1, 0.7]",
        &["P>=1 [ F s>0 ]"],
        "p",
    );
    let decision = decide(&analyst, "");
    assert_eq!(
        (decision.counts.feasible, decision.method.why.len()),
        (2, 1)
    );
}

#[test]
fn a_verdict_that_cannot_be_called_is_not_met() {
    // The difference is 0, which no refinement can tell from a tiny number of either sign.
    let model = "ctmc const double r; module m s : [0..1]; [] s=0 -> r : (s'=1); endmodule";
    let property = "P=? [ F<=1 s=1 ] + P=? [ G<=1 s=0 ] - 1 >= 0";
    let decision = decide(
        &analyst((&manifest("knobs.r = [2]", &[property], "r"), model)),
        "",
    );
    assert!(decision.winner.is_none());
    assert_eq!(
        decision.nearest.unwrap().requirements[0].verdict,
        Verdict::TooClose
    );
}

#[test]
fn switching_can_cost() {
    let rest = "parameters = { p = 0.5, fee = 0 }\nknobs.k = ['slow', 'fair', 'fast']";
    let analyst = coin(
        rest,
        &[],
        "R=? [ F s>0 ] + (k = previous_k ? 0 : fee) + (k = fair ? 9 : 0)",
    );
    assert_eq!(winner(&analyst, "k=fast fee=1.5"), "slow");
    assert_eq!(winner(&analyst, "k=fast fee=2.5"), "fast");
    assert_eq!(analyst.work().compilations, 1);
}

#[test]
fn an_integer_parameter_may_change_the_states() {
    let model = "dtmc const int n; const int k;
        module m s : [0..n+k]; [] s<n+k -> 0.5 : (s'=s+1) + 0.5 : true; endmodule
        rewards true : 1; endrewards";
    let analyst = analyst((
        &manifest("parameters.n = 2\nknobs.k = [3, 1]", &[], "R=? [ F s=n+k ]"),
        model,
    ));
    for (settings, cost) in [("", 6.0), ("n=10", 22.0)] {
        let decision = decide(&analyst, settings);
        assert_eq!(
            (decision.winner.unwrap().cost, decision.method.why.len()),
            (cost, 1)
        );
    }
}

#[test]
fn an_invalid_configuration_is_an_error_unless_it_is_excluded() {
    for (kind, command, reward, message) in [
        (
            "dtmc",
            "0.5 : (s'=1) + (k=2 ? 0.6 : 0.5) : true",
            "1",
            "add up to 1.1",
        ),
        (
            "dtmc",
            "(k=2 ? 1.5 : 1) : (s'=1) + (k=2 ? -0.5 : 0) : true",
            "1",
            "is -0.5",
        ),
        ("ctmc", "(k=2 ? -1 : 1) : (s'=1)", "1", "is -1"),
        ("ctmc", "1/pow(k-2, 2) : (s'=1)", "1", "rate"),
        ("dtmc", "(s'=(k=2 ? 2 : 1))", "1", "range"),
        ("dtmc", "(s'=1)", "min(1, (k-2)/(k-2))", "not a number"),
        ("dtmc", "(s'=1)", "mod(5, pow(k-2, 2))", "divisor"),
    ] {
        let model = format!(
            "{kind} const int k; module m s : [0..1]; [] s=0 -> {command}; endmodule
             rewards true : {reward}; endrewards"
        );
        for query in ["R=? [ F s=1 ]", "R=? [ C<=2 ]"] {
            let text = manifest("knobs.k = [0, 1, 2, 3]", &[], query);
            let wrong = analyst((&text, &model));
            let Err(Error::Input(problems)) =
                wrong.decide(&conditions(&wrong, ""), &Progress::default())
            else {
                panic!("no error in {model}");
            };
            let problems = problems.to_string();
            assert!(
                problems.contains(message) && problems.contains("configuration k=2"),
                "{problems}"
            );
            let guarded = format!("constraints = ['k != 2']\n{text}");
            assert_eq!(decide(&analyst((&guarded, &model)), "").counts.feasible, 3);
        }
    }
}

#[test]
fn a_component_that_no_query_reads_must_be_valid_too() {
    let model = "ctmc const int k;
        module m s : [0..1]; [] s=0 -> (s'=1); endmodule
        module n t : [0..1]; [] t=0 -> k : (t'=1); endmodule";
    let analyst = analyst((
        &manifest("knobs.k = [1, -1]", &[], "P=? [ F<=1 s=1 ]"),
        model,
    ));
    let error = analyst.decide(&conditions(&analyst, ""), &Progress::default());
    assert!(error.unwrap_err().to_string().contains("k=-1"));
}

#[test]
fn progress_is_counted_and_cancelling_stops_an_analysis() {
    let analyst = analyst(UUV);
    let (conditions, progress) = (conditions(&analyst, ""), Progress::default());
    progress.cancel();
    assert_eq!(
        analyst.decide(&conditions, &progress),
        Err(Error::Cancelled)
    );
    let progress = Progress::default();
    assert_eq!(
        analyst
            .decide(&conditions, &progress)
            .unwrap()
            .counts
            .feasible,
        40
    );
    assert_eq!(progress.done(), 168);
}
