//! Where the broker is, and how to log in to it.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use entrust_text::{Diagnostic, Source};
use rumqttc::v5::MqttOptions;
use rumqttc::{NetworkOptions, TlsConfiguration, Transport};
use url::{Host, Url};

use super::wire::PACKET_LIMIT;
use super::{Drops, Error, Role, tls};

/// Where secrets and certificates are found. It has no `Debug`, since it may hold a password.
#[derive(Clone, Default)]
pub struct Security {
    /// One account for every connection.
    pub user: Option<String>,
    pub password: Option<String>,
    /// Read in preference to `password`.
    pub password_file: Option<PathBuf>,
    /// A folder of `ROLE.password` files: each connection logs in under its role's name.
    pub accounts: Option<PathBuf>,
    /// The authorities to trust, in PEM, in place of the operating system's.
    pub ca: Option<PathBuf>,
    /// A client certificate and its key, in PEM, for a broker that asks for one.
    pub identity: Option<(PathBuf, PathBuf)>,
}

enum Login {
    Anonymous,
    Single {
        user: String,
        password: String,
    },
    ByRole {
        folder: PathBuf,
        passwords: BTreeMap<Role, String>,
    },
}

/// A broker to connect to. Clones share their counts of dropped messages.
///
/// `Display` and `Debug` both give the URL, which never holds a secret.
#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    tls: Option<Arc<rustls::ClientConfig>>,
    login: Arc<Login>,
    patience: Duration,
    drops: Drops,
    /// Shared by its clones, as the drops are.
    outages: Arc<AtomicU64>,
}

impl Broker {
    /// How long a broker may owe an answer before its connection counts as dead.
    pub const DEFAULT_PATIENCE: Duration = Duration::from_secs(2);

    /// Checks `mqtt://HOST[:PORT]` or `mqtts://HOST[:PORT]`, and reads the files that `security` names.
    pub fn new(url: &str, security: &Security) -> Result<Self, Diagnostic> {
        let url = parse_url(url)?;
        let secure = url.scheme() == "mqtts";
        if !secure && (security.ca.is_some() || security.identity.is_some()) {
            return Err(
                Diagnostic::new("certificates were given, but mqtt:// does not encrypt")
                    .help("use an mqtts:// URL"),
            );
        }
        let broker = Self {
            host: url.host_str().unwrap_or_default().to_owned(),
            port: url.port().unwrap_or(if secure { 8883 } else { 1883 }),
            tls: secure.then(|| tls::configure(security)).transpose()?,
            login: Arc::new(read_login(security)?),
            patience: Self::DEFAULT_PATIENCE,
            drops: Drops::default(),
            outages: Arc::default(),
        };
        if secure && matches!(url.host(), Some(Host::Ipv6(_))) {
            // rumqttc needs the brackets to connect, and then refuses them as a server's name.
            return Err(
                Diagnostic::new("mqtts:// to an IPv6 address is not supported")
                    .help("give the broker's host name"),
            );
        }
        if !secure && !matches!(*broker.login, Login::Anonymous) && !broker.is_loopback() {
            tracing::warn!(
                "the password for {broker} crosses the network in the clear: use mqtts://"
            );
        }
        Ok(broker)
    }

    pub(super) fn loopback(port: u16) -> Self {
        Self {
            host: "127.0.0.1".into(),
            port,
            tls: None,
            login: Arc::new(Login::Anonymous),
            patience: Self::DEFAULT_PATIENCE,
            drops: Drops::default(),
            outages: Arc::default(),
        }
    }

    /// Sets how long the broker may owe an answer. A slow link needs more than the default.
    pub fn with_patience(mut self, patience: Duration) -> Self {
        self.patience = patience.clamp(Duration::from_millis(50), Duration::from_secs(3600));
        self
    }

    /// What all connections made through this value and its clones have dropped.
    pub fn drops(&self) -> &Drops {
        &self.drops
    }

    /// How often a connection to it has been lost.
    pub fn outages(&self) -> u64 {
        self.outages.load(Ordering::Relaxed)
    }

    pub(super) fn count_outage(&self) {
        self.outages.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn patience(&self) -> Duration {
        self.patience
    }

    fn is_loopback(&self) -> bool {
        let address = self
            .host
            .trim_matches(['[', ']'])
            .parse::<std::net::IpAddr>();
        self.host == "localhost" || address.is_ok_and(|address| address.is_loopback())
    }

    pub(super) fn options(&self, role: Role, client_id: String) -> Result<MqttOptions, Error> {
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        let mut options = MqttOptions::new(client_id, &self.host, self.port);
        options
            .set_network_options(network)
            // A resumed session would replay what piled up during an outage.
            .set_clean_start(true)
            // The least that rumqttc allows. It bounds how long the broker keeps a dead client.
            .set_keep_alive(Duration::from_secs(5))
            .set_connection_timeout(self.patience.as_secs().max(2))
            .set_max_packet_size(Some(PACKET_LIMIT))
            // A burst should wait in our inbox, which drops the oldest; Mosquitto drops the newest.
            .set_receive_maximum(Some(u16::MAX))
            .set_outgoing_inflight_upper_limit(super::session::WINDOW);
        if let Some(tls) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
        }
        match &*self.login {
            Login::Anonymous => {}
            Login::Single { user, password } => {
                options.set_credentials(user, password);
            }
            Login::ByRole { folder, passwords } => {
                let password = passwords.get(&role).ok_or_else(|| Error::NoAccount {
                    role,
                    folder: folder.display().to_string(),
                })?;
                options.set_credentials(role.name(), password);
            }
        }
        Ok(options)
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls.is_some() { "mqtts" } else { "mqtt" };
        write!(formatter, "{scheme}://{}:{}", self.host, self.port)
    }
}

impl fmt::Debug for Broker {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// No error repeats the URL: a mistyped one may hold a password.
fn parse_url(text: &str) -> Result<Url, Diagnostic> {
    let refuse = |problem: &str| {
        Diagnostic::new(format!("the broker's URL {problem}"))
            .help("write mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")
    };
    if text.contains('@') {
        return Err(
            Diagnostic::new("the broker's URL must not hold a user or a password").help(
                "other users can read a command line: use --broker-user and --broker-password-file",
            ),
        );
    }
    let Some((scheme, _)) = text.split_once("://") else {
        return Err(refuse("has no scheme"));
    };
    let url = Url::parse(text).map_err(|error| refuse(&format!("is not valid: {error}")))?;
    match url.scheme() {
        "mqtt" | "mqtts" => {}
        "ws" | "wss" => return Err(refuse("asks for WebSockets, which are not supported")),
        _ => return Err(refuse(&format!("has the unknown scheme `{scheme}`"))),
    }
    if url.host_str().is_none_or(str::is_empty) {
        return Err(refuse("has no host"));
    }
    if !matches!(url.path(), "" | "/") || url.query().is_some() || url.fragment().is_some() {
        return Err(refuse("has text after the host and port"));
    }
    Ok(url)
}

fn read_login(security: &Security) -> Result<Login, Diagnostic> {
    let password = match &security.password_file {
        Some(path) => Some(read_password(path)?),
        None => security.password.clone(),
    };
    match (&security.accounts, &security.user, password) {
        (None, None, None) => Ok(Login::Anonymous),
        (None, None, Some(_)) => Err(Diagnostic::new(
            "a password for the broker was given, but no user",
        )
        .help("add --broker-user")),
        (None, Some(user), password) => {
            let password = password.unwrap_or_default();
            check_length(user, "the user's name")?;
            check_length(&password, "the password")?;
            Ok(Login::Single {
                user: user.clone(),
                password,
            })
        }
        (Some(folder), None, None) => read_accounts(folder),
        (Some(_), _, _) => Err(Diagnostic::new(
            "both a folder of accounts and a single account were given",
        )
        .help("use --broker-accounts, or --broker-user with a password, but not both")),
    }
}

fn read_accounts(folder: &Path) -> Result<Login, Diagnostic> {
    let mut passwords = BTreeMap::new();
    for role in Role::ALL {
        let path = folder.join(format!("{role}.password"));
        if path.exists() {
            passwords.insert(role, read_password(&path)?);
        }
    }
    if passwords.is_empty() {
        return Err(Diagnostic::new(format!(
            "found no ROLE.password file in {}",
            folder.display()
        ))
        .help("broker-config/provision.sh makes one for each role"));
    }
    Ok(Login::ByRole {
        folder: folder.to_owned(),
        passwords,
    })
}

fn read_password(path: &Path) -> Result<String, Diagnostic> {
    let source = Source::read(path)?;
    // Blank lines are an editor's; spaces on the line may be the password's own.
    let mut lines = source.text().lines().filter(|line| !line.trim().is_empty());
    let (Some(password), None) = (lines.next(), lines.next()) else {
        return Err(Diagnostic::new(format!(
            "{} must hold one line: the password",
            path.display()
        )));
    };
    check_length(password, "the password")?;
    Ok(password.to_owned())
}

/// rumqttc would cut the length prefix of a longer string without a word.
fn check_length(text: &str, what: &str) -> Result<(), Diagnostic> {
    if text.len() > usize::from(u16::MAX) {
        return Err(Diagnostic::new(format!(
            "{what} is longer than the 65535 bytes that MQTT allows"
        )));
    }
    Ok(())
}
