"""Tests from outside: a browser, a NATS server, a collector, and clients in another language."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from browser import DESKTOP, Tab, chromium
from harness import Demo
from rigs import Stage
from stored import store


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("demo"), "--speed", "8")
    yield demo
    demo.kill()


@pytest.fixture(scope="session")
def lesson(tmp_path_factory):
    """A route that another robot was taught: its file, a recording, and its true end."""
    with Stage(tmp_path_factory.mktemp("lesson"), speed=8) as stage:
        words = ["--name", "teacher", "--simulator", stage.simulator.address, "--record", "runs"]
        teacher = stage.start("agent", *words)
        stage.await_idle("teacher")
        goal = stage.teach("teacher")
        stage.ask("route", "export", "lab-to-bench", "route")
        teacher.stop()
    (recording,) = stage.folder.glob("runs/*.mcap")
    return SimpleNamespace(file=stage.folder / "route", recording=recording, goal=goal)


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    return store(tmp_path_factory.mktemp("stored"))


@pytest.fixture
def public_data():
    if "CICERONE_DATA" not in os.environ:
        pytest.skip("CICERONE_DATA does not name the folder of public recordings")
    return Path(os.environ["CICERONE_DATA"])


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser, request):
    """Opens an address. The test fails if the page logs an error or calls another host."""
    tabs = []

    def open_tab(url, device=DESKTOP):
        tabs.append(Tab(browser, url, device))
        return tabs[-1]

    yield open_tab
    for number, tab in enumerate(tabs):
        tab.shoot(f"{request.node.name}-{number}")
        tab.page.context.close()
    assert [error for tab in tabs for error in tab.errors] == []
