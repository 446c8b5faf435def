"""The files in examples/devices, through the real commands, against real peers on loopback."""

import json
import re
import subprocess
import sys
import time
from urllib.parse import quote

import pytest

from emulators.building import Client, Door, Lift, Module, Mosquitto, Web, shelly
from harness import ROOT, Coordinator, environment, eventually
from sites import Nats, Processes, Servers, Shared
from test_manual import calls, run

EXAMPLES = ROOT / "examples/devices"


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    assert Processes(folder).run("certificate", "127.0.0.1", "--out", ".").returncode == 0
    return folder


@pytest.fixture
def broker(tls, tmp_path):
    broker = Mosquitto(tmp_path, tls / "127.0.0.1.pem", tls / "127.0.0.1.key")
    yield broker
    broker.kill()


@pytest.fixture
def module():
    module = Module()
    yield module
    module.stop()


@pytest.fixture
def web():
    with Web() as web:
        yield web
        web.shutdown()


@pytest.fixture
def site(tmp_path):
    with Servers(tmp_path) as site:
        yield site


@pytest.fixture
def mqtt_site(broker, tls, tmp_path):
    """Its coordinator signs in over TLS, by the settings in a file."""
    (tmp_path / "password").write_text(f"{broker.PASSWORD}\n")
    (tmp_path / "coordinator.toml").write_text(
        f'mqtt = "mqtts://{broker.USER}@127.0.0.1:{broker.tls_port}"\n'
        f'mqtt_password_file = "password"\nmqtt_ca = "{tls}/ca.pem"\n'
    )
    with Servers(tmp_path, "--config", "coordinator.toml") as site:
        yield site


def example(site, name, port=None, *changes):
    """A copy of an example, with a port on loopback in place of each host."""
    text = (EXAMPLES / f"{name}.toml").read_text()
    text = re.sub(r"[\w-]+\.example(:\d+)?", f"127.0.0.1:{port}", text)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    copy = site.folder / f"examples/devices/{name}.toml"
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(text)
    return copy


def set_door(site, *settings, name="ward"):
    site.ask("door", "set", name, "--adapter", example(site, *settings))


def set_lift(site, *settings):
    site.ask("floor", "set", "upper")
    adapter = ["--adapter", example(site, *settings)] if settings else []
    site.ask("lift", "set", "east", "--landing", "main=G", "--landing", "upper=1", *adapter)


def set_input(site, *settings):
    site.ask("emergency", "input", "set", "panel", "--adapter", example(site, *settings))


def shows(site, kind, name=None, **expected):
    """Waits until each of those fields of a device contains its text."""

    def matches():
        listed = site.ask(*kind.split(), "list")
        (device,) = [it for it in listed if name in (None, it["name"])]
        return all(text in (device[key] or "") for key, text in expected.items())

    eventually(f"the {kind} to show {expected}", matches)


def check_door(site, door):
    """It opens, is renewed, and is let go."""
    shows(site, "door", state="closed")
    assert site.ask("door", "open", "ward")["state"] == "open"
    assert door.state == "open"
    eventually("a renewal", lambda: door.renewals >= 2)
    site.ask("door", "set", "ward", "--out-of-order")
    eventually("the release", lambda: not door.is_held)
    shows(site, "door", state="closed")
    site.ask("door", "set", "ward", "--in-service")


def check_alarm(site, set_fire):
    """The input starts the alarm, and only a person clears it."""
    shows(site, "emergency input", state="off")
    assert site.ask("emergency", "show")["state"] == "off"
    set_fire(True)
    eventually("the alarm", lambda: site.ask("emergency", "show")["by"] == "panel")
    assert "panel" in site.refusal("emergency", "clear")
    set_fire(False)
    shows(site, "emergency input", state="off")
    assert site.ask("emergency", "show")["state"] == "on"
    assert site.ask("emergency", "clear")["state"] == "off"


def test_the_manual_works_three_devices_over_one_modbus_connection(site, module):
    for kind in ["door", "lift", "alarm"]:
        example(site, f"{kind}-modbus", module.port)
    run(site, *calls("adapters"))
    assert (module.door.state, module.lift.floor, module.connections) == ("open", "1", 1)
    eventually("the lift to be let go", lambda: module.coils == {0})
    check_door(site, module.door)

    site.ask("door", "set", "ward", "--out-of-order")
    site.ask("lift", "call", "east", "main")
    eventually("the hold and the sole use", lambda: module.coils == {4, 5})
    check_alarm(site, lambda is_on: setattr(module, "is_fire", is_on))
    assert module.coils == set()


def test_a_closed_relay_is_not_an_open_door(site, module):
    module.door.is_jammed = True
    set_door(site, "door-modbus", module.port)
    assert "it is closed" in site.refusal("door", "open", "ward", "--timeout", 1)
    assert module.door.is_held


def test_a_hold_follows_edits_and_outlasts_no_coordinator(site, module):
    set_door(site, "door-modbus", module.port)
    site.ask("door", "open", "ward")
    set_door(site, "door-modbus", module.port, ("open_coil = 0", "open_coil = 12"))
    eventually("the hold to move to the new coil", lambda: module.coils == {12})
    site.coordinator.restart()
    eventually("what the crash left to be cleared", lambda: module.coils == set())

    set_door(site, "door-modbus", module.port)
    site.ask("door", "open", "ward")
    site.ask("door", "delete", "ward")
    eventually("the deleted door to be let go", lambda: module.coils == set())

    set_door(site, "door-modbus", module.port)
    set_lift(site, "lift-modbus", module.port)
    site.ask("door", "open", "ward")
    site.ask("lift", "call", "east", "upper")
    site.coordinator.stop()
    assert module.coils == set()


def test_a_module_that_fails_is_named_and_taken_up_again(site, module):
    set_door(site, "door-modbus", module.port, ("open_input = 0", "open_input = 400"))
    shows(site, "door", problem="refuses to read the input 400")
    set_door(site, "door-modbus", module.port)
    site.ask("door", "open", "ward")
    module.stop()
    shows(
        site, "door", state="unknown", problem=f"cannot reach the module at 127.0.0.1:{module.port}"
    )
    module.switch(0, False)
    module.start()
    shows(site, "door", state="open")


def test_only_the_leader_drives_devices(tmp_path, module):
    with Nats(tmp_path / "nats") as server, Shared(tmp_path / "site", server) as site:
        set_door(site, "door-modbus", module.port)
        site.ask("door", "open", "ward")
        assert module.connections == 1
        site.coordinator.stop()
        assert not module.door.is_held
        eventually("the next leader to connect", lambda: module.connections == 2)
        assert site.ask("door", "open", "ward")["state"] == "open"


def test_a_shelly_outlasts_the_broker_and_not_its_own_last_will(mqtt_site, broker):
    site, door = mqtt_site, Door()
    with shelly(broker, door) as device:
        set_door(site, "door-mqtt-shelly")
        check_door(site, door)
        site.ask("door", "open", "ward")
        broker.kill()
        shows(site, "door", state="unknown", problem="cannot reach the MQTT broker")
        door.hold(False)
        broker.start()
        shows(site, "door", state="open")
        device.die()
        shows(site, "door", state="unknown", problem="offline")


def test_a_retained_or_old_open_is_not_believed(mqtt_site, broker):
    site = mqtt_site
    with Client(broker, "doors/ward/set") as relay:
        relay.publish("doors/ward/contact", "open", retain=True).wait_for_publish()
        set_door(site, "door-mqtt", None, ("# max_age_ms = 3000", "max_age_ms = 1500"))
        shows(site, "door", state="unknown", problem="retained")
        assert "retained" in site.refusal("door", "open", "ward", "--timeout", 1)

        def is_believed():
            relay.publish("doors/ward/contact", "open", retain=True)
            return site.ask("door", "list")[0]["state"] == "open"

        eventually("a live message to count", is_believed)
        shows(site, "door", state="unknown", problem="1500 ms old")
        assert relay.messages[-1].payload == b"ON"
        site.coordinator.stop()
        eventually("the release", lambda: relay.messages[-1].payload == b"OFF")
    with Client(broker, "doors/ward/set") as latecomer:
        latecomer.publish("doors/ward/set", "first")
        eventually("its own message", lambda: latecomer.messages)
        assert latecomer.messages[0].payload == b"first", "a command was retained"


def check_lift(site, lift):
    """It ends a session from before a crash, comes, is let go, and is not taken from another."""
    eventually("the old session to end", lambda: not lift.session)
    called = site.ask("lift", "call", "east", "upper")
    assert (lift.floor, lift.session) == ("1", called["call"]["session"])
    site.ask("lift", "release", "east")
    eventually("the session to end", lambda: not lift.session)
    lift.session = "other-fleet/robot"
    assert "not taken the call" in site.refusal("lift", "call", "east", "upper", "--timeout", 1)
    assert lift.session == "other-fleet/robot"
    lift.session, lift.mode = "", 3
    shows(site, "lift", state="fire")
    lift.mode = 2
    shows(site, "lift", state="free")
    site.ask("lift", "call", "east", "main")
    site.coordinator.stop()
    eventually("the session to end with the coordinator", lambda: not lift.session)


def test_a_lift_and_an_alarm_over_mqtt(mqtt_site, broker):
    site, lift = mqtt_site, Lift()
    lift.session = "cicerone-1"

    def take(client, payload):
        if payload:
            lift.take(json.loads(payload))
        client.publish("lifts/states", lift.state)
        client.publish("lifts/states", {**lift.state, "lift_name": "west", "current_mode": 4})

    with Client(broker, [("lifts/requests", 0), ("lifts/east/get", 0)], take) as bridge:

        def set_fire(is_on):
            bridge.publish("fire/east-wing", {"alarm": is_on}, retain=True).wait_for_publish()

        set_fire(True)
        set_input(site, "alarm-mqtt")
        eventually("the earlier alarm", lambda: site.ask("emergency", "show")["state"] == "on")
        set_fire(False)
        shows(site, "emergency input", state="off")
        site.ask("emergency", "clear")
        check_alarm(site, set_fire)
        set_lift(site, "lift-mqtt", None, ("# ask =", "ask ="))
        check_lift(site, lift)


def test_a_broker_that_is_missing_or_refuses_is_named(site, broker, tmp_path, capfd):
    set_door(site, "door-mqtt")
    shows(site, "door", problem="--mqtt")
    password = quote(broker.PASSWORD, safe="")
    for address, problem in [
        (f"mqtt://cicerone:w0rd@127.0.0.1:{broker.port}", "refuses the user or the password"),
        (f"mqtts://cicerone:{password}@127.0.0.1:{broker.tls_port}", "UnknownIssuer"),
        (f"mqtt://cicerone:{password}@127.0.0.1:{broker.port}", "it has published no state"),
    ]:
        site.coordinator.kill()
        env, listen = {"CICERONE_MQTT": address, "RUST_LOG": "trace"}, site.coordinator.address
        site.coordinator = site.start("coordinator", kind=Coordinator, env=env, listen=listen)
        shows(site, "door", problem=problem)
    log = capfd.readouterr().err
    assert "refuses the user" in log and "w0rd" not in log

    for words, cause in [
        (["--mqtt", "tcp://cicerone:w0rd@127.0.0.1"], "mqtt://HOST:PORT"),
        (["--mqtt", f"mqtts://127.0.0.1:{broker.port}", "--mqtt-ca", broker.settings], "PEM"),
    ]:
        for command in ["coordinator", "demo"]:
            refusal = site.refusal(command, "--listen", "127.0.0.1:0", "--data", "other", *words)
            assert cause in refusal and "w0rd" not in refusal


@pytest.mark.parametrize("name", ["door-http", "door-http-shelly"])
def test_a_door_over_http(site, web, name):
    set_door(site, name, web.server_port)
    check_door(site, web.door)


def test_a_lift_and_an_alarm_over_http(site, web):
    set_input(site, "alarm-http", web.server_port)
    check_alarm(site, lambda is_on: setattr(web, "is_fire", is_on))
    web.lift.session = "cicerone-1"
    set_lift(site, "lift-http", web.server_port)
    check_lift(site, web.lift)


def test_a_server_that_answers_badly_opens_no_door(site, web):
    problems = {
        ("states/cover.ward", "moved"): "redirects are not followed",
        ("states/cover.ward", "huge"): "longer than",
        ("states/cover.ward", "slow"): "no answer within",
        ("LONG-LIVED", "WRONG"): "401",
        ('"/state"', '"/status"'): 'nothing at "/status"',
    }
    for number, change in enumerate(problems):
        set_door(site, "door-http", web.server_port, change, name=str(number))
    for number, problem in enumerate(problems.values()):
        shows(site, "door", str(number), state="unknown", problem=problem)
    assert "/elsewhere" not in web.paths

    set_door(site, "door-http", web.server_port)
    site.ask("door", "open", "ward")
    web.takes_commands = False
    shows(site, "door", "ward", state="unknown", problem="the request `open` fails")
    assert web.door.state == "open"


def test_bad_settings_are_refused_and_change_nothing(site):
    file = example(site, "door-mqtt", None, ("doors/ward/set", "doors/#"))
    assert ".topic`: a topic must not" in site.refusal("door", "set", "ward", "--adapter", file)
    assert site.ask("door", "list") == []


def test_the_outside_program_works_a_door_and_a_lift(site):
    site.ask("door", "set", "ward")
    set_lift(site)
    token = site.coordinator.new_token("DEVICE", name="bridge")
    words = [sys.executable, EXAMPLES / "outside.py", "ward", "east"]
    env = environment(**site.env, CICERONE_TOKEN=token)
    with subprocess.Popen(words, env=env, stdout=subprocess.PIPE, text=True) as program:
        try:
            assert site.ask("door", "open", "ward")["state"] == "open"
            assert site.ask("lift", "call", "east", "upper")["floor"] == "upper"
            site.coordinator.kill()
            killed = time.monotonic()
            said = [program.stdout.readline().strip() for _ in range(4)]
        finally:
            program.kill()
    assert said[:2] == ["door: opening", "lift: going to 1"]
    assert sorted(said[2:]) == ["door: closing", "lift: free"]
    assert time.monotonic() - killed > 1, "a hold must bridge a short absence"
