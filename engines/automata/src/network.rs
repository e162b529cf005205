//! A compiled network of timed automata.

use std::ops::Range;
use std::sync::Arc;

use entrust_text::Diagnostic;
use indexmap::IndexSet;

use crate::code::{CONSTANTS, Code, Condition, Domain};
use crate::compile::{Scope, Symbol, Type};
use crate::model::Urgency;
use crate::replay::Direction;
use crate::syntax::{Fragment, Span};

/// The processes of a model's system line, ready to be checked, interpreted or replayed.
#[derive(Debug)]
pub struct Network {
    pub(crate) layout: Arc<Layout>,
    pub(crate) processes: Vec<Process>,
    /// For each channel, the edges that may receive on it, in the order of the system line.
    pub(crate) listeners: Vec<Vec<EdgeId>>,
    /// The names that queries see, outermost first.
    pub(crate) scopes: Vec<Arc<Scope>>,
    pub(crate) queries: Vec<(Fragment, String)>,
}

/// What each address, clock number and channel number stands for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub slots: Vec<Slot>,
    pub constants: Vec<i32>,
    /// Clock `n` has the name at `n - 1`: number 0 is the zones' reference clock.
    pub clocks: Vec<String>,
    /// In the order of their numbers.
    pub channels: Vec<ChannelArray>,
    pub channel_count: usize,
}

/// One integer of the state: a variable, or a process's location.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub name: String,
    pub domain: Domain,
    pub initial: i32,
}

/// One declaration of channels. A single channel has no dimensions.
#[derive(Clone, Debug)]
pub(crate) struct ChannelArray {
    pub name: String,
    pub first: usize,
    pub dimensions: Vec<Domain>,
}

#[derive(Debug)]
pub(crate) struct Process {
    pub name: String,
    /// Its location, then its own variables.
    pub slots: Range<usize>,
    pub clocks: Range<usize>,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
    /// The global variables and clocks that it reads or writes.
    pub shared_variables: Vec<String>,
    pub shared_clocks: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Location {
    pub name: String,
    pub urgency: Urgency,
    pub invariant: Condition,
    /// The edges that leave it: all, and those that need no sender.
    pub edges: Vec<usize>,
    pub initiatives: Vec<usize>,
    pub span: Span,
}

/// An edge of the file, for one choice of its selections.
#[derive(Debug)]
pub(crate) struct Edge {
    pub source: usize,
    pub target: usize,
    pub guard: Condition,
    pub port: Option<Port>,
    pub update: Vec<Code>,
}

/// An edge's side of a synchronisation.
#[derive(Debug)]
pub(crate) struct Port {
    pub channel: Code,
    pub candidates: std::ops::RangeInclusive<i32>,
    pub sends: bool,
    pub urgent: bool,
    pub broadcast: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EdgeId {
    pub process: usize,
    pub edge: usize,
}

impl Edge {
    /// A broadcast passes a process by where its guard is false, so that counts as a guard too.
    pub fn is_also_negated(&self) -> bool {
        self.port
            .as_ref()
            .is_some_and(|port| port.broadcast && !port.sends)
    }
}

impl Process {
    pub fn location_index(&self, state: &[i32]) -> usize {
        state[self.slots.start] as usize
    }

    pub fn location(&self, state: &[i32]) -> &Location {
        &self.locations[self.location_index(state)]
    }
}

impl Network {
    /// The global variables and clocks that a process reads or writes, itself or through functions
    /// and reference parameters. Constants and channels do not count.
    pub fn shared_state(&self, process: &str) -> Result<Vec<String>, Diagnostic> {
        let process = &self.processes[self.process_named(process)?];
        Ok([&process.shared_variables[..], &process.shared_clocks].concat())
    }

    /// The channels on which a process may send or receive, by name without indices, each once.
    pub fn channels_of(&self, process: &str) -> Result<Vec<(String, Direction)>, Diagnostic> {
        let mut used = IndexSet::new();
        let edges = self.processes[self.process_named(process)?].edges.iter();
        for port in edges.filter_map(|edge| edge.port.as_ref()) {
            let direction = if port.sends {
                Direction::Send
            } else {
                Direction::Receive
            };
            let names = port
                .candidates
                .clone()
                .map(|number| self.channel_name(number as usize).0);
            used.extend(names.map(|name| (name, direction)));
        }
        Ok(used
            .into_iter()
            .map(|(name, direction)| (name.to_owned(), direction))
            .collect())
    }

    /// The value of a global integer or boolean constant.
    pub fn constant(&self, name: &str) -> Option<i32> {
        match self.scopes.iter().rev().find_map(|scope| scope.get(name))? {
            Symbol::Number(value) => Some(*value),
            Symbol::Place(place) => match (&*place.kind, &place.address) {
                (Type::Integer(_), &Code::Constant(address @ CONSTANTS..)) => self
                    .layout
                    .constants
                    .get((address - CONSTANTS) as usize)
                    .copied(),
                _ => None,
            },
            _ => None,
        }
    }

    pub(crate) fn process_named(&self, name: &str) -> Result<usize, Diagnostic> {
        let names = || self.processes.iter().map(|process| &process.name);
        names().position(|known| known == name).ok_or_else(|| {
            Diagnostic::new(format!("the system has no process `{name}`")).suggest(name, names())
        })
    }

    pub(crate) fn edge(&self, id: EdgeId) -> &Edge {
        &self.processes[id.process].edges[id.edge]
    }

    pub(crate) fn initial_state(&self) -> Vec<i32> {
        self.layout.slots.iter().map(|slot| slot.initial).collect()
    }

    pub(crate) fn channel_number(&self, name: &str, indices: &[i32]) -> Result<usize, Diagnostic> {
        let arrays = || self.layout.channels.iter();
        let array = arrays().rfind(|array| array.name == name).ok_or_else(|| {
            Diagnostic::new(format!("there is no channel `{name}`"))
                .suggest(name, arrays().map(|array| &array.name))
        })?;
        let pairs = || array.dimensions.iter().zip(indices);
        if indices.len() != array.dimensions.len()
            || pairs().any(|(domain, &index)| domain.admit(index).is_none())
        {
            let ranges: String = array.dimensions.iter().map(Domain::to_string).collect();
            return Err(Diagnostic::new(format!(
                "there is no channel `{}`",
                indexed(name, indices)
            ))
            .help(format!("give one index for each range of `{name}{ranges}`")));
        }
        let offset = pairs().fold(0, |offset, (domain, index)| {
            offset * domain.size() + index.abs_diff(domain.low) as usize
        });
        Ok(array.first + offset)
    }

    /// The inverse of [`Network::channel_number`].
    pub(crate) fn channel_name(&self, number: usize) -> (&str, Vec<i32>) {
        let arrays = &self.layout.channels;
        let array = &arrays[arrays.partition_point(|array| array.first <= number) - 1];
        let mut offset = number - array.first;
        let mut indices = vec![0; array.dimensions.len()];
        for (index, domain) in indices.iter_mut().zip(&array.dimensions).rev() {
            *index = domain.low + (offset % domain.size()) as i32;
            offset /= domain.size();
        }
        (&array.name, indices)
    }

    /// Each process's location, as `Process.location`.
    pub(crate) fn describe_locations(&self, state: &[i32]) -> Vec<String> {
        let describe =
            |process: &Process| format!("{}.{}", process.name, process.location(state).name);
        self.processes.iter().map(describe).collect()
    }

    /// `name = value` for each variable whose slot is `wanted`.
    pub(crate) fn describe_variables(
        &self,
        state: &[i32],
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<String> {
        let is_location = |slot| {
            (self.processes)
                .binary_search_by_key(&slot, |p| p.slots.start)
                .is_ok()
        };
        let slots = self.layout.slots.iter().zip(state).enumerate();
        slots
            .filter(|&(index, _)| wanted(index) && !is_location(index))
            .map(|(_, (slot, &value))| match slot.domain.boolean {
                true => format!("{} = {}", slot.name, value != 0),
                false => format!("{} = {value}", slot.name),
            })
            .collect()
    }
}

/// `name[1][2]`.
pub(crate) fn indexed(name: &str, indices: &[i32]) -> String {
    (indices.iter()).fold(name.to_owned(), |text, index| format!("{text}[{index}]"))
}
