"""Gauge fields on periodic lattices, and what is measured on them."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from itertools import combinations
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.graphs import lattice_layout
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.report import Report

UNITARITY = 1e-5
"""How far a link may be from unitary. Single precision is well within this."""


class Lattice(Report):
    r"""A gauge field: a unitary link :math:`U_\mu(x)` at each site and axis of a periodic lattice.

    A link carries a vector from :math:`x + \hat\mu` to :math:`x`, as is usual in lattice gauge
    theory. Axes count from 0, and the last is time. Traces are divided by the size k of the links.

    Args:
        links: an array with :math:`U_\mu(x, y, z, t)` at ``[x, y, z, t, mu]``, or likewise for
            any number of axes from 2.

    Attributes:
        links: that array, read-only.
        shape: the number of sites along each axis.

    Raises:
        TransportError: for an array of another shape, or a link that is not unitary.

    >>> links = np.ones((3, 4, 2, 1, 1), dtype=complex)
    >>> links[0, 0, 0] = -1
    >>> lattice = qt.Lattice(links)
    >>> lattice
    <Lattice: sites 3 x 4; links 1 x 1; plaquette 0.6666666667; link trace 0.9166666667>
    >>> lattice.graph
    <ConnectionGraph: 12 vertices, 24 edges, k = 1>
    """

    def __init__(self, links: ArrayLike) -> None:
        try:
            self.links = np.array(links, dtype=complex, order="C")
        except (TypeError, ValueError):
            raise TransportError("links must be one array of numbers.") from None
        self.links.setflags(write=False)
        self.shape, rest = self.links.shape[:-3], self.links.shape[-3:]
        if (
            len(self.shape) < 2
            or rest != (len(self.shape), rest[-1], rest[-1])
            or not self.links.size
        ):
            raise TransportError(
                f"links has shape {self.links.shape}; give the sites along each of d axes, then "
                "d, k and k, as in (8, 8, 8, 4, 4, 3, 3)."
            )
        if not (sound := are_unitary(self.links)).all():
            *site, axis = np.argwhere(~sound)[0].tolist()
            raise TransportError(
                f"The link at site {tuple(site)} along axis {axis} is not unitary; give a gauge "
                "field whose links are."
            )

    @classmethod
    def from_graph(cls, graph: ConnectionGraph) -> Self:
        """The lattice of a graph such as :attr:`graph`, with vertices and edges in any order."""
        return cls(lattice_layout.links_of(graph))

    @cached_property
    def graph(self) -> ConnectionGraph:
        r"""The connection graph, with an edge from each :math:`x + \hat\mu` to :math:`x`.

        A vertex is named by its coordinates. The cost of :func:`synchronize` on this graph is the
        Landau gauge functional: the link trace in the gauge it finds is 1 - cost / (2 k edges).
        """
        return lattice_layout.graph_of(self.links)

    def in_gauge(self, gauge: Mapping[Hashable, ArrayLike]) -> Self:
        r"""The lattice with the links :math:`g_x^\dagger U_\mu(x) g_{x + \hat\mu}`.

        Args:
            gauge: maps each site to :math:`g_x`. That of :func:`synchronize` gives Landau gauge.
        """
        field = lattice_layout.field_of(gauge, self.shape, self.links.shape[-1])
        ahead = np.stack([np.roll(field, -1, axis) for axis in self._axes], axis=-3)
        return type(self)(_dagger(field)[..., None, :, :] @ self.links @ ahead)

    def holonomies(self, path: Iterable[tuple[int, int]]) -> np.ndarray:
        """The product of the links along a path, from each site. It need not be closed.

        Args:
            path: its straight pieces ``(axis, steps)``. Negative steps go backwards.
        """
        size = self.links.shape[-1]
        product = np.tile(np.eye(size, dtype=complex), (*self.shape, 1, 1))
        for axis, steps in reversed(self._checked_path(path)):
            links = self.links[..., axis, :, :]
            for _ in range(steps):
                product = links @ np.roll(product, -1, axis)
            for _ in range(-steps):
                product = np.roll(_dagger(links) @ product, 1, axis)
        return product

    def plaquettes(self) -> np.ndarray:
        """The real trace of each unit square, by site and then by plane: (0, 1), (0, 2), ..."""
        planes = combinations(self._axes, 2)
        return np.stack([self._rectangles(1, 1, *plane) for plane in planes], axis=-1)

    def plaquette(self) -> float:
        """The mean of :meth:`plaquettes`."""
        return float(self.plaquettes().mean())

    def wilson_loop(self, r: int, t: int, plane: tuple[int, int] | None = None) -> float:
        """The mean real trace of the rectangles of ``r`` by ``t`` links.

        Args:
            r, t: the lengths of the sides.
            plane: the axes of those sides. By default t is along time, and r along each other axis.
        """
        r, t = checks.whole_number("r", r), checks.whole_number("t", t)
        if plane is not None and (np.shape(plane) != (2,) or plane[0] == plane[1]):
            raise TransportError(f"plane must be two different axes, as in (0, 1); got {plane!r}.")
        planes = [(axis, self._axes[-1]) for axis in self._axes[:-1]] if plane is None else [plane]
        return float(np.mean([self._rectangles(r, t, *each) for each in planes]))

    def polyakov_loop(self) -> complex:
        """The mean trace of the lines that wind once round the time axis."""
        return complex(_traces(self.holonomies([(self._axes[-1], self.shape[-1])])).mean())

    def link_trace(self) -> float:
        """The mean real trace of the links, which Landau gauge maximises."""
        return float(_traces(self.links).real.mean())

    def divergence(self) -> float:
        r"""The mean of :math:`\|\sum_\mu A_\mu(x) - A_\mu(x - \hat\mu)\|_F^2 / k`.

        It is 0 in Landau gauge. A is :math:`(U - U^\dagger) / 2i`, less its trace if the links have
        determinant 1.
        """
        size, potentials = self.links.shape[-1], (self.links - _dagger(self.links)) / 2j
        if has_unit_determinants(self.links):
            potentials -= _traces(potentials)[..., None, None] * np.eye(size)
        along = np.moveaxis(potentials, -3, 0)
        total = sum(along[axis] - np.roll(along[axis], 1, axis) for axis in self._axes)
        return float(np.mean(np.abs(total) ** 2) * size)

    def rows(self) -> dict[str, str]:
        return {
            "sites": " x ".join(map(str, self.shape)),
            "links": " x ".join(map(str, self.links.shape[-2:])),
            "plaquette": f"{self.plaquette():.10g}",
            "link trace": f"{self.link_trace():.10g}",
        }

    @property
    def _axes(self) -> range:
        return range(len(self.shape))

    def _rectangles(self, r: int, t: int, first: int, second: int) -> np.ndarray:
        return _traces(self.holonomies([(first, r), (second, t), (first, -r), (second, -t)])).real

    def _checked_path(self, path: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        try:
            pieces = [(axis, steps) for axis, steps in path]
        except (TypeError, ValueError):
            raise TransportError("A path is a list of (axis, steps), such as [(0, 2)].") from None
        for axis, steps in pieces:
            if not (isinstance(axis, Integral) and axis in self._axes):
                raise TransportError(f"There is no axis {axis!r}; give 0 to {self._axes[-1]}.")
            if not isinstance(steps, Integral):
                raise TransportError(f"The steps must be whole numbers; got {steps!r}.")
        return pieces


def are_unitary(links: np.ndarray) -> np.ndarray:
    """Whether the rows of each matrix are orthonormal. Those that are not finite are not."""
    with np.errstate(all="ignore"):
        defects = np.abs(links @ _dagger(links) - np.eye(links.shape[-2]))
    return defects.max(axis=(-2, -1)) <= UNITARITY


def has_unit_determinants(links: np.ndarray) -> bool:
    """Whether all these unitaries are in SU(k), up to rounding."""
    return bool(np.abs(np.linalg.det(links) - 1).max() <= links.shape[-1] * UNITARITY)


def _dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def _traces(matrices: np.ndarray) -> np.ndarray:
    return np.trace(matrices, axis1=-2, axis2=-1) / matrices.shape[-1]
