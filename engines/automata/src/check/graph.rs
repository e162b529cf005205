//! The reachable zone graph, explored breadth first with subsumption and shared by all queries.

use rustc_hash::FxHashMap;

use super::witness::traced;
use crate::code::Condition;
use crate::error::Outcome;
use crate::space::{INITIAL, MoveId, Space, StateId, Table, remember};
use crate::zone::Zone;

pub(super) type NodeId = u32;
const NO_NODE: NodeId = NodeId::MAX;
const MAX_REMEMBERED_SUCCESSORS: usize = 1 << 19;

#[derive(Clone, Copy)]
struct Node {
    state: StateId,
    zone: u32,
    parent: NodeId,
    via: MoveId,
    /// The next node of the same discrete state that nothing includes.
    sibling: NodeId,
    /// A later node that includes this one.
    cover: NodeId,
    expanded: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    /// The first sibling of each discrete state.
    heads: Vec<NodeId>,
    /// Discrete states far outnumber distinct zones, so each zone is stored once,
    zones: Table<Zone>,
    /// and what an action does to it is computed once.
    successors: FxHashMap<(u32, u32), Option<u32>>,
    /// From each expanded node to one that includes its successor, if they are being kept.
    arcs: Option<Vec<(NodeId, NodeId)>>,
    /// The move that was being made when an error came.
    pub attempted: Option<MoveId>,
}

impl Graph {
    pub fn new(space: &mut Space, keeps_arcs: bool) -> Outcome<Self> {
        let mut graph = Self {
            arcs: keeps_arcs.then(Vec::new),
            ..Self::default()
        };
        let zone = graph.settled(space, INITIAL, space.start())?;
        graph.insert(space, INITIAL, zone, NO_NODE, 0)?;
        Ok(graph)
    }

    pub fn len(&self) -> NodeId {
        self.nodes.len() as NodeId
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
        let link = |id: NodeId| (id != NO_NODE).then_some(id);
        let head = self.heads.get(state as usize).copied().and_then(link);
        std::iter::successors(head, move |&id| link(self.nodes[id as usize].sibling))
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

    /// Evaluates something at a node, so that an invalid evaluation gets the trace to it.
    pub fn at<T>(
        &self,
        id: NodeId,
        space: &mut Space,
        evaluate: impl FnOnce(&mut Space) -> Outcome<T>,
    ) -> Outcome<T> {
        evaluate(space).map_err(|error| traced(space, error, self.path_to(id)))
    }

    pub fn expand(&mut self, space: &mut Space, id: NodeId) -> Outcome<()> {
        self.nodes[id as usize].expanded = true;
        let Node { state, zone, .. } = self.nodes[id as usize];
        for via in space.moves(state)? {
            self.attempted = Some(via);
            let Some(successor) = self.successor(space, zone, via)? else {
                continue;
            };
            let node = self.insert(space, space.target(via)?, successor, id, via)?;
            if let Some(arcs) = &mut self.arcs {
                arcs.push((id, node));
                space.budget.hold(16)?;
            }
        }
        self.attempted = None;
        Ok(())
    }

    fn successor(&mut self, space: &mut Space, zone: u32, via: MoveId) -> Outcome<Option<u32>> {
        let key = (zone, space.get(via).action);
        if let Some(&known) = self.successors.get(&key) {
            return Ok(known);
        }
        let successor = match space.after(&self.zones[zone as usize], via) {
            Some(entry) => Some(self.settled(space, space.target(via)?, entry)?),
            None => None,
        };
        if self.successors.len() == MAX_REMEMBERED_SUCCESSORS {
            self.successors.clear();
        }
        self.successors.insert(key, successor);
        Ok(successor)
    }

    fn settled(&mut self, space: &mut Space, state: StateId, entry: Zone) -> Outcome<u32> {
        let timing = space.timing(state);
        let zone = timing.abstracted(timing.elapsed(entry));
        let cost = zone.entries() * timing.clocks.len() / 4;
        space.budget.spend(cost)?;
        let bytes = zone.bytes() + 16;
        remember(&mut self.zones, zone, bytes, &mut space.budget)
    }

    /// Gives a node that includes the zone: an old one if there is one.
    fn insert(
        &mut self,
        space: &mut Space,
        state: StateId,
        zone: u32,
        parent: NodeId,
        via: MoveId,
    ) -> Outcome<NodeId> {
        if self.heads.len() <= state as usize {
            self.heads.resize(state as usize + 1, NO_NODE);
        }
        let (new, id) = (&self.zones[zone as usize], self.len());
        let (mut at, mut previous) = (self.heads[state as usize], NO_NODE);
        while at != NO_NODE {
            space.budget.spend(2)?;
            let Node {
                zone: other,
                sibling,
                ..
            } = self.nodes[at as usize];
            // No sibling includes another, so nothing has been unlinked if this one includes `new`.
            if other == zone || self.zones[other as usize].includes(new) {
                return Ok(at);
            }
            if new.includes(&self.zones[other as usize]) {
                self.nodes[at as usize].cover = id;
                match previous {
                    NO_NODE => self.heads[state as usize] = sibling,
                    _ => self.nodes[previous as usize].sibling = sibling,
                }
            } else {
                previous = at;
            }
            at = sibling;
        }
        let sibling = std::mem::replace(&mut self.heads[state as usize], id);
        self.nodes.push(Node {
            state,
            zone,
            parent,
            via,
            sibling,
            cover: NO_NODE,
            expanded: false,
        });
        space.budget.count_state(2 * size_of::<Node>())?;
        Ok(id)
    }

    /// Precondition: the graph is complete, and its arcs were kept.
    pub fn outline(&mut self, space: &mut Space) -> Outcome<Outline> {
        let count = self.nodes.len();
        // A cover comes after what it covers, so one pass from the end follows every chain.
        let mut stand_in: Vec<NodeId> = (0..self.len()).collect();
        for (id, node) in self
            .nodes
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, node)| !node.expanded)
        {
            stand_in[id] = stand_in[node.cover as usize];
        }
        let arcs = self.arcs.take().unwrap_or_default();
        let (mut starts, mut exits) = (vec![0; count + 1], vec![0; count]);
        for &(from, to) in &arcs {
            starts[stand_in[to as usize] as usize] += 1;
            exits[from as usize] += 1;
        }
        for id in 0..count {
            starts[id + 1] += starts[id];
        }
        let mut sources = vec![0; arcs.len()];
        for (from, to) in arcs {
            let start = &mut starts[stand_in[to as usize] as usize];
            *start -= 1;
            sources[*start] = from;
        }
        // Where a run may end counts as an exit that is never removed.
        for id in (0..count).filter(|&id| self.nodes[id].expanded) {
            let (state, zone) = self.node(id as NodeId);
            let ends =
                space.timing(state).is_unbounded() || !space.deadlocks(state, zone)?.is_empty();
            exits[id] += u32::from(ends);
        }
        Ok(Outline {
            starts,
            sources,
            exits,
        })
    }
}

/// The graph's arcs, reversed. Through subsumption it has more paths than the network has runs.
pub(super) struct Outline {
    starts: Vec<usize>,
    sources: Vec<NodeId>,
    exits: Vec<u32>,
}

impl Outline {
    /// For each node, whether even here every maximal path from it leaves `allowed`. A node that is
    /// not shown to be so may still be.
    pub fn escapes(
        &self,
        graph: &Graph,
        space: &mut Space,
        allowed: &Condition,
    ) -> Outcome<Vec<bool>> {
        space.budget.spend(self.sources.len())?;
        let mut exits = self.exits.clone();
        let mut escapes = vec![false; exits.len()];
        let mut known = vec![None; graph.heads.len()];
        let timed = allowed.is_timed();
        let mut waiting = Vec::new();
        for id in (0..exits.len()).filter(|&id| graph.nodes[id].expanded) {
            let (state, zone) = graph.node(id as NodeId);
            let inside = match known[state as usize] {
                Some(inside) if !timed => inside,
                _ => *known[state as usize].insert(graph.at(id as NodeId, space, |space| {
                    space.somewhere(allowed, state, zone)
                })?),
            };
            if !inside || exits[id] == 0 {
                escapes[id] = true;
                waiting.push(id);
            }
        }
        while let Some(id) = waiting.pop() {
            for &source in &self.sources[self.starts[id]..self.starts[id + 1]] {
                let source = source as usize;
                exits[source] -= 1;
                if exits[source] == 0 && !std::mem::replace(&mut escapes[source], true) {
                    waiting.push(source);
                }
            }
        }
        Ok(escapes)
    }
}
