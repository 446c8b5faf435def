"""Headless Chromium, with tabs that remember what went wrong in them."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from harness import HANG_S

DESKTOP = {"viewport": {"width": 1360, "height": 820}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
TABLET = {"viewport": {"width": 1024, "height": 700}}


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    expect.set_options(timeout=1000 * HANG_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


class Tab:
    """A browser profile of its own, with one page."""

    def __init__(self, browser, url, device):
        self.page, self.errors = browser.new_context(**device).new_page(), []
        origin = "/".join(url.split("/")[:3])
        self.page.set_default_timeout(1000 * HANG_S)
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("dialog", lambda dialog: self.errors.append(f"a script said {dialog.message}"))
        self.page.on(
            "request", lambda sent: sent.url.startswith(origin) or self.errors.append(sent.url)
        )
        self.page.goto(url)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, *names):
        for name in names:
            self.button(name).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name).first.click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def see(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def forgive(self, *causes):
        """Chromium itself logs each request that is refused or cut off."""
        self.errors[:] = [line for line in self.errors if not any(c in line for c in causes)]

    def shoot(self, name):
        """Keeps a screenshot, if CICERONE_SHOTS names a folder for them."""
        if (folder := os.environ.get("CICERONE_SHOTS")) and not self.page.is_closed():
            self.page.screenshot(path=Path(folder) / f"{name}.png")
