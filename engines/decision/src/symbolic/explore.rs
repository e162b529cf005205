//! Explores a chain once for all configurations.
//!
//! The states are those that any configuration can reach. A guard that depends on a knob becomes a
//! factor of the weight, so each configuration's own chain is the part whose weights are not 0.

use entrust_markov::{Binary, Command, Earned, Expr, ModelKind, ROUNDED_ZERO, SUM_TOLERANCE, Type};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::Obstacle;
use crate::circuit::{Checked, Node, Translator};
use crate::questions::Part;

/// Probabilities that add up to within this of 1 are not scaled.
pub(crate) const SUM_ROUNDING: f64 = 1e-12;
/// The most ways in which one state can go on, counted before equal ones are merged.
const MAX_BRANCHES: usize = 4096;
/// The widest range to try in full, when a variable's new value depends on a parameter.
const MAX_GUESSES: f64 = 16.0;

/// How large an exploration may grow.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub states: usize,
    pub nodes: usize,
}

/// What to do with a DTMC's probabilities that add up to nearly 1, such as three of 0.333333.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sums {
    /// Scale them to 1, as the plain path does.
    Scaled,
    /// Leave them as written, which keeps them affine in what they are affine in.
    Written,
}

/// A DTMC or CTMC whose weights are nodes.
pub(crate) struct Chain {
    pub states: Vec<State>,
    /// Initial states, each with its condition. One holds in each configuration.
    pub start: Vec<(usize, Node)>,
    /// Each holds if the model is valid, as far as this chain has been looked at.
    pub checks: Vec<Node>,
}

pub(crate) struct State {
    pub values: Vec<i32>,
    /// Whether its values lie within the variables' ranges.
    pub exists: Node,
    /// Successors with their probabilities or rates. A DTMC's deadlock has its loop.
    pub edges: Vec<(usize, Node)>,
    /// In a DTMC, what each enabled command's probabilities add up to as written.
    pub sums: Vec<Node>,
    /// The total weight of each action.
    actions: Vec<(Option<usize>, Node)>,
}

/// A weight, and the new values of some variables.
type Branch = (Node, Vec<(usize, i32)>);

struct Explorer<'a> {
    translator: &'a mut Translator,
    part: &'a Part,
    /// The range of each of the part's variables.
    ranges: IndexMap<usize, (Node, Node), FxBuildHasher>,
    found: IndexSet<Vec<i32>, FxBuildHasher>,
    checks: Vec<Node>,
    treatment: Sums,
    /// Those of the state that is being expanded.
    sums: Vec<Node>,
}

impl Chain {
    pub fn explore(
        translator: &mut Translator,
        part: &Part,
        budget: Budget,
        treatment: Sums,
    ) -> Result<Self, Obstacle> {
        let model = &part.model;
        if !model.kind.is_chain() {
            return Err(Obstacle::Choices(model.kind));
        }
        if model.initial.is_some() {
            return Err(Obstacle::InitBlock);
        }
        let mut explorer = Explorer {
            translator,
            part,
            ranges: IndexMap::default(),
            found: IndexSet::default(),
            checks: Vec::new(),
            treatment,
            sums: Vec::new(),
        };
        let start = explorer.start()?;
        let mut states = Vec::new();
        while let Some(values) = explorer.found.get_index(states.len()) {
            if explorer.found.len() > budget.states {
                return Err(Obstacle::States(budget.states));
            }
            let translator = &explorer.translator;
            if translator.circuit.len() > budget.nodes || translator.work > 50 * budget.nodes {
                return Err(Obstacle::Size);
            }
            states.push(explorer.expand(values.clone())?);
        }
        Ok(Self {
            states,
            start,
            checks: explorer.checks,
        })
    }

    /// The value of `expr` in each state.
    pub fn evaluate(&mut self, translator: &mut Translator, expr: &Expr) -> Vec<Node> {
        let value = |state: &State| {
            let checked = translator.translate(expr, &state.values);
            (self.checks).push(translator.circuit.provided(state.exists, checked.sound));
            checked.value
        };
        self.states.iter().map(value).collect()
    }

    /// What each state earns in a step or a unit of time, with or without its moves' rewards.
    pub fn rewards(
        &mut self,
        translator: &mut Translator,
        part: &Part,
        structure: usize,
        with_moves: bool,
    ) -> Vec<Node> {
        let mut rewards = Vec::new();
        for state in &self.states {
            let mut terms = Vec::new();
            for item in &part.model.rewards[structure].items {
                let weight = match item.earned {
                    Earned::InState => Node::ONE,
                    Earned::OnMove(action) => {
                        match state.actions.iter().find(|(own, _)| *own == action) {
                            Some(&(_, weight)) => weight,
                            None => continue,
                        }
                    }
                };
                let guard = translator.translate(&item.guard, &state.values);
                (self.checks).push(translator.circuit.provided(state.exists, guard.sound));
                let applies = translator.circuit.and(state.exists, guard.value);
                if applies == Node::ZERO {
                    continue;
                }
                let value = translator.translate(&item.value, &state.values);
                self.checks
                    .push(check_weight(translator, applies, value, 0.0));
                if with_moves || item.earned == Earned::InState {
                    let value = translator.circuit.when(applies, value.value);
                    terms.push(translator.circuit.times(weight, value));
                }
            }
            rewards.push(translator.circuit.sum(terms));
        }
        rewards
    }
}

/// Whether a weight or a reward is finite and no less than `least` wherever it `applies`.
fn check_weight(translator: &mut Translator, applies: Node, weight: Checked, least: f64) -> Node {
    let circuit = &mut translator.circuit;
    let fit = circuit.is_between(weight.value, least, f64::MAX);
    let fit = circuit.and(fit, weight.sound);
    circuit.provided(applies, fit)
}

impl Explorer<'_> {
    fn require(&mut self, condition: Node, claim: Node) {
        let check = self.translator.circuit.provided(condition, claim);
        if check != Node::ONE {
            self.checks.push(check);
        }
    }

    fn can_be_other_than_zero(&self, node: Node) -> bool {
        node != Node::ZERO
            && (self.translator.circuit.possible_values(node)).is_none_or(|values| values != [0.0])
    }

    fn start(&mut self) -> Result<Vec<(usize, Node)>, Obstacle> {
        let model = &self.part.model;
        let mut assignments = Vec::new();
        for &index in &self.part.variables {
            let variable = &model.variables[index];
            let ends = match &variable.range {
                Some((low, high)) => [low, high].map(|end| {
                    let end = self.translator.translate(end, &[]);
                    let circuit = &mut self.translator.circuit;
                    let fits = circuit.is_between(end.value, i32::MIN.into(), i32::MAX.into());
                    self.checks.push(circuit.and(end.sound, fits));
                    end.value
                }),
                None if variable.ty == Type::Bool => [Node::ZERO, Node::ONE],
                None => {
                    [i32::MIN, i32::MAX].map(|end| self.translator.circuit.constant(end.into()))
                }
            };
            self.ranges.insert(index, ends.into());
            assignments.push((index, variable.initial.clone()));
        }
        let origin = vec![0; model.variables.len()];
        let branches = self.assign(Node::ONE, Node::ONE, &assignments, &origin)?;
        let start = branches.into_iter();
        Ok(start
            .map(|(condition, changes)| (self.intern(&origin, &changes), condition))
            .collect())
    }

    fn intern(&mut self, from: &[i32], changes: &[(usize, i32)]) -> usize {
        let mut values = from.to_vec();
        for &(variable, value) in changes {
            values[variable] = value;
        }
        self.found.insert_full(values).0
    }

    fn within_range(&mut self, variable: usize, value: Node) -> Node {
        let circuit = &mut self.translator.circuit;
        let Some(&(low, high)) = self.ranges.get(&variable) else {
            return Node::ZERO;
        };
        let above = circuit.binary(Binary::LessOrEqual, low, value);
        let below = circuit.binary(Binary::LessOrEqual, value, high);
        circuit.and(above, below)
    }

    /// Splits `weight` among the values that the assignments can give. They must be in range
    /// wherever they `happen`.
    fn assign(
        &mut self,
        happen: Node,
        weight: Node,
        assignments: &[(usize, Expr)],
        state: &[i32],
    ) -> Result<Vec<Branch>, Obstacle> {
        let mut branches: Vec<Branch> = vec![(weight, Vec::new())];
        for (variable, expr) in assignments {
            let Checked { value, sound } = self.translator.translate(expr, state);
            let fits = self.within_range(*variable, value);
            let fits = self.translator.circuit.and(fits, sound);
            self.require(happen, fits);
            let candidates = self.candidates(*variable, value)?;
            if branches.len() * candidates.len() > MAX_BRANCHES {
                return Err(Obstacle::Size);
            }
            let mut longer = Vec::new();
            for candidate in candidates {
                let circuit = &mut self.translator.circuit;
                let chosen = circuit.compare(value, Binary::Equal, candidate);
                let chosen = circuit.and(chosen, fits);
                for (weight, changes) in &branches {
                    let weight = self.translator.circuit.when(chosen, *weight);
                    if self.can_be_other_than_zero(chosen) && self.can_be_other_than_zero(weight) {
                        let change = [(*variable, candidate as i32)];
                        longer.push((weight, [&changes[..], &change].concat()));
                    }
                }
            }
            branches = longer;
        }
        Ok(branches)
    }

    fn candidates(&self, variable: usize, value: Node) -> Result<Vec<f64>, Obstacle> {
        let circuit = &self.translator.circuit;
        let whole_range = || {
            let &(low, high) = self.ranges.get(&variable)?;
            let (low, high) = (circuit.as_constant(low)?, circuit.as_constant(high)?);
            (high - low < MAX_GUESSES).then(|| (low as i32..=high as i32).map(f64::from).collect())
        };
        let name = || self.part.model.variables[variable].name.clone();
        (circuit.possible_values(value).or_else(whole_range))
            .ok_or_else(|| Obstacle::Update(name()))
    }

    /// The condition under which a command is enabled, and its branches, which weigh 0 elsewhere.
    fn command(
        &mut self,
        command: &Command,
        state: &[i32],
        exists: Node,
    ) -> Result<Option<(Node, Vec<Branch>)>, Obstacle> {
        let guard = self.translator.translate(&command.guard, state);
        self.require(exists, guard.sound);
        let enabled = self.translator.circuit.and(exists, guard.value);
        if !self.can_be_other_than_zero(enabled) {
            return Ok(None);
        }
        let updates = command.updates.iter();
        let weights = updates.map(|update| self.translator.translate(&update.weight, state));
        let mut weights: Vec<Checked> = weights.collect();
        if self.part.model.kind == ModelKind::Dtmc {
            self.distribute(enabled, &mut weights);
        } else {
            for &weight in &weights {
                let check = check_weight(self.translator, enabled, weight, 0.0);
                self.require(Node::ONE, check);
            }
        }
        let mut branches = Vec::new();
        for (update, weight) in command.updates.iter().zip(weights) {
            let circuit = &mut self.translator.circuit;
            let weight = circuit.when(enabled, weight.value);
            let happens = circuit.compare(weight, Binary::Greater, 0.0);
            if self.can_be_other_than_zero(weight) {
                branches.extend(self.assign(happens, weight, &update.assignments, state)?);
            }
        }
        Ok(Some((enabled, branches)))
    }

    /// Checks that `weights` are a distribution wherever they are `enabled`, but for rounding.
    fn distribute(&mut self, enabled: Node, weights: &mut [Checked]) {
        for &weight in &*weights {
            let check = check_weight(self.translator, enabled, weight, -ROUNDED_ZERO);
            self.require(Node::ONE, check);
        }
        let circuit = &mut self.translator.circuit;
        let sum = circuit.sum(weights.iter().map(|weight| weight.value).collect());
        let tolerable = circuit.is_between(sum, 1.0 - SUM_TOLERANCE, 1.0 + SUM_TOLERANCE);
        self.sums.push(circuit.provided(enabled, sum));
        if self.treatment == Sums::Scaled {
            let whole = circuit.is_between(sum, 1.0 - SUM_ROUNDING, 1.0 + SUM_ROUNDING);
            let divisor = circuit.select(whole, Node::ONE, sum);
            for weight in weights {
                let share = circuit.binary(Binary::Max, weight.value, Node::ZERO);
                weight.value = circuit.binary(Binary::Divide, share, divisor);
            }
        }
        self.require(enabled, tolerable);
    }

    /// The number of enabled combinations of the commands of a move, and their branches.
    fn joint(
        &mut self,
        parts: &[(usize, Option<usize>)],
        state: &[i32],
        exists: Node,
    ) -> Result<(Node, Vec<Branch>), Obstacle> {
        let mut joint: (Node, Vec<Branch>) = (Node::ONE, vec![(Node::ONE, Vec::new())]);
        for &(module, action) in parts {
            let (mut guards, mut own) = (Vec::new(), Vec::new());
            let commands = self.part.model.modules[module].commands.iter();
            for command in commands.filter(|command| command.action == action) {
                if let Some((enabled, branches)) = self.command(command, state, exists)? {
                    guards.push(enabled);
                    own.extend(branches);
                }
            }
            if joint.1.len() * own.len() > MAX_BRANCHES {
                return Err(Obstacle::Size);
            }
            let circuit = &mut self.translator.circuit;
            let count = circuit.sum(guards);
            let mut branches = Vec::new();
            for (weight, changes) in &joint.1 {
                for (factor, more) in &own {
                    let clash =
                        |(variable, _): &(usize, i32)| changes.iter().any(|c| c.0 == *variable);
                    if more.iter().any(clash) {
                        return Err(Obstacle::Clash);
                    }
                    branches.push((
                        circuit.times(*weight, *factor),
                        [&changes[..], more].concat(),
                    ));
                }
            }
            joint = (circuit.times(joint.0, count), branches);
        }
        Ok(joint)
    }

    fn expand(&mut self, values: Vec<i32>) -> Result<State, Obstacle> {
        let part = self.part;
        let in_range = part.variables.iter().map(|&variable| {
            let value = self.translator.circuit.constant(values[variable].into());
            self.within_range(variable, value)
        });
        let in_range = in_range.collect();
        let exists = self.translator.circuit.all(in_range);

        let discrete = part.model.kind == ModelKind::Dtmc;
        let mut edges: IndexMap<usize, Vec<Node>, FxBuildHasher> = IndexMap::default();
        let mut actions: IndexMap<Option<usize>, Vec<Node>, FxBuildHasher> = IndexMap::default();
        let mut counts = Vec::new();
        for step in &part.model.moves {
            let (count, branches) = self.joint(&step.parts, &values, exists)?;
            counts.push(count);
            for (weight, changes) in &branches {
                edges
                    .entry(self.intern(&values, changes))
                    .or_default()
                    .push(*weight);
            }
            if count != Node::ZERO {
                let weights = actions.entry(step.action).or_default();
                match discrete {
                    true => weights.push(count),
                    false => weights.extend(branches.iter().map(|branch| branch.0)),
                }
            }
        }

        let own = self.intern(&values, &[]);
        let circuit = &mut self.translator.circuit;
        // A DTMC chooses uniformly among the enabled combinations, and stays put if there is none.
        let mut divisor = Node::ONE;
        if discrete {
            let count = circuit.sum(counts);
            divisor = circuit.binary(Binary::Max, count, Node::ONE);
            let deadlock = circuit.compare(count, Binary::Equal, 0.0);
            edges.entry(own).or_default().push(deadlock);
        }
        let mut total = |weights| {
            let sum = circuit.sum(weights);
            circuit.binary(Binary::Divide, sum, divisor)
        };
        let mut edges: Vec<_> = edges
            .into_iter()
            .map(|(to, parts)| (to, total(parts)))
            .collect();
        edges.retain(|&(_, weight)| weight != Node::ZERO);
        Ok(State {
            values,
            exists,
            edges,
            sums: std::mem::take(&mut self.sums),
            actions: (actions
                .into_iter()
                .map(|(action, parts)| (action, total(parts))))
            .collect(),
        })
    }
}
