"""Traces and metrics by OTLP, Prometheus's page, and the probes."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import grpc
import pytest
from openapi_spec_validator import validate
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from prometheus_client.parser import text_string_to_metric_families

from harness import eventually, request
from sites import Site


class Collector(grpc.GenericRpcHandler):
    """Takes OTLP over either protocol, and decodes it with OpenTelemetry's own classes."""

    def __init__(self, protocol):
        self.spans, self.metrics, collector = [], set(), self

        class Http(BaseHTTPRequestHandler):
            def do_POST(self):
                collector.take(self.path, self.rfile.read(int(self.headers["Content-Length"])))
                self.send_response(200)
                self.send_header("Content-Length", "0")
                self.end_headers()

        if protocol == "grpc":
            server = grpc.server(ThreadPoolExecutor(1), [self])
            self.port, self.stop = server.add_insecure_port("127.0.0.1:0"), lambda: server.stop(0)
            server.start()
        else:
            server = ThreadingHTTPServer(("127.0.0.1", 0), Http)
            self.port, self.stop = server.server_port, server.shutdown
            threading.Thread(target=server.serve_forever, daemon=True).start()

    def service(self, call):
        return grpc.unary_unary_rpc_method_handler(lambda body, _: self.take(call.method, body))

    def take(self, path, body):
        if "trace" in path:
            for batch in ExportTraceServiceRequest.FromString(body).resource_spans:
                spans = [span for scope in batch.scope_spans for span in scope.spans]
                self.spans += [(service_name(batch), span) for span in spans]
        else:
            for batch in ExportMetricsServiceRequest.FromString(body).resource_metrics:
                metrics = [metric for scope in batch.scope_metrics for metric in scope.metrics]
                self.metrics |= {(service_name(batch), metric.name) for metric in metrics}
        return b""

    def trace(self, mission):
        return [pair for pair in self.spans if pair[1].trace_id.hex() == mission["trace_id"]]


def service_name(batch):
    return next(a.value.string_value for a in batch.resource.attributes if a.key == "service.name")


@pytest.mark.parametrize("protocol", ["http/protobuf", "grpc"])
def test_one_mission_is_one_trace_across_the_three_services(tmp_path, protocol):
    collector = Collector(protocol)
    env = {
        "OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{collector.port}",
        "OTEL_EXPORTER_OTLP_PROTOCOL": protocol,
        "OTEL_METRIC_EXPORT_INTERVAL": "100",
    }
    with Site(tmp_path, env=env) as site:
        site.teach("door")
        # The robot has fetched the route while it was driven back along it.
        site.agent.stop()
        site.agent.start()
        site.await_robot()
        trip = site.ask("mission", "go", "door", "--wait")
        held = site.ask("mission", "submit", "--step", "confirm Go on?", "--step", "say Thanks")
        site.coordinator.stop()
        site.coordinator.start()
        site.await_robot("waiting")
        site.ask("mission", "confirm", held["id"])
        site.ask("mission", "watch", held["id"])
        # Each sends what it has left as it stops.
        for service in [site.agent, site.coordinator, site.memory]:
            service.stop()
    collector.stop()

    spans = {span.span_id: (service, span) for service, span in collector.trace(trip)}
    service, span = next(pair for pair in spans.values() if pair[0] == "cicerone-memory-server")
    chain = [(service, span.name)]
    while span.parent_span_id:
        service, span = spans[span.parent_span_id]
        chain.append((service, span.name))
    assert chain == [
        ("cicerone-memory-server", "cicerone.v1.Memory/GetRoute"),
        ("cicerone-agent", "plan travel"),
        ("cicerone-coordinator", "step go"),
        ("cicerone-coordinator", "mission"),
    ]
    assert held["trace_id"] != trip["trace_id"]
    assert {"step confirm", "step say", "plan say"} <= {s.name for _, s in collector.trace(held)}
    assert collector.metrics >= {
        ("cicerone-coordinator", "cicerone.mission.duration"),
        ("cicerone-agent", "cicerone.robot.step.duration"),
        ("cicerone-memory-server", "cicerone.memory.views"),
    }


def samples(service, token):
    families = text_string_to_metric_families(
        request(f"{service.url}/metrics", None, token)[2].decode()
    )
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics_and_probes_tell_what_is_so(tmp_path):
    with Site(tmp_path) as site:
        site.teach("door")
        assert "trace_id" not in site.coordinator.ended(site.ask("mission", "go", "door"))
        token, views = site.coordinator.token, site.ask("route", "list")[0]["views"]
        eventually("rest", lambda: samples(site.coordinator, token)["cicerone_robots", "idle"] == 1)
        assert samples(site.coordinator, token)["cicerone_mission_changes_total", "succeeded"] == 1
        assert samples(site.memory, token)["cicerone_memory_views",] == views
        assert (
            0.5
            < samples(site.agent, site.secret("agent-*.token"))["cicerone_robot_battery", "teacher"]
            < 1
        )
        validate(json.loads(request(f"{site.coordinator.url}/api/v1/openapi.json")[2]))

        def readiness(service):
            status, _, body = request(f"{service.url}/readyz")
            return status, body.decode().strip()

        assert {readiness(service) for service in site.services} == {(200, "ready")}
        site.memory.kill()
        lacking = (503, "waiting for the memory server")
        eventually("the coordinator to notice", lambda: readiness(site.coordinator) == lacking)
        assert request(f"{site.coordinator.url}/healthz")[0] == 200
        site.coordinator.kill()
        site.memory.start()
        assert readiness(site.memory) == (503, "waiting for a coordinator")
        eventually("the agent to notice", lambda: readiness(site.agent)[0] == 503)
