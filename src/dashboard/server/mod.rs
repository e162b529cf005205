//! The dashboard over HTTP, on loopback.

mod endorse;
mod guard;
mod routes;

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use entrust_actors::knowledge::Repository;
use entrust_text::Diagnostic;

use super::run::Run;
use crate::broker_flags::BrokerFlags;
use crate::failure::Failure;
use endorse::Token;

const USUAL_PORT: u16 = 7878;

/// A run that has been read, and a port that is bound.
pub struct Dashboard {
    listener: TcpListener,
    address: SocketAddr,
    site: Arc<Site>,
}

/// What all requests share.
struct Site {
    folder: PathBuf,
    run: Mutex<Run>,
    /// The latest decisions' figures. It is held while one is drawn, which bounds the memory used.
    spaces: Mutex<VecDeque<(u64, String)>>,
    /// Likewise held while a report is written.
    reporting: Mutex<()>,
    token: Token,
    broker: BrokerFlags,
}

impl Dashboard {
    /// Without a `port` it takes the usual one or, if that is in use, any.
    pub fn open(
        repository: Repository,
        port: Option<u16>,
        broker: BrokerFlags,
    ) -> Result<Self, Failure> {
        let site = Site {
            folder: repository.folder().into(),
            run: Mutex::new(Run::open(repository)?),
            spaces: Mutex::default(),
            reporting: Mutex::default(),
            token: Token::new()?,
            broker,
        };
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = match port {
            None => bind(USUAL_PORT).or_else(|_| bind(0))?,
            Some(port) => bind(port).map_err(|cause| {
                Diagnostic::new(format!("cannot listen on port {port}: {cause}"))
                    .help("choose another, or leave --port out")
            })?,
        };
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            site: Arc::new(site),
        })
    }

    /// The token is in the fragment, which a browser sends to no server.
    pub fn url(&self) -> String {
        format!(
            "http://{}/#token={}",
            self.address,
            self.site.token.reveal()
        )
    }

    /// Answers requests for as long as it is polled.
    pub async fn serve(self) -> io::Result<()> {
        self.listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(self.listener)?;
        let router = routes::router(self.site).layer(axum::middleware::from_fn(guard::guard));
        axum::serve(listener, router).await
    }
}
