"""Runs the built command, and calls a coordinator's HTTP API."""

import json
import os
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CICERONE = os.environ.get("CICERONE_BIN", str(ROOT / "target/release/cicerone"))
AGENT = str(Path(CICERONE).with_name("cicerone-agent"))
# Only a hung test waits this long.
HANG_S = 240


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(what, ask):
    """Asks again and again, until the answer is true."""
    deadline = time.monotonic() + HANG_S
    while not (answer := ask()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return answer


def environment(**settings):
    """This process's, without the caller's own settings for Cicerone."""
    own = ("CICERONE_", "OTEL_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    return {**kept, "RUST_LOG": "error", **settings}


def request(url, body=None, token=None, method=None, headers=None, context=None, timeout=None):
    """The status, the headers and the body of any answer."""
    headers = {"Content-Type": "application/json", **(headers or {})}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    asked = urllib.request.Request(url, data, headers, method=method)
    try:
        with urllib.request.urlopen(asked, timeout=timeout or HANG_S, context=context) as answer:
            return answer.status, answer.headers, answer.read()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.headers, refusal.read()


class Service:
    """A `cicerone` process that has said that it is ready."""

    def __init__(self, folder, *words, env=None, under=()):
        self.folder, self.words, self.env = Path(folder), [str(word) for word in words], env or {}
        self.under = under
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [*self.under, CICERONE, *self.words],
            cwd=self.folder,
            env=environment(**self.env),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )
        line = self.process.stdout.readline()
        assert line.startswith("ready "), f"{self.words} did not start"
        self.url = line.split()[1]
        self.address = self.url.split("//")[1]

    def collect_lines(self):
        """A list that grows by each further line of JSON that it prints."""
        found, lines = [], map(json.loads, self.process.stdout)
        threading.Thread(target=lambda: [found.append(it) for it in lines], daemon=True).start()
        return found

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(HANG_S) == 0

    def restart(self):
        """`kill -9`, and the same command again."""
        self.kill()
        self.start()


class Api:
    """A coordinator's HTTP API."""

    timeout = None

    def __init__(self, url, token, timeout=None):
        self.url, self.token, self.timeout = url, token, timeout

    def call(self, rpc, /, **fields):
        """Calls "Service/Method" as the administrator. A stream comes back as a list."""
        status, headers, body = request(
            f"{self.url}/api/v1/{rpc}", fields, self.token, timeout=self.timeout
        )
        assert status == 200, f"{rpc}: {body.decode()}"
        if headers["Content-Type"] == "application/x-ndjson":
            return [json.loads(line)["result"] for line in body.splitlines()]
        return json.loads(body)

    def new_token(self, role, **fields):
        made = self.call("Access/CreateToken", role=f"ROLE_{role}", replace=True, **fields)
        return made["secret"]

    def robot(self, name):
        robots = self.call("Robots/ListRobots")["robots"]
        return next((robot for robot in robots if robot["name"] == name), None)

    def ended(self, mission):
        """The mission, once it has ended."""
        return self.call("Missions/WatchMission", id=mission["id"])[-1]


class Coordinator(Service, Api):
    """A service with the coordinator's API, and its data in the usual folder."""

    @property
    def token(self):
        return (self.folder / "cicerone-data/admin.token").read_text().strip()


class Demo(Coordinator):
    """`cicerone demo` with no sample missions. It keeps its port and its site through a restart."""

    def __init__(self, folder, *words, env=None):
        listen = f"127.0.0.1:{free_port()}"
        super().__init__(
            folder, "demo", "--idle", "--listen", listen, "--data", "cicerone-data", *words, env=env
        )

    def start(self):
        super().start()
        self.link = self.process.stdout.readline().split()[-1]
