//! The meaning of models and expressions.

use entrust_markov::{Checker, Model, Place, Scope, Settings, Type, Value};
use entrust_text::Source;

use crate::{DIE, check};

#[test]
fn operators_bind_and_group_as_in_prism() {
    for (expression, expected) in [
        ("1+2*3-4/8", 6.5),
        ("10-4-3", 3.0),
        ("-2^2", 4.0),
        ("2^3^2", 64.0),
        ("2.0^-1", 0.5),
        ("!1=2 & true", 1.0),
        ("true | true & false", 1.0),
        ("false => false => false", 1.0),
        ("false <=> false | true", 0.0),
        ("false ? 1 : true ? 2 : 3", 2.0),
        ("round(-1.5) + 10*round(2.5)", 29.0),
        ("floor(-0.5) + 10*ceil(0.1)", 9.0),
        ("mod(-1, 4)", 3.0),
        ("log(8, 2)", 3.0),
        ("func(max, 1, 2.5, 2) + min(4)", 6.5),
        (".5e1 /* five */", 5.0),
        ("s=0 | mod(1, s)=0", 1.0),
        ("s<-1", 0.0),
    ] {
        check(DIE, expression, expected);
    }
}

#[test]
fn definitions_come_in_any_order() {
    let model = "const double a = b/2; formula f = g+a; formula g = x; const b = 3; rate r = 1;
        module m x : [b..9]; endmodule probabilistic";
    check(model, "f + r", 5.5);
}

#[test]
fn a_copy_renames_variables_actions_and_constants_after_formulas_are_expanded() {
    let model = "ctmc const slow = 1; const fast = 3; formula idle = a=0;
        module first a : [0..1]; [one] idle -> slow : (a'=1); endmodule
        module second = first [a=b, one=two, slow=fast] endmodule
        module third = second [b=c, two=three] endmodule";
    check(model, "P=? [ X c=1 ]", 3.0 / 7.0);
    check(model, "filter(count, true)", 8.0);
}

#[test]
fn synchronised_weights_multiply_and_a_dtmc_chooses_uniformly() {
    let modules = "global g : bool;
        module a x : [0..2]; [go] x=0 -> 0.2 : (x'=1) + 0.8 : (x'=2); [] x=0 -> (g'=true); endmodule
        module b y : [0..2]; [go] y=0 -> 0.5 : (y'=1) + 0.5 : true; [go] y=0 -> (y'=2); endmodule
        rewards [go] true : 6; [] true : 3; endrewards";
    check(&format!("dtmc {modules}"), "P=? [ X x=1 & y=1 ]", 0.1 / 3.0);
    check(&format!("dtmc {modules}"), "R=? [ C<=1 ]", 5.0);
    check(&format!("mdp {modules}"), "Pmax=? [ X x=1 & y=1 ]", 0.1);
    check(
        &format!("mdp {modules}"),
        "Rmax=? [ C<=1 ] + 10 * Rmin=? [ C<=1 ]",
        36.0,
    );
}

#[test]
fn a_system_block_decides_who_moves_together() {
    let model = |system: &str| {
        format!(
            "ctmc module a x : bool; [go] !x -> 2 : (x'=true); endmodule
            module b = a [x=y] endmodule
            module c z : bool; [run] !z -> 5 : (z'=true); endmodule
            system {system} endsystem
            rewards [] true : 1; endrewards"
        )
    };
    for (system, property, expected) in [
        ("a || b || c", "P=? [ X x & y ]", 4.0 / 9.0),
        ("a ||| b ||| c", "P=? [ X x & !y ]", 2.0 / 9.0),
        ("(a ||| b) |[go]| c {run<-go}", "P=? [ X x & z & !y ]", 0.5),
        ("(a ||| b) |[go]| c", "P=? [ F x | y ]", 0.0),
        ("a / {go} || b || c", "P=? [ X x & !y ]", 2.0 / 9.0),
        ("(a || b) / {go} || c", "R=? [ C ]", 1.0),
        ("a {go<-run} || b || c", "P=? [ X x & z ]", 10.0 / 12.0),
    ] {
        check(&model(system), property, expected);
    }
}

#[test]
fn an_init_block_gives_a_range_of_values() {
    let model = "dtmc module m x : int; y : [-1000000..1000000]; [] x<9 -> (x'=x+1); endmodule
        init x>=2 & x<=4 & (y=x | y=-7) endinit rewards true : 1; endrewards";
    check(model, "filter(count, \"init\")", 6.0);
    check(model, "x>2", 0.0);
    let outcome = entrust_markov::check_text(model, "R=? [ F x=9 ]").unwrap();
    assert_eq!(
        (outcome.value, outcome.greatest),
        (Value::Real(5.0), Some(Value::Real(7.0)))
    );
}

#[test]
fn an_update_of_weight_zero_does_not_happen() {
    let model = "ctmc module a x : [0..1]; [go] true -> (x'=x+5); [] x=0 -> 0 : (x'=9) + 1 : (x'=1); endmodule
        module b [go] true -> 0 : true; endmodule";
    check(model, "filter(sum, \"deadlock\" ? 10 : 1)", 11.0);
}

#[test]
fn probabilities_that_nearly_add_up_are_scaled() {
    let model = "dtmc module m x : [0..3];
        [] x=0 -> 0.333333 : (x'=1) + 0.333333 : (x'=2) + 0.333333 : (x'=3);
        [] x=1 -> 0.9 : true + 0.1 : true + 1-0.9-0.1 : (x'=0); endmodule";
    check(model, "P=? [ F<=5 x=3 ]", 1.0 / 3.0);
}

#[test]
fn a_state_may_fill_many_words() {
    let copies: String = (1..70)
        .map(|i| format!("module m{i} = m0 [x0=x{i}] endmodule "))
        .collect();
    let model = format!("dtmc module m0 x0 : [-3..3]; [go] x0<3 -> (x0'=x0+1); endmodule {copies}");
    check(&model, "filter(sum, x69 + x21 + 1)", 7.0);
}

#[test]
fn a_properties_file_has_constants_labels_and_names() {
    let model = Model::parse(&Source::new("die", DIE)).unwrap();
    let mut scope = Scope::new(&model);
    let file = Source::new(
        "properties",
        "const int k; label \"k\" = d=k;\n\"twice\": w * \"once\"\n\"once\": P=? [ F // any\n \"k\" ];",
    );
    scope
        .declare("w", Type::Real, Place::new(&file, 0..0))
        .unwrap();
    let properties = scope.properties(&file).unwrap();
    assert_eq!(properties[1].text, "P=? [ F \"k\" ]");
    assert_eq!(properties[0].name.as_deref(), Some("twice"));
    let mut checker = Checker::new(&model, &[3.0, 6.0], Settings::default()).unwrap();
    assert!((checker.check(&properties[0].expr).unwrap().value.number() - 0.5).abs() < 1e-12);
    checker.rebind(&[3.0, 7.0]);
    assert_eq!(
        checker.check(&properties[0].expr).unwrap().value,
        Value::Real(0.0)
    );
}

#[test]
fn a_constant_may_pick_the_reward_structure() {
    let model = Model::parse(&Source::new("die", DIE)).unwrap();
    let file = Source::new("properties", "const int c; R{c}=? [ S ]");
    let properties = Scope::new(&model).properties(&file).unwrap();
    let value = |c| Checker::new(&model, &[c], Settings::default())?.check(&properties[0].expr);
    assert_eq!(value(1.0).unwrap().value, Value::Real(0.0));
    assert_eq!(value(2.0).unwrap().value, Value::Real(3.5));
    assert!(
        value(3.0)
            .unwrap_err()
            .to_string()
            .contains("no reward structure")
    );
}

#[test]
fn a_game_with_no_coalition_is_read_as_an_mdp() {
    let game = "smg player p [a] endplayer player q [b] endplayer module m s : [0..3];
        [a] s=0 -> (s'=1); [a] s=0 -> (s'=3); [b] s=1 -> (s'=2); [b] s=1 -> (s'=3); endmodule";
    check(game, "Pmax=? [ F s=2 ]", 1.0);
    check(game, "<<p>> Pmax=? [ F s=2 ]", 0.0);
    check(game, "P>0 [ F s=2 ]", 0.0);
    check(game, "<<*>> P>0 [ F s=2 ]", 1.0);
}

#[test]
fn a_restricted_model_moves_only_its_own_modules() {
    let text =
        "ctmc module a x : [0..2]; [] x<2 -> (x'=x+1); endmodule module b = a [x=y] endmodule";
    let model = Model::parse(&Source::new("model", text)).unwrap();
    let states = |model: &Model| {
        Checker::new(model, &[], Settings::default())
            .unwrap()
            .states()
    };
    assert_eq!((states(&model), states(&model.restricted(&[1]))), (9, 3));
}
