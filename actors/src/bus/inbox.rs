//! What an actor receives.

use std::collections::HashMap;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use actix::prelude::Stream;
use serde::de::DeserializeOwned;

use super::connection::Lifeline;
use super::lanes::Lanes;
use super::wire::{self, Flaw};
use super::{Drops, Header, Reason, Topic, lock};
use crate::telemetry::Trace;

/// Repeats are recognised from at least this many of the senders last heard.
const REMEMBERED_SENDERS: usize = 1024;

#[derive(Debug)]
pub enum Incoming {
    /// The subscriptions are in place: at the start, and again after each outage. Whatever was sent
    /// to or by this actor in between is lost.
    Connected,
    Message(Delivery),
}

/// One message, not yet decoded.
pub struct Delivery {
    topic: Topic,
    arrival: Arrival,
    follows_loss: bool,
    shared: Arc<Shared>,
}

impl Delivery {
    pub fn topic(&self) -> Topic {
        self.topic
    }

    /// The body of an envelope. `None` if it is bad, repeated or overtaken, which is counted; a
    /// second call on one delivery therefore gives `None`.
    pub fn decode<T: DeserializeOwned>(&self) -> Option<T> {
        let (header, body) = self.accept(wire::decode(&self.arrival.payload))?;
        // Only a message that decodes may move the mark, or junk could silence a real sender.
        let order = lock(&self.shared.marks).advance(self.topic, &header);
        self.accept(order).map(|()| body)
    }

    /// The JSON of an edge message. `None` if it is bad or of another format, which is counted.
    pub fn json<T: DeserializeOwned>(&self) -> Option<T> {
        self.accept(wire::decode_json(&self.arrival.payload))
    }

    /// As [`Delivery::json`], for a message that is another actor's to count if it is bad.
    pub fn overhear<T: DeserializeOwned>(&self) -> Option<T> {
        wire::decode_json(&self.arrival.payload).ok()
    }

    /// Counts this message as dropped for a reason that only the actor can see.
    pub fn reject(&self, reason: Reason, detail: impl fmt::Display) {
        self.shared.drops.record(self.topic, reason, detail);
    }

    /// The envelope's epoch, sequence and time of sending. An edge message has none.
    pub fn header(&self) -> Option<Header> {
        Header::read(&self.arrival.payload).ok()
    }

    /// When it was read from the network, before any wait in the inbox.
    pub fn received(&self) -> Instant {
        self.arrival.received
    }

    /// Whether the inbox overflowed, and dropped the messages just before this one on its topic.
    pub fn follows_loss(&self) -> bool {
        self.follows_loss
    }

    /// The sender's place in its trace.
    pub fn trace(&self) -> &Trace {
        &self.arrival.trace
    }

    /// Makes `span`, which must not have been entered yet, a child of the sender's span.
    pub fn span(&self, span: tracing::Span) -> tracing::Span {
        self.arrival.trace.adopt(span)
    }

    fn accept<T>(&self, outcome: Result<T, Flaw>) -> Option<T> {
        outcome
            .map_err(|flaw| self.reject(flaw.reason, flaw.detail))
            .ok()
    }
}

impl fmt::Debug for Delivery {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} bytes on `{}`",
            self.arrival.payload.len(),
            self.topic
        )
    }
}

/// A bounded stream of what arrives, for `ctx.add_stream`. It ends when the bus is closed.
pub struct Inbox {
    shared: Arc<Shared>,
    _lifeline: Arc<Lifeline>,
}

impl Inbox {
    pub(super) fn new(shared: Arc<Shared>, lifeline: Arc<Lifeline>) -> Self {
        Self {
            shared,
            _lifeline: lifeline,
        }
    }

    /// The next item, for a reader that is not an actor. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Option<Incoming> {
        std::future::poll_fn(|context| Pin::new(&mut *self).poll_next(context)).await
    }

    /// The next message, passing over `Connected`.
    pub async fn next_message(&mut self) -> Option<Delivery> {
        loop {
            if let Incoming::Message(delivery) = self.next().await? {
                return Some(delivery);
            }
        }
    }
}

impl Stream for Inbox {
    type Item = Incoming;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Incoming>> {
        let mut queue = lock(&self.shared.queue);
        if std::mem::take(&mut queue.has_connected) {
            return Poll::Ready(Some(Incoming::Connected));
        }
        if let Some(next) = queue.lanes.pop() {
            return Poll::Ready(Some(Incoming::Message(Delivery {
                topic: next.topic,
                arrival: next.item,
                follows_loss: next.follows_loss,
                shared: self.shared.clone(),
            })));
        }
        if queue.has_ended {
            return Poll::Ready(None);
        }
        queue.reader = Some(context.waker().clone());
        Poll::Pending
    }
}

struct Arrival {
    payload: Vec<u8>,
    trace: Trace,
    received: Instant,
}

#[derive(Default)]
struct Queue {
    lanes: Lanes<Arrival>,
    has_connected: bool,
    has_ended: bool,
    reader: Option<Waker>,
}

/// The side of the inbox that the connection fills.
pub(super) struct Shared {
    queue: Mutex<Queue>,
    marks: Mutex<Marks>,
    drops: Drops,
}

impl Shared {
    pub fn new(drops: Drops) -> Self {
        Self {
            queue: Mutex::default(),
            marks: Mutex::default(),
            drops,
        }
    }

    pub fn deliver(&self, topic: Topic, payload: &[u8], trace: Trace) {
        if let Err(flaw) = wire::check_size(topic, payload.len()) {
            return self.drops.record(topic, flaw.reason, flaw.detail);
        }
        // A copy, since a slice would keep the whole of the network's buffer alive.
        let arrival = Arrival {
            payload: payload.to_vec(),
            trace,
            received: Instant::now(),
        };
        let evicted = self.change(|queue| queue.lanes.push(topic, payload.len(), arrival));
        for _ in 0..evicted {
            self.drops.record(
                topic,
                Reason::Overflow,
                "messages come faster than they are handled",
            );
        }
    }

    pub fn announce_connection(&self) {
        self.change(|queue| queue.has_connected = true);
    }

    pub fn end(&self) {
        self.change(|queue| queue.has_ended = true);
    }

    fn change<T>(&self, change: impl FnOnce(&mut Queue) -> T) -> T {
        let mut queue = lock(&self.queue);
        let (result, reader) = (change(&mut queue), queue.reader.take());
        drop(queue);
        if let Some(reader) = reader {
            reader.wake();
        }
        result
    }
}

/// The highest sequence seen from each sender on each topic, which is where MQTT promises order.
/// Two generations bound the memory while keeping every sender that is still talking.
#[derive(Default)]
struct Marks {
    recent: HashMap<(Topic, u64), u64>,
    older: HashMap<(Topic, u64), u64>,
}

impl Marks {
    fn advance(&mut self, topic: Topic, header: &Header) -> Result<(), Flaw> {
        let key = (topic, header.sender);
        if let Some(&mark) = self.recent.get(&key).or_else(|| self.older.get(&key))
            && header.sequence <= mark
        {
            let reason = if header.sequence == mark {
                Reason::Repeated
            } else {
                Reason::Stale
            };
            return Err(Flaw {
                reason,
                detail: format!("number {} came after number {mark}", header.sequence),
            });
        }
        self.recent.insert(key, header.sequence);
        if self.recent.len() > REMEMBERED_SENDERS {
            self.older = std::mem::take(&mut self.recent);
        }
        Ok(())
    }
}
