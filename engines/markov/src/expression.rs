//! Typed expressions, in which formulas, labels and defined constants are expanded.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use entrust_text::{Diagnostic, Source};

use crate::operator::{Binary, MAX_INTEGER, Type, Unary};
use crate::property::{Filter, Query};

/// Where something was written.
#[derive(Clone)]
pub struct Place {
    source: Source,
    span: Range<usize>,
}

impl Place {
    pub fn new(source: &Source, span: Range<usize>) -> Self {
        let source = source.clone();
        Self { source, span }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.span.clone(), message)
    }

    pub fn text(&self) -> &str {
        self.source.text().get(self.span.clone()).unwrap_or("")
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:?}", self.source.name(), self.span)
    }
}

/// An expression or a property. Cheap to clone; what a formula expands to is shared.
#[derive(Clone, Debug)]
pub struct Expr(Arc<Node>);

#[derive(Debug)]
struct Node {
    kind: Kind,
    ty: Type,
    place: Place,
    depth: usize,
    size: usize,
    reads_state: bool,
    needs_checker: bool,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// NaN only as the last case of `R{c}`, for a number that names no reward structure.
    Literal(f64),
    /// An undefined constant, by its position in [`Scope::constants`](crate::Scope::constants).
    Constant(usize),
    /// By its position in [`Model::variables`](crate::Model::variables).
    Variable(usize),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// `condition ? then : otherwise`
    Conditional(Expr, Expr, Expr),
    /// The label `"init"`. This and the following occur only in properties.
    Initial,
    /// The label `"deadlock"`.
    Deadlock,
    Query(Box<Query>),
    Filter(Box<Filter>),
}

impl Kind {
    /// Every expression directly below this one.
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Self::Literal(_) | Self::Constant(_) | Self::Variable(_) => Vec::new(),
            Self::Initial | Self::Deadlock => Vec::new(),
            Self::Unary(_, operand) => vec![operand],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
            Self::Query(query) => query.expressions(),
            Self::Filter(filter) => vec![&filter.operand, &filter.states],
        }
    }
}

impl Expr {
    /// Builds a node, and folds it if literals settle its value. Types are not checked.
    pub fn new(kind: Kind, ty: Type, place: Place) -> Self {
        let kind = match &kind {
            Kind::Conditional(condition, then, otherwise) => match condition.literal() {
                Some(truth) => {
                    let chosen = if truth != 0.0 { then } else { otherwise };
                    return chosen.clone().widened(ty);
                }
                None => kind,
            },
            _ => fold(&kind, ty).map_or(kind, Kind::Literal),
        };
        let children = kind.children();
        let below = || children.iter().map(|child| &*child.0);
        let leaf_of_checker = matches!(kind, Kind::Initial | Kind::Deadlock | Kind::Query(_));
        let is_filter = matches!(kind, Kind::Filter(_));
        let is_variable = matches!(kind, Kind::Variable(_));
        let own_depth = match &kind {
            Kind::Query(query) => query.depth(),
            _ => 1,
        };
        Self(Arc::new(Node {
            depth: own_depth + below().map(|node| node.depth).max().unwrap_or(0),
            size: below().fold(1, |size, node| node.size.saturating_add(size)),
            reads_state: leaf_of_checker || is_variable || below().any(|node| node.reads_state),
            needs_checker: leaf_of_checker || is_filter || below().any(|node| node.needs_checker),
            kind,
            ty,
            place,
        }))
    }

    /// The same value as a real, if it is an integer and `ty` is real.
    pub(crate) fn widened(self, ty: Type) -> Self {
        if (self.ty(), ty) != (Type::Int, Type::Real) {
            return self;
        }
        let place = self.place().clone();
        Self::new(Kind::Unary(Unary::ToReal, self), ty, place)
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn ty(&self) -> Type {
        self.0.ty
    }

    pub fn place(&self) -> &Place {
        &self.0.place
    }

    pub fn literal(&self) -> Option<f64> {
        match self.0.kind {
            Kind::Literal(number) if !number.is_nan() => Some(number),
            _ => None,
        }
    }

    /// Whether a variable, a built-in label or a query occurs in it.
    pub fn reads_state(&self) -> bool {
        self.0.reads_state
    }

    /// Whether a query, a filter or a built-in label occurs in it.
    pub fn needs_checker(&self) -> bool {
        self.0.needs_checker
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.depth
    }

    /// The number of nodes, counting what is shared once for each use.
    pub(crate) fn size(&self) -> usize {
        self.0.size
    }

    /// Calls `visitor` on this expression and on all below it, those inside queries too.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Expr)) {
        visitor(self);
        for child in self.kind().children() {
            child.visit(visitor);
        }
    }

    /// The value in `state`, which has a number for each variable. A constant that is NaN or past
    /// the end of `constants` has no value, which is an error only if it is needed.
    pub fn evaluate(&self, constants: &[f64], state: &[i32]) -> Result<f64, Diagnostic> {
        self.compute(constants, state).map_err(Self::fault)
    }

    fn compute(&self, constants: &[f64], state: &[i32]) -> Result<f64, &Expr> {
        let number = match self.kind() {
            Kind::Literal(number) => *number,
            Kind::Constant(index) => *constants.get(*index).ok_or(self)?,
            Kind::Variable(index) => f64::from(*state.get(*index).ok_or(self)?),
            Kind::Unary(operator, operand) => operator.apply(operand.compute(constants, state)?),
            Kind::Binary(operator, left, right) => {
                let left = left.compute(constants, state)?;
                match operator.short_circuit(left) {
                    Some(settled) => settled,
                    None => operator.apply(left, right.compute(constants, state)?),
                }
            }
            Kind::Conditional(condition, then, otherwise) => {
                let holds = condition.compute(constants, state)? != 0.0;
                (if holds { then } else { otherwise }).compute(constants, state)?
            }
            Kind::Initial | Kind::Deadlock | Kind::Query(_) | Kind::Filter(_) => return Err(self),
        };
        defined(number, self.ty()).ok_or(self)
    }

    /// Why this node has no value although its operands have.
    pub(crate) fn fault(&self) -> Diagnostic {
        let place = self.place();
        match self.kind() {
            Kind::Constant(_) => {
                let name = place.text();
                let problem = place.error(format!("the constant `{name}` has no value"));
                problem.help(format!(
                    "define it here, or give it one: --const {name}=..."
                ))
            }
            Kind::Binary(Binary::Modulo, ..) => place
                .error("the divisor of `mod` is not positive")
                .help("guard it with a condition"),
            Kind::Binary(Binary::IntegerPower, ..) => place
                .error("this power of integers has a negative exponent or overflows")
                .help("write the base as a real, such as 2.0"),
            Kind::Unary(..) | Kind::Binary(..) if self.ty() == Type::Int => place
                .error("this integer overflows")
                .help("integers must stay below 2^53"),
            Kind::Unary(..) | Kind::Binary(..) => place
                .error("this is not a number")
                .help("look for 0/0, or the logarithm or root of a negative number"),
            Kind::Literal(_) => place
                .error("the model has no reward structure with this number")
                .help("they are numbered from 1, in the order of the model"),
            _ => place.error("only constants may be used here"),
        }
    }
}

/// `number`, unless it is NaN or an integer too large to be exact.
#[inline]
pub(crate) fn defined(number: f64, ty: Type) -> Option<f64> {
    let limit = match ty {
        Type::Int => MAX_INTEGER,
        _ => f64::INFINITY,
    };
    (number.abs() <= limit).then_some(number)
}

/// An undefined operation is left unfolded: it is an error only if it is ever evaluated.
fn fold(kind: &Kind, ty: Type) -> Option<f64> {
    let number = match kind {
        Kind::Unary(operator, operand) => operator.apply(operand.literal()?),
        Kind::Binary(operator, left, right) => match operator.short_circuit(left.literal()?) {
            Some(settled) => settled,
            None => operator.apply(left.literal()?, right.literal()?),
        },
        _ => return None,
    };
    defined(number, ty)
}
