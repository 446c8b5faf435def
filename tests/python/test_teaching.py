"""Teaching beside other routes, editing a route, and renewing it, through the real services."""

import math
import re
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from browser import PHONE
from gallery import ROUTE, Gallery
from harness import eventually

SUCCEEDED = "MISSION_STATE_SUCCEEDED"
# From 3 m along the route, out to a metre on its right, and back on it at about 9 m.
BYPASS = [(1, 0), (1, -45), (0.5, 0), (1, 45), (1, 45), (0.5, 0), (1, -45), (1, 0)]
BOX = {"from": [7.4, 1.9], "to": [7.9, 2.6], "height_m": 1}
# They hide about half of the far wall.
CUPBOARDS = [{"from": [16.2, -2], "to": [16.8, 2.6], "height_m": 2.2}]


@pytest.fixture
def site(tmp_path):
    with Gallery(tmp_path) as site:
        yield site


def dashboard(site, open_tab, page, *device):
    tab = open_tab(f"{site.coordinator.url}/#token={site.coordinator.token}", *device)
    expect(tab.button("Stop all")).to_be_visible()
    tab.page.goto(f"{site.coordinator.url}/#/{page}")
    return tab


def test_a_way_back_that_stops_short_is_held_back_until_it_is_driven_to_its_end(site):
    site.set_down("teacher", 14, 2, 180)
    site.record("teacher", (7, 0))
    refusal = site.refusal(
        "teach", "save", "teacher", "--from", "b", "--to", "a", TMPDIR=str(site.folder)
    )
    assert "held back" in refusal
    pictures = [Path(file) for file in re.findall(r"\S+\.png", refusal)]
    assert len(pictures) == 2
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in pictures)
    assert len(site.ask("route", "list")) == 1

    site.drive("teacher", (5, 0))
    assert site.ask("teach", "save", "teacher", "--from", "b", "--to", "a")["pair"] == ROUTE
    assert not any(route["doubtful"] for route in site.ask("route", "list"))


def test_a_route_that_is_insisted_on_is_listed_with_what_to_drive(site):
    site.set_down("teacher", 2, 2)
    site.ask("robot", "put", "teacher", "a")
    site.record("teacher", (4, 0))
    saving = ["teach", "save", "teacher", "--from", "c", "--to", "b"]
    assert re.search(r'it ends [78]\.\d m from "b"', site.refusal(*saving, TMPDIR=str(site.folder)))
    site.ask(*saving, "--insist")
    warning = site.run("route", "list").stderr
    assert "it was saved although it ends" in warning
    assert 'teach it again from "c" to "b"' in warning


def test_a_route_that_crosses_another_is_laid_out_by_what_its_teacher_has_recognised(site):
    site.set_down("teacher", 2, 2)
    site.ask("robot", "put", "teacher", "a")
    site.drive("teacher", (2, 0), (0, 90), (0.8, 0))
    site.record("teacher", (1, 0), (0, -90), (2, 0), (0, -90), (4, 0), look_round=False)
    site.ask("teach", "save", "teacher", "--from", "north", "--to", "south")
    old, new = sorted(site.coordinator.call("Site/GetLayout"), key=lambda it: it["route"]["name"])
    assert old["frame"] == new["frame"]
    start, goal = old["poses"][0], new["poses"][-1]
    apart_m = math.dist((start["x"], start["y"]), (goal["x"], goal["y"]))
    assert apart_m == pytest.approx(math.hypot(4, 2.2), abs=0.3)


def test_a_spliced_route_goes_round_a_box_and_keeps_what_refers_to_it(site):
    site.ask("zone", "set", "quiet", "--slow", 0.4, "--route", ROUTE, "--from", 10, "--to", 11)
    site.ask("route", "add-place", ROUTE, "printer", "--at", 11)
    site.set_down("teacher", 4.5, 2, furniture=[BOX])
    site.record("teacher", *BYPASS, look_round=False)
    added_m = site.ask("teach", "splice", "teacher", ROUTE)["length_m"] - 12
    assert 0.3 < added_m < 1.2
    site.take_away("teacher")
    (zone,) = site.ask("zone", "list")
    assert zone["from_m"] == pytest.approx(10 + added_m, abs=0.3)

    assert site.send("printer", furniture=[BOX]) == SUCCEEDED
    site.await_rest("follower", 13, 2, within_m=0.4)
    site.take_away("follower")
    assert [it["then"] for it in site.ask("route", "versions", ROUTE)] == ["spliced"]
    assert site.ask("route", "restore", ROUTE)["length_m"] == pytest.approx(12, abs=0.1)
    assert site.ask("zone", "list")[0]["from_m"] == pytest.approx(10, abs=0.3)
    assert site.send("b") == SUCCEEDED


def test_a_stretch_that_does_not_come_back_to_the_route_is_not_spliced(site):
    site.set_down("teacher", 4.5, 2)
    site.record("teacher", (1, 0), (1, -90), (3, 0), look_round=False)
    assert "not recognised where the stretch ends" in site.refusal(
        "teach", "splice", "teacher", ROUTE
    )
    assert site.robot("teacher")["state"] == "teaching"


def test_runs_renew_a_route_whose_room_has_changed_unless_that_is_turned_off(site):
    def drive(name):
        assert site.send("b", name, furniture=CUPBOARDS) == SUCCEEDED
        eventually("its report", lambda: site.route()["health"] or looks())
        site.take_away(name)

    def looks():
        return sum(it["looks"] for it in site.ask("route", "health", ROUTE))

    taught = site.coordinator.call("Site/ExportRoute", name=ROUTE)
    site.ask("route", "renewal", "off", ROUTE)
    for _ in range(2):
        drive("first")
    before = site.route()["health"]
    assert before < 0.7
    assert looks() == 0

    site.ask("route", "renewal", "on", ROUTE)
    assert site.send("b", "first", furniture=CUPBOARDS) == SUCCEEDED
    eventually("a look", looks)
    site.take_away("first")
    drive("second")
    eventually("better health", lambda: (site.route()["health"] or 0) > before + 0.1)
    assert site.coordinator.call("Site/ExportRoute", name=ROUTE) == taught


def test_a_patrol_reports_a_change_until_it_is_accepted_and_again_once_that_is_undone(site):
    def patrol():
        site.set_down(
            "guard", 11, -1, furniture=[{"from": [14.6, -1.8], "to": [15.2, -1.1], "height_m": 1.6}]
        )
        site.ask("robot", "put", "guard", "desk")
        site.ask("mission", "patrol", "desk-loop", "--laps", 1, "--wait")
        # Its pictures come one section after the other.
        seen = None
        while seen != (seen := site.ask("route", "health", "desk-loop")):
            time.sleep(3)
        site.take_away("guard")
        return [it["id"] for it in site.ask("alert", "list") if it["kind"] == "changed"]

    site.set_down("teacher", 11, -1)
    site.record("teacher", *[(2, 0), (0, 90), (1, 0), (0, 90)] * 2, look_round=False)
    site.ask("teach", "save", "teacher", "--from", "desk", "--to", "desk")
    site.take_away("teacher")
    (alert,) = patrol()
    site.ask("alert", "accept", alert)
    assert patrol() == [alert]
    site.ask("route", "restore", "desk-loop")
    assert len(patrol()) == 2


def test_teaching_fits_a_phone_and_shows_why_a_route_is_held_back(site, open_tab):
    site.set_down("teacher", 2, 2)
    site.ask("robot", "put", "teacher", "a")
    site.ask("robot", "let-go", "teacher")
    tab = dashboard(
        site, open_tab, "teach/teacher", {**PHONE, "viewport": {"width": 390, "height": 664}}
    )
    tab.press("Start recording")
    expect(tab.button("Save the route")).to_be_visible()
    site.drive("teacher", (4, 0))
    tab.see(re.compile("^Its track$"))
    tab.see(re.compile(r"^(3\.9|4\.[01]) m$"))
    for name in ["Save the route", "Forward", "Halt", "Stop all"]:
        expect(tab.button(name)).to_be_in_viewport(ratio=1)
    assert tab.page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    tab.shoot("phone-teach")

    tab.press("Save the route")
    tab.field("Start").fill("c")
    tab.field("Goal").fill("b")
    tab.press("Save")
    expect(tab.page.get_by_alt_text("What it saw there")).to_be_visible()
    tab.see(re.compile(r'it ends [78]\.\d m from "b"'))
    tab.shoot("held-back")
    tab.forgive("status of 4")
    tab.field("Goal").fill("d")
    tab.press("Save")
    tab.see("Saved c-to-d")


def test_the_teaching_page_warns_of_a_bare_wall(site, open_tab):
    site.set_down("teacher", 2, 3.8, 90, rooms=[{"from": [0, -3], "to": [17, 5], "walls": "plain"}])
    site.record("teacher", (0.6, 0), look_round=False)
    dashboard(site, open_tab, "teach/teacher").see("Too bare to follow")


def test_a_routes_page_shows_its_pictures_and_health_and_a_zone_is_drawn_on_the_map(site, open_tab):
    assert site.send("b") == SUCCEEDED
    tab = dashboard(site, open_tab, f"route/{ROUTE}")
    expect(tab.page.locator(".pictures img")).to_have_count(12)
    tab.see(re.compile("^Good$"))
    tab.shoot("route")

    tab.follow("Site")
    tab.press("Zones")
    for share in [0.3, 0.5]:
        tab.page.mouse.click(*spot_of(tab.page.locator(".pinning path.route").first, share))
    tab.field("Name").fill("wet floor")
    tab.press("Closed")
    tab.field("For minutes").fill("30")
    tab.press("Add")
    tab.see("wet floor")
    tab.shoot("zones")
    (zone,) = site.ask("zone", "list")
    assert (zone["rule"], bool(zone["until"])) == ("closed", True)
    assert [zone["from_m"], zone["to_m"]] == pytest.approx([3.6, 6], abs=0.4)


def spot_of(path, share):
    """Where a share of an SVG path's length is on the screen."""
    return path.evaluate(
        """(path, share) => {
            const at = path.getPointAtLength(share * path.getTotalLength());
            const { x, y } = new DOMPoint(at.x, at.y).matrixTransform(path.getScreenCTM());
            return [x, y];
        }""",
        share,
    )
