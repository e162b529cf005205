//! Follows the system definition from its names to the templates behind them.

use std::sync::Arc;

use entrust_text::Diagnostics;
use rustc_hash::FxHashMap;

use super::functions::{by_value, check_arity};
use super::processes::Argument;
use super::types::bounded;
use super::{Compiler, Scope, Symbol, Type, over_limit};
use crate::code::{Code, Domain};
use crate::model::{Model, Template};
use crate::network::{EdgeId, Network, Process};
use crate::syntax::Checked;
use crate::syntax::tree::{Declaration, Expression, Instance, Name, Variable};

const MAX_PROCESSES: usize = 1000;

/// Something from which processes can be made.
#[derive(Clone, Copy)]
enum Mould<'a> {
    Template(&'a Template),
    /// With the index of the mould that it instantiates.
    Instance(&'a Instance, usize),
}

impl<'a> Mould<'a> {
    fn parameters(self) -> &'a [Variable] {
        match self {
            Self::Template(template) => &template.parameters,
            Self::Instance(instance, _) => &instance.parameters,
        }
    }
}

#[derive(Default)]
struct System<'a> {
    compiler: Compiler,
    moulds: Vec<Mould<'a>>,
    names: FxHashMap<&'a str, usize>,
    /// What templates see. Instances also see the declarations of the system definition.
    global: Vec<Arc<Scope>>,
    processes: Vec<Process>,
}

impl Model {
    /// Checks names and types, and makes the processes of the system line.
    pub fn compile(&self) -> Result<Network, Diagnostics> {
        let mut system = System::default();
        system.compiler.scopes = vec![Arc::new(built_in()), Arc::default()];
        for declaration in &self.declarations {
            system.compiler.declare(declaration)?;
        }
        system.global = system.compiler.scopes.clone();
        system.compiler.scopes.push(Arc::default());
        for template in &self.templates {
            system.register(&template.name, Mould::Template(template))?;
        }
        let mut line: Option<&[Name]> = None;
        for declaration in &self.system {
            match declaration {
                Declaration::Instance(instance) => {
                    let index = system.mould(&instance.template)?;
                    let (name, wanted) = (&instance.template, system.moulds[index].parameters());
                    check_arity(
                        &name.text,
                        wanted.len(),
                        instance.arguments.len(),
                        &name.span,
                    )?;
                    system.register(&instance.name, Mould::Instance(instance, index))?;
                }
                Declaration::System(names) if line.is_some() => {
                    let problem = names[0].span.error("a second system line");
                    return Err(problem.help("merge the two").into());
                }
                Declaration::System(names) => line = Some(names),
                other => system.compiler.declare(other)?,
            }
        }
        let line = line.ok_or_else(|| {
            let problem = self.root.error("this model has no system line");
            problem.help("list its processes in <system>, as in `system P, Q;`")
        })?;
        let scopes = system.populate(line)?;
        let layout = system.compiler.layout;
        Ok(Network {
            listeners: listeners(&system.processes, layout.channel_count),
            layout,
            processes: system.processes,
            scopes,
            queries: self.queries.clone(),
        })
    }
}

impl<'a> System<'a> {
    fn register(&mut self, name: &'a Name, mould: Mould<'a>) -> Checked<()> {
        if self.names.insert(&name.text, self.moulds.len()).is_some() {
            let problem = name
                .span
                .error(format!("`{}` is declared twice", name.text));
            return Err(problem.help("rename one of the two"));
        }
        self.moulds.push(mould);
        Ok(())
    }

    fn mould(&self, name: &Name) -> Checked<usize> {
        self.names.get(&*name.text).copied().ok_or_else(|| {
            let mut known: Vec<_> = self.names.keys().collect();
            known.sort();
            let problem = name
                .span
                .error(format!("there is no template `{}`", name.text));
            problem.suggest(&name.text, known)
        })
    }

    /// Makes the processes, and gives the scopes that queries see.
    fn populate(&mut self, line: &[Name]) -> Result<Vec<Arc<Scope>>, Diagnostics> {
        let outer = self.compiler.scopes.clone();
        let mut problems = Diagnostics::default();
        let mut families = Vec::new();
        for name in line {
            match self.family(name, &outer) {
                Ok(family) => families.push((name, family)),
                Err(found) => {
                    let fresh = |new: &_| !problems.iter().any(|old| old == new);
                    let fresh: Vec<_> = found
                        .into_iter()
                        .take(super::MAX_PROBLEMS)
                        .filter(fresh)
                        .collect();
                    problems.extend(fresh);
                }
            }
            if self.compiler.size > super::MAX_SIZE || problems.iter().count() > super::MAX_PROBLEMS
            {
                break;
            }
        }
        problems.into_result(())?;
        self.compiler.scopes = outer;
        self.compiler.scopes.push(Arc::default());
        for (name, family) in families {
            self.compiler.define(name, family)?;
        }
        Ok(std::mem::take(&mut self.compiler.scopes))
    }

    /// One process for each choice of the parameters that are still free.
    fn family(&mut self, name: &Name, outer: &[Arc<Scope>]) -> Result<Symbol, Diagnostics> {
        let mould = self.moulds[self.mould(name)?];
        let mut domains = Vec::new();
        for parameter in mould.parameters() {
            let kind = self.parameter_type(mould, parameter, outer)?;
            let domain = bounded(&kind, &name.span)
                .ok()
                .filter(|_| !parameter.reference);
            domains.push(domain.ok_or_else(|| {
                let (template, parameter) = (&name.text, &parameter.name.text);
                (name.span)
                    .error(format!("`{template}` needs an argument for `{parameter}`"))
                    .help(format!("list an instance, such as `P = {template}(...);`"))
            })?);
        }
        let mut family = FxHashMap::default();
        for values in self.compiler.combinations(&domains, 1, &name.span)? {
            if self.processes.len() == MAX_PROCESSES {
                return Err(over_limit(&name.span, MAX_PROCESSES, "processes").into());
            }
            let arguments = values
                .iter()
                .map(|&v| Argument::Values(vec![v], name.span.clone()));
            let (template, arguments) = self.unfold(mould, arguments.collect(), outer)?;
            self.enter(&self.global.clone());
            let name = process_name(&name.text, &values);
            let (process, scope) = self.compiler.process(name, template, arguments)?;
            self.processes.push(process);
            family.insert(values, scope);
        }
        Ok(Symbol::Processes(Arc::new(family)))
    }

    fn enter(&mut self, outer: &[Arc<Scope>]) {
        self.compiler.scopes = [outer, &[Arc::default()]].concat();
    }

    fn parameter_type(
        &mut self,
        mould: Mould,
        parameter: &Variable,
        outer: &[Arc<Scope>],
    ) -> Checked<Arc<Type>> {
        let scopes = match mould {
            Mould::Template(_) => self.global.clone(),
            Mould::Instance(..) => outer.to_vec(),
        };
        let inner = std::mem::replace(&mut self.compiler.scopes, scopes);
        let kind = self.compiler.type_of(parameter);
        self.compiler.scopes = inner;
        kind
    }

    /// Passes arguments down a chain of instances to its template.
    fn unfold(
        &mut self,
        mut mould: Mould<'a>,
        mut arguments: Vec<Argument>,
        outer: &[Arc<Scope>],
    ) -> Checked<(&'a Template, Vec<Argument>)> {
        loop {
            let (instance, next) = match mould {
                Mould::Template(template) => return Ok((template, arguments)),
                Mould::Instance(instance, next) => (instance, self.moulds[next]),
            };
            self.compiler.grow(1, &instance.name.span)?;
            self.enter(outer);
            for (formal, argument) in instance.parameters.iter().zip(arguments) {
                self.compiler.bind(formal, argument, true)?;
            }
            arguments = Vec::new();
            for (formal, actual) in next.parameters().iter().zip(&instance.arguments) {
                let kind = self.parameter_type(next, formal, outer)?;
                arguments.push(self.compiler.argument(formal, &kind, actual)?);
            }
            mould = next;
        }
    }
}

impl Compiler {
    fn argument(
        &mut self,
        formal: &Variable,
        kind: &Type,
        actual: &Expression,
    ) -> Checked<Argument> {
        let span = &actual.span;
        if !formal.reference {
            by_value(kind, &formal.name.span)?;
            return Ok(Argument::Values(
                self.constant_cells(kind, actual)?,
                span.clone(),
            ));
        }
        if formal.element.constant
            && let Ok(values) =
                by_value(kind, span).and_then(|()| self.constant_cells(kind, actual))
        {
            return Ok(Argument::Values(values, span.clone()));
        }
        let mut place = self.place_like(kind, actual)?;
        // Any index is evaluated once, in the initial state.
        if !matches!(place.address, Code::Constant(_)) {
            let initial = self.layout.slots.iter().map(|slot| slot.initial).collect();
            let mut machine = crate::machine::Machine::new(&self.layout, initial);
            let address = machine.run(&place.address).map_err(|fault| *fault)?;
            let work = machine.work as usize + self.layout.slots.len();
            self.grow(work / 16, span)?;
            if address >= crate::code::STACK {
                let problem = span.error("a reference parameter needs a variable");
                return Err(problem.help("pass a variable, or remove the parameter's `&`"));
            }
            (place.address, place.candidates) = (Code::Constant(address), address..=address);
        }
        Ok(Argument::Reference(place))
    }
}

pub(super) fn process_name(template: &str, arguments: &[i32]) -> String {
    let arguments: Vec<String> = arguments.iter().map(i32::to_string).collect();
    match arguments.is_empty() {
        true => template.to_owned(),
        false => format!("{template}({})", arguments.join(",")),
    }
}

fn listeners(processes: &[Process], channels: usize) -> Vec<Vec<EdgeId>> {
    let mut listeners = vec![Vec::new(); channels];
    for (process, owner) in processes.iter().enumerate() {
        for (edge, found) in owner.edges.iter().enumerate() {
            let receiver = found.port.iter().filter(|port| !port.sends);
            for channel in receiver.flat_map(|port| port.candidates.clone()) {
                listeners[channel as usize].push(EdgeId { process, edge });
            }
        }
    }
    listeners
}

/// The sized integers that UPPAAL declares for every model.
fn built_in() -> Scope {
    let mut scope = Scope::default();
    for (name, low, high) in [
        ("int8", -128, 127),
        ("uint8", 0, 255),
        ("int16", -32768, 32767),
        ("uint16", 0, 65535),
        ("int32", i32::MIN, i32::MAX),
    ] {
        let kind = Arc::new(Type::Integer(Domain::new(low, high)));
        scope.insert(format!("{name}_t"), Symbol::Type(kind));
        scope.insert(format!("{}_MAX", name.to_uppercase()), Symbol::Number(high));
        if low < 0 {
            scope.insert(format!("{}_MIN", name.to_uppercase()), Symbol::Number(low));
        }
    }
    scope
}
