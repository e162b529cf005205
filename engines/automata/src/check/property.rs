//! Where in a zone a state property holds. The answer is a union of zones.

use crate::code::Condition;
use crate::error::Outcome;
use crate::space::{Space, StateId};
use crate::zone::{Zone, unite};

/// Delays within one discrete state: every one that starts in `entry` and ends in `exit`.
/// Each point of `exit` is the end of such a delay.
#[derive(Clone)]
pub(super) struct Leg {
    pub entry: Zone,
    pub exit: Zone,
}

/// Tests a property in many zones. Where the discrete state settles it, it is evaluated only once.
pub(super) struct Probe<'a> {
    pub property: &'a Condition,
    /// For each discrete state that has been seen, what [`Space::settles`] said.
    settled: Vec<Option<Option<bool>>>,
}

impl<'a> Probe<'a> {
    pub fn new(property: &'a Condition) -> Self {
        Self {
            property,
            settled: Vec::new(),
        }
    }

    pub fn holds_somewhere(
        &mut self,
        space: &mut Space,
        state: StateId,
        zone: &Zone,
    ) -> Outcome<bool> {
        if self.settled.len() <= state as usize {
            self.settled.resize(2 * state as usize + 1, None);
        }
        match *self.settled[state as usize]
            .get_or_insert_with(|| space.settles(self.property, state))
        {
            Some(truth) => space.charge().map(|()| truth),
            None => Ok(!space.parts(self.property, state, zone)?.is_empty()),
        }
    }
}

impl Space<'_> {
    /// The property's truth, if it is the same for all clock values. An invalid evaluation is left
    /// to [`Space::parts`], since the clocks may shield it.
    fn settles(&mut self, property: &Condition, state: StateId) -> Option<bool> {
        match property {
            Condition::Data(code) => {
                self.load(state);
                self.machine.run(code).ok().map(|value| value != 0)
            }
            Condition::Clock(_) | Condition::Deadlock(_) => None,
            Condition::All(parts) | Condition::Any(parts) => {
                let decisive = matches!(property, Condition::Any(_));
                for part in parts {
                    if self.settles(part, state)? == decisive {
                        return Some(decisive);
                    }
                }
                Some(!decisive)
            }
        }
    }

    pub(super) fn parts(
        &mut self,
        property: &Condition,
        state: StateId,
        zone: &Zone,
    ) -> Outcome<Vec<Zone>> {
        self.charge()?;
        self.budget.spend(zone.entries())?;
        if !matches!(property, Condition::Deadlock(_)) {
            self.load(state);
        }
        match property {
            Condition::Data(code) => Ok((self.machine.run(code)? != 0)
                .then(|| zone.clone())
                .into_iter()
                .collect()),
            Condition::Clock(test) => {
                // A clock is inactive only where the rest of the property makes it irrelevant.
                let constraint = self.machine.constraint(test)?;
                let local = self.timing(state).local(constraint);
                Ok(local
                    .and_then(|local| zone.restricted(&[local]))
                    .into_iter()
                    .collect())
            }
            Condition::Deadlock(true) => self.deadlocks(state, zone),
            Condition::Deadlock(false) => {
                let deadlocks = self.deadlocks(state, zone)?;
                self.subtract(vec![zone.clone()], &deadlocks)
            }
            Condition::All(conjuncts) => {
                let mut remaining = vec![zone.clone()];
                for conjunct in conjuncts {
                    for piece in std::mem::take(&mut remaining) {
                        let parts = self.parts(conjunct, state, &piece)?;
                        self.gather(&mut remaining, &parts)?;
                    }
                }
                Ok(remaining)
            }
            Condition::Any(disjuncts) => {
                let mut union = Vec::new();
                for disjunct in disjuncts {
                    let parts = self.parts(disjunct, state, zone)?;
                    self.gather(&mut union, &parts)?;
                    if union.first() == Some(zone) {
                        break;
                    }
                }
                Ok(union)
            }
        }
    }

    fn gather(&mut self, union: &mut Vec<Zone>, zones: &[Zone]) -> Outcome<()> {
        for zone in zones {
            self.budget.spend(union.len() * zone.entries())?;
            self.budget.fits(union.len() * zone.bytes())?;
            unite(union, zone);
        }
        Ok(())
    }

    fn subtract(&mut self, mut zones: Vec<Zone>, removed: &[Zone]) -> Outcome<Vec<Zone>> {
        for other in removed {
            for zone in std::mem::take(&mut zones) {
                let pieces = zone.without(other);
                self.budget.spend((1 + pieces.len()) * zone.entries())?;
                self.budget.fits(zones.len() * zone.bytes())?;
                zones.extend(pieces);
            }
        }
        Ok(zones)
    }

    /// The values from which no step is possible, now or after any delay.
    pub(super) fn deadlocks(&mut self, state: StateId, zone: &Zone) -> Outcome<Vec<Zone>> {
        let moves = self.moves(state)?;
        if moves.clone().any(|id| self.action(id).guard.is_empty()) {
            return Ok(Vec::new());
        }
        let future = self.timing(state).elapsed(zone.clone());
        let delays = self.timing(state).delays;
        let mut stuck = vec![zone.clone()];
        for id in moves {
            if !stuck.is_empty()
                && let Some(enabled) = future.restricted(&self.action(id).guard)
            {
                stuck = self.subtract(stuck, &[if delays { enabled.past() } else { enabled }])?;
            }
        }
        Ok(stuck)
    }

    /// All delays from `entry` on which `forbidden` never holds, their ends included.
    ///
    /// A delay misses a convex obstacle if it ends where no delay from the obstacle leads, or if it
    /// starts beyond the obstacle.
    pub(super) fn legs(
        &mut self,
        forbidden: &Condition,
        state: StateId,
        entry: Zone,
    ) -> Outcome<Vec<Leg>> {
        let exit = self.timing(state).elapsed(entry.clone());
        let obstacles = self.parts(forbidden, state, &exit)?;
        if obstacles.first() == Some(&exit) {
            return Ok(Vec::new());
        }
        if !self.timing(state).delays {
            let free = self.subtract(vec![entry], &obstacles)?.into_iter();
            return Ok(free
                .map(|exit| Leg {
                    entry: exit.clone(),
                    exit,
                })
                .collect());
        }
        let mut legs = vec![Leg { entry, exit }];
        for obstacle in obstacles {
            let shadow = obstacle.clone().future();
            for Leg { entry, exit } in std::mem::take(&mut legs) {
                self.budget.fits(2 * legs.len() * exit.bytes())?;
                let shaded = entry.intersection(&shadow).into_iter().collect();
                for entry in self.subtract(shaded, std::slice::from_ref(&obstacle))? {
                    let exit = exit.intersection(&entry.clone().future());
                    legs.extend(exit.map(|exit| Leg { entry, exit }));
                }
                for exit in self.subtract(vec![exit], std::slice::from_ref(&shadow))? {
                    legs.push(Leg {
                        entry: entry.clone(),
                        exit,
                    });
                }
            }
        }
        Ok(legs)
    }

    /// Where a maximal run may take its last step without `forbidden` ever holding afterwards:
    /// time can pass for ever, or no step is possible.
    pub(super) fn rests(
        &mut self,
        forbidden: &Condition,
        state: StateId,
        zone: &Zone,
    ) -> Outcome<Vec<Zone>> {
        let ends = match self.timing(state).is_unbounded() {
            true => vec![zone.clone()],
            false => self.deadlocks(state, zone)?,
        };
        if ends.is_empty() || !self.timing(state).delays {
            return Ok(ends);
        }
        let future = self.timing(state).elapsed(zone.clone());
        let obstacles = self.parts(forbidden, state, &future)?;
        let doomed: Vec<Zone> = obstacles.into_iter().map(Zone::past).collect();
        self.subtract(ends, &doomed)
    }
}
