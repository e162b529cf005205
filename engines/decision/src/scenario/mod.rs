//! A scenario: a model, what the world and the controller decide, and what is wanted of them.

mod analysis;
mod binding;
mod field;
mod goal;
mod knob;
mod load;
mod parameter;
mod predicate;

use std::time::Duration;

use entrust_markov::{Expr, Model, Scope, Type};
use entrust_text::{Diagnostic, Diagnostics, Source};
use indexmap::IndexMap;

pub(crate) use analysis::{Analysis, Simulation};
use binding::Binding;
pub(crate) use goal::{Comparison, Constraint};
pub use goal::{Failsafe, Objective, Requirement};
pub use knob::Knob;
pub use parameter::Parameter;
pub use predicate::Predicate;

use crate::{Bundle, Conditions, Configuration, Region, Value};

/// The longest property that an amendment may bring.
const MAX_AMENDMENT_BYTES: usize = 10_000;

/// A scenario file and its model, checked against each other.
#[derive(Debug)]
pub struct Scenario {
    bundle: Bundle,
    manifest: Source,
    name: String,
    deadline: Duration,
    model: Model,
    binding: Binding,
    requirements: Vec<Requirement>,
    objective: Objective,
    failsafe: Failsafe,
    initial: Configuration,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) analysis: Analysis,
}

impl Scenario {
    /// The deadlines that a controller can be run with.
    pub const DEADLINES: std::ops::RangeInclusive<Duration> =
        Duration::from_millis(10)..=Duration::from_secs(3600);

    pub fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The wall time within which a change must be answered.
    pub fn deadline(&self) -> Duration {
        self.deadline
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The names that the scenario's expressions may use.
    pub fn scope(&self) -> &Scope {
        &self.binding.scope
    }

    pub fn parameters(&self) -> &[Parameter] {
        &self.binding.parameters
    }

    pub fn knobs(&self) -> &[Knob] {
        &self.binding.knobs
    }

    pub fn requirements(&self) -> &[Requirement] {
        &self.requirements
    }

    pub fn objective(&self) -> &Objective {
        &self.objective
    }

    pub fn failsafe(&self) -> &Failsafe {
        &self.failsafe
    }

    /// The configuration at the start, with the failsafe applied.
    pub fn initial(&self) -> &Configuration {
        &self.initial
    }

    /// The number of combinations of the knobs' values, whatever the constraints say.
    pub fn size(&self) -> u64 {
        let knobs = self.knobs().iter();
        knobs.map(|knob| knob.values.len() as u64).product()
    }

    /// The parameters' defaults and the initial configuration.
    pub fn conditions(&self) -> Conditions {
        let parameters = self.parameters().iter();
        Conditions {
            parameters: parameters
                .map(|parameter| (parameter.name.clone(), parameter.default.clone()))
                .collect(),
            current: self.initial.clone(),
            ..Conditions::default()
        }
    }

    /// A parameter's value in its own type, if it is finite and within the parameter's limits.
    pub fn admit(&self, parameter: &str, value: &Value) -> Result<Value, Diagnostic> {
        self.parameter(parameter)?.admit(value)
    }

    /// A knob's value in its own type. It need not be in the list, but a name must be there or in
    /// the failsafe.
    pub fn admit_setting(&self, knob: &str, value: &Value) -> Result<Value, Diagnostic> {
        self.knob(knob)?.admit(value)
    }

    /// Checks that `conditions` give every parameter and knob a fit value, and nothing else.
    pub fn validate(&self, conditions: &Conditions) -> Result<(), Diagnostics> {
        self.inputs(conditions)?;
        self.comparisons(&conditions.amendments).map(drop)
    }

    /// The value of each of the [`scope`](Self::scope)'s constants in `configuration`, which is
    /// also taken as the previous one.
    pub fn constants(
        &self,
        parameters: &IndexMap<String, Value>,
        configuration: &Configuration,
    ) -> Result<Vec<f64>, Diagnostic> {
        let mut constants = self.bind_inputs(parameters, configuration)?;
        self.bind_knobs(configuration, &mut constants)?;
        Ok(constants)
    }

    /// The number that each requirement compares with its bound, by id.
    pub fn measures(&self) -> impl Iterator<Item = (&str, &Expr)> {
        let requirements = self.requirements.iter();
        requirements.map(|requirement| (requirement.id.as_str(), &requirement.comparison.value))
    }

    pub(crate) fn parameter(&self, name: &str) -> Result<&Parameter, Diagnostic> {
        let parameters = self.parameters();
        let found = parameters.iter().find(|parameter| parameter.name == name);
        found.ok_or_else(|| {
            let problem = Diagnostic::new(format!("there is no parameter `{name}`"));
            match self.knob(name) {
                Ok(_) => problem.help(format!("`{name}` is a knob, which the controller decides")),
                Err(_) => problem.suggest(name, parameters.iter().map(|known| &known.name)),
            }
        })
    }

    fn knob(&self, name: &str) -> Result<&Knob, Diagnostic> {
        let knobs = self.knobs();
        knobs.iter().find(|knob| knob.name == name).ok_or_else(|| {
            let problem = Diagnostic::new(format!("there is no knob `{name}`"));
            problem.suggest(name, knobs.iter().map(|knob| &knob.name))
        })
    }

    /// The constants that `conditions` fix. Those of the knobs are NaN.
    pub(crate) fn inputs(&self, conditions: &Conditions) -> Result<Vec<f64>, Diagnostic> {
        let inputs = self.bind_inputs(&conditions.parameters, &conditions.current)?;
        if let Some(region) = &conditions.region {
            self.check_region(region)?;
        }
        Ok(inputs)
    }

    fn bind_inputs(
        &self,
        parameters: &IndexMap<String, Value>,
        current: &Configuration,
    ) -> Result<Vec<f64>, Diagnostic> {
        if parameters.len() > self.parameters().len() {
            parameters
                .keys()
                .try_for_each(|name| self.parameter(name).map(drop))?;
        }
        let mut inputs = vec![f64::NAN; self.scope().constants().len()];
        for parameter in self.parameters() {
            let value = parameter.admit(lookup(parameters, &parameter.name)?)?;
            inputs[parameter.slot] = parameter::numeric(&value);
        }
        for &(slot, position) in &self.binding.names {
            inputs[slot] = position;
        }
        for (knob, number) in self.knobs().iter().zip(self.numbers(current)?) {
            if let Some(slot) = knob.previous {
                inputs[slot] = number;
            }
        }
        Ok(inputs)
    }

    pub(crate) fn bind_knobs(
        &self,
        configuration: &Configuration,
        constants: &mut [f64],
    ) -> Result<(), Diagnostic> {
        for (knob, number) in self.knobs().iter().zip(self.numbers(configuration)?) {
            constants[knob.slot] = number;
        }
        Ok(())
    }

    /// What the model sees of each knob.
    pub(crate) fn numbers(&self, configuration: &Configuration) -> Result<Vec<f64>, Diagnostic> {
        if configuration.len() > self.knobs().len() {
            configuration
                .keys()
                .try_for_each(|name| self.knob(name).map(drop))?;
        }
        let number = |knob: &Knob| knob.number(lookup(configuration, &knob.name)?);
        self.knobs().iter().map(number).collect()
    }

    fn check_region(&self, region: &Region) -> Result<(), Diagnostic> {
        if !(region.confidence > 0.0 && region.confidence <= 1.0) {
            let problem = format!("a region's confidence is {}", region.confidence);
            return Err(Diagnostic::new(problem).help("give a probability, such as 0.95"));
        }
        for (name, &(low, high)) in &region.intervals {
            if self.parameter(name)?.ty != Type::Real {
                let problem = format!("`{name}` has an interval, but is not a real");
                return Err(Diagnostic::new(problem).help("declare it as a const double"));
            }
            if !(low.is_finite() && high.is_finite() && low <= high) {
                let problem = format!("the interval of `{name}` is from {low} to {high}");
                return Err(Diagnostic::new(problem).help("give finite ends, the lower first"));
            }
        }
        Ok(())
    }

    /// Each requirement's property, as amended.
    pub(crate) fn comparisons(
        &self,
        amendments: &IndexMap<String, String>,
    ) -> Result<Vec<Comparison>, Diagnostics> {
        let ids = || self.requirements.iter().map(|requirement| &requirement.id);
        if let Some(id) = amendments
            .keys()
            .find(|id| !ids().any(|known| known == *id))
        {
            let problem = Diagnostic::new(format!("there is no requirement `{id}`"));
            return Err(problem.suggest(id, ids()).into());
        }
        let comparison = |requirement: &Requirement| {
            let Some(property) = amendments.get(&requirement.id) else {
                return Ok(requirement.comparison.clone());
            };
            let name = format!("the amendment of {}", requirement.id);
            if property.len() > MAX_AMENDMENT_BYTES {
                let problem = format!("{name} is over the limit of {MAX_AMENDMENT_BYTES} bytes");
                let cure = "name its parts by formulas and labels in the model";
                return Err(Diagnostic::new(problem).help(cure).into());
            }
            let source = Source::new(name, property);
            Comparison::parse(self.scope(), &source, 0..source.text().len())
        };
        self.requirements.iter().map(comparison).collect()
    }
}

fn lookup<'a>(values: &'a IndexMap<String, Value>, name: &str) -> Result<&'a Value, Diagnostic> {
    values.get(name).ok_or_else(|| {
        Diagnostic::new(format!("`{name}` has no value")).help("give every parameter and knob one")
    })
}
