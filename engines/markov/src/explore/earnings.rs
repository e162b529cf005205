//! A reward structure, ready to be evaluated in many states.

use entrust_text::Diagnostic;
use rustc_hash::FxHashMap;

use super::program::{Compiled, Program};
use crate::model::{Earned, RewardStructure};

pub(crate) struct Earnings {
    /// The guard and value of each item, by when it is earned.
    items: FxHashMap<Earned, Vec<(Compiled, Compiled)>>,
}

impl Earnings {
    pub fn new(program: &Program, structure: &RewardStructure) -> Self {
        let mut items: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for item in &structure.items {
            let compiled = (program.compile(&item.guard), program.compile(&item.value));
            items.entry(item.earned).or_default().push(compiled);
        }
        Self { items }
    }

    pub fn rewards_moves(&self) -> bool {
        self.items.keys().any(|earned| *earned != Earned::InState)
    }

    pub fn reward(
        &self,
        program: &Program,
        earned: Earned,
        state: &[i32],
    ) -> Result<f64, Diagnostic> {
        let Some(items) = self.items.get(&earned) else {
            return Ok(0.0);
        };
        let (mut sum, mut last) = (0.0, None);
        for (guard, value) in items {
            if program.value(guard, state)? != 0.0 {
                sum += program.value(value, state)?;
                last = Some(value);
            }
        }
        match last {
            Some(value) if !(0.0..f64::INFINITY).contains(&sum) => {
                let cure = "negative and infinite rewards are not supported: \
                            keep gains and losses in two structures, and subtract the two queries";
                Err(program.error(value.place(), state, &format!("the reward is {sum}"), cure))
            }
            _ => Ok(sum),
        }
    }
}
