//! The running system of entrust: actors that talk over MQTT.

pub mod bus;
pub mod managed;
pub mod telemetry;
