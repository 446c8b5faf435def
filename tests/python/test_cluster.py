"""Three NATS servers, two coordinators and three memory servers fail while missions run.

A few failures run with every test run. `scripts/failures` runs them all, and times them.
"""

import asyncio
import collections
import contextlib
import json
import time

import nats
import pytest

from containers import Stack, docker
from harness import eventually
from protocol import bearer, channel, compiled
from traffic import Traffic

MEMORY, MEMORY_SERVICES = compiled("memory")
ROBOT, ROBOT_SERVICES = compiled("robot")
NATS_SERVERS = ["nats", "nats-2", "nats-3"]
RESUMES_WITHIN_S = 10
QUICK = [("pause", "coordinator"), ("kill", "nats"), ("cut", "memory"), ("cut", "robot")]


@pytest.fixture(scope="module")
def stack():
    with Stack("compose.yaml", "compose.cluster.yaml", CICERONE_SPEED="4") as stack:
        yield stack.up()


@pytest.fixture(scope="module")
def traffic(stack):
    with Traffic(stack) as traffic:
        yield traffic


def with_jetstream(stack, ask):
    async def run():
        address = f"nats://127.0.0.1:{stack.ports['NATS_PORT']}"
        client = await nats.connect(
            address, user="cicerone", password=stack.secret("nats.password")
        )
        try:
            return await ask(client.jetstream())
        finally:
            await client.close()

    return asyncio.run(run())


def victim(stack, traffic, kind):
    """The service of a kind whose loss hurts most."""
    if kind == "nats":
        return with_jetstream(
            stack, lambda it: it.stream_info("cicerone-journal-main")
        ).cluster.leader
    if kind == "robot":
        return eventually(
            "a robot under way",
            lambda: next((it["name"] for it in traffic.robots if it["granted"]), None),
        )
    return stack.leader() if kind == "coordinator" else kind


@contextlib.contextmanager
def failing(stack, how, *services):
    network = f"{stack.name}_default"
    for service in services:
        docker(
            *{"cut": ["network", "disconnect", network]}.get(how, [how]), stack.containers[service]
        )
    try:
        yield
    finally:
        for service in services:
            undo = {
                "kill": ["start"],
                "pause": ["unpause"],
                "cut": ["network", "connect", "--alias", service, network],
            }
            docker(*undo[how], stack.containers[service])
    await_readiness(stack, services)


def await_readiness(stack, services):
    for service in services:
        url = "http://127.0.0.1:" + ("8222/healthz" if service in NATS_SERVERS else "7700/readyz")
        eventually(
            f"{service} to be ready",
            lambda it=service, url=url: (
                stack.command("probe", url, service=it, check=False).returncode == 0
            ),
        )


def dial(stack, service):
    return channel(f"{stack.address(service)}:7700")


def is_held_by_its_grant(stack, robot):
    token = docker("exec", stack.containers[robot], "sh", "-c", "cat /data/agent-*.token")
    with dial(stack, robot) as link:
        report = (
            ROBOT_SERVICES.AgentStub(link)
            .GetStatus(ROBOT.GetStatusRequest(), metadata=bearer(token))
            .report
        )
    return report.waiting_for == "its turn to drive on" or report.state == ROBOT.ROBOT_STATE_IDLE


def search_is_whole(stack, route_id):
    """Asks a memory server that no test fails."""
    with dial(stack, "memory-3") as link:
        memory, metadata = MEMORY_SERVICES.MemoryStub(link), bearer(stack.secret("memory.token"))
        (chunk, *_) = memory.GetRoute(MEMORY.GetRouteRequest(route_id=route_id), metadata=metadata)
        answer = memory.Localise(
            MEMORY.LocaliseRequest(picture=chunk.views[0].picture), metadata=metadata
        )
        return answer.matches and not answer.missing_route_ids


@pytest.mark.parametrize(
    ("how", "kind"),
    [
        pytest.param(how, kind, marks=[] if (how, kind) in QUICK else pytest.mark.matrix)
        for kind in ["coordinator", "nats", "memory", "robot"]
        for how in ["kill", "pause", "cut"]
    ],
)
def test_work_goes_on_without_any_one_service(stack, traffic, request, how, kind):
    traffic.await_work()
    service = victim(stack, traffic, kind)
    began = time.monotonic()
    with failing(stack, how, service):
        if kind == "robot":
            eventually(
                "it to be missed",
                lambda: any(
                    (it["name"], it["state"]) == (service, "ROBOT_STATE_OFFLINE")
                    for it in traffic.robots
                ),
            )
            return
        traffic.await_work()
        assert kind != "memory" or search_is_whole(stack, next(iter(traffic.lines)))
        resumed_s = time.monotonic() - began
        print(f"\n{how} {service}: missions resumed after {resumed_s:.1f} s")
    # Only the full matrix is a measurement.
    assert resumed_s < RESUMES_WITHIN_S or request.config.option.markexpr


def test_without_a_majority_missions_are_refused_and_robots_stop_until_it_is_back(stack, traffic):
    traffic.await_work()
    with failing(stack, "kill", *NATS_SERVERS[1:]):
        eventually("no leader", lambda: stack.leader() is None)
        refusal = stack.command("mission", "go", "lab", check=False)
        assert refusal.returncode == 1
        assert "no coordinator leads the site" in refusal.stderr
        assert "no majority" in refusal.stderr
        for robot in ["robot-1", "robot-2", "robot-3"]:
            eventually(f"{robot} to stop", lambda it=robot: is_held_by_its_grant(stack, it))
    traffic.await_work()


@pytest.mark.matrix
def test_a_rolling_restart_of_every_service(stack, traffic):
    for service in sorted(stack.containers.keys() - {"secrets", "world"}):
        docker("restart", stack.containers[service])
        await_readiness(stack, [service])
        traffic.await_work()


def test_in_the_end_nothing_is_lost_or_done_twice_and_nothing_has_collided(stack, traffic):
    traffic.await_work()
    missions = traffic.finish()
    print(f"\n{len(missions)} missions succeeded; grants were compared {traffic.samples} times")

    async def events(jetstream):
        stream = "CICERONE_main_EVENTS"
        count = (await jetstream.stream_info(stream)).state.messages
        return [json.loads((await jetstream.get_msg(stream, it + 1)).data) for it in range(count)]

    def changes():
        found = [it["mission"] for it in with_jetstream(stack, events) if it.get("mission")]
        counts = collections.Counter(
            (it["mission_id"], it["change"].removeprefix("MISSION_CHANGE_")) for it in found
        )
        return all(counts[it["id"], "SUCCEEDED"] for it in missions) and counts

    counts = eventually("every event", changes)
    for mission in missions:
        once = [
            counts[mission["id"], change]
            for change in ["SUBMITTED", "SUCCEEDED", "STEP_DONE", "STARTED"]
        ]
        assert once == [
            1,
            1,
            len(mission["request"]["steps"]),
            1 + counts[mission["id"], "REQUEUED"],
        ]
    # A backup reads every route's views.
    backup = json.loads(stack.command("backup", "/dev/shm/backup", "--json").stdout)
    assert backup["routes"] == len(traffic.lines)
