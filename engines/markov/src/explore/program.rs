//! A model with values for its constants: the one semantics that exploration and simulation share.

use std::ops::Range;

use entrust_text::Diagnostic;
use rustc_hash::FxHashMap;

use super::code::Code;
use super::guards::Guards;
use super::layout::Layout;
use crate::expression::{Expr, Place};
use crate::model::{Command, Model, ModelKind, Move};

/// How far from 1 a command's probabilities may add up, as in PRISM. They are then scaled to 1.
pub const SUM_TOLERANCE: f64 = 1e-5;
/// A probability this little below 0 is the rounding error of a 0, as in `1 - 0.9 - 0.1`.
pub const ROUNDED_ZERO: f64 = 1e-14;

/// An expression, ready to be evaluated often.
pub(crate) struct Compiled {
    code: Code,
    expr: Expr,
}

struct Update {
    weight: Compiled,
    assignments: Vec<(usize, Compiled)>,
}

/// A compiled command.
struct Rule<'a> {
    command: &'a Command,
    /// Its position in its module.
    position: usize,
    /// The commands of one module with one action form a group.
    group: usize,
    updates: Vec<Update>,
}

pub(crate) struct Program<'a> {
    pub model: &'a Model,
    pub constants: Vec<f64>,
    pub layout: Layout,
    /// Sorted by group.
    commands: Vec<Rule<'a>>,
    guards: Guards,
    groups: usize,
    /// For each move, the group of each part.
    parts: Vec<Vec<usize>>,
}

/// What one state enables. It is reused from state to state.
#[derive(Default)]
pub(crate) struct Enabled {
    commands: Vec<usize>,
    /// For each group, its stretch of `commands`.
    groups: Vec<Range<usize>>,
}

impl<'a> Program<'a> {
    pub fn new(model: &'a Model, constants: &[f64]) -> Result<Self, Diagnostic> {
        for (constant, &value) in model.constants.iter().zip(constants) {
            if !value.is_nan() && !constant.ty.admits(value) {
                let problem = format!("`{}` is of type {}", constant.name, constant.ty);
                let cure = format!("give it a value of that type in the place of {value}");
                return Err(constant.place.error(problem).help(cure));
            }
        }
        let layout = Layout::new(model, constants)?;
        let compile = |expr| Compiled::new(expr, constants);
        let mut groups = FxHashMap::default();
        let mut group = |part| {
            let next = groups.len();
            *groups.entry(part).or_insert(next)
        };
        let mut commands = Vec::new();
        for (index, module) in model.modules.iter().enumerate() {
            for (position, command) in module.commands.iter().enumerate() {
                let updates = command.updates.iter().map(|update| {
                    let assignments = update.assignments.iter();
                    Update {
                        weight: compile(&update.weight),
                        assignments: assignments
                            .map(|(to, value)| (*to, compile(value)))
                            .collect(),
                    }
                });
                commands.push(Rule {
                    command,
                    position,
                    group: group((index, command.action)),
                    updates: updates.collect(),
                });
            }
        }
        commands.sort_by_key(|rule| rule.group);
        let moves = model.moves.iter();
        let parts = moves.map(|step| step.parts.iter().map(|part| group(*part)).collect());
        let guards = commands
            .iter()
            .map(|rule| Code::new(&rule.command.guard, constants));
        Ok(Self {
            model,
            constants: constants.to_vec(),
            guards: Guards::new(guards.collect(), &layout),
            parts: parts.collect(),
            groups: groups.len(),
            layout,
            commands,
        })
    }

    pub fn compile(&self, expr: &Expr) -> Compiled {
        Compiled::new(expr, &self.constants)
    }

    #[inline]
    pub fn value(&self, compiled: &Compiled, state: &[i32]) -> Result<f64, Diagnostic> {
        match compiled.code.run(state) {
            number if number.is_nan() => Err(self.explain(&compiled.expr, state)),
            number => Ok(number),
        }
    }

    #[cold]
    fn explain(&self, expr: &Expr, state: &[i32]) -> Diagnostic {
        let outcome = expr.evaluate(&self.constants, state);
        outcome.err().unwrap_or_else(|| expr.fault())
    }

    /// A problem that arises in one state.
    #[cold]
    pub fn error(&self, place: &Place, state: &[i32], problem: &str, cure: &str) -> Diagnostic {
        let state = self.model.describe(state);
        place
            .error(format!("{problem}, in the state {state}"))
            .help(cure)
    }

    pub fn command(&self, command: usize) -> &'a Command {
        self.commands[command].command
    }

    pub fn position(&self, command: usize) -> usize {
        self.commands[command].position
    }

    pub fn enable(&self, state: &[i32], enabled: &mut Enabled) -> Result<(), Diagnostic> {
        let outcome = self.guards.enabled(state, &mut enabled.commands);
        outcome.map_err(|command| self.explain(&self.command(command).guard, state))?;
        enabled.groups.clear();
        enabled.groups.resize(self.groups, 0..0);
        for (position, &command) in enabled.commands.iter().enumerate() {
            let stretch = &mut enabled.groups[self.commands[command].group];
            let start = if stretch.end == 0 {
                position
            } else {
                stretch.start
            };
            *stretch = start..position + 1;
        }
        Ok(())
    }

    /// The moves in which every part has an enabled command, with their positions.
    #[inline]
    pub fn moves<'e>(
        &'e self,
        enabled: &'e Enabled,
    ) -> impl Iterator<Item = (usize, &'a Move)> + 'e {
        let moves = self.model.moves.iter().enumerate();
        moves.filter(|(step, _)| {
            self.parts[*step]
                .iter()
                .all(|&group| enabled.groups[group].end > 0)
        })
    }

    /// The enabled commands of each part of a move.
    #[inline]
    pub fn parts<'e>(
        &'e self,
        step: usize,
        enabled: &'e Enabled,
    ) -> impl Iterator<Item = &'e [usize]> {
        let groups = self.parts[step].iter();
        groups.map(|&group| &enabled.commands[enabled.groups[group].clone()])
    }

    /// How likely a move is beside the others: its rate in a CTMC, otherwise the number of ways to
    /// choose its commands.
    pub fn share(
        &self,
        step: usize,
        state: &[i32],
        enabled: &Enabled,
        weights: &mut Vec<f64>,
    ) -> Result<f64, Diagnostic> {
        let mut share = 1.0;
        for commands in self.parts(step, enabled) {
            if self.model.kind != ModelKind::Ctmc {
                share *= commands.len() as f64;
                continue;
            }
            weights.clear();
            for &command in commands {
                self.weights(command, state, weights)?;
            }
            share *= weights.iter().sum::<f64>();
        }
        Ok(share)
    }

    /// Appends the weight of each update of a command, having checked them.
    #[inline]
    pub fn weights(
        &self,
        command: usize,
        state: &[i32],
        weights: &mut Vec<f64>,
    ) -> Result<(), Diagnostic> {
        let Rule {
            command, updates, ..
        } = &self.commands[command];
        let rates = self.model.kind == ModelKind::Ctmc;
        let first = weights.len();
        let mut sum = 0.0;
        for update in updates {
            let weight = self.value(&update.weight, state)?;
            if weight < if rates { 0.0 } else { -ROUNDED_ZERO } || weight.is_infinite() {
                let what = if rates { "rate" } else { "probability" };
                let problem = format!("a {what} of this command is {weight}");
                let cure = "it must be finite and not negative; check the constants and the guard";
                return Err(self.error(&command.place, state, &problem, cure));
            }
            weights.push(weight.max(0.0));
            sum += weight.max(0.0);
        }
        let excess = (sum - 1.0).abs();
        if !rates && excess > SUM_TOLERANCE * (1.0 + 1e-9) {
            let problem = format!("the probabilities of this command add up to {sum}");
            let cure = "they must add up to 1; if they are rates, make the model's type `ctmc`";
            return Err(self.error(&command.place, state, &problem, cure));
        }
        if !rates && excess > 2.0 * f64::EPSILON {
            weights[first..]
                .iter_mut()
                .for_each(|weight| *weight /= sum);
        }
        Ok(())
    }

    /// Gives `assign` each variable that an update sets, and its new value.
    #[inline]
    pub fn apply(
        &self,
        command: usize,
        update: usize,
        state: &[i32],
        mut assign: impl FnMut(usize, i32),
    ) -> Result<(), Diagnostic> {
        let Rule {
            command, updates, ..
        } = &self.commands[command];
        for (variable, value) in &updates[update].assignments {
            let (value, field) = (self.value(value, state)?, &self.layout.fields[*variable]);
            if !field.admits(value) {
                let (name, low, high) =
                    (&self.model.variables[*variable].name, field.low, field.high);
                let problem =
                    format!("this command sets `{name}` to {value}, outside [{low}..{high}]");
                let cure = "strengthen the guard, or widen the range";
                return Err(self.error(&command.place, state, &problem, cure));
            }
            assign(*variable, value as i32);
        }
        Ok(())
    }
}

impl Compiled {
    fn new(expr: &Expr, constants: &[f64]) -> Self {
        Self {
            code: Code::new(expr, constants),
            expr: expr.clone(),
        }
    }

    pub fn code(&self) -> &Code {
        &self.code
    }

    pub fn place(&self) -> &Place {
        self.expr.place()
    }
}
