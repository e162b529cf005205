//! A second, naive semantics of small networks. It shares no code with the engine, has no zones, and
//! enumerates states whose clocks are plain integers, counted in ticks.

use indexmap::IndexSet;

pub const CLOCKS: usize = 3;
pub const LOCATIONS: usize = 3;
pub const LARGEST_CONSTANT: i64 = 4;
/// Ticks in a unit of time.
pub const UNIT: i64 = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Urgent,
    Committed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Binary,
    Urgent,
    Broadcast,
}

/// Clock `clock`, or if `shifted` the one that lies the process's own variable further on.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub clock: usize,
    pub shifted: bool,
    pub relation: &'static str,
    pub constant: i64,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub guard: Vec<Test>,
    /// The value that the global flag must have, and the one it is given.
    pub needs_flag: Option<bool>,
    pub sets_flag: Option<bool>,
    pub toggles_own: bool,
    pub port: Option<(Channel, bool)>,
    pub resets: Vec<(usize, i64)>,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    pub locations: Vec<(Kind, Option<Test>)>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
pub enum Property {
    At(usize, usize),
    Flag,
    Clock(Test),
    Deadlock,
    Not(Box<Property>),
    And(Box<Property>, Box<Property>),
    Or(Box<Property>, Box<Property>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub locations: [usize; 3],
    own: [bool; 3],
    flag: bool,
    clocks: [i64; CLOCKS],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Time {
    /// Delays are whole units.
    Whole,
    /// One state for each of Alur and Dill's regions, which is exact for real delays.
    Regions,
}

pub struct System<'a>(pub &'a [Automaton], pub Time);

/// The edges of a step, each with its process.
pub type Parties<'a> = Vec<(usize, &'a Edge)>;

impl State {
    fn passes(&self, test: &Test, process: usize) -> bool {
        let clock = (test.clock + usize::from(test.shifted && self.own[process])) % CLOCKS;
        let (value, limit) = (self.clocks[clock], test.constant * UNIT);
        match test.relation {
            "<" => value < limit,
            "<=" => value <= limit,
            "==" => value == limit,
            ">=" => value >= limit,
            _ => value > limit,
        }
    }
}

impl<'a> System<'a> {
    fn kind(&self, state: &State, process: usize) -> Kind {
        self.0[process].locations[state.locations[process]].0
    }

    fn is_lawful(&self, state: &State) -> bool {
        self.0.iter().enumerate().all(|(process, automaton)| {
            let invariant = automaton.locations[state.locations[process]].1;
            invariant.is_none_or(|test| state.passes(&test, process))
        })
    }

    /// The steps whose guards hold.
    fn candidates(&self, state: &State) -> Vec<Parties<'a>> {
        let all = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(p, a)| a.edges.iter().map(move |e| (p, e)));
        let enabled: Parties = all
            .filter(|(process, edge)| {
                edge.source == state.locations[*process]
                    && edge.needs_flag.is_none_or(|flag| flag == state.flag)
                    && edge.guard.iter().all(|test| state.passes(test, *process))
            })
            .collect();
        let mut steps = Vec::new();
        for &(sender, edge) in &enabled {
            let listening = |process: usize, channel| -> Parties {
                let listens =
                    |(p, e): &(usize, &Edge)| *p == process && e.port == Some((channel, false));
                enabled.iter().copied().filter(listens).collect()
            };
            let others = (0..self.0.len()).filter(|&process| process != sender);
            match edge.port {
                None => steps.push(vec![(sender, edge)]),
                Some((_, false)) => {}
                Some((Channel::Broadcast, true)) => {
                    let mut ways = vec![vec![(sender, edge)]];
                    for choices in others.map(|process| listening(process, Channel::Broadcast)) {
                        if !choices.is_empty() {
                            let join = |way: &Parties<'a>| -> Vec<Parties> {
                                choices
                                    .iter()
                                    .map(|choice| [&way[..], &[*choice]].concat())
                                    .collect()
                            };
                            ways = ways.iter().flat_map(join).collect();
                        }
                    }
                    steps.extend(ways);
                }
                Some((channel, true)) => {
                    let receivers = others.flat_map(|process| listening(process, channel));
                    steps.extend(receivers.map(|receiver| vec![(sender, edge), receiver]));
                }
            }
        }
        steps
    }

    pub fn actions(&self, state: &State) -> Vec<(Parties<'a>, State)> {
        let committed = |process| self.kind(state, process) == Kind::Committed;
        let mut actions = Vec::new();
        for parties in self.candidates(state) {
            let mut next = *state;
            for &(process, edge) in &parties {
                next.locations[process] = edge.target;
                next.flag = edge.sets_flag.unwrap_or(next.flag);
                next.own[process] ^= edge.toggles_own;
                for &(clock, value) in &edge.resets {
                    next.clocks[clock] = value * UNIT;
                }
            }
            let has_priority =
                !(0..self.0.len()).any(committed) || parties.iter().any(|p| committed(p.0));
            if has_priority && self.is_lawful(&next) {
                actions.push((parties, next));
            }
        }
        actions
    }

    pub fn wait(&self, state: &State, ticks: i64) -> Option<State> {
        let is_urgent = |parties: &Parties| matches!(parties[0].1.port, Some((Channel::Urgent, _)));
        let frozen = (0..self.0.len()).any(|process| self.kind(state, process) != Kind::Plain)
            || self.candidates(state).iter().any(is_urgent);
        let next = State {
            clocks: state.clocks.map(|value| value + ticks),
            ..*state
        };
        (!frozen && self.is_lawful(&next)).then_some(next)
    }

    /// Keeps of each clock its whole part, up to the largest constant, and the rank of its fraction.
    pub fn normal(state: State) -> State {
        let small = |value: &i64| *value <= LARGEST_CONSTANT * UNIT;
        let fractions = state
            .clocks
            .map(|value| if small(&value) { value % UNIT } else { 0 });
        let clocks = state.clocks.map(|value| {
            let rank = fractions
                .iter()
                .filter(|&&other| 0 < other && other <= value % UNIT)
                .count();
            match small(&value) {
                true => value / UNIT * UNIT + 2 * rank as i64,
                false => (LARGEST_CONSTANT + 1) * UNIT,
            }
        });
        State { clocks, ..state }
    }

    /// The next state that a delay leads to. It is the same one once every clock is large.
    pub fn delay(&self, state: &State) -> Option<State> {
        let small = state
            .clocks
            .iter()
            .filter(|&&value| value <= LARGEST_CONSTANT * UNIT);
        let ticks = match self.1 {
            Time::Whole => UNIT,
            Time::Regions if small.clone().any(|value| value % UNIT == 0) => 1,
            Time::Regions => small.map(|value| UNIT - value % UNIT).min().unwrap_or(1),
        };
        self.wait(state, ticks).map(Self::normal)
    }

    pub fn holds(&self, property: &Property, state: &State) -> bool {
        match property {
            Property::At(process, location) => state.locations[*process] == *location,
            Property::Flag => state.flag,
            Property::Clock(test) => state.passes(test, 0),
            Property::Deadlock => {
                let later = |state: &State| self.delay(state).filter(|next| next != state);
                let mut future = std::iter::successors(Some(Self::normal(*state)), later);
                future.all(|state| self.actions(&state).is_empty())
            }
            Property::Not(inner) => !self.holds(inner, state),
            Property::And(a, b) => self.holds(a, state) && self.holds(b, state),
            Property::Or(a, b) => self.holds(a, state) || self.holds(b, state),
        }
    }

    /// The reachable states, the initial one first, and the successors of each.
    pub fn explore(&self) -> (Vec<State>, Vec<Vec<usize>>) {
        let mut states = IndexSet::from([State::default()]);
        let mut successors = Vec::new();
        while let Some(&state) = states.get_index(successors.len()) {
            let actions = self
                .actions(&state)
                .into_iter()
                .map(|(_, next)| Self::normal(next));
            let all = actions.chain(self.delay(&state));
            successors.push(all.map(|next| states.insert_full(next).0).collect());
        }
        (states.into_iter().collect(), successors)
    }
}

/// Narrows `inside` to the states with a maximal path that stays inside.
pub fn can_stay(mut inside: Vec<bool>, successors: &[Vec<usize>]) -> Vec<bool> {
    loop {
        let before = inside.clone();
        for (state, next) in successors.iter().enumerate().rev() {
            inside[state] &= next.is_empty() || next.iter().any(|&next| inside[next]);
        }
        if inside == before {
            return inside;
        }
    }
}
