//! The reachable zone graph, explored with subsumption and shared by all queries.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::Outcome;
use crate::space::{INITIAL, MoveId, Space, StateId, Table, remember};
use crate::zone::Zone;

pub(super) type NodeId = u32;
type ZoneId = u32;
const NO_NODE: NodeId = NodeId::MAX;
const MAX_REMEMBERED_RESULTS: usize = 1 << 19;

struct Node {
    state: StateId,
    zone: ZoneId,
    parent: NodeId,
    via: MoveId,
    /// A later node that includes this one.
    cover: NodeId,
    /// Its arcs, once it is expanded.
    arcs: Option<Range<u32>>,
}

/// A node that no other includes, with all that is needed to compare it at hand.
#[derive(Clone, Copy)]
struct Sibling {
    signature: u64,
    zone: ZoneId,
    node: NodeId,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    /// For each discrete state.
    siblings: Vec<SmallVec<[Sibling; 1]>>,
    waiting: VecDeque<NodeId>,
    /// Nodes far outnumber distinct zones, so each zone is stored once,
    zones: Table<Zone>,
    /// and what an action makes of it, with the result's signature, is computed once.
    results: FxHashMap<(ZoneId, u32), Option<(ZoneId, u64)>>,
    /// Each leads to a node that includes a successor.
    arcs: Vec<NodeId>,
    keeps_arcs: bool,
    /// The move that was being made when an error came.
    pub attempted: Option<MoveId>,
}

impl Graph {
    pub fn new(space: &mut Space, keeps_arcs: bool) -> Outcome<Self> {
        let mut graph = Self {
            keeps_arcs,
            ..Self::default()
        };
        let zone = graph.settled(space, INITIAL, space.start())?;
        graph.insert(space, INITIAL, zone, NO_NODE, 0)?;
        Ok(graph)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: NodeId) -> (StateId, &Zone) {
        let node = &self.nodes[id as usize];
        (node.state, &self.zones[node.zone as usize])
    }

    pub fn is_covered(&self, id: NodeId) -> bool {
        self.nodes[id as usize].cover != NO_NODE
    }

    /// The nodes that together hold all that was reached of a discrete state.
    pub fn siblings(&self, state: StateId) -> impl Iterator<Item = NodeId> {
        self.siblings
            .get(state as usize)
            .into_iter()
            .flatten()
            .map(|sibling| sibling.node)
    }

    /// Expanded nodes that include the successors. Precondition: the graph is complete.
    pub fn successors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        self.nodes[id as usize]
            .arcs
            .clone()
            .into_iter()
            .flatten()
            .map(|arc| {
                let mut target = self.arcs[arc as usize];
                while self.nodes[target as usize].arcs.is_none() {
                    target = self.nodes[target as usize].cover;
                }
                target
            })
    }

    pub fn path_to(&self, id: NodeId) -> Vec<MoveId> {
        let (mut node, mut path) = (&self.nodes[id as usize], Vec::new());
        while node.parent != NO_NODE {
            path.push(node.via);
            node = &self.nodes[node.parent as usize];
        }
        path.reverse();
        path
    }

    /// The next node to expand.
    pub fn take_waiting(&mut self) -> Option<NodeId> {
        let nodes = &self.nodes;
        std::iter::from_fn(|| self.waiting.pop_front())
            .find(|&id| nodes[id as usize].cover == NO_NODE)
    }

    pub fn expand(&mut self, space: &mut Space, id: NodeId) -> Outcome<()> {
        let first = self.arcs.len() as u32;
        let node = &mut self.nodes[id as usize];
        node.arcs = Some(first..first);
        let (state, zone) = (node.state, node.zone);
        for via in space.moves(state)? {
            self.attempted = Some(via);
            let Some(result) = self.result(space, zone, via)? else {
                continue;
            };
            let target = self.insert(space, space.target(via)?, result, id, via)?;
            if self.keeps_arcs {
                self.arcs.push(target);
                space.budget.hold(2 * size_of::<NodeId>())?;
            }
        }
        self.nodes[id as usize].arcs = Some(first..self.arcs.len() as u32);
        self.attempted = None;
        Ok(())
    }

    fn result(
        &mut self,
        space: &mut Space,
        zone: ZoneId,
        via: MoveId,
    ) -> Outcome<Option<(ZoneId, u64)>> {
        let key = (zone, space.get(via).action);
        if let Some(&known) = self.results.get(&key) {
            return Ok(known);
        }
        let result = match space.after(&self.zones[zone as usize], via) {
            Some(entry) => Some(self.settled(space, space.target(via)?, entry)?),
            None => None,
        };
        if self.results.len() == MAX_REMEMBERED_RESULTS {
            self.results.clear();
        }
        self.results.insert(key, result);
        Ok(result)
    }

    fn settled(
        &mut self,
        space: &mut Space,
        state: StateId,
        entry: Zone,
    ) -> Outcome<(ZoneId, u64)> {
        let timing = space.timing(state);
        let zone = timing.abstracted(timing.elapsed(entry));
        let cost = zone.entries() * timing.clocks.len() / 4;
        space.budget.spend(cost)?;
        let (bytes, signature) = (zone.bytes() + 16, zone.signature());
        Ok((
            remember(&mut self.zones, zone, bytes, &mut space.budget)?,
            signature,
        ))
    }

    /// Gives a node that includes the zone: an old one if there is one.
    fn insert(
        &mut self,
        space: &mut Space,
        state: StateId,
        (zone, signature): (ZoneId, u64),
        parent: NodeId,
        via: MoveId,
    ) -> Outcome<NodeId> {
        if self.siblings.len() <= state as usize {
            self.siblings.resize(state as usize + 1, SmallVec::new());
        }
        let (siblings, zones) = (&mut self.siblings[state as usize], &self.zones);
        space.budget.spend(2 * siblings.len())?;
        let new = Sibling {
            signature,
            zone,
            node: self.nodes.len() as NodeId,
        };
        let includes = |large: &Sibling, small: &Sibling| {
            small.signature & !large.signature == 0
                && (large.zone == small.zone
                    || zones[large.zone as usize].includes(&zones[small.zone as usize]))
        };
        if let Some(old) = siblings.iter().rfind(|old| includes(old, &new)) {
            return Ok(old.node);
        }
        let mut overtakes = false;
        siblings.retain(|old| {
            let covered = includes(&new, old);
            if covered {
                let node = &mut self.nodes[old.node as usize];
                node.cover = new.node;
                overtakes |= node.arcs.is_some();
            }
            !covered
        });
        siblings.push(new);
        self.nodes.push(Node {
            state,
            zone,
            parent,
            via,
            cover: NO_NODE,
            arcs: None,
        });
        // The order is breadth first, except that a zone which replaces an expanded one goes next:
        // its successors will replace that one's, and the sooner they do, the less is wasted.
        match overtakes {
            true => self.waiting.push_front(new.node),
            false => self.waiting.push_back(new.node),
        }
        space
            .budget
            .count_state(2 * (size_of::<Node>() + size_of::<Sibling>()))?;
        Ok(new.node)
    }
}
