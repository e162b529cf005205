//! Runs compiled code on the discrete part of a state.

use entrust_text::Diagnostic;

use crate::code::{
    Assignment, CONSTANTS, ClockTest, Code, Condition, Domain, Element, Function, Instruction,
    Passing, STACK, apply,
};
use crate::network::Layout;
use crate::syntax::Span;
use crate::zone::{Bound, Constraint};

/// How many operations one guard or update may take, and how many cells its calls may hold.
const MAX_OPERATIONS: u64 = 10_000_000;
const MAX_STACK: usize = 1 << 20;

/// An invalid evaluation, in UPPAAL's words. Boxed to keep the usual result small.
pub(crate) type Fault = Box<Diagnostic>;
pub(crate) type Evaluated<T> = Result<T, Fault>;

#[cold]
pub(crate) fn fault(span: &Span, problem: String, cure: &str) -> Fault {
    Box::new(span.error(problem).help(cure))
}

pub(crate) struct Machine<'a> {
    layout: &'a Layout,
    /// Locations and variables.
    pub state: Vec<i32>,
    /// The clocks that updates have set, with their values, oldest first.
    pub resets: Vec<(usize, i32)>,
    /// Operations since the machine was made.
    pub work: u64,
    stack: Vec<i32>,
    frame: usize,
    allowance: u64,
}

impl<'a> Machine<'a> {
    pub fn new(layout: &'a Layout, state: Vec<i32>) -> Self {
        Self {
            layout,
            state,
            resets: Vec::new(),
            work: 0,
            stack: Vec::new(),
            frame: 0,
            allowance: 0,
        }
    }

    pub fn run(&mut self, code: &Code) -> Evaluated<i32> {
        self.stack.clear();
        self.frame = 0;
        self.allowance = self.work + MAX_OPERATIONS;
        self.value(code)
    }

    /// The cells at an address that [`Machine::run`] has just yielded.
    pub fn cells(&self, address: i32, count: usize) -> &[i32] {
        let (memory, at) = match address {
            STACK.. => (&self.stack, address - STACK),
            CONSTANTS.. => (&self.layout.constants, address - CONSTANTS),
            _ => (&self.state, address),
        };
        &memory[at as usize..][..count]
    }

    /// Whether a convex condition can hold here. If so, what it asks of the clocks is appended.
    pub fn admits(
        &mut self,
        condition: &Condition,
        needs: &mut Vec<Constraint>,
    ) -> Evaluated<bool> {
        match condition {
            Condition::Data(Code::Constant(value)) => Ok(*value != 0),
            Condition::Data(code) => Ok(self.run(code)? != 0),
            Condition::Clock(test) => {
                needs.push(self.constraint(test)?);
                Ok(true)
            }
            Condition::All(parts) => {
                let before = needs.len();
                for part in parts {
                    if !self.admits(part, needs)? {
                        needs.truncate(before);
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Condition::Any(parts) => {
                let (before, mut possible) = (needs.len(), false);
                for part in parts {
                    let earlier = needs.len();
                    let admitted = self.admits(part, needs)?;
                    if admitted && needs.len() == earlier {
                        needs.truncate(before);
                        return Ok(true);
                    }
                    possible |= admitted;
                }
                Ok(possible)
            }
            Condition::Deadlock(_) => unreachable!("only queries may mention deadlock"),
        }
    }

    pub fn constraint(&mut self, test: &ClockTest) -> Evaluated<Constraint> {
        let clock = self.run(&test.clock)? as usize;
        let limit = i64::from(self.run(&test.limit)?);
        Ok(match test.upper {
            true => Constraint::new(clock, 0, Bound::new(limit, test.strict)),
            false => Constraint::new(0, clock, Bound::new(-limit, test.strict)),
        })
    }

    fn value(&mut self, code: &Code) -> Evaluated<i32> {
        self.work += 1;
        Ok(match code {
            Code::Constant(value) => *value,
            Code::Slot(slot) => self.state[*slot],
            Code::At(slot, location) => (self.state[*slot] == *location).into(),
            Code::Frame(offset) => STACK + self.frame as i32 + offset,
            Code::Load(address) => {
                let address = self.value(address)?;
                self.cells(address, 1)[0]
            }
            Code::Element(element) => self.element(element)?,
            Code::Not(inner) => (self.value(inner)? == 0).into(),
            Code::Binary(operator, operands) => {
                let (left, right) = (self.value(&operands.0)?, self.value(&operands.1)?);
                apply(*operator, left, right).map_err(|why| invalid(&operands.2, why))?
            }
            Code::All(parts) => (!self.some_is(false, parts)?).into(),
            Code::Any(parts) => self.some_is(true, parts)?.into(),
            Code::Sum(parts, span) => {
                let mut sum = 0i64;
                for part in parts {
                    sum += i64::from(self.value(part)?);
                }
                i32::try_from(sum).map_err(|_| invalid(span, "the sum does not fit in 32 bits"))?
            }
            Code::Conditional(parts) => {
                let branch = if self.value(&parts[0])? != 0 { 1 } else { 2 };
                self.value(&parts[branch])?
            }
            Code::Same(addresses, count) => {
                let (left, right) = (self.value(&addresses[0])?, self.value(&addresses[1])?);
                self.work += *count as u64;
                (self.cells(left, *count) == self.cells(right, *count)).into()
            }
            Code::Assign(assignment) => self.assign(assignment)?,
            Code::Copy(operands, domains) => {
                let (target, source) = (self.value(&operands.0)?, self.value(&operands.1)?);
                self.copy(target, source, domains, &operands.2)?;
                target
            }
            Code::Reset(operands) => {
                let (clock, value) = (self.value(&operands.0)?, self.value(&operands.1)?);
                if value < 0 {
                    return Err(invalid(&operands.2, "a clock is set to a negative value"));
                }
                self.resets
                    .retain(|&(earlier, _)| earlier != clock as usize);
                self.resets.push((clock as usize, value));
                value
            }
            Code::Call(function, arguments, span) => self.call(function, arguments, span)?,
        })
    }

    fn some_is(&mut self, wanted: bool, parts: &[Code]) -> Evaluated<bool> {
        for part in parts {
            if (self.value(part)? != 0) == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn element(&mut self, element: &Element) -> Evaluated<i32> {
        let (array, index) = (self.value(&element.array)?, self.value(&element.index)?);
        let indices = element.indices;
        if !(indices.low..=indices.high).contains(&index) {
            let problem = format!("the index {index} is out of the range {indices}");
            return Err(fault(
                &element.span,
                problem,
                "test it first, or enlarge the array",
            ));
        }
        Ok(array + (index - indices.low) * element.stride)
    }

    fn assign(&mut self, assignment: &Assignment) -> Evaluated<i32> {
        let target = self.value(&assignment.target)?;
        let mut value = self.value(&assignment.value)?;
        let before = self.cells(target, 1)[0];
        if let Some(operator) = assignment.operator {
            value = apply(operator, before, value).map_err(|why| invalid(&assignment.span, why))?;
        }
        let after = self.store(target, value, assignment.domain, &assignment.span)?;
        Ok(if assignment.postfix { before } else { after })
    }

    fn store(&mut self, address: i32, value: i32, domain: Domain, span: &Span) -> Evaluated<i32> {
        if address >= STACK {
            let value = admit(value, domain, span)?;
            self.stack[(address - STACK) as usize] = value;
            return Ok(value);
        }
        // A reference may have a wider type than the variable behind it.
        let slot = &self.layout.slots[address as usize];
        let Some(value) = slot.domain.admit(value) else {
            let (name, domain) = (&slot.name, slot.domain);
            let problem = format!("the value {value} is out of the range {domain} of `{name}`");
            return Err(fault(span, problem, OUT_OF_RANGE));
        };
        self.state[address as usize] = value;
        Ok(value)
    }

    fn copy(&mut self, target: i32, source: i32, domains: &[Domain], span: &Span) -> Evaluated<()> {
        self.work += domains.len() as u64;
        for (offset, &domain) in (0..).zip(domains) {
            let value = self.cells(source + offset, 1)[0];
            self.store(target + offset, value, domain, span)?;
        }
        Ok(())
    }

    /// An array or record that is returned stays on the stack until the caller's statement ends.
    fn call(&mut self, function: &Function, arguments: &[Code], span: &Span) -> Evaluated<i32> {
        let returned = match &function.result {
            Some(Passing::Cells(domains)) => domains.len(),
            _ => 0,
        };
        let frame = self.stack.len() + returned;
        self.work += function.frame as u64;
        if frame + function.frame > MAX_STACK {
            let problem = format!("calls hold more than the limit of {MAX_STACK} local variables");
            return Err(fault(span, problem, "pass large arrays by reference"));
        }
        self.stack.resize(frame + function.frame, 0);
        let mut cell = STACK + frame as i32;
        for (passing, argument) in function.parameters.iter().zip(arguments) {
            let value = self.value(argument)?;
            match passing {
                Passing::Value(domain) => {
                    self.store(cell, value, *domain, span)?;
                    cell += 1;
                }
                Passing::Cells(domains) => {
                    self.copy(cell, value, domains, span)?;
                    cell += domains.len() as i32;
                }
            }
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        let outcome = self.execute(&function.body, span)?;
        self.frame = caller;
        let result = match (&function.result, outcome) {
            (None, _) => 0,
            (Some(Passing::Value(domain)), Some(value)) => admit(value, *domain, span)?,
            (Some(Passing::Cells(domains)), Some(source)) => {
                let target = STACK + (frame - returned) as i32;
                self.copy(target, source, domains, span)?;
                target
            }
            (Some(_), None) => {
                let problem = format!("`{}` ended without returning a value", function.name);
                return Err(fault(span, problem, "end each of its paths with `return`"));
            }
        };
        self.stack.truncate(frame);
        Ok(result)
    }

    /// Yields the returned value, if a `return` was met.
    fn execute(&mut self, body: &[Instruction], call: &Span) -> Evaluated<Option<i32>> {
        self.work += 1;
        let height = self.stack.len();
        for instruction in body {
            self.check_allowance(call)?;
            let returned = match instruction {
                Instruction::Evaluate(code) => self.value(code).map(|_| None)?,
                Instruction::Clear(cells) => {
                    self.work += cells.len() as u64;
                    self.stack[self.frame..][cells.clone()].fill(0);
                    None
                }
                Instruction::If(condition, then, otherwise) => {
                    let holds = self.value(condition)? != 0;
                    self.execute(if holds { then } else { otherwise }, call)?
                }
                Instruction::Loop {
                    condition,
                    body,
                    tests_first,
                } => {
                    let (mut returned, mut forced) = (None, !tests_first);
                    while returned.is_none() && (forced || self.value(condition)? != 0) {
                        self.check_allowance(call)?;
                        self.stack.truncate(height);
                        (returned, forced) = (self.execute(body, call)?, false);
                    }
                    returned
                }
                Instruction::Each(cell, domain, body) => {
                    let (mut returned, mut values) = (None, domain.low..=domain.high);
                    while returned.is_none()
                        && let Some(value) = values.next()
                    {
                        self.check_allowance(call)?;
                        self.stack[self.frame + cell] = value;
                        returned = self.execute(body, call)?;
                    }
                    returned
                }
                Instruction::Return(code) => Some(self.value(code)?),
            };
            if returned.is_some() {
                return Ok(returned);
            }
            self.stack.truncate(height);
        }
        Ok(None)
    }

    fn check_allowance(&self, call: &Span) -> Evaluated<()> {
        if self.work <= self.allowance {
            return Ok(());
        }
        let problem = format!("this call is over the limit of {MAX_OPERATIONS} operations");
        Err(fault(call, problem, "look for a loop that never ends"))
    }
}

const OUT_OF_RANGE: &str = "guard against this value, or widen the type";

fn admit(value: i32, domain: Domain, span: &Span) -> Evaluated<i32> {
    domain.admit(value).ok_or_else(|| {
        let problem = format!("the value {value} is out of the range {domain}");
        fault(span, problem, OUT_OF_RANGE)
    })
}

#[cold]
fn invalid(span: &Span, why: &str) -> Fault {
    fault(span, why.to_owned(), "guard against these operands")
}
