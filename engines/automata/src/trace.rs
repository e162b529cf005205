//! A run of a network with concrete delays, as a person reads it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::machine::Machine;
use crate::network::{Network, indexed};
use crate::step::Label;

/// Of a longer trace, only so many steps from each end are displayed.
const STEPS_SHOWN_AT_EACH_END: usize = 100;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub steps: Vec<TraceStep>,
    /// For `p --> q`: after how many steps, and at what time, `p` holds. From then on `q` does not.
    pub premise: Option<(usize, f64)>,
    pub ending: Ending,
    /// The time of the last state, which a delay may separate from the last step.
    pub time: f64,
    /// The last state: `Process.location` for each process,
    pub locations: Vec<String>,
    /// and `name = value` for each variable and clock.
    pub values: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TraceStep {
    pub time: f64,
    /// The time since the step before.
    pub delay: f64,
    pub channel: Option<String>,
    /// The sender's comes first.
    pub edges: Vec<TraceEdge>,
    /// `name = value` for each variable that changed and each clock that was set.
    pub changes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceEdge {
    pub process: String,
    pub from: String,
    pub to: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    /// The last state is the one that was sought.
    Reached,
    /// No step is possible, now or later.
    Deadlock,
    /// Time may pass for ever without another step.
    Idles,
    /// The steps from this index on can repeat for ever, though perhaps with other delays.
    Loops { from: usize },
    /// An evaluation is invalid, in the last step or the last state.
    Invalid,
}

/// The instants of a run, in units of one over `scale`.
pub(crate) struct Timeline {
    pub steps: Vec<i128>,
    pub premise: Option<(usize, i128)>,
    pub end: i128,
    pub scale: i128,
}

impl Trace {
    pub(crate) fn new(
        network: &Network,
        labels: &[&Label],
        timeline: &Timeline,
        ending: Ending,
    ) -> Self {
        let real = |ticks: i128| ticks as f64 / timeline.scale as f64;
        let clocks = &network.layout.clocks;
        let mut machine = Machine::new(&network.layout, network.initial_state());
        // The instant at which each clock would have read 0.
        let mut zeros = vec![0; clocks.len()];
        let (mut steps, mut previous) = (Vec::new(), 0);
        for (label, &instant) in labels.iter().zip(&timeline.steps) {
            let before = machine.state.clone();
            if machine.take(network, &label.edges).is_err() {
                machine.state.clone_from(&before);
                machine.resets.clear();
            }
            let changed = |slot: usize| machine.state[slot] != before[slot];
            let mut changes = network.describe_variables(&machine.state, changed);
            for &(clock, value) in &machine.resets {
                zeros[clock - 1] = instant - i128::from(value) * timeline.scale;
                changes.push(format!("{} = {value}", clocks[clock - 1]));
            }
            let edges = label.edges.iter().map(|&id| {
                let (process, edge) = (&network.processes[id.process], network.edge(id));
                TraceEdge {
                    process: process.name.clone(),
                    from: process.locations[edge.source].name.clone(),
                    to: process.locations[edge.target].name.clone(),
                }
            });
            let channel = label.channel.map(|channel| network.channel_name(channel));
            steps.push(TraceStep {
                time: real(instant),
                delay: real(instant - std::mem::replace(&mut previous, instant)),
                channel: channel.map(|(name, indices)| indexed(name, &indices)),
                edges: edges.collect(),
                changes,
            });
        }
        let mut values = network.describe_variables(&machine.state, |_| true);
        let readings = clocks.iter().zip(zeros);
        values
            .extend(readings.map(|(name, zero)| format!("{name} = {}", real(timeline.end - zero))));
        Self {
            steps,
            premise: timeline
                .premise
                .map(|(steps, instant)| (steps, real(instant))),
            ending,
            time: real(timeline.end),
            locations: network.describe_locations(&machine.state),
            values,
        }
    }

    fn describe_ending(&self) -> &'static str {
        match self.ending {
            Ending::Reached => "the state is reached",
            Ending::Deadlock => "deadlock: no step is possible, now or later",
            Ending::Idles => "nothing forces another step, so time may pass for ever",
            Ending::Invalid => "the error occurs",
            Ending::Loops { from } => {
                let start = from
                    .checked_sub(1)
                    .and_then(|before| self.steps.get(before));
                match start.map_or(0.0, |step| step.time) == self.time {
                    true => "the loop repeats for ever (no time passed in this turn)",
                    false => "the loop repeats for ever",
                }
            }
        }
    }
}

impl fmt::Display for TraceStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let delay = if self.delay > 0.0 {
            format!("+{}", self.delay)
        } else {
            String::new()
        };
        write!(f, "{:>8} {delay:>7}  ", self.time)?;
        if let Some(channel) = &self.channel {
            write!(f, "{channel}: ")?;
        }
        let edges = self
            .edges
            .iter()
            .map(|e| format!("{}.{} -> {}", e.process, e.from, e.to));
        f.write_str(&edges.collect::<Vec<_>>().join(", "))?;
        if !self.changes.is_empty() {
            write!(f, "  {{{}}}", self.changes.join(", "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:>8} {:>7}  step", "time", "delay")?;
        let hidden =
            STEPS_SHOWN_AT_EACH_END..self.steps.len().saturating_sub(STEPS_SHOWN_AT_EACH_END);
        for index in 0..=self.steps.len() {
            if let Some((_, time)) = self.premise.filter(|premise| premise.0 == index) {
                writeln!(
                    f,
                    "{time:>8} {:7}  -- the premise holds, and its consequence never follows",
                    ""
                )?;
            }
            if self.ending == (Ending::Loops { from: index }) {
                writeln!(f, "{:16}  -- the loop starts", "")?;
            }
            match self.steps.get(index) {
                Some(step) if !hidden.contains(&index) => writeln!(f, "{step}")?,
                Some(_) if index == hidden.start => {
                    writeln!(f, "{:16}  -- {} steps are not shown", "", hidden.len())?;
                }
                _ => {}
            }
        }
        writeln!(
            f,
            "{:>8} {:7}  -- {}",
            self.time,
            "",
            self.describe_ending()
        )?;
        write!(f, "  locations: {}", self.locations.join(", "))?;
        if !self.values.is_empty() {
            write!(f, "\n  values: {}", self.values.join(", "))?;
        }
        Ok(())
    }
}
