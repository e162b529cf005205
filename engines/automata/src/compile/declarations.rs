//! Gives variables, constants, clocks and channels their addresses.

use std::sync::Arc;

use super::terms::{Home, Place};
use super::{Compiler, Symbol, Type, over_limit};
use crate::code::CONSTANTS;
use crate::network::{ChannelArray, Slot};
use crate::syntax::tree::{Declaration, Expression, Initialiser, Name, Variable};
use crate::syntax::{Checked, Span};

const MAX_VARIABLES: usize = 1 << 16;
const MAX_CLOCKS: usize = 255;

/// An expression of an initialiser, with the offset and type of the part that it fills.
pub(super) type Filling<'a> = (usize, Arc<Type>, &'a Expression);

impl Compiler {
    /// A declaration outside any function.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Checked<()> {
        let misplaced = |name: &Name| {
            Err((name.span)
                .error("processes can only be made in the system definition")
                .help("move this there, or if it is a variable, give it a type"))
        };
        match declaration {
            Declaration::Variable(variable) => self.variable(variable),
            Declaration::Type(alias) => {
                let kind = self.type_of(alias)?;
                self.define(&alias.name, Symbol::Type(kind))
            }
            Declaration::Function(function) => self.function(function),
            Declaration::Instance(instance) => misplaced(&instance.name),
            Declaration::System(names) => misplaced(&names[0]),
        }
    }

    fn variable(&mut self, variable: &Variable) -> Checked<()> {
        let (kind, name) = (self.type_of(variable)?, &variable.name);
        self.grow(kind.size(), &name.span)?;
        let constant = variable.element.constant;
        if !kind.is_data() {
            if constant || variable.initialiser.is_some() {
                let problem = name
                    .span
                    .error("a clock or channel cannot be given a value here");
                return Err(problem.help("declare it plainly; clocks start at 0"));
            }
            let place = self.clocks_or_channels(name, kind)?;
            return self.define(name, Symbol::Place(place));
        }
        let mut values = vec![0; kind.size()];
        match &variable.initialiser {
            Some(initialiser) => {
                for (offset, part, expression) in fillings(&kind, initialiser)? {
                    let cells = self.constant_cells(&part, expression)?;
                    values[offset..][..cells.len()].copy_from_slice(&cells);
                }
            }
            None if constant => {
                let problem = name
                    .span
                    .error(format!("the constant `{}` has no value", name.text));
                return Err(problem.help("give it one, with `=`"));
            }
            None => {}
        }
        self.allocate(name, kind, &values, constant, &name.span)
    }

    /// Defines data with its initial values, which were given at `origin`.
    pub(super) fn allocate(
        &mut self,
        name: &Name,
        kind: Arc<Type>,
        values: &[i32],
        constant: bool,
        origin: &Span,
    ) -> Checked<()> {
        let domains = kind.domains();
        let admitted = domains.iter().zip(values).map(|(domain, &value)| {
            domain.admit(value).ok_or_else(|| {
                let name = &name.text;
                origin
                    .error(format!(
                        "`{name}` starts at {value}, out of its range {domain}"
                    ))
                    .help("give it an initial value in that range, or widen the type")
            })
        });
        let values: Vec<i32> = admitted.collect::<Checked<_>>()?;
        let place = if constant {
            let constants = &mut Arc::make_mut(&mut self.layout).constants;
            let address = CONSTANTS + constants.len() as i32;
            constants.extend(values);
            Place::fixed(address, kind, Home::Fixed)
        } else {
            let first = self.layout.slots.len();
            if first + values.len() > MAX_VARIABLES {
                return Err(over_limit(&name.span, MAX_VARIABLES, "variables"));
            }
            let cells = self
                .cell_names(name, &kind)
                .into_iter()
                .zip(domains)
                .zip(values);
            let slots = cells.map(|((name, domain), initial)| Slot {
                name,
                domain,
                initial,
            });
            Arc::make_mut(&mut self.layout).slots.extend(slots);
            self.in_state(first, name, kind)
        };
        self.define(name, Symbol::Place(place))
    }

    fn clocks_or_channels(&mut self, name: &Name, kind: Arc<Type>) -> Checked<Place> {
        if *kind.leaf() == Type::Clock {
            let first = self.layout.clocks.len() + 1;
            if first - 1 + kind.size() > MAX_CLOCKS {
                return Err(over_limit(&name.span, MAX_CLOCKS, "clocks"));
            }
            let names = self.cell_names(name, &kind);
            Arc::make_mut(&mut self.layout).clocks.extend(names);
            return Ok(self.in_state(first, name, kind));
        }
        let (mut dimensions, mut rest) = (Vec::new(), &*kind);
        while let Type::Array(indices, element) = rest {
            dimensions.push(*indices);
            rest = element;
        }
        let name = self.qualified(name);
        let layout = Arc::make_mut(&mut self.layout);
        let first = layout.channel_count;
        layout.channel_count += kind.size();
        layout.channels.push(ChannelArray {
            name,
            first,
            dimensions,
        });
        Ok(Place::fixed(first as i32, kind, Home::Fixed))
    }

    fn in_state(&self, address: usize, name: &Name, kind: Arc<Type>) -> Place {
        Place {
            shared: self.owner.is_none().then(|| name.text.as_str().into()),
            ..Place::fixed(address as i32, kind, Home::State)
        }
    }

    fn qualified(&self, name: &Name) -> String {
        match &self.owner {
            Some(process) => format!("{process}.{}", name.text),
            None => name.text.clone(),
        }
    }

    fn cell_names(&self, name: &Name, kind: &Type) -> Vec<String> {
        let mut names = Vec::new();
        kind.cell_names(self.qualified(name), &mut names);
        names
    }
}

/// Matches the braces of an initialiser with the shape of a type.
pub(super) fn fillings<'a>(kind: &Arc<Type>, syntax: &'a Initialiser) -> Checked<Vec<Filling<'a>>> {
    let (items, span) = match syntax {
        Initialiser::Value(expression) => return Ok(vec![(0, kind.clone(), expression)]),
        Initialiser::List(items, span) => (items, span),
    };
    let parts: Vec<&Arc<Type>> = match &**kind {
        Type::Array(indices, element) if indices.size() == items.len() => {
            vec![element; items.len()]
        }
        Type::Record { fields, .. } if fields.len() == items.len() => {
            fields.iter().map(|field| &field.1).collect()
        }
        _ => {
            let problem = format!("{} values do not fit {}", items.len(), kind.describe());
            return Err(span
                .error(problem)
                .help("give one value for each element or field"));
        }
    };
    let (mut all, mut start) = (Vec::new(), 0);
    for (part, item) in parts.into_iter().zip(items) {
        let inner = fillings(part, item)?.into_iter();
        all.extend(inner.map(|(offset, kind, expression)| (start + offset, kind, expression)));
        start += part.size();
    }
    Ok(all)
}
