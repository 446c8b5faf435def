"""Goal photos, floor tape, ceiling lights and following, through the services and the dashboard."""

import json
import math
import re
import tomllib

import cv2
import numpy as np
import tomli_w

from harness import ROOT, eventually
from rigs import Rig, example
from sites import Servers

ROOM = {"rooms": [{"from": [0, 0], "to": [8, 6]}]}


class Room(Servers):
    """Each robot is a build, and starts at the place with its name."""

    def __init__(self, folder, world, robots, *agent_words):
        super().__init__(folder)
        cast = [{"name": name, "place": name, "build": build} for name, build in robots.items()]
        scenario = {"world": "world.toml", "map": "explore", "robots": cast}
        for name, table in [("world", world), ("scenario", scenario)]:
            (self.folder / f"{name}.toml").write_text(tomli_w.dumps(table))
        self.simulator = self.start("sim", "serve", "scenario.toml", "--speed", 8)
        self.agents = {}
        for name in robots:
            words = ["--name", name, "--simulator", self.simulator.address, *agent_words]
            self.agents[name] = self.start("agent", *words, "--record", f"runs/{name}")
            self.await_idle(name)

    def open_site(self, open_tab, part):
        tab = open_tab(f"{self.coordinator.url}/#token={self.coordinator.token}")
        tab.follow("Site")
        tab.press(part)
        return tab

    def last_rest(self, name):
        """Ends the simulation, and says where a robot truly is."""
        self.agents[name].stop()
        self.simulator.stop()
        rests = [it for it in map(json.loads, self.simulator.process.stdout) if it["robot"] == name]
        assert rests[-1]["contacts"] == 0
        return rests[-1]["x"], rests[-1]["y"]

    def assert_replays(self, name):
        replayed = self.ask("replay", "run", *sorted(self.folder.glob(f"runs/{name}/*")))
        assert (replayed["moving"] > 20, replayed["differing"]) == (True, 0)


def collage(path):
    """A picture with plenty of detail, of nothing that any world has."""
    scraps = np.random.default_rng(0).integers(0, 255, (30, 40), np.uint8)
    cv2.imwrite(path, cv2.resize(scraps, (1600, 1200), interpolation=cv2.INTER_NEAREST))
    return path


def test_a_robot_is_sent_back_to_what_it_has_photographed(tmp_path, open_tab):
    world = ROOM | {"posters": [{"at": [7, 3], "facing_deg": 180, "width_m": 1.2}]}
    world["places"] = [{"name": "robot", "at": [5.9, 3]}]
    build = {"camera_width_px": 320, "pan_deg": 90, "zoom": 3}
    with Room(tmp_path, world, {"robot": build}) as room:
        cv2.imwrite(tmp_path / "wall.png", np.full((300, 400), 128, np.uint8))
        assert "too little detail" in room.refusal("photo", "add", "wall", "wall.png")
        assert "no photo" in room.refusal("mission", "photo", "stand")
        tab = room.open_site(open_tab, "Photos")
        tab.press("New photo")
        tab.field("Name").fill("upload")
        tab.field("Picture").set_input_files(collage(tmp_path / "collage.jpg"))
        tab.press("Add")
        tab.see("A goal")
        assert "already" in room.refusal("photo", "add", "upload", "collage.jpg")
        room.ask("photo", "delete", "upload")
        tab.press("New photo", "Use what a robot sees")
        tab.field("Name").fill("stand")
        tab.shoot("new-photo")
        tab.press("Add")
        eventually("the photo", lambda: room.ask("photo", "list"))
        assert len(list(tmp_path.glob("cicerone-data/pictures/*"))) == 1

        room.ask("robot", "step", "robot", "--forward", -3)
        room.ask("robot", "step", "robot", "--turn", 140)
        room.ask("robot", "let-go", "robot")
        tab.press("Send a robot")
        tab.shoot("photo-mission")
        tab.press("Go ahead")
        room.succeeds(1)
        tab.page.close()
        room.coordinator.restart()
        room.ask("photo", "export", "stand", "stand.png")
        assert cv2.imread(tmp_path / "stand.png").shape[:2] == (240, 320)
        assert math.dist(room.last_rest("robot"), (5.9, 3)) < 0.4
        room.assert_replays("robot")


def test_a_robot_finds_tape_that_was_entered_by_hand_and_follows_it(tmp_path, open_tab):
    crossings = {"hall": (2, 2), "desk": (5, 2), "door": (5, 4.5)}
    places = [
        {"name": name, "at": at, "square": n} for n, (name, at) in enumerate(crossings.items(), 1)
    ]
    world = ROOM | {"places": [*places, {"name": "robot", "at": [3, 1.2], "facing_deg": 100}]}
    world["tapes"] = [["hall", "desk"], ["desk", "door"]]
    build = {"camera_width_px": 352, "camera_height_m": 0.25}
    with Room(tmp_path, world, {"robot": build}, "--capability", "tape") as room:
        assert room.run("squares", "squares.pdf").returncode == 0
        room.ask("place", "set", "hall", "--at", "2,2", "--square", 1)
        assert "already" in room.refusal("place", "set", "desk", "--at", "5,2", "--square", 1)
        assert "1 to 15" in room.refusal("place", "set", "desk", "--at", "5,2", "--square", 16)
        room.ask("place", "set", "desk", "--at", "5,2", "--square", 2)
        assert room.ask("route", "draw", "hall", "desk", "--tape")[0]["guidance"] == ["tape"]
        assert "in use" in room.refusal("place", "set", "desk", "--square", 0)

        tab = room.open_site(open_tab, "Tape")
        with tab.page.expect_download() as download:
            tab.press("Squares to print")
        assert download.value.path().read_bytes() == (tmp_path / "squares.pdf").read_bytes()
        tab.press("New square")
        for label, text in [("Place", "door"), ("x in m", "5"), ("y in m", "4.5")]:
            tab.field(label).fill(text)
        tab.shoot("new-square")
        tab.press("Add")
        tab.see("5.00, 4.50")
        tab.press("New street")
        tab.field("From").select_option("desk")
        tab.field("To").select_option("door")
        tab.press("Add")
        tab.see("door, hall")
        tab.shoot("tape")
        tab.page.close()
        room.ask("mission", "go", "door", "--wait")
        assert math.dist(room.last_rest("robot"), crossings["door"]) < 0.1
        room.assert_replays("robot")


def test_a_robot_with_no_laser_crosses_a_hall_by_its_lights_and_adds_to_them(tmp_path, open_tab):
    world = tomllib.loads((ROOT / "tests/worlds/gallery.toml").read_text())
    world |= {"places": [{"name": "robot", "at": [8, 8]}], "lamps_off": 0}
    floor = np.pad(np.full((158, 238), 254, np.uint8), 1)
    with Room(tmp_path, world, {"robot": {"fisheye": True, "camera": False}}) as room:
        cv2.imwrite(tmp_path / "hall.pgm", floor)
        keys = {"image": "hall.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
        keys |= {"occupied_thresh": 0.65, "free_thresh": 0.2}
        (tmp_path / "hall.yaml").write_text(json.dumps(keys))
        room.ask("map", "import", "hall.yaml")
        missing = min(world["lamps"], key=lambda lamp: math.dist(lamp[:2], (12, 8)))
        rows = [",".join(map(str, lamp)) for lamp in world["lamps"] if lamp != missing]
        (tmp_path / "lights.csv").write_text("\n".join(["x,y,height", *rows]))
        assert room.ask("light", "import", "lights.csv") == {"imported": len(rows)}
        assert "--replace" in room.refusal("light", "import", "lights.csv")
        for name, at in [("west", "8,8"), ("east", "16,8")]:
            room.ask("place", "set", name, "--at", at)
        room.ask("route", "draw", "west", "east")
        room.await_fix("robot")

        tab = room.open_site(open_tab, "Lights")
        tab.press("Survey with robot")
        tab.see("Finish the survey by robot")
        tab.shoot("lights")
        room.ask("mission", "go", "east", "--wait")
        room.ask("light", "survey", "robot", "--finish")
        tab.see(f"{len(rows) + 1} lights")
        tab.page.close()
        found = room.ask("light", "list")[-1]
        assert math.dist([found["x"], found["y"], found["height"]], missing) < 0.3
        assert math.dist(room.last_rest("robot"), (16, 8)) < 0.2
        room.assert_replays("robot")


def test_a_robot_follows_one_that_is_driven_by_hand(tmp_path, open_tab):
    world = {"rooms": [{"from": [0, 0], "to": [10, 6]}]}
    world["places"] = [{"name": "leader", "at": [3.5, 3]}, {"name": "pupil", "at": [2, 3]}]
    robots = {"leader": {"marker": "red"}, "pupil": {"colour": True, "camera_width_px": 320}}
    with Room(tmp_path, world, robots) as room:
        assert "no marker" in room.refusal("mission", "follow", "pupil")
        tab = open_tab(f"{room.coordinator.url}/#token={room.coordinator.token}")
        tab.follow("Missions")
        tab.press("New mission", "Follow")
        tab.shoot("follow-mission")
        tab.press("Go ahead")
        eventually("the search", lambda: room.robot("pupil")["behaviour"])
        room.ask("robot", "step", "leader", "--forward", 4)
        tab.follow("Fleet")
        tab.see("Follow leader")
        tab.page.close()
        room.ask("robot", "step", "leader", "--turn", 360)
        room.ask("mission", "cancel", 1)
        room.await_idle("pupil")
        assert math.dist(room.last_rest("pupil"), (7.5 - 1.2, 3)) < 0.4
        room.assert_replays("pupil")


def test_an_axis_head_looks_round_and_comes_back_and_a_fisheye_is_heard(tmp_path):
    config = example("pioneer")
    config["axis"]["reach"] = {"pan_deg": 20, "zoom": {"steps": 1200, "times": 2.5}}
    with Rig(tmp_path, config, speed=2) as rig:
        head = rig.devices["axis"]
        stream = {key: config["axis"][key] for key in ("user", "password")}
        stream["url"] = f"{head.url}/video.mjpg"
        config["fisheye"] = {"field_of_view_deg": 185, "height_m": 1.8, "mjpeg": stream}
        assert re.search(r"^fisheye +\d", rig.check().stdout, re.MULTILINE)
        rig.start_agent()
        rig.ask("photo", "add", "nothing", collage(tmp_path / "collage.png"))
        rig.ask("mission", "photo", "nothing")
        eventually("every look", lambda: head.aims >= {(20, "1"), (-20, "1"), (20, "1201")})
        rig.ask("mission", "cancel", 1)
        eventually("the head to rest", lambda: (head.pan, head.zoom) == (0, "1"))
