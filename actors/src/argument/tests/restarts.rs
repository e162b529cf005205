//! Crashes, full disks and second writers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Rig;
use super::rig::{mission, options, system};
use crate::argument::Event;
use crate::argument::ledger::Ledger;
use crate::argument::scribe::{Input, Output};
use crate::knowledge::{Repository, claim_folder};
use crate::messages::{Beat, Recall};

impl Rig {
    fn tick(&mut self, after: Duration) {
        self.scribe.as_mut().unwrap().tick(Instant::now() + after);
        self.collect();
    }

    fn passes_beats(&mut self) -> bool {
        self.sent.clear();
        self.give(Input::Beat(Beat { epoch: 1, count: 0 }));
        matches!(self.sent[..], [Output::Beat(_)])
    }
}

#[test]
fn a_restart_claims_nothing_until_the_effectors_report() {
    let mut rig = Rig::new("");
    let start = rig.round(0.8).plan.verdict.start;
    let picture = rig.folder().join("cases/decision-00001.svg");
    std::fs::remove_file(&picture).unwrap();
    rig.open(true).unwrap();
    assert!(picture.exists());
    assert!(rig.says("Unconfirmed").unwrap().contains("restarted"));
    rig.report(None);
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");

    rig.give(Input::Recall(Recall { monitor: 9 }));
    assert!(
        matches!(rig.sent.last(), Some(Output::Recalled(recalled)) if recalled.epoch == 2 && recalled.last == Some(start))
    );
    assert!(!rig.passes_beats(), "a beat of the Monitor before");
    assert_eq!(rig.close().latency.len(), 7);
    rig.passes_audit();
}

#[test]
fn a_lower_version_is_a_late_report_unless_it_stands() {
    let mut rig = Rig::new("");
    let old = rig.ring.state(Some(crate::managed::edge::Cause::Start));
    rig.round(0.8);
    rig.give(Input::State(old.clone()));
    rig.report(None);
    rig.tick(Duration::from_secs(1));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");

    rig.give(Input::State(old));
    rig.tick(Duration::from_secs(1));
    assert!(rig.says("FailsafeCause").unwrap().contains("has started"));
}

#[test]
fn an_outcome_that_comes_after_a_restart_closes_its_decision() {
    let mut rig = Rig::new("");
    let plan = rig.begin(0.8);
    rig.give(Input::Plan(Arc::new(plan.clone())));
    rig.open(true).unwrap();
    let outcome = rig.ring.execute(plan);
    rig.give(Input::Outcome(Box::new(outcome)));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");
    rig.passes_audit();
}

#[test]
fn a_decision_whose_outcome_never_comes_is_closed_and_not_claimed() {
    let endings: [fn(&mut Rig); 3] = [
        |rig| rig.tick(Duration::from_secs(600)),
        |rig| _ = rig.round(0.95),
        |rig| _ = rig.close(),
    ];
    for end in endings {
        let mut rig = Rig::new("");
        let plan = rig.begin(0.8);
        rig.give(Input::Plan(Arc::new(plan)));
        rig.open(true).unwrap();
        end(&mut rig);
        let decided = rig.repository().decision(1).unwrap().unwrap();
        let closing = rig
            .repository()
            .version(decided.version.unwrap())
            .unwrap()
            .unwrap()
            .argument;
        assert!(decided.execution.is_none() && closing.element("R1Achieved").is_none());
        assert!(matches!(rig.events[0], Event::Abandoned { decision: 1 }));
        rig.passes_audit();
    }
}

#[test]
fn a_full_disk_stops_plans_and_beats_until_there_is_room() {
    let mut rig = Rig::new("");
    rig.round(0.95);
    assert!(rig.passes_beats());
    rig.scribe.as_ref().unwrap().ledger.writer.limit_pages(1);
    let plan = rig.begin(0.8);
    rig.sent.clear();
    rig.give(Input::Plan(Arc::new(plan)));
    rig.tick(Duration::ZERO);
    assert!(rig.sent.is_empty() && !rig.passes_beats());
    assert!(
        matches!(&rig.events[1..], [Event::Trouble(text)] if text.contains("disk is full")),
        "{:?}",
        rig.events
    );

    rig.scribe
        .as_ref()
        .unwrap()
        .ledger
        .writer
        .limit_pages(u32::MAX / 2);
    rig.tick(Duration::ZERO);
    assert!(rig.passes_beats() && matches!(rig.events.last(), Some(Event::Recovered)));
    assert_eq!(rig.says("R1Achieved"), None);
    rig.round(0.8);
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");
    rig.passes_audit();
}

#[test]
fn an_earlier_run_is_never_written_over() {
    let mut rig = Rig::new("");
    let refusal = |rig: &Rig, more: &str, resume| {
        let mission = mission(more, &[]).unwrap();
        Ledger::open(&mission, &system(), options(rig.folder(), &mission, resume))
            .err()
            .unwrap()
            .to_string()
    };
    assert!(
        rig.repository().is_live() && refusal(&rig, "", true).contains("another run is writing")
    );
    let head = rig.close().head;
    assert!(refusal(&rig, "", false).contains("holds an earlier run"));
    assert!(refusal(&rig, "# edited", true).contains("another version of the scenario"));
    assert!(!rig.repository().is_live() && rig.repository().head().unwrap().hash == head);

    let wanted = rig.folder().join("runs/a.b/");
    let names = [(); 3].map(|()| {
        claim_folder(&wanted)
            .unwrap()
            .file_name()
            .unwrap()
            .to_owned()
    });
    assert_eq!(names, ["a.b", "a.b-2", "a.b-3"]);
}

#[test]
fn a_restart_does_not_sign_after_a_changed_record() {
    let mut rig = Rig::new("");
    rig.round(0.8);
    rig.close();
    let database = rusqlite::Connection::open(rig.folder().join("knowledge.sqlite")).unwrap();
    database
        .execute("UPDATE records SET at = 0 WHERE kind = 'plan'", [])
        .unwrap();
    assert!(
        rig.open(true)
            .unwrap_err()
            .to_string()
            .contains("the hash does not match")
    );
}

#[test]
fn a_newer_format_and_a_foreign_file_are_refused() {
    let mut rig = Rig::new("");
    rig.close();
    let path = rig.folder().join("knowledge.sqlite");
    rusqlite::Connection::open(&path)
        .unwrap()
        .pragma_update(None, "user_version", 2)
        .unwrap();
    let before = std::fs::read(&path).unwrap();
    for error in [
        Repository::open(rig.folder()).err().unwrap(),
        rig.open(true).unwrap_err(),
    ] {
        assert!(
            error
                .to_string()
                .contains("has format 2, and this release reads format 1"),
            "{error}"
        );
    }
    assert_eq!(std::fs::read(&path).unwrap(), before);
    std::fs::write(&path, "notes ".repeat(200)).unwrap();
    assert!(
        Repository::open(rig.folder())
            .err()
            .unwrap()
            .to_string()
            .contains("is not a knowledge repository")
    );
}
