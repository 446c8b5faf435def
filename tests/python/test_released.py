"""What each release has stored still opens, whole. For a new one, add it to VERSIONS and run:

target/python/bin/python tests/python/test_released.py
"""

import base64
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pytest

from harness import ROOT, eventually, request
from protocol import bearer, channel, compiled
from sites import HOSTILE_NAMES, Nats, Processes, Servers, Shared, Site, contents

RELEASED = ROOT / "tests/released"
VERSIONS = ["0.1.0"]
NEWER = "format 999, which only a newer Cicerone can read"
PASSWORD = "correct horse battery"
MAP = "image: map.png\nresolution: 0.1\norigin: [-2, -2, 0]\n"
THRESHOLDS = "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
MISSION = """
name = "Round"
priority = 2
needs = ["camera"]
robot = "teacher"
steps = [
    { deliver = { from = "lab", to = "lab" } }, { visit = { place = "lab", say = "Hello" } },
    { wait = "90s" }, { confirm = { prompt = "Ready?", timeout = "10m" } }, { charge = 0.8 },
    { photo = { name = "poster", within_m = 5 } }, "picture", "explore", "park",
]
"""


def is_within(then, now):
    """Later releases may add fields."""
    if isinstance(then, dict):
        return all(key in now and is_within(value, now[key]) for key, value in then.items())
    if isinstance(then, list):
        return len(then) == len(now) and all(map(is_within, then, now))
    return then == (pytest.approx(now, abs=1e-6) if isinstance(then, float) else now)


def assert_is_whole(site, file):
    then, now = json.loads(file.read_text()), contents(site)
    assert [part for part in then if not is_within(then[part], now[part])] == []
    site.coordinator.call("Access/SignIn", name="desk", password=PASSWORD)


@pytest.fixture(params=VERSIONS)
def release(request, tmp_path):
    with tarfile.open(RELEASED / f"site-{request.param}.tar.xz") as files:
        # Debian 12's Python has no filters.
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("store", ["events", "snapshot"])
def test_a_released_data_folder_opens(release, store):
    with Servers(release / store) as site:
        assert_is_whole(site, release / f"{store}.json")


def test_a_released_site_in_jetstream_opens(release):
    with Nats(release / "nats") as server, Shared(release / "site", server) as site:
        assert_is_whole(site, release / "snapshot.json")


def test_a_released_backup_route_mission_and_recording_open(release):
    with Servers(release) as site:
        site.ask("route", "import", "route", "--name", "copy", "--from", "here", "--to", "there")
        site.ask("restore", "backup", "--replace")
        assert_is_whole(site, release / "snapshot.json")
        site.ask("mission", "submit", "round.toml", "--save", "again")
        # A later pilot may drive otherwise, but must read every step.
        replayed = site.run("replay", "run", *release.glob("runs/*"), "--json").stdout
        assert json.loads(replayed)["steps"] == int((release / "steps").read_text())


@pytest.mark.parametrize("journal", ["journal", "access"])
def test_a_journal_from_a_newer_version_is_refused_untouched(release, journal):
    def held():
        return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}

    folder = release / "snapshot/cicerone-data" / journal
    (folder / "format").write_text("999\n")
    before = held()
    assert NEWER in Processes(release / "snapshot").refusal(
        "coordinator", "--listen", "127.0.0.1:0"
    )
    assert held() == before


@pytest.mark.parametrize(
    ("name", "rpcs"),
    [
        ("map", ["Maps/GetMap", "Maps/SetMap"]),
        ("floor-plan", ["Site/GetFloorPlan", "Site/SetFloorPlan"]),
    ],
)
def test_a_file_from_a_newer_version_is_refused_untouched(release, name, rpcs):
    file = release / "snapshot/cicerone-data" / name
    newer = file.read_bytes()[:8] + (999).to_bytes(4, "little") + file.read_bytes()[12:]
    file.write_bytes(newer)
    with Servers(release / "snapshot") as site:
        for rpc in rpcs:
            _, _, answer = request(
                f"{site.coordinator.url}/api/v1/{rpc}", {}, site.coordinator.token
            )
            assert NEWER in answer.decode()
    assert file.read_bytes() == newer


def raise_alert(site, picture):
    messages, services = compiled("robot")
    pictures = {"seen": picture, "taught": picture}
    alert = messages.RaiseAlertRequest(
        robot="teacher", kind="ALERT_KIND_CHANGED", message="A door is open", pictures=pictures
    )
    with channel(site.coordinator.address) as link:
        token = bearer(site.secret("agent-*.token"))
        services.RobotLinkStub(link).RaiseAlert(alert, metadata=token)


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
    site.ask("mission", "go", "lab", "--save", "home", "--for-visitors")
    (folder / "round.toml").write_text(MISSION)
    # Its first run is a century off, so opening the site starts nothing.
    site.ask("mission", "submit", "round.toml", "--save", "round", "--repeat", "every 876000h")
    site.ask("mission", "fly", "--for", "30s", "--to-wall", "--save", "flight")
    site.ask("mission", "survey", "--via", "20,0", "--save", "survey")
    site.ask("place", "set", "west", "--at", "0,0", "--square", 1)
    site.ask("place", "set", "east", "--at", "3,0", "--square", 2)
    site.ask("route", "draw", "west", "east", "--tape")
    site.ask(
        "route", "draw", "west", "east", "--name", "round-about", "--one-way", "--via", "1.5,2"
    )
    site.ask("route", "close", "round-about")
    raise_alert(site, (folder / "photo.png").read_bytes())


def record_run(site):
    site.agent.stop()
    site.agent.words += ["--record", "runs"]
    site.agent.start()
    site.await_robot()
    site.ask("robot", "stop", "teacher")
    site.agent.stop()
    site.await_robot("offline")
    steps = site.ask("replay", "run", *site.folder.glob("runs/*"))["steps"]
    (site.folder / "steps").write_text(str(steps))


def keep_data(site, name):
    """Copies the data folder, and notes what it holds."""
    (site.folder / f"{name}.json").write_text(json.dumps(contents(site)))
    site.coordinator.stop()
    spare = shutil.ignore_patterns("*.token", "ballast")
    shutil.copytree(
        site.folder / "cicerone-data", site.folder / name / "cicerone-data", ignore=spare
    )


def store(folder):
    with Site(folder, speed=2) as site:
        furnish(site)
        record_run(site)
        keep_data(site, "events")
        # This writes a snapshot. What follows is in the journal alone.
        site.coordinator.words += ["--retention", "36500d"]
        site.coordinator.start()
        eventually("a snapshot", (folder / "cicerone-data/journal/snapshot.json").exists)
        site.ask("place", "set", "bay", "--kind", "parking")
        site.ask("mission", "submit", "--step", "say Later", "--at", "2100-01-01 06:00")
        site.ask("backup", "backup")
        keep_data(site, "snapshot")
        version = site.run("--version").stdout.split()[1]
    with Nats(folder / "nats") as server, Shared(folder / "shared", server) as shared:
        shared.ask("restore", folder / "backup")
    kept = "events events.json snapshot snapshot.json nats backup route round.toml runs steps"
    with tarfile.open(RELEASED / f"site-{version}.tar.xz", "x:xz") as files:
        for name in kept.split():
            files.add(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(scratch))
