"""Late readings, and things that are too close to measure, through an agent in real time."""

import math
import re

import pytest

from emulators.lines import Tcp
from emulators.network import SlowLink
from harness import eventually
from rigs import SERIAL_DEVICES, Rig, example

LATE_S = 1.5


def slow_rosbridge(rig: Rig, **slowness: float) -> SlowLink:
    link = rig.devices["link"] = SlowLink(rig.devices["rosbridge"].port, **slowness)
    rig.config["rosbridge"]["url"] = f"ws://{link.address}"
    return link


def over_tcp(rig: Rig, table: str) -> SlowLink:
    line = rig.devices[f"{table} line"] = Tcp(SERIAL_DEVICES[table](rig.body))
    link = rig.devices[f"{table} link"] = SlowLink(line.port)
    rig.devices.pop(table).close()
    rig.config[table]["port"] = f"tcp://{link.address}"
    return link


def ages_s(report: str) -> dict[str, float]:
    rows = re.findall(r"^(\w+) +[\d.]+ +(\d+\.\d\d) ", report, re.MULTILINE)
    return {sensor: float(age) for sensor, age in rows}


def await_alert(rig: Rig, words: str) -> str:
    def found() -> list[str]:
        return [it["message"] for it in rig.ask("alert", "list") if words in it["message"]]

    return eventually(f"an alert with {words!r}", found)[0]


def driven_m(rig: Rig) -> float:
    return rig.body.counted[0][0]


def test_behind_a_late_link_a_ros_robot_stands_says_why_and_later_drives(tmp_path):
    with Rig(tmp_path, example("ros"), astray=False) as rig:
        link = slow_rosbridge(rig, delay_s=LATE_S)
        done = rig.check()
        assert done.returncode == 1
        assert "too late to drive by" in done.stderr
        assert ages_s(done.stdout)["laser"] == pytest.approx(LATE_S, abs=0.4)

        rig.start_agent()
        assert re.search(r"arrive \d\.\d s old", await_alert(rig, "readings come late"))
        assert "come late" in rig.refusal("robot", "step", "robot", "--forward", 4)
        assert driven_m(rig) == 0

        link.delay_s = 0
        eventually(
            "a step", lambda: rig.run("robot", "step", "robot", "--forward", 0.3).returncode == 0
        )


def test_one_late_topic_is_named_although_the_robots_clock_is_wrong(tmp_path):
    with Rig(tmp_path, example("ros")) as rig:
        robot = rig.devices["rosbridge"]
        robot.delays_s, robot.clock_offset_s = {"/scan": LATE_S}, -3600
        for robot.has_rosapi in [True, False]:
            done = rig.check()
            assert re.search(r"drive by: laser is [12]\.\d s old, and may be 0.8 s\n", done.stderr)
            assert ("/rosapi/get_time" in done.stdout) != robot.has_rosapi


def test_without_rosapi_a_delay_of_every_topic_shows_when_the_robot_sets_off(tmp_path):
    with Rig(tmp_path, example("ros"), astray=False) as rig:
        robot = rig.devices["rosbridge"]
        robot.has_rosapi, robot.delays_s = False, dict.fromkeys(robot.topics, LATE_S)
        rig.start_agent()
        eventually("readings", lambda: rig.robot("robot")["battery"])
        assert "come late" in rig.refusal("robot", "step", "robot", "--forward", 4)
        assert driven_m(rig) < 0.4
        await_alert(rig, "the base, whose readings come late")


def test_pictures_that_a_link_cannot_carry_hold_up_nothing_else(tmp_path):
    config = example("ros")
    config["rosbridge"]["camera"] = {"topic": "/camera/image_raw", "compressed": False}
    with Rig(tmp_path, config) as rig:
        slow_rosbridge(rig, bytes_a_second=500_000)
        ages = ages_s(rig.check().stdout)
        print(ages)
        assert max(ages["laser"], ages["odometry"]) < 0.5 < ages["camera"]


@pytest.mark.parametrize(("base", "laser"), [("pioneer", "hokuyo"), ("create2", "rplidar")])
def test_a_bridge_to_a_serial_port_is_timed(tmp_path, base, laser):
    with Rig(tmp_path, example(base)) as rig:
        links = [over_tcp(rig, base), over_tcp(rig, laser)]
        done = rig.check()
        assert done.returncode == 0, done.stdout + done.stderr
        assert "answers no request" not in done.stdout
        rig.start_agent()
        eventually("readings", lambda: rig.robot("robot")["battery"])
        eventually("a step", lambda: rig.run("robot", "step", "robot", "--turn", 5).returncode == 0)
        for link in links:
            link.delay_s = 1.2
        await_alert(rig, "the base, whose readings come late")
        await_alert(rig, "the laser, whose readings come late")


def test_a_camera_behind_a_late_link_is_reported(tmp_path):
    with Rig(tmp_path, example("x80")) as rig:
        link = rig.devices["link"] = SlowLink(rig.devices["mjpeg"].server_port, delay_s=1)
        rig.config["mjpeg"]["url"] = f"http://{link.address}/video.mjpg"
        assert "too late to drive by: camera is 1." in rig.check().stderr


def test_a_range_that_is_too_close_or_might_be_is_no_free_room(tmp_path):
    with Rig(tmp_path, example("ros"), astray=False) as rig:
        robot = rig.devices["rosbridge"]
        robot.sonar_m = lambda: -math.inf
        assert re.search(r"sonar .* nearest 0\.22 m", rig.check().stdout)
        rig.start_agent()
        eventually("readings", lambda: rig.robot("robot")["battery"])
        rig.refusal("robot", "step", "robot", "--forward", 0.3)

        robot.has_cbor = False
        assert "gives null" in await_alert(rig, "the sonar, which is silent")
        rig.refusal("robot", "step", "robot", "--forward", 0.3)
        assert driven_m(rig) == 0
