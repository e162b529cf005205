//! `entrust check`: probabilistic model checking of PRISM files.

mod constants;
mod progress;
mod report;
mod scheduler;

use std::path::PathBuf;
use std::process::ExitCode;

use entrust_markov::{Checker, Error, Model, Property, Sampling, Scope, Settings, simulate};
use entrust_text::{Diagnostic, Source};

use crate::failure::{Exit, Failure};
use constants::Experiment;
use progress::Progress;
use report::{Answer, Format, Report};

/// Check properties of a PRISM model: a DTMC, CTMC, MDP or turn-based game
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust check die.prism die.props
  entrust check die.prism -p 'P=? [ F s=7 & d=6 ]' --json
  entrust check queue.prism queue.props --select full --const N=1:2:9,T=10 --csv
  entrust check robot.prism -p 'Pmax=? [ F \"goal\" ]' --scheduler robot.csv
  entrust check grid.prism -p 'P>=0.9 [ F<=100 \"done\" ]' --simulate --seed 7")]
pub struct Args {
    /// The model, in the PRISM language
    model: PathBuf,
    /// A file of properties; with none at all, the states are only counted
    properties: Option<PathBuf>,
    /// Check this property instead of the file's, whose constants and labels it may use
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    property: Vec<String>,
    /// Check only these properties of the file, by name or by number from 1
    #[arg(
        long,
        visible_alias = "prop",
        value_name = "NAME",
        value_delimiter = ','
    )]
    select: Vec<String>,
    /// Values of undefined constants; FROM:TO and FROM:STEP:TO are ranges
    #[arg(long = "const", value_name = "NAME=VALUE,...")]
    constants: Vec<String>,
    /// Print one JSON object
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print one row for each value of the constants and each property
    #[arg(long)]
    csv: bool,
    /// The largest relative error of a value
    #[arg(long, value_name = "ERROR", default_value = "1e-6", value_parser = precision)]
    precision: f64,
    /// Refuse a model with more states
    #[arg(long, value_name = "N", default_value_t = Settings::MAX_STATES)]
    max_states: usize,
    /// Write the choices that attain a minimum or maximum to a new CSV file
    #[arg(long, value_name = "FILE")]
    scheduler: Option<PathBuf>,
    #[command(flatten)]
    simulation: Simulation,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Simulation")]
struct Simulation {
    /// Estimate from random paths, without building the states
    #[arg(long, conflicts_with_all = ["scheduler", "precision", "max_states"])]
    simulate: bool,
    /// The same seed gives the same estimate
    #[arg(long, value_name = "N", requires = "simulate", default_value_t = Sampling::default().seed)]
    seed: u64,
    /// Half the width of an interval: absolute for a probability, relative for a reward
    #[arg(long, requires = "simulate", value_parser = fraction, default_value_t = Sampling::default().error)]
    error: f64,
    /// The probability that an interval holds the true value
    #[arg(long, requires = "simulate", value_parser = fraction, default_value_t = Sampling::default().confidence)]
    confidence: f64,
    /// Draw this many paths, instead of as many as the error needs
    #[arg(long, value_name = "N", requires = "simulate", conflicts_with = "error", value_parser = clap::value_parser!(u64).range(2..))]
    paths: Option<u64>,
    /// A longer path is an error
    #[arg(long, value_name = "N", requires = "simulate", default_value_t = Sampling::default().max_steps)]
    max_steps: u64,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|number| 0.0 < *number && *number < 1.0);
    number.ok_or("give a number between 0 and 1")
}

fn precision(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (1e-12..=1e-3).contains(number));
    number.ok_or("give a number from 1e-12 to 1e-3")
}

impl Simulation {
    fn sampling(&self) -> Option<Sampling> {
        self.simulate.then_some(Sampling {
            seed: self.seed,
            error: self.error,
            confidence: self.confidence,
            paths: self.paths,
            max_steps: self.max_steps,
        })
    }
}

pub fn run(args: Args) -> Exit {
    let model = Model::parse(&Source::read(&args.model)?)?;
    let mut scope = Scope::new(&model);
    let properties = properties(&args, &mut scope)?;
    let experiment = Experiment::new(&args.constants, &model, &scope, &properties)?;
    if let Some(path) = &args.scheduler {
        scheduler::admit(path, &model, properties.len() * experiment.runs())?;
    }
    let sampling = args.simulation.sampling();
    if sampling.is_some() && properties.is_empty() {
        let problem = Diagnostic::new("there is no property to estimate");
        return Err(problem
            .help("name a file of properties, or give one with --property")
            .into());
    }
    let progress = Progress::new();
    let settings = Settings {
        precision: args.precision,
        max_states: args.max_states,
        scheduler: args.scheduler.is_some(),
        watch: &progress,
    };
    let format = match (args.json, args.csv) {
        (true, _) => Format::Json,
        (_, true) => Format::Csv,
        _ => Format::Text,
    };
    let mut report = Report::new(format, sampling);
    let mut explored: Option<(Vec<f64>, Checker)> = None;
    for run in 0..experiment.runs() {
        let values = experiment.values(run);
        report.begin(experiment.varied(&values));
        if let Some(sampling) = &sampling {
            for property in &properties {
                let estimate = simulate(&model, &values, &property.expr, sampling, &settings);
                progress.clear();
                report.add(property, estimate.map(Answer::Estimated).map_err(failure))?;
            }
            continue;
        }
        // While only the properties' constants change, the states stay the same.
        let own = &values[..model.constants.len()];
        let same = |earlier: &[f64]| earlier.iter().zip(own).all(|(a, b)| a.total_cmp(b).is_eq());
        explored.take_if(|(earlier, _)| !same(earlier));
        let checker = match &mut explored {
            Some((_, checker)) => checker,
            None => {
                let built = Checker::new(&model, &values, settings);
                progress.clear();
                let checker = match built {
                    Ok(checker) => checker,
                    Err(error) => return report.abandon(failure(error)),
                };
                report.explored(model.kind, &checker, properties.is_empty())?;
                &mut explored.insert((own.to_vec(), checker)).1
            }
        };
        checker.rebind(&values);
        for property in &properties {
            let outcome = checker.check(&property.expr);
            progress.clear();
            let written = args.scheduler.as_ref().zip(outcome.as_ref().ok());
            let written =
                written.map(|(path, outcome)| scheduler::write(path, &model, checker, outcome));
            report.add(property, outcome.map(Answer::Checked).map_err(failure))?;
            if let Some(Err(problem)) = written {
                return report.abandon(problem);
            }
        }
    }
    report.finish().map(ExitCode::from)
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Input(problems) => Failure::Input(problems),
        other => Failure::other(other),
    }
}

/// The properties to check.
fn properties(args: &Args, scope: &mut Scope) -> Result<Vec<Property>, Failure> {
    let mut listed = Vec::new();
    if let Some(path) = &args.properties {
        listed = scope.properties(&Source::read(path)?)?;
    }
    let mut chosen = Vec::new();
    for wanted in args.select.iter().map(|name| name.trim().trim_matches('"')) {
        let named = listed
            .iter()
            .find(|property| property.name.as_deref() == Some(wanted));
        let numbered = || listed.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let Some(property) = named.or_else(numbered) else {
            let names = listed.iter().filter_map(|property| property.name.as_ref());
            let problem = format!(
                "there is no property `{wanted}` among the {} listed",
                listed.len()
            );
            return Err(Diagnostic::new(problem).suggest(wanted, names).into());
        };
        chosen.push(property.clone());
    }
    for text in &args.property {
        chosen.extend(scope.properties(&Source::new("--property", text))?);
    }
    if args.select.is_empty() && args.property.is_empty() {
        chosen = listed;
    }
    if chosen.is_empty() && (args.properties.is_some() || !args.property.is_empty()) {
        let problem = Diagnostic::new("the properties that were given hold no property");
        return Err(problem
            .help("write one such as `P=? [ F \"goal\" ]`")
            .into());
    }
    Ok(chosen)
}
