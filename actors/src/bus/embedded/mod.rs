//! A real broker inside this process, for a run that is given none.

mod routing;

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::sync::mpsc;
use std::thread::JoinHandle;

use rmqtt::context::ServerContext;
use rmqtt::net::Builder;
use rmqtt::server::MqttServer;
use tokio::sync::oneshot;

use super::lanes::LANE_MESSAGES;
use super::wire::PACKET_LIMIT;
use super::{Broker, Error};
use routing::{InTurn, Unyielding};

const IN_FLIGHT: NonZeroU16 = NonZeroU16::new(256).unwrap();

/// An MQTT 5 and 3.1.1 broker on loopback, with no accounts, on a thread of its own.
/// Dropping it stops it and closes its connections.
#[derive(Debug)]
pub struct EmbeddedBroker {
    broker: Broker,
    port: u16,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl EmbeddedBroker {
    /// Returns once it listens. With port 0, the operating system chooses a free one.
    pub fn start(port: u16) -> Result<Self, Error> {
        let fail = |cause: String| Error::Embedded { port, cause };
        // Each client costs this process two descriptors, and a fleet needs more than the usual 1024.
        if let Err(error) = rlimit::increase_nofile_limit(1 << 16) {
            tracing::debug!("cannot raise the limit on open files: {error}");
        }
        let (report, bound) = mpsc::channel();
        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new()
            .name("broker".into())
            .spawn(move || {
                if let Err(cause) = serve(port, &report, stopped) {
                    report.send(Err(cause)).ok();
                }
            })
            .map_err(|error| fail(error.to_string()))?;
        let port = bound
            .recv()
            .map_err(|_| fail("its thread ended".into()))?
            .map_err(fail)?;
        Ok(Self {
            broker: Broker::loopback(port),
            port,
            running: Some((stop, thread)),
        })
    }

    pub fn broker(&self) -> &Broker {
        &self.broker
    }

    pub fn port(&self) -> u16 {
        self.port
    }
}

impl Drop for EmbeddedBroker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            if thread.join().is_err() {
                tracing::error!("the embedded broker had crashed");
            }
        }
    }
}

/// rmqtt cannot be told to stop, so it gets a runtime of its own, whose end is the end of its tasks.
fn serve(
    port: u16,
    report: &mpsc::Sender<Result<u16, String>>,
    stopped: oneshot::Receiver<()>,
) -> Result<(), String> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| error.to_string())?;
    runtime.block_on(async {
        let listener = Builder::new()
            .laddr(SocketAddr::from((Ipv4Addr::LOCALHOST, port)))
            // On Windows this option would let a second broker share the port.
            .reuseaddr(Some(cfg!(unix)))
            .backlog(4096)
            .nodelay(true)
            .max_packet_size(PACKET_LIMIT)
            .max_inflight(IN_FLIGHT)
            .max_mqueue_len(LANE_MESSAGES)
            .bind()
            .and_then(|listener| listener.tcp())
            .map_err(|error| error.to_string())?;
        let port = listener
            .local_addr()
            .map_err(|error| error.to_string())?
            .port();
        // The busy check turns clients away under CPU load, which is what an analysis is.
        let context = ServerContext::new().busy_check_enable(false).build().await;
        *context.extends.shared_subscription_mut().await = Box::new(InTurn::default());
        *context.extends.router_mut().await = Box::new(Unyielding::new(&context));
        let server = MqttServer::new(context)
            .listener_by_id(listener, port)
            .build();
        report.send(Ok(port)).ok();
        tokio::select! {
            outcome = server.run() => outcome.map_err(|error| error.to_string()),
            _ = stopped => Ok(()),
        }
    })
}
