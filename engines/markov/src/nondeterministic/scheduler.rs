//! Schedulers with finite memory.

use entrust_text::Diagnostic;

use crate::settings::Error;

/// The most rules of a scheduler with memory.
pub(crate) const MOST_RULES: usize = 20_000_000;

/// In `state` and with `memory`, take `choice` and remember `next_memory`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rule {
    pub state: u32,
    pub memory: u32,
    /// A row of the model's matrix.
    pub choice: u32,
    pub next_memory: u32,
}

/// A way to resolve the choices that attains the optimum. In a game it holds both sides' strategies.
///
/// The memory starts at 0. If several rules apply, one is drawn uniformly. Once none applies, the
/// property is settled and any choice will do.
#[derive(Clone, Debug)]
pub(crate) struct Scheduler {
    rules: Vec<Rule>,
}

impl Scheduler {
    pub fn new(mut rules: Vec<Rule>) -> Self {
        rules.sort_unstable();
        Self { rules }
    }

    pub(super) fn memoryless(strategy: &[u32]) -> Self {
        Self::timed([strategy].into_iter(), true)
    }

    /// The memory counts steps. If `endless`, the last strategy is followed for ever.
    pub(super) fn timed<'a>(
        strategies: impl ExactSizeIterator<Item = &'a [u32]>,
        endless: bool,
    ) -> Self {
        let last = strategies.len() as u32 - u32::from(endless);
        let rules = (0..).zip(strategies).flat_map(|(memory, strategy)| {
            (0..).zip(strategy).map(move |(state, &choice)| Rule {
                state,
                memory,
                choice,
                next_memory: last.min(memory + 1),
            })
        });
        Self::new(rules.collect())
    }

    /// In order of state, then memory.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }
}

pub(crate) fn too_many_rules() -> Error {
    Diagnostic::new(format!(
        "the scheduler would have more than {MOST_RULES} rules"
    ))
    .help("lower the property's step bound, or check it without exporting the scheduler")
    .into()
}
