//! The channels between an actor's automaton and its shell, as `controllers/` declares them.

use entrust_decision::Configuration;

/// The best configuration, as far as control is concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Best {
    None,
    Current,
    Other,
}

impl Best {
    pub fn of(target: Option<&Configuration>, current: &Configuration) -> Self {
        match target {
            None => Self::None,
            Some(target) if target == current => Self::Current,
            Some(_) => Self::Other,
        }
    }
}

/// How a plan ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Unconfirmed,
    Safe,
    Applied,
}

/// What a shell tells its automaton. Numbers count a plan's commands, or those that are left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Change,
    Done(End),
    Started,
    Result(Best),
    Decided(Best),
    Composed(usize),
    Planned(usize),
    Halted,
    Acknowledged(usize),
    Refused,
    Stopped,
}

impl Input {
    pub(super) fn channel(self) -> (&'static str, Option<i32>) {
        match self {
            Self::Change => ("change", None),
            Self::Done(end) => ("done", Some(end as i32)),
            Self::Started => ("started", Some(0)),
            Self::Result(best) => ("result", Some(best as i32)),
            Self::Decided(best) => ("decided", Some(best as i32)),
            Self::Composed(length) => ("composed", Some(length as i32)),
            Self::Planned(length) => ("planned", Some(length as i32)),
            Self::Halted => ("halted", Some(0)),
            Self::Acknowledged(left) => ("acknowledged", Some(left as i32)),
            Self::Refused => ("refused", None),
            Self::Stopped => ("stopped", None),
        }
    }
}

/// What an automaton tells its shell to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Start,
    Halt,
    Vouch,
    Analyse,
    Verdict(Best),
    Compose,
    Plan(usize),
    Step(usize),
    Failsafe,
    Finish(End),
}

impl Output {
    pub(super) fn of(channel: &str, indices: &[i32]) -> Option<Self> {
        let word = || usize::try_from(*indices.first()?).ok();
        Some(match channel {
            "start" => Self::Start,
            "halt" => Self::Halt,
            "vouch" => Self::Vouch,
            "analyse" => Self::Analyse,
            "verdict" => Self::Verdict(*[Best::None, Best::Current, Best::Other].get(word()?)?),
            "compose" => Self::Compose,
            "plan" => Self::Plan(word()?),
            "step" => Self::Step(word()?),
            "failsafe" => Self::Failsafe,
            "finish" => Self::Finish(*[End::Unconfirmed, End::Safe, End::Applied].get(word()?)?),
            _ => return None,
        })
    }
}

/// Each MAPE template, with the channels that its shell lets it receive from and send on.
pub(super) const PORTS: [(&str, &[&str], &[&str]); 4] = [
    ("Monitor", &["change", "done"], &["start", "halt", "vouch"]),
    ("Analyzer", &["started", "result"], &["analyse", "verdict"]),
    ("Planner", &["decided", "composed"], &["compose", "plan"]),
    (
        "Executor",
        &["planned", "halted", "acknowledged", "refused", "stopped"],
        &["step", "failsafe", "finish"],
    ),
];
