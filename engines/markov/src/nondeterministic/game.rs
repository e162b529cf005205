//! Unbounded objectives in turn-based games, by strategy iteration (Hoffman and Karp).
//!
//! Nothing here has to be trusted. A fixed strategy leaves an MDP, whose value bounds the game's; so
//! a strategy for each side gives a bound from each side, and their distance is the error.

use super::arena::{Arena, Contest, Strategy};
use super::mdp::{Mdp, Objective, decided_by_graph};
use super::optimum::{Direction, Method, Optimum};
use crate::bitset::BitSet;
use crate::settings::{Error, Settings};
use crate::task::Task;

/// Strategy iteration gives up after this many improvements, with the bounds that it has.
pub(super) const MOST_ROUNDS: usize = 10_000;

/// One side of a game.
#[derive(Clone, Copy)]
pub(super) struct Player<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) states: &'a BitSet,
    pub(super) direction: Direction,
}

impl<'a> Player<'a> {
    /// The maximiser and the minimiser.
    pub(super) fn both(
        arena: &'a Arena<'a>,
        maximising: &'a BitSet,
        minimising: &'a BitSet,
    ) -> [Self; 2] {
        [
            (maximising, Direction::Maximise),
            (minimising, Direction::Minimise),
        ]
        .map(|(states, direction)| Self {
            arena,
            states,
            direction,
        })
    }

    /// The choices that remain once this player is bound to `strategy`.
    pub(super) fn bound_to(&self, strategy: &Strategy) -> BitSet {
        self.arena
            .choices_where(&self.arena.every_choice(), |choice| {
                let state = self.arena.source(choice);
                !self.states.contains(state) || strategy[state] as usize == choice
            })
    }

    /// What `strategy` secures against the best reply.
    fn secures(
        &self,
        strategy: &Strategy,
        objective: Objective,
        task: &Task,
    ) -> Result<Optimum, Error> {
        let reply = Mdp {
            arena: self.arena,
            allowed: &self.bound_to(strategy),
            direction: self.direction.opposite(),
        };
        reply.solve(objective, task)
    }

    /// Changes `strategy` wherever another choice is surely better under `outlook`, and says
    /// whether it did. Changing on a tie could trade progress for a loop.
    pub(super) fn improve(
        &self,
        within: &BitSet,
        outlook: &Outlook,
        strategy: &mut Strategy,
    ) -> bool {
        let mut changed = false;
        for state in self.states.intersection(within).iter() {
            let (choice, value) = self.best(state, outlook);
            let present = outlook.optimum.values[state];
            if self.direction.sign() * (value - present) > 0.0 && !outlook.ties(state, choice) {
                changed |= strategy[state] != choice as u32;
                strategy[state] = choice as u32;
            }
        }
        changed
    }

    fn best(&self, state: usize, outlook: &Outlook) -> (usize, f64) {
        let choices = self.arena.model.choices(state);
        let best = self
            .direction
            .best(choices.map(|choice| (choice, outlook.value(state, choice))));
        best.unwrap_or_default()
    }
}

/// What each choice is worth, given the values of the states.
pub(super) struct Outlook<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) optimum: &'a Optimum,
    pub(super) earnings: Option<&'a [f64]>,
}

impl Outlook<'_> {
    /// The choice is repeated until it leaves the state, so that a slow choice shows its full effect.
    fn value(&self, state: usize, choice: usize) -> f64 {
        let earned = self.earnings.map_or(0.0, |earnings| earnings[choice]);
        let moves = self
            .arena
            .model
            .matrix
            .row(choice)
            .filter(|&(target, _)| target != state);
        let (sum, weight) = moves.fold((earned, 0.0), |(sum, total), (target, weight)| {
            (sum + weight * self.optimum.values[target], total + weight)
        });
        if sum == 0.0 && weight == 0.0 {
            self.optimum.values[state]
        } else {
            sum / weight
        }
    }

    /// Whether the errors could explain the difference between a choice's value and its state's.
    pub(super) fn ties(&self, state: usize, choice: usize) -> bool {
        let successors = self.arena.model.matrix.successors(choice);
        let errors = successors
            .iter()
            .map(|&target| self.optimum.errors[target as usize]);
        let rounding = (successors.len() + 3) as f64 * f64::EPSILON;
        let doubt = self.optimum.errors[state] + errors.fold(0.0, f64::max) + rounding;
        let (value, present) = (self.value(state, choice), self.optimum.values[state]);
        value == present || (value - present).abs() <= doubt * value.min(present)
    }
}

/// MDPs inside a game are solved more finely, so that small advantages show.
pub(super) fn finer<'a>(task: &Task<'a>) -> Task<'a> {
    Task {
        settings: Settings {
            precision: (task.settings.precision * 1e-4).max(1e-13),
            ..task.settings
        },
        qualitative: false,
        ..*task
    }
}

/// Widens the errors of what one player secures to cover what the `other` does, and joins their
/// strategies.
pub(super) fn enclose(
    mut secured: Optimum,
    other: Player,
    conceded: &Optimum,
) -> Result<Optimum, Error> {
    for (state, &value) in secured.values.iter().enumerate() {
        let limit = conceded.values[state];
        let distance = if value == limit {
            0.0
        } else {
            (value - limit).abs() / value
        };
        if !distance.is_finite() {
            return Err(Error::Imprecise(
                "strategy iteration could not tell the best choices of this game from others"
                    .into(),
            ));
        }
        let error = &mut secured.errors[state];
        *error = error.max(distance + conceded.errors[state] * (1.0 + distance));
    }
    for state in other.states.iter() {
        secured.strategy[state] = conceded.strategy[state];
    }
    secured.method = Method::StrategyIteration;
    Ok(secured)
}

pub(super) fn solve(
    arena: &Arena,
    maximising: &BitSet,
    objective: Objective,
    task: &Task,
) -> Result<Optimum, Error> {
    let minimising = maximising.complement();
    let [maximiser, minimiser] = Player::both(arena, maximising, &minimising);
    // The seeker loses by dithering, and so must improve with care. For the other any greedy choice
    // is optimal.
    let (seeker, keeper, earnings) = match objective {
        Objective::Until { negated: false, .. } => (maximiser, minimiser, None),
        Objective::Until { negated: true, .. } => (minimiser, maximiser, None),
        Objective::Reach { earnings, .. } => (minimiser, maximiser, Some(earnings)),
        Objective::Total { earnings } => (maximiser, minimiser, Some(earnings)),
    };
    let (everywhere, allowed) = (BitSet::full(arena.states()), arena.every_choice());
    let mut strategy = arena.first_choices(&allowed);
    let mut reach = |through, goal| {
        let contest = Contest {
            helping: seeker.states,
            allowed: &allowed,
            through,
        };
        arena.reach(contest, goal, &mut strategy)
    };
    // Outside these states the graph has found the best choices.
    let open = match objective {
        Objective::Until {
            stay,
            goal,
            negated,
        } => {
            let [possible, certain] = reach(stay, goal);
            let open = possible.difference(&certain);
            if open.is_empty() || (task.qualitative && !task.settings.scheduler) {
                return Ok(decided_by_graph(&possible, &certain, negated, strategy));
            }
            open
        }
        Objective::Reach { goal, .. } => reach(&everywhere, goal)[1].difference(goal),
        Objective::Total { .. } => everywhere.clone(),
    };

    let task = finer(task);
    let mut rounds = 0;
    loop {
        let optimum = seeker.secures(&strategy, objective, &task)?;
        let outlook = Outlook {
            arena,
            optimum: &optimum,
            earnings,
        };
        rounds += 1;
        task.settings
            .tick("strategy iteration", rounds as u64, None)?;
        if rounds == MOST_ROUNDS || !seeker.improve(&open, &outlook, &mut strategy) {
            for state in keeper.states.intersection(&open).iter() {
                strategy[state] = keeper.best(state, &outlook).0 as u32;
            }
            let conceded = keeper.secures(&strategy, objective, &task)?;
            return enclose(optimum, keeper, &conceded);
        }
    }
}
