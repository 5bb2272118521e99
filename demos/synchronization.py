"""Synchronize noisy rotations, and then transport a state on the flattened graph.

Without a file, the data is a 12 x 12 grid with a hidden SO(3) gauge and noise on every edge. With
one, such as a g2o pose graph, the state goes from its first vertex to the last of that component.
"""

import networkx as nx
import numpy as np
from common import parser, save
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

import qml_transport as qt

NOISE = 0.05


def planted(side: int) -> tuple[qt.ConnectionGraph, qt.ConnectionGraph]:
    """A flat grid, and the same with noise."""
    grid, rng = nx.grid_2d_graph(side, side), np.random.default_rng(0)
    exact = qt.ConnectionGraph.from_gauge(grid, Rotation.random(len(grid), rng).as_matrix())
    noise = Rotation.from_rotvec(rng.normal(0, NOISE, (exact.num_edges, 3))).as_matrix()
    return exact, exact.with_labels(noise @ exact.matrices)


def main(argv: list[str] | None = None) -> dict:
    options = parser(__file__, __doc__)
    options.add_argument("file", nargs="?", help="your own graph")
    arguments = options.parse_args(argv)
    try:
        side = 4 if arguments.quick else 12
        exact, graph = (None, qt.read_graph(arguments.file)) if arguments.file else planted(side)
    except qt.TransportError as error:
        options.exit(1, f"{error}\n")

    fit, variational = qt.synchronize(graph), qt.synchronize(graph, method="qnode")
    print(f"{fit}\n\nThe QNode's gradients reach the cost {variational.cost:.8g}.\n")
    component = graph.components()[0]
    ends = component[0], component[-1]
    result = qt.estimate_overlap(qt.TransportProblem(fit.graph, *ends), seed=0)
    print(result)
    truth = qt.TransportProblem(exact, *ends).classical_overlap() if exact else None
    if exact:
        print(f"\nWithout noise the overlap is {truth:.4f}.")

    figure = Figure(figsize=(15, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    qt.plot.residuals(fit, ax=left, positions={v: v for v in graph.vertices} if exact else None)
    qt.plot.convergence(fit, ax=middle, label="newton")
    qt.plot.convergence(variational, ax=middle, label="qnode")
    qt.plot.distribution(result, ax=right)
    save(figure, arguments.output)
    return {"costs": (fit.cost, variational.cost), "overlap": result.overlap, "truth": truth}


if __name__ == "__main__":
    main()
