//! What the server says, and to whom.

use super::site::Site;
use super::{hostile_run, supervised_run};
use crate::harness::Desk;

/// A message is sent in copies, each of which is lost with some probability.
fn link_run(desk: &Desk, knobs: &str, losses: impl IntoIterator<Item = f64>) -> Site {
    desk.write(
        "link/model.prism",
        "dtmc const double loss; const int copies;
         module link s : [0..2]; [] s=0 -> 1-pow(loss, copies) : (s'=1) + pow(loss, copies) : (s'=2); endmodule",
    );
    let mut manifest = format!(
        r#"format = 1
        model = "model.prism"
        deadline = "60s"
        parameters = {{ loss = 0.3 }}
        knobs = {{ {knobs} }}
        requirements = [{{ id = "R1", property = "P>=0.99 [ F s=1 ]" }}]
        objective = {{ id = "R2", minimise = "copies" }}
        failsafe = {{ set = {{ copies = 8 }} }}
        "#
    );
    for (loss, second) in losses.into_iter().zip(1..) {
        manifest += &format!("[[timeline]]\nat = \"{second}s\"\nset = {{ loss = {loss:?} }}\n");
    }
    desk.write("link/scenario.toml", manifest);
    desk.run("run link --out run").expect(0);
    Site::serve(desk, "run")
}

#[test]
fn a_finished_run_is_shown_with_its_text_as_text() {
    let desk = Desk::new();
    hostile_run(&desk);
    let site = Site::serve(&desk, "run");
    let escaped = "&lt;img src=x onerror=struck=1&gt;";
    let pages = [
        site.expect(
            "/",
            &[
                escaped,
                "finished",
                "r3: 4 → 1",
                "x1=true x2=true x3=false sp=3.3",
                "175.118",
                "bound ≥ 20",
            ],
        ),
        site.expect("/timeline.svg", &[escaped, "bound ≤ 120"]),
        site.expect(
            "/decisions/1",
            &[
                escaped,
                "Of 168 combinations, the constraints admit 147",
                "<strong>40</strong>",
                "The runner-up has x1=true x2=false sp=3.2",
                "Shards",
            ],
        ),
        site.expect(
            "/decisions/1/space",
            &[
                escaped,
                "class=\"winner\"",
                "class=\"infeasible\"",
                "R1 violated",
                "would have a better R3",
            ],
        ),
        site.expect(
            "/argument",
            &[
                escaped,
                "Changed since version",
                "Model checking of the controller",
                "Probabilistic verification",
            ],
        ),
        site.expect("/versions/1", &["version 1 of", "Rests on"]),
        site.expect("/report.html", &[escaped, "id=\"decision-7\"", "175.118"]),
    ];
    for page in pages {
        assert!(
            !page.contains("<img")
                && !page.contains("<script>struck")
                && !page.contains(&site.token)
        );
        assert!(!page.contains("Computed again") && !page.contains("a sample"));
        assert!(
            !page
                .replace("http://www.w3.org/2000/svg", "")
                .contains("://"),
            "a page names another host"
        );
    }
    desk.run("export run --format timeline --out timeline.svg")
        .expect(0);
    assert_eq!(desk.read("timeline.svg"), site.get("/timeline.svg"));
    desk.run("export run --decision 2 --out report.html")
        .expect(2);
    assert_eq!(site.get("/decisions.csv").lines().count(), 1 + 7);

    for path in [
        "/decisions/0",
        "/decisions/8",
        "/decisions/1/draft",
        "/decisions/18446744073709551615/space",
        "/versions/999",
        "/versions/1/x",
        "/records/9999",
        "/../knowledge.sqlite",
    ] {
        assert_eq!(site.request(path, &[], None).status, 404, "{path}");
    }
    for window in [
        "first=0&last=0",
        "first=9&last=2",
        "until=0",
        "first=18446744073709551615&until=18446744073709551615",
    ] {
        site.get(&format!("/?{window}"));
    }
}

#[test]
fn only_the_holder_of_the_token_on_our_own_page_can_endorse() {
    let desk = Desk::new();
    let (run, site) = supervised_run(&desk);
    assert!(site.host.starts_with("127.0.0.1:"));
    site.expect("/", &["Decision 1 awaits endorsement"]);
    site.expect("/decisions/1/draft", &["<form", "sp=2.8", "class=\"gsn\""]);
    assert!(
        site.request("/", &[], None)
            .headers
            .contains("content-security-policy: default-src 'none'")
    );
    assert_eq!(site.request("/", &["Host: localhost:9"], None).status, 200);

    let form = |token: &str, reason: &str| {
        format!("token={token}&by=%3Cb%3EOperator&reason={reason}&verdict=endorse")
    };
    let answer = |decision: u64, headers: &[&str], form: &str| {
        site.request(
            &format!("/decisions/{decision}/answer"),
            headers,
            Some(form),
        )
    };
    let right = form(&site.token, "Agreed");
    for header in [
        "Host: rebound.invalid",
        "Host: 127.0.0.1.rebound.invalid:80",
        "Origin: http://other.invalid",
        "Origin: http://127.0.0.1:9",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
        "Sec-Fetch-Site: same-site",
    ] {
        assert_eq!(site.request("/", &[header], None).status, 403, "{header}");
        assert_eq!(answer(1, &[header], &right).status, 403, "{header}");
    }
    for token in ["", &site.token[1..], &"0".repeat(32)] {
        assert_eq!(answer(1, &[], &form(token, "Agreed")).status, 403);
    }
    assert_eq!(answer(1, &[], &form(&site.token, "+")).status, 400);
    assert_eq!(answer(7, &[], &right).status, 409);
    site.expect("/", &["Decision 1 awaits endorsement"]);

    let origin = format!("Origin: {}", site.url(""));
    assert_eq!(
        answer(1, &[&origin, "Sec-Fetch-Site: same-origin"], &right).status,
        303
    );
    assert_eq!(run.next_json()["configuration"]["sp"], 2.8);
    run.signal("INT");
    run.finish().expect(0);
    site.expect(
        "/",
        &[
            "finished",
            "endorsed by &lt;b&gt;Operator (Agreed)",
            "147.761",
        ],
    );
    site.expect(
        "/decisions/1",
        &["<strong>&lt;b&gt;Operator</strong>", "Agreed"],
    );
    assert!(
        !site
            .expect("/decisions/1/draft", &["has been answered"])
            .contains("<form")
    );
}

#[test]
fn a_failsafe_and_a_tie_are_explained_and_no_cell_is_a_formula() {
    let desk = Desk::new();
    let site = link_run(
        &desk,
        "\"copies\" = { from = 1, to = 8 }, spare = [-1, -2]",
        [0.9, 0.3],
    );
    site.expect(
        "/decisions/1",
        &[
            "The runner-up has spare=-2",
            "only equals the winner&#x27;s R2 of 4",
        ],
    );
    site.expect(
        "/decisions/2",
        &[
            "No configuration meets every requirement",
            "Nearest to feasible",
            "The failsafe, in one command",
        ],
    );
    assert!(
        !site
            .expect("/decisions/2/space", &["R1 violated"])
            .contains("winner\"")
    );
    site.expect(
        "/",
        &[
            "1 spell in the failsafe",
            "class=\"failsafe\" pointer-events",
        ],
    );

    desk.write(
        "link/scenario.toml",
        desk.read("link/scenario.toml").replace("\"R1\"", "\"-R1\""),
    );
    desk.run("run link --out other").expect(0);
    let table = Site::serve(&desk, "other").get("/decisions.csv");
    assert!(
        table.contains(",spare,'-R1,R2\n") && table.contains(",0.3,4,-1,0.99"),
        "{table}"
    );
}

#[test]
fn a_large_space_is_merged_into_a_small_page() {
    let desk = Desk::new();
    let knobs = "lane = { from = 1, to = 40 }, slot = { from = 1, to = 25 }, copies = { from = 1, to = 20 }";
    let site = link_run(&desk, knobs, []);
    let figures = site.expect(
        "/decisions/1/space",
        &[
            "Each cell stands for many",
            "holds only infeasible ones",
            "class=\"winner\"",
        ],
    );
    assert!(
        figures.len() < 100_000 && !figures.contains("Computed again"),
        "{} bytes",
        figures.len()
    );
}

#[test]
fn a_long_run_is_paged_and_its_report_lists_every_decision() {
    let desk = Desk::new();
    // Of 64 decisions, only the 62nd finds nothing feasible.
    let losses = (0..63).map(|step| {
        if step == 60 {
            0.9
        } else {
            0.1 + f64::from(step % 4) / 9.0
        }
    });
    let site = link_run(&desk, "copies = { from = 1, to = 8 }", losses);
    let rows = |page: &str| page.matches("<tr><td class=\"number\"><a href=").count();
    assert_eq!(rows(&site.expect("/", &["15 to 64", "until=14"])), 50);
    assert_eq!(
        rows(&site.expect("/?until=20", &["1 to 20", "until=70"])),
        20
    );
    assert_eq!(
        rows(&site.expect(
            "/?first=60&last=64",
            &["Decisions 60 to 64", "Decision 62, at 61 s, failsafe"]
        )),
        5
    );

    let report = site.expect(
        "/report.html",
        &[
            "40 of the 64 decisions",
            "id=\"decision-62\"",
            "id=\"decision-64\"",
        ],
    );
    assert_eq!(report.matches("id=\"decision-").count(), 40);
    // The effectors' own reports have rows too, without a number.
    let (_, table) = report.split_once("<h1>Every decision").unwrap();
    let rows = table.split("<tr><td class=\"number\">").skip(1);
    assert_eq!(rows.filter(|row| !row.starts_with("</td>")).count(), 64);
}

#[test]
fn a_folder_without_a_run_is_refused() {
    let refused = Desk::new().run("serve .").expect(2);
    assert!(
        refused.stderr.contains("holds no knowledge repository"),
        "{}",
        refused.stderr
    );
}
