//! Mutates models and properties at random. Whatever comes out must give a value or an error that
//! can be shown, and never a panic.
//!
//! `ENTRUST_FUZZ_SECONDS` runs it for that long and `ENTRUST_FUZZ_SEED` starts it elsewhere.

use std::time::{Duration, Instant};

use entrust_markov::{Checker, Error, Model, Sampling, Scope, Settings, Watch, simulate};
use entrust_text::Source;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::{DIE, MACHINE};

const CASES: u64 = 1500;

const SEEDS: [(&str, &str); 4] = [
    (
        DIE,
        r#"const int k = 3; label "low" = d<k; "six": P=? [ F d=6 ]; P>=0.5 [ s<7 U[1,k] "low" ];
        filter(max, R{"flips"}=? [ F "done" ] / "six", s<2); R{2}=? [ I=4 ]; P=? [ G F s=7 {s=1}{min} ];
        A [ G E [ X s>0 ] ]; S>0 [ d=1 ]; R=? [ C ]; filter(print, floor(R=? [ C<=5 ]))"#,
    ),
    (
        MACHINE,
        r#"P=? [ up W<=2.5 !up ]; R{"failures"}<=3 [ C<=1e3 ]; S=? [ up ]; R=? [ S ]; P=? [ F>1 !up ]; R=? [ X F up ]"#,
    ),
    (
        r#"mdp const int n = 2; const double p = 1/n; formula far = x>=n; global g : bool init true;
        module a x : [-1..n] init 0; [go] !far -> p : (x'=min(x+1, n)) + 1-p : true; [] g -> (g'=x=1 ? false : g); endmodule
        module b = a [x=y] endmodule system (a |[go]| b) {go<-run} endsystem
        rewards [run] true : pow(2, x+1); mod(y, 2)=0 : 0.5; endrewards"#,
        "Pmax=? [ F<=4 x=2 ]; Rmin=? [ F far ]; Pmin=? [ (G g) | (F y=2) ]; Rmax=? [ C<=3 ]; R<9 [ S ]",
    ),
    (
        "smg player p m endplayer player q [stop] endplayer
        module m s : [0..3]; [] s<2 -> 0.5 : (s'=s+1) + 0.5 : (s'=0); [stop] s=2 -> (s'=3); [stop] s=2 -> (s'=0); endmodule
        init s<2 endinit rewards true : 1; endrewards",
        "<<p>> Pmax=? [ F s=3 ]; <<1,2>> R<=20 [ F s=3 ]; [[q]] P>0.1 [ X s=1 ]",
    ),
];

const PIECES: &str = "( ) [ ] { } ; : , ' \" = ! & | - + * / ^ ? < > .. -> => <=> // /* 0 1 2 7 -1 0.0 1e308 1e-300 \
    2147483647 9007199254740991 1/0 true false int bool init const formula module endmodule dtmc ctmc mdp \
    P R S F G X U W A E C I min max filter range argmax é \u{0} \n";

/// Cuts short a mutant that is merely expensive.
struct Deadline(Instant);

impl Watch for Deadline {
    fn cancelled(&self) -> bool {
        Instant::now() > self.0
    }
}

fn mutate(text: &str, random: &mut Pcg64) -> String {
    let mut below = |bound: usize| random.next_u64() as usize % bound;
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    let mut parts: Vec<&str> = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let length = rest
            .find(|c: char| !c.is_alphanumeric())
            .unwrap_or(rest.len());
        let (part, later) = rest.split_at(length.max(1));
        parts.push(part);
        rest = later;
    }
    let is_number = |part: &str| part.parse::<f64>().is_ok();
    let numbers: Vec<&str> = pieces
        .iter()
        .copied()
        .filter(|piece| is_number(piece))
        .collect();
    for _ in 0..=below(3) {
        let (at, other) = (below(parts.len()), below(parts.len()));
        match below(8) {
            0 => parts[at] = "",
            1 => parts.insert(at, pieces[below(pieces.len())]),
            2 => parts[at] = pieces[below(pieces.len())],
            3 => parts[at] = parts[other],
            4 => drop(
                parts.splice(
                    at..at,
                    parts[other..]
                        .iter()
                        .copied()
                        .take(below(30))
                        .collect::<Vec<_>>(),
                ),
            ),
            // Another number keeps the text well formed, and so reaches the solvers.
            _ => {
                if let Some(part) = parts[at..].iter_mut().find(|part| is_number(part)) {
                    *part = numbers[below(numbers.len())];
                }
            }
        }
    }
    parts.concat()
}

/// The number of properties that had a value.
fn exercise(model: &str, properties: &str) -> Result<usize, Error> {
    let model = Model::parse(&Source::decode("model", model.as_bytes())?)?;
    let properties = Scope::new(&model).properties(&Source::new("properties", properties))?;
    let settings = Settings {
        max_states: 500,
        scheduler: true,
        watch: &Deadline(Instant::now() + Duration::from_millis(300)),
        ..Settings::default()
    };
    let sampling = Sampling {
        paths: Some(2),
        max_steps: 50,
        ..Sampling::default()
    };
    for property in &properties {
        let estimate = simulate(&model, &[], &property.expr, &sampling, &settings);
        assert!(estimate.map_or(true, |estimate| !estimate.value.number().is_nan()));
    }
    let checker = Checker::new(&model, &[], settings)?;
    let mut answered = 0;
    for property in &properties {
        match checker.check(&property.expr) {
            Ok(outcome) => {
                let value = outcome.value.number();
                assert!(
                    outcome.lower <= value && value <= outcome.upper,
                    "{outcome:?}"
                );
                checker
                    .scheduler(&outcome)
                    .into_iter()
                    .flatten()
                    .for_each(drop);
                answered += 1;
            }
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
    Ok(answered)
}

#[test]
fn no_mutant_panics() {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse::<u64>().expect(name))
    };
    let end = setting("ENTRUST_FUZZ_SECONDS")
        .map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let first = setting("ENTRUST_FUZZ_SEED").unwrap_or(0);
    let (mut seed, mut answered, mut refused) = (first, 0, 0);
    while end.map_or(seed - first < CASES, |end| Instant::now() < end) {
        let mut random = Pcg64::seed_from_u64(seed);
        let (model, properties) = SEEDS[seed as usize % SEEDS.len()];
        let (model, properties) = match random.next_u32() % 2 {
            0 => (mutate(model, &mut random), properties.to_owned()),
            _ => (model.to_owned(), mutate(properties, &mut random)),
        };
        let shown = || exercise(&model, &properties).map_err(|error| error.to_string());
        match std::panic::catch_unwind(shown) {
            Ok(Ok(count)) => answered += count,
            Ok(Err(message)) if !message.is_empty() => refused += 1,
            _ => panic!("ENTRUST_FUZZ_SEED={seed} fails on\n{model}\n{properties}"),
        }
        seed += 1;
    }
    println!(
        "{} mutants: {refused} refused, {answered} values",
        seed - first
    );
    assert!(answered > 0 && refused > 0);
}

#[test]
fn the_unmutated_seeds_are_answered() {
    for (model, properties) in SEEDS {
        let model = Model::parse(&Source::new("model", model)).unwrap();
        let checker = Checker::new(&model, &[], Settings::default()).unwrap();
        for property in Scope::new(&model)
            .properties(&Source::new("properties", properties))
            .unwrap()
        {
            checker.check(&property.expr).unwrap();
        }
    }
}
