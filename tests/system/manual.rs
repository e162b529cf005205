//! Keeps the manual true: its commands parse, those fenced as `sh tested` run, and its links lead somewhere.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Desk, Process, project};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = std::fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = docs
        .chain([project("README.md")])
        .filter(|path| path.extension().is_some_and(|it| it == "md"));
    pages
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// Runs `script` in the desk's folder, with the binary under test as `entrust`.
fn shell(desk: &Desk, script: &str) -> Process {
    let mut command = Command::new("sh");
    let binaries = Path::new(env!("CARGO_BIN_EXE_entrust")).parent().unwrap();
    command.env(
        "PATH",
        format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()),
    );
    command
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .current_dir(desk.path(""));
    Process::start(command.args(["-e", "-c", script]))
}

#[test]
fn the_tested_blocks_run() {
    let mut blocks = 0;
    for (path, text) in pages() {
        let desk = Desk::new();
        desk.scenario("uuv", |manifest| manifest);
        for block in text.split("```sh tested\n").skip(1) {
            let script = block.split("```").next().unwrap();
            let finished = shell(&desk, script).finish();
            assert_eq!(
                finished.code,
                Some(0),
                "{}:\n{script}\n{}",
                path.display(),
                finished.stderr
            );
            blocks += 1;
        }
    }
    assert!(blocks >= 5, "only {blocks} blocks are tested");
}

/// The rest need a broker, a robot or hours, so only their subcommands and flags are checked.
#[test]
fn every_flag_that_is_shown_exists() {
    let desk = Desk::new();
    let mut texts = pages();
    let overview = desk.run("--help").expect(0).stdout;
    let listed = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    for name in listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
    {
        let help = desk.run(&format!("{name} --help")).expect(0).stdout;
        assert!(help.contains("Example"), "`{name} --help` has no example");
        texts.push((format!("{name} --help").into(), help));
    }
    for (place, text) in texts {
        let is_prose = |line: &str| line.ends_with('.') && !line.contains(" --");
        let commands = text.split("```").enumerate().flat_map(|(index, part)| {
            part.lines()
                .filter(move |line| index % 2 == 1 || line.starts_with("  "))
        });
        for line in commands
            .filter(|line| !is_prose(line))
            .filter_map(|line| line.trim().strip_prefix("entrust "))
        {
            let mut words = line
                .split_whitespace()
                .take_while(|word| !["#", "|", "&&"].contains(word));
            let name = words.next().unwrap();
            let help = desk.run(&format!("{name} --help")).expect(0).stdout;
            for flag in words
                .filter(|word| word.starts_with("--") && word[2..].starts_with(char::is_alphabetic))
            {
                let flag = flag.split('=').next().unwrap();
                assert!(
                    help.split([' ', '\n', ',']).any(|word| word == flag),
                    "{}: `{name}` has no {flag}",
                    place.display()
                );
            }
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for (path, text) in pages() {
        let prose: String = text
            .split("```")
            .step_by(2)
            .flat_map(|part| part.split('`').step_by(2))
            .collect();
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                link.starts_with("http") || path.with_file_name(link).exists() || link.is_empty(),
                "{}: {link}",
                path.display()
            );
        }
    }
}

#[test]
fn completions_cover_the_subcommands() {
    let script = Desk::new().run("completions bash").expect(0).stdout;
    assert!(script.contains("experiment") && script.contains("--broker"));
}
