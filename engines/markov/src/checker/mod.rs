//! Checks properties on the explicit state space.
//!
//! Every intermediate value is an interval that holds the true one. If the final interval is too
//! wide, or leaves a verdict open, the whole property is checked again more precisely.

mod filter;
mod query;
mod schedule;
mod values;

use entrust_text::Source;

use crate::bitset::BitSet;
use crate::explore::Space;
use crate::expression::{Expr, Kind};
use crate::interval::Interval;
use crate::language::Scope;
use crate::model::Model;
use crate::nondeterministic::Scheduler;
use crate::operator::{Type, Value};
use crate::property::FilterOperator;
use crate::settings::{Error, Settings};
pub(crate) use query::{duration, threshold, window};
pub use schedule::Choice;

/// The last refinement asks for this precision, which is near all that doubles can give.
const FINEST: f64 = 1e-13;
const REFINEMENT: f64 = 1e-4;
/// Two numbers that the last refinement cannot tell apart, and that provably agree to this relative
/// precision, are equal: the model's own weights are rounded, so no more can be said.
const TIE: f64 = 1e-11;

/// A model's state space, on which any number of properties can be checked.
pub struct Checker<'a> {
    space: Space<'a>,
    settings: Settings<'a>,
}

/// The value of a property in the initial state. A condition must hold in every initial state.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// If there is a `greatest`, this is the least.
    pub value: Value,
    /// Present if a number differs between initial states, or over the states of a `range` filter.
    pub greatest: Option<Value>,
    /// The true value lies between these two. False and true are 0 and 1.
    pub lower: f64,
    pub upper: f64,
    /// The methods used, each once.
    pub methods: Vec<&'static str>,
    /// Whether the value rests on taking two numbers as equal because they agree to 11 digits and
    /// could not be told apart, as in `P>=0.5` of a probability of one half.
    pub tied: bool,
    /// The states and values that `print` filters listed.
    pub printed: Vec<(String, Value)>,
    scheduler: Option<Scheduler>,
}

/// Checks one property of a model without undefined constants.
pub fn check_text(model: &str, property: &str) -> Result<Outcome, Error> {
    let model = Model::parse(&Source::new("model", model))?;
    let source = Source::new("property", property);
    let property = Scope::new(&model).property(&source, 0..source.text().len())?;
    Checker::new(&model, &[], Settings::default())?.check(&property)
}

impl<'a> Checker<'a> {
    /// Explores the model. `constants` has the values of those of the [`Scope`], in its order.
    pub fn new(model: &'a Model, constants: &[f64], settings: Settings<'a>) -> Result<Self, Error> {
        let space = Space::new(model, constants, &settings)?;
        Ok(Self { space, settings })
    }

    /// Gives new values to the constants that only properties read, which spares exploring again.
    /// The model's own keep the values that they had.
    pub fn rebind(&mut self, constants: &[f64]) {
        let program = &mut self.space.program;
        let own = program.model.constants.len();
        program.constants.resize(own, f64::NAN);
        program.constants.extend(constants.iter().skip(own));
    }

    pub fn states(&self) -> usize {
        self.space.sparse.states()
    }

    pub fn transitions(&self) -> usize {
        self.space.sparse.matrix.columns.len()
    }

    /// How many states had no transition and were given a loop.
    pub fn deadlocks(&self) -> usize {
        self.space.deadlocks.count()
    }

    pub fn check(&self, property: &Expr) -> Result<Outcome, Error> {
        self.check_to(property, self.settings.precision)
    }

    /// Like [`check`](Self::check), with another relative precision.
    pub fn check_to(&self, property: &Expr, precision: f64) -> Result<Outcome, Error> {
        let mut aim = (precision / 2.0).max(FINEST);
        loop {
            let mut pass = Pass {
                space: &self.space,
                settings: Settings {
                    precision: aim,
                    ..self.settings
                },
                precision,
                last: aim <= FINEST,
                methods: Vec::new(),
                tied: false,
                printed: Vec::new(),
                scheduler: None,
                exhausted: false,
            };
            match pass.conclude(property) {
                Ok(outcome) => return Ok(outcome),
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Unsettled(reason)) if pass.last || pass.exhausted => {
                    return Err(Error::Imprecise(reason));
                }
                Err(Halt::Unsettled(_)) => aim = (aim * REFINEMENT).max(FINEST),
            }
        }
    }
}

/// Why a pass has no result.
enum Halt {
    Error(Error),
    /// More precision might help.
    Unsettled(String),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

/// One evaluation of a property, at one precision.
struct Pass<'p, 'a> {
    space: &'p Space<'a>,
    settings: Settings<'p>,
    /// What the caller asked for; the settings have what the solvers are asked for.
    precision: f64,
    last: bool,
    methods: Vec<&'static str>,
    tied: bool,
    printed: Vec<(String, Value)>,
    scheduler: Option<Scheduler>,
    /// Whether a solver fell so far short that asking for more would only repeat its effort.
    exhausted: bool,
}

impl Pass<'_, '_> {
    fn conclude(&mut self, property: &Expr) -> Result<Outcome, Halt> {
        let (expr, states) = match property.kind() {
            Kind::Filter(filter) if filter.operator == FilterOperator::Range => {
                (&filter.operand, self.filtered(filter)?)
            }
            _ => (property, self.space.initial.clone()),
        };
        let values = self.evaluate(expr, &states)?;
        let (least, greatest) = values.extremes(&states);
        let (ty, whole) = (expr.ty(), least.hull(greatest));
        let settled = |bounds: Interval| match ty {
            Type::Real => bounds.within(self.precision),
            _ => bounds.exact().is_some(),
        };
        let single = ty == Type::Bool || settled(whole);
        let (first, second) = match ty {
            Type::Bool => (least, least),
            _ if single => (whole, whole),
            _ => (least, greatest),
        };
        if let Some(open) = [first, second].into_iter().find(|bounds| !settled(*bounds)) {
            return Err(unsettled(expr, open));
        }
        Ok(Outcome {
            value: Value::new(ty, first.representative()),
            greatest: (!single).then(|| Value::new(ty, second.representative())),
            lower: first.lower,
            upper: second.upper,
            methods: std::mem::take(&mut self.methods),
            tied: self.tied,
            printed: std::mem::take(&mut self.printed),
            scheduler: self.scheduler.take(),
        })
    }

    fn all(&self) -> BitSet {
        BitSet::full(self.space.sparse.states())
    }
}

fn unsettled(expr: &Expr, bounds: Interval) -> Halt {
    let text = expr.place().text();
    let (lower, upper) = (Value::Real(bounds.lower), Value::Real(bounds.upper));
    Halt::Unsettled(match expr.ty() {
        Type::Bool => {
            format!("`{text}` is too close to its bound to be decided: ask for the value")
        }
        _ => format!(
            "`{text}` lies between {lower} and {upper}, and no method could narrow it enough"
        ),
    })
}
