//! `entrust check`, as a user runs it.

use serde_json::json;

use crate::harness::{Desk, project};

/// The model and the session that open the manual.
fn manual(language: &str) -> String {
    let page = std::fs::read_to_string(project("docs/checking.md")).unwrap();
    let (_, block) = page.split_once(&format!("```{language}\n")).unwrap();
    block.split_once("```").unwrap().0.to_owned()
}

fn queue() -> Desk {
    let desk = Desk::new();
    desk.write("queue.prism", manual("prism"));
    desk.write(
        "queue.props",
        "const double T;\n\"soon\": P=? [ F<=T \"full\" ];\n\"ever\": P>=1 [ F \"full\" ];\nR=? [ C ]",
    );
    desk
}

#[test]
fn the_manuals_example_prints_what_the_manual_says() {
    let session = manual("console");
    let (line, expected) = session.split_once('\n').unwrap();
    let (flags, property) = line
        .trim_start_matches("$ entrust ")
        .split_once('\'')
        .unwrap();
    let finished = queue()
        .start(flags, [property.trim_end_matches('\'')])
        .finish();
    assert_eq!(finished.expect(0).stdout, expected);
}

#[test]
fn json_has_the_states_and_each_value() {
    let finished = queue()
        .run("check queue.prism queue.props --const N=1,T=2 --json")
        .expect(0);
    let [object] = &finished.json()[..] else {
        panic!("{}", finished.stdout)
    };
    let results = &object["results"];
    assert_eq!(object["states"], 2);
    assert_eq!(results[0]["property"], "P=? [ F<=T \"full\" ]");
    assert!((results[0]["value"].as_f64().unwrap() - (1.0 - (-2.0f64).exp())).abs() < 1e-7);
    assert_eq!(
        [&results[1]["value"], &results[2]["value"]],
        [&json!(true), &json!("Infinity")]
    );
    assert_eq!(finished.stderr, "");
}

#[test]
fn ranges_include_both_ends_and_do_not_drift() {
    let line = "check queue.prism queue.props --select soon --const N=1:2:4,T=0.1:0.1:0.3 --csv";
    let table = queue().run(line).expect(0).stdout;
    let starts: Vec<&str> = table
        .lines()
        .map(|row| row.split(",soon,").next().unwrap())
        .collect();
    let header = "N,T,states,property,value,lower,upper,method";
    assert_eq!(
        starts,
        [
            header, "1,0.1,2", "1,0.2,2", "1,0.3,2", "3,0.1,4", "3,0.2,4", "3,0.3,4"
        ]
    );
    for (row, time) in table.lines().skip(1).zip([0.1f64, 0.2, 0.3]) {
        let value: f64 = row.split(',').nth(4).unwrap().parse().unwrap();
        assert!((value / (1.0 - (-time).exp()) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn bad_flags_get_exit_2_and_a_cure() {
    let desk = queue();
    for (flags, cure) in [
        ("", "--const N=..."),
        ("--const n=1", "did you mean `N`?"),
        ("--const N=1.5,T=1", "a whole number"),
        ("--const N=1,T=0,5", "decimals with a point"),
        ("--const N=1,N=2", "given twice"),
        ("--const N=3:1", "range is empty"),
        ("--const N=1:2000,T=1:2000", "1000000 combinations"),
        ("--const N=1 --select son", "did you mean `soon`?"),
        ("--const N=9 --select 2 --max-states 5", "limit of 5 states"),
        ("--const N=1 --select 2 --scheduler s.csv", "no choices"),
    ] {
        let finished = desk
            .run(&format!("check queue.prism queue.props {flags}"))
            .expect(2);
        assert!(
            finished.stderr.contains(cure),
            "{flags}: {}",
            finished.stderr
        );
    }
}

#[test]
fn an_imprecise_value_gets_exit_3_and_spares_the_others() {
    let line = "check queue.prism --const N=1 --json -p P=?[G<=1000(jobs=0)] -p N+1";
    let results = &queue().run(line).expect(3).json()[0]["results"];
    assert!(results[0].get("value").is_none() && results[0]["error"].is_string());
    assert_eq!(results[1]["value"], 2);
}

#[test]
fn simulation_reports_its_interval() {
    let line =
        "check queue.prism queue.props --select 1 --const N=1,T=1 --json --simulate --error 0.05";
    let result = &queue().run(line).expect(0).json()[0]["results"][0];
    let [lower, upper] = [0, 1].map(|end| result["bounds"][end].as_f64().unwrap());
    assert!((lower..upper).contains(&(1.0 - (-1.0f64).exp())) && upper - lower <= 0.1);
    assert_eq!(
        (&result["confidence"], &result["paths"]),
        (&json!(0.99), &json!(1060))
    );
}

#[test]
fn a_scheduler_names_its_commands_and_overwrites_nothing() {
    let desk = Desk::new();
    desk.write(
        "bet.prism",
        "mdp module bet s : [0..2];
        [timid] s=0 -> 0.3 : (s'=1) + 0.7 : (s'=2); [bold] s=0 -> 0.6 : (s'=1) + 0.4 : (s'=2); endmodule",
    );
    let line = "check bet.prism -p Pmax=?[F(s=1)] --scheduler best.csv";
    desk.run(line).expect(0);
    let table = desk.read("best.csv");
    assert!(
        table.starts_with("s,:memory,:action,:commands,:next memory\n0,0,bold,bet.2,0\n"),
        "{table}"
    );
    assert!(desk.run(line).expect(2).stderr.contains("exists already"));
}

#[test]
fn files_as_windows_saves_them_give_the_same_result() {
    let desk = queue();
    let text = format!("\u{feff}// caf\u{e9}\n{}", manual("prism")).replace('\n', "\r\n");
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    desk.write("mes mod\u{e8}les/queue.prism", bytes);
    let run = |model| {
        desk.start("check --const N=2 -p R=?[S]", [model])
            .finish()
            .expect(0)
            .stdout
    };
    assert_eq!(run("mes mod\u{e8}les/queue.prism"), run("queue.prism"));
}
