//! The initial states.

use super::program::Program;
use crate::expression::Expr;
use crate::settings::{Error, Settings};

/// The longest run of boxes without an initial state, times the size of the condition.
const MOST_FRUITLESS_WORK: usize = 200_000_000;

impl Program<'_> {
    /// Gives `found` each initial state, in ascending order. There is at least one.
    pub fn initial_states(
        &self,
        settings: &Settings,
        found: &mut dyn FnMut(&[i32]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(condition) = &self.model.initial {
            return self.search(condition, settings, found);
        }
        let mut state = Vec::new();
        for (variable, field) in self.model.variables.iter().zip(&self.layout.fields) {
            let value = variable.initial.evaluate(&self.constants, &[])?;
            if !field.admits(value) {
                let (name, low, high) = (&variable.name, field.low, field.high);
                let problem = format!("`{name}` starts at {value}, outside [{low}..{high}]");
                let cure = "change the initial value, or widen the range";
                return Err(variable.place.error(problem).help(cure).into());
            }
            state.push(value as i32);
        }
        found(&state)
    }

    /// Halves the box of all valuations again and again, dropping each half in which interval
    /// arithmetic shows the condition to be false.
    fn search(
        &self,
        condition: &Expr,
        settings: &Settings,
        found: &mut dyn FnMut(&[i32]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let compiled = self.compile(condition);
        let refuse =
            |problem: &str, cure: &str| Err(condition.place().error(problem).help(cure).into());
        let fields = &self.layout.fields;
        let mut ranges: Vec<_> = fields.iter().map(|field| (field.low, field.high)).collect();
        // The upper halves still to be searched; all later variables then have their whole range.
        let mut pending: Vec<(usize, (i32, i32))> = Vec::new();
        let (mut boxes, mut fruitless, mut any) = (0u64, 0, false);
        loop {
            boxes += 1;
            fruitless += condition.size() + ranges.len();
            if boxes % 4096 == 0 {
                settings.tick("finding initial states", boxes, None)?;
            }
            if fruitless > MOST_FRUITLESS_WORK {
                let cure = "narrow the ranges, or fix more variables with `=`";
                return refuse("the search for initial states is over its limit", cure);
            }
            if compiled.code().bounds(&ranges).upper > 0.0 {
                if let Some(variable) = ranges.iter().position(|(low, high)| low < high) {
                    let (low, high) = ranges[variable];
                    let middle = low.wrapping_add_unsigned(high.abs_diff(low) / 2);
                    ranges[variable].1 = middle;
                    pending.push((variable, (middle + 1, high)));
                    continue;
                }
                let state: Vec<i32> = ranges.iter().map(|range| range.0).collect();
                if self.value(&compiled, &state)? != 0.0 {
                    (fruitless, any) = (0, true);
                    found(&state)?;
                }
            }
            let Some((variable, half)) = pending.pop() else {
                break;
            };
            for (range, field) in ranges.iter_mut().zip(fields).skip(variable) {
                *range = (field.low, field.high);
            }
            ranges[variable] = half;
        }
        if !any {
            return refuse(
                "no state satisfies the `init` block",
                "compare it with the ranges",
            );
        }
        Ok(())
    }
}
