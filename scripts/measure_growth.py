#!/usr/bin/env python3
"""Measures a coordinator as routes are drawn from one store to rooms all over a map.

At each size it restarts the coordinator, and gives its start-up, its peak memory, and the CPU time
that it takes for a new place and for a new pair of routes. It runs the command that CICERONE_BIN
names, or else target/release/cicerone. Linux only.
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CICERONE = os.environ.get("CICERONE_BIN", str(ROOT / "target/release/cicerone"))
# No memory server is needed, and nothing can listen on port 0.
NOWHERE = "127.0.0.1:0"
TIMED_EDITS = 5
# Each room is given this many tries, since most of a map is not floor that a robot can reach.
TRIES = 1000


class Coordinator:
    """A running coordinator, and the command line's way to it."""

    def __init__(self, folder: Path) -> None:
        began, self.folder = time.monotonic(), folder
        words = [CICERONE, "coordinator", "--listen", "127.0.0.1:0", "--memory", NOWHERE]
        self.process = subprocess.Popen(
            words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        assert self.process.stdout
        self.address = self.process.stdout.readline().split()[1]
        self.startup_s = time.monotonic() - began

    def run(self, *words: str, check: bool = True) -> subprocess.CompletedProcess[str]:
        line = [CICERONE, *words, "--server", self.address]
        return subprocess.run(line, cwd=self.folder, capture_output=True, text=True, check=check)

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()


def add_room(site: Coordinator, name: str, side_m: float, spots: random.Random) -> list[float]:
    """Draws routes to a new room and back. Returns the CPU seconds for the place and for those."""
    for _ in range(TRIES):
        before, at = site.cpu_s(), f"{spots.uniform(0, side_m):.2f},{spots.uniform(0, side_m):.2f}"
        if site.run("place", "set", name, "--at", at, check=False).returncode == 0:
            placed = site.cpu_s()
            if site.run("route", "draw", "store", name, check=False).returncode == 0:
                return [placed - before, site.cpu_s() - placed]
    raise SystemExit("error: no room can be reached from the store\nhelp: choose another --store")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path, help="a ROS map_server file whose origin is at 0, 0")
    parser.add_argument("--store", required=True, metavar="X,Y", help="where every route begins")
    parser.add_argument("--side", type=float, default=60, help="the map's longer side, in metres")
    parser.add_argument("--routes", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    spots, rooms = random.Random(given.seed), 0
    with tempfile.TemporaryDirectory() as folder:
        site = Coordinator(Path(folder))
        try:
            site.run("map", "import", str(given.map.resolve()))
            site.run("place", "set", "store", "--at", given.store)
            print("routes,junctions,startup_s,peak_mb,new_place_cpu_s,new_pair_cpu_s")
            for routes in given.routes:
                while 2 * rooms < routes:
                    add_room(site, f"room-{(rooms := rooms + 1)}", given.side, spots)
                junctions = len(json.loads(site.run("junction", "list", "--json").stdout))
                site.stop()
                site = Coordinator(Path(folder))
                names = [f"room-{(rooms := rooms + 1)}" for _ in range(TIMED_EDITS)]
                times = [add_room(site, name, given.side, spots) for name in names]
                place_s, pair_s = map(statistics.median, zip(*times, strict=True))
                figures = f"{site.startup_s:.2f},{site.peak_mb():.0f},{place_s:.2f},{pair_s:.2f}"
                print(f"{routes},{junctions},{figures}", flush=True)
        finally:
            site.stop()


if __name__ == "__main__":
    main()
