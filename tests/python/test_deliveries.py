"""Deliveries, their history and everyday changes, by the command line and the API."""

import csv
import json
import re
import subprocess
import sys
from itertools import pairwise

import pytest

from harness import ROOT, environment, eventually, request
from receivers import Hook
from sites import HOSTILE_NAMES, Site

GOAL, RECIPIENT = "bench", HOSTILE_NAMES[1]


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path, "--time-zone", "Asia/Tokyo", env={"RUST_LOG": "debug"}) as site:
        site.ask("teach", "start", "teacher", "--no-look-round")
        site.ask("robot", "step", "teacher", "--forward", 2)
        site.ask("teach", "save", "teacher", "--from", "lab", "--to", GOAL)
        site.ask("teach", "start", "teacher", "--no-look-round")
        site.ask("robot", "step", "teacher", "--turn", 180)
        site.ask("robot", "step", "teacher", "--forward", 2)
        site.ask("teach", "save", "teacher", "--from", GOAL, "--to", "lab")
        site.ask("robot", "let-go", "teacher")
        yield site


def await_step(site, number, step):
    eventually("the step", lambda: site.ask("mission", "show", number)["steps_done"] == step)


def test_a_code_hands_a_delivery_over_and_shows_nowhere_else(capfd, site):
    sender = site.coordinator.new_token("REQUESTER", name="ward")
    env = environment(CICERONE_URL=site.coordinator.url, CICERONE_TOKEN=sender)
    words = [sys.executable, ROOT / "examples/deliver.py", "lab", GOAL, RECIPIENT, "order-17"]
    with Hook() as hook:
        secret = site.ask("webhook", "add", "stores", hook.url)["secret"]
        with subprocess.Popen(words, env=env, stdout=subprocess.PIPE, text=True) as example:
            code = re.fullmatch(r"mission 1: the code is (\d{6})\n", example.stdout.readline())[1]
            assert site.ask("mission", "code", 1, CICERONE_TOKEN=sender)[0]["code"] == code
            await_step(site, 1, 1)
            site.ask("mission", "confirm", 1, CICERONE_TOKEN=sender)
            await_step(site, 1, 3)
            assert site.robot("teacher")["state"] == "waiting"
            assert site.robot("teacher")["loaded"]
            assert RECIPIENT in site.refusal("mission", "confirm", 1)
            wrong = f"{(int(code) + 1) % 10**6:06}"
            assert "tries left: 4" in site.refusal("mission", "confirm", 1, "--code", wrong)
            open_page = site.run("mission", "show", 1).stdout
            site.ask("mission", "confirm", 1, "--code", code)
            assert example.wait() == 0
        eventually("the end", lambda: "succeeded" in hook.verified(secret)[-1]["type"])
        events = hook.verified(secret)
    assert {it["data"]["request_id"] for it in events} == {"order-17"}

    mission = site.ask("mission", "show", 1)
    assert [(it["by"], it["proof"]) for it in mission["receipts"]][1] == (RECIPIENT, "code")
    timeline = mission["timeline"]
    assert all(before["to_ms"] == after["from_ms"] for before, after in pairwise(timeline))
    assert timeline[0]["from_ms"] == mission["submitted_ms"]
    assert timeline[-1]["to_ms"] == mission["ended_ms"]
    assert {"driving", "confirming"} <= {it["doing"] for it in timeline}
    page = site.run("mission", "show", 1).stdout
    assert f"confirmed by {RECIPIENT}, with the code" in page
    assert " JST" in page

    export = site.run("mission", "list", "--csv", "--person", RECIPIENT).stdout
    assert [row["recipients"] for row in csv.DictReader(export.splitlines())] == [f"'{RECIPIENT}"]
    listings = [site.ask(what, "list") for what in ["mission", "audit", "alert", "robot"]]
    logs = capfd.readouterr().err
    assert "mission" in logs
    shown = json.dumps([events, mission, listings]) + open_page + page + export + logs
    assert not re.search(rf"(?<![\d.])({code}|{wrong})(?!\d)", shown)
    assert secret[6:] not in shown


def test_a_requester_has_only_their_own_deliveries(site):
    ward, other = (site.coordinator.new_token("REQUESTER", name=it) for it in ["ward", "other"])
    deliver = ["mission", "deliver", "lab", GOAL]
    site.ask(*deliver, "--recipient", "nurse", "--at", "1h", CICERONE_TOKEN=ward)
    for words in [["mission", "go", GOAL], [*deliver, "--priority", 9]]:
        assert "a requester" in site.refusal(*words, CICERONE_TOKEN=ward)
    for verb in ["show", "cancel", "confirm", "code", "return", "watch"]:
        assert "no mission 1" in site.refusal("mission", verb, 1, CICERONE_TOKEN=other)
    assert [len(site.ask("mission", "list", CICERONE_TOKEN=it)) for it in [ward, other]] == [1, 0]
    export = request(f"{site.coordinator.url}/api/v1/missions.csv", token=other)[2]
    assert len(export.splitlines()) == 1
    operator = site.coordinator.new_token("OPERATOR", name="desk")
    site.refusal("mission", "code", 1, CICERONE_TOKEN=operator)
    assert site.ask("mission", "cancel", 1, CICERONE_TOKEN=ward)["state"] == "cancelled"


def test_history_is_searched_and_summed_up(site):
    site.ask("mission", "go", GOAL, "--request-id", "first", "--deadline", "0.1s", "--wait")
    ask = ["--step", "confirm Ready?", "--name", "Question"]
    site.ask("mission", "submit", *ask)
    assert site.ask("mission", "add", 2, "--step", "picture")["steps"][-1] == "picture"
    site.ask("mission", "cancel", 2)
    assert site.ask("mission", "rerun", 2)["rerun_of"] == 2
    for words, wanted in [
        (["--place", GOAL], [1]),
        (["--request-id", "first"], [1]),
        (["--search", "quest"], [2, 3]),
        (["--since", "1h", "--robot", "teacher", "--state", "cancelled"], [2]),
        (["--until", "1h"], []),
        (["--person", "nobody"], []),
    ]:
        assert [it["id"] for it in site.ask("mission", "list", *words)] == wanted, words
    report = site.ask("report", "--since", "7d")
    assert [report["missions"][it] for it in ["succeeded", "failed", "cancelled"]] == [1, 0, 1]
    assert report["missions"]["lateness"]["count"] == 1
    # Two metres for each lesson, and two for the mission.
    assert report["robots"][0]["distance_m"] == pytest.approx(6, abs=1)
    rows = list(csv.DictReader(site.run("report", "--csv", "robots").stdout[1:].splitlines()))
    assert [(row["robot"], row["succeeded"]) for row in rows] == [("teacher", "1")]
    assert "1 of 1 with a deadline" in site.run("report").stdout
    (deed,) = site.ask("audit", "list", "--search", "cancelled")
    assert deed["sentence"] == '"admin.token" cancelled mission 2'


def test_names_and_schedules_are_changed_in_place(site):
    hours = "hourly from 08 to 17 on weekdays"
    site.ask("mission", "go", GOAL, "--robot", "teacher", "--save", "post", "--repeat", hours)
    assert re.search(r" (0[89]|1[0-7]):00:00 JST", site.run("mission", "saved").stdout)
    assert site.ask("mission", "schedule", "post", "--pause")["next_run"] is None
    changed = site.ask("mission", "schedule", "post", "--resume", "--repeat", "daily 06:30")
    assert changed["next_run"].endswith("T21:30:00Z")

    screen = site.coordinator.new_token("VISITOR", robot="teacher")

    def offered():
        answer = request(f"{site.coordinator.url}/api/v1/Visitors/GetChoices", {}, screen)[2]
        return [it["name"] for it in json.loads(answer)["destinations"]]

    assert offered() == [GOAL]
    site.ask("place", "set", GOAL, "--hidden")
    site.ask("place", "rename", GOAL, "pharmacy")
    site.ask("robot", "rename", "teacher", "porter")
    site.coordinator.restart()
    site.await_idle("porter")
    assert offered() == []
    assert [it["name"] for it in site.ask("route", "list")] == [
        "lab-to-pharmacy",
        "pharmacy-to-lab",
    ]
    done = site.ask("mission", "run", "post", "--wait")
    assert (done["robot"], done["steps"]) == ("porter", ["go pharmacy"])
    assert re.search(r" \d+% ", site.run("robot", "list").stdout)
