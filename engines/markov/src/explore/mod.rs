//! From a typed model and values for its constants to the explicit state space.

mod build;
mod code;
mod earnings;
mod guards;
mod initial;
mod layout;
mod program;
mod store;

use entrust_text::Diagnostic;

use crate::bitset::BitSet;
use crate::expression::Expr;
use crate::model::{Earned, Model, ModelKind, Move};
use crate::settings::{Error, Settings};
use crate::sparse::{Rewards, Sparse};
pub(crate) use earnings::Earnings;
pub(crate) use program::{Compiled, Enabled, Program};
pub use program::{ROUNDED_ZERO, SUM_TOLERANCE};

/// The reachable states, numbered in breadth-first order.
pub(crate) struct Space<'a> {
    pub program: Program<'a>,
    pub sparse: Sparse,
    pub initial: BitSet,
    pub deadlocks: BitSet,
    packed: Vec<u64>,
}

/// Steps to the next way of picking one command for each part. Says whether there was one.
fn advance<'e>(picks: &mut [usize], parts: impl Iterator<Item = &'e [usize]>) -> bool {
    picks.iter_mut().zip(parts).any(|(pick, commands)| {
        *pick = if *pick + 1 < commands.len() {
            *pick + 1
        } else {
            0
        };
        *pick != 0
    })
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, constants: &[f64], settings: &Settings) -> Result<Self, Error> {
        build::build(Program::new(model, constants)?, settings)
    }

    /// The values of the variables in a state.
    pub fn valuation(&self, state: usize) -> Vec<i32> {
        let mut valuation = vec![0; self.program.layout.fields.len()];
        self.unpack(state, &mut valuation);
        valuation
    }

    fn unpack(&self, state: usize, valuation: &mut [i32]) {
        let layout = &self.program.layout;
        layout.unpack(
            &self.packed[state * layout.words..][..layout.words],
            valuation,
        );
    }

    /// Gives `each` the value, in each of `states`, of an expression that needs no checker.
    pub fn evaluate(
        &self,
        expr: &Expr,
        states: &BitSet,
        mut each: impl FnMut(usize, f64),
    ) -> Result<(), Diagnostic> {
        let compiled = self.program.compile(expr);
        let mut valuation = self.valuation(0);
        for state in states.iter() {
            self.unpack(state, &mut valuation);
            each(state, self.program.value(&compiled, &valuation)?);
        }
        Ok(())
    }

    /// Evaluates a reward structure. Doing so on demand keeps unused ones out of memory.
    pub fn rewards(&self, structure: usize, settings: &Settings) -> Result<Rewards, Error> {
        let (program, sparse) = (&self.program, &self.sparse);
        let earnings = Earnings::new(program, &program.model.rewards[structure]);
        let mut rewards = Rewards {
            state: vec![0.0; sparse.states()],
            choice: vec![0.0; sparse.matrix.rows()],
        };
        let (mut valuation, mut enabled, mut weights) =
            (self.valuation(0), Enabled::default(), Vec::new());
        let rewards_moves = earnings.rewards_moves();
        for state in 0..sparse.states() {
            if state % 16384 == 0 {
                settings.tick(
                    "evaluating rewards",
                    state as u64,
                    Some(sparse.states() as u64),
                )?;
            }
            self.unpack(state, &mut valuation);
            rewards.state[state] = earnings.reward(program, Earned::InState, &valuation)?;
            if !rewards_moves {
                continue;
            }
            program.enable(&valuation, &mut enabled)?;
            let first = sparse.choices(state).start;
            let mut shares = 0.0;
            for (index, step) in program.moves(&enabled) {
                let reward = earnings.reward(program, Earned::OnMove(step.action), &valuation)?;
                if reward == 0.0 && sparse.kind == ModelKind::Ctmc {
                    continue;
                }
                let share = program.share(index, &valuation, &enabled, &mut weights)?;
                if sparse.kind.is_chain() {
                    rewards.choice[first] += share * reward;
                } else {
                    rewards.choice[first + shares as usize..][..share as usize].fill(reward);
                }
                shares += share;
            }
            if sparse.kind == ModelKind::Dtmc && shares > 0.0 {
                rewards.choice[first] /= shares;
            }
        }
        Ok(rewards)
    }

    /// The move behind a state's choice, and the position in its module of each part's command.
    /// The loop of a deadlock has none.
    pub fn origin(&self, state: usize, choice: usize) -> Option<(&'a Move, Vec<usize>)> {
        let (program, mut enabled) = (&self.program, Enabled::default());
        program.enable(&self.valuation(state), &mut enabled).ok()?;
        let mut rest = choice.checked_sub(self.sparse.choices(state).start)?;
        for (index, step) in program.moves(&enabled) {
            let ways: usize = program.parts(index, &enabled).map(<[usize]>::len).product();
            if rest < ways {
                let commands = program.parts(index, &enabled).map(|commands| {
                    let pick = rest % commands.len();
                    rest /= commands.len();
                    program.position(commands[pick])
                });
                return Some((step, commands.collect()));
            }
            rest -= ways;
        }
        None
    }
}
