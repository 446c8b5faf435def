"""Ended missions move to files of their own, and all that can be done with them still can."""

import itertools
import json
import shutil
import subprocess
import tarfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import CICERONE, ROOT, environment, eventually, request
from sites import Nats, Processes, Servers, Shared
from stored import DATA

# Enough for two volumes, and for one.
MANY, FEW = 6400, 4200
MINUTE_MS, DAY_MS = 60_000, 86_400_000
NOW_MS = int(time.time() * 1000)
# Mission 1 is the release's own, with a picture. This one stays open.
OPEN = 1000
GREETING = [{"say": "Hello"}]


def past_mission(number, count):
    """As release 0.1.0 has stored it. One has ended each minute until now."""
    at, state = NOW_MS - (count - number) * MINUTE_MS, ["succeeded", "cancelled"][number % 2]
    state = "paused" if number == OPEN else "failed" if number % 500 == 7 else state
    robot = "teacher" if number % 3 == 0 else None
    asked = {
        "steps": [{"go": "east" if number % 100 else "west"}],
        "priority": 0,
        "needs": [],
        "request_id": f"order {number}",
        "by": "ada" if number % 700 == 0 else "admin.token",
    }
    return {
        "id": number,
        "request": asked,
        "state": state,
        "robot": robot,
        "steps_done": 0,
        "step_began": at,
        "laps": 0,
        "pictures": [],
        "failure": "Its Way was blocked" if state == "failed" else None,
        "submitted": at - 1000,
        "ended": None if number == OPEN else at,
    }


def lay_out(folder, count):
    """A data folder of release 0.1.0, which keeps every mission in its snapshot."""
    with tarfile.open(ROOT / "tests/released/site-0.1.0.tar.xz") as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder, [it for it in files if it.name.startswith("snapshot/")])
    (folder / "snapshot" / DATA).rename(folder / DATA)
    (folder / DATA / "ballast").touch()
    snapshot = folder / DATA / "journal/snapshot.json"
    entries, state = json.loads(snapshot.read_text())
    past = [past_mission(number, count) for number in range(2, count + 1)]
    state["missions"]["1"]["ended"] = NOW_MS - count * MINUTE_MS
    state["missions"] |= {str(it["id"]): it for it in past}
    state["requests"] = {it["request"]["request_id"]: it["id"] for it in past}
    state["queue"] = [[past_mission(OPEN, count)["submitted"], OPEN]]
    state["last_mission"] = count
    ending = {"id": 7, "at": NOW_MS, "change": {"ended": "failed"}, "steps_done": 0}
    state["notices"]["kept"].append({"mission": ending})
    # The two entries after the snapshot would submit another mission 2.
    snapshot.write_text(json.dumps([entries + 2, state]))


def volumes(folder):
    return sorted(folder.glob(f"{DATA}/history/*"))


def listed(site, **filters):
    """The ids of every page."""
    found, cursor = [], "before_id" if filters.get("newest_first") else "after_id"
    while page := site.coordinator.call("Missions/ListMissions", **filters)["missions"]:
        found += [int(it["id"]) for it in page]
        filters[cursor] = found[-1]
    return found


def refusal(site, rpc, **fields):
    url, token = f"{site.coordinator.url}/api/v1/{rpc}", site.coordinator.token
    status, _, body = request(url, fields, token)
    assert status != 200
    return json.loads(body)["error"]["message"]


def repeat(number, place="east"):
    return {"steps": [{"go": place}], "request_id": f"order {number}"}


def event_of_mission_7(site):
    headers = {"Authorization": f"Bearer {site.coordinator.token}"}
    url = f"{site.coordinator.url}/api/v1/Telemetry/Watch"
    headers["Content-Type"] = "application/json"
    watch = urllib.request.Request(url, b'{"after_event_id": 0}', headers)
    with urllib.request.urlopen(watch) as updates:
        events = json.loads(updates.readline())["result"]["events"]
    return next(
        it["mission"] for it in events if int(it.get("mission", {}).get("mission_id", 0)) == 7
    )


def assert_is_whole(site):
    call = site.coordinator.call
    assert listed(site, before_id=MANY + 1) == list(range(1, MANY + 1))
    assert call("Missions/GetMissionPicture", id=1)["png"]
    assert int(call("Missions/SubmitMission", **repeat(7))["id"]) == 7


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgraded")
    lay_out(folder, MANY)
    snapshot = folder / DATA / "journal/snapshot.json"
    with Servers(folder) as site:
        eventually("the missions to leave", lambda: b'"order 7"' not in snapshot.read_bytes())
        site.coordinator.stop()
    assert len(volumes(folder)) == 2
    return folder


@pytest.fixture
def folder(upgraded, tmp_path):
    shutil.copytree(upgraded / DATA, tmp_path / DATA)
    return tmp_path


def test_archived_missions_are_found_by_every_filter_and_under_new_names(folder):
    past = [past_mission(number, MANY) for number in range(2, MANY + 1)]

    def those(test):
        return [it["id"] for it in past if test(it)]

    with Servers(folder) as site:
        assert_is_whole(site)
        assert listed(site, newest_first=True, page_size=700) == list(range(MANY, 0, -1))
        failed = those(lambda it: it["state"] == "failed")
        assert listed(site, states=["MISSION_STATE_FAILED"], page_size=3) == failed
        assert listed(site, text="way WAS", newest_first=True, page_size=5) == failed[::-1]
        assert listed(site, person="ada") == those(lambda it: it["request"]["by"] == "ada")
        assert listed(site, request_id="order 30") == [30]
        since, until = (past_mission(number, MANY)["submitted"] for number in (990, 2100))
        assert listed(site, since_ms=since, until_ms=until) == list(range(990, 2100))
        url = f"{site.coordinator.url}/api/v1/missions.csv"
        assert request(url, token=site.coordinator.token)[2].count(b"\n") == 1 + MANY

        for old, new in [("west", "sunset"), ("sunset", "Dusk"), ("east", "west")]:
            site.coordinator.call("Site/RenamePlace", name=old, new_name=new)
        site.coordinator.call("Robots/RenameRobot", name="teacher", new_name="tutor")
        site.coordinator.restart()
        dusk = list(range(100, MANY + 1, 100))
        assert listed(site, place="Dusk") == listed(site, text="dusk") == dusk
        assert listed(site, place="west", before_id=102) == [*range(2, 100), 101]
        assert listed(site, robot="tutor") == [1, *range(3, MANY + 1, 3)]
        assert listed(site, robot="teacher") == listed(site, place="sunset") == []
        assert site.coordinator.call("Missions/GetMissionPicture", id=1)["png"]
        assert int(site.coordinator.call("Missions/SubmitMission", **repeat(7, "west"))["id"]) == 7


def test_an_archived_mission_is_shown_repeated_and_run_again_as_any_other(folder):
    with Servers(folder) as site:
        call = site.coordinator.call
        assert call("Missions/GetMission", id=7)["timeline"]
        assert site.coordinator.ended({"id": 7})["failure"] == "Its Way was blocked"
        assert event_of_mission_7(site)["request_id"] == "order 7"
        assert call("Missions/CancelMission", id=3)["state"] == "MISSION_STATE_CANCELLED"
        assert "succeeded" in refusal(site, "Missions/PauseMission", id=2)
        assert "number 7" in refusal(site, "Missions/SubmitMission", **repeat(7, "west"))
        again = call("Missions/RerunMission", id=1, request_id="again")
        assert (int(again["id"]), int(again["rerun_of"])) == (MANY + 1, 1)
        assert "no mission" in refusal(site, "Missions/GetMission", id=MANY + 2)


def test_a_backup_takes_the_archive_to_jetstream_where_a_standby_has_it_too(folder):
    with Servers(folder) as site:
        site.ask("backup", "backup")
    with Nats(folder / "nats") as server, Shared(folder / "shared", server) as site:
        assert site.ask("restore", folder / "backup")["missions"] == MANY
        eventually("the restored site", lambda: not site.run("mission", "show", 7).returncode)
        site.coordinator.kill()
        site.coordinators = [it for it in site.coordinators if it.process.poll() is None]
        assert_is_whole(site)


def test_a_restore_removes_the_volumes_that_it_replaces(folder):
    (folder / "empty").mkdir()
    with Servers(folder / "empty") as empty:
        empty.ask("backup", folder / "empty.backup")
    with Servers(folder) as site:
        site.ask("backup", "whole.backup")
        site.ask("restore", "empty.backup", "--replace")
        eventually("the volumes to go", lambda: not volumes(folder))
        site.ask("restore", "whole.backup", "--replace")
        eventually("the restored site", lambda: not site.run("mission", "show", 7).returncode)
        assert_is_whole(site)


@pytest.mark.parametrize("harm", ["flipped", "deleted"])
def test_a_damaged_volume_is_named_and_no_list_lacks_it_without_a_word(folder, harm):
    wholes = {file: file.read_bytes() for file in volumes(folder)}
    for file, whole in wholes.items():
        file.unlink()
        if harm == "flipped":
            file.write_bytes(whole[:99] + bytes([whole[99] ^ 1]) + whole[100:])
    found = Processes(folder).run("check")
    assert found.returncode == 1 and all(file.name in found.stdout for file in wholes)
    with Servers(folder) as site:

        def alerts():
            return [it for it in site.ask("alert", "list") if "history/" in it["message"]]

        eventually("an alert for each", lambda: len(alerts()) == 2)
        assert "history/" in refusal(site, "Missions/ListMissions")
        assert "history/" in refusal(site, "Missions/GetMission", id=7)
        assert "history/" in refusal(site, "Missions/SubmitMission", **repeat(7))
        assert "request_id" not in event_of_mission_7(site)
        assert "but for 2 of its files" in site.refusal("backup", "partial")
        for alert in alerts():
            site.ask("alert", "resolve", alert["id"])
        assert listed(site) == [OPEN, *range(2 * 2048 + 2, MANY + 1)]
        site.coordinator.call("Missions/SubmitMission", steps=GREETING, request_id="new")

        for file, whole in wholes.items():
            file.write_bytes(whole)
        site.coordinator.restart()
        assert_is_whole(site)
        eventually("no damage", lambda: not site.coordinator.call("Site/GetSite")["damaged"])


def test_a_salvage_finds_the_archive_of_a_journal_that_is_gone(folder):
    shutil.rmtree(folder / DATA / "journal")
    assert Processes(folder).ask("check", "--salvage")["lost"]
    with Servers(folder) as site:
        assert listed(site) == [*range(1, OPEN), *range(OPEN + 1, 2 * 2048 + 2)]
        assert int(site.coordinator.call("Missions/SubmitMission", **repeat(7))["id"]) == 7


# All of the first volume is older, and some of the second. Mission 7 stays for its event.
RETENTION, FIRST_KEPT = "2d", MANY - 2 * DAY_MS // MINUTE_MS


def has_expired(site):
    """Missions go on expiring as the test runs, at one a minute."""
    ids = listed(site)
    assert ids[-1] == MANY and {7, OPEN, *range(FIRST_KEPT + 60, MANY)} <= set(ids)
    return ids[:2] == [7, OPEN] and ids[2] >= FIRST_KEPT and len(volumes(site.folder)) == 2


def test_archived_missions_expire_with_their_pictures_and_request_ids(folder):
    pictures, before = set(folder.glob(f"{DATA}/pictures/4-1-*")), volumes(folder)
    with Servers(folder, "--retention", RETENTION) as site:
        eventually("expiry", lambda: has_expired(site) and not set(before) & set(volumes(folder)))
        assert pictures and not any(it.exists() for it in pictures)
        new = site.coordinator.call("Missions/SubmitMission", steps=GREETING, request_id="order 9")
        assert int(new["id"]) == MANY + 1
        site.ask("backup", "backup")


def preloaded(folder, source):
    library = folder / "fault.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library)}


def run_until(folder, words, env, is_over):
    """Runs a coordinator until it ends or has done its work. Returns whether it was ever ready."""
    command = [CICERONE, "coordinator", "--listen", "127.0.0.1:0", "--memory", "127.0.0.1:0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, *words], cwd=folder, env=environment(**env), **pipes) as it:
        try:
            was_ready = bool(it.stdout.readline())
            eventually("its end", lambda: it.poll() is not None or is_over())
            # The journal notes a file after it has come or gone.
            time.sleep(0.2 if it.poll() is None else 0)
            return was_ready, it.poll() is not None
        finally:
            it.kill()


def at_each_write(attempt, step=1):
    """Calls it with 1, 2 and so on, until it says that no fault came. Returns how many did."""
    with ThreadPoolExecutor(2) as pool:
        for first in itertools.count(1, 2 * step):
            if not all(list(pool.map(attempt, [first, first + step]))):
                return first


@pytest.mark.parametrize("work", ["archiving", "expiry"])
def test_whichever_write_the_coordinator_dies_at_no_mission_is_lost(upgraded, tmp_path, work):
    killer = preloaded(tmp_path, ROOT / "tests/e2e/kill_at_write.c")
    source, words = upgraded, ["--retention", RETENTION]
    if work == "archiving":
        source, words = tmp_path, []
        lay_out(source, FEW)
    before = {file.name for file in volumes(source)}

    def dies_at(write):
        folder = tmp_path / str(write)
        shutil.copytree(source / DATA, folder / DATA)

        def is_done():
            names = {file.name for file in volumes(folder)}
            return names and not names & before and all(it.endswith(".missions") for it in names)

        # That folder is made just before the first volume is.
        env = killer | {"KILL_AT": str(write), "KILL_ARMED": str(folder / DATA / "history")}
        was_ready, has_died = run_until(folder, words, env, is_done)
        if was_ready:
            with Servers(folder, *words) as site:
                if work == "archiving":
                    eventually("one volume", lambda: is_done() and len(volumes(folder)) == 1)
                    assert listed(site) == list(range(1, FEW + 1))
                else:
                    eventually("expiry", lambda: is_done() and has_expired(site))
        shutil.rmtree(folder)
        return has_died

    assert at_each_write(dies_at, step=1 if work == "archiving" else 3) > 6


def test_missions_stay_in_the_journal_while_their_volume_finds_no_room(tmp_path):
    filler = preloaded(tmp_path, Path(__file__).with_name("full_disk.c"))
    lay_out(tmp_path, FEW)
    sign = tmp_path / "full"
    env = {"FULL_AT": "2", "FULL_FOLDER": f"{tmp_path / DATA}/history/", "FULL_SIGN": str(sign)}
    with Servers(tmp_path, "--data", tmp_path / DATA, env=filler | env) as site:
        eventually("the disk to fill", sign.exists)
        assert listed(site) == list(range(1, FEW + 1))
        assert not list(tmp_path.glob(f"{DATA}/history/*.missions"))
    with Servers(tmp_path) as site:
        eventually("a volume", lambda: [it.suffix for it in volumes(tmp_path)] == [".missions"])
        assert listed(site) == list(range(1, FEW + 1))
