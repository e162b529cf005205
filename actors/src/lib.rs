//! The running system of entrust: actors that talk over MQTT.
//!
//! [`messages`] describes the ring that they form, and [`node`] starts them.

mod analyzer;
pub mod argument;
pub mod audit;
pub mod bus;
pub mod control;
mod estimation;
mod executor;
pub mod knowledge;
pub mod managed;
pub mod messages;
pub mod mission;
mod monitor;
pub mod node;
mod planner;
pub mod telemetry;
mod worker;
