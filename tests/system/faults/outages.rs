//! Faults that stop the whole loop: the failsafe must come within its bound, and service resume.

use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::Kind;
use entrust_actors::managed::edge::{Action, Cause, Command as Order};
use entrust_actors::messages::Finding;

use super::rig::{Node, Rig};
use super::survey::{DEADLINE, LEASE, LINK, lease_bound};

const DISK_ERROR: &str = "error: cannot write to the knowledge repository";

/// Kills every worker until the failsafe has come. Gives the time from the change to that.
pub fn lose_all_workers(rig: &mut Rig) -> Duration {
    Node::WORKERS
        .into_iter()
        .for_each(|worker| rig.kill(worker));
    let changed = rig.change();
    let (delay, _) = rig.failsafe_after(changed);
    Node::WORKERS
        .into_iter()
        .for_each(|worker| rig.launch(worker));
    delay
}

pub fn restart_broker(rig: &mut Rig, downtime: Duration) {
    rig.mosquitto.stop();
    rig.until("the probe loses the broker", || !rig.probe.is_subscribed());
    sleep(downtime);
    rig.mosquitto.restart();
    rig.until("the probe is back", || rig.probe.is_subscribed());
}

/// Lets the Argument actor write nothing until the failsafe has come. Gives the time to that.
pub fn fill_disk(rig: &mut Rig) -> Duration {
    let errors = |rig: &Rig| {
        rig.process(Node::Argument)
            .stderr()
            .matches(DISK_ERROR)
            .count()
    };
    let before = errors(rig);
    limit_files(rig, "1");
    let changed = rig.change();
    rig.until("the error is reported", || errors(rig) > before);
    let (delay, _) = rig.failsafe_after(changed);
    limit_files(rig, "unlimited");
    delay
}

fn limit_files(rig: &Rig, bytes: &str) {
    let process = format!("--pid={}", rig.process_id(Node::Argument));
    let status = Command::new("prlimit")
        .args([process, format!("--fsize={bytes}:")])
        .status();
    assert!(status.expect("this test needs prlimit").success());
}

#[test]
#[ignore = "needs Mosquitto"]
fn without_workers_broker_or_network_the_vehicle_stops_in_time_and_goes_on_afterwards() {
    let mut rig = Rig::start(3);

    let late = rig.settle().number + 1;
    let delay = lose_all_workers(&mut rig);
    assert!(
        delay <= DEADLINE + LINK,
        "with no workers it took {delay:?}"
    );
    rig.settle();
    let late = rig.repository().decision(late).unwrap().unwrap();
    assert!(matches!(
        late.plan.verdict.finding,
        Finding::Late { checked: 0, .. }
    ));

    // Nobody can hear the vehicle meanwhile. Its word on return must be that the lease has lapsed.
    let stopped = Instant::now();
    restart_broker(&mut rig, LEASE);
    let (delay, state) = rig.failsafe_after(stopped);
    assert!(delay <= lease_bound(), "with no broker it took {delay:?}");
    assert_eq!(state.failsafe, Some(Cause::Lease));
    rig.settle();

    // The controller never hears of this change, and must learn of it afterwards.
    Node::CONTROLLER
        .iter()
        .for_each(|node| rig.relay(*node).hold());
    let cut = rig.change();
    let (delay, state) = rig.failsafe_after(cut);
    assert!(delay <= lease_bound(), "cut off it took {delay:?}");
    assert_eq!(state.failsafe, Some(Cause::Lease));
    rig.process(Node::Monitor).await_stderr("it was silent");
    Node::CONTROLLER
        .iter()
        .for_each(|node| rig.relay(*node).reset());
    rig.settle();

    assert_eq!(rig.close().stops, 3);
    rig.desk.assert_replays("scenario");
}

#[test]
#[ignore = "needs Mosquitto and prlimit"]
fn a_full_disk_brings_the_failsafe_and_a_clear_error() {
    let mut rig = Rig::start(1);
    let filled = Instant::now();
    let delay = fill_disk(&mut rig);
    assert!(delay <= DEADLINE + LINK, "it took {delay:?}");
    let orders = rig.probe.heard::<Order>(Topic::Command, filled);
    let is_step = |order: &Order| matches!(order.action, Action::Step { .. });
    assert!(
        !orders.iter().any(|(_, order)| is_step(order)),
        "a step went out with no evidence stored"
    );
    rig.settle();
    assert_eq!(
        rig.repository()
            .entries(Kind::Recovered, 0, 9)
            .unwrap()
            .len(),
        1
    );

    let stderr = &rig.close().stderr[&Node::Argument];
    assert_eq!(stderr.matches(DISK_ERROR).count(), 1, "{stderr}");
    assert!(stderr.contains("make room on the disk"), "{stderr}");
    assert!(
        stderr.contains("the repository can be written again"),
        "{stderr}"
    );
    rig.desk.assert_replays("scenario");
}
