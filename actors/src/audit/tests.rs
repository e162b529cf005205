use std::path::Path;
use std::sync::Arc;

use entrust_decision::Value;
use rusqlite::Connection;

use super::{Expectations, Report, audit, decision_files};
use crate::argument::tests::{Rig, SUPERVISED};
use crate::knowledge::{Durability, Kind, Record, Row, Verifier, Writer, signing_key};
use crate::messages::{Choice, Finding, Plan, Step, Trigger};

/// Three decisions, closed, and what its auditor would have been told.
fn finished_run() -> (Rig, Expectations) {
    let mut rig = Rig::new("");
    for p in [0.95, 0.8, 0.1] {
        rig.round(p);
    }
    let closing = rig.close();
    (
        rig,
        Expectations {
            keys: vec![closing.public_key],
            head: Some(closing.head),
        },
    )
}

#[track_caller]
fn names(report: &Report, record: Option<u64>, expected: &str) {
    let problem = report.problem.as_ref().expect("the audit passed");
    assert!(
        !report.passed && problem.text.contains(expected),
        "{problem}"
    );
    assert!(
        record.is_none() || problem.record == record,
        "{problem}, not record {record:?}"
    );
}

/// Audits a copy of the database on which `sql` has been run.
fn audit_edited(rig: &Rig, sql: &str, expectations: &Expectations) -> Report {
    let copy = tempfile::tempdir().unwrap();
    let path = copy.path().join("knowledge.sqlite");
    std::fs::copy(rig.folder().join("knowledge.sqlite"), &path).unwrap();
    Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    audit(copy.path(), expectations, &mut |_, _| {}).unwrap()
}

/// Audits a chain, correctly hashed and signed, of the records as `edit` leaves them.
fn audit_forged(rig: &Rig, expectations: &Expectations, mut edit: impl FnMut(&mut Row)) -> Report {
    let (copy, repository) = (tempfile::tempdir().unwrap(), rig.repository());
    let mut writer = Writer::open(
        copy.path(),
        signing_key(None, Path::new("")).unwrap(),
        &Verifier::default(),
    )
    .unwrap();
    let mut batch = writer.batch();
    let forge = |row: &Row| {
        let mut row = row.clone();
        if let Record::Opened(mut opening) = row.record()? {
            opening.public_key = writer.public_key();
            row.body = serde_json::to_string(&opening).unwrap();
        }
        edit(&mut row);
        batch.link(row.subject, row.kind, row.body);
        Ok(())
    };
    repository
        .scan(repository.head().unwrap().records, forge)
        .unwrap();
    writer.commit(batch, Durability::Deferred).unwrap();
    audit(copy.path(), expectations, &mut |_, _| {}).unwrap()
}

fn plan_records(rig: &Rig) -> Vec<u64> {
    rig.repository()
        .entries(Kind::Plan, 0, 10)
        .unwrap()
        .iter()
        .map(|entry| entry.number)
        .collect()
}

#[test]
fn an_honest_run_passes() {
    let (rig, expectations) = finished_run();
    let report = rig.audit(&expectations);
    assert!(report.passed, "{:?}", report.problem);
    assert_eq!(report.decisions, 3);
    assert!(report.findings.contains(
        &"3 decisions come out the same again, 2 winners also by the plain solver".into()
    ));
    assert!(audit_forged(&rig, &Expectations::default(), |_| {}).passed);
}

#[test]
fn a_changed_removed_reordered_or_swapped_record_is_named() {
    let (rig, _) = finished_run();
    let (other, _) = finished_run();
    let [_, second, third] = plan_records(&rig)[..] else {
        panic!()
    };
    let elsewhere = other
        .folder()
        .join("knowledge.sqlite")
        .display()
        .to_string()
        .replace('\'', "''");
    let cases = [
        (
            format!(
                "UPDATE records SET body = replace(body, '\"p\":0.8', '\"p\":0.9') WHERE number = {second}"
            ),
            "hash does not match",
        ),
        (
            format!("UPDATE records SET at = at + 1 WHERE number = {second}"),
            "hash does not match",
        ),
        (
            format!("DELETE FROM records WHERE number = {second}"),
            "it is missing",
        ),
        (
            format!(
                "DELETE FROM records WHERE number = {second};
                 UPDATE records SET number = -number WHERE number > {second};
                 UPDATE records SET number = -number - 1 WHERE number < 0"
            ),
            "hash does not match",
        ),
        (
            format!(
                "UPDATE records SET number = 0 WHERE number = {second};
                 UPDATE records SET number = {second} WHERE number = {third};
                 UPDATE records SET number = {third} WHERE number = 0"
            ),
            "hash does not match",
        ),
        (
            format!(
                "ATTACH '{elsewhere}' AS other; REPLACE INTO records SELECT * FROM other.records WHERE number = {second}"
            ),
            "hash does not match",
        ),
        (
            format!("UPDATE records SET signature = zeroblob(64) WHERE number = {second}"),
            "signature is not",
        ),
    ];
    for (sql, expected) in cases {
        names(
            &audit_edited(&rig, &sql, &Expectations::default()),
            Some(second),
            expected,
        );
    }
    names(
        &audit_edited(
            &rig,
            "UPDATE records SET signature = NULL",
            &Expectations::default(),
        ),
        None,
        "not signed",
    );
    names(
        &audit_edited(
            &rig,
            "CREATE VIEW more AS SELECT 1",
            &Expectations::default(),
        ),
        None,
        "tables are not",
    );
}

#[test]
fn a_cut_end_needs_the_head_and_a_new_chain_needs_the_key() {
    let (rig, expectations) = finished_run();
    let cut = format!(
        "DELETE FROM records WHERE number >= {}",
        plan_records(&rig)[2]
    );
    names(
        &audit_edited(&rig, &cut, &expectations),
        None,
        "the end was cut off",
    );
    let unaware = audit_edited(&rig, &cut, &Expectations::default());
    assert!(
        unaware.passed
            && unaware
                .caveats
                .iter()
                .any(|caveat| caveat.contains("not closed"))
    );
    names(
        &audit_forged(&rig, &expectations, |_| {}),
        Some(1),
        "not an expected one",
    );
}

/// Audits a run in which the Argument actor was given, and signed, a plan that `spoil` changed.
fn audit_misled(more: &str, p: f64, spoil: impl Fn(&mut Plan)) -> Report {
    let mut rig = Rig::new(more);
    let mut plan = rig.begin(p);
    spoil(&mut plan);
    rig.finish(plan);
    let closing = rig.close();
    rig.audit(&Expectations {
        keys: vec![closing.public_key],
        head: Some(closing.head),
    })
}

fn decision(plan: &mut Plan) -> &mut entrust_decision::Decision {
    let Finding::Decided(decision) = &mut plan.verdict.finding else {
        panic!()
    };
    decision
}

fn aim_at_winner(plan: &mut Plan) {
    let target = decision(plan).winner.clone().unwrap().configuration;
    plan.steps = vec![Step {
        knob: "tries".into(),
        value: target["tries"].clone(),
    }];
    (plan.verdict.choice, plan.target) = (Choice::Winner, Some(target));
}

#[test]
fn a_correctly_signed_decision_that_is_not_the_best_is_caught() {
    let second_best = |plan: &mut Plan| {
        let decision = decision(plan);
        decision.winner = Some(decision.runners_up.remove(0));
        aim_at_winner(plan);
    };
    names(
        &audit_misled("", 0.8, second_best),
        None,
        "decision 1: it chose tries=3 at 6.99",
    );
}

#[test]
fn so_is_every_other_untruth_in_a_plan() {
    let check =
        |expected: &str, spoil: fn(&mut Plan)| names(&audit_misled("", 0.8, spoil), None, expected);
    check("it states Finding", |plan| {
        decision(plan).winner.as_mut().unwrap().requirements[0].value += 1e-4
    });
    check("its counts", |plan| decision(plan).counts.feasible += 1);
    check("runners-up", |plan| _ = decision(plan).runners_up.remove(0));
    check("found nothing feasible", |plan| {
        decision(plan).winner = None
    });
    check("observations on record", |plan| {
        plan.verdict.start.conditions.parameters["p"] = Value::Real(0.81)
    });
    check("does not lead to", |plan| {
        plan.target.as_mut().unwrap()["tries"] = Value::Int(4)
    });
    check("do not reach", |plan| plan.steps.clear());
    check("without cause", |plan| {
        plan.verdict.choice = Choice::Failsafe
    });
    names(
        &audit_misled(SUPERVISED, 0.6, aim_at_winner),
        None,
        "nobody endorsed it",
    );
}

#[test]
fn a_rejection_is_no_endorsement() {
    let mut rig = Rig::new(SUPERVISED);
    rig.round(0.6);
    let rejection = rig.answer(1, false).unwrap();
    let mut start = rig.ring.start(0.6);
    start.triggers = vec![Trigger::Endorsement(crate::messages::Endorsed {
        approved: true,
        ..rejection
    })];
    rig.finish(rig.ring.plan(start));
    names(
        &rig.audit(&Expectations::default()),
        None,
        "nobody endorsed it",
    );
}

#[test]
fn an_argument_or_a_controller_that_overclaims_is_caught() {
    let (rig, _) = finished_run();
    let check = |kind: &str, from: &str, to: &str, expected: &str| {
        let edit = |row: &mut Row| {
            if row.kind == kind {
                row.body = row.body.replace(from, to);
            }
        };
        names(
            &audit_forged(&rig, &Expectations::default(), edit),
            None,
            expected,
        );
    };
    check(
        "argument",
        "Computed 0.96",
        "Computed 0.99",
        "R1Result says \"Computed 0.99",
    );
    check(
        "argument",
        "\"status\":\"conditional\"",
        "\"status\":\"supported\"",
        "does not follow from its evidence",
    );
    check(
        "controller",
        "\"query\":\"A[] true\"",
        "\"query\":\"A[] not deadlock\"",
        "gives other results",
    );
    check("controller", "system T;", "system T; ", "of other automata");
    check(
        "closed",
        "\"decisions\":3",
        "\"decisions\":2",
        "closing summary",
    );

    let break_controller = |row: &mut Row| {
        if let Ok(Record::Controller(mut controller)) = row.record() {
            let controller = Arc::make_mut(&mut controller);
            controller.network = controller.network.replace("A[] true", "A[] false");
            controller.evidence.hash =
                hex::encode(<sha2::Sha256 as sha2::Digest>::digest(&controller.network));
            row.body = serde_json::to_string(controller).unwrap();
        }
    };
    names(
        &audit_forged(&rig, &Expectations::default(), break_controller),
        Some(4),
        "does not have property R4a",
    );
}

#[test]
fn a_changed_picture_is_caught() {
    let (rig, expectations) = finished_run();
    let path = rig.folder().join("cases/decision-00002.svg");
    std::fs::write(
        &path,
        std::fs::read_to_string(&path)
            .unwrap()
            .replace("0.96", "0.99"),
    )
    .unwrap();
    names(
        &rig.audit(&expectations),
        None,
        "decision-00002.svg is not the stored argument",
    );
}

#[test]
fn a_missing_picture_is_noted_and_an_added_one_is_caught() {
    let (rig, expectations) = finished_run();
    let path = |number| rig.folder().join(format!("cases/decision-{number:05}.svg"));
    let picture = std::fs::read(path(2)).unwrap();
    std::fs::remove_file(path(2)).unwrap();
    let report = rig.audit(&expectations);
    assert!(
        report.passed
            && report
                .caveats
                .concat()
                .contains("1 files of cases are missing")
    );
    std::fs::write(path(99), picture).unwrap();
    names(&rig.audit(&expectations), None, "decision-00099.svg");
}

#[test]
fn exported_evidence_has_its_constants_and_values() {
    let (rig, _) = finished_run();
    let files = decision_files(&rig.repository(), 2, false, None).unwrap();
    let text = |name: &str| &files.iter().find(|file| file.name == name).unwrap().text;
    assert_eq!(text("constants.txt"), "tries=2,p=0.8\n");
    assert!(text("properties.props").contains("// true\n\"R1\": P>=0.9 [ F done ];\n\n// 0.96"));
    assert!(text("properties.props").contains("\"R2_1\": P=? [ F done ];"));
    assert!(text("combined.props").contains("const double price = 2.0;"));
}
