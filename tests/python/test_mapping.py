"""Laser robots map a simulated flat through the services, and then work on that map."""

import math
from itertools import permutations

import cv2
import numpy as np
import pytest
import tomli_w
from playwright.sync_api import expect

from harness import ROOT, eventually
from sites import Servers

BUILDS = {
    "both": {"place": "west", "build": {"laser": True, "marker": "green", "camera_width_px": 160}},
    "laser": {"place": "east", "build": {"laser": True, "camera": False, "marker": "blue"}},
}


class Flat(Servers):
    def __init__(self, folder, *names):
        super().__init__(folder)
        robots = [{"name": name, **BUILDS[name]} for name in names]
        world = str(ROOT / "tests/worlds/flat.toml")
        scenario = {"world": world, "map": "explore", "robots": robots}
        (self.folder / "flat.toml").write_text(tomli_w.dumps(scenario))
        self.simulator = self.start("sim", "serve", "flat.toml", "--speed", 8)
        self.agents = {name: self.start_agent(name) for name in names}

    def start_agent(self, name):
        words = ["--name", name, "--simulator", self.simulator.address, "--record", f"runs/{name}"]
        agent = self.start("agent", *words)
        self.await_idle(name)
        return agent

    def position(self, name):
        fix = self.await_fix(name)
        return fix["x"], fix["y"]


def test_two_robots_explore_and_then_share_what_is_clicked_and_taught_on_their_map(
    tmp_path, open_tab
):
    with Flat(tmp_path, "both", "laser") as flat:
        assert "no map" in flat.refusal("place", "set", "desk", "--at", "1,1")
        tab = open_tab(f"{flat.coordinator.url}/#token={flat.coordinator.token}")
        tab.follow("Site")
        tab.press("Laser map")
        tab.see("No laser map")
        tab.press("Explore", "Go ahead")
        for number in (1, 2):
            eventually("the mission", lambda n=number: len(flat.ask("mission", "list")) >= n)
            assert flat.coordinator.ended({"id": number})["state"] == "MISSION_STATE_SUCCEEDED"
        shown = flat.ask("map", "show")
        assert (shown["floor_m2"], shown["loose_maps"]) == (pytest.approx(43, abs=3), 0)

        # The map's frame is that of whichever robot reported first, so its picture shows where.
        flat.ask("map", "export", "--out", "flat")
        tab.page.reload()
        tab.press("Laser map")
        under_a_robot = tab.page.locator(".robot circle").first.bounding_box()
        tab.page.mouse.click(under_a_robot["x"] + 10, under_a_robot["y"] + 10)
        tab.press("Not now")
        assert tab.page.url.endswith("#/site")
        for name, share in zip("ab", roomy_spots(tmp_path / "flat.pgm"), strict=True):
            box = tab.page.locator("image.laser").bounding_box()
            tab.page.mouse.click(
                box["x"] + share[0] * box["width"], box["y"] + share[1] * box["height"]
            )
            tab.field("Name").fill(name)
            tab.press("Add")
            expect(tab.page.locator(".place", has_text=name)).to_be_visible()
        tab.press("Draw routes", "Start at a", "End at b")
        tab.see("Drew the route from a to b")
        expect(tab.page.locator("path.route")).to_have_count(2)
        tab.shoot("laser-map")
        tab.follow("Fleet")
        places = {it["name"]: (it["x"], it["y"]) for it in flat.ask("place", "list")}

        goals = own_ends({name: flat.position(name) for name in BUILDS}, places)
        for name, goal in goals.items():
            flat.ask("mission", "go", goal, "--robot", name, "--wait")
        # It may have joined the route at its goal, which it does within 0.2 m of the nearest cell.
        assert math.dist(flat.position("both"), places[goals["both"]]) < 0.25
        tab.shoot("laser-fleet")
        tab.page.goto("about:blank")
        tab.forgive("Failed to load resource")

        flat.ask("teach", "start", "both", "--no-look-round")
        flat.ask("robot", "step", "both", "--forward", 0.6)
        taught = flat.ask("teach", "save", "both", "--from", goals["both"], "--to", "c")
        assert taught["guidance"] == ["views", "map"]
        assert "no views" in flat.refusal("route", "export", "a-to-b", "file")
        assert "in use" in flat.refusal("place", "set", "a", "--at", "{},{}".format(*places["b"]))
        assert "lies on the map" in flat.refusal("map", "delete")

        flat.ask("backup", "site.backup")
        flat.coordinator.restart()
        assert flat.ask("map", "show")["floor_m2"] == shown["floor_m2"]
        flat.agents["laser"].stop()
        replayed = flat.ask("replay", "run", *tmp_path.glob("runs/laser/*"))
        assert (replayed["moving"] > 100, replayed["differing"]) == (True, 0)

    with Servers(tmp_path / "elsewhere") as other:
        other.ask("restore", tmp_path / "site.backup")
        assert other.ask("map", "show")["floor_m2"] == shown["floor_m2"]
        assert len(other.ask("route", "list")) == 3


def own_ends(robots, ends):
    """Robots cannot pass on one line, so each takes the end on its side, the furthest first."""

    def squared(trip):
        return math.dist(robots[trip[0]], ends[trip[1]]) ** 2

    choices = [list(zip(robots, order, strict=True)) for order in permutations(ends)]
    trips = min(choices, key=lambda trips: sum(map(squared, trips)))
    return dict(sorted(trips, key=squared, reverse=True))


def roomy_spots(picture):
    """The middle of each room, as shares of the picture's width and height."""
    cells = cv2.imread(picture, cv2.IMREAD_GRAYSCALE)
    floor = cv2.medianBlur((cells == 254).astype(np.uint8), 3) & (cells > 0)
    room = cv2.distanceTransform(floor, cv2.DIST_L2, 5)
    for _ in range(2):
        x, y = cv2.minMaxLoc(room)[3]
        cv2.circle(room, (x, y), 70, 0, cv2.FILLED)
        yield x / room.shape[1], y / room.shape[0]


def test_a_map_that_is_driven_by_hand_is_exported_imported_and_followed(tmp_path):
    with Flat(tmp_path, "laser") as flat:
        assert "no camera" in flat.refusal("teach", "start", "laser")
        flat.ask("map", "start", "laser")
        flat.ask("robot", "step", "laser", "--turn", 180)
        flat.ask("robot", "step", "laser", "--turn", 180)
        flat.await_fix("laser")
        flat.ask("place", "set", "start", "--at-robot", "laser")
        flat.ask("robot", "step", "laser", "--forward", 1.5)
        assert flat.ask("map", "show")["merged_robots"] == ["laser"]
        flat.ask("map", "finish", "laser")
        eventually("the map", lambda: not flat.ask("map", "show")["merged_robots"])
        flat.ask("place", "set", "end", "--at-robot", "laser")
        assert "not on the map's floor" in flat.refusal(
            "route", "draw", "start", "end", "--via", "-90,0"
        )
        drawn = flat.ask("route", "draw", "start", "end")
        assert [it["length_m"] for it in drawn] == pytest.approx([1.5, 1.5], abs=0.15)

        before = flat.ask("map", "export", "--out", "flat", "--png")
        assert "--replace" in flat.refusal("map", "import", "flat.yaml")
        assert flat.ask("map", "import", "flat.yaml", "--replace") == before
        flat.ask("robot", "put", "laser", "end")
        flat.ask("robot", "let-go", "laser")
        flat.ask("mission", "go", "start", "--wait")
        (start,) = [it for it in flat.ask("place", "list") if it["name"] == "start"]
        assert math.dist(flat.position("laser"), (start["x"], start["y"])) < 0.1


def test_putting_a_robot_where_another_stands_gives_a_warning(tmp_path):
    with Flat(tmp_path, *BUILDS) as flat:
        first, second, *_ = BUILDS
        flat.ask("place", "set", "bay", "--kind", "parking")
        assert "warning" not in flat.run("robot", "put", first, "bay").stderr
        assert f'"{first}" stands at "bay" too' in flat.run("robot", "put", second, "bay").stderr
