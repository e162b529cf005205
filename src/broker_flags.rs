//! The flags that say how to reach a broker, for every command that talks to one.

use std::path::PathBuf;
use std::time::Duration;

use entrust_actors::bus::{Broker, Security};
use entrust_text::Diagnostic;

/// The password has no flag, because other users can read a command line.
const PASSWORD_VARIABLE: &str = "ENTRUST_BROKER_PASSWORD";

#[derive(clap::Args, Clone)]
pub struct BrokerFlags {
    /// The MQTT 5 broker: mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS
    #[arg(
        long,
        value_name = "URL",
        env = "ENTRUST_BROKER",
        hide_env_values = true,
        help_heading = "Broker"
    )]
    broker: Option<String>,

    /// Trust the certificate authorities in this PEM file, in place of the system's
    #[arg(
        long,
        value_name = "FILE",
        env = "ENTRUST_BROKER_CA",
        help_heading = "Broker"
    )]
    broker_ca: Option<PathBuf>,

    /// Log each role in under its own name, with the password in DIR/ROLE.password
    #[arg(
        long,
        value_name = "DIR",
        env = "ENTRUST_BROKER_ACCOUNTS",
        help_heading = "Broker"
    )]
    broker_accounts: Option<PathBuf>,

    /// Log in as this user, with the password in --broker-password-file or ENTRUST_BROKER_PASSWORD
    #[arg(
        long,
        value_name = "NAME",
        env = "ENTRUST_BROKER_USER",
        help_heading = "Broker"
    )]
    broker_user: Option<String>,

    /// A file that holds the user's password
    #[arg(
        long,
        value_name = "FILE",
        env = "ENTRUST_BROKER_PASSWORD_FILE",
        help_heading = "Broker"
    )]
    broker_password_file: Option<PathBuf>,

    /// A client certificate in PEM, for a broker that asks for one
    #[arg(
        long,
        value_name = "FILE",
        env = "ENTRUST_BROKER_CERT",
        requires = "broker_key",
        help_heading = "Broker"
    )]
    broker_cert: Option<PathBuf>,

    /// The client certificate's private key in PEM
    #[arg(
        long,
        value_name = "FILE",
        env = "ENTRUST_BROKER_KEY",
        requires = "broker_cert",
        help_heading = "Broker"
    )]
    broker_key: Option<PathBuf>,

    /// Reconnect when the broker owes an answer for this long [default: 2]
    #[arg(long, value_name = "SECONDS", env = "ENTRUST_BROKER_PATIENCE", value_parser = seconds, help_heading = "Broker")]
    broker_patience: Option<Duration>,
}

impl BrokerFlags {
    /// The broker, if one was named.
    pub fn optional(&self) -> Result<Option<Broker>, Diagnostic> {
        self.broker.as_deref().map(|url| self.or(url)).transpose()
    }

    /// The broker that was named or else the one at `url`, with the flags' credentials.
    pub fn or(&self, url: &str) -> Result<Broker, Diagnostic> {
        let url = self.broker.as_deref().unwrap_or(url);
        let security = Security {
            user: self.broker_user.clone(),
            password: std::env::var(PASSWORD_VARIABLE)
                .ok()
                .filter(|password| !password.is_empty()),
            password_file: self.broker_password_file.clone(),
            accounts: self.broker_accounts.clone(),
            ca: self.broker_ca.clone(),
            identity: self.broker_cert.clone().zip(self.broker_key.clone()),
        };
        let patience = self.broker_patience.unwrap_or(Broker::DEFAULT_PATIENCE);
        Ok(Broker::new(url, &security)?.with_patience(patience))
    }

    pub fn required(&self) -> Result<Broker, Diagnostic> {
        self.optional()?.ok_or_else(|| {
            Diagnostic::new("this command needs a broker")
                .help("add --broker mqtt://HOST, or set ENTRUST_BROKER")
        })
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (0.05..=3600.0).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("give a number of seconds from 0.05 to 3600")
}
