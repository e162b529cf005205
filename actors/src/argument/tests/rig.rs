//! A scribe with a real repository and real decisions, and this test for the rest of the ring.

use std::path::Path;
use std::sync::{Arc, mpsc};

use entrust_assurance::Argument;
use entrust_decision::{Analyst, Bundle, Conditions, Progress, Value};
use entrust_text::Diagnostics;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::analyzer::Supervision;
use crate::argument::endorsement::Request;
use crate::argument::herald::{Herald, News};
use crate::argument::ledger::Ledger;
use crate::argument::scribe::{Input, Output, Scribe};
use crate::argument::{Closing, Event, Grounds, Options};
use crate::audit::{self, Expectations, Report};
use crate::bus::SystemId;
use crate::control::{self, evidence::ControllerEvidence};
use crate::knowledge::{Error, Repository};
use crate::managed::edge::{Cause, Format, State};
use crate::messages::*;
use crate::mission::Mission;

const MODEL: &str = "dtmc
const int tries;
const double p;
module link
  sent : [0..4];
  done : bool;
  [] !done & sent < tries -> p : (done'=true) + 1-p : (sent'=sent+1);
  [] done | sent >= tries -> true;
endmodule";

/// One try is enough from p = 0.9, two from 0.69, three from 0.54 and four from 0.44.
const MANIFEST: &str = r#"format = 1
name = "link"
model = "model.prism"
deadline = "60s"
parameters = { p = 0.95, price = 2.0 }
knobs = { tries = [1, 2, 3, 4] }
requirements = [{ id = "R1", text = "Nine in ten arrive", property = "P>=0.9 [ F done ]" }]
objective = { id = "R2", text = "Least effort", minimise = "price * tries + P=? [ F done ]" }
failsafe = { id = "R3", text = "Send nothing", set = { tries = 0 } }
"#;

pub const SUPERVISED: &str = "[supervision]\nmajor = 'tries >= 3'";

/// Stands in for a controller, which would take far longer to verify.
const NETWORK: &str = r#"<nta><declaration></declaration>
<template><name>T</name><location id="a"><name>A</name></location><init ref="a"/></template>
<system>system T;</system><queries>
<query><formula>A[] T.A</formula><comment>P1: It stays
Assumes: nothing</comment></query><query><formula>E&lt;&gt; T.A</formula><comment/></query>
<query><formula>A[] true</formula><comment>R4a: It is safe
Assumes: nothing</comment></query><query><formula>E&lt;&gt; true</formula><comment/></query>
</queries></nta>"#;

pub fn mission(more: &str, files: &[(&str, &str)]) -> Result<Arc<Mission>, Diagnostics> {
    let manifest = format!("{MANIFEST}{more}");
    let own = [
        (Bundle::MANIFEST, manifest.as_str()),
        ("model.prism", MODEL),
    ];
    Mission::load(Bundle::new(own.iter().chain(files).copied())).map(Arc::new)
}

pub fn options(folder: &Path, mission: &Mission, resume: bool) -> Options {
    let controller = ControllerEvidence {
        name: "small".into(),
        hash: hex::encode(Sha256::digest(NETWORK)),
        timing: mission.timing(),
        states: 1,
        properties: control::verify_network(NETWORK).unwrap(),
    };
    let grounds = Grounds {
        controller,
        network: NETWORK.into(),
        platform: control::self_test(),
    };
    Options {
        folder: folder.into(),
        resume,
        key: None,
        grounds,
    }
}

pub fn system() -> SystemId {
    SystemId::from_name("link")
}

/// The other actors and the effectors.
pub struct Ring {
    pub mission: Arc<Mission>,
    pub conditions: Conditions,
    pub round: Round,
    pub version: u64,
}

impl Ring {
    pub fn new(mission: Arc<Mission>) -> Self {
        let conditions = mission.scenario().conditions();
        Self {
            mission,
            conditions,
            round: Round {
                epoch: 1,
                sequence: 0,
            },
            version: 0,
        }
    }

    pub fn start(&mut self, p: f64) -> Start {
        let from = self
            .conditions
            .parameters
            .insert("p".into(), Value::Real(p))
            .unwrap();
        let change = Change {
            parameter: "p".into(),
            from,
            to: Value::Real(p),
        };
        self.round.sequence += 1;
        Start {
            round: self.round,
            scenario: self.mission.hash().into(),
            time: self.round.sequence as f64,
            triggers: vec![Trigger::Observation],
            changes: Vec::from_iter((change.from != change.to).then_some(change)),
            conditions: self.conditions.clone(),
            version: self.version,
            achieved: Default::default(),
            stay: Stay::until_now(WallTime::now()),
        }
    }

    pub fn plan(&self, start: Start) -> Plan {
        let (analyst, conditions) = (
            Analyst::new(self.mission.scenario().clone()),
            &start.conditions,
        );
        let decision = analyst.decide(conditions, &Progress::default()).unwrap();
        let supervision = Supervision::read(&self.mission).unwrap();
        let is_endorsed = matches!(start.triggers[..], [Trigger::Endorsement(_)]);
        let (choice, target) = match decision.winner.as_ref().map(|winner| &winner.configuration) {
            None => (Choice::Failsafe, None),
            Some(best) if !is_endorsed && supervision.is_major(conditions, best).unwrap() => {
                (Choice::Proposal { kept: None }, None)
            }
            Some(best) => (Choice::Winner, Some(best.clone())),
        };
        let changed = target
            .iter()
            .flatten()
            .filter(|(knob, value)| conditions.current[*knob] != **value);
        let steps = changed
            .map(|(knob, value)| Step {
                knob: knob.clone(),
                value: value.clone(),
            })
            .collect();
        let stay = start.stay;
        let finding = Finding::Decided(Box::new(decision));
        Plan {
            verdict: Verdict {
                start,
                finding,
                choice,
                shards: Vec::new(),
                rejected: Vec::new(),
                stay,
            },
            target,
            steps,
            stay,
        }
    }

    pub fn execute(&mut self, plan: Plan) -> Outcome {
        self.conditions.current = plan
            .target
            .clone()
            .unwrap_or_else(|| self.mission.scenario().initial().clone());
        self.version += 1;
        let acknowledged = Acknowledged {
            version: self.version,
            configuration: self.conditions.current.clone(),
        };
        Outcome {
            ending: Ending::Completed,
            step_seconds: vec![0.0; plan.steps.len()],
            acknowledged: Some(acknowledged),
            stay: Stay::until_now(plan.stay.sent),
            plan,
        }
    }

    /// The effectors' report, after they have entered the failsafe if `cause` says so.
    pub fn state(&mut self, cause: Option<Cause>) -> State {
        if cause.is_some() {
            self.conditions.current = self.mission.scenario().initial().clone();
            self.version += 1;
        }
        let configuration = self.conditions.current.clone();
        State {
            format: Format,
            version: self.version,
            configuration,
            failsafe: cause,
            holder: None,
            time: None,
            ack: None,
        }
    }
}

pub struct Rig {
    pub ring: Ring,
    pub(in crate::argument) scribe: Option<Scribe>,
    outputs: mpsc::Receiver<Output>,
    /// What it has sent that a test has not taken.
    pub(in crate::argument) sent: Vec<Output>,
    pub events: Vec<Event>,
    folder: TempDir,
}

impl Rig {
    /// `more` is added to the scenario.
    pub fn new(more: &str) -> Self {
        Self::of(mission(more, &[]).unwrap_or_else(|problems| panic!("{problems}")))
    }

    pub fn of(mission: Arc<Mission>) -> Self {
        let (outputs, folder) = (mpsc::channel().1, tempfile::tempdir().unwrap());
        let mut rig = Self {
            ring: Ring::new(mission),
            scribe: None,
            outputs,
            sent: Vec::new(),
            events: Vec::new(),
            folder,
        };
        rig.open(false).unwrap();
        rig
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Drops the scribe without closing it, as a crash would, and starts another.
    pub fn open(&mut self, resume: bool) -> Result<(), Error> {
        self.scribe = None;
        let mission = &self.ring.mission;
        let ledger = Ledger::open(mission, &system(), options(self.folder(), mission, resume))?;
        let (sender, outputs) = mpsc::channel();
        self.scribe = Some(Scribe::new(
            ledger,
            Box::new(move |output| sender.send(output).unwrap()),
        ));
        self.outputs = outputs;
        self.collect();
        Ok(())
    }

    pub(in crate::argument) fn give(&mut self, input: Input) {
        // No time passes on the links, however busy the machine is.
        let received = if let Input::Outcome(outcome) = &input {
            outcome.stay.sent
        } else {
            WallTime::now()
        };
        self.scribe.as_mut().unwrap().handle(input, received);
        self.collect();
    }

    pub fn collect(&mut self) {
        let (sender, news) = mpsc::channel::<News>();
        for output in self.outputs.try_iter() {
            match output {
                Output::News(item) => sender.send(item).unwrap(),
                other => self.sent.push(other),
            }
        }
        drop(sender);
        let (sender, mut events) = tokio::sync::mpsc::channel(16);
        Herald::new(self.folder().into(), sender).serve(news);
        self.events
            .extend(std::iter::from_fn(|| events.try_recv().ok()));
    }

    /// Begins a round and gives its plan, which the scribe has not seen.
    pub fn begin(&mut self, p: f64) -> Plan {
        let start = self.ring.start(p);
        self.give(Input::Start(Arc::new(start.clone())));
        self.ring.plan(start)
    }

    pub fn finish(&mut self, plan: Plan) -> Outcome {
        self.give(Input::Plan(Arc::new(plan.clone())));
        let outcome = self.ring.execute(plan);
        self.give(Input::Outcome(Box::new(outcome.clone())));
        outcome
    }

    pub fn round(&mut self, p: f64) -> Outcome {
        let plan = self.begin(p);
        self.finish(plan)
    }

    pub fn report(&mut self, cause: Option<Cause>) {
        let state = self.ring.state(cause);
        self.give(Input::State(state));
    }

    /// Gives what the Monitor is told.
    pub fn answer(&mut self, decision: u64, approve: bool) -> Option<Endorsed> {
        self.sent.clear();
        let (by, reason) = ("the operator".into(), "it is needed".into());
        self.give(Input::Endorse(Request {
            format: Format,
            decision,
            approve,
            by,
            reason,
            id: None,
            run: None,
        }));
        self.sent.drain(..).find_map(|output| {
            if let Output::Endorsed(endorsed) = output {
                Some(endorsed)
            } else {
                None
            }
        })
    }

    pub fn close(&mut self) -> Closing {
        let closing = self.scribe.take().unwrap().close().unwrap();
        self.collect();
        closing
    }

    pub fn repository(&self) -> Repository {
        Repository::open(self.folder()).unwrap()
    }

    pub fn latest(&self) -> Arc<Argument> {
        let repository = self.repository();
        repository
            .version(repository.version_count().unwrap())
            .unwrap()
            .unwrap()
            .argument
    }

    /// The text of an element of the latest version.
    pub fn says(&self, id: &str) -> Option<String> {
        self.latest()
            .element(id)
            .map(|element| element.text.clone())
    }

    pub fn audit(&self, expectations: &Expectations) -> Report {
        audit::audit(self.folder(), expectations, &mut |_, _| {}).unwrap()
    }

    #[track_caller]
    pub fn passes_audit(&self) {
        let report = self.audit(&Expectations::default());
        assert!(report.passed, "{:?}", report.problem);
    }
}
