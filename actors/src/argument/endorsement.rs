//! An operator's answer to a proposal: the message, and how to send it to a live run.

use std::path::Path;
use std::time::{Duration, Instant};

use entrust_text::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::bus::{Broker, Bus, Role, Topic};
use crate::knowledge::{Endorsement, Live, Repository};
use crate::managed::edge::Format;
use crate::node::Error;

const LONGEST_NAME: usize = 200;
const LONGEST_REASON: usize = 2000;
const PATIENCE: Duration = Duration::from_secs(5);
const REPEAT: Duration = Duration::from_secs(1);

/// The JSON on the topic `endorse`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Request {
    pub format: Format,
    pub decision: u64,
    pub approve: bool,
    pub by: String,
    pub reason: String,
    /// Any text, by which the sender finds its answer in the repository.
    #[serde(default)]
    pub id: Option<String>,
    /// The hash of the run's first record. With it, no other run takes the answer for its own.
    #[serde(default)]
    pub run: Option<String>,
}

impl Request {
    pub fn check(&self, run: &str) -> Result<(), Diagnostic> {
        let texts = [
            ("the operator's name", self.by.as_str(), LONGEST_NAME),
            ("the reason", &self.reason, LONGEST_REASON),
            ("the id", self.id.as_deref().unwrap_or("none"), LONGEST_NAME),
        ];
        for (what, text, longest) in texts {
            if text.trim().is_empty() || text.chars().count() > longest {
                let problem = format!("{what} must have 1 to {longest} characters");
                return Err(
                    Diagnostic::new(problem).help("an answer is recorded with who gave it and why")
                );
            }
        }
        match &self.run {
            Some(other) if other != run => {
                Err(Diagnostic::new("the answer is meant for another run"))
            }
            _ => Ok(()),
        }
    }
}

/// What an operator says of a decision that awaits endorsement.
#[derive(Clone, Debug)]
pub struct Answer {
    pub decision: u64,
    pub approve: bool,
    pub by: String,
    pub reason: String,
}

/// Sends `answer` to the live run in `folder`, and gives what the run recorded of it: a stale
/// proposal makes it [`Endorsement::refused`].
///
/// The folder names the run's broker and holds no credentials: `broker` adds them to that URL, or
/// gives another. It needs a tokio runtime, and the future is `Send`.
pub async fn endorse(
    folder: &Path,
    answer: Answer,
    broker: impl FnOnce(&str) -> Result<Broker, Diagnostic>,
) -> Result<Endorsement, Error> {
    let repository = Repository::open(folder)?;
    if !repository.is_live() {
        let problem = format!("the run in {} is not live", folder.display());
        return Err(Diagnostic::new(problem)
            .help("only a running system can take an answer")
            .into());
    }
    let live = Live::read(repository.folder())?;
    let run = repository
        .entry(1)?
        .map(|first| first.hash)
        .unwrap_or_default();
    let broker = broker(&live.broker)?;
    let Answer {
        decision,
        approve,
        by,
        reason,
    } = answer;
    let mut request = Request {
        format: Format,
        decision,
        approve,
        by,
        reason,
        id: None,
        run: Some(run.clone()),
    };
    request.check(&run)?;
    let (bus, _inbox) = Bus::connect(&broker, Role::Operator, &live.system, &[]).await?;
    request.id = Some(format!("{:016x}", bus.id()));

    let began = Instant::now();
    let mut next_sending = began;
    while began.elapsed() < PATIENCE {
        if Instant::now() >= next_sending {
            bus.send_json(Topic::Endorse, &request);
            next_sending += REPEAT;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
        let recorded = repository
            .endorsements(decision)?
            .into_iter()
            .find(|(_, answer)| answer.id == request.id);
        if let Some((_, recorded)) = recorded {
            bus.close().await;
            return Ok(recorded);
        }
    }
    Err(Error::Other(format!(
        "the run has not recorded the answer after {} s\nhelp: check that it uses the broker at {broker}, and that its disk has room",
        PATIENCE.as_secs()
    )))
}
