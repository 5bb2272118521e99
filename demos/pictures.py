"""Draw the pictures of the manual.

The first follows a state across Zachary's karate club: the electrical flow, the walker on its
way, and the estimate. The second, saved beside it as fit.png, shows a gauge recovered from noisy
rotations with a few wrong ones among them.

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


def transport_picture(epsilon: float) -> Figure:
    problem = qt.examples.karate()
    figure = Figure(figsize=(15, 4.2), layout="constrained")
    left, middle, right = figure.subplots(
        1, 3, width_ratios=[3, 3, 1.8], gridspec_kw={"wspace": 0.06}
    )
    qt.plot.flow(problem, ax=left)
    qt.plot.walker(problem, calls=12, ax=middle)
    qt.plot.distribution(qt.estimate_overlap(problem, epsilon, seed=0), ax=right)
    return figure


def fit_picture(rows: int) -> Figure:
    rng = np.random.default_rng(1)
    lattice = nx.triangular_lattice_graph(rows, 3 * rows)
    exact = qt.ConnectionGraph.from_gauge(
        lattice, {vertex: Rotation.random(rng=rng).as_matrix() for vertex in lattice}
    )
    errors = Rotation.from_rotvec(rng.normal(0, 0.02, (exact.num_edges, 3))).as_matrix()
    noisy = exact.with_labels(errors @ exact.matrices)
    errors[rng.choice(exact.num_edges, rows)] = Rotation.random(rows, rng=rng).as_matrix()
    spoiled = exact.with_labels(errors @ exact.matrices)

    figure = Figure(figsize=(11, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2], gridspec_kw={"wspace": 0.06})
    positions = nx.get_node_attributes(lattice, "pos")
    qt.plot.residuals(qt.synchronize(spoiled, robust=True), ax=left, positions=positions)
    fit = qt.synchronize(noisy, method="qnode", start="random")
    qt.plot.convergence(fit, ax=right, label="qnode, from a random start")
    qt.plot.convergence(qt.synchronize(noisy), ax=right, label="newton, from a spectral start")
    return figure


def save_small(figure: Figure, path: Path) -> None:
    """Save a picture. As a PNG, it takes a third of the space with a palette."""
    save(figure, path)
    if path.suffix == ".png":
        Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path)


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__file__, __doc__).parse_args(argv)
    save_small(transport_picture(epsilon=0.2 if arguments.quick else 0.05), arguments.output)
    save_small(fit_picture(rows=2 if arguments.quick else 7), arguments.output.with_stem("fit"))


if __name__ == "__main__":
    main()
