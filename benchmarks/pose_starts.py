"""The poses of write_pose_graph as a start for GTSAM, against the starts that GTSAM has itself.

Run as ``python benchmarks/pose_starts.py FOLDER``, with the ``bench`` extra. FOLDER holds the g2o
files of David Rosen's SE-Sync. Errors are GTSAM's, and each is divided by the least one found.
"""

import sys
import tempfile
from pathlib import Path

import gtsam
from timing import print_table

import qml_transport as qt

FILES = ["smallGrid3D", "sphere2500", "parking-garage", "torus3D", "intel", "CSAIL", "manhattan"]


def compare(source: Path, path: Path) -> list[object]:
    graph = qt.read_graph(source, weights="information")
    qt.write_pose_graph(qt.synchronize(graph), path, source, weights="information")
    is_3d = graph.dimension == 3
    factors, ours = gtsam.readG2o(str(path), is_3d)
    if is_3d:
        factors.addPriorPose3(0, gtsam.Pose3(), gtsam.noiseModel.Unit.Create(6))
        theirs = gtsam.InitializePose3.initialize(factors)
    else:
        factors.addPriorPose2(0, gtsam.Pose2(), gtsam.noiseModel.Unit.Create(3))
        theirs = None
    runs = []
    for start in (ours, gtsam.readG2o(str(source), is_3d)[1], theirs):
        if start is not None:
            optimiser = gtsam.LevenbergMarquardtOptimizer(factors, start)
            end = factors.error(optimiser.optimize())
            runs.append((factors.error(start), end, optimiser.iterations()))
    least = min(end for _, end, _ in runs)
    cells = [f"{first / least:.3g} to {last / least:.3g} in {steps}" for first, last, steps in runs]
    return [source.stem, *cells, *[""] * (3 - len(cells))]


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [compare(folder / f"{name}.g2o", Path(scratch, "start.g2o")) for name in FILES]
    print_table(
        ["graph", "our poses", "the file's poses or odometry", "GTSAM's chordal start"], rows
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
