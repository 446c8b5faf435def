"""Small changes to a site say what they cost, and names are the same from any keyboard."""

import json
import tarfile

from harness import ROOT, request
from sites import Servers

COMPOSED, DECOMPOSED = "Caf\u00e9", "Cafe\u0301"


def test_deleting_a_place_and_saving_over_a_mission_say_what_goes(tmp_path):
    with Servers(tmp_path) as site:
        site.ask("place", "set", "gate")
        site.ask("zone", "set", "door", "--slow", 0.2, "--place", "gate", "--radius", 1)
        assert 'the zone "door"' in site.run("place", "delete", "gate").stderr
        save = ["mission", "submit", "--step", "wait 1s", "--save", "round"]
        assert site.run(*save, "--repeat", "daily 06:00").stderr == ""
        assert 'the schedule "daily 06:00"' in site.run(*save).stderr


def test_the_counters_are_there_from_the_start(tmp_path):
    with Servers(tmp_path) as site:
        metrics = request(f"{site.coordinator.url}/metrics", token=site.coordinator.token)[2]
    for label in ['change="failed"', 'kind="blocked"']:
        assert any(label in line and line.endswith(" 0") for line in metrics.decode().splitlines())


def test_both_spellings_of_an_accent_name_one_place(tmp_path):
    with Servers(tmp_path) as site:
        for name in [COMPOSED, DECOMPOSED]:
            site.coordinator.call("Site/SetPlace", name=name)
        assert [it["name"] for it in site.ask("place", "list")] == [COMPOSED]


def test_a_released_site_that_holds_both_opens_with_both(tmp_path):
    with tarfile.open(ROOT / "tests/released/site-0.1.0.tar.xz") as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(tmp_path)
    snapshot = tmp_path / "snapshot/cicerone-data/journal/snapshot.json"
    text = (
        snapshot.read_text().replace('"west"', f'"{COMPOSED}"').replace('"east"', f'"{DECOMPOSED}"')
    )
    assert {COMPOSED, DECOMPOSED} <= set(json.loads(text)[1]["site"]["places"])
    snapshot.write_text(text)
    with Servers(tmp_path / "snapshot") as site:
        site.coordinator.restart()
        (route,) = (it for it in site.ask("route", "list") if it["name"] == "west-to-east")
        assert (route["from"], route["to"]) == (COMPOSED, f"{COMPOSED} (2)")
        assert sum(f"{COMPOSED} (2)" in it["message"] for it in site.ask("alert", "list")) == 1
