//! Ties parameters and knobs to the model's constants.

use entrust_markov::{Model, Place, Scope, Type};
use entrust_text::{Diagnostic, Diagnostics};
use rustc_hash::FxHashMap;

use super::field::Field;
use super::{Knob, Parameter};

const MAX_PARAMETERS: usize = 10_000;
/// The knobs that a value depends on are kept as the bits of one word.
const MAX_KNOBS: usize = 64;
const MAX_CONFIGURATIONS: u64 = 100_000_000_000;
/// Longer lists of names get no constants.
const MAX_NAMED: usize = 1000;

/// Put before a knob's name, it names the knob's value in the current configuration.
const PREVIOUS: &str = "previous_";

/// Every name that the scenario's expressions may use, and what gives each its value.
#[derive(Debug)]
pub(super) struct Binding {
    pub scope: Scope,
    pub parameters: Vec<Parameter>,
    pub knobs: Vec<Knob>,
    /// Constants that stand for the names in knobs' lists: (position, value).
    pub names: Vec<(usize, f64)>,
    /// The model's constants that nothing binds yet.
    unbound: FxHashMap<String, (usize, Type)>,
}

impl Binding {
    pub fn read(root: Field, model: &Model) -> Result<Self, Diagnostics> {
        let constants = model.constants.iter().enumerate();
        let mut binding = Self {
            scope: Scope::new(model),
            parameters: Vec::new(),
            knobs: Vec::new(),
            names: Vec::new(),
            unbound: constants
                .map(|(slot, constant)| (constant.name.clone(), (slot, constant.ty)))
                .collect(),
        };
        let parameters = root.get("parameters");
        let knobs = root.require("knobs", "[knobs]\nspeed = [1, 2, 3]")?;
        let parameter_fields =
            parameters.map_or(Ok(Vec::new()), |table| within(table, MAX_PARAMETERS))?;
        let knob_fields = within(knobs, MAX_KNOBS)?;
        if knob_fields.is_empty() {
            let problem = knobs.error("there is no knob, so nothing to decide");
            return Err(problem
                .help("add one, for example: speed = [1, 2, 3]")
                .into());
        }

        let mut problems = Diagnostics::default();
        for &field in &parameter_fields {
            problems.extend(binding.add_parameter(field).err());
        }
        let mut size = 1_u64;
        for &field in &knob_fields {
            if parameters.is_some_and(|table| table.get(field.key).is_some()) {
                let problem = format!("`{}` is both a parameter and a knob", field.key);
                problems.push(field.key_place().error(problem).help("remove one of them"));
                continue;
            }
            match binding.add_knob(field) {
                Ok(values) => size *= values,
                Err(problem) => problems.push(problem),
            }
            if size > MAX_CONFIGURATIONS {
                let problem = "with this knob there are over 10^11 configurations, the limit";
                let problem = field.key_place().error(problem);
                return Err(problem.help("use fewer knobs, or fewer values").into());
            }
        }
        problems.into_result(())?;

        for (index, field) in knob_fields.iter().enumerate() {
            binding.add_previous(index, field.key_place())?;
        }
        binding.check_complete(model)?;
        Ok(binding)
    }

    fn declared(&self, name: &str) -> Option<Type> {
        self.unbound.get(name).map(|&(_, ty)| ty)
    }

    fn bind(&mut self, name: &str, ty: Type, place: Place) -> Result<usize, Diagnostic> {
        if let Some((slot, _)) = self.unbound.remove(name) {
            return Ok(slot);
        }
        if !is_identifier(name) {
            let problem = place.error(format!("`{name}` cannot be used in an expression"));
            return Err(problem.help("use letters, digits and _, and start with a letter"));
        }
        self.scope.declare(name, ty, place)
    }

    fn add_parameter(&mut self, field: Field) -> Result<(), Diagnostic> {
        let mut parameter = Parameter::read(field, self.declared(field.key))?;
        parameter.slot = self.bind(field.key, parameter.ty, field.key_place())?;
        self.parameters.push(parameter);
        Ok(())
    }

    /// Gives the number of the knob's values.
    fn add_knob(&mut self, field: Field) -> Result<u64, Diagnostic> {
        let mut knob = Knob::read(field, self.declared(field.key))?;
        knob.slot = self.bind(field.key, knob.ty, field.key_place())?;
        let values = knob.values.len() as u64;
        self.knobs.push(knob);
        Ok(values)
    }

    fn add_previous(&mut self, index: usize, place: Place) -> Result<(), Diagnostic> {
        let (knob, ty) = (self.knobs[index].name.clone(), self.knobs[index].ty);
        let name = format!("{PREVIOUS}{knob}");
        match self.unbound.get(&name) {
            Some(&(slot, declared)) if !declared.accepts(ty) => {
                let problem = format!("`{name}` must have the type of the knob `{knob}`");
                let problem = self.scope.constants()[slot].place.error(problem);
                Err(problem.help(format!("declare it as: const {ty} {name};")))
            }
            // If the name already means something else, it keeps that meaning.
            _ => {
                self.knobs[index].previous = self.bind(&name, ty, place).ok();
                Ok(())
            }
        }
    }

    /// Lets expressions say `Or = Or1` for `Or = 1`, where the name is free and has one position.
    pub fn add_names(&mut self, place: &Place) {
        let mut positions: indexmap::IndexMap<&str, Option<usize>> = Default::default();
        for knob in self
            .knobs
            .iter()
            .filter(|knob| knob.values.len() <= MAX_NAMED)
        {
            for (position, name) in knob.names().enumerate() {
                let known = positions.entry(name).or_insert(Some(position));
                *known = known.filter(|&known| known == position);
            }
        }
        for (name, position) in positions {
            if let Some(position) = position
                && is_identifier(name)
                && let Ok(slot) = self.scope.declare(name, Type::Int, place.clone())
            {
                self.names.push((slot, position as f64));
            }
        }
    }

    fn check_complete(&self, model: &Model) -> Result<(), Diagnostics> {
        let extra = &self.scope.constants()[model.constants.len()..];
        let constants = model.constants.iter();
        let unbound = constants.filter(|constant| self.unbound.contains_key(&constant.name));
        let mut problems = Diagnostics::default();
        for constant in unbound.take(50) {
            let name = &constant.name;
            let problem = format!("the scenario gives the constant `{name}` no value");
            let problem = (constant.place.error(problem))
                .help("add it to [parameters] or [knobs], or define it here");
            // A name that the scenario has and the model lacks is the likely misspelling.
            problems.push(problem.suggest(name, extra.iter().map(|constant| &constant.name)));
        }
        problems.into_result(())
    }
}

fn within(table: Field, limit: usize) -> Result<Vec<Field>, Diagnostic> {
    let fields = table.fields()?;
    match fields.get(limit) {
        Some(field) => Err(field
            .key_place()
            .error(format!("there are over {limit} {}, the limit", table.key))
            .help("define those that never change in the model")),
        None => Ok(fields),
    }
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}
