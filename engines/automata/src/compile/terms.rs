//! What an expression compiles to, and the folding of constants.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Compiler, Scope, Type};
use crate::code::{CONSTANTS, Code, Condition, Domain, Element, apply};
use crate::syntax::tree::Operator;
use crate::syntax::{Checked, Span};

pub(super) enum Term {
    Value(Value),
    Place(Place),
    /// A truth value that depends on clocks.
    Timed(Condition),
    Process(Arc<Scope>),
    /// Code that is run only for its effect.
    Effect(Code),
}

/// An integer, with a range that holds every value it can take. Clock bounds come from it.
pub(super) struct Value {
    pub code: Code,
    pub range: Domain,
}

/// Something with an address: data, a clock or a channel.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) address: Code,
    pub(crate) kind: Arc<Type>,
    pub(super) home: Home,
    pub(super) writable: bool,
    /// The values that `address` may take, unless it lies on the stack.
    pub(super) candidates: RangeInclusive<i32>,
    /// The global variable or clock of which it is part.
    pub(super) shared: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    /// Constants and channels.
    Fixed,
    State,
    Stack,
    /// Behind this reference parameter of the function.
    Parameter(usize),
}

impl Value {
    pub fn constant(value: i32) -> Self {
        Self {
            code: Code::Constant(value),
            range: Domain::new(value, value),
        }
    }

    pub fn truth(code: Code) -> Self {
        Self {
            code,
            range: Domain::BOOL,
        }
    }

    pub fn combine(operator: Operator, left: Self, right: Self, span: &Span) -> Self {
        // An invalid operation is left to fail when it runs, since a guard may shield it.
        if let (&Code::Constant(a), &Code::Constant(b)) = (&left.code, &right.code)
            && let Ok(value) = apply(operator, a, b)
        {
            return Self::constant(value);
        }
        Self {
            range: range_of(operator, left.range, right.range),
            code: Code::Binary(operator, Box::new((left.code, right.code, span.clone()))),
        }
    }
}

/// Interval arithmetic, where it is simple, and otherwise a safe excess.
pub(super) fn range_of(operator: Operator, left: Domain, right: Domain) -> Domain {
    use Operator::*;
    let [a, b, c, d] = [left.low, left.high, right.low, right.high].map(i64::from);
    let corners = |f: fn(i64, i64) -> i64| {
        let values = [f(a, c), f(a, d), f(b, c), f(b, d)];
        values.iter().fold((i64::MAX, i64::MIN), |(low, high), &v| {
            (low.min(v), high.max(v))
        })
    };
    let magnitude = a.abs().max(b.abs());
    let (low, high) = match operator {
        Add => (a + c, b + d),
        Subtract => (a - d, b - c),
        Multiply => corners(|x, y| x * y),
        Minimum => corners(i64::min),
        Maximum => corners(i64::max),
        Divide if c > 0 => corners(|x, y| x / y),
        Remainder if c > 0 => (a.clamp(1 - d, 0), b.clamp(0, d - 1)),
        Divide | Remainder | ShiftRight => (-magnitude, magnitude),
        ShiftLeft if c >= 0 && d < 32 => corners(|x, y| x << y),
        BitAnd | BitOr | BitXor if a >= 0 && c >= 0 => (0, b + d),
        ShiftLeft | BitAnd | BitOr | BitXor => return Domain::WIDE,
        Less | AtMost | Equal | Unequal | AtLeast | Greater => (0, 1),
    };
    let clamp = |value: i64| value.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    Domain::new(clamp(low), clamp(high))
}

impl Place {
    pub(super) fn fixed(address: i32, kind: Arc<Type>, home: Home) -> Self {
        Self {
            address: Code::Constant(address),
            kind,
            home,
            writable: home == Home::State,
            candidates: address..=address,
            shared: None,
        }
    }

    pub(super) fn temporary(address: Code, kind: Arc<Type>) -> Self {
        Self {
            address,
            ..Self::fixed(0, kind, Home::Stack)
        }
    }

    /// The part of type `kind` that starts `offset` cells in.
    pub(super) fn part(self, offset: usize, kind: Arc<Type>, span: &Span) -> Self {
        let offset = offset as i32;
        let address = match self.address {
            Code::Constant(address) => Code::Constant(address + offset),
            Code::Frame(cell) => Code::Frame(cell + offset),
            other => {
                let operands = (other, Code::Constant(offset), span.clone());
                Code::Binary(Operator::Add, Box::new(operands))
            }
        };
        Self {
            address,
            kind,
            candidates: self.candidates.start() + offset..=self.candidates.end() + offset,
            ..self
        }
    }

    pub(super) fn element(self, index: Code, span: &Span) -> Checked<Self> {
        let Type::Array(indices, element) = &*self.kind else {
            let problem = span.error(format!("{} has no elements", self.kind.describe()));
            return Err(problem.help("remove the index"));
        };
        let (indices, kind) = (*indices, element.clone());
        if let Code::Constant(index) = index
            && indices.admit(index).is_some()
        {
            return Ok(self.part(
                index.abs_diff(indices.low) as usize * kind.size(),
                kind,
                span,
            ));
        }
        let stride = kind.size() as i32;
        let last = self.candidates.end() + (indices.size() as i32 - 1) * stride;
        let element = Element {
            array: self.address,
            index,
            indices,
            stride,
            span: span.clone(),
        };
        Ok(Self {
            address: Code::Element(Box::new(element)),
            kind,
            candidates: *self.candidates.start()..=last,
            ..self
        })
    }
}

impl Term {
    pub fn mismatch(&self, wanted: &str, span: &Span) -> entrust_text::Diagnostic {
        const CLOCKS: &str = "a clock can only be set to an integer, or compared with one in a \
            guard, an invariant or a query, as in `not (x > 5)`";
        let (found, cure) = match self {
            Self::Place(place) if *place.kind == Type::Clock => (place.kind.describe(), CLOCKS),
            Self::Timed(_) => ("a condition on clocks".to_owned(), CLOCKS),
            Self::Place(place) => (place.kind.describe(), "check the declaration"),
            Self::Value(_) => ("a value".to_owned(), "check the declaration"),
            Self::Process(_) => (
                "a process".to_owned(),
                "name a location, as `Process.location`",
            ),
            Self::Effect(_) => ("something without a value".to_owned(), "let it stand alone"),
        };
        span.error(format!("expected {wanted}, found {found}"))
            .help(cure)
    }
}

impl Compiler {
    pub(super) fn read(&mut self, term: Term, span: &Span) -> Checked<Value> {
        let (place, mut range) = match term {
            Term::Value(value) => return Ok(value),
            Term::Place(place) if let Type::Integer(range) = *place.kind => (place, range),
            other => return Err(other.mismatch("an integer or boolean", span)),
        };
        if place.home == Home::Fixed {
            let (first, last) = place.candidates.clone().into_inner();
            self.grow((last - first) as usize / 64, span)?;
            let cells = (first - CONSTANTS) as usize..=(last - CONSTANTS) as usize;
            let values = self.layout.constants[cells].iter();
            range = values.fold(Domain::new(i32::MAX, i32::MIN), |range, &value| {
                Domain::new(range.low.min(value), range.high.max(value))
            });
        }
        let code = match (place.home, place.address) {
            (Home::Fixed, Code::Constant(_)) => Code::Constant(range.low),
            (Home::State, Code::Constant(slot)) => Code::Slot(slot as usize),
            (_, address) => Code::Load(Box::new(address)),
        };
        Ok(Value { code, range })
    }

    /// Notes a write to `place`, if it may be written.
    pub(super) fn write(&mut self, place: &Place, span: &Span) -> Checked<()> {
        if !place.writable {
            return Err(span
                .error("this cannot be changed")
                .help("assign to a variable or clock"));
        }
        match place.home {
            Home::State => self.effects.writes_state = true,
            Home::Parameter(index) => drop(self.effects.written_parameters.insert(index)),
            Home::Fixed | Home::Stack => {}
        }
        Ok(())
    }
}
