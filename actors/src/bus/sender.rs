//! How an actor sends.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Serialize;
use tokio::sync::Notify;

use super::connection::{Connection, Lifeline};
use super::lanes::{Lanes, Next};
use super::wire::{self, Flaw};
use super::{Broker, Drops, Error, Header, Inbox, Reason, Role, SystemId, Topic, lock};
use crate::telemetry::Trace;

/// The longest that a flush or a close waits for the broker.
const FLUSH_LIMIT: Duration = Duration::from_secs(2);

/// The sending half of a connection. Sending never blocks and never fails: what cannot be sent is
/// dropped and counted.
#[derive(Clone)]
pub struct Bus {
    system: SystemId,
    outbox: Arc<Outbox>,
    _lifeline: Arc<Lifeline>,
}

impl Bus {
    /// Connects as `role` and returns once the broker has granted the subscriptions, or fails within
    /// seconds. Topics are those of `system`; a worker gives [`SystemId::pool`].
    ///
    /// A task on the caller's tokio runtime serves the connection and restores it after an outage,
    /// until [`Bus::close`] is called or the inbox and every clone of the bus are dropped.
    pub async fn connect(
        broker: &Broker,
        role: Role,
        system: &SystemId,
        subscriptions: &[Topic],
    ) -> Result<(Self, Inbox), Error> {
        let sender = getrandom::u64().map_err(|error| Error::Random(error.to_string()))?;
        let outbox = Arc::new(Outbox::new(sender, broker.drops().clone()));
        let connection = Connection::new(broker, role, system, subscriptions, outbox.clone())?;
        let lifeline = Arc::new(Lifeline(outbox.clone()));
        let inbox = Inbox::new(connection.inbox.clone(), lifeline.clone());
        connection.start().await?;
        Ok((
            Self {
                system: system.clone(),
                outbox,
                _lifeline: lifeline,
            },
            inbox,
        ))
    }

    /// The same connection, sending on the topics of another system, as a worker does to answer.
    pub fn to(&self, system: &SystemId) -> Self {
        Self {
            system: system.clone(),
            ..self.clone()
        }
    }

    /// Sends `body` in an envelope, with the trace context of the current span.
    pub fn send(&self, topic: Topic, body: &impl Serialize) {
        debug_assert!(!topic.is_edge(), "`{topic}` carries JSON");
        self.enqueue(topic, wire::encode(body));
    }

    /// Sends `body` as JSON on an edge topic, with the trace context of the current span.
    pub fn send_json(&self, topic: Topic, body: &impl Serialize) {
        debug_assert!(topic.is_edge(), "`{topic}` carries envelopes");
        self.enqueue(topic, wire::encode_json(body));
    }

    /// Sets the epoch that later envelopes carry, for all clones.
    pub fn set_epoch(&self, epoch: u64) {
        lock(&self.outbox.state).epoch = epoch;
    }

    /// The random number that names this connection in its envelopes.
    pub fn id(&self) -> u64 {
        self.outbox.sender
    }

    pub fn is_connected(&self) -> bool {
        lock(&self.outbox.state).is_online
    }

    /// The counters of the [`Broker`] that this was connected through.
    pub fn drops(&self) -> &Drops {
        &self.outbox.drops
    }

    /// Waits, for two seconds at most, until all that was sent is acknowledged or dropped.
    pub async fn flush(&self) {
        self.outbox
            .wait(|state| state.lanes.is_empty() && state.unacknowledged == 0)
            .await;
    }

    /// Flushes, says goodbye to the broker and ends the inbox. It takes two seconds at most.
    pub async fn close(&self) {
        self.outbox.ask_to_close();
        self.outbox.wait(|state| state.is_closed).await;
    }

    fn enqueue(&self, topic: Topic, encoded: Result<Vec<u8>, Flaw>) {
        match encoded.and_then(|payload| wire::check_size(topic, payload.len()).map(|()| payload)) {
            Ok(payload) => self.outbox.push(
                topic,
                Outgoing {
                    path: topic.path(&self.system),
                    payload,
                    trace: Trace::current(),
                },
            ),
            Err(flaw) => self.outbox.drops.record(topic, flaw.reason, flaw.detail),
        }
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Bus({}, {:016x})", self.system, self.id())
    }
}

pub(super) struct Outgoing {
    pub path: String,
    pub payload: Vec<u8>,
    pub trace: Trace,
}

#[derive(Default)]
struct State {
    lanes: Lanes<Outgoing>,
    epoch: u64,
    sequence: u64,
    unacknowledged: usize,
    is_online: bool,
    is_closing: bool,
    is_closed: bool,
}

/// What waits to be sent, shared between the clones of a bus and their connection.
pub(super) struct Outbox {
    pub sender: u64,
    /// Wakes the connection.
    pub work: Notify,
    progress: Notify,
    state: Mutex<State>,
    drops: Drops,
}

impl Outbox {
    pub fn new(sender: u64, drops: Drops) -> Self {
        Self {
            sender,
            work: Notify::new(),
            progress: Notify::new(),
            state: Mutex::default(),
            drops,
        }
    }

    fn push(&self, topic: Topic, mut message: Outgoing) {
        let mut state = lock(&self.state);
        if !state.is_online || state.is_closing {
            drop(state);
            return self
                .drops
                .record(topic, Reason::Offline, "there is no connection");
        }
        if !topic.is_edge() {
            // Numbered under the lock, so that the order of numbers is the order on the wire.
            state.sequence += 1;
            let header = Header {
                sender: self.sender,
                epoch: state.epoch,
                sequence: state.sequence,
                sent_micros: Header::now_micros(),
            };
            header.stamp(&mut message.payload);
        }
        let evicted = state.lanes.push(topic, message.payload.len(), message);
        drop(state);
        self.work.notify_one();
        for _ in 0..evicted {
            self.drops.record(
                topic,
                Reason::Overflow,
                "messages are made faster than the broker takes them",
            );
        }
    }

    /// The next message to send. The caller owes one [`Outbox::settle`] for it.
    pub fn take(&self) -> Option<Next<Outgoing>> {
        let mut state = lock(&self.state);
        let next = state.lanes.pop()?;
        state.unacknowledged += 1;
        Some(next)
    }

    pub fn settle(&self) {
        let mut state = lock(&self.state);
        state.unacknowledged = state.unacknowledged.saturating_sub(1);
        drop(state);
        self.progress.notify_waiters();
    }

    pub fn go_online(&self) {
        lock(&self.state).is_online = true;
    }

    /// Drops what waits: by the time that there is a connection again, it would be out of date.
    pub fn go_offline(&self) {
        let mut state = lock(&self.state);
        state.is_online = false;
        state.unacknowledged = 0;
        let mut lanes = std::mem::take(&mut state.lanes);
        drop(state);
        while let Some(next) = lanes.pop() {
            self.drops
                .record(next.topic, Reason::Offline, "the connection was lost");
        }
        self.progress.notify_waiters();
    }

    pub fn ask_to_close(&self) {
        lock(&self.state).is_closing = true;
        self.work.notify_one();
    }

    pub fn is_closing(&self) -> bool {
        lock(&self.state).is_closing
    }

    pub fn mark_closed(&self) {
        lock(&self.state).is_closed = true;
        self.progress.notify_waiters();
    }

    async fn wait(&self, is_reached: fn(&State) -> bool) {
        let reached = async {
            loop {
                let progress = self.progress.notified();
                if is_reached(&lock(&self.state)) {
                    return;
                }
                progress.await;
            }
        };
        if tokio::time::timeout(FLUSH_LIMIT, reached).await.is_err() {
            tracing::warn!("the broker did not acknowledge the last messages in time");
        }
    }
}
