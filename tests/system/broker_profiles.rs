//! The bus against real Mosquitto, in both profiles of `broker-config/`.

use std::io::Write;
use std::process::{Command, Stdio};

use entrust_actors::bus::{
    Broker, Bus, Delivery, EmbeddedBroker, Error, Inbox, Incoming, Reason, Role, Security,
    SystemId, Topic,
};
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::harness::{Desk, PATIENCE, Process};
use crate::mosquitto::{Mosquitto, provision};

async fn join(broker: &Broker, role: Role, topics: &[Topic]) -> (Bus, Inbox) {
    let (bus, mut inbox) = Bus::connect(broker, role, &SystemId::from_name("boat"), topics)
        .await
        .unwrap();
    assert!(matches!(inbox.next().await, Some(Incoming::Connected)));
    (bus, inbox)
}

async fn receive(inbox: &mut Inbox) -> Delivery {
    timeout(PATIENCE, inbox.next_message())
        .await
        .expect("no message came")
        .unwrap()
}

/// Sends the role's name, in the topic's own encoding.
fn sign(bus: &Bus, topic: Topic, role: Role) {
    if topic.is_edge() {
        bus.send_json(topic, &json!({ "by": role }));
    } else {
        bus.send(topic, &role);
    }
}

fn signer(delivery: &Delivery) -> Role {
    if delivery.topic().is_edge() {
        serde_json::from_value(delivery.json::<Value>().unwrap()["by"].take()).unwrap()
    } else {
        delivery.decode().unwrap()
    }
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn each_role_can_publish_on_its_own_topics_and_no_others() {
    let mosquitto = Mosquitto::secured();
    let topics: Vec<Topic> = Topic::all().collect();
    let (_watcher, mut inbox) = join(&mosquitto.broker(), Role::Operator, &topics).await;
    for role in Role::ALL {
        let broker = mosquitto.broker();
        let (bus, _) = join(&broker, role, &[]).await;
        topics.iter().for_each(|&topic| sign(&bus, topic, role));
        bus.close().await;
        let allowed: Vec<Topic> = topics
            .iter()
            .copied()
            .filter(|&topic| role.may_publish(topic))
            .collect();
        for &topic in &allowed {
            let delivery = receive(&mut inbox).await;
            assert_eq!((delivery.topic(), signer(&delivery)), (topic, role));
        }
        let refused = (topics.len() - allowed.len()) as u64;
        assert_eq!(broker.drops().count(Reason::Refused), refused, "{role}");
    }
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn a_worker_or_a_sensor_can_neither_command_an_effector_nor_overhear_it() {
    let mosquitto = Mosquitto::secured();
    let broker = mosquitto.broker();
    let (_effector, mut commands) = join(&broker, Role::Effector, &[Topic::Command]).await;
    let (worker, mut at_worker) =
        join(&broker, Role::Worker, &[Topic::Command, Topic::Cancel]).await;
    let (sensor, mut at_sensor) =
        join(&broker, Role::Sensor, &[Topic::Command, Topic::Status]).await;
    // Each waits for the broker's answer, so what is wrongly let through would arrive first.
    for (bus, role) in [(worker, Role::Worker), (sensor, Role::Sensor)] {
        sign(&bus, Topic::Command, role);
        bus.flush().await;
    }
    for topic in [Topic::Command, Topic::Cancel, Topic::Status] {
        let (bus, _) = join(&broker, topic.publisher(), &[]).await;
        sign(&bus, topic, topic.publisher());
        bus.close().await;
    }
    assert_eq!(signer(&receive(&mut commands).await), Role::Executor);
    assert_eq!(receive(&mut at_worker).await.topic(), Topic::Cancel);
    assert_eq!(receive(&mut at_sensor).await.topic(), Topic::Status);
    assert_eq!(broker.drops().to_string(), "2 refused");
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn a_failed_login_or_handshake_names_its_cause_and_no_secret() {
    let mosquitto = Mosquitto::secured();
    let fail = async |url: String, security: Security| {
        let broker = Broker::new(&url, &security).unwrap();
        let system = SystemId::pool();
        let attempt = Bus::connect(&broker, Role::Worker, &system, &[]);
        timeout(PATIENCE, attempt)
            .await
            .unwrap()
            .err()
            .expect("it connected")
    };
    let anonymous = Security {
        accounts: None,
        ..mosquitto.security()
    };
    let guessing = Security {
        user: Some("worker".into()),
        password: Some("open sesame".into()),
        ..anonymous.clone()
    };
    let other_authority = provision(&[]);
    let mistrusting = Security {
        ca: Some(other_authority.path().join("ca.crt")),
        ..mosquitto.security()
    };

    let error = fail(mosquitto.url(), guessing).await;
    assert!(
        error.to_string().contains("refused the user `worker`"),
        "{error}"
    );
    assert!(!format!("{error} {error:?}").contains("sesame"));
    let error = fail(mosquitto.url(), anonymous).await;
    assert!(
        error
            .to_string()
            .contains("refused a client with no account"),
        "{error}"
    );
    let error = fail(mosquitto.url(), mistrusting).await;
    assert!(matches!(error, Error::Tls { .. }), "{error}");
    let error = fail(
        mosquitto.url().replace("mqtts", "mqtt"),
        Security::default(),
    )
    .await;
    assert!(error.to_string().contains("needs mqtts://"), "{error}");
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn subscriptions_come_back_after_a_restart_and_the_backlog_does_not() {
    let mut mosquitto = Mosquitto::secured();
    let (bus, mut inbox) = join(&mosquitto.broker(), Role::Operator, &[Topic::Echo]).await;
    mosquitto.stop();
    bus.send(Topic::Echo, &"during the outage");
    mosquitto.restart();
    assert!(matches!(
        timeout(PATIENCE, inbox.next()).await,
        Ok(Some(Incoming::Connected))
    ));
    bus.send(Topic::Echo, &"after it");
    assert_eq!(
        receive(&mut inbox).await.decode::<String>().unwrap(),
        "after it"
    );
    assert_eq!(bus.drops().to_string(), "1 offline");
}

/// `mosquitto_pub` as a managed system that speaks MQTT 3.1.1, with a message for each line.
fn publish_from_old_client(
    port: u16,
    options: &[&str],
    lines: String,
) -> std::thread::JoinHandle<()> {
    let mut client = Command::new("mosquitto_pub")
        .args(["-V", "mqttv311", "-h", "127.0.0.1", "-p", &port.to_string()])
        .args(["-t", "entrust/boat/observation", "-q", "1", "-l"])
        .args(options)
        .stdin(Stdio::piped())
        .spawn()
        .expect("this test needs mosquitto_pub");
    std::thread::spawn(move || {
        client
            .stdin
            .take()
            .unwrap()
            .write_all(lines.as_bytes())
            .unwrap();
        assert!(client.wait().unwrap().success());
    })
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn a_burst_from_an_mqtt_3_client_arrives_whole_through_either_broker() {
    let (mosquitto, embedded) = (Mosquitto::local(), EmbeddedBroker::start(0).unwrap());
    for (broker, port) in [
        (mosquitto.broker(), mosquitto.port()),
        (embedded.broker().clone(), embedded.port()),
    ] {
        let (_monitor, mut inbox) = join(&broker, Role::Monitor, &[Topic::Observation]).await;
        let lines = (0..10_000)
            .map(|sequence| format!("{}\n", json!({ "format": 1, "sequence": sequence })));
        let client = publish_from_old_client(port, &[], lines.collect());
        for sequence in 0..10_000 {
            assert_eq!(
                receive(&mut inbox).await.json::<Value>().unwrap()["sequence"],
                sequence
            );
        }
        client.join().unwrap();
        assert_eq!(broker.drops().total(), 0);
    }
}

#[tokio::test]
#[ignore = "needs Mosquitto"]
async fn a_retained_observation_is_not_taken_for_news() {
    let mosquitto = Mosquitto::local();
    publish_from_old_client(
        mosquitto.port(),
        &["--retain"],
        "{\"age\":\"old\"}\n".into(),
    )
    .join()
    .unwrap();
    let (bus, mut inbox) = join(&mosquitto.broker(), Role::Monitor, &[Topic::Observation]).await;
    bus.send_json(Topic::Observation, &json!({ "age": "new" }));
    assert_eq!(
        receive(&mut inbox).await.json::<Value>().unwrap()["age"],
        "new"
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_whole_run_works_over_tls_with_each_role_on_its_own_account() {
    let (desk, mosquitto) = (Desk::new(), Mosquitto::secured());
    let mut command = desk.command("run uuv --json --out secured");
    let secured = Process::start(command.args(mosquitto.flags()).env("ENTRUST_LOG", "debug"))
        .finish()
        .expect(0);
    let embedded = desk.run("run uuv --json").expect(0);
    let course = |lines: Vec<Value>| -> Vec<Value> {
        lines
            .iter()
            .map(|line| json!([line["time"], line["configuration"]]))
            .collect()
    };
    assert!(secured.json().len() >= 7);
    assert_eq!(course(secured.json()), course(embedded.json()));
    assert!(!secured.stderr.contains("refused"), "{}", secured.stderr);
    desk.run("audit secured").expect(0);

    let mut written = secured.stdout + &secured.stderr;
    let mut paths = vec![desk.path("secured")];
    while let Some(path) = paths.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => written += &String::from_utf8_lossy(&std::fs::read(path).unwrap()),
        }
    }
    for role in Role::ALL {
        let password = std::fs::read_to_string(
            mosquitto
                .secrets()
                .join(format!("accounts/{role}.password")),
        )
        .unwrap();
        assert!(
            !written.contains(password.trim()),
            "the {role}'s password was written out"
        );
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_password_can_come_from_the_environment_and_is_never_shown() {
    let (desk, mosquitto) = (Desk::new(), Mosquitto::secured());
    let start = |line: &str, password: &str| {
        let mut command = desk.command(line);
        command
            .env("ENTRUST_BROKER", mosquitto.url())
            .env("ENTRUST_BROKER_CA", mosquitto.secrets().join("ca.crt"));
        Process::start(
            command
                .env("ENTRUST_BROKER_USER", "worker")
                .env("ENTRUST_BROKER_PASSWORD", password),
        )
    };
    let password =
        std::fs::read_to_string(mosquitto.secrets().join("accounts/worker.password")).unwrap();
    start("node worker", password.trim()).await_stderr("ready");
    let refusal = start("node worker", "open sesame")
        .finish()
        .expect(3)
        .stderr;
    assert!(refusal.contains("refused the user `worker`"), "{refusal}");
    let help = start("node --help", "open sesame")
        .finish()
        .expect(0)
        .stdout;
    assert!(!(refusal + &help).contains("sesame"));
}
