//! `entrust decide`.

mod account;
mod table;

use std::io::{BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use entrust_decision::{
    Analyst, Conditions, Decision, Error, Progress, Region, Report, Scenario, Value,
};
use entrust_text::{Diagnostic, Diagnostics};
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::{Exit, Failure};
use crate::settings::{Settings, assignments};

/// Find the best configuration, once, on this machine's cores
#[derive(clap::Args)]
#[command(after_help = "Examples:
  entrust decide uuv
  entrust decide uuv --set r3=1 --explain
  entrust decide uuv --within r2=3.5..4.5 --within r3=3..5
  entrust decide fx --amend 'R1=P>=0.92 [ F \"success\" ]' --json
  entrust decide fx --csv > fx.csv")]
pub struct Args {
    /// A built-in name (uuv, fx, tas), a folder or a scenario.toml
    scenario: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// Give a knob's value in the configuration in force, which wins ties; may be repeated
    #[arg(long, value_name = "KNOB=VALUE")]
    current: Vec<String>,
    /// Make the requirements hold for all these values of a parameter; may be repeated
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    within: Vec<String>,
    /// Replace a requirement's property; may be repeated
    #[arg(long, value_name = "ID=PROPERTY")]
    amend: Vec<String>,
    /// Also give the method and why, the rejections, the runners-up and the Pareto front
    #[arg(long)]
    explain: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print a row for every configuration, in place of the decision
    #[arg(long, conflicts_with_all = ["json", "explain"])]
    csv: bool,
}

#[derive(serde::Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: Report<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'a Decision>,
}

pub fn run(args: Args) -> Exit {
    let scenario = Arc::new(Scenario::load(crate::builtin::bundle(&args.scenario)?)?);
    let conditions = conditions(&args, &scenario)?;
    let started = Instant::now();
    let analyst = Analyst::new(Arc::clone(&scenario));
    let mut out = BufWriter::new(std::io::stdout().lock());
    // Rows on a terminal show the progress themselves, and a bar would garble them.
    let visible = std::io::stderr().is_terminal() && !(args.csv && std::io::stdout().is_terminal());
    let bar = visible.then_some(scenario.size());
    if args.csv {
        watched(bar, |progress| {
            table::write(&mut out, &analyst, &conditions, progress)
        })?;
    } else {
        let decision =
            watched(bar, |progress| analyst.decide(&conditions, progress)).map_err(failure)?;
        let seconds = started.elapsed().as_secs_f64();
        let failsafe = scenario.failsafe().apply(&conditions.current);
        if args.json {
            let json = Json {
                report: decision.report(&failsafe, seconds),
                evidence: args.explain.then_some(&decision),
            };
            writeln!(
                out,
                "{}",
                serde_json::to_string(&json).map_err(Failure::other)?
            )?;
        } else {
            account::decision(&mut out, &scenario, &decision, &failsafe, seconds)?;
            if args.explain {
                account::evidence(&mut out, &decision)?;
            }
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

fn conditions(args: &Args, scenario: &Scenario) -> Result<Conditions, Diagnostics> {
    let mut conditions = scenario.conditions();
    conditions
        .parameters
        .extend(args.settings.parameters(scenario)?);
    conditions.current.extend(assignments(
        "--current",
        "KNOB=VALUE",
        &args.current,
        |knob, value| scenario.admit_setting(knob, &Value::parse(value)),
    )?);
    let as_text = |_: &str, property: &str| Ok(property.to_owned());
    conditions.amendments = assignments("--amend", "ID=PROPERTY", &args.amend, as_text)?;
    let intervals = assignments("--within", "NAME=LOW..HIGH", &args.within, |name, ends| {
        let end = |text| {
            scenario
                .admit(name, &Value::parse(text))
                .map(|value| value.number())
        };
        let numbers = match ends.split_once("..") {
            Some((low, high)) => end(low)?.zip(end(high)?),
            None => None,
        };
        numbers.ok_or_else(|| {
            Diagnostic::new(format!("`{ends}` is no interval")).help("write it like 3.5..4.5")
        })
    })?;
    // The user's own intervals are certain, as far as this command can tell.
    conditions.region = (!intervals.is_empty()).then_some(Region {
        confidence: 1.0,
        intervals,
    });
    Ok(conditions)
}

/// Runs `work`, with a bar up to `total` if there is one and the work is long.
fn watched<T>(total: Option<u64>, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    let Some(total) = total else {
        return work(progress);
    };
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut bar = None;
            while ended.recv_timeout(Duration::from_millis(200))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                bar.get_or_insert_with(|| new_bar(total))
                    .set_position(progress.done());
            }
            bar.inspect(ProgressBar::finish_and_clear);
        });
        work(progress)
    })
}

fn new_bar(total: u64) -> ProgressBar {
    let template = "{wide_bar} {human_pos} of {human_len} configurations, {eta} left";
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    ProgressBar::new(total).with_style(style)
}

fn failure(error: Error) -> Failure {
    match error {
        Error::Input(problems) => problems.into(),
        other => Failure::other(other),
    }
}
