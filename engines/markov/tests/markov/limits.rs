//! Past a limit comes a refusal; up to it, everything works on the 2 MiB stack of a test.

use entrust_markov::{Checker, Model, Settings};
use entrust_text::Source;

use crate::{DIE, check, refused};

fn with(definitions: &str, guard: &str) -> String {
    format!("dtmc {definitions} module m x : [0..1]; [] {guard} -> (x'=1); endmodule")
}

/// The formulas `f0` to `f<count>`, each made from the one before.
fn formulas(count: usize, body: &str) -> Vec<String> {
    let each = (1..=count).map(|i| {
        format!(
            "formula f{i} = {};",
            body.replace('#', &format!("f{}", i - 1))
        )
    });
    ["formula f0 = x;".to_owned()]
        .into_iter()
        .chain(each)
        .collect()
}

#[test]
fn nesting_is_limited() {
    for (open, close) in [
        ("(", ")"),
        ("!", ""),
        ("true ? ", " : false"),
        ("(", "=true&true|false<=>true)"),
    ] {
        let nested = |depth| format!("{}true{}", open.repeat(depth), close.repeat(depth));
        check(&with("", &nested(120)), "P=? [ X x=1 ]", 1.0);
        refused(&with("", &nested(20_000)), "true", "nested more than 128");
    }
    let calls = |depth| format!("{}s{}", "max(0, ".repeat(depth), ")".repeat(depth));
    check(DIE, &calls(127), 0.0);
    let queries = |depth| format!("{}true{}", "P>0 [ X ".repeat(depth), "]".repeat(depth));
    check(DIE, &queries(40), 1.0);
    refused(DIE, &queries(5000), "nested more than 128");
    let filters = format!("{}s{}", "filter(max, ".repeat(127), ")".repeat(127));
    check(DIE, &filters, 7.0);
    let system = format!("module m endmodule system {} endsystem", "(".repeat(5000));
    refused(&system, "true", "nested more than 128");
}

#[test]
fn a_long_run_of_one_operator_costs_no_depth() {
    check(
        &with("", &format!("x{}=5000", "+2-1".repeat(5000))),
        "P=? [ X x=1 ]",
        1.0,
    );
    check(
        &with("", &format!("{}x=0", "x=7|".repeat(5000))),
        "P=? [ X x=1 ]",
        1.0,
    );
    check(DIE, &format!("{}3", "s=9 ? 0 : ".repeat(480)), 3.0);
    check(DIE, &format!("{}3", "\"deadlock\" ? 0 : ".repeat(480)), 3.0);
    refused(
        DIE,
        &format!("{}3", "s=9 ? 0 : ".repeat(5000)),
        "500 nested levels",
    );
}

#[test]
fn expansion_is_limited() {
    check(
        &with(&formulas(490, "#+1").concat(), "f490=490"),
        "P=? [ X x=1 ]",
        1.0,
    );
    let mut chain = formulas(3000, "#+1");
    refused(&with(&chain.concat(), "true"), "true", "500 nested levels");
    chain.reverse();
    refused(&with(&chain.concat(), "true"), "true", "500 nested levels");
    refused(
        &with(&formulas(100, "#+#").concat(), "true"),
        "true",
        "5000000 terms",
    );
    let weak = format!("P=? [ {}X s=1{} ]", "(".repeat(40), " W s=2)".repeat(40));
    refused(DIE, &weak, "300 operators");
}

#[test]
fn the_state_space_is_limited() {
    for text in [
        "dtmc module m x : int; [] true -> (x'=x+1); endmodule",
        "dtmc module m x : int; endmodule init true endinit",
    ] {
        let model = Model::parse(&Source::new("model", text)).unwrap();
        let settings = Settings {
            max_states: 1000,
            ..Settings::default()
        };
        let error = Checker::new(&model, &[], settings).err().unwrap();
        assert!(error.to_string().contains("limit of 1000 states"));
    }
}
