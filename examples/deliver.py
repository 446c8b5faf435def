#!/usr/bin/env python3
"""Orders a delivery over plain HTTP, prints its code, and follows it to its end.

    export CICERONE_URL=http://127.0.0.1:7700 CICERONE_TOKEN=...
    python3 deliver.py lab office nurse order-17

It needs no package. A requester's token is enough. Running it again with the same order number
follows the same mission, and makes no second one.
"""

import json
import os
import sys
import urllib.error
import urllib.request
from http.client import HTTPResponse


def post(rpc: str, fields: dict[str, object]) -> HTTPResponse:
    url = f"{os.environ.get('CICERONE_URL', 'http://127.0.0.1:7700')}/api/v1/{rpc}"
    headers = {
        "Authorization": f"Bearer {os.environ['CICERONE_TOKEN']}",
        "Content-Type": "application/json",
    }
    try:
        answer: HTTPResponse = urllib.request.urlopen(
            urllib.request.Request(url, json.dumps(fields).encode(), headers)
        )
    except urllib.error.HTTPError as refusal:
        sys.exit(json.load(refusal)["error"]["message"])
    return answer


def deliver(start: str, goal: str, recipient: str, order: str) -> bool:
    step = {"deliver": {"from": start, "to": goal, "recipient": recipient}}
    mission = json.load(post("Missions/SubmitMission", {"steps": [step], "request_id": order}))
    for code in mission["codes"]:
        print(f"mission {mission['id']}: the code is {code['code']}", flush=True)

    # A stream has a line of JSON for each change, and ends when the mission does.
    for line in map(json.loads, post("Missions/WatchMission", {"id": mission["id"]})):
        if "error" in line:
            sys.exit(line["error"]["message"])
        mission = line["result"]
    print(mission.get("failure", mission["state"]))
    return bool(mission["state"] == "MISSION_STATE_SUCCEEDED")


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit("usage: deliver.py FROM TO RECIPIENT ORDER-NUMBER")
    sys.exit(0 if deliver(*sys.argv[1:]) else 1)
