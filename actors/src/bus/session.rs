//! One network connection to the broker, from its handshake to its loss.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use rumqttc::Outgoing;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, Filter, Packet, PubAck, PubAckReason, Publish, PublishProperties,
    RetainForwardRule, SubAck, SubscribeReasonCode,
};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, EventLoop, Request};
use tokio::time::{Instant, sleep_until, timeout};

use super::connection::Connection;
use super::wire::PACKET_LIMIT;
use super::{Error, Reason, Topic};
use crate::telemetry::Trace;

/// The most messages that are handed to rumqttc and not yet acknowledged.
pub(super) const WINDOW: u16 = 64;
/// A large message is given time to cross a link as slow as this, in bytes a second.
const SLOWEST_LINK: f64 = 128_000.0;
/// More than the fixed header, topic and properties of any packet of ours.
const PACKET_OVERHEAD: usize = 1024;

pub(super) struct Session {
    events: EventLoop,
    traffic: Traffic,
}

impl Session {
    /// Connects, logs in and subscribes.
    pub async fn open(connection: Arc<Connection>) -> Result<Self, Error> {
        // Room for the whole window, and for the subscription and the goodbye beside it.
        let (client, events) =
            AsyncClient::new(connection.options.clone(), usize::from(WINDOW) + 2);
        let mut session = Self {
            events,
            traffic: Traffic::new(connection.clone(), client),
        };
        // The handshake has the same limit inside rumqttc; the subscription has none there.
        let limit = 2 * Duration::from_secs(connection.options.connection_timeout());
        timeout(limit, session.subscribe())
            .await
            .unwrap_or_else(|_| {
                Err(Error::Unreachable {
                    broker: connection.broker.to_string(),
                    cause: "it did not answer the subscription".into(),
                })
            })?;
        connection.outbox.go_online();
        connection.inbox.announce_connection();
        Ok(session)
    }

    async fn subscribe(&mut self) -> Result<(), Error> {
        let connection = self.traffic.connection.clone();
        loop {
            match self
                .events
                .poll()
                .await
                .map_err(|error| explain(&connection, error))?
            {
                Event::Incoming(Packet::ConnAck(answer)) => {
                    if let Some(offer) = answer.properties {
                        if offer.max_qos == Some(0) {
                            let broker = connection.broker.to_string();
                            return Err(Error::Unfit { broker });
                        }
                        let limit = offer.max_packet_size.unwrap_or(PACKET_LIMIT);
                        self.traffic.packet_limit = limit as usize;
                    }
                    if connection.subscriptions.is_empty() {
                        return Ok(());
                    }
                    let filters = connection.subscriptions.iter().map(|subscription| Filter {
                        // A retained message is by nature an old one.
                        retain_forward_rule: RetainForwardRule::Never,
                        ..Filter::new(&subscription.filter, QoS::AtLeastOnce)
                    });
                    self.traffic
                        .client
                        .try_subscribe_many(filters)
                        .map_err(|error| Error::Unreachable {
                            broker: connection.broker.to_string(),
                            cause: error.to_string(),
                        })?;
                }
                Event::Incoming(Packet::SubAck(answer)) => {
                    return check_grants(&connection, &answer);
                }
                // A broker may start to deliver before it acknowledges the subscription.
                event => self.traffic.handle(event),
            }
        }
    }

    /// Moves messages both ways, until the bus is closed or, with the cause, the connection is lost.
    pub async fn serve(mut self) -> Result<(), String> {
        self.traffic.heard = Instant::now();
        loop {
            match self.next_event().await? {
                None => {
                    self.traffic.await_answer();
                    self.traffic.is_pinging = true;
                    self.events.pending.push_back(Request::PingReq);
                }
                Some(Event::Outgoing(Outgoing::Disconnect)) => return Ok(()),
                Some(event) => self.traffic.handle(event),
            }
            // Or rumqttc's own ping, falling due just after ours, would take the broker for dead.
            self.events.state.await_pingresp = false;
            // rumqttc hands out buffered events without ever yielding to the actors on this thread.
            tokio::task::consume_budget().await;
        }
    }

    /// `None` when the connection has been idle for so long that it needs a ping.
    async fn next_event(&mut self) -> Result<Option<Event>, String> {
        // A poll that is dropped in the middle of a write loses the packet, so this one is kept
        // across wake-ups, and is dropped only when nothing is on its way out.
        let mut poll = std::pin::pin!(self.events.poll());
        let outbox = self.traffic.connection.outbox.clone();
        loop {
            self.traffic.feed();
            tokio::select! {
                biased;
                event = &mut poll => return event.map(Some).map_err(describe),
                () = outbox.work.notified() => {}
                () = sleep_until(self.traffic.alarm()) => {
                    if !self.traffic.is_owed_answer() {
                        return Ok(None);
                    }
                    if self.traffic.has_run_out_of_patience() {
                        return Err(format!("it was silent for {:.1?}", self.traffic.heard.elapsed()));
                    }
                }
            }
        }
    }
}

/// What is on its way, and when the broker was last heard.
struct Traffic {
    connection: Arc<Connection>,
    client: AsyncClient,
    packet_limit: usize,
    /// Handed to rumqttc, which has not yet given them packet identifiers.
    handed: VecDeque<(Topic, usize)>,
    written: HashMap<u16, (Topic, usize)>,
    unacknowledged_bytes: usize,
    is_pinging: bool,
    is_leaving: bool,
    /// The last packet from the broker, or the moment since which it owes one if that is later.
    heard: Instant,
}

impl Traffic {
    fn new(connection: Arc<Connection>, client: AsyncClient) -> Self {
        Self {
            connection,
            client,
            packet_limit: PACKET_LIMIT as usize,
            handed: VecDeque::new(),
            written: HashMap::new(),
            unacknowledged_bytes: 0,
            is_pinging: false,
            is_leaving: false,
            heard: Instant::now(),
        }
    }

    fn unacknowledged(&self) -> usize {
        self.handed.len() + self.written.len()
    }

    fn is_owed_answer(&self) -> bool {
        self.is_pinging || self.is_leaving || self.unacknowledged() > 0
    }

    fn await_answer(&mut self) {
        if !self.is_owed_answer() {
            self.heard = Instant::now();
        }
    }

    /// When to ping or, if an answer is owed, to give up. MQTT's keep-alive is too slow for this.
    fn alarm(&self) -> Instant {
        let patience = self.connection.broker.patience();
        if self.is_owed_answer() {
            self.heard
                + patience
                + Duration::from_secs_f64(self.unacknowledged_bytes as f64 / SLOWEST_LINK)
        } else {
            self.heard + patience / 2
        }
    }

    /// An alarm that rings very late means that this process stood still, and a broker inside it
    /// too. That is no evidence against the connection, so the wait starts again.
    fn has_run_out_of_patience(&mut self) -> bool {
        let stood_still = self.alarm().elapsed() > self.connection.broker.patience() / 2;
        if stood_still {
            self.heard = Instant::now();
        }
        !stood_still
    }

    /// Hands rumqttc what the window allows. It never awaits: the caller is the only poller.
    fn feed(&mut self) {
        let connection = self.connection.clone();
        // Read first: nothing joins the outbox once it is closing, so empty then means done.
        let is_closing = connection.outbox.is_closing();
        while self.unacknowledged() < usize::from(WINDOW) {
            let Some(next) = connection.outbox.take() else {
                break;
            };
            let (topic, message) = (next.topic, next.item);
            let bytes = message.payload.len();
            // rumqttc would end the connection over a packet past the broker's limit.
            if bytes + PACKET_OVERHEAD > self.packet_limit {
                let detail = format!(
                    "it has {bytes} bytes, and the broker takes packets of {}",
                    self.packet_limit
                );
                self.give_up(topic, Reason::Oversized, &detail);
                continue;
            }
            let properties = PublishProperties {
                user_properties: message.trace.to_properties(),
                ..Default::default()
            };
            match self.client.try_publish_with_properties(
                message.path,
                QoS::AtLeastOnce,
                false,
                message.payload,
                properties,
            ) {
                Ok(()) => {
                    self.await_answer();
                    self.handed.push_back((topic, bytes));
                    self.unacknowledged_bytes += bytes;
                }
                Err(error) => self.give_up(topic, Reason::Overflow, &error.to_string()),
            }
        }
        if is_closing && self.unacknowledged() == 0 && !self.is_leaving {
            self.await_answer();
            self.is_leaving = self.client.try_disconnect().is_ok();
        }
    }

    fn give_up(&self, topic: Topic, reason: Reason, detail: &str) {
        self.connection.broker.drops().record(topic, reason, detail);
        self.connection.outbox.settle();
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Outgoing(Outgoing::Publish(identifier)) => {
                self.written
                    .extend(self.handed.pop_front().map(|message| (identifier, message)));
            }
            Event::Outgoing(_) => {}
            Event::Incoming(packet) => {
                self.heard = Instant::now();
                self.is_pinging = false;
                match packet {
                    Packet::Publish(message) => self.receive(&message),
                    Packet::PubAck(answer) => self.acknowledge(&answer),
                    _ => {}
                }
            }
        }
    }

    fn receive(&self, message: &Publish) {
        let subscriptions = &self.connection.subscriptions;
        if let Some(subscription) = subscriptions
            .iter()
            .find(|known| known.path.as_bytes() == message.topic)
        {
            let properties = message
                .properties
                .as_ref()
                .map_or(&[][..], |all| &all.user_properties);
            self.connection.inbox.deliver(
                subscription.topic,
                &message.payload,
                Trace::from_properties(properties),
            );
        }
    }

    /// rumqttc passes a refused publish over with a warning in a log that nobody reads.
    fn acknowledge(&mut self, answer: &PubAck) {
        let Some((topic, bytes)) = self.written.remove(&answer.pkid) else {
            return;
        };
        self.unacknowledged_bytes -= bytes;
        match answer.reason {
            PubAckReason::Success | PubAckReason::NoMatchingSubscribers => {
                self.connection.outbox.settle()
            }
            reason => {
                let detail = format!(
                    "the broker refused it from the {}: {reason:?}; each role needs an account that may publish there, as --broker-accounts gives",
                    self.connection.role
                );
                self.give_up(topic, Reason::Refused, &detail);
            }
        }
    }
}

impl Drop for Traffic {
    fn drop(&mut self) {
        for (topic, _) in self.handed.iter().chain(self.written.values()) {
            self.connection.broker.drops().record(
                *topic,
                Reason::Offline,
                "the broker never acknowledged it",
            );
        }
        self.connection.outbox.go_offline();
    }
}

/// rumqttc carries on after a refused subscription, which would leave an actor deaf.
fn check_grants(connection: &Connection, answer: &SubAck) -> Result<(), Error> {
    for (index, subscription) in connection.subscriptions.iter().enumerate() {
        let cause = match answer.return_codes.get(index) {
            Some(SubscribeReasonCode::Success(QoS::AtMostOnce)) => "it grants only QoS 0".into(),
            Some(SubscribeReasonCode::Success(_)) => continue,
            Some(refusal) => format!("{refusal:?}"),
            None => "it left it out of its answer".into(),
        };
        return Err(Error::Subscription {
            broker: connection.broker.to_string(),
            filter: subscription.filter.clone(),
            cause,
        });
    }
    Ok(())
}

fn explain(connection: &Connection, error: ConnectionError) -> Error {
    use ConnectReturnCode::{BadAuthenticationMethod, BadUserNamePassword, Banned, NotAuthorized};
    let broker = connection.broker.to_string();
    match error {
        ConnectionError::ConnectionRefused(
            code @ (BadUserNamePassword | NotAuthorized | Banned | BadAuthenticationMethod),
        ) => {
            let who = match connection.options.credentials() {
                Some(login) => format!("the user `{}`", login.username),
                None => "a client with no account".into(),
            };
            Error::Login {
                broker,
                who,
                cause: format!("{code:?}"),
            }
        }
        // rustls reports a bad certificate as invalid data; anything else is the network's doing.
        ConnectionError::Tls(rumqttc::TlsError::Io(error))
            if error.kind() != std::io::ErrorKind::InvalidData =>
        {
            Error::Unreachable {
                broker,
                cause: format!("the TLS handshake broke off: {error}"),
            }
        }
        ConnectionError::Tls(rumqttc::TlsError::Io(error)) => Error::Tls {
            broker,
            cause: error.to_string(),
        },
        ConnectionError::Tls(error) => Error::Tls {
            broker,
            cause: error.to_string(),
        },
        error => Error::Unreachable {
            broker,
            cause: describe(error),
        },
    }
}

fn describe(error: ConnectionError) -> String {
    use rumqttc::v5::StateError;
    use rumqttc::v5::mqttbytes::Error as PacketError;
    match error {
        ConnectionError::Timeout(_) => "it did not answer".into(),
        ConnectionError::Io(error)
        | ConnectionError::MqttState(StateError::Deserialization(PacketError::Io(error))) => {
            error.to_string()
        }
        ConnectionError::MqttState(StateError::ConnectionAborted) => {
            "it closed the connection".into()
        }
        ConnectionError::MqttState(StateError::Deserialization(_))
        | ConnectionError::NotConnAck(_) => "its answer is not MQTT 5".into(),
        ConnectionError::MqttState(error) => error.to_string(),
        error => error.to_string(),
    }
}
