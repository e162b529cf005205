//! The step semantics, shared by the checker, the replay and the interpreter.
//!
//! Everything here works on the locations and variables in a [`Machine`], and says what a step asks
//! of the clocks and does to them. Only the representation of clocks is left to the callers.

use smallvec::{SmallVec, smallvec};

use crate::machine::{Evaluated, Machine, fault};
use crate::model::Urgency;
use crate::network::{Edge, EdgeId, Network, Process};
use crate::zone::Constraint;

/// How many ways the processes may have to take part in one step.
const MAX_STEPS: usize = 1 << 16;

/// The edges that are taken together: the sender's first, then in the order of the system line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub edges: SmallVec<[EdgeId; 2]>,
    pub channel: Option<usize>,
}

/// A step that the variables allow, if the clocks satisfy `guard`.
#[derive(Clone)]
pub(crate) struct Step {
    pub label: Label,
    pub guard: Vec<Constraint>,
}

/// An edge whose guard the variables allow.
pub(crate) struct Enabled {
    pub guard: Vec<Constraint>,
    pub channel: Option<usize>,
}

impl Machine<'_> {
    pub fn enabled(&mut self, edge: &Edge) -> Evaluated<Option<Enabled>> {
        let mut guard = Vec::new();
        if !self.admits(&edge.guard, &mut guard)? {
            return Ok(None);
        }
        let channel = match &edge.port {
            Some(port) => Some(self.run(&port.channel)? as usize),
            None => None,
        };
        Ok(Some(Enabled { guard, channel }))
    }

    /// Runs the updates in order and moves the processes. `self.resets` then has the clocks set.
    pub fn take(&mut self, network: &Network, edges: &[EdgeId]) -> Evaluated<()> {
        self.resets.clear();
        for &id in edges {
            let edge = network.edge(id);
            for update in &edge.update {
                self.run(update)?;
            }
            self.state[network.processes[id.process].slots.start] = edge.target as i32;
        }
        Ok(())
    }

    /// What the processes' invariants ask of the clocks, unless the variables break them.
    pub fn invariant(&mut self, processes: &[Process]) -> Evaluated<Option<Vec<Constraint>>> {
        let mut needs = Vec::new();
        for process in processes {
            if !self.admits(&process.location(&self.state).invariant, &mut needs)? {
                return Ok(None);
            }
        }
        Ok(Some(needs))
    }

    /// Whether time may pass: no location is urgent or committed, and no urgent channel is ready.
    pub fn may_delay(&mut self, network: &Network) -> Evaluated<bool> {
        let mut processes = network.processes.iter();
        if processes.any(|process| process.location(&self.state).urgency != Urgency::Normal) {
            return Ok(false);
        }
        for (sender, process) in network.processes.iter().enumerate() {
            for &index in &process.location(&self.state).initiatives {
                let edge = &process.edges[index];
                if let Some(port) = edge.port.as_ref().filter(|port| port.urgent)
                    && let Some(Enabled {
                        channel: Some(channel),
                        ..
                    }) = self.enabled(edge)?
                    && (port.broadcast || !self.receivers(network, channel, sender)?.is_empty())
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Every step of the network that the variables allow, before the targets' invariants.
    pub fn steps(&mut self, network: &Network) -> Evaluated<Vec<Step>> {
        let committed: SmallVec<[bool; 32]> = (network.processes.iter())
            .map(|process| process.location(&self.state).urgency == Urgency::Committed)
            .collect();
        let any_committed = committed.contains(&true);
        let mut steps = Vec::new();
        for (process, owner) in network.processes.iter().enumerate() {
            for &edge in &owner.location(&self.state).initiatives {
                self.work += 1;
                let port = &owner.edges[edge].port;
                let barred = any_committed && !committed[process];
                if barred && !self.may_reach_committed(network, &owner.edges[edge], &committed) {
                    continue;
                }
                let Some(Enabled { guard, channel }) = self.enabled(&owner.edges[edge])? else {
                    continue;
                };
                let edges = smallvec![EdgeId { process, edge }];
                let alone = Step {
                    label: Label { edges, channel },
                    guard,
                };
                let (Some(port), Some(channel)) = (port, channel) else {
                    steps.push(alone);
                    continue;
                };
                let receivers = self.receivers(network, channel, process)?;
                let joint = match port.broadcast {
                    true => broadcasts(alone, &receivers),
                    false => Some(receivers.iter().map(|other| alone.with(other)).collect()),
                };
                let joint = joint.filter(|joint| steps.len() + joint.len() <= MAX_STEPS);
                let joint = joint.ok_or_else(|| {
                    let problem = format!("a state has over the limit of {MAX_STEPS} steps");
                    let cure = "let fewer edges receive on one channel at once";
                    fault(&owner.location(&self.state).span, problem, cure)
                })?;
                self.work += joint.len() as u64;
                let allowed = |step: &Step| step.label.edges.iter().any(|id| committed[id.process]);
                steps.extend(joint.into_iter().filter(|step| !barred || allowed(step)));
            }
        }
        Ok(steps)
    }

    /// A quick test of whether a committed process might receive what this edge sends.
    fn may_reach_committed(&self, network: &Network, edge: &Edge, committed: &[bool]) -> bool {
        edge.port.as_ref().is_some_and(|port| {
            let channel = *port.candidates.start() as usize;
            port.candidates.start() != port.candidates.end()
                || network.listeners[channel]
                    .iter()
                    .any(|id| committed[id.process])
        })
    }

    fn receivers(
        &mut self,
        network: &Network,
        channel: usize,
        sender: usize,
    ) -> Evaluated<Vec<Receiver>> {
        let mut receivers = Vec::new();
        self.work += network.listeners[channel].len() as u64;
        for &id in &network.listeners[channel] {
            let edge = network.edge(id);
            if id.process != sender
                && network.processes[id.process].location_index(&self.state) == edge.source
                && let Some(enabled) = self.enabled(edge)?
                && enabled.channel == Some(channel)
            {
                receivers.push((id, enabled.guard));
            }
        }
        Ok(receivers)
    }
}

type Receiver = (EdgeId, Vec<Constraint>);

impl Step {
    fn with(&self, (edge, guard): &Receiver) -> Self {
        let mut step = self.clone();
        step.label.edges.push(*edge);
        step.guard.extend(guard);
        step
    }
}

/// Each process takes one of its enabled edges, and stays out only where its clocks enable none.
/// Gives nothing if the ways are too many.
fn broadcasts(sender: Step, receivers: &[Receiver]) -> Option<Vec<Step>> {
    let mut steps = vec![sender];
    for edges in receivers.chunk_by(|a, b| a.0.process == b.0.process) {
        if steps.len() * edges.len() > MAX_STEPS {
            return None;
        }
        let joined = steps
            .iter()
            .flat_map(|step| edges.iter().map(|edge| step.with(edge)));
        let joined: Vec<Step> = joined.collect();
        for (_, guard) in edges {
            if steps.len() * guard.len() > MAX_STEPS {
                return None;
            }
            let first_broken = |step: &Step, at: usize| {
                let mut step = step.clone();
                step.guard.extend(&guard[..at]);
                step.guard.push(guard[at].negated());
                step
            };
            let ways = (0..guard.len()).flat_map(|at| steps.iter().map(move |step| (step, at)));
            steps = ways.map(|(step, at)| first_broken(step, at)).collect();
        }
        steps.extend(joined);
    }
    Some(steps)
}
