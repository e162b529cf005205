//! The engine, tested through its public face.

mod brute_force;
mod composition;
mod differential;
mod fuzz;
mod interpreter;
mod language;
mod notation;
mod refusals;
mod replay;
mod semantics;
