//! The platform's evidence: both engines, in this binary, on models solved by hand.

use super::evidence::{KnownAnswer, PlatformEvidence};

const TOLERANCE: f64 = 1e-6;

/// A fair coin is tossed until 0 or 4 is reached from 1.
const RUIN: &str = "dtmc module m s : [0..4] init 1;
    [] s>0 & s<4 -> 0.5 : (s'=s+1) + 0.5 : (s'=s-1); [] s=0 | s=4 -> true; endmodule
    rewards s>0 & s<4 : 1; endrewards";

/// Successive iterates look settled long before they are.
const SLOW_LEAK: &str = "dtmc module m s : [0..3] init 0;
    [] s=0 -> 0.9999999 : (s'=1) + 0.00000008 : (s'=2) + 0.00000002 : (s'=3);
    [] s=1 -> (s'=0); [] s>1 -> true; endmodule";

/// It fails at rate 2 and is repaired at rate 3.
const REPAIR: &str = "ctmc module m up : bool init true;
    [] up -> 2 : (up'=false); [] !up -> 3 : (up'=true); endmodule
    rewards up : 1; endrewards";

/// One try that succeeds with 0.6, or retries of a step that wins with 0.3 and loses with 0.1.
const CHOICE: &str = "mdp module m s : [0..2] init 0;
    [] s=0 -> 0.6 : (s'=1) + 0.4 : (s'=2); [] s=0 -> 0.3 : (s'=1) + 0.1 : (s'=2) + 0.6 : true;
    [] s>0 -> true; endmodule";

/// It leaves `wait` between 2 and 5, and then rests in `done`, from which nothing leads.
const TIMER: &str = r#"<nta><template><name>T</name><declaration>clock x;</declaration>
    <location id="a"><name>wait</name><label kind="invariant">x &lt;= 5</label></location>
    <location id="b"><name>done</name></location><init ref="a"/>
    <transition><source ref="a"/><target ref="b"/><label kind="guard">x &gt;= 2</label></transition>
    </template><system>system T;</system></nta>"#;

pub fn self_test() -> PlatformEvidence {
    let decay = (-5.0_f64).exp();
    let numbers = [
        ("gambler's ruin", RUIN, "P=? [ F s=4 ]", 0.25),
        ("gambler's ruin", RUIN, "P=? [ F<=3 s=0 ]", 0.625),
        ("gambler's ruin", RUIN, "R=? [ F s=0 | s=4 ]", 3.0),
        ("slow leak", SLOW_LEAK, "P=? [ F s=2 ]", 0.8),
        ("repair", REPAIR, "S=? [ up ]", 0.6),
        ("repair", REPAIR, "R=? [ I=1 ]", 0.6 + 0.4 * decay),
        ("repair", REPAIR, "R=? [ C<=1 ]", 0.6 + 0.08 * (1.0 - decay)),
        ("choice", CHOICE, "Pmax=? [ F s=1 ]", 0.75),
        ("choice", CHOICE, "Pmin=? [ F s=1 ]", 0.6),
    ];
    let verdicts = [
        ("E<> T.wait and T.x == 5", true),
        ("E<> T.wait and T.x > 5", false),
        ("A[] T.done imply T.x >= 2", true),
        ("A[] T.done imply T.x > 2", false),
        ("T.wait --> T.done", true),
        ("T.done --> T.wait", false),
        ("A[] not deadlock", false),
    ];
    let markov = numbers
        .into_iter()
        .map(|(name, model, property, expected)| {
            let computed = entrust_markov::check_text(model, property)
                .map(|outcome| outcome.value.to_string());
            let is_right = |text: &String| {
                text.parse()
                    .is_ok_and(|value: f64| (value - expected).abs() <= TOLERANCE * expected)
            };
            known(
                "markov",
                name,
                property,
                expected,
                computed.as_ref().is_ok_and(is_right),
                computed,
            )
        });
    let automata = verdicts.into_iter().map(|(query, expected)| {
        let computed = entrust_automata::check_text(TIMER, query);
        known(
            "automata",
            "timer",
            query,
            expected,
            computed.as_ref().is_ok_and(|holds| *holds == expected),
            computed,
        )
    });
    PlatformEvidence {
        version: env!("CARGO_PKG_VERSION").into(),
        checks: markov.chain(automata).collect(),
    }
}

fn known(
    engine: &str,
    model: &str,
    property: &str,
    expected: impl ToString,
    passed: bool,
    computed: Result<impl ToString, impl ToString>,
) -> KnownAnswer {
    KnownAnswer {
        engine: engine.into(),
        model: model.into(),
        property: property.into(),
        expected: expected.to_string(),
        computed: computed.map_or_else(|error| error.to_string(), |value| value.to_string()),
        passed,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_engines_give_the_known_answers() {
        let evidence = super::self_test();
        assert!(evidence.passed(), "{evidence:#?}");
    }
}
