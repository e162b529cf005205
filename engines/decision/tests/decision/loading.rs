//! Scenario files: what they may say, and what is said about those that are wrong.

use entrust_decision::{Bundle, Scenario, Value};

use crate::fixtures::*;

const MANIFEST: &str = r#"format = 1
model = "model.prism"
deadline = "500ms"
constraints = ["k > 0"]
[parameters]
p = { default = 1, min = 0, max = 1 }
weight = 2
[knobs]
k = [1, 2]
speed = { from = 2.0, to = 4.0, step = 0.1 }
mode = ["eco", "boost"]
[initial]
k = 2
[[requirements]]
id = "R1"
property = 'P>=0.9 [ F s=1 ]'
[objective]
minimise = "weight * speed"
[failsafe]
set = { speed = 0, mode = "off" }
"#;

#[test]
fn a_scenario_says_what_its_file_says() {
    let scenario = load((MANIFEST, COIN)).unwrap();
    assert_eq!(
        (scenario.size(), scenario.deadline().as_millis()),
        (84, 500)
    );
    assert_eq!(scenario.knobs()[1].values[8].to_string(), "2.8");
    let initial: Vec<String> = scenario.initial().values().map(Value::to_string).collect();
    assert_eq!(initial, ["2", "0", "off"]);
    assert!(matches!(
        scenario.admit("weight", &Value::Real(0.5)),
        Ok(Value::Real(0.5))
    ));
    assert!(matches!(
        scenario.admit("p", &Value::Int(1)),
        Ok(Value::Real(1.0))
    ));
    for wrong in ["1.5", "NaN", "inf", "true", "0,5"] {
        assert!(
            scenario.admit("p", &Value::parse(wrong)).is_err(),
            "{wrong}"
        );
    }
}

#[test]
fn a_predicate_can_be_asked_in_the_failsafe() {
    let scenario = load((MANIFEST, COIN)).unwrap();
    let conditions = scenario.conditions();
    let (parameters, stopped) = (&conditions.parameters, &conditions.current);
    let predicate = |text| scenario.predicate(text).unwrap();
    assert_eq!(
        predicate("mode = off & speed < p").holds(parameters, stopped),
        Ok(true)
    );
    assert_eq!(
        predicate("mode = eco | mode = 1").holds(parameters, stopped),
        Ok(false)
    );
    let mut moving = stopped.clone();
    moving["speed"] = Value::Real(3.0);
    assert_eq!(
        predicate("speed > previous_speed").holds_of_move(parameters, stopped, &moving),
        Ok(true)
    );
}

#[test]
fn each_mistake_is_shown_with_its_line_and_cure() {
    for (right, wrong, line, cure) in [
        (
            "format = 1",
            "format = 2\nnovelty = 1",
            1,
            "install a newer entrust",
        ),
        ("deadline =", "deadline\u{a0}=", 3, "no-break space"),
        ("format =", "```toml\nformat =", 1, "Markdown fence"),
        ("deadline =", "dedline =", 3, "did you mean `deadline`?"),
        ("\"500ms\"", "500", 3, "\"2s\""),
        (
            "\"model.prism\"",
            "\"modl.prism\"",
            2,
            "did you mean `model.prism`?",
        ),
        ("k > 0", "sped > 0", 4, "did you mean `speed`?"),
        ("k > 0", "s > 0", 4, "use only parameters and knobs"),
        ("k > 0", "k + 1", 4, "compare it"),
        ("default = 1,", "default = 2,", 6, "within it"),
        ("default = 1,", "defualt = 1,", 6, "did you mean `default`?"),
        (
            "weight = 2",
            "weight = \"2,5\"",
            7,
            "decimals after a point",
        ),
        ("weight = 2", "weight = 2,5", 7, "decimals after a point"),
        ("weight = 2", "weight = nan", 7, "finite"),
        ("weight = 2", "s = 2", 7, "choose another name"),
        ("weight = 2", "k = 2", 9, "remove one"),
        ("[1, 2]", "[1, 2.5]", 9, "an integer"),
        ("[1, 2]", "[1, 1.0]", 9, "remove one"),
        ("[1, 2]", "[1, 'b']", 9, "quotes"),
        ("[1, 2]", "[]", 9, "for example"),
        ("to = 4.0", "to = 4.05", 10, "end at 4 or 4.1"),
        ("step = 0.1", "step = 0", 10, "positive"),
        ("step = 0.1", "step = 1e-9", 10, "larger step"),
        ("{ speed = 0, mode = \"off\" }", "{}", 20, "name the knobs"),
        ("k = 2\n", "mode = 'ecco'\n", 13, "did you mean `eco`?"),
        ("[[requirements]]", "[requirements]", 14, "double brackets"),
        ("P>=0.9", "P=?", 16, "write it like P>=0.9"),
        ("F s=1", "F s=wieght", 16, "did you mean `weight`?"),
        (
            "'P>=0.9 [ F s=1 ]'",
            "\"\"\"\nP>=0.9\n [ F s=wieght ]\"\"\"",
            18,
            "did you mean `weight`?",
        ),
        (
            "'P>=0.9 [ F s=1 ]'",
            r#""P>=0.9 [ F \"int\" ]""#,
            16,
            "did you mean",
        ),
        ("minimise", "minimize", 18, "did you mean `minimise`?"),
        ("\"weight * speed\"", "'P>0 [ F s=1 ]'", 18, "=?"),
        ("[objective]", "[objective]\nid = 'R1'", 18, "its own id"),
        ("speed = 0,", "sped = 0,", 20, "did you mean `speed`?"),
    ] {
        assert!(MANIFEST.contains(right), "{right}");
        let problems = load((&MANIFEST.replacen(right, wrong, 1), COIN))
            .unwrap_err()
            .to_string();
        assert!(
            problems.contains(&format!("scenario.toml:{line}:")),
            "{wrong}\n{problems}"
        );
        assert!(problems.contains(cure), "{wrong}\n{problems}");
    }
}

#[test]
fn a_misspelt_parameter_is_offered_to_the_constant_that_lacks_it() {
    let problems = load((&FX.0.replace("\np_MW0 =", "\np_WM0 ="), FX.1))
        .unwrap_err()
        .to_string();
    assert!(
        problems.contains("model.prism:") && problems.contains("did you mean `p_WM0`?"),
        "{problems}"
    );
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let many = |count, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    let knobs = |count, values: &'static str| many(count, &|n| format!("knobs.k{n} = {values}\n"));
    let nested = format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000));
    for (rest, objective, message) in [
        (knobs(40, "[false, true]"), "1", "over 10^11 configurations"),
        (knobs(65, "[1]"), "1", "over 64 knobs"),
        (
            knobs(1, "[1]") + &many(10_001, &|n| format!("parameters.p{n} = 1\n")),
            "1",
            "over 10000 parameters",
        ),
        (
            knobs(1, "[1]") + &format!("constraints = [{}]", "'true',".repeat(1001)),
            "1",
            "over 1000 constraints",
        ),
        (knobs(1, "[1]"), &nested, "nest"),
        (
            format!("knobs.k = {}", "[".repeat(100_000)),
            "1",
            "scenario.toml",
        ),
    ] {
        let model = "dtmc module m s : bool; endmodule";
        let problems = load((&manifest(&rest, &[], objective), model))
            .unwrap_err()
            .to_string();
        assert!(problems.contains(message), "{problems:.300}");
    }
}

#[test]
fn conditions_must_fit_the_scenario() {
    let scenario = load((MANIFEST, COIN)).unwrap();
    let problem = |spoil: fn(&mut entrust_decision::Conditions)| {
        let mut conditions = scenario.conditions();
        spoil(&mut conditions);
        scenario.validate(&conditions).unwrap_err().to_string()
    };
    assert!(scenario.validate(&scenario.conditions()).is_ok());
    assert!(problem(|it| it.parameters.clear()).contains("`p` has no value"));
    assert!(
        problem(|it| drop(it.parameters.insert("wait".into(), Value::Int(1))))
            .contains("no parameter `wait`")
    );
    assert!(problem(|it| it.current["mode"] = Value::parse("turbo")).contains("no value `turbo`"));
    assert!(
        problem(|it| drop(it.amendments.insert("R9".into(), String::new())))
            .contains("no requirement `R9`")
    );
    assert!(
        problem(|it| drop(it.amendments.insert("R1".into(), "P>=".into())))
            .contains("amendment of R1")
    );
}

#[test]
fn a_bundle_is_the_same_however_its_files_were_saved() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().join("mon scénario");
    std::fs::create_dir(&folder).unwrap();
    let windows = format!("\u{feff}{}", MANIFEST.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.join("scenario.toml"), utf16).unwrap();
    let missing = Bundle::read(&folder).unwrap_err().to_string();
    assert!(
        missing.contains("scenario.toml:2:") && missing.contains("cannot read"),
        "{missing}"
    );

    std::fs::write(folder.join("model.prism"), COIN).unwrap();
    let bundle = Bundle::read(&folder).unwrap();
    assert_eq!(
        bundle.hash(),
        load((MANIFEST, COIN)).unwrap().bundle().hash()
    );
    assert_ne!(bundle.hash(), load(FX).unwrap().bundle().hash());
    assert_eq!(Scenario::load(bundle).unwrap().size(), 84);
}
