//! The Argument actor: the only writer of the knowledge repository, and the author of the
//! assurance case.
//!
//! A plan is durable before the Executor gets it, and a configuration is claimed only once the
//! effectors have acknowledged it. `case` says what may be claimed, `facts` and `wording` put that
//! into the pattern, `scribe` answers messages, and `ledger` stores the result.

mod actor;
mod behaviour;
mod case;
mod endorsement;
mod facts;
mod herald;
mod latency;
mod ledger;
mod scribe;
mod settings;
#[cfg(test)]
pub(crate) mod tests;
mod wording;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use actix::{Actor, AsyncContext};
use entrust_assurance::{Argument, STANDARD_PATTERN, Status};
use entrust_text::{Diagnostic, Diagnostics};
use tokio::sync::mpsc;

pub(crate) use case::Case;
#[cfg(test)]
pub(crate) use endorsement::Request;
pub use endorsement::{Answer, endorse};
pub(crate) use latency::Latencies;
pub(crate) use settings::{Settings, check};

use crate::bus::{Bus, Role};
use crate::control::evidence::{ControllerEvidence, PlatformEvidence};
use crate::knowledge::{self, Endorsement, Live, PublicKey, Repository, StageLatency};
use crate::managed::edge::Format;
use crate::messages::Outcome;
use crate::mission::Mission;
use crate::node::{Error, Wiring};
use actor::{ArgumentActor, Job};
use herald::Herald;
use ledger::Ledger;
use scribe::Scribe;

/// How many events wait for a starter that is slow to read them.
const EVENTS: usize = 4096;

/// The evidence that exists before a run.
#[derive(Clone, Debug)]
pub struct Grounds {
    pub controller: ControllerEvidence,
    /// The UPPAAL file that the controller's evidence is of.
    pub network: String,
    pub platform: PlatformEvidence,
}

#[derive(Clone, Debug)]
pub struct Options {
    /// One system's folder. It is made if it does not exist.
    pub folder: PathBuf,
    /// Continue the repository in the folder, if there is one. Otherwise such a folder is refused.
    pub resume: bool,
    /// The file of the signing key. Without it a new key is made, and forgotten at the end.
    pub key: Option<PathBuf>,
    pub grounds: Grounds,
}

/// What has been stored, in order. They end when the repository is closed.
pub type Events = mpsc::Receiver<Event>;

#[derive(Debug)]
pub enum Event {
    Closed(Box<Closed>),
    /// A decision was closed without its outcome, and is not claimed.
    Abandoned {
        decision: u64,
    },
    /// The argument changed outside the course of a round, as when the lease lapses.
    Argued {
        version: u64,
        title: String,
        status: Status,
    },
    Answered(Endorsement),
    /// Something cannot be written. The text has its cure.
    Trouble(String),
    /// The repository can be written again.
    Recovered,
    /// This many events were not read in time. The repository has them all.
    Missed(u64),
}

/// A round that has ended and been argued.
#[derive(Debug)]
pub struct Closed {
    pub decision: u64,
    pub outcome: Outcome,
    pub version: u64,
    /// Of the argument's root.
    pub status: Status,
    /// The drawing of the argument, if it could be written. Its JSON is beside it.
    pub file: Option<PathBuf>,
    /// Likewise the draft, if the winner awaits endorsement.
    pub draft: Option<PathBuf>,
}

/// What an auditor should be given apart from the folder, and how quick the run was.
#[derive(Clone, Debug)]
pub struct Closing {
    pub head: String,
    pub public_key: PublicKey,
    pub decisions: u64,
    pub latency: Vec<StageLatency>,
}

/// The running actor.
pub struct Handle {
    bus: Bus,
    jobs: SyncSender<Job>,
    scribe: thread::JoinHandle<Result<Closing, knowledge::Error>>,
    herald: thread::JoinHandle<()>,
}

impl Handle {
    /// Stores what has arrived, closes the repository, and waits until every file is written.
    pub async fn close(self) -> Result<Closing, knowledge::Error> {
        let Self {
            bus,
            jobs,
            scribe,
            herald,
        } = self;
        let closing = tokio::task::spawn_blocking(move || {
            jobs.send(Job::Close).ok();
            let closing = scribe.join().ok();
            herald.join().ok().and(closing)
        });
        let closing = closing.await.ok().flatten();
        bus.close().await;
        closing.unwrap_or_else(|| Err(knowledge::Error::Storage("its writer has crashed".into())))
    }
}

/// Opens the repository and starts the actor, inside an actix system. Returns once it is subscribed.
pub async fn start(wiring: &Wiring, options: Options) -> Result<(Handle, Events), Error> {
    let (bus, inbox) = Bus::connect(
        &wiring.broker,
        Role::Argument,
        &wiring.system,
        &actor::SUBSCRIPTIONS,
    )
    .await?;
    let folder = options.folder.clone();
    let live = Live {
        format: Format,
        broker: wiring.broker.to_string(),
        system: wiring.system.clone(),
    };
    let mission = wiring.mission.clone();
    let opening = tokio::task::spawn_blocking(move || {
        let folder = options.folder.clone();
        let ledger = Ledger::open(&mission, &live.system, options)?;
        ledger.lock.announce(&live)?;
        let run = Repository::open(&folder)?.entry(1)?.map(|first| first.hash);
        Ok::<_, knowledge::Error>((ledger, run.unwrap_or_default()))
    });
    let failed = |cause: &dyn std::fmt::Display| {
        Error::Other(format!("cannot start the argument actor: {cause}"))
    };
    let (ledger, run) = opening.await.map_err(|cause| failed(&cause))??;

    let (event_sender, events) = mpsc::channel(EVENTS);
    let (news_sender, news) = sync_channel(herald::BACKLOG);
    let (jobs, queue) = sync_channel(actor::QUEUE);
    let scribe = Scribe::new(ledger, actor::outlet(bus.clone(), news_sender));
    let named = |name: &str| thread::Builder::new().name(name.into());
    let herald = named("cases")
        .spawn(|| Herald::new(folder, event_sender).serve(news))
        .map_err(|cause| failed(&cause))?;
    let scribe = named("repository")
        .spawn(move || actor::serve(scribe, &queue))
        .map_err(|cause| failed(&cause))?;
    ArgumentActor::create(|context| {
        context.add_stream(inbox);
        ArgumentActor {
            jobs: jobs.clone(),
            scenario: wiring.mission.hash().into(),
            run,
            reports: Arc::default(),
        }
    });
    Ok((
        Handle {
            bus,
            jobs,
            scribe,
            herald,
        },
        events,
    ))
}

/// The argument as far as it can be made before any run. It is the first version of every run, and
/// cites the records that a run begins with.
pub fn partial_argument(mission: Arc<Mission>, grounds: Grounds) -> Result<Argument, Diagnostics> {
    let records = ledger::preamble(&mission)
        .into_iter()
        .chain(grounds.records());
    let settings = Settings::read(&mission, STANDARD_PATTERN)?;
    let mut case = Case::new(mission, settings);
    for (record, number) in records.zip(2..) {
        case.apply(number, &record).map_err(Diagnostic::new)?;
    }
    case.argument()
}
