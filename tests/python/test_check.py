"""`cicerone agent check`, and mistakes in an agent's file."""

import math
import os
import re

import cv2
import pytest

from emulators import bases
from emulators.lines import Udp
from harness import ROOT, eventually
from rigs import Rig, example
from sites import Servers


def sensors(done):
    return {line.split()[0] for line in done.stdout.split("\n\n")[0].splitlines()[1:]}


def test_it_shows_every_sensor_and_a_picture_and_moves_nothing(tmp_path):
    with Rig(tmp_path, example("pioneer")) as rig:
        rig.devices["pioneer"].device.baud = 38_400
        done = rig.check()
        assert done.returncode == 0, done.stdout + done.stderr
        assert "nothing comes" not in done.stdout
        assert sensors(done) == {"battery", "camera", "contacts", "laser", "odometry", "sonar"}
        assert cv2.imread(tmp_path / "camera.png").shape[:2] == (240, 320)
        assert rig.devices["axis"].pan_when_streamed == 0
        assert "move" not in rig.devices["pioneer"].device.heard


def test_a_ros_1_robot_gives_every_kind_of_topic_and_takes_a_plain_twist(tmp_path):
    config = example("ros")
    config["rosbridge"]["camera"] = {"topic": "/camera/image_raw", "compressed": False}
    with Rig(tmp_path, config, ros=1) as rig:
        assert "told to go forward, odometry counted 0.00 m" in rig.check("--move").stderr
        config["rosbridge"]["base"]["stamped"] = False
        done = rig.check("--move")
        assert done.returncode == 0, done.stdout + done.stderr
        assert sensors(done) == {"battery", "camera", "laser", "odometry", "sonar"}
        assert done.stdout.count("the camera agrees") == 2
        assert watchdog_s(done) == pytest.approx(0.5, abs=0.4)


def watchdog_s(done) -> float:
    return float(re.search(r"watchdog: the base stops ([\d.]+) s after", done.stdout)[1])


def test_a_watchdog_that_the_base_lacks_is_found_out(tmp_path):
    with Rig(tmp_path, example("ros")) as rig:
        rig.devices["rosbridge"].watchdog_s = math.inf
        assert "taken to have no watchdog" in rig.check().stdout
        rig.config["rosbridge"]["base"]["watchdog_s"] = 0.5
        done = rig.check("--move")
        assert done.returncode == 1
        assert "still turns 3 s after its last command, but is taken to stop" in done.stderr
        eventually("the wheels to stop", lambda: not rig.is_moving())


def test_the_watchdog_of_a_base_whose_odometry_must_be_asked_for_is_measured(tmp_path):
    with Rig(tmp_path, example("arduino")) as rig:
        done = rig.check("--move")
        assert done.returncode == 0, done.stdout + done.stderr
        assert watchdog_s(done) == pytest.approx(2, abs=0.4)


def test_an_x80_answers_over_udp_and_is_warned_of(tmp_path):
    with Rig(tmp_path, example("x80")) as rig:
        rig.devices["udp"] = Udp(bases.X80(rig.body))
        rig.config["x80"]["port"] = rig.devices["udp"].port
        done = rig.check()
        assert done.returncode == 0, done.stdout + done.stderr
        assert "no watchdog" in done.stdout


@pytest.mark.parametrize(
    ("fault", "wired"),
    [
        ("both motors run backwards", lambda left, right: (-left, -right)),
        ("left and right are swapped", lambda left, right: (right, left)),
    ],
)
def test_wiring_that_the_encoders_cannot_show_is_caught_by_the_camera(tmp_path, fault, wired):
    with Rig(tmp_path, example("arduino")) as rig:
        rig.devices["arduino"].device.wired = wired
        done = rig.check("--move")
        assert done.returncode == 1
        assert fault in done.stderr, done.stdout


def test_the_usual_faults_are_explained(tmp_path):
    with Rig(tmp_path, example("pioneer")) as rig:
        rig.config["pioneer"]["baud"] = 57_600
        rig.config["hokuyo"]["port"] = str(tmp_path / "nothing")
        rig.config["axis"]["password"] = "a guess"
        (tmp_path / "private").touch(mode=0)
        rig.config["rplidar"] = {"port": str(tmp_path / "private")}
        assert "[hokuyo] and [rplidar] both give the robot a laser" in rig.check().stderr

        del rig.config["rplidar"]
        done = rig.check("--wait", 2)
        assert done.returncode == 1
        assert re.search(r"pioneer: .* at 57600 baud", done.stdout)
        assert re.search(r"hokuyo: .* no such port", done.stdout)
        assert re.search(r"axis: .* another user or password", done.stdout)
        assert "a guess" not in done.stdout + done.stderr

        rig.config["hokuyo"]["port"] = str(tmp_path / "private")
        as_a_user = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
        assert "group dialout" in rig.check("--wait", 0, under=as_a_user).stdout


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("track_m", "trak_m"),
        ("drive_blind", "drive_blnd"),
        ("[v4l2]", "[v412]"),
        ("forward_m", "foward_m"),
    ],
)
def test_a_misspelt_key_gives_its_line_and_the_nearest_key(tmp_path, right, wrong):
    lines = (ROOT / "examples/robots/arduino.toml").read_text().splitlines()
    at = next(at for at, line in enumerate(lines) if right in line and not line.startswith("#"))
    lines[at] = lines[at].replace(right, wrong)
    (tmp_path / "robot.toml").write_text("\n".join(lines))
    with Servers(tmp_path) as site:
        refusal = site.refusal("agent", "--config", "robot.toml", "--listen", "127.0.0.1:0")
    assert f"line {at + 1}" in refusal
    assert re.search(f"did you mean .{right.strip('[]')}.", refusal)
