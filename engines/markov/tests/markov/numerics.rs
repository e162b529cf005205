//! Models that defeat naive solvers, and every method crossed with a closed form.

use std::sync::atomic::AtomicBool;

use entrust_markov::{Checker, Error, Model, Settings};
use entrust_text::Source;

use crate::{MACHINE, availability, check, uptime};

/// Independent machines, which the checker does not know to be so. `downs` of them have failed.
fn machines(count: usize, failure: f64) -> String {
    let copies: String = (1..count)
        .map(|i| format!("module m{i} = m0 [d0=d{i}] endmodule\n"))
        .collect();
    let downs: Vec<String> = (0..count).map(|i| format!("d{i}")).collect();
    format!(
        "ctmc module m0 d0 : [0..1]; [] d0=0 -> {failure:e} : (d0'=1); [] d0=1 -> 3 : (d0'=0); endmodule
        {copies} formula downs = {}; rewards \"uptime\" d0=0 : 1; endrewards rewards \"time\" true : 1; endrewards",
        downs.join("+")
    )
}

fn walk(length: usize, up: f64) -> String {
    format!(
        "dtmc module m x : [0..{length}] init 1;
        [] x>0 & x<{length} -> {up} : (x'=x+1) + 1-{up} : (x'=x-1); endmodule rewards true : 1; endrewards"
    )
}

#[test]
fn a_loop_that_is_hardly_ever_left() {
    let model = "dtmc module m s : [0..3];
        [] s=0 -> 1-4e-15 : (s'=1) + 3e-15 : (s'=2) + 1e-15 : (s'=3); [] s=1 -> (s'=0); endmodule
        rewards s=0 : 1; endrewards";
    check(model, "P=? [ F s=2 ]", 0.75);
    check(model, "R=? [ F s>1 ]", 0.25e15);
    let outcome = check(
        model,
        "P=? [ F<=500000000000000 s>1 ]",
        1.0 - (-1.0f64).exp(),
    );
    assert_eq!(outcome.methods, ["matrix powers"]);
}

#[test]
fn a_long_walk_that_mixes_slowly_is_eliminated() {
    assert_eq!(
        check(&walk(2500, 0.5), "P=? [ F x=2500 ]", 1.0 / 2500.0).methods,
        ["state elimination"]
    );
    check(&walk(300, 0.5), "R=? [ F x=0 | x=300 ]", 299.0);
    check(
        &walk(400, 0.25),
        "P=? [ F x=400 ]",
        2.0 / (3f64.powi(400) - 1.0),
    );
}

#[test]
fn a_queue_whose_first_state_is_all_but_never_seen_again() {
    let model =
        "ctmc module m x : [0..1500]; [] x<1500 -> 2 : (x'=x+1); [] x>0 -> (x'=x-1); endmodule";
    check(model, "S=? [ x=1500 ]", 0.5);
    check(model, "S=? [ x=1000 ]", 0.5f64.powi(501));
}

#[test]
fn a_large_component_is_iterated_to_a_relative_error() {
    let model = machines(11, 1e-3);
    let outcome = check(&model, "S=? [ downs=11 ]", (1e-3f64 / 3.001).powi(11));
    assert_eq!(outcome.methods, ["certified Gauss-Seidel iteration"]);
    // The count of failed machines is a birth-death chain, whose passage times obey a recurrence.
    let (mut passage, mut total) = (0.0, 0.0);
    for down in (0..11).map(f64::from) {
        passage = (1.0 + 3.0 * down * passage) / ((11.0 - down) * 1e-3);
        total += passage;
    }
    let outcome = check(&model, "R{\"time\"}=? [ F downs=11 ]", total);
    assert_eq!(outcome.methods, ["sound value iteration"]);
}

#[test]
fn a_large_periodic_chain_has_its_long_run_average() {
    let model = "dtmc module m x : [0..2999]; [] true -> (x'=mod(x+7, 3000)); endmodule";
    check(model, "S=? [ x<30 ]", 0.01);
}

#[test]
fn uniformisation_keeps_a_relative_error() {
    let model = machines(9, 2.0);
    assert_eq!(
        check(&model, "R=? [ C<=0.7 ]", uptime(0.7)).methods,
        ["uniformisation"]
    );
    check(&model, "R=? [ I=0.3 ]", availability(0.3));
    check(
        &model,
        "P=? [ F=1e-4 downs=9 ]",
        (-0.4 * (-5e-4f64).exp_m1()).powi(9),
    );
    check(
        &model,
        "P=? [ G[1,2] d0=0 ]",
        availability(1.0) * (-2.0f64).exp(),
    );
}

#[test]
fn a_very_long_horizon_ends_once_the_values_settle() {
    let line = "dtmc module m x : [0..2]; y : [0..2999]; [] x=0 -> 0.1 : (x'=1) + 0.3 : (x'=2) + 0.6 : (y'=min(y+1, 2999)); endmodule";
    assert_eq!(
        check(line, "P=? [ F<=1000000000000 x=1 ]", 0.25)
            .methods
            .len(),
        1
    );
    let outcome = check(&machines(12, 2.0), "R=? [ C<=1e12 ]", uptime(1e12));
    assert_eq!(outcome.methods, ["uniformisation"]);
}

#[test]
fn states_that_are_hardly_ever_reached_are_left_out_only_when_that_is_safe() {
    let queue = "ctmc module m x : [0..20000]; [] x<20000 -> 1 : (x'=x+1); [] x>0 -> x : (x'=x-1); endmodule
        rewards true : x; endrewards";
    check(queue, "R=? [ I=1 ]", 1.0 - (-1.0f64).exp());
    let counter = "ctmc module m x : [0..9000]; [] x<9000 -> 1 : (x'=x+1); endmodule rewards true : x; endrewards";
    check(counter, "R=? [ I=600 ]", 600.0);
}

#[test]
fn a_stiff_chain_is_solved_at_any_horizon() {
    assert_eq!(
        check(MACHINE, "R=? [ C<=1e15 ]", uptime(1e15)).methods,
        ["matrix exponential"]
    );
    let model = "ctmc module m x : [0..2]; [] x<2 -> 1e9 : (x'=1-x) + 1e-9 : (x'=2); endmodule";
    check(model, "P=? [ G<=3e9 x<2 ]", (-3.0f64).exp());
    check(model, "P=? [ F<=1 x=2 ]", -(-1e-9f64).exp_m1());
}

#[test]
fn a_check_can_be_cancelled() {
    let model = Model::parse(&Source::new("model", MACHINE)).unwrap();
    let settings = Settings {
        watch: &AtomicBool::new(true),
        ..Settings::default()
    };
    assert_eq!(
        Checker::new(&model, &[], settings).err(),
        Some(Error::Cancelled)
    );
}
