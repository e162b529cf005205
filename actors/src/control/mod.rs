//! The controller's automata: verified before a run, interpreted during it.

mod automata;
mod cache;
pub mod evidence;
mod machine;
mod moves;
mod rounds;
mod self_test;
mod shell;
mod signal;
mod verification;

pub use automata::Automata;
pub use cache::verify_cached;
pub use moves::{MoveLog, Replay};
pub use self_test::self_test;
pub use verification::Verification;

pub(crate) use machine::Machine;
pub(crate) use rounds::Rounds;
pub(crate) use shell::Shell;
pub(crate) use signal::{Best, End, Input, Output};
pub(crate) use verification::verify_network;
