#!/usr/bin/env python3
"""Speaks for a door and a lift that have no adapter, through the coordinator's HTTP API.

    export CICERONE_SERVER=127.0.0.1:7700 CICERONE_TOKEN=...    # a token with the role `device`
    python3 outside.py DOOR LIFT

Each report is answered with what the device is to do. The door and the lift here are pretended:
replace the two classes with calls to your own, and report only what their sensors say.
"""

import json
import os
import sys
import time
import urllib.error
import urllib.request
from typing import Any

Json = dict[str, Any]

# A report is believed for 3 s. After as long without an answer, a device must be let go.
ROUND_S = 0.25
LEASE_S = 3.0
# How long the pretended devices take to move.
MOVING_S = 1.0


class Door:
    def __init__(self) -> None:
        self.is_held, self.still_at = False, 0.0

    def report(self) -> Json:
        if time.monotonic() < self.still_at:
            return {"state": "DOOR_STATE_MOVING"}
        return {"state": "DOOR_STATE_OPEN" if self.is_held else "DOOR_STATE_CLOSED"}

    def obey(self, answer: Json) -> None:
        if (is_wanted := answer.get("open", False)) != self.is_held:
            print("door:", "opening" if is_wanted else "closing", flush=True)
            self.is_held, self.still_at = is_wanted, time.monotonic() + MOVING_S


class Lift:
    def __init__(self) -> None:
        self.session: str | None = None
        self.floor: str | None = None
        self.still_at = 0.0

    def report(self) -> Json:
        has_arrived = time.monotonic() >= self.still_at
        report = {
            "floor": self.floor if has_arrived else None,
            "doors": "DOOR_STATE_OPEN" if has_arrived and self.session else "DOOR_STATE_CLOSED",
            # Name the session only once the lift has given it the car.
            "session": self.session,
        }
        return {"report": {key: value for key, value in report.items() if value is not None}}

    def obey(self, answer: Json) -> None:
        call = answer.get("call")
        if call and call["floor"] != self.floor:
            print("lift: going to", call["floor"], flush=True)
            self.floor, self.still_at = call["floor"], time.monotonic() + MOVING_S
        if self.session and not call:
            print("lift: free", flush=True)
        self.session = call["session"] if call else None


def send(method: str, message: Json) -> Json | None:
    """The coordinator's answer, or None while it is away."""
    server = os.environ.get("CICERONE_SERVER", "127.0.0.1:7700")
    url = f"{server if '://' in server else f'http://{server}'}/api/v1/Devices/{method}"
    headers = {
        "Authorization": f"Bearer {os.environ['CICERONE_TOKEN']}",
        "Content-Type": "application/json",
    }
    request = urllib.request.Request(url, json.dumps(message).encode(), headers)
    try:
        with urllib.request.urlopen(request, timeout=1) as answer:
            return dict(json.load(answer))
    except urllib.error.HTTPError as refusal:
        if refusal.code < 500:
            sys.exit(f"error: {json.load(refusal)['error']['message']}")
    except OSError:
        pass
    return None


def main() -> None:
    if len(sys.argv) != 3 or "CICERONE_TOKEN" not in os.environ:
        sys.exit(__doc__)
    devices: dict[str, Door | Lift] = {"ReportDoor": Door(), "ReportLift": Lift()}
    answered_at = dict.fromkeys(devices, time.monotonic())
    try:
        while True:
            for (method, device), name in zip(devices.items(), sys.argv[1:], strict=True):
                answer = send(method, {"name": name, **device.report()})
                if answer is not None:
                    answered_at[method] = time.monotonic()
                    device.obey(answer)
                elif time.monotonic() >= answered_at[method] + LEASE_S:
                    device.obey({})
            time.sleep(ROUND_S)
    finally:
        for device in devices.values():
            device.obey({})


if __name__ == "__main__":
    main()
