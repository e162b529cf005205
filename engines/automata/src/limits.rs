//! How far a search may grow.

use crate::error::{Error, Outcome};

/// A state can be arbitrarily dear to compute, so time is limited too, by counting operations.
const OPERATIONS_FOR_EACH_STATE: u64 = 2_000;

/// Past these a search stops with [`Error::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Symbolic states. The search may also take 2,000 operations for each.
    pub states: usize,
    /// Bytes held by states, zones and transitions, as estimated from their number.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            states: 10_000_000,
            memory: 2 << 30,
        }
    }
}

/// What a search has used of its limits.
pub(crate) struct Budget {
    limits: Limits,
    pub states: usize,
    pub memory: usize,
    pub operations: u64,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            states: 0,
            memory: 0,
            operations: 0,
        }
    }

    pub fn count_state(&mut self, bytes: usize) -> Outcome<()> {
        self.states += 1;
        if self.states > self.limits.states {
            return Err(exceeded(self.limits.states as u64, "symbolic states"));
        }
        self.hold(bytes)
    }

    pub fn hold(&mut self, bytes: usize) -> Outcome<()> {
        self.memory += bytes;
        self.fits(0)
    }

    /// Checks that there is room for something that will not be kept.
    pub fn fits(&self, bytes: usize) -> Outcome<()> {
        if self.memory + bytes > self.limits.memory {
            return Err(exceeded(self.limits.memory as u64 >> 20, "MiB of memory"));
        }
        Ok(())
    }

    pub fn spend(&mut self, operations: usize) -> Outcome<()> {
        self.operations += operations as u64;
        let allowed = (self.limits.states as u64).saturating_mul(OPERATIONS_FOR_EACH_STATE);
        if self.operations > allowed {
            return Err(exceeded(allowed, "operations"));
        }
        Ok(())
    }
}

#[cold]
fn exceeded(limit: u64, unit: &str) -> Error {
    Error::Limit(format!("the search is over the limit of {limit} {unit}"))
}
