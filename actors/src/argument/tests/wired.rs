//! The actor itself, on a broker.

use std::time::Duration;

use serde::de::DeserializeOwned;

use super::SUPERVISED;
use super::rig::{Ring, mission, options, system};
use crate::argument::{self, Answer, Event};
use crate::audit::{Expectations, audit};
use crate::bus::{Bus, EmbeddedBroker, Inbox, Role, Topic};
use crate::messages::{Done, Endorsed, Plan};
use crate::node::{Wiring, block_on};

async fn next<T: DeserializeOwned>(inbox: &mut Inbox, topic: Topic) -> T {
    let delivery = tokio::time::timeout(Duration::from_secs(60), inbox.next_message())
        .await
        .unwrap()
        .unwrap();
    assert_eq!(delivery.topic(), topic);
    delivery.decode().unwrap()
}

#[test]
fn a_proposal_is_stored_endorsed_and_audited_with_a_given_key() {
    let (embedded, place) = (
        EmbeddedBroker::start(0).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let (folder, key) = (place.path().join("a run é"), place.path().join("key"));
    std::fs::write(&key, "5a".repeat(32)).unwrap();
    let wiring = Wiring {
        broker: embedded.broker().clone(),
        system: system(),
        mission: mission(SUPERVISED, &[]).unwrap(),
    };
    let closing = block_on(async {
        let topics = [Topic::Recorded, Topic::Done, Topic::Endorsed];
        let (bus, mut inbox) = Bus::connect(&wiring.broker, Role::Planner, &system(), &topics)
            .await
            .unwrap();
        let options = argument::Options {
            key: Some(key),
            ..options(&folder, &wiring.mission, false)
        };
        let (handle, mut events) = argument::start(&wiring, options).await.unwrap();

        let mut ring = Ring::new(wiring.mission.clone());
        let start = ring.start(0.6);
        bus.send(Topic::Plan, &ring.plan(start));
        let plan: Plan = next(&mut inbox, Topic::Recorded).await;
        bus.send(Topic::Outcome, &ring.execute(plan));
        assert!(next::<Done>(&mut inbox, Topic::Done).await.proposed);
        assert!(
            matches!(events.recv().await, Some(Event::Closed(closed)) if closed.draft.is_some())
        );

        let answer = Answer {
            decision: 1,
            approve: true,
            by: "the operator".into(),
            reason: "why not".into(),
        };
        let recorded = argument::endorse(&folder, answer, |url| {
            crate::bus::Broker::new(url, &Default::default())
        });
        assert_eq!(recorded.await.unwrap().refused, None);
        assert!(next::<Endorsed>(&mut inbox, Topic::Endorsed).await.approved);
        handle.close().await.unwrap()
    });
    let expectations = Expectations {
        keys: vec![closing.public_key],
        head: Some(closing.head),
    };
    assert!(
        audit(&folder, &expectations, &mut |_, _| {})
            .unwrap()
            .passed
    );

    let mut names: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    names.sort();
    assert_eq!(names, [".lock", "cases", "knowledge.sqlite"]);
    let stored = std::fs::read(folder.join("knowledge.sqlite")).unwrap();
    assert!(
        !stored
            .windows(16)
            .any(|bytes| bytes == [0x5a; 16] || bytes == b"5a5a5a5a5a5a5a5a")
    );
}
