//! The argument claims what was checked and acknowledged, and nothing else.

use std::sync::Arc;

use entrust_assurance::{Stage, Status};
use entrust_decision::Value;

use super::Rig;
use super::rig::options;
use crate::argument::scribe::{Input, Output};
use crate::argument::{Event, partial_argument};
use crate::knowledge::Record;
use crate::managed::edge::Cause;
use crate::messages::*;

#[test]
fn a_run_begins_with_the_partial_argument() {
    let rig = Rig::new("");
    let mission = &rig.ring.mission;
    let partial = partial_argument(
        mission.clone(),
        options(rig.folder(), mission, false).grounds,
    )
    .unwrap();
    assert_eq!(partial, *rig.latest());
    assert_eq!(partial.stage(), Stage::Partial);
    assert!(partial.element("R1Result").unwrap().uninstantiated);
    assert_eq!(
        partial.element("R3Verified").unwrap().status,
        Status::Supported
    );
}

#[test]
fn a_configuration_is_claimed_only_once_it_is_acknowledged() {
    let mut rig = Rig::new("");
    let plan = rig.begin(0.8);
    rig.give(Input::Plan(Arc::new(plan.clone())));
    assert!(matches!(rig.sent[..], [Output::Recorded(_)]));
    assert_eq!(*rig.repository().decision(1).unwrap().unwrap().plan, plan);
    assert_eq!(rig.says("R1Result"), None);

    let outcome = rig.ring.execute(plan);
    rig.give(Input::Outcome(Box::new(outcome)));
    assert!(matches!(rig.sent[..], [_, Output::Done(_)]));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");
    assert_eq!(
        rig.says("R1Result").unwrap(),
        "Computed 0.96 ≥ 0.9, with a margin of 0.06"
    );
    let argument = rig.latest();
    assert_eq!(argument.status(), Status::Conditional);
    assert!(
        argument
            .root()
            .rests_on
            .contains(&"ReqsPreservedByPlatform".into())
    );
    for evidence in argument
        .elements()
        .iter()
        .filter_map(|element| element.evidence.as_ref())
    {
        assert!(
            rig.repository()
                .evidence(&evidence.reference)
                .unwrap()
                .is_some()
        );
    }
    let cited = rig.repository().evidence(
        &argument
            .element("R1Result")
            .unwrap()
            .evidence
            .as_ref()
            .unwrap()
            .reference,
    );
    assert!(matches!(cited.unwrap().unwrap().record, Record::Plan(_)));
    let [Event::Closed(closed)] = &rig.events[..] else {
        panic!("{:?}", rig.events)
    };
    assert_eq!(
        std::fs::read_to_string(closed.file.as_ref().unwrap()).unwrap(),
        argument.to_svg()
    );
    rig.passes_audit();
}

#[test]
fn a_change_challenges_the_evidence_until_it_is_answered() {
    let mut rig = Rig::new("");
    rig.round(0.95);
    let plan = rig.begin(0.8);
    assert_eq!(rig.latest().status(), Status::Challenged);
    assert_eq!(
        rig.says("R1Stale").unwrap(),
        "Not yet analysed: at 2 s, p from 0.95 to 0.8"
    );
    rig.finish(plan);
    assert_eq!(rig.latest().status(), Status::Conditional);
}

#[test]
fn the_failsafe_says_why_and_claims_no_other_requirement() {
    let mut rig = Rig::new("");
    rig.round(0.95);
    rig.round(0.1);
    assert_eq!(
        rig.says("FailsafeCause").unwrap(),
        "None of 4 configurations is feasible: 4 R1 violated"
    );
    assert_eq!(
        (rig.says("R1Achieved"), rig.says("R2Achieved")),
        (None, None)
    );
    assert!(rig.says("R3Achieved").is_some());
}

#[test]
fn a_lapse_or_a_halt_gives_a_failsafe_argument() {
    let mut rig = Rig::new("");
    rig.round(0.95);
    rig.report(Some(Cause::Lease));
    assert!(rig.says("FailsafeCause").unwrap().contains("lease lapsed"));
    assert!(matches!(rig.events.last(), Some(Event::Argued { .. })));

    rig.round(0.95);
    let round = rig.begin(0.8).round();
    rig.give(Input::Halt(Halt { round }));
    assert_eq!(
        (rig.says("R1Achieved"), rig.says("FailsafeCause")),
        (None, None)
    );
    rig.report(Some(Cause::Commanded));
    assert!(rig.says("FailsafeCause").unwrap().contains("halted"));
    rig.passes_audit();
}

#[test]
fn reports_and_outcomes_may_overtake_each_other() {
    let mut rig = Rig::new("");
    rig.round(0.95);
    let earlier = rig.ring.state(None);
    rig.round(0.8);
    rig.give(Input::State(earlier));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 2");

    let plan = rig.begin(0.6);
    rig.give(Input::Plan(Arc::new(plan.clone())));
    let outcome = rig.ring.execute(plan);
    rig.report(Some(Cause::Lease));
    rig.give(Input::Outcome(Box::new(outcome)));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 0");
    rig.passes_audit();
}

#[test]
fn repeats_change_nothing() {
    let mut rig = Rig::new("");
    rig.give(Input::Recall(Recall { monitor: 7 }));
    let outcome = rig.round(0.8);
    let head = rig.repository().head().unwrap();
    rig.sent.clear();
    rig.give(Input::Recall(Recall { monitor: 7 }));
    rig.give(Input::Start(Arc::new(outcome.plan.verdict.start.clone())));
    rig.give(Input::Plan(Arc::new(outcome.plan.clone())));
    rig.give(Input::Outcome(Box::new(outcome)));
    rig.report(None);
    assert_eq!(rig.repository().head().unwrap(), head);
    assert!(
        matches!(&rig.sent[..], [Output::Recalled(recalled), Output::Done(done)] if recalled.epoch == 1 && !done.retry)
    );
}

#[test]
fn a_number_that_cannot_be_stored_harms_nothing() {
    let mut rig = Rig::new("");
    let mut plan = rig.begin(0.8);
    plan.verdict.start.time = f64::NAN;
    rig.give(Input::Plan(Arc::new(plan)));
    assert!(rig.sent.is_empty());
    rig.round(0.8);
    rig.passes_audit();
}

/// The argument after a round whose outcome `spoil` has changed, and after a sound one.
fn challenge(id: &str, spoil: impl Fn(&mut Outcome)) -> String {
    let mut rig = Rig::new("");
    let plan = rig.begin(0.8);
    rig.give(Input::Plan(Arc::new(plan.clone())));
    let mut outcome = rig.ring.execute(plan);
    spoil(&mut outcome);
    rig.give(Input::Outcome(Box::new(outcome)));
    assert_eq!(rig.latest().status(), Status::Challenged);
    let text = rig.says(id).unwrap();
    rig.round(0.95);
    assert_eq!(rig.latest().status(), Status::Conditional);
    rig.passes_audit();
    text
}

#[test]
fn a_slow_link_and_an_unacknowledged_step_show() {
    assert_eq!(
        challenge("LateMessage", |outcome| outcome.stay.received.0 +=
            50_000_000),
        "Planner to Executor took 50000.0 ms"
    );
    let unheard = |outcome: &mut Outcome| {
        (outcome.ending, outcome.acknowledged) = (Ending::Aborted(Abort::Unacknowledged), None);
        outcome.step_seconds.clear();
    };
    assert_eq!(
        challenge("FailedStep", unheard),
        "The step to tries = 2 was not acknowledged"
    );
}

#[test]
fn behaviour_far_worse_than_the_prediction_shows() {
    let mut rig = Rig::new("[assurance]\nwindow = 4\ntolerance = 0.02");
    rig.round(0.8);
    let mut status_after = |reports: &[f64]| {
        for &achieved in reports {
            rig.give(Input::Achieved(
                [("R1".to_owned(), achieved)].into(),
                Arc::default(),
            ));
        }
        (rig.latest().status(), rig.says("R1Deviation"))
    };
    // The first report straddles the change. Then come scatter, and better than predicted.
    assert_eq!(
        status_after(&[0.0, 1.0, 0.5, 1.0, 0.9, 1.0, 1.0, 1.0, 1.0]).0,
        Status::Conditional
    );
    let shown = "R1 averaged 0.7 over 4 reports; the model predicts 0.96".to_owned();
    assert_eq!(
        status_after(&[0.69, 0.71, 0.69, 0.71]),
        (Status::Challenged, Some(shown))
    );
    assert_eq!(status_after(&[0.96; 4]), (Status::Conditional, None));
    rig.passes_audit();
}

#[test]
fn an_amendment_is_recorded_and_argued() {
    let mut rig = Rig::new("");
    rig.ring
        .conditions
        .amendments
        .insert("R1".into(), "P>=0.99 [ F done ]".into());
    rig.ring
        .conditions
        .parameters
        .insert("price".into(), Value::Real(3.0));
    let mut start = rig.ring.start(0.95);
    start.triggers = vec![Trigger::Amendment(Amendment {
        by: "the owner".into(),
        reason: "a new contract".into(),
        parameters: [("price".to_owned(), Value::Real(3.0))].into(),
        requirements: start.conditions.amendments.clone(),
    })];
    rig.finish(rig.ring.plan(start));
    assert_eq!(
        rig.says("Amendment").unwrap(),
        "Last amended by the owner (a new contract): price = 3, R1 is P>=0.99 [ F done ]"
    );
    assert_eq!(
        rig.says("R1Achieved").unwrap(),
        "R1, as amended, holds: P>=0.99 [ F done ]"
    );
    assert!(
        rig.says("R1Result")
            .unwrap()
            .starts_with("Computed 0.9975 ≥ 0.99")
    );

    rig.ring.conditions.parameters["price"] = Value::Real(4.0);
    let mut start = rig.ring.start(0.95);
    start.triggers = vec![Trigger::Amendment(Amendment {
        by: "the buyer".into(),
        reason: "inflation".into(),
        parameters: [("price".to_owned(), Value::Real(4.0))].into(),
        requirements: Default::default(),
    })];
    rig.finish(rig.ring.plan(start));
    assert_eq!(
        rig.says("Amendment").unwrap(),
        "Last amended by the buyer (inflation): price = 4. \
         Earlier by the owner (a new contract): R1 is P>=0.99 [ F done ]"
    );
    rig.passes_audit();
}
