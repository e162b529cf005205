//! Real faults in a system of real processes. `docs/faults.md` says what each must lead to.

mod checks;
mod crashes;
mod liar;
mod messages;
mod outages;
pub mod probe;
mod relay;
pub mod rig;
mod soak;
pub mod survey;
mod workers;
