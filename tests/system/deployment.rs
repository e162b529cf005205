//! `deploy/`: the Compose file is run, with faults in its network; the manifests are validated.

use std::process::Command;
use std::time::Instant;

use entrust_actors::bus::{Bus, Delivery, Inbox, Role, SystemId, Topic};
use entrust_actors::managed::edge::{Cause, State};
use entrust_actors::messages::{Ending, Outcome};
use serde_json::{Value, json};

use crate::compose::{Stack, docker, succeed};
use crate::harness::{PATIENCE, project};

/// The UUV's deadline, which is also the length of its lease.
const DEADLINE_SECONDS: f64 = 2.0;
/// For the effector's timer and the hop to the watcher, on a busy machine.
const SLACK_SECONDS: f64 = 0.5;
const CONTROLLER: [&str; 5] = ["executor", "monitor", "analyzer", "planner", "argument"];

/// An operator on the host, who watches the bus and changes the weight of speed.
struct Operator {
    bus: Bus,
    inbox: Inbox,
    /// Shards that were dealt, less the answers that came.
    unanswered: i64,
    last_command: Instant,
}

impl Operator {
    async fn join(stack: &Stack) -> Self {
        let topics = [
            Topic::State,
            Topic::Command,
            Topic::Outcome,
            Topic::Shard,
            Topic::Summary,
        ];
        let (bus, inbox) = Bus::connect(
            &stack.broker(),
            Role::Operator,
            &SystemId::from_name("uuv"),
            &topics,
        )
        .await
        .unwrap();
        Self {
            bus,
            inbox,
            unanswered: 0,
            last_command: Instant::now(),
        }
    }

    async fn watch<T>(&mut self, what: &str, mut pick: impl FnMut(&Delivery) -> Option<T>) -> T {
        let watching = async {
            loop {
                let delivery = self.inbox.next_message().await.unwrap();
                match delivery.topic() {
                    Topic::Shard => self.unanswered += 1,
                    Topic::Summary => self.unanswered -= 1,
                    Topic::Command => self.last_command = delivery.received(),
                    _ => {}
                }
                if let Some(found) = pick(&delivery) {
                    return found;
                }
            }
        };
        tokio::time::timeout(PATIENCE, watching)
            .await
            .unwrap_or_else(|_| panic!("never saw {what}"))
    }

    /// The next state of the effectors that `is_wanted`, and when it came.
    async fn state(&mut self, what: &str, is_wanted: impl Fn(&State) -> bool) -> (State, Instant) {
        self.watch(what, |delivery| {
            let state = (delivery.topic() == Topic::State).then(|| delivery.json::<State>())??;
            is_wanted(&state).then(|| (state, delivery.received()))
        })
        .await
    }

    /// Sets `w2`, checks that the first answer is in time, and gives the configuration it leaves.
    async fn amend(&mut self, weight: f64) -> Value {
        self.bus.send_json(
            Topic::Amend,
            &json!({ "format": 1, "by": "test", "reason": "test", "parameters": { "w2": weight } }),
        );
        let outcome = self
            .watch("an outcome", |delivery| {
                let outcome = (delivery.topic() == Topic::Outcome)
                    .then(|| delivery.decode::<Outcome>())??;
                (json!(outcome.plan.verdict.start.conditions.parameters["w2"]) == weight)
                    .then_some(outcome)
            })
            .await;
        assert_eq!(outcome.ending, Ending::Completed);
        assert!(outcome.latency_seconds() < DEADLINE_SECONDS);
        json!(outcome.acknowledged.unwrap().configuration)
    }
}

/// The test blocks on Docker, so the operator's connection needs a thread of its own.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
#[ignore = "needs Docker, Compose and Mosquitto"]
async fn the_compose_file_runs_and_rides_out_faults_in_its_network() {
    let stack = Stack::up(2);
    stack.compose("--profile tracing config --quiet");
    let mut operator = Operator::join(&stack).await;
    operator
        .state("the first adaptation", |state| state.failsafe.is_none())
        .await;
    let (slow, fast) = (operator.amend(10.0).await, operator.amend(900.0).await);
    assert_ne!(slow, fast);

    // The broker deals to a silent worker until its keep-alive runs out, so shards are lost.
    let worker = &stack.containers("worker")[0];
    stack.cut_off(worker);
    operator.unanswered = 0;
    assert_eq!(operator.amend(10.0).await, slow);
    assert_eq!(operator.amend(900.0).await, fast);
    assert!(
        operator.unanswered > 0,
        "no shard went to the worker that was cut off"
    );
    stack.reconnect(worker);

    let controller = CONTROLLER.map(|service| stack.containers(service).remove(0));
    controller
        .iter()
        .for_each(|container| stack.cut_off(container));
    let (state, when) = operator
        .state("the failsafe", |state| state.failsafe.is_some())
        .await;
    assert_eq!(
        (state.failsafe, json!(state.configuration["sp"])),
        (Some(Cause::Lease), json!(0.0))
    );
    let silence = (when - operator.last_command).as_secs_f64();
    assert!(
        silence < DEADLINE_SECONDS + SLACK_SECONDS,
        "the failsafe came after {silence} s"
    );
    controller
        .iter()
        .for_each(|container| stack.reconnect(container));
    operator
        .state("normal service", |state| {
            state.failsafe.is_none() && json!(state.configuration) == fast
        })
        .await;

    for container in controller.iter().chain([worker]) {
        let found = docker(&format!(
            "inspect --format {{{{.Config.User}}}},{{{{.RestartCount}}}} {container}"
        ));
        assert_eq!(
            found.trim(),
            "65532:65532,0",
            "not root, and never restarted"
        );
    }
    stack.compose("stop");
    let logs = stack.compose("logs --no-color");
    for account in std::fs::read_dir(stack.secrets().join("accounts")).unwrap() {
        assert!(
            !logs.contains(
                std::fs::read_to_string(account.unwrap().path())
                    .unwrap()
                    .trim()
            )
        );
    }
    stack.compose("run --rm --no-deps -T argument audit /data/knowledge");
}

#[test]
#[ignore = "needs Python with kubernetes-validate"]
fn the_kubernetes_manifests_fit_their_schemas() {
    let folder = project("deploy/kubernetes");
    let listed = std::fs::read_to_string(folder.join("kustomization.yaml")).unwrap();
    let mut python = Command::new(std::env::var_os("ENTRUST_PYTHON").unwrap_or("python3".into()));
    python
        .args(["-m", "kubernetes_validate", "--strict"])
        .current_dir(&folder);
    let mut resources = 0;
    for entry in std::fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name != "kustomization.yaml" {
            assert!(
                listed.contains(&format!("- {name}\n")),
                "kustomization.yaml leaves out {name}"
            );
            resources += std::fs::read_to_string(folder.join(&name))
                .unwrap()
                .matches("\nkind: ")
                .count();
            python.arg(name);
        }
    }
    // The validator only warns of a kind that it has no schema for.
    let report = succeed(&mut python);
    assert_eq!(
        report.matches(" passed for resource ").count(),
        resources,
        "{report}"
    );
}
