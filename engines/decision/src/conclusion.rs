//! From summaries, which may come from anywhere, to a decision that has been checked.

use crate::summary::{BANDS, BEST, Entry, SHORTFALLS};
use crate::survey::Setting;
use crate::{
    Analyst, Candidate, Conditions, Counts, Coverage, Decision, Error, Finding, Progress, Reason,
    Scenario, Summary, Verdict, method, plain, region,
};

/// The most names of methods in a summary, and the most bytes in one.
const MAX_METHODS: usize = 64;
const MAX_METHOD_BYTES: usize = 200;

impl Analyst {
    /// Checks one summary as [`Self::conclude`] will, so that its sender can be told from the rest.
    pub fn vet(&self, conditions: &Conditions, summary: &Summary) -> Result<(), Error> {
        vet(summary, &*self.setting(conditions)?)
    }

    /// The decision that `summaries` add up to. They may be in any order, but must be well formed,
    /// answer these conditions, and hold every configuration once.
    pub fn conclude(
        &self,
        conditions: &Conditions,
        mut summaries: Vec<Summary>,
    ) -> Result<Decision, Error> {
        let (scenario, setting) = (self.scenario(), self.setting(conditions)?);
        summaries.sort_by_key(|summary| (summary.range.start, summary.range.end));
        let mut total = setting.empty_summary(0..0);
        for summary in &summaries {
            let range = &summary.range;
            vet(summary, &setting)?;
            if range.start != total.range.end {
                let problem = "does not start where the one before it ends";
                return Err(Error::Refuted(format!(
                    "the summary of {range:?} {problem}"
                )));
            }
            total.absorb(summary);
            total.range.end = range.end;
        }
        if total.range.end != scenario.size() {
            let missing = total.range.end..scenario.size();
            return Err(Error::Refuted(format!(
                "there is no summary of {missing:?}"
            )));
        }

        let candidate = |entry: &Entry| -> Result<Candidate, Error> {
            // A sweep stops proving as soon as it can. The evidence gives the tight bounds.
            let mut assessment = entry.assessment.clone();
            for reading in &mut assessment.readings {
                if reading.verdict == Verdict::NotRobust {
                    reading.verdict = Verdict::Met;
                }
            }
            setting.examine(entry.index, &mut assessment, false, &Progress::default())?;
            if assessment.shortfall() != entry.assessment.shortfall() {
                let problem = "a summary is wrong about what holds over the confidence region";
                return Err(Error::Refuted(problem.to_owned()));
            }
            let configuration = setting.configuration(entry.index);
            Ok(assessment.candidate(scenario, &setting.solver.questions, configuration))
        };
        let winner = total.winner();
        let others =
            (total.best.iter()).filter(|entry| Some(entry.index) != winner.map(|it| it.index));
        let compilation = self.compilation(conditions, &setting)?;
        Ok(Decision {
            winner: winner.map(candidate).transpose()?,
            runners_up: others
                .take(BEST - 1)
                .map(candidate)
                .collect::<Result<_, _>>()?,
            front: total
                .front
                .iter()
                .map(candidate)
                .collect::<Result<_, _>>()?,
            nearest: total.nearest.as_ref().map(candidate).transpose()?,
            counts: counts(scenario, &total),
            method: method::describe(&setting.solver, &compilation.compiled, &total),
            coverage: conditions.region.as_ref().map(|region| Coverage {
                confidence: region.confidence,
                how: region::HOW.to_owned(),
            }),
        })
    }

    /// Computes the winner again by the plain path, and checks that it is admitted, meets every
    /// requirement, and has the values that the decision says. That no other is better is not checked.
    pub fn confirm(&self, conditions: &Conditions, decision: &Decision) -> Result<(), Error> {
        let refuted = |problem: &str| Err(Error::Refuted(format!("the winner {problem}")));
        let Some(winner) = &decision.winner else {
            return match decision.counts.feasible {
                0 => Ok(()),
                _ => refuted("is missing, though some configurations are feasible"),
            };
        };
        if !self.admits(conditions, &winner.configuration)? {
            return refuted("is not a configuration that the constraints admit");
        }
        let again = self.evaluate(conditions, &winner.configuration)?;
        if winner.requirements.len() != again.requirements.len() {
            return refuted("has the wrong number of requirements");
        }
        let setting = self.setting(conditions)?;
        let mut constants = setting.inputs.clone();
        self.scenario()
            .bind_knobs(&winner.configuration, &mut constants)?;
        let (cost, values) = setting.solver.tolerances(&constants)?;
        let findings = winner.requirements.iter().zip(&again.requirements);
        for ((claimed, found), tolerance) in findings.zip(values) {
            let (id, value, verdict) = (&found.id, found.value, found.verdict);
            if verdict != Verdict::Met {
                return refuted(&format!("does not meet {id}: at {value} it is {verdict}"));
            }
            if claimed.value != value && !tolerance.contains(claimed.value) {
                return refuted(&format!("has {id} = {value}, not {}", claimed.value));
            }
            let expected = Finding {
                value: claimed.value,
                margin: found.relation.margin(claimed.value, found.bound),
                worst: match (claimed.worst, found.worst) {
                    (Some(claimed), Some(found)) if plain::around(found).contains(claimed) => {
                        Some(claimed)
                    }
                    _ => found.worst,
                },
                ..found.clone()
            };
            if *claimed != expected {
                return refuted(&format!("is misreported under {id}"));
            }
        }
        if winner.cost != again.cost && !cost.contains(winner.cost) {
            return refuted(&format!("costs {}, not {}", again.cost, winner.cost));
        }
        Ok(())
    }
}

fn vet(summary: &Summary, setting: &Setting) -> Result<(), Error> {
    match flaw(summary, setting) {
        Some(flaw) => Err(Error::Refuted(format!(
            "the summary of {:?} {flaw}",
            summary.range
        ))),
        None => Ok(()),
    }
}

/// What is wrong with a summary, as far as can be seen without analysing its range again.
fn flaw(summary: &Summary, setting: &Setting) -> Option<&'static str> {
    let scenario = &setting.solver.scenario;
    let range = &summary.range;
    if summary.digest != setting.digest {
        return Some("answers other conditions");
    }
    if range.end < range.start || range.end > scenario.size() {
        return Some("is outside the space");
    }
    let counts = summary
        .excluded
        .iter()
        .chain(summary.rejected.as_flattened());
    let counted = counts.fold(summary.feasible, |total, count| {
        total.saturating_add(*count)
    });
    if summary.excluded.len() != scenario.constraints.len()
        || summary.rejected.len() != scenario.requirements().len()
        || counted != range.end - range.start
        || summary.plain > counted
    {
        return Some("has counts that do not add up");
    }
    let is_label =
        |name: &String| name.len() <= MAX_METHOD_BYTES && !name.contains(char::is_control);
    if summary.methods.len() > MAX_METHODS || !summary.methods.iter().all(is_label) {
        return Some("names its methods wrongly");
    }
    let feasible = |entry: &Entry| entry.assessment.shortfall().is_none();
    let is_current = |entry: &Entry| Some(entry.index) == setting.current;
    if summary.best.len() as u64 != summary.feasible.min(BEST as u64)
        || summary.front.len() > BANDS
        || summary.entries().filter(|entry| !feasible(entry)).count()
            != summary.nearest.iter().count()
        || summary.nearest.iter().any(feasible)
        || !summary.current.iter().all(is_current)
        || (summary.feasible == 0 && summary.entries().any(feasible))
    {
        return Some("lists other configurations than it counts");
    }
    let mut seen = rustc_hash::FxHashMap::default();
    let sound = |entry: &Entry| range.contains(&entry.index) && is_consistent(entry, setting);
    let mut entries = summary.entries();
    (!entries.all(|entry| sound(entry) && *seen.entry(entry.index).or_insert(entry) == entry))
        .then_some("has a configuration whose values contradict each other")
}

fn is_consistent(entry: &Entry, setting: &Setting) -> bool {
    let requirements = &setting.solver.questions.requirements;
    let mut readings = entry.assessment.readings.iter().zip(requirements);
    let verdicts_follow = readings.all(|(reading, (comparison, _))| {
        let holds = comparison.relation.holds(reading.value, reading.bound);
        (reading.worst.is_none() || setting.prover.is_some())
            && match reading.verdict {
                Verdict::Met => holds,
                Verdict::NotRobust => holds && setting.prover.is_some(),
                Verdict::Violated => !holds,
                Verdict::TooClose => true,
            }
    });
    // A NaN anywhere fails the comparison too.
    entry.assessment.readings.len() == requirements.len()
        && verdicts_follow
        && setting.entry(entry.index, entry.assessment.clone()) == *entry
}

fn counts(scenario: &Scenario, total: &Summary) -> Counts {
    let mut rejected = Vec::new();
    for (constraint, &count) in scenario.constraints.iter().zip(&total.excluded) {
        let text = constraint.text.clone();
        rejected.push((Reason::Constraint { text }, count));
    }
    for (requirement, counts) in scenario.requirements().iter().zip(&total.rejected) {
        for (verdict, &count) in SHORTFALLS.into_iter().zip(counts) {
            let id = requirement.id.clone();
            rejected.push((Reason::Requirement { id, verdict }, count));
        }
    }
    rejected.retain(|&(_, count)| count > 0);
    Counts {
        space: scenario.size(),
        admitted: scenario.size() - total.excluded.iter().sum::<u64>(),
        feasible: total.feasible,
        rejected,
    }
}
