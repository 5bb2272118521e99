"""The look that all pictures share. Its colours stay apart under colour blindness."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qml_transport.errors import TransportError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

# All but the greys are from Okabe and Ito's palette.
BLUE, VERMILION = "#0072b2", "#d55e00"
INK, FAINT = "#30343a", "#c4c9cf"
SERIES = ((BLUE, "o"), (VERMILION, "s"), ("#009e73", "^"), ("#cc79a7", "D"), ("#e69f00", "v"))

_FAINTEST = 1e-6
"""The smallest part of the largest value that a logarithmic scale tells from 0."""

WIDTH, HEIGHT = 7.0, 4.8
"""Of a new picture, in inches."""


def axes(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new figure."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(WIDTH, HEIGHT), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TransportError(f"ax must be one Matplotlib Axes; got a {type(ax).__name__}.")
    return ax


def chart(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """Axes for a chart, with a light frame."""
    ax = axes(ax)
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, alpha=0.4, linewidth=0.6)
    return ax


def colour_scale(ax: "Axes", values: np.ndarray, label: str, least: float) -> "ScalarMappable":
    """A scale and its bar, from pale to dark at the largest value, or at ``least``.

    It is logarithmic if a few of many values tower over the rest.
    """
    from matplotlib import cm, colormaps, colors

    # The palest part of the map would vanish on white.
    shades = colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0.25, 1, 256)))
    largest = values.max(initial=least)
    norm = colors.Normalize(0, largest)
    visible = values[values > max(least, largest * _FAINTEST)]
    if len(visible) > 100 and largest > 15 * np.median(visible):
        norm = colors.LogNorm(np.quantile(visible, 0.05), largest, clip=True)
    scale = cm.ScalarMappable(norm, shades)
    bar = ax.figure.colorbar(scale, ax=ax, label=label, shrink=0.7, aspect=28, pad=0.02)
    bar.outline.set_visible(False)
    bar.ax.tick_params(length=0, labelsize="small")
    return scale


def require(value: Any, picture: str, source: str, *attributes: str) -> None:
    """Refuse a ``value`` that lacks what a picture shows."""
    if not all(hasattr(value, attribute) for attribute in attributes):
        raise TransportError(f"plot.{picture} draws {source}; got a {type(value).__name__}.")
