"""A site whose files are harmed opens whole, or says exactly what is wrong."""

import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import eventually
from sites import Processes, contents
from stored import assert_none_came_back, copy, files_in, started

FLIPS, FLIPS_IN_A_LOG = 6, 24


def harms(name, whole):
    """What a file is to hold instead, or None to delete it."""
    chance, used = random.Random(name), min(len(whole), len(whole.rstrip(whole[-1:])) + 1)
    for _ in range(FLIPS_IN_A_LOG if name.endswith("/db") else FLIPS):
        at, bit = chance.randrange(used), chance.randrange(8)
        yield (
            f"bit {bit} of byte {at}",
            whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :],
        )
    for at in (chance.randrange(used) for _ in range(2)):
        yield f"cut at {at}", whole[:at]
    yield from [("emptied", b""), ("deleted", None)]


def survives(stored, folder, name, harmed):
    data = copy(stored, folder)
    (data / name).unlink() if harmed is None else (data / name).write_bytes(harmed)
    before = files_in(data)
    with started(folder, stored.token) as site:
        if not isinstance(site, str):
            assert_none_came_back(stored, site)
            backup = site.run("backup", "backup")
            if backup.returncode == 0:
                assert contents(site) == stored.held
                return "whole"
            name = name.removeprefix("views/").removesuffix(".views")
            assert name in backup.stderr and "but for 1 of its files" in backup.stderr
            assert any(name in it["message"] for it in site.ask("alert", "list"))
            return "named"
    assert name in site
    if name.endswith(".token"):
        return "refused"
    assert "help:" in site and files_in(data) == before
    if "only a newer Cicerone" in site:
        (data / name).unlink()
    else:
        assert name in Processes(folder).run("check").stdout and files_in(data) == before
    lost = Processes(folder).ask("check", "--salvage")["lost"]
    with started(folder, stored.token) as site:
        assert_none_came_back(stored, site)
        assert lost or contents(site) == stored.held
    return "refused"


def test_each_file_is_harmed_in_turn(stored, tmp_path):
    files = files_in(stored.data).items()
    files = [
        (name, whole) for name, whole in files if whole and not name.startswith(("agent", "sim"))
    ]
    cases = [(name, *harm) for name, whole in sorted(files) for harm in harms(name, whole)]

    def attempt(numbered):
        number, (name, harm, harmed) = numbered
        try:
            outcome = survives(stored, tmp_path / str(number), name, harmed)
        except AssertionError as failure:
            raise AssertionError(f"{name}, {harm}") from failure
        shutil.rmtree(tmp_path / str(number))
        return outcome

    with ThreadPoolExecutor(3) as pool:
        outcomes = list(pool.map(attempt, enumerate(cases)))
    print({outcome: outcomes.count(outcome) for outcome in set(outcomes)})
    assert len(cases) >= 200 and set(outcomes) == {"whole", "named", "refused"}


@pytest.mark.parametrize("journal", ["journal", "access"])
def test_a_journal_that_is_gone_does_not_pass_for_a_new_one(stored, tmp_path, journal):
    shutil.rmtree(copy(stored, tmp_path) / journal)
    with started(tmp_path) as refusal:
        assert f"{journal} is missing" in refusal
    assert Processes(tmp_path).ask("check", "--salvage")["lost"]
    with started(tmp_path, stored.token) as site:
        assert_none_came_back(stored, site)


def test_a_salvage_keeps_what_came_after_a_damaged_entry(stored, tmp_path):
    log = copy(stored, tmp_path) / "journal/events/db"
    log.write_bytes(log.read_bytes().replace(b'"place 7"', b'"place 6"'))
    assert not json.loads(Processes(tmp_path).run("check", "--json").stdout)["opens"]
    salvage = Processes(tmp_path).ask("check", "--salvage")
    assert salvage["set_aside"] == ["cicerone-data/journal.damaged-1"]
    assert salvage["lost"][0].startswith("entry ")
    with started(tmp_path, stored.token) as site:
        now, then = (it["Site/ListPlaces"]["places"] for it in (contents(site), stored.held))
        assert [it["name"] for it in then if it not in now] == ["place 7"]
        assert "stop" in site.refusal("check")


def test_damaged_things_are_named_left_out_of_a_backup_and_replaced(stored, tmp_path):
    data, source = copy(stored, tmp_path), stored.data.parent
    for file in [*data.glob("views/*"), *data.glob("pictures/goal-*"), data / "map"]:
        file.write_bytes(file.read_bytes()[:-1])
    with started(tmp_path, stored.token) as site:
        call = site.coordinator.call
        eventually("the damage to be found", lambda: len(call("Site/GetSite")["damaged"]) == 3)
        (route,) = (it["name"] for it in site.ask("route", "list") if it["damaged"])
        assert [it["damaged"] for it in site.ask("photo", "list")] == [True]
        names = [f'the route "{route}"', 'the photo "poster"', "the site's map"]
        alerts = [it["message"] for it in site.ask("alert", "list") if it["kind"] == "storage"]
        refusal = site.refusal("backup", "partial")
        assert len(alerts) == 3
        assert all(name in refusal and name in "".join(alerts) for name in names)

        site.ask("route", "import", stored.route, "--replace")
        site.ask("photo", "add", "poster", source / "photo.png", "--replace")
        site.ask("map", "import", source / "map.yaml", "--replace")
        site.ask("backup", "whole")
        eventually("the damage to be forgotten", lambda: not call("Site/GetSite")["damaged"])
        eventually("the old views to go", lambda: len(list(data.glob("views/*"))) == 1)

    (tmp_path / "new").mkdir()
    with started(tmp_path / "new") as new:
        assert len(new.ask("restore", tmp_path / "partial")["left_out"]) == 3
        assert len(new.ask("route", "list")) == len(stored.held["Site/ListRoutes"]["routes"])
