//! `entrust export`: an argument, or its evidence, for people and for other tools.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use entrust_actors::argument::{self, Grounds};
use entrust_actors::audit::{self, ExportedFile};
use entrust_actors::control::{self, Automata};
use entrust_actors::knowledge::Repository;
use entrust_actors::mission::Mission;
use entrust_assurance::{Argument, STANDARD_PATTERN};
use entrust_text::Diagnostic;

use crate::failure::{Exit, Failure};
use crate::{builtin, dashboard};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// The GSN diagram
    Svg,
    /// The elements with their links, evidence and status
    Json,
    /// YAML for gsn2x: one file, or one for each module if --out is a folder
    #[value(alias = "yaml")]
    Gsn2x,
    /// A decision's model, constants and properties for PRISM or Storm, in a folder
    Prism,
    /// The whole run as one page that loads nothing
    Html,
    /// The whole run's parameters, configurations and requirement values, as SVG
    Timeline,
}

/// Write an assurance argument, or the evidence that it cites
#[derive(clap::Args)]
#[command(after_help = "Examples:
  entrust export uuv --out design.svg                  the partial argument, before any run
  entrust export runs/uuv --decision 2 --out case.svg
  entrust export runs/uuv --version 5 --since 4        what changed
  entrust export runs/uuv --out report.html            the whole run
  entrust export runs/uuv --format timeline --out timeline.svg
  entrust export runs/uuv --format gsn2x --out modules
  entrust export runs/uuv --decision 2 --format prism --out check
  entrust export runs/uuv --evidence ControllerResult --out check
  entrust export --pattern > pattern.toml              a start for your own")]
pub struct Args {
    /// A run's folder, or a scenario: a built-in name, a folder or a scenario.toml
    #[arg(value_name = "DIR|SCENARIO", required_unless_present = "pattern")]
    source: Option<PathBuf>,

    /// This version of the argument [default: the latest]
    #[arg(long, value_name = "N", conflicts_with = "decision")]
    version: Option<u64>,

    /// The version that closed this decision
    #[arg(long, value_name = "N")]
    decision: Option<u64>,

    /// The decision's draft case, which an operator is asked to endorse
    #[arg(long, requires = "decision")]
    draft: bool,

    /// [default: by the ending of --out, or else svg]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Draw this module alone
    #[arg(long, value_name = "NAME")]
    module: Option<String>,

    /// Write what this element cites, as files in the folder --out
    #[arg(long, value_name = "ID", conflicts_with_all = ["format", "module", "since"], requires = "out")]
    evidence: Option<String>,

    /// List what has changed since this version
    #[arg(long, value_name = "N", conflicts_with_all = ["format", "module", "out"])]
    since: Option<u64>,

    /// The file or folder to write [default: standard output]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,

    /// Print the standard argument pattern
    #[arg(long, exclusive = true)]
    pattern: bool,
}

pub fn run(args: Args) -> Exit {
    let Some(source) = &args.source else {
        return emit(None, STANDARD_PATTERN);
    };
    let format = format_of(&args)?;
    if matches!(format, Format::Html | Format::Timeline) {
        return write_whole_run(source, &args, format);
    }
    if !Repository::is_at(source) {
        return write_argument(&before_any_run(source, &args, format)?, &args, format);
    }
    let repository = Repository::open(source)?;
    if format == Format::Prism {
        if args.version.is_some() {
            return Err(Diagnostic::new("PRISM files are those of a decision")
                .help("give --decision in place of --version")
                .into());
        }
        let number = args
            .decision
            .map_or_else(|| repository.decision_count(), Ok)?;
        return write_folder(
            &args,
            audit::decision_files(&repository, number, args.draft, None)?,
        );
    }
    let argument = stored(&repository, &args)?;
    if let Some(id) = &args.evidence {
        let reference = reference(&argument, id)?;
        let files = match (
            args.decision.filter(|_| args.draft),
            reference.split_once('#'),
        ) {
            // A draft's results are the winner's, though the decision kept another configuration.
            (Some(number), Some((record, part)))
                if repository
                    .evidence(record)?
                    .is_some_and(|entry| entry.subject == number) =>
            {
                audit::decision_files(&repository, number, true, Some(part))?
            }
            _ => audit::evidence_files(&repository, reference)?,
        };
        return write_folder(&args, files);
    }
    if let Some(since) = args.since {
        let changes = argument.changes_since(&*version(&repository, since)?);
        return emit(
            None,
            &changes
                .iter()
                .map(|change| format!("{change}\n"))
                .collect::<String>(),
        );
    }
    write_argument(&argument, &args, format)
}

/// Refuses a file whose ending says that it is something else: it may be the user's model.
fn format_of(args: &Args) -> Result<Format, Diagnostic> {
    let ending = args
        .out
        .as_deref()
        .and_then(Path::extension)
        .map(|ending| ending.to_string_lossy().to_lowercase());
    let implied = match ending.as_deref() {
        Some("svg") if args.format == Some(Format::Timeline) => args.format,
        Some("svg") => Some(Format::Svg),
        Some("json") => Some(Format::Json),
        Some("html" | "htm") => Some(Format::Html),
        Some("yaml" | "yml") => Some(Format::Gsn2x),
        _ => None,
    };
    let Some(out) = args.out.as_deref().filter(|_| args.evidence.is_none()) else {
        return Ok(args.format.unwrap_or(Format::Svg));
    };
    match args.format.or(implied) {
        None => Err(Diagnostic::new(format!(
            "the name {} does not tell the format",
            out.display()
        ))
        .help("end it with .svg, .json, .yaml or .html, or add --format")),
        Some(format) if Some(format) != implied && (implied.is_some() || out.is_file()) => {
            Err(Diagnostic::new(format!(
                "{} is named as another kind of file",
                out.display()
            ))
            .help("give --out another name"))
        }
        Some(format) => Ok(format),
    }
}

fn write_whole_run(folder: &Path, args: &Args, format: Format) -> Exit {
    if args.version.or(args.decision).is_some() || args.module.is_some() || args.evidence.is_some()
    {
        return Err(Diagnostic::new("a report or a timeline is of a whole run")
            .help("leave out --version, --decision, --module and --evidence")
            .into());
    }
    let repository = Repository::open(folder)?;
    let text = match format {
        Format::Timeline => dashboard::timeline(repository)?,
        _ => dashboard::report(repository)?,
    };
    emit(args.out.as_deref(), &text)
}

fn before_any_run(scenario: &Path, args: &Args, format: Format) -> Result<Argument, Failure> {
    let mission = Arc::new(Mission::load(builtin::bundle(scenario)?)?);
    if args.version.or(args.decision).or(args.since).is_some()
        || args.evidence.is_some()
        || format == Format::Prism
    {
        let problem = format!(
            "{} is a scenario, which has only its partial argument",
            scenario.display()
        );
        return Err(Diagnostic::new(problem)
            .help("for versions, decisions and evidence, give a run's folder")
            .into());
    }
    let automata = Automata::compose(&mission)?;
    let verification = automata.verify()?;
    if !verification.undecided.is_empty() {
        let problem = "the controller fails, and leaves too much undecided for an argument";
        return Err(Diagnostic::new(problem)
            .help("`entrust verify` on this scenario shows why")
            .into());
    }
    let grounds = Grounds {
        controller: verification.evidence,
        network: automata.xml().into(),
        platform: control::self_test(),
    };
    Ok(argument::partial_argument(mission, grounds)?)
}

fn stored(repository: &Repository, args: &Args) -> Result<Arc<Argument>, Failure> {
    let Some(number) = args.decision else {
        return version(
            repository,
            args.version
                .map_or_else(|| repository.version_count(), Ok)?,
        );
    };
    let Some(decided) = repository.decision(number)? else {
        let cure = format!(
            "the run has {}, counted from 1",
            repository.decision_count()?
        );
        return Err(Diagnostic::new(format!("there is no decision {number}"))
            .help(cure)
            .into());
    };
    let refuse = |problem: &str, cure: &str| {
        Diagnostic::new(format!("decision {number} {problem}"))
            .help(cure)
            .into()
    };
    match decided.version {
        _ if args.draft => repository.draft(number)?.ok_or_else(|| {
            refuse(
                "has no draft",
                "it needed no endorsement: leave --draft out",
            )
        }),
        Some(closing) => version(repository, closing),
        None => Err(refuse(
            "has no outcome, so no argument claims it",
            "leave --decision out for the latest version",
        )),
    }
}

fn version(repository: &Repository, number: u64) -> Result<Arc<Argument>, Failure> {
    match repository.version(number)? {
        Some(version) => Ok(version.argument),
        None => {
            let cure = format!("choose one from 1 to {}", repository.version_count()?);
            Err(Diagnostic::new(format!("there is no version {number}"))
                .help(cure)
                .into())
        }
    }
}

fn reference<'a>(argument: &'a Argument, id: &str) -> Result<&'a str, Diagnostic> {
    let citing = argument
        .elements()
        .iter()
        .filter(|element| element.evidence.is_some());
    let evidence = argument
        .element(id)
        .and_then(|element| element.evidence.as_ref());
    evidence
        .map(|evidence| evidence.reference.as_str())
        .ok_or_else(|| {
            Diagnostic::new(format!("in this version, no element `{id}` cites evidence"))
                .suggest(id, citing.map(|element| &element.id))
        })
}

fn write_argument(argument: &Argument, args: &Args, format: Format) -> Exit {
    let out = args.out.as_deref();
    match (format, &args.module) {
        (Format::Svg, None) => emit(out, &argument.to_svg()),
        (Format::Svg, Some(name)) => {
            let unknown = || {
                Diagnostic::new(format!("there is no module `{name}`"))
                    .suggest(name, argument.modules())
            };
            emit(out, &argument.module_to_svg(name).ok_or_else(unknown)?)
        }
        (_, Some(_)) => Err(Diagnostic::new("--module is for drawings")
            .help("add --format svg")
            .into()),
        (Format::Gsn2x, _) if out.is_some_and(|out| out.is_dir() || out.extension().is_none()) => {
            let files = argument.to_gsn2x_modules().into_iter();
            write_folder(
                args,
                files
                    .map(|(name, text)| ExportedFile { name, text })
                    .collect(),
            )
        }
        (Format::Gsn2x, _) => emit(out, &argument.to_gsn2x()),
        (Format::Json | Format::Prism | Format::Html | Format::Timeline, _) => {
            emit(out, &argument.to_json())
        }
    }
}

fn emit(out: Option<&Path>, text: &str) -> Exit {
    match out {
        None => io::stdout().write_all(text.as_bytes())?,
        Some(path) => {
            let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
            folder
                .and_then(|()| fs::write(path, text))
                .map_err(|cause| {
                    let problem = format!("cannot write {}: {cause}", path.display());
                    match cause.kind() {
                        io::ErrorKind::StorageFull => Failure::Other(problem),
                        _ => Diagnostic::new(problem)
                            .help("give --out a path that you may write to")
                            .into(),
                    }
                })?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// The user did not name these files, so none that differs is written over.
fn write_folder(args: &Args, files: Vec<ExportedFile>) -> Exit {
    let folder = args
        .out
        .as_deref()
        .ok_or_else(|| Diagnostic::new("this export is several files").help("add --out FOLDER"))?;
    let files: Vec<(PathBuf, String)> = files
        .into_iter()
        .map(|file| (folder.join(file.name), file.text))
        .collect();
    let differs = |path: &Path, text: &str| {
        path.exists() && fs::read(path).ok().as_deref() != Some(text.as_bytes())
    };
    if let Some((path, _)) = files.iter().find(|(path, text)| differs(path, text)) {
        return Err(
            Diagnostic::new(format!("{} exists already", path.display()))
                .help("give --out a new folder")
                .into(),
        );
    }
    for (path, text) in &files {
        emit(Some(path), text)?;
        writeln!(io::stdout(), "{}", path.display())?;
    }
    Ok(ExitCode::SUCCESS)
}
