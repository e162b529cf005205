//! The controller's automata: verified before a run, interpreted during it.

pub mod evidence;
