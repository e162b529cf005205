//! The `[assurance]` table of a scenario.

use std::collections::BTreeSet;

use entrust_assurance::{Argument, Facts, Finding, Kind, Pattern, STANDARD_PATTERN, Stage};
use entrust_text::{Diagnostic, Diagnostics, Source};
use serde::Deserialize;
use toml::Spanned;

use super::facts::{self, VOCABULARY};
use crate::knowledge::Behaviour;
use crate::mission::Mission;

/// A mean this many standard errors beyond the tolerance is not chance.
const STANDARD_ERRORS: f64 = 4.0;
const MAX_OWN_EVIDENCE: usize = 200;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    pattern: Option<Spanned<String>>,
    #[serde(default)]
    evidence: Vec<OwnEvidence>,
    window: Option<Spanned<u32>>,
    tolerance: Option<Spanned<f64>>,
}

/// A user's own evidence for a goal.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct OwnEvidence {
    pub goal: Spanned<String>,
    pub file: Spanned<String>,
    pub text: String,
    #[serde(default = "confirms")]
    pub finding: Finding,
}

fn confirms() -> Finding {
    Finding::Confirms
}

pub(crate) struct Settings {
    standard: Pattern,
    own: Option<Pattern>,
    pub(super) evidence: Vec<OwnEvidence>,
    /// How many reports of what was achieved are averaged.
    pub(super) window: u32,
    tolerance: f64,
}

impl Settings {
    /// `standard` is the text of the standard pattern that the run records.
    pub fn read(mission: &Mission, standard: &str) -> Result<Self, Diagnostics> {
        let section: Section = mission.section("assurance")?.unwrap_or_default();
        let bundle = mission.scenario().bundle();
        let manifest = bundle.manifest();
        let file = |name: &Spanned<String>| {
            let missing = || {
                manifest
                    .error(name.span(), "the scenario has no such file")
                    .help("put it beside scenario.toml")
            };
            bundle.source(name.get_ref()).ok_or_else(missing)
        };
        let mut problems = Diagnostics::default();
        for own in &section.evidence {
            if file(&own.file)?.text().trim().is_empty() {
                problems.push(
                    manifest
                        .error(own.file.span(), "this file is empty")
                        .help("an empty file is no evidence"),
                );
            }
        }
        if let Some(own) = section.evidence.get(MAX_OWN_EVIDENCE) {
            let problem =
                format!("a scenario can bring at most {MAX_OWN_EVIDENCE} pieces of evidence");
            problems.push(
                manifest
                    .error(own.goal.span(), problem)
                    .help("cite one report that lists the others"),
            );
        }
        if let Some(window) = section
            .window
            .as_ref()
            .filter(|window| *window.get_ref() < 2)
        {
            problems.push(
                manifest
                    .error(window.span(), "a window is too short to show any scatter")
                    .help("give 2 or more"),
            );
        }
        if let Some(share) = section
            .tolerance
            .as_ref()
            .filter(|share| !(0.0..f64::MAX).contains(share.get_ref()))
        {
            let problem = "the tolerance is a share of the predicted value";
            problems.push(
                manifest
                    .error(share.span(), problem)
                    .help("give 0 or more: 0.1 is 10%"),
            );
        }
        let own = match &section.pattern {
            Some(name) => Some(Pattern::parse_over(&file(name)?, standard, &VOCABULARY)?),
            None => None,
        };
        problems.into_result(Self {
            standard: Pattern::parse(&Source::new("standard pattern", standard), &VOCABULARY)?,
            own,
            evidence: section.evidence,
            window: section.window.map_or(10, Spanned::into_inner),
            tolerance: section.tolerance.map_or(0.1, Spanned::into_inner),
        })
    }

    /// Doing better than predicted is none: a model may be cautious on purpose.
    pub(super) fn is_deviation(&self, behaviour: &Behaviour) -> bool {
        let allowed =
            self.tolerance * behaviour.predicted.abs() + STANDARD_ERRORS * behaviour.standard_error;
        -behaviour
            .relation
            .margin(behaviour.achieved, behaviour.predicted)
            > allowed
    }

    /// A user's pattern is tried in the usual situations when it is loaded. Should it fail in a
    /// rarer one, the standard pattern is a better answer than a system without an argument.
    pub(super) fn instantiate(&self, facts: Facts, stage: Stage) -> Result<Argument, Diagnostics> {
        match self.own.as_ref().map(|own| own.instantiate(&facts, stage)) {
            Some(Ok(argument)) => return Ok(argument),
            Some(Err(problems)) => tracing::warn!(
                "this version follows the standard pattern, because the scenario's own gives:\n{problems}"
            ),
            None => {}
        }
        self.standard.instantiate(&facts, stage)
    }
}

fn invalid_pattern(mission: &Mission, situation: &str, flags: &[&str]) -> Diagnostic {
    let flags: String = flags.iter().flat_map(|flag| [", ", flag]).collect();
    let problem = Diagnostic::new("the pattern gives no valid argument").help(format!(
        "mend the elements named above; they were tried under the conditions {situation}{flags}"
    ));
    let section = mission.section::<Section>("assurance").ok().flatten();
    match section.and_then(|section| section.pattern) {
        Some(name) => problem.at(&mission.scenario().bundle().manifest(), name.span()),
        None => problem,
    }
}

/// Reads the section, and instantiates the pattern for each situation that a run can be in.
pub(crate) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    let settings = Settings::read(mission, STANDARD_PATTERN)?;
    let (situations, circumstances) = VOCABULARY.flags.split_at(3);
    let mut combinations = vec![circumstances];
    if settings.own.is_some() {
        combinations.push(&[]);
        combinations.extend(circumstances.chunks(1));
    }
    let pattern = settings.own.as_ref().unwrap_or(&settings.standard);
    let mut goals = BTreeSet::new();
    for situation in situations {
        for flags in &combinations {
            let mut facts = facts::of_mission(mission, (*situation).into(), Stage::Complete);
            facts::add_requirements(&mut facts, mission.scenario(), None, |_, _| {});
            for flag in flags.iter().chain([situation]) {
                facts.flag(flag);
            }
            for name in VOCABULARY.evidence {
                facts.cite(name, "record/1", Finding::Confirms);
            }
            for own in &settings.evidence {
                facts.develop(
                    own.goal.get_ref(),
                    &own.text,
                    "record/1".into(),
                    own.finding,
                );
            }
            let argument =
                pattern
                    .instantiate(&facts, Stage::Complete)
                    .map_err(|mut problems| {
                        problems.push(invalid_pattern(mission, situation, flags));
                        problems
                    })?;
            let found = argument
                .elements()
                .iter()
                .filter(|element| element.kind == Kind::Goal);
            goals.extend(found.map(|goal| goal.id.clone()));
        }
    }
    let manifest = mission.scenario().bundle().manifest();
    let mut problems = Diagnostics::default();
    for goal in settings
        .evidence
        .iter()
        .map(|own| &own.goal)
        .filter(|goal| !goals.contains(goal.get_ref()))
    {
        let problem = manifest.error(
            goal.span(),
            format!("the argument has no goal `{}`", goal.get_ref()),
        );
        problems.push(problem.suggest(goal.get_ref(), &goals));
    }
    problems.into_result(())
}
