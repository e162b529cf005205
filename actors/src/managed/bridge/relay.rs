//! What a bridge does, whatever the middleware: readings become observations, and commands become
//! writes. It keeps the lease. It does no input or output.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use entrust_decision::{Scenario, Value};
use indexmap::IndexMap;

use super::table::{Channel, Purpose};
use crate::estimation::Quantity;
use crate::managed::edge::{Ack, Command, Observation, Sample, State, Status};
use crate::managed::effector::Effector;

/// An observation is sent early once it holds this many readings, to stay under the size limit.
const MOST_READINGS: usize = 20_000;
/// The most states that wait for a confirmation.
const MOST_WAITING: usize = 1024;

/// Link to relay.
#[derive(Debug, PartialEq)]
pub(super) enum News {
    Up,
    /// What was written and not confirmed may have been lost.
    Down,
    /// A value on the channel at this index. `is_old` if it was made before the link came up.
    Reading {
        channel: usize,
        value: Value,
        is_old: bool,
    },
    /// Every batch up to this one has reached the robot.
    Confirmed(u64),
}

/// Relay to link: values for channels, by their index.
#[derive(Debug, PartialEq)]
pub(super) struct Batch {
    pub number: u64,
    pub writes: Vec<(usize, Value)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Output {
    Observation(Observation),
    State(State),
    Batch(Batch),
}

pub(super) struct Relay {
    scenario: Arc<Scenario>,
    channels: Arc<[Channel]>,
    effector: Effector,
    born: Instant,
    is_up: bool,
    probes: Vec<String>,
    /// What was last written to each channel.
    written: Vec<Option<Value>>,
    batches: u64,
    confirmed: u64,
    /// A state is true only once the batch before it has reached the robot.
    waiting: VecDeque<(u64, State)>,
    known: IndexMap<String, Value>,
    gathered: Observation,
    readings: usize,
    sequence: u64,
    pub outputs: Vec<Output>,
}

impl Relay {
    pub fn new(scenario: Arc<Scenario>, channels: Arc<[Channel]>) -> Self {
        Self {
            effector: Effector::new(Arc::clone(&scenario)),
            written: vec![None; channels.len()],
            scenario,
            channels,
            born: Instant::now(),
            is_up: false,
            probes: Vec::new(),
            batches: 0,
            confirmed: 0,
            waiting: VecDeque::new(),
            known: IndexMap::new(),
            gathered: Observation::default(),
            readings: 0,
            sequence: 0,
            outputs: Vec::new(),
        }
    }

    pub fn expiry(&self) -> Option<Instant> {
        self.effector.expiry()
    }

    /// Whether nothing that was written is still under way.
    pub fn is_settled(&self) -> bool {
        !self.is_up || self.confirmed == self.batches
    }

    /// The error says why a reading was dropped.
    pub fn hear(&mut self, news: News) -> Result<(), String> {
        match news {
            News::Up => {
                self.is_up = true;
                self.written.fill(None);
                self.report_all();
            }
            News::Down => {
                self.is_up = false;
                self.stop();
                self.waiting.clear();
                // The skipped number tells the Monitor that the outage was not the sensors' silence.
                self.sequence += 1;
                self.gathered.samples.clear();
            }
            News::Confirmed(number) => {
                self.confirmed = number;
                self.release();
            }
            News::Reading {
                channel,
                value,
                is_old,
            } => return self.read(channel, value, is_old),
        }
        Ok(())
    }

    /// While the robot is out of reach there is no answer, because none would be true.
    pub fn obey(&mut self, command: &Command, now: Instant) {
        if self.is_up {
            let ack = self.effector.obey(command, now);
            self.announce(Some(ack));
        }
    }

    pub fn heed(&mut self, status: Status) {
        if self.probes != status.probes {
            // What was gathered so far belongs to the probes as they were.
            self.observe();
            self.probes = status.probes;
            self.write();
        }
        if status.sync {
            self.report_all();
        }
    }

    pub fn expire(&mut self, now: Instant) {
        if self.effector.expire(now) {
            self.probes.clear();
            self.announce(None);
        }
    }

    pub fn stop(&mut self) {
        self.effector.abandon();
        self.probes.clear();
        self.announce(None);
    }

    /// Once in each period. The repeated knobs let the robot notice that the bridge has died.
    pub fn beat(&mut self) {
        self.observe();
        self.written.fill(None);
        self.write();
    }

    pub fn report_all(&mut self) {
        self.observe();
        self.announce(None);
    }

    fn read(&mut self, index: usize, value: Value, is_old: bool) -> Result<(), String> {
        let channels = Arc::clone(&self.channels);
        let Channel {
            name,
            subject,
            purpose,
            ..
        } = &channels[index];
        let value = match value {
            Value::Name(text) => Value::parse(&text.to_lowercase()),
            value => value,
        };
        let number = value.number().filter(|number| number.is_finite());
        let number = || number.ok_or_else(|| format!("{name} is not a finite number"));
        let truth = || match (&value, value.number()) {
            (Value::Bool(truth), _) => Ok(*truth),
            (_, Some(number @ (0.0 | 1.0))) => Ok(number == 1.0),
            _ => Err(format!("{name} is not true, false, 1 or 0")),
        };
        let reading = match purpose {
            Purpose::Value => {
                let admit = |value| {
                    self.scenario
                        .admit(subject, value)
                        .map_err(|problem| problem.message().to_owned())
                };
                let as_switch = truth().ok().map(Value::Bool);
                let value = admit(&value).or_else(|reason| {
                    as_switch.iter().find_map(|on| admit(on).ok()).ok_or(reason)
                })?;
                if self.known.insert(subject.clone(), value.clone()) != Some(value) {
                    self.observe();
                }
                return Ok(());
            }
            Purpose::Achieved => {
                self.gathered.achieved.insert(subject.clone(), number()?);
                return Ok(());
            }
            _ if is_old || !self.is_up => return Ok(()),
            Purpose::Knob | Purpose::Probe => return Ok(()),
            Purpose::Sample(Quantity::Rate) => Sample::Events {
                events: 1,
                seconds: None,
            },
            Purpose::Sample(Quantity::Mean) => Sample::Measurements {
                measurements: vec![number()?],
            },
            Purpose::Sample(Quantity::Probability) => {
                let successes = u64::from(truth()?);
                Sample::Trials {
                    successes,
                    failures: 1 - successes,
                }
            }
        };
        self.gather(subject, reading);
        Ok(())
    }

    fn gather(&mut self, parameter: &str, reading: Sample) {
        use Sample::{Events, Measurements, Trials};
        match (self.gathered.samples.get_mut(parameter), reading) {
            (Some(Events { events, .. }), _) => *events += 1,
            (
                Some(Trials {
                    successes,
                    failures,
                }),
                Trials {
                    successes: won,
                    failures: lost,
                },
            ) => {
                (*successes, *failures) = (*successes + won, *failures + lost);
            }
            (Some(Measurements { measurements }), Measurements { measurements: more }) => {
                measurements.extend(more)
            }
            (_, first) => drop(self.gathered.samples.insert(parameter.to_owned(), first)),
        }
        self.readings += 1;
        if self.readings == MOST_READINGS {
            self.observe();
        }
    }

    fn observe(&mut self) {
        if !self.is_up {
            return;
        }
        let mut observation = std::mem::take(&mut self.gathered);
        // A probe that found nothing has to say so.
        for probe in self
            .channels
            .iter()
            .filter(|channel| self.is_probing(channel))
        {
            let is_rate = |channel: &Channel| {
                channel.subject == probe.subject
                    && channel.purpose == Purpose::Sample(Quantity::Rate)
            };
            if self.channels.iter().any(is_rate) {
                let none = Sample::Events {
                    events: 0,
                    seconds: None,
                };
                observation
                    .samples
                    .entry(probe.subject.clone())
                    .or_insert(none);
            }
        }
        self.sequence += 1;
        self.readings = 0;
        self.outputs.push(Output::Observation(Observation {
            sequence: Some(self.sequence),
            time: Some(self.time()),
            values: self.known.clone(),
            ..observation
        }));
    }

    fn is_probing(&self, channel: &Channel) -> bool {
        channel.purpose == Purpose::Probe && self.probes.contains(&channel.subject)
    }

    fn time(&self) -> f64 {
        self.born.elapsed().as_millis() as f64 / 1e3
    }

    /// Writes what has changed, and publishes the state once that has arrived.
    fn announce(&mut self, ack: Option<Ack>) {
        self.write();
        if self.is_up && self.waiting.len() < MOST_WAITING {
            self.waiting
                .push_back((self.batches, self.effector.state(self.time(), ack)));
            self.release();
        }
    }

    /// Also while the link is down: a part of the robot may still hear the failsafe.
    fn write(&mut self) {
        let mut writes = Vec::new();
        for (index, channel) in self.channels.iter().enumerate() {
            let value = match channel.purpose {
                Purpose::Knob => self.effector.configuration()[&channel.subject].clone(),
                Purpose::Probe => Value::Bool(self.is_probing(channel)),
                _ => continue,
            };
            if self.written[index].replace(value.clone()).as_ref() != Some(&value) {
                writes.push((index, value));
            }
        }
        if !writes.is_empty() {
            self.batches += 1;
            self.outputs.push(Output::Batch(Batch {
                number: self.batches,
                writes,
            }));
        }
    }

    fn release(&mut self) {
        while let Some((_, state)) = self
            .waiting
            .pop_front_if(|(batch, _)| *batch <= self.confirmed)
        {
            self.outputs.push(Output::State(state));
        }
    }
}
