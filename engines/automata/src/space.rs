//! The discrete states of a network and the moves between them, each computed once.
//!
//! A discrete state is packed into a few words. Its zones hold only the clocks that are active in
//! it, so a move is compiled to an [`Action`]: a guard, and a map from one set of clocks to the next.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use crate::bounds::ClockBounds;
use crate::error::{Error, Outcome};
use crate::limits::Budget;
use crate::machine::{Fault, Machine, fault};
use crate::network::Network;
use crate::packing::{Packed, Packing};
use crate::step::{Label, Step};
use crate::zone::{Constraint, Origin, Zone};

pub(crate) type Table<T> = IndexSet<T, FxBuildHasher>;
pub(crate) type StateId = u32;
pub(crate) type MoveId = u32;

pub(crate) const INITIAL: StateId = 0;

/// How much of the clocks' values is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Lower and upper bounds apart. Every run is real, but a deadlock may not be.
    Coarse,
    /// One bound for each clock. Deadlocks are real too.
    Fine,
}

/// How time behaves in a discrete state. Clocks are numbered by their place in `clocks`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Timing {
    /// The active clocks in rising order, from clock 0.
    pub clocks: Vec<usize>,
    lower: Vec<i64>,
    upper: Vec<i64>,
    pub invariant: Vec<Constraint>,
    pub delays: bool,
}

/// What a move does to a zone.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Action {
    /// It also ensures the target's invariant, and omits what the source's implies.
    pub guard: SmallVec<[Constraint; 2]>,
    pub origins: SmallVec<[Origin; 8]>,
    timing: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub action: u32,
    label: u32,
    /// Or the number of a fault, which matters only if the clocks can satisfy the guard.
    target: Result<StateId, u32>,
}

struct Discrete {
    timing: u32,
    moves: Option<Range<MoveId>>,
}

pub(crate) struct Space<'a> {
    pub network: &'a Network,
    pub budget: Budget,
    pub machine: Machine<'a>,
    bounds: ClockBounds,
    precision: Precision,
    /// The bound of an extra clock, the last, which the model never sets.
    stopwatch: Option<i64>,
    packing: Packing,
    /// The state that `machine` holds.
    loaded: Option<StateId>,
    states: Table<Packed>,
    discrete: Vec<Discrete>,
    moves: Vec<Move>,
    timings: Table<Timing>,
    actions: Table<Action>,
    labels: Table<Label>,
    faults: Vec<Fault>,
}

impl Timing {
    /// A constraint of the model in this state's numbering, if its clock is active.
    pub fn local(&self, constraint: Constraint) -> Option<Constraint> {
        Some(constraint.on(self.clocks.binary_search(&constraint.clock()).ok()?))
    }

    /// Precondition of this and [`Timing::abstracted`]: the zone satisfies the invariant.
    pub fn elapsed(&self, zone: Zone) -> Zone {
        if self.delays {
            self.lawful(zone.future())
        } else {
            zone
        }
    }

    pub fn abstracted(&self, mut zone: Zone) -> Zone {
        zone.extrapolate(&self.lower, &self.upper);
        self.lawful(zone)
    }

    fn lawful(&self, zone: Zone) -> Zone {
        zone.within(self.invariant.iter().copied())
            .expect("the zone has only grown")
    }

    pub fn is_unbounded(&self) -> bool {
        self.delays && self.invariant.is_empty()
    }
}

impl<'a> Space<'a> {
    pub fn new(
        network: &'a Network,
        bounds: ClockBounds,
        precision: Precision,
        stopwatch: Option<i64>,
        budget: Budget,
    ) -> Outcome<Self> {
        let mut space = Self {
            network,
            budget,
            machine: Machine::new(&network.layout, network.initial_state()),
            bounds,
            precision,
            stopwatch,
            packing: Packing::new(&network.layout.slots),
            loaded: None,
            states: Table::default(),
            discrete: Vec::new(),
            moves: Vec::new(),
            timings: Table::default(),
            actions: Table::default(),
            labels: Table::default(),
            faults: Vec::new(),
        };
        for process in &network.processes {
            let invariant = space.machine.invariant(std::slice::from_ref(process))?;
            if !invariant.is_some_and(|needs| needs.iter().all(|need| need.admits(0))) {
                let problem = "the initial state breaks this location's invariant".to_owned();
                let cure = "let it hold with every clock at 0";
                return Err(
                    fault(&process.location(&space.machine.state).span, problem, cure).into(),
                );
            }
        }
        space.intern()?;
        Ok(space)
    }

    pub fn timing(&self, state: StateId) -> &Timing {
        &self.timings[self.discrete[state as usize].timing as usize]
    }

    /// Every clock at 0, in the initial state.
    pub fn start(&self) -> Zone {
        Zone::zero(self.timing(INITIAL).clocks.len())
    }

    pub fn get(&self, id: MoveId) -> Move {
        self.moves[id as usize]
    }

    pub fn action(&self, id: MoveId) -> &Action {
        &self.actions[self.get(id).action as usize]
    }

    pub fn label(&self, id: MoveId) -> &Label {
        &self.labels[self.get(id).label as usize]
    }

    /// Where a move leads. Asking is an error if its updates are invalid.
    pub fn target(&self, id: MoveId) -> Outcome<StateId> {
        self.get(id)
            .target
            .map_err(|fault| self.faults[fault as usize].clone().into())
    }

    /// The clock values just after a move, if it can be made from `zone`.
    pub fn after(&self, zone: &Zone, id: MoveId) -> Option<Zone> {
        let action = self.action(id);
        Some(match action.guard.is_empty() {
            true => zone.mapped(&action.origins),
            false => zone.restricted(&action.guard)?.mapped(&action.origins),
        })
    }

    /// Puts a state into the machine.
    pub fn load(&mut self, state: StateId) {
        if self.loaded.replace(state) == Some(state) {
            return;
        }
        self.packing
            .unpack(&self.states[state as usize], &mut self.machine.state);
        self.machine.work += self.machine.state.len() as u64 / 4;
    }

    /// Charges what the machine has done to the budget.
    pub fn charge(&mut self) -> Outcome<()> {
        self.budget
            .spend(std::mem::take(&mut self.machine.work) as usize)
    }

    pub fn moves(&mut self, state: StateId) -> Outcome<Range<MoveId>> {
        if let Some(moves) = &self.discrete[state as usize].moves {
            return Ok(moves.clone());
        }
        self.load(state);
        let source = self.machine.state.clone();
        let first = self.moves.len() as MoveId;
        for step in self.machine.steps(self.network)? {
            let made = self.make_move(state, step);
            self.machine.state.copy_from_slice(&source);
            self.moves.extend(made?);
            self.machine.work += source.len() as u64 / 4;
            self.budget.hold(size_of::<Move>())?;
            self.charge()?;
        }
        let moves = first..self.moves.len() as MoveId;
        self.discrete[state as usize].moves = Some(moves.clone());
        self.charge().map(|()| moves)
    }

    fn make_move(&mut self, state: StateId, Step { label, guard }: Step) -> Outcome<Option<Move>> {
        const ACTIVE: &str = "a clock is active until it has been tested";
        let taken = self
            .machine
            .take(self.network, &label.edges)
            .map_err(Error::from);
        let target = match taken.and_then(|()| self.intern()) {
            Ok(None) => return Ok(None),
            Ok(Some(target)) => Ok(target),
            Err(Error::Invalid { problem, .. }) => {
                self.budget.hold(256)?;
                self.faults.push(Box::new(problem));
                Err(self.faults.len() as u32 - 1)
            }
            Err(limit) => return Err(limit),
        };
        let before = self.timing(state);
        let mut action = Action {
            guard: guard
                .iter()
                .map(|&test| before.local(test).expect(ACTIVE))
                .collect(),
            origins: smallvec![(0, 0)],
            timing: 0,
        };
        if let Ok(target) = target {
            let after = self.timing(target);
            action.timing = self.discrete[target as usize].timing;
            action.origins.extend(after.clocks[1..].iter().map(|clock| {
                match self.machine.resets.iter().find(|reset| reset.0 == *clock) {
                    Some(&(_, value)) => (0, value.into()),
                    None => (before.clocks.binary_search(clock).expect(ACTIVE), 0),
                }
            }));
            for &need in &after.invariant {
                match action.origins[need.clock()] {
                    (0, value) if need.admits(value) => {}
                    (0, _) => return Ok(None),
                    (clock, _) => action.guard.push(need.on(clock)),
                }
            }
        }
        action.guard.retain(|test| {
            let implies = |need: &Constraint| need.left == test.left && need.bound <= test.bound;
            !before.invariant.iter().any(implies)
        });
        let bytes =
            size_of::<Action>() + size_of_val(&*action.guard) + size_of_val(&*action.origins);
        let action = remember(&mut self.actions, action, bytes, &mut self.budget)?;
        let bytes = 64 + size_of_val(&*label.edges);
        let label = remember(&mut self.labels, label, bytes, &mut self.budget)?;
        Ok(Some(Move {
            action,
            label,
            target,
        }))
    }

    /// The number of the state in the machine, unless its variables break an invariant.
    fn intern(&mut self) -> Outcome<Option<StateId>> {
        let packed = self.packing.pack(&self.machine.state);
        if let Some(known) = self.states.get_index_of(&packed) {
            return Ok(Some(known as StateId));
        }
        let Some(invariant) = self.machine.invariant(&self.network.processes)? else {
            return Ok(None);
        };
        let timing = self.new_timing(invariant)?;
        let bytes = 160 + 24 * timing.clocks.len() + size_of_val(&*timing.invariant);
        let timing = remember(&mut self.timings, timing, bytes, &mut self.budget)?;
        self.budget.hold(112 + 8 * packed.len())?;
        self.states.insert(packed);
        self.discrete.push(Discrete {
            timing,
            moves: None,
        });
        Ok(Some(self.discrete.len() as StateId - 1))
    }

    fn new_timing(&mut self, mut invariant: Vec<Constraint>) -> Outcome<Timing> {
        let mut bounds = SmallVec::<[[i64; 2]; 32]>::new();
        bounds.resize(self.network.layout.clocks.len() + 1, [-1; 2]);
        bounds[0] = [0; 2];
        bounds.extend(self.stopwatch.map(|bound| [bound; 2]));
        for need in self.bounds.needs(self.network, &self.machine.state) {
            let bound = &mut bounds[need.clock][usize::from(need.upper)];
            *bound = need.constant.max(*bound);
        }
        let clocks: Vec<usize> = (0..bounds.len())
            .filter(|&c| bounds[c] != [-1; 2])
            .collect();
        let side = |side: usize| {
            let bound = |&clock: &usize| match self.precision {
                Precision::Coarse => bounds[clock][side],
                Precision::Fine => bounds[clock][0].max(bounds[clock][1]),
            };
            clocks.iter().map(bound).collect()
        };
        for need in &mut invariant {
            *need = need.on(clocks.partition_point(|&clock| clock < need.clock()));
        }
        Ok(Timing {
            lower: side(0),
            upper: side(1),
            clocks,
            invariant,
            delays: self.machine.may_delay(self.network)?,
        })
    }
}

/// The number of a value in a table. A new one is charged to the budget.
pub(crate) fn remember<T: std::hash::Hash + Eq>(
    table: &mut Table<T>,
    value: T,
    bytes: usize,
    budget: &mut Budget,
) -> Outcome<u32> {
    let (index, new) = table.insert_full(value);
    if new {
        budget.hold(bytes)?;
    }
    Ok(index as u32)
}
