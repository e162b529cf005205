//! Summaries and decisions on the wire, and what becomes of forged ones.

use entrust_decision::{Analyst, Conditions, Decision, Error, Progress, Summary, Value};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use crate::fixtures::*;

fn assert_survives<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(value: &T) {
    let config = bincode::config::standard();
    let bytes = bincode::serde::encode_to_vec(value, config).unwrap();
    assert_eq!(
        &bincode::serde::decode_from_slice::<T, _>(&bytes, config)
            .unwrap()
            .0,
        value
    );
    assert_eq!(
        &serde_json::from_str::<T>(&serde_json::to_string(value).unwrap()).unwrap(),
        value
    );
}

fn summary(analyst: &Analyst, conditions: &Conditions, range: std::ops::Range<u64>) -> Summary {
    analyst
        .summarise(conditions, range, &Progress::default())
        .unwrap()
}

#[test]
fn infinite_values_survive_json_and_bincode() {
    let rest = "parameters = { p = 0.5, on = true }\nknobs = { k = [1, 2], name = ['a', 'b'] }";
    let analyst = analyst((&manifest(rest, &["R>=1 [ F s=1 ]"], "-R=? [ F s=1 ]"), COIN));
    let (conditions, decision) = (conditions(&analyst, ""), decide(&analyst, ""));
    assert_survives(&conditions);
    assert_survives(&decision);
    assert_survives(&summary(&analyst, &conditions, 0..4));
    assert_survives(analyst.scenario().bundle());
    let report = serde_json::to_value(decision.report(&conditions.current, 0.5)).unwrap();
    assert_eq!(
        (&report["cost"], &report["requirements"]),
        (&json!("-Infinity"), &json!({"R1": "Infinity"}))
    );
    assert_eq!(report["configuration"], json!({"k": 1, "name": "a"}));
}

#[test]
fn summaries_must_tile_the_space_under_the_same_conditions() {
    let analyst = analyst(FX);
    let (now, before) = (conditions(&analyst, ""), conditions(&analyst, "w2=3"));
    let part = |range| summary(&analyst, &now, range);
    for summaries in [
        vec![],
        vec![part(0..63)],
        vec![part(0..30), part(31..64)],
        vec![part(0..32), part(31..64)],
        vec![part(0..64), part(0..64)],
        vec![part(0..32), summary(&analyst, &before, 32..64)],
    ] {
        assert!(matches!(
            analyst.conclude(&now, summaries),
            Err(Error::Refuted(_))
        ));
    }
    assert!(
        analyst
            .summarise(&now, 60..65, &Progress::default())
            .is_err()
    );
}

/// The JSON pointer of every value in a document.
fn pointers(value: &serde_json::Value, at: String, found: &mut Vec<String>) {
    match value {
        serde_json::Value::Array(items) => {
            (items.iter().enumerate())
                .for_each(|(key, item)| pointers(item, format!("{at}/{key}"), found));
        }
        serde_json::Value::Object(fields) => {
            (fields.iter()).for_each(|(key, field)| pointers(field, format!("{at}/{key}"), found));
        }
        _ => {}
    }
    found.push(at);
}

#[test]
fn no_forged_summary_gets_a_wrong_winner_confirmed() {
    let analyst = analyst(FX);
    let conditions = conditions(&analyst, "");
    let honest = serde_json::to_value(summary(&analyst, &conditions, 0..64)).unwrap();
    let mut places = Vec::new();
    pointers(&honest, String::new(), &mut places);
    let mut refuted = 0;
    for place in places {
        for forgery in [
            json!(0),
            json!(u64::MAX),
            json!("NaN"),
            json!([]),
            json!("violated"),
            json!(null),
        ] {
            let mut forged = honest.clone();
            *forged.pointer_mut(&place).unwrap() = forgery;
            let Ok(forged) = serde_json::from_value(forged) else {
                continue;
            };
            let vetted = analyst.vet(&conditions, &forged);
            let decision = analyst.conclude(&conditions, vec![forged]);
            assert!(vetted.is_ok() || decision.is_err());
            match decision
                .and_then(|decision| analyst.confirm(&conditions, &decision).map(|()| decision))
            {
                Ok(decision) => assert_eq!(
                    spelled(decision.winner.as_ref()),
                    "MW0 TA1 FA1 Al1 Or0 No1",
                    "{place}"
                ),
                Err(error) => refuted += u32::from(matches!(error, Error::Refuted(_))),
            }
        }
    }
    assert!(refuted > 100, "{refuted}");
}

#[test]
fn a_wrong_winner_is_not_confirmed() {
    let analyst = analyst(UUV);
    let (conditions, honest) = (conditions(&analyst, "r1=2"), decide(&analyst, "r1=2"));
    let refutation = |forge: fn(&mut entrust_decision::Candidate)| {
        let mut forged: Decision = honest.clone();
        forge(forged.winner.as_mut().unwrap());
        analyst
            .confirm(&conditions, &forged)
            .unwrap_err()
            .to_string()
    };
    assert!(refutation(|winner| winner.cost *= 0.99999).contains("costs"));
    assert!(refutation(|winner| winner.requirements[1].value *= 0.99999).contains("has R2 ="));
    assert!(refutation(|winner| winner.requirements[0].bound = 10.0).contains("misreported"));
    assert!(refutation(|winner| winner.requirements.clear()).contains("number of requirements"));
    assert!(
        refutation(|winner| winner.configuration["sp"] = Value::Real(4.0))
            .contains("does not meet R1")
    );
    assert!(refutation(|winner| winner.configuration["sp"] = Value::Real(2.75)).contains("admit"));
    assert!(refutation(|winner| winner.configuration["x1"] = Value::Bool(true)).contains("admit"));
}
