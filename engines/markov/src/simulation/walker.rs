//! Draws paths of a chain without building it.

use entrust_text::Diagnostic;
use rand::Rng;

use crate::explore::{Compiled, Earnings, Enabled, Program};
use crate::expression::Expr;
use crate::model::{Earned, Model, ModelKind};
use crate::settings::{Error, Settings};

/// One transition of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// By position in [`Model::actions`].
    pub action: Option<usize>,
    /// The time spent before it: 1 in a DTMC.
    pub time: f64,
    /// Whether every transition of the state is a loop, so that the path will never leave it.
    pub absorbed: bool,
}

/// What all the paths of one model share.
pub(super) struct Rules<'a> {
    pub program: Program<'a>,
    pub earnings: Vec<Earnings>,
    initial: Vec<i32>,
}

impl<'a> Rules<'a> {
    pub fn new(model: &'a Model, constants: &[f64]) -> Result<Self, Error> {
        if !model.kind.is_chain() {
            let problem = format!(
                "simulation of a model of type {} is not supported",
                model.kind
            );
            let cure = "only a dtmc or ctmc, which has no choices, can be simulated";
            return Err(Diagnostic::new(problem).help(cure).into());
        }
        let program = Program::new(model, constants)?;
        let mut initial = None;
        program.initial_states(&Settings::default(), &mut |state| {
            if initial.replace(state.to_vec()).is_none() {
                return Ok(());
            }
            let problem =
                Diagnostic::new("simulation from several initial states is not supported");
            Err(problem
                .help("make the `init` block fix every variable")
                .into())
        })?;
        let earnings = model
            .rewards
            .iter()
            .map(|structure| Earnings::new(&program, structure));
        Ok(Self {
            earnings: earnings.collect(),
            initial: initial.unwrap_or_default(),
            program,
        })
    }
}

/// The end of one path. A step is first drawn, and then taken.
#[derive(Default)]
pub(super) struct Cursor {
    pub state: Vec<i32>,
    pub time: f64,
    next: Vec<i32>,
    enabled: Enabled,
    /// The enabled moves that can happen, and their shares.
    moves: Vec<usize>,
    shares: Vec<f64>,
    weights: Vec<f64>,
}

/// A number in `(0, 1)`.
fn uniform(random: &mut dyn Rng) -> f64 {
    ((random.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// A position, drawn in proportion to `weights`, of which some are positive.
fn pick(weights: &[f64], random: &mut dyn Rng) -> usize {
    if weights.len() == 1 {
        return 0;
    }
    let mut rest = uniform(random) * weights.iter().sum::<f64>();
    let drawn = weights.iter().position(|weight| {
        rest -= weight;
        rest < 0.0
    });
    drawn
        .or_else(|| weights.iter().rposition(|&weight| weight > 0.0))
        .unwrap_or(0)
}

impl Cursor {
    pub fn restart(&mut self, rules: &Rules) {
        self.state.clone_from(&rules.initial);
        self.time = 0.0;
    }

    pub fn holds(&self, rules: &Rules, condition: &Compiled) -> Result<bool, Diagnostic> {
        Ok(rules.program.value(condition, &self.state)? != 0.0)
    }

    /// Draws the next step, without taking it. Each part of a move draws its own update, so the
    /// successors are never listed.
    pub fn draw(&mut self, rules: &Rules, random: &mut dyn Rng) -> Result<Step, Diagnostic> {
        let (program, state) = (&rules.program, &self.state);
        program.enable(state, &mut self.enabled)?;
        self.moves.clear();
        self.shares.clear();
        for (index, _) in program.moves(&self.enabled) {
            let share = program.share(index, state, &self.enabled, &mut self.weights)?;
            if share > 0.0 {
                self.moves.push(index);
                self.shares.push(share);
            }
        }
        let total = if self.is_deadlocked() {
            1.0
        } else {
            self.shares.iter().sum()
        };
        if f64::is_infinite(total) {
            let problem = format!(
                "the rates overflow in the state {}",
                program.model.describe(state)
            );
            return Err(Diagnostic::new(problem).help("rescale the model"));
        }
        let time = match program.model.kind {
            ModelKind::Ctmc => -uniform(random).ln() / total,
            _ => 1.0,
        };
        self.next.clone_from(state);
        let mut action = None;
        if !self.is_deadlocked() {
            let index = self.moves[pick(&self.shares, random)];
            action = program.model.moves[index].action;
            for commands in program.parts(index, &self.enabled) {
                self.weights.clear();
                for &command in commands {
                    program.weights(command, state, &mut self.weights)?;
                }
                let mut update = pick(&self.weights, random);
                for &command in commands {
                    if let Some(later) = update.checked_sub(program.command(command).updates.len())
                    {
                        update = later;
                        continue;
                    }
                    program.apply(command, update, state, |to, value| self.next[to] = value)?;
                    break;
                }
            }
        }
        let absorbed = self.next == self.state && !self.can_leave(program)?;
        Ok(Step {
            action,
            time,
            absorbed,
        })
    }

    fn is_deadlocked(&self) -> bool {
        self.moves.is_empty()
    }

    fn can_leave(&mut self, program: &Program) -> Result<bool, Diagnostic> {
        let (state, mut leaves) = (&self.state, false);
        let parts = self
            .moves
            .iter()
            .flat_map(|&index| program.parts(index, &self.enabled));
        for &command in parts.flatten() {
            self.weights.clear();
            program.weights(command, state, &mut self.weights)?;
            for update in (0..self.weights.len()).filter(|&update| self.weights[update] > 0.0) {
                program.apply(command, update, state, |to, value| {
                    leaves |= state[to] != value
                })?;
            }
            if leaves {
                break;
            }
        }
        Ok(leaves)
    }

    pub fn state_reward(&self, rules: &Rules, structure: usize) -> Result<f64, Diagnostic> {
        rules.earnings[structure].reward(&rules.program, Earned::InState, &self.state)
    }

    /// What the step just drawn earns, in its state and by its action.
    pub fn step_reward(
        &self,
        rules: &Rules,
        structure: usize,
        step: &Step,
    ) -> Result<f64, Diagnostic> {
        let waiting = self.state_reward(rules, structure)? * step.time;
        if self.is_deadlocked() {
            return Ok(waiting);
        }
        let earned = Earned::OnMove(step.action);
        Ok(waiting + rules.earnings[structure].reward(&rules.program, earned, &self.state)?)
    }

    /// The expected reward in each unit of time, for as long as the path stays in this state.
    pub fn reward_rate(&self, rules: &Rules, structure: usize) -> Result<f64, Diagnostic> {
        let program = &rules.program;
        let scale = match program.model.kind {
            ModelKind::Ctmc => 1.0,
            _ => self.shares.iter().sum(),
        };
        let mut rate = self.state_reward(rules, structure)?;
        for (&index, share) in self.moves.iter().zip(&self.shares) {
            let earned = Earned::OnMove(program.model.moves[index].action);
            rate +=
                share / scale * rules.earnings[structure].reward(program, earned, &self.state)?;
        }
        Ok(rate)
    }

    pub fn take(&mut self, step: &Step) {
        std::mem::swap(&mut self.state, &mut self.next);
        self.time += step.time;
    }
}

/// A path of a DTMC or CTMC that has one initial state, drawn a step at a time.
pub struct Walker<'a> {
    rules: Rules<'a>,
    cursor: Cursor,
    earned: Vec<f64>,
}

impl<'a> Walker<'a> {
    pub fn new(model: &'a Model, constants: &[f64]) -> Result<Self, Error> {
        let mut walker = Self {
            rules: Rules::new(model, constants)?,
            cursor: Cursor::default(),
            earned: vec![0.0; model.rewards.len()],
        };
        walker.restart();
        Ok(walker)
    }

    /// Goes back to the initial state, with no time passed and nothing earned.
    pub fn restart(&mut self) {
        self.cursor.restart(&self.rules);
        self.earned.fill(0.0);
    }

    /// The value of each variable.
    pub fn state(&self) -> &[i32] {
        &self.cursor.state
    }

    pub fn time(&self) -> f64 {
        self.cursor.time
    }

    /// What the path has earned so far, by each reward structure.
    pub fn earned(&self) -> &[f64] {
        &self.earned
    }

    pub fn holds(&self, condition: &Expr) -> Result<bool, Error> {
        Ok(condition.evaluate(&self.rules.program.constants, self.state())? != 0.0)
    }

    /// Takes one transition. A deadlock loops, with weight 1 and no action.
    pub fn step(&mut self, random: &mut impl Rng) -> Result<Step, Error> {
        let step = self.cursor.draw(&self.rules, random)?;
        for (structure, earned) in self.earned.iter_mut().enumerate() {
            *earned += self.cursor.step_reward(&self.rules, structure, &step)?;
        }
        self.cursor.take(&step);
        Ok(step)
    }
}
