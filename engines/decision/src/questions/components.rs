//! Finds the parts of a model that can be solved apart.
//!
//! Modules of a CTMC that share no action and no variable evolve independently. A reward that is
//! accumulated over time is then the sum of the parts' rewards, and a query about the variables of
//! one part can be answered in that part alone. Neither holds in discrete time, where modules
//! compete for each step.

use entrust_markov::{Earned, Expr, Kind, Measure, Model, ModelKind, Path, RewardItem, RewardPath};

/// Each part holds a copy of the model, so that very many would cost more than they save.
const MAX_MODULES: usize = 256;

/// Some modules, as a model of their own, and the queries that they contribute to.
#[derive(Debug)]
pub(crate) struct Part {
    pub model: Model,
    pub variables: Vec<usize>,
    /// A query's value is the sum of its values in all the parts that list it.
    pub queries: Vec<usize>,
    /// The constants that its answers depend on, in order.
    pub reads: Vec<usize>,
    /// Those among them that may shape its states, and not only weigh its moves.
    pub shaping: Vec<usize>,
}

impl Part {
    pub fn whole(model: &Model, queries: &[Expr]) -> Self {
        let variables = (0..model.variables.len()).collect();
        Self::new(
            model.clone(),
            variables,
            (0..queries.len()).collect(),
            queries,
        )
    }

    fn new(model: Model, variables: Vec<usize>, own: Vec<usize>, queries: &[Expr]) -> Self {
        let (mut shaping, mut weighing) = (Vec::new(), Vec::new());
        for variable in variables.iter().map(|&variable| &model.variables[variable]) {
            shaping.push(&variable.initial);
            shaping.extend(variable.range.iter().flat_map(|(low, high)| [low, high]));
        }
        shaping.extend(&model.initial);
        shaping.extend(own.iter().map(|&query| &queries[query]));
        for command in model.modules.iter().flat_map(|module| &module.commands) {
            shaping.push(&command.guard);
            for update in &command.updates {
                weighing.push(&update.weight);
                shaping.extend(update.assignments.iter().map(|(_, value)| value));
            }
        }
        let items = model.rewards.iter().flat_map(|structure| &structure.items);
        weighing.extend(items.flat_map(|item| [&item.guard, &item.value]));
        weighing.extend(&shaping);
        Self {
            reads: constants_in(&weighing),
            shaping: constants_in(&shaping),
            model,
            variables,
            queries: own,
        }
    }
}

pub(crate) fn constants_in(exprs: &[&Expr]) -> Vec<usize> {
    let mut read = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = exprs.to_vec();
    while let Some(expr) = pending.pop() {
        match expr.kind() {
            Kind::Constant(slot) => read.push(*slot),
            Kind::Literal(_) | Kind::Variable(_) => {}
            // Formulas are shared, and would otherwise be walked once for each use.
            kind if seen.insert(std::ptr::from_ref(kind)) => pending.extend(kind.children()),
            _ => {}
        }
    }
    read.sort_unstable();
    read.dedup();
    read
}

/// How a query bears on the parts.
enum Bearing {
    /// It is the sum over all parts of this reward structure.
    Sum(usize),
    /// It needs its variables in one part, together with all of a reward structure.
    Local(Option<usize>),
}

fn bearing(query: &Expr) -> Option<Bearing> {
    let Kind::Query(query) = query.kind() else {
        return None;
    };
    let nested = query.expressions().iter().any(|expr| expr.needs_checker());
    if nested || query.threshold.is_some() {
        return None;
    }
    match &query.measure {
        Measure::Reward(structure, path) => match path {
            RewardPath::Reach(_) => Some(Bearing::Local(Some(*structure))),
            RewardPath::CoSafe(_) => None,
            _ => Some(Bearing::Sum(*structure)),
        },
        Measure::Probability(path) if ignores_steps(path) => Some(Bearing::Local(None)),
        Measure::SteadyState(_) => Some(Bearing::Local(None)),
        _ => None,
    }
}

/// Whether the moves of other parts, which change none of its atoms, make no difference to it.
fn ignores_steps(path: &Path) -> bool {
    match path {
        Path::State(_) => true,
        Path::Next(_) => false,
        Path::Not(inner) => ignores_steps(inner),
        Path::And(left, right) | Path::Or(left, right) | Path::Until(left, right, _) => {
            ignores_steps(left) && ignores_steps(right)
        }
    }
}

/// Disjoint sets of the model's modules, its variables, and whatever else is added.
struct Groups<'a> {
    model: &'a Model,
    parents: Vec<usize>,
}

impl Groups<'_> {
    fn add(&mut self) -> usize {
        self.parents.push(self.parents.len());
        self.parents.len() - 1
    }

    /// The least member of the set, which is a module if the set has one.
    fn find(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    fn join(&mut self, left: usize, right: usize) {
        let (left, right) = (self.find(left), self.find(right));
        self.parents[left.max(right)] = left.min(right);
    }

    fn variable(&self, variable: usize) -> usize {
        self.model.modules.len() + variable
    }

    fn join_variables(&mut self, member: usize, expr: &Expr) {
        if expr.reads_state() {
            expr.visit(&mut |part| {
                if let Kind::Variable(variable) = part.kind() {
                    self.join(member, self.variable(*variable));
                }
            });
        }
    }

    fn join_modules(&mut self) {
        let model = self.model;
        for (index, variable) in model.variables.iter().enumerate() {
            if let Some(module) = variable.module {
                self.join(module, self.variable(index));
            }
        }
        for pair in model.moves.iter().flat_map(|step| step.parts.windows(2)) {
            self.join(pair[0].0, pair[1].0);
        }
        for (index, module) in model.modules.iter().enumerate() {
            for command in &module.commands {
                self.join_variables(index, &command.guard);
                for update in &command.updates {
                    self.join_variables(index, &update.weight);
                    for (variable, value) in &update.assignments {
                        self.join(index, self.variable(*variable));
                        self.join_variables(index, value);
                    }
                }
            }
        }
    }

    fn add_item(&mut self, item: &RewardItem) -> usize {
        let member = self.add();
        self.join_variables(member, &item.guard);
        self.join_variables(member, &item.value);
        for step in &self.model.moves {
            if item.earned == Earned::OnMove(step.action) {
                (step.parts.iter()).for_each(|&(module, _)| self.join(member, module));
            }
        }
        member
    }

    /// The first module of a member's part. What touches no module goes with the first part.
    fn leader(&self, member: usize) -> usize {
        let first = self.find(member);
        if first < self.model.modules.len() {
            first
        } else {
            0
        }
    }
}

/// The model's independent parts, as far as `queries` allow them to be solved apart.
pub(crate) fn split(model: &Model, queries: &[Expr]) -> Vec<Part> {
    let modules = model.modules.len();
    let divisible = model.kind == ModelKind::Ctmc
        && model.initial.is_none()
        && (2..=MAX_MODULES).contains(&modules);
    let bearings: Option<Vec<Bearing>> = queries.iter().map(bearing).collect();
    let Some(bearings) = bearings.filter(|_| divisible) else {
        return vec![Part::whole(model, queries)];
    };

    let parents = (0..modules + model.variables.len()).collect();
    let mut groups = Groups { model, parents };
    groups.join_modules();
    // The items of a structure that no query asks for tie nothing together, and are left out.
    let mut items: Vec<Vec<usize>> = vec![Vec::new(); model.rewards.len()];
    let mut homes = Vec::new();
    for (query, bearing) in queries.iter().zip(&bearings) {
        let home = groups.add();
        groups.join_variables(home, query);
        if let Bearing::Sum(structure) | Bearing::Local(Some(structure)) = *bearing {
            if items[structure].is_empty() {
                let own = model.rewards[structure].items.iter();
                items[structure] = own.map(|item| groups.add_item(item)).collect();
            }
            if matches!(bearing, Bearing::Local(_)) {
                (items[structure].iter()).for_each(|&item| groups.join(home, item));
            }
        }
        homes.push(home);
    }

    let part = |leader: usize| {
        let within = |member: usize| groups.leader(member) == leader;
        let mut own = model.restricted(&(0..modules).filter(|&m| within(m)).collect::<Vec<_>>());
        for (structure, members) in own.rewards.iter_mut().zip(&items) {
            let mut members = members.iter();
            (structure.items).retain(|_| members.next().is_some_and(|&item| within(item)));
        }
        let contributes = |&query: &usize| match bearings[query] {
            Bearing::Sum(structure) => leader == 0 || !own.rewards[structure].items.is_empty(),
            Bearing::Local(_) => within(homes[query]),
        };
        let answered = (0..queries.len()).filter(contributes).collect();
        let variables = (0..model.variables.len()).filter(|&v| within(groups.variable(v)));
        Part::new(own, variables.collect(), answered, queries)
    };
    let leaders = (0..modules).filter(|&module| groups.leader(module) == module);
    leaders.map(part).collect()
}
