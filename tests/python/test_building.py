"""Floors, doors, lifts and the fire alarm, through the commands and the service Devices."""

import base64
import json
import re

import cv2
import grpc
import numpy as np
import pytest

from harness import HANG_S, Api, eventually, free_port, request
from outside import Outside
from sites import HOSTILE_NAMES, Nats, Servers, Shared, Site, contents

MAP = """image: {}.pgm
resolution: 0.1
origin: [0, 0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


@pytest.fixture
def site(tmp_path):
    with Servers(tmp_path) as site:
        yield site


def column(rows, field="name"):
    return [row[field] for row in rows]


def furnish(site, floor, width_px):
    """Gives a floor a map of one room, a plan and a light, all of which show its width."""
    room = np.zeros((60, width_px), np.uint8)
    room[1:-1, 1:-1] = 254
    cv2.imwrite(str(site.folder / f"{width_px}.pgm"), room)
    (site.folder / "room.yaml").write_text(MAP.format(width_px))
    (site.folder / "lights.csv").write_text(f"x,y,height\n{width_px},1,3\n")
    site.ask("map", "import", "room.yaml", "--floor", floor)
    site.ask("light", "import", "lights.csv", "--floor", floor)
    picture = base64.b64encode(cv2.imencode(".png", room)[1].tobytes()).decode()
    site.coordinator.call("Site/SetFloorPlan", picture=picture, floor=floor)


def widths(site, floor):
    """Of a floor's map, its plan and its lights."""
    plan = base64.b64decode(site.coordinator.call("Site/GetFloorPlan", floor=floor)["picture"])
    return [
        site.ask("map", "show", "--floor", floor)["width"],
        cv2.imdecode(np.frombuffer(plan, np.uint8), 0).shape[1],
        *column(site.ask("light", "list", "--floor", floor), "x"),
    ]


def floor_files(site):
    return sorted((site.folder / "cicerone-data").glob("floors/*"))


def test_a_site_has_one_floor_until_it_is_given_more(site):
    assert column(site.ask("floor", "list")) == ["main"]
    assert site.ask("floor", "set", "G")["elevation_m"] == 0
    assert site.ask("place", "set", "lobby")["floor"] == "G"
    assert site.ask("floor", "set", "1")["elevation_m"] == 4
    site.ask("floor", "set", "cellar", "--elevation", -3)
    assert column(site.ask("floor", "list")) == ["cellar", "G", "1"]

    for words in [["place", "set", "ward"], ["map", "show"], ["light", "list"]]:
        assert 'several floors: "cellar", "G", "1"' in site.refusal(*words)
    assert 'no floor "9"' in site.refusal("place", "set", "ward", "--floor", "9")
    site.ask("place", "set", "ward", "--floor", "1", "--refuge")
    ward = site.ask("place", "set", "ward", "--kind", "parking")
    assert (ward["floor"], ward["refuge"]) == ("1", True)
    assert 'in use by the place "ward"' in site.refusal("floor", "delete", "1")
    assert site.ask("zone", "set", "exit", "--way-out", "--place", "ward", "--radius", 2)
    assert column(site.ask("zone", "list"), "rule") == ["way-out"]

    site.ask("lift", "set", "north", "--landing", "1", "--landing", "G=0")
    assert column(site.ask("place", "list")) == ["lobby", "ward"]
    assert column(site.ask("place", "list", "--all")) == ["lobby", "north@1", "north@G", "ward"]
    assert "in use by the lift" in site.refusal("place", "set", "north@G", "--kind", "stop")
    # A request that is refused at its second landing leaves no lift and no first landing.
    assert "already" in site.refusal("lift", "set", "south", "--landing", "G=1", "--landing", "1")
    assert column(site.ask("lift", "list"), "floors") == [["G", "1"]]


def test_each_floor_keeps_its_own_map_plan_and_lights(site, tmp_path):
    upper = "../a.b *"
    furnish(site, "main", 60)
    site.ask("floor", "set", upper)
    furnish(site, upper, 120)
    for name, at in [("near", "2,3"), ("far", "10,3")]:
        site.ask("place", "set", name, "--at", at, "--floor", upper)
    assert site.refusal("place", "set", "outside", "--at", "10,3", "--floor", "main")
    site.ask("place", "set", "hall", "--at", "2,3")
    assert column(site.ask("route", "draw", "near", "far"), "floor") == [upper, upper]
    assert "between two floors" in site.refusal("route", "draw", "hall", "far")
    site.ask("door", "set", "ward", "--between", "6,2", "6,4", "--floor", upper)
    (doorway,) = site.coordinator.call("Building/ListDoors")["doors"][0]["doorways"]
    floors = site.coordinator.call("Site/GetSite")["floors"]
    assert (doorway["frame"], len(doorway["line"])) == (floors[1]["map_frame"], 2)
    site.ask("route", "map", "upper.svg", "--floor", upper)

    site.coordinator.restart()
    assert (widths(site, "main"), widths(site, upper)) == ([60] * 3, [120] * 3)
    site.ask("backup", tmp_path / "site.backup")
    with Nats(tmp_path / "nats") as nats, Shared(tmp_path / "shared", nats) as shared:
        shared.ask("restore", tmp_path / "site.backup")
        eventually("the next term", lambda: shared.run("floor", "list").returncode == 0)
        assert (widths(shared, "main"), widths(shared, upper)) == ([60] * 3, [120] * 3)
        assert contents(shared) == contents(site)
        assert shared.ask("door", "list") == site.ask("door", "list")

    plan, grid = floor_files(site)
    site.coordinator.stop()
    site.memory.stop()
    grid.write_bytes(grid.read_bytes()[:-1])
    plan.unlink()
    checked = site.run("check", "--data", "cicerone-data")
    for kind in ["map", "plan"]:
        assert f'the {kind} of the floor "{upper}"' in checked.stdout + checked.stderr
    site.memory.start()
    site.coordinator.start()
    eventually("two alerts", lambda: len(site.ask("alert", "list")) == 2)
    assert widths(site, "main") == [60] * 3
    site.ask("restore", tmp_path / "site.backup", "--replace")
    eventually("the next term", lambda: site.run("floor", "list").returncode == 0)
    assert widths(site, upper) == [120] * 3


def test_a_floor_takes_its_files_with_it(site):
    site.ask("floor", "set", "upper")
    furnish(site, "upper", 60)
    assert len(floor_files(site)) == 2
    site.ask("floor", "delete", "upper")
    assert floor_files(site) == []
    site.ask("floor", "set", "upper")
    assert 'the floor "upper" has no map' in site.refusal("map", "show")
    assert site.ask("light", "list") == []


def briefing(site, token):
    """The answer to a report of the robot "teacher", which holds no map."""
    with grpc.insecure_channel(site.coordinator.address) as channel:
        call = channel.unary_unary("/cicerone.v1.RobotLink/ExchangeMaps")
        return call(b"\x0a\x07teacher", HANG_S, [("authorization", f"Bearer {token}")])


def test_a_robot_is_sent_only_the_map_of_its_own_floor(tmp_path):
    with Site(tmp_path) as site:
        token, briefings = site.secret("agent-*.token"), []
        for floor in ["1", "2"]:
            site.ask("floor", "set", floor)
        for floor in ["1", "2"]:
            furnish(site, floor, 60)
        assert (site.robot("teacher")["floor"], briefing(site, token)) == (None, b"")
        assert "which floor" in site.refusal("map", "start", "teacher")
        for floor in ["1", "2", "1"]:
            assert site.ask("robot", "put", "teacher", "--floor", floor)["floor"] == floor
            briefings.append(briefing(site, token))
    # The two maps have the same picture, so only their frames and revisions tell them apart.
    assert all(b"PNG" in it for it in briefings)
    assert briefings[0] == briefings[2] != briefings[1]


def test_a_door_and_a_lift_are_tried_through_an_outside_program(site):
    for floor in ["G", "1"]:
        site.ask("floor", "set", floor)
    site.ask("door", "set", "ward")
    site.ask("lift", "set", "north", "--landing", "G=0")
    assert column(site.ask("door", "list") + site.ask("lift", "list"), "state") == ["unknown"] * 2
    assert "it has no adapter" in site.refusal("door", "open", "ward", "--timeout", 1)
    with Outside(site, "ward", "north", "0") as outside:
        assert site.ask("door", "open", "ward")["state"] == "open"
        lift = site.ask("lift", "call", "north", "1")
        assert (lift["state"], lift["floor"], lift["floors"]) == ("called", "1", ["G", "1"])
        site.ask("lift", "release", "north")
        eventually("the call to end", lambda: outside.calls[-1] is None)

        outside.is_stuck = True
        eventually("it to shut", lambda: site.ask("door", "list")[0]["state"] == "closed")
        assert "did not open: after 1 s it is closed" in site.refusal(
            "door", "open", "ward", "--timeout", 1
        )
        assert 'it is at "1", doors closed, and has not taken the call' in site.refusal(
            "lift", "call", "north", "G", "--timeout", 1
        )
        assert [call and call["floor"] for call in outside.calls[:4]] == [None, "1", None, "0"]
    site.ask("door", "set", "ward", "--out-of-order")
    assert "out of order" in site.refusal("door", "open", "ward")


def test_only_administrators_see_an_adapter_and_it_alone_speaks_for_its_door(site):
    address = f"127.0.0.1:{free_port()}"
    text = f'protocol = "modbus"\naddress = "{address}"\nopen_coil = 1\nopen_input = 2\n# hush\n'
    (site.folder / "door.toml").write_text(text)
    (site.folder / "bad.toml").write_text(text.replace("open_coil", "coil"))
    assert "`coil`" in site.refusal("door", "set", "ward", "--adapter", "bad.toml")
    assert site.ask("door", "list") == []
    site.ask("door", "set", "ward", "--adapter", "door.toml", "--manual")
    door = site.ask("door", "set", "ward", "--swing", 0)
    assert (door["adapter"], door["kind"], door["swing_m"]) == (text, "manual", 0)

    operator = Api(site.coordinator.url, site.coordinator.new_token("OPERATOR", name="desk"))
    with site.watch() as lines:
        watched = next(line for line in lines if line["subject"].endswith("ward.state"))
    shown = [operator.call("Building/ListDoors"), operator.call("Building/OpenDoor", name="ward")]
    assert watched["message"]["has_adapter"] and shown[1]["has_adapter"]
    assert "hush" not in json.dumps([watched, shown, site.ask("audit", "list")])

    url, token = site.coordinator.url, site.coordinator.new_token("DEVICE", name="plc")

    def report(**fields):
        return request(f"{url}/api/v1/Devices/ReportDoor", fields, token)[0]

    assert report(name="ward", state="DOOR_STATE_OPEN") == 409
    site.ask("door", "set", "ward", "--no-adapter")
    assert [report(name="ward"), report(name="moon", state="DOOR_STATE_OPEN")] == [400, 404]
    assert report(name="ward", state="DOOR_STATE_OPEN") == 200
    assert "a device has a token" in site.refusal(
        "account", "add", "plc-2", "--role", "device", stdin="correct horse battery\n"
    )


def test_the_alarm_is_latched_through_a_crash_until_a_person_clears_it(site):
    for floor in ["G", "1"]:
        site.ask("floor", "set", floor)
    site.ask("lift", "set", "north", "--landing", "G", "--landing", "1")
    site.ask("emergency", "input", "set", "panel", "--floor", "1")
    device = Api(site.coordinator.url, site.coordinator.new_token("DEVICE", name="plc"))
    device.call("Devices/ReportAlarm", name="panel", on=True)
    site.coordinator.restart()
    alarm = site.ask("emergency", "show")
    assert (alarm["state"], alarm["floors"], alarm["by"]) == ("on", ["1"], "panel")
    assert column(site.ask("floor", "list"), "alarm") == [False, True]
    assert "during an alarm" in site.refusal("lift", "call", "north", "G")

    device.call("Devices/ReportAlarm", name="panel", on=True)
    assert "still on" in site.refusal("emergency", "clear")
    device.call("Devices/ReportAlarm", name="panel", on=False)
    assert site.ask("emergency", "start")["floors"] == []
    assert site.ask("emergency", "clear", "--floor", "1")["floors"] == ["G"]
    assert site.ask("emergency", "clear")["state"] == "off"


def test_nats_and_the_metrics_carry_doors_lifts_and_the_alarm(tmp_path):
    def heard(subject, is_it):
        wanted = f"cicerone.main.{subject}"
        return next(it for it in lines if it["subject"] == wanted and is_it(it["message"]))

    door = HOSTILE_NAMES[2]
    with Nats(tmp_path / "nats") as nats, Servers(tmp_path, "--nats", nats.url) as site:
        with site.watch("--nats", nats.url) as lines, Outside(site, door, "north", "main"):
            site.ask("door", "set", door)
            site.ask("door", "open", door)
            heard("door.a%2Eb%20%2A.state", lambda it: it["state"] == "DOOR_STATE_OPEN")
            site.ask("lift", "set", "north", "--landing", "main")
            heard("lift.north.state", lambda it: it["state"] == "LIFT_STATE_FREE")
            site.ask("emergency", "start")
            assert heard("alarm.state", lambda it: it["on"])["message"]["by"] == "admin.token"

            text = request(f"{site.coordinator.url}/metrics", token=site.coordinator.token)[2]
            for gauge in [r'doors\{state="open"', r'lifts\{state="free"', r"alarm(\{| )"]:
                assert re.search(rf"^cicerone_{gauge}.*\b1$", text.decode(), re.MULTILINE), gauge
            site.ask("emergency", "clear")
            heard("alarm.state", lambda it: not it["on"])
            site.ask("door", "delete", door)
            heard("door.a%2Eb%20%2A.removed", lambda it: it["name"] == door)
        assert [it.subject for it in nats.stored()] == ["cicerone.main.alert.alarm"]


def teach_two_floors(site):
    """The office is flat: the car is a spot of the corridor, and "upper" is the rest of that."""
    site.ask("place", "set", "lab")
    site.ask("floor", "set", "upper")
    site.ask("robot", "put", "teacher", "lab")
    site.ask("lift", "set", "north", "--sill", 0.5)
    assert "not being taught" in site.refusal("teach", "door", "teacher", "store")
    site.ask("teach", "start", "teacher", "--no-look-round")
    site.ask("teach", "door", "teacher", "forgotten")
    site.ask("teach", "discard", "teacher")

    site.ask("teach", "start", "teacher", "--no-look-round")
    site.ask("robot", "step", "teacher", "--forward", 2)
    mark = site.ask("teach", "door", "teacher", "store", "--manual")
    assert mark["along_m"] == pytest.approx(2, abs=0.1)
    site.ask("robot", "step", "teacher", "--forward", 2.2)
    save = ["teach", "save", "teacher", "--from", "lab", "--to-lift", "north"]
    assert '"lab" is on the floor "main"' in site.refusal(*save, "--floor", "upper")
    assert site.ask(*save)["to"] == "north@main"
    site.ask("lift", "call", "north", "upper")
    assert site.robot("teacher")["place"] == "north@upper"

    site.ask("robot", "step", "teacher", "--turn", -90)
    site.ask("teach", "start", "teacher", "--no-look-round")
    site.ask("robot", "step", "teacher", "--forward", 2.5)
    site.ask("teach", "door", "teacher", "ward")
    site.ask("robot", "step", "teacher", "--forward", 2)
    route = site.ask("teach", "save", "teacher", "--from-lift", "north", "--to", "bed")
    assert (route["from"], route["floor"]) == ("north@upper", "upper")


def test_a_robot_repeats_what_it_was_taught_through_two_doors_and_a_lift(tmp_path):
    with Site(tmp_path, speed=10) as site, Outside(site, "ward", "north", "main") as outside:
        teach_two_floors(site)
        doors = [(it["name"], it["kind"], it["floor"]) for it in site.ask("door", "list")]
        assert doors == [("store", "manual", "main"), ("ward", "automatic", "upper")]
        for step in [("--forward", -4.5), ("--turn", 90), ("--forward", -4.2)]:
            site.ask("robot", "step", "teacher", *step)
        site.ask("robot", "put", "teacher", "lab")
        site.ask("robot", "let-go", "teacher")
        eventually("the lift to be let go", lambda: outside.calls[-1] is None)
        outside.calls[:] = [None]

        screen = Api(site.coordinator.url, site.coordinator.new_token("VISITOR", robot="teacher"))
        site.ask("emergency", "start", "--floor", "upper")
        assert not screen.call("Visitors/GetVisit")["alarm"]
        site.ask("emergency", "start")
        assert screen.call("Visitors/GetVisit")["alarm"]
        assert site.ask("mission", "go", "bed")["state"] == "queued"
        site.ask("emergency", "clear")
        asked = eventually("a plea", lambda: screen.call("Visitors/GetVisit").get("door_to_open"))
        confirm = f"{screen.url}/api/v1/Visitors/ConfirmVisitDoor"
        assert (asked, request(confirm, {"name": "ward"}, screen.token)[0]) == ("store", 400)
        screen.call("Visitors/ConfirmVisitDoor", name="store")

        site.succeeds(1)
        assert (site.robot("teacher")["floor"], site.robot("teacher")["place"]) == ("upper", "bed")
        stages = [call["stage"].split("_")[-1] for call in outside.calls if call]
        assert stages == ["BOARDING", "RIDING", "LEAVING"]
        assert "OPEN" in outside.states


def test_a_route_is_tied_and_a_robot_found_only_on_its_own_floor(tmp_path):
    with Site(tmp_path) as site:
        site.teach("desk")
        site.ask("route", "export", "lab-to-desk", "twin.route")
        site.ask("floor", "set", "upper")
        for floor in ["upper", "main"]:
            ends = ["--from", f"{floor}-a", "--to", f"{floor}-b"]
            site.ask("route", "import", "twin.route", "--name", floor, *ends, "--floor", floor)
            assert bool(site.ask("junction", "list")) == (floor == "main")

        site.ask("robot", "put", "teacher", "--floor", "upper")
        assert site.ask("mission", "go", "upper-b", "--robot", "teacher", "--wait")
        assert site.robot("teacher")["floor"] == "upper"
