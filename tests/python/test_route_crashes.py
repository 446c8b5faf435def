"""Killing a server at each write of a splice or a renewal."""

import itertools
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, wait

import grpc
import pytest
from google.protobuf.json_format import ParseDict

from gallery import ROUTE, Gallery
from harness import ROOT, eventually
from protocol import bearer, channel, compiled

MESSAGES, SERVICES = compiled("robot")
# Views are dropped after a call's answer.
AFTERMATH_S = 0.3


@pytest.fixture
def site(tmp_path):
    with Gallery(tmp_path) as site:
        source, flags = ROOT / "tests/e2e/kill_at_write.c", ["-shared", "-fPIC", "-o", "killer.so"]
        subprocess.run(["cc", *flags, source, "-ldl"], cwd=tmp_path, check=True)
        yield site


def kill_at_each_write(site, prepare, act, check):
    """Has each server die at the first write of `act`, then at its second, and so on."""
    armed = site.folder / "armed"
    for server in [site.memory, site.coordinator]:
        usual = server.env
        for write in itertools.count(1):
            doom = {"LD_PRELOAD": site.folder / "killer.so", "KILL_AT": write, "KILL_ARMED": armed}
            server.env = usual | {name: str(value) for name, value in doom.items()}
            server.restart()
            await_whole(site)
            prepare()
            armed.touch()
            answer = act()
            time.sleep(AFTERMATH_S)
            has_died = server.process.poll() is not None
            armed.unlink()
            server.env = usual
            server.restart()
            await_whole(site)
            check(answer)
            if not has_died:
                break
        assert 3 < write < 60, server.words


def await_whole(site):
    """A backup reads every view that the site names."""
    eventually("a whole site", lambda: not site.run("backup", "whole.backup").returncode)
    (site.folder / "whole.backup").unlink()


def follow_slowly(site):
    """Sets a robot off from halfway. Returns a function that waits until it drives."""
    site.ask("zone", "set", "crawl", "--slow", 0.05, "--route", ROUTE)
    site.set_down("follower", 9, 2, speed=1)
    site.ask("mission", "go", "b", "--robot", "follower")

    def await_driving():
        eventually("it to drive", lambda: site.coordinator.robot("follower")["granted"])

    await_driving()
    return await_driving


def test_a_splice_leaves_the_old_or_the_new_route(site):
    old = site.route()["id"]

    def prepare():
        if site.route()["id"] != old:
            site.ask("route", "restore", ROUTE)
        if "teacher" in site.bodies:
            eventually("the teacher", lambda: site.robot("teacher")["state"] != "offline")
            if site.robot("teacher")["state"] == "teaching":
                return
            site.take_away("teacher")
        site.set_down("teacher", 3, 2)
        site.record("teacher", (2, 0), look_round=False)

    def check(answer):
        versions, route = site.ask("route", "versions", ROUTE), site.route()
        is_new = bool(versions) and versions[-1]["then"] == "spliced"
        assert is_new == (route["id"] != old)
        assert is_new or answer.returncode
        assert [it["place"] for it in route["waysides"]] == ["printer"]

    site.ask("route", "add-place", ROUTE, "printer", "--at", 8)
    kill_at_each_write(site, prepare, lambda: site.run("teach", "splice", "teacher", ROUTE), check)


def test_a_robot_follows_on_through_crashes_of_renewals_and_splices(site):
    parts = site.coordinator.call("Site/ExportRoute", name=ROUTE)
    old, camera = site.route()["id"], parts[0]["chunk"]["header"]["camera"]
    views = [view for part in parts for view in part["chunk"]["views"]][:16]
    views = [{**view, "offset": {"ground": {}}} for view in views]
    token = site.coordinator.new_token("ROBOT", robot="reporter")
    await_driving = follow_slowly(site)

    def call(rpc, kind, **fields):
        with channel(site.coordinator.address) as link:
            asked = ParseDict({"route_id": old, **fields}, kind())
            return getattr(SERVICES.RobotLinkStub(link), rpc)(asked, metadata=bearer(token))

    def looks():
        return [it.look_id for it in call("GetLooks", MESSAGES.GetLooksRequest).looks]

    before = []

    def prepare_renewal():
        await_driving()
        for _ in range(4):
            call("ReportRun", MESSAGES.RunReport, sections=[{"to_m": 4, "share": 0.5}])
        before[:] = looks()

    def renew():
        try:
            answer = call("OfferLook", MESSAGES.OfferLookRequest, camera=camera, views=views)
        except grpc.RpcError:
            return False
        assert answer.refusal == ""
        return True

    def check_renewal(is_acknowledged):
        assert len({*looks()} - {*before}) in ([1] if is_acknowledged else [0, 1])
        assert len(before) <= len(looks())

    kill_at_each_write(site, prepare_renewal, renew, check_renewal)

    site.set_down("teacher", 2, 2)
    site.record("teacher", (2, 0), look_round=False)

    def prepare_splice():
        await_driving()
        site.await_state("teacher", "teaching")

    def check_unspliced(_):
        assert site.route()["id"] == old

    with ThreadPoolExecutor() as pool:

        def splice():
            """It waits for the follower, so it ends only if a server dies."""
            call = pool.submit(site.run, "teach", "splice", "teacher", ROUTE)
            wait([call], timeout=3)
            return call

        kill_at_each_write(site, prepare_splice, splice, check_unspliced)
    site.ask("zone", "delete", "crawl")
    assert site.succeeds(1) == "follower"
    site.await_rest("follower", 14, 2, within_m=0.4)
    assert site.ask("teach", "splice", "teacher", ROUTE)["id"] != old
