#!/usr/bin/env python3
"""Sends a robot to a place over gRPC, and follows the mission to its end over NATS.

    pip install grpcio nats-py
    export CICERONE_SERVER=127.0.0.1:7700 CICERONE_NATS=nats://127.0.0.1:4222 CICERONE_TOKEN=...
    python3 follow_mission.py kitchen

The two messages are small enough to encode here. A larger program would generate its classes from
proto/cicerone/v1 with grpcio-tools.
"""

import asyncio
import json
import os
import sys

import grpc
import nats

SITE = os.environ.get("CICERONE_SITE", "main")
ENDINGS = {"succeeded", "failed", "cancelled"}


def first_field(content: bytes) -> bytes:
    """A protobuf message whose field 1 holds some text or another message."""
    length, rest = bytearray(), len(content)
    while rest >= 0x80:
        length.append(rest & 0x7F | 0x80)
        rest >>= 7
    return b"\x0a" + bytes(length) + bytes([rest]) + content


def mission_id(mission: bytes) -> int:
    """Field 1 of a Mission, which the coordinator writes first."""
    number = 0
    for index, byte in enumerate(mission[1:]):
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            break
    return number


def submit(place: str) -> int:
    """Submits MissionRequest { steps: [Step { go: place }] }."""
    server = os.environ.get("CICERONE_SERVER", "127.0.0.1:7700").removeprefix("http://")
    credential = (("authorization", f"Bearer {os.environ['CICERONE_TOKEN']}"),)
    with grpc.insecure_channel(server) as channel:
        call: grpc.UnaryUnaryMultiCallable[bytes, bytes]
        call = channel.unary_unary("/cicerone.v1.Missions/SubmitMission")
        return mission_id(call(first_field(first_field(place.encode())), metadata=credential))


async def follow(mission: int) -> str:
    """Prints the mission's events, and returns the last. JetStream has kept any that came early."""
    client = await nats.connect(os.environ.get("CICERONE_NATS", "nats://127.0.0.1:4222"))
    subject = f"cicerone.{SITE}.mission.{mission}.*"
    events = await client.jetstream().subscribe(subject, ordered_consumer=True)
    change = ""
    while change not in ENDINGS:
        message = await events.next_msg(timeout=None)
        change, event = message.subject.split(".")[-1], json.loads(message.data)["mission"]
        details = [event[key] for key in ("robot", "place", "failure") if key in event]
        print(f"mission {mission}:", change, *details, flush=True)
    await client.close()
    return change


def main() -> None:
    if len(sys.argv) != 2 or "CICERONE_TOKEN" not in os.environ:
        sys.exit(__doc__)
    try:
        mission = submit(sys.argv[1])
    except grpc.RpcError as refusal:
        sys.exit(f"error: {refusal.details()}")
    sys.exit(asyncio.run(follow(mission)) != "succeeded")


if __name__ == "__main__":
    main()
