//! Sweeps, their tables, and resuming them.

use std::collections::HashMap;

use entrust_actors::bus::EmbeddedBroker;

use crate::harness::Desk;

const SWEEP: &str = r#"format = 1
scenario = "uuv"
deadline = "10s"
[sweep]
seeds = 2
[sweep.parameters]
w2 = [1, 500]
[draw]
on = [4, 6]
[[plots]]
x = "w2"
y = ["held", "fixed_held"]
"#;

fn rows(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes())
        .deserialize()
        .collect::<Result<_, _>>()
        .unwrap()
}

#[test]
fn a_sweep_is_measured_and_can_be_resumed() {
    let desk = Desk::new();
    desk.write("sweep.toml", SWEEP);
    let summary = rows(&desk.run("experiment sweep.toml --out out").expect(0).stdout);
    let number = |row: &HashMap<String, String>, column: &str| row[column].parse::<f64>().unwrap();
    assert_eq!(
        summary.iter().map(|row| &row["w2"]).collect::<Vec<_>>(),
        ["1", "500"]
    );
    for row in &summary {
        assert_eq!(
            (number(row, "missed_deadlines"), number(row, "space")),
            (0.0, 168.0)
        );
        assert!(
            number(row, "held") > 0.95 && number(row, "fixed_held") < 0.8,
            "{row:?}"
        );
        let fixed = number(row, "fixed_held") + number(row, "fixed_violated");
        assert!((fixed - 1.0).abs() < 1e-5, "{row:?}");
    }
    let adaptations = rows(&desk.read("out/adaptations.csv"));
    let first_choice = |trial: &str| {
        adaptations
            .iter()
            .find(|row| row["trial"] == trial)
            .unwrap()["configuration"]
            .clone()
    };
    assert_ne!(
        first_choice("1"),
        first_choice("3"),
        "the weight should matter"
    );
    assert!(desk.read("out/plot-1.svg").contains("fixed_held"));

    let before = rows(&desk.read("out/trials.csv"));
    assert!(
        before
            .iter()
            .all(|row| (4.0..=6.0).contains(&number(row, "drawn_on3")))
    );
    assert_ne!(before[0]["drawn_on3"], before[1]["drawn_on3"]);
    desk.write("out/trials/2.json", "");
    desk.run("experiment sweep.toml --out out").expect(2);
    assert_eq!(rows(&desk.read("out/trials.csv")), before);
    std::fs::remove_file(desk.path("out/trials/2.json")).unwrap();
    desk.write("sweep.toml", format!("# A remark.\n{SWEEP}log = true\n"));
    assert!(
        desk.run("experiment sweep.toml --out out")
            .expect(0)
            .stderr
            .contains("4 of 4 trials are in out (3 from before)")
    );
    let after = rows(&desk.read("out/trials.csv"));
    assert_eq!(
        (&after[0], &after[1]["drawn_on3"], &after[1]["held"]),
        (&before[0], &before[1]["drawn_on3"], &before[1]["held"])
    );

    desk.write("sweep.toml", SWEEP.replace("seeds = 2", "seeds = 3"));
    assert!(
        desk.run("experiment sweep.toml --out out")
            .expect(2)
            .stderr
            .contains("another experiment")
    );
}

#[test]
fn a_trial_with_nothing_feasible_counts_for_the_fixed_system_too() {
    let desk = Desk::new();
    desk.write(
        "sweep.toml",
        SWEEP.replace("on = [4, 6]", "on = [200, 300]"),
    );
    for row in rows(&desk.run("experiment sweep.toml --out out").expect(0).stdout) {
        let shares = ["held", "violated", "fixed_held", "fixed_violated"];
        assert_eq!(shares.map(|column| &row[column]), ["0"; 4]);
    }
}

#[test]
fn a_mission_that_loses_its_broker_gives_an_error_and_no_figures() {
    for (line, folder, expected) in [
        (
            "experiment sweep.toml --out out",
            "out/trials/1/1",
            "lost during trial 1",
        ),
        (
            "run uuv --pace 100 --out out",
            "out",
            "not played to its end",
        ),
    ] {
        let desk = Desk::new();
        desk.write("sweep.toml", "format = 1\nscenario = 'uuv'\npace = 100");
        let embedded = EmbeddedBroker::start(0).unwrap();
        let process = desk.start(line, ["--broker", &embedded.broker().to_string()]);
        let first_case = desk.path(folder).join("cases/decision-00001.svg");
        let is_under_way = (0..6000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            first_case.exists()
        });
        assert!(is_under_way, "{}", process.stderr());
        drop(embedded);
        let stderr = process.finish().expect(3).stderr;
        assert!(stderr.contains(expected), "{stderr}");
        assert!(!desk.path("out/summary.csv").exists());
    }
}

#[test]
fn a_bad_design_is_refused_before_any_trial() {
    let desk = Desk::new();
    for (from, to, expected) in [
        ("seeds", "seed", "did you mean `seeds`?"),
        ("w2 =", "w22 =", "sweep.toml:7:1"),
        ("[4, 6]", "[6, 4]", "[lowest, highest]"),
        ("\"held\"", "\"hold\"", "did you mean `held`?"),
        ("format = 1", "format = 2\nnovel = 1", "format 1"),
        ("seeds = 2", "seeds = 9999999", "from 1 to 100000"),
        ("seeds = 2", "workers = [0]", "--broker"),
        ("seeds = 2", "seeds = 0", "sweep.toml:5:9"),
        ("seeds = 2", "seeds = [1]", "a whole number"),
        ("seeds = 2", "seeds\u{a0}= 2", "no-break space"),
        ("seeds = 2", "size = [3, 99]", "sweep.toml:5:8"),
        ("\"uuv\"", "\"uvv\"", "sweep.toml:2:12"),
        ("\"10s\"", "\"5\"", "sweep.toml:3:12"),
        ("deadline = \"10s\"", "pace = 0", "sweep.toml:3:8"),
        ("[4, 6]", "[-4, 6]", "sweep.toml:9:6"),
        ("on =", "w2 =", "swept as well as drawn"),
        ("x = \"w2\"", "x = \"size\"", "cannot be plotted"),
    ] {
        desk.write("sweep.toml", SWEEP.replace(from, to));
        let stderr = desk.run("experiment sweep.toml --out out").expect(2).stderr;
        assert!(stderr.contains(expected), "{stderr}");
    }
    assert!(!desk.path("out").exists());
}
