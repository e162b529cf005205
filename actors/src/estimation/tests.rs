use serde_json::json;

use super::*;
use crate::managed::samples::{configuration, edited, uuv};

const RAW: (&str, &str) = ("raw = false", "raw = true");
const ROBUST: (&str, &str) = ("robust = false", "robust = true");

struct Bench {
    estimator: Estimator,
    configuration: Configuration,
}

impl Bench {
    /// Sensors 2 and 3 are on, and the observation of time 0 has been taken.
    fn new(edits: &[(&str, &str)]) -> Self {
        let mut bench = Self::unstarted(edits);
        bench.observe(json!({"sequence": 0, "time": 0}));
        bench
    }

    fn unstarted(edits: &[(&str, &str)]) -> Self {
        Self {
            estimator: Estimator::new(&uuv(edits)).unwrap(),
            configuration: configuration(json!({"x1": false, "x2": true, "x3": true, "sp": 2.8})),
        }
    }

    fn observe(&mut self, mut message: serde_json::Value) -> Update {
        message["format"] = json!(1);
        let observation = serde_json::from_value(message).unwrap();
        self.estimator
            .observe(&observation, &self.configuration, 0.0)
    }

    fn number(&self, name: &str) -> f64 {
        self.estimator.parameters()[name].number().unwrap()
    }

    fn probes(&self) -> Vec<String> {
        self.estimator.probes(&self.configuration)
    }
}

#[test]
fn only_a_new_value_calls_for_an_analysis() {
    let mut bench = Bench::new(&[]);
    assert!(
        !bench
            .observe(json!({"time": 500, "values": {"r2": 4}}))
            .analyse
    );
    assert!(bench.observe(json!({"values": {"r2": 1}})).analyse);
    assert!(!bench.observe(json!({"values": {"r2": 1.0}})).analyse);
    assert_eq!((bench.number("r2"), bench.number("r3")), (1.0, 4.0));
}

#[test]
fn bad_parts_are_refused_and_the_rest_is_used() {
    let mut bench = Bench::new(&[RAW]);
    let update = bench.observe(json!({
        "time": -1,
        "values": {"r9": 1, "r1": -2, "w1": true, "w2": 100},
        "samples": {"w1": {"events": 1}, "r2": {"measurements": [1]}, "r3": {"events": 1, "seconds": -1}},
    }));
    assert_eq!(update.refused.len(), 7, "{update:?}");
    assert_eq!((bench.number("r1"), bench.number("w2")), (5.0, 100.0));
}

#[test]
fn a_repeated_report_does_not_undo_an_amendment() {
    let mut bench = Bench::new(&[]);
    bench.observe(json!({"values": {"w1": 2}}));
    bench.estimator.restore(&configuration(json!({"w1": 3})));
    assert!(!bench.observe(json!({"values": {"w1": 2}})).analyse);
    assert_eq!(bench.number("w1"), 3.0);
}

#[test]
fn silence_counts_against_an_active_source_only() {
    let mut bench = Bench::new(&[RAW]);
    assert!(
        bench
            .observe(json!({"sequence": 1, "time": 10, "samples": {"r2": {"events": 41}}}))
            .analyse
    );
    assert_eq!(
        ["r1", "r2", "r3"].map(|name| bench.number(name)),
        [5.0, 4.0, 0.05]
    );
}

#[test]
fn lost_observations_are_not_silence() {
    let mut bench = Bench::new(&[RAW]);
    assert!(
        !bench
            .observe(json!({"sequence": 60, "time": 60, "samples": {"r2": {"events": 4}}}))
            .analyse
    );
}

#[test]
fn a_repeated_sample_is_counted_once() {
    let mut bench = Bench::new(&[RAW]);
    let slow = |sequence| json!({"sequence": sequence, "time": 1, "samples": {"r2": {"events": 0, "seconds": 1}}});
    assert!((0..20).all(|_| !bench.observe(slow(1)).analyse));
    assert!((2..20).any(|sequence| bench.observe(slow(sequence)).analyse));
}

#[test]
fn without_stamps_silence_is_timed_by_the_wall() {
    let mut bench = Bench::unstarted(&[RAW]);
    assert!(!bench.estimator.idle(&bench.configuration, 0.0).analyse);
    bench.observe(json!({}));
    assert!(bench.estimator.idle(&bench.configuration, 10.0).analyse);
    let mut stamped = Bench::new(&[RAW]);
    assert!(!stamped.estimator.idle(&stamped.configuration, 10.0).analyse);
}

#[test]
fn a_rule_gives_silence_a_meaning() {
    let rule = "[monitor.sources]\nw1 = { estimate = \"probability\", silence = { after = \"1s\", means = 0 } }";
    let mut bench = Bench::new(&[RAW, ("[monitor.sources]", rule)]);
    assert!(!bench.observe(json!({"time": 0.5})).analyse);
    assert!(bench.observe(json!({"time": 1.0})).analyse);
    assert_eq!(bench.number("w1"), 0.0);
    bench.observe(json!({"time": 1.5, "samples": {"w1": {"successes": 5, "failures": 0}}}));
    assert_eq!(bench.number("w1"), 1.0);
}

#[test]
fn a_weak_source_is_probed_now_and_then_while_it_is_off() {
    let mut bench = Bench::new(&[]);
    bench.observe(json!({"time": 5, "values": {"r3": 1}}));
    assert!(bench.probes().is_empty());
    bench.configuration["x3"] = Value::Bool(false);
    for (time, is_probed) in [
        (5, true),
        (10, false),
        (55, false),
        (63, true),
        (70, true),
        (73, false),
    ] {
        bench.observe(json!({"time": time}));
        assert_eq!(bench.probes() == ["r3"], is_probed, "at {time}");
    }
}

#[test]
fn a_region_starts_as_the_declared_range_and_narrows_in_a_few_steps() {
    let mut bench = Bench::new(&[RAW, ROBUST]);
    assert_eq!(
        bench.estimator.region().unwrap().intervals["r2"],
        (0.0, 12.0)
    );
    assert_eq!(bench.probes(), ["r1"]);
    let samples = json!({"r2": {"events": 40}, "r3": {"events": 40}});
    let analyses = (1..=200).filter(|step| {
        bench
            .observe(json!({"time": 10 * step, "samples": samples}))
            .analyse
    });
    assert!((3..=7).contains(&analyses.count()));
    let region = bench.estimator.region().unwrap();
    let (low, high) = region.intervals["r2"];
    assert!(
        3.6 < low && low < 4.0 && 4.0 < high && high < 4.4,
        "{low} to {high}"
    );
    assert_eq!(
        (region.confidence, region.intervals["r1"]),
        (0.95, (0.0, 12.0))
    );
}

#[test]
fn mistakes_in_the_section_are_named() {
    for (edits, expected) in [
        (&[ROBUST][..], "set `raw = true`"),
        (
            &[RAW, ROBUST, (", range = [0, 12]", "")],
            "needs bounds for `r1`",
        ),
        (&[("r1 = { est", "rr1 = { est")], "did you mean `r1`?"),
        (&[("\"rate\"", "\"rates\"")], "did you mean `rate`?"),
        (&[("\"rate\"", "\"probability\"")], "cannot be estimated"),
        (&[("active = \"x1\"", "active = \"x9\"")], "x9"),
        (&[("[0, 12]", "[12, 0]")], "not a range"),
        (&[("\"60s\"", "0")], "out of range"),
        (&[("\"60s\"", "\"soon\"")], "not a length of time"),
    ] {
        let error = edited("uuv", edits)
            .and_then(|mission| check(&mission))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(expected) && error.contains("scenario.toml:"),
            "{error}"
        );
    }
}
