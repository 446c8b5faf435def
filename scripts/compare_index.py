#!/usr/bin/env python3
"""Times Cicerone's index against FAISS's HNSW and IVF, at equal agreement with an exact search.

All search the encodings of the `recall` benchmark, one query at a time on one thread, and times are
CPU time. FAISS gets a query's 15 variants as one batch. It searches by Euclidean distance, so its
best candidates are compared again by the exact metric; each is charged what one view costs in
Cicerone's exact scan. Its settings are chosen for each kind of query, on the reported queries.

Needs cargo, CICERONE_DATA, 6 GB of RAM for a million views, and:
pip install numpy faiss-cpu threadpoolctl
"""

import argparse
import json
import math
import subprocess
import sys
import time
from bisect import bisect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

try:
    import faiss
    import numpy as np
    from numpy.typing import NDArray
    from threadpoolctl import threadpool_limits
except ImportError as missing:
    sys.exit(f"error: {missing}\nhelp: pip install numpy faiss-cpu threadpoolctl")

VIEW_BYTES = 3200
VARIANTS = 15
ROOT = Path(__file__).resolve().parent.parent
RECALL = ["cargo", "bench", "--workspace", "--bench", "recall", "--"]
GOAL_PERCENT = 99.0
INDEXES = [
    "PCA256,IVF{lists},PQ128x4fs",
    "PCA256,IVF{lists},SQ8",
    "PCA256,HNSW32,SQ8",
    "IVF{lists},SQ8_direct",
    "HNSW32,SQ8_direct",
]
"""In the words of FAISS's `index_factory`. `SQ8_direct` keeps the encodings' own bytes."""
TRAINING_VIEWS = 40_000
ADDED_AT_ONCE = 10_000
MAX_K = 8192
"""The most neighbours that are asked for, for each variant."""
QUICK_K = 128
TIMED_QUERIES = 40
MIN_TIMED_S = 0.2
PATIENCE = 10
"""A sweep ends where FAISS's search alone takes this many times as long as Cicerone's."""

Rows = NDArray[np.uint8]
Index = Any
"""FAISS has no types."""


class Kind(NamedTuple):
    """Queries of one kind, the view that an exact search finds for each, and how Cicerone did."""

    name: str
    queries: NDArray[np.float32]
    nearest: NDArray[np.uint32]
    misses: int
    ms: float

    def percent(self, misses: int) -> float:
        return 100 - 100 * misses / len(self.queries)

    def allowances(self) -> list[int]:
        """The misses that the goal allows, and Cicerone's own."""
        allowed = math.floor(len(self.queries) * (100 - GOAL_PERCENT) / 100)
        return sorted({allowed, self.misses}, reverse=True)


class Cost(NamedTuple):
    build_s: float
    mb: float


class Cicerone(NamedTuple):
    views_file: Path
    cost: Cost
    scan_ms_a_view: float
    kinds: list[Kind]


class Sweep(NamedTuple):
    """What one `nprobe` or `efSearch` finds."""

    tried: int
    ks: list[int]
    ranks: list[list[int]]
    """For each k and each query whose nearest view is found, the views to compare up to that."""

    def misses(self) -> int:
        return self.tried - len(self.ranks[-1])


class Setting(NamedTuple):
    """`nprobe` or `efSearch`, the neighbours of each variant, and the views to compare again."""

    breadth: int
    k: int
    compared: int
    misses: int


def run_cicerone(command: list[str], views: int) -> Cicerone:
    run = subprocess.run([*command, "export", str(views)], cwd=ROOT, stdout=subprocess.PIPE)
    if run.returncode:
        sys.exit("error: Cicerone's benchmark failed; its own message is above")
    [path, build_s, mb, scan_ms], *rows = (
        line.split("\t") for line in run.stdout.decode().splitlines()
    )
    kinds = [
        Kind(
            name,
            np.fromfile(queries, np.uint8).reshape(-1, VARIANTS, VIEW_BYTES).astype(np.float32),
            np.fromfile(nearest, np.uint32),
            int(misses),
            float(ms),
        )
        for name, misses, ms, queries, nearest in rows
    ]
    return Cicerone(Path(path), Cost(float(build_s), float(mb)), float(scan_ms) / views, kinds)


def remembered(file: Path, work: Callable[[], tuple[Any, ...]]) -> list[Any]:
    """What `work` gives, kept as JSON."""
    if not file.exists():
        file.write_text(json.dumps(work()))
    return list(json.loads(file.read_text()))


def principal_components(sample: NDArray[np.float32], count: int) -> Index:
    """What FAISS's `PCAMatrix` does, which takes minutes to train on so many dimensions."""
    mean = sample.mean(axis=0)
    centred = sample - mean
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -count:].T
    # A rotation spreads the variance, as FAISS advises before quantising.
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(count, count))).Q @ axes
    transform = faiss.LinearTransform(VIEW_BYTES, count, True)
    faiss.copy_array_to_vector(axes.astype(np.float32).ravel(), transform.A)
    faiss.copy_array_to_vector((-axes @ mean).astype(np.float32), transform.b)
    transform.is_trained = True
    return transform


def build(recipe: str, views: Rows, file: Path) -> Cost:
    """Its memory is taken to be the size of its file."""
    print(f"building {recipe}", file=sys.stderr)
    start = time.process_time()
    chosen = np.random.default_rng(1).permutation(len(views))[:TRAINING_VIEWS]
    sample = views[np.sort(chosen)].astype(np.float32)
    first, _, rest = recipe.partition(",")
    if first.startswith("PCA"):
        count = int(first.removeprefix("PCA"))
        transform = principal_components(sample, count)
        index = faiss.IndexPreTransform(transform, faiss.index_factory(count, rest))
    else:
        index = faiss.index_factory(VIEW_BYTES, recipe)
    if "IVF" in recipe and recipe.endswith("_direct"):
        # A residual may be negative, and so is no byte.
        faiss.extract_index_ivf(index).by_residual = False
    index.train(sample)
    for at in range(0, len(views), ADDED_AT_ONCE):
        index.add(views[at : at + ADDED_AT_ONCE].astype(np.float32))
    build_s = time.process_time() - start
    faiss.write_index(index, str(file))
    return Cost(build_s, file.stat().st_size / 1e6)


class Rival:
    """One of FAISS's indexes. It is kept beside the views, with what its sweeps have found."""

    def __init__(self, recipe: str, views: Rows, ours: Cicerone) -> None:
        self.recipe, self.ours = recipe, ours
        self.knob = "nprobe" if "IVF" in recipe else "efSearch"
        self.folder = ours.views_file.with_name(f"faiss-{faiss.__version__}-{len(views)}-{recipe}")
        self.folder.mkdir(exist_ok=True)
        file = self.folder / "index"
        self.cost = Cost(*remembered(self.folder / "cost", lambda: build(recipe, views, file)))
        self.index = faiss.read_index(str(file))

    def breadths(self, kind: Kind) -> list[int]:
        """Steps of √2, for as long as patience lasts and an IVF index has more lists."""
        most = faiss.extract_index_ivf(self.index).nlist if self.knob == "nprobe" else MAX_K
        steps = sorted({min(most, round(2 ** (n / 2))) for n in range(2 * most.bit_length() + 1)})
        too_slow = bisect(steps, PATIENCE * kind.ms, key=lambda it: self.search_ms(kind, it, 1))
        return steps[: max(too_slow, 1)]

    def search_ms(self, kind: Kind, breadth: int, k: int) -> float:
        faiss.ParameterSpace().set_index_parameter(self.index, self.knob, breadth)
        queries = kind.queries[:: len(kind.queries) // TIMED_QUERIES + 1]
        start, done = time.process_time(), 0
        while time.process_time() - start < MIN_TIMED_S:
            for variants in queries:
                self.index.search(variants, k)
            done += len(queries)
        return (time.process_time() - start) * 1e3 / done

    def sweep(self, kind: Kind, breadth: int) -> Sweep:
        """Gives up once more queries are missed than is allowed."""
        faiss.ParameterSpace().set_index_parameter(self.index, self.knob, breadth)
        most = MAX_K if self.knob == "nprobe" else breadth
        ks = sorted({min(most, 2**n) for n in range(most.bit_length() + 1)})
        ranks: list[list[int]] = [[] for _ in ks]
        tried = 0
        for number in np.random.default_rng(1).permutation(len(kind.queries)):
            # Many neighbours are slow to find, and most queries need few.
            for asked in sorted({min(most, QUICK_K), most}):
                distances, found = self.index.search(kind.queries[number], asked)
                variants, places = np.nonzero(found == kind.nearest[number])
                nearest_distance = distances[variants, places].min(initial=np.inf)
                if nearest_distance < distances[:, -1].min():
                    break
            for k, ranks_at_k in zip(ks, ranks, strict=True):
                if (places < k).any():
                    nearer = distances[:, :k] <= distances[variants, places][places < k].min()
                    ranks_at_k.append(len(set(found[:, :k][nearer].tolist())))
            tried += 1
            if tried - len(ranks[-1]) > max(kind.allowances()):
                break
        return Sweep(tried, ks, ranks)

    def swept(self, kind: Kind, breadth: int) -> Sweep:
        file = self.folder / f"{kind.name}-{max(kind.allowances())}-{breadth}"
        return Sweep(*remembered(file, lambda: self.sweep(kind, breadth)))

    def settings(self, kind: Kind, breadth: int, allowed: int) -> Iterator[Setting]:
        """Those of this breadth that miss no more than is allowed, the fewest neighbours first."""
        needed, (_, ks, all_ranks) = len(kind.queries) - allowed, self.swept(kind, breadth)
        for k, ranks in zip(ks, all_ranks, strict=True):
            if len(ranks) >= needed:
                compared = sorted(ranks)[needed - 1]
                misses = len(kind.queries) - sum(rank <= compared for rank in ranks)
                yield Setting(breadth, k, compared, misses)

    def fastest(
        self, kind: Kind, breadths: list[int], allowed: int
    ) -> tuple[float, Setting] | None:
        """A greater breadth or k takes longer, so each loop ends where it cannot win."""
        best_ms, best = math.inf, None
        for breadth in breadths:
            if best and self.search_ms(kind, breadth, 1) > best_ms:
                break
            for setting in self.settings(kind, breadth, allowed):
                search_ms = self.search_ms(kind, breadth, setting.k)
                ms = search_ms + setting.compared * self.ours.scan_ms_a_view
                if ms < best_ms:
                    best_ms, best = ms, setting
                if search_ms > best_ms:
                    break
        return (best_ms, best) if best else None

    def report(self, kind: Kind) -> Iterator[str]:
        breadths = self.breadths(kind)
        broadest = self.swept(kind, breadths[-1])
        for allowed in kind.allowances():
            if broadest.misses() <= allowed and (best := self.fastest(kind, breadths, allowed)):
                ms, (breadth, k, compared, misses) = best
                setting = f"{self.knob} {breadth}, k {k}, {compared} compared again"
                yield f"{row(kind, misses, ms)} {ms / kind.ms:5.1f} times ours; {setting}"
            else:
                yield (
                    f"  {kind.name:<12}{kind.percent(allowed):6.1f}% is not reached: {self.knob} "
                    f"{breadths[-1]}, k {broadest.ks[-1]} misses {broadest.misses()} of "
                    f"{broadest.tried} queries"
                )


def describe(cost: Cost) -> str:
    return f"built in {cost.build_s:.1f} s, {cost.mb:.0f} MB beside the views"


def row(kind: Kind, misses: int, ms: float) -> str:
    return f"  {kind.name:<12}{kind.percent(misses):6.1f}% in {ms:7.2f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("views", type=int, nargs="?", default=100_000, help="up to a million")
    parser.add_argument("--index", action="append", help=f"in place of {' '.join(INDEXES)}")
    parser.add_argument("--recall", type=Path, help="the benchmark, if it is built already")
    args = parser.parse_args()
    threadpool_limits(1)
    faiss.omp_set_num_threads(1)
    ours = run_cicerone([str(args.recall.resolve())] if args.recall else RECALL, args.views)
    print(f"{args.views} views; an exact scan takes {ours.scan_ms_a_view * args.views:.0f} ms")
    print(f"Cicerone: {describe(ours.cost)}")
    for kind in ours.kinds:
        print(f"{row(kind, kind.misses, kind.ms)}, of {len(kind.queries)} queries")
    views = np.memmap(ours.views_file, np.uint8, "r", shape=(args.views, VIEW_BYTES))
    lists = 2 ** round(math.log2(math.sqrt(args.views)))
    for recipe in args.index or INDEXES:
        rival = Rival(recipe.format(lists=lists), views, ours)
        print(f"FAISS {faiss.__version__} {rival.recipe}: {describe(rival.cost)}")
        for kind in ours.kinds:
            print(*rival.report(kind), sep="\n", flush=True)


if __name__ == "__main__":
    main()
