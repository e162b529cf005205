//! A cheap proof that maximal runs must meet a property, on the arcs of the reachable graph.
//!
//! Through subsumption the graph has more paths than the network has runs. So if even here every
//! maximal path from a node meets the property, every run does; otherwise nothing is known.

use super::graph::{Graph, NodeId};
use super::property::Probe;
use super::witness::traced;
use crate::code::Condition;
use crate::error::Outcome;
use crate::space::{Space, StateId};
use crate::zone::Zone;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unvisited,
    /// Also a node that is being visited, since to meet it again is to close a loop.
    Doubtful,
    Cleared,
}

pub(super) struct Outline<'a> {
    graph: &'a Graph,
    avoids: Probe<'a>,
    marks: Vec<Mark>,
}

impl<'a> Outline<'a> {
    /// `avoids` is the property's negation. Precondition: the graph is complete, with its arcs.
    pub fn new(graph: &'a Graph, avoids: &'a Condition) -> Self {
        Self {
            graph,
            avoids: Probe::new(avoids),
            marks: vec![Mark::Unvisited; graph.len()],
        }
    }

    /// Whether a node that includes the zone is cleared.
    pub fn clears_zone(&mut self, space: &mut Space, state: StateId, zone: &Zone) -> Outcome<bool> {
        let graph = self.graph;
        for id in graph.siblings(state) {
            space.budget.spend(2)?;
            if graph.node(id).1.includes(zone) && self.clears(space, id)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn clears(&mut self, space: &mut Space, start: NodeId) -> Outcome<bool> {
        let graph = self.graph;
        let mut stack = Vec::new();
        let mut next = Some(start);
        loop {
            match next.map(|id| (id, self.marks[id as usize])) {
                Some((_, Mark::Doubtful)) => return Ok(false),
                Some((_, Mark::Cleared)) => {}
                Some((id, Mark::Unvisited)) => {
                    let (state, zone) = graph.node(id);
                    self.marks[id as usize] = Mark::Doubtful;
                    let avoids = self.avoids.holds_somewhere(space, state, zone);
                    if !avoids.map_err(|error| traced(space, error, graph.path_to(id)))? {
                        self.marks[id as usize] = Mark::Cleared;
                    } else if space.timing(state).is_unbounded()
                        || !space.deadlocks(state, zone)?.is_empty()
                    {
                        return Ok(false);
                    } else {
                        stack.push((id, graph.successors(id)));
                    }
                }
                None => {
                    if let Some((id, _)) = stack.pop() {
                        self.marks[id as usize] = Mark::Cleared;
                    }
                }
            }
            space.budget.spend(2)?;
            match stack.last_mut() {
                Some((_, successors)) => next = successors.next(),
                None => return Ok(true),
            }
        }
    }
}
