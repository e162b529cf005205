//! The running system of entrust: actors that talk over MQTT.

pub mod argument;
pub mod bus;
pub mod control;
mod estimation;
pub mod knowledge;
pub mod managed;
pub mod messages;
pub mod mission;
pub mod node;
pub mod telemetry;
