"""The screen on a robot, by touch, by keyboard and by one switch."""

from playwright.sync_api import expect

from browser import TABLET


def open_screen(demo, open_tab, robot):
    tab = open_tab(f"{demo.url}/visitor#token={demo.new_token('VISITOR', robot=robot)}", TABLET)
    tab.see("Where would you like to go?")
    return tab


def offer(tab, label):
    return tab.page.locator(".offers button", has_text=label)


def test_a_tour_is_taken_by_keyboard_alone(demo, open_tab):
    tab = open_screen(demo, open_tab, "robot-1")
    tab.shoot("visitor-choices")
    while not offer(tab, "Short tour").evaluate("button => button === document.activeElement"):
        tab.page.keyboard.press("Tab")
    tab.page.keyboard.press("Enter")
    for place in ["lab", "reception"]:
        tab.see(f"This is the {place}")
    tab.shoot("visitor-tour")
    tab.see("We have arrived at kitchen")
    assert demo.robot("robot-1")["place"] == "kitchen"


def test_one_switch_confirms_a_parcel_and_chooses_a_destination(demo, open_tab):
    tab = open_screen(demo, open_tab, "robot-2")
    tab.page.clock.install()
    tab.page.keyboard.press("Space")
    expect(tab.button("One-switch scanning")).to_have_attribute("aria-pressed", "true")

    def switch_to(label):
        """Holds the page's clock still, so that a slow machine cannot miss the moment."""
        expect(offer(tab, label)).to_be_visible()
        tab.page.clock.pause_at(tab.page.evaluate("Date.now()") / 1000 + 60)
        while not offer(tab, label).evaluate("button => button === document.activeElement"):
            tab.page.clock.run_for(500)
        tab.shoot(f"visitor-{label}")
        tab.page.keyboard.press("Space")
        tab.page.clock.resume()

    steps = [{"confirm": {"prompt": "Take the delivery"}}]
    delivery = demo.call("Missions/SubmitMission", steps=steps, robot="robot-2")
    switch_to("I have my parcel")
    assert demo.ended(delivery)["state"] == "MISSION_STATE_SUCCEEDED"
    switch_to("office")
    tab.see("We have arrived at office")


def test_a_screen_without_a_link_says_how_to_get_one(demo, open_tab):
    open_tab(f"{demo.url}/visitor", TABLET).see("This screen is not set up")
