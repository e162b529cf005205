//! Decides whether recorded synchronisations are those of some run of the network.
//!
//! The replay keeps every symbolic state that the events so far allow. An extra clock, the
//! stopwatch, measures the way to the next event and is then set back, so instants may be of any size.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use entrust_text::Diagnostic;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::bounds::ClockBounds;
use crate::error::{Error, Outcome};
use crate::limits::{Budget, Limits};
use crate::network::{Network, indexed};
use crate::space::{INITIAL, MoveId, Precision, Space, StateId};
use crate::zone::{Bound, Constraint, Origin, Zone, unite};

const STATES_SHOWN: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    Send,
    Receive,
}

/// One process's side of a synchronisation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub instant: u64,
    pub process: String,
    pub direction: Direction,
    pub channel: String,
    pub indices: Vec<i32>,
}

/// Where a recording leaves the runs of the network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence {
    /// The first event that no run allows, and its place in the recording.
    pub event: Event,
    pub index: usize,
    /// The latest instant that a run reaches. If it is before the event, another event was due.
    pub reached: u64,
    /// Some of the states that were possible then, and how many there were.
    pub states: Vec<String>,
    pub state_count: usize,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.direction == Direction::Send {
            '!'
        } else {
            '?'
        };
        let channel = indexed(&self.channel, &self.indices);
        write!(f, "{} {channel}{mark} at {}", self.process, self.instant)
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no run allows event {} ({})", self.index, self.event)?;
        if self.reached < self.event.instant {
            write!(
                f,
                ": time cannot pass {} without another event",
                self.reached
            )?;
        }
        write!(
            f,
            "\npossible states at {} ({} of {}):",
            self.reached,
            self.states.len(),
            self.state_count
        )?;
        self.states
            .iter()
            .try_for_each(|state| write!(f, "\n  {state}"))
    }
}

/// The states that are possible at one instant. The stopwatch reads 0 in all of them.
type Possible = BTreeMap<StateId, Vec<Zone>>;
/// How many of one instant's events each observed process has had.
type Progress = SmallVec<[u32; 8]>;
type Reached = FxHashMap<(Progress, StateId), Vec<Zone>>;

#[derive(Clone, Copy)]
struct Expected {
    index: usize,
    channel: usize,
    sends: bool,
}

struct Replay<'a> {
    space: Space<'a>,
    /// For each process of the network, its place among the observed ones.
    places: Vec<Option<usize>>,
    /// A long silence is crossed in strides of this length, which keeps the sets of zones small.
    stride: u64,
    possible: Possible,
    now: u64,
}

/// The latest instant that could be reached, and the states at it.
type Stuck = (u64, Vec<StateId>);

impl Network {
    /// Gives nothing if some run has exactly these synchronisations of the `observed` processes, at
    /// these instants, up to the last of them. All other steps are hidden.
    ///
    /// Two observed processes that synchronise make an event each. Among the events of one instant,
    /// only the order of each process's own counts. `limits` apply to each instant anew.
    pub fn replay(
        &self,
        observed: &[&str],
        events: &[Event],
        limits: &Limits,
    ) -> Result<Option<Divergence>, Error> {
        let mut replay = Replay::new(self, observed, limits)?;
        let mut index = 0;
        for group in events.chunk_by(|a, b| a.instant == b.instant) {
            let mut expected = vec![Vec::new(); observed.len()];
            for (index, event) in (index..).zip(group) {
                let refuse = |why| Diagnostic::new(format!("event {index} ({event}) {why}"));
                if event.instant < replay.now {
                    return Err(refuse("is earlier than the one before").into());
                }
                let place = replay.places[self.process_named(&event.process)?];
                expected[place.ok_or_else(|| refuse("is of a process that is not observed"))?]
                    .push(Expected {
                        index,
                        channel: self.channel_number(&event.channel, &event.indices)?,
                        sends: event.direction == Direction::Send,
                    });
            }
            let failure = match replay.wait_until(group[0].instant)? {
                Some(stuck) => Some((index, stuck)),
                None => replay.consume(&expected)?,
            };
            if let Some((index, stuck)) = failure {
                return Ok(Some(replay.divergence(&events[index], index, stuck)));
            }
            index += group.len();
        }
        Ok(None)
    }
}

impl<'a> Replay<'a> {
    fn new(network: &'a Network, observed: &[&str], limits: &Limits) -> Outcome<Self> {
        let mut places = vec![None; network.processes.len()];
        for (place, name) in observed.iter().enumerate() {
            places[network.process_named(name)?] = Some(place);
        }
        let mut budget = Budget::new(*limits);
        let bounds = ClockBounds::new(network, &[], &mut budget)?;
        let shortest = bounds
            .constants()
            .filter(|&constant| constant > 0)
            .min()
            .unwrap_or(1);
        let stride = bounds.constants().fold(1, i64::max).min(64 * shortest);
        let space = Space::new(network, bounds, Precision::Coarse, Some(stride), budget)?;
        Ok(Self {
            possible: Possible::from([(INITIAL, vec![space.start()])]),
            space,
            places,
            stride: stride as u64,
            now: 0,
        })
    }

    /// Lets time pass with hidden steps only. Once the possible states recur, whole periods are
    /// skipped; Brent's method finds the period.
    fn wait_until(&mut self, instant: u64) -> Outcome<Option<Stuck>> {
        (self.space.budget.states, self.space.budget.operations) = (0, 0);
        let mut landmark = (Possible::new(), self.now);
        let mut strides = 0u64;
        while self.now < instant {
            if self.possible == landmark.0 {
                let period = self.now - landmark.1;
                self.now += (instant - self.now) / period * period;
                landmark.0.clear();
                continue;
            }
            strides += 1;
            if strides.is_power_of_two() && instant - self.now > self.stride {
                landmark = (self.possible.clone(), self.now);
            }
            if let Some(stuck) = self.pass((instant - self.now).min(self.stride))? {
                return Ok(Some(stuck));
            }
        }
        Ok(None)
    }

    fn pass(&mut self, duration: u64) -> Outcome<Option<Stuck>> {
        let reached = self.close(duration, &[])?;
        let (mut latest, mut last_states) = (Bound::ZERO, Vec::new());
        for ((_, state), zones) in reached {
            let stopwatch = self.space.timing(state).clocks.len() - 1;
            let arrived = Constraint::new(0, stopwatch, Bound::new(-(duration as i64), false));
            let origins: Vec<Origin> = (0..stopwatch).chain([0]).map(|clock| (clock, 0)).collect();
            for zone in zones {
                if zone.bound(stopwatch, 0) > latest {
                    (latest, last_states) = (zone.bound(stopwatch, 0), Vec::new());
                }
                if zone.bound(stopwatch, 0) == latest {
                    last_states.push(state);
                }
                if let Some(zone) = zone.within([arrived]) {
                    let zone = self.space.timing(state).abstracted(zone.mapped(&origins));
                    unite(self.possible.entry(state).or_default(), &zone);
                }
            }
        }
        if self.possible.is_empty() {
            return Ok(Some((self.now + latest.limit() as u64, last_states)));
        }
        self.possible.values_mut().for_each(|zones| zones.sort());
        self.now += duration;
        Ok(None)
    }

    /// Takes the events of the present instant. On failure, gives the first that cannot be taken.
    fn consume(&mut self, expected: &[Vec<Expected>]) -> Outcome<Option<(usize, Stuck)>> {
        let (mut furthest, mut last_states) = (0, Vec::new());
        for ((progress, state), mut zones) in self.close(0, expected)? {
            let next = expected
                .iter()
                .zip(progress)
                .filter_map(|(own, had)| own.get(had as usize));
            let Some(index) = next.map(|event| event.index).min() else {
                zones.sort();
                self.possible.insert(state, zones);
                continue;
            };
            if index > furthest {
                (furthest, last_states) = (index, Vec::new());
            }
            if index == furthest {
                last_states.push(state);
            }
        }
        Ok(self
            .possible
            .is_empty()
            .then_some((furthest, (self.now, last_states))))
    }

    /// Everything that the possible states lead to within `duration`, by hidden and expected steps.
    /// It uses the possible states up.
    fn close(&mut self, duration: u64, expected: &[Vec<Expected>]) -> Outcome<Reached> {
        let (mut reached, mut held) = (Reached::default(), 0);
        let mut waiting = VecDeque::new();
        for (state, zones) in std::mem::take(&mut self.possible) {
            let start = Progress::from_elem(0, expected.len());
            waiting.extend(zones.into_iter().map(|zone| (start.clone(), state, zone)));
        }
        while let Some((progress, state, mut zone)) = waiting.pop_front() {
            let timing = self.space.timing(state);
            if duration > 0 {
                let limit = Bound::new(duration as i64, false);
                let limit = Constraint::new(timing.clocks.len() - 1, 0, limit);
                zone = timing
                    .elapsed(zone)
                    .within([limit])
                    .expect("no step passes the limit");
            }
            let zone = timing.abstracted(zone);
            let known = reached.entry((progress.clone(), state)).or_default();
            self.space.budget.spend(4 * known.len() + zone.entries())?;
            if !unite(known, &zone) {
                continue;
            }
            held += zone.bytes();
            self.space.budget.count_state(0)?;
            self.space
                .budget
                .fits(held + waiting.len() * zone.bytes())?;
            for id in self.space.moves(state)? {
                if let Some(progress) = self.progress_after(id, &progress, expected)
                    && let Some(entry) = self.space.after(&zone, id)
                {
                    waiting.push_back((progress, self.space.target(id)?, entry));
                }
            }
        }
        Ok(reached)
    }

    /// Nothing, unless the move is what each observed process in it does next.
    fn progress_after(
        &self,
        id: MoveId,
        before: &Progress,
        expected: &[Vec<Expected>],
    ) -> Option<Progress> {
        let label = self.space.label(id);
        let mut progress = before.clone();
        for (position, edge) in label.edges.iter().enumerate() {
            if let (Some(channel), Some(place)) = (label.channel, self.places[edge.process]) {
                let next = expected.get(place)?.get(progress[place] as usize)?;
                if (next.channel, next.sends) != (channel, position == 0) {
                    return None;
                }
                progress[place] += 1;
            }
        }
        Some(progress)
    }

    fn divergence(
        &mut self,
        event: &Event,
        index: usize,
        (reached, mut states): Stuck,
    ) -> Divergence {
        states.sort();
        states.dedup();
        let network = self.space.network;
        let describe = |&state: &StateId| {
            self.space.load(state);
            let values = &self.space.machine.state;
            let variables = network.describe_variables(values, |slot| values[slot] != 0);
            [network.describe_locations(values), variables]
                .concat()
                .join(", ")
        };
        Divergence {
            event: event.clone(),
            index,
            reached,
            states: states.iter().take(STATES_SHOWN).map(describe).collect(),
            state_count: states.len(),
        }
    }
}
