//! `entrust serve` and the report: over plain HTTP, and in Chromium.

mod browser;
mod driving;
mod serving;
mod site;

use crate::harness::{Desk, Process, replaced};
use site::Site;

/// Markup for HTML and for SVG, which would set `window.struck` if it were ever run.
const HOSTILE: &str = "\"'></text></template><img src=x onerror=struck=1><script>struck=1</script>";

/// The UUV mission, with hostile text wherever a scenario can have any.
fn hostile_run(desk: &Desk) {
    desk.scenario("uuv", |mut text| {
        for old in [
            "At least 20 accurate measurements for every 10 m",
            "Sensor 3 degrades",
            "The best balance of energy and speed",
        ] {
            text = replaced(&text, &format!("\"{old}\""), &format!("{HOSTILE:?}"));
        }
        text = replaced(&text, "name = \"uuv\"", &format!("name = {HOSTILE:?}"));
        replaced(&text, "deadline = \"2s\"", "deadline = \"30s\"")
    });
    desk.run("run scenario --out run").expect(0);
}

/// A live UUV mission whose first decision awaits an operator. Its clock all but stands still.
fn supervised_run(desk: &Desk) -> (Process, Site) {
    desk.scenario("uuv", |text| {
        replaced(&text, "deadline = \"2s\"", "deadline = \"30s\"")
            + "\n[supervision]\nmajor = \"sp > 2.5\"\n"
    });
    let run = desk.start("run scenario --out run --pace 0.001", ["--json"]);
    run.next_json();
    (run, Site::serve(desk, "run"))
}
