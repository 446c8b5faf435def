"""What each release has stored still opens, whole. To store a site for a new one, run this file:

target/python/bin/python tests/python/test_released.py
"""

import base64
import json
import tarfile
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pytest

from harness import ROOT, eventually
from sites import HOSTILE_NAMES, Servers, Site, contents

RELEASED = ROOT / "tests/released"
PASSWORD = "correct horse battery"
MAP = "image: map.png\nresolution: 0.1\norigin: [-2, -2, 0]\n"
THRESHOLDS = "occupied_thresh: 0.65\nfree_thresh: 0.196\n"


def is_within(then, now):
    """Later releases may add fields."""
    if isinstance(then, dict):
        return all(key in now and is_within(value, now[key]) for key, value in then.items())
    if isinstance(then, list):
        return len(then) == len(now) and all(map(is_within, then, now))
    return then == (pytest.approx(now, abs=1e-6) if isinstance(then, float) else now)


def assert_is_whole(site):
    then, now = json.loads((site.folder / "contents.json").read_text()), contents(site)
    assert [part for part in then if not is_within(then[part], now[part])] == []
    site.coordinator.call("Access/SignIn", name="desk", password=PASSWORD)


@pytest.mark.parametrize("archive", sorted(RELEASED.glob("*.tar.xz")), ids=lambda it: it.name)
def test_a_released_site_backup_route_and_recording_open(tmp_path, archive):
    with tarfile.open(archive) as files:
        # Debian 12's Python has no filters.
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(tmp_path)
    with Servers(tmp_path) as site:
        assert_is_whole(site)
        site.ask("route", "import", "route", "--name", "copy", "--from", "here", "--to", "there")
        site.ask("restore", "backup", "--replace")
        assert_is_whole(site)
        # A later pilot may drive otherwise, but must read every step.
        replayed = site.run("replay", "run", *tmp_path.glob("runs/*"), "--json").stdout
        assert json.loads(replayed)["steps"] == int((tmp_path / "steps").read_text())


def furnish(site):
    folder, call = site.folder, site.coordinator.call
    site.teach(HOSTILE_NAMES[3])
    (route,) = site.ask("route", "list")
    site.ask("route", "export", route["name"], "route")
    site.ask("zone", "set", "door", "--slow", 0.2, "--place", "lab", "--radius", 1)
    site.ask("account", "add", "desk", "--role", "operator", stdin=PASSWORD)
    site.coordinator.new_token("VIEWER", name="wall")
    scraps = np.random.default_rng(0).integers(0, 255, (24, 32), np.uint8)
    cv2.imwrite(folder / "photo.png", np.kron(scraps, np.ones((10, 10), np.uint8)))
    site.ask("photo", "add", "poster", "photo.png")
    call(
        "Site/SetFloorPlan", picture=base64.b64encode((folder / "photo.png").read_bytes()).decode()
    )
    cv2.imwrite(folder / "map.png", np.pad(np.full((60, 80), 254, np.uint8), 1))
    (folder / "map.yaml").write_text(MAP + THRESHOLDS)
    site.ask("map", "import", "map.yaml")
    (folder / "lights.csv").write_text("x,y,height\n0,0,3\n2,1,3\n4,0,3\n")
    site.ask("light", "import", "lights.csv")
    site.ask("mission", "submit", "--step", "picture", "--wait")
    site.ask("mission", "go", "lab", "--save", "home")


def store(folder):
    with Site(folder, speed=2) as site:
        furnish(site)
        site.agent.stop()
        site.agent.words += ["--record", "runs"]
        site.agent.start()
        site.await_robot()
        site.ask("robot", "stop", "teacher")
        site.agent.stop()
        eventually("the robot to go", lambda: site.ask("robot", "list")[0]["state"] == "offline")
        # This writes a snapshot. What follows is in the journal alone.
        site.coordinator.words += ["--retention", "36500d"]
        site.coordinator.restart()
        eventually("a snapshot", (folder / "cicerone-data/journal/snapshot.json").exists)
        site.ask("place", "set", "bay", "--kind", "parking")
        site.ask("mission", "submit", "--step", "say Later", "--at", "2100-01-01 06:00")
        site.ask("backup", "backup")
        (folder / "contents.json").write_text(json.dumps(contents(site)))
        steps = site.ask("replay", "run", *folder.glob("runs/*"))["steps"]
        (folder / "steps").write_text(str(steps))
        version = site.run("--version").stdout.split()[1]
        site.coordinator.stop()
        site.memory.stop()
    for spare in [*folder.glob("cicerone-data/*.token"), folder / "cicerone-data/ballast"]:
        spare.unlink()
    with tarfile.open(RELEASED / f"site-{version}.tar.xz", "x:xz") as files:
        for name in ["cicerone-data", "backup", "route", "runs", "steps", "contents.json"]:
            files.add(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(scratch))
