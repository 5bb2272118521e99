"""Drawing a graph's edges and vertices, at a size that suits their number."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from qml_transport.files.text import printable
from qml_transport.graphs.topology import Topology
from qml_transport.plot import style
from qml_transport.plot.layout import Positions, place

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_MOST_NAMED = 60
_LONGEST_NAME = 18
_MOST_VECTOR_EDGES = 20_000
_CURVE_POINTS = 17
_TEXT: dict[str, Any] = {"ha": "center", "va": "bottom", "color": style.INK, "zorder": 4}
_TEXT |= {"parse_math": False, "usetex": False}  # A name may hold dollar signs.


class Drawing:
    """A graph on its axes, with nothing drawn yet. Points are complex numbers x + iy."""

    def __init__(self, topology: Topology, positions: Positions | None, ax: "Axes | None") -> None:
        self.topology = topology
        self.points = place(topology, positions)
        self.curves = _curves(topology, self.points)
        self.ax = style.axes(ax)
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.set_axis_off()
        room = _room(self.points, self.ax)
        self._names = _names_that_fit(topology, room)
        self.named = bool(self._names)
        self._inside = self.named and max(map(len, self._names)) <= 2
        self.ax.margins(0.09 if self.named and not self._inside else 0.04, 0.08)
        self._raster = topology.num_edges > _MOST_VECTOR_EDGES
        self.pen = float(np.clip(5 / max(topology.num_edges, 1) ** 0.3, 0.3, 1.2))
        """The width of a plain edge, in points."""
        self.dot = 14.0 if self._inside else float(np.clip(0.8 * room, 2, 10))
        """The diameter of a vertex, in points."""

    def edges(self, which: Any = slice(None), **look: Any) -> None:
        """Draw some edges, in the order given."""
        from matplotlib.collections import LineCollection

        curves = self.curves[which]
        look = {"color": style.FAINT, "linewidth": self.pen, "capstyle": "round"} | look
        lines: Any = np.stack([curves.real, curves.imag], axis=-1)
        self.ax.add_collection(LineCollection(lines, rasterized=self._raster, zorder=1, **look))

    def shaded_edges(
        self, which: np.ndarray, values: np.ndarray, label: str, least: float
    ) -> "ScalarMappable":
        """Draw the edges with larger values darker, wider and on top, and return their scale."""
        scale = style.colour_scale(self.ax, values[which], label, least)
        order = which[np.argsort(values[which], kind="stable")]
        widths = self.pen * (1 + 2.6 * np.asarray(scale.norm(values[order])))
        self.edges(order, color=scale.to_rgba(values[order]), linewidth=widths)
        return scale

    def marks(self, points: np.ndarray, diameter: Any, **look: Any) -> None:
        """Draw a marker at each point, above the edges."""
        look = {"zorder": 3, "rasterized": self._raster, "clip_on": False} | look
        self.ax.scatter(points.real, points.imag, np.square(diameter), **look)

    def plain_vertices(self) -> None:
        """Draw vertices that carry no value. In a crowded graph, the edges show where they are."""
        if self.named:
            self.marks(self.points, self.dot, color="white", edgecolor=style.INK, linewidth=0.7)
            self.names(np.zeros(len(self.points), dtype=bool))
        else:
            shown = (self.topology.degrees == 0) | (self.dot > 5)
            self.marks(self.points[shown], max(1.5, 0.4 * self.dot), color=style.INK, linewidth=0)

    def names(self, dark: np.ndarray) -> None:
        """Name the vertices of a small graph: inside them if the names fit, and else below."""
        for vertex, name in enumerate(self._names):
            if self._inside:
                colour = "white" if dark[vertex] else style.INK
                self._write(vertex, name, 0, fontsize=7, va="center_baseline", color=colour)
            else:
                self._write(vertex, name, -self.dot / 2 - 3, fontsize=7, va="top", backed=True)

    def terminal(self, vertex: int, caption: str, legend: str | None = None) -> None:
        """Draw a square round t and a ring round s, and put a caption above it."""
        ring = max(self.dot + 5, 10)
        look = {"facecolor": "none", "edgecolor": style.VERMILION, "linewidth": 1.8}
        look["marker"] = "s" if caption == "t" else "o"
        self.marks(self.points[[vertex]], ring, label=legend, **look)
        self._write(vertex, caption, ring / 2 + 3, fontsize=9, weight="bold", backed=True)

    def legend(self) -> None:
        """Explain the labelled marks, in a row below the graph."""
        place_below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.03)}
        self.ax.legend(frameon=False, ncols=2, markerscale=0.7, handletextpad=0.2, **place_below)

    def _write(
        self, vertex: int, text: str, rise: float, backed: bool = False, **look: Any
    ) -> None:
        if backed:
            look["bbox"] = {"boxstyle": "round,pad=0.15", "fc": "white", "lw": 0, "alpha": 0.8}
        look = _TEXT | look
        point = self.points[vertex].real, self.points[vertex].imag
        self.ax.annotate(text, point, (0, rise), textcoords="offset points", **look)

    @property
    def middles(self) -> np.ndarray:
        """The point half-way along each edge."""
        return self.curves[:, self.curves.shape[1] // 2]


def _room(points: np.ndarray, ax: "Axes") -> float:
    """About how far a vertex will be from the nearest other, in points on the page."""
    plane = np.column_stack([points.real, points.imag])
    page = 0.85 * np.array(ax.bbox.size) * 72 / ax.figure.dpi
    units_per_point = (np.ptp(plane, axis=0) / page).max()
    if not units_per_point:
        return float(page.min())
    return float(np.median(KDTree(plane).query(plane, k=2)[0][:, 1]) / units_per_point)


def _names_that_fit(topology: Topology, room: float) -> list[str]:
    """The name of every vertex, or none if they would run into each other."""
    if topology.num_vertices > _MOST_NAMED:
        return []
    names = [_short(vertex) for vertex in topology.vertices]
    return names if room > max(15, 3 * np.mean([len(name) for name in names])) else []


def _short(vertex: object) -> str:
    """Long names often differ at their ends only, so the middle goes."""
    name, half = printable(vertex), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _curves(topology: Topology, points: np.ndarray) -> np.ndarray:
    """Points along each edge from its source. Parallel edges fan out as parabolas."""
    sources, targets = topology.sources, topology.targets
    pairs = np.minimum(sources, targets) * topology.num_vertices + np.maximum(sources, targets)
    _, bundle, counts = np.unique(pairs, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(bundle, kind="stable")) - (np.cumsum(counts) - counts)[bundle]
    size = counts[bundle]
    bend = (rank - (size - 1) / 2) * np.minimum(0.7, 2 / size) * np.sign(targets - sources)
    along = np.linspace(0, 1, _CURVE_POINTS if bend.any() else 3)
    shape = along + 1j * np.outer(bend, along * (1 - along))
    return points[sources, None] + (points[targets] - points[sources])[:, None] * shape
