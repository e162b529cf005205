//! Checks and compiles expressions.

use super::terms::{Home, Place, Term, Value};
use super::{Compiler, Symbol, Type};
use crate::code::{Assignment, Code, Condition, Domain};
use crate::machine::Machine;
use crate::syntax::tree::{Expression, Form, Name, Operator};
use crate::syntax::{Checked, Span};

impl Compiler {
    pub(super) fn term(&mut self, expression: &Expression) -> Checked<Term> {
        let span = &expression.span;
        self.grow(1, span)?;
        self.reach(1, span)?;
        self.depth += 1;
        let term = match &*expression.form {
            Form::Number(number) => Ok(Term::Value(Value::constant(*number))),
            Form::Name(name) => self.named(name, span),
            Form::Deadlock if self.in_query => Ok(Term::Timed(Condition::Deadlock(true))),
            Form::Deadlock => Err(span
                .error("`deadlock` belongs in a query")
                .help("remove it")),
            Form::Index(array, index) => self.index(array, index, span),
            Form::Member(whole, member) => self.member(whole, member),
            Form::Call(name, arguments) => self.call(name, arguments, span),
            Form::MemberCall(process, name, arguments) => {
                self.member_call(process, name, arguments)
            }
            Form::Not(inner) => self.condition(inner).map(|inner| inner.negated().into()),
            Form::Binary(operator, left, right) => self.binary(*operator, left, right, span),
            Form::Logic(connective, left, right) => self.logic(*connective, left, right, span),
            Form::Conditional(test, then, otherwise) => self.choice(test, then, otherwise),
            Form::Quantified(quantifier, binding, body) => self.unroll(*quantifier, binding, body),
            Form::Assign {
                target,
                operator,
                value,
                postfix,
            } => self.assignment(target, *operator, value, *postfix, span),
        };
        self.depth -= 1;
        term
    }

    pub(super) fn value(&mut self, expression: &Expression) -> Checked<Value> {
        let term = self.term(expression)?;
        self.read(term, &expression.span)
    }

    /// Something with an address whose type has the shape of `kind`.
    pub(super) fn place_like(&mut self, kind: &Type, expression: &Expression) -> Checked<Place> {
        self.grow(kind.size(), &expression.span)?;
        match self.term(expression)? {
            Term::Place(place) if place.kind.matches(kind) => Ok(place),
            Term::Value(_) if matches!(kind, Type::Integer(_)) => Err((expression.span)
                .error("a reference parameter needs a variable")
                .help("pass a variable, or remove the parameter's `&`")),
            other => Err(other.mismatch(&kind.describe(), &expression.span)),
        }
    }

    /// An expression that is run for its effect.
    pub(super) fn effect(&mut self, expression: &Expression) -> Checked<Code> {
        match self.term(expression)? {
            Term::Effect(code) | Term::Value(Value { code, .. }) => Ok(code),
            Term::Place(place) => Ok(place.address),
            other => Err(other.mismatch("an assignment or a call", &expression.span)),
        }
    }

    /// The value of a constant expression.
    pub(super) fn number(&mut self, expression: &Expression) -> Checked<i32> {
        let kind = Type::Integer(Domain::WIDE);
        Ok(self.constant_cells(&kind, expression)?[0])
    }

    pub(super) fn constant_cells(&mut self, kind: &Type, syntax: &Expression) -> Checked<Vec<i32>> {
        let before = std::mem::take(&mut self.effects.varies);
        let code = match kind {
            Type::Integer(_) => self.value(syntax).map(|value| value.code),
            _ => self.place_like(kind, syntax).map(|place| place.address),
        };
        let varies = std::mem::replace(&mut self.effects.varies, before);
        let code = code?;
        if varies {
            let problem = syntax
                .span
                .error("this must be known before the system starts");
            return Err(problem.help("use only constants here"));
        }
        let result = self.evaluate(&code, &syntax.span)?;
        if matches!(kind, Type::Integer(_)) {
            return Ok(vec![result]);
        }
        // A returned array lies on the stack of the machine that computed it.
        let mut machine = Machine::new(&self.layout, Vec::new());
        let address = machine.run(&code).map_err(|fault| *fault)?;
        Ok(machine.cells(address, kind.size()).to_vec())
    }

    /// Runs code that does not use the state.
    pub(super) fn evaluate(&mut self, code: &Code, span: &Span) -> Checked<i32> {
        let mut machine = Machine::new(&self.layout, Vec::new());
        let (result, work) = (machine.run(code), machine.work);
        self.grow(work as usize / 16, span)?;
        result.map_err(|fault| *fault)
    }

    fn named(&mut self, name: &str, span: &Span) -> Checked<Term> {
        match self.lookup(name, span)? {
            // Inside a template, only a query could tell where another process is.
            Symbol::Location(..) => Err(span
                .error(format!("the location `{name}` is not a value"))
                .help("only a query can test it, as `Process.location`")),
            symbol => self.symbol(symbol, name, span),
        }
    }

    fn symbol(&mut self, symbol: Symbol, name: &str, span: &Span) -> Checked<Term> {
        let refuse = |what, cure| Err(span.error(format!("`{name}` is {what}")).help(cure));
        match symbol {
            Symbol::Number(value) => Ok(Term::Value(Value::constant(value))),
            Symbol::Place(place) => {
                self.effects.varies |= place.home != Home::Fixed;
                self.effects.uses_state |= place.home == Home::State;
                let shared = match place.kind.is_data() {
                    true => &mut self.effects.shared_variables,
                    false => &mut self.effects.shared_clocks,
                };
                shared.extend(place.shared.clone());
                Ok(Term::Place(place))
            }
            Symbol::Location(slot, location) => {
                self.effects.varies = true;
                Ok(Term::Value(Value::truth(Code::At(slot, location))))
            }
            Symbol::Processes(family) => match family.get(&Vec::new()) {
                Some(scope) => Ok(Term::Process(scope.clone())),
                None => refuse(
                    "several processes",
                    "choose one by its arguments, as in `P(0)`",
                ),
            },
            Symbol::Type(_) => refuse("a type", "name a variable or constant"),
            Symbol::Function(_) => refuse("a function", "call it, with parentheses"),
        }
    }

    fn index(&mut self, array: &Expression, index: &Expression, span: &Span) -> Checked<Term> {
        match self.term(array)? {
            Term::Place(place) => Ok(Term::Place(place.element(self.value(index)?.code, span)?)),
            other => Err(other.mismatch("an array", &array.span)),
        }
    }

    fn member(&mut self, whole: &Expression, member: &Name) -> Checked<Term> {
        let (name, span) = (&member.text, &member.span);
        let unknown = |what: &str, mut known: Vec<&String>| {
            known.sort();
            span.error(format!("this {what} has no `{name}`"))
                .suggest(name, known)
        };
        match self.term(whole)? {
            Term::Process(scope) => match scope.get(name) {
                Some(symbol) => self.symbol(symbol.clone(), name, span),
                None => Err(unknown("process", scope.keys().collect())),
            },
            Term::Place(place) if let Type::Record { fields, .. } = &*place.kind.clone() => {
                let Some(at) = fields.iter().position(|field| field.0 == *name) else {
                    return Err(unknown("record", fields.iter().map(|f| &f.0).collect()));
                };
                let offset = fields[..at].iter().map(|field| field.1.size()).sum();
                Ok(Term::Place(place.part(offset, fields[at].1.clone(), span)))
            }
            other => Err(other.mismatch("a record or a process", &whole.span)),
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: &Expression,
        right: &Expression,
        span: &Span,
    ) -> Checked<Term> {
        let is_clock = |place: &Place| *place.kind == Type::Clock;
        Ok(match (self.term(left)?, self.term(right)?) {
            (Term::Place(a), Term::Place(b)) if is_clock(&a) && is_clock(&b) => {
                let cure = "compare each clock with an integer: extrapolation is unsound otherwise";
                return Err(span.unsupported("diagonal constraints (between two clocks)", cure));
            }
            (Term::Place(clock), limit) if is_clock(&clock) && operator.compares() => {
                Term::Timed(clock.compared(operator, self.read(limit, &right.span)?, false))
            }
            (limit, Term::Place(clock)) if is_clock(&clock) && operator.compares() => {
                Term::Timed(clock.compared(operator, self.read(limit, &left.span)?, true))
            }
            (Term::Place(a), Term::Place(b))
                if matches!(operator, Operator::Equal | Operator::Unequal)
                    && !matches!(*a.kind, Type::Integer(_))
                    && a.kind.is_data()
                    && self
                        .grow(a.kind.size(), span)
                        .map(|()| a.kind.matches(&b.kind))? =>
            {
                let same = Code::Same(Box::new([a.address, b.address]), a.kind.size());
                let equal = operator == Operator::Equal;
                Term::Value(Value::truth(if equal { same } else { same.negated() }))
            }
            (a, b) => {
                let (a, b) = (self.read(a, &left.span)?, self.read(b, &right.span)?);
                Term::Value(Value::combine(operator, a, b, span))
            }
        })
    }

    fn choice(&mut self, test: &Expression, a: &Expression, b: &Expression) -> Checked<Term> {
        let test = self.value(test)?.code;
        let (then, otherwise) = (self.term(a)?, self.term(b)?);
        if let Code::Constant(test) = test {
            return Ok(if test != 0 { then } else { otherwise });
        }
        if let Term::Place(place) = &then {
            self.grow(place.kind.size(), &a.span)?;
        }
        let choose = |test, then, otherwise| Code::Conditional(Box::new([test, then, otherwise]));
        Ok(match (then, otherwise) {
            (Term::Place(x), Term::Place(y))
                if x.kind == y.kind
                    && (x.home == y.home || !x.writable && !y.writable && x.kind.is_data()) =>
            {
                let first = *x.candidates.start().min(y.candidates.start());
                let last = *x.candidates.end().max(y.candidates.end());
                Term::Place(Place {
                    home: if x.home == y.home {
                        x.home
                    } else {
                        Home::Stack
                    },
                    address: choose(test, x.address, y.address),
                    writable: x.writable && y.writable,
                    candidates: first..=last,
                    ..x
                })
            }
            (Term::Effect(x), Term::Effect(y)) => Term::Effect(choose(test, x, y)),
            (x @ Term::Timed(_), y) | (x, y @ Term::Timed(_)) => {
                let unless = |test: Code, then| Condition::Any(vec![Condition::Data(test), then]);
                Term::Timed(Condition::All(vec![
                    unless(test.clone().negated(), self.truth(x, &a.span)?),
                    unless(test, self.truth(y, &b.span)?),
                ]))
            }
            (x, y) => {
                let (x, y) = (self.read(x, &a.span)?, self.read(y, &b.span)?);
                let (low, high) = (x.range.low.min(y.range.low), x.range.high.max(y.range.high));
                Term::Value(Value {
                    code: choose(test, x.code, y.code),
                    range: Domain::new(low, high),
                })
            }
        })
    }

    fn assignment(
        &mut self,
        target: &Expression,
        operator: Option<Operator>,
        value: &Expression,
        postfix: bool,
        span: &Span,
    ) -> Checked<Term> {
        let place = match self.term(target)? {
            Term::Place(place) => place,
            other => return Err(other.mismatch("a variable or clock to assign to", &target.span)),
        };
        self.write(&place, &target.span)?;
        self.store(place, operator, value, postfix, span)
    }

    pub(super) fn store(
        &mut self,
        place: Place,
        operator: Option<Operator>,
        value: &Expression,
        postfix: bool,
        span: &Span,
    ) -> Checked<Term> {
        let (target, span) = (place.address, span.clone());
        match *place.kind {
            Type::Integer(domain) => Ok(Term::Value(Value {
                code: Code::Assign(Box::new(Assignment {
                    target,
                    operator,
                    value: self.value(value)?.code,
                    postfix,
                    domain,
                    span,
                })),
                range: domain,
            })),
            Type::Clock if operator.is_none() => {
                let value = self.value(value)?;
                Ok(Term::Value(Value {
                    code: Code::Reset(Box::new((target, value.code, span))),
                    range: value.range,
                }))
            }
            _ if operator.is_none() && place.kind.is_data() => {
                let source = self.place_like(&place.kind, value)?.address;
                let domains = place.kind.domains().into();
                Ok(Term::Effect(Code::Copy(
                    Box::new((target, source, span)),
                    domains,
                )))
            }
            _ => Err(span
                .error(format!(
                    "{} cannot be assigned like this",
                    place.kind.describe()
                ))
                .help("use a plain `=`, and set the clocks of an array one at a time")),
        }
    }
}
