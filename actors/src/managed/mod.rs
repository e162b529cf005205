//! The managed system's side of the loop.

pub mod edge;
