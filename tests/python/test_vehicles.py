"""Other makers' vehicles, through Mosquitto: another author's, and Cicerone's simulated one."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import jsonschema
import pytest

from emulators.building import Client, Mosquitto
from harness import ROOT, Service, eventually
from sites import HOSTILE_NAMES, Nats, Servers, Shared
from test_manual import calls, run

LAYOUT = ROOT / "examples/layouts/warehouse.json"
# The nodes of the layout's two parking places.
BAYS = [{"x": 4.0, "y": -3.0}, {"x": 16.0, "y": -3.0}]
NOTE = 'a/b #+ $(id) "北"'


class SdkVehicle:
    def __init__(self, broker, folder, at):
        self.broker, self.folder = broker, folder
        folder.mkdir()
        (folder / "pose").write_text(json.dumps({**at, "theta": 1.5708, "map_id": "hall"}))
        (folder / "deeds").touch()
        self.start()

    def start(self):
        program, broker = Path(__file__).parent / "emulators/vehicle.py", self.broker
        words = [broker.port, broker.USER, broker.PASSWORD, self.folder.name, self.folder]
        self.process = subprocess.Popen([sys.executable, "-I", program, *map(str, words)])

    def kill(self):
        self.process.kill()
        self.process.wait()

    def is_past_the_dock(self):
        return json.loads((self.folder / "pose").read_text())["x"] > 5

    def deeds(self):
        return [json.loads(line) for line in (self.folder / "deeds").read_text().splitlines()]


@contextmanager
def warehouse(folder, servers):
    """The example's warehouse, a broker, and a client that hears all that is sent to vehicles."""
    with ExitStack() as ending:
        broker = Mosquitto(folder)
        ending.callback(broker.kill)
        (folder / "password").write_text(broker.PASSWORD)
        env = {"CICERONE_MQTT": f"mqtt://{broker.USER}@127.0.0.1:{broker.port}"}
        env["CICERONE_MQTT_PASSWORD_FILE"] = "password"
        site = ending.enter_context(servers(folder, env=env))
        site.broker, site.ending, site.heard = broker, ending, []
        site.client = Client(broker, "+/+/+/+/+")
        site.client.paho.on_message = lambda _, __, it: site.heard.append((it.topic, it.payload))
        ending.callback(site.client.paho.loop_stop)
        site.ask("site", "import", LAYOUT)
        for bay in ["bay-1", "bay-2"]:
            site.ask("place", "set", bay, "--kind", "parking")
        yield site


@pytest.fixture
def site(tmp_path):
    with warehouse(tmp_path, Servers) as site:
        yield site


def add(site, name, manufacturer):
    size = ["--length", 1.6, "--width", 0.8]
    site.ask("vehicle", "add", name, "--manufacturer", manufacturer, "--serial", name, *size)
    eventually(f"{name} to be at its bay", lambda: site.robot(name)["place"])


def add_from_sdk(site, name, at):
    vehicle = SdkVehicle(site.broker, site.folder / name, at)
    site.ending.callback(vehicle.kill)
    add(site, name, "acme")
    return vehicle


def simulate(site, name, at, protocol="2.1"):
    words = ["--serial", name, "--map", "hall", "--at", f"{at['x']},{at['y']}", "--facing", 90]
    words += ["--protocol", protocol, "--speed", 4]
    site.services.append(Service(site.folder, "sim", "vehicle", *words, env=site.env))


def deliver(site, robot, start, goal):
    steps = [f"go {start}", f"pick note='{NOTE}' depth:=0.5", f"go {goal}", "drop"]
    words = [word for step in steps for word in ["--step", step]]
    return site.ask("mission", "submit", *words, "--robot", robot)["id"]


def sent(site, topic):
    return [json.loads(payload) for own, payload in list(site.heard) if own.endswith(f"/{topic}")]


def check_schemas(site, folder, version):
    for topic in ["order", "instantActions"]:
        schema = json.loads((folder / f"vda5050/{topic}.schema").read_text())
        messages = [it for it in sent(site, topic) if it["version"] == version]
        assert messages
        for message in messages:
            jsonschema.validate(message, schema, format_checker=jsonschema.FormatChecker())


def test_another_authors_vehicles_deliver_through_kills_of_everything(site, public_data):
    one, two = (add_from_sdk(site, f"tug-{it}", at) for it, at in enumerate(BAYS, 1))

    def restart_broker():
        site.broker.kill()
        site.broker.start()

    def restart_vehicle():
        one.kill()
        one.start()

    for number, kill in enumerate([site.coordinator.restart, restart_broker, restart_vehicle], 1):
        missions = [
            deliver(site, "tug-1", "dock", "store"),
            deliver(site, "tug-2", "store", "dock"),
        ]
        eventually("the pick", lambda it=number: len(one.deeds()) == 2 * it - 1)
        eventually("the way on", one.is_past_the_dock)
        kill()
        assert [site.succeeds(it) for it in missions] == ["tug-1", "tug-2"]
    for vehicle in [one, two]:
        assert [action for action, _ in vehicle.deeds()] == ["pick", "drop"] * 3
    assert one.deeds()[0][1] == {
        **{"stationName": "dock", "height": 0.1, "stationType": "floor", "loadType": "EPAL"},
        **{"note": NOTE, "depth": 0.5},
    }
    assert len(site.ask("mission", "list")) == 6
    check_schemas(site, public_data, "2.1.0")


def test_a_standby_carries_a_delivery_on_when_the_leader_is_killed(tmp_path):
    with (
        Nats(tmp_path / "nats") as nats,
        warehouse(tmp_path, partial(Shared, server=nats)) as site,
    ):
        vehicle = add_from_sdk(site, "tug", BAYS[0])
        mission = deliver(site, "tug", "dock", "store")
        eventually("the way on", lambda: vehicle.deeds() and vehicle.is_past_the_dock())
        leader = site.coordinator
        site.coordinators.remove(leader)
        leader.kill()
        assert site.coordinator.ended({"id": mission})["state"] == "MISSION_STATE_SUCCEEDED"
        assert [action for action, _ in vehicle.deeds()] == ["pick", "drop"]


def test_a_vehicle_is_offered_then_added_and_a_stop_says_what_it_is(site):
    simulate(site, "new", BAYS[0], "3.0")
    (offer,) = eventually(
        "an offer", lambda: [it for it in site.ask("vehicle", "list") if it["factsheet"]]
    )
    assert (offer["name"], offer["serial"], offer["version"]) == (None, "new", "3.0.0")
    assert [offer["length_m"], offer["width_m"]] == [1.6, 0.8]
    add(site, "new", "cicerone")
    assert "no emergency stop" in site.run("robot", "stop", "new").stderr
    eventually("a pause", lambda: sent(site, "state")[-1]["paused"])
    site.ask("robot", "release", "new")
    assert site.succeeds(deliver(site, "new", "dock", "store")) == "new"
    words = ["vehicle", "add", "other", "--manufacturer", "cicerone", "--serial"]
    assert "added already" in site.refusal(*words, "new")
    assert "topic" in site.refusal(*words, "#")


def test_bad_messages_harm_only_their_sender_and_raise_one_alert(site):
    simulate(site, "good", BAYS[0], "2.0")
    add(site, "good", "cicerone")
    bad = {
        "typed": [json.dumps({"driving": "yes"})] * 50,
        "posing": [json.dumps({"serialNumber": "good", "driving": False})] * 5,
        "huge": [b" " * 300_000] * 3,
        "flood": [json.dumps({"driving": False})] * 3000,
    }
    for name in bad:
        site.ask("vehicle", "add", name, "--manufacturer", "acme", "--serial", name)
    mission = deliver(site, "good", "dock", "store")

    def alerts():
        return [it for it in site.ask("alert", "list") if it["kind"] == "vehicle"]

    def have_all_offended():
        for name, payloads in bad.items():
            for payload in payloads:
                site.client.paho.publish(f"uagv/v2/acme/{name}/state", payload)
        return len(alerts()) >= len(bad)

    eventually("an alert for each", have_all_offended)
    assert site.succeeds(mission) == "good"
    said = {it["robot"]: it["message"] for it in alerts()}
    assert len(alerts()) == len(said) == 4
    causes = {"typed": "`driving`", "posing": "`serialNumber`", "huge": "bytes", "flood": "second"}
    assert all(cause in said[name] for name, cause in causes.items()), said


def test_a_vehicle_with_a_map_of_its_own_does_a_file_of_actions_and_signals(site):
    words = ["--serial", "own", "--map", "yard", "--at", "0,0", "--speed", 4]
    site.services.append(Service(site.folder, "sim", "vehicle", *words, env=site.env))
    site.ask("vehicle", "add", "own", "--manufacturer", "cicerone", "--serial", "own")
    eventually("a reason", lambda: "vehicle place" in (site.robot("own")["waiting_for"] or ""))
    site.ask("vehicle", "place", "own", "yard", "--match", "0,0=4,-3", "--match", "9,0=4,6")
    eventually("the vehicle to be found", lambda: site.robot("own")["place"] == "bay-1")
    steps = """{ go = "dock" }, { pick = { loadId = "17" } }, { signal = { name = "belt" } },
        { action = { name = "lift", parameters = { height = 0.5 } } }, { drop = {} }"""
    (site.folder / "job.toml").write_text(f"steps = [{steps}]")
    assert "no mission is waiting" in site.refusal("mission", "signal", "belt")
    site.ask("mission", "submit", "job.toml")
    eventually("the wait", lambda: "belt" in (site.ask("mission", "show", 1)["reason"] or ""))
    assert site.robot("own")["loaded"]
    assert [it["id"] for it in site.ask("mission", "signal", "belt")] == [1]
    assert site.succeeds(1) == "own"
    assert not site.robot("own")["loaded"]


def test_the_manuals_commands(site):
    site.ask("lane", "delete", "--layout", "hall")
    (site.folder / "examples").symlink_to(ROOT / "examples")
    simulate(site, "1", BAYS[0])
    run(site, *calls("vehicles"))


def export(site, name):
    site.ask("site", "export", name)
    return json.loads((site.folder / name).read_text())


def test_every_lif_example_imports_and_its_export_reads_back_the_same(tmp_path, public_data):
    schema = json.loads((public_data / "lif/LIF.schema").read_text())
    examples = [*(public_data / "lif").glob("*.json"), LAYOUT]
    assert len(examples) >= 7

    def edges(file):
        found = (it for layout in file["layouts"] for it in layout["edges"])
        return {(it["edgeId"], it["startNodeId"], it["endNodeId"]) for it in found}

    with Servers(tmp_path) as site:
        for example in examples:
            assert site.ask("site", "import", example, "--replace")["left_out"] == [], example
            first, lanes = export(site, "first"), site.ask("lane", "list")
            jsonschema.validate(first, schema)
            assert edges(first) == edges(json.loads(example.read_text())), example
            site.ask("site", "import", "first", "--replace")
            assert export(site, "second")["layouts"] == first["layouts"], example
            assert site.ask("lane", "list") == lanes, example


def test_lanes_are_drawn_changed_and_deleted(tmp_path):
    with Servers(tmp_path) as site:
        site.ask("site", "import", LAYOUT)
        assert "has all its lanes already" in site.refusal("site", "import", LAYOUT)
        new = site.ask("lane", "add", "store", "yard", "--to-at", "20,9", "--both-ways")
        assert [(it["name"], it["length_m"], it["types"]) for it in new] == [
            ("store-to-yard", 5, ["carrier"]),
            ("yard-to-store", 5, ["carrier"]),
        ]
        (slow,) = site.ask("lane", "set", "store-to-yard", "--max-speed", 0.3, "--loaded", "false")
        assert (slow["max_speed"], slow["loaded"]) == (0.3, False)
        assert "not on the map" in site.refusal("lane", "add", "store", "nowhere")
        site.ask("lane", "delete", "--layout", "hall")
        assert site.ask("lane", "list") == site.ask("place", "list") == []


def test_the_dashboard_adds_a_vehicle_and_draws_and_changes_a_lane(site, open_tab):
    simulate(site, "new", BAYS[0])
    tab = open_tab(f"{site.coordinator.url}/#token={site.coordinator.token}")
    page, dialog = tab.page, tab.page.get_by_role("dialog")
    page.get_by_role("link", name="Site", exact=True).click()
    page.get_by_role("button", name="Vehicles").click()
    page.get_by_role("cell", name="1.60 by 0.80 m", exact=True).wait_for()
    page.get_by_role("button", name="Add", exact=True).click()
    dialog.get_by_label("Name").fill(HOSTILE_NAMES[0])
    dialog.get_by_role("button", name="Add").click()
    page.get_by_role("link", name=HOSTILE_NAMES[0]).wait_for()
    tab.shoot("vehicles")

    page.get_by_role("button", name="Lanes").click()
    page.get_by_role("button", name="Start at middle").click()
    page.get_by_role("button", name="End at back").click()
    dialog.get_by_role("button", name="Add").click()
    page.get_by_role("row", name="middle-to-back").get_by_role("button", name="Change").click()
    dialog.get_by_label("Top speed").fill("0.4")
    dialog.get_by_role("button", name="Save").click()
    page.get_by_role("cell", name="0.4 m/s").wait_for()

    def length_m():
        return next(
            it["length_m"] for it in site.ask("lane", "list") if it["name"] == "middle-to-back"
        )

    straight_m = length_m()
    dots = [
        page.get_by_role("button", name=f"Start at {it}").locator(".dot")
        for it in ["middle", "back"]
    ]
    start, end = (dot.bounding_box() for dot in dots)
    half = [(end[axis] - start[axis]) / 2 for axis in "xy"]
    page.get_by_role("row", name="middle-to-back").get_by_role("button", name="Redraw").click()
    goal = page.get_by_role("button", name="End at back")
    goal.scroll_into_view_if_needed()
    end = goal.locator(".dot").bounding_box()
    x, y = end["x"] + end["width"] / 2, end["y"] + end["height"] / 2
    # The corner of a right angle over the straight lane.
    page.mouse.click(x - half[0] + half[1], y - half[1] - half[0])
    tab.shoot("lanes")
    goal.click()
    eventually("the corner", lambda: length_m() > straight_m)
    assert length_m() == pytest.approx(straight_m * 2**0.5, rel=0.05)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as LIF").click()
    assert "back-to-middle" in Path(download.value.path()).read_text()

    page.get_by_role("button", name="Vehicles").click()
    page.get_by_role("link", name=HOSTILE_NAMES[0]).click()
    page.get_by_text("It is no emergency stop").wait_for()
    page.locator("polygon.outline").wait_for()
    tab.press("Send it", "Pick and drop", "Go ahead")
    tab.see("It carries a load.")
    assert site.succeeds(1) == HOSTILE_NAMES[0]

    tab.press("Send it", "Action")
    dialog.get_by_label("Action", exact=True).fill("lift")
    dialog.get_by_label("Parameters").fill(f"height:=0.5\nnote={NOTE}")
    dialog.get_by_label("First wait").fill("belt")
    tab.press("Go ahead", "Send the signal")
    assert site.succeeds(2) == HOSTILE_NAMES[0]
    nodes = (node for order in sent(site, "order") for node in order["nodes"])
    lift = next(it for node in nodes for it in node["actions"] if it["actionType"] == "lift")
    given = {it["key"]: it["value"] for it in lift["actionParameters"]}
    assert (given["height"], given["note"]) == (0.5, NOTE)
