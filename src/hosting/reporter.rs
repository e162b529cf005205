//! Tells the user what the hosted systems do, as they do it.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use entrust_actors::argument::{Closing, Event};
use entrust_actors::bus::{Drops, SystemId};
use entrust_actors::mission::Mission;
use entrust_actors::node::Ended;
use entrust_actors::telemetry;

use super::json;
use super::narration::{self, printable};
use crate::failure::Failure;

pub struct Reporter {
    /// `None` where only workers are hosted.
    pub mission: Option<Arc<Mission>>,
    pub json: bool,
    /// Whether each line must say which system it is about.
    pub is_fleet: bool,
    /// Said on stderr once every actor is connected.
    pub greeting: String,
}

impl Reporter {
    pub(super) fn ready(&self) -> io::Result<()> {
        writeln!(io::stderr(), "{}", self.greeting)
    }

    pub(super) fn event(&mut self, system: &SystemId, event: &Event) -> io::Result<()> {
        let heading = if self.is_fleet {
            format!("{system}: ")
        } else {
            String::new()
        };
        let remark = match event {
            Event::Closed(closed) => {
                let latency = Duration::from_secs_f64(closed.outcome.latency_seconds());
                telemetry::record_adaptation(system, json::outcome_name(&closed.outcome), latency);
                let mut out = io::BufWriter::new(io::stdout().lock());
                match &self.mission {
                    Some(mission) if self.json => {
                        writeln!(out, "{}", json::line(mission.scenario(), system, closed))?
                    }
                    _ => narration::adaptation(&mut out, &heading, closed)?,
                }
                return out.flush();
            }
            Event::Abandoned { decision } => {
                format!("decision {decision} was never seen to end, and is not claimed")
            }
            Event::Argued { title, status, .. } => format!("the case is now {status} ({title})"),
            Event::Answered(answer) => match &answer.refused {
                Some(why) => format!(
                    "{}'s answer to decision {} has no effect: {why}",
                    answer.by, answer.decision
                ),
                None if answer.approve => {
                    format!("{} has endorsed decision {}", answer.by, answer.decision)
                }
                None => format!("{} has rejected decision {}", answer.by, answer.decision),
            },
            Event::Trouble(problem) => format!("error: {problem}"),
            Event::Recovered => "the repository can be written again".into(),
            Event::Missed(count) => {
                format!("{count} events came too fast to be shown; the repository has them")
            }
        };
        writeln!(io::stderr(), "{heading}{}", printable(&remark))
    }

    pub(super) fn end(&self, ended: Vec<Ended>, drops: &Drops) -> Result<(), Failure> {
        // With --json, stdout holds the analyses and nothing else.
        let mut out: Box<dyn Write> = if self.json {
            Box::new(io::stderr())
        } else {
            Box::new(io::stdout())
        };
        let mut result = Ok(());
        for Ended {
            folder, closing, ..
        } in ended
        {
            match closing {
                Some(Ok(closing)) if self.is_fleet => writeln!(
                    out,
                    "{}: {} decisions, head {}",
                    folder.display(),
                    closing.decisions,
                    closing.head
                )?,
                Some(Ok(closing)) => summary(&mut out, &folder.display().to_string(), &closing)?,
                Some(Err(error)) => result = result.and(Err(error.into())),
                None => {}
            }
        }
        if !drops.counts().is_empty() {
            writeln!(io::stderr(), "dropped messages: {drops}")?;
        }
        result
    }
}

fn summary(out: &mut impl Write, folder: &str, closing: &Closing) -> io::Result<()> {
    if !closing.latency.is_empty() {
        writeln!(out, "\n{:<14}{:>10}{:>10}", "latency in ms", "p50", "p99")?;
    }
    for stage in &closing.latency {
        writeln!(
            out,
            "{:<14}{:>10.2}{:>10.2}",
            stage.stage.to_string(),
            stage.p50 * 1e3,
            stage.p99 * 1e3
        )?;
    }
    writeln!(
        out,
        "\n{} decisions are recorded in {folder}",
        closing.decisions
    )?;
    writeln!(
        out,
        "public key  {}\nhead        {}",
        closing.public_key, closing.head
    )?;
    writeln!(
        out,
        "`entrust serve` shows that folder, and `entrust audit` checks it."
    )
}
