"""`cicerone agent check`, and mistakes in an agent's file."""

import math
import os
import re
import tomllib

import cv2
import pytest

from emulators import bases, lasers
from emulators.lines import Serial, Udp
from harness import ROOT, eventually
from rigs import SERIAL_DEVICES, Rig, example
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
        refusal = rig.check("--move").stderr
        assert "told to go forward, odometry counted 0.00 m" in refusal
        assert "if /cmd_vel takes Twist, set stamped = false" in refusal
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


@pytest.mark.parametrize(
    ("yaw_deg", "is_upside_down", "words"),
    [(90, False, "add 90 to yaw_deg"), (0, True, "scans are mirrored")],
)
def test_without_a_camera_a_laser_that_is_turned_or_mirrored_is_found_out(
    tmp_path, yaw_deg, is_upside_down, words
):
    with Rig(tmp_path, example("ros")) as rig:
        del rig.config["camera"], rig.config["rosbridge"]["camera"]
        base = rig.devices["rosbridge"]
        base.laser_yaw_deg, base.laser_is_upside_down = yaw_deg, is_upside_down
        assert words in rig.refusal("agent", "check", *rig.write_config(), "--move")
        rig.config["rosbridge"]["laser"]["mount"] = {
            "yaw_deg": yaw_deg,
            "upside_down": is_upside_down,
        }
        done = rig.check("--move")
        assert "laser: its scans move as odometry says" in done.stdout, done.stderr


def test_an_ld06_and_a_camera_behind_ffmpeg_are_read(tmp_path):
    config = example("raspberry-pi") | {"camera_program": example("rtsp")["camera_program"]}
    with Rig(tmp_path, config) as rig:
        done = rig.check("--move")
        assert done.returncode == 0, done.stdout + done.stderr
        assert done.stdout.count("the camera agrees") == 2
        assert "laser: its scans move as odometry says" in done.stdout

        address = "file://viewer:secret@/absent"
        config["camera_program"]["program"] = ["ffmpeg", "-loglevel", "error", "-i", address]
        said = rig.check("--wait", 2).stdout
        assert "ffmpeg broke: it has ended" in said and "secret" not in said


def test_an_rplidar_c1s_baud_rate_is_found(tmp_path):
    with Rig(tmp_path, example("create2")) as rig:
        rig.devices["rplidar"].device = lasers.RplidarC1(rig.body)
        done = rig.check()
        assert done.returncode == 0, done.stdout + done.stderr


def test_init_knows_each_serial_device_and_a_camera_and_moves_nothing(tmp_path):
    with Rig(tmp_path, example("create2")) as rig:
        kinds = ["pioneer", "arduino", "hokuyo", "ld06", "x80"]
        lines = {kind: Serial(SERIAL_DEVICES[kind](rig.body), tmp_path / kind) for kind in kinds}
        rig.devices |= lines
        for kind in ["create2", "rplidar", *kinds]:
            rig.devices[kind].damage = 0
        ports = [
            word for kind in ["create2", "rplidar", *kinds] for word in ["--port", tmp_path / kind]
        ]
        done = rig.run("agent", "init", *ports, "--camera", tmp_path / "v4l2", **rig.agent_env)
        assert done.returncode == 0, done.stderr
        for kind in kinds[:-1]:
            assert f"{tmp_path / kind}, {kind}" in done.stdout
        assert re.search(f"unknown +{tmp_path}/x80", done.stdout)
        assert all(
            "move" not in getattr(getattr(it, "device", 0), "heard", [])
            for it in rig.devices.values()
        )
        written = tomllib.loads((tmp_path / "robot.toml").read_text())
        assert written.keys() == {"name", "body", "camera", "create2", "rplidar", "v4l2"}
        done = rig.run("agent", "check", "--config", "robot.toml", **rig.agent_env)
        assert done.returncode == 0, done.stdout + done.stderr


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
