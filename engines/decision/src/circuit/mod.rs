//! Straight-line arithmetic over knobs and parameters, in which equal expressions are one node.
//!
//! Each node knows the knobs that it depends on. That decides how often it is computed: once for
//! each combination of a few knobs ([`table`]), or when an outer knob moves ([`program`]).

pub(crate) mod kernel;
mod machine;
mod program;
mod table;
mod translate;

use std::sync::Arc;

use entrust_markov::{Binary, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use machine::Machine;
pub(crate) use program::Program;
pub(crate) use table::{MAX_TABLE, Tables};
pub(crate) use translate::{Checked, Translator};

use crate::space::{Space, Support};

/// A value in a [`Circuit`]. Its operands come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Node(u32);

impl Node {
    /// Also false.
    pub const ZERO: Self = Self(0);
    /// Also true.
    pub const ONE: Self = Self(1);
    pub const INFINITY: Self = Self(2);

    fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// The bits of a number.
    Constant(u64),
    /// A constant of the scenario that the conditions fix, by position.
    Input(usize),
    Knob(usize),
    Unary(Unary, Node),
    Binary(Binary, [Node; 2]),
    /// Condition, then, otherwise.
    Select([Node; 3]),
    /// A numerical routine, by a number that [`Routines`] understands.
    Call(usize, Arc<[Node]>),
}

impl Op {
    pub fn operands(&self) -> &[Node] {
        match self {
            Self::Constant(_) | Self::Input(_) | Self::Knob(_) => &[],
            Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => operands,
            Self::Select(operands) => operands,
            Self::Call(_, operands) => operands,
        }
    }
}

/// Runs what an [`Op::Call`] names.
pub(crate) trait Routines: Sync {
    /// NaN if the routine cannot vouch for a result.
    fn call(&self, routine: usize, arguments: &[f64]) -> f64;

    /// Whether a few dozen calls are worth waking other threads for.
    fn is_slow(&self, routine: usize) -> bool;
}

pub(crate) struct Circuit {
    pub space: Arc<Space>,
    ops: Vec<Op>,
    supports: Vec<Support>,
    /// Whether a node follows from the knobs by arithmetic alone.
    settled: Vec<bool>,
    known: FxHashMap<Op, Node>,
}

impl Circuit {
    pub fn new(space: Arc<Space>) -> Self {
        let mut circuit = Self {
            space,
            ops: Vec::new(),
            supports: Vec::new(),
            settled: Vec::new(),
            known: FxHashMap::default(),
        };
        for number in [0.0, 1.0, f64::INFINITY] {
            circuit.constant(number);
        }
        circuit
    }

    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn op(&self, node: Node) -> &Op {
        &self.ops[node.index()]
    }

    pub fn support(&self, node: Node) -> Support {
        self.supports[node.index()]
    }

    pub fn joint_support(&self, nodes: impl IntoIterator<Item = Node>) -> Support {
        (nodes.into_iter()).fold(0, |support, node| support | self.support(node))
    }

    pub fn as_constant(&self, node: Node) -> Option<f64> {
        match self.op(node) {
            Op::Constant(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    /// `roots` and all that they are computed from, operands first.
    pub fn cone(&self, roots: &[Node]) -> Vec<Node> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                pending.extend(self.op(node).operands());
            }
        }
        let mut cone: Vec<Node> = seen.into_iter().collect();
        cone.sort_unstable();
        cone
    }

    /// Adds a node as it is, unless it is there already.
    pub fn push(&mut self, op: Op) -> Node {
        if let Some(&node) = self.known.get(&op) {
            return node;
        }
        let node = Node(self.ops.len() as u32);
        let operands = op.operands();
        self.supports.push(match op {
            Op::Knob(knob) => 1 << knob,
            _ => self.joint_support(operands.iter().copied()),
        });
        self.settled.push(
            !matches!(op, Op::Input(_) | Op::Call(..))
                && operands.iter().all(|operand| self.settled[operand.index()]),
        );
        self.ops.push(op.clone());
        self.known.insert(op, node);
        node
    }

    pub fn constant(&mut self, number: f64) -> Node {
        self.push(Op::Constant(number.to_bits()))
    }

    pub fn unary(&mut self, operator: Unary, operand: Node) -> Node {
        match self.as_constant(operand) {
            _ if operator == Unary::ToReal => operand,
            Some(number) => self.constant(operator.apply(number)),
            None => self.push(Op::Unary(operator, operand)),
        }
    }

    /// Simplifies only in ways that leave every result as it is, an undefined one too.
    pub fn binary(&mut self, operator: Binary, left: Node, right: Node) -> Node {
        use Binary::*;
        if let (Some(left), Some(right)) = (self.as_constant(left), self.as_constant(right)) {
            return self.constant(operator.apply(left, right));
        }
        let (left, right) = match operator {
            And | Or | Add | Multiply | Equal | NotEqual => (left.min(right), left.max(right)),
            _ => (left, right),
        };
        match (operator, left, right) {
            (And, Node::ZERO, _) | (Or, Node::ONE, _) | (Divide, _, Node::ONE) => left,
            (And | Multiply, Node::ONE, _) | (Or | Add, Node::ZERO, _) => right,
            (And | Or, ..) if left == right => left,
            _ => self.push(Op::Binary(operator, [left, right])),
        }
    }

    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        match self.as_constant(condition) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None if (then, otherwise) == (Node::ONE, Node::ZERO) => condition,
            None => self.push(Op::Select([condition, then, otherwise])),
        }
    }

    pub fn and(&mut self, left: Node, right: Node) -> Node {
        self.binary(Binary::And, left, right)
    }

    pub fn not(&mut self, operand: Node) -> Node {
        self.unary(Unary::Not, operand)
    }

    /// `value` where `condition` holds, and 0 elsewhere.
    pub fn when(&mut self, condition: Node, value: Node) -> Node {
        self.select(condition, value, Node::ZERO)
    }

    /// True wherever `condition` is not.
    pub fn provided(&mut self, condition: Node, claim: Node) -> Node {
        self.select(condition, claim, Node::ONE)
    }

    pub fn plus(&mut self, left: Node, right: Node) -> Node {
        self.binary(Binary::Add, left, right)
    }

    /// The product of two values that are finite wherever the result is trusted.
    pub fn times(&mut self, left: Node, right: Node) -> Node {
        match left.min(right) {
            Node::ZERO => Node::ZERO,
            _ => self.binary(Binary::Multiply, left, right),
        }
    }

    pub fn compare(&mut self, left: Node, operator: Binary, right: f64) -> Node {
        let right = self.constant(right);
        self.binary(operator, left, right)
    }

    /// Whether `value` is a number.
    pub fn is_defined(&mut self, value: Node) -> Node {
        match self.op(value) {
            Op::Input(_) | Op::Knob(_) => Node::ONE,
            _ => self.compare(value, Binary::LessOrEqual, f64::INFINITY),
        }
    }

    pub fn is_between(&mut self, value: Node, low: f64, high: f64) -> Node {
        let above = self.compare(value, Binary::GreaterOrEqual, low);
        let below = self.compare(value, Binary::LessOrEqual, high);
        self.and(above, below)
    }

    /// Combines `terms` by an associative and commutative operator. Those that change least often
    /// go first, so that a step of the sweep redoes only the last few operations.
    pub fn fold(&mut self, operator: Binary, identity: Node, mut terms: Vec<Node>) -> Node {
        terms.retain(|&term| term != identity);
        terms.sort_by_cached_key(|&term| {
            let support = self.support(term);
            (self.space.level(support), support)
        });
        let (vectors, scalars): (Vec<Node>, Vec<Node>) =
            (terms.iter()).partition(|&&term| self.space.spans_lanes(self.support(term)));
        let mut join = |terms: Vec<Node>| {
            (terms.into_iter()).reduce(|total, term| self.binary(operator, total, term))
        };
        let totals = [join(scalars), join(vectors)];
        join(totals.into_iter().flatten().collect()).unwrap_or(identity)
    }

    pub fn sum(&mut self, terms: Vec<Node>) -> Node {
        self.fold(Binary::Add, Node::ZERO, terms)
    }

    pub fn all(&mut self, mut claims: Vec<Node>) -> Node {
        claims.sort_unstable();
        claims.dedup();
        self.fold(Binary::And, Node::ONE, claims)
    }

    /// Every value that `node` can take, and perhaps more, if they can be listed.
    pub fn possible_values(&self, node: Node) -> Option<Vec<f64>> {
        let mut values = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            let few = self.space.count(self.support(node)) <= MAX_TABLE;
            match self.op(node) {
                _ if !seen.insert(node) => {}
                Op::Constant(bits) => values.push(f64::from_bits(*bits)),
                _ if self.settled[node.index()] && few => {
                    values.extend_from_slice(&table::of_settled(self, node));
                }
                Op::Select([_, then, otherwise]) => pending.extend([then, otherwise]),
                _ => return None,
            }
        }
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        Some(values)
    }
}
