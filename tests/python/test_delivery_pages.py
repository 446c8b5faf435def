"""A clinic's day in Chromium: deliveries, an alert, a late mission and the week's report."""

import csv
import re

import pytest
from playwright.sync_api import expect

from browser import DESKTOP, PHONE
from harness import Demo, eventually
from receivers import Hook
from sites import HOSTILE_NAMES
from test_dashboard import PASSWORD, sign_in


@pytest.fixture
def clinic(tmp_path):
    demo = Demo(tmp_path, "--speed", "8", "--robots", "1", env={"TZ": "Europe/Berlin"})
    for name, role in [("pharmacy", "REQUESTER"), ("front-desk", "OPERATOR")]:
        demo.call("Access/AddAccount", name=name, role=f"ROLE_{role}", password=PASSWORD)
    yield demo
    demo.kill()


def fits(tab):
    """Nothing makes the page scroll sideways."""
    return tab.page.evaluate(
        "[document.documentElement, document.querySelector('main')]"
        ".every((it) => it.scrollWidth <= it.clientWidth)"
    )


def order(tab, what, recipient, minutes):
    tab.press("Request a delivery")
    tab.field("Collect at").select_option("lab")
    tab.field("Deliver to").select_option("office")
    tab.field("Recipient").fill(recipient)
    tab.field("Minutes to wait").fill(minutes)
    tab.field("What is it?").fill(what)
    tab.press("Request")
    tab.press("It is loaded")


def hold_up_a_trip(clinic):
    """A mission that misses its deadline for a closed route, and is stopped for a moment."""
    routes = [it["route"] for it in clinic.call("Site/GetLayout")]
    closed = [it["name"] for it in routes if it["to"] == "office"]
    for name in closed:
        clinic.call("Site/CloseRoute", name=name, closed=True)
    trip = clinic.call("Missions/SubmitMission", steps=[{"go": "office"}], name="Post", within_s=5)
    since_ms = trip["submitted_ms"]

    def waited_ms():
        return clinic.call("Missions/GetMission", id=trip["id"])["timeline"][-1]["to_ms"] - since_ms

    eventually("the deadline to pass", lambda: waited_ms() > 6000)
    for name in closed:
        clinic.call("Site/CloseRoute", name=name, closed=False)
    eventually("it to set off", lambda: clinic.robot("robot-1")["granted"])
    clinic.call("Robots/OrderRobot", robot="robot-1", order={"stop": {}})
    eventually("the wait to be counted", lambda: clinic.call("Reports/GetReport")["spots"])
    clinic.call("Robots/OrderRobot", robot="robot-1", order={"release": {}})
    clinic.ended(trip)


@pytest.mark.parametrize("size", ["desktop", "phone"])
def test_a_day_of_deliveries(clinic, open_tab, size):
    device = {"desktop": DESKTOP, "phone": PHONE}[size] | {"timezone_id": "America/Lima"}
    link = clinic.new_token("VISITOR", robot="robot-1")
    sender, desk = open_tab(clinic.url, device), open_tab(clinic.url, device)
    screen = open_tab(f"{clinic.url}/visitor#token={link}", device)
    sign_in(sender, "pharmacy")
    sign_in(desk, "front-desk")

    def look(tab, name):
        assert fits(tab), name
        tab.page.locator(".notice button").evaluate_all("(all) => all.forEach((it) => it.click())")
        tab.shoot(f"{name}-{size}")

    order(sender, "Medicine", "ward nurse", "5")
    code = sender.page.locator(".code strong").inner_text()
    screen.see("A delivery for ward nurse")
    sender.see("waiting for ward nurse")
    look(sender, "requester")
    screen.press(*f"{(int(code) + 1) % 10**6:06}", "Enter")
    screen.see("The code is wrong; tries left: 4")
    look(screen, "keypad")
    screen.forgive("400")
    screen.press(*code, "Enter")
    sender.see("Delivered. Taken by ward nurse")

    what, who = ("Samples", "doctor") if size == "desktop" else (HOSTILE_NAMES[0],) * 2
    order(sender, what, who, "0.1")
    sender.see("on its way back to lab")
    sender.press("I have it back")
    sender.see("Returned to lab")
    look(sender, "returned")

    desk.follow("Alerts")
    alert = desk.page.locator("li.alert.is-open")
    expect(alert).to_contain_text("Mission 2")
    expect(alert.get_by_alt_text("What it saw")).to_be_visible()
    expect(alert.get_by_role("button", name="Run again")).to_be_visible()
    expect(desk.page.locator(".spot.warning").first).to_be_attached()
    expect(desk.page.locator(".badge")).to_have_text("1")
    look(desk, "alerts")
    desk.press("Acknowledge")
    desk.see("Acknowledged by front-desk")
    expect(desk.page.locator(".badge")).to_have_count(0)

    hold_up_a_trip(clinic)
    desk.follow("Missions")
    desk.see(re.compile(r"\d+ s late"))
    look(desk, "history")
    desk.field("Person").fill("ward nurse")
    expect(desk.page.get_by_role("region", name="History").locator("tbody tr")).to_have_count(1)
    desk.follow("Medicine")
    desk.see(re.compile(r"Confirmed by ward nurse, with the code, .* (GMT\+[12]|CES?T)"))
    look(desk, "mission")
    desk.follow("Missions")
    desk.follow("Post")
    desk.see(re.compile(r"after its deadline\. It spent \d+ s queued, waiting for .*-to-office"))
    look(desk, "late")

    desk.follow("Reports")
    facts = desk.page.locator(".facts")
    expect(facts).to_contain_text("Succeeded21 failed")
    expect(facts).to_contain_text("Late1 of 1")
    expect(desk.page.locator(".bar.failed")).to_have_count(1)
    look(desk, "reports")
    robots = desk.page.get_by_role("region", name="Robots", exact=True)
    with desk.page.expect_download() as download:
        robots.get_by_role("link").click()
    (row,) = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (row["robot"], row["succeeded"], row["failed"]) == ("robot-1", "2", "1")
    desk.page.locator(".spot.warning").first.scroll_into_view_if_needed()
    look(desk, "reports-end")


def test_an_administrator_sets_up_receivers_names_and_schedules(clinic, open_tab):
    tab = open_tab(clinic.link)
    tab.follow("Alerts")
    with Hook() as hook:
        tab.press("New receiver")
        tab.field("Name").fill(HOSTILE_NAMES[0])
        tab.field("URL").fill(hook.url)
        tab.shoot("new-receiver")
        tab.press("Add")
        secret = tab.field("Secret").input_value()
        tab.press("Close", "Test")
        tab.see("has taken the message")
        assert [it["type"] for it in hook.verified(secret)] == ["test"]

    tab.follow("Missions")
    tab.press("New mission", "Delivery")
    tab.field("Deliver to").select_option("office")
    tab.field("Recipient").fill("ward nurse")
    tab.field("When").select_option("Hourly, by day")
    tab.field("Name").fill("Rounds")
    tab.shoot("new-schedule")
    tab.press("Go ahead")
    tab.see("from 08:00 to 17:00")
    tab.press("Pause")
    tab.see("Paused")
    rounds = tab.page.get_by_role("row", name="Rounds")
    rounds.get_by_role("button", name="Change").click()
    tab.field("Schedule").fill("daily 06:30")
    tab.press("Save")
    tab.see("daily 06:30")

    tab.follow("Site")
    tab.press("Places")
    tab.page.get_by_role("row", name="office Stop").get_by_role("button", name="Rename").click()
    tab.field("New name").fill("ward")
    tab.page.get_by_role("dialog").get_by_role("button", name="Rename").click()
    tab.follow("Missions")
    tab.see("→ ward")
    rounds.get_by_role("button", name="Run now").click()
    tab.see("The code for ward nurse")
    tab.press("Close")
    tab.page.get_by_role("region", name="Queue").get_by_role("link").click()
    tab.press("Add steps")
    tab.field("Then").fill("say Thank you")
    tab.press("Add")
    tab.see("Say “Thank you”")
    tab.follow("Access")
    tab.field("Search").fill("renamed")
    expect(tab.page.locator("td summary")).to_have_text([re.compile('place "office" to "ward"')])
