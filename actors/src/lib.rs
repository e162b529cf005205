//! The running system of entrust: actors that talk over MQTT.
