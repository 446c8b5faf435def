"""Tests from outside: a browser, a NATS server, a collector, and clients in another language."""

import pytest

from browser import DESKTOP, Tab, chromium
from harness import Demo


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    demo = Demo(tmp_path_factory.mktemp("demo"), "--speed", "8")
    yield demo
    demo.kill()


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
