"""A restore repeats no event, uses no id again, and brings back no credential unasked."""

import json

from harness import eventually, request
from sites import Nats, Servers

PASSWORD, NEW_PASSWORD = "correct horse battery", "another horse entirely"


def submit_and_cancel(site):
    number = site.ask("mission", "submit", "--step", "explore")["id"]
    return site.ask("mission", "cancel", number)["id"]


def test_ids_only_go_up_and_no_event_is_published_twice(tmp_path):
    def published(count):
        eventually("the events", lambda: len(server.stored()) >= count)
        events = [json.loads(message.data) for message in server.stored()]
        return [(event["id"], event["mission"]["mission_id"]) for event in events]

    with Nats(tmp_path / "nats") as server:
        with Servers(tmp_path / "first", "--nats", server.url) as site:
            submit_and_cancel(site)
            site.ask("backup", tmp_path / "backup")
            submit_and_cancel(site)
            published(4)
            site.ask("restore", tmp_path / "backup", "--replace")
            assert submit_and_cancel(site) == 3
            assert published(6) == [(1, 1), (2, 1), (3, 2), (4, 2), (5, 3), (6, 3)]
        with Servers(tmp_path / "after the fire", "--nats", server.url) as site:
            site.ask("restore", tmp_path / "backup")
            number = submit_and_cancel(site)
            events = published(8)
            assert number > 3 and events == sorted(set(events))
            assert [mission for _, mission in events[6:]] == [number, number]


def test_credentials_that_have_ended_stay_so_unless_told(tmp_path):
    def working():
        api = f"{site.coordinator.url}/api/v1/Access"
        tries = {name: ("GetCaller", {}, secret) for name, secret in secrets.items()}
        for name in ["leaver", "changer"]:
            tries[name] = ("SignIn", {"name": name, "password": PASSWORD}, None)
        return [
            it for it, (rpc, *rest) in tries.items() if request(f"{api}/{rpc}", *rest)[0] == 200
        ]

    with Servers(tmp_path) as site:
        call = site.coordinator.call
        secrets = {
            name: site.coordinator.new_token("VIEWER", name=name) for name in ["kept", "lost"]
        }
        for name in ["leaver", "changer", "stayer"]:
            call("Access/AddAccount", name=name, role="ROLE_VIEWER", password=PASSWORD)
        secrets["session"] = call("Access/SignIn", name="stayer", password=PASSWORD)["secret"]
        site.ask("backup", "backup")
        site.ask("token", "revoke", "lost")
        call("Access/DeleteAccount", name="leaver")
        call("Access/ChangeAccount", name="changer", password=NEW_PASSWORD)
        request(f"{site.coordinator.url}/api/v1/Access/SignOut", {}, secrets["session"])
        last_deed = call("Access/ListDeeds")["deeds"][0]["id"]

        for _ in range(2):
            said = site.run("restore", "backup", "--replace").stderr
            assert all(f'"{name}"' in said for name in ["lost", "leaver", "changer"]), said
            assert working() == ["kept"]
        assert call("Access/ListDeeds")["deeds"][0]["id"] >= last_deed + 2
        site.ask("restore", "backup", "--replace", "--bring-back-credentials")
        assert working() == ["kept", "lost", "leaver", "changer"]
