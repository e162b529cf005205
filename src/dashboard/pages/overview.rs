//! The run as a whole: its timeline, its decisions and its latency.

use minijinja::{Value, context};
use serde::Deserialize;

use super::{Links, latency, page};
use crate::dashboard::history::{Moment, Standing, Window};
use crate::dashboard::run::Run;
use crate::dashboard::{charts, templates, words};
use crate::failure::Failure;

const ROWS: u64 = 50;

/// The decisions of the timeline, and the last of them in the table.
#[derive(Default, Deserialize)]
pub struct Selection {
    pub first: Option<u64>,
    pub last: Option<u64>,
    until: Option<u64>,
}

pub fn render(run: &Run, selection: &Selection) -> Result<String, Failure> {
    let window = run.history.window(selection.first, selection.last);
    let (first, last) = (*window.start(), *window.end());
    let link = |marked: Window| match marked.into_inner() {
        (first, last) if first == last => Links::Served.decision(first),
        (first, last) => Some(format!("/?first={first}&last={last}")),
    };
    let until = selection.until.unwrap_or(last).max(first).min(last);
    let from = (until + 1).saturating_sub(ROWS).max(first);
    let bounds = format!(
        "first={first}{}",
        selection
            .last
            .map_or(String::new(), |_| format!("&last={last}"))
    );
    let turn = |until: u64| format!("/?{bounds}&until={until}#decisions");
    let values = context! {
        summary => summary(run)?,
        timeline => templates::trusted(charts::timeline::draw(run, window.clone(), &link)),
        zoom => (window != run.history.everything()).then(|| context! { first, last }),
        table => table(run, &(from..=until), &Links::Served),
        shown => context! {
            from,
            until,
            earlier => (from > first).then(|| turn(from - 1)),
            later => (until < last).then(|| turn(until + ROWS)),
        },
    };
    page(run, "overview.html", values)
}

pub(super) fn summary(run: &Run) -> Result<Value, Failure> {
    let (repository, scenario) = (&run.repository, run.scenario());
    let everything = run.history.everything();
    let (moments, course) = (
        run.history.decisions(&everything),
        run.history.course(&everything),
    );
    let is_failsafe = |moment: &&Moment| moment.standing == Standing::Failsafe;
    let settled: Vec<&Moment> = course
        .into_iter()
        .filter(|moment| moment.standing != Standing::Pending)
        .collect();
    let spells = settled.chunk_by(|left, right| is_failsafe(left) == is_failsafe(right));
    let (version, head) = (run.latest_version()?, repository.head()?);
    let requirements = scenario.requirements().iter().map(|requirement| {
        [&requirement.id, &requirement.text, &requirement.property].map(Value::from)
    });
    let (objective, failsafe) = (scenario.objective(), scenario.failsafe());
    let aim = format!(
        "{} {}",
        if objective.maximise {
            "maximise"
        } else {
            "minimise"
        },
        objective.property
    );
    let fallback = words::settings(&failsafe.set);
    let others = [
        [&objective.id, &objective.text, &aim],
        [&failsafe.id, &failsafe.text, &fallback],
    ];
    Ok(context! {
        status => version.argument.status().name(),
        claim => version.argument.title(),
        version => version.number,
        open => version.argument.root().rests_on.len(),
        challenges => version.argument.open_challenges().count(),
        decisions => words::count(run.history.count()),
        space => words::count(scenario.size()),
        failsafes => spells.filter(|spell| is_failsafe(&spell[0])).count(),
        latest => settled.last().map(|moment| context! { standing => moment.standing.name(), settings => settings(run, moment) }),
        deadline => words::duration(scenario.deadline().as_secs_f64()),
        latency => latency::of_run(moments),
        requirements => Value::from_iter(requirements.chain(others.map(|row| row.map(Value::from)))),
        began => repository.entry(1)?.map(|first| words::date(first.at)),
        release => repository.opening()?.release,
        key => repository.opening()?.public_key.to_string(),
        records => words::count(head.records),
        head => head.hash,
    })
}

/// A window's decisions, and the effectors' reports among them.
pub(super) fn table(run: &Run, window: &Window, links: &Links) -> Value {
    let scenario = run.scenario();
    let row = |moment: &Moment| {
        let reading = |position: usize| moment.readings.get(position).map(|reading| reading.value);
        let values = (0..scenario.requirements().len())
            .map(reading)
            .chain([moment.cost]);
        context! {
            number => moment.decision,
            link => moment.decision.and_then(|number| links.decision(number)),
            time => words::rounded(moment.time, 8),
            cause => &moment.cause,
            standing => moment.standing.name(),
            is_proposal => moment.is_proposal,
            settings => settings(run, moment),
            values => Value::from_iter(values.map(|value| value.map_or(String::new(), words::number))),
            latency => moment.latency().map_or(String::new(), words::duration),
            version => moment.version,
            version_link => moment.version.and_then(|version| links.served(format!("/versions/{version}"))),
        }
    };
    let ids = scenario
        .requirements()
        .iter()
        .map(|requirement| &requirement.id);
    // A loop that is down can leave any number of reports between two decisions.
    let course = run.history.course(window);
    let reports =
        course.chunk_by(|left, right| left.decision.is_none() && right.decision.is_none());
    context! {
        ids => Value::from_iter(ids.chain([&scenario.objective().id])),
        rows => Value::from_iter(reports.flat_map(|group| &group[group.len().saturating_sub(3)..]).map(|moment| row(moment))),
    }
}

fn settings(run: &Run, moment: &Moment) -> String {
    let names = run.scenario().knobs().iter().map(|knob| &knob.name);
    words::settings(names.zip(&moment.settings))
}
