"""NATS, `cicerone watch`, the CSV export and the Python example."""

import csv
import json
import subprocess
import sys
from urllib.parse import unquote

import pytest

from harness import ROOT, environment, eventually, request
from sites import HOSTILE_NAMES, Nats, Site


@pytest.fixture
def nats(tmp_path):
    with Nats(tmp_path / "nats") as nats:
        yield nats


@pytest.fixture
def site(tmp_path, nats):
    # Slow enough for a watcher to get several states of one short trip, on a busy machine too.
    with Site(tmp_path, "--nats", nats.url, speed=4) as site:
        yield site


def until(lines, ending):
    """The messages up to the first whose subject has an ending."""
    seen = [next(lines)]
    while not seen[-1]["subject"].endswith(ending):
        seen.append(next(lines))
    return seen


def test_watch_shows_the_same_with_and_without_nats(site, nats):
    site.teach("door")
    with site.watch() as direct, site.watch("--nats", nats.url) as relayed:
        site.ask("mission", "go", "door", "--wait")
        both = [until(lines, ".succeeded") for lines in [direct, relayed]]
    events = [[line for line in lines if ".mission." in line["subject"]] for lines in both]
    assert events[0] == events[1]
    changes = ["submitted", "started", "step_done", "succeeded"]
    assert [line["subject"] for line in events[0]] == [
        f"cicerone.main.mission.1.{c}" for c in changes
    ]
    for lines in both:
        states = [line["message"] for line in lines if line["subject"].endswith("teacher.state")]
        driving = [state for state in states if state["granted"] and "fix" in state]
        assert driving[-1]["pose"]["x"] > driving[0]["pose"]["x"] + 0.5


def test_events_follow_in_order_after_nats_and_the_coordinator_were_both_killed(site, nats):
    def wait():
        assert site.ask("mission", "submit", "--step", "wait 0s", "--wait")["state"] == "succeeded"

    site.teach("door")
    wait()
    eventually("the first events", lambda: len(nats.stored()) == 4)
    nats.kill()
    assert site.ask("mission", "go", "door", "--wait")["state"] == "succeeded"
    site.coordinator.restart()
    wait()
    nats.start()
    eventually("the events to follow", lambda: len(nats.stored()) == 12)
    nats.kill()
    wait()
    nats.start()
    site.agent.kill()
    eventually("those of a second outage", lambda: len(nats.stored()) == 16)

    events = [json.loads(message.data) for message in nats.stored()]
    assert [event["id"] for event in events] == list(range(1, 17))
    assert [event["mission"]["mission_id"] for event in events] == sorted([1, 2, 3, 4] * 4)
    with site.watch("--nats", nats.url) as lines:
        assert next(lines)["message"]["state"] == "ROBOT_STATE_OFFLINE"


def test_an_alert_reaches_jetstream(site, nats):
    def alerts():
        return site.coordinator.call("Alerts/ListAlerts")["alerts"]

    site.teach("door")
    site.ask("robot", "step", "teacher", "--turn", 180)
    site.ask("robot", "put", "teacher", "door")
    site.ask("place", "set", "far")
    site.ask("robot", "step", "teacher", "--forward", 1)
    site.ask("mission", "go", "door")
    alert = eventually("an alert", lambda: [m for m in nats.stored() if ".alert." in m.subject])[0]
    assert alert.subject == "cicerone.main.alert.lost"
    # The camera's picture follows within a moment.
    listed = eventually("its picture", lambda: [it for it in alerts() if it["has_pictures"]])
    assert json.loads(alert.data)["alert"] | {"has_pictures": True} == listed[0]


def test_any_name_stays_text_in_subjects_and_csv(tmp_path, nats):
    with Site(tmp_path, "--nats", nats.url, "--site", "a.b *") as site:
        for name in HOSTILE_NAMES:
            site.teach(name)
            with site.watch("--nats", nats.url, "--site", "a.b *") as lines:
                site.ask("mission", "go", name, "--name", name, "--wait")
                arrival = until(lines, ".arrival")[-1]
            tokens = [unquote(token) for token in arrival["subject"].split(".")]
            assert tokens == ["cicerone", "a.b *", "place", name, "arrival"]
            assert arrival["message"]["mission"]["place"] == name
            site.return_to_lab()
            site.ask("route", "delete", f"lab-to-{name}")
        export = request(
            f"{site.coordinator.url}/api/v1/missions.csv", None, site.coordinator.token
        )
    rows = list(csv.DictReader(export[2].decode("utf-8-sig").splitlines()))
    expected = [name.replace("=1+1", "'=1+1") for name in HOSTILE_NAMES]
    assert [row["goal"] for row in rows] == [row["name"] for row in rows] == expected
    assert {(row["state"], row["by"]) for row in rows} == {("succeeded", "admin.token")}


def test_the_python_example_follows_a_mission_to_its_end(site, nats):
    site.teach("Café 北")
    token = site.coordinator.new_token("OPERATOR", name="example")
    env = environment(**site.env, CICERONE_NATS=nats.url, CICERONE_TOKEN=token)

    def example(place):
        command = [sys.executable, ROOT / "examples/follow_mission.py", place]
        return subprocess.run(command, env=env, capture_output=True, text=True, check=False)

    done = example("Café 北")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[2:] == [
        "mission 1: step_done teacher Café 北",
        "mission 1: succeeded teacher",
    ]
    assert "there is no place" in example("moon" * 40).stderr
