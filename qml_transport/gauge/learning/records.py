"""Checking the measured overlaps that a connection is learned from."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from qml_transport import autodiff
from qml_transport.errors import TransportError
from qml_transport.graphs.states import checked_state, state_vector
from qml_transport.graphs.topology import Topology

_FIELDS = "(s, t, psi_s, psi_t, overlap)"
_ROUNDING = 1e-5


class Query(NamedTuple):
    """The positions of two joined vertices, and the amplitudes of a state at each."""

    s: int
    t: int
    psi_s: np.ndarray
    psi_t: np.ndarray


def checked_query(
    topology: Topology, size: int, s: Hashable, t: Hashable, psi_s: Any, psi_t: Any
) -> Query:
    """Check that an overlap exists and depends on the connection."""
    start, end = topology.position(s), topology.position(t)
    if start == end:
        raise TransportError(f"s and t are both {s!r}, so no label is involved; give two vertices.")
    if topology.components[start] != topology.components[end]:
        raise TransportError(f"No path joins {s!r} and {t!r}; give two vertices of one component.")
    states = checked_state(psi_s, size, "psi_s"), checked_state(psi_t, size, "psi_t")
    first, second = (autodiff.plain(state_vector(state, size), "A record") for state in states)
    return Query(start, end, first, second)


def checked_records(topology: Topology, size: int, records: Any) -> tuple[list[Query], np.ndarray]:
    """The queries and their overlaps. An error names the position of the first bad record."""
    queries, overlaps = [], []
    for position, record in enumerate(records if _is_list(records) else ()):
        try:
            if not _is_list(record) or len(fields := tuple(record)) != 5:
                raise TransportError(f"Expected the five fields {_FIELDS}.")
            queries.append(checked_query(topology, size, *fields[:4]))
            overlaps.append(_checked_overlap(fields[4]))
        except TransportError as error:
            raise TransportError(f"records[{position}]: {error}") from None
    if not queries:
        raise TransportError(f"records must be a list of at least one {_FIELDS}.")
    return queries, np.array(overlaps)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def _checked_overlap(overlap: Any) -> float:
    number = overlap.item() if getattr(overlap, "shape", None) == () else overlap
    if not (isinstance(number, Real) and -_ROUNDING <= float(number) <= 1 + _ROUNDING):
        raise TransportError(f"The overlap is {overlap!r}; give a probability, from 0 to 1.")
    return float(number)
