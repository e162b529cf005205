//! Says which method an analysis used, and why.

use entrust_markov::ModelKind;

use crate::plain::{RELATIVE_ERROR, Solver};
use crate::scenario::Analysis;
use crate::symbolic::{Compiled, Technique};
use crate::{Accuracy, Method, Summary};

pub(crate) fn describe(solver: &Solver, compiled: &Compiled, total: &Summary) -> Method {
    let scenario = &solver.scenario;
    let kind = match scenario.model().kind {
        ModelKind::Dtmc => "DTMC",
        ModelKind::Ctmc => "CTMC",
        ModelKind::Mdp => "MDP",
        ModelKind::Smg => "stochastic game",
    };
    let parts = solver.questions.parts.len();
    let mut why = Vec::new();
    if parts > 1 {
        why.push(format!(
            "The {kind} has {parts} components that share no action or variable, so each is solved \
             alone, once for each value of what it reads."
        ));
    }
    let subject = if parts > 1 {
        "A component"
    } else {
        "The model"
    };
    let obstacles = compiled.obstacles.iter();
    why.extend(obstacles.map(|obstacle| format!("{subject} cannot be compiled: {obstacle}.")));

    let mut accuracy = Accuracy::Exact {
        relative_error: RELATIVE_ERROR,
    };
    let mut name = match (&compiled.techniques, scenario.analysis) {
        (_, Analysis::Simulation(simulation)) => {
            let (confidence, paths) = (simulation.confidence, simulation.paths);
            accuracy = Accuracy::Statistical { confidence, paths };
            let intervals = scenario.size() * solver.questions.queries.len() as u64;
            why.push(format!(
                "The scenario asks for simulation, with {paths} paths for each value. A requirement \
                 is met only if its whole interval is, and the risk is divided among {intervals} \
                 intervals: one for each query in each configuration. Costs are compared by their \
                 estimates."
            ));
            format!("statistical model checking of the {kind}")
        }
        (None, analysis) => {
            let reason = match analysis {
                Analysis::Plain => "The scenario asks for the plain path, so the model",
                _ => "So it",
            };
            why.push(format!(
                "{reason} is built and solved for each configuration that it can tell apart."
            ));
            format!("building and solving the {kind}")
        }
        (Some(techniques), _) => {
            let described = techniques
                .iter()
                .map(|&technique| explain(technique, compiled.states));
            let (names, reasons): (Vec<_>, Vec<_>) = described.unzip();
            why.extend(reasons);
            if total.plain > 0 {
                why.push(format!(
                    "The plain path decided {} of the configurations, because a value lay close to \
                     its bound or the compiled form could not vouch for it.",
                    total.plain
                ));
            }
            match names.is_empty() {
                true => "arithmetic".to_owned(),
                false => names.join(" and "),
            }
        }
    };
    if parts > 1 {
        name += " on independent components";
    }
    if !total.methods.is_empty() {
        let methods: Vec<&str> = total.methods.iter().map(String::as_str).collect();
        why.push(format!("The model checker used: {}.", methods.join(", ")));
    }
    Method {
        name,
        why,
        accuracy,
    }
}

fn explain(technique: Technique, states: usize) -> (&'static str, String) {
    match technique {
        Technique::Elimination => (
            "compiled state elimination",
            format!(
                "With no more than {states} states, a query without a time bound is solved once, into \
                 arithmetic that is evaluated for many configurations at a time."
            ),
        ),
        Technique::Unrolling => (
            "compiled steps",
            "A query with a step bound is written out once, as arithmetic that is evaluated for many \
             configurations at a time."
                .to_owned(),
        ),
        Technique::Exponential => (
            "dense matrix exponentials",
            format!(
                "With no more than {states} states, a query with a time bound takes one dense matrix \
                 exponential, however stiff the chain is."
            ),
        ),
        Technique::Tabulation => (
            "tabulated model checking",
            "What cannot be compiled reads few knobs, so it is built and solved once for each \
             combination of those."
                .to_owned(),
        ),
    }
}
