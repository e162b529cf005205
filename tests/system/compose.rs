//! Runs `deploy/compose.yaml` as a project of its own, on images that are made here.

use std::process::Command;

use entrust_actors::bus::{Broker, Security};
use tempfile::TempDir;

use crate::harness::project;
use crate::mosquitto::provision;

/// Its containers, networks, volume and images are removed when it is dropped.
pub struct Stack {
    name: String,
    secrets: TempDir,
}

impl Stack {
    /// Builds the image around the binary under test, and starts every service.
    pub fn up(workers: usize) -> Self {
        let stack = Self {
            name: format!("entrust-test-{}", std::process::id()),
            secrets: provision(&["--host", "broker", "--listen", "0.0.0.0"]),
        };
        let name = &stack.name;
        succeed(Command::new(project("deploy/base-images.sh")).arg(name));
        let context = TempDir::new().unwrap();
        std::fs::copy(
            env!("CARGO_BIN_EXE_entrust"),
            context.path().join("entrust"),
        )
        .unwrap();
        let build = format!(
            "build --tag {name} --target prebuilt --build-arg RUNTIME_IMAGE={name}-runtime --file"
        );
        succeed(
            Command::new("docker")
                .args(build.split(' '))
                .arg(project("deploy/Dockerfile"))
                .arg(context.path()),
        );
        // One run leaves the controller's verification in the image, for six nodes not to repeat it.
        docker(&format!(
            "run --name {name} --network none --env XDG_CACHE_HOME=/data/cache {name} run uuv"
        ));
        docker(&format!("commit {name} {name}"));
        stack.compose(&format!("up --detach --scale worker={workers}"));
        stack
    }

    #[track_caller]
    pub fn compose(&self, line: &str) -> String {
        succeed(&mut self.command(line))
    }

    /// The ids of a service's containers.
    pub fn containers(&self, service: &str) -> Vec<String> {
        let labels = format!(
            "--filter label=com.docker.compose.project={} --filter label=com.docker.compose.service={service}",
            self.name
        );
        docker(&format!("ps --all --quiet {labels}"))
            .lines()
            .map(str::to_owned)
            .collect()
    }

    /// Pulls the container's cable, so that its connections fall silent without being closed.
    pub fn cut_off(&self, container: &str) {
        docker(&format!(
            "network disconnect {}_inner {container}",
            self.name
        ));
    }

    pub fn reconnect(&self, container: &str) {
        docker(&format!("network connect {}_inner {container}", self.name));
    }

    /// The broker, through the port that is published on loopback.
    pub fn broker(&self) -> Broker {
        let address = docker(&format!("port {} 8883", self.containers("broker")[0]));
        let secret = |name| Some(self.secrets.path().join(name));
        let security = Security {
            ca: secret("ca.crt"),
            accounts: secret("accounts"),
            ..Security::default()
        };
        Broker::new(&format!("mqtts://{}", address.trim()), &security).unwrap()
    }

    pub fn secrets(&self) -> &std::path::Path {
        self.secrets.path()
    }

    fn command(&self, line: &str) -> Command {
        let has_plugin = Command::new("docker")
            .args(["compose", "version"])
            .output()
            .is_ok_and(|output| output.status.success());
        let mut command = Command::new(if has_plugin {
            "docker"
        } else {
            "docker-compose"
        });
        command
            .args(has_plugin.then_some("compose"))
            .args(["--project-name", &self.name, "--file"])
            .arg(project("deploy/compose.yaml"))
            .args(line.split(' '))
            .env("ENTRUST_IMAGE", &self.name)
            .env("MOSQUITTO_IMAGE", format!("{}-mosquitto", self.name))
            .env("ENTRUST_SECRETS", self.secrets.path())
            .env("ENTRUST_PUBLISH", "127.0.0.1:")
            .env("ENTRUST_SCENARIO", "/scenarios/uuv")
            .env("ENTRUST_COLLECTOR", "")
            // The timeline's first event is then five minutes away, and the test makes its own.
            .env("ENTRUST_PACE", "1");
        command
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        if std::thread::panicking()
            && let Ok(logs) = self.command("logs --no-color --tail 40").output()
        {
            eprintln!("{}", String::from_utf8_lossy(&logs.stdout));
        }
        let name = &self.name;
        self.command("down --volumes --timeout 0").output().ok();
        // The classic builder leaves an untagged image of the first stage, on top of our base.
        let leftovers = format!("image prune --force --filter label=base={name}-runtime");
        for line in [
            format!("rm --force {name}"),
            format!("rmi {name}"),
            leftovers,
            format!("rmi {name}-runtime {name}-mosquitto"),
        ] {
            Command::new("docker").args(line.split(' ')).output().ok();
        }
    }
}

#[track_caller]
pub fn docker(line: &str) -> String {
    succeed(Command::new("docker").args(line.split(' ')))
}

/// The command's stdout.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("this test needs {command:?}: {error}"));
    let (stdout, stderr) = (
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr),
    );
    assert!(
        output.status.success(),
        "{command:?} failed:\n{stdout}\n{stderr}"
    );
    stdout.into_owned()
}
