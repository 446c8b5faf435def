"""A site whose services are separate processes, and a NATS server for it."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import nats

from harness import (
    CICERONE,
    ROOT,
    Coordinator,
    Service,
    environment,
    eventually,
    free_port,
    request,
)

SCENARIO = ROOT / "tests/scenarios/unlike-robot.toml"
HOSTILE_NAMES = ["<img src=x onerror=alert(1)>", "=1+1", "a.b *", "Café 北"]


class Processes:
    """Services and commands in one folder. Each gets `env`."""

    def __init__(self, folder, env=None):
        self.folder, self.env, self.services = Path(folder), dict(env or {}), []
        self.folder.mkdir(exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for service in self.services:
            service.kill()

    def start(self, *words, kind=Service, env=None, listen=None):
        listen, env = listen or f"127.0.0.1:{free_port()}", {**self.env, **(env or {})}
        self.services.append(kind(self.folder, *words, "--listen", listen, env=env))
        return self.services[-1]

    def run(self, *words, stdin="", under=(), **env):
        return subprocess.run(
            [*under, CICERONE, *map(str, words)],
            cwd=self.folder,
            env=environment(**{**self.env, **env}),
            input=stdin,
            capture_output=True,
            text=True,
            check=False,
        )

    def ask(self, *words, **options):
        """The JSON that a command prints. It must succeed."""
        done = self.run(*words, "--json", **options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def refusal(self, *words, **options):
        done = self.run(*words, **options)
        assert done.returncode == 1, done.stdout
        return done.stderr

    @contextmanager
    def watch(self, *words):
        """The messages of `cicerone watch`, from once it says that it is watching."""
        command = [CICERONE, "watch", "--json", *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        watch = subprocess.Popen(command, cwd=self.folder, env=environment(**self.env), **pipes)
        try:
            assert watch.stderr.readline().startswith("watching")
            yield map(json.loads, watch.stdout)
        finally:
            watch.kill()
            watch.wait()

    def secret(self, pattern):
        return next((self.folder / "cicerone-data").glob(pattern)).read_text().strip()

    def robot(self, name):
        return next((it for it in self.ask("robot", "list") if it["name"] == name), {})

    def await_state(self, name, state):
        eventually(f"{name} to be {state}", lambda: self.robot(name).get("state") == state)

    def await_idle(self, name):
        self.await_state(name, "idle")

    def await_fix(self, name):
        """A robot's pose on the map, once it is sure of that."""

        def tracked():
            fix = self.robot(name)["on_map"]
            return fix and fix["state"] == "tracking" and fix

        return eventually(f"{name} to be sure where it is", tracked)


class Servers(Processes):
    """A memory server and a coordinator."""

    def __init__(self, folder, *coordinator_words, env=None):
        super().__init__(folder, env)
        self.memory = self.start("memory-server")
        self.env["CICERONE_MEMORY"] = self.memory.address
        self.coordinator = self.start("coordinator", *coordinator_words, kind=Coordinator)
        self.env["CICERONE_SERVER"] = self.coordinator.address

    def succeeds(self, number):
        """Waits for a mission to be submitted and to succeed, and names its robot."""
        eventually("the mission", lambda: len(self.ask("mission", "list")) >= number)
        ended = self.coordinator.ended({"id": number})
        assert ended["state"] == "MISSION_STATE_SUCCEEDED", ended
        return ended["robot"]


class Site(Servers):
    """The office with one robot, "teacher", in the lab."""

    def __init__(self, folder, *coordinator_words, env=None, speed=25):
        super().__init__(folder, *coordinator_words, env=env)
        self.simulator = self.start("sim", "serve", SCENARIO, "--speed", speed)
        self.agent = self.start("agent", "--name", "teacher", "--simulator", self.simulator.address)
        self.await_robot()

    def await_robot(self, state="idle"):
        def states():
            return [robot["state"] for robot in self.ask("robot", "list")]

        eventually(f"the robot to be {state}", lambda: states() == [state])

    def teach(self, goal):
        """Teaches two metres out of the lab, and takes the robot back to the start."""
        self.ask("teach", "start", "teacher", "--no-look-round")
        self.ask("robot", "step", "teacher", "--forward", 2)
        self.ask("teach", "save", "teacher", "--from", "lab", "--to", goal)
        self.return_to_lab()

    def return_to_lab(self):
        self.ask("robot", "step", "teacher", "--forward", -2)
        self.ask("robot", "put", "teacher", "lab")
        self.ask("robot", "let-go", "teacher")


class Shared(Processes):
    """Two coordinators and some memory servers. One more memory server can be started later."""

    def __init__(self, folder, server, memories=1, site="main", env=None):
        addresses = [f"127.0.0.1:{free_port()}" for _ in range(memories + 1)]
        own = {"NATS": server.url, "STORE": "jetstream", "REPLICAS": "1", "SITE": site}
        own |= {"MEMORY": ",".join(addresses), "ADMIN_TOKEN_FILE": "cicerone-data/admin.token"}
        own |= {"MEMORY_TOKEN_FILE": "cicerone-data/memory.token"}
        own = {f"CICERONE_{name}": value for name, value in own.items()}
        super().__init__(folder, own | (env or {}))
        (self.folder / "cicerone-data").mkdir()
        for name in ["admin", "memory"]:
            (self.folder / f"cicerone-data/{name}.token").write_text(f"{name}-{addresses[0]}")
        self.spare, self.memories = addresses.pop(), []
        for address in addresses:
            self.add_memory(address)
        self.coordinators = [self.start("coordinator", kind=Coordinator) for _ in range(2)]
        self.env["CICERONE_SERVER"] = ",".join(it.address for it in self.coordinators)
        for service in self.services:
            eventually("a service to be ready", lambda it=service: is_ready(it))

    def add_memory(self, address):
        self.memories.append(
            self.start("memory-server", "--data", len(self.memories), listen=address)
        )
        return self.memories[-1]

    @property
    def coordinator(self):
        """The leader."""
        return eventually("a leader", lambda: next(filter(leads, self.coordinators), None))


def is_ready(service):
    return request(f"{service.url}/readyz")[0] == 200


def leads(coordinator):
    return "cicerone-standby" not in request(f"{coordinator.url}/readyz")[1]


def contents(site):
    """All that a site has stored, as its API gives it, but for admin.token and the deeds."""
    call = site.coordinator.call
    rpcs = "Site/ListPlaces Site/ListRoutes Site/ListJunctions Site/ListZones Site/GetLayout"
    rpcs += " Site/GetFloorPlan Missions/ListSavedMissions Alerts/ListAlerts Access/ListAccounts"
    rpcs += " Maps/GetMap Maps/GetLights Photos/ListPhotos"
    found = {rpc: call(rpc) for rpc in rpcs.split()}
    missions, routes = call("Missions/ListMissions")["missions"], found["Site/ListRoutes"]["routes"]
    return found | {
        "missions": [{**it, "waiting_for": None} for it in missions],
        "pictures": [
            call("Missions/GetMissionPicture", id=it["id"])
            for it in missions
            if it["picture_count"]
        ],
        "alerts' pictures": [
            call("Alerts/GetAlertPictures", id=it["id"])
            for it in found["Alerts/ListAlerts"]["alerts"]
            if it["kind"] == "ALERT_KIND_CHANGED"
        ],
        "views": [call("Site/ExportRoute", name=it["name"]) for it in routes if it["view_count"]],
        "robots": [(it["name"], it["radius_m"]) for it in call("Robots/ListRobots")["robots"]],
        "tokens": [it for it in call("Access/ListTokens")["tokens"] if it["name"] != "admin.token"],
    }


class Nats:
    """A real nats-server with JetStream. It keeps its port and its streams through a restart."""

    def __init__(self, folder, *words):
        self.port, self.folder, self.words = free_port(), folder, words
        self.url = f"nats://127.0.0.1:{self.port}"
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        server = Path(sys.executable).with_name("nats-server")
        words = ["-a", "127.0.0.1", "-p", self.port, "-js", "-sd", self.folder, "-l", os.devnull]
        self.process = subprocess.Popen([server, *map(str, [*words, *self.words])])
        eventually("NATS to listen", self.is_listening)

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stored(self, stream="CICERONE_main_EVENTS"):
        """Every message of a stream, in order."""

        async def read():
            client = await nats.connect(self.url)
            jetstream = client.jetstream()
            states = {info.config.name: info.state for info in await jetstream.streams_info()}
            count = states[stream].messages if stream in states else 0
            messages = [await jetstream.get_msg(stream, number + 1) for number in range(count)]
            await client.close()
            return messages

        return asyncio.run(read())
