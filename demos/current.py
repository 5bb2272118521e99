"""The gradient by an edge's label is that edge's electrical current.

Each edge of the karate club gets a rotation of its own. At the flat point, where all angles are
zero, one backward pass gives the derivative of the heralded overlap by every angle. As a bridge,
an edge would have the derivative 1. In the graph, it tends to the current through the edge as
the number of calls K grows.
"""

import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

CLUB = qt.examples.karate()


def overlap(angles: np.ndarray, calls: int) -> float:
    cos, sin = qp.math.cos(angles), qp.math.sin(angles)
    labels = qp.math.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
    graph = CLUB.graph.with_labels(labels)
    problem = qt.TransportProblem(graph, CLUB.s, CLUB.t, [1, 0], np.sqrt([0.5, 0.5]))
    return qt.heralded_overlap(problem, calls, device="transport.qubit")


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    current = CLUB.graph.optimal_flow(CLUB.s, CLUB.t)
    flat = qp.numpy.zeros(CLUB.graph.num_edges)
    all_calls = [2**e for e in range(3, 9 if arguments.quick else 15)]
    gradients = {calls: qp.grad(overlap, 0)(flat, calls) for calls in all_calls}
    errors = [np.abs(gradient - current).max() for gradient in gradients.values()]
    for calls, error in zip(all_calls, errors, strict=True):
        print(f"K = {calls:>6}: the gradient is within {error:.1e} of the current")

    figure = Figure(figsize=(10, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.axline((0, 0), slope=1, color="gray", linewidth=0.8)
    for calls, marker in ((all_calls[0], "x"), (all_calls[-1], "o")):
        left.plot(current, gradients[calls], marker, markersize=4, label=f"K = {calls}")
    left.set(xlabel="current through the edge", ylabel="derivative by the edge's angle")
    left.legend(frameon=False)
    right.loglog(all_calls, errors, "o-")
    right.set(xlabel="calls K", ylabel="largest difference")
    save(figure, arguments.output)
    return {"calls": all_calls, "errors": errors}


if __name__ == "__main__":
    main()
