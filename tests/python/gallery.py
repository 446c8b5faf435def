"""A long room with one straight route, in which robots can be set down anywhere."""

import math

import tomli_w

from harness import eventually
from sites import Servers

ROUTE = "a-to-b"
LENGTH_M = 12


class Gallery(Servers):
    """The route runs east from "a" at (2, 2). Each robot has a simulator of its own."""

    def __init__(self, folder):
        super().__init__(folder)
        self.bodies, self.rests = {}, {}
        # So that it faces east again after its look round.
        self.set_down("teacher", 2, 2, build={"odometry_turn_error": 0})
        self.record("teacher", (LENGTH_M, 0))
        self.ask("teach", "save", "teacher", "--from", "a", "--to", "b")
        self.take_away("teacher")

    def set_down(self, name, x, y, facing_deg=0, speed=25, build=None, **changes):
        """`changes` are further keys of the world that this robot sees."""
        world = {"floor": "plain", "rooms": [{"from": [0, -3], "to": [17, 5]}], **changes}
        world["places"] = [{"name": "start", "at": [x, y], "facing_deg": facing_deg}]
        scenario = {
            "world": f"{name}-world.toml",
            "map": "survey",
            "missions": [{"steps": [{"wait": 1}]}],
        }
        scenario["robots"] = [{"name": name, "place": "start", "build": build or {}}]
        (self.folder / f"{name}-world.toml").write_text(tomli_w.dumps(world))
        (self.folder / f"{name}.toml").write_text(tomli_w.dumps(scenario))
        simulator = self.start("sim", "serve", f"{name}.toml", "--speed", speed)
        self.rests[name] = simulator.collect_lines()
        agent = self.start("agent", "--name", name, "--simulator", simulator.address)
        self.bodies[name] = [agent, simulator]
        self.await_idle(name)

    def take_away(self, name):
        for service in self.bodies.pop(name):
            service.stop()
        eventually(
            f"{name} to be removed", lambda: not self.run("robot", "remove", name).returncode
        )
        # That has revoked its token. The agents that still run have read theirs.
        for file in self.folder.glob("cicerone-data/agent-*.token"):
            file.unlink()

    def record(self, name, *legs, look_round=True):
        """Each leg is metres forward, and degrees to the left on the way."""
        self.ask("teach", "start", name, *["--no-look-round"] * (not look_round))
        self.drive(name, *legs)

    def drive(self, name, *legs):
        for metres, degrees in legs:
            parts = max(1, math.ceil(abs(metres) / 4))
            for _ in range(parts):
                self.ask(
                    "robot",
                    "step",
                    name,
                    f"--forward={metres / parts}",
                    f"--turn={degrees / parts}",
                )

    def await_rest(self, name, x, y, within_m=0.2):
        def is_there():
            last = self.rests[name][-1:]
            return last and math.dist((last[0]["x"], last[0]["y"]), (x, y)) < within_m

        eventually(f"{name} to rest at {x}, {y}", is_there)
        assert self.rests[name][-1]["contacts"] == 0

    def send(self, place, name="follower", **setting):
        """Sets a robot down at "a", and returns the state in which its trip ends."""
        self.set_down(name, 2, 2, **setting)
        self.ask("robot", "put", name, "a")
        return self.coordinator.ended(self.ask("mission", "go", place))["state"]

    def route(self, name=ROUTE):
        return next(it for it in self.ask("route", "list") if it["name"] == name)
