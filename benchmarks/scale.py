"""How far a full estimate at epsilon = 0.05 goes, in time and in memory.

Run as ``python benchmarks/scale.py``, or name some of its parts: growth, million, shapes, building,
baseline, profile. ``baseline`` compares with the checkout of this package in the folder that the
variable BASELINE names. Each estimate has its own process.
"""

import cProfile
import math
import multiprocessing
import os
import pstats
import resource
import sys
import time
from typing import NamedTuple

import networkx as nx
import numpy as np
from problems import flat_problem
from timing import best_times, print_table

import qml_transport as qt

FAMILIES = {
    "4-regular": lambda n: nx.random_regular_graph(4, n, seed=0),
    "path": nx.path_graph,
    "lollipop": lambda n: nx.lollipop_graph(n // 2, n // 2),
    "grid": lambda n: nx.grid_2d_graph(math.isqrt(n), math.isqrt(n)),
    "star": nx.star_graph,
}


class Cost(NamedTuple):
    vertices: int
    seconds: float
    cpu_seconds: float
    mebibytes: int
    """The peak of the whole process."""
    wires: int
    queries: float


HEADER = ["vertices", "s", "CPU s", "peak MiB", "wires", "calls to O_G"]


def _estimate(family: str, size: int, k: int, reweight: str | None) -> Cost:
    qt.estimate_overlap(qt.examples.karate(), seed=0)  # This loads the compiled kernels.
    problem = flat_problem(FAMILIES[family](size), k, s=int(family == "star"))
    start, cpu_start = time.perf_counter(), time.process_time()
    result = qt.estimate_overlap(problem, epsilon=0.05, seed=0, reweight=reweight)
    seconds = time.perf_counter() - start, time.process_time() - cpu_start
    assert abs(result.overlap - problem.classical_overlap()) <= 0.05
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return Cost(problem.num_vertices, *seconds, peak, result.num_wires, 1.0 * result.queries["O_G"])


def cost(family: str, size: int, k: int = 2, reweight: str | None = None, limit: int = 600) -> Cost:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.apply_async(_estimate, (family, size, k, reweight)).get(limit)
        pool.close()
        pool.join()
    return found


def growth() -> None:
    costs = [cost("4-regular", 10**power) for power in (3, 4, 5)]
    print_table(HEADER, costs)


def million() -> None:
    print_table(HEADER, [cost("4-regular", 10**6, limit=1200)])


def baseline() -> None:
    if not (folder := os.environ.get("BASELINE")):
        print("Set BASELINE to the folder of another checkout, to compare with it.\n")
        return
    rows = []
    for size in 5 * 10**4, 10**5:
        ours = cost("4-regular", size)
        # A new process starts with this search path.
        sys.path.insert(0, folder)
        theirs = cost("4-regular", size)
        sys.path.remove(folder)
        times = [ours.seconds, theirs.seconds, theirs.seconds / ours.seconds]
        rows.append([size, *times, theirs.cpu_seconds / ours.cpu_seconds])
    print_table(["vertices", "s", "the baseline's s", "ratio", "ratio of CPU time"], rows)


def shapes() -> None:
    cases = [
        ("4-regular", 1000, 64, None),
        ("star", 10**4, 2, None),
        ("path", 10**4, 2, None),
        ("grid", 200**2, 2, None),
        ("lollipop", 400, 2, None),
        ("lollipop", 400, 2, "metropolis"),
    ]
    rows = [[case[0], *case[2:], *cost(*case)] for case in cases]
    print_table(["graph", "k", "reweight", *HEADER], rows)


def building() -> None:
    size, rng = 250_000, np.random.default_rng(0)
    sources = np.arange(4 * size) % size
    targets = (sources + rng.integers(1, size, len(sources))) % size
    gauge = qt.examples.random_su2(size, seed=0)
    labels = gauge[targets] @ gauge[sources].conj().swapaxes(1, 2)

    def build() -> qt.ConnectionGraph:
        graph = qt.ConnectionGraph.from_arrays(sources, targets, labels)
        assert graph.is_flat()
        return graph

    # A graph remembers its resistances, so each turn has a new one.
    graphs = [build() for _ in range(3)]
    times = best_times(build, lambda: graphs.pop().effective_resistance(0, 1), repeats=2)
    print_table(["edges", "build and check s", "resistance s"], [[len(labels), *times]])


def profile() -> None:
    qt.estimate_overlap(qt.examples.karate(), seed=0)
    problem = flat_problem(FAMILIES["4-regular"](10**5))
    with cProfile.Profile() as profiler:
        qt.estimate_overlap(problem, epsilon=0.05, seed=0)
    pstats.Stats(profiler).sort_stats("cumulative").print_stats("qml_transport", 50)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, million, shapes, building, baseline, profile)}
    for name in sys.argv[1:] or parts:
        parts[name]()
