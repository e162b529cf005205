//! The decisions and the model checkers of entrust, for a program of your own. The running
//! system is reached through its command line and MQTT instead.
//!
//! ```
//! use entrust::{Decider, Value};
//!
//! let mut decider = Decider::open("scenarios/uuv")?;
//! decider.set("r3", 1.0)?;
//! let choice = decider.decide()?.expect("some configuration is feasible");
//! assert_eq!(choice.setting("sp"), Some(&Value::Real(3.3)));
//!
//! let coin = "dtmc module coin heads : bool; [] true -> 0.5 : (heads'=true) + 0.5 : true; endmodule";
//! assert_eq!(entrust::check(coin, "P=? [ F<=2 heads ]")?, Value::Real(0.75));
//! # Ok::<(), entrust::Error>(())
//! ```
#![deny(missing_docs)]

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use entrust_decision::{Analyst, Bundle, Candidate, Conditions, Progress, Scenario};

/// The value of a parameter, a knob or a property.
pub use entrust_decision::Value;

/// What went wrong. It displays with the file, the line and the cure where there are any.
#[derive(Debug)]
pub struct Error(String);

impl Error {
    fn new(problem: impl fmt::Display) -> Self {
        Self(problem.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// A scenario, with the present values of its parameters. It keeps what it compiles, so a second
/// decision recomputes only what a change has touched.
pub struct Decider {
    analyst: Analyst,
    conditions: Conditions,
}

impl Decider {
    /// Reads a scenario's folder, or its `scenario.toml`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let scenario = Bundle::read(path.as_ref())
            .and_then(Scenario::load)
            .map_err(Error::new)?;
        Ok(Self {
            conditions: scenario.conditions(),
            analyst: Analyst::new(Arc::new(scenario)),
        })
    }

    /// Gives a numeric parameter a new value.
    pub fn set(&mut self, parameter: &str, value: f64) -> Result<(), Error> {
        self.set_value(parameter, &Value::Real(value))
    }

    /// Gives a parameter of any type a new value.
    pub fn set_value(&mut self, parameter: &str, value: &Value) -> Result<(), Error> {
        let value = self
            .analyst
            .scenario()
            .admit(parameter, value)
            .map_err(Error::new)?;
        self.conditions
            .parameters
            .insert(parameter.to_owned(), value);
        Ok(())
    }

    /// Checks every configuration, on all cores. `None` calls for the failsafe. The result is taken
    /// to be in force from then on, which matters to ties and to switching costs.
    pub fn decide(&mut self) -> Result<Option<Choice>, Error> {
        let winner = self
            .analyst
            .decide(&self.conditions, &Progress::default())
            .map_err(Error::new)?
            .winner;
        self.conditions.current = match &winner {
            Some(winner) => winner.configuration.clone(),
            None => self
                .analyst
                .scenario()
                .failsafe()
                .apply(&self.conditions.current),
        };
        Ok(winner.map(Choice))
    }
}

/// The best configuration that meets every requirement.
#[derive(Clone, Debug)]
pub struct Choice(Candidate);

impl Choice {
    /// Every knob with its value, in the order of the scenario.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0
            .configuration
            .iter()
            .map(|(knob, value)| (knob.as_str(), value))
    }

    /// The value of one knob.
    pub fn setting(&self, knob: &str) -> Option<&Value> {
        self.0.configuration.get(knob)
    }

    /// The value of the objective.
    pub fn cost(&self) -> f64 {
        self.0.cost
    }

    /// Each requirement's id, with the number that was compared with its bound.
    pub fn requirements(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0
            .requirements
            .iter()
            .map(|finding| (finding.id.as_str(), finding.value))
    }
}

/// Checks a property of a PRISM model that has no undefined constant. A number is right to 1e-6,
/// relative.
pub fn check(model: &str, property: &str) -> Result<Value, Error> {
    Ok(
        match entrust_markov::check_text(model, property)
            .map_err(Error::new)?
            .value
        {
            entrust_markov::Value::Bool(holds) => Value::Bool(holds),
            entrust_markov::Value::Int(number) => Value::Int(number),
            entrust_markov::Value::Real(number) => Value::Real(number),
        },
    )
}

/// Whether a network of timed automata, in UPPAAL's XML, satisfies a query.
pub fn verify(model: &str, query: &str) -> Result<bool, Error> {
    entrust_automata::check_text(model, query).map_err(Error::new)
}
