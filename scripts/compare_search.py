#!/usr/bin/env python3
"""Times Cicerone's exact search against OpenCV's byte L1 matcher and FAISS's flat L1 index.

All three search the same random views on one thread, take turns query by query, and must give the
same answers. Needs cargo, 6 GiB of RAM, and: pip install numpy opencv-python-headless faiss-cpu
"""

import statistics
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
    import faiss
    import numpy as np
    from numpy.typing import NDArray
except ImportError as missing:
    sys.exit(f"error: {missing}\nhelp: pip install numpy opencv-python-headless faiss-cpu")

VIEWS = 100_000
VIEW_BYTES = 5120
QUERIES = 15
ROOT = Path(__file__).resolve().parent.parent
CONTENDER = ["cargo", "bench", "--workspace", "--bench", "contender", "--"]


class Answer(NamedTuple):
    view: int
    distance: int
    ms: float


Rows = NDArray[np.uint8]
Search = Callable[[int], Answer]
"""Answers the query with this number."""


def ms_since(start: float) -> float:
    return (time.perf_counter() - start) * 1e3


@contextmanager
def cicerone(views: Rows, queries: Rows) -> Iterator[Search]:
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/views", f"{folder}/queries"]
        views.tofile(files[0])
        queries.tofile(files[1])
        pipe = subprocess.PIPE
        with subprocess.Popen(
            CONTENDER + files, cwd=ROOT, stdin=pipe, stdout=pipe, text=True
        ) as child:

            def search(number: int) -> Answer:
                assert child.stdin and child.stdout
                print(number, file=child.stdin, flush=True)
                if not (line := child.stdout.readline()):
                    sys.exit("error: Cicerone's search stopped; its own message is above")
                view, distance, ms = line.split()
                return Answer(int(view), int(distance), float(ms))

            yield search


def opencv(views: Rows, queries: Rows) -> Search:
    cv2.setNumThreads(1)
    matcher = cv2.BFMatcher(cv2.NORM_L1)
    matcher.add([views])

    def search(number: int) -> Answer:
        start = time.perf_counter()
        [best] = matcher.match(queries[number : number + 1])
        return Answer(best.trainIdx, round(best.distance), ms_since(start))

    return search


def faiss_flat(views: Rows, queries: Rows) -> Search:
    """FAISS's flat index holds floats. They are exact here, as distances stay below 2**24."""
    faiss.omp_set_num_threads(1)
    index = faiss.IndexFlat(VIEW_BYTES, faiss.METRIC_L1)
    index.add(views.astype(np.float32))
    floats = queries.astype(np.float32)

    def search(number: int) -> Answer:
        start = time.perf_counter()
        distances, found = index.search(floats[number : number + 1], 1)
        return Answer(int(found[0, 0]), int(distances[0, 0]), ms_since(start))

    return search


def race(searches: dict[str, Search]) -> dict[str, float]:
    """The median milliseconds of each search."""
    laps = [{name: search(n) for name, search in searches.items()} for n in range(QUERIES)]
    for lap in laps:
        if len({(answer.view, answer.distance) for answer in lap.values()}) > 1:
            sys.exit(f"error: the answers differ: {lap}")
    return {name: statistics.median(lap[name].ms for lap in laps) for name in searches}


def main() -> None:
    random = np.random.default_rng(1)
    views = random.integers(256, size=(VIEWS, VIEW_BYTES), dtype=np.uint8)
    queries = random.integers(256, size=(QUERIES, VIEW_BYTES), dtype=np.uint8)
    with cicerone(views, queries) as ours:
        medians = race(
            {
                "Cicerone": ours,
                f"OpenCV {cv2.__version__}": opencv(views, queries),
                f"FAISS {faiss.__version__}": faiss_flat(views, queries),
            }
        )
    print(f"{VIEWS} views of {VIEW_BYTES} bytes, one thread, the same answers to {QUERIES} queries")
    for name, ms in medians.items():
        print(f"{name:<16}{ms:7.1f} ms {ms / medians['Cicerone']:6.2f} times Cicerone's time")


if __name__ == "__main__":
    main()
