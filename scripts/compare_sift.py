#!/usr/bin/env python3
"""Times Cicerone's SIFT against OpenCV's at its defaults, which also double the first octave.

Both find and describe the features of the same pictures, at three sizes and on one and two threads.
They take turns, and the least time of each counts. Give the photographs to use, or none for a drawn
picture. Exits 1 if Cicerone is too slow. Needs cargo, and: pip install numpy opencv-python-headless
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

try:
    import cv2
    import numpy as np
    from numpy.typing import NDArray
except ImportError as missing:
    sys.exit(f"error: {missing}\nhelp: pip install numpy opencv-python-headless")

SIZES = [(176, 144), (352, 288), (704, 576)]
THREADS = [1, 2]
ROUNDS = 7
MOST_RATIO = 1.25
ROOT = Path(__file__).resolve().parent.parent
CONTENDER = ["cargo", "bench", "-p", "cicerone-sift", "--bench", "frames", "--", "--contend"]


class Lap(NamedTuple):
    ms: float
    keypoints: int


Picture = NDArray[np.uint8]
Extract = Callable[[Picture, int], Lap]
"""Finds a picture's features on this many threads."""


@contextmanager
def cicerone() -> Iterator[Extract]:
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(CONTENDER, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as child,
    ):

        def extract(picture: Picture, threads: int) -> Lap:
            assert child.stdin and child.stdout
            file, (height, width) = f"{folder}/picture", picture.shape
            picture.tofile(file)
            print(threads, width, height, file, file=child.stdin, flush=True)
            if not (line := child.stdout.readline()):
                sys.exit("error: Cicerone's SIFT stopped; its own message is above")
            keypoints, ms = line.split()
            return Lap(float(ms), int(keypoints))

        yield extract


def opencv(picture: Picture, threads: int) -> Lap:
    cv2.setNumThreads(threads)
    sift = cv2.SIFT.create()
    start = time.perf_counter()
    keypoints, _ = sift.detectAndCompute(picture, None)
    return Lap((time.perf_counter() - start) * 1e3, len(keypoints))


def drawn() -> Picture:
    """Discs that hide one another, with detail at every scale as in a photograph."""
    random = np.random.default_rng(1)
    width, height = SIZES[-1]
    picture = np.full((height, width), 128, dtype=np.uint8)
    for x, y, rarity, grey in random.random((width * height // 100, 4)):
        centre, radius = (int(x * width), int(y * height)), int(4 / (rarity + 0.002) ** 0.5)
        cv2.circle(picture, centre, radius, (int(grey * 256),), cv2.FILLED, cv2.LINE_AA)
    return picture


def read(file: Path) -> Picture:
    picture = cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)
    if picture is None:
        sys.exit(f"error: cannot read {file}\nhelp: give a PNG or JPEG file")
    return picture.astype(np.uint8)


def race(name: str, photo: Picture, extract: Extract) -> Iterator[float]:
    """Prints a row for each size and count of threads, and yields its ratio."""
    for width, height in SIZES:
        picture = cv2.resize(photo, (width, height), interpolation=cv2.INTER_AREA).astype(np.uint8)
        for threads in THREADS:
            laps = [(extract(picture, threads), opencv(picture, threads)) for _ in range(ROUNDS)]
            ours, theirs = (min(side) for side in zip(*laps, strict=True))
            ratio = ours.ms / theirs.ms
            print(
                f"{width}x{height} {threads:7} {ours.ms:8.1f} {theirs.ms:7.1f} {ratio:6.2f}"
                f" {ours.keypoints:10} {theirs.keypoints:7}  {name}"
            )
            yield ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", nargs="*", type=Path)
    photos = {str(file): read(file) for file in parser.parse_args().photos} or {"drawn": drawn()}
    with cicerone() as ours:
        # The first answer waits for cargo, whose messages would break into the table.
        ours(drawn(), 1)
        print(f"Cicerone and OpenCV {cv2.__version__}, the least of {ROUNDS} rounds")
        print("   size threads  ours ms  OpenCV  ratio  keypoints  OpenCV  picture")
        worst = max(ratio for name, photo in photos.items() for ratio in race(name, photo, ours))
    print(f"at worst {worst:.2f} times OpenCV's time, where {MOST_RATIO} is allowed")
    sys.exit(worst > MOST_RATIO)


if __name__ == "__main__":
    main()
