//! The model checker.
//!
//! All queries of a call share one zone graph. It is first built with the coarse extrapolation,
//! which can only add deadlocks, never hide one. Each witness is then followed exactly, and a query
//! whose witness proves false is checked again with the fine extrapolation.

mod graph;
mod liveness;
mod outline;
mod property;
mod schedule;
mod witness;

use entrust_text::{Diagnostic, Source};
use serde::{Deserialize, Serialize};

use crate::bounds::ClockBounds;
use crate::code::Condition;
use crate::error::{Error, Outcome};
use crate::limits::{Budget, Limits};
use crate::space::{INITIAL, MoveId, Precision, Space};
use crate::syntax::tree::Temporal;
use crate::{Model, Network, Query, Trace};
use graph::{Graph, NodeId};
use liveness::Search;
use outline::Outline;
use property::Probe;
use witness::{End, Watch, realise, traced};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The symbolic states that were stored, by all the searches together.
    pub states: usize,
    /// In the order of the queries.
    pub verdicts: Vec<Verdict>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub property: String,
    pub satisfied: bool,
    /// The run that satisfies an `E` query or violates any other. Otherwise there is none.
    pub trace: Option<Trace>,
}

/// Checks one query on a model given as XML.
pub fn check_text(model: &str, query: &str) -> Result<bool, Error> {
    let network = Model::parse(&Source::new("model", model))?.compile()?;
    let query = network.query(&Source::new("query", query))?;
    Ok(network.check(&[query], &Limits::default())?.verdicts[0].satisfied)
}

/// What would satisfy an `E` query, or violate any other.
enum Sought {
    State(Condition),
    /// A maximal run on which `forbidden` never holds, from the start or from a premise.
    Run {
        premise: Option<Condition>,
        forbidden: Condition,
    },
}

/// When the runs from the premise of a `-->` are searched.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    GraphFirst,
    /// As each node is reached.
    Eager,
}

enum Finding {
    Nothing,
    Witness(Trace),
    /// A witness that owes its existence to the extrapolation.
    Spurious,
}

impl From<Option<Trace>> for Finding {
    fn from(trace: Option<Trace>) -> Self {
        trace.map_or(Self::Spurious, Self::Witness)
    }
}

impl Sought {
    fn new(query: &Query) -> Self {
        let run = |premise, forbidden| Self::Run { premise, forbidden };
        match query.form.clone() {
            Temporal::Possibly(p) => Self::State(p),
            Temporal::Invariantly(p) => Self::State(p.negated()),
            Temporal::PotentiallyAlways(p) => run(None, p.negated()),
            Temporal::Eventually(p) => run(None, p),
            Temporal::LeadsTo(p, q) => run(Some(p), q),
        }
    }

    fn properties(&self) -> Vec<&Condition> {
        match self {
            Self::State(goal) => vec![goal],
            Self::Run { premise, forbidden } => premise.iter().chain([forbidden]).collect(),
        }
    }

    /// One exact turn of a loop does not show that `deadlock` is as it seemed in every turn.
    fn needs_fine_precision(&self) -> bool {
        matches!(self, Self::Run { .. }) && self.properties().iter().any(|p| p.mentions_deadlock())
    }
}

impl Network {
    /// Decides the queries. Checking several in one call costs little more than checking one.
    pub fn check(&self, queries: &[Query], limits: &Limits) -> Result<Report, Error> {
        self.decide(queries, limits, Order::GraphFirst)
    }

    /// Decides one query, and stops at its first witness. That finds a violated `-->` in a graph
    /// too large to build, but takes longer than [`Network::check`] to prove one.
    pub fn check_eagerly(&self, query: &Query, limits: &Limits) -> Result<Verdict, Error> {
        let mut report = self.decide(std::slice::from_ref(query), limits, Order::Eager)?;
        Ok(report.verdicts.remove(0))
    }

    fn decide(&self, queries: &[Query], limits: &Limits, order: Order) -> Outcome<Report> {
        if let Some(stray) = queries
            .iter()
            .find(|q| !std::sync::Arc::ptr_eq(&q.layout, &self.layout))
        {
            let problem = format!("`{}` was compiled for another network", stray.text());
            return Err(Diagnostic::new(problem).into());
        }
        let sought: Vec<Sought> = queries.iter().map(Sought::new).collect();
        let mut findings: Vec<Finding> = queries.iter().map(|_| Finding::Spurious).collect();
        let mut states = 0;
        for precision in [Precision::Coarse, Precision::Fine] {
            let open = findings
                .iter_mut()
                .zip(&sought)
                .filter(|(finding, sought)| {
                    matches!(finding, Finding::Spurious)
                        && (precision == Precision::Fine || !sought.needs_fine_precision())
                });
            states += self.search(open.collect(), precision, limits, order)?;
        }
        let verdicts = queries.iter().zip(findings).map(|(query, finding)| {
            let trace = match finding {
                Finding::Nothing => None,
                Finding::Witness(trace) => Some(trace),
                Finding::Spurious => unreachable!("the fine extrapolation is exact"),
            };
            let existential = matches!(
                query.form,
                Temporal::Possibly(_) | Temporal::PotentiallyAlways(_)
            );
            Verdict {
                property: query.text().to_owned(),
                satisfied: trace.is_some() == existential,
                trace,
            }
        });
        Ok(Report {
            states,
            verdicts: verdicts.collect(),
        })
    }

    /// Fills in the findings, and counts the states.
    fn search(
        &self,
        tasks: Vec<(&mut Finding, &Sought)>,
        precision: Precision,
        limits: &Limits,
        order: Order,
    ) -> Outcome<usize> {
        if tasks.is_empty() {
            return Ok(0);
        }
        let mut budget = Budget::new(*limits);
        let properties: Vec<_> = tasks.iter().flat_map(|task| task.1.properties()).collect();
        let bounds = ClockBounds::new(self, &properties, &mut budget)?;
        let space = &mut Space::new(self, bounds, precision, None, budget)?;
        let (mut goals, mut premises) = (Vec::new(), Vec::new());
        for (finding, sought) in tasks {
            match sought {
                Sought::State(goal) => goals.push((finding, Probe::new(goal))),
                Sought::Run {
                    premise: Some(premise),
                    forbidden,
                } if order == Order::Eager => *finding = first_run(space, premise, forbidden)?,
                Sought::Run {
                    premise: Some(premise),
                    forbidden,
                } => premises.push(Premise {
                    finding,
                    probe: Probe::new(premise),
                    forbidden,
                    nodes: Vec::new(),
                }),
                Sought::Run {
                    premise: None,
                    forbidden,
                } => *finding = run_from_start(space, forbidden)?,
            }
        }
        if !goals.is_empty() || !premises.is_empty() {
            let graph = explore(space, goals, &mut premises)?;
            for premise in premises {
                // Every discrete state is known by now, so all that a search takes it gives back.
                let held = space.budget.memory;
                *premise.finding = run_from(space, &graph, &premise)?;
                space.budget.memory = held;
            }
        }
        Ok(space.budget.states)
    }
}

/// The left side of a `-->`, with the nodes in which it holds.
struct Premise<'a> {
    finding: &'a mut Finding,
    probe: Probe<'a>,
    forbidden: &'a Condition,
    nodes: Vec<NodeId>,
}

/// Explores until every goal is met, or to the end if some is not or there are premises.
fn explore(
    space: &mut Space,
    mut goals: Vec<(&mut Finding, Probe)>,
    premises: &mut [Premise],
) -> Outcome<Graph> {
    let mut graph = Graph::new(space, !premises.is_empty())?;
    while let Some(id) = graph.take_waiting() {
        let (state, zone) = graph.node(id);
        let holds = |probe: &mut Probe, space: &mut Space| {
            (probe.holds_somewhere(space, state, zone))
                .map_err(|error| traced(space, error, graph.path_to(id)))
        };
        for index in (0..goals.len()).rev() {
            if holds(&mut goals[index].1, space)? {
                let (finding, goal) = goals.swap_remove(index);
                *finding =
                    realise(space, &graph.path_to(id), None, End::Reaches(goal.property))?.into();
            }
        }
        for premise in premises.iter_mut() {
            if holds(&mut premise.probe, space)? {
                space.budget.hold(2 * size_of::<NodeId>())?;
                premise.nodes.push(id);
            }
        }
        if goals.is_empty() && premises.is_empty() {
            break;
        }
        expand(space, &mut graph, id)?;
    }
    for (finding, _) in goals {
        *finding = Finding::Nothing;
    }
    Ok(graph)
}

fn expand(space: &mut Space, graph: &mut Graph, id: NodeId) -> Outcome<()> {
    graph.expand(space, id).map_err(|error| {
        let moves = graph.path_to(id).into_iter().chain(graph.attempted);
        traced(space, error, moves.collect())
    })
}

fn run_from_start(space: &mut Space, forbidden: &Condition) -> Outcome<Finding> {
    let mut search = Search::new(forbidden, None);
    let end = search.start(space, INITIAL, space.start());
    let moves: Vec<MoveId> = search.moves().collect();
    let watch = Watch {
        forbidden,
        premise: None,
    };
    match end {
        Ok(None) => Ok(Finding::Nothing),
        Ok(Some(end)) => Ok(realise(space, &moves, Some(watch), end)?.into()),
        Err(error) => Err(traced(space, error, moves)),
    }
}

/// The outline clears most nodes at little cost. Only the rest are searched.
fn run_from(space: &mut Space, graph: &Graph, premise: &Premise) -> Outcome<Finding> {
    let (property, forbidden) = (premise.probe.property, premise.forbidden);
    let avoids = forbidden.clone().negated();
    let mut search = Search::new(forbidden, Some(Outline::new(graph, &avoids)));
    for &id in premise.nodes.iter().filter(|&&id| !graph.is_covered(id)) {
        if search
            .outline
            .as_mut()
            .map(|outline| outline.clears(space, id))
            .transpose()?
            == Some(true)
        {
            continue;
        }
        if let Some(finding) = run_from_node(space, graph, id, property, &mut search)? {
            return Ok(finding);
        }
    }
    Ok(Finding::Nothing)
}

fn first_run(space: &mut Space, premise: &Condition, forbidden: &Condition) -> Outcome<Finding> {
    let mut graph = Graph::new(space, false)?;
    let mut search = Search::new(forbidden, None);
    while let Some(id) = graph.take_waiting() {
        if let Some(finding) = run_from_node(space, &graph, id, premise, &mut search)? {
            return Ok(finding);
        }
        expand(space, &mut graph, id)?;
    }
    Ok(Finding::Nothing)
}

/// Searches from each part of a node in which the premise holds.
fn run_from_node(
    space: &mut Space,
    graph: &Graph,
    id: NodeId,
    premise: &Condition,
    search: &mut Search,
) -> Outcome<Option<Finding>> {
    let (state, zone) = graph.node(id);
    for entry in space.parts(premise, state, zone)? {
        let Some(end) = search.start(space, state, entry).transpose() else {
            continue;
        };
        let mut moves = graph.path_to(id);
        let watch = Watch {
            forbidden: search.forbidden,
            premise: Some((premise, moves.len())),
        };
        moves.extend(search.moves());
        return match end {
            Ok(end) => Ok(Some(realise(space, &moves, Some(watch), end)?.into())),
            Err(error) => Err(traced(space, error, moves)),
        };
    }
    Ok(None)
}
