//! Which plans wait for an operator: the scenario's `[supervision]` table.

use entrust_decision::{Conditions, Configuration, Predicate};
use entrust_text::{Diagnostic, Diagnostics};
use serde::Deserialize;
use toml::Spanned;

use crate::mission::Mission;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    major: Option<Spanned<String>>,
    #[serde(default)]
    knobs: Vec<Spanned<String>>,
}

pub struct Supervision {
    /// A plan is major if this holds of its target,
    major: Option<Predicate>,
    /// or if it changes one of these.
    knobs: Vec<String>,
}

impl Supervision {
    pub fn read(mission: &Mission) -> Result<Self, Diagnostics> {
        let scenario = mission.scenario();
        let table: Table = mission.section("supervision")?.unwrap_or_default();
        let known = || scenario.knobs().iter().map(|knob| &knob.name);
        if let Some(unknown) = table
            .knobs
            .iter()
            .find(|name| !known().any(|knob| knob == name.get_ref()))
        {
            let problem = scenario.bundle().manifest().error(
                unknown.span(),
                format!("`{}` is not a knob", unknown.get_ref()),
            );
            return Err(problem.suggest(unknown.get_ref(), known()).into());
        }
        Ok(Self {
            major: table
                .major
                .map(|text| scenario.predicate_at(&text))
                .transpose()?,
            knobs: table.knobs.into_iter().map(Spanned::into_inner).collect(),
        })
    }

    /// Whether the move from the current configuration to `target` needs endorsement.
    pub fn is_major(
        &self,
        conditions: &Conditions,
        target: &Configuration,
    ) -> Result<bool, Diagnostic> {
        if *target == conditions.current {
            return Ok(false);
        }
        if self
            .knobs
            .iter()
            .any(|knob| target.get(knob) != conditions.current.get(knob))
        {
            return Ok(true);
        }
        self.major.as_ref().map_or(Ok(false), |major| {
            major.holds(&conditions.parameters, target)
        })
    }
}
