//! A real Mosquitto, started from `broker-config/` on a free loopback port.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use entrust_actors::bus::{Broker, Security};
use tempfile::TempDir;

/// Killed when dropped. Its log is printed if the test is failing.
pub struct Mosquitto {
    folder: TempDir,
    port: u16,
    is_secured: bool,
    process: Option<Child>,
}

impl Mosquitto {
    /// The local profile: no accounts, no encryption.
    pub fn local() -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("broker")).unwrap();
        fs::copy(
            profile("local.conf"),
            folder.path().join("broker/mosquitto.conf"),
        )
        .unwrap();
        Self::launch(folder, false)
    }

    /// The secured profile, with fresh certificates and accounts.
    pub fn secured() -> Self {
        Self::launch(provision(&[]), true)
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn url(&self) -> String {
        let scheme = if self.is_secured { "mqtts" } else { "mqtt" };
        format!("{scheme}://127.0.0.1:{}", self.port)
    }

    /// The folder that `provision.sh` made.
    pub fn secrets(&self) -> &Path {
        self.folder.path()
    }

    /// The flags with which `entrust` connects, each role under its own account.
    pub fn flags(&self) -> Vec<String> {
        let Security { ca, accounts, .. } = self.security();
        let mut flags = vec![format!("--broker={}", self.url())];
        flags.extend(ca.map(|path| format!("--broker-ca={}", path.display())));
        flags.extend(accounts.map(|path| format!("--broker-accounts={}", path.display())));
        flags
    }

    pub fn security(&self) -> Security {
        let secret = |name| self.is_secured.then(|| self.secrets().join(name));
        Security {
            ca: secret("ca.crt"),
            accounts: secret("accounts"),
            ..Security::default()
        }
    }

    /// For a test that joins the bus itself.
    pub fn broker(&self) -> Broker {
        Broker::new(&self.url(), &self.security()).unwrap()
    }

    /// Kills it, with no goodbye to its clients.
    pub fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// Stops it if it runs, and starts it on the same port.
    pub fn restart(&mut self) {
        self.stop();
        assert!(
            (0..20).any(|_| self.try_start()),
            "Mosquitto did not start again"
        );
    }

    fn launch(folder: TempDir, is_secured: bool) -> Self {
        let mut mosquitto = Self {
            folder,
            port: 0,
            is_secured,
            process: None,
        };
        // Another test may take the port between our finding it and Mosquitto's binding it.
        for _ in 0..5 {
            mosquitto.port = TcpListener::bind("127.0.0.1:0")
                .unwrap()
                .local_addr()
                .unwrap()
                .port();
            mosquitto.move_to_port();
            if mosquitto.try_start() {
                return mosquitto;
            }
        }
        panic!("Mosquitto did not start");
    }

    /// Changes the port alone, so that the address is the profile's own.
    fn move_to_port(&self) {
        let path = self.secrets().join("broker/mosquitto.conf");
        let text = fs::read_to_string(&path).unwrap();
        let listener = text
            .lines()
            .find(|line| line.starts_with("listener "))
            .unwrap();
        assert!(
            listener.ends_with(" 127.0.0.1"),
            "the profile listens beyond loopback"
        );
        fs::write(
            path,
            text.replace(listener, &format!("listener {} 127.0.0.1", self.port)),
        )
        .unwrap();
    }

    fn try_start(&mut self) -> bool {
        // Debian keeps it outside an ordinary user's PATH.
        let program = ["/usr/sbin/mosquitto"]
            .into_iter()
            .find(|path| Path::new(path).exists());
        let mut process = Command::new(program.unwrap_or("mosquitto"))
            .args(["-c", "mosquitto.conf"])
            .current_dir(self.secrets().join("broker"))
            .stderr(File::create(self.secrets().join("log")).unwrap())
            .spawn()
            .expect("this test needs Mosquitto");
        let give_up = Instant::now() + Duration::from_secs(20);
        while Instant::now() < give_up && process.try_wait().unwrap().is_none() {
            if self.log().lines().any(|line| line.ends_with(" running")) {
                self.process = Some(process);
                return true;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        process.kill().ok();
        process.wait().unwrap();
        false
    }

    fn log(&self) -> String {
        fs::read_to_string(self.secrets().join("log")).unwrap_or_default()
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        self.stop();
        if std::thread::panicking() {
            eprintln!("Mosquitto's log:\n{}", self.log());
        }
    }
}

/// Runs `provision.sh` into a new folder.
pub fn provision(options: &[&str]) -> TempDir {
    let folder = TempDir::new().unwrap();
    let output = Command::new(profile("provision.sh"))
        .arg(folder.path())
        .args(options)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    folder
}

fn profile(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("broker-config")
        .join(name)
}
