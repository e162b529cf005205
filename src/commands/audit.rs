//! `entrust audit`: checks a run's repository from its contents alone.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use entrust_actors::audit::{self, Expectations, Report};
use entrust_actors::knowledge::PublicKey;
use entrust_text::{Diagnostic, Source};
use indicatif::ProgressBar;

use crate::failure::Exit;

/// Check a run's knowledge repository: its chain, its controller, each decision and each argument
#[derive(clap::Args)]
#[command(after_help = "Examples:
  entrust audit runs/uuv
  entrust audit runs/uuv --key owner.pub --head \"$(cat head.txt)\"

Exit code 1 means that something is wrong with the repository; the first such thing is named.")]
pub struct Args {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The public key that should have signed, in hexadecimal or as a file; repeat it for several
    #[arg(long = "key", value_name = "KEY")]
    keys: Vec<String>,

    /// The hash that the last record should have, as the run printed it
    #[arg(long, value_name = "HASH", value_parser = hash)]
    head: Option<String>,

    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    let keys = args
        .keys
        .iter()
        .map(|key| public_key(key))
        .collect::<Result<_, _>>()?;
    let expectations = Expectations {
        keys,
        head: args.head,
    };
    let bar = ProgressBar::no_length();
    let report = audit::audit(&args.folder, &expectations, &mut |done, total| {
        // A short audit shows no bar.
        if bar.elapsed().as_millis() > 300 {
            bar.set_length(total);
            bar.set_position(done);
        }
    });
    bar.finish_and_clear();
    let report = report?;
    let mut out = io::stdout().lock();
    if args.json {
        writeln!(
            out,
            "{}",
            serde_json::to_string(&report).map_err(io::Error::from)?
        )?;
    } else {
        describe(&mut out, &report)?;
    }
    Ok(if report.passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn hash(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    let is_hash = text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
    is_hash
        .then(|| text.into())
        .ok_or("give all 64 hexadecimal digits")
}

fn public_key(given: &str) -> Result<PublicKey, Diagnostic> {
    match given.parse() {
        Err(_) if Path::new(given).exists() => Source::read(Path::new(given))?.text().parse(),
        parsed => parsed,
    }
}

fn describe(out: &mut impl Write, report: &Report) -> io::Result<()> {
    for finding in &report.findings {
        writeln!(out, "ok      {finding}")?;
    }
    // What is quoted from a repository that has failed its audit must not steer the terminal.
    let plain = |text: &str| text.replace(char::is_control, " ");
    if let Some(problem) = &report.problem {
        return writeln!(out, "FAILED  {}", plain(&problem.to_string()));
    }
    for caveat in &report.caveats {
        writeln!(out, "note    {}", plain(caveat))?;
    }
    for key in &report.keys {
        writeln!(out, "key     {key}")?;
    }
    if let Some(head) = &report.head {
        writeln!(out, "head    {}", head.hash)?;
    }
    writeln!(out, "The audit passed.")
}
