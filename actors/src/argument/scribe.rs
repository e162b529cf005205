//! What the Argument actor does with each message. It runs on the thread that owns the disk, and
//! knows no broker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_decision::Configuration;
use indexmap::IndexMap;

use super::behaviour::Watch;
use super::endorsement::Request;
use super::herald::News;
use super::ledger::{Issued, Ledger};
use super::{Closing, Event};
use crate::knowledge::Durability::{self, Deferred, Synced};
use crate::knowledge::{Endorsement, Epoch, Error, Execution, Note, Record};
use crate::managed::edge::{Cause, State};
use crate::messages::{
    Beat, Done, Endorsed, Halt, Outcome, Plan, Recall, Recalled, Round, Start, Stay, WallTime,
};

/// The log is copied into the database in a lull after this many commits, and in any case after
/// ten times as many.
const COMMITS_PER_CHECKPOINT: u32 = 64;

/// A report of a lower version is a late one, unless it stands for this long: then the effectors
/// have restarted.
const RESTART_PATIENCE: Duration = Duration::from_millis(500);

pub(super) enum Input {
    Connected,
    Start(Arc<Start>),
    Plan(Arc<Plan>),
    Outcome(Box<Outcome>),
    Halt(Halt),
    Recall(Recall),
    Beat(Beat),
    State(State),
    /// With a token that is held for as long as the report waits.
    Achieved(IndexMap<String, f64>, Arc<()>),
    Endorse(Request),
}

pub(super) enum Output {
    Hello,
    Recorded(Arc<Plan>),
    Done(Done),
    Recalled(Box<Recalled>),
    Beat(Beat),
    Endorsed(Endorsed),
    News(News),
}

pub(super) struct Scribe {
    pub ledger: Ledger,
    send: Box<dyn FnMut(Output) + Send>,
    /// Why the repository cannot be written.
    failure: Option<String>,
    /// An outcome that came meanwhile, and when.
    unstored: Option<(Box<Outcome>, WallTime)>,
    /// The stay here of the open decision's plan, if the Executor waited for it.
    recording: Option<Stay>,
    /// When a round last made progress.
    progress: Instant,
    /// The effectors' latest report, whether or not it was stored.
    state: Option<State>,
    /// The greatest version that a report or an outcome has given.
    known_version: u64,
    /// A report of a lower version, and since when there have been only such.
    suspect: Option<(Instant, State)>,
    watch: Watch,
    /// The last request, and what the Monitor was told of it.
    answer: Option<(Request, Option<Endorsed>)>,
}

impl Scribe {
    pub fn new(ledger: Ledger, mut send: Box<dyn FnMut(Output) + Send>) -> Self {
        send(Output::News(News::Restore));
        Self {
            ledger,
            send,
            failure: None,
            unstored: None,
            recording: None,
            progress: Instant::now(),
            state: None,
            known_version: 0,
            suspect: None,
            watch: Watch::default(),
            answer: None,
        }
    }

    pub fn handle(&mut self, input: Input, received: WallTime) {
        match input {
            Input::Connected => {
                (self.send)(Output::Hello);
                self.repeat_answer();
            }
            Input::Start(start)
                if self.is_current(start.round) && self.ledger.case.is_new(start.round) =>
            {
                self.progress = Instant::now();
                // The plan's sync, which follows within the deadline, covers this too.
                self.write(vec![Record::Start(start)], Deferred);
            }
            Input::Plan(plan) if self.is_current(plan.round()) => self.plan(plan, received),
            Input::Outcome(outcome) => self.conclude(outcome, received),
            Input::Halt(halt) if self.is_current(halt.round) => {
                if self
                    .ledger
                    .case
                    .halt
                    .as_ref()
                    .is_none_or(|last| last.value < halt.round)
                {
                    self.write_and_tell(vec![Record::Halt(halt)]);
                }
            }
            Input::Recall(recall) => self.recall(recall),
            Input::Beat(beat)
                if self.failure.is_none() && beat.epoch >= self.ledger.case.latest_epoch() =>
            {
                (self.send)(Output::Beat(beat));
            }
            Input::State(state) => self.observe(state),
            Input::Achieved(achieved, _waiting) => self.compare(&achieved),
            Input::Endorse(request) => self.judge(request),
            Input::Start(_) | Input::Plan(_) | Input::Halt(_) | Input::Beat(_) => {}
        }
    }

    /// What no message prompts. It is called a few times a second.
    pub fn tick(&mut self, now: Instant) {
        if let Some((_, state)) = self
            .suspect
            .take_if(|(since, _)| now > *since + RESTART_PATIENCE)
        {
            self.known_version = 0;
            self.observe(state);
        }
        let quiet = now.saturating_duration_since(self.progress);
        let patience =
            Duration::from_millis(self.ledger.case.mission.timing().in_force_ms().into());
        if self.failure.is_some() {
            self.recover();
        } else if self.ledger.case.open.is_some() && quiet > patience {
            self.abandon("none came in time");
        } else if quiet > Duration::from_millis(200) && self.ledger.case.open.is_none() {
            self.checkpoint(COMMITS_PER_CHECKPOINT);
        }
    }

    pub fn close(mut self) -> Result<Closing, Error> {
        self.recover();
        self.abandon("the run was stopped first");
        self.ledger.close()
    }

    /// A round of a Monitor that has been replaced is not.
    fn is_current(&self, round: Round) -> bool {
        round.epoch >= self.ledger.case.latest_epoch()
    }

    fn plan(&mut self, plan: Arc<Plan>, received: WallTime) {
        let was_announced = !self.ledger.case.is_new(plan.round());
        if !self.store_plan(&plan) {
            return;
        }
        self.recording = plan.target.is_some().then(|| Stay::until_now(received));
        (self.send)(Output::Recorded(plan));
        if !was_announced {
            self.write(Vec::new(), Deferred);
        }
    }

    /// The one write that a round waits for. Says whether the plan was new and is now durable.
    fn store_plan(&mut self, plan: &Arc<Plan>) -> bool {
        if Some(plan.round()) <= self.ledger.case.planned {
            return false;
        }
        self.abandon("a later plan came first");
        (self.progress, self.recording) = (Instant::now(), None);
        self.attempt(|ledger| ledger.write_alone(&Record::Plan(plan.clone())))
            .is_some()
    }

    fn conclude(&mut self, outcome: Box<Outcome>, received: WallTime) {
        let round = outcome.plan.round();
        if Some(round) > self.ledger.case.planned {
            // A plan for the failsafe does not wait for us, and its outcome can overtake it.
            self.store_plan(&Arc::new(outcome.plan.clone()));
        }
        let case = &self.ledger.case;
        let Some(number) = case
            .open
            .as_ref()
            .filter(|open| open.plan.round() == round)
            .map(|open| open.number)
        else {
            if Some(round) <= case.planned {
                // A repeat, or one that came too late to be claimed, which calls for a fresh round.
                let done = Done::of(&outcome);
                (self.send)(Output::Done(Done {
                    retry: done.retry || Some(round) > case.answered,
                    ..done
                }));
            } else if self.failure.is_some() {
                self.unstored = Some((outcome, received));
            }
            return;
        };
        let mut records = vec![Record::Outcome(Execution::of(
            &outcome,
            self.recording,
            received,
        ))];
        if let Some(acknowledged) = &outcome.acknowledged {
            // Which of the reports is true is in doubt; the acknowledgement is not.
            if self.suspect.take().is_some() {
                self.state = None;
            }
            let later = self
                .state
                .as_ref()
                .filter(|state| state.version > acknowledged.version);
            self.known_version = later.map_or(acknowledged.version, |state| state.version);
            records.extend(
                later
                    .filter(|state| state.failsafe.is_some())
                    .cloned()
                    .map(Record::State),
            );
        }
        let Some(issued) = self.write(records, Synced) else {
            self.unstored = self.failure.is_some().then_some((outcome, received));
            return;
        };
        self.progress = Instant::now();
        (self.send)(Output::Done(Done::of(&outcome)));
        (self.send)(Output::News(News::Decision {
            number,
            outcome: Some(outcome),
            issued,
        }));
        self.checkpoint(10 * COMMITS_PER_CHECKPOINT);
    }

    fn abandon(&mut self, why: &str) {
        if let Some(number) = self.ledger.case.open.as_ref().map(|open| open.number)
            && let Some(issued) =
                self.write(vec![Record::Abandoned(Note { text: why.into() })], Deferred)
        {
            (self.send)(Output::News(News::Decision {
                number,
                outcome: None,
                issued,
            }));
        }
    }

    fn recall(&mut self, Recall { monitor }: Recall) {
        let latest = self.ledger.case.latest_epoch();
        let mut epoch = Epoch {
            epoch: latest,
            monitor,
        };
        if self.ledger.case.epoch != Some(epoch) {
            epoch.epoch = latest.saturating_add(1);
            self.write(vec![Record::Epoch(epoch)], Synced);
        }
        let case = &self.ledger.case;
        if case.epoch == Some(epoch) {
            let last = case.started.as_ref().map(|start| (*start.value).clone());
            let scenario = case.mission.hash().into();
            (self.send)(Output::Recalled(Box::new(Recalled {
                monitor,
                epoch: epoch.epoch,
                scenario,
                last,
            })));
        }
    }

    fn observe(&mut self, state: State) {
        // Order holds only within a topic, so an outcome can also overtake the reports of its steps.
        if state.version < self.known_version {
            let since = self
                .suspect
                .take()
                .map_or_else(Instant::now, |(since, _)| since);
            self.suspect = Some((since, state));
            return;
        }
        (self.known_version, self.suspect) = (state.version, None);
        if self.ledger.case.is_news(&state) {
            self.write_and_tell(vec![Record::State(state.clone())]);
        }
        self.state = Some(state);
    }

    fn compare(&mut self, achieved: &IndexMap<String, f64>) {
        let case = &self.ledger.case;
        let Some(prediction) = case.prediction() else {
            return;
        };
        let mut filled = self
            .watch
            .report(achieved, prediction, case.settings.window);
        filled.retain(|window| {
            case.settings.is_deviation(window) != case.deviations.contains_key(&window.requirement)
        });
        if !filled.is_empty() {
            self.write_and_tell(filled.into_iter().map(Record::Behaviour).collect());
        }
    }

    fn judge(&mut self, request: Request) {
        if self
            .answer
            .as_ref()
            .is_some_and(|(last, _)| *last == request)
        {
            return self.repeat_answer();
        }
        let case = &self.ledger.case;
        let Request {
            decision,
            approve,
            by,
            reason,
            id,
            ..
        } = request.clone();
        let answer = Endorsement {
            decision,
            approve,
            by,
            reason,
            id,
            refused: case.objection(decision),
        };
        let endorsed = case
            .proposal
            .as_ref()
            .filter(|_| answer.refused.is_none())
            .map(|proposal| Endorsed {
                proposal: proposal.plan.round(),
                approved: approve,
                configuration: proposal
                    .winner()
                    .map_or_else(Configuration::new, |winner| winner.configuration.clone()),
                by: answer.by.clone(),
                reason: answer.reason.clone(),
            });
        if self
            .attempt(|ledger| ledger.write(vec![Record::Endorsement(answer.clone())], Synced))
            .is_some()
        {
            self.answer = Some((request, endorsed));
            self.repeat_answer();
            self.tell(Event::Answered(answer));
        }
    }

    /// The Monitor ignores an answer that it has had, or that is out of date.
    fn repeat_answer(&mut self) {
        if let Some((_, Some(endorsed))) = &self.answer {
            (self.send)(Output::Endorsed(endorsed.clone()));
        }
    }

    fn recover(&mut self) {
        let Some(text) = self.failure.clone() else {
            return;
        };
        // This may fail for want of room, and if it works it makes room in the log.
        self.ledger.writer.checkpoint().ok();
        if self
            .ledger
            .write(vec![Record::Recovered(Note { text })], Synced)
            .is_ok()
        {
            self.failure = None;
            self.tell(Event::Recovered);
            (self.send)(Output::News(News::Restore));
            if let Some((outcome, received)) = self.unstored.take() {
                self.conclude(outcome, received);
            }
        }
    }

    fn checkpoint(&mut self, commits: u32) {
        if self.ledger.writer.commits_in_log() >= commits {
            self.attempt(|ledger| ledger.writer.checkpoint());
        }
    }

    fn write(&mut self, records: Vec<Record>, durability: Durability) -> Option<Issued> {
        self.attempt(|ledger| ledger.write(records, durability))
            .flatten()
    }

    /// For what can happen outside the ordinary course of a round.
    fn write_and_tell(&mut self, records: Vec<Record>) {
        let case = &self.ledger.case;
        let is_in_a_round = case.unanswered().is_some();
        let is_ordinary = match &records[..] {
            [Record::State(_)] if case.in_force.is_none() && case.decisions == 0 => true,
            // A plan for the failsafe, whose outcome will follow.
            [Record::State(state)] => {
                state.failsafe == Some(Cause::Commanded) && is_in_a_round && case.halt.is_none()
            }
            _ => false,
        };
        // While a round is under way, its plan should not queue behind another sync.
        let durability = if is_in_a_round { Deferred } else { Synced };
        if let Some(issued) = self.write(records, durability).filter(|_| !is_ordinary) {
            self.tell(Event::Argued {
                version: issued.version,
                title: issued.argument.title().into(),
                status: issued.argument.status(),
            });
        }
    }

    fn attempt<T>(&mut self, write: impl FnOnce(&mut Ledger) -> Result<T, Error>) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        match write(&mut self.ledger) {
            Ok(value) => return Some(value),
            Err(Error::Damaged {
                record: Some(_),
                problem,
            }) => tracing::warn!("a message cannot be recorded: {problem}"),
            Err(error) => {
                self.tell(Event::Trouble(format!(
                    "cannot write to the knowledge repository: {error}\n\
                     help: the system goes to its failsafe, and leaves it when writing works again; make room on the disk"
                )));
                self.failure = Some(error.to_string());
            }
        }
        None
    }

    fn tell(&mut self, event: Event) {
        (self.send)(Output::News(News::Event(event)));
    }
}
