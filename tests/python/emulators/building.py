"""Doors, lifts and alarm contacts behind pymodbus's server, Mosquitto and a web server."""

import asyncio
import getpass
import json
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from paho.mqtt import client as paho
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from harness import eventually, free_port

MOVING_S = 0.3


class Door:
    """It opens a moment after its relay has closed, unless it is jammed."""

    def __init__(self):
        self.is_held, self.is_jammed, self.changed, self.renewals = False, False, 0.0, 0

    def hold(self, is_held):
        self.renewals += is_held
        if is_held != self.is_held:
            self.is_held, self.changed = is_held, time.monotonic()

    @property
    def state(self):
        if self.is_jammed:
            return "closed"
        if time.monotonic() < self.changed + MOVING_S:
            return "opening" if self.is_held else "closing"
        return "open" if self.is_held else "closed"


class Lift:
    """It gives its car to the first session that asks, as Open-RMF's lifts do."""

    def __init__(self):
        self.floor, self.arrives, self.session, self.mode = "G", 0.0, "", 2

    def send_to(self, floor):
        if floor != self.floor:
            self.floor, self.arrives = floor, time.monotonic() + MOVING_S

    @property
    def is_moving(self):
        return time.monotonic() < self.arrives

    def take(self, request):
        if request["lift_name"] == "east" and self.session in ("", request["session_id"]):
            self.session = request["session_id"] if request["request_type"] else ""
            if self.session:
                self.send_to(request["destination_floor"])

    @property
    def state(self):
        return {
            "lift_name": "east",
            "lift_time": {"sec": 0, "nanosec": 0},
            "current_floor": self.floor,
            "door_state": 2 if self.session and not self.is_moving else 0,
            "motion_state": int(self.is_moving),
            "current_mode": self.mode,
            "session_id": self.session,
        }


class Module:
    """16 coils and 16 inputs, wired as in examples/devices."""

    def __init__(self):
        self.port, self.door, self.lift = free_port(), Door(), Lift()
        self.coils, self.is_fire, self.connections = set(), False, 0
        self.start()

    def start(self):
        async def listen():
            bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
            words = [[SimData(0, values=0, datatype=DataType.REGISTERS)] for _ in range(2)]
            device = SimDevice(1, (*bits, *words), action=self.access)
            address = ("127.0.0.1", self.port)
            server = ModbusTcpServer(device, address=address, trace_connect=self.count)
            await server.serve_forever(background=True)
            return server

        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()
        self.server = asyncio.run_coroutine_threadsafe(listen(), self.loop).result()

    def stop(self):
        asyncio.run_coroutine_threadsafe(self.server.shutdown(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)

    def count(self, is_connected):
        self.connections += is_connected

    async def access(self, function, _start, address, _count, registers, values):
        if function == 5 and values:
            self.switch(address, values[0])
        elif function == 2:
            registers[0] = sum(is_on << at for at, is_on in enumerate(self.inputs()))

    def switch(self, coil, is_on):
        self.coils = self.coils | {coil} if is_on else self.coils - {coil}
        if coil == 0:
            self.door.hold(is_on)
        elif is_on and coil in (6, 7):
            self.lift.send_to("G" if coil == 6 else "1")

    def inputs(self):
        door, floor = self.door.state, None if self.lift.is_moving else self.lift.floor
        is_open = bool(floor and self.coils & {4, 6, 7})
        return [
            *[door == "open", door == "closed", True, not self.is_fire],
            *[is_open, not is_open, 5 in self.coils, False, self.is_fire, False],
            *[floor == "G", floor == "1"],
        ]


class Mosquitto:
    """A plain port, and one with TLS if it has a certificate. Both need a password."""

    USER, PASSWORD = "cicerone", "p@ss w0rd/%41"

    def __init__(self, folder, certificate=None, key=None):
        self.port, self.tls_port, self.settings = free_port(), free_port(), folder / "broker.conf"
        passwords = folder / "broker.passwords"
        words = ["mosquitto_passwd", "-b", "-c", passwords, self.USER, self.PASSWORD]
        subprocess.run(words, check=True)
        lines = [f"user {getpass.getuser()}", f"password_file {passwords}", "log_dest none"]
        lines += [f"listener {self.port} 127.0.0.1"]
        if certificate:
            lines += [f"listener {self.tls_port} 127.0.0.1", f"certfile {certificate}"]
            lines += [f"keyfile {key}"]
        self.settings.write_text("\n".join([*lines, ""]))
        self.start()

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.process = subprocess.Popen([program, "-c", self.settings])
        eventually("Mosquitto to listen", self.is_listening)

    def is_listening(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()


class Client:
    """A device on the broker, which hands each message on a topic to `take`."""

    def __init__(self, broker, topic, take=None, will=None):
        self.messages, self.take, subscribed = [], take, threading.Event()
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.paho.username_pw_set(broker.USER, broker.PASSWORD)
        self.paho.reconnect_delay_set(1, 1)
        if will:
            self.paho.will_set(*will, retain=True)
        self.paho.on_connect = lambda client, *_: client.subscribe(topic)
        self.paho.on_subscribe = lambda *_: subscribed.set()
        self.paho.on_message = self.receive
        self.paho.connect("127.0.0.1", broker.port)
        self.paho.loop_start()
        eventually("the subscription", subscribed.is_set)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()

    def receive(self, _client, _data, message):
        self.messages.append(message)
        if self.take:
            self.take(self, message.payload.decode())

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        return self.paho.publish(topic, text, qos=1, retain=retain)

    def die(self):
        """With no goodbye, so that the broker publishes its last will."""
        self.paho.loop_stop()
        self.paho.socket().shutdown(socket.SHUT_RDWR)


def shelly_call(door, method, params):
    if method == "Input.GetStatus":
        return {"id": 0, "state": door.state == "open"}
    was_on = door.is_held
    door.hold(params["on"])
    return {"was_on": was_on}


def shelly(broker, door):
    def take(client, payload):
        call = json.loads(payload)
        result = shelly_call(door, call["method"], call["params"])
        client.publish(f"{call['src']}/rpc", {"id": call["id"], "result": result})

    return Client(broker, "shelly-ward/rpc", take, will=("shelly-ward/online", "false"))


class Web(ThreadingHTTPServer):
    """Home Assistant's, a Shelly's and a lift's requests, and some answers that are of no use."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Requests)
        self.door, self.lift, self.is_fire, self.paths = Door(), Lift(), False, set()
        self.takes_commands = True
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def handle_error(self, *_):
        """The coordinator hangs up on answers that are too long or too slow."""

    def answer(self, method, url, headers, body):
        self.paths.add(url.path)
        if url.path.startswith("/rpc/"):
            params = {"on": parse_qs(url.query).get("on") == ["true"]}
            return 200, shelly_call(self.door, url.path.removeprefix("/rpc/"), params)
        if headers["Authorization"] != "Bearer LONG-LIVED-TOKEN":
            return 401, {}
        if method == "POST" and not self.takes_commands:
            return 503, {}
        if method == "POST" and headers["Content-Type"] != "application/json":
            return 415, {}
        match method, url.path.split("/")[-1]:
            case "POST", ("open_cover" | "close_cover") as service:
                assert json.loads(body) == {"entity_id": "cover.ward"}
                return 200, self.door.hold(service == "open_cover")
            case "GET", "cover.ward":
                return 200, {"state": self.door.state}
            case "GET", "binary_sensor.fire":
                return 200, {"state": "on" if self.is_fire else "off"}
            case "POST", "request":
                return 200, self.lift.take(json.loads(body))
            case "GET", "state":
                return 200, self.lift.state
            case "GET", "moved":
                return 302, {}
            case "GET", "huge":
                return 200, {"state": "open", "padding": "x" * 100_000}
            case "GET", "slow":
                time.sleep(3)
                return 200, {"state": "open"}
        return 404, {}


class Requests(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        status, answer = self.server.answer(self.command, urlsplit(self.path), self.headers, body)
        self.send_response(status)
        if status == 302:
            self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass
