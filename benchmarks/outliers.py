"""The robust fit against GTSAM's graduated non-convexity on pose graphs, and MPLS on dense graphs.

Run as ``python benchmarks/outliers.py [FOLDER [NAME ...]]``, with the ``bench`` extra. Without a
folder of g2o files it runs the dense graphs. An error is the mean angle from the truth in degrees,
after the best global rotation. Times are processor seconds. A row has the worst error of its
seeds, and the means of the other figures.
"""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import gtsam
import networkx as nx
import numpy as np
from mpls import mpls
from scipy import linalg, stats
from scipy.spatial.transform import Rotation
from timing import print_table

import qml_transport as qt

FILES = ["CSAIL", "intel", "parking-garage"]
SEEDS = range(7000, 7005)
FIGURES = ["error", "worst error", "precision", "recall", "s"]

Answer = tuple[np.ndarray, Sequence[int]]
"""A gauge, and the positions of the edges that are named as outliers."""


class Case(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    labels: np.ndarray
    truth: np.ndarray
    wrong: np.ndarray

    def error(self, gauge: np.ndarray) -> float:
        turn = linalg.polar(np.einsum("uji,ujk->ik", gauge, self.truth))[0]
        traces = np.einsum("uij,uij->u", gauge @ turn, self.truth) + 2 - len(turn)
        return float(np.degrees(np.arccos((traces / 2).clip(-1, 1))).mean())


Solver = Callable[[Case], Callable[[], Answer]]
"""It prepares a case, and returns the work that is timed."""


def figures(cases: list[Case], solver: Solver) -> list[object]:
    rows = []
    for case in cases:
        solve, start = solver(case), time.process_time()
        gauge, named = solve()
        seconds, right = time.process_time() - start, np.isin(named, case.wrong).sum()
        naming = [right / len(named), right / len(case.wrong)] if len(named) else [np.nan] * 2
        rows.append([case.error(gauge), *naming, seconds])
    error, precision, recall, seconds = np.mean(rows, axis=0)
    worst = max(row[0] for row in rows)
    return [f"{error:.2f}", f"{worst:.2f}", f"{precision:.3f}", f"{recall:.3f}", seconds]


def ours(case: Case, trusted: str | None = None) -> Callable[[], Answer]:
    def solve() -> Answer:
        graph = qt.ConnectionGraph.from_arrays(*case[:3])
        fit = qt.synchronize(graph, robust=True, trusted=trusted)
        return np.array(list(fit.gauge.values())), fit.outlier_positions

    return solve


def message_passing(case: Case) -> Callable[[], Answer]:
    """MPLS names no outliers. It takes a plane rotation as one about the z axis."""
    size, labels = case.labels.shape[1], np.tile(np.eye(3), (len(case.labels), 1, 1))
    labels[:, :size, :size] = case.labels
    return lambda: (mpls(case.sources, case.targets, labels)[:, :size, :size], ())


def random_rotations(size: int, count: int, rng: np.random.Generator) -> np.ndarray:
    return stats.special_ortho_group.rvs(size, count, rng).reshape(count, size, size)


def with_false_closures(graph: qt.ConnectionGraph, share: float, seed: int) -> Case:
    """Add random labels between random vertices. The truth is the optimum of the clean graph."""
    rng, old, count = np.random.default_rng(seed), graph.topology, graph.num_vertices
    added = round(share * np.count_nonzero(np.abs(old.sources - old.targets) != 1))
    sources = rng.integers(0, count, added)
    targets = (sources + rng.integers(2, count - 1, added)) % count
    labels = np.concatenate([graph.matrices.real, random_rotations(graph.dimension, added, rng)])
    truth = np.array(list(qt.synchronize(graph).gauge.values()))
    ends = np.append(old.sources, sources), np.append(old.targets, targets)
    return Case(*ends, labels, truth, old.num_edges + np.arange(added))


def gnc(case: Case, noise: float, trusted: str | None) -> Callable[[], Answer]:
    """GTSAM's solver, given the noise in radians. It starts from the odometry, trusted or not."""
    if case.labels.shape[1] == 3:
        between, prior, at = gtsam.BetweenFactorRot3, gtsam.PriorFactorRot3, gtsam.Values.atRot3
        turns = [gtsam.Rot3(label.T) for label in case.labels]
    else:
        between, prior, at = gtsam.BetweenFactorRot2, gtsam.PriorFactorRot2, gtsam.Values.atRot2
        turns = [gtsam.Rot2(np.arctan2(label[0, 1], label[0, 0])) for label in case.labels]
    model = gtsam.noiseModel.Isotropic.Sigma(3 if case.labels.shape[1] == 3 else 1, noise)
    factors, start, identity = gtsam.NonlinearFactorGraph(), gtsam.Values(), type(turns[0])()
    start.insert(0, identity)
    for u, v, turn in zip(case.sources.tolist(), case.targets.tolist(), turns, strict=True):
        factors.add(between(u, v, turn, model))
        if v == u + 1 and not start.exists(v):
            start.insert(v, at(start, u).compose(turn))
    factors.add(prior(0, identity, model))
    options, odometry = gtsam.GncLMParams(), np.abs(case.sources - case.targets) == 1
    options.setKnownInliers([*np.flatnonzero(odometry & bool(trusted)).tolist(), len(turns)])

    def solve() -> Answer:
        optimizer = gtsam.GncLMOptimizer(factors, start, options)
        values = optimizer.optimize()
        gauge = np.array([at(values, u).matrix().T for u in range(len(case.truth))])
        return gauge, np.flatnonzero(optimizer.getWeights() < 0.5)

    return solve


def pose_rows(file: Path) -> list[list[object]]:
    graph, rows = qt.read_graph(file), []
    freedom = (graph.num_edges - graph.num_vertices + 1) * (3 if graph.dimension == 3 else 1)
    noise = np.sqrt(qt.synchronize(graph).cost / (2 * freedom))
    for trusted, share in product(["odometry", None], [0.1, 0.3, 0.5]):
        cases = [with_false_closures(graph, share, seed) for seed in SEEDS]
        here = figures(cases, partial(ours, trusted=trusted))
        # In space GTSAM can take minutes, so there it gets one seed, and only trusted odometry.
        few = cases if graph.dimension == 2 else cases[:1] if trusted else []
        peer = figures(few, partial(gnc, noise=noise, trusted=trusted)) if few else [""] * len(here)
        rows.append([file.stem, f"{share:.0%}", trusted or "nothing", *here, *peer])
    return rows


def dense(size: int, count: int, share: float, noise: float, seed: int) -> Case:
    """G(count, 1/2), with ``noise`` radians about each axis and a share of random labels."""
    rng = np.random.default_rng(seed)
    sources, targets = np.array(nx.gnp_random_graph(count, 0.5, seed).edges).T
    angles = rng.normal(0, noise, (len(sources), 3)) * [size == 3, size == 3, 1]
    truth = random_rotations(size, count, rng)
    errors = Rotation.from_rotvec(angles).as_matrix()[:, :size, :size]
    labels = errors @ truth[targets] @ truth[sources].swapaxes(1, 2)
    wrong = np.flatnonzero(rng.random(len(labels)) < share)
    labels[wrong] = random_rotations(size, len(wrong), rng)
    return Case(sources, targets, labels, truth, wrong)


def dense_row(size: int, count: int, share: float, noise: float) -> list[object]:
    cases = [dense(size, count, share, noise, seed) for seed in SEEDS]
    error, worst, _, _, seconds = figures(cases, message_passing)
    return [
        f"SO({size})",
        count,
        f"{share:.0%}",
        noise,
        *figures(cases, ours),
        error,
        worst,
        seconds,
    ]


def main() -> None:
    if len(sys.argv) < 2:
        spatial = [(3, 200, 0.7, 0.1), (3, 200, 0.8, 0.1), (3, 100, 0.8, 0.0), (3, 100, 0.8, 0.1)]
        planar = [(2, 100, share, 0.1) for share in (0.3, 0.7, 0.8)]
        peer = ["MPLS error", "MPLS worst error", "MPLS s"]
        header = ["group", "vertices", "outliers", "noise", *FIGURES, *peer]
        print_table(header, [dense_row(*setting) for setting in spatial + planar])
        return
    files = [Path(sys.argv[1], f"{name}.g2o") for name in sys.argv[2:] or FILES]
    header = ["file", "false", "trusted", *FIGURES, *(f"GTSAM {name}" for name in FIGURES)]
    print_table(header, [row for file in files for row in pose_rows(file)])


if __name__ == "__main__":
    main()
