//! What is wrong is named, placed and given a cure.

use entrust_markov::Model;
use entrust_text::Source;

use crate::{DIE, MACHINE, refused};

fn errors(model: &str) -> Vec<String> {
    let problems = Model::parse(&Source::new("m.prism", model)).unwrap_err();
    problems.iter().map(ToString::to_string).collect()
}

#[test]
fn several_syntax_errors_are_reported_at_once() {
    let found = errors(
        "dtmc\nmodule m\n x : [0..1]\n [] x=0 -> x'=1;\n [] x==1 -> true;\nendmodule\nlable \"a\" = true;",
    );
    assert_eq!(found.len(), 4, "{found:#?}");
    for (error, (line, cure)) in found.iter().zip([
        (3, "add `;`"),
        (4, "(x'=x+1)"),
        (5, "a single `=`"),
        (7, "`label`"),
    ]) {
        assert!(
            error.contains(&format!("m.prism:{line}:")) && error.contains(cure),
            "{error}"
        );
    }
}

#[test]
fn several_errors_of_meaning_are_reported_once_each() {
    let found = errors(
        "dtmc module m speed : [0..1]; [] sped=0 -> (speed'=1/2); [] 1 -> true; endmodule
        module n = m [speed=other] endmodule",
    );
    assert_eq!(found.len(), 3, "{found:#?}");
    assert!(found[0].contains("did you mean `speed`?"));
}

#[test]
fn a_wrong_module_is_refused() {
    for (commands, expected) in [
        (
            "[] true -> (x'=x+1);",
            "sets `x` to 3, outside [0..2], in the state (x=2, y=false)",
        ),
        ("[] true -> 0.5 : true + 0.6 : true;", "add up to 1.1"),
        ("[] true -> -0.5 : true + 1.5 : true;", "is -0.5"),
        ("[] true -> 0/0 : true;", "not a number"),
        ("[] mod(3, x)=0 -> true;", "divisor"),
        ("[] 2^(x-1)>0 -> true;", "negative exponent"),
        ("[] 4000000000*4000000000>x -> true;", "overflows"),
        ("[] true -> (y'=true);", "belongs to another module"),
        ("[] true -> (c'=1);", "not a variable"),
        ("[] true -> (x'=1) & (x'=2);", "twice"),
        ("[] x<c -> true;", "--const c="),
        ("z : [0..1] init 2;", "starts at 2"),
        ("z : [1..0];", "is empty"),
        ("z : [0..x];", "must not depend on the state"),
        ("z : [0..4000000000];", "32-bit"),
        ("y : bool;", "already defined"),
        (
            "[] true -> 0,5 : true + 0,5 : true;",
            "decimals with a point",
        ),
        ("[] true -> (x’=1);", "straight apostrophe"),
        ("[] true -> 1e-400 : true;", "out of range"),
    ] {
        let model = format!(
            "dtmc const c; module m x : [0..2]; {commands} endmodule module n y : bool; endmodule"
        );
        refused(&model, "true", expected);
    }
}

#[test]
fn a_wrong_model_is_refused() {
    for (rest, expected) in [
        ("formula a = b; formula b = a;", "in terms of itself"),
        (
            "module n = m [go=run] endmodule",
            "must rename the variable `x`",
        ),
        (
            "module n = o [x=y] endmodule module o = n [x=y] endmodule",
            "copy of itself",
        ),
        ("module m endmodule", "two modules"),
        ("module n endmodule system m endsystem", "left out"),
        ("init x & !x endinit", "no state satisfies"),
        ("rewards [og] true : 1; endrewards", "did you mean `go`?"),
        ("dtmc ctmc", "only one type"),
        ("player p m endplayer", "only a game"),
        (
            "smg player p m endplayer player q n endplayer module n [] true -> true; endmodule",
            "both `q` and `p`",
        ),
        (
            "global g : bool; module a [s] true -> (g'=true); endmodule module b = a [q=r] endmodule",
            "both set `g`",
        ),
    ] {
        refused(
            &format!("module m x : bool; [go] true -> true; endmodule {rest}"),
            "true",
            expected,
        );
    }
    refused("", "true", "no module");
    refused(
        "dtmc module m endmodule rewards true : -1; endrewards",
        "R=? [ C<=1 ]",
        "negative",
    );
}

#[test]
fn a_wrong_property_is_refused() {
    for (property, expected) in [
        ("P=? [ F \"dne\" ]", "did you mean `done`?"),
        ("R{\"flip\"}=? [ C ]", "did you mean `flips`?"),
        ("R{3}=? [ C ]", "from 1 to 2"),
        ("P>1.5 [ F true ]", "not a probability"),
        ("P=? [ F<=1.5 true ]", "whole number"),
        ("P=? [ F[3,2] true ]", "no time lies within"),
        ("P=? [ F<=s true ]", "must not depend on the state"),
        ("P=? [ F s ]", "expected a condition"),
        ("filter(state, s, s>0)", "needs exactly one"),
        ("filter(min, s, false)", "no reachable state"),
        ("1 + filter(range, s)", "a range cannot"),
        ("<<1>> P=? [ F true ]", "no players"),
    ] {
        refused(DIE, property, expected);
    }
    refused(MACHINE, "P=? [ F<=-1 up ]", "not negative");
    refused("mdp module m endmodule", "P=? [ F true ]", "Pmin=?");
}

#[test]
fn what_is_unsupported_is_refused_by_name() {
    for (model, name) in [
        ("pta", "(PTAs) are not supported"),
        ("module m c : clock; endmodule", "(PTAs) are not supported"),
        ("observables x endobservables", "(POMDPs) are not supported"),
        ("csg", "(CSGs) are not supported"),
        (
            "module m [] true -> [0.1,0.9] : true; endmodule",
            "IMDPs) are not supported",
        ),
    ] {
        refused(model, "true", name);
    }
    for (property, name) in [
        (
            "multi(Pmax=? [ F true ], P>0.5 [ F true ])",
            "multi-objective queries are not",
        ),
        ("R{\"flips\"}/{\"face\"}=? [ S ]", "ratio rewards are not"),
        (
            "P=? [ F{\"flips\"}<=3 true ]",
            "reward-bounded path formulas are not",
        ),
        (
            "<<a:b>> max=? (P [ F true ])",
            "equilibrium queries are not",
        ),
        ("Pminmax=? [ F true ]", "interval models are not"),
    ] {
        refused(DIE, property, name);
    }
}
