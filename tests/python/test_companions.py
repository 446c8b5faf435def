"""A person, a blimp and an underwater vehicle: in the dashboard, and through emulated devices."""

import json
import math
import threading

import brping
import cv2
import numpy as np
import pytest
import tomli_w

from browser import PHONE
from emulators.companions import Companion, Gondola, Ping360, Xsens
from emulators.lines import Serial
from emulators.rosbridge import Rosbridge
from harness import ROOT, eventually
from rigs import example
from sites import Servers

DEVICES = {"xsens": Xsens, "gondola": Gondola, "ping360": Ping360}
# The dock's north wall is 5 m from the vehicle, and its west wall 7 m.
DIVER_AT = [-3, -7]


class Harbour(Servers):
    def __init__(self, folder, speed, **walk):
        super().__init__(folder)
        companions = [
            {"name": "person", "place": "door", "build": {"person": walk}},
            {"name": "blimp", "place": "hangar", "build": {"blimp": {}}},
            {"name": "underwater", "place": "door", "at": DIVER_AT, "build": {"underwater": {}}},
        ]
        scenario = {"world": str(ROOT / "tests/worlds/harbour.toml"), "companions": companions}
        scenario |= {"missions": [{"go": "bench"}], "robots": [{"name": "robot", "place": "door"}]}
        (self.folder / "scenario.toml").write_text(tomli_w.dumps(scenario))
        self.simulator = self.start("sim", "serve", "scenario.toml", "--speed", speed)
        self.truth, self.parts = {}, []
        threading.Thread(target=self.keep_truth, daemon=True).start()

    def __exit__(self, *_):
        super().__exit__()
        for part in reversed(self.parts):
            part.close()

    def keep_truth(self):
        for line in map(json.loads, self.simulator.process.stdout):
            self.truth[line["robot"]] = line

    def await_truth(self, name, holds):
        eventually(f"the true {name}", lambda: name in self.truth and holds(self.truth[name]))

    def start_agent(self, name, *words):
        agent = self.start(
            "agent", *(words or ["--name", name, "--simulator", self.simulator.address])
        )
        eventually(
            name, lambda: "waiting_for" not in (self.coordinator.robot(name) or ["waiting_for"])
        )
        return agent

    def wire_up(self, name):
        """An example's devices, by their tables, and the words for an agent that uses them."""
        body = Companion(self.simulator.address, self.secret("simulator.token"), name)
        config, devices = example(name) | {"name": name}, {}
        for table in config.keys() & DEVICES.keys():
            devices[table] = Serial(DEVICES[table](body), self.folder / f"{name}-{table}")
            config[table]["port"] = devices[table].port
        if "rosbridge" in config:
            devices["rosbridge"] = Rosbridge(body, 2)
            config["rosbridge"]["url"] = devices["rosbridge"].url
        self.parts += [body, *devices.values()]
        (self.folder / f"{name}.toml").write_text(tomli_w.dumps(config))
        return devices, ["--config", f"{name}.toml"]

    def assert_has_mapped_the_corner(self, number):
        assert self.run("mission", "map", number, "--out", "dock").returncode == 0
        text = (self.folder / "dock.yaml").read_text()
        keys = dict(line.split(": ") for line in text.splitlines() if ": " in line)
        picture = cv2.imread(self.folder / keys["image"], cv2.IMREAD_GRAYSCALE)
        origin = json.loads(keys["origin"])[:2]
        walls = origin + float(keys["resolution"]) * (np.argwhere(picture[::-1].T == 0) + 0.5)
        x, y = walls[np.hypot(*walls.T) < 10].T
        north, west = abs(y - 5) < 1, abs(x + 7) < 1
        assert north.sum() > 10 and west.sum() > 10 and (north | west).mean() > 0.9


def test_all_three_are_seen_and_sent_from_the_dashboard(tmp_path, open_tab):
    with Harbour(tmp_path, 10, after_s=150, walk=[[5, 2.5], [5.5, 4]]) as site:
        site.start_agent("robot")
        site.ask("teach", "start", "robot")
        site.ask("robot", "step", "robot", "--forward", 4)
        site.ask("teach", "save", "robot", "--from", "door", "--to", "bench")
        site.ask("robot", "step", "robot", "--forward", -4)
        site.ask("robot", "put", "robot", "door")
        site.ask("robot", "let-go", "robot")
        tab = open_tab(f"{site.coordinator.url}/#token={site.coordinator.token}")
        for name in ["blimp", "underwater", "person"]:
            site.start_agent(name)
            tab.follow("Fleet")
            tab.follow(name)
            tab.press("Say where it is", "There")
            tab.see("near door" if name == "person" else "near bench")
        assert "blimp" in site.refusal("mission", "go", "bench", "--robot", "blimp")

        tab.follow("Fleet")
        tab.press("New mission", "Survey")
        tab.field("Waypoints").fill("4, 0\n4; -3")
        tab.press("Go ahead")
        tab.see("“4; -3” is no waypoint")
        tab.field("Waypoints").fill("4, 0\n\n4 -3\n")
        tab.shoot("survey")
        tab.press("Go ahead")
        tab.follow("blimp")
        tab.press("Send it")
        tab.field("Then cruise to the wall ahead").check()
        tab.shoot("flight")
        tab.press("Go ahead")
        tab.see("Hold 1 m for 30 s (holding its height)")
        tab.shoot("blimp")
        assert [site.succeeds(1), site.succeeds(2)] == ["underwater", "blimp"]
        site.await_truth("blimp", lambda it: it["height_m"] < 0.1)
        assert 0.5 < site.truth["blimp"]["least_gap_m"] < 2
        site.assert_has_mapped_the_corner(1)

        token = site.coordinator.new_token("VISITOR", robot="person")
        phone = open_tab(f"{site.coordinator.url}/visitor#token={token}", PHONE)
        site.await_truth("person", lambda it: it["arrived"])
        phone.see("You are near bench")
        phone.press("Call a robot")
        phone.see("robot is at bench")
        phone.shoot("call")
        tab.follow("Fleet")
        tab.see("Person on foot near bench")
        tab.shoot("companions")
        tab.follow("Missions")
        tab.follow("Survey through 2 waypoints")
        tab.see("North is up")
        tab.shoot("survey-map")
        tab.page.close()
        phone.page.close()
        site.coordinator.restart()
        site.assert_has_mapped_the_corner(1)


def test_unmodified_agents_work_through_pseudo_terminals_that_damage_messages(tmp_path):
    with Harbour(tmp_path, 1, after_s=20, walk=[[5.5, 2.5], [5.5, 4.5]]) as site:
        site.start_agent("person", *site.wire_up("person")[1])
        devices, words = site.wire_up("underwater")
        diver = site.start_agent("underwater", *words)
        survey = site.ask("mission", "survey", "--via", "4,0")["id"]

        _, words = site.wire_up("blimp")
        assert "below 0.0" in site.run("agent", "check", *words).stdout
        blimp = site.start_agent("blimp", *words)
        site.ask("mission", "submit", "--step", "take-off 1")
        site.succeeds(2)
        assert site.truth["blimp"]["height_m"] == pytest.approx(1, abs=0.15)
        blimp.kill()
        site.await_truth("blimp", lambda it: it["height_m"] < 0.1)

        site.succeeds(survey)
        assert math.dist([site.truth["underwater"][it] for it in "xy"], [1, -7]) < 1.5
        site.assert_has_mapped_the_corner(survey)
        diver.stop()
        eventually("the motor", lambda: not devices["ping360"].device.is_motor_on)

        site.await_truth("person", lambda it: it["arrived"])

        def miss_m():
            pose = site.coordinator.robot("person")["reckoning"]["pose"]
            return math.dist((pose["x"], pose["y"]), (4, 2))

        eventually("the last stride", lambda: miss_m() < 0.5)


def test_the_makers_client_finds_the_quay_with_the_emulated_ping360(tmp_path):
    with Harbour(tmp_path, 10, after_s=0, walk=[]) as site:
        line = site.wire_up("underwater")[0]["ping360"]
        line.damage, sonar = 0, brping.Ping360()
        sonar.connect_serial(line.port)
        assert eventually("an answer", sonar.initialize)
        ranges_m = []
        for angle in range(292, 310, 2):
            sonar.control_transducer(1, 1, angle, 53, 444, 750, 1200, 1, 0)
            data = eventually("an echo", lambda: sonar.wait_message([2300])).data
            ranges_m.append((240 + np.argmax(list(data[240:]))) * 9.99 / 1200)
        assert np.median(ranges_m) == pytest.approx(5, abs=0.5)
