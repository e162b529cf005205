//! Compiled expressions, statements and conditions. Names have become addresses.

use std::sync::Arc;

use crate::syntax::Span;
use crate::syntax::tree::Operator;

/// Data has one address space: the state from 0, then the constants, then the call stack.
/// Clocks and channels are numbered apart, and the type of an address tells which it is.
pub(crate) const CONSTANTS: i32 = 1 << 28;
pub(crate) const STACK: i32 = 2 << 28;

/// The values that an integer or boolean may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Domain {
    pub low: i32,
    pub high: i32,
    pub boolean: bool,
}

impl Domain {
    pub const BOOL: Self = Self {
        low: 0,
        high: 1,
        boolean: true,
    };
    pub const INT: Self = Self::new(i16::MIN as i32, i16::MAX as i32);
    pub const WIDE: Self = Self::new(i32::MIN, i32::MAX);

    pub const fn new(low: i32, high: i32) -> Self {
        Self {
            low,
            high,
            boolean: false,
        }
    }

    pub fn size(self) -> usize {
        self.high.abs_diff(self.low) as usize + 1
    }

    /// The value as it is stored, if it may be.
    pub fn admit(self, value: i32) -> Option<i32> {
        match self.boolean {
            true => Some(i32::from(value != 0)),
            false => (self.low..=self.high).contains(&value).then_some(value),
        }
    }
}

impl std::fmt::Display for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[{},{}]", self.low, self.high)
    }
}

/// An expression. It yields an integer, which may be an address.
#[derive(Clone, Debug)]
pub(crate) enum Code {
    Constant(i32),
    /// The value in a slot of the state.
    Slot(usize),
    /// Whether the process whose location is in this slot is at this location.
    At(usize, i32),
    /// The address of a cell of the present call's frame.
    Frame(i32),
    Load(Box<Code>),
    Element(Box<Element>),
    Not(Box<Code>),
    Binary(Operator, Box<(Code, Code, Span)>),
    All(Vec<Code>),
    Any(Vec<Code>),
    Sum(Vec<Code>, Span),
    Conditional(Box<[Code; 3]>),
    /// Whether so many cells are equal at two addresses.
    Same(Box<[Code; 2]>, usize),
    Assign(Box<Assignment>),
    /// Copies cells from the second address to the first.
    Copy(Box<(Code, Code, Span)>, Arc<[Domain]>),
    /// Sets a clock.
    Reset(Box<(Code, Code, Span)>),
    Call(Arc<Function>, Vec<Code>, Span),
}

/// The address of an array's element.
#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub array: Code,
    pub index: Code,
    pub indices: Domain,
    pub stride: i32,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub target: Code,
    pub operator: Option<Operator>,
    pub value: Code,
    pub postfix: bool,
    pub domain: Domain,
    pub span: Span,
}

/// How an argument or a result travels.
#[derive(Clone, Debug)]
pub(crate) enum Passing {
    /// One integer, or with [`Domain::WIDE`] the address behind a reference.
    Value(Domain),
    /// An array or record, given by its address.
    Cells(Arc<[Domain]>),
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: String,
    /// They fill the frame from its start.
    pub parameters: Vec<Passing>,
    pub result: Option<Passing>,
    pub frame: usize,
    pub body: Vec<Instruction>,
}

#[derive(Debug)]
pub(crate) enum Instruction {
    Evaluate(Code),
    /// Zeroes these cells of the frame.
    Clear(std::ops::Range<usize>),
    If(Code, Vec<Instruction>, Vec<Instruction>),
    Loop {
        condition: Code,
        body: Vec<Instruction>,
        tests_first: bool,
    },
    /// Runs the body with each value in this cell of the frame.
    Each(usize, Domain, Vec<Instruction>),
    Return(Code),
}

/// `clock <= limit` or one of its three relatives.
#[derive(Clone, Debug)]
pub(crate) struct ClockTest {
    pub clock: Code,
    pub limit: Code,
    pub upper: bool,
    pub strict: bool,
    /// The clocks that `clock` may turn out to be.
    pub candidates: std::ops::RangeInclusive<i32>,
    /// No value of `limit` exceeds this.
    pub ceiling: i32,
}

/// A guard, an invariant or a state property, with its negations pushed to the leaves.
#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Data(Code),
    Clock(Box<ClockTest>),
    /// `deadlock`, or if false its negation.
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Code {
    pub fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(i32::from(value == 0)),
            Self::Not(inner) if matches!(*inner, Self::At(..)) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl Condition {
    pub const TRUE: Self = Self::Data(Code::Constant(1));

    pub fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::Data(code) => Self::Data(code.negated()),
            Self::Clock(mut test) => {
                (test.upper, test.strict) = (!test.upper, !test.strict);
                Self::Clock(test)
            }
            Self::Deadlock(positive) => Self::Deadlock(!positive),
            Self::All(parts) => Self::Any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
        }
    }

    /// Whether it depends on more than variables and locations.
    pub fn is_timed(&self) -> bool {
        self.contains(&|leaf| !matches!(leaf, Self::Data(_)))
    }

    pub fn mentions_deadlock(&self) -> bool {
        self.contains(&|leaf| matches!(leaf, Self::Deadlock(_)))
    }

    pub fn contains(&self, wanted: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(|part| part.contains(wanted)),
            leaf => wanted(leaf),
        }
    }

    /// Whether, once the variables are known, it is a conjunction of clock tests.
    pub fn is_convex(&self) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(Self::is_convex),
            Self::Any(parts) => {
                let timed = parts.iter().filter(|part| part.is_timed()).count();
                timed <= 1 && parts.iter().all(Self::is_convex)
            }
            _ => true,
        }
    }

    pub fn clock_tests<'a>(&'a self, tests: &mut Vec<&'a ClockTest>) {
        match self {
            Self::Clock(test) => tests.push(test),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.clock_tests(tests));
            }
            Self::Data(_) | Self::Deadlock(_) => {}
        }
    }
}

/// Applies an operator as C does on 32 bits, except that an overflow is an error.
pub(crate) fn apply(operator: Operator, left: i32, right: i32) -> Result<i32, &'static str> {
    use Operator::*;
    let (left, right) = (i64::from(left), i64::from(right));
    let result = match operator {
        Divide | Remainder if right == 0 => return Err("division by zero"),
        ShiftLeft | ShiftRight if right < 0 => return Err("a shift by a negative count"),
        Add => left + right,
        Subtract => left - right,
        Multiply => left * right,
        Divide => left / right,
        Remainder => left % right,
        ShiftLeft => left << right.min(32),
        ShiftRight => left >> right.min(32),
        Minimum => left.min(right),
        Maximum => left.max(right),
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        Less => (left < right).into(),
        AtMost => (left <= right).into(),
        Equal => (left == right).into(),
        Unequal => (left != right).into(),
        AtLeast => (left >= right).into(),
        Greater => (left > right).into(),
    };
    result
        .try_into()
        .map_err(|_| "the result does not fit in 32 bits")
}
