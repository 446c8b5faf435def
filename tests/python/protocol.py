"""Cicerone's gRPC protocol, compiled from its .proto files as any other program would."""

import sys

import grpc

from harness import ROOT

sys.path.append(str(ROOT / "proto"))


def compiled(name):
    """The messages and the services of one file."""
    return grpc.protos_and_services(f"cicerone/v1/{name}.proto")


def channel(address):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])


def bearer(token):
    return [("authorization", f"Bearer {token}")]
