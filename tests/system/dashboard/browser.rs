//! Headless Chromium, driven over the DevTools protocol on a pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::PATIENCE;

/// The protocol reads descriptor 3 and writes 4. No name resolves, so nothing leaves this machine.
const LAUNCH: &str = "exec chromium --headless --no-sandbox --disable-gpu --disable-dev-shm-usage --no-first-run \
    --disable-background-networking --disable-component-update --no-proxy-server \
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' --remote-debugging-pipe --user-data-dir=\"$0\" \
    3<&0 4>&1 </dev/null >/dev/null 2>&1";

pub type Point = (f64, f64);

pub struct Browser {
    child: Child,
    commands: ChildStdin,
    messages: Receiver<Value>,
    session: Option<Value>,
    sent: u64,
    /// Uncaught exceptions, and errors in the console, which include violations of the policy.
    pub errors: Vec<String>,
    /// The address of everything that a page asked for.
    pub requests: Vec<String>,
    _profile: TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let profile = TempDir::new().unwrap();
        let mut command = Command::new("sh");
        let mut child = command
            .args(["-c", LAUNCH])
            .arg(profile.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = channel();
        let replies = BufReader::new(child.stdout.take().unwrap())
            .split(0)
            .map_while(Result::ok);
        std::thread::spawn(move || {
            replies.for_each(|reply| drop(sender.send(serde_json::from_slice(&reply).unwrap())))
        });
        let commands = child.stdin.take().unwrap();
        let mut browser = Self {
            child,
            commands,
            messages,
            session: None,
            sent: 0,
            errors: Vec::new(),
            requests: Vec::new(),
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": target["targetId"], "flatten": true}),
        );
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": 1400, "height": 900, "deviceScaleFactor": 1, "mobile": false}),
        );
        browser
    }

    fn try_call(&mut self, method: &str, parameters: Value) -> Result<Value, Value> {
        self.sent += 1;
        let mut command = json!({"id": self.sent, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            command["sessionId"] = session.clone();
        }
        self.commands
            .write_all(format!("{command}\0").as_bytes())
            .expect("is Chromium installed?");
        loop {
            let mut message = self
                .messages
                .recv_timeout(PATIENCE)
                .expect("is Chromium installed?");
            let details = &message["params"];
            match message["method"].as_str() {
                Some("Runtime.exceptionThrown") => self.errors.push(details.to_string()),
                Some("Log.entryAdded") if details["entry"]["level"] == "error" => {
                    self.errors.push(details["entry"].to_string())
                }
                Some("Network.requestWillBeSent") => self
                    .requests
                    .push(details["request"]["url"].as_str().unwrap().into()),
                None if message["error"].is_null() => return Ok(message["result"].take()),
                None => return Err(message),
                Some(_) => {}
            }
        }
    }

    #[track_caller]
    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.try_call(method, parameters).unwrap()
    }

    #[track_caller]
    pub fn evaluate(&mut self, expression: &str) -> Value {
        let mut outcome = self.call(
            "Runtime.evaluate",
            json!({"expression": expression, "returnByValue": true}),
        );
        assert!(
            outcome["exceptionDetails"].is_null(),
            "{expression}: {outcome}"
        );
        outcome["result"]["value"].take()
    }

    /// Waits, across navigations too, until the page is loaded and `condition` holds.
    #[track_caller]
    pub fn wait_for(&mut self, condition: &str) {
        let (began, expression) = (
            Instant::now(),
            format!("document.readyState === 'complete' && Boolean({condition})"),
        );
        while !self
            .try_call("Runtime.evaluate", json!({"expression": expression}))
            .is_ok_and(|outcome| outcome["result"]["value"] == true)
        {
            assert!(
                began.elapsed() < PATIENCE,
                "never {condition}; errors: {:?}",
                self.errors
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    #[track_caller]
    pub fn open(&mut self, url: &str) {
        self.evaluate("window.isOld = true");
        self.call("Page.navigate", json!({"url": url}));
        self.wait_for("!window.isOld");
    }

    /// The text that a reader sees in the first match.
    #[track_caller]
    pub fn text(&mut self, selector: &str) -> String {
        self.evaluate(&format!("document.querySelector({selector:?}).innerText"))
            .as_str()
            .unwrap()
            .into()
    }

    /// The middle and the width of the first match, on the screen.
    #[track_caller]
    pub fn locate(&mut self, selector: &str) -> (Point, f64) {
        let found = self.evaluate(&format!(
            "document.querySelector({selector:?}).getBoundingClientRect().toJSON()"
        ));
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|side| found[side].as_f64().unwrap());
        ((x + width / 2.0, y + height / 2.0), width)
    }

    fn mouse(&mut self, kind: &str, (x, y): Point) {
        self.call(
            "Input.dispatchMouseEvent",
            json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}),
        );
    }

    #[track_caller]
    pub fn click(&mut self, selector: &str) {
        let (middle, _) = self.locate(selector);
        self.mouse("mousePressed", middle);
        self.mouse("mouseReleased", middle);
    }

    pub fn drag(&mut self, from: Point, to: Point) {
        self.mouse("mousePressed", from);
        self.mouse("mouseMoved", to);
        self.mouse("mouseReleased", to);
    }

    pub fn scroll(&mut self, (x, y): Point, down: f64) {
        self.call(
            "Input.dispatchMouseEvent",
            json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": down}),
        );
    }

    #[track_caller]
    pub fn fill(&mut self, selector: &str, text: &str) {
        self.click(selector);
        self.call("Input.insertText", json!({"text": text}));
    }

    /// Saves a picture, for a person to look at, if `ENTRUST_SCREENSHOTS` names a folder.
    pub fn screenshot(&mut self, name: &str) {
        if let Some(folder) = std::env::var_os("ENTRUST_SCREENSHOTS") {
            let picture = self.call("Page.captureScreenshot", json!({}));
            let bytes = BASE64_STANDARD
                .decode(picture["data"].as_str().unwrap())
                .unwrap();
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(Path::new(&folder).join(format!("{name}.png")), bytes).unwrap();
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Asking lets it end its own processes, and finish with its profile.
        let _ = self
            .commands
            .write_all(b"{\"id\": 0, \"method\": \"Browser.close\"}\0");
        while self.messages.recv_timeout(Duration::from_secs(5)).is_ok() {}
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
