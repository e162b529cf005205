//! `entrust study`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::value_parser;
use entrust_actors::managed::{Study, Trial, study};
use entrust_actors::mission::Mission;
use serde_json::json;

use crate::failure::Exit;
use crate::settings::Settings;

/// Measure how well a controller follows the truth, over many seeds and with no broker
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust study uuv-raw
  entrust study fx-robust --seeds 100 --json")]
pub struct Args {
    /// A built-in name (such as uuv-raw), a folder, or a scenario.toml
    scenario: PathBuf,
    /// Play the mission with the seeds from 1 to N
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u64).range(1..=10_000))]
    seeds: u64,
    #[command(flatten)]
    settings: Settings,
    /// Print every trial, as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    let mission = Mission::load(crate::builtin::bundle(&args.scenario)?)?;
    let study = study(
        &mission,
        args.seeds,
        &args.settings.parameters(mission.scenario())?,
    )?;
    let mut out = std::io::stdout().lock();
    if args.json {
        let Study {
            trials,
            knowing,
            fixed,
        } = study;
        writeln!(
            out,
            "{}",
            json!({"format": 1, "trials": trials, "knowing": knowing, "fixed": fixed})
        )?;
    } else {
        print_shares(&mut out, &study)?;
        print_detections(&mut out, &study.trials)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn print_shares(out: &mut impl Write, study: &Study) -> std::io::Result<()> {
    writeln!(
        out,
        "Share of mission time, and counts for one mission (means over {} seeds)",
        study.trials.len()
    )?;
    writeln!(
        out,
        "{:20}   held  failsafe  violated  analyses  reconfigurations",
        ""
    )?;
    for (name, trials) in [
        ("this controller", &study.trials[..]),
        ("knowing the truth", std::slice::from_ref(&study.knowing)),
        ("fixed configuration", study.fixed.as_slice()),
    ] {
        let mean = |figure: fn(&Trial) -> f64| {
            trials.iter().map(figure).sum::<f64>() / trials.len() as f64
        };
        if !trials.is_empty() {
            writeln!(
                out,
                "{name:20}{:6.1}%{:9.1}%{:9.1}%{:10.1}{:18.1}",
                100.0 * mean(|trial| trial.shares.held),
                100.0 * mean(|trial| trial.shares.failsafe),
                100.0 * mean(|trial| trial.shares.violated),
                mean(|trial| trial.analyses as f64),
                mean(|trial| trial.reconfigurations as f64),
            )?;
        }
    }
    let false_alarms: usize = study.trials.iter().map(|trial| trial.false_alarms).sum();
    writeln!(out, "\nFalse alarms in all missions: {false_alarms}")
}

fn print_detections(out: &mut impl Write, trials: &[Trial]) -> std::io::Result<()> {
    let mut detections: Vec<_> = trials.iter().flat_map(|trial| &trial.detections).collect();
    detections.sort_by(|first, second| {
        first
            .at
            .total_cmp(&second.at)
            .then(first.parameter.cmp(&second.parameter))
    });
    if !detections.is_empty() {
        writeln!(out, "\nSeconds from a change to its detection")?;
        writeln!(
            out,
            "{:>8}  {:18}  median  longest  missed",
            "at", "parameter"
        )?;
    }
    for change in detections
        .chunk_by(|first, second| (first.at, &first.parameter) == (second.at, &second.parameter))
    {
        let mut delays: Vec<f64> = change
            .iter()
            .filter_map(|detection| detection.delay)
            .collect();
        delays.sort_by(f64::total_cmp);
        let show =
            |delay: Option<&f64>| delay.map_or("-".to_owned(), |delay| format!("{delay:.1}"));
        let (median, longest) = (show(delays.get(delays.len() / 2)), show(delays.last()));
        let missed = change.len() - delays.len();
        writeln!(
            out,
            "{:8}  {:18}{median:>8}{longest:>9}{missed:8}",
            change[0].at, change[0].parameter
        )?;
    }
    Ok(())
}
