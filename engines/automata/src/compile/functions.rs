//! Functions, their statements and their calls.

use std::sync::Arc;

use super::declarations::fillings;
use super::terms::{Home, Place, Term, Value};
use super::{Compiler, Effects, Frame, Signature, Symbol, Type};
use crate::code::{Code, Domain, Function, Instruction, Passing};
use crate::syntax::tree::{
    Base, Declaration, Expression, FunctionSyntax, Initialiser, Name, Statement, Variable,
};
use crate::syntax::{Checked, Span};

impl Compiler {
    pub(super) fn function(&mut self, syntax: &FunctionSyntax) -> Checked<()> {
        let result = match syntax.result.base {
            Base::Void => None,
            _ => Some(self.resolve(&syntax.result, syntax.result.constant)?),
        };
        if let Some(kind) = &result {
            self.grow(kind.size(), &syntax.result.span)?;
            by_value(kind, &syntax.result.span)?;
        }
        self.frame = Some(Frame {
            name: syntax.name.text.clone(),
            size: 0,
            result: result.clone(),
        });
        let outer = std::mem::take(&mut self.effects);
        let compiled = self.scoped(|this| {
            let parameters = (syntax.parameters.iter().enumerate())
                .map(|(index, parameter)| this.parameter(index, parameter))
                .collect::<Checked<Vec<_>>>()?;
            Ok((parameters, this.block(&syntax.body)?))
        });
        let effects = std::mem::replace(&mut self.effects, outer);
        let frame = self.frame.take().map_or(0, |frame| frame.size);
        let (parameters, body) = compiled?;
        let passing = |(kind, reference): &(Arc<Type>, bool)| match reference {
            true => Passing::Value(Domain::WIDE),
            false => kind.passing(),
        };
        let function = Arc::new(Function {
            name: syntax.name.text.clone(),
            parameters: parameters.iter().map(passing).collect(),
            result: result.as_deref().map(Type::passing),
            frame,
            body,
        });
        let signature = Signature {
            function,
            parameters,
            result,
            effects,
        };
        self.define(&syntax.name, Symbol::Function(Arc::new(signature)))
    }

    fn parameter(&mut self, index: usize, syntax: &Variable) -> Checked<(Arc<Type>, bool)> {
        let (kind, name) = (self.type_of(syntax)?, &syntax.name);
        let writable = !syntax.element.constant;
        // A constant reference to an integer may be given any expression.
        let reference = syntax.reference && (writable || !matches!(*kind, Type::Integer(_)));
        let place = if reference {
            let cell = self.reserve(1, &name.span)?;
            Place {
                home: Home::Parameter(index),
                ..Place::temporary(Code::Load(Box::new(Code::Frame(cell as i32))), kind.clone())
            }
        } else {
            by_value(&kind, &name.span)?;
            let cell = self.reserve(kind.size(), &name.span)?;
            Place::temporary(Code::Frame(cell as i32), kind.clone())
        };
        self.define(name, Symbol::Place(Place { writable, ..place }))?;
        Ok((kind, reference))
    }

    /// Takes cells of the frame, and gives the first.
    fn reserve(&mut self, cells: usize, span: &Span) -> Checked<usize> {
        self.grow(cells, span)?;
        let frame = self
            .frame
            .as_mut()
            .expect("statements stand only in functions");
        frame.size += cells;
        Ok(frame.size - cells)
    }

    fn block(&mut self, statements: &[Statement]) -> Checked<Vec<Instruction>> {
        self.depth += 1;
        self.effects.depth = self.effects.depth.max(self.depth);
        let mut body = Vec::new();
        let outcome = self.scoped(|this| {
            (statements.iter()).try_for_each(|statement| this.statement(statement, &mut body))
        });
        self.depth -= 1;
        outcome.map(|()| body)
    }

    fn branch(&mut self, statement: &Statement) -> Checked<Vec<Instruction>> {
        match statement {
            Statement::Block(statements) => self.block(statements),
            other => self.block(std::slice::from_ref(other)),
        }
    }

    fn statement(&mut self, statement: &Statement, body: &mut Vec<Instruction>) -> Checked<()> {
        self.size += 1;
        match statement {
            Statement::Declare(declarations) => {
                for declaration in declarations {
                    match declaration {
                        Declaration::Variable(variable) => self.local(variable, body)?,
                        Declaration::Function(FunctionSyntax { name, .. }) => {
                            return Err(name.span.unsupported("nested functions", "move it out"));
                        }
                        other => self.declare(other)?,
                    }
                }
            }
            Statement::Evaluate(expressions) => self.effects_of(expressions, body)?,
            Statement::Block(statements) => body.extend(self.block(statements)?),
            Statement::If(test, then, otherwise) => {
                let test = self.value(test)?.code;
                body.push(Instruction::If(
                    test,
                    self.branch(then)?,
                    self.branch(otherwise)?,
                ));
            }
            Statement::Loop {
                condition,
                step,
                body: inner,
                tests_first,
            } => {
                let condition = condition
                    .as_ref()
                    .map(|test| self.value(test))
                    .transpose()?;
                let mut inner = self.branch(inner)?;
                self.effects_of(step, &mut inner)?;
                body.push(Instruction::Loop {
                    condition: condition.map_or(Code::Constant(1), |value| value.code),
                    body: inner,
                    tests_first: *tests_first,
                });
            }
            Statement::Each(binding, inner) => {
                let domain = self.domain(&binding.domain)?;
                let cell = self.reserve(1, &binding.name.span)?;
                let kind = Arc::new(Type::Integer(domain));
                let inner = self.scoped(|this| {
                    let place = Place::temporary(Code::Frame(cell as i32), kind);
                    this.define(&binding.name, Symbol::Place(place))?;
                    this.branch(inner)
                })?;
                body.push(Instruction::Each(cell, domain, inner));
            }
            Statement::Return(value, span) => {
                body.push(Instruction::Return(self.returned(value.as_ref(), span)?));
            }
        }
        Ok(())
    }

    fn effects_of(&mut self, syntax: &[Expression], body: &mut Vec<Instruction>) -> Checked<()> {
        for expression in syntax {
            body.push(Instruction::Evaluate(self.effect(expression)?));
        }
        Ok(())
    }

    fn returned(&mut self, value: Option<&Expression>, span: &Span) -> Checked<Code> {
        match (
            self.frame.as_ref().and_then(|frame| frame.result.clone()),
            value,
        ) {
            (None, None) => Ok(Code::Constant(0)),
            (Some(kind), Some(value)) => self.passed(&kind, value),
            _ => Err(span
                .error("this `return` does not match the function's type")
                .help("return a value exactly when the function is not `void`")),
        }
    }

    /// An integer, or the address of an array or record.
    fn passed(&mut self, kind: &Type, value: &Expression) -> Checked<Code> {
        match kind {
            Type::Integer(_) => Ok(self.value(value)?.code),
            _ => Ok(self.place_like(kind, value)?.address),
        }
    }

    fn local(&mut self, variable: &Variable, body: &mut Vec<Instruction>) -> Checked<()> {
        let (kind, name) = (self.type_of(variable)?, &variable.name);
        by_value(&kind, &name.span)?;
        // Such a constant may give the size of an array.
        if variable.element.constant
            && let (Type::Integer(domain), Some(Initialiser::Value(value))) =
                (&*kind, &variable.initialiser)
            && let Code::Constant(value) = self.value(value)?.code
            && let Some(value) = domain.admit(value)
        {
            return self.define(name, Symbol::Number(value));
        }
        let cell = self.reserve(kind.size(), &name.span)?;
        let place = Place {
            writable: !variable.element.constant,
            ..Place::temporary(Code::Frame(cell as i32), kind.clone())
        };
        let Some(initialiser) = &variable.initialiser else {
            body.push(Instruction::Clear(cell..cell + kind.size()));
            return self.define(name, Symbol::Place(place));
        };
        for (offset, part, value) in fillings(&kind, initialiser)? {
            let target = place.clone().part(offset, part, &value.span);
            if let Term::Effect(code) | Term::Value(Value { code, .. }) =
                self.store(target, None, value, false, &value.span)?
            {
                body.push(Instruction::Evaluate(code));
            }
        }
        self.define(name, Symbol::Place(place))
    }

    /// A call of a function, or in a query the choice of a process by its arguments.
    pub(super) fn call(
        &mut self,
        name: &Name,
        syntax: &[Expression],
        span: &Span,
    ) -> Checked<Term> {
        match self.lookup(&name.text, &name.span)? {
            Symbol::Function(signature) => self.invoke(&signature, syntax, span),
            Symbol::Processes(family) => {
                let arguments = syntax.iter().map(|argument| self.number(argument));
                let arguments: Vec<i32> = arguments.collect::<Checked<_>>()?;
                let scope = family.get(&arguments).ok_or_else(|| {
                    let name = super::system::process_name(&name.text, &arguments);
                    span.error(format!("the system has no process `{name}`"))
                        .help("check the ranges of the template's parameters")
                })?;
                Ok(Term::Process(scope.clone()))
            }
            _ => Err(span
                .error(format!("`{}` is not a function", name.text))
                .help("remove `(...)`")),
        }
    }

    pub(super) fn member_call(
        &mut self,
        process: &Expression,
        name: &Name,
        arguments: &[Expression],
    ) -> Checked<Term> {
        let scope = match self.term(process)? {
            Term::Process(scope) => scope,
            other => return Err(other.mismatch("a process", &process.span)),
        };
        match scope.get(&name.text) {
            Some(Symbol::Function(signature)) => self.invoke(signature, arguments, &name.span),
            _ => Err(name
                .span
                .error(format!("this process has no function `{}`", name.text))
                .help("name a function of its template")),
        }
    }

    fn invoke(
        &mut self,
        signature: &Signature,
        syntax: &[Expression],
        span: &Span,
    ) -> Checked<Term> {
        let Signature {
            function,
            parameters,
            result,
            effects,
        } = signature;
        check_arity(&function.name, parameters.len(), syntax.len(), span)?;
        self.reach(effects.depth + 1, span)?;
        self.grow(effects.shared_variables.len() / 8, span)?;
        self.effects.include(effects);
        let mut arguments = Vec::new();
        for (index, ((kind, reference), argument)) in parameters.iter().zip(syntax).enumerate() {
            arguments.push(if *reference {
                let place = self.place_like(kind, argument)?;
                if effects.written_parameters.contains(&index) {
                    self.write(&place, &argument.span)?;
                }
                place.address
            } else {
                self.passed(kind, argument)?
            });
        }
        let code = Code::Call(function.clone(), arguments, span.clone());
        Ok(match result {
            None => Term::Effect(code),
            Some(kind) if let Type::Integer(range) = **kind => Term::Value(Value { code, range }),
            Some(kind) => Term::Place(Place::temporary(code, kind.clone())),
        })
    }
}

impl Effects {
    fn include(&mut self, callee: &Self) {
        self.uses_state |= callee.uses_state;
        self.varies |= callee.uses_state;
        self.writes_state |= callee.writes_state;
        self.shared_variables
            .extend(callee.shared_variables.iter().cloned());
        self.shared_clocks
            .extend(callee.shared_clocks.iter().cloned());
    }
}

pub(super) fn check_arity(name: &str, wanted: usize, given: usize, span: &Span) -> Checked<()> {
    if wanted == given {
        return Ok(());
    }
    Err(span
        .error(format!(
            "`{name}` has {wanted} parameters, but is given {given} arguments"
        ))
        .help("give one argument for each parameter"))
}

pub(super) fn by_value(kind: &Type, span: &Span) -> Checked<()> {
    if kind.is_data() {
        return Ok(());
    }
    Err(span
        .error("a clock or channel cannot be copied, or be local to a function")
        .help("declare it outside, and pass it by reference with `&`"))
}
