"""Actions that an agent carries out by a program or a ROS service."""

import json
import os
import shlex
import signal
from pathlib import Path

import pytest
import tomli_w

from harness import eventually
from rigs import Rig, Stage, example
from sites import Processes

HOSTILE = '$(touch pwned); `touch pwned` "quoted" \\ %s {x} 北'
# Notes its own process and a child's, and never ends.
HANG = ["sh", "-c", "sleep 600 & echo $$ $! >> begun; wait"]
PROGRAMS = [
    {"name": "pick", "program": ["sh", "-c", 'cat > told; echo "$@" > words', "sh", "--raise"]},
    {"name": "drop", "program": ["sh", "-c", "seq 99999 >&2; echo the fork is jammed >&2; exit 3"]},
    {"name": "absent", "program": ["./absent"]},
    {"name": "slowLift", "program": HANG, "timeout_s": 1},
    {"name": "hang", "program": HANG, "timeout_s": 600},
    {"name": "linger", "program": ["sh", "-c", "echo $$ >> begun; exec sleep 600"]},
]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Stage(tmp_path_factory.mktemp("actions")) as stage:
        (stage.folder / "robot.toml").write_text(tomli_w.dumps({"actions": PROGRAMS}))
        words = ["--name", "robot", "--simulator", stage.simulator.address, "--record", "runs"]
        stage.agent = stage.start("agent", "--config", "robot.toml", *words)
        stage.await_idle("robot")
        settle(stage)
        yield stage


@pytest.fixture
def stage(running):
    (running.folder / "begun").write_text("")
    running.await_idle("robot")
    return running


def settle(site):
    """Missions need a site with a place, and a robot that is on its routes."""
    site.ask("teach", "start", "robot", "--no-look-round")
    site.ask("robot", "step", "robot", "--forward", 0.6)
    site.ask("teach", "save", "robot", "--from", "lab", "--to", "bench")
    site.ask("robot", "let-go", "robot")


def submit(site, step):
    return site.ask("mission", "submit", "--step", step)


def failure(site, mission):
    """Why a mission failed, or None if it succeeded."""
    ended = site.coordinator.ended(mission)
    return None if ended["state"] == "MISSION_STATE_SUCCEEDED" else ended["failure"]


def begun(stage):
    """The processes that actions have started, once there are some."""
    return eventually("the program", lambda: (stage.folder / "begun").read_text().split())


def await_death(processes):
    def is_dead(process):
        try:
            return Path(f"/proc/{process}/stat").read_text().split()[2] == "Z"
        except OSError:
            return True

    eventually("the program to be killed", lambda: all(map(is_dead, processes)))


def test_a_program_gets_the_parameters_as_json_and_text_stays_text(stage):
    step = f"pick loadType=EPAL id=007 note={shlex.quote(HOSTILE)} height:=0.5 bay:=2 slow:=true"
    assert failure(stage, submit(stage, step)) is None
    told = json.loads((stage.folder / "told").read_text())
    texts = {"loadType": "EPAL", "id": "007", "note": HOSTILE}
    assert told == {**texts, "height": 0.5, "bay": 2, "slow": True}
    assert isinstance(told["bay"], int)
    assert (stage.folder / "words").read_text() == "--raise\n"
    assert not (stage.folder / "pwned").exists()


def test_a_program_that_fails_gives_its_last_words(stage):
    reason = failure(stage, submit(stage, "drop"))
    assert reason.endswith("99999 the fork is jammed")
    assert len(reason) < 600
    # What the test before has picked up is still on it, so it would take no other work.
    stage.ask("robot", "unload", "robot")
    assert "cannot run ./absent" in failure(stage, submit(stage, "action absent"))


def test_a_program_is_killed_when_time_is_up(stage):
    reason = failure(stage, submit(stage, "action slowLift"))
    assert '"slowLift" did not end within 1 s' in reason
    await_death(begun(stage))


def test_a_program_is_killed_when_its_mission_is_cancelled(stage):
    mission, processes = submit(stage, "action hang"), begun(stage)
    stage.ask("mission", "cancel", mission["id"])
    await_death(processes)


def test_the_emergency_stop_kills_a_program(stage):
    mission, processes = submit(stage, "action hang"), begun(stage)
    stage.ask("robot", "stop", "robot")
    await_death(processes)
    stage.ask("robot", "release", "robot")
    assert "cut short by the emergency stop" in failure(stage, mission)
    assert begun(stage) == processes


def test_an_agent_that_is_killed_in_mid_action_does_not_repeat_it(stage):
    mission, processes = submit(stage, "action linger"), begun(stage)
    stage.agent.restart()
    assert "not repeated" in failure(stage, mission)
    assert begun(stage) == processes
    for process in processes:
        os.kill(int(process), signal.SIGKILL)


def test_a_run_with_actions_replays(stage):
    assert failure(stage, submit(stage, "pick")) is None
    stage.agent.stop()
    for file in stage.folder.glob("runs/*.mcap"):
        done = stage.run("replay", "run", file)
        assert done.returncode == 0, done.stderr
    stage.agent.start()


def test_a_long_ros_robot_calls_services(tmp_path):
    config, requests = example("ros"), []
    config["body"] |= {"outline": [[0.18, 0.08], [-0.18, 0.08], [-0.18, -0.08], [0.18, -0.08]]}
    config["actions"] = [{"name": name, "service": f"/{name}"} for name in ["lift", "absent"]]
    config["actions"].append({"name": "mute", "service": "/mute", "timeout_s": 0.5})

    def lift(request):
        requests.append(request)
        return {"success": request["height"] < 2, "message": "too high"}

    with Rig(tmp_path, config) as rig:
        rig.devices["rosbridge"].services |= {"/lift": lift, "/mute": lambda _: None}
        del config["body"]["radius_m"]
        rig.start_agent()
        settle(rig)
        assert rig.coordinator.robot("robot")["radius_m"] == pytest.approx(0.197, abs=0.001)
        step = f"action lift height:=1.5 note={shlex.quote(HOSTILE)}"
        assert failure(rig, submit(rig, step)) is None
        assert "failed: too high" in failure(rig, submit(rig, "action lift height:=3"))
        assert "Service does not exist" in failure(rig, submit(rig, "action absent"))
        assert "did not end within 0.5 s" in failure(rig, submit(rig, "action mute"))
    assert requests == [{"height": 1.5, "note": HOSTILE}, {"height": 3}]


@pytest.mark.parametrize(
    ("robot", "actions", "reason"),
    [
        ("create2", [{"name": "pick", "program": "fork --raise"}], "expected a sequence"),
        ("create2", [{"name": "pick", "program": []}], "either program"),
        ("create2", [{"name": "pick", "service": "/pick"}], "add [rosbridge]"),
        ("create2", [{"name": "pick", "program": ["true"]}] * 2, "two actions are called"),
        ("blimp", [{"name": "pick", "program": ["true"]}], "are for ground robots"),
    ],
)
def test_a_mistake_in_an_action_is_named(tmp_path, robot, actions, reason):
    file = tomli_w.dumps({**example(robot), "actions": actions})
    (tmp_path / "robot.toml").write_text(file.replace("/dev/", f"{tmp_path}/absent-"))
    refusal = Processes(tmp_path).refusal("agent", "check", "--wait", 0, "--config", "robot.toml")
    assert reason in refusal
