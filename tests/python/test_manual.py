"""Runs the manual's commands as they are written there, page by page."""

import bz2
import cmath
import math
import re
import shlex
import shutil
import subprocess

import pytest
import tomli_w

from gallery import ROUTE, Gallery
from harness import CICERONE, ROOT, Demo, environment, eventually
from outside import Outside
from sites import Processes, Servers, Site

PAGES = {page.stem: page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
# How each call begins that needs more than this file sets up, and the test that runs its like.
ELSEWHERE = {
    "agent check": "python/test_check.py",
    "agent init": "python/test_turtlebot.py",
    "agent --config": "python/test_drivers.py",
    "alert pictures": "e2e/arriving.rs",
    "check --data": "python/test_damage.py",
    "coordinator --listen": "python/test_tls.py",
    "coordinator --mqtt": "python/test_adapters.py",
    "coordinator --nats": "python/test_telemetry.py",
    "coordinator --retention": "python/test_retention.py",
    "demo --building": "e2e/imports.rs",
    "light survey": "python/test_guidance.py",
    "map merge": "python/test_maps.py",
    "mission follow": "python/test_guidance.py",
    "mission forget": "e2e/missions.rs",
    "mission go cafe": "python/test_guidance.py",
    "mission patrol": "e2e/arriving.rs",
    "mission photo": "python/test_guidance.py",
    "photo add dock-1": "python/test_guidance.py",
    "replay follow": "e2e/drives.rs",
    "replay lifelong": "e2e/fleet.rs",
    "replay run": "python/test_recordings.py",
    "replay traffic": "e2e/fleet.rs",
    "robot calibrate pioneer-1": "python/test_cameras.py",
    "robot put wearer-1": "python/test_companions.py",
    "robot list --server": "python/test_tls.py",
    "sim run tests/scenarios/imported.toml": "e2e/imports.rs",
    "teach drive": "python/test_terminal.py",
    "teach from": "python/test_recordings.py",
}
SERVICES = ("agent", "coordinator", "memory-server", "sim serve")


def blocks(page, kinds):
    return re.findall(rf"```(?:{kinds})\n(.*?)```", PAGES[page].read_text(), re.DOTALL)


def calls(page):
    """Without the word `cicerone`."""
    lines = "\n".join(blocks(page, "sh|console")).replace("\\\n", " ").splitlines()
    found = [re.match(r"\s*(?:\$ )?cicerone (.*)", line) for line in lines]
    return [it[1] for it in found if it and not it[1].startswith(tuple(ELSEWHERE))]


def run(site, *lines):
    assert lines
    for line in lines:
        done = subprocess.run(
            ["bash", "-c", f"{shlex.quote(CICERONE)} {line}"],
            cwd=site.folder,
            env=environment(**site.env),
            input="correct horse battery\n",
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        assert "\x1b" not in done.stdout + done.stderr, f"{line} draws in a pipe"


def attend(site, *lines):
    """Runs calls as a reader would: on the newest mission, on arrival, and with the true code."""
    for line in lines:
        if about := re.match(r"mission (confirm|show) \d+(.*)", line):
            (newest,) = site.ask("mission", "list", "--last", 1)
            verb, number, rest = about[1], newest["id"], about[2]
            if verb == "confirm":
                await_arrival(site, number)
                (own,) = site.ask("mission", "code", number)
                rest = re.sub(r"--code \d+", f"--code {own['code']}", rest)
            run(site, f"mission {verb} {number}{rest}")
        else:
            run(site, line)


def await_arrival(site, number):
    def has_arrived():
        return not site.ask("mission", "show", number)["step"].startswith("go ")

    eventually(f"the robot of mission {number} to arrive", has_arrived)


def is_offline(call):
    return call.startswith(("evaluate", "map ", "replay", "sim "))


def split(page, start):
    """The calls before the first that begins so, and the rest."""
    found = calls(page)
    index = next(index for index, call in enumerate(found) if call.startswith(start))
    return found[:index], found[index:]


def simulate(site, **scenario):
    """Starts a simulator, and an agent for each of a scenario's members."""
    scenario |= {"teach": [], "missions": [{"steps": [{"wait": 1}]}]}
    (site.folder / "scenario.toml").write_text(tomli_w.dumps(scenario))
    simulator = site.start("sim", "serve", "scenario.toml", "--speed", 25)
    for name in [it["name"] for kind in ["robots", "companions"] for it in scenario.get(kind, [])]:
        site.start("agent", "--name", name, "--simulator", simulator.address)
        site.await_idle(name)


def drive_to(site, name, x, y):
    fix = site.await_fix(name)
    way = complex(x - fix["x"], y - fix["y"]) * cmath.rect(1, -fix["yaw"])
    site.ask("robot", "step", name, f"--turn={math.degrees(cmath.phase(way)):.0f}")
    site.ask("robot", "step", name, f"--forward={abs(way):.1f}")
    site.ask("robot", "let-go", name)


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("taught"), "--robots", 1)
    demo.stop()
    return demo.folder


@pytest.fixture
def office(taught, tmp_path):
    """The demo with one robot, in a folder that has the examples."""
    shutil.copytree(taught, tmp_path, dirs_exist_ok=True)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with Processes(tmp_path) as site:
        site.coordinator = Demo(tmp_path, "--robots", 1, "--speed", 25)
        site.services.append(site.coordinator)
        site.env["CICERONE_SERVER"] = site.coordinator.address
        yield site


def test_no_page_is_overlooked():
    """The measurements take hours, so `test_short_runs` has some of their commands in brief."""
    pages = """README access alerts blimp buildings deliveries fleet following import lanes lights
        localisation maps measurements missions papers photos reports robots storage tape teaching
        traffic underwater walk-through walking"""
    # Their commands need devices, so test_adapters.py and test_vehicles.py run them.
    pages += " adapters vehicles"
    assert {page for page in PAGES if calls(page)} == set(pages.split())
    assert all((ROOT / "tests" / test).exists() for test in ELSEWHERE.values())


@pytest.mark.parametrize("page", ["fleet", "walk-through"])
def test_the_first_fleet(tmp_path, page):
    with Servers(tmp_path) as site:
        simulator = site.start("sim", "serve", "--speed", 25)
        site.start("agent", "--name", "robot-1", "--simulator", simulator.address)
        site.await_idle("robot-1")
        attend(site, *[call for call in calls(page) if not call.startswith(SERVICES)])


@pytest.mark.parametrize("page", ["README", "following", "lights"])
def test_a_page_on_the_demo(office, page):
    run(office, *calls(page))


def test_access(tmp_path):
    with Servers(tmp_path) as site:
        run(site, *calls("access"), "account role front-desk viewer", "account delete front-desk")
        assert site.ask("account", "list") == []
        run(site, *calls("robots"))


def test_missions(office):
    file, fallbacks = blocks("missions", "toml")
    (office.folder / "round.toml").write_text(file.replace("tray", "camera"))
    (office.folder / "fallbacks.toml").write_text(fallbacks)
    run(office, *calls("missions"), "mission submit fallbacks.toml")


def test_deliveries_and_reports(office):
    attend(office, *calls("deliveries"), *calls("reports"))
    (delivered,) = office.ask("mission", "list", "--person", "nurse")
    assert delivered["state"] == "succeeded"


def test_alerts(tmp_path):
    """Nothing happens on an empty site, so nothing is sent to the page's addresses."""
    with Servers(tmp_path) as site:
        run(site, *calls("alerts"))


def test_photos(office):
    shutil.copy(ROOT / "docs/images/dashboard.png", office.folder / "IMG_0042.jpg")
    run(office, "mission go library --wait", *calls("photos"))


def test_teaching(tmp_path):
    with Gallery(tmp_path) as site:
        site.set_down("robot-1", 4, 2)
        run(site, f"route rename {ROUTE} lab-to-office", *calls("teaching"))


def test_traffic(office):
    run(office, "route rename hall-to-lab a-to-b", "route rename hall-to-kitchen c-to-d")
    run(office, "place set lobby", *calls("traffic"))


def test_storage(office, tmp_path):
    saving, restoring = split("storage", "restore")
    run(office, *saving)
    with Servers(tmp_path / "new") as new:
        shutil.copy(office.folder / "monday.backup", new.folder)
        run(new, *restoring)


def test_tape(tmp_path):
    with Servers(tmp_path) as site:
        run(site, *calls("tape"))


def test_import(tmp_path):
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    with Servers(tmp_path) as site:
        run(site, *calls("import"))


def test_lanes(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with Servers(tmp_path) as site:
        run(site, *calls("lanes"))


def test_buildings(tmp_path):
    """The office is flat, so its robot only believes that it has changed floors."""
    with Site(tmp_path) as site, Outside(site, "ward", "north", "main"):
        run(site, "place set lab", *calls("buildings"))


def test_maps(tmp_path):
    """The map's frame is where the robot starts."""
    world = {"rooms": [{"from": [-9, -3], "to": [5, 2]}]}
    world["places"] = [{"name": "start", "at": [0, 0], "facing_deg": 0}]
    (tmp_path / "world.toml").write_text(tomli_w.dumps(world))
    robot = {"name": "robot-1", "place": "start", "build": {"laser": True}}
    with Servers(tmp_path) as site:
        simulate(site, world="world.toml", map="explore", robots=[robot])
        exploring, drawing = split("maps", "place set")
        run(site, *exploring)
        # An explorer stops anywhere, and a dock needs room in front of it.
        drive_to(site, "robot-1", -2, -0.5)
        run(site, *[call for call in drawing if not is_offline(call)])
        site.succeeds(2)


@pytest.mark.parametrize(
    ("page", "companion"),
    [
        ("blimp", {"name": "blimp-1", "place": "hangar"}),
        ("underwater", {"name": "diver-1", "place": "door", "at": [-3, -7]}),
    ],
)
def test_a_page_on_a_companion(tmp_path, page, companion):
    companions = [{**companion, "build": {page: {}}}]
    with Servers(tmp_path) as site:
        simulate(site, world=str(ROOT / "tests/worlds/harbour.toml"), companions=companions)
        run(site, "place set hangar", "place set quay")
        run(site, *[call for call in calls(page) if not is_offline(call)])


@pytest.mark.parametrize("page", ["localisation", "maps", "papers", "underwater", "walking"])
def test_a_page_on_recordings(tmp_path, public_data, page):
    garden = public_data / "views/gardens-point"
    files = {
        "tests": ROOT / "tests",
        "A": public_data / "heading/place1-month01.jpg",
        "B": public_data / "heading/place1-month02.jpg",
        "day": garden / "day_right",
        "night": garden / "night_right",
        "other-route": public_data / "views/corridor/ref",
        "DIR": public_data / "views/corridor/ref",
        "foot.csv": public_data / "walks/short_walk.csv",
        "bare.txt": public_data / "walks/OpenShoeDataSet.txt",
        "sector.csv": public_data / "sonar/ping360-sector.csv",
        "marina": public_data / "sonar/marina",
    }
    for name, file in files.items():
        (tmp_path / name).symlink_to(file.resolve(strict=True))
    (tmp_path / "PAIRS.csv").write_text("a,b,shift_px\nA,B,69\n")
    (tmp_path / "crates/robot/behaviours/src/avoid").mkdir(parents=True)
    with bz2.open(public_data / "laser/intel.clf.bz2") as log:
        drive = b"".join(log.readlines(1 << 19))
    (tmp_path / "drive.clf").write_bytes(drive)
    (tmp_path / "drive.clf.bz2").write_bytes(bz2.compress(drive))
    run(Processes(tmp_path), *filter(is_offline, calls(page)))


@pytest.mark.parametrize(
    "call",
    [
        "completions bash",
        "evaluate attention --width 160",
        "evaluate endurance --hours 1 --robots 2",
        "evaluate faults --seeds 2",
        "evaluate squares --frames 20",
        "sim bench tests/scenarios/corner.toml",
        "sim sweep tests/scenarios/corner.toml --seeds 2 --first-seed 1000",
        "sim world",
    ],
)
def test_short_runs(call):
    """Nobody reads them, and that is no error."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([CICERONE, *call.split()], cwd=ROOT, env=environment(), **pipes) as it:
        it.stdout.close()
        assert (it.stderr.read(), it.wait()) == (b"", 0)
