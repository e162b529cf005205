//! The scenario that faults are tried on: the vehicle, with a short deadline and a small space.

use std::time::Duration;

use entrust_decision::{Configuration, Value};

use crate::harness::{Desk, replaced};

// One timing for all tests, since each distinct one has to be verified.
pub const DEADLINE: Duration = Duration::from_millis(1600);
pub const LINK: Duration = Duration::from_millis(300);
pub const LEASE: Duration = Duration::from_millis(1200);

/// From a change until it is answered or the failsafe is in force.
pub fn r4_bound() -> Duration {
    DEADLINE + 6 * LINK + LEASE
}

/// From a break in the loop until the failsafe is in force: a beat may have four links to go.
pub fn lease_bound() -> Duration {
    LEASE + 4 * LINK
}

/// From the end of a fault until normal service: the lease lapses, and two rounds are lost.
pub fn recovery_bound() -> Duration {
    LEASE + 2 * (2 * DEADLINE + 5 * LINK) + DEADLINE
}

/// The rates r2 and r3 that the timeline goes round, one step a second, and the best configuration
/// for each. Any two of those differ in two knobs or more, so every plan has a middle.
const WORLDS: [(f64, f64, &str); 4] = [
    (4.0, 4.0, "0 1 1 2.8"),
    (4.0, 1.0, "1 1 0 3.3"),
    (1.0, 4.0, "1 0 1 3.2"),
    (1.0, 1.0, "1 0 0 2.1"),
];

/// The best configuration after this many changes.
pub fn best(changes: u64) -> &'static str {
    WORLDS[changes as usize % WORLDS.len()].2
}

/// Knobs' values in short, with booleans as digits.
pub fn digits(configuration: &Configuration) -> String {
    let digit = |value: &Value| match value {
        Value::Bool(on) => u8::from(*on).to_string(),
        other => other.to_string(),
    };
    configuration
        .values()
        .map(digit)
        .collect::<Vec<_>>()
        .join(" ")
}

/// Writes it to the folder `scenario`, with a timeline of this many changes.
pub fn write(desk: &Desk, changes: usize) {
    let [deadline, link, lease] = [DEADLINE, LINK, LEASE].map(|time| time.as_millis());
    desk.scenario("uuv", |manifest| {
        let (head, _) = manifest.split_once("[monitor]").unwrap();
        let head = replaced(head, "\"2s\"", &format!("\"{deadline}ms\""));
        let head = replaced(
            &head,
            "r1 = 5.0",
            "r1 = { default = 5.0, min = 0, max = 12 }",
        );
        let speeds = "{ from = 2.0, to = 4.0, step = 0.1 }";
        let mut text = replaced(&head, speeds, "[2.1, 2.8, 3.2, 3.3]");
        text += &format!("[controller]\nlink = \"{link}ms\"\nlease = \"{lease}ms\"\n");
        text += "[monitor.sources]\nr2 = { estimate = \"rate\" }\n";
        text += &format!(
            "[managed]\nduration = \"{}s\"\nstep = \"1s\"\n",
            changes + 1
        );
        for at in 1..=changes {
            let (r2, r3, _) = WORLDS[at % WORLDS.len()];
            text +=
                &format!("[[timeline]]\nat = \"{at}s\"\nset = {{ r2 = {r2:?}, r3 = {r3:?} }}\n");
        }
        text
    });
}
