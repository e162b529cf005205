//! What is kept of a range of configurations. It is small, and the same in whatever order the
//! configurations are added and the ranges are merged.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::assessment::Assessment;
use crate::{Verdict, extended};

/// The winner and its runners-up.
pub(crate) const BEST: usize = 5;
/// Costs within this share of the least are equally cheap: they differ by rounding alone.
const TIE: f64 = 1e-11;
/// The ways in which a requirement can reject a configuration.
pub(crate) const SHORTFALLS: [Verdict; 3] =
    [Verdict::Violated, Verdict::TooClose, Verdict::NotRobust];

/// The slacks from 2^-14 to 2^10 fall in 16 bands for each doubling. Band 0 is for those below 0.
pub(crate) const BANDS: usize = 2 + 24 * 16;

/// The leading bits of a positive number grow as its logarithm does.
#[inline(always)]
pub(crate) fn band(slack: f64) -> usize {
    const LOWEST: i64 = (1023 - 14) * 16;
    let bits = slack.to_bits() as i64;
    let band = ((bits >> 48) - LOWEST + 1).clamp(1, BANDS as i64 - 1);
    if bits < 0 { 0 } else { band as usize }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub index: u64,
    /// The cost, negated if it is maximised.
    #[serde(with = "extended")]
    pub key: f64,
    #[serde(with = "extended")]
    pub slack: f64,
    pub assessment: Assessment,
}

impl Entry {
    /// The cheaper first, and then the earlier.
    fn order(&self, other: &Self) -> Ordering {
        (self.key + 0.0)
            .total_cmp(&(other.key + 0.0))
            .then(self.index.cmp(&other.index))
    }

    fn band(&self) -> usize {
        band(self.slack).max(1)
    }
}

/// The result of analysing a range of configurations, for [`Analyst::conclude`](crate::Analyst::conclude).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub(crate) range: Range<u64>,
    /// Of the conditions that it answers.
    pub(crate) digest: [u8; 16],
    pub(crate) feasible: u64,
    /// For each constraint, and for each requirement and each of [`SHORTFALLS`].
    pub(crate) excluded: Vec<u64>,
    pub(crate) rejected: Vec<[u64; 3]>,
    /// The configurations that took the plain path, and the methods that it used.
    pub(crate) plain: u64,
    pub(crate) methods: BTreeSet<String>,
    /// The cheapest, in order.
    pub(crate) best: Vec<Entry>,
    /// Those as cheap as the best that no earlier one is as cheap as, in order of cost. Whatever
    /// the least cost turns out to be, the first configuration that ties with it is among them.
    pub(crate) ties: Vec<Entry>,
    /// In order of cost, and so of slack.
    pub(crate) front: Vec<Entry>,
    /// The configuration in force, if it is in the range and feasible.
    pub(crate) current: Option<Entry>,
    /// Only while nothing is feasible.
    pub(crate) nearest: Option<Entry>,
}

impl Summary {
    /// The indices of the configurations that it is about.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    pub(crate) fn new(
        range: Range<u64>,
        digest: [u8; 16],
        constraints: usize,
        requirements: usize,
    ) -> Self {
        Self {
            range,
            digest,
            feasible: 0,
            excluded: vec![0; constraints],
            rejected: vec![[0; 3]; requirements],
            plain: 0,
            methods: BTreeSet::new(),
            best: Vec::new(),
            ties: Vec::new(),
            front: Vec::new(),
            current: None,
            nearest: None,
        }
    }

    /// Counts a configuration that was assessed.
    pub(crate) fn count(&mut self, assessment: &Assessment) {
        match assessment.shortfall() {
            None => self.feasible += 1,
            Some((requirement, verdict)) => {
                let way = SHORTFALLS.iter().position(|&known| known == verdict);
                self.rejected[requirement][way.unwrap_or(0)] += 1;
            }
        }
    }

    /// Keeps an entry wherever it belongs. Offering one twice changes nothing.
    pub(crate) fn offer(&mut self, entry: &Entry) {
        if entry.assessment.shortfall().is_some() {
            let nearer = |other: &Entry| {
                let order = entry.slack.total_cmp(&other.slack);
                order.then(other.index.cmp(&entry.index)).is_gt()
            };
            if self.best.is_empty() && self.nearest.as_ref().is_none_or(nearer) {
                self.nearest = Some(entry.clone());
            }
            return;
        }
        self.nearest = None;
        if let Err(place @ ..BEST) = self.best.binary_search_by(|other| other.order(entry)) {
            self.best.insert(place, entry.clone());
            self.best.truncate(BEST);
        }
        let tie = self.tie_limit();
        if entry.key <= tie {
            climb(&mut self.ties, entry, |one, other| one.index <= other.index);
            self.ties.retain(|entry| entry.key <= tie);
        }
        climb(&mut self.front, entry, |one, other| {
            one.band() >= other.band()
        });
    }

    /// The greatest key that ties with the least.
    fn tie_limit(&self) -> f64 {
        match self.best.first() {
            Some(best) if best.key.is_finite() => best.key + TIE * best.key.abs(),
            Some(best) => best.key,
            None => f64::NAN,
        }
    }

    /// For each band of slack, the key that a later configuration must be below to be of interest.
    /// It is NaN where any is.
    pub(crate) fn thresholds(&self, thresholds: &mut [f64; BANDS]) {
        thresholds.fill(f64::NAN);
        thresholds[0] = f64::NEG_INFINITY;
        let Some(last) = self.best.get(BEST - 1) else {
            return;
        };
        let mut from = 1;
        for entry in &self.front {
            thresholds[from..=entry.band()].fill(entry.key.max(last.key));
            from = entry.band() + 1;
        }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> {
        let lists = self.best.iter().chain(&self.ties).chain(&self.front);
        lists.chain(&self.current).chain(&self.nearest)
    }

    /// Adds the counts and entries of other configurations. The range is left as it is.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.feasible += other.feasible;
        self.plain += other.plain;
        let totals = self
            .excluded
            .iter_mut()
            .chain(self.rejected.as_flattened_mut());
        for (total, count) in totals.zip(other.excluded.iter().chain(other.rejected.as_flattened()))
        {
            *total += count;
        }
        self.methods.extend(other.methods.iter().cloned());
        other.entries().for_each(|entry| self.offer(entry));
        if other.current.is_some() {
            self.current.clone_from(&other.current);
        }
    }

    /// Of the cheapest, the configuration in force, and otherwise the first.
    pub(crate) fn winner(&self) -> Option<&Entry> {
        let current = self.current.as_ref();
        (current.filter(|current| current.key <= self.tie_limit())).or(self.ties.last())
    }
}

/// Adds `entry` to a list in order of cost, in which none `covers` a costlier one.
fn climb(stairs: &mut Vec<Entry>, entry: &Entry, covers: impl Fn(&Entry, &Entry) -> bool) {
    let Err(place) = stairs.binary_search_by(|other| other.order(entry)) else {
        return;
    };
    if !stairs[..place]
        .last()
        .is_some_and(|cheaper| covers(cheaper, entry))
    {
        let covered = stairs[place..]
            .iter()
            .take_while(|costlier| covers(entry, costlier));
        stairs.splice(place..place + covered.count(), [entry.clone()]);
    }
}
