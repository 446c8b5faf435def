"""What the command does only on a terminal: driving by keys, and showing progress."""

import os
import pty
import select
import subprocess
import termios

from harness import CICERONE, HANG_S, ROOT, environment, eventually
from sites import Processes, Site


class Terminal:
    """A command on a pseudo-terminal of its own."""

    def __init__(self, site, *words):
        self.keys, screen = pty.openpty()
        termios.tcsetwinsize(screen, (24, 100))
        self.screen, self.shown = screen, b""
        self.process = subprocess.Popen(
            [CICERONE, *map(str, words)],
            cwd=site.folder,
            env=environment(**site.env, TERM="xterm"),
            start_new_session=True,
            **dict.fromkeys(["stdin", "stdout", "stderr"], screen),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.keys)
        os.close(self.screen)

    def shows(self, text):
        while select.select([self.keys], [], [], 0)[0]:
            self.shown += os.read(self.keys, 4096)
        return text.encode() in self.shown

    def await_text(self, text):
        eventually(text, lambda: self.shows(text))

    def press(self, keys):
        os.write(self.keys, keys.encode())
        self.shows("")

    def echoes(self):
        return bool(termios.tcgetattr(self.screen)[3] & termios.ECHO)


def drive_a_metre(site, terminal):
    def has_come_far():
        terminal.press("w")
        return site.coordinator.robot("teacher")["by_hand_m"] > 1

    terminal.await_text("m/s")
    eventually("the robot to drive a metre", has_come_far)


def test_a_route_is_taught_by_keys(tmp_path):
    words = ["teach", "drive", "teacher", "--from", "lab", "--to", "door"]
    with Site(tmp_path, speed=4) as site, Terminal(site, *words) as terminal:
        assert "needs a terminal" in site.refusal(*words)
        drive_a_metre(site, terminal)
        terminal.press("\r")
        terminal.await_text("Esc leaves it")
        eventually("raw mode", lambda: not terminal.echoes())
        terminal.press("\x1b")
        assert terminal.process.wait(HANG_S) == 0 and terminal.echoes()
        (route,) = site.ask("route", "list")
        assert route["name"] == "lab-to-door" and route["length_m"] > 0.9


def test_giving_up_stops_the_robot_and_gives_the_terminal_back(tmp_path):
    with Site(tmp_path, speed=4) as site, Terminal(site, "robot", "drive", "teacher") as terminal:
        drive_a_metre(site, terminal)
        assert not terminal.echoes()
        terminal.press("\x03")
        terminal.process.wait(HANG_S)
        assert terminal.echoes()
        site.await_robot()


def test_long_work_shows_progress(tmp_path):
    scenario = ROOT / "tests/scenarios/fleet.toml"
    with Terminal(Processes(tmp_path), "sim", "run", scenario) as terminal:
        terminal.await_text("simulating")
