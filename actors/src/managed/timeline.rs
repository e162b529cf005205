//! The `[managed]` and `[[timeline]]` sections: what is simulated, and what happens to it when.

use entrust_decision::{Scenario, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::plant::{fx, generic, uuv};
use super::replay;
use crate::estimation::Seconds;
use crate::mission::Mission;

const MOST_STEPS: f64 = 1e8;
/// How long a mission goes on after its last event, unless it gives a duration.
const AFTERMATH: f64 = 60.0;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Section {
    duration: Option<Spanned<Seconds>>,
    step: Option<Spanned<Seconds>>,
    replay: Option<Spanned<String>>,
    /// Columns of the recording.
    ignore: Vec<String>,
    pub uuv: Option<Spanned<uuv::Settings>>,
    pub fx: Option<Spanned<fx::Settings>>,
    pub generic: Option<Spanned<generic::Settings>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    at: Spanned<Seconds>,
    name: Option<String>,
    text: Option<String>,
    #[serde(default)]
    set: IndexMap<Spanned<String>, Value>,
}

/// Something that happens to the simulated world.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// Mission seconds.
    pub at: f64,
    pub name: Option<String>,
    pub text: Option<String>,
    /// The new true values.
    pub set: IndexMap<String, Value>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    /// In the order of time.
    pub events: Vec<Event>,
    pub duration: f64,
    /// Seconds between observations. There is also one at each event.
    pub step: f64,
}

/// The events of a scenario, from its `[[timeline]]` and its recorded CSV.
pub fn timeline(mission: &Mission) -> Result<Timeline, Diagnostics> {
    let section: Section = mission.section("managed")?.unwrap_or_default();
    let entries: Vec<Entry> = mission.section("timeline")?.unwrap_or_default();
    let scenario = mission.scenario();
    let manifest = scenario.bundle().manifest();
    let mut problems = Diagnostics::default();
    let mut events = Vec::new();
    for entry in entries {
        if section
            .duration
            .as_ref()
            .is_some_and(|end| end.get_ref().0 < entry.at.get_ref().0)
        {
            let problem =
                manifest.error(entry.at.span(), "this event comes after the mission's end");
            problems.push(problem.help("lengthen `duration` in [managed], or move the event"));
        }
        events.push(entry.into_event(scenario, &mut problems));
    }
    if let Some(name) = &section.replay {
        let missing = || manifest.error(name.span(), format!("the scenario has no file `{name}`"));
        let recording = scenario
            .bundle()
            .source(name.get_ref())
            .ok_or_else(missing)?;
        events.extend(replay::read(&recording, &section.ignore, scenario)?);
    }
    events.sort_by(|first, second| first.at.total_cmp(&second.at));
    let last = events.last().map_or(0.0, |event| event.at);
    let duration = section
        .duration
        .map_or(last + AFTERMATH, |given| given.into_inner().0);
    // Long recordings get longer steps, so that they replay in seconds.
    let mut step = (duration / 1000.0).ceil().max(5.0);
    if let Some(given) = section.step {
        step = given.get_ref().0;
        if step < 0.001 || duration / step > MOST_STEPS {
            let cure =
                format!("a step lasts 1 ms or more, and a mission has at most {MOST_STEPS:e}");
            problems.push(
                manifest
                    .error(given.span(), "this step is too short")
                    .help(cure),
            );
        }
    }
    problems.into_result(Timeline {
        events,
        duration,
        step,
    })
}

impl Entry {
    fn into_event(self, scenario: &Scenario, problems: &mut Diagnostics) -> Event {
        let mut set = IndexMap::new();
        for (name, value) in self.set {
            let place =
                |problem: Diagnostic| problem.at(&scenario.bundle().manifest(), name.span());
            match scenario.admit(name.get_ref(), &value) {
                Ok(value) => drop(set.insert(name.into_inner(), value)),
                Err(problem) => problems.push(place(problem)),
            }
        }
        Event {
            at: self.at.into_inner().0,
            name: self.name,
            text: self.text,
            set,
        }
    }
}

impl Timeline {
    /// The first instant after `time` at which the world is observed, unless the mission is over.
    pub(super) fn after(&self, time: f64) -> Option<f64> {
        // Rounded to microseconds, so that three steps of 0.1 s meet an event at 0.3 s.
        let multiple = |steps: f64| (steps * self.step * 1e6).round() / 1e6;
        let steps = (time / self.step).round();
        let regular = Some(multiple(steps))
            .filter(|&at| at > time)
            .unwrap_or(multiple(steps + 1.0));
        let event = self
            .events
            .get(self.events.partition_point(|event| event.at <= time));
        let next = event.map_or(regular, |event| event.at.min(regular));
        (time < self.duration).then_some(next.min(self.duration))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::managed::check;
    use crate::managed::samples::edited;

    #[test]
    fn the_world_is_observed_at_each_step_each_event_and_the_end() {
        let event = |at| Event {
            at,
            name: None,
            text: None,
            set: IndexMap::new(),
        };
        let timeline = Timeline {
            events: [0.0, 0.25, 0.3].map(event).into(),
            duration: 0.45,
            step: 0.1,
        };
        let instants: Vec<f64> =
            std::iter::successors(Some(0.0), |&time| timeline.after(time)).collect();
        assert_eq!(instants, [0.0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.45]);
    }

    #[test]
    fn mistakes_in_the_sections_are_named() {
        for (name, old, new, expected) in [
            ("uuv", "{ r3 = 1.0 }", "{ rr3 = 1.0 }", "did you mean `r3`?"),
            ("uuv", "{ r3 = 1.0 }", "{ r3 = true }", "r3"),
            ("uuv", "\"1800s\"", "\"1h\"", "after the mission's end"),
            ("uuv", "step = \"5s\"", "step = 0", "too short"),
            ("uuv", "duration", "duraton", "did you mean `duration`?"),
            ("uuv", "knob = \"x1\"", "knob = \"sp\"", "boolean knob"),
            (
                "uuv",
                "rate = \"r1\"",
                "rate = \"r11\"",
                "did you mean `r1`?",
            ),
            (
                "uuv",
                "[managed.uuv]",
                "[managed.fx]\n[managed.uuv]",
                "one simulator",
            ),
            ("fx", "workflows = 20", "workflows = 1e9", "too many"),
            ("tas", "step = \"10s\"", "[managed.fx]", "knob `MW`"),
        ] {
            let error = edited(name, &[(old, new)]).and_then(|mission| check(&mission));
            let error = error.unwrap_err().to_string();
            assert!(
                error.contains(expected) && error.contains("scenario.toml:"),
                "{error}"
            );
        }
    }
}
