//! Runs one trial on the real actors and broker, and measures it.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use entrust_actors::argument::Event;
use entrust_actors::bus::{Broker, Role, SystemId, measure_hops};
use entrust_actors::knowledge;
use entrust_actors::managed::{Course, Policy, rehearse};
use entrust_actors::messages::Trigger;
use entrust_actors::mission::Mission;
use entrust_actors::node::{Assured, Ended, Node, Setup};
use entrust_decision::{Analyst, Conditions, Configuration, Progress, Value};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::design::{Design, Point, Trial};
use crate::failure::Failure;
use crate::hosting::{fleet, json, unique};

/// From the Monitor to the Executor: Analyzer, worker, Analyzer, Planner, Argument, Executor.
const HOPS_TO_THE_EXECUTOR: usize = 6;
const PROBES: usize = 41;
const PROBE_BYTES: usize = 1024;

/// What one trial measured.
#[derive(Serialize, Deserialize)]
pub struct Measured {
    pub number: usize,
    pub point: Point,
    pub seed: u64,
    pub drawn: IndexMap<String, f64>,
    /// Combinations of the knobs' values.
    pub space: u64,
    pub seconds: f64,
    pub adaptations: Vec<Adaptation>,
    /// Shares of mission time, averaged over the fleet, in which the requirements truly held and
    /// in which they were broken. The rest was spent in the failsafe.
    pub held: f64,
    pub violated: f64,
    /// The same for a system that keeps its first configuration, be that the failsafe.
    pub fixed_held: f64,
    pub fixed_violated: f64,
    /// Rounds that were lost, and failsafes that a halt or a lapsed lease brought about.
    pub lapses: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Adaptation {
    pub system: String,
    pub time: f64,
    pub outcome: String,
    pub cause: Option<String>,
    pub configuration: Option<Configuration>,
    pub steps: usize,
    pub analysis_seconds: f64,
    /// What the shards took, added up.
    pub worker_seconds: f64,
    pub latency_seconds: f64,
    /// What its message hops and its durable write would take with nothing else to do.
    pub floor_seconds: f64,
}

pub struct Bench<'a> {
    pub design: &'a Design,
    pub broker: &'a Broker,
}

impl Bench<'_> {
    /// `None` if `interrupted` came first. The trial's repositories are kept in or beside `folder`.
    pub async fn run(
        &self,
        trial: &Trial,
        folder: &Path,
        interrupted: impl Future<Output = ()>,
    ) -> Result<Option<Measured>, Failure> {
        let instance = self.design.instance(trial)?;
        let mission = Arc::new(Mission::load(instance.bundle)?);
        let assured = Assured::establish(mission.clone())?;
        let first = Setup {
            system: unique(&SystemId::from_name(mission.scenario().name())),
            roles: Setup::CONTROLLER
                .into_iter()
                .chain([Role::Managed])
                .collect(),
            folder: knowledge::claim_folder(folder)?,
            resume: false,
            key: None,
            set: instance.set,
            seed: trial.seed,
            pace: self.design.pace(),
        };
        let hops = measure_hops(self.broker, PROBES, PROBE_BYTES)
            .await
            .map_err(Failure::other)?;
        let mut log = Log {
            hop: hops[PROBES / 2].as_secs_f64(),
            write: durable_write(&first.folder)?,
            adaptations: Vec::new(),
            lapses: 0,
            trouble: None,
        };

        let (began, outages) = (Instant::now(), self.broker.outages());
        let mut node = Node::new(self.broker.clone());
        let played = tokio::select! {
            biased;
            () = interrupted => None,
            played = self.play(&mut node, &assured, &first, &trial.point, &mut log) => Some(played),
        };
        let seconds = began.elapsed().as_secs_f64();
        if self.broker.outages() > outages {
            log.trouble = Some(format!(
                "the broker was lost during trial {}, so its figures would be wrong: run the same command again to resume",
                trial.number
            ));
        }
        let ended = node.close(|system, event| log.note(&system, event)).await;
        let Some(()) = played.transpose()? else {
            return Ok(None);
        };
        if let Some(trouble) = log.trouble {
            return Err(Failure::Other(trouble));
        }

        let analyst = Analyst::new(mission.scenario().clone());
        let (mut held, mut violated) = (0.0, 0.0);
        let courses = courses(ended)?;
        for course in &courses {
            let shares = course.shares(&analyst).map_err(Failure::other)?;
            held += shares.held / f64::from(trial.point.fleet);
            violated += shares.violated / f64::from(trial.point.fleet);
        }
        let start = courses.iter().flat_map(|course| &course.stretches).next();
        let (fixed_held, fixed_violated) = start.map_or(Ok((0.0, 0.0)), |start| {
            fixed_shares(&mission, &analyst, &start.truth, trial.seed, &first.set)
        })?;
        Ok(Some(Measured {
            number: trial.number,
            point: trial.point.clone(),
            seed: trial.seed,
            drawn: instance.drawn,
            space: mission.scenario().size(),
            seconds,
            adaptations: log.adaptations,
            held,
            violated,
            fixed_held,
            fixed_violated,
            lapses: log.lapses,
        }))
    }

    async fn play(
        &self,
        node: &mut Node,
        assured: &Assured,
        first: &Setup,
        point: &Point,
        log: &mut Log,
    ) -> Result<(), Failure> {
        for _ in 0..point.workers {
            node.add_worker(self.design.threads()).await?;
        }
        for setup in fleet(first, point.fleet)? {
            node.add_system(assured, setup).await?;
        }
        while let Some((system, event)) = node.next_event().await {
            log.note(&system, event);
        }
        Ok(())
    }
}

struct Log {
    hop: f64,
    write: f64,
    adaptations: Vec<Adaptation>,
    lapses: usize,
    trouble: Option<String>,
}

impl Log {
    fn note(&mut self, system: &SystemId, event: Event) {
        let outcome = match event {
            Event::Closed(closed) => closed.outcome,
            Event::Abandoned { .. } => return self.lapses += 1,
            Event::Trouble(trouble) => return self.trouble = Some(trouble),
            Event::Missed(count) => {
                return self.trouble = Some(format!(
                    "{count} events were missed, so the trial's figures would be wrong"
                ));
            }
            Event::Argued { .. } | Event::Answered(_) | Event::Recovered => return,
        };
        let verdict = &outcome.plan.verdict;
        self.lapses += usize::from(verdict.start.triggers.iter().any(|trigger| {
            matches!(
                trigger,
                Trigger::Effectors | Trigger::Silence | Trigger::Retry
            )
        }));
        let steps = outcome.plan.steps.len();
        self.adaptations.push(Adaptation {
            system: system.to_string(),
            time: verdict.start.time,
            outcome: json::outcome_name(&outcome).into(),
            cause: json::cause(&outcome).map(Into::into),
            configuration: outcome
                .acknowledged
                .as_ref()
                .map(|state| state.configuration.clone()),
            steps,
            analysis_seconds: verdict.stay.seconds(),
            worker_seconds: verdict.shards.iter().map(|shard| shard.seconds).sum(),
            latency_seconds: outcome.latency_seconds(),
            floor_seconds: (HOPS_TO_THE_EXECUTOR + 2 * steps.max(1)) as f64 * self.hop + self.write,
        });
    }
}

/// The median time to append a little to a file in `folder` and have the disk confirm it.
fn durable_write(folder: &Path) -> std::io::Result<f64> {
    let path = folder.join("probe");
    let mut file = std::fs::File::create_new(&path)?;
    let mut times = Vec::new();
    for _ in 0..PROBES {
        let began = Instant::now();
        file.write_all(&[0; PROBE_BYTES])?;
        file.sync_data()?;
        times.push(began.elapsed());
    }
    std::fs::remove_file(path)?;
    times.sort();
    Ok(times[PROBES / 2].as_secs_f64())
}

fn courses(ended: Vec<Ended>) -> Result<Vec<Course>, Failure> {
    let course = |ended: Ended| ended.closing.transpose().map(|_| ended.course).transpose();
    Ok(ended
        .into_iter()
        .filter_map(course)
        .collect::<Result<_, _>>()?)
}

/// The shares of time in which the requirements held, and in which they were broken, for a system
/// that keeps what is best at the `truth` of the start.
fn fixed_shares(
    mission: &Mission,
    analyst: &Analyst,
    truth: &IndexMap<String, Value>,
    seed: u64,
    set: &IndexMap<String, Value>,
) -> Result<(f64, f64), Failure> {
    let conditions = Conditions {
        parameters: truth.clone(),
        ..mission.scenario().conditions()
    };
    let decision = analyst.decide(&conditions, &Progress::default());
    let Some(best) = decision.map_err(Failure::other)?.winner else {
        return Ok((0.0, 0.0));
    };
    let rehearsal = rehearse(
        mission,
        analyst,
        &Policy::Fixed(best.configuration),
        seed,
        set,
    )?;
    let shares = rehearsal.course.shares(analyst).map_err(Failure::other)?;
    Ok((shares.held, shares.violated))
}
