"""Sites in JetStream, with their services as processes: dividing, standing by, and backups."""

import asyncio
import base64
import concurrent.futures
import json
import queue
import signal

import grpc
import nats
import pytest

from harness import HANG_S, ROOT, eventually, request
from protocol import bearer, channel, compiled
from sites import HOSTILE_NAMES, Nats, Processes, Servers, Shared, Site, contents, is_ready, leads

MEMORY, MEMORY_SERVICES = compiled("memory")
PASSWORD = "correct horse battery"


def ask_memory(site, server, rpc, message):
    with channel(server.address) as link:
        call = getattr(MEMORY_SERVICES.MemoryStub(link), rpc)
        answer = call(message, HANG_S, bearer(site.secret("memory.token")))
        return list(answer) if rpc == "GetRoute" else answer


def held(site, server):
    routes = ask_memory(site, server, "ListStoredRoutes", MEMORY.ListStoredRoutesRequest()).routes
    return [route.route_id for route in routes]


@pytest.fixture
def server(tmp_path):
    with Nats(tmp_path / "nats") as server:
        yield server


@pytest.fixture(scope="module")
def office(demo, tmp_path_factory):
    """A backup of the demo's site."""
    file = tmp_path_factory.mktemp("office") / "office.backup"
    Processes(demo.folder, {"CICERONE_SERVER": demo.address}).ask("backup", file)
    return file


def test_a_backup_moves_a_site_to_jetstream_and_back_unchanged(tmp_path, server):
    with Site(tmp_path / "first") as first:
        first.teach(HOSTILE_NAMES[3])
        first.ask("zone", "set", "door", "--slow", 0.2, "--place", "lab", "--radius", 1)
        first.ask("account", "add", "desk", "--role", "operator", stdin=PASSWORD)
        call = first.coordinator.call
        picture = base64.b64encode((ROOT / "docs/images/dashboard.png").read_bytes())
        call("Site/SetFloorPlan", picture=picture.decode())
        first.coordinator.ended(call("Missions/SubmitMission", steps=[{"picture": {}}]))
        call("Missions/SubmitMission", steps=[{"say": "Later"}], start_ms=2**42)
        viewer = first.coordinator.new_token("VIEWER", name="wall")
        deeds = call("Access/ListDeeds")["deeds"]
        assert first.ask("backup", tmp_path / "1")["open_missions"] == 1
        original = contents(first)
        assert original["pictures"]
    with Shared(tmp_path / "second", server) as second:
        second.ask("restore", tmp_path / "1")
        assert contents(second) == original
        second.coordinator.restart()
        assert contents(second) == original
        second.ask("backup", tmp_path / "2")
    with Servers(tmp_path / "third") as third:
        third.ask("restore", tmp_path / "2")
        third.coordinator.restart()
        assert contents(third) == original
        assert third.ask("route", "list", CICERONE_TOKEN=viewer)
        assert deeds == third.coordinator.call("Access/ListDeeds")["deeds"][-len(deeds) :]

        assert "pass --replace" in third.refusal("restore", tmp_path / "1")
        third.ask("place", "set", "since")
        third.ask("restore", tmp_path / "1", "--replace", "--pause-missions")
        assert contents(third)["Site/ListPlaces"] == original["Site/ListPlaces"]
        assert [it["state"] for it in third.ask("mission", "list")].count("paused") == 1


def test_a_damaged_or_newer_backup_changes_nothing(tmp_path, office):
    whole = office.read_bytes()
    files = {
        "checksum": whole[:-9],
        "newer": whole[:8] + bytes([whole[8] + 1]) + whole[9:],
        "another kind": b"text",
    }
    with Servers(tmp_path) as site:
        for cause, damaged in files.items():
            (tmp_path / "backup").write_bytes(damaged)
            assert cause in site.refusal("restore", "backup")
        assert (site.ask("route", "list"), held(site, site.memory)) == ([], [])


def test_divided_search_is_one_servers_and_says_what_it_lacks(tmp_path, server, office):
    with Servers(tmp_path / "lone") as lone, Shared(tmp_path / "shared", server, 3) as shared:
        for site in (lone, shared):
            site.ask("restore", office)
        routes, questions = held(lone, lone.memory), []
        for route in routes:
            views = ask_memory(
                lone, lone.memory, "GetRoute", MEMORY.GetRouteRequest(route_id=route)
            )[0].views
            question = {
                "picture": views[len(views) // 2].picture,
                "field_of_view_rad": 1.1,
                "exact": True,
            }
            window = {"route_id": route, "view_count": 9}
            questions += [{**question, "match_count": 64}, question, {**question, "window": window}]

        def answers(site, server):
            return [
                ask_memory(site, server, "Localise", MEMORY.LocaliseRequest(**it))
                for it in questions
            ]

        def await_two_copies(servers):
            def copies():
                return sorted(route for server in servers for route in held(shared, server))

            eventually("two copies of each route", lambda: copies() == sorted(2 * routes))

        expected, (first, second, third) = answers(lone, lone.memory), shared.memories
        await_two_copies(shared.memories)
        assert all(answers(shared, it) == expected for it in shared.memories)

        newcomer = shared.add_memory(shared.spare)
        eventually("the newcomer to fill itself", lambda: is_ready(newcomer))
        await_two_copies(shared.memories)
        assert held(shared, newcomer)
        newcomer.kill()
        assert answers(shared, first) == expected

        for it in (second, third):
            it.kill()
        answer = ask_memory(shared, first, "Localise", MEMORY.LocaliseRequest(**questions[0]))
        assert answer.missing_route_ids
        assert not {it.route_id for it in answer.matches} & set(answer.missing_route_ids)
        eventually("the last server to take all", lambda: held(shared, first) == routes)
        assert answers(shared, first) == expected


def test_sites_share_nats_without_seeing_each_other(tmp_path, server, lesson):
    with (
        Shared(tmp_path / "a", server, site="a b") as a,
        Shared(tmp_path / "b", server, site="a_20b") as b,
    ):
        a.ask("route", "import", lesson.file)
        b.ask("place", "set", "elsewhere")
        for site in (a, b):
            site.coordinator.restart()
        assert [it["name"] for it in a.ask("place", "list")] == ["bench", "lab"]
        assert [it["name"] for it in b.ask("place", "list")] == ["elsewhere"]
        assert [len(held(it, it.memories[0])) for it in (a, b)] == [1, 0]
        assert "token is wrong" in b.refusal("place", "list", CICERONE_TOKEN=a.coordinator.token)


def test_a_standby_serves_browsers_and_a_paused_leader_wakes_as_one(tmp_path, server):
    with Shared(tmp_path, server) as site:
        old = site.coordinator
        (new,) = set(site.coordinators) - {old}
        api = f"{new.url}/api/v1/Site/SetPlace"
        place = {"name": "first", "kind": "PLACE_KIND_STOP"}
        assert request(api, place, old.token, headers={"Origin": new.url})[0] == 200
        assert request(api, place, old.token, headers={"Host": "elsewhere.test"})[0] == 403
        assert (request(api, place)[0], request(new.url)[0]) == (401, 200)
        site.ask("place", "list", CICERONE_SERVER=new.address)

        old.process.send_signal(signal.SIGSTOP)
        site.ask("place", "set", "second")
        with concurrent.futures.ThreadPoolExecutor() as pool:
            late = pool.submit(
                request, f"{old.url}/api/v1/Site/SetPlace", {**place, "name": "third"}, old.token
            )
            old.process.send_signal(signal.SIGCONT)
        eventually("the old leader to stand by", lambda: is_ready(old) and not leads(old))
        names = ["first", "second"] + ["third"] * (late.result()[0] == 200)
        new.stop()
        assert [it["name"] for it in site.ask("place", "list")] == names


def change_journal(server, change):
    async def run():
        client = await nats.connect(server.url)
        await change(client.jetstream())
        await client.close()

    asyncio.run(run())


def test_a_leader_that_still_has_the_lease_cannot_write_past_a_later_entry(tmp_path, server):
    async def take_over(jetstream):
        entry = json.dumps([{"place_set": {"name": "theirs", "kind": "stop"}}]).encode()
        for piece, half in enumerate([b"[never finished", entry[:9], entry[9:]]):
            header = {"Cicerone-Entry": f"1 {2**50} {max(piece, 1)} 2"}
            await jetstream.publish("cicerone-store.main.journal.site", half, headers=header)

    with Shared(tmp_path, server) as site:
        change_journal(server, take_over)
        assert "another coordinator has taken over" in site.refusal("place", "set", "ours")
        assert [it["name"] for it in site.ask("place", "list")] == ["theirs"]


def test_a_journal_from_a_newer_version_is_refused(tmp_path, server):
    async def write(jetstream):
        await jetstream.publish(
            "cicerone-store.main.journal.site", headers={"Cicerone-Entry": "2 ?"}
        )

    with Shared(tmp_path, server) as site:
        (standby,) = set(site.coordinators) - {site.coordinator}
        change_journal(server, write)
        assert standby.process.wait(HANG_S) == 1


def test_a_full_stream_refuses_and_loses_nothing(tmp_path, server):
    def limit(room):
        async def change(jetstream):
            stream = await jetstream.stream_info("cicerone-journal-main")
            await jetstream.update_stream(stream.config, max_bytes=stream.state.bytes + room)

        change_journal(server, change)

    with Shared(tmp_path, server) as site:
        site.ask("place", "set", "before")
        limit(1)
        assert "maximum bytes" in site.refusal("place", "set", "during")
        limit(10**9)
        assert [it["name"] for it in site.ask("place", "list")] == ["before"]


def test_an_agent_hangs_up_on_an_earlier_term(tmp_path):
    messages, services = compiled("robot")
    heeded = queue.SimpleQueue()

    class Coordinators(services.RobotLinkServicer):
        terms = iter([7, 6, 8])

        def Connect(self, reports, _):
            if term := next(self.terms, None):
                yield messages.ToRobot(term=term, call={"id": term, "order": {"end_teaching": {}}})
                heeded.put((term, any(it.HasField("reply") for it in reports)))

    fake = grpc.server(concurrent.futures.ThreadPoolExecutor(4))
    services.add_RobotLinkServicer_to_server(Coordinators(), fake)
    address = f"127.0.0.1:{fake.add_insecure_port('127.0.0.1:0')}"
    fake.start()
    with Site(tmp_path) as site:
        site.agent.kill()
        site.start(
            "agent", "--name", "teacher", "--simulator", site.simulator.address, "--server", address
        )
        answers = {}
        eventually(
            "the last term", lambda: answers.update([heeded.get(timeout=HANG_S)]) or 8 in answers
        )
    fake.stop(0).wait()
    assert (answers[7], answers.get(6, False), answers[8]) == (True, False, True)
