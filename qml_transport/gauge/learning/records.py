"""Checking the measured overlaps that a connection is learned from."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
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


@dataclass(frozen=True, eq=False)
class Records:
    """Checked records. ``shots`` is None if they state none."""

    queries: list[Query]
    overlaps: np.ndarray
    shots: np.ndarray | None = None

    @cached_property
    def ends(self) -> np.ndarray:
        """The positions of s and t, in a row for each record."""
        return np.array([query[:2] for query in self.queries])

    @cached_property
    def projectors(self) -> np.ndarray:
        """The projectors on psi_s and psi_t, of shape (records, 2, k, k)."""
        states = np.array([query[2:] for query in self.queries])
        return states[..., :, None] * states[..., None, :].conj()

    @cached_property
    def settings(self) -> np.ndarray:
        """A number for each record, which those that measure the same thing share.

        It does not matter which end is s, or which of the two states of a qubit's basis is used.
        """
        size = self.projectors.shape[-1]
        traceless = (self.projectors - np.eye(size) / size).astype(complex)
        states = traceless.reshape(-1, size**2).view(float).round(6)
        signs = np.sign(states[np.arange(len(states)), (states != 0).argmax(axis=1)])
        ends = _row_numbers(np.column_stack([self.ends.ravel(), signs[:, None] * states]))
        return _row_numbers(np.sort(ends.reshape(-1, 2), axis=1))

    def at_vertices(self, values: np.ndarray, count: int) -> np.ndarray:
        """The sum of the records' values at each of ``count`` vertices."""
        return np.bincount(self.ends.ravel(), np.repeat(values, 2), count)

    def take(self, positions: np.ndarray) -> "Records":
        """Some of the records."""
        shots = None if self.shots is None else self.shots[positions]
        return Records([self.queries[each] for each in positions], self.overlaps[positions], shots)

    def weights(self, fitted: np.ndarray | None = None) -> np.ndarray:
        """Inverse variances, scaled to a mean of 1, as far as the ``fitted`` overlaps tell them.

        The measured overlaps would not do: weights that depend on the noise bias a fit.
        """
        if self.shots is None:
            return np.ones(len(self.overlaps))
        # One more shot, split between both outcomes, keeps the weight of a certain one finite.
        chance = 0.5 if fitted is None else (self.shots * fitted + 0.5) / (self.shots + 1)
        weights = self.shots / (chance * (1 - chance))
        return weights / weights.mean()


def checked_records(
    topology: Topology, size: int, records: object, shots: object = None
) -> Records:
    """Check the records, and the shots of all. An error names the position of the first bad one."""
    queries, overlaps, counts = [], [], []
    for position, record in enumerate(_items(records)):
        try:
            if len(fields := _items(record)) not in (5, 6):
                raise TransportError(f"Expected the five fields {_FIELDS}, and optionally shots.")
            queries.append(checked_query(topology, size, *fields[:4]))
            overlaps.append(_checked_overlap(fields[4]))
            counts += [_checked_shots(count) for count in fields[5:]]
            if len(counts) not in (0, len(queries)):
                raise TransportError("Only some records state their shots; give them for all.")
        except TransportError as error:
            raise TransportError(f"records[{position}]: {error}") from None
    if not queries:
        raise TransportError(f"records must be a list of at least one {_FIELDS}.")
    if shots is not None:
        if counts:
            raise TransportError("The records state their own shots; leave out the argument shots.")
        counts = [_checked_shots(count) for count in _items(shots) or [shots] * len(queries)]
        if len(counts) != len(queries):
            raise TransportError(
                f"shots must be one number, or {len(queries)}: one for each record."
            )
    return Records(queries, np.array(overlaps), np.array(counts, dtype=float) if counts else None)


def _row_numbers(rows: np.ndarray) -> np.ndarray:
    """A number for each row, which equal rows share."""
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _items(value: Any) -> tuple:
    """The items of a list or an iterator. Anything else has none."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(value) if is_list and getattr(value, "shape", None) != () else ()


def _checked_overlap(overlap: object) -> float:
    if not -_ROUNDING <= (number := _number(overlap)) <= 1 + _ROUNDING:
        raise TransportError(f"The overlap is {overlap!r}; give a probability, from 0 to 1.")
    return number


def _checked_shots(shots: object) -> float:
    if isinstance(shots, bool) or not ((number := _number(shots)) >= 1 and number.is_integer()):
        raise TransportError(f"The shots are {shots!r}; give a whole number of at least 1.")
    return number


def _number(value: Any) -> float:
    number = value.item() if getattr(value, "shape", None) == () else value
    return float(number) if isinstance(number, Real) else np.nan
