//! The HTTP connection to a collector, and whether anything answers there.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use entrust_text::Diagnostic;
use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};

use super::settings::Destination;

/// The longest that an exit waits for a collector that answered last time.
const LAST_EXPORT: Duration = Duration::from_secs(1);
/// How long after the start a collector that has not answered yet is still given the benefit.
const FIRST_ANSWER: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Health {
    Unknown,
    Answering,
    Failing,
}

#[derive(Clone, Debug)]
pub(super) struct Collector {
    client: reqwest::blocking::Client,
    signal: &'static str,
    /// Scheme, host and port only: the rest of a URL may hold a token.
    origin: String,
    contacted: Instant,
    health: Arc<Mutex<Health>>,
}

impl Collector {
    /// Sends an empty export in the background, so that even a short run knows by its end whether
    /// the collector is worth waiting for.
    pub fn contact(to: &Destination) -> Result<Self, Diagnostic> {
        let fail = |cause: String| Diagnostic::new(format!("cannot export {}: {cause}", to.signal));
        let client = reqwest::blocking::Client::builder()
            .timeout(to.timeout)
            .build();
        let collector = Self {
            client: client.map_err(|error| fail(error.without_url().to_string()))?,
            signal: to.signal,
            origin: to.url.origin().ascii_serialization(),
            contacted: Instant::now(),
            health: Arc::new(Mutex::new(Health::Unknown)),
        };
        let probe = collector
            .client
            .post(to.url.as_str())
            .header("Content-Type", "application/x-protobuf")
            .body("");
        let health = collector.health.clone();
        // Any status will do: the probe lacks the headers that a collector may ask for.
        let run = move || {
            if probe.send().is_ok() {
                let mut health = health.lock().unwrap_or_else(PoisonError::into_inner);
                if *health == Health::Unknown {
                    *health = Health::Answering;
                }
            }
        };
        std::thread::Builder::new()
            .name("collector probe".into())
            .spawn(run)
            .map_err(|error| fail(error.to_string()))?;
        Ok(collector)
    }

    /// Waits for `finished` to close, but only while the collector is known to answer.
    pub fn await_last_export(&self, finished: &mpsc::Receiver<()>, exit_began: Instant) {
        loop {
            let health = *self.health.lock().unwrap_or_else(PoisonError::into_inner);
            let limit = match health {
                Health::Answering => exit_began + LAST_EXPORT,
                Health::Unknown => self.contacted + FIRST_ANSWER,
                Health::Failing => return,
            };
            if Instant::now() >= limit {
                return self.note(Some("it does not answer".into()));
            }
            if finished.recv_timeout(Duration::from_millis(5))
                != Err(mpsc::RecvTimeoutError::Timeout)
            {
                return;
            }
        }
    }

    /// The SDK keeps a failed export to itself. We say so, once for each spell of failures.
    fn note(&self, failure: Option<String>) {
        let now = if failure.is_some() {
            Health::Failing
        } else {
            Health::Answering
        };
        let before = std::mem::replace(
            &mut *self.health.lock().unwrap_or_else(PoisonError::into_inner),
            now,
        );
        if let Some(cause) = failure.filter(|_| before != Health::Failing) {
            tracing::warn!(
                "{} do not reach the collector at {}: {cause}",
                self.signal,
                self.origin
            );
        }
    }
}

#[async_trait::async_trait]
impl HttpClient for Collector {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let outcome = self.client.send_bytes(request).await;
        self.note(match &outcome {
            Ok(response) if response.status().is_success() => None,
            Ok(response) => Some(format!("it answers {}", response.status())),
            Err(_) => Some("it does not answer OTLP over HTTP".into()),
        });
        outcome
    }
}
