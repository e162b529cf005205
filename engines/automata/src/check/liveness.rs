//! Looks for a maximal run on which a property never holds.
//!
//! As in UPPAAL, such a run either has infinitely many steps, whether or not time passes, or ends
//! where time can pass for ever or no step is possible.
//!
//! The search is depth first. Inclusion is used only in the two directions that are sound: a zone
//! that includes one on the stack closes a loop, and a zone inside one that has been searched to
//! the end has no such run either.

use rustc_hash::FxHashMap;

use super::outline::Outline;
use super::witness::End;
use crate::code::Condition;
use crate::error::Outcome;
use crate::space::{MoveId, Space, StateId};
use crate::zone::{Zone, unite};

struct Frame {
    via: Option<MoveId>,
    state: StateId,
    zone: Zone,
    successors: Vec<(MoveId, StateId, Zone)>,
}

pub(super) struct Search<'a> {
    pub forbidden: &'a Condition,
    /// Spares the search wherever it can.
    pub outline: Option<Outline<'a>>,
    finished: FxHashMap<StateId, Vec<Zone>>,
    stack: Vec<Frame>,
    depths: FxHashMap<StateId, Vec<usize>>,
    /// The move that closed a loop, or that was being made when an error came.
    last: Option<MoveId>,
}

impl<'a> Search<'a> {
    pub fn new(forbidden: &'a Condition, outline: Option<Outline<'a>>) -> Self {
        Self {
            forbidden,
            outline,
            finished: FxHashMap::default(),
            stack: Vec::new(),
            depths: FxHashMap::default(),
            last: None,
        }
    }

    /// The moves of the run that was found, or that led to an error.
    pub fn moves(&self) -> impl Iterator<Item = MoveId> {
        self.stack
            .iter()
            .filter_map(|frame| frame.via)
            .chain(self.last)
    }

    /// Searches from some clock values of a state. After a run is found, it may not be called again.
    pub fn start(
        &mut self,
        space: &mut Space,
        state: StateId,
        entry: Zone,
    ) -> Outcome<Option<End<'a>>> {
        for zone in self.settled(space, state, entry)? {
            let mut end = self.enter(space, None, state, zone)?;
            while end.is_none()
                && let Some(frame) = self.stack.last_mut()
            {
                match frame.successors.pop() {
                    Some((via, state, zone)) => {
                        space.budget.memory -= zone.bytes();
                        end = self.enter(space, Some(via), state, zone)?;
                    }
                    None => self.leave(),
                }
            }
            if end.is_some() {
                return Ok(end);
            }
        }
        Ok(None)
    }

    fn settled(&self, space: &mut Space, state: StateId, entry: Zone) -> Outcome<Vec<Zone>> {
        let mut zones = Vec::new();
        for leg in space.legs(self.forbidden, state, entry)? {
            space.budget.spend((zones.len() + 4) * leg.exit.entries())?;
            unite(&mut zones, &space.timing(state).abstracted(leg.exit));
        }
        Ok(zones)
    }

    fn is_finished(&mut self, space: &mut Space, state: StateId, zone: &Zone) -> Outcome<bool> {
        let finished = self.finished.get(&state).map_or(&[][..], Vec::as_slice);
        space.budget.spend(4 * finished.len())?;
        if finished.iter().any(|known| known.includes(zone)) {
            return Ok(true);
        }
        (self.outline.as_mut()).map_or(Ok(false), |outline| outline.clears_zone(space, state, zone))
    }

    fn enter(
        &mut self,
        space: &mut Space,
        via: Option<MoveId>,
        state: StateId,
        zone: Zone,
    ) -> Outcome<Option<End<'a>>> {
        if self.is_finished(space, state, &zone)? {
            return Ok(None);
        }
        space
            .budget
            .count_state(zone.bytes() + size_of::<Frame>())?;
        self.depths.entry(state).or_default().push(self.stack.len());
        self.stack.push(Frame {
            via,
            state,
            zone: zone.clone(),
            successors: Vec::new(),
        });
        if !space.rests(self.forbidden, state, &zone)?.is_empty() {
            return Ok(Some(End::Rest));
        }
        // Every successor is tried for a loop before any is entered, which keeps the loop short.
        let mut successors = Vec::new();
        for via in space.moves(state)?.rev() {
            let Some(entry) = space.after(&zone, via) else {
                continue;
            };
            self.last = Some(via);
            let target = space.target(via)?;
            for zone in self.settled(space, target, entry)? {
                let depths = self.depths.get(&target).map_or(&[][..], Vec::as_slice);
                space.budget.spend(2 * depths.len())?;
                if let Some(depth) = depths
                    .iter()
                    .rfind(|&&d| zone.includes(&self.stack[d].zone))
                {
                    return Ok(Some(End::Loop(self.stack.len() - depth)));
                }
                space.budget.hold(zone.bytes())?;
                successors.push((via, target, zone));
            }
        }
        self.last = None;
        let top = self.stack.len() - 1;
        self.stack[top].successors = successors;
        Ok(None)
    }

    fn leave(&mut self) {
        if let Some(Frame { state, zone, .. }) = self.stack.pop() {
            self.depths.entry(state).or_default().pop();
            unite(self.finished.entry(state).or_default(), &zone);
        }
    }
}
