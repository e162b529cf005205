//! What an analysis must ask the model, and which part of the model answers what.

mod components;
mod term;

use entrust_markov::{Expr, Type};
use indexmap::IndexMap;

pub(crate) use components::Part;
pub(crate) use term::Term;

use crate::Scenario;
use crate::scenario::{Analysis, Comparison};

/// The requirements, as amended, and the objective.
#[derive(Debug)]
pub(crate) struct Questions {
    /// Each requirement, with its value as a term.
    pub requirements: Vec<(Comparison, Term)>,
    pub objective: Term,
    pub queries: Vec<Expr>,
    /// How many of the queries, from the first, occur in requirements.
    pub required: usize,
    pub parts: Vec<Part>,
}

impl Questions {
    pub fn new(scenario: &Scenario, comparisons: Vec<Comparison>) -> Self {
        let mut queries = IndexMap::new();
        let with_term = |comparison: Comparison| {
            let term = Term::new(&comparison.value, &mut queries);
            (comparison, term)
        };
        let requirements = comparisons.into_iter().map(with_term).collect();
        let required = queries.len();
        let objective = Term::new(&scenario.objective().expr, &mut queries);
        let queries: Vec<Expr> = queries.into_values().collect();
        let parts = match scenario.analysis {
            Analysis::Automatic => components::split(scenario.model(), &queries),
            _ => vec![Part::whole(scenario.model(), &queries)],
        };
        Self {
            requirements,
            objective,
            queries,
            required,
            parts,
        }
    }

    /// `inputs` as far as they are compiled in, and NaN for the rest. An integer that shapes the
    /// states is compiled in, because without its value there might be no end to them.
    pub fn structure(&self, scenario: &Scenario, inputs: &[f64]) -> Vec<f64> {
        let mut structure = vec![f64::NAN; inputs.len()];
        for &slot in self.parts.iter().flat_map(|part| &part.shaping) {
            if scenario.scope().constants()[slot].ty == Type::Int {
                structure[slot] = inputs[slot];
            }
        }
        structure
    }
}
