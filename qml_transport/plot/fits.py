"""Pictures of a fitted gauge."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qml_transport.graphs.labels import ROUNDING
from qml_transport.plot import style
from qml_transport.plot.drawing import Drawing
from qml_transport.plot.layout import Positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qml_transport.gauge.synchronization.result import GaugeFit

_MOST_MARKED = 60


def convergence(fit: Any, *, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
    """Draw the cost of a fit at each iteration, and its lower bound if it has one.

    The scale is logarithmic once the costs span a factor of 30. The cost of a robust fit counts
    its outliers too, so it rises as they are set aside.

    Args:
        fit: anything with a ``history`` of costs, such as the result of :func:`synchronize`.
        ax: the axes to draw on. Several fits can share them, each in its own colour and marker.
        label: the name of this fit in the legend.

    Raises:
        TransportError: if the fit has no history.

    >>> qt.plot.convergence(qt.synchronize(qt.examples.karate().graph)).get_ylabel()
    'cost'
    """
    from matplotlib.ticker import MaxNLocator

    style.require(fit, "convergence", "a fit with a history of costs", "history")
    costs = np.asarray(fit.history, dtype=float)
    ax = style.chart(ax, "iteration", "cost")
    earlier = [line for line in ax.lines if line.get_gid() == "costs"]
    colour, marker = style.SERIES[len(earlier) % len(style.SERIES)]
    every = 1 + len(costs) // _MOST_MARKED
    ax.plot(costs, color=colour, marker=marker, ms=4, markevery=every, label=label, gid="costs")

    drawn = np.concatenate([costs, *(np.asarray(line.get_ydata()) for line in earlier)])
    positive = drawn[drawn > 0]
    if positive.size and positive.max() > 30 * positive.min():
        ax.set_yscale("log")
    # A bound far below the costs would flatten their curve.
    if (bound := getattr(fit, "lower_bound", 0)) > costs.min(initial=np.inf) / 100:
        about = f"lower bound {bound:.6g}"
        ax.axhline(bound, color=colour, linestyle=":", linewidth=1.2, label=about)
    ax.set_title("Convergence")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def residuals(
    fit: "GaugeFit", *, ax: "Axes | None" = None, positions: Positions | None = None
) -> "Axes":
    r"""Draw the residual :math:`\|g_v - U_{uv} g_u\|_F` on each edge.

    The outliers of a robust fit are dashed and crossed, and left out of the colour scale.

    Args:
        fit: the result of :func:`synchronize`.
        ax: the axes to draw on.
        positions: maps each vertex to (x, y). By default the graph is laid out.

    Raises:
        TransportError: if the fit has no residuals, or a position is missing.

    >>> qt.plot.residuals(qt.synchronize(qt.examples.karate().graph)).get_title()
    'Residuals of the SU(2) fit'
    """
    style.require(fit, "residuals", "the result of synchronize", "residuals", "outliers", "graph")
    drawing = Drawing(fit.graph.topology, positions, ax)
    outliers = np.isin(np.arange(len(fit.residuals)), fit.outlier_positions)
    drawing.shaded_edges(np.flatnonzero(~outliers), fit.residuals, "residual", least=ROUNDING)
    if count := int(outliers.sum()):
        pen, about = drawing.pen, f"{count:,} outlier{'s' * (count > 1)}"
        drawing.edges(outliers, color=style.VERMILION, linestyle=(0, (3, 3)), linewidth=pen)
        look = {"color": style.VERMILION, "marker": "x", "linewidth": 0.4 + pen, "zorder": 2}
        drawing.marks(drawing.middles[outliers], 2 + 3 * pen, label=about, **look)
        drawing.legend()
    drawing.plain_vertices()
    drawing.ax.set_title(f"Residuals of the {fit.group} fit")
    return drawing.ax
