//! Mutated scenarios must load and decide, or be refused; none may panic or contradict itself.
//!
//! `ENTRUST_FUZZ_SECONDS` makes it run for that long, in place of a fixed number of rounds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_decision::{Analyst, Error, Progress, Region};

use crate::fixtures::*;
use crate::random::Dice;

const NUMBERS: [&str; 12] = [
    "0",
    "1",
    "-1",
    "2",
    "0.5",
    "1e308",
    "1e-320",
    "-0.0",
    "9223372036854775807",
    "inf",
    "true",
    "33",
];
const PIECES: [&str; 24] = [
    "[",
    "]",
    "{",
    "}",
    "\"",
    "'",
    "'''",
    "=",
    ",",
    "\n",
    "\\",
    "é",
    "\u{0}",
    "/0",
    "*",
    "-",
    "<=",
    "=?",
    " X ",
    "previous_k",
    "[[requirements]]",
    "[initial]\n",
    "[analysis]\nmethod='simulation'\npaths=100\n",
    "mod(k,0)",
];

fn mutate(text: &mut String, dice: &mut Dice) {
    let at = text.floor_char_boundary(dice.below(text.len() + 1));
    let end = text.ceil_char_boundary(at + dice.below(12));
    let is_number = |letter: char| letter.is_ascii_digit() || letter == '.';
    match dice.below(8) {
        0 => text.replace_range(at..end, ""),
        1 => text.insert_str(at, dice.pick(&PIECES)),
        2 => {
            let copy = text[at..end].to_owned();
            text.insert_str(text.floor_char_boundary(dice.below(text.len() + 1)), &copy);
        }
        3 => {
            let mut lines: Vec<&str> = text.split('\n').collect();
            let (from, to) = (dice.below(lines.len()), dice.below(lines.len()));
            lines.swap(from, to);
            *text = lines.join("\n");
        }
        _ => {
            if let Some(start) = text[at..].find(is_number).map(|offset| at + offset) {
                let length = text[start..].find(|letter| !is_number(letter)).unwrap_or(0);
                text.replace_range(start..start + length, dice.pick(&NUMBERS));
            }
        }
    }
}

/// Whether the scenario got as far as a decision.
fn attempt(seed: u64) -> bool {
    let mut dice = Dice::new(seed);
    let (mut manifest, mut model) = match dice.below(20) {
        0 => (FX.0.to_owned(), FX.1.to_owned()),
        1 => (UUV.0.to_owned(), UUV.1.to_owned()),
        _ => dice.scenario(),
    };
    for _ in 0..1 + dice.below(2) {
        mutate(
            if dice.below(4) == 0 {
                &mut model
            } else {
                &mut manifest
            },
            &mut dice,
        );
    }
    let scenario = match load((&manifest, &model)) {
        Ok(scenario) if scenario.size() <= 1000 => Arc::new(scenario),
        Ok(_) => return false,
        Err(problems) => {
            assert!(problems.to_string().starts_with("error"));
            return false;
        }
    };
    let mut conditions = scenario.conditions();
    conditions.region = (dice.below(4) == 0).then(|| Region {
        confidence: 0.9,
        intervals: conditions
            .parameters
            .keys()
            .map(|name| (name.clone(), (0.2, 0.8)))
            .collect(),
    });
    // A mutation can ask for a long computation, which is no fault if it can be stopped.
    let progress = Progress::default();
    let (_running, ended) = std::sync::mpsc::channel::<()>();
    let watched = progress.clone();
    std::thread::spawn(move || {
        ended
            .recv_timeout(Duration::from_millis(200))
            .map_err(|_| watched.cancel())
    });
    match Analyst::new(scenario).decide(&conditions, &progress) {
        Err(Error::Refuted(problem)) => panic!("{problem}\n{manifest}\n{model}"),
        decision => decision.is_ok(),
    }
}

#[test]
fn mutated_scenarios_are_decided_or_refused() {
    let seconds = std::env::var("ENTRUST_FUZZ_SECONDS").ok();
    let end = seconds.map(|seconds| Instant::now() + Duration::from_secs(seconds.parse().unwrap()));
    let (mut rounds, mut decided) = (0, 0);
    while end.map_or(rounds < 250, |end| Instant::now() < end) {
        let outcome = std::panic::catch_unwind(|| attempt(rounds));
        decided += u64::from(outcome.unwrap_or_else(|_| panic!("in round {rounds}")));
        rounds += 1;
    }
    println!("{decided} of {rounds} mutated scenarios were decided");
    assert!(decided * 20 > rounds);
}
