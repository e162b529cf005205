//! The engine as its users see it: text in, values or errors out.

mod chains;
mod errors;
mod fuzz;
mod language;
mod limits;
mod numerics;
mod simulation;

use entrust_markov::{Outcome, check_text};

/// Knuth and Yao's die, thrown with a fair coin.
const DIE: &str = r#"dtmc
module die
  s : [0..7];
  d : [0..6];
  [flip] s<3 -> 0.5 : (s'=2*s+1) + 0.5 : (s'=2*s+2);
  [flip] s=3 -> 0.5 : (s'=1) + 0.5 : (s'=7) & (d'=1);
  [flip] s=4 | s=5 -> 0.5 : (s'=7) & (d'=2*s-6) + 0.5 : (s'=7) & (d'=2*s-5);
  [flip] s=6 -> 0.5 : (s'=2) + 0.5 : (s'=7) & (d'=6);
endmodule
label "done" = s=7;
rewards "flips" [flip] true : 1; endrewards
rewards "face" true : d; endrewards"#;

/// A machine that fails at rate 2 and is repaired at rate 3.
const MACHINE: &str = r#"ctmc
module machine
  up : bool init true;
  [fail] up -> 2 : (up'=false);
  [] !up -> 3 : (up'=true);
endmodule
rewards "uptime" up : 1; endrewards
rewards "failures" [fail] true : 1; endrewards"#;

/// The probability that the machine is up at a time.
fn availability(time: f64) -> f64 {
    0.6 + 0.4 * (-5.0 * time).exp()
}

/// The expected time that it is up until then.
fn uptime(time: f64) -> f64 {
    0.6 * time + 0.08 * (1.0 - (-5.0 * time).exp())
}

/// Asserts that the value is right to 1e-6 and that its bounds hold the truth. True is 1.
#[track_caller]
fn check(model: &str, property: &str, expected: f64) -> Outcome {
    let outcome = check_text(model, property).unwrap_or_else(|error| panic!("{property}\n{error}"));
    let value = outcome.value.number();
    // The expected value is itself computed in doubles.
    let slack = 1e-13 * expected.abs();
    let close = (value - expected).abs() <= 1e-6 * expected.abs();
    let enclosed = outcome.lower <= expected + slack && expected - slack <= outcome.upper;
    assert!(
        value == expected || expected.is_finite() && close && enclosed,
        "{property}: expected {expected}, found {outcome:?}"
    );
    outcome
}

#[track_caller]
fn refused(model: &str, property: &str, expected: &str) {
    match check_text(model, property) {
        Ok(outcome) => panic!("expected `{expected}`, found {outcome:?}"),
        Err(error) => assert!(
            error.to_string().contains(expected),
            "expected `{expected}`, found\n{error}"
        ),
    }
}
