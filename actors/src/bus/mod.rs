//! MQTT 5 between the actors, and JSON over MQTT at the edge.
//!
//! An actor connects with [`Bus::connect`], sends through the [`Bus`] and reads its [`Inbox`].
//! The bus promises little, on purpose: a message arrives promptly and in order within its topic,
//! or is dropped and counted. Nothing is kept across an outage, because the loop recovers by asking
//! for the present state, and a late command is worse than none.

mod broker;
mod connection;
mod drops;
mod embedded;
mod error;
mod hop;
mod inbox;
mod lanes;
mod sender;
mod session;
#[cfg(test)]
mod tests;
mod tls;
mod topic;
mod wire;

pub use broker::{Broker, Security};
pub use drops::{Drops, Reason};
pub use embedded::EmbeddedBroker;
pub use error::Error;
pub use hop::measure_hops;
pub use inbox::{Delivery, Inbox, Incoming};
pub use sender::Bus;
pub use topic::{Role, SystemId, Topic};
pub use wire::Header;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The bus's locks guard plain queues and counts, which stay usable after a holder's panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
