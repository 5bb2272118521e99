"""The picture of an estimated overlap."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qml_transport.algorithms.estimate import OverlapResult
from qml_transport.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def distribution(
    result: OverlapResult, *, ax: "Axes | None" = None, truth: float | None = None
) -> "Axes":
    """Draw the probability of each outcome of one run, with the estimate and its interval.

    The view closes in on the interval and the likely outcomes; ``ax.set_xlim(0, 1)`` shows all.
    A result without an estimate, where s and t are disconnected, is drawn as saying so.

    Args:
        result: the result of :func:`estimate_overlap`.
        ax: the axes to draw on.
        truth: the true overlap, to mark beside the estimate.

    Raises:
        TransportError: for any other kind of result.

    >>> qt.plot.distribution(qt.estimate_overlap(qt.examples.karate(), seed=0)).get_xlabel()
    'overlap'
    """
    style.require(result, "distribution", "the result of estimate_overlap", "distribution")
    ax = style.chart(ax, "overlap", "probability")
    ax.set_title("Outcomes of one run")
    if result.overlap is None or result.interval is None:
        verdict = "s and t are disconnected,\nso there is no overlap to estimate"
        ax.text(0.5, 0.5, verdict, transform=ax.transAxes, ha="center", va="center")
        return ax

    outcomes, chances = np.array(sorted(result.distribution.items())).T
    rows, (low, high) = result.rows(), result.interval
    ax.vlines(outcomes, 0, chances, color=style.BLUE, linewidth=2, zorder=3)
    seen = chances > chances.max() / 100
    ax.scatter(outcomes[seen], chances[seen], 24, color=style.BLUE, zorder=3)
    # The top of the axes is left to the legend.
    look: dict[str, Any] = {"color": style.VERMILION, "ymax": 0.8}
    about = f"estimate {rows['overlap']}"
    ax.axvline(result.overlap, linestyle="--", linewidth=1.3, label=about, **look)
    about = f"{100 * result.confidence:.10g}% interval {rows['interval']}"
    ax.axvspan(low, high, alpha=0.12, linewidth=0, label=about, **look)

    if truth is not None:
        about = f"true value {truth:.{len(rows['overlap']) - 2}f}"
        ax.axvline(truth, ymax=0.8, color=style.INK, linestyle=":", linewidth=1.3, label=about)

    in_view = [low - result.epsilon, high + result.epsilon, *outcomes[chances > chances.max() / 20]]
    in_view += [] if truth is None else [truth]
    left, right = max(0, min(in_view)), min(1, max(in_view))
    margin = 0.03 * (right - left)
    ax.set(xlim=(left - margin, right + margin), ylim=(0, 1.35 * chances.max()))
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, 1.08 * chances.max())])
    ax.legend(loc="upper right", frameon=False, fontsize="small")
    return ax
