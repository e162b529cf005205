//! The figures of a decision's configuration space. They take time, so a page fetches them apart.

use std::time::Duration;

use entrust_actors::messages::Plan;
use entrust_decision::{Analyst, Candidate, Verdict};
use minijinja::context;

use crate::dashboard::survey::Survey;
use crate::dashboard::{charts, templates, words};
use crate::failure::Failure;

/// After `patience`, it draws what it has examined and says so.
pub fn render(analyst: &Analyst, plan: &Plan, patience: Duration) -> Result<String, Failure> {
    let (scenario, Some(found)) = (analyst.scenario(), plan.decision()) else {
        return Ok(String::new());
    };
    let survey =
        Survey::take(analyst, &plan.verdict.start.conditions, patience).map_err(Failure::other)?;
    let winner = found.winner.as_ref();
    let is_whole = survey.examined == scenario.size();
    let feasible = survey
        .points
        .iter()
        .filter(|point| point.is_feasible)
        .count() as u64;
    let values = context! {
        values => charts::values::draw(scenario, &survey, winner).map(templates::trusted),
        map => templates::trusted(charts::map::draw(scenario, &survey, winner.map(|winner| &winner.configuration))),
        is_whole,
        is_merged => (survey.cells.len() as u64) < scenario.size(),
        examined => words::count(survey.examined),
        size => words::count(scenario.size()),
        panels_left_out => survey.points.first().map(|_| scenario.requirements().len() - survey.measures.len()),
        disagreement => (is_whole && feasible != found.counts.feasible).then(|| [feasible, found.counts.feasible].map(words::count)),
        tempting => winner.and_then(|winner| tempting(&survey, winner, &scenario.objective().id)),
    };
    templates::render("parts/space.html", values)
}

/// What the requirements cost: the configuration that would have won without them.
fn tempting(survey: &Survey, winner: &Candidate, objective: &str) -> Option<String> {
    let row = survey.best_rejected.as_ref()?;
    let cost = row
        .cost
        .filter(|cost| survey.is_better(*cost, winner.cost))?;
    let failed = row
        .requirements
        .iter()
        .filter(|finding| finding.verdict != Verdict::Met)
        .map(|finding| {
            let [value, bound] = [finding.value, finding.bound].map(words::number);
            format!(
                "{} is {} ({value}, and must be {} {bound})",
                finding.id,
                finding.verdict,
                words::relation(finding.relation)
            )
        });
    Some(format!(
        "The configuration {} would have a better {objective}, {}, but {}.",
        words::settings(&row.configuration),
        words::number(cost),
        failed.collect::<Vec<_>>().join(" and ")
    ))
}
