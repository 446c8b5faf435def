"""A coordinator whose clock is set while it runs. The drills have the cases that take longer."""

from pathlib import Path

import pytest

from harness import eventually
from sites import Site


@pytest.fixture
def site(tmp_path):
    """With `set_clock`, which takes an offset such as "+365d"."""

    def set_clock(offset):
        (tmp_path / "next").write_text(offset)
        (tmp_path / "next").replace(tmp_path / "offset")

    set_clock("+0")
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    with Site(tmp_path, "--retention", "10m") as site:
        site.teach("bench")
        site.coordinator.env |= {"LD_PRELOAD": str(library), "FAKETIME_NO_CACHE": "1"}
        site.coordinator.env |= {"FAKETIME_TIMESTAMP_FILE": str(tmp_path / "offset")}
        site.coordinator.env |= {"FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        site.coordinator.restart()
        site.await_robot()
        site.set_clock = set_clock
        yield site


def states(site):
    return [it["state"] for it in site.ask("mission", "list")]


def test_waits_schedules_and_history_outlast_a_clock_that_is_a_year_wrong(site):
    site.ask("mission", "submit", "--step", "wait 1s")
    site.set_clock("-365d")
    site.succeeds(1)
    site.set_clock("+0")
    site.ask("mission", "submit", "--step", "wait 10m")
    saved = site.ask(
        "mission", "submit", "--step", "say Hello", "--save", "hello", "--repeat", "every 1h"
    )
    site.set_clock("+365d")
    site.ask("place", "set", "meanwhile")
    assert states(site) == ["succeeded", "running"]
    assert site.ask("mission", "saved") == [saved]

    site.coordinator.restart()
    eventually("the schedule to come due", lambda: site.ask("mission", "saved") != [saved])
    next_year = site.ask("mission", "saved")[0]["next_run"]
    assert next_year[:4] > saved["next_run"][:4]
    site.set_clock("+0")
    site.coordinator.restart()
    assert states(site)[:2] == ["succeeded", "running"]
    assert site.ask("mission", "saved")[0]["next_run"][:4] < next_year[:4]
