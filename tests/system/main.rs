//! Tests of the whole system. Those that need a tool besides Rust are ignored by default.

mod broker_profiles;
mod controllers;
mod harness;
mod missions;
mod mosquitto;
