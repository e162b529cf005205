use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::*;

async fn listen() -> (TcpListener, Broker) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let broker = Broker::loopback(listener.local_addr().unwrap().port());
    (listener, broker)
}

/// A relay to the broker that, while the flag is set, swallows everything and closes nothing.
async fn cuttable_link(port: u16) -> (Broker, Arc<AtomicBool>) {
    async fn relay(
        mut from: impl AsyncReadExt + Unpin,
        mut to: impl AsyncWriteExt + Unpin,
        is_cut: Arc<AtomicBool>,
    ) {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = from.read(&mut buffer).await {
            if !is_cut.load(Ordering::SeqCst) && to.write_all(&buffer[..length]).await.is_err() {
                break;
            }
        }
    }
    let (listener, broker) = listen().await;
    let is_cut = Arc::new(AtomicBool::new(false));
    let flag = is_cut.clone();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (from_client, to_client) = client.into_split();
            let (from_broker, to_broker) = TcpStream::connect(("127.0.0.1", port))
                .await
                .unwrap()
                .into_split();
            tokio::spawn(relay(from_client, to_broker, flag.clone()));
            tokio::spawn(relay(from_broker, to_client, flag.clone()));
        }
    });
    (broker.with_patience(Duration::from_millis(400)), is_cut)
}

/// A broker that answers each packet it reads with the next of `answers`, and then falls silent.
async fn scripted_broker(answers: &'static [&'static [u8]]) -> Broker {
    let (listener, broker) = listen().await;
    tokio::spawn(async move {
        let (mut client, _) = listener.accept().await.unwrap();
        let mut answers = answers.iter();
        while let Ok(1..) = client.read(&mut [0; 4096]).await {
            client
                .write_all(answers.next().unwrap_or(&&[][..]))
                .await
                .unwrap();
        }
    });
    broker
}

const ACCEPTED: &[u8] = &[0x20, 3, 0, 0, 0];

async fn failure(broker: &Broker, topics: &[Topic]) -> String {
    let outcome = timeout(
        PATIENCE,
        Bus::connect(broker, Role::Worker, &boat(), topics),
    )
    .await;
    outcome
        .expect("it hung")
        .err()
        .expect("it connected")
        .to_string()
}

#[tokio::test]
async fn a_silent_link_is_noticed_even_when_idle_and_nothing_is_replayed() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let (broker, is_cut) = cuttable_link(embedded.port()).await;
    let (busy, mut inbox) = join(&broker, Role::Operator, &[Topic::Echo]).await;
    let (idle, _) = join(&broker, Role::Operator, &[]).await;
    is_cut.store(true, Ordering::SeqCst);
    // More than a window, so that some are on the wire and some still queued.
    (0..100).for_each(|_| busy.send(Topic::Echo, &"before it was noticed"));
    eventually(|| !busy.is_connected() && !idle.is_connected()).await;
    busy.send(Topic::Echo, &"after it was noticed");
    is_cut.store(false, Ordering::SeqCst);
    expect_connected(&mut inbox).await;
    busy.send(Topic::Echo, &"afresh");
    assert_eq!(
        receive(&mut inbox).await.decode::<String>().unwrap(),
        "afresh"
    );
    assert_eq!(broker.drops().to_string(), "101 offline");
}

#[tokio::test]
async fn an_idle_connection_is_kept() {
    let embedded = EmbeddedBroker::start(0).unwrap();
    let broker = embedded
        .broker()
        .clone()
        .with_patience(Duration::from_secs(1));
    let (_bus, mut inbox) = join(&broker, Role::Worker, &[Topic::Shard]).await;
    let next = timeout(Duration::from_millis(2500), inbox.next()).await;
    assert!(next.is_err(), "it reconnected: {next:?}");
}

#[tokio::test]
async fn the_embedded_broker_stops_starts_again_and_reports_a_taken_port() {
    let first = EmbeddedBroker::start(0).unwrap();
    let port = first.port();
    let clash = EmbeddedBroker::start(port).unwrap_err().to_string();
    assert!(
        clash.starts_with(&format!(
            "cannot start the embedded broker on 127.0.0.1:{port}"
        )),
        "{clash}"
    );

    let (bus, mut inbox) = join(first.broker(), Role::Operator, &[Topic::Echo]).await;
    drop(first);
    eventually(|| !bus.is_connected()).await;
    let _second = EmbeddedBroker::start(port).unwrap();
    expect_connected(&mut inbox).await;
    bus.send(Topic::Echo, &1_u8);
    assert_eq!(receive(&mut inbox).await.decode(), Some(1_u8));
}

#[tokio::test]
async fn a_closed_or_silent_port_is_a_clear_error() {
    // Bound but not listening, so that no other test can be given the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let closed = Broker::loopback(socket.local_addr().unwrap().port());
    let (_listener, silent) = listen().await;
    let (refused, unanswered) = tokio::join!(failure(&closed, &[]), failure(&silent, &[]));
    assert!(
        refused.starts_with(&format!("cannot reach the broker at {closed}")),
        "{refused}"
    );
    assert!(unanswered.contains("it did not answer"), "{unanswered}");
}

#[tokio::test]
async fn a_refused_subscription_is_an_error() {
    let broker = scripted_broker(&[ACCEPTED, &[0x90, 5, 0, 1, 0, 1, 0x9E]]).await;
    let error = failure(&broker, &[Topic::Cancel, Topic::Shard]).await;
    assert!(
        error.contains("$share/workers/entrust/pool/shard: SharedSubscriptionsNotSupported"),
        "{error}"
    );
}

#[tokio::test]
async fn a_broker_that_cannot_serve_us_is_named_as_such() {
    let broker = scripted_broker(&[&[0x20, 5, 0, 0, 2, 0x24, 0]]).await;
    assert!(failure(&broker, &[]).await.contains("offers only QoS 0"));
}

#[tokio::test]
async fn a_message_that_the_broker_refuses_or_cannot_take_is_counted() {
    // It takes packets of 4096 bytes, and answers the first publish with "not authorised".
    let broker = scripted_broker(&[
        &[0x20, 8, 0, 0, 5, 0x27, 0, 0, 16, 0],
        &[0x40, 3, 0, 1, 0x87],
    ])
    .await;
    let (bus, _) = join(&broker, Role::Worker, &[]).await;
    bus.send(Topic::Summary, &"x".repeat(5000));
    bus.send(Topic::Summary, &"x");
    bus.flush().await;
    assert_eq!(broker.drops().to_string(), "1 oversized, 1 refused");
    assert!(bus.is_connected());
}
