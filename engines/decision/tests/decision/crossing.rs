//! Every fast path against the plain one, and the sweep against a walk through the rows.

use std::collections::BTreeMap;

use entrust_decision::{Analyst, Candidate, Conditions, Decision, Progress, Reason, Row};

use crate::fixtures::*;
use crate::random::Dice;

/// More can be asked for, to hunt for rare faults.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("ENTRUST_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn assert_same_rows(fast: &[Row], plain: &[Row], context: &str) {
    assert_eq!(fast.len(), plain.len());
    for (fast, plain) in fast.iter().zip(plain) {
        let values = |row: &Row| -> Vec<f64> {
            row.cost
                .into_iter()
                .chain(row.requirements.iter().map(|found| found.value))
                .collect()
        };
        let same = fast.rejection == plain.rejection
            && values(fast)
                .into_iter()
                .zip(values(plain))
                .all(|(one, other)| close(one, other));
        assert!(same, "{context}\n{fast:?}\n{plain:?}");
    }
}

/// Decides by random shards, in a pool of some threads, and merges them in a random order.
fn sharded(analyst: &Analyst, conditions: &Conditions, dice: &mut Dice) -> Decision {
    let size = analyst.scenario().size();
    let mut cuts: Vec<u64> = (0..dice.below(6))
        .map(|_| dice.below(size as usize) as u64)
        .collect();
    cuts.extend([0, size]);
    cuts.sort_unstable();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1 + dice.below(4));
    let mut summaries: Vec<_> = pool.build().unwrap().install(|| {
        let summarise =
            |ends: &[u64]| analyst.summarise(conditions, ends[0]..ends[1], &Progress::default());
        cuts.windows(2)
            .map(|ends| summarise(ends).unwrap())
            .collect()
    });
    summaries.rotate_left(dice.below(cuts.len() - 1));
    analyst.conclude(conditions, summaries).unwrap()
}

/// Holds a decision to what sorting all the rows gives.
fn assert_summarises(decision: &Decision, rows: &[Row]) {
    let candidate = |row: &Row| {
        Some(Candidate {
            configuration: row.configuration.clone(),
            cost: row.cost?,
            requirements: row.requirements.clone(),
        })
    };
    let admitted: Vec<Candidate> = rows.iter().filter_map(candidate).collect();
    let mut feasible: Vec<&Candidate> = admitted
        .iter()
        .filter(|it| it.meets_requirements())
        .collect();
    let counts = &decision.counts;
    assert_eq!(
        (counts.admitted, counts.feasible),
        (admitted.len() as u64, feasible.len() as u64)
    );
    let mut reasons: BTreeMap<String, u64> = BTreeMap::new();
    for reason in rows.iter().filter_map(|row| row.rejection.as_ref()) {
        *reasons.entry(reason.to_string()).or_default() += 1;
    }
    let named = |(reason, count): &(Reason, u64)| (reason.to_string(), *count);
    assert_eq!(
        counts
            .rejected
            .iter()
            .map(named)
            .collect::<BTreeMap<_, _>>(),
        reasons
    );

    let Some(winner) = &decision.winner else {
        let nearest = admitted
            .iter()
            .rev()
            .max_by(|a, b| a.slack().total_cmp(&b.slack()));
        return assert_eq!((decision.nearest.as_ref(), feasible.len()), (nearest, 0));
    };
    let least = feasible
        .iter()
        .map(|it| it.cost)
        .fold(f64::INFINITY, f64::min);
    let first = feasible
        .iter()
        .find(|it| it.cost <= least + 1e-11 * least.abs());
    assert_eq!(first, Some(&winner));
    feasible.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let others = feasible.iter().copied().filter(|&it| it != winner).take(4);
    assert!(decision.runners_up.iter().eq(others));
    for other in feasible {
        let beats = |point: &Candidate| other.cost < point.cost && other.slack() >= point.slack();
        let stands_for = |point: &Candidate| {
            point.cost <= other.cost
                && (point.slack() * 1.07 + 1e-4).min(1024.0) >= other.slack().min(1024.0)
        };
        assert!(!decision.front.iter().any(beats) && decision.front.iter().any(stands_for));
    }
}

#[test]
fn random_models_give_the_plain_paths_values() {
    let mut methods = String::new();
    for seed in seeds(60) {
        let mut dice = Dice::new(seed);
        let (manifest, model) = dice.scenario();
        let context = format!("seed {seed}\n{manifest}\n{model}");
        let (fast, plain) = (analyst((&manifest, &model)), plain((&manifest, &model)));
        // The second conditions meet tables that the first have left.
        for settings in ["", "q=0.45 a=true"] {
            let conditions = conditions(&fast, settings);
            let [fast_rows, plain_rows] = [&fast, &plain].map(|analyst| {
                rows(analyst, &conditions).unwrap_or_else(|error| panic!("{context}\n{error}"))
            });
            assert_same_rows(&fast_rows, &plain_rows, &context);
            let decision = decide(&fast, settings);
            assert_eq!(
                decision,
                sharded(&fast, &conditions, &mut dice),
                "{context}"
            );
            methods += &decision.method.name;
        }
    }
    for method in [
        "elimination",
        "compiled steps",
        "exponentials",
        "components",
        "building and solving",
    ] {
        assert!(methods.contains(method), "no model took: {method}");
    }
}

/// A pipeline of stages, each with its own knob, which is too wide for tables.
fn pipeline(dice: &mut Dice, sizes: &[usize], kind: &str) -> (String, String) {
    let stages = sizes.len();
    let (mut constants, mut commands, mut rewards) = (String::new(), String::new(), String::new());
    let mut knobs = Vec::new();
    for (stage, size) in sizes.iter().enumerate() {
        let (stride, back, next) = (1 + dice.below(6), dice.below(stage + 1), stage + 1);
        // Some stages never fail, and some never end.
        let chance = format!("min(1, mod(k{stage}*{stride}+3, 11)/9)");
        constants += &format!("const int k{stage};\n");
        commands += &format!(
            "[] s={stage} -> {chance} : (s'={next}) + (1-{chance})*retry : (s'={back}) + (1-{chance})*(1-retry) : (s'={});\n",
            stages + 1
        );
        rewards += &format!("s={stage} : 1 + mod(k{stage}*7, 5) + k{stage}/{size};\n");
        knobs.push(format!("k{stage} = {{ from = 0, to = {} }}", size - 1));
    }
    let model = format!(
        "{kind} const double retry;\n{constants}module m s : [0..{}];\n{commands}endmodule\nrewards {rewards}endrewards",
        stages + 1
    );
    let rest = format!(
        "constraints = ['k0 != 1 | k1 > 2', 'k0 + k{} != 3']\nparameters.retry = 0.8\nknobs = {{ {} }}",
        stages - 1,
        knobs.join(", ")
    );
    let requirements = [
        format!("P>=0.61 [ F s={stages} ]"),
        format!("R<=most [ F s>={stages} ]"),
    ];
    let objective = format!("round(R=? [ F s>={stages} ] * 1.001) - 2*k1");
    let rest = rest + "\nparameters.most = 21.0123";
    (
        manifest(&rest, &[&requirements[0], &requirements[1]], &objective),
        model,
    )
}

#[test]
fn wide_spaces_are_swept_alike_in_any_blocks_and_shards() {
    let shapes: [&[usize]; 4] = [
        &[5, 7, 6, 4, 7],
        &[3, 2101],
        &[1103, 5, 1, 3],
        &[2, 4, 2, 3, 2, 5, 2, 7],
    ];
    for (seed, sizes) in shapes.into_iter().enumerate() {
        let mut dice = Dice::new(seed as u64);
        let (manifest, model) = pipeline(&mut dice, sizes, ["dtmc", "ctmc"][seed % 2]);
        let analyst = analyst((&manifest, &model));
        for settings in ["", "retry=1", "most=0.5"] {
            let conditions = conditions(&analyst, settings);
            let (decision, rows) = (
                decide(&analyst, settings),
                rows(&analyst, &conditions).unwrap(),
            );
            assert_eq!(decision.method.name, "compiled state elimination");
            assert!(!decision.method.why.concat().contains("plain path"));
            assert_summarises(&decision, &rows);
            assert_eq!(decision, sharded(&analyst, &conditions, &mut dice));
            for row in rows.iter().step_by(97) {
                assert_eq!(
                    analyst.admits(&conditions, &row.configuration),
                    Ok(row.cost.is_some())
                );
                let plain = analyst.evaluate(&conditions, &row.configuration).unwrap();
                let mut pairs = row.requirements.iter().zip(&plain.requirements);
                assert!(
                    pairs.all(|(a, b)| a.verdict == b.verdict && close(a.value, b.value)),
                    "{row:?}"
                );
            }
        }
    }
}

#[test]
fn the_vehicle_gives_the_same_rows_on_the_whole_product() {
    let manifest = UUV
        .0
        .replace("step = 0.1", "step = 2.0")
        .replace("x3 = [false, true]", "x3 = [false]");
    let (fast, plain) = (analyst((&manifest, UUV.1)), plain((&manifest, UUV.1)));
    let conditions = conditions(&fast, "");
    let fast_rows = rows(&fast, &conditions).unwrap();
    assert_same_rows(&fast_rows, &rows(&plain, &conditions).unwrap(), "uuv");
    assert_summarises(&decide(&fast, ""), &fast_rows);
}

#[test]
fn exponentials_are_streamed_when_they_read_too_many_knobs_for_a_table() {
    let model = "ctmc const double up; const double down;
        module m on : bool; [] !on -> up : (on'=true); [] on -> down : (on'=false); endmodule
        rewards on : 1; endrewards";
    let knobs = "knobs = { up = { from = 0, to = 69 }, down = { from = 1, to = 60 } }";
    let analyst = analyst((&manifest(knobs, &[], "R=? [ I=0.03 ]"), model));
    for row in rows(&analyst, &conditions(&analyst, "")).unwrap() {
        let [up, down] = [0, 1].map(|knob| row.configuration[knob].number().unwrap());
        let expected = up / (up + down) * (1.0 - (-0.03 * (up + down)).exp());
        assert!(close(row.cost.unwrap(), expected), "{row:?}");
    }
}

#[test]
fn components_too_large_to_compile_are_solved_once_for_each_setting() {
    let queue = |n| {
        format!(
            "const double r{n}; module q{n} x{n} : [0..32];
             [] x{n}<32 -> 2 : (x{n}'=x{n}+1); [] x{n}>0 -> r{n} : (x{n}'=x{n}-1); endmodule\n"
        )
    };
    let model = |count: usize| {
        let rewards: String = (0..count).map(|n| format!("true : x{n}; ")).collect();
        format!(
            "ctmc {} rewards {rewards} endrewards",
            (0..count).map(queue).collect::<String>()
        )
    };
    let knobs = "knobs = { r0 = [1, 2, 4], r1 = [1, 2, 4], r2 = [1, 2, 4] }";
    let three = analyst((&manifest(knobs, &[], "R=? [ C<=3 ]"), &model(3)));
    let all = rows(&three, &conditions(&three, "")).unwrap();
    let one = plain((
        &manifest("knobs.r0 = [1, 2, 4]", &[], "R=? [ C<=3 ]"),
        &model(1),
    ));
    let each = rows(&one, &conditions(&one, "")).unwrap();
    for row in &all {
        let parts = [9, 3, 1].map(|stride| each[row.index as usize / stride % 3].cost.unwrap());
        assert!(close(row.cost.unwrap(), parts.iter().sum()));
    }
    assert!(decide(&three, "").method.name.starts_with("tabulated"));
    // Nine entries of tables, and the nine solutions behind them.
    assert_eq!(three.work().solutions, 18);
}
