"""Floors, doors, lifts and the fire alarm in Chromium. Each test builds on the site of the last."""

import re

import pytest
from playwright.sync_api import expect

from browser import PHONE, TABLET
from emulators.building import Module
from harness import ROOT, eventually
from outside import Outside
from sites import HOSTILE_NAMES, Site

DOOR = HOSTILE_NAMES[0]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The office is flat, so the car is a spot of the corridor, and "upper" is the rest of that."""
    with Site(tmp_path_factory.mktemp("site"), speed=10) as site:
        site.ask("place", "set", "lab")
        site.ask("robot", "put", "teacher", "lab")
        with Outside(site, "ward", "north", "main"):
            yield site


@pytest.fixture
def tab(site, open_tab):
    return open_tab(f"{site.coordinator.url}/#token={site.coordinator.token}")


def fill(tab, fields):
    for label, text in fields.items():
        tab.field(label).fill(str(text))


def row(tab, name):
    return tab.page.get_by_role("row").filter(has_text=name)


def places(tab):
    return tab.page.locator(".place > title")


def test_a_robot_is_taught_through_a_door_and_a_lift(site, tab):
    def step(*words):
        site.ask("robot", "step", "teacher", *words)

    tab.see("No routes yet")
    expect(tab.page.get_by_role("group", name="Floors")).to_have_count(0)
    tab.follow("Building")
    tab.press("Floors", "New floor")
    fill(tab, {"Name": "upper"})
    tab.press("Add")
    tab.see("4.0 m")
    tab.press("Lifts", "New lift")
    fill(tab, {"Name": "north", "Sill in m": 0.5})
    tab.shoot("new-lift")
    tab.press("Add")
    tab.see("At main, doors closed")

    tab.follow("Teach")
    tab.page.locator(".tile").click()
    tab.press("Start recording")
    tab.see("no door yet")
    step("--forward", 2)
    tab.press("Mark a door")
    fill(tab, {"Door": DOOR})
    tab.field("A person must open it").check()
    tab.press("Mark")
    tab.see(f"Marked: {DOOR}")
    step("--forward", 2.2)
    tab.press("Save the route")
    tab.field("Goal is").select_option("north")
    tab.shoot("teach-into-lift")
    tab.press("Save", "Ride to upper")
    tab.see("on upper")
    tab.shoot("teach-ride")
    step("--turn", -90)
    tab.press("Teach another from here", "Start recording")
    tab.see("no door yet")
    step("--forward", 4.5)
    tab.press("Save the route")
    fill(tab, {"Goal": "bed"})
    tab.press("Save")
    tab.see("Saved north@upper-to-bed")

    tab.page.goto(f"{site.coordinator.url}/#/robot/teacher")
    expect(places(tab)).to_have_text(["bed"])
    for words in [("--forward", -4.5), ("--turn", 90), ("--forward", -4.2)]:
        step(*words)
    tab.press("Say where it is")
    tab.field("Floor").select_option("main")
    tab.field("Place").select_option("lab")
    tab.press("It is there")
    expect(places(tab)).to_have_text(["lab"])
    site.ask("robot", "let-go", "teacher")


def test_a_trip_waits_for_the_alarm_to_be_cleared_and_a_door_to_be_opened(site, tab, open_tab):
    server = site.coordinator
    token = server.new_token("VISITOR", robot="teacher")
    screen = open_tab(f"{server.url}/visitor#token={token}", TABLET)
    phone = open_tab(f"{server.url}/#token={server.new_token('OPERATOR', name='desk')}", PHONE)
    expect(phone.button("Stop all")).to_be_in_viewport(ratio=1)
    phone.press("Fire alarm", "Some floors")
    phone.field("main").check()
    phone.press("Start the alarm")
    screen.see("Leave by the nearest exit")
    tab.see("Fire alarm on main. desk started it")
    for name, it in [("alarm", tab), ("phone-alarm", phone), ("visitor-alarm", screen)]:
        it.shoot(name)
    phone.page.close()

    tab.press("Floor upper")
    tab.button("Send a robot to bed").click()
    expect(tab.field("Go to").locator("option")).to_have_text(["lab", "bed"])
    tab.press("Go ahead", "Floor main", "Clear the alarm", "Clear")
    screen.see("Please open the door for me")
    door = tab.page.get_by_role("listitem", name=f"Door {DOOR}")
    expect(door).to_contain_text("Waiting: teacher")
    # A door has a label only while it is in use.
    expect(tab.page.locator(".doorway text")).to_have_count(1)
    tab.shoot("door-waiting")
    screen.shoot("visitor-door")
    screen.press("The door is open")
    tab.see("teacher has arrived at bed")
    expect(tab.page.locator(".canvas .robot")).to_have_count(0)
    tab.press("Floor upper")
    expect(tab.page.locator(".canvas .robot")).to_have_count(1)
    assert tab.page.locator("img[src=x]").count() == 0


def test_devices_are_connected_by_forms_and_tried(site, tab):
    def connect(name, way, fields):
        row(tab, name).get_by_role("button", name="Connect").click()
        tab.field("Connected by").select_option(label=way)
        fill(tab, fields)
        tab.shoot(f"connect-{name}-{way}")
        tab.press("Save and try it")

    module, status = Module(), tab.page.get_by_role("dialog").get_by_role("status")
    address = {"Address": f"127.0.0.1:{module.port}"}
    tab.follow("Building")
    tab.press("New door")
    fill(tab, {"Name": "gate"})
    tab.press("Add")
    connect("gate", "Modbus TCP", address | {"Coil that opens it": 0, "Input for open": 0})
    expect(status).to_contain_text("Open")
    assert module.door.state == "open"
    tab.press("Close")
    row(tab, "gate").get_by_role("button", name="Connect").click()
    expect(tab.field("Address")).to_have_value(address["Address"])
    tab.press("Not now")
    connect("gate", "MQTT", {"Topic to open": 'a/"b"', "Topic of its state": "a/state"})
    tab.see(re.compile("broker|mqtt"))
    tab.press("Close")
    connect("gate", "An outside program", {})
    eventually("the door to be let go", lambda: not module.door.is_held)
    tab.press("Close")

    tab.press("Lifts", "New lift")
    fill(tab, {"Name": "east", "Its own name for main": "G", "Its own name for upper": 1})
    tab.press("Add")
    wiring = {"Coil that calls to G": 6, "Input for at G": 10, "Coil that holds it open": 4}
    wiring |= {"Coil that calls to 1": 7, "Input for at 1": 11, "Input for open": 4}
    connect("east", "Modbus TCP", address | wiring)
    tab.see("At main")
    tab.press("Call to upper")
    expect(status).to_contain_text("At upper, doors open")
    tab.press("Let it go", "Close")

    tab.press("Alarm inputs", "New alarm input")
    fill(tab, {"Name": "panel"})
    tab.press("Add")
    connect("panel", "Modbus TCP", address | {"Input for on": "not 3"})
    expect(status).to_contain_text("Off")
    for words in [("emergency", "input", "delete", "panel"), ("lift", "delete", "east")]:
        site.ask(*words)
    module.stop()


def test_each_floor_of_an_imported_building_has_its_own_map_and_marks(site, tab):
    site.ask("robot", "put", "teacher", "--floor", "upper")
    site.ask("site", "import", ROOT / "tests/worlds/annex.building.yaml", "--replace")
    tab.press("Floor ground")
    expect(places(tab)).to_have_text(["reception", "stores", "dock", "bay"])
    expect(tab.page.locator(".doorway")).to_have_attribute("aria-label", "Door stores-door")

    tab.follow("Site")
    tab.press("Places", "Floor upper")
    row(tab, "office").get_by_role("button", name="Change").click()
    tab.page.get_by_label("A refuge").check()
    tab.press("Save", "Zones", "New zone", "Way out")
    fill(tab, {"Name": "exit"})
    tab.press("Add", "Laser map")
    box = tab.page.locator("image.laser").bounding_box()
    tab.page.mouse.click(box["x"] + 0.4 * box["width"], box["y"] + 0.7 * box["height"])
    fill(tab, {"Name": "sluice"})
    tab.press("Add")
    expect(tab.page.locator(".place", has_text="sluice")).to_be_visible()
    assert site.ask("place", "set", "sluice")["floor"] == "upper"

    tab.follow("Fleet")
    marks = tab.page.locator(".canvas .refuge, .canvas .way-out")
    expect(marks).to_have_count(2)
    tab.shoot("imported")
    tab.press("Floor ground")
    expect(marks).to_have_count(0)
