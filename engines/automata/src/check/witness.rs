//! Turns a path of the abstract graph into a run with concrete delays, or shows that it is none.

use super::property::Leg;
use super::schedule::Schedule;
use crate::code::Condition;
use crate::error::{Error, Outcome};
use crate::space::{INITIAL, MoveId, Space, StateId};
use crate::trace::{Ending, Timeline, Trace};
use crate::zone::Zone;

/// What makes a path a witness.
#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Reaches(&'a Condition),
    /// No step follows: see [`Space::rests`].
    Rest,
    /// So many of its last moves can be repeated for ever.
    Loop(usize),
    /// An evaluation was invalid, in its last move or in the state after it.
    Invalid,
}

/// The part of a path on which a property must never hold.
#[derive(Clone, Copy)]
pub(super) struct Watch<'a> {
    pub forbidden: &'a Condition,
    /// What must hold where it starts, and after how many moves. Without it, it is the whole path.
    pub premise: Option<(&'a Condition, usize)>,
}

/// A stay in one discrete state.
struct Stay {
    state: StateId,
    /// The move that began it. The first stay has none, nor has the one that a premise begins.
    via: Option<MoveId>,
    /// Each with the leg of the stay before that it continues.
    legs: Vec<(Leg, usize)>,
}

/// Follows the moves without extrapolation. There is no trace if the end cannot then be met.
pub(super) fn realise(
    space: &mut Space,
    moves: &[MoveId],
    watch: Option<Watch>,
    end: End,
) -> Outcome<Option<Trace>> {
    let held = space.budget.memory;
    let trace = follow(space, moves, watch, end);
    space.budget.memory = held;
    trace
}

fn follow(
    space: &mut Space,
    moves: &[MoveId],
    watch: Option<Watch>,
    end: End,
) -> Outcome<Option<Trace>> {
    let failing = moves
        .last()
        .copied()
        .filter(|&last| space.target(last).is_err());
    let sound_moves = &moves[..moves.len() - usize::from(failing.is_some())];
    let premise = watch.and_then(|watch| watch.premise);
    let mut links: Vec<Option<MoveId>> = sound_moves.iter().copied().map(Some).collect();
    if let Some((_, position)) = premise {
        links.insert(position, None);
    }
    let mut forbidden = watch
        .filter(|_| premise.is_none())
        .map(|watch| watch.forbidden);
    let mut stays = vec![stay(
        space,
        INITIAL,
        None,
        vec![(space.start(), 0)],
        forbidden,
    )?];
    for via in links {
        let last = &stays[stays.len() - 1];
        let mut entries = Vec::new();
        for (index, (leg, _)) in last.legs.iter().enumerate() {
            let zones = match (via, premise) {
                (None, Some((premise, _))) => space.parts(premise, last.state, &leg.exit)?,
                _ => Vec::from_iter(via.and_then(|via| space.after(&leg.exit, via))),
            };
            entries.extend(zones.into_iter().map(|zone| (zone, index)));
        }
        if via.is_none() {
            forbidden = watch.map(|watch| watch.forbidden);
        }
        let state = via.map_or(Ok(last.state), |via| space.target(via))?;
        stays.push(stay(space, state, via, entries, forbidden)?);
    }

    let last = &stays[stays.len() - 1];
    for (index, (leg, _)) in last.legs.iter().enumerate() {
        let finish = match (end, forbidden, failing) {
            (End::Reaches(goal), ..) => space.parts(goal, last.state, &leg.exit)?.pop(),
            (End::Rest, Some(forbidden), _) => space.rests(forbidden, last.state, &leg.exit)?.pop(),
            (_, _, Some(failing)) => leg.exit.restricted(&space.action(failing).guard),
            _ => Some(leg.exit.clone()),
        };
        let Some(finish) = finish else {
            continue;
        };
        let ending = match end {
            End::Reaches(Condition::Deadlock(true)) => Ending::Deadlock,
            End::Reaches(_) => Ending::Reached,
            End::Rest if space.timing(last.state).is_unbounded() => Ending::Idles,
            End::Rest => Ending::Deadlock,
            End::Loop(length) => Ending::Loops {
                from: moves.len() - length,
            },
            End::Invalid => Ending::Invalid,
        };
        let mut timeline = schedule(space, &stays, index, &finish)?;
        // The failing move is made at the end, and the instant of the premise is that of no move.
        let end = timeline.steps.pop().unwrap_or_default();
        timeline.premise = premise.map(|(_, position)| (position, timeline.steps.remove(position)));
        timeline.steps.extend(failing.map(|_| end));
        timeline.end = end;
        let labels: Vec<_> = moves.iter().map(|&id| space.label(id)).collect();
        return Ok(Some(Trace::new(space.network, &labels, &timeline, ending)));
    }
    Ok(None)
}

fn stay(
    space: &mut Space,
    state: StateId,
    via: Option<MoveId>,
    entries: Vec<(Zone, usize)>,
    forbidden: Option<&Condition>,
) -> Outcome<Stay> {
    let mut legs: Vec<(Leg, usize)> = Vec::new();
    for (entry, parent) in entries {
        let found = match forbidden {
            Some(forbidden) => space.legs(forbidden, state, entry)?,
            None => vec![Leg {
                exit: space.timing(state).elapsed(entry.clone()),
                entry,
            }],
        };
        for leg in found {
            space.budget.spend(legs.len() * leg.exit.entries())?;
            if !legs.iter().any(|(known, _)| known.exit.includes(&leg.exit)) {
                // The schedule takes several times what the zones take.
                space.budget.hold(512 + 8 * leg.exit.bytes())?;
                legs.retain(|(known, _)| !leg.exit.includes(&known.exit));
                legs.push((leg, parent));
            }
        }
    }
    Ok(Stay { state, via, legs })
}

/// The instant at which each stay ends, on the way to leg `chosen` of the last and then `finish`.
fn schedule(
    space: &mut Space,
    stays: &[Stay],
    mut chosen: usize,
    finish: &Zone,
) -> Outcome<Timeline> {
    let mut legs = Vec::new();
    for stay in stays.iter().rev() {
        let (leg, parent) = &stay.legs[chosen];
        legs.push(leg);
        chosen = *parent;
    }
    let mut schedule = Schedule::new(space.timing(INITIAL).clocks.len());
    for (stay, leg) in stays.iter().zip(legs.into_iter().rev()) {
        if let Some(via) = stay.via {
            let action = space.action(via);
            schedule.require(action.guard.iter().copied());
            schedule.map_clocks(&action.origins);
        }
        schedule.require(leg.entry.constraints());
        schedule.wait(space.timing(stay.state).delays);
        schedule.require(leg.exit.constraints());
    }
    schedule.require(finish.constraints());
    let (instants, scale) = schedule.solve(&mut space.budget)?;
    Ok(Timeline {
        steps: instants[1..].to_vec(),
        premise: None,
        end: 0,
        scale,
    })
}

/// Gives an invalid evaluation the trace of the moves that led to it.
pub(super) fn traced(space: &mut Space, error: Error, moves: Vec<MoveId>) -> Error {
    let Error::Invalid {
        problem,
        trace: None,
    } = error
    else {
        return error;
    };
    let trace = realise(space, &moves, None, End::Invalid).ok().flatten();
    Error::Invalid {
        problem,
        trace: trace.map(Box::new),
    }
}
