//! Mission time as the Monitor knows it, from observations that may be repeated, lost or unstamped.

use std::collections::VecDeque;

/// More than a broker has in flight, and so can send twice.
const REMEMBERED: usize = 128;

#[derive(Default)]
pub(super) struct Timekeeper {
    time: f64,
    /// The managed system gives the time, so the wall clock says nothing about it.
    is_stamped: bool,
    has_begun: bool,
    recent: VecDeque<(u64, Option<f64>)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Passage {
    Seconds(f64),
    /// The first observation, or one after a loss or a restart: what happened before is unknown.
    Gap,
    Repeat,
}

impl Timekeeper {
    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn follows_the_wall(&self) -> bool {
        self.has_begun && !self.is_stamped
    }

    pub fn pass(&mut self, sequence: Option<u64>, stamp: Option<f64>, wall: f64) -> Passage {
        let mut is_unbroken = self.has_begun && (self.is_stamped || stamp.is_none());
        if let Some(sequence) = sequence {
            if self.recent.contains(&(sequence, stamp)) {
                return Passage::Repeat;
            }
            is_unbroken &= self
                .recent
                .back()
                .is_none_or(|last| last.0.wrapping_add(1) == sequence);
            if self.recent.len() == REMEMBERED {
                self.recent.pop_front();
            }
            self.recent.push_back((sequence, stamp));
        }
        self.has_begun = true;
        self.is_stamped |= stamp.is_some();
        let before = self.time;
        self.time = stamp.unwrap_or(if self.is_stamped { before } else { wall });
        if is_unbroken && self.time >= before {
            Passage::Seconds(self.time - before)
        } else {
            Passage::Gap
        }
    }
}
