use rumqttc::{AsyncClient, Event, MqttOptions, Packet, QoS};
use serde_json::{Value, json};
use tracing_subscriber::layer::SubscriberExt;

use super::*;
use crate::bus::lanes::{LANE_MESSAGES, Lanes};
use crate::telemetry::Trace;

#[tokio::test]
async fn a_message_reaches_its_own_system_with_its_header() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let (_analyzer, mut inbox) = join(embedded.broker(), Role::Analyzer, &[Topic::Start]).await;
    let (monitor, _) = join(embedded.broker(), Role::Monitor, &[]).await;
    monitor.set_epoch(7);
    monitor
        .to(&SystemId::from_name("other"))
        .send(Topic::Start, &"not ours");
    // Far past the 10 KiB that rumqttc allows by default.
    let large = "x".repeat(3 << 20);
    monitor.send(Topic::Start, &large);
    let delivery = receive(&mut inbox).await;
    assert!(delivery.decode::<String>() == Some(large));
    let header = delivery.header().unwrap();
    assert_eq!(
        (header.sender, header.epoch, header.sequence),
        (monitor.id(), 7, 2)
    );
    assert!(header.age() < PATIENCE);
}

#[tokio::test]
async fn workers_take_shards_in_turn_and_all_hear_a_cancel() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let mut workers = Vec::new();
    for _ in 0..3 {
        workers.push(
            join(
                embedded.broker(),
                Role::Worker,
                &[Topic::Shard, Topic::Cancel],
            )
            .await,
        );
    }
    let (analyzer, _) = join(embedded.broker(), Role::Analyzer, &[]).await;
    (0..6).for_each(|shard: u8| analyzer.send(Topic::Shard, &shard));
    analyzer.send(Topic::Cancel, &());
    let mut shards: Vec<u8> = Vec::new();
    for (_, inbox) in &mut workers {
        shards.extend(receive(inbox).await.decode::<u8>());
        shards.extend(receive(inbox).await.decode::<u8>());
        assert_eq!(receive(inbox).await.topic(), Topic::Cancel);
    }
    shards.sort();
    assert_eq!(shards, [0, 1, 2, 3, 4, 5]);
}

#[tokio::test]
async fn clients_can_join_while_shards_are_dealt_to_many_workers() {
    // Dropping a broker that has locked up would hang the test in place of failing it.
    let embedded = std::mem::ManuallyDrop::new(EmbeddedBroker::start(0).unwrap());
    let (analyzer, _) = join(embedded.broker(), Role::Analyzer, &[]).await;
    let mut workers = Vec::new();
    for _ in 0..64 {
        (0..50).for_each(|shard: u8| analyzer.send(Topic::Shard, &shard));
        let topics = [Topic::Shard, Topic::Cancel];
        workers.push(join(embedded.broker(), Role::Worker, &topics).await);
    }
    analyzer.send(Topic::Cancel, &());
    for (_, inbox) in &mut workers {
        while receive(inbox).await.topic() != Topic::Cancel {}
    }
    drop(std::mem::ManuallyDrop::into_inner(embedded));
}

#[tokio::test]
async fn a_control_message_overtakes_a_burst_of_which_nothing_is_lost() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let (_monitor, mut inbox) = join(
        embedded.broker(),
        Role::Monitor,
        &[Topic::Observation, Topic::Done],
    )
    .await;
    let (sender, _) = join(embedded.broker(), Role::Sensor, &[]).await;
    (0..10_000).for_each(|sequence| {
        sender.send_json(Topic::Observation, &json!({ "sequence": sequence }))
    });
    sender.send(Topic::Done, &());
    assert_eq!(receive(&mut inbox).await.topic(), Topic::Done);
    for sequence in 0..10_000 {
        assert_eq!(
            receive(&mut inbox).await.json::<Value>().unwrap()["sequence"],
            sequence
        );
    }
    assert_eq!(sender.drops().total(), 0);
}

#[test]
fn a_full_lane_drops_its_own_oldest_and_says_so() {
    let mut lanes = Lanes::default();
    lanes.push(Topic::Done, 1, 0);
    let evicted: usize = (0..LANE_MESSAGES + 5)
        .map(|number| lanes.push(Topic::Observation, 1, number))
        .sum();
    lanes.push(Topic::Halt, 1, 0);
    assert_eq!(evicted, 5);
    let all: Vec<_> = std::iter::from_fn(|| lanes.pop())
        .map(|next| (next.topic, next.item, next.follows_loss))
        .collect();
    let first = [
        (Topic::Done, 0, false),
        (Topic::Halt, 0, false),
        (Topic::Observation, 5, true),
        (Topic::Observation, 6, false),
    ];
    assert_eq!(all[..4], first);
    assert_eq!(all.last().unwrap().1, LANE_MESSAGES + 4);

    let evicted: usize = (0..100)
        .map(|number| lanes.push(Topic::Observation, 1 << 20, number))
        .sum();
    assert_eq!(evicted, 100 - 32, "a lane holds 32 MiB");
}

#[tokio::test]
async fn closing_or_dropping_the_bus_sends_what_was_waiting() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let (_argument, mut inbox) = join(embedded.broker(), Role::Argument, &[Topic::Outcome]).await;
    let (closed, mut ended) = join(embedded.broker(), Role::Executor, &[]).await;
    let (dropped, _) = join(embedded.broker(), Role::Executor, &[]).await;
    (0..200).for_each(|number: u8| closed.send(Topic::Outcome, &number));
    closed.close().await;
    assert!(ended.next().await.is_none());
    dropped.send(Topic::Outcome, &200_u8);
    drop(dropped);
    for number in 0..=200_u8 {
        assert_eq!(receive(&mut inbox).await.decode(), Some(number));
    }
}

#[tokio::test]
async fn a_fleet_of_800_connections_shares_the_embedded_broker() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let mut fleet = Vec::new();
    for number in 0..800_u32 {
        let system = SystemId::from_name(&format!("boat-{}", number / 8));
        let (bus, inbox) = Bus::connect(embedded.broker(), Role::Clock, &system, &[Topic::Tick])
            .await
            .unwrap();
        fleet.push((number / 8, bus, inbox));
    }
    fleet
        .iter()
        .step_by(8)
        .for_each(|(system, bus, _)| bus.send(Topic::Tick, system));
    for (system, _, inbox) in &mut fleet {
        assert_eq!(receive(inbox).await.decode(), Some(*system));
    }
}

#[tokio::test]
async fn a_span_is_continued_across_the_broker_and_mqtt_3_clients_are_served() {
    use opentelemetry::trace::TracerProvider;
    let provider = opentelemetry_sdk::trace::SdkTracerProvider::builder().build();
    let layer = tracing_opentelemetry::layer().with_tracer(provider.tracer("test"));
    let _subscriber = tracing::subscriber::set_default(tracing_subscriber::registry().with(layer));

    let embedded = EmbeddedBroker::start(0).unwrap();
    let (bus, mut inbox) = join(
        embedded.broker(),
        Role::Executor,
        &[Topic::Command, Topic::State],
    )
    .await;
    let (old_client, mut events) =
        AsyncClient::new(MqttOptions::new("old", "127.0.0.1", embedded.port()), 8);
    old_client
        .subscribe("entrust/boat/command", QoS::AtLeastOnce)
        .await
        .unwrap();
    while !matches!(
        events.poll().await.unwrap(),
        Event::Incoming(Packet::SubAck(_))
    ) {}

    let step = tracing::info_span!("step");
    step.in_scope(|| bus.send_json(Topic::Command, &json!({ "format": 1 })));
    let child = receive(&mut inbox)
        .await
        .span(tracing::info_span!("effect"));
    assert_eq!(
        Trace::of(&child).id().unwrap(),
        Trace::of(&step).id().unwrap()
    );

    // The old client gets plain JSON, without the properties that its protocol lacks.
    let command = loop {
        if let Event::Incoming(Packet::Publish(command)) = events.poll().await.unwrap() {
            break command;
        }
    };
    assert_eq!(command.payload, r#"{"format":1}"#);
    // Retained, as many small clients do by habit.
    old_client
        .publish(
            "entrust/boat/state",
            QoS::AtLeastOnce,
            true,
            r#"{"version":3}"#,
        )
        .await
        .unwrap();
    tokio::spawn(async move { while events.poll().await.is_ok() {} });
    let answer = receive(&mut inbox).await;
    assert_eq!(answer.json(), Some(json!({ "version": 3 })));
    assert_eq!(answer.trace().id(), None);
}

#[tokio::test]
async fn hops_are_timed() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let times = measure_hops(embedded.broker(), 30, 100).await.unwrap();
    assert_eq!(times.len(), 30);
    assert!(times.is_sorted() && !times[0].is_zero());
}
