use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::*;
use crate::bus::connection::Lifeline;
use crate::bus::sender::Outbox;
use crate::telemetry::Trace;

/// An inbox that is filled by hand.
struct Bench {
    shared: Arc<inbox::Shared>,
    inbox: Inbox,
    drops: Drops,
}

impl Bench {
    fn new() -> Self {
        let drops = Drops::default();
        let shared = Arc::new(inbox::Shared::new(drops.clone()));
        let lifeline = Lifeline(Arc::new(Outbox::new(0, drops.clone())));
        shared.end();
        Self {
            inbox: Inbox::new(shared.clone(), Arc::new(lifeline)),
            shared,
            drops,
        }
    }

    async fn read<T: DeserializeOwned>(&mut self, topic: Topic, bytes: &[u8]) -> Option<T> {
        self.shared.deliver(topic, bytes, Trace::default());
        let delivery = self.inbox.next_message().await?;
        if topic.is_edge() {
            delivery.json()
        } else {
            delivery.decode()
        }
    }
}

fn envelope(sender: u64, sequence: u64, body: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = wire::encode(body).unwrap();
    Header {
        sender,
        epoch: 3,
        sequence,
        sent_micros: 4,
    }
    .stamp(&mut bytes);
    bytes
}

#[test]
fn the_envelope_of_format_1_is_frozen() {
    let frozen = b"ENTR\x01\0\x01\0\0\0\0\0\0\0\x03\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\x02ok\xfb\x2c\x01";
    assert_eq!(envelope(1, 2, &("ok", 300_u64)), frozen);
}

#[tokio::test]
async fn repeats_and_latecomers_are_dropped_for_each_sender_and_topic() {
    let mut bench = Bench::new();
    for (topic, sender, sequence, is_taken) in [
        (Topic::Start, 1, 5, true),
        (Topic::Start, 1, 5, false),
        (Topic::Start, 1, 4, false),
        (Topic::Start, 2, 1, true),
        (Topic::Halt, 1, 3, true),
        (Topic::Start, 1, 6, true),
    ] {
        assert_eq!(
            bench
                .read::<()>(topic, &envelope(sender, sequence, &()))
                .await
                .is_some(),
            is_taken
        );
    }
    assert_eq!(
        bench
            .read::<()>(Topic::Start, &envelope(1, u64::MAX, &"junk"))
            .await,
        None
    );
    assert_eq!(
        bench.read(Topic::Start, &envelope(1, 7, &())).await,
        Some(())
    );
    assert_eq!(bench.drops.to_string(), "1 malformed, 1 repeated, 1 stale");
}

#[tokio::test]
async fn each_kind_of_bad_message_is_counted_under_its_reason() {
    let good = envelope(1, 1, &"text");
    let newer = [b"ENTR\x02\0", &good[6..]].concat();
    let boastful = envelope(1, 1, &(1_u64 << 60));
    let deep = format!("{{\"a\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    for (topic, bytes, expected) in [
        (Topic::Start, &b""[..], "1 malformed"),
        (Topic::Start, &good[..20], "1 malformed"),
        (Topic::Start, &good[..good.len() - 1], "1 malformed"),
        (Topic::Start, &boastful, "1 malformed"),
        (Topic::Start, &newer, "1 format"),
        (Topic::Start, &vec![0; (16 << 20) + 1], "1 oversized"),
        (Topic::State, br#"{"format":2,"anything":[]}"#, "1 format"),
        (Topic::State, br#"{"format":1,"time":NaN}"#, "1 malformed"),
        (Topic::State, br#"{"format":1,"time":1e999}"#, "1 malformed"),
        (Topic::State, b"[1]", "1 malformed"),
        (Topic::State, deep.as_bytes(), "1 malformed"),
        (Topic::State, &vec![b' '; (1 << 20) + 1], "1 oversized"),
        (Topic::State, b"\xEF\xBB\xBF {\"format\":1}\r\n", "none"),
    ] {
        let mut bench = Bench::new();
        let is_taken = match topic {
            Topic::State => bench.read::<Value>(topic, bytes).await.is_some(),
            _ => bench.read::<String>(topic, bytes).await.is_some(),
        };
        assert_eq!(
            (is_taken, &*bench.drops.to_string()),
            (expected == "none", expected)
        );
    }
}
