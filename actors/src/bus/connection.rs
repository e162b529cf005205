//! Keeps one actor connected: the first attempt, and back-off after an outage.
//!
//! rumqttc neither backs off nor resubscribes, so each attempt is a new [`Session`].

use std::sync::Arc;
use std::time::Duration;

use rumqttc::v5::MqttOptions;
use tokio::time::{Instant, sleep};

use super::sender::Outbox;
use super::session::Session;
use super::{Broker, Error, Role, SystemId, Topic, inbox};

/// A broker that is started together with its clients gets this long to open its port.
const STARTUP_GRACE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(20);
/// Kept short, because the managed system stays in its failsafe until the loop is back.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Closes the connection when the last of its users is dropped.
pub(super) struct Lifeline(pub Arc<Outbox>);

impl Drop for Lifeline {
    fn drop(&mut self) {
        self.0.ask_to_close();
    }
}

pub(super) struct Subscription {
    pub topic: Topic,
    pub path: String,
    pub filter: String,
}

pub(super) struct Connection {
    pub broker: Broker,
    pub role: Role,
    pub options: MqttOptions,
    pub subscriptions: Vec<Subscription>,
    pub outbox: Arc<Outbox>,
    pub inbox: Arc<inbox::Shared>,
}

impl Connection {
    pub fn new(
        broker: &Broker,
        role: Role,
        system: &SystemId,
        topics: &[Topic],
        outbox: Arc<Outbox>,
    ) -> Result<Self, Error> {
        // Random, so that two Executors do not throw each other off the broker; the same for every
        // attempt, so that a new session ends the old one with whatever is still in its socket.
        let client_id = format!("entrust-{role}-{:016x}", outbox.sender);
        let subscribe = |&topic: &Topic| Subscription {
            topic,
            path: topic.path(system),
            filter: topic.filter(system, role),
        };
        Ok(Self {
            options: broker.options(role, client_id)?,
            subscriptions: topics.iter().map(subscribe).collect(),
            inbox: Arc::new(inbox::Shared::new(broker.drops().clone())),
            broker: broker.clone(),
            role,
            outbox,
        })
    }

    /// Opens the first session, and leaves a task behind to serve it and those after it.
    pub async fn start(self) -> Result<(), Error> {
        let connection = Arc::new(self);
        let give_up = Instant::now() + STARTUP_GRACE;
        let mut pause = FIRST_PAUSE;
        let session = loop {
            match Session::open(connection.clone()).await {
                Err(Error::Unreachable { .. }) if Instant::now() < give_up => {
                    back_off(&mut pause).await
                }
                outcome => break outcome?,
            }
        };
        tokio::spawn(connection.maintain(session));
        Ok(())
    }

    async fn maintain(self: Arc<Self>, mut session: Session) {
        let (role, broker) = (self.role, &self.broker);
        let mut pause = FIRST_PAUSE;
        loop {
            let opened = Instant::now();
            let Err(cause) = session.serve().await else {
                break;
            };
            if self.outbox.is_closing() {
                break;
            }
            broker.count_outage();
            crate::telemetry::count_outage(role);
            tracing::warn!("the {role} lost the broker at {broker}: {cause}");
            // A broker that accepts and at once drops us must meet the back-off too.
            if opened.elapsed() > LONGEST_PAUSE {
                pause = FIRST_PAUSE;
            }
            session = tokio::select! {
                session = self.reopen(&mut pause) => session,
                () = self.closing() => break,
            };
            tracing::warn!("the {role} is connected to {broker} again");
        }
        self.inbox.end();
        self.outbox.mark_closed();
    }

    async fn reopen(self: &Arc<Self>, pause: &mut Duration) -> Session {
        let mut last_refusal = String::new();
        loop {
            back_off(pause).await;
            match Session::open(self.clone()).await {
                Ok(session) => return session,
                Err(Error::Unreachable { cause, .. }) => {
                    tracing::debug!("the {} is still cut off: {cause}", self.role)
                }
                // Someone has to mend this, perhaps at the broker, so say it once and keep trying.
                Err(refusal) if refusal.to_string() != last_refusal => {
                    last_refusal = refusal.to_string();
                    tracing::error!("{last_refusal}");
                }
                Err(_) => {}
            }
        }
    }

    async fn closing(&self) {
        while !self.outbox.is_closing() {
            self.outbox.work.notified().await;
        }
    }
}

/// Sleeps for half to all of `pause`, so that a fleet does not come back in step, and doubles it.
async fn back_off(pause: &mut Duration) {
    let share = f64::from(getrandom::u32().unwrap_or(u32::MAX)) / f64::from(u32::MAX);
    sleep(pause.mul_f64(0.5 + share / 2.0)).await;
    *pause = (*pause * 2).min(LONGEST_PAUSE);
}
