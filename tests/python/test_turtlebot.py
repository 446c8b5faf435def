"""ROS robots as they come: from `agent init` to a taught route, a dock and back."""

import re
import tomllib

import pytest

from emulators.turtlebot import BUMP, CANCELLED, CLIFF, SUCCEEDED
from harness import eventually
from rigs import Rig, example


def turtlebot(folder):
    config = example("turtlebot4")
    config["camera"]["field_of_view_deg"] = 70
    rig = Rig(folder, config, ros="turtlebot4", astray=False)
    return rig, rig.devices["rosbridge"]


def init(rig, url, *words):
    done = rig.run("agent", "init", "--rosbridge", url, "--name", "robot", *words)
    assert done.returncode == 0, done.stdout + done.stderr
    rig.config = tomllib.loads((rig.folder / "robot.toml").read_text())
    return done


def teach_the_dock(rig, base):
    def step(metres, degrees=0):
        rig.ask("robot", "step", "robot", "--forward", metres, "--turn", degrees)

    eventually(
        "a picture", lambda: rig.coordinator.call("Robots/GetRobotPictures", robot="robot")["seen"]
    )
    rig.ask("place", "set", "dock", "--kind", "charger")
    rig.ask("teach", "start", "robot", "--no-look-round")
    step(1.8)
    rig.ask("teach", "save", "robot", "--from", "lab", "--to", "dock")
    dock, base.limits_reversing = base.pose(), False
    rig.ask("teach", "start", "robot", "--no-look-round")
    step(-0.5)
    step(0, 180)
    step(1.3)
    rig.ask("teach", "save", "robot", "--from", "dock", "--to", "lab")
    # Only now, or the battery might gain the charge that the mission is to dock for.
    base.dock, base.limits_reversing = dock, True
    rig.ask("robot", "let-go", "robot")


def charge_and_return(rig):
    return rig.ask("mission", "submit", "--step", "charge 91%", "--step", "go lab")


def test_a_turtlebot_4_goes_from_init_to_a_taught_route_a_dock_and_back(tmp_path):
    rig, base = turtlebot(tmp_path)
    with rig:
        done = init(rig, base.url)
        assert "guess" not in done.stderr
        assert not {op for op, _ in base.requests} - {"call_service", "subscribe"}
        assert rig.config["rosbridge"]["laser"]["mount"]["yaw_deg"] == 90
        assert rig.config["camera"]["height_m"] == pytest.approx(0.244)
        checked = rig.run("agent", "check", "--config", "robot.toml")
        assert checked.returncode == 0, checked.stdout + checked.stderr
        assert re.search(r"battery .* 90%, charging no", checked.stdout)
        assert "nothing comes" not in checked.stdout

        rig.agent = rig.start("agent", "--config", "robot.toml", "--record", "runs")
        rig.await_idle("robot")
        teach_the_dock(rig, base)
        home, mission = rig.rests[-1], charge_and_return(rig)

        eventually("the base to take over", lambda: base.goal)
        rig.ask("robot", "stop", "robot")
        eventually("the goal to be cancelled", lambda: base.goals == [("/dock", CANCELLED)])
        assert not rig.is_moving() and not base.is_docked()
        rig.ask("robot", "release", "robot")

        rig.assert_arrives(mission, home, within_m=0.25)
        assert base.goals[1:] == [("/dock", SUCCEEDED), ("/undock", SUCCEEDED)]
        assert base.requests.count(("unsubscribe", "/battery_state")) == 0
        rig.agent.stop()
        assert rig.ask("replay", "run", "runs")["differing"] == 0


def test_the_shipped_file_finds_the_turned_laser_and_heeds_bumper_and_cliff(tmp_path):
    rig, base = turtlebot(tmp_path)
    with rig:
        done = rig.check("--move")
        assert done.returncode == 0, done.stdout + done.stderr
        assert "laser: its scans move as odometry says" in done.stdout
        rig.start_agent()
        for hazard, words in [(BUMP, "bumper"), (CLIFF, "cliff")]:
            base.hazards = [hazard]
            for _ in range(4):
                rig.body.await_step()
            assert words in rig.refusal("robot", "step", "robot", "--forward", 0.3)


def test_a_turtlebot_3s_file_passes_the_check_and_an_open_hall_is_no_fault(tmp_path):
    with Rig(tmp_path, example("turtlebot3")) as rig:
        base = rig.devices["rosbridge"]
        kind, scan = base.topics["/scan"]
        base.topics["/scan"] = (kind, lambda: {**scan(), "ranges": [0.0] * 241})
        done = rig.check("--move")
        assert done.returncode == 0, done.stdout + done.stderr
        assert "0 beams; no echo" in done.stdout


def test_init_says_what_it_guesses_and_its_file_passes_the_check_on_ros_1(tmp_path):
    with Rig(tmp_path, example("ros"), ros=1) as rig:
        base = rig.devices["rosbridge"]
        done = init(rig, base.url)
        assert all(word in done.stderr for word in ["radius_m", "height_m", "mount is a guess"])
        assert rig.config["rosbridge"]["base"]["stamped"] is False
        assert rig.run("agent", "check", "--config", "robot.toml").returncode == 0
        assert "--replace" in rig.refusal("agent", "init", "--rosbridge", base.url)

        base.services.clear()
        assert "run rosapi" in rig.refusal("agent", "init", "--rosbridge", base.url, "--replace")
