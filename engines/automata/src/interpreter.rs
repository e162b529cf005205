//! Runs one process of a network in whole units of time, by the checker's own step semantics.

use std::sync::Arc;

use entrust_text::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Outcome};
use crate::machine::{Machine, fault};
use crate::model::Urgency;
use crate::network::{EdgeId, Network, Process};
use crate::step::Enabled;
use crate::zone::Constraint;

/// How many steps may be taken at one instant, and in one call.
const MAX_STEPS_AT_ONCE: usize = 10_000;
const MAX_STEPS_IN_CALL: usize = 1_000_000;

/// A send of the interpreted process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal {
    pub channel: String,
    pub indices: Vec<i32>,
    pub instant: u64,
}

/// One process, started at time 0.
///
/// It takes an internal or sending edge as soon as it can, and of several the first in the file.
/// Sends are always accepted. After an error it should be thrown away.
#[derive(Clone, Debug)]
pub struct Interpreter {
    network: Arc<Network>,
    process: usize,
    state: Vec<i32>,
    /// The instant at which each clock would have read 0.
    zeros: Vec<i128>,
    now: u64,
}

/// An edge that has been tried, and what taking it leads to.
struct Firing {
    instant: u64,
    channel: Option<usize>,
    effect: Outcome<Effect>,
}

/// The new state, and the clocks that are set.
type Effect = (Vec<i32>, Vec<(usize, i32)>);

impl Interpreter {
    /// A process that shares a variable or clock is refused: alone, it would not be what is checked.
    pub fn new(network: Arc<Network>, process: &str) -> Result<Self, Error> {
        if let Some(shared) = network.shared_state(process)?.first() {
            let problem =
                format!("`{process}` cannot run alone, since it uses the global `{shared}`");
            let cure = "share only channels and constants between processes";
            return Err(Diagnostic::new(problem).help(cure).into());
        }
        let interpreter = Self {
            process: network.process_named(process)?,
            state: network.initial_state(),
            zeros: vec![0; network.layout.clocks.len() + 1],
            now: 0,
            network,
        };
        interpreter.deadline()?;
        Ok(interpreter)
    }

    pub fn now(&self) -> u64 {
        self.now
    }

    /// The location's name, or its id if it has none.
    pub fn location(&self) -> &str {
        &self.own().location(&self.state).name
    }

    /// A variable of the process, such as `count`, `queue[2]` or `job.size`. True is 1.
    pub fn variable(&self, name: &str) -> Option<i32> {
        let (process, slots) = (self.own(), &self.network.layout.slots);
        let local = |slot: usize| {
            slots[slot]
                .name
                .strip_prefix(&process.name)?
                .strip_prefix('.')
        };
        let slot = process
            .slots
            .clone()
            .find(|&slot| local(slot) == Some(name))?;
        Some(self.state[slot])
    }

    /// Lets time pass, taking every edge that becomes enabled up to and at `to`. An instant in the
    /// past counts as the present.
    pub fn advance(&mut self, to: u64) -> Result<Vec<Signal>, Error> {
        let to = to.max(self.now);
        let signals = self.run(to, |_| true)?;
        if let Some(deadline) = self.deadline()?.filter(|&deadline| deadline < to) {
            let problem = format!("is time-locked: it must leave by {deadline}, and cannot");
            return Err(self.stuck(&problem, "add an edge that is enabled by then"));
        }
        self.now = to;
        Ok(signals)
    }

    /// Takes an edge that receives on the channel, and goes on through committed locations.
    /// Gives the sends on the way, or nothing if no such edge is enabled now.
    pub fn offer(&mut self, channel: &str, indices: &[i32]) -> Result<Option<Vec<Signal>>, Error> {
        let channel = self.network.channel_number(channel, indices)?;
        let source = self.own().location_index(&self.state);
        let listeners = self.network.listeners[channel].iter();
        let here =
            |id: &&EdgeId| id.process == self.process && self.network.edge(**id).source == source;
        let edges = listeners.filter(here).map(|id| id.edge);
        let Some(firing) = self.first_firing(edges, Some(channel), self.now)? else {
            return Ok(None);
        };
        self.fire(firing)?;
        self.run(self.now, |urgency| urgency == Urgency::Committed)
            .map(Some)
    }

    /// When [`Interpreter::advance`] next has something to do: take an edge, or report a time-lock.
    pub fn next_wake(&self) -> Result<Option<u64>, Error> {
        Ok(match self.next_initiative(u64::MAX)? {
            Some(firing) => Some(firing.instant),
            None => self.deadline()?.map(|deadline| deadline.saturating_add(1)),
        })
    }

    fn own(&self) -> &Process {
        &self.network.processes[self.process]
    }

    fn machine(&self) -> Machine<'_> {
        Machine::new(&self.network.layout, self.state.clone())
    }

    fn stuck(&self, problem: &str, cure: &str) -> Error {
        let (process, location) = (self.own(), self.own().location(&self.state));
        fault(
            &location.span,
            format!("`{}.{}` {problem}", process.name, location.name),
            cure,
        )
        .into()
    }

    fn run(&mut self, until: u64, leaves: impl Fn(Urgency) -> bool) -> Outcome<Vec<Signal>> {
        let mut signals = Vec::new();
        let (mut steps, mut at_once) = (0, 0);
        while leaves(self.own().location(&self.state).urgency)
            && let Some(firing) = self.next_initiative(until)?
        {
            steps += 1;
            at_once = if firing.instant == self.now {
                at_once + 1
            } else {
                0
            };
            if at_once > MAX_STEPS_AT_ONCE {
                let problem = format!("is in a loop of over {MAX_STEPS_AT_ONCE} steps in no time");
                return Err(self.stuck(&problem, "guard the loop with a clock"));
            }
            if steps > MAX_STEPS_IN_CALL {
                let problem = format!("takes over {MAX_STEPS_IN_CALL} steps to reach {until}");
                return Err(self.stuck(&problem, "advance time in smaller strides"));
            }
            if let Some(channel) = firing.channel {
                let (name, indices) = self.network.channel_name(channel);
                signals.push(Signal {
                    channel: name.to_owned(),
                    indices,
                    instant: firing.instant,
                });
            }
            self.fire(firing)?;
        }
        Ok(signals)
    }

    fn fire(&mut self, firing: Firing) -> Outcome<()> {
        let (state, resets) = firing.effect?;
        (self.state, self.now) = (state, firing.instant);
        for (clock, value) in resets {
            self.zeros[clock] = i128::from(self.now) - i128::from(value);
        }
        Ok(())
    }

    /// The last instant at which the process may still be in its location.
    fn deadline(&self) -> Outcome<Option<u64>> {
        let invariant = self.machine().invariant(std::slice::from_ref(self.own()))?;
        let (_, last) = invariant
            .and_then(|invariant| self.window(&invariant, u64::MAX))
            .ok_or_else(|| {
                self.stuck("breaks its invariant", "let it hold with every clock at 0")
            })?;
        Ok(match self.own().location(&self.state).urgency {
            Urgency::Normal => (last != u64::MAX).then_some(last),
            Urgency::Urgent | Urgency::Committed => Some(self.now),
        })
    }

    /// The first and last instant from now to `until` at which the constraints hold.
    fn window(&self, constraints: &[Constraint], until: u64) -> Option<(u64, u64)> {
        let (mut first, mut last) = (i128::from(self.now), i128::from(until));
        for constraint in constraints {
            let (zero, bound) = (self.zeros[constraint.clock()], constraint.bound);
            let limit = i128::from(bound.limit()) - i128::from(bound.is_strict());
            match constraint.is_upper() {
                true => last = last.min(zero + limit),
                false => first = first.max(zero - limit),
            }
        }
        (first <= last).then_some((first as u64, last as u64))
    }

    fn next_initiative(&self, until: u64) -> Outcome<Option<Firing>> {
        let until = self
            .deadline()?
            .map_or(until, |deadline| deadline.min(until));
        let edges = self.own().location(&self.state).initiatives.iter().copied();
        self.first_firing(edges, None, until)
    }

    /// Of the edges that can be taken by `until`, on channel `only` if given, the earliest.
    fn first_firing(
        &self,
        edges: impl Iterator<Item = usize>,
        only: Option<usize>,
        until: u64,
    ) -> Outcome<Option<Firing>> {
        let mut machine = self.machine();
        let mut best: Option<Firing> = None;
        for edge in edges {
            machine.state.copy_from_slice(&self.state);
            let Some(Enabled { guard, channel }) = machine.enabled(&self.own().edges[edge])? else {
                continue;
            };
            let Some((instant, _)) = self.window(&guard, until) else {
                continue;
            };
            let beaten = best.as_ref().is_some_and(|best| best.instant <= instant);
            if beaten || only.is_some() && channel != only {
                continue;
            }
            let id = EdgeId {
                process: self.process,
                edge,
            };
            let invariant = (machine.take(&self.network, &[id]))
                .and_then(|()| machine.invariant(std::slice::from_ref(self.own())));
            // An invariant bounds clocks from above, so waiting longer could not help.
            let holds = |need: &Constraint| {
                let set = machine.resets.iter().find(|reset| reset.0 == need.clock());
                let running = i128::from(instant) - self.zeros[need.clock()];
                need.admits(set.map_or(running.min(1 << 40) as i64, |reset| reset.1.into()))
            };
            let effect = match invariant {
                Ok(Some(needs)) if needs.iter().all(holds) => {
                    Ok((machine.state.clone(), machine.resets.clone()))
                }
                Ok(_) => continue,
                Err(fault) => Err(fault.into()),
            };
            best = Some(Firing {
                instant,
                channel,
                effect,
            });
        }
        Ok(best)
    }
}
