mod manual;
mod numerics;
mod oracle;
pub(crate) mod random;

use self::oracle::Question;
use self::random::{Dice, assert_encloses, mdp, task};
use super::*;
use crate::settings::Settings;
use crate::task::Window;

fn ask(
    model: &Sparse,
    rewards: &Rewards,
    maximising: &BitSet,
    question: &Question,
    task: &Task,
) -> Result<Solution, Error> {
    match question {
        Question::Probability(path) => probability(model, maximising, path, task),
        Question::Reward(accumulation) => reward(model, maximising, rewards, accumulation, task),
    }
}

/// Minimising everywhere, maximising everywhere, or a game, by turns.
fn sides(dice: &mut Dice, seed: u64, states: usize) -> BitSet {
    dice.set(states, [0.0, 1.0, 0.5][seed as usize % 3])
}

fn until(dice: &mut Dice, states: usize, window: Window) -> Question {
    let mut goal = dice.set(states, 0.1);
    goal.insert(states - 1);
    Question::Probability(Simple::Until {
        stay: dice.set(states, 0.9),
        goal,
        window,
        negated: dice.below(2) == 0,
    })
}

/// The bounds hold the best that any strategy does, and the scheduler's own value.
fn check_unbounded(seeds: u64, question: impl Fn(&mut Dice, usize) -> Question) {
    for seed in 0..seeds {
        let mut dice = Dice::new(seed);
        let states = 4 + dice.below(3);
        let model = dice.model(states, 3);
        let (mut rewards, maximising) = (dice.rewards(&model), sides(&mut dice, seed, states));
        let question = question(&mut dice, states);
        match question {
            Question::Reward(Accumulation::LongRun) if seed % 3 == 2 => continue,
            Question::Reward(Accumulation::Total) => {
                rewards.state[states - 2..].fill(0.0);
                rewards.choice[model.choices(states - 1)].fill(0.0);
            }
            _ => {}
        }
        let everywhere = BitSet::full(states);
        let solution = ask(&model, &rewards, &maximising, &question, &task(&everywhere)).unwrap();
        let expected = oracle::minimax(&model, &rewards, &maximising, &question);
        assert_encloses(&solution, &expected, &("optimum", seed));
        let attained = oracle::under(
            &model,
            &rewards,
            solution.scheduler.as_ref().unwrap(),
            &question,
        );
        assert_encloses(&solution, &attained, &("scheduler", seed));

        if matches!(question, Question::Probability(_)) {
            let qualitative = Task {
                settings: Settings::default(),
                qualitative: true,
                ..task(&everywhere)
            };
            let rough = ask(&model, &rewards, &maximising, &question, &qualitative).unwrap();
            for (state, &value) in expected.iter().enumerate() {
                for found in [&solution, &rough] {
                    assert_eq!(
                        found.lower[state] == 1.0,
                        value > 1.0 - 1e-12,
                        "seed {seed}"
                    );
                    assert_eq!(found.upper[state] == 0.0, value == 0.0, "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn until_and_its_negation_are_optimal() {
    check_unbounded(120, |dice, states| until(dice, states, Window::ALWAYS));
}

#[test]
fn rewards_before_a_goal_are_optimal() {
    check_unbounded(120, |dice, states| {
        let last = BitSet::from_members(states, states - 1 - dice.below(2)..states);
        Question::Reward(Accumulation::Reach(dice.set(states, 0.1).union(&last)))
    });
}

#[test]
fn total_rewards_are_optimal() {
    check_unbounded(120, |_, _| Question::Reward(Accumulation::Total));
}

#[test]
fn long_run_averages_are_optimal() {
    check_unbounded(120, |_, _| Question::Reward(Accumulation::LongRun));
}

/// `S>=1` is decided by whether the lower bound is 1.
#[test]
fn a_share_of_time_is_one_exactly_or_not_at_all() {
    for seed in (0..90).filter(|seed| seed % 3 != 2) {
        let mut dice = Dice::new(seed);
        let model = dice.model(5, 3);
        let (target, maximising) = (dice.set(5, 0.7), sides(&mut dice, seed, 5));
        let rewards = Rewards {
            state: (0..5)
                .map(|state| f64::from(target.contains(state)))
                .collect(),
            choice: vec![0.0; model.matrix.rows()],
        };
        let question = Question::Reward(Accumulation::LongRun);
        let solution = ask(
            &model,
            &rewards,
            &maximising,
            &question,
            &task(&BitSet::full(5)),
        );
        let expected = oracle::minimax(&model, &rewards, &maximising, &question);
        for (lower, share) in solution.unwrap().lower.into_iter().zip(expected) {
            assert_eq!(lower == 1.0, share > 1.0 - 1e-12, "seed {seed}");
        }
    }
}

#[test]
fn a_counting_scheduler_attains_each_bounded_value_and_no_memoryless_one_beats_it() {
    for seed in 0..120 {
        let mut dice = Dice::new(seed);
        let model = dice.model(5, 3);
        let (rewards, maximising) = (dice.rewards(&model), sides(&mut dice, seed, 5));
        let (from, length) = (dice.below(3) as f64, dice.below(4) as f64);
        let question = match dice.below(6) {
            0 => Question::Probability(Simple::Next(dice.set(5, 0.5))),
            1 => Question::Reward(Accumulation::Cumulative(length)),
            2 => Question::Reward(Accumulation::Instant(length)),
            3 => until(
                &mut dice,
                5,
                Window {
                    from,
                    to: f64::INFINITY,
                },
            ),
            _ => until(
                &mut dice,
                5,
                Window {
                    from,
                    to: from + length,
                },
            ),
        };
        let solution = ask(
            &model,
            &rewards,
            &maximising,
            &question,
            &task(&BitSet::full(5)),
        )
        .unwrap();
        let attained = oracle::under(
            &model,
            &rewards,
            solution.scheduler.as_ref().unwrap(),
            &question,
        );
        assert_encloses(&solution, &attained, &seed);
        if let Some(direction) = sole_direction(&model, &maximising) {
            let memoryless = oracle::minimax(&model, &rewards, &maximising, &question);
            let beaten = |(rival, own): (&f64, &f64)| direction.sign() * (rival - own) > 1e-9;
            assert!(!memoryless.iter().zip(&attained).any(beaten), "seed {seed}");
        }
    }
}

#[test]
fn what_is_out_of_reach_is_refused_by_name() {
    let either = || vec![vec![(0, 1.0)], vec![(1, 1.0)]];
    let model = mdp([either(), either()]);
    let (rewards, first) = (Dice::new(0).rewards(&model), BitSet::from_members(2, [0]));
    for (accumulation, words) in [
        (Accumulation::LongRun, "long-run averages"),
        (Accumulation::Cumulative(1e12), "too many"),
        (Accumulation::Cumulative(5e7), "rules"),
    ] {
        let refusal = reward(&model, &first, &rewards, &accumulation, &task(&first)).unwrap_err();
        assert!(
            matches!(refusal, Error::Input(_)) && refusal.to_string().contains(words),
            "{refusal}"
        );
    }
}
