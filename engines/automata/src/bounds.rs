//! For each state, the largest constants that a clock can still be compared with before it is set.
//!
//! A clock with no such constant is inactive, and is left out of the zone. Each process is analysed
//! alone, as if every synchronisation and clock guard were possible, and a state's bounds are the
//! largest of its processes'. A process that shares no variable is analysed for each value of its
//! own variables, which resolves `age[next] <= limit` exactly; any other, for each location.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::code::{ClockTest, Code, Condition, Instruction};
use crate::error::Outcome;
use crate::limits::Budget;
use crate::machine::Machine;
use crate::network::{EdgeId, Network, Process};
use crate::zone::Constraint;

/// Past these, the analysis of a process falls back on its locations.
const MAX_LOCAL_STATES: usize = 20_000;
const MAX_LOCAL_OPERATIONS: u64 = 3_000_000;

/// `clock` may yet be compared with `constant`.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub clock: usize,
    pub upper: bool,
    pub constant: i64,
}

type LocalStates = IndexSet<Box<[i32]>, FxBuildHasher>;

struct Table {
    /// What the rows stand for, if not for locations.
    local_states: Option<LocalStates>,
    rows: Vec<Vec<Need>>,
}

pub(crate) struct ClockBounds(Vec<Table>);

impl ClockBounds {
    /// The clocks in `properties` are observed as well as those in the model.
    pub fn new(network: &Network, properties: &[&Condition], budget: &mut Budget) -> Outcome<Self> {
        let mut observed = Observations {
            network,
            needs: vec![Vec::new(); network.processes.len()],
            context: Vec::new(),
        };
        for property in properties {
            observed.visit(property, budget)?;
        }
        let mut tables = Vec::new();
        for (index, process) in network.processes.iter().enumerate() {
            let mut graph = Graph::of_locations(process, budget)?;
            let timed = !graph.needs.is_empty() || !observed.needs[index].is_empty();
            if timed && process.shared_variables.is_empty() && process.slots.len() > 1 {
                let mut machine = Machine::new(&network.layout, network.initial_state());
                graph = Graph::of_local_states(network, index, &mut machine).unwrap_or(graph);
                budget.hold(graph.predecessors.len() * process.slots.len() * size_of::<i32>())?;
            }
            for &(location, need) in &observed.needs[index] {
                budget.spend(graph.predecessors.len())?;
                let nodes: Vec<usize> = match &graph.local_states {
                    None => vec![location],
                    Some(all) => (0..all.len())
                        .filter(|&n| all[n][0] == location as i32)
                        .collect(),
                };
                budget.hold(nodes.len() * size_of::<(usize, Need)>())?;
                graph
                    .needs
                    .extend(nodes.into_iter().map(|node| (node, need)));
            }
            tables.push(graph.propagate(budget)?);
        }
        Ok(Self(tables))
    }

    /// Precondition: the steps of the network lead to `state`.
    pub fn needs(&self, network: &Network, state: &[i32]) -> impl Iterator<Item = &Need> {
        self.0
            .iter()
            .zip(&network.processes)
            .flat_map(|(table, process)| {
                let row = match &table.local_states {
                    None => process.location_index(state),
                    Some(all) => (all.get_index_of(&state[process.slots.clone()]))
                        .expect("a process alone can do all that it can do in the network"),
                };
                &table.rows[row]
            })
    }

    /// Every constant of the model that a clock is compared with, at least once.
    pub fn constants(&self) -> impl Iterator<Item = i64> {
        let rows = self.0.iter().flat_map(|table| &table.rows);
        rows.flatten().map(|need| need.constant)
    }
}

#[derive(Default)]
struct Graph {
    local_states: Option<LocalStates>,
    /// For each node, the nodes before it, with the clocks that are sure to be set on the way.
    predecessors: Vec<Vec<(usize, Vec<usize>)>>,
    needs: Vec<(usize, Need)>,
}

impl Graph {
    fn of_locations(process: &Process, budget: &mut Budget) -> Outcome<Self> {
        let mut graph = Self {
            predecessors: vec![Vec::new(); process.locations.len()],
            ..Self::default()
        };
        let invariants = process.locations.iter().enumerate();
        let invariants = invariants.map(|(node, location)| (node, &location.invariant, false));
        let guards =
            (process.edges.iter()).map(|edge| (edge.source, &edge.guard, edge.is_also_negated()));
        for (node, condition, both) in invariants.chain(guards) {
            let mut tests = Vec::new();
            condition.clock_tests(&mut tests);
            for test in tests {
                budget.hold(test.candidates.clone().count() * size_of::<(usize, Need)>())?;
                graph
                    .needs
                    .extend(needs_of(test, both).map(|need| (node, need)));
            }
        }
        for edge in &process.edges {
            let (mut resets, mut allowance) = (Vec::new(), 1000);
            for update in &edge.update {
                sure_resets(update, &mut resets, &mut allowance);
            }
            graph.predecessors[edge.target].push((edge.source, resets));
        }
        Ok(graph)
    }

    /// An invalid evaluation leads nowhere: if the network can reach it, the search stops there.
    fn of_local_states(network: &Network, index: usize, machine: &mut Machine) -> Option<Self> {
        let process = &network.processes[index];
        let slots = process.slots.clone();
        let mut graph = Self::default();
        let mut states = LocalStates::default();
        states.insert(machine.state[slots.clone()].into());
        let mut node = 0;
        while let Some(local) = states.get_index(node).cloned() {
            machine.state[slots.clone()].copy_from_slice(&local);
            let invariant = machine
                .invariant(std::slice::from_ref(process))
                .ok()
                .flatten();
            graph.note(node, invariant.as_deref().unwrap_or_default(), false);
            let location = process.location(&machine.state);
            for &edge in location.edges.iter().filter(|_| invariant.is_some()) {
                machine.work += slots.len() as u64;
                if states.len() > MAX_LOCAL_STATES || machine.work > MAX_LOCAL_OPERATIONS {
                    return None;
                }
                machine.state[slots.clone()].copy_from_slice(&local);
                let Ok(Some(enabled)) = machine.enabled(&process.edges[edge]) else {
                    continue;
                };
                graph.note(node, &enabled.guard, process.edges[edge].is_also_negated());
                if machine
                    .take(
                        network,
                        &[EdgeId {
                            process: index,
                            edge,
                        }],
                    )
                    .is_ok()
                {
                    let (target, _) = states.insert_full(machine.state[slots.clone()].into());
                    graph.predecessors.resize(states.len(), Vec::new());
                    let resets = machine.resets.iter().map(|reset| reset.0).collect();
                    graph.predecessors[target].push((node, resets));
                }
            }
            if machine.work > MAX_LOCAL_OPERATIONS {
                return None;
            }
            node += 1;
        }
        graph.predecessors.resize(states.len(), Vec::new());
        graph.local_states = Some(states);
        Some(graph)
    }

    fn note(&mut self, node: usize, constraints: &[Constraint], both: bool) {
        for constraint in constraints {
            let (upper, limit) = (constraint.is_upper(), constraint.bound.limit());
            let needs = sides(
                constraint.clock(),
                upper,
                if upper { limit } else { -limit },
                both,
            );
            self.needs.extend(needs.map(|need| (node, need)));
        }
    }

    /// Spreads each need backwards until its clock is set. The largest go first, so that a node is
    /// visited once for each clock and side.
    fn propagate(mut self, budget: &mut Budget) -> Outcome<Table> {
        self.needs
            .sort_by_key(|(_, need)| (need.clock, need.upper, -need.constant));
        let mut rows = vec![Vec::<Need>::new(); self.predecessors.len()];
        for (start, need) in self.needs {
            let mut waiting = vec![start];
            while let Some(node) = waiting.pop() {
                let known = |last: &Need| (last.clock, last.upper) == (need.clock, need.upper);
                if !rows[node].last().is_some_and(known) {
                    budget.hold(size_of::<Need>())?;
                    rows[node].push(need);
                    let before = self.predecessors[node].iter();
                    let kept = before.filter(|(_, resets)| !resets.contains(&need.clock));
                    waiting.extend(kept.map(|(node, _)| node));
                }
            }
        }
        Ok(Table {
            local_states: self.local_states,
            rows,
        })
    }
}

fn sides(clock: usize, upper: bool, constant: i64, both: bool) -> impl Iterator<Item = Need> {
    let constant = constant.max(0);
    let sides = [upper, !upper].into_iter().take(1 + usize::from(both));
    sides.map(move |upper| Need {
        clock,
        upper,
        constant,
    })
}

fn needs_of(test: &ClockTest, both: bool) -> impl Iterator<Item = Need> {
    (test.candidates.clone())
        .flat_map(move |clock| sides(clock as usize, test.upper, test.ceiling.into(), both))
}

/// Some of the clocks that an update sets whatever the variables are.
fn sure_resets(update: &Code, resets: &mut Vec<usize>, allowance: &mut usize) {
    let Some(rest) = allowance.checked_sub(1) else {
        return;
    };
    *allowance = rest;
    match update {
        Code::Reset(operands) => {
            if let Code::Constant(clock) = operands.0 {
                resets.push(clock as usize);
            }
            sure_resets(&operands.1, resets, allowance);
        }
        Code::Call(function, ..) => {
            for instruction in function.body.iter().take(rest) {
                match instruction {
                    Instruction::Evaluate(code) => sure_resets(code, resets, allowance),
                    Instruction::Clear(_) => {}
                    _ => break,
                }
            }
        }
        _ => {}
    }
}

/// Finds where the clocks in a property matter. In `P.busy imply x <= 5`, `x` matters only while
/// `P` is busy, so it is treated as a guard of that location.
struct Observations<'a> {
    network: &'a Network,
    /// For each process, needs with their locations.
    needs: Vec<Vec<(usize, Need)>>,
    /// What must be true or false for the part that is being visited to matter.
    context: Vec<(&'a Code, bool)>,
}

impl<'a> Observations<'a> {
    fn visit(&mut self, property: &'a Condition, budget: &mut Budget) -> Outcome<()> {
        match property {
            Condition::Data(_) | Condition::Deadlock(_) => {}
            Condition::Clock(test) => self.observe(test, budget)?,
            Condition::All(parts) | Condition::Any(parts) => {
                let outer = self.context.len();
                for part in parts {
                    if let Condition::Data(code) = part {
                        self.context
                            .push((code, matches!(property, Condition::All(_))));
                    }
                }
                for part in parts {
                    self.visit(part, budget)?;
                }
                self.context.truncate(outer);
            }
        }
        Ok(())
    }

    /// Any one process can carry the needs. The clock's owner is best, since it sets the clock.
    fn observe(&mut self, test: &ClockTest, budget: &mut Budget) -> Outcome<()> {
        let processes = &self.network.processes;
        let clock = *test.candidates.start() as usize;
        let owner = processes
            .iter()
            .position(|process| process.clocks.contains(&clock));
        let mut carrier = (0, Vec::new());
        for index in owner.into_iter().chain(0..processes.len()) {
            let process = &processes[index];
            let (slot, count) = (process.slots.start, process.locations.len());
            budget.spend(count * (1 + self.context.len()))?;
            let matters = |&location: &usize| {
                let mut context = self.context.iter();
                context.all(|&(code, value)| can_be(code, value, (slot, location as i32)))
            };
            carrier = (index, (0..count).filter(matters).collect());
            if carrier.1.len() < count {
                break;
            }
        }
        for location in carrier.1 {
            budget.hold(2 * test.candidates.clone().count() * size_of::<(usize, Need)>())?;
            self.needs[carrier.0].extend(needs_of(test, true).map(|need| (location, need)));
        }
        Ok(())
    }
}

/// Whether `code` might have the truth value `value`, knowing only where one process is.
fn can_be(code: &Code, value: bool, known: (usize, i32)) -> bool {
    match (code, value) {
        (&Code::At(slot, location), _) if slot == known.0 => (location == known.1) == value,
        (Code::Not(inner), _) => can_be(inner, !value, known),
        (Code::All(parts), true) | (Code::Any(parts), false) => {
            parts.iter().all(|part| can_be(part, value, known))
        }
        (Code::All(parts), false) | (Code::Any(parts), true) => {
            parts.iter().any(|part| can_be(part, value, known))
        }
        _ => true,
    }
}
