//! Who talks on the bus, and under which names.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use entrust_text::Diagnostic;
use serde::{Deserialize, Serialize};

/// What a connection acts as. Each role has an account of the same name on a secured broker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Monitor,
    Analyzer,
    Planner,
    Executor,
    Argument,
    Worker,
    Clock,
    Sensor,
    Effector,
    /// A simulator or a bridge: sensor and effector in one.
    Managed,
    /// A person's tools, which may also watch every topic.
    Operator,
}

impl Role {
    pub const ALL: [Self; 11] = [
        Self::Monitor,
        Self::Analyzer,
        Self::Planner,
        Self::Executor,
        Self::Argument,
        Self::Worker,
        Self::Clock,
        Self::Sensor,
        Self::Effector,
        Self::Managed,
        Self::Operator,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Monitor => "monitor",
            Self::Analyzer => "analyzer",
            Self::Planner => "planner",
            Self::Executor => "executor",
            Self::Argument => "argument",
            Self::Worker => "worker",
            Self::Clock => "clock",
            Self::Sensor => "sensor",
            Self::Effector => "effector",
            Self::Managed => "managed",
            Self::Operator => "operator",
        }
    }

    /// Whether a secured broker lets this role publish on `topic`.
    pub fn may_publish(self, topic: Topic) -> bool {
        match (self, topic.publisher()) {
            (Self::Managed, Self::Sensor | Self::Effector) => true,
            (role, publisher) => role == publisher,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The name of one system among those that share a broker. It is always one plain topic level.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct SystemId(Arc<str>);

impl SystemId {
    const POOL: &str = "pool";
    const LONGEST: usize = 64;

    /// Where workers live, who belong to no system.
    pub fn pool() -> Self {
        Self(Self::POOL.into())
    }

    /// The nearest valid id to free text, such as a scenario's name.
    pub fn from_name(name: &str) -> Self {
        let plain: String = name
            .chars()
            .map(|character| {
                if Self::allows(character) {
                    character
                } else {
                    '-'
                }
            })
            .take(Self::LONGEST)
            .collect();
        plain.parse().unwrap_or_else(|_| Self("system".into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn allows(character: char) -> bool {
        character.is_ascii_alphanumeric() || matches!(character, '-' | '_' | '.')
    }
}

impl FromStr for SystemId {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        if text == Self::POOL {
            return Err(
                Diagnostic::new("the system id `pool` is reserved for the workers")
                    .help("choose another id"),
            );
        }
        if text.len() > Self::LONGEST
            || text.trim_matches('.').is_empty()
            || !text.chars().all(Self::allows)
        {
            let shown: String = text.chars().take(Self::LONGEST).collect();
            return Err(
                Diagnostic::new(format!("{shown:?} cannot be a system id")).help(format!(
                    "use 1 to {} ASCII letters, digits, `-`, `_` and `.`",
                    Self::LONGEST
                )),
            );
        }
        Ok(Self(text.into()))
    }
}

impl TryFrom<String> for SystemId {
    type Error = Diagnostic;

    fn try_from(text: String) -> Result<Self, Diagnostic> {
        text.parse()
    }
}

impl fmt::Display for SystemId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// Every topic. Each has one publishing role, so that a broker's ACL can be strict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    // The edge, in JSON.
    Observation,
    Command,
    State,
    Status,
    Amend,
    Endorse,
    // Between the actors of one system.
    Start,
    Halt,
    Recall,
    Verdict,
    Plan,
    Recorded,
    Done,
    Recalled,
    Endorsed,
    Hello,
    Outcome,
    Tick,
    Summary,
    Fetch,
    /// The heartbeat, as the given role passes it on.
    Beat(Role),
    // The pool of workers, which all systems share.
    Shard,
    Bundle,
    Cancel,
    RollCall,
    Worker,
    /// Carries nothing of use: it is there to time the broker.
    Echo,
}

impl Topic {
    pub fn all() -> impl Iterator<Item = Self> {
        use Topic::*;
        let plain = [
            Observation,
            Command,
            State,
            Status,
            Amend,
            Endorse,
            Start,
            Halt,
            Recall,
            Verdict,
            Plan,
            Recorded,
            Done,
            Recalled,
            Endorsed,
            Hello,
            Outcome,
            Tick,
            Summary,
            Fetch,
            Shard,
            Bundle,
            Cancel,
            RollCall,
            Worker,
            Echo,
        ];
        let beats = [Role::Monitor, Role::Analyzer, Role::Planner, Role::Argument].map(Beat);
        plain.into_iter().chain(beats)
    }

    fn describe(self) -> (&'static str, Role) {
        match self {
            Self::Observation => ("observation", Role::Sensor),
            Self::Command => ("command", Role::Executor),
            Self::State => ("state", Role::Effector),
            Self::Status => ("status", Role::Monitor),
            Self::Amend => ("amend", Role::Operator),
            Self::Endorse => ("endorse", Role::Operator),
            Self::Start => ("start", Role::Monitor),
            Self::Halt => ("halt", Role::Monitor),
            Self::Recall => ("recall", Role::Monitor),
            Self::Verdict => ("verdict", Role::Analyzer),
            Self::Plan => ("plan", Role::Planner),
            Self::Recorded => ("recorded", Role::Argument),
            Self::Done => ("done", Role::Argument),
            Self::Recalled => ("recalled", Role::Argument),
            Self::Endorsed => ("endorsed", Role::Argument),
            Self::Hello => ("hello", Role::Argument),
            Self::Outcome => ("outcome", Role::Executor),
            Self::Tick => ("tick", Role::Clock),
            Self::Summary => ("summary", Role::Worker),
            Self::Fetch => ("fetch", Role::Worker),
            Self::Beat(role) => ("beat", role),
            Self::Shard => ("shard", Role::Analyzer),
            Self::Bundle => ("bundle", Role::Analyzer),
            Self::Cancel => ("cancel", Role::Analyzer),
            Self::RollCall => ("roll-call", Role::Analyzer),
            Self::Worker => ("worker", Role::Worker),
            Self::Echo => ("echo", Role::Operator),
        }
    }

    pub fn publisher(self) -> Role {
        self.describe().1
    }

    /// Whether the topic carries JSON for any MQTT client, rather than an envelope for an actor.
    pub fn is_edge(self) -> bool {
        use Topic::*;
        matches!(
            self,
            Observation | Command | State | Status | Amend | Endorse
        )
    }

    pub fn is_pooled(self) -> bool {
        use Topic::*;
        matches!(self, Shard | Bundle | Cancel | RollCall | Worker)
    }

    /// The MQTT topic name. The pool's topics are the same for every system.
    pub fn path(self, system: &SystemId) -> String {
        let level = if self.is_pooled() {
            SystemId::POOL
        } else {
            system.as_str()
        };
        format!("entrust/{level}/{self}")
    }

    /// What `role` subscribes to. Workers take shards in turn; anyone else only watches them.
    pub(super) fn filter(self, system: &SystemId, role: Role) -> String {
        match (self, role) {
            (Self::Shard, Role::Worker) => format!("$share/workers/{}", self.path(system)),
            _ => self.path(system),
        }
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, publisher) = self.describe();
        match self {
            Self::Beat(_) => write!(formatter, "{name}/{publisher}"),
            _ => formatter.write_str(name),
        }
    }
}
