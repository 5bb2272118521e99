"""Between the links of a periodic lattice, as one array, and a graph whose vertices are sites."""

import math
from collections.abc import Hashable, Mapping
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from qml_transport import autodiff
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph


def graph_of(links: np.ndarray) -> ConnectionGraph:
    """The graph with an edge from x + mu to x for each link, in the order of the array."""
    shape = links.shape[:-3]
    if 1 in shape:
        raise TransportError(
            f"Axis {shape.index(1)} has one site, so its links would be self-loops; a graph needs "
            "at least two sites along each axis."
        )
    sites = np.arange(math.prod(shape)).reshape(shape)
    ahead = np.stack([np.roll(sites, -1, axis) for axis in range(len(shape))], axis=-1)
    labels = links.reshape(-1, *links.shape[-2:])
    return ConnectionGraph.from_arrays(
        ahead.ravel(), sites.repeat(len(shape)), labels, vertices=_sites(shape)
    )


def links_of(graph: ConnectionGraph) -> np.ndarray:
    """The links of a graph that has each exactly once, in either direction."""
    if not isinstance(graph, ConnectionGraph):
        raise TransportError(f"Expected a ConnectionGraph; got a {type(graph).__name__}.")
    places = _coordinates(graph)
    shape, topology = places.max(axis=0) + 1, graph.topology
    if graph.num_edges != len(shape) * graph.num_vertices:
        raise _not_a_lattice(f"it has {graph.num_edges} edges, not {len(shape)} for each site")
    if (graph.weights != 1).any():
        raise _not_a_lattice("it has weights, which would be lost")
    ends = places[topology.targets], places[topology.sources]
    # Along a side of 2 both directions fit, and the edge's own decides.
    forward, backward = (((b - a) % shape).sum(axis=1) == 1 for a, b in (ends, ends[::-1]))
    if (stray := np.flatnonzero(~(forward | backward))).size:
        raise _not_a_lattice(f"edge {topology.edge(stray[0])!r} does not join neighbours")
    labels = autodiff.plain(graph.matrices, "A lattice")
    where = (*np.where(forward[:, None], *ends).T, np.argmax(ends[0] != ends[1], axis=1))
    links = np.full((*shape, len(shape), *labels.shape[1:]), np.nan, dtype=complex)
    links[where] = np.where(forward[:, None, None], labels, labels.conj().swapaxes(1, 2))
    if np.isnan(links).any():
        *site, axis = np.argwhere(np.isnan(links[..., 0, 0]))[0].tolist()
        raise _not_a_lattice(f"site {tuple(site)} has no link along axis {axis}")
    return links


def field_of(gauge: Mapping[Hashable, ArrayLike], shape: tuple[int, ...], size: int) -> np.ndarray:
    """The matrices of a gauge as one array over the sites."""
    if not isinstance(gauge, Mapping):
        raise TransportError("gauge must map each site to a matrix, as the gauge of a fit does.")
    try:
        field = np.array([gauge[site] for site in _sites(shape)], dtype=complex)
        return field.reshape(*shape, size, size)
    except KeyError as error:
        raise TransportError(f"The gauge lacks site {error}; give it a unitary.") from None
    except (TypeError, ValueError):
        raise TransportError(
            f"The gauge must hold a {size} x {size} matrix at each site."
        ) from None


def _sites(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*map(range, shape)))


def _coordinates(graph: ConnectionGraph) -> np.ndarray:
    try:
        places = np.array(graph.vertices)
    except ValueError:
        places = np.array(None)
    if places.ndim != 2 or places.dtype.kind not in "iu" or places.min() < 0:
        raise _not_a_lattice("its vertices are not named by coordinates such as (0, 0, 0, 0)")
    if math.prod(side + 1 for side in places.max(axis=0).tolist()) != len(places):
        raise _not_a_lattice("some sites are missing")
    return places.astype(int)


def _not_a_lattice(cause: str) -> TransportError:
    return TransportError(
        f"This graph is not a periodic lattice: {cause}. Build one with qt.Lattice(links).graph."
    )
