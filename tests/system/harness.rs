//! Runs the real binary in a folder of its own.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

/// Far longer than anything takes. It only keeps a broken test from hanging.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A file or folder of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A working folder that is removed at the end of the test.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies a shipped scenario to the folder `scenario`, with its manifest passed through `edit`.
    pub fn scenario(&self, name: &str, edit: impl FnOnce(String) -> String) {
        let read =
            |file| std::fs::read_to_string(project(&format!("scenarios/{name}/{file}"))).unwrap();
        self.write("scenario/model.prism", read("model.prism"));
        self.write("scenario/scenario.toml", edit(read("scenario.toml")));
    }

    /// `entrust` with the words of `line` as its arguments, ready to be given more.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entrust"));
        for (name, _) in std::env::vars_os() {
            if ["ENTRUST_BROKER", "OTEL_"]
                .iter()
                .any(|prefix| name.to_string_lossy().starts_with(prefix))
            {
                command.env_remove(name);
            }
        }
        // One cache for all tests, so that each controller is verified once.
        command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command
            .current_dir(self.0.path())
            .args(line.split_whitespace());
        command
    }

    pub fn start(&self, line: &str, more: impl IntoIterator<Item: AsRef<OsStr>>) -> Process {
        Process::start(self.command(line).args(more))
    }

    /// Runs `entrust` to its end.
    pub fn run(&self, line: &str) -> Finished {
        Process::start(&mut self.command(line)).finish()
    }

    /// Asserts that the moves which `--moves moves` logged are a run of the verified network.
    pub fn assert_replays(&self, scenario: &str) {
        let replayed = self
            .run(&format!("verify {scenario} --replay moves"))
            .expect(0);
        assert!(
            replayed
                .stdout
                .contains("are a run of the verified network"),
            "{}",
            replayed.stdout
        );
    }
}

/// Replaces the one occurrence of `from`.
#[track_caller]
pub fn replaced(text: &str, from: &str, to: &str) -> String {
    assert_eq!(text.matches(from).count(), 1, "occurrences of {from}");
    text.replace(from, to)
}

/// A child process, killed when dropped.
pub struct Process {
    child: Child,
    lines: Receiver<String>,
    stderr: Arc<Mutex<String>>,
    /// Disconnects when stderr is closed.
    stderr_open: Receiver<()>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let (sender, lines) = mpsc::channel();
        for_each_line(child.stdout.take().unwrap(), move |line| {
            drop(sender.send(line))
        });
        let (stderr, (open, stderr_open)) = (Arc::new(Mutex::new(String::new())), mpsc::channel());
        let collected = stderr.clone();
        for_each_line(child.stderr.take().unwrap(), move |line| {
            let _open = &open;
            collected.lock().unwrap().push_str(&(line + "\n"));
        });
        Self {
            child,
            lines,
            stderr,
            stderr_open,
        }
    }

    pub fn stderr(&self) -> String {
        self.stderr.lock().unwrap().clone()
    }

    /// Waits until stderr holds `text`. A node says `ready` once it is subscribed.
    #[track_caller]
    pub fn await_stderr(&self, text: &str) {
        let began = Instant::now();
        while !self.stderr().contains(text) {
            let closed = self.stderr_open.recv_timeout(Duration::from_millis(5))
                == Err(mpsc::RecvTimeoutError::Disconnected);
            let hopeless = (closed && !self.stderr().contains(text)) || began.elapsed() > PATIENCE;
            assert!(!hopeless, "no {text:?} in:\n{}", self.stderr());
        }
    }

    /// The next line of stdout, as JSON.
    #[track_caller]
    pub fn next_json(&self) -> Value {
        let line = self
            .lines
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|_| panic!("no more output:\n{}", self.stderr()));
        serde_json::from_str(&line).unwrap_or_else(|_| panic!("not JSON: {line}"))
    }

    /// Sends a signal, such as `INT` or `STOP`, to this process alone.
    pub fn signal(&self, name: &str) {
        let status = Command::new("sh")
            .arg("-c")
            .arg(format!("kill -{name} {}", self.child.id()))
            .status();
        assert!(status.unwrap().success());
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let ended =
            self.stderr_open.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Disconnected);
        assert!(ended, "the process did not end:\n{}", self.stderr());
        let code = self.child.wait().unwrap().code();
        Finished {
            code,
            stdout: self.lines.iter().map(|line| line + "\n").collect(),
            stderr: self.stderr(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn for_each_line(pipe: impl Read + Send + 'static, take: impl FnMut(String) + Send + 'static) {
    std::thread::spawn(move || {
        BufReader::new(pipe)
            .lines()
            .map_while(Result::ok)
            .for_each(take)
    });
}

pub struct Finished {
    pub code: Option<i32>,
    /// What [`Process::next_json`] had not taken.
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(
            self.code,
            Some(code),
            "stdout:\n{}\nstderr:\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Every line of stdout, as JSON.
    pub fn json(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}")))
            .collect()
    }
}
