//! Estimates, their intervals and sequential tests.

use entrust_markov::{Error, Estimate, Model, Sampling, Scope, Settings, Value, Walker, simulate};
use entrust_text::Source;
use rand_pcg::Pcg64Mcg;

use crate::{DIE, MACHINE, availability, uptime};

fn estimate(model: &str, property: &str, sampling: Sampling) -> Result<Estimate, Error> {
    let model = Model::parse(&Source::new("model", model))?;
    let property =
        Scope::new(&model).property(&Source::new("property", property), 0..property.len())?;
    simulate(&model, &[], &property, &sampling, &Settings::default())
}

fn rough(seed: u64) -> Sampling {
    Sampling {
        seed,
        error: 0.03,
        ..Sampling::default()
    }
}

#[test]
fn every_kind_of_query_is_estimated_within_its_error() {
    let looping = "dtmc module m x : bool; [a] true -> (x'=true); [b] true -> (x'=true); endmodule
        rewards [a] x : 4; endrewards";
    for (model, property, expected) in [
        (DIE, "P=? [ F d=6 ]", 1.0 / 6.0),
        (DIE, "P=? [ X s=1 ]", 0.5),
        (DIE, "P=? [ s<7 U[4,5] \"done\" ]", 0.1875),
        (DIE, "P=? [ G d!=6 ]", 5.0 / 6.0),
        (DIE, "R=? [ F \"done\" ]", 11.0 / 3.0),
        (DIE, "R=? [ C ]", 11.0 / 3.0),
        (DIE, "R=? [ C<=4 ]", 3.25),
        (DIE, "R{\"face\"}=? [ I=3 ]", 21.0 / 8.0),
        (DIE, "10 + 2 * R=? [ C<=4 ] - P=? [ X s=1 ]", 16.0),
        (looping, "R=? [ C<=1000000001 ]", 2e9),
        (MACHINE, "P=? [ F=0.3 up ]", availability(0.3)),
        (
            MACHINE,
            "P=? [ up U[0.2,1] !up ]",
            (-0.4f64).exp() - (-2.0f64).exp(),
        ),
        (MACHINE, "R=? [ C<=0.7 ]", uptime(0.7)),
        (MACHINE, "R{\"failures\"}=? [ C<=2 ]", 2.0 * uptime(2.0)),
    ] {
        let Estimate { lower, upper, .. } = estimate(model, property, rough(1)).unwrap();
        assert!(
            lower <= expected && expected <= upper,
            "{property}: {lower} to {upper}"
        );
        assert!(
            upper - lower <= 0.06 * f64::max(upper, 1.0),
            "{property}: {lower} to {upper}"
        );
    }
    assert_eq!(
        estimate(DIE, "R=? [ F d=1 ]", rough(1)).unwrap().value,
        Value::Real(f64::INFINITY)
    );
}

#[test]
fn intervals_cover_the_exact_value_as_often_as_they_claim() {
    const RUNS: u64 = 200;
    for (model, property, exact) in [
        (DIE, "P=? [ F d=6 ]", 1.0 / 6.0),
        (MACHINE, "R=? [ F !up ]", 0.5),
    ] {
        let covers = |seed: &u64| {
            let sampling = Sampling {
                confidence: 0.8,
                paths: Some(150),
                ..rough(*seed)
            };
            let found = estimate(model, property, sampling).unwrap();
            assert_eq!(found.samples, 150);
            found.lower <= exact && exact <= found.upper
        };
        let covered = (0..RUNS).filter(covers).count() as u64;
        // Intervals that never missed would be too wide to be of use.
        assert!(
            (RUNS * 8 / 10..RUNS).contains(&covered),
            "{property}: {covered}"
        );
    }
}

#[test]
fn a_seed_fixes_the_estimate_on_any_number_of_threads() {
    let run = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| estimate(MACHINE, "R=? [ C<=1 ]", rough(seed)).unwrap())
    };
    assert_eq!(run(1, 5), run(3, 5));
    assert_ne!(run(1, 5), run(1, 6));
}

#[test]
fn a_sequential_test_stops_early_and_never_guesses() {
    let far = estimate(DIE, "P>=0.5 [ F d=6 ]", rough(1)).unwrap();
    let near = estimate(DIE, "P>=0.12 [ F d=6 ]", rough(1)).unwrap();
    assert_eq!(
        (far.value, near.value),
        (Value::Bool(false), Value::Bool(true))
    );
    assert!(far.samples < 200 && near.samples > 500);
    for property in [
        "P>=1/6 [ F d=6 ]",
        "P>=1 [ F \"done\" ]",
        "R{\"face\"}<=1 [ C<=2 ]",
    ] {
        assert!(
            matches!(estimate(DIE, property, rough(1)), Err(Error::Imprecise(_))),
            "{property}"
        );
    }
}

#[test]
fn a_model_with_too_many_successors_to_list_is_simulated() {
    let copies: String = (1..60)
        .map(|i| format!("module m{i} = m0 [x0=x{i}] endmodule "))
        .collect();
    let model = format!(
        "dtmc module m0 x0 : bool; [go] true -> 0.3 : (x0'=true) + 0.7 : (x0'=false); endmodule {copies}"
    );
    let sampling = Sampling {
        error: 0.08,
        ..rough(1)
    };
    let Estimate { lower, upper, .. } = estimate(&model, "P=? [ X x59 & !x0 ]", sampling).unwrap();
    assert!(lower < 0.21 && 0.21 < upper);
}

#[test]
fn what_simulation_cannot_do_is_refused() {
    let sampling = Sampling {
        max_steps: 100,
        ..rough(1)
    };
    for (model, property, expected) in [
        (
            MACHINE,
            "P=? [ F false ]",
            "still undecided after 100 steps",
        ),
        (MACHINE, "S=? [ up ]", "long-run values is not supported"),
        (MACHINE, "P=? [ G F up ]", "LTL formulas is not supported"),
        (MACHINE, "P=? [ F P>0 [ X up ] ]", "nested queries"),
        (
            "mdp module m endmodule",
            "Pmax=? [ F true ]",
            "type mdp is not supported",
        ),
    ] {
        let error = estimate(model, property, sampling).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_walker_earns_along_its_path() {
    let model = Model::parse(&Source::new("die", DIE)).unwrap();
    let (mut walker, mut random) = (Walker::new(&model, &[]).unwrap(), Pcg64Mcg::new(3));
    while !walker.step(&mut random).unwrap().absorbed {}
    assert_eq!(walker.state()[0], 7);
    assert_eq!(
        walker.earned(),
        [walker.time() - 1.0, f64::from(walker.state()[1])]
    );
    walker.restart();
    assert_eq!(
        (walker.state(), walker.earned()),
        (&[0, 0][..], &[0.0, 0.0][..])
    );
}
