"""Nothing moves while the site is stopped, and every stop beside a robot is heard of."""

import pytest

from harness import HANG_S, eventually, request
from protocol import bearer, channel, compiled
from sites import Site


def order_at_the_robot(site, **order):
    messages, services = compiled("robot")
    with channel(site.agent.address) as link:
        token = bearer(site.secret("agent-*.token"))
        services.AgentStub(link).GiveOrder(messages.Order(**order), HANG_S, token)


def alerts(site):
    return [it["message"] for it in site.ask("alert", "list") if it["kind"] == "stopped"]


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as site:
        yield site


def test_the_sites_stop_holds_a_robot_that_returns_through_a_restart_and_a_restore(site):
    site.teach("bench")
    site.agent.stop()
    site.await_robot("offline")
    site.ask("mission", "go", "bench")
    site.ask("backup", "before")
    assert "could not be reached: teacher" in site.refusal("robot", "stop", "--all")
    site.coordinator.restart()
    site.ask("restore", "before", "--replace")
    site.agent.start()
    site.await_robot("stopped")
    assert "site's stop" in site.coordinator.call("Missions/GetMission", id=1)["waiting_for"]

    order_at_the_robot(site, release={})
    site.await_robot("stopped")
    assert site.robot("teacher")["place"] == "lab"
    site.ask("robot", "release", "--all")
    assert "stop" not in site.coordinator.call("Site/GetSite")
    site.succeeds(1)
    assert alerts(site) == []


def test_it_holds_a_robot_that_joins_and_ends_when_the_last_is_released(site):
    site.agent.stop()
    site.await_robot("offline")
    site.ask("robot", "remove", "teacher")
    assert "token" in site.refusal(*site.agent.words)
    next(site.folder.glob("cicerone-data/agent-*.token")).unlink()
    assert site.ask("robot", "stop", "--all") == []
    site.agent.start()
    site.await_robot("stopped")
    assert site.ask("robot", "release", "teacher")["state"] == "idle"
    assert "stop" not in site.coordinator.call("Site/GetSite")


def test_a_stop_at_the_robot_or_its_screen_raises_an_alert(site):
    site.coordinator.stop()
    order_at_the_robot(site, stop={})
    site.coordinator.start()
    eventually("an alert", lambda: alerts(site))
    site.await_robot("stopped")
    site.ask("robot", "release", "teacher")
    screen = site.coordinator.new_token("VISITOR", robot="teacher")
    for _ in range(2):
        assert request(f"{site.coordinator.url}/api/v1/Visitors/StopRobot", {}, screen)[0] == 200
    at_the_robot, on_the_screen = alerts(site)
    assert "at the robot" in at_the_robot and "visitor screen" in on_the_screen
