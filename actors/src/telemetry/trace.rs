//! A place in a trace, carried from one actor to the next.

use std::collections::HashMap;

use opentelemetry::Context;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{SpanContext, TraceContextExt};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

/// The W3C fields, each with the most bytes that we pass on.
const FIELDS: [(&str, usize); 2] = [("traceparent", 128), ("tracestate", 512)];

/// The identity of a span, perhaps in another process; empty when nothing is traced.
///
/// Unlike a [`Span`], it can be kept for later without making the span any longer.
#[derive(Clone, Debug, Default)]
pub struct Trace(Option<Box<SpanContext>>);

impl Trace {
    /// The place of the span that is entered now.
    pub fn current() -> Self {
        Self::of(&Span::current())
    }

    pub fn of(span: &Span) -> Self {
        if span.is_disabled() {
            Self::default()
        } else {
            Self::within(&span.context())
        }
    }

    /// Makes `span`, which must not have been entered yet, a child of this place.
    pub fn adopt(&self, span: Span) -> Span {
        if let Some(parent) = &self.0 {
            // It fails when traces are not exported, and then there is nothing to connect.
            span.set_parent(Context::new().with_remote_span_context((**parent).clone()))
                .ok();
        }
        span
    }

    /// Notes this place as a further cause of `span`, as when changes are coalesced into one round.
    pub fn link(&self, span: &Span) {
        if let Some(cause) = &self.0 {
            span.add_link((**cause).clone());
        }
    }

    /// The trace's id in hexadecimal, as a viewer shows it.
    pub fn id(&self) -> Option<String> {
        self.0.as_ref().map(|span| span.trace_id().to_string())
    }

    /// The MQTT user properties that carry this place.
    pub(crate) fn to_properties(&self) -> Vec<(String, String)> {
        let Some(span) = &self.0 else {
            return Vec::new();
        };
        let mut fields = HashMap::new();
        let context = Context::new().with_remote_span_context((**span).clone());
        TraceContextPropagator::new().inject_context(&context, &mut fields);
        fields
            .into_iter()
            .filter(|(_, value)| !value.is_empty())
            .collect()
    }

    /// A context that does not parse is ignored, as W3C Trace Context requires.
    pub(crate) fn from_properties(properties: &[(String, String)]) -> Self {
        let is_ours = |(name, value): &&(String, String)| {
            FIELDS
                .iter()
                .any(|(field, longest)| name == field && value.len() <= *longest)
        };
        let fields: HashMap<String, String> = properties.iter().filter(is_ours).cloned().collect();
        if fields.is_empty() {
            return Self::default();
        }
        Self::within(&TraceContextPropagator::new().extract_with_context(&Context::new(), &fields))
    }

    fn within(context: &Context) -> Self {
        let span = context.span();
        let identity = span.span_context();
        Self(identity.is_valid().then(|| Box::new(identity.clone())))
    }
}
