"""The dashboard in Chromium, as someone without a terminal would use it."""

import csv
import re

from playwright.sync_api import expect

from browser import PHONE
from harness import Coordinator, eventually
from sites import HOSTILE_NAMES, Site

PASSWORD = "correct horse battery"


def sign_in(tab, name, password=PASSWORD):
    tab.field("Name").fill(name)
    tab.field("Password").fill(password)
    tab.press("Sign in")


def send(tab, robot, place):
    tab.follow("Fleet")
    tab.button(f"Send a robot to {place}").press("Enter")
    tab.field("Robot").select_option(robot)
    tab.press("Go ahead")


def step_forward(tab, server, robot, metres):
    before = server.robot(robot)["by_hand_m"]
    tab.press("Step")
    tab.field("Metres").select_option(str(metres))
    tab.button("Step").press("ArrowUp")
    eventually("the step", lambda: server.robot(robot)["by_hand_m"] > before + metres - 0.1)
    eventually("rest", lambda: server.robot(robot)["state"] != "ROBOT_STATE_MANUAL")


def test_a_route_is_taught_tried_and_followed_by_another_robot(demo, open_tab):
    goal, tab = HOSTILE_NAMES[0], open_tab(demo.link)
    tab.see("Live")
    assert "token" not in tab.page.url
    tab.button("Send a robot to library").click()
    tab.field("Robot").select_option("robot-1")
    tab.shoot("new-mission")
    tab.press("Go ahead")
    tab.see("robot-1 has arrived at library")

    tab.follow("Teach")
    tab.shoot("choose-robot")
    tab.page.locator(".tile", has_text="robot-1").click()
    expect(tab.button("Halt")).to_be_visible()
    expect(tab.field("Start")).to_have_value("library")
    for place, then in [(goal, "Teach the way back"), ("library", "Try the route")]:
        tab.press("Start recording")
        tab.see("no door yet")
        step_forward(tab, demo, "robot-1", 2)
        tab.see(re.compile(r"^(1\.9|2\.[01]) m$"))
        tab.see(re.compile("^Its track$"))
        tab.shoot("teach")
        tab.press("Save the route")
        tab.field("Goal").fill(place)
        tab.press("Save")
        tab.see(re.compile(r"Saved .*, (1\.9|2\.[01]) m long"))
        tab.press(then)
    tab.see(f"robot-1 has arrived at {goal}")
    # The trial is short. If a slow browser misses it, this shows on the robot's way to park.
    expect(tab.page.get_by_alt_text("What it remembers")).to_be_visible()
    expect(tab.page.locator(".plot .line")).to_be_attached()
    tab.shoot("robot")
    eventually("the trial to end", lambda: "mission_id" not in demo.robot("robot-1"))

    send(tab, "robot-1", "bay-1")
    send(tab, "robot-2", goal)
    tab.see(f"robot-2 has arrived at {goal}")
    assert demo.robot("robot-2")["place"] == goal


def test_robots_stop_from_any_page_and_go_on_when_released(demo, open_tab):
    tab = open_tab(demo.link)
    send(tab, "robot-3", "lab")
    eventually("it to set off", lambda: demo.robot("robot-3")["granted"])
    tab.page.get_by_text("Stop one").click()
    tab.press("Stop robot-3")
    card = tab.page.get_by_role("listitem", name="robot-3")
    expect(card).to_contain_text("Held by the emergency stop")
    assert demo.robot("robot-3").get("place") != "lab"
    assert demo.robot("robot-1")["state"] != "ROBOT_STATE_STOPPED"

    tab.press("New mission", "Stop all")
    tab.see("Stopped 3 robots")
    tab.press("Not now")
    expect(tab.page.locator(".chip.stopped")).to_have_count(3)
    tab.see("stopped the site on")
    tab.shoot("site-stopped")
    tab.press("Release all")
    tab.see("robot-3 has arrived at lab")


def test_the_page_reconnects_after_the_coordinator_restarts(demo, open_tab):
    tab = open_tab(demo.link)
    tab.see("Live")
    demo.kill()
    tab.see("The coordinator cannot be reached")
    tab.shoot("disconnected")
    demo.start()
    tab.see("Live")
    send(tab, "robot-1", "hall")
    tab.see("robot-1 has arrived at hall")
    tab.forgive("net::ERR_")


def test_each_account_is_offered_what_its_role_allows(demo, open_tab):
    owner = open_tab(demo.link)
    owner.follow("Access")
    for role in ["Viewer", "Operator"]:
        owner.press("New account")
        owner.field("Name").fill(role.lower())
        owner.field("Role").select_option(label=role)
        owner.field("Password").fill(PASSWORD)
        owner.press("Add")
        expect(owner.page.get_by_role("region", name="Accounts")).to_contain_text(role.lower())
    owner.see('added the account "operator"')

    viewer, operator = open_tab(demo.url), open_tab(demo.url, PHONE)
    sign_in(viewer, "viewer", "not the password")
    expect(viewer.page.get_by_role("alert")).to_contain_text("wrong")
    viewer.shoot("sign-in")
    viewer.forgive("status of 401")
    sign_in(viewer, "viewer")
    viewer.see("robot-3")
    assert viewer.page.get_by_role("button", name=re.compile("Stop|Send|New")).count() == 0

    sign_in(operator, "operator")
    expect(operator.button("Stop all")).to_be_in_viewport()
    operator.see("robot-3")
    operator.shoot("phone-fleet")
    assert operator.page.get_by_role("link", name="Teach").count() == 0
    operator.page.locator("a.name", has_text="robot-3").click()
    operator.press("Take control")
    before = demo.robot("robot-3")["by_hand_m"]
    operator.button("Forward").hover()
    operator.page.mouse.down()
    eventually("it to move", lambda: demo.robot("robot-3")["by_hand_m"] > before + 0.05)
    operator.page.mouse.up()
    eventually("it to rest", lambda: demo.robot("robot-3")["state"] != "ROBOT_STATE_MANUAL")
    operator.shoot("phone-drive")

    owner.page.goto(f"{demo.url}/#/robot/robot-3")
    owner.press("Take control", "Take over")
    operator.see('"admin.token" controls')
    owner.press("Let go")
    for tab in [owner, operator]:
        tab.forgive("status of 409")
    viewer.follow("Access")
    viewer.press("Sign out")
    expect(viewer.button("Sign in")).to_be_visible()
    # A call may have been on its way.
    viewer.forgive("status of 401")


def test_missions_are_scheduled_cancelled_and_exported_under_any_name(tmp_path, open_tab):
    with Site(tmp_path) as site:
        server = site.coordinator
        tab = open_tab(f"{server.url}/#token={server.token}")
        for name in HOSTILE_NAMES:
            site.teach(name)
            expect(tab.button(f"Send a robot to {name}")).to_be_attached()
        tab.follow("Missions")
        for name in HOSTILE_NAMES:
            tab.press("New mission", "Delivery")
            tab.field("Collect at").select_option("lab")
            tab.field("Deliver to").select_option(name)
            tab.field("Name").fill(name)
            tab.press("Go ahead")
            tab.see(f"Load the delivery for {name}")
            tab.press("Cancel")
            expect(tab.page.get_by_role("region", name="History")).to_contain_text(name)

        tab.press("New mission", "Tour")
        tab.field("When").select_option("On certain days")
        tab.field("Name").fill("Morning round")
        tab.shoot("schedule")
        tab.press("Go ahead")
        tab.see("Morning round")
        assert server.call("Missions/ListSavedMissions")[0]["next_run_ms"]
        with tab.page.expect_download() as download:
            tab.follow("Export CSV")
        rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
        assert [row["goal"].removeprefix("'") for row in rows] == HOSTILE_NAMES
        tab.shoot("missions")

        tab.follow("Site")
        tab.press("Zones", "New zone", "Slow")
        tab.field("Name").fill(HOSTILE_NAMES[0])
        tab.press("Add")
        tab.see("At most 0.2 m/s")
        tab.press("Routes")
        tab.see(f"lab-to-{HOSTILE_NAMES[0]}")
        tab.shoot("site")
        tab.follow("Fleet")
        expect(tab.page.locator("circle.zone.slow")).to_be_attached()
        assert tab.page.locator("img[src=x]").count() == 0
        tab.shoot("hostile-map")
        tab.page.goto("about:blank")


def test_putting_a_robot_where_another_stands_gives_a_warning(tmp_path, open_tab):
    with Site(tmp_path) as site:
        server = site.coordinator
        site.teach("bench")
        site.start("agent", "--name", "follower", "--simulator", site.simulator.address)
        eventually("the follower", lambda: server.robot("follower"))
        tab = open_tab(f"{server.url}/#token={server.token}")
        tab.page.goto(f"{server.url}/#/robot/follower")
        warnings = tab.page.get_by_role("log").get_by_text("stands at")
        for place, expected in [("bench", []), ("lab", ["teacher stands at lab too"])]:
            tab.press("Say where it is")
            tab.field("Place").select_option(place)
            tab.press("It is there")
            expect(tab.page.get_by_role("dialog")).to_have_count(0)
            expect(warnings).to_have_count(len(expected))
            assert all(text in warnings.inner_text() for text in expected)
        tab.page.goto("about:blank")


def test_an_empty_site_says_what_to_do_next(tmp_path, open_tab):
    server = Coordinator(
        tmp_path, "coordinator", "--listen", "127.0.0.1:0", "--memory", "127.0.0.1:0"
    )
    try:
        tab = open_tab(server.url)
        tab.press("Use a token instead")
        tab.field("Token").fill(server.token)
        tab.press("Sign in")
        tab.see("No robots yet")
        tab.shoot("empty")
        tab.follow("Teach the first route")
        tab.see("No robot is connected")
        tab.follow("Alerts")
        tab.see("All is well")
        tab.page.goto("about:blank")
    finally:
        server.kill()
