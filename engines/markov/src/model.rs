//! The typed form of a PRISM model: renamings are expanded and undefined constants stay symbolic.

use std::fmt;
use std::sync::Arc;

use entrust_text::{Diagnostics, Source};

use crate::expression::{Expr, Place};
use crate::language::{self, Symbols};
use crate::operator::{Type, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelKind {
    Dtmc,
    Ctmc,
    Mdp,
    /// A turn-based stochastic game.
    Smg,
}

impl ModelKind {
    /// Whether it has no choices.
    pub fn is_chain(self) -> bool {
        matches!(self, Self::Dtmc | Self::Ctmc)
    }
}

impl fmt::Display for ModelKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
            Self::Smg => "smg",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub kind: ModelKind,
    /// The undefined constants. They come first in every [`Scope`](crate::Scope) of this model.
    pub constants: Vec<Constant>,
    /// The global ones, then those of each module.
    pub variables: Vec<Variable>,
    /// The `init` block, which takes the place of the variables' initial values.
    pub initial: Option<Expr>,
    pub modules: Vec<Module>,
    pub actions: Vec<String>,
    /// The parallel composition, worked out: every way in which modules move.
    pub moves: Vec<Move>,
    pub rewards: Vec<RewardStructure>,
    pub players: Vec<String>,
    pub(crate) symbols: Arc<Symbols>,
}

/// A constant whose value is given from outside.
#[derive(Clone, Debug)]
pub struct Constant {
    pub name: String,
    pub ty: Type,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// `Bool` (from 0 to 1) or `Int`.
    pub ty: Type,
    /// Over constants. Absent for an `int` without a range.
    pub range: Option<(Expr, Expr)>,
    /// Over constants.
    pub initial: Expr,
    /// Absent for a global.
    pub module: Option<usize>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: String,
    pub commands: Vec<Command>,
}

#[derive(Clone, Debug)]
pub struct Command {
    /// By position in [`Model::actions`].
    pub action: Option<usize>,
    pub guard: Expr,
    pub updates: Vec<Update>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Update {
    /// A probability or a rate. An update of weight 0 does not happen.
    pub weight: Expr,
    /// Variables and their new values.
    pub assignments: Vec<(usize, Expr)>,
}

/// A joint step: each part takes one enabled command, and the weights multiply.
///
/// A DTMC chooses uniformly among all the enabled combinations of all moves, a CTMC races them, and
/// in an MDP or a game each is a choice.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    /// The action that rewards and players see, after any hiding and renaming.
    pub action: Option<usize>,
    /// Modules, each with the action of its commands that take part.
    pub parts: Vec<(usize, Option<usize>)>,
    /// In a game, who may choose it.
    pub player: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct RewardStructure {
    pub name: Option<String>,
    /// All the items that apply are added up.
    pub items: Vec<RewardItem>,
}

#[derive(Clone, Debug)]
pub struct RewardItem {
    pub earned: Earned,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Earned {
    InState,
    /// On a move with this action. The loop given to a deadlock earns nothing.
    OnMove(Option<usize>),
}

impl Model {
    /// Parses and resolves a model, and reports all the errors that it can.
    pub fn parse(source: &Source) -> Result<Self, Diagnostics> {
        language::model(source)
    }

    /// The model in which only `modules` move. Everything keeps its number, so properties still
    /// apply; the other modules' variables stay at their initial values.
    pub fn restricted(&self, modules: &[usize]) -> Self {
        let mut model = self.clone();
        model
            .moves
            .retain(|step| step.parts.iter().all(|part| modules.contains(&part.0)));
        for (index, module) in model.modules.iter_mut().enumerate() {
            if !modules.contains(&index) {
                module.commands.clear();
            }
        }
        model
    }

    /// A state as `(x=1, done=false)`.
    pub fn describe(&self, state: &[i32]) -> String {
        let pairs = self.variables.iter().zip(state).map(|(variable, &number)| {
            let value = Value::new(variable.ty, f64::from(number));
            format!("{}={value}", variable.name)
        });
        format!("({})", pairs.collect::<Vec<_>>().join(", "))
    }
}
