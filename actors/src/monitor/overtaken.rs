//! Tells a late report from the first one of a system that has restarted.
//!
//! Both bear a lower number than the report before. So such a report is held back while the system
//! is asked for its present state, and is believed only if nothing contradicts it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::managed::edge::Observation;

/// Long enough for the question to be asked twice.
const GRACE: Duration = Duration::from_millis(500);

/// A report that is held back, and since when.
pub struct Suspect<T>(Option<(Instant, T)>);

impl<T> Default for Suspect<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Suspect<T> {
    /// A second report takes the place of the first, and does not prolong the wait.
    pub fn hold(&mut self, report: T, now: Instant) {
        let since = self.0.as_ref().map_or(now, |(since, _)| *since);
        self.0 = Some((since, report));
    }

    pub fn is_held(&self) -> bool {
        self.0.is_some()
    }

    pub fn dismiss(&mut self) {
        self.0 = None;
    }

    /// The report, once it has stood for long enough.
    pub fn vindicated(&mut self, now: Instant) -> Option<T> {
        let (_, report) = self.0.take_if(|(since, _)| now >= *since + GRACE)?;
        Some(report)
    }

    fn report(&mut self) -> Option<&mut T> {
        self.0.as_mut().map(|(_, report)| report)
    }
}

/// Keeps order for each parameter apart, so that sensors may count on their own.
pub struct Readings {
    /// The sequence of the observation that last gave each parameter's value.
    marks: HashMap<String, u64>,
    suspect: Suspect<Observation>,
}

impl Readings {
    pub fn new(parameters: impl Iterator<Item = String>) -> Self {
        Self {
            marks: parameters.map(|name| (name, 0)).collect(),
            suspect: Suspect::default(),
        }
    }

    pub fn is_in_doubt(&self) -> bool {
        self.suspect.is_held()
    }

    /// Gives the observation back unless a later one has given any of its values.
    pub fn admit(&mut self, observation: Observation, now: Instant) -> Option<Observation> {
        let is_overtaken = observation.sequence.is_some_and(|sequence| {
            let mut marks = observation
                .values
                .keys()
                .filter_map(|name| self.marks.get(name));
            marks.any(|mark| sequence < *mark)
        });
        if is_overtaken {
            self.hold(observation, now);
            return None;
        }
        for name in observation.values.keys() {
            if let (Some(mark), Some(sequence)) = (self.marks.get_mut(name), observation.sequence) {
                *mark = sequence;
            }
        }
        if let Some(held) = self.suspect.report() {
            held.values
                .retain(|name, _| !observation.values.contains_key(name));
            if held.values.is_empty() {
                self.suspect.dismiss();
            }
        }
        Some(observation)
    }

    /// The values that were held back, once they have stood. Counting then starts afresh.
    pub fn vindicated(&mut self, now: Instant) -> Option<Observation> {
        let observation = self.suspect.vindicated(now)?;
        self.marks.values_mut().for_each(|mark| *mark = 0);
        Some(observation)
    }

    fn hold(&mut self, observation: Observation, now: Instant) {
        let mut held = self
            .suspect
            .report()
            .map(std::mem::take)
            .unwrap_or_default();
        let values = observation.values.into_iter();
        held.values
            .extend(values.filter(|(name, _)| self.marks.contains_key(name)));
        held.time = observation.time;
        self.suspect.hold(held, now);
    }
}

#[cfg(test)]
mod tests {
    use entrust_decision::Value;

    use super::*;

    fn readings() -> Readings {
        Readings::new(["a", "b"].into_iter().map(String::from))
    }

    fn observation(sequence: u64, name: &str, value: f64) -> Observation {
        Observation {
            sequence: Some(sequence),
            values: [(name.into(), Value::Real(value))].into(),
            ..Observation::default()
        }
    }

    #[test]
    fn a_late_value_is_dropped_once_the_system_repeats_the_present_one() {
        let (mut readings, now) = (readings(), Instant::now());
        assert!(readings.admit(observation(6, "a", 2.0), now).is_some());
        assert!(readings.admit(observation(5, "a", 1.0), now).is_none());
        assert!(readings.is_in_doubt());
        assert!(readings.admit(observation(6, "a", 2.0), now).is_some());
        assert_eq!(readings.vindicated(now + GRACE), None);
    }

    #[test]
    fn a_restarted_system_is_believed_when_nothing_contradicts_it() {
        let (mut readings, now) = (readings(), Instant::now());
        readings.admit(observation(u64::MAX, "a", 2.0), now);
        assert!(readings.admit(observation(0, "a", 1.0), now).is_none());
        assert!(
            readings
                .admit(observation(1, "a", 3.0), now + GRACE / 2)
                .is_none()
        );
        assert_eq!(readings.vindicated(now + GRACE / 2), None);
        assert_eq!(
            readings.vindicated(now + GRACE).unwrap().values["a"],
            Value::Real(3.0)
        );
        assert!(
            readings
                .admit(observation(2, "a", 4.0), now + GRACE)
                .is_some()
        );
    }

    #[test]
    fn sensors_may_count_on_their_own() {
        let (mut readings, now) = (readings(), Instant::now());
        assert!(readings.admit(observation(900, "a", 1.0), now).is_some());
        assert!(readings.admit(observation(3, "b", 1.0), now).is_some());
    }
}
