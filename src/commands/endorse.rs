//! `entrust endorse`: an operator's answer to a plan that waits for one.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use entrust_actors::argument::{self, Answer};
use entrust_actors::knowledge::Repository;
use entrust_decision::Configuration;
use entrust_text::Diagnostic;

use crate::broker_flags::BrokerFlags;
use crate::failure::Exit;

/// Show, endorse or reject the plan that a live run holds back for an operator
#[derive(clap::Args)]
#[command(after_help = "Examples:
  entrust endorse runs/uuv
  entrust endorse runs/uuv 3 --by Operator --reason 'The survey can go on with one sensor'
  entrust endorse runs/uuv 3 --reject --reason 'Wait for the sensor to recover'

The broker is the run's own. A plan that has gone stale cannot be endorsed: that gives exit code 2.")]
pub struct Args {
    /// A live run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The decision to answer. Without it, the one that waits is shown
    #[arg(requires = "reason")]
    decision: Option<u64>,

    /// Why, for the record
    #[arg(long, value_name = "TEXT", requires = "decision")]
    reason: Option<String>,

    /// Who answers, for the record [default: your login name]
    #[arg(long, value_name = "NAME", requires = "decision")]
    by: Option<String>,

    /// Reject the plan
    #[arg(long, requires = "decision")]
    reject: bool,

    #[command(flatten)]
    broker: BrokerFlags,
}

pub fn run(args: Args) -> Exit {
    let (Some(decision), Some(reason)) = (args.decision, args.reason) else {
        return show(&Repository::open(&args.folder)?);
    };
    let login = || {
        ["USER", "USERNAME", "LOGNAME"]
            .into_iter()
            .find_map(|name| std::env::var(name).ok())
    };
    let by = args
        .by
        .or_else(login)
        .ok_or_else(|| Diagnostic::new("an answer needs a name").help("add --by NAME"))?;
    let answer = Answer {
        decision,
        approve: !args.reject,
        by,
        reason,
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let recorded = runtime.block_on(argument::endorse(&args.folder, answer, |url| {
        args.broker.or(url)
    }))?;
    if let Some(why) = recorded.refused {
        let problem = Diagnostic::new(format!("decision {decision} cannot be answered: {why}"));
        return Err(problem
            .help(format!(
                "`entrust endorse {}` shows what waits now",
                args.folder.display()
            ))
            .into());
    }
    let verb = if recorded.approve {
        "endorsed"
    } else {
        "rejected"
    };
    writeln!(
        io::stdout(),
        "Decision {decision} is {verb} by {}.",
        recorded.by
    )?;
    Ok(ExitCode::SUCCESS)
}

fn show(repository: &Repository) -> Exit {
    let mut out = io::stdout().lock();
    let waiting = repository
        .awaiting_endorsement()?
        .map(|number| repository.decision(number))
        .transpose()?
        .flatten();
    let winner = waiting
        .as_ref()
        .and_then(|decided| decided.plan.decision()?.winner.as_ref());
    let (Some(decided), Some(winner)) = (&waiting, winner) else {
        let why = if repository.is_live() {
            ""
        } else {
            ": the run is not live"
        };
        writeln!(out, "Nothing awaits endorsement{why}.")?;
        return Ok(ExitCode::SUCCESS);
    };
    let (number, start) = (decided.number, &decided.plan.verdict.start);
    writeln!(
        out,
        "Decision {number}, at {} s, awaits endorsement.",
        (start.time * 1e3).round() / 1e3
    )?;
    for change in &start.changes {
        writeln!(
            out,
            "  change     {} from {} to {}",
            change.parameter, change.from, change.to
        )?;
    }
    writeln!(
        out,
        "  meanwhile  {}",
        decided
            .plan
            .target
            .as_ref()
            .map_or("the failsafe".into(), settings)
    )?;
    writeln!(
        out,
        "  proposed   {}, cost {:.3}",
        settings(&winner.configuration),
        winner.cost
    )?;
    for finding in &winner.requirements {
        writeln!(
            out,
            "  {:10} {:.4} {} {}",
            finding.id, finding.value, finding.relation, finding.bound
        )?;
    }
    writeln!(
        out,
        "  draft case {}",
        repository.draft_drawing(number).display()
    )?;
    writeln!(
        out,
        "To answer: entrust endorse {} {number} [--reject] --reason TEXT",
        repository.folder().display()
    )?;
    Ok(ExitCode::SUCCESS)
}

fn settings(configuration: &Configuration) -> String {
    let settings: Vec<String> = configuration
        .iter()
        .map(|(knob, value)| format!("{knob}={value}"))
        .collect();
    settings.join(" ")
}
