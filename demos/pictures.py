"""Draw the pictures of the manual.

The first follows a state across Zachary's karate club: the electrical flow, the walker on its
way, and the estimate. The second, saved beside it as fit.png, shows a gauge recovered from noisy
rotations with a few wrong ones among them, and how the cost falls on the same data.

    python demos/pictures.py --output docs/images/karate.png
"""

from pathlib import Path

import networkx as nx
import numpy as np
from common import parser, save
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial.transform import Rotation

import qml_transport as qt


def transport_picture(epsilon: float) -> tuple[Figure, dict]:
    problem = qt.examples.karate()
    figure = Figure(figsize=(15, 4.2), layout="constrained")
    left, middle, right = figure.subplots(
        1, 3, width_ratios=[3, 3, 1.8], gridspec_kw={"wspace": 0.06}
    )
    qt.plot.flow(problem, ax=left)
    qt.plot.walker(problem, calls=12, ax=middle)
    result, truth = qt.estimate_overlap(problem, epsilon, seed=0), problem.classical_overlap()
    qt.plot.distribution(result, ax=right, truth=truth)
    return figure, {"result": result, "truth": truth}


def fit_picture(rows: int) -> tuple[Figure, dict]:
    rng = np.random.default_rng(1)
    lattice = nx.triangular_lattice_graph(rows, 3 * rows)
    exact = qt.ConnectionGraph.from_gauge(
        lattice, {vertex: Rotation.random(rng=rng).as_matrix() for vertex in lattice}
    )
    errors = Rotation.from_rotvec(rng.normal(0, 0.02, (exact.num_edges, 3))).as_matrix()
    wrong = rng.choice(exact.num_edges, rows, replace=False)
    errors[wrong] = Rotation.random(rows, rng=rng).as_matrix()
    spoiled = exact.with_labels(errors @ exact.matrices)

    figure = Figure(figsize=(11, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2], gridspec_kw={"wspace": 0.06})
    positions = nx.get_node_attributes(lattice, "pos")
    fit = qt.synchronize(spoiled, robust=True)
    qt.plot.residuals(fit, ax=left, positions=positions)
    variational = qt.synchronize(spoiled, method="qnode", start="random")
    qt.plot.convergence(variational, ax=right, label="qnode, from a random start")
    qt.plot.convergence(qt.synchronize(spoiled), ax=right, label="newton, from a spectral start")
    right.set_title("Least squares on the same data")
    return figure, {"fit": fit, "spoiled": {exact.edges[e] for e in wrong}}


def save_small(figure: Figure, path: Path) -> None:
    """Save a picture. As a PNG, it takes a third of the space with a palette."""
    save(figure, path)
    if path.suffix == ".png":
        Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path)


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    transport, estimated = transport_picture(epsilon=0.2 if arguments.quick else 0.05)
    save_small(transport, arguments.output)
    fit, fitted = fit_picture(rows=2 if arguments.quick else 7)
    save_small(fit, arguments.output.with_stem("fit"))
    return estimated | fitted


if __name__ == "__main__":
    main()
