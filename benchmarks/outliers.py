"""The robust fit against GTSAM's graduated non-convexity on pose graphs, and MPLS on dense graphs.

Run as ``python benchmarks/outliers.py [FOLDER [NAME ...]]``, with the ``bench`` extra. Without a
folder of g2o files it runs the dense graphs. An error is the mean angle from the truth in degrees,
after the best global rotation. Times are processor seconds. Each row has the mean of its seeds.
"""

import sys
import time
from collections.abc import Callable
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
SEEDS = range(3)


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

    def ours(self, **options: object) -> list[float]:
        """The error, the time, and the precision and recall of the named outliers."""
        start = time.process_time()
        fit = qt.synchronize(qt.ConnectionGraph.from_arrays(*self[:3]), robust=True, **options)
        seconds, named = time.process_time() - start, fit.outlier_positions
        right = np.isin(named, self.wrong).sum()
        error = self.error(np.array(list(fit.gauge.values())))
        return [error, seconds, right / len(named), right / len(self.wrong)]

    def theirs(self, solve: Callable[[], np.ndarray]) -> list[float]:
        start = time.process_time()
        gauge = solve()
        seconds = time.process_time() - start
        return [self.error(gauge), seconds]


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


def gnc(case: Case, noise: float) -> Callable[[], np.ndarray]:
    """GTSAM's solver, given the odometry as inliers and as the start, and the noise in radians."""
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
    options.setKnownInliers([*np.flatnonzero(odometry).tolist(), len(turns)])

    def solve() -> np.ndarray:
        values = gtsam.GncLMOptimizer(factors, start, options).optimize()
        return np.array([at(values, u).matrix().T for u in range(len(case.truth))])

    return solve


def pose_rows(file: Path) -> list[list[object]]:
    graph, rows = qt.read_graph(file), []
    freedom = (graph.num_edges - graph.num_vertices + 1) * (3 if graph.dimension == 3 else 1)
    noise = np.sqrt(qt.synchronize(graph).cost / (2 * freedom))
    for share in 0.1, 0.3, 0.5:
        cases = [with_false_closures(graph, share, seed) for seed in SEEDS]
        trusting = np.array([case.ours(trusted="odometry") for case in cases])
        alone = np.mean([case.ours()[0] for case in cases])
        peer = cases[0].theirs(gnc(cases[0], noise)) if graph.dimension == 3 else None
        peer = peer or np.mean([case.theirs(gnc(case, noise)) for case in cases], axis=0)
        figures = [trusting[:, 0].max(), *trusting.mean(axis=0), *peer, alone]
        rows.append([file.stem, f"{share:.0%}", *figures])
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
    ours, peer = np.mean([case.ours() for case in cases], axis=0), ["", ""]
    if size == 3:
        peer = np.mean([each.theirs(lambda c=each: mpls(*c[:3])) for each in cases], axis=0)
    return [f"SO({size})", count, f"{share:.0%}", noise, *ours, *peer]


def main() -> None:
    ours = ["error", "s", "precision", "recall"]
    if len(sys.argv) < 2:
        settings = [(3, 200, 0.7, 0.1), (3, 200, 0.8, 0.0), (3, 200, 0.8, 0.1), (3, 100, 0.8, 0.1)]
        rows = [dense_row(*setting) for setting in (*settings, (2, 100, 0.3, 0.1))]
        print_table(["group", "vertices", "outliers", "noise", *ours, "MPLS error", "MPLS s"], rows)
        return
    files = [Path(sys.argv[1], f"{name}.g2o") for name in sys.argv[2:] or FILES]
    header = ["file", "false", "worst error", *ours, "GTSAM error", "GTSAM s", "untrusted error"]
    print_table(header, [row for file in files for row in pose_rows(file)])


if __name__ == "__main__":
    main()
