//! Faults of every kind, drawn from a seed.
//!
//! `ENTRUST_SOAK_FAULTS` says how many, and `ENTRUST_SOAK_SEED` which. The seed fixes the faults and
//! their order; the operating system has a say in what they hit.

use std::collections::BTreeMap;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::checks::Findings;
use super::crashes::{self, POINTS, Point};
use super::liar::{self, Lie};
use super::rig::{Node, Rig};
use super::survey::{r4_bound, recovery_bound};
use super::workers::{self, Mishap};
use super::{messages, outages};

const KINDS: usize = 16;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Crash(Node, Point, Duration),
    Freeze(Node, Duration),
    /// What was sent meanwhile is lost.
    Partition(Node, Duration),
    /// What was sent meanwhile arrives late.
    Delay(Node, Duration),
    BrokerRestart(Duration),
    Worker(Mishap),
    Liar(Lie),
    NoWorkers,
    SecondExecutor(Duration),
    Junk,
    Echoes,
    Burst,
    FullDisk,
}

fn pick<T: Copy>(random: &mut Pcg64, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl Fault {
    fn draw(kind: usize, random: &mut Pcg64) -> Self {
        // On either side of the lease and of the deadline.
        let time = Duration::from_millis(random.random_range(0..2000));
        let actor = pick(random, &Node::CONTROLLER);
        let node = pick(random, &[actor, actor, Node::Vehicle]);
        match kind {
            0 => Self::Freeze(actor, time),
            1 => Self::Partition(node, time),
            2 => Self::Delay(node, time),
            3 => Self::BrokerRestart(time),
            4 => Self::Worker(pick(random, &Mishap::ALL)),
            5 => Self::Liar(pick(random, &Lie::ALL)),
            6 => Self::NoWorkers,
            7 => Self::SecondExecutor(time),
            8 => Self::Junk,
            9 => Self::Echoes,
            10 => Self::Burst,
            11 => Self::FullDisk,
            _ => Self::Crash(actor, pick(random, &POINTS), time),
        }
    }

    /// Makes a change, lets the fault strike the round that answers it, and ends the fault.
    fn inject(self, rig: &mut Rig) {
        match self {
            Self::Crash(victim, point, time) => crashes::crash(rig, victim, point, time),
            Self::Worker(mishap) => _ = workers::lose_one(rig, mishap),
            Self::Liar(lie) => _ = liar::answer_first(rig, lie),
            Self::NoWorkers => _ = outages::lose_all_workers(rig),
            Self::FullDisk => _ = outages::fill_disk(rig),
            Self::Freeze(node, time) => {
                rig.change();
                rig.process(node).signal("STOP");
                sleep(time);
                rig.process(node).signal("CONT");
            }
            Self::Partition(node, time) | Self::Delay(node, time) => {
                rig.change();
                rig.relay(node).hold();
                sleep(time);
                match self {
                    Self::Partition(..) => rig.relay(node).reset(),
                    _ => rig.relay(node).release(),
                }
            }
            Self::BrokerRestart(time) => {
                rig.change();
                outages::restart_broker(rig, time);
            }
            Self::SecondExecutor(time) => {
                rig.launch(Node::SecondExecutor);
                rig.change();
                sleep(time);
                rig.kill(Node::SecondExecutor);
            }
            Self::Junk => {
                rig.change();
                messages::send_junk(rig);
            }
            Self::Echoes => {
                rig.change();
                messages::send_echoes(rig, 400);
            }
            Self::Burst => {
                rig.change();
                messages::send_burst(rig, 500);
            }
        }
    }

    fn kind(self) -> String {
        format!("{self:?}").split('(').next().unwrap().into()
    }
}

/// Each fault, and whether the next is to strike before the system has recovered from it. The kinds
/// are dealt like cards, so that a short soak meets them all.
fn schedule(seed: u64, count: usize) -> Vec<(Fault, bool)> {
    let mut random = Pcg64::seed_from_u64(seed);
    let (mut deck, mut overlaps) = (Vec::new(), false);
    let mut deal = |_| {
        if deck.is_empty() {
            deck.extend(0..KINDS);
        }
        let kind = deck.swap_remove(random.random_range(0..deck.len()));
        overlaps = !overlaps && random.random_bool(1.0 / 3.0);
        (Fault::draw(kind, &mut random), overlaps)
    };
    (0..count).map(&mut deal).collect()
}

/// Gives the findings, and the time that each recovery took.
fn endure(system: usize, faults: &[(Fault, bool)]) -> (Findings, Vec<Duration>) {
    let (mut rig, mut recoveries) = (Rig::start(faults.len()), Vec::new());
    for (index, (fault, overlaps)) in faults.iter().enumerate() {
        eprintln!(
            "system {system}, {:.1?}, fault {index}: {fault:?}",
            rig.born.elapsed()
        );
        fault.inject(&mut rig);
        if !overlaps || index + 1 == faults.len() {
            let ended = Instant::now();
            rig.settle();
            recoveries.push(ended.elapsed());
        }
    }
    (rig.close(), recoveries)
}

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    };
    std::env::var(name).map_or(default, parse)
}

#[test]
#[ignore = "needs Mosquitto and prlimit"]
fn r4_and_the_record_hold_through_a_mix_of_faults() {
    let seed = setting("ENTRUST_SOAK_SEED", 1);
    let count = setting("ENTRUST_SOAK_FAULTS", KINDS as u64).max(1) as usize;
    let (faults, began) = (schedule(seed, count), Instant::now());
    // Faults mostly wait, so several systems take a share each, side by side.
    let shares = faults.chunks(count.div_ceil((count / 8).clamp(1, 5)));
    let results: Vec<_> = thread::scope(|scope| {
        let systems: Vec<_> = (0..)
            .zip(shares)
            .map(|(system, faults)| scope.spawn(move || endure(system, faults)))
            .collect();
        systems
            .into_iter()
            .map(|system| system.join().unwrap())
            .collect()
    });

    let mut kinds = BTreeMap::<String, usize>::new();
    faults
        .iter()
        .for_each(|(fault, _)| *kinds.entry(fault.kind()).or_default() += 1);
    let (findings, recoveries): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let total = |count: fn(&Findings) -> usize| findings.iter().map(count).sum::<usize>();
    let exposure = findings.iter().map(|it| it.exposure).max().unwrap();
    let mut recoveries = recoveries.concat();
    recoveries.sort();
    let overlaps = count - recoveries.len();
    let [median, longest] =
        [recoveries.len() / 2, recoveries.len() - 1].map(|index| recoveries[index]);
    println!(
        "seed {seed}: {count} faults on {} systems in {:.0?}",
        findings.len(),
        began.elapsed()
    );
    println!("{kinds:?}; after {overlaps} of them the next came at once");
    println!(
        "longest wait for an answer or the failsafe: {exposure:.2?} of {:.2?}",
        r4_bound()
    );
    println!(
        "recovery: median {median:.2?}, longest {longest:.2?} of {:.2?}",
        recovery_bound()
    );
    println!(
        "{} stops, {} steps applied, {} decisions audited",
        total(|it| it.stops),
        total(|it| it.steps),
        total(|it| it.decisions)
    );
}
