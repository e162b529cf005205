mod claims;
mod patterns;
mod restarts;
mod rig;
mod supervision;
mod wired;

pub(crate) use rig::{Rig, SUPERVISED};
