//! A version of the argument, or a draft, in the viewer.

use std::collections::BTreeSet;

use entrust_actors::knowledge::Version;
use entrust_assurance::{Argument, Change, Difference, Evidence, Finding};
use entrust_text::Diagnostic;
use minijinja::{Value, context};

use super::{Links, decision, evidence, page};
use crate::dashboard::run::Run;
use crate::dashboard::{templates, words};
use crate::failure::Failure;

/// Without a `number` the page follows the latest version. It is compared with version `since`, or
/// else with the one before it.
pub fn render(run: &Run, number: Option<u64>, since: Option<u64>) -> Result<String, Failure> {
    let versions = run.repository.version_count()?;
    let version = run.version(number.unwrap_or(versions))?;
    let since = since
        .or(version.number.checked_sub(1))
        .filter(|since| *since > 0);
    let earlier = since.map(|since| run.version(since)).transpose()?;
    let decisions = run.history.decisions(&run.history.everything());
    let closes = decisions
        .iter()
        .find(|moment| moment.version == Some(version.number));
    let values = context! {
        number => version.number,
        versions,
        date => words::date(version.at),
        closes => closes.and_then(|moment| moment.decision),
        viewer => viewer(&version.argument, earlier.as_ref()),
        exhibits => exhibits(run, &references(&version.argument), &Links::Served)?,
    };
    page(run, "argument.html", values)
}

pub fn render_draft(run: &Run, number: u64) -> Result<String, Failure> {
    let decided = run.decision(number)?;
    let draft = run.repository.draft(number)?;
    let draft =
        draft.ok_or_else(|| Diagnostic::new(format!("decision {number} has no draft case")))?;
    let in_force = decided
        .version
        .map(|version| run.version(version))
        .transpose()?;
    let values = context! {
        decision => decision::describe(run, &decided, &Links::Served)?,
        viewer => viewer(&draft, in_force.as_ref()),
        exhibits => exhibits(run, &references(&draft), &Links::Served)?,
    };
    page(run, "draft.html", values)
}

pub(super) fn references(argument: &Argument) -> BTreeSet<String> {
    let cited = argument
        .elements()
        .iter()
        .filter_map(|element| element.evidence.as_ref());
    cited.map(|evidence| evidence.reference.clone()).collect()
}

/// The evidence behind each reference. A page holds it once, however many viewers cite it.
pub(super) fn exhibits(
    run: &Run,
    references: &BTreeSet<String>,
    links: &Links,
) -> Result<Value, Failure> {
    references
        .iter()
        .map(|reference| evidence::describe(run, reference, links))
        .collect()
}

pub(super) fn viewer(argument: &Argument, earlier: Option<&Version>) -> Value {
    let differences = earlier.map_or(Vec::new(), |earlier| {
        argument.changes_since(&earlier.argument)
    });
    let elements = argument.elements().iter().map(|element| {
        let challengers = argument.open_challenges().filter(|other| other.challenges.as_ref() == Some(&element.id));
        context! {
            id => &element.id,
            kind => element.kind.to_string(),
            module => &element.module,
            text => &element.text,
            status => element.status.name(),
            reference => element.evidence.as_ref().map(|evidence| &evidence.reference),
            refutes => element.evidence.as_ref().is_some_and(|evidence| evidence.finding == Finding::Refutes),
            supported_by => Value::from_iter(&element.supported_by),
            rests_on => Value::from_iter(&element.rests_on),
            challenged_by => Value::from_iter(challengers.map(|challenger| &challenger.id)),
        }
    });
    let changes = differences.chunk_by(|left, right| left.id == right.id).map(|differences| {
        context! { id => &differences[0].id, parts => Value::from_iter(differences.iter().map(change)) }
    });
    context! {
        title => argument.title(),
        status => argument.status().name(),
        drawing => templates::trusted(argument.to_svg()),
        modules => Value::from_iter(argument.modules()),
        elements => Value::from_iter(elements),
        since => earlier.map(|earlier| earlier.number),
        changes => Value::from_iter(changes),
    }
}

fn change(difference: &Difference) -> Value {
    let cited = |evidence: &Option<Evidence>| match evidence {
        Some(Evidence {
            reference,
            finding: Finding::Confirms,
        }) => reference.clone(),
        Some(Evidence {
            reference,
            finding: Finding::Refutes,
        }) => format!("{reference}, which refutes it"),
        None => "nothing".into(),
    };
    match &difference.change {
        Change::Added { text } => context! { what => "added", after => text },
        Change::Removed { text } => context! { what => "removed", before => text },
        Change::Text { before, after } => {
            context! { what => "says", pieces => pieces(before, after) }
        }
        Change::Evidence { before, after } => {
            context! { what => "cites", before => cited(before), after => cited(after) }
        }
        Change::Structure => context! { what => "has other links" },
        Change::Status { before, after } => {
            context! { what => "is", before => before.name(), after => after.name() }
        }
    }
}

/// The two texts as pieces that are kept, or struck out and replaced. Texts of one pattern have
/// their words in step; of others, only a common start and end are kept.
fn pieces(before: &str, after: &str) -> Value {
    let [before, after] = [before, after].map(|text| text.split(' ').collect::<Vec<_>>());
    if before.len() == after.len() {
        let pairs: Vec<_> = before.into_iter().zip(after).collect();
        let runs = pairs.chunk_by(|left, right| (left.0 == left.1) == (right.0 == right.1));
        return Value::from_iter(runs.map(|run| {
            let (before, after): (Vec<_>, Vec<_>) = run.iter().copied().unzip();
            [before.join(" "), after.join(" ")]
        }));
    }
    let start = before
        .iter()
        .zip(&after)
        .take_while(|(old, new)| old == new)
        .count();
    let ends = before[start..]
        .iter()
        .rev()
        .zip(after[start..].iter().rev());
    let end = ends.take_while(|(old, new)| old == new).count();
    let split = |words: &[&str]| {
        [
            &words[..start],
            &words[start..words.len() - end],
            &words[words.len() - end..],
        ]
        .map(|part| part.join(" "))
    };
    Value::from_iter(
        split(&before)
            .into_iter()
            .zip(split(&after))
            .map(|(before, after)| [before, after]),
    )
}
