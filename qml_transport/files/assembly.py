"""Building graphs and gauges from a file's records, and finding the line of one that is refused."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.text import LineError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.labels import Label, checked_gauge

Built = TypeVar("Built")


def assemble(
    vertices: Sequence[Hashable],
    edges: Sequence[tuple[Hashable, Hashable]],
    labels: Sequence[Label] | np.ndarray,
    weights: np.ndarray,
    line_of: Callable[[int], int],
    qubits: int | None = None,
) -> ConnectionGraph:
    """The graph with these edges, which join names among ``vertices``."""
    position = {vertex: i for i, vertex in enumerate(vertices)}
    sources = np.array([position[source] for source, _ in edges], dtype=int)
    targets = np.array([position[target] for _, target in edges], dtype=int)

    def build(part: slice) -> ConnectionGraph:
        return ConnectionGraph.from_arrays(
            sources[part],
            targets[part],
            labels[part],
            weights[part],
            vertices=vertices,
            label_wires=None if qubits is None else range(qubits),
        )

    return all_or_first_error(build, len(edges), line_of)


def check_gauge(vertices: Sequence[Hashable], gauge: Sequence[Label] | np.ndarray) -> int:
    """Refuse a gauge that is not unitary, and return its dimension k."""
    return checked_gauge(gauge, vertices).dimension


def all_or_first_error(
    build: Callable[[slice], Built], count: int, line_of: Callable[[int], int]
) -> Built:
    """Build from all records at once. If that is refused, bisect to the first one at fault."""
    try:
        return build(slice(None))
    except TransportError:
        start, stop = 0, count
        while stop - start > 1:
            middle = (start + stop) // 2
            start, stop = (start, middle) if _error(build, start, middle) else (middle, stop)
        if count and (error := _error(build, start, stop)):
            raise LineError(line_of(start), error) from None
        raise


def _error(build: Callable[[slice], object], start: int, stop: int) -> TransportError | None:
    try:
        build(slice(start, stop))
    except TransportError as error:
        return error
    return None
