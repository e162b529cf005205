//! A scheduler in the model's own terms.

use super::{Checker, Outcome};

/// What a scheduler does in one state. Its memory starts at 0. Of several choices for one state and
/// memory it draws one uniformly; where it has none, any will do.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// The value of each variable.
    pub state: Vec<i32>,
    pub memory: u32,
    /// By position in [`Model::actions`](crate::Model::actions).
    pub action: Option<usize>,
    /// The modules that move, each with the position of its command. Empty in a deadlock.
    pub commands: Vec<(usize, usize)>,
    pub next_memory: u32,
}

impl Checker<'_> {
    /// The choices that attain the first outermost query of a property that this checker has
    /// checked, if the settings asked for them and the model has choices.
    pub fn scheduler<'s>(
        &'s self,
        outcome: &'s Outcome,
    ) -> Option<impl Iterator<Item = Choice> + 's> {
        Some(outcome.scheduler.as_ref()?.rules().iter().map(|rule| {
            let origin = self.space.origin(rule.state as usize, rule.choice as usize);
            let (action, commands) = origin.map_or((None, Vec::new()), |(step, commands)| {
                let modules = step.parts.iter().map(|(module, _)| *module);
                (step.action, modules.zip(commands).collect())
            });
            Choice {
                state: self.space.valuation(rule.state as usize),
                memory: rule.memory,
                action,
                commands,
                next_memory: rule.next_memory,
            }
        }))
    }
}
