//! Why the bus could not be joined or started. No variant holds a secret.

use super::Role;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "cannot reach the broker at {broker}: {cause}\nhelp: check its host and port, and that it speaks MQTT 5; a port that speaks TLS needs mqtts://"
    )]
    Unreachable { broker: String, cause: String },
    #[error(
        "the broker at {broker} refused {who}: {cause}\nhelp: check --broker-user and --broker-password-file, or --broker-accounts"
    )]
    Login {
        broker: String,
        who: String,
        cause: String,
    },
    #[error(
        "no secure connection to the broker at {broker}: {cause}\nhelp: --broker-ca must hold the authority that signed the broker's certificate, and the certificate must name this host"
    )]
    Tls { broker: String, cause: String },
    #[error(
        "the broker at {broker} refused the subscription to {filter}: {cause}\nhelp: check its access rules, and that it offers QoS 1 and shared subscriptions"
    )]
    Subscription {
        broker: String,
        filter: String,
        cause: String,
    },
    #[error(
        "no password for the {role}: {folder} has no file {role}.password\nhelp: broker-config/provision.sh makes one for each role"
    )]
    NoAccount { role: Role, folder: String },
    #[error("cannot start the embedded broker on 127.0.0.1:{port}: {cause}")]
    Embedded { port: u16, cause: String },
    #[error("the broker at {broker} offers only QoS 0, and entrust needs QoS 1")]
    Unfit { broker: String },
    #[error("the broker at {broker} stopped passing messages on")]
    Stalled { broker: String },
    #[error("the operating system gave no random numbers: {0}")]
    Random(String),
}
