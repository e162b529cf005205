//! Tests of the whole system. Those that need a tool besides Rust are ignored by default.

mod broker_profiles;
mod collector;
mod compose;
mod connections;
mod check;
mod controllers;
mod deployment;
mod domains;
mod decide;
mod harness;
mod missions;
mod mosquitto;
mod telemetry;
