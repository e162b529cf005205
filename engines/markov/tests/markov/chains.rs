//! Each operator of PCTL and CSL, against values derived by hand.

use entrust_markov::Value;

use crate::{DIE, MACHINE, availability, check, refused, uptime};

#[test]
fn discrete_probabilities() {
    for (property, expected) in [
        ("P=? [ F d=6 ]", 1.0 / 6.0),
        ("P=? [ X s=1 ]", 0.5),
        ("P=? [ s!=2 U \"done\" ]", 0.5),
        ("P=? [ G d!=6 ]", 5.0 / 6.0),
        ("P=? [ F<=3 \"done\" ]", 0.75),
        ("P=? [ F<3 \"done\" ]", 0.0),
        ("P=? [ F=3 s=1 ]", 0.125),
        ("P=? [ F>3 s=1 ]", 1.0 / 32.0),
        ("P=? [ s<7 U[4,5] \"done\" ]", 0.25 * 0.75),
        ("P=? [ s<7 U>=3 \"done\" ]", 1.0),
        ("P=? [ G<=41 s<7 ]", 0.25f64.powi(20)),
        ("P=? [ s!=2 W d=1 ]", 0.5),
        ("P=? [ s=3 R s!=7 ]", 0.25),
        ("P=? [ F P>0.6 [ F d>=4 ] & s<7 ]", 0.5),
        ("S=? [ d>4 ]", 1.0 / 3.0),
    ] {
        check(DIE, property, expected);
    }
}

#[test]
fn discrete_rewards() {
    for (property, expected) in [
        ("R=? [ F \"done\" ]", 11.0 / 3.0),
        ("R=? [ F d=1 ]", f64::INFINITY),
        ("R{1}=? [ C ]", 11.0 / 3.0),
        ("R=? [ C<=4 ]", 3.25),
        ("R{\"face\"}=? [ C ]", f64::INFINITY),
        ("R{\"face\"}=? [ C<=3 ]", 0.0),
        ("R{\"face\"}=? [ I=3 ]", 21.0 / 8.0),
        ("R{\"face\"}=? [ S ]", 3.5),
    ] {
        check(DIE, property, expected);
    }
}

#[test]
fn continuous_time() {
    for (property, expected) in [
        ("P=? [ F<=0.5 !up ]", 1.0 - (-1.0f64).exp()),
        ("P=? [ G<=100 up ]", (-200.0f64).exp()),
        ("P=? [ F=0.3 up ]", availability(0.3)),
        ("P=? [ G[1,2] up ]", availability(1.0) * (-2.0f64).exp()),
        ("P=? [ up U[1,2] !up ]", (-2.0f64).exp() - (-4.0f64).exp()),
        ("P=? [ up U>=1 !up ]", (-2.0f64).exp()),
        ("S=? [ up ]", 0.6),
        ("R=? [ I=0.3 ]", availability(0.3)),
        ("R=? [ C<=0.7 ]", uptime(0.7)),
        ("R=? [ C<=1e-9 ]", 1e-9 - 1e-18),
        ("R=? [ F !up ]", 0.5),
        ("R{\"failures\"}=? [ C<=4 ]", 2.0 * uptime(4.0)),
        ("R{\"failures\"}=? [ S ]", 1.2),
    ] {
        check(MACHINE, property, expected);
    }
}

#[test]
fn filters() {
    for (property, expected) in [
        ("filter(max, P=? [ F d=6 ], s<7)", 2.0 / 3.0),
        ("filter(min, R=? [ F \"done\" ], s<7)", 1.0),
        ("filter(avg, d, \"done\")", 3.5),
        ("filter(sum, P=? [ X \"done\" ], s<7)", 3.0),
        ("filter(count, P>0 [ F d=6 ])", 4.0),
        ("filter(first, d, d>2)", 3.0),
        ("filter(forall, P>=1 [ F \"done\" ])", 1.0),
        ("filter(exists, s=9)", 0.0),
        ("filter(state, s, filter(argmax, P=? [ F d=6 ], s<7))", 6.0),
        (
            "filter(count, filter(argmin, R=? [ F \"done\" ], s<7))",
            2.0,
        ),
        ("P=? [ F d=6 {s=2} ]", 1.0 / 3.0),
        ("P=? [ F d=6 {s<3}{max} ]", 1.0 / 3.0),
    ] {
        check(DIE, property, expected);
    }
    let printed = check(DIE, "filter(print, P=? [ X d=6 ], s<7)", 0.0).printed;
    assert_eq!(printed, [("(s=6, d=0)".to_owned(), Value::Real(0.5))]);
}

#[test]
fn bounds_of_0_and_1_are_decided_by_the_graph() {
    // These probabilities are too near to 0 or 1 for a double.
    for (property, expected) in [
        ("P>0 [ G<=1e6 up ]", 1.0),
        ("P>=1 [ F<=1e6 !up ]", 0.0),
        ("P>=1 [ F !up ]", 1.0),
    ] {
        assert_eq!(
            check(MACHINE, property, expected).methods,
            ["graph analysis"]
        );
    }
    check(DIE, "P<1 [ F<=100000 \"done\" ]", 1.0);
    let cycle = "dtmc module m x : [0..6]; [] true -> (x'=mod(x+1, 7)); endmodule";
    check(cycle, "P>=1 [ F=7000000000003 x=3 ]", 1.0);
}

#[test]
fn a_verdict_near_its_bound_is_refined_and_a_tie_is_declared() {
    assert!(!check(DIE, "P>=0.1666666666 [ F d=6 ]", 1.0).tied);
    assert!(!check(DIE, "P>=0.1666666667 [ F d=6 ]", 0.0).tied);
    assert!(check(DIE, "P>=1/6 [ F d=6 ]", 1.0).tied);
    assert!(check(DIE, "P>1/6 [ F d=6 ]", 0.0).tied);
    assert!(check(DIE, "floor(6 * P=? [ F d=6 ])", 1.0).tied);
}

#[test]
fn a_value_without_relative_precision_is_an_error() {
    refused(MACHINE, "P=? [ G<=1000 up ]", "lies between 0 and");
    refused(MACHINE, "1/(1 - P=? [ F<=30 !up ] + 1e-20)", "lies between");
}
