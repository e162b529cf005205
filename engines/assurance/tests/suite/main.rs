//! Patterns, arguments and their exports, through the public interface.

mod exports;
mod patterns;
mod statuses;

use entrust_assurance::{Argument, Facts, Finding, Pattern, Stage, Vocabulary};
use entrust_text::{Diagnostics, Source};

const VOCABULARY: Vocabulary = Vocabulary {
    values: &["name", "part.id"],
    flags: &["doubt", "part.worn"],
    evidence: &["good", "bad", "absent", "part.test"],
    lists: &["part"],
};

/// A pattern from one line for each element: `KIND ID` and then its other keys, split by `;`.
fn pattern_text(lines: &str) -> String {
    let mut text = String::from("format = 1\nroot = 'G'\n");
    for line in lines.trim().lines() {
        let mut parts = line.trim().split("; ");
        let (kind, id) = parts.next().unwrap().split_once(' ').unwrap();
        text += &format!("[[{kind}]]\nid = '{id}'\n");
        if !line.contains("text =") {
            text += &format!("text = 'About {id}'\n");
        }
        parts.for_each(|key| text += &format!("{key}\n"));
    }
    text
}

fn facts() -> Facts {
    let mut facts = Facts::new("A case");
    facts
        .cite("good", "record/1", Finding::Confirms)
        .cite("bad", "record/2", Finding::Refutes);
    facts
        .item("part")
        .set("part.id", "Pump")
        .cite("part.test", "record/3", Finding::Confirms);
    facts.item("part").set("part.id", "Valve").flag("part.worn");
    facts
}

fn build(lines: &str, facts: &Facts, stage: Stage) -> Result<Argument, Diagnostics> {
    Pattern::parse(
        &Source::new("pattern.toml", pattern_text(lines)),
        &VOCABULARY,
    )?
    .instantiate(facts, stage)
}

fn argue(lines: &str) -> Argument {
    build(lines, &facts(), Stage::Complete).unwrap_or_else(|problems| panic!("{problems}"))
}
