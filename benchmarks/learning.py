"""How fast learn_gauge recovers a hidden SU(2) gauge, and how far its flags and error bars hold.

Run as ``python benchmarks/learning.py``, or name some of its parts: size, baseline, flags,
coverage. ``baseline`` compares with the checkout of this package in the folder that the variable
BASELINE names. Every record has a random pair of vertices and two random states.
"""

import multiprocessing
import os
import sys
import time
from collections import Counter

import networkx as nx
import numpy as np
from timing import print_table

import qml_transport as qt

FIRST_SEED = 9000
RECORDS_PER_VERTEX = 12
TIME_LIMIT = 120
"""The CPU seconds after which a fit is stopped."""


def hidden_gauge(graph: nx.Graph, seed: int) -> dict:
    return dict(zip(graph, qt.examples.random_su2(len(graph), seed), strict=True))


def measured(gauge: dict, count: int, rng: np.random.Generator) -> list[tuple]:
    """Exact records, from the formula of the overlap."""
    records, states = [], qt.examples.random_su2(2 * count, rng.integers(2**32))[:, 0]
    for psi_s, psi_t in states.reshape(count, 2, 2):
        s, t = rng.choice(len(gauge), 2, replace=False).tolist()
        overlap = abs(np.vdot(psi_t, gauge[t] @ gauge[s].conj().T @ psi_s)) ** 2
        records.append((s, t, psi_s, psi_t, overlap))
    return records


def timed_fit(vertices: int, seed: int) -> tuple[float, float]:
    """The CPU seconds and the error of a fit on a random 4-regular graph."""
    qt.learn_gauge(nx.path_graph(2), [(0, 1, [1, 0], [1, 0], 0.5)], "SO(2)")  # This loads all.
    graph = nx.random_regular_graph(4, vertices, seed)
    gauge = hidden_gauge(graph, seed)
    records = measured(gauge, RECORDS_PER_VERTEX * vertices, np.random.default_rng([seed, 1]))
    start = time.process_time()
    fit = qt.learn_gauge(
        graph, records, "SU(2)", callback=lambda *_: time.process_time() - start > TIME_LIMIT
    )
    return time.process_time() - start, fit.error(gauge)


def size() -> None:
    rows = []
    for vertices, count in (60, 10), (200, 3):
        seconds, errors = np.transpose([timed_fit(vertices, FIRST_SEED + i) for i in range(count)])
        times = np.median(seconds), seconds.max()
        rows.append([vertices, RECORDS_PER_VERTEX * vertices, count, *times, errors.max()])
    print_table(["vertices", "records", "graphs", "median s", "longest s", "largest error"], rows)


def baseline() -> None:
    if not (folder := os.environ.get("BASELINE")):
        print("Set BASELINE to the folder of another checkout, to compare with it.\n")
        return
    rows = []
    for vertices in 34, 60:
        ours = timed_fit(vertices, FIRST_SEED)
        # A new process starts with this search path.
        sys.path.insert(0, folder)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            theirs = pool.apply(timed_fit, (vertices, FIRST_SEED))
            pool.close()
            pool.join()
        sys.path.remove(folder)
        rows.append([vertices, *ours, *theirs, theirs[0] / ours[0]])
    print_table(["vertices", "s", "error", "the baseline's s", "its error", "ratio"], rows)


def flags() -> None:
    """A 6-cycle has 15 parameters, so 18 records often fail to fix them."""
    graph, outcomes = nx.cycle_graph(6), Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + 40):
        gauge = hidden_gauge(graph, seed)
        fit = qt.learn_gauge(graph, measured(gauge, 18, np.random.default_rng([seed, 1])), "SU(2)")
        outcomes[fit.error(gauge) < 1e-4, fit.determined] += 1
    rows = [
        [name, outcomes[right, True], outcomes[right, False]]
        for name, right in (("right", True), ("wrong", False))
    ]
    print_table(["fit", "determined", "not determined"], rows)


def coverage() -> None:
    """How often the 95% error bars hold, on a 6-cycle with 72 records of 200 or 2,000 shots."""
    graph, shots, rows = nx.cycle_graph(6), np.tile([200, 2000], 36), []
    for stated in shots, None:
        errors, bounded, covered = [], [], []
        for seed in range(FIRST_SEED, FIRST_SEED + 100):
            gauge, rng = hidden_gauge(graph, seed), np.random.default_rng([seed, 1])
            records = [
                (*question, rng.binomial(count, overlap) / count)
                for (*question, overlap), count in zip(measured(gauge, 72, rng), shots, strict=True)
            ]
            fit = qt.learn_gauge(graph, records, "SU(2)", shots=stated, start="propagation")
            errors.append(fit.error(gauge))
            if fit.determined:
                bounded.append(errors[-1] <= fit.error_bound())
                for *question, overlap in measured(gauge, 5, rng):
                    low, high = fit.interval(*question)
                    covered.append(low <= overlap <= high)
        shares = np.mean(bounded), np.mean(covered)
        rows.append(["no" if stated is None else "yes", np.median(errors), len(bounded), *shares])
    print_table(["shots given", "median error", "determined", "error_bound", "interval"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, baseline, flags, coverage)}
    for name in sys.argv[1:] or parts:
        parts[name]()
