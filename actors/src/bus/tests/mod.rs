//! The bus against the embedded broker, and against peers that misbehave.

mod decoding;
mod delivery;
mod frozen;
mod fuzzing;
mod outages;
mod settings;

use std::time::Duration;

use tokio::time::timeout;

use super::*;

const PATIENCE: Duration = Duration::from_secs(20);

fn boat() -> SystemId {
    SystemId::from_name("boat")
}

async fn join(broker: &Broker, role: Role, topics: &[Topic]) -> (Bus, Inbox) {
    let (bus, mut inbox) = Bus::connect(broker, role, &boat(), topics).await.unwrap();
    expect_connected(&mut inbox).await;
    (bus, inbox)
}

async fn expect_connected(inbox: &mut Inbox) {
    let next = timeout(PATIENCE, inbox.next()).await;
    assert!(matches!(next, Ok(Some(Incoming::Connected))), "{next:?}");
}

async fn receive(inbox: &mut Inbox) -> Delivery {
    timeout(PATIENCE, inbox.next_message())
        .await
        .expect("no message came")
        .unwrap()
}

async fn eventually(condition: impl Fn() -> bool) {
    let reached = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    timeout(PATIENCE, reached).await.expect("it never happened");
}
