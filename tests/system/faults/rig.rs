//! One system on a broker of its own, with each actor in a process of its own behind a relay.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::{Decided, Head, Repository};
use entrust_actors::managed::edge::{self, Action, Answer, Observation, State};

use super::probe::Probe;
use super::relay::Relay;
use super::survey::{self, digits};
use crate::harness::{Desk, Process};
use crate::mosquitto::Mosquitto;

/// Past every bound that is asserted. It only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(30);

/// In the order of stopping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Monitor,
    Analyzer,
    Planner,
    Executor,
    SecondExecutor,
    Argument,
    Worker,
    SecondWorker,
    Vehicle,
}

impl Node {
    pub const CONTROLLER: [Self; 5] = [
        Self::Monitor,
        Self::Analyzer,
        Self::Planner,
        Self::Argument,
        Self::Executor,
    ];
    pub const WORKERS: [Self; 2] = [Self::Worker, Self::SecondWorker];

    fn arguments(self) -> String {
        let role = match self {
            Self::Worker | Self::SecondWorker => return "node worker --threads 1".into(),
            Self::Monitor => "monitor --moves moves",
            Self::Analyzer => "analyzer --moves moves",
            Self::Planner => "planner --moves moves",
            Self::Executor | Self::SecondExecutor => "executor --moves moves",
            Self::Argument => "argument --out out",
            // Its own clock all but stands, so that the test makes each change.
            Self::Vehicle => "simulator --pace 0.000001",
        };
        format!("node {role} --scenario scenario")
    }
}

pub struct Rig {
    processes: BTreeMap<Node, Process>,
    relays: BTreeMap<Node, Relay>,
    pub probe: Probe,
    pub mosquitto: Mosquitto,
    pub desk: Desk,
    pub born: Instant,
    changes: u64,
    /// The configuration that is the right one, from each instant on.
    pub wanted: Vec<(Instant, &'static str)>,
    /// The end of the repository's chain each time that service was normal.
    pub heads: Vec<Head>,
}

impl Rig {
    /// Returns in normal service, with room for this many changes.
    pub fn start(changes: usize) -> Self {
        let (desk, mosquitto) = (Desk::new(), Mosquitto::local());
        survey::write(&desk, changes);
        let mut rig = Self {
            processes: BTreeMap::new(),
            relays: BTreeMap::new(),
            probe: Probe::connect(mosquitto.port()),
            mosquitto,
            desk,
            born: Instant::now(),
            changes: 0,
            wanted: vec![(Instant::now(), survey::best(0))],
            heads: Vec::new(),
        };
        rig.until("the probe subscribes", || rig.probe.is_subscribed());
        // The first process verifies the controller, and all others find that in the cache.
        static STARTING: Mutex<()> = Mutex::new(());
        let turn = STARTING.lock().unwrap_or_else(PoisonError::into_inner);
        let others = [Node::Vehicle].into_iter().chain(Node::WORKERS);
        others
            .chain(Node::CONTROLLER.into_iter().rev())
            .for_each(|node| rig.launch(node));
        drop(turn);
        rig.settle();
        rig
    }

    /// Starts a node, and waits until it is subscribed.
    pub fn launch(&mut self, node: Node) {
        let port = self.mosquitto.port();
        let relay = self.relays.entry(node).or_insert_with(|| Relay::to(port));
        let line = format!(
            "{} --broker mqtt://127.0.0.1:{}",
            node.arguments(),
            relay.port()
        );
        let process = self.spawn(&format!("{node:?}"), &line);
        process.await_stderr("ready:");
        assert!(self.processes.insert(node, process).is_none());
    }

    /// Runs `entrust`, or the build that `ENTRUST_BINARY` names, with its process id in `NAME.pid`.
    pub fn spawn(&self, name: &str, line: &str) -> Process {
        let entrust = self.desk.command(line);
        let binary =
            std::env::var_os("ENTRUST_BINARY").map(|path| std::path::absolute(path).unwrap());
        // With that signal ignored, a write past the size limit fails as one to a full disk does.
        let script = format!("trap '' XFSZ; echo $$ > {name}.pid; exec \"$@\"");
        let mut command = Command::new("sh");
        command
            .args(["-c", &script, "sh"])
            .current_dir(self.desk.path(""));
        command.arg(binary.unwrap_or_else(|| entrust.get_program().into()));
        command.args(entrust.get_args());
        for (name, value) in entrust.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        Process::start(&mut command)
    }

    /// With SIGKILL.
    pub fn kill(&mut self, node: Node) {
        drop(self.processes.remove(&node).unwrap());
    }

    /// With SIGTERM. It must have been running, and must end well. Gives its stderr.
    pub fn stop(&mut self, node: Node) -> String {
        let process = self.processes.remove(&node).unwrap();
        process.signal("TERM");
        process.finish().expect(0).stderr
    }

    pub fn running(&self) -> Vec<Node> {
        self.processes.keys().copied().collect()
    }

    pub fn process(&self, node: Node) -> &Process {
        &self.processes[&node]
    }

    pub fn process_id(&self, node: Node) -> u32 {
        self.desk
            .read(&format!("{node:?}.pid"))
            .trim()
            .parse()
            .unwrap()
    }

    pub fn relay(&self, node: Node) -> &Relay {
        &self.relays[&node]
    }

    pub fn repository(&self) -> Repository {
        Repository::open(&self.desk.path("out")).unwrap()
    }

    /// Makes the vehicle's sensors change so that another configuration is best, and says when.
    pub fn change(&mut self) -> Instant {
        self.changes += 1;
        let began = self.expect(survey::best(self.changes));
        let is_reported = || {
            let observations = self.probe.heard::<Observation>(Topic::Observation, began);
            observations
                .iter()
                .any(|(_, it)| it.sequence == Some(self.changes))
        };
        // The tick is lost if the vehicle has yet to come back from an outage.
        let mut due = began;
        self.until("the vehicle reports the change", || {
            if Instant::now() >= due {
                self.probe
                    .send(Topic::Tick, &(self.changes, Vec::<String>::new()));
                due += Duration::from_millis(200);
            }
            is_reported()
        });
        began
    }

    /// Its timeline begins again, and so does its count of observations.
    pub fn restart_vehicle(&mut self) {
        self.kill(Node::Vehicle);
        self.changes = 0;
        self.expect(survey::best(0));
        self.launch(Node::Vehicle);
    }

    /// Notes that `configuration` is the right one from now on.
    pub fn expect(&mut self, configuration: &'static str) -> Instant {
        let now = Instant::now();
        self.wanted.push((now, configuration));
        now
    }

    pub fn states(&self, from: Instant) -> Vec<(Instant, State)> {
        self.probe.heard(Topic::State, from)
    }

    /// Waits for the effectors to report the failsafe. Gives the report, and how long after `from` it came.
    pub fn failsafe_after(&self, from: Instant) -> (Duration, State) {
        let (at, state) = self.wait("the failsafe", || {
            self.states(from)
                .into_iter()
                .find(|(_, state)| state.failsafe.is_some())
        });
        assert_eq!(state.configuration["sp"].number(), Some(0.0));
        (at - from, state)
    }

    #[track_caller]
    pub fn assert_no_failsafe(&self, from: Instant) {
        let states = self.states(from);
        let stop = states.iter().find(|(_, state)| state.failsafe.is_some());
        assert!(stop.is_none(), "the vehicle stopped: {stop:?}");
    }

    /// Waits for normal service, which must come within its bound: the right configuration is in
    /// force, its decision is argued, and the whole loop renews the lease. Gives that decision.
    pub fn settle(&mut self) -> Decided {
        let from = Instant::now();
        let decided = self.wait("normal service", || self.decision_in_force(from));
        let taken = from.elapsed();
        assert!(
            taken <= survey::recovery_bound(),
            "normal service took {taken:?}"
        );
        self.heads.push(self.repository().head().unwrap());
        decided
    }

    fn decision_in_force(&self, from: Instant) -> Option<Decided> {
        let states = self.states(from);
        let (_, state) = states.last()?;
        if state.failsafe.is_some() || digits(&state.configuration) != self.wanted.last()?.1 {
            return None;
        }
        let commands = self.probe.heard::<edge::Command>(Topic::Command, from);
        let is_renewal = |ack: &&edge::Ack| {
            let mut renewals = commands.iter().filter(|(_, it)| it.action == Action::Renew);
            ack.result == Answer::Applied
                && renewals.any(|(_, it)| (&it.executor, it.id) == (&ack.executor, ack.id))
        };
        // Two, since one may have set out before `from`.
        let present = states.iter().filter(|(_, it)| it.version == state.version);
        present
            .filter_map(|(_, it)| it.ack.as_ref())
            .filter(is_renewal)
            .nth(1)?;
        let repository = self.repository();
        let decided = repository
            .decision(repository.decision_count().unwrap())
            .unwrap()?;
        let acknowledged = decided.execution.as_ref()?.acknowledged.as_ref()?;
        (acknowledged.version == state.version && decided.version.is_some()).then_some(decided)
    }

    #[track_caller]
    pub fn wait<T>(&self, what: &str, mut look: impl FnMut() -> Option<T>) -> T {
        let began = Instant::now();
        loop {
            if let Some(found) = look() {
                return found;
            }
            assert!(began.elapsed() < PATIENCE, "waited in vain for: {what}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    pub fn until(&self, what: &str, mut holds: impl FnMut() -> bool) {
        self.wait(what, || holds().then_some(()));
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        let mut report = String::new();
        for (node, process) in &self.processes {
            let stderr = process.stderr();
            let lines: Vec<&str> = stderr.lines().collect();
            let last = lines[lines.len().saturating_sub(5)..].join("\n");
            report += &format!("--- {node:?}\n{last}\n");
        }
        let mut states = self.states(self.born);
        states.dedup_by_key(|(_, state)| (state.version, state.holder.clone()));
        for (at, state) in &states[states.len().saturating_sub(20)..] {
            let (time, knobs) = (*at - self.born, digits(&state.configuration));
            report += &format!(
                "{time:.2?}: {knobs}, failsafe {:?}, {:?}\n",
                state.failsafe, state.holder
            );
        }
        if let Some((at, wanted)) = self.wanted.last() {
            let (since, now) = (*at - self.born, self.born.elapsed());
            report += &format!("{wanted} is wanted since {since:.2?}; it is now {now:.2?}");
        }
        eprintln!("{report}");
    }
}
