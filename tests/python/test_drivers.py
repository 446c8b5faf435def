"""An unmodified agent drives each emulated robot, in real time, over lines that damage messages."""

import signal

import pytest

from harness import eventually
from rigs import LEGS, Rig, example

WITHOUT_WATCHDOG = ["x80", "create2"]


def set_off(rig, lesson, *words):
    rig.ask("route", "import", lesson.file)
    rig.start_agent(*words)
    return rig.send()


def device_alerts(rig):
    alerts = sorted(rig.ask("alert", "list"), key=lambda it: it["id"])
    return [it["message"] for it in alerts if it["kind"] == "device"]


@pytest.mark.parametrize("base", ["pioneer", "x80", "create2", "arduino", "srv1"])
def test_each_base_follows_a_taught_route_and_its_recording_replays(tmp_path, lesson, base):
    with Rig(tmp_path, example(base)) as rig:
        rig.assert_arrives(set_off(rig, lesson, "--record", "runs"), lesson.goal)
        assert rig.devices[base].device.heard[0] == "stop"
        rig.agent.stop()
        replayed = rig.ask("replay", "run", *tmp_path.glob("runs/*"))
        assert replayed["moving"] > 50
        assert replayed["differing"] == 0


def test_a_ros_robot_is_taught_and_follows_by_camera_and_odometry_alone(tmp_path):
    config = {"drive_blind": True, **example("ros")}
    for topics in ["laser", "ranges", "battery"]:
        del config["rosbridge"][topics]
    with Rig(tmp_path, config, astray=False) as rig:
        rig.start_agent()
        eventually(
            "a picture",
            lambda: rig.coordinator.call("Robots/GetRobotPictures", robot="robot")["seen"],
        )
        goal = rig.teach("robot")
        for metres, degrees in reversed(LEGS):
            rig.ask("robot", "step", "robot", "--forward", -metres, "--turn", -degrees)
        rig.ask("robot", "step", "robot", "--turn", 8)
        rig.assert_arrives(rig.send(), goal)


def test_without_its_camera_a_robot_stops_says_why_and_later_carries_on(tmp_path, lesson):
    with Rig(tmp_path, example("create2")) as rig:
        mission = set_off(rig, lesson)
        rig.await_cruising()
        rig.devices["v4l2"].unplug()
        (alert,) = eventually("an alert", lambda: device_alerts(rig))
        assert "the camera, which is silent" in alert
        assert "v4l2: cannot open" in alert
        assert "camera" in rig.robot("robot")["waiting_for"]
        assert not rig.is_moving()
        rig.devices["v4l2"].plug()
        rig.assert_arrives(mission, lesson.goal)


@pytest.mark.parametrize("base", ["pioneer", "create2"])
def test_an_unplugged_base_is_reported_keeps_its_space_and_is_first_told_to_stop(
    tmp_path, lesson, base
):
    config = example(base)
    config["body"]["max_speed"] = 0.2
    with Rig(tmp_path, config) as rig:
        mission, line = set_off(rig, lesson), rig.devices[base]
        rig.await_cruising()
        line.unplug()
        heard, (unplugged_m, _) = len(line.device.heard), rig.body.counted[0]
        alert, *_ = eventually("an alert", lambda: device_alerts(rig))
        assert "the base, which is silent" in alert
        assert "no such port" in alert
        if base in WITHOUT_WATCHDOG:
            assert rig.is_moving()
        else:
            eventually("the watchdog", lambda: not rig.is_moving())
        # Others are kept a metre further off than the robot may have run on.
        ran_on_m, robot = rig.body.counted[0][0] - unplugged_m, rig.coordinator.robot("robot")
        assert robot["pose_doubtful"]
        assert robot["by_hand_m"] == pytest.approx(ran_on_m, abs=0.3)

        line.plug()
        eventually("a command", lambda: line.device.heard[heard:])
        assert line.device.heard[heard] == "stop"
        rig.assert_arrives(mission, lesson.goal)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_an_agent_that_is_ended_stops_a_base_that_has_no_watchdog(tmp_path, lesson, ending):
    with Rig(tmp_path, example("x80")) as rig:
        set_off(rig, lesson)
        rig.await_cruising()
        rig.agent.process.send_signal(ending)
        assert rig.agent.process.wait() == 0
        eventually("the wheels to stop", lambda: not rig.is_moving())
