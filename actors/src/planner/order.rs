//! The order of a plan's steps: the scenario's `[plan]` table.

use entrust_decision::{Configuration, Value};
use entrust_text::Diagnostics;
use serde::Deserialize;
use toml::Spanned;

use crate::messages::Step;
use crate::mission::Mission;

const ON: &str = "on";
const OFF: &str = "off";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    order: Vec<Spanned<String>>,
}

pub struct Order {
    /// Knobs by name, or `on` and `off` for boolean knobs by their new value.
    groups: Vec<String>,
    failsafe: Configuration,
}

impl Order {
    pub fn read(mission: &Mission) -> Result<Self, Diagnostics> {
        let scenario = mission.scenario();
        let table: Table = mission.section("plan")?.unwrap_or_default();
        let known: Vec<&str> = scenario
            .knobs()
            .iter()
            .map(|knob| knob.name.as_str())
            .chain([ON, OFF])
            .collect();
        let mut problems = Diagnostics::default();
        for group in table
            .order
            .iter()
            .filter(|group| !known.contains(&group.get_ref().as_str()))
        {
            let problem = format!("`{}` is not a knob, `on` or `off`", group.get_ref());
            problems.push(
                scenario
                    .bundle()
                    .manifest()
                    .error(group.span(), problem)
                    .suggest(group.get_ref(), &known),
            );
        }
        problems.into_result(Self {
            groups: table.order.into_iter().map(Spanned::into_inner).collect(),
            failsafe: scenario.failsafe().set.clone(),
        })
    }

    /// One step for each knob that differs. A knob that holds the failsafe goes last, so that the
    /// system stays safe until all else is in place.
    pub fn steps(&self, current: &Configuration, target: &Configuration) -> Vec<Step> {
        let mut steps: Vec<Step> = target
            .iter()
            .filter(|(knob, value)| current.get(*knob) != Some(value))
            .map(|(knob, value)| Step {
                knob: knob.clone(),
                value: value.clone(),
            })
            .collect();
        let holds_failsafe = |knob: &str| {
            self.failsafe
                .get(knob)
                .is_some_and(|safe| current.get(knob) == Some(safe))
        };
        steps.sort_by_key(|step| (holds_failsafe(&step.knob), self.rank(step)));
        steps
    }

    fn rank(&self, step: &Step) -> usize {
        let position = |name: &str| self.groups.iter().position(|group| group == name);
        let by_value = || match step.value {
            Value::Bool(on) => position(if on { ON } else { OFF }),
            _ => None,
        };
        position(&step.knob)
            .or_else(by_value)
            .unwrap_or(self.groups.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn configuration(text: &str) -> Configuration {
        text.split(' ')
            .map(|pair| pair.split_once('=').unwrap())
            .map(|(k, v)| (k.into(), Value::parse(v)))
            .collect()
    }

    fn check(groups: &[&str], current: &str, target: &str, expected: &[&str]) {
        let order = Order {
            groups: groups.iter().map(|g| g.to_string()).collect(),
            failsafe: configuration("sp=0"),
        };
        let steps = order.steps(&configuration(current), &configuration(target));
        assert_eq!(
            steps.iter().map(|step| &step.knob).collect::<Vec<_>>(),
            expected
        );
    }

    #[test]
    fn steps_follow_the_groups_and_skip_what_is_in_place() {
        check(
            &["on", "off", "sp"],
            "sp=2 a=true b=true c=false",
            "sp=3 a=false b=true c=true",
            &["c", "a", "sp"],
        );
        check(
            &["c", "off"],
            "sp=2 a=true c=false",
            "sp=3 a=false c=true",
            &["c", "a", "sp"],
        );
        check(&[], "sp=2 a=true", "sp=2 a=true", &[]);
    }

    #[test]
    fn the_failsafe_is_left_last() {
        check(&["sp"], "sp=0 a=false", "sp=3 a=true", &["a", "sp"]);
        check(&["sp"], "sp=2 a=false", "sp=3 a=true", &["sp", "a"]);
    }
}
