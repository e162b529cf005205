//! Turn-based stochastic games with a parity objective.
//!
//! Each side improves its strategy by better values where it can, and otherwise by winning almost
//! surely among the choices that tie (Hahn, Schewe, Turrini and Zhang). As in the other games, the
//! two strategies bound the value from both sides, whatever way they were found.

use entrust_text::Diagnostic;

use super::arena::{Arena, Contest, Strategy};
use super::end_components::EndComponents;
use super::game::{MOST_ROUNDS, Outlook, Player, enclose, finer};
use super::mdp::{Mdp, Objective, decided_by_graph};
use super::optimum::{Direction, Optimum};
use crate::bitset::BitSet;
use crate::settings::Error;
use crate::task::Task;

/// The recursion is exponential in the number of priorities at worst.
const MOST_SUBGAMES: u64 = 1_000_000;

/// The optimal probability that the least priority seen infinitely often is even.
pub(crate) fn solve(
    arena: &Arena,
    maximising: &BitSet,
    priorities: &[u8],
    task: &Task,
) -> Result<Optimum, Error> {
    let minimising = maximising.complement();
    let [even, odd] = Player::both(arena, maximising, &minimising);
    let mut game = ParityGame {
        arena,
        priorities,
        task: finer(task),
        subgames: 0,
    };
    let (everywhere, allowed) = (BitSet::full(arena.states()), arena.every_choice());
    let mut strategy = arena.first_choices(&allowed);
    let mut spoiling = strategy.clone();
    let won = game.almost_surely([even, odd], &everywhere, &allowed, &mut strategy)?;
    let lost = game.almost_surely([odd, even], &everywhere, &allowed, &mut spoiling)?;
    // Each side starts by winning where it can, and elsewhere by denying the other a sure win.
    for state in maximising
        .difference(&won)
        .union(&minimising.intersection(&lost))
        .iter()
    {
        strategy[state] = spoiling[state];
    }
    if won.union(&lost) == everywhere || (task.qualitative && !task.settings.scheduler) {
        return Ok(decided_by_graph(&lost.complement(), &won, false, strategy));
    }
    let secured = game.optimise([even, odd], strategy.clone())?;
    let conceded = game.optimise([odd, even], strategy)?;
    enclose(secured, odd, &conceded)
}

struct ParityGame<'a> {
    arena: &'a Arena<'a>,
    priorities: &'a [u8],
    task: Task<'a>,
    subgames: u64,
}

fn favours(priority: u8, player: Player) -> bool {
    priority.is_multiple_of(2) == (player.direction == Direction::Maximise)
}

impl ParityGame<'_> {
    /// What `player` secures with the best strategy found from this one.
    fn optimise(
        &mut self,
        [player, other]: [Player; 2],
        mut strategy: Strategy,
    ) -> Result<Optimum, Error> {
        let everywhere = BitSet::full(self.arena.states());
        let victory = f64::from(player.direction == Direction::Maximise);
        let mut optimum = self.secures(player, &strategy)?;
        for _ in 0..MOST_ROUNDS {
            let outlook = Outlook {
                arena: self.arena,
                optimum: &optimum,
                earnings: None,
            };
            if !player.improve(&everywhere, &outlook, &mut strategy) {
                let level = self
                    .arena
                    .choices_where(&self.arena.every_choice(), |choice| {
                        let state = self.arena.source(choice);
                        optimum.strategy[state] as usize == choice || outlook.ties(state, choice)
                    });
                let mut winning = strategy.clone();
                let won = self.almost_surely([player, other], &everywhere, &level, &mut winning)?;
                let mut changed = false;
                for state in won.intersection(player.states).iter() {
                    if optimum.values[state] != victory {
                        changed |= strategy[state] != winning[state];
                        strategy[state] = winning[state];
                    }
                }
                if !changed {
                    break;
                }
            }
            optimum = self.secures(player, &strategy)?;
        }
        Ok(optimum)
    }

    /// The best reply to a strategy is to reach an end component whose least priority is one's own.
    fn secures(&self, player: Player, strategy: &Strategy) -> Result<Optimum, Error> {
        let (states, allowed) = (self.arena.states(), player.bound_to(strategy));
        let mut goal = BitSet::empty(states);
        let present =
            BitSet::from_members(256, self.priorities.iter().map(|&priority| priority.into()));
        for least in present
            .iter()
            .map(|priority| priority as u8)
            .filter(|&priority| !favours(priority, player))
        {
            let above = BitSet::from_fn(states, |state| self.priorities[state] >= least);
            for members in EndComponents::new(self.arena, &above, &allowed).members {
                if members
                    .iter()
                    .any(|&state| self.priorities[state as usize] == least)
                {
                    members
                        .iter()
                        .for_each(|&state| _ = goal.insert(state as usize));
                }
            }
        }
        let reply = Mdp {
            arena: self.arena,
            allowed: &allowed,
            direction: player.direction.opposite(),
        };
        let objective = Objective::Until {
            stay: &BitSet::full(states),
            goal: &goal,
            negated: player.direction == Direction::Maximise,
        };
        reply.solve(objective, &self.task)
    }

    /// Where `player` wins a subgame with probability 1. `strategy` learns how, and how the other
    /// wins with positive probability in the rest.
    ///
    /// This is Zielonka's recursion. If the least priority is the other's, it uses the fact that a
    /// player wins almost surely everywhere if the other does so nowhere.
    fn almost_surely(
        &mut self,
        [player, other]: [Player; 2],
        states: &BitSet,
        allowed: &BitSet,
        strategy: &mut Strategy,
    ) -> Result<BitSet, Error> {
        let (mut states, mut allowed) = (states.clone(), allowed.clone());
        while let Some(least) = states.iter().map(|state| self.priorities[state]).min() {
            self.count_subgame()?;
            let lost = if favours(least, player) {
                let best = states
                    .iter()
                    .filter(|&state| self.priorities[state] == least);
                let best = BitSet::from_members(states.len(), best);
                self.arena.confine(
                    &allowed,
                    &best.intersection(player.states),
                    &states,
                    strategy,
                );
                let (rest, choices) = self.avoiding(player, &best, &states, &allowed, strategy);
                rest.difference(&self.almost_surely([player, other], &rest, &choices, strategy)?)
            } else {
                self.almost_surely([other, player], &states, &allowed, strategy)?
            };
            if lost.is_empty() {
                break;
            }
            (states, allowed) = self.avoiding(other, &lost, &states, &allowed, strategy);
        }
        Ok(states)
    }

    /// The subgame in which `player` has no chance of reaching `goal`.
    fn avoiding(
        &self,
        player: Player,
        goal: &BitSet,
        states: &BitSet,
        allowed: &BitSet,
        strategy: &mut Strategy,
    ) -> (BitSet, BitSet) {
        let contest = Contest {
            helping: player.states,
            allowed,
            through: states,
        };
        let rest = states.difference(&self.arena.attract(contest, goal, strategy));
        let choices = self.arena.choices_into(allowed, &rest);
        (rest, choices)
    }

    fn count_subgame(&mut self) -> Result<(), Error> {
        self.subgames += 1;
        if self.subgames > MOST_SUBGAMES {
            let message = format!("this LTL game has more than {MOST_SUBGAMES} subgames to solve");
            return Err(Diagnostic::new(message).help("simplify the formula").into());
        }
        self.task.settings.tick("parity game", self.subgames, None)
    }
}
