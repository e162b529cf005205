//! Queries, path formulas and filters.

use std::ops::Range;

use super::{Resolver, all};
use crate::expression::{Expr, Kind};
use crate::language::syntax::{self, Body, Bound, Coalition, Form, RewardBody, Temporal, Term};
use crate::language::{MAX_DEPTH, MAX_PATH};
use crate::model::ModelKind;
use crate::operator::{Binary, Type, Unary};
use crate::property::{
    Filter, FilterOperator, Limit, Measure, Optimum, Path, Query, RewardPath, TimeBound,
};

impl<'a> Resolver<'a> {
    pub(super) fn query(
        &mut self,
        query: &'a syntax::Query<'a>,
        span: &Range<usize>,
    ) -> Option<Expr> {
        let mut number = None;
        let measure = self.measure(&query.body, &mut number, span);
        let threshold = match &query.threshold {
            Some((relation, bound)) => Some((*relation, self.constant(bound, Type::Real)?)),
            None => None,
        };
        let quantified = matches!(query.body, Body::Exists(_) | Body::ForAll(_));
        let (optimum, coalition) = if quantified {
            (None, Vec::new())
        } else {
            self.aim(query, span)?
        };
        let ty = if quantified || threshold.is_some() {
            Type::Bool
        } else {
            Type::Real
        };
        let query = Query {
            measure: measure?,
            optimum,
            coalition,
            threshold,
        };
        match number {
            Some(number) => self.numbered(query, number, ty, span),
            None => self.node(Kind::Query(Box::new(query)), ty, span),
        }
    }

    /// `R{c}` for an undefined constant, as `c=1 ? R{1} : c=2 ? R{2} : ...`.
    fn numbered(
        &mut self,
        mut query: Query,
        number: Expr,
        ty: Type,
        span: &Range<usize>,
    ) -> Option<Expr> {
        let mut otherwise = Expr::new(Kind::Literal(f64::NAN), ty, number.place().clone());
        for position in (0..self.outer.rewards.len()).rev() {
            if let Measure::Reward(structure, _) = &mut query.measure {
                *structure = position;
            }
            let candidate = self.literal(Type::Int, (position + 1) as f64, span);
            let test = self.node(
                Kind::Binary(Binary::Equal, number.clone(), candidate),
                Type::Bool,
                span,
            )?;
            let then = self.node(Kind::Query(Box::new(query.clone())), ty, span)?;
            otherwise = self.node(Kind::Conditional(test, then, otherwise), ty, span)?;
        }
        Some(otherwise)
    }

    /// Sets `number` if the reward structure is given by one that is not known yet.
    fn measure(
        &mut self,
        body: &'a Body<'a>,
        number: &mut Option<Expr>,
        span: &Range<usize>,
    ) -> Option<Measure> {
        Some(match body {
            Body::Probability(path) => Measure::Probability(self.path(path)?),
            Body::Exists(path) => Measure::Exists(self.path(path)?),
            Body::ForAll(path) => Measure::ForAll(self.path(path)?),
            Body::SteadyState(states) => Measure::SteadyState(self.typed(states, Type::Bool)?),
            Body::Reward(structure, body) => {
                let structure = self.reward_structure(structure.as_ref(), number, span);
                let path = self.reward_path(body);
                Measure::Reward(structure?, path?)
            }
        })
    }

    /// Which way the choices are resolved, and by whom.
    fn aim(
        &mut self,
        query: &'a syntax::Query<'a>,
        span: &Range<usize>,
    ) -> Option<(Option<Optimum>, Vec<usize>)> {
        let kind = self.outer.kind;
        let (can_choose, players) = match (&query.coalition, kind) {
            (None, ModelKind::Dtmc | ModelKind::Ctmc) => return Some((None, Vec::new())),
            (None, ModelKind::Mdp) => (false, Vec::new()),
            (Some(coalition), ModelKind::Smg) => (true, self.coalition(coalition)?),
            (Some(Coalition { players, dual }), ModelKind::Mdp)
                if players.iter().all(|player| player.text == "*") =>
            {
                (players.is_empty() == *dual, Vec::new())
            }
            // With no coalition all players choose together, as one scheduler of an MDP does.
            (None, ModelKind::Smg) => (false, (0..self.outer.players.len()).collect()),
            (Some(_), _) => {
                let message = format!("a model of type {kind} has no players");
                return self.refuse(span, &message, "remove the coalition");
            }
        };
        let optimum = match (query.optimum, &query.threshold) {
            (Some(optimum), _) => optimum,
            (None, Some((relation, _))) => {
                let above = matches!(relation, Binary::Greater | Binary::GreaterOrEqual);
                if above == can_choose {
                    Optimum::Max
                } else {
                    Optimum::Min
                }
            }
            (None, None) => {
                let message = format!("in an {kind} this value depends on the choices made");
                let cure = "ask for its minimum or maximum: Pmin=?, Pmax=?, Rmin=? or Rmax=?";
                return self.refuse(span, &message, cure);
            }
        };
        Some((Some(optimum), players))
    }

    fn coalition(&mut self, coalition: &Coalition<'a>) -> Option<Vec<usize>> {
        let players = &self.outer.players;
        let mut members = vec![false; players.len()];
        for token in &coalition.players {
            let numbered = token
                .text
                .parse::<usize>()
                .ok()
                .and_then(|n| n.checked_sub(1));
            let named = || players.iter().position(|name| name == token.text);
            match numbered.or_else(named).and_then(|at| members.get_mut(at)) {
                Some(member) => *member = true,
                None if token.text == "*" => members.fill(true),
                None => return self.unknown("player", token.text, &token.span(), players),
            }
        }
        // These games are determined: what one side cannot prevent, the other can force.
        let aiming = (0..players.len()).filter(|&player| members[player] != coalition.dual);
        Some(aiming.collect())
    }

    fn reward_structure(
        &mut self,
        term: Option<&'a Term<'a>>,
        open: &mut Option<Expr>,
        span: &Range<usize>,
    ) -> Option<usize> {
        let names = &self.outer.rewards;
        if names.is_empty() {
            let cure = "add a `rewards ... endrewards` block to the model";
            return self.refuse(span, "the model has no rewards", cure);
        }
        let Some(term) = term else { return Some(0) };
        if let Form::Label(name) = term.form {
            let position = names
                .iter()
                .position(|known| known.as_deref() == Some(name));
            let known = names.iter().flatten();
            return position.or_else(|| self.unknown("reward structure", name, &term.span, known));
        }
        let number = self.constant(term, Type::Int)?;
        match number.literal() {
            None => {
                *open = Some(number);
                Some(0)
            }
            Some(number) if (1.0..=names.len() as f64).contains(&number) => {
                Some(number as usize - 1)
            }
            _ => {
                let cure = format!("give its name, or a number from 1 to {}", names.len());
                self.refuse(&term.span, "this is not a reward structure", &cure)
            }
        }
    }

    fn reward_path(&mut self, body: &'a RewardBody<'a>) -> Option<RewardPath> {
        Some(match body {
            RewardBody::Cumulative(horizon) => RewardPath::Cumulative(self.time(horizon)?),
            RewardBody::Instant(horizon) => RewardPath::Instant(self.time(horizon)?),
            RewardBody::Total => RewardPath::Total,
            RewardBody::LongRun => RewardPath::LongRun,
            RewardBody::Path(term) => match &term.form {
                Form::Temporal(temporal)
                    if temporal.operator == "F"
                        && matches!(temporal.bound, Bound::None)
                        && !temporal.right.temporal =>
                {
                    RewardPath::Reach(self.typed(&temporal.right, Type::Bool)?)
                }
                _ => RewardPath::CoSafe(self.path(term)?),
            },
        })
    }

    /// Whether it is whole, as discrete time needs, is checked once constants have values.
    fn time(&mut self, term: &'a Term<'a>) -> Option<Expr> {
        self.constant(term, Type::Real)
    }

    fn path(&mut self, term: &'a Term<'a>) -> Option<Path> {
        if self.depth >= MAX_DEPTH {
            return self.too_deep(&term.span);
        }
        self.depth += 1;
        let path = match &term.form {
            Form::Temporal(temporal) => self.temporal(temporal, &term.span),
            Form::Prefix(Unary::Not, inner) if term.temporal => self.path(inner).map(not),
            Form::Run(first, rest) if term.temporal => self.connectives(first, rest, &term.span),
            _ => self.typed(term, Type::Bool).map(Path::State),
        };
        self.depth -= 1;
        self.limited(path?, &term.span)
    }

    fn limited(&mut self, path: Path, span: &Range<usize>) -> Option<Path> {
        if path.size() > MAX_PATH {
            let message = format!("this path formula is over the limit of {MAX_PATH} operators");
            return self.refuse(span, &message, "split the property");
        }
        Some(path)
    }

    fn connectives(
        &mut self,
        first: &'a Term<'a>,
        rest: &'a [(Binary, Term<'a>)],
        span: &Range<usize>,
    ) -> Option<Path> {
        let mut left = self.path(first)?;
        for (position, (operator, term)) in rest.iter().enumerate() {
            let right = self.path(term)?;
            let joined = match operator {
                Binary::And => and(left, right),
                Binary::Or => or(left, right),
                // `a => b => c` groups to the right, which makes it `a & b => c`.
                Binary::Implies if position + 1 < rest.len() => and(left, right),
                Binary::Implies => or(not(left), right),
                Binary::Equal => equivalent(left, right),
                Binary::NotEqual => not(equivalent(left, right)),
                _ => {
                    let cure = "put brackets around each temporal operator and its operands";
                    return self.refuse(span, "a path formula is not a number", cure);
                }
            };
            left = self.limited(joined, span)?;
        }
        Some(left)
    }

    fn temporal(&mut self, temporal: &'a Temporal<'a>, span: &Range<usize>) -> Option<Path> {
        let left = match &temporal.left {
            Some(left) => self.path(left),
            None => Some(Path::State(self.literal(Type::Bool, 1.0, span))),
        };
        let right = self.path(&temporal.right);
        let bound = self.time_bound(&temporal.bound)?;
        let (left, right) = (left?, right?);
        let until = |left, right| Path::Until(Box::new(left), Box::new(right), bound);
        Some(match temporal.operator {
            "X" if matches!(temporal.bound, Bound::None) => Path::Next(Box::new(right)),
            "X" => return self.refuse(span, "`X` takes no bound", "remove the bound"),
            "G" => negation(until(left, not(right))),
            "W" => negation(until(
                and(left.clone(), not(right.clone())),
                and(not(left), not(right)),
            )),
            "R" => negation(until(not(left), not(right))),
            _ => until(left, right),
        })
    }

    fn time_bound(&mut self, bound: &'a Bound<'a>) -> Option<TimeBound> {
        let mut limit = |term, strict| {
            let time = self.time(term)?;
            Some(Some(Limit { time, strict }))
        };
        let (lower, upper) = match bound {
            Bound::None => (None, None),
            Bound::Between(from, to) => (limit(from, false)?, limit(to, false)?),
            Bound::Relation(Binary::Less, to) => (None, limit(to, true)?),
            Bound::Relation(Binary::LessOrEqual, to) => (None, limit(to, false)?),
            Bound::Relation(Binary::Greater, from) => (limit(from, true)?, None),
            Bound::Relation(Binary::GreaterOrEqual, from) => (limit(from, false)?, None),
            Bound::Relation(_, at) => (limit(at, false)?, limit(at, false)?),
        };
        Some(TimeBound { lower, upper })
    }

    pub(super) fn filter(
        &mut self,
        operator: FilterOperator,
        operand: &'a Term<'a>,
        states: Option<&'a Term<'a>>,
        span: &Range<usize>,
    ) -> Option<Expr> {
        use FilterOperator::*;
        let operand = match operator {
            Count | ForAll | Exists => self.typed(operand, Type::Bool),
            First | State | Print | PrintAll => self.term(operand),
            Min | Max | ArgMin | ArgMax | Sum | Average | Range => self.typed(operand, Type::Real),
        };
        let states = all(states.into_iter().map(|term| self.typed(term, Type::Bool)))?.pop();
        let states = states.unwrap_or_else(|| self.literal(Type::Bool, 1.0, span));
        let operand = operand?;
        let ty = match operator {
            ArgMin | ArgMax => Type::Bool,
            Count => Type::Int,
            Average => Type::Real,
            _ => operand.ty(),
        };
        let filter = Filter {
            operator,
            operand,
            states,
        };
        self.node(Kind::Filter(Box::new(filter)), ty, span)
    }
}

fn negation(path: Path) -> Path {
    Path::Not(Box::new(path))
}

/// Keeps state formulas as large as they can be, and so do `and` and `or`.
fn not(path: Path) -> Path {
    match path {
        Path::State(atom) => {
            let place = atom.place().clone();
            Path::State(Expr::new(Kind::Unary(Unary::Not, atom), Type::Bool, place))
        }
        Path::Not(inner) => *inner,
        other => negation(other),
    }
}

fn connect(operator: Binary, left: Path, right: Path) -> Path {
    match (left, right) {
        (Path::State(left), Path::State(right)) if left.depth().max(right.depth()) < MAX_DEPTH => {
            let place = left.place().clone();
            Path::State(Expr::new(
                Kind::Binary(operator, left, right),
                Type::Bool,
                place,
            ))
        }
        (left, right) if operator == Binary::And => Path::And(Box::new(left), Box::new(right)),
        (left, right) => Path::Or(Box::new(left), Box::new(right)),
    }
}

fn and(left: Path, right: Path) -> Path {
    connect(Binary::And, left, right)
}

fn or(left: Path, right: Path) -> Path {
    connect(Binary::Or, left, right)
}

fn equivalent(left: Path, right: Path) -> Path {
    or(and(left.clone(), right.clone()), and(not(left), not(right)))
}
