//! LTL formulas in negation normal form, each stored once.

use rustc_hash::FxHashMap;

use super::limits::{self, TooLarge};

/// A formula in a [`Formulas`] table. Equal formulas have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Id(u32);

pub(super) const FALSE: Id = Id(0);
pub(super) const TRUE: Id = Id(1);

/// Whether the right side of an until has to come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Strength {
    Strong,
    Weak,
}

impl Strength {
    pub(super) fn dual(self) -> Self {
        match self {
            Self::Strong => Self::Weak,
            Self::Weak => Self::Strong,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant(bool),
    Literal {
        atom: usize,
        holds: bool,
    },
    And(Id, Id),
    Or(Id, Id),
    /// The operand holds after this many steps.
    Next(u64, Id),
    Until(Strength, Id, Id),
    /// An until that looks this many steps ahead and no further.
    Within(u64, Strength, Id, Id),
}

/// Which unbounded operators a formula has, and how they nest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub(super) strong: bool,
    pub(super) weak: bool,
    pub(super) strong_under_weak: bool,
    pub(super) weak_under_strong: bool,
    depth: usize,
}

impl Shape {
    fn above(self, other: Self) -> Self {
        Self {
            strong: self.strong || other.strong,
            weak: self.weak || other.weak,
            strong_under_weak: self.strong_under_weak || other.strong_under_weak,
            weak_under_strong: self.weak_under_strong || other.weak_under_strong,
            depth: self.depth.max(other.depth) + 1,
        }
    }

    pub(super) fn has(self, strength: Strength) -> bool {
        match strength {
            Strength::Strong => self.strong,
            Strength::Weak => self.weak,
        }
    }
}

pub(super) type Built = Result<Id, TooLarge>;

pub(super) struct Formulas {
    nodes: Vec<(Node, Shape)>,
    ids: FxHashMap<Node, Id>,
    negations: FxHashMap<Id, Id>,
}

impl Formulas {
    pub(super) fn new() -> Self {
        Self {
            nodes: [false, true]
                .map(|value| (Node::Constant(value), Shape::default()))
                .to_vec(),
            ids: FxHashMap::default(),
            negations: FxHashMap::from_iter([(FALSE, TRUE), (TRUE, FALSE)]),
        }
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize].0
    }

    pub(super) fn shape(&self, id: Id) -> Shape {
        self.nodes[id.0 as usize].1
    }

    pub(super) fn and(&mut self, left: Id, right: Id) -> Built {
        self.make(Node::And(left, right))
    }

    pub(super) fn or(&mut self, left: Id, right: Id) -> Built {
        self.make(Node::Or(left, right))
    }

    pub(super) fn eventually(&mut self, operand: Id) -> Built {
        self.make(Node::Until(Strength::Strong, TRUE, operand))
    }

    pub(super) fn always(&mut self, operand: Id) -> Built {
        self.make(Node::Until(Strength::Weak, operand, FALSE))
    }

    /// `left U right`, where `right` must come at a step from `first` to `last`.
    pub(super) fn until_between(
        &mut self,
        left: Id,
        right: Id,
        first: u64,
        last: Option<u64>,
    ) -> Built {
        let rest = match last {
            None => self.make(Node::Until(Strength::Strong, left, right))?,
            Some(last) if last < first => return Ok(FALSE),
            Some(last) => self.make(Node::Within(last - first, Strength::Strong, left, right))?,
        };
        if first == 0 {
            return Ok(rest);
        }
        let before = self.make(Node::Within(first - 1, Strength::Weak, left, FALSE))?;
        let after = self.make(Node::Next(first, rest))?;
        self.and(before, after)
    }

    pub(super) fn not(&mut self, id: Id) -> Built {
        if let Some(&known) = self.negations.get(&id) {
            return Ok(known);
        }
        let node = match self.node(id) {
            Node::Constant(value) => Node::Constant(!value),
            Node::Literal { atom, holds } => Node::Literal {
                atom,
                holds: !holds,
            },
            Node::And(left, right) => Node::Or(self.not(left)?, self.not(right)?),
            Node::Or(left, right) => Node::And(self.not(left)?, self.not(right)?),
            Node::Next(steps, operand) => Node::Next(steps, self.not(operand)?),
            Node::Until(strength, left, right) => {
                let (waiting, broken) = self.negated_sides(left, right)?;
                Node::Until(strength.dual(), waiting, broken)
            }
            Node::Within(steps, strength, left, right) => {
                let (waiting, broken) = self.negated_sides(left, right)?;
                Node::Within(steps, strength.dual(), waiting, broken)
            }
        };
        let negation = self.make(node)?;
        self.negations.insert(id, negation);
        self.negations.entry(negation).or_insert(id);
        Ok(negation)
    }

    /// `!(a U b)` is `!b W (!a & !b)`, and `!(a W b)` is the same with `U`.
    fn negated_sides(&mut self, left: Id, right: Id) -> Result<(Id, Id), TooLarge> {
        let (left, right) = (self.not(left)?, self.not(right)?);
        Ok((right, self.and(left, right)?))
    }

    /// The same operator over operands changed by `change`.
    pub(super) fn map(&mut self, id: Id, change: &mut dyn FnMut(&mut Self, Id) -> Built) -> Built {
        let node = match self.node(id) {
            Node::Constant(_) | Node::Literal { .. } => return Ok(id),
            Node::And(left, right) => Node::And(change(self, left)?, change(self, right)?),
            Node::Or(left, right) => Node::Or(change(self, left)?, change(self, right)?),
            Node::Next(steps, operand) => Node::Next(steps, change(self, operand)?),
            Node::Until(strength, left, right) => {
                Node::Until(strength, change(self, left)?, change(self, right)?)
            }
            Node::Within(steps, strength, left, right) => {
                Node::Within(steps, strength, change(self, left)?, change(self, right)?)
            }
        };
        self.make(node)
    }

    pub(super) fn operands(&self, id: Id) -> impl Iterator<Item = Id> + use<> {
        let operands = match self.node(id) {
            Node::Constant(_) | Node::Literal { .. } => [None, None],
            Node::Next(_, operand) => [Some(operand), None],
            Node::And(left, right)
            | Node::Or(left, right)
            | Node::Until(_, left, right)
            | Node::Within(_, _, left, right) => [Some(left), Some(right)],
        };
        operands.into_iter().flatten()
    }

    pub(super) fn make(&mut self, node: Node) -> Built {
        if let Some(simpler) = self.simplified(node) {
            return Ok(simpler);
        }
        let node = match node {
            Node::And(left, right) if right < left => Node::And(right, left),
            Node::Or(left, right) if right < left => Node::Or(right, left),
            other => other,
        };
        if let Some(&id) = self.ids.get(&node) {
            return Ok(id);
        }
        let shape = self.shape_of(node);
        if self.nodes.len() >= limits::SUBFORMULAS || shape.depth > limits::DEPTH {
            return Err(TooLarge::Formula);
        }
        let id = Id(self.nodes.len() as u32);
        self.nodes.push((node, shape));
        self.ids.insert(node, id);
        Ok(id)
    }

    /// None of these laws shortens the prefix that witnesses a formula, which a co-safe reward
    /// measures: a user's `true` arrives as an atom, not as a constant.
    fn simplified(&self, node: Node) -> Option<Id> {
        use Strength::{Strong, Weak};
        Some(match node {
            Node::Constant(value) => [FALSE, TRUE][usize::from(value)],
            Node::And(FALSE, _) | Node::And(_, FALSE) => FALSE,
            Node::Or(TRUE, _) | Node::Or(_, TRUE) => TRUE,
            Node::And(TRUE, other) | Node::And(other, TRUE) => other,
            Node::Or(FALSE, other) | Node::Or(other, FALSE) => other,
            Node::And(left, right) | Node::Or(left, right) if left == right => left,
            Node::Next(0, operand) | Node::Next(_, operand @ (TRUE | FALSE)) => operand,
            Node::Until(_, _, TRUE) | Node::Within(_, _, _, TRUE) => TRUE,
            Node::Until(Weak, TRUE, _) | Node::Within(_, Weak, TRUE, _) => TRUE,
            Node::Until(Strong, _, FALSE) | Node::Within(_, Strong, _, FALSE) => FALSE,
            Node::Until(_, FALSE, right) | Node::Within(_, _, FALSE, right) => right,
            Node::Until(_, left, right) if left == right => right,
            Node::Until(Strong, TRUE, inner)
                if matches!(self.node(inner), Node::Until(Strong, TRUE, _)) =>
            {
                inner
            }
            Node::Until(Weak, inner, FALSE)
                if matches!(self.node(inner), Node::Until(Weak, _, FALSE)) =>
            {
                inner
            }
            _ => return None,
        })
    }

    fn shape_of(&self, node: Node) -> Shape {
        match node {
            Node::Constant(_) | Node::Literal { .. } => Shape::default(),
            Node::Next(_, operand) => self.shape(operand).above(Shape::default()),
            Node::And(left, right) | Node::Or(left, right) | Node::Within(_, _, left, right) => {
                self.shape(left).above(self.shape(right))
            }
            Node::Until(strength, left, right) => {
                let mut shape = self.shape(left).above(self.shape(right));
                match strength {
                    Strength::Strong => {
                        shape.weak_under_strong |= shape.weak;
                        shape.strong = true;
                    }
                    Strength::Weak => {
                        shape.strong_under_weak |= shape.strong;
                        shape.weak = true;
                    }
                }
                shape
            }
        }
    }
}
