//! The typed form of what properties add to expressions.

use crate::expression::{Expr, Kind};
use crate::operator::{Binary, Type};

/// One entry of a properties file.
#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// As it was written, on one line, without its name.
    pub text: String,
    pub expr: Expr,
}

/// An operator `P`, `R`, `S`, `A` or `E`.
#[derive(Clone, Debug)]
pub struct Query {
    pub measure: Measure,
    /// What the choices aim at. Absent in chains and for `A` and `E`, present otherwise. Under a
    /// bound it is implied: the worst scheduler of an MDP, the best strategy of a coalition.
    pub optimum: Option<Optimum>,
    /// The players of a game who aim at `optimum`; the others oppose them.
    pub coalition: Vec<usize>,
    /// The relation (one of the four orders) and the bound, over constants. Absent in `=?`.
    pub threshold: Option<(Binary, Expr)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub enum Measure {
    Probability(Path),
    /// By position in [`Model::rewards`](crate::Model::rewards).
    Reward(usize, RewardPath),
    SteadyState(Expr),
    Exists(Path),
    ForAll(Path),
}

#[derive(Clone, Debug)]
pub enum RewardPath {
    /// `F goal`
    Reach(Expr),
    /// `C<=horizon`
    Cumulative(Expr),
    /// `C`
    Total,
    /// `I=horizon`
    Instant(Expr),
    /// `S`
    LongRun,
    /// Any other path formula.
    CoSafe(Path),
}

/// A path formula. `F`, `G`, `W`, `R`, `=>` and `<=>` are rewritten into these; `F b` is
/// `true U b`. Each state formula is as large as it can be.
#[derive(Clone, Debug, PartialEq)]
pub enum Path<Atom = Expr, Time = TimeBound> {
    State(Atom),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Next(Box<Self>),
    Until(Box<Self>, Box<Self>, Time),
}

/// Both ends are absent in an unbounded operator.
#[derive(Clone, Debug, Default)]
pub struct TimeBound {
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
}

#[derive(Clone, Debug)]
pub struct Limit {
    /// Over constants.
    pub time: Expr,
    pub strict: bool,
}

/// `filter(operator, operand, states)`
#[derive(Clone, Debug)]
pub struct Filter {
    pub operator: FilterOperator,
    pub operand: Expr,
    pub states: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterOperator {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    Range,
    ForAll,
    Exists,
    State,
    /// Lists the states where the operand is not zero, and has the operand's value.
    Print,
    PrintAll,
}

impl Path {
    /// The number of operators and state formulas.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::State(_) => 1,
            Self::Not(inner) | Self::Next(inner) => 1 + inner.size(),
            Self::And(left, right) | Self::Or(left, right) | Self::Until(left, right, _) => {
                1 + left.size() + right.size()
            }
        }
    }

    fn collect<'a>(&'a self, found: &mut Vec<&'a Expr>) {
        match self {
            Self::State(atom) => found.push(atom),
            Self::Not(inner) | Self::Next(inner) => inner.collect(found),
            Self::And(left, right) | Self::Or(left, right) | Self::Until(left, right, _) => {
                left.collect(found);
                right.collect(found);
            }
        }
        if let Self::Until(_, _, bound) = self {
            let limits = bound.lower.iter().chain(&bound.upper);
            found.extend(limits.map(|limit| &limit.time));
        }
    }
}

impl Query {
    /// How many levels of nesting it counts for: checking it takes a deep stack of calls.
    pub(crate) fn depth(&self) -> usize {
        const OWN: usize = 8;
        match &self.measure {
            Measure::Probability(path)
            | Measure::Exists(path)
            | Measure::ForAll(path)
            | Measure::Reward(_, RewardPath::CoSafe(path)) => OWN + path.size(),
            _ => OWN,
        }
    }

    /// Its state formulas, time bounds and threshold.
    pub fn expressions(&self) -> Vec<&Expr> {
        let mut found = Vec::new();
        match &self.measure {
            Measure::Probability(path)
            | Measure::Exists(path)
            | Measure::ForAll(path)
            | Measure::Reward(_, RewardPath::CoSafe(path)) => path.collect(&mut found),
            Measure::SteadyState(expr)
            | Measure::Reward(
                _,
                RewardPath::Reach(expr) | RewardPath::Cumulative(expr) | RewardPath::Instant(expr),
            ) => found.push(expr),
            Measure::Reward(_, RewardPath::Total | RewardPath::LongRun) => {}
        }
        found.extend(self.threshold.iter().map(|(_, bound)| bound));
        found
    }
}

impl Expr {
    /// Splits `P>=b [ ... ]`, and the like for `R` and `S`, into the number that is compared (the
    /// same query with `=?`), the relation and the bound.
    pub fn split_threshold(&self) -> Option<(Expr, Binary, Expr)> {
        let Kind::Query(query) = self.kind() else {
            return None;
        };
        let mut query = query.clone();
        let (relation, bound) = query.threshold.take()?;
        let number = Expr::new(Kind::Query(query), Type::Real, self.place().clone());
        Some((number, relation, bound))
    }
}
