//! The test's own MQTT client. It hears all that others send, and can send any bytes.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use entrust_actors::bus::{SystemId, Topic};
use rumqttc::NetworkOptions;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Filter, Packet};
use rumqttc::v5::{Client, Event, MqttOptions};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::harness::PATIENCE;

/// The magic, the format and the header.
const BODY_START: usize = 38;
const SENDER: u64 = 7;

#[derive(Clone)]
pub struct Heard {
    pub at: Instant,
    pub path: String,
    pub payload: Vec<u8>,
}

pub struct Probe {
    client: Client,
    shared: Arc<Shared>,
    sequence: AtomicU64,
}

#[derive(Default)]
struct Shared {
    log: Mutex<Vec<Heard>>,
    is_subscribed: AtomicBool,
    unacknowledged: AtomicI64,
    is_dropped: AtomicBool,
}

pub fn path(topic: Topic) -> String {
    topic.path(&SystemId::from_name("uuv"))
}

impl Probe {
    pub fn connect(port: u16) -> Self {
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        let mut options = MqttOptions::new("probe", "127.0.0.1", port);
        options.set_max_packet_size(Some(17 << 20));
        options.set_network_options(network);
        let (client, mut connection) = Client::new(options, 1024);
        let shared = Arc::<Shared>::default();
        let (subscriber, listener) = (client.clone(), shared.clone());
        std::thread::spawn(move || {
            for event in connection.iter() {
                if listener.is_dropped.load(Ordering::Relaxed) {
                    return;
                }
                match event {
                    Ok(Event::Incoming(packet)) => listener.take(packet, &subscriber),
                    Ok(Event::Outgoing(_)) => {}
                    Err(_) => {
                        listener.is_subscribed.store(false, Ordering::Relaxed);
                        std::thread::sleep(Duration::from_millis(5));
                    }
                }
            }
        });
        Self {
            client,
            shared,
            sequence: AtomicU64::new(0),
        }
    }

    pub fn is_subscribed(&self) -> bool {
        self.shared.is_subscribed.load(Ordering::Relaxed)
    }

    /// The last `count` messages on any topic.
    pub fn latest(&self, count: usize) -> Vec<Heard> {
        let log = self.shared.log.lock().unwrap();
        log[log.len().saturating_sub(count)..].to_vec()
    }

    /// What has come on `topic` since `from`, and when.
    pub fn heard<T: DeserializeOwned>(&self, topic: Topic, from: Instant) -> Vec<(Instant, T)> {
        let decode = |payload: &[u8]| match topic.is_edge() {
            true => serde_json::from_slice(payload).unwrap(),
            false => {
                let (body, config) = (&payload[BODY_START..], bincode::config::standard());
                bincode::serde::decode_from_slice(body, config).unwrap().0
            }
        };
        let (log, path) = (self.shared.log.lock().unwrap(), path(topic));
        let later = log[log.partition_point(|heard| heard.at < from)..].iter();
        later
            .filter(|heard| heard.path == path)
            .map(|heard| (heard.at, decode(&heard.payload)))
            .collect()
    }

    pub fn publish(&self, path: String, payload: impl Into<Vec<u8>>) {
        let payload: Vec<u8> = payload.into();
        self.shared.unacknowledged.fetch_add(1, Ordering::Relaxed);
        self.client
            .publish(path, QoS::AtLeastOnce, false, payload)
            .unwrap();
    }

    /// Waits until the broker has passed on all that was published.
    pub fn flush(&self) {
        let began = Instant::now();
        while self.shared.unacknowledged.load(Ordering::Relaxed) > 0 {
            assert!(began.elapsed() < PATIENCE, "the broker does not answer");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Sends `body` as an actor would.
    pub fn send(&self, topic: Topic, body: &impl Serialize) {
        let payload = match topic.is_edge() {
            true => serde_json::to_vec(body).unwrap(),
            false => {
                let body = bincode::serde::encode_to_vec(body, bincode::config::standard());
                self.envelope(1, &body.unwrap())
            }
        };
        self.publish(path(topic), payload);
    }

    pub fn envelope(&self, format: u16, body: &[u8]) -> Vec<u8> {
        let sequence = self.sequence.fetch_add(1, Ordering::Relaxed) + 1;
        let header = [SENDER, 0, sequence, 0].map(u64::to_le_bytes);
        [
            b"ENTR".as_slice(),
            &format.to_le_bytes(),
            header.as_flattened(),
            body,
        ]
        .concat()
    }
}

impl Shared {
    fn take(&self, packet: Packet, client: &Client) {
        match packet {
            Packet::ConnAck(_) => {
                self.unacknowledged.store(0, Ordering::Relaxed);
                // Without its own forgeries, so that what it hears is what the system said.
                let filter = Filter {
                    nolocal: true,
                    ..Filter::new("entrust/#", QoS::AtMostOnce)
                };
                client.try_subscribe_many([filter]).unwrap();
            }
            Packet::PubAck(_) => _ = self.unacknowledged.fetch_sub(1, Ordering::Relaxed),
            Packet::SubAck(_) => self.is_subscribed.store(true, Ordering::Relaxed),
            Packet::Publish(message) => self.log.lock().unwrap().push(Heard {
                at: Instant::now(),
                path: String::from_utf8_lossy(&message.topic).into(),
                payload: message.payload.to_vec(),
            }),
            _ => {}
        }
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        self.shared.is_dropped.store(true, Ordering::Relaxed);
        self.client.try_disconnect().ok();
    }
}
