//! The measurements that are exported. Each call does nothing unless metrics are switched on.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Histogram, MeterProvider};
use opentelemetry_sdk::metrics::SdkMeterProvider;
use tracing::Subscriber;
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::bus::{Reason, Role, SystemId, Topic};

/// The SDK's default buckets are made for milliseconds, and would put every adaptation in the first.
const SECONDS: [f64; 16] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0,
    5.0, 10.0,
];

struct Instruments {
    dropped: Counter<u64>,
    outages: Counter<u64>,
    adaptations: Histogram<f64>,
    stages: Histogram<f64>,
}

/// Like the `tracing` subscriber, the exporter belongs to the process and not to one system.
static INSTRUMENTS: OnceLock<Instruments> = OnceLock::new();

pub(super) fn install(provider: &SdkMeterProvider) -> StageTimer {
    let meter = provider.meter("entrust");
    let counter = |name: &'static str, about: &'static str| {
        meter.u64_counter(name).with_description(about).build()
    };
    let timer = |name: &'static str, about: &'static str| {
        meter
            .f64_histogram(name)
            .with_description(about)
            .with_unit("s")
            .with_boundaries(SECONDS.into())
            .build()
    };
    INSTRUMENTS.get_or_init(|| Instruments {
        dropped: counter(
            "entrust.messages.dropped",
            "Messages that were counted and dropped",
        ),
        outages: counter(
            "entrust.broker.outages",
            "Connections to the broker that were lost",
        ),
        adaptations: timer(
            "entrust.adaptation.duration",
            "From an observation to the last acknowledged step",
        ),
        stages: timer(
            "entrust.stage.duration",
            "The length of each span, by its name",
        ),
    });
    StageTimer
}

pub(crate) fn count_drop(topic: Topic, reason: Reason) {
    if let Some(instruments) = INSTRUMENTS.get() {
        let labels = [
            KeyValue::new("topic", topic.to_string()),
            KeyValue::new("reason", reason.name()),
        ];
        instruments.dropped.add(1, &labels);
    }
}

pub(crate) fn count_outage(role: Role) {
    if let Some(instruments) = INSTRUMENTS.get() {
        instruments
            .outages
            .add(1, &[KeyValue::new("role", role.name())]);
    }
}

/// Records one finished adaptation, whose `outcome` is a word such as `optimal` or `failsafe`.
pub fn record_adaptation(system: &SystemId, outcome: &'static str, latency: Duration) {
    if let Some(instruments) = INSTRUMENTS.get() {
        let labels = [
            KeyValue::new("system", system.to_string()),
            KeyValue::new("outcome", outcome),
        ];
        instruments
            .adaptations
            .record(latency.as_secs_f64(), &labels);
    }
}

/// Times every span, so that the stages are measured even where traces are sampled or off.
pub(super) struct StageTimer;

struct Began(Instant);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for StageTimer {
    fn on_new_span(&self, _: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(Began(Instant::now()));
        }
    }

    fn on_close(&self, id: Id, context: Context<'_, S>) {
        if let (Some(instruments), Some(span)) = (INSTRUMENTS.get(), context.span(&id))
            && let Some(Began(began)) = span.extensions().get()
        {
            instruments.stages.record(
                began.elapsed().as_secs_f64(),
                &[KeyValue::new("stage", span.name())],
            );
        }
    }
}
