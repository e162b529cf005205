//! Logs on stderr, and traces and metrics over OTLP.
//!
//! Actors use the `tracing` macros, and [`Trace`] to continue a trace that began elsewhere.
//! The standard `OTEL_*` variables say where to export; with none set, no thread is started and a
//! span costs next to nothing.

mod collector;
mod log;
mod metrics;
mod settings;
mod trace;

pub use metrics::record_adaptation;
pub(crate) use metrics::{count_drop, count_outage};
pub use trace::Trace;

use std::sync::mpsc;
use std::time::Instant;

use entrust_text::Diagnostic;
use opentelemetry::KeyValue;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{MetricExporter, SpanExporter, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing::{Level, Metadata};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::SubscriberExt;

use collector::Collector;
use settings::{Destination, Settings};

/// The process's logging and exporting. Dropping it sends what is still waiting.
#[must_use = "dropping it ends the export"]
pub struct Telemetry {
    traces: Option<(SdkTracerProvider, Collector)>,
    metrics: Option<(SdkMeterProvider, Collector)>,
}

impl Telemetry {
    /// Sets up from the environment. `service` names this process unless `OTEL_SERVICE_NAME` does.
    ///
    /// Call it outside any async runtime. If the process has a `tracing` subscriber already, that
    /// one stays.
    pub fn start(service: &str) -> Result<Self, Diagnostic> {
        let settings = Settings::read(&|name| std::env::var(name).ok())?;
        let resource = std::cell::LazyCell::new(|| describe(service, settings.names_service));
        let traces = settings
            .traces
            .map(|to| export_traces(&to, &resource))
            .transpose()?;
        let metrics = settings
            .metrics
            .map(|to| export_metrics(&to, &resource))
            .transpose()?;

        let spans = traces.as_ref().map(|(provider, _)| {
            tracing_opentelemetry::layer()
                .with_tracer(provider.tracer("entrust"))
                .with_location(false)
                .with_threads(false)
                .with_target(false)
                .with_tracked_inactivity(false)
                .with_filter(filter_fn(is_exported))
        });
        let stages = metrics
            .as_ref()
            .map(|(provider, _)| metrics::install(provider).with_filter(filter_fn(is_exported)));
        let subscriber = tracing_subscriber::registry()
            .with(log::layer(settings.log))
            .with(spans)
            .with(stages);
        tracing::subscriber::set_global_default(subscriber).ok();
        Ok(Self { traces, metrics })
    }
}

impl Drop for Telemetry {
    fn drop(&mut self) {
        let start = Instant::now();
        let traces = self
            .traces
            .take()
            .map(|(provider, collector)| (detach(move || provider.shutdown()), collector));
        let metrics = self
            .metrics
            .take()
            .map(|(provider, collector)| (detach(move || provider.shutdown()), collector));
        for (finished, collector) in traces.into_iter().chain(metrics) {
            collector.await_last_export(&finished, start);
        }
    }
}

/// The SDK waits five seconds for a silent collector, and for metrics ignores a shorter limit.
/// The channel closes when the shutdown is over; a failed export has had its own warning.
fn detach(shutdown: impl FnOnce() -> OTelSdkResult + Send + 'static) -> mpsc::Receiver<()> {
    let (report, finished) = mpsc::channel();
    let run = move || {
        shutdown().ok();
        drop(report);
    };
    std::thread::Builder::new()
        .name("last export".into())
        .spawn(run)
        .ok();
    finished
}

fn is_ours(metadata: &Metadata<'_>) -> bool {
    metadata.target().starts_with("entrust")
}

fn is_exported(metadata: &Metadata<'_>) -> bool {
    is_ours(metadata) && *metadata.level() <= Level::INFO
}

fn describe(service: &str, is_named_already: bool) -> Resource {
    // Two workers must not look like one source whose counters jump back and forth.
    let instance = getrandom::u64().unwrap_or_else(|_| std::process::id().into());
    let mut ours = vec![
        KeyValue::new("service.version", env!("CARGO_PKG_VERSION")),
        KeyValue::new("service.instance.id", format!("{instance:016x}")),
        KeyValue::new("process.pid", i64::from(std::process::id())),
    ];
    let given = Resource::builder().build();
    ours.retain(|attribute| given.get(&attribute.key).is_none());
    if !is_named_already {
        ours.push(KeyValue::new("service.name", service.to_owned()));
    }
    Resource::builder().with_attributes(ours).build()
}

fn export_traces(
    to: &Destination,
    resource: &Resource,
) -> Result<(SdkTracerProvider, Collector), Diagnostic> {
    let collector = Collector::contact(to)?;
    let exporter = SpanExporter::builder()
        .with_http()
        .with_endpoint(to.url.as_str())
        .with_http_client(collector.clone())
        .build()
        .map_err(|error| Diagnostic::new(format!("cannot export traces: {error}")))?;
    let provider = SdkTracerProvider::builder()
        .with_resource(resource.clone())
        .with_batch_exporter(exporter);
    Ok((provider.build(), collector))
}

fn export_metrics(
    to: &Destination,
    resource: &Resource,
) -> Result<(SdkMeterProvider, Collector), Diagnostic> {
    let collector = Collector::contact(to)?;
    let exporter = MetricExporter::builder()
        .with_http()
        .with_endpoint(to.url.as_str())
        .with_http_client(collector.clone())
        .build()
        .map_err(|error| Diagnostic::new(format!("cannot export metrics: {error}")))?;
    let provider = SdkMeterProvider::builder()
        .with_resource(resource.clone())
        .with_periodic_exporter(exporter);
    Ok((provider.build(), collector))
}
