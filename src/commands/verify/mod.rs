//! `entrust verify`: model checking of timed automata.

mod scenario;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use entrust_actors::control::Automata;
use entrust_actors::mission::Mission;
use entrust_automata::{Error, Limits, Model, Network, Query, Report};
use entrust_text::{Diagnostic, Diagnostics, Source};
use serde_json::json;

use crate::failure::{Exit, Failure};

/// Model-check a scenario's controller, or any UPPAAL file
#[derive(clap::Args)]
#[command(after_help = "\
Exits with 1 if a query is not satisfied.

Examples:
  entrust verify uuv                       P1 to P9 and R4, with the links and the environment
  entrust verify uuv --export network.xml
  entrust verify gate.xml                  the queries in the file, or else in gate.q
  entrust verify gate.xml safety.q
  entrust verify gate.xml --query 'A[] not deadlock' --query 'Train(0).Near --> Train(0).Gone'")]
pub struct Args {
    /// A built-in name, a scenario's folder or scenario.toml, or an UPPAAL .xml file
    #[arg(value_name = "SCENARIO|MODEL.xml")]
    model: PathBuf,
    /// A file with one query a line, in place of the model's own
    queries: Option<PathBuf>,
    /// A query, in place of those in any file; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    query: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also print the run that satisfies each E<> and E[] query
    #[arg(long)]
    witnesses: bool,
    /// Write the scenario's whole network as one UPPAAL file, and check nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["queries", "query", "json"])]
    export: Option<PathBuf>,
    /// Check that the moves which `run --moves` logged are a run of the scenario's network
    #[arg(long, value_name = "FILE", conflicts_with_all = ["queries", "query", "export"])]
    replay: Option<PathBuf>,
    /// Give up on a file or a query after this many symbolic states
    #[arg(long, value_name = "N", default_value_t = Limits::default().states)]
    max_states: usize,
    /// Give up when the search holds this much memory
    #[arg(long, value_name = "MIB", default_value_t = Limits::default().memory >> 20)]
    max_memory: usize,
}

pub fn run(args: Args) -> Exit {
    let extension = args
        .model
        .extension()
        .map(|extension| extension.to_ascii_lowercase());
    let is_model = !args.model.is_dir() && extension.is_some_and(|extension| extension != "toml");
    if is_model {
        if args.export.is_some() || args.replay.is_some() {
            let problem = Diagnostic::new("--export and --replay are for a scenario's controller");
            return Err(problem
                .help("name the scenario in place of the UPPAAL file")
                .into());
        }
        return check(
            &args,
            &Model::parse(&Source::read(&args.model)?)?.compile()?,
        );
    }
    let automata = Automata::compose(&Mission::load(crate::builtin::bundle(&args.model)?)?)?;
    if let Some(file) = &args.export {
        let written = std::fs::File::create_new(file)
            .and_then(|mut file| file.write_all(automata.xml().as_bytes()));
        written.map_err(|error| {
            Diagnostic::new(format!("cannot write {}: {error}", file.display()))
                .help("name a new file in a folder that exists")
        })?;
        return Ok(ExitCode::SUCCESS);
    }
    match &args.replay {
        Some(moves) => scenario::replay(&automata, moves, args.json),
        None if args.query.is_empty() && args.queries.is_none() => {
            scenario::verify(&automata, args.json, args.witnesses)
        }
        None => check(&args, automata.network()),
    }
}

fn verdict_code(passed: bool) -> ExitCode {
    if passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn check(args: &Args, network: &Network) -> Exit {
    let queries = queries(args, network)?;
    let limits = Limits {
        states: args.max_states,
        memory: args.max_memory.saturating_mul(1 << 20),
    };
    let mut report = network.check(&queries, &limits).map_err(failure)?;
    for verdict in &mut report.verdicts {
        verdict
            .trace
            .take_if(|_| verdict.satisfied && !args.witnesses);
    }
    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    match args.json {
        true => writeln!(out, "{}", to_json(&report))?,
        false => print(&mut out, &report)?,
    }
    out.flush()?;
    Ok(verdict_code(
        report.verdicts.iter().all(|verdict| verdict.satisfied),
    ))
}

fn queries(args: &Args, network: &Network) -> Result<Vec<Query>, Diagnostics> {
    let given = args
        .query
        .iter()
        .map(|text| network.query(&Source::new("--query", text)));
    let mut queries = match &args.queries {
        _ if !args.query.is_empty() => given.collect::<Result<_, _>>()?,
        Some(file) => network.query_file(&Source::read(file)?)?,
        None => network.queries()?,
    };
    // Before version 4.1, UPPAAL kept the queries beside the model.
    let beside = args.model.with_extension("q");
    if queries.is_empty() && args.queries.is_none() && beside.is_file() {
        queries = network.query_file(&Source::read(&beside)?)?;
    }
    if queries.is_empty() {
        let file = args.queries.as_ref().unwrap_or(&args.model).display();
        let problem = Diagnostic::new(format!("{file} holds no query"));
        return Err(problem
            .help("give one, as in --query 'A[] not deadlock'")
            .into());
    }
    Ok(queries)
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Input(problems) => problems.into(),
        Error::Invalid { problem, trace: None } => problem.into(),
        Error::Invalid { problem, trace: Some(trace) } => {
            eprintln!("The model reaches an error by this run:\n{trace}\n");
            problem.into()
        }
        Error::Limit(problem) => Diagnostic::new(problem)
            .help("make the model smaller, or raise --max-states (which also allows more operations) or --max-memory")
            .into(),
    }
}

fn to_json(report: &Report) -> serde_json::Value {
    let results = report.verdicts.iter().map(|verdict| {
        let mut result = json!({"property": verdict.property, "value": verdict.satisfied});
        if let Some(trace) = &verdict.trace {
            result["trace"] = json!(trace);
        }
        result
    });
    json!({"states": report.states, "results": results.collect::<Vec<_>>()})
}

fn print(out: &mut impl Write, report: &Report) -> std::io::Result<()> {
    for verdict in &report.verdicts {
        let word = if verdict.satisfied {
            "satisfied"
        } else {
            "VIOLATED"
        };
        writeln!(out, "{word:<9}  {}", verdict.property)?;
        if let Some(trace) = &verdict.trace {
            writeln!(out, "\n{trace}\n")?;
        }
    }
    let satisfied = report
        .verdicts
        .iter()
        .filter(|verdict| verdict.satisfied)
        .count();
    let (queries, states) = (report.verdicts.len(), report.states);
    writeln!(
        out,
        "{satisfied} of {queries} satisfied; symbolic states: {states}"
    )
}
