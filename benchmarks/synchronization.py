"""synchronize against GTSAM's Shonan averaging on public pose graphs, and on other shapes.

Run as ``python benchmarks/synchronization.py [FOLDER]``, with the ``bench`` extra. FOLDER holds
the g2o files of David Rosen's SE-Sync. Times are processor seconds, without parsing.
"""

import sys
import time
from pathlib import Path

import gtsam
import networkx as nx
import numpy as np
import pennylane as qp
from scipy import stats
from scipy.spatial.transform import Rotation
from timing import best_times, print_table

import qml_transport as qt

FILES = ["smallGrid3D", "sphere2500", "parking-garage", "torus3D", "intel", "CSAIL", "manhattan"]


def fit_afresh(graph: qt.ConnectionGraph) -> qt.GaugeFit:
    """A fit of a copy of the graph, of which nothing is cached."""
    ends = graph.topology.sources, graph.topology.targets
    return qt.synchronize(qt.ConnectionGraph.from_arrays(*ends, graph.matrices))


def against_shonan(name: str, graph: qt.ConnectionGraph) -> list[object]:
    sources, targets, size = graph.topology.sources, graph.topology.targets, graph.dimension
    rotations, unit = graph.matrices.real.swapaxes(1, 2), gtsam.noiseModel.Unit.Create(3)
    edges = zip(sources.tolist(), targets.tolist(), rotations, strict=True)
    if size == 3:
        solver, element = gtsam.ShonanAveraging3, gtsam.Values.atRot3
        data = [gtsam.BinaryMeasurementRot3(u, v, gtsam.Rot3(r), unit) for u, v, r in edges]
        arguments = (data,)
    else:
        solver, element = gtsam.ShonanAveraging2, gtsam.Values.atRot2
        poses = ((u, v, gtsam.Pose2(0, 0, np.arctan2(r[1, 0], r[0, 0]))) for u, v, r in edges)
        data = [gtsam.BetweenFactorPose2(*pose, unit) for pose in poses]
        arguments = (
            data,
            gtsam.ShonanAveragingParameters2(gtsam.LevenbergMarquardtParams.CeresDefaults()),
        )

    def shonan() -> gtsam.Values:
        return solver(*arguments).run(size, 10)[0]

    fit, values = fit_afresh(graph), shonan()
    found = np.array([element(values, u).matrix() for u in range(graph.num_vertices)])
    cost = np.sum((found[targets] - found[sources] @ rotations) ** 2)
    assert fit.certified
    assert fit.cost <= cost * (1 + 1e-12)
    ours, theirs = best_times(lambda: fit_afresh(graph), shonan, clock=time.process_time)
    return [name, f"{fit.cost:.10g}", f"{cost:.10g}", 1e3 * ours, 1e3 * theirs, theirs / ours]


def qnode_row(name: str, graph: qt.ConnectionGraph, device: str) -> list[object]:
    loaded, start = qp.device(device), time.process_time()
    with qp.Tracker(loaded) as tracker:
        fit = qt.synchronize(graph, method="qnode", device=loaded)
    seconds, excess = time.process_time() - start, fit.cost / qt.synchronize(graph).cost - 1
    return [name, device, tracker.totals["executions"], seconds, excess]


def well_connected() -> list[object]:
    rng, shape = np.random.default_rng(0), nx.gnm_random_graph(2000, 20_000, seed=0)
    exact = qt.ConnectionGraph.from_gauge(shape, Rotation.random(2000, rng).as_matrix())
    noise = Rotation.from_rotvec(rng.normal(0, 0.1, (exact.num_edges, 3))).as_matrix()
    graph = exact.with_labels(noise @ exact.matrices)
    [seconds] = best_times(lambda: fit_afresh(graph), clock=time.process_time)
    return [2000, 20_000, fit_afresh(graph).certified, seconds]


def main() -> None:
    print_table(["vertices", "edges", "certified", "s"], [well_connected()])
    if len(sys.argv) < 2:
        print("Skipping the pose graphs; give their folder to include them.")
        return
    graphs = {name: qt.read_graph(Path(sys.argv[1], f"{name}.g2o")) for name in FILES}
    rows = [against_shonan(name, graph) for name, graph in graphs.items()]
    print_table(["file", "cost", "GTSAM's cost", "ms", "GTSAM ms", "ratio"], rows)
    print(f"Geometric mean of the ratios: {stats.gmean([row[-1] for row in rows]):.2f}\n")
    cases = ("smallGrid3D", "default.qubit"), ("sphere2500", "transport.qubit")
    rows = [qnode_row(name, graphs[name], device) for name, device in cases]
    print_table(["file", "device", "evaluations", "s", "cost / optimum - 1"], rows)


if __name__ == "__main__":
    main()
