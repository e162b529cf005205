//! Weights and requirements that an operator changes while the system runs.

use entrust_actors::bus::{Bus, Reason, Role, SystemId, Topic};
use entrust_actors::knowledge::{Decided, Repository};
use entrust_actors::messages::{Amendment, Trigger};
use serde_json::{Value, json};

use crate::faults::rig::{Node, Rig};
use crate::faults::survey;
use crate::harness::Desk;
use crate::mosquitto::Mosquitto;

const THRIFTY: &str = r#"R{"energy"}<=88 [ C<=10/sp ]"#;

/// The joules for 10 m, from linear algebra that shares nothing with the engines.
const ENERGY_WITH_SENSORS_1_AND_2: f64 = 89.6293471;
const ENERGY_WITH_SENSORS_1_AND_3: f64 = 85.7592149;

fn amendment(fields: Value) -> Value {
    let mut message = json!({ "format": 1, "by": "the pilot", "reason": "the tide is turning" });
    message
        .as_object_mut()
        .unwrap()
        .extend(fields.as_object().unwrap().clone());
    message
}

fn amendments_of(decided: &Decided) -> Vec<Amendment> {
    let triggers = decided.plan.verdict.start.triggers.iter();
    let amendments = triggers.filter_map(|trigger| match trigger {
        Trigger::Amendment(amendment) => Some(amendment.clone()),
        _ => None,
    });
    amendments.collect()
}

#[track_caller]
fn assert_costs(decided: &Decided, expected: f64) {
    let cost = decided
        .plan
        .decision()
        .unwrap()
        .winner
        .as_ref()
        .unwrap()
        .cost;
    assert!(
        (cost / expected - 1.0).abs() < 1e-6,
        "it costs {cost}, not {expected}"
    );
}

/// All the text of the argument that closed a decision.
fn case_for(rig: &Rig, decided: &Decided) -> String {
    let version = rig.repository().version(decided.version.unwrap());
    serde_json::to_string(&version.unwrap().unwrap().argument).unwrap()
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_amendment_is_obeyed_recorded_argued_and_kept() {
    let mut rig = Rig::start(1);

    rig.expect("1 1 0 3.3");
    rig.probe.send(
        Topic::Amend,
        &amendment(json!({ "parameters": { "w2": 1000 } })),
    );
    let decided = rig.settle();
    assert_costs(&decided, ENERGY_WITH_SENSORS_1_AND_2 + 1000.0 / 3.3);
    assert_eq!(
        amendments_of(&decided)[0].parameters["w2"].number(),
        Some(1000.0)
    );
    let case = case_for(&rig, &decided);
    assert!(
        case.contains("the pilot (the tide is turning): w2 = 1000"),
        "{case}"
    );

    rig.expect("1 0 1 3.2");
    rig.probe.send(
        Topic::Amend,
        &amendment(json!({ "requirements": { "R2": THRIFTY } })),
    );
    let decided = rig.settle();
    assert_costs(&decided, ENERGY_WITH_SENSORS_1_AND_3 + 1000.0 / 3.2);
    assert_eq!(amendments_of(&decided)[0].requirements["R2"], THRIFTY);
    assert!(case_for(&rig, &decided).contains("<=88 [ C<=10/sp ]"));

    // Only the repository is left to remember them.
    rig.kill(Node::Monitor);
    rig.kill(Node::Argument);
    rig.launch(Node::Argument);
    rig.launch(Node::Monitor);
    let restarted = rig.settle();
    assert_eq!(restarted.plan.round().epoch, 2);
    assert_costs(&restarted, ENERGY_WITH_SENSORS_1_AND_3 + 1000.0 / 3.2);
    assert_eq!(
        restarted.plan.verdict.start.conditions.amendments["R2"],
        THRIFTY
    );
    assert!(case_for(&rig, &restarted).contains("Last amended by the pilot"));

    // Each has a sound part too, which must not be applied alone.
    for (fault, complaint) in [
        (
            json!({ "parameters": { "w1": 9, "w3": 1 } }),
            "there is no parameter `w3`",
        ),
        (json!({ "parameters": { "w1": 9, "w2": "NaN" } }), "`w2`"),
        (
            json!({ "parameters": { "w1": 9, "r2": -1 } }),
            "`r2` cannot be -1",
        ),
        (json!({ "requirements": { "R9": THRIFTY } }), "R9"),
        (
            json!({ "requirements": { "R1": "R{\"joy\"}>=1 [ C<=1 ]" } }),
            "joy",
        ),
        (json!({ "by": " " }), "must say who"),
        (json!({ "reason": "a".repeat(20_000) }), "bytes in all"),
        (json!({ "knobs": { "sp": 4 } }), "unknown field `knobs`"),
        (json!({ "format": 2 }), "format 2"),
    ] {
        let mut message = amendment(fault);
        message
            .as_object_mut()
            .unwrap()
            .entry("parameters")
            .or_insert(json!({ "w1": 9 }));
        rig.probe.send(Topic::Amend, &message);
        rig.until(complaint, || {
            rig.process(Node::Monitor).stderr().contains(complaint)
        });
    }
    assert_eq!(rig.settle().number, restarted.number);

    // With sensor 3 gone, the configuration that would be best is too costly under the new R2.
    rig.change();
    rig.wanted.last_mut().unwrap().1 = "1 0 0 2.1";
    let decided = rig.settle();
    let conditions = &decided.plan.verdict.start.conditions;
    assert_eq!(conditions.parameters["w1"].number(), Some(1.0));
    rig.close();
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn on_the_secured_broker_only_the_operator_can_amend() {
    let (desk, mosquitto) = (Desk::new(), Mosquitto::secured());
    survey::write(&desk, 1);
    let run = desk.start(
        "run scenario --system uuv --pace 0.000001 --out out --json",
        mosquitto.flags(),
    );
    assert_eq!(run.next_json()["configuration"]["sp"], 2.8);

    // The operator goes last, and each waits for the broker's answer.
    for role in Role::ALL {
        let (broker, system) = (mosquitto.broker(), SystemId::from_name("uuv"));
        let (bus, _inbox) = Bus::connect(&broker, role, &system, &[]).await.unwrap();
        let message = amendment(json!({ "by": role, "parameters": { "w2": 1000 } }));
        bus.send_json(Topic::Amend, &message);
        bus.close().await;
        assert_eq!(
            broker.drops().count(Reason::Refused),
            u64::from(role != Role::Operator),
            "{role}"
        );
    }
    assert_eq!(run.next_json()["configuration"]["sp"], 3.3);
    run.signal("INT");
    run.finish().expect(0);

    let repository = Repository::open(&desk.path("out")).unwrap();
    let amendments = repository
        .decisions(0)
        .flat_map(|decided| amendments_of(&decided.unwrap()));
    assert_eq!(amendments.map(|it| it.by).collect::<Vec<_>>(), ["operator"]);
}
