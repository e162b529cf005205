//! Tests of the whole system. Those that need a tool besides Rust are ignored by default.

mod broker_profiles;
mod connections;
mod controllers;
mod domains;
mod harness;
mod missions;
mod mosquitto;
