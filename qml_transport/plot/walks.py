"""Pictures of the way from s to t."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pennylane as qp

from qml_transport.parameters import frozen
from qml_transport.plot import style
from qml_transport.plot.drawing import Drawing
from qml_transport.plot.layout import Positions
from qml_transport.problems.explicit import TransportProblem
from qml_transport.runtime.devices import on_device
from qml_transport.templates.transport import ConnectivityTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_EXPLICIT = "a TransportProblem, whose graph is explicit"
_ARROWHEAD: Any = [(1, 0), (-1, 0.8), (-0.5, 0), (-1, -0.8), (1, 0)]
_MOST_ARROWS = 60
_WEAKEST_ARROW = 0.2
"""Relative to the strongest current."""


def walker(
    problem: TransportProblem,
    calls: int,
    boundary_weight: float | None = None,
    *,
    ax: "Axes | None" = None,
    positions: Positions | None = None,
) -> "Axes":
    """Draw where the walker is after :class:`ConnectivityTest` has run on ``transport.qubit``.

    A vertex's colour is the probability of finding the walker on one of its edges. The legend
    gives that of the two boundary edges: it has returned to s, or arrived at t. These add up to 1.

    Args:
        problem: the instance, with s and t different. Its graph need not be flat.
        calls: K.
        boundary_weight: as for :class:`WalkTransducer`.
        ax: the axes to draw on.
        positions: maps each vertex to (x, y). By default the graph is laid out.

    Raises:
        TransportError: for a black box, a bad number of calls, or a missing position.

    >>> qt.plot.walker(qt.examples.karate(), calls=24).get_title()
    'The walker after 24 calls'
    """
    style.require(problem, "walker", _EXPLICIT, "graph", "terminals")
    inside, boundary = _whereabouts(problem, calls, boundary_weight)
    drawing = Drawing(problem.graph.topology, positions, ax)
    scale = style.colour_scale(drawing.ax, inside, "probability", least=1e-12)
    drawing.edges()
    order = np.argsort(inside, kind="stable")
    look = {"color": scale.to_rgba(inside[order]), "linewidth": 0}
    drawing.marks(drawing.points[order], drawing.dot, **look)
    drawing.names(dark=np.asarray(scale.norm(inside)) > 0.4)
    source, target = problem.terminals
    drawing.terminal(source, "s", f"returned to s: {boundary[source]:.1%}")
    drawing.terminal(target, "t", f"arrived at t: {boundary[target]:.1%}")
    drawing.legend()
    drawing.ax.set_title(f"The walker after {calls:,} call{'s' * (int(calls) > 1)}")
    return drawing.ax


def _whereabouts(
    problem: TransportProblem, calls: int, boundary_weight: float | None
) -> np.ndarray:
    """The probability at each vertex: in one row inside the graph, in the next on its boundary."""
    with qp.QueuingManager.stop_recording():
        test = ConnectivityTest(frozen(problem), calls, boundary_weight)

    @qp.qnode(on_device(test, "transport.qubit")[1], diff_method=None)
    def circuit() -> Any:
        qp.apply(test)
        return qp.probs(test.registers["flag"] + test.registers["vertex"])

    return np.reshape(circuit(), (2, -1))[:, : problem.num_vertices]


def flow(
    problem: TransportProblem, *, ax: "Axes | None" = None, positions: Positions | None = None
) -> "Axes":
    """Draw the unit electrical flow from s to t, with the weights as conductances.

    Its energy is the effective resistance R, and the algorithm's cost grows as sqrt(WR). Where s
    and t are disconnected, the title says so.

    Args:
        problem: the instance. Its labels and states play no part.
        ax: the axes to draw on.
        positions: maps each vertex to (x, y). By default the graph is laid out.

    Raises:
        TransportError: for a black box, or a missing position.

    >>> qt.plot.flow(qt.examples.karate()).get_title()
    'Electrical flow, R = 0.254'
    """
    style.require(problem, "flow", _EXPLICIT, "graph", "terminals")
    graph, (source, target) = problem.graph, problem.terminals
    drawing = Drawing(graph.topology, positions, ax)
    if graph.topology.components[source] != graph.topology.components[target]:
        drawing.edges()
        drawing.ax.set_title("No flow: s and t are disconnected")
    else:
        currents = graph.optimal_flow(problem.s, problem.t)
        least = 1.0 if source == target else 0.0
        scale = drawing.shaded_edges(np.arange(len(currents)), np.abs(currents), "current", least)
        if drawing.named:
            _arrows(drawing, currents, scale)
        drawing.ax.set_title(f"Electrical flow, R = {np.sum(currents**2 / graph.weights):.3g}")
    drawing.plain_vertices()
    for vertex, caption in {source: "s", target: "s = t" if source == target else "t"}.items():
        drawing.terminal(vertex, caption)
    return drawing.ax


def _arrows(drawing: Drawing, currents: np.ndarray, scale: "ScalarMappable") -> None:
    """Show the direction of the strongest currents."""
    from matplotlib.markers import MarkerStyle
    from matplotlib.transforms import Affine2D

    strengths, colours = np.asarray(scale.norm(np.abs(currents))), scale.to_rgba(np.abs(currents))
    headings = np.angle((drawing.curves[:, -1] - drawing.curves[:, 0]) * currents)
    for edge in np.argsort(-strengths)[:_MOST_ARROWS]:
        if strengths[edge] >= _WEAKEST_ARROW:
            head = MarkerStyle(_ARROWHEAD, transform=Affine2D().rotate(headings[edge]))
            look = {"color": colours[edge], "marker": head, "linewidth": 0, "zorder": 2}
            drawing.marks(drawing.middles[[edge]], 6 + 7 * strengths[edge], **look)
