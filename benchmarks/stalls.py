"""How many of ten random starts reach the optimum, beside GTSAM's Shonan averaging.

Run as ``python benchmarks/stalls.py``, with the ``bench`` extra. The graphs are flat, so the
optimum is 0. GTSAM has no U(2), and takes U(1) as SO(2). Times are processor seconds for a start.
"""

import time
from collections.abc import Callable

import gtsam
import networkx as nx
import numpy as np
from scipy import stats
from timing import print_table

import qml_transport as qt

STARTS = 10
SHAPES = {"50-cycle": nx.cycle_graph(50), "30 x 30 grid": nx.grid_2d_graph(30, 30)}


def successes(cost: Callable[[int], float]) -> list[object]:
    start = time.process_time()
    reached = sum(cost(seed) < 1e-3 for seed in range(STARTS))  # one vortex costs about 1 or more
    return [reached, (time.process_time() - start) / STARTS]


def shonan(graph: qt.ConnectionGraph, seed: int) -> float:
    sources, targets, labels = (
        graph.topology.sources,
        graph.topology.targets,
        graph.matrices.ravel(),
    )
    unit, start = gtsam.noiseModel.Unit.Create(3), gtsam.Values()
    edges = zip(sources.tolist(), targets.tolist(), np.angle(labels), strict=True)
    data = [gtsam.BetweenFactorPose2(u, v, gtsam.Pose2(0, 0, turn), unit) for u, v, turn in edges]
    for u, angle in enumerate(
        np.random.default_rng(seed).uniform(0, 2 * np.pi, graph.num_vertices)
    ):
        start.insert(u, gtsam.Rot2(angle))
    options = gtsam.ShonanAveragingParameters2(gtsam.LevenbergMarquardtParams.CeresDefaults())
    values = gtsam.ShonanAveraging2(data, options).run(start, 2, 10)[0]
    gauge = np.exp([1j * values.atRot2(u).theta() for u in range(graph.num_vertices)])
    return np.sum(np.abs(gauge[targets] - labels * gauge[sources]) ** 2)


def row(name: str, size: int) -> list[object]:
    shape, group = SHAPES[name], f"U({size})"
    gauge = stats.unitary_group.rvs(size, len(shape), 0).reshape(-1, size, size)
    graph = qt.ConnectionGraph.from_gauge(shape, gauge)
    ours = successes(lambda s: qt.synchronize(graph, group, "qnode", start="random", seed=s).cost)
    return [name, group, *ours, *(successes(lambda s: shonan(graph, s)) if size == 1 else ["", ""])]


def main() -> None:
    rows = [row(name, size) for name in SHAPES for size in (1, 2)]
    print_table(["graph", "group", "reached", "s", "GTSAM reached", "GTSAM s"], rows)


if __name__ == "__main__":
    main()
