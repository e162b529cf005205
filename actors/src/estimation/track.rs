//! One estimated parameter: its samples and silences become batches, and those an estimate.

use super::detector::Detector;
use super::seconds::Seconds;
use super::settings::{Settings, Source};
use super::tally::{Quantity, Tally};
use crate::managed::edge::Sample;

/// The most events or trials in one sample. Past this the evidence is lost in rounding.
const MOST_EVENTS: u64 = 1_000_000_000;
/// The largest measurement, so that sums of squares stay finite.
const LARGEST_MEASUREMENT: f64 = 1e100;

pub(super) struct Track {
    quantity: Quantity,
    detector: Detector,
    /// Seconds of watching that no sample or batch has accounted for.
    unaccounted: f64,
    /// Seconds for which it has been active and silent.
    silent: f64,
    /// Events that wait until they cover a whole batch of time, and that time.
    pending: (f64, f64),
    /// Seconds of watching since the estimate last changed.
    watched: f64,
}

/// How a source was placed during the time that an observation covers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exposure {
    Active(f64),
    Probed(f64),
    /// It was off, or observations were lost.
    Unknown,
}

impl Track {
    pub fn new(quantity: Quantity, nominal: f64) -> Self {
        Self {
            quantity,
            detector: Detector::new(nominal),
            unaccounted: 0.0,
            silent: 0.0,
            pending: (0.0, 0.0),
            watched: 0.0,
        }
    }

    pub fn value(&self, source: &Source) -> f64 {
        self.detector
            .value()
            .clamp(source.limits.0, source.limits.1)
    }

    pub fn watched(&self) -> f64 {
        self.watched
    }

    pub fn assume(&mut self, value: f64) {
        self.detector.assume(value);
        (self.pending, self.watched) = ((0.0, 0.0), 0.0);
    }

    /// Why `sample` cannot be used, if it cannot.
    pub fn objection(&self, sample: &Sample) -> Option<&'static str> {
        let is_sound = match (self.quantity, sample) {
            (Quantity::Rate, &Sample::Events { events, seconds }) => {
                let is_time = |seconds| (0.0..=Seconds::LONGEST).contains(&seconds);
                events <= MOST_EVENTS && seconds.is_none_or(is_time)
            }
            (
                Quantity::Probability,
                &Sample::Trials {
                    successes,
                    failures,
                },
            ) => successes.max(failures) <= MOST_EVENTS,
            (Quantity::Mean, Sample::Measurements { measurements }) => measurements
                .iter()
                .all(|value| value.abs() <= LARGEST_MEASUREMENT),
            (Quantity::Rate, _) => return Some("a rate is estimated from `events`"),
            (Quantity::Probability, _) => {
                return Some("a probability is estimated from `successes` and `failures`");
            }
            (Quantity::Mean, _) => return Some("a mean is estimated from `measurements`"),
        };
        (!is_sound).then_some("a number in the sample is out of range")
    }

    /// Takes what one observation says, which may be nothing. Says whether the estimate changed.
    pub fn take(
        &mut self,
        sample: Option<&Sample>,
        exposure: Exposure,
        source: &Source,
        settings: &Settings,
    ) -> bool {
        match exposure {
            Exposure::Active(seconds) | Exposure::Probed(seconds) => {
                self.unaccounted += seconds;
                self.watched += seconds;
            }
            Exposure::Unknown => self.unaccounted = 0.0,
        }
        let batch = match sample {
            Some(&Sample::Events { seconds: None, .. }) if exposure == Exposure::Unknown => None,
            Some(&Sample::Events { events, seconds }) => {
                self.pool(events as f64, seconds.unwrap_or(self.unaccounted), settings)
            }
            Some(&Sample::Trials {
                successes,
                failures,
            }) => (successes + failures > 0).then_some(Tally::Trials {
                successes: successes as f64,
                failures: failures as f64,
            }),
            Some(Sample::Measurements { measurements }) => Tally::of_measurements(measurements),
            // A shorter silence may only be the gap between two reports. A probe's silence says
            // nothing, because the managed system need not have carried it out.
            None if self.quantity == Quantity::Rate
                && matches!(exposure, Exposure::Active(_))
                && self.unaccounted >= 2.0 * settings.batch =>
            {
                self.pool(0.0, self.unaccounted, settings)
            }
            None => None,
        };
        let changed = batch.is_some_and(|batch| self.detector.add(batch, settings.sensitivity));
        if changed {
            self.watched = 0.0;
        }
        changed | self.heed_silence(sample.is_some_and(has_events), exposure, source)
    }

    /// Events that the network has bunched up would look like a burst if taken one by one.
    fn pool(&mut self, events: f64, seconds: f64, settings: &Settings) -> Option<Tally> {
        self.unaccounted = 0.0;
        self.pending = (self.pending.0 + events, self.pending.1 + seconds);
        (self.pending.1 >= settings.batch).then(|| {
            let (count, seconds) = std::mem::take(&mut self.pending);
            Tally::Events { count, seconds }
        })
    }

    fn heed_silence(&mut self, was_heard: bool, exposure: Exposure, source: &Source) -> bool {
        let before = self.silent;
        self.silent = match exposure {
            Exposure::Active(seconds) if !was_heard => before + seconds,
            _ => 0.0,
        };
        let due = source
            .silence
            .filter(|rule| before < rule.after.0 && rule.after.0 <= self.silent);
        due.inspect(|rule| self.assume(rule.means)).is_some()
    }

    /// Finite bounds, around the estimate, that miss the true value with a chance of `risk`.
    pub fn interval(&self, source: &Source, risk: f64) -> (f64, f64) {
        let (mut low, mut high) = source.range;
        if let Some(tally) = self.detector.tally() {
            let (from, to) = tally.interval(risk);
            // Data that contradict the declared range are believed.
            let is_inside = (low..=high).contains(&tally.estimate());
            if from.is_finite() && (from > low || !is_inside) {
                low = from;
            }
            if to.is_finite() && (to < high || !is_inside) {
                high = to;
            }
        }
        let value = self.value(source);
        (
            low.max(source.limits.0).min(value),
            high.min(source.limits.1).max(value),
        )
    }
}

fn has_events(sample: &Sample) -> bool {
    match sample {
        Sample::Events { events, .. } => *events > 0,
        Sample::Trials {
            successes,
            failures,
        } => successes + failures > 0,
        Sample::Measurements { measurements } => !measurements.is_empty(),
    }
}
