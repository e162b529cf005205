//! Arithmetic over queries, with each distinct query listed once.

use std::fmt::Write;

use entrust_markov::{Binary, Expr, Kind, Measure, Path, RewardPath, Unary};
use indexmap::IndexMap;

use crate::interval::Interval;

/// A requirement's value or the objective.
#[derive(Debug)]
pub(crate) enum Term {
    /// Over constants alone.
    Fixed(Expr),
    /// What only the model can answer, by its position among the queries.
    Query(usize),
    Unary(Unary, Box<Term>),
    Binary(Binary, Box<Term>, Box<Term>),
    Conditional(Box<[Term; 3]>),
}

impl Term {
    /// `queries` holds those met so far, each under a text that equal queries share.
    pub fn new(expr: &Expr, queries: &mut IndexMap<String, Expr>) -> Self {
        let mut term = |expr| Self::new(expr, queries);
        match expr.kind() {
            _ if !expr.reads_state() && !expr.needs_checker() => Self::Fixed(expr.clone()),
            Kind::Unary(operator, operand) if expr.needs_checker() => {
                Self::Unary(*operator, Box::new(term(operand)))
            }
            Kind::Binary(operator, left, right) if expr.needs_checker() => {
                Self::Binary(*operator, Box::new(term(left)), Box::new(term(right)))
            }
            Kind::Conditional(condition, then, otherwise) if expr.needs_checker() => {
                Self::Conditional(Box::new([condition, then, otherwise].map(term)))
            }
            _ => {
                let entry = queries.entry(signature(expr));
                let position = entry.index();
                entry.or_insert_with(|| expr.clone());
                Self::Query(position)
            }
        }
    }

    /// Encloses the term's value, given that of each [`Term::Fixed`] and [`Term::Query`].
    pub fn range(
        &self,
        fixed: &dyn Fn(&Expr) -> Interval,
        query: &dyn Fn(usize) -> Interval,
    ) -> Interval {
        let range = |term: &Self| term.range(fixed, query);
        // An undefined operand must not vanish in a comparison.
        let defined = |operand: Interval, rest: &dyn Fn(Interval) -> Interval| match operand {
            operand if operand.is_known() => rest(operand),
            _ => Interval::UNKNOWN,
        };
        match self {
            Self::Fixed(expr) => fixed(expr),
            Self::Query(position) => query(*position),
            Self::Unary(operator, operand) => defined(range(operand), &|it| it.unary(*operator)),
            Self::Binary(operator, left, right) => defined(range(left), &|left| match left
                .as_point()
                .and_then(|left| operator.short_circuit(left))
            {
                Some(settled) => Interval::point(settled),
                None => defined(range(right), &|right| left.binary(*operator, right)),
            }),
            Self::Conditional(terms) => defined(range(&terms[0]), &|condition| {
                condition.select(|truth| range(&terms[if truth { 1 } else { 2 }]))
            }),
        }
    }
}

/// The expression in prefix form, without the places where its parts were written.
fn signature(expr: &Expr) -> String {
    let mut text = String::new();
    expr.visit(&mut |part| {
        let _ = match part.kind() {
            Kind::Unary(operator, _) => write!(text, "{operator:?} "),
            Kind::Binary(operator, ..) => write!(text, "{operator:?} "),
            Kind::Conditional(..) => write!(text, "? "),
            Kind::Filter(filter) => write!(text, "filter {:?} ", filter.operator),
            Kind::Query(query) => {
                let relation = query.threshold.as_ref().map(|(relation, _)| relation);
                let aim = (query.optimum, &query.coalition, relation);
                write!(text, "{} {aim:?} ", measure_shape(&query.measure))
            }
            leaf => write!(text, "{leaf:?} "),
        };
    });
    text
}

fn measure_shape(measure: &Measure) -> String {
    match measure {
        Measure::Probability(path) => format!("P{}", path_shape(path)),
        Measure::Exists(path) => format!("E{}", path_shape(path)),
        Measure::ForAll(path) => format!("A{}", path_shape(path)),
        Measure::SteadyState(_) => "S".to_owned(),
        Measure::Reward(structure, path) => match path {
            RewardPath::Reach(_) => format!("R{structure}F"),
            RewardPath::Cumulative(_) => format!("R{structure}C<="),
            RewardPath::Total => format!("R{structure}C"),
            RewardPath::Instant(_) => format!("R{structure}I"),
            RewardPath::LongRun => format!("R{structure}S"),
            RewardPath::CoSafe(path) => format!("R{structure}[{}]", path_shape(path)),
        },
    }
}

fn path_shape(path: &Path) -> String {
    match path {
        Path::State(_) => ".".to_owned(),
        Path::Not(inner) => format!("!{}", path_shape(inner)),
        Path::Next(inner) => format!("X{}", path_shape(inner)),
        Path::And(left, right) => format!("&{}{}", path_shape(left), path_shape(right)),
        Path::Or(left, right) => format!("|{}{}", path_shape(left), path_shape(right)),
        Path::Until(left, right, bound) => {
            let ends = [&bound.lower, &bound.upper].map(|end| end.as_ref().map(|end| end.strict));
            format!("U{ends:?}{}{}", path_shape(left), path_shape(right))
        }
    }
}
