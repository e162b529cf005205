//! Tests of the whole system. Those that need a tool besides Rust are ignored by default.

mod amendments;
mod assurance;
mod broker_profiles;
mod check;
mod collector;
mod compose;
mod connections;
mod controllers;
mod dashboard;
mod decide;
mod deployment;
mod differential;
mod domains;
mod experiments;
mod faults;
mod harness;
mod manual;
mod missions;
mod mosquitto;
mod telemetry;
mod usage;
