//! `entrust new`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use entrust_text::Diagnostic;

use crate::builtin;
use crate::failure::Exit;

/// Write a scenario to start from
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust new radio
  entrust new mine --from tas
  entrust new big --from uuv --size 12")]
pub struct Args {
    /// The folder to write to. No file in it is overwritten
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Copy a built-in scenario: uuv, fx or tas, or uuv or fx with -raw or -robust
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
    /// The sensors of uuv, or the providers for each operation of fx
    #[arg(long, value_name = "N", requires = "from")]
    size: Option<usize>,
}

pub fn run(args: Args) -> Exit {
    let bundle = match &args.from {
        Some(name) => builtin::sized(name, args.size)?,
        None => builtin::starter(),
    };
    let files: Vec<(PathBuf, &str)> = bundle
        .files()
        .map(|(name, text)| (args.folder.join(name), text))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.symlink_metadata().is_ok())
    {
        let problem = Diagnostic::new(format!("{} exists already", path.display()));
        return Err(problem
            .help("choose another folder, or remove the file")
            .into());
    }
    let unwritable = |path: &Path, error: std::io::Error| {
        Diagnostic::new(format!("cannot write {}: {error}", path.display()))
            .help("choose a folder that you may write to")
    };
    fs::create_dir_all(&args.folder).map_err(|error| unwritable(&args.folder, error))?;
    let mut out = std::io::stdout().lock();
    for (path, text) in &files {
        let written = File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|error| unwritable(path, error))?;
    }
    for (path, _) in &files {
        writeln!(out, "wrote {}", path.display())?;
    }
    writeln!(out, "next: entrust run {}", as_argument(&args.folder))?;
    Ok(ExitCode::SUCCESS)
}

/// The folder as a shell would pass it on, and as no built-in name can be.
fn as_argument(folder: &Path) -> String {
    let is_plain = folder.is_relative() && !folder.starts_with(".") && !folder.starts_with("..");
    let path = format!("{}{}", if is_plain { "./" } else { "" }, folder.display());
    match path
        .chars()
        .all(|next| next.is_alphanumeric() || "/._-".contains(next))
    {
        true => path,
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
