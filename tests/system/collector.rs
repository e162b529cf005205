//! An OTLP receiver that decodes what it is sent with the protocol's own definitions.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use opentelemetry_proto::tonic::collector::metrics::v1::ExportMetricsServiceRequest;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::common::v1::{KeyValue, any_value};
use opentelemetry_proto::tonic::metrics::v1::{metric, number_data_point};
use prost::Message;

/// The value of `OTEL_EXPORTER_OTLP_HEADERS` without which the receiver takes nothing.
pub const HEADERS: &str = "authorization=Bearer%20sesame";

#[derive(Clone, Debug)]
pub struct Span {
    pub name: String,
    pub trace: Vec<u8>,
    pub id: Vec<u8>,
    pub parent: Vec<u8>,
    pub service: String,
    /// Tells one process from another.
    pub instance: String,
}

#[derive(Clone, Default)]
pub struct Received {
    pub spans: Vec<Span>,
    /// The latest sum of each counter and count of each histogram, by `name{labels}` and process.
    totals: BTreeMap<(String, String), u64>,
}

impl Received {
    /// Over all processes, and all series whose `name{label=value,...}` holds every one of `words`.
    pub fn total(&self, words: &[&str]) -> u64 {
        let matching = self
            .totals
            .iter()
            .filter(|((series, _), _)| words.iter().all(|word| series.contains(word)));
        matching.map(|(_, total)| total).sum()
    }
}

type Shared = Arc<Mutex<Received>>;

pub struct Collector {
    pub endpoint: String,
    received: Shared,
    _runtime: tokio::runtime::Runtime,
}

impl Collector {
    pub fn start() -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime
            .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
            .unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let received = Shared::default();
        let routes = Router::new()
            .route("/v1/traces", post(take_traces))
            .route("/v1/metrics", post(take_metrics))
            .with_state(received.clone());
        runtime.spawn(async move { axum::serve(listener, routes).await });
        Self {
            endpoint,
            received,
            _runtime: runtime,
        }
    }

    pub fn received(&self) -> Received {
        self.received.lock().unwrap().clone()
    }
}

fn decode<T: Message + Default>(headers: &HeaderMap, body: Bytes) -> Result<T, StatusCode> {
    let has = |name: &str, value: &str| headers.get(name).is_some_and(|found| found == value);
    if !has("authorization", "Bearer sesame") {
        return Err(StatusCode::UNAUTHORIZED);
    }
    if !has("content-type", "application/x-protobuf") {
        return Err(StatusCode::UNSUPPORTED_MEDIA_TYPE);
    }
    T::decode(body).map_err(|_| StatusCode::BAD_REQUEST)
}

fn text(attributes: &[KeyValue], key: &str) -> String {
    let found = attributes.iter().find(|attribute| attribute.key == key);
    match found.and_then(|attribute| attribute.value.as_ref()?.value.as_ref()) {
        Some(any_value::Value::StringValue(text)) => text.clone(),
        _ => String::new(),
    }
}

async fn take_traces(
    State(received): State<Shared>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<(), StatusCode> {
    for process in decode::<ExportTraceServiceRequest>(&headers, body)?.resource_spans {
        let resource = process.resource.unwrap_or_default().attributes;
        let spans = process
            .scope_spans
            .into_iter()
            .flat_map(|scope| scope.spans)
            .map(|span| Span {
                name: span.name,
                trace: span.trace_id,
                id: span.span_id,
                parent: span.parent_span_id,
                service: text(&resource, "service.name"),
                instance: text(&resource, "service.instance.id"),
            });
        received.lock().unwrap().spans.extend(spans);
    }
    Ok(())
}

async fn take_metrics(
    State(received): State<Shared>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<(), StatusCode> {
    for process in decode::<ExportMetricsServiceRequest>(&headers, body)?.resource_metrics {
        let instance = text(
            &process.resource.unwrap_or_default().attributes,
            "service.instance.id",
        );
        for metric in process
            .scope_metrics
            .into_iter()
            .flat_map(|scope| scope.metrics)
        {
            for (labels, total) in totals(metric.data) {
                let labels: Vec<String> = labels
                    .iter()
                    .map(|label| format!("{}={}", label.key, text(&labels, &label.key)))
                    .collect();
                let series = format!("{}{{{}}}", metric.name, labels.join(","));
                received
                    .lock()
                    .unwrap()
                    .totals
                    .insert((series, instance.clone()), total);
            }
        }
    }
    Ok(())
}

fn totals(data: Option<metric::Data>) -> Vec<(Vec<KeyValue>, u64)> {
    match data {
        Some(metric::Data::Histogram(histogram)) => histogram
            .data_points
            .into_iter()
            .map(|point| (point.attributes, point.count))
            .collect(),
        Some(metric::Data::Sum(sum)) => (sum.data_points.into_iter())
            .filter_map(|point| match point.value? {
                number_data_point::Value::AsInt(total) => Some((point.attributes, total as u64)),
                number_data_point::Value::AsDouble(_) => None,
            })
            .collect(),
        _ => Vec::new(),
    }
}
