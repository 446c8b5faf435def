"""An arrival that a robot has not seen, from its report to wherever a mission is shown."""

import contextlib
import csv
import threading
import time

import grpc

from harness import request
from protocol import bearer, channel, compiled
from sites import Servers

REMARK = "arrival at bench was not seen: the robot stopped by odometry, uncertain by 0.18 m"


def stand_in(site, link):
    """A robot that has at once done whatever it is given, and never sees its goal."""
    messages, services = compiled("robot")
    report = {"state": "ROBOT_STATE_IDLE"}

    def reports():
        profile = {"boot": 1, "radius_m": 0.2, "max_speed": 0.5, "endurance_s": 3600}
        yield messages.FromRobot(name="robot", profile=profile, report=report)
        while True:
            time.sleep(0.1)
            yield messages.FromRobot(report=report)

    token = bearer(site.run("token", "create", "--robot", "robot").stdout.strip())
    down = services.RobotLinkStub(link).Connect(reports(), metadata=token)

    def obey():
        with contextlib.suppress(grpc.RpcError):
            for message in down:
                if plan := message.assignment.plan.id:
                    report.update(plan_id=plan, outcome="OUTCOME_DONE", unseen_arrival_m=0.18)

    threading.Thread(target=obey, daemon=True).start()
    site.await_idle("robot")


def test_the_mission_succeeds_and_says_so_everywhere(tmp_path, lesson, open_tab):
    with Servers(tmp_path) as site, channel(site.coordinator.address) as link:
        site.ask("route", "import", lesson.file)
        stand_in(site, link)
        site.ask("robot", "put", "robot", "lab")
        done = site.run("mission", "go", "bench", "--wait")
        assert (done.returncode, REMARK in done.stdout) == (0, True), done.stderr
        site.coordinator.restart()
        assert REMARK in site.run("mission", "show", 1).stdout
        arrivals = [{"step": 0, "place": "bench", "uncertainty_m": 0.18}]
        assert site.ask("mission", "show", 1)["unseen_arrivals"] == arrivals
        assert site.coordinator.call("Missions/GetMission", id=1)["unseen_arrivals"] == arrivals
        url, token = site.coordinator.url, site.coordinator.token
        export = request(f"{url}/api/v1/missions.csv", None, token)[2].decode("utf-8-sig")
        assert next(csv.DictReader(export.splitlines()))["unseen_arrivals"] == "bench ±0.18 m"
        tab = open_tab(f"{url}/#token={token}")
        tab.follow("Missions")
        tab.see(REMARK)
        tab.shoot("unseen-arrival")
        tab.page.close()
