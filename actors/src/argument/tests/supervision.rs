//! Proposals, their drafts, and operators' answers.

use entrust_assurance::Status;
use entrust_decision::Analyst;

use super::{Rig, SUPERVISED};
use crate::managed::edge::Cause;
use crate::messages::{Choice, Trigger};

#[test]
fn a_proposal_has_a_draft_and_is_claimed_only_after_its_endorsement() {
    let mut rig = Rig::new(SUPERVISED);
    rig.round(0.6);
    assert_eq!(rig.repository().awaiting_endorsement().unwrap(), Some(1));
    assert!(
        rig.says("FailsafeCause")
            .unwrap()
            .contains("held back for endorsement")
    );
    let draft = rig.repository().draft(1).unwrap().unwrap();
    assert_eq!(draft.element("ConfigDef").unwrap().text, "tries = 3");
    assert!(draft.element("Acknowledgement").unwrap().uninstantiated);
    assert!(rig.repository().draft_drawing(1).exists());

    let endorsed = rig.answer(1, true).unwrap();
    assert_eq!(rig.answer(1, true).as_ref(), Some(&endorsed), "a repeat");
    assert_eq!(rig.repository().endorsements(1).unwrap().len(), 1);
    assert_eq!(rig.repository().awaiting_endorsement().unwrap(), None);
    let mut start = rig.ring.start(0.6);
    start.triggers = vec![Trigger::Endorsement(endorsed)];
    rig.finish(rig.ring.plan(start));
    assert_eq!(rig.says("ConfigDef").unwrap(), "tries = 3");
    assert_eq!(
        rig.says("Endorsement").unwrap(),
        "Decision 1 was endorsed by the operator: it is needed"
    );
    rig.passes_audit();
}

#[test]
fn a_stale_or_answered_proposal_cannot_be_endorsed() {
    let spoilers: [fn(&mut Rig); 4] = [
        |rig| _ = rig.begin(0.5),
        |rig| _ = rig.round(0.5),
        |rig| assert!(!rig.answer(1, false).unwrap().approved),
        |rig| rig.open(true).unwrap(),
    ];
    for spoil in spoilers {
        let mut rig = Rig::new(SUPERVISED);
        rig.round(0.6);
        spoil(&mut rig);
        assert_eq!(rig.answer(1, true), None);
        assert!(
            rig.repository()
                .endorsements(1)
                .unwrap()
                .pop()
                .unwrap()
                .1
                .refused
                .is_some()
        );
        rig.passes_audit();
    }
}

#[test]
fn a_configuration_that_is_kept_is_not_claimed_to_be_the_best() {
    let mut rig = Rig::new("[supervision]\nmajor = 'tries = 1'");
    rig.round(0.8);
    let mut plan = rig.begin(0.95);
    let conditions = &plan.verdict.start.conditions;
    let kept = Analyst::new(rig.ring.mission.scenario().clone())
        .evaluate(conditions, &conditions.current)
        .unwrap();
    plan.target = Some(kept.configuration.clone());
    plan.verdict.choice = Choice::Proposal {
        kept: Some(Box::new(kept)),
    };
    rig.finish(plan);
    let status = |id| rig.latest().element(id).unwrap().status;
    assert_eq!(
        (status("R1Verified"), status("R2Verified")),
        (Status::Supported, Status::Challenged)
    );

    rig.report(Some(Cause::Lease));
    assert_eq!(rig.answer(2, true), None);
    rig.passes_audit();
}
