//! What a user of `entrust run` meets: its words, its folder, its errors, and Ctrl-C.

use std::net::TcpListener;

use crate::harness::{Desk, replaced};

#[test]
fn a_run_tells_its_story_and_never_overwrites_another() {
    let desk = Desk::new();
    let story = desk.run("run uuv --out out").expect(0).stdout;
    for part in [
        "r3 4 -> 1",
        "x1=true x2=true x3=false sp=3.3",
        "R1 20.7577 >= 20 by 0.757729",
        "x1=true, then x3=false, then sp=3.3",
        "p99",
    ] {
        assert!(story.contains(part), "no {part:?} in:\n{story}");
    }
    assert!(!story.contains('\u{1b}'), "a pipe gets no colour");
    let cases: Vec<&str> = story
        .lines()
        .filter_map(|line| line.trim().strip_prefix("case  "))
        .collect();
    assert!(
        cases.len() >= 7
            && cases
                .iter()
                .all(|case| desk.read(case).contains("ReqsSatisfied"))
    );

    let head = story
        .lines()
        .find_map(|line| line.strip_prefix("head"))
        .unwrap()
        .trim();
    desk.run("run uuv --out out").expect(2);
    desk.run(&format!("audit out --head {head}")).expect(0);
}

#[test]
fn ctrl_c_leaves_a_whole_record() {
    let desk = Desk::new();
    let run = desk.start("run uuv --out out --pace 20 --moves moves --json", [""; 0]);
    assert_eq!(run.next_json()["decision"], 1);
    run.signal("INT");
    assert!(
        run.finish()
            .expect(0)
            .stderr
            .contains("decisions are recorded in out")
    );
    desk.run("audit out").expect(0);
    desk.assert_replays("uuv");
}

#[test]
fn an_unreachable_broker_is_named_and_nothing_is_left_behind() {
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let desk = Desk::new();
    let stderr = desk
        .run(&format!("run uuv --broker mqtt://127.0.0.1:{port}"))
        .expect(3)
        .stderr;
    assert!(stderr.contains(&format!("127.0.0.1:{port}")), "{stderr}");
    assert!(!desk.path("entrust-runs").exists());
}

#[test]
fn bad_flags_get_their_cure() {
    let desk = Desk::new();
    for (line, expected) in [
        ("run uvv", "did you mean `uuv`?"),
        ("run uuv --set r11=1", "did you mean `r1`?"),
        ("run fx --set p_MW0=1.5", "not from 0 to 1"),
        ("run uuv --external --set r1=-1", "`r1` is -1"),
        ("run uuv --set r1", "NAME=VALUE"),
        ("run uuv --system a/b", "cannot be a system id"),
        ("run uuv --broker http://127.0.0.1", "mqtt://"),
        ("node monitor --broker mqtt://127.0.0.1:1", "--scenario"),
        (
            "node argument --scenario uuv --broker mqtt://127.0.0.1:1",
            "--out",
        ),
    ] {
        let stderr = desk.run(line).expect(2).stderr;
        assert!(stderr.contains(expected), "{line}: {stderr}");
    }
}

#[test]
fn bad_tables_get_their_line_and_cure() {
    for (from, to, expected) in [
        ("order = [", "ordre = [", "did you mean `order`?"),
        (
            "\"off\", \"sp\"]",
            "\"off\", \"spd\"]",
            "did you mean `sp`?",
        ),
        (
            "[plan]",
            "[controller]\ntrigger = \"tine\"\n[plan]",
            "did you mean `time`?",
        ),
        (
            "[plan]",
            "[controller]\nlink = \"1s\"\n[plan]",
            "\"1ms\" to \"500ms\"",
        ),
        (
            "[plan]",
            "[supervision]\nknobs = [\"spp\"]\n[plan]",
            "did you mean `sp`?",
        ),
    ] {
        let desk = Desk::new();
        desk.scenario("uuv", |manifest| replaced(&manifest, from, to));
        let stderr = desk.run("run scenario").expect(2).stderr;
        assert!(
            stderr.contains(expected) && stderr.contains("scenario.toml:"),
            "{stderr}"
        );
    }
}
