//! The whole run in one file.

use std::collections::BTreeSet;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::{Value, context};
use sha2::{Digest, Sha256};

use super::{Links, argument, decision, overview, page, space};
use crate::dashboard::charts;
use crate::dashboard::history::{Moment, Standing, Window};
use crate::dashboard::run::Run;
use crate::dashboard::templates::{FIGURES_SCRIPT, STYLE, trusted};
use crate::failure::Failure;

/// Every decision has a row. So many also have their figures and their argument.
const MOST_DETAILED: usize = 40;
/// For all the configuration spaces together.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn render(run: &Run) -> Result<String, Failure> {
    let everything = run.history.everything();
    let detailed = to_detail(run.history.decisions(&everything));
    let links = Links::Report(detailed.clone());
    let latest = run.latest_version()?;
    let mut references = argument::references(&latest.argument);
    let mut decisions = Vec::new();
    let mut earlier = run.version(1)?;
    for &number in &detailed {
        let decided = run.decision(number)?;
        let version = decided
            .version
            .map(|version| run.version(version))
            .transpose()?;
        let viewer = version.map(|version| {
            references.extend(argument::references(&version.argument));
            let viewer = argument::viewer(&version.argument, Some(&earlier));
            earlier = version;
            viewer
        });
        let space = space::render(
            &run.analyst,
            &decided.plan,
            PATIENCE / detailed.len() as u32,
        )?;
        decisions.push(context! { viewer, space => trusted(space), ..decision::describe(run, &decided, &links)? });
    }
    let link = |mut marked: Window| marked.find_map(|number| links.decision(number));
    let values = context! {
        policy => format!("default-src 'none'; style-src '{}'; script-src '{}'; base-uri 'none'; form-action 'none'", digest(STYLE), digest(FIGURES_SCRIPT)),
        style => trusted(STYLE.into()),
        script => trusted(FIGURES_SCRIPT.into()),
        summary => overview::summary(run)?,
        timeline => trusted(charts::timeline::draw(run, everything.clone(), &link)),
        table => overview::table(run, &everything, &links),
        decisions => Value::from(decisions),
        viewer => argument::viewer(&latest.argument, None),
        exhibits => argument::exhibits(run, &references, &links)?,
    };
    page(run, "report.html", values)
}

/// The first and the last, then those that did not go the usual way, then others evenly spread.
fn to_detail(moments: &[Moment]) -> BTreeSet<u64> {
    let numbers = |keep: fn(&Moment) -> bool| -> Vec<u64> {
        moments
            .iter()
            .filter(|moment| keep(moment))
            .filter_map(|moment| moment.decision)
            .collect()
    };
    let all = numbers(|_| true);
    let mut chosen: BTreeSet<u64> = all.first().into_iter().chain(all.last()).copied().collect();
    for mut candidates in [numbers(|moment| moment.standing != Standing::Optimal), all] {
        candidates.retain(|number| !chosen.contains(number));
        let room = (MOST_DETAILED - chosen.len()).min(candidates.len());
        chosen.extend((0..room).map(|place| candidates[place * candidates.len() / room]));
    }
    chosen
}

/// How a content security policy names inline text. A browser reads every line ending as `\n`.
fn digest(text: &str) -> String {
    format!(
        "sha256-{}",
        BASE64_STANDARD.encode(Sha256::digest(text.replace("\r\n", "\n")))
    )
}
