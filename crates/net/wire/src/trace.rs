//! OpenTelemetry's trace context, on its way between services. Unless the process exports traces,
//! spans cost nothing and have no context.

use std::borrow::Cow;
use std::collections::HashMap;

use opentelemetry::metrics::Meter;
use opentelemetry::trace::{SpanKind, TraceContextExt, Tracer};
use opentelemetry::{Context, KeyValue, global};

pub(crate) const HEADER: &str = "traceparent";
const SCOPE: &str = "cicerone";

/// Bounds in seconds for a histogram of quick work.
pub const QUICK_BOUNDS_S: [f64; 11] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5, 10.0];

/// What every service's instruments are made with.
pub fn meter() -> Meter {
    global::meter(SCOPE)
}

/// Begins a span, which ends when the last copy of its context is dropped.
pub fn begin(
    name: impl Into<Cow<'static, str>>,
    kind: SpanKind,
    parent: &Context,
    attributes: impl IntoIterator<Item = KeyValue>,
) -> Context {
    let tracer = global::tracer(SCOPE);
    let span = tracer.span_builder(name).with_kind(kind).with_attributes(attributes);
    Context::new().with_span(span.start_with_context(&tracer, parent))
}

/// A context in the W3C's text form, if it belongs to a trace.
pub fn traceparent(context: &Context) -> Option<String> {
    let mut fields = HashMap::new();
    global::get_text_map_propagator(|propagator| propagator.inject_context(context, &mut fields));
    fields.remove(HEADER)
}

/// The context in such text. If the text is malformed, it belongs to no trace.
pub fn context(traceparent: &str) -> Context {
    let fields = HashMap::from([(HEADER.to_owned(), traceparent.to_owned())]);
    global::get_text_map_propagator(|propagator| {
        propagator.extract_with_context(&Context::new(), &fields)
    })
}
