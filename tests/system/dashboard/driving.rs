//! The pages in a real browser, worked with the mouse as a person would.

use super::browser::Browser;
use super::site::Site;
use super::{HOSTILE, hostile_run, supervised_run};
use crate::harness::Desk;

const RESULT: &str = ".stage [data-id=R1Result] .shape";

#[track_caller]
fn assert_unharmed(browser: &mut Browser) {
    assert_eq!(
        browser
            .evaluate("[window.struck, document.images.length]")
            .to_string(),
        "[null,0]"
    );
    assert_eq!(browser.errors, [""; 0]);
}

/// Pans, zooms, and opens the evidence of the first requirement, whose value is `value`.
fn work_the_viewer(browser: &mut Browser, value: &str) {
    let (before, width) = browser.locate(RESULT);
    let (middle, _) = browser.locate(".stage");
    browser.drag(middle, (middle.0 + 60.0, middle.1 - 40.0));
    let (panned, _) = browser.locate(RESULT);
    assert!(
        (panned.0 - before.0 - 60.0).abs() < 1.5 && (panned.1 - before.1 + 40.0).abs() < 1.5,
        "{before:?} to {panned:?}"
    );
    assert_eq!(
        browser.evaluate("document.querySelector('.selection').hidden"),
        true,
        "a drag is no click"
    );

    browser.scroll(panned, -350.0);
    browser.wait_for(&format!(
        "document.querySelector('{RESULT}').getBoundingClientRect().width > {}",
        width * 1.5
    ));
    let (zoomed, _) = browser.locate(RESULT);
    assert!(
        (zoomed.0 - panned.0).hypot(zoomed.1 - panned.1) < 3.0,
        "{panned:?} to {zoomed:?}"
    );

    browser.click(RESULT);
    let evidence = browser.text(".selection .evidence");
    assert!(
        evidence.contains(value) && evidence.contains("R{\"measure\"}>=20"),
        "{evidence}"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_run_can_be_explored_and_hostile_text_stays_text() {
    let desk = Desk::new();
    hostile_run(&desk);
    let (site, mut browser) = (Site::serve(&desk, "run"), Browser::start());
    browser.open(&site.url("/"));
    browser.screenshot("timeline");
    assert!(
        browser
            .evaluate("document.querySelector('.timeline').textContent")
            .as_str()
            .unwrap()
            .contains(HOSTILE)
    );
    assert_unharmed(&mut browser);

    let [(second, _), (fourth, _)] =
        [2, 4].map(|number| browser.locate(&format!("a[data-first='{number}']")));
    browser.drag(
        (second.0 + 20.0, second.1 + 90.0),
        (fourth.0 + 20.0, second.1 + 90.0),
    );
    browser.wait_for("location.search === '?first=2&last=4'");
    browser.click("a[data-first='2']");
    browser
        .wait_for("location.pathname === '/decisions/2' && document.querySelector('.map .winner')");
    browser.screenshot("decision");
    assert!(browser.text(".findings").contains(HOSTILE));
    assert_unharmed(&mut browser);

    browser.click(".heading .primary");
    browser.wait_for("document.querySelector('.interactive .changed[data-id=R1Result]')");
    browser.screenshot("argument");
    assert!(browser.text(".changes").contains("20.7577"));
    let table = site.get("/decisions.csv");
    let value = |decision: usize| {
        table
            .lines()
            .nth(decision)
            .unwrap()
            .rsplit(',')
            .nth(2)
            .unwrap()[..5]
            .to_owned()
    };
    work_the_viewer(&mut browser, &value(2));
    browser.screenshot("evidence");
    assert_unharmed(&mut browser);
    assert!(
        browser
            .requests
            .iter()
            .all(|url| url.starts_with(&site.url("/"))),
        "{:?}",
        browser.requests
    );

    desk.run("export run --out report.html").expect(0);
    drop(site);
    browser.wait_for("!document.getElementById('offline').hidden");
    let report = format!("file://{}", desk.path("report.html").display());
    browser.open("about:blank");
    browser.errors.clear();
    browser.requests.clear();
    browser.open(&report);
    browser.screenshot("report");
    assert_eq!(
        browser.evaluate("getComputedStyle(document.querySelector('.tiles')).display"),
        "grid"
    );
    browser.evaluate("document.querySelector('.viewer').scrollIntoView()");
    work_the_viewer(&mut browser, &value(7));
    assert_unharmed(&mut browser);
    assert_eq!(browser.requests, [report]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_live_run_is_endorsed_and_followed() {
    let desk = Desk::new();
    let mut browser = Browser::start();
    let (run, site) = supervised_run(&desk);
    browser.open(&site.url(&format!("/#token={}", site.token)));
    assert_eq!(browser.evaluate("location.hash"), "");
    browser.click("[data-live=waiting] a");
    browser.wait_for("document.querySelector('form') && document.querySelector('.interactive')");
    browser.fill("[name=by]", "Operator");
    browser.fill("[name=reason]", HOSTILE);
    browser.screenshot("draft");

    browser.fill("[name=token]", "x");
    browser.click("[value=endorse]");
    browser.wait_for("document.querySelector('output').textContent.includes('token is wrong')");
    browser.evaluate("document.forms[0].token.value = localStorage.token");
    browser.errors.clear();
    browser.click("[value=endorse]");
    browser
        .wait_for("location.pathname === '/decisions/1' && document.querySelector('blockquote')");
    assert!(browser.text("blockquote").contains(HOSTILE));
    assert_eq!(run.next_json()["configuration"]["sp"], 2.8);
    assert_unharmed(&mut browser);

    // In a second run a script answers, while the page only watches.
    browser.open("about:blank");
    drop((run, site));
    let desk = Desk::new();
    let (run, site) = supervised_run(&desk);
    browser.open(&site.url("/"));
    assert!(browser.text("[data-live=waiting]").contains("Decision 1"));
    browser.evaluate("window.isOld = true");
    let form = format!(
        "token={}&by=Script&reason=Agreed&verdict=endorse",
        site.token
    );
    assert_eq!(
        site.request("/decisions/1/answer", &[], Some(&form)).status,
        303
    );
    browser.wait_for("document.querySelector('.decisions').textContent.includes('147.761')");
    run.signal("INT");
    run.finish().expect(0);
    browser.wait_for("document.querySelector('.phase.finished')");
    browser.screenshot("followed");
    assert_eq!(
        browser.evaluate("window.isOld"),
        true,
        "it was loaded again"
    );
    assert_eq!(browser.text("[data-live=waiting]"), "");
    assert_unharmed(&mut browser);
}
