"""Keeps a site busy through any failure, and watches that it keeps its guarantees."""

import collections
import contextlib
import http.client
import itertools
import math
import threading
import time

import numpy as np

from harness import Api, eventually

GOALS = ["lab", "office", "kitchen", "library", "reception"]
OPEN = ["MISSION_STATE_QUEUED", "MISSION_STATE_RUNNING"]
BACKLOG = 4
# What a call to a coordinator that fails, or stops leading, can end in.
FAILURES = (AssertionError, OSError, http.client.HTTPException)


class Traffic:
    def __init__(self, stack):
        self.stack, self.is_busy, self.is_watching = stack, True, True
        self.acknowledged, self.robots, self.clashes, self.samples = {}, [], [], 0
        self.lines = {it["route"]["route_id"]: it for it in stack.api().call("Site/GetLayout")}
        self.threads = [
            threading.Thread(target=job, daemon=True) for job in (self.feed, self.watch)
        ]
        for thread in self.threads:
            thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.is_busy = self.is_watching = False
        for thread in self.threads:
            thread.join()

    def call(self, rpc, **fields):
        """The leader's answer, or None."""
        with contextlib.suppress(*FAILURES):
            if leader := self.stack.leader():
                return Api(self.stack.urls[leader], self.stack.token, timeout=1.5).call(
                    rpc, **fields
                )
        return None

    def submit(self, request_id, steps):
        """Repeats the request until it is acknowledged."""
        ask = {"request_id": request_id, "steps": steps}
        mission = eventually(
            "an acknowledgement", lambda: self.call("Missions/SubmitMission", **ask)
        )
        self.acknowledged[request_id] = mission["id"]

    def feed(self):
        goals = itertools.cycle(GOALS)
        while self.is_busy:
            listed = self.call("Missions/ListMissions", states=OPEN)
            if listed and len(listed["missions"]) < BACKLOG:
                self.submit(
                    f"load-{time.monotonic_ns()}", [{"go": next(goals)}, {"go": next(goals)}]
                )
            time.sleep(0.3)

    def watch(self):
        while self.is_watching:
            if listed := self.call("Robots/ListRobots"):
                self.robots, self.samples = listed["robots"], self.samples + 1
                for a, b in itertools.combinations(self.robots, 2):
                    if self.gap_m(a, b) < a["radius_m"] + b["radius_m"]:
                        self.clashes.append((a, b))
            time.sleep(0.15)

    def gap_m(self, *robots):
        """Between where two robots are or may drive."""
        a, b = map(self.space, robots)
        return np.linalg.norm(a[:, None] - b[None], axis=2).min(initial=math.inf)

    def space(self, robot):
        points = (
            []
            if robot["pose_doubtful"] or robot["state"] == "ROBOT_STATE_OFFLINE"
            else [[robot["pose"]["x"], robot["pose"]["y"]]]
        )
        for span in robot["granted"]:
            line = self.lines[span["route_id"]]
            along = np.linspace(0, line["route"]["length_m"], len(line["poses"]))
            wanted = np.arange(span["from_m"], span["to_m"], 0.1)
            points += zip(
                *(np.interp(wanted, along, [it[axis] for it in line["poses"]]) for axis in "xy"),
                strict=True,
            )
        return np.reshape(points, (-1, 2))

    def await_driving(self, ignored=None):
        """Until the leader has seen some robot get further along a route, twice."""
        since, last, steps = self.samples + 1, {}, collections.Counter()

        def has_driven():
            for robot in self.robots if self.samples > since else []:
                if robot["name"] != ignored and robot["granted"] and (at := robot.get("position")):
                    then = last.setdefault((robot["name"], at["route_id"]), at["along_m"])
                    steps[robot["name"]] += at["along_m"] > then + 0.01
                    last[robot["name"], at["route_id"]] = at["along_m"]
            return max(steps.values(), default=0) >= 2

        eventually("a robot to drive", has_driven)

    def await_work(self, ignored=None):
        """Until a new mission has been acknowledged, and robots drive after that."""
        self.submit(f"probe-{time.monotonic_ns()}", [{"say": "Still here"}])
        self.await_driving(ignored)

    def finish(self):
        """Lets every mission end, and checks that each acknowledged one has succeeded, once."""
        self.is_busy = False
        self.threads[0].join()
        api = self.stack.api()
        eventually(
            "every mission to end",
            lambda: not api.call("Missions/ListMissions", states=OPEN)["missions"],
        )
        missions = [
            it
            for it in api.call("Missions/ListMissions")["missions"]
            if it["id"] >= min(self.acknowledged.values())
        ]
        assert sorted((it["request"]["request_id"], it["id"]) for it in missions) == sorted(
            self.acknowledged.items()
        )
        assert [it for it in missions if it["state"] != "MISSION_STATE_SUCCEEDED"] == []
        assert self.clashes == []
        assert set(self.stack.contacts().values()) == {0}
        return missions
