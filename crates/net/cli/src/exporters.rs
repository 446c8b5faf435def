//! Where a service's traces and metrics go: to `/metrics` always, and by OTLP if the standard `OTEL_*`
//! variables ask for that.

use anyhow::{Context, bail};
use opentelemetry::{KeyValue, global};
use opentelemetry_otlp::{MetricExporter, SpanExporter};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;

/// Sends what is left when it is dropped. That blocks, and OTLP over gRPC needs a runtime meanwhile.
pub(crate) struct Exporters {
    traces: Option<SdkTracerProvider>,
    metrics: SdkMeterProvider,
}

impl Exporters {
    /// Must be called with a tokio runtime entered, but not from one of its tasks.
    pub(crate) fn install(service: &'static str) -> anyhow::Result<Self> {
        _ = wire::cryptography().install_default();
        let resource = resource(service);
        let prometheus = opentelemetry_prometheus::exporter()
            .with_registry(prometheus::default_registry().clone())
            .scope_info_enabled(false);
        let mut metrics = SdkMeterProvider::builder()
            .with_resource(resource.clone())
            .with_reader(prometheus.build()?);
        if is_wanted("METRICS")? {
            metrics = metrics.with_periodic_exporter(
                MetricExporter::builder().build().context("cannot export metrics")?,
            );
        }
        let metrics = metrics.build();
        global::set_meter_provider(metrics.clone());

        let mut traces = None;
        if is_wanted("TRACES")? {
            let exporter = SpanExporter::builder().build().context("cannot export traces")?;
            let provider =
                SdkTracerProvider::builder().with_resource(resource).with_batch_exporter(exporter);
            global::set_tracer_provider(traces.insert(provider.build()).clone());
            global::set_text_map_propagator(TraceContextPropagator::new());
        }
        Ok(Self { traces, metrics })
    }
}

impl Drop for Exporters {
    fn drop(&mut self) {
        _ = self.traces.as_ref().map(SdkTracerProvider::shutdown);
        _ = self.metrics.shutdown();
    }
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn resource(service: &'static str) -> Resource {
    let is_given = |key: &str| {
        setting("OTEL_RESOURCE_ATTRIBUTES").is_some_and(|given| given.contains(&format!("{key}=")))
    };
    let is_named = setting("OTEL_SERVICE_NAME").is_some() || is_given("service.name");
    let name = (!is_named).then(|| KeyValue::new("service.name", service));
    let version = KeyValue::new("service.version", env!("CARGO_PKG_VERSION"));
    Resource::builder().with_attributes(name.into_iter().chain([version])).build()
}

/// Nothing is sent until an endpoint or the exporter is named, so that no service dials a collector
/// that is not there.
fn is_wanted(signal: &str) -> anyhow::Result<bool> {
    if setting("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
        return Ok(false);
    }
    let endpoints =
        ["OTEL_EXPORTER_OTLP_ENDPOINT".to_owned(), format!("OTEL_EXPORTER_OTLP_{signal}_ENDPOINT")];
    let choice = format!("OTEL_{signal}_EXPORTER");
    match setting(&choice).map(|value| value.to_lowercase()).as_deref() {
        None => Ok(endpoints.iter().any(|name| setting(name).is_some())),
        Some("otlp") => Ok(true),
        Some("none" | "prometheus") => Ok(false),
        Some(other) => bail!("{choice} is {other:?}, but only otlp and none are known"),
    }
}
