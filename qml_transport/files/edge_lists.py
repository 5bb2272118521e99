"""Reading edge lists: a row for each edge, with its source, target, weight and label."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files import names
from qml_transport.files.columns import (
    LABELS,
    ROLES,
    SKIPPED,
    Columns,
    ColumnsLike,
    label_among,
    missing_label,
    unused,
)
from qml_transport.files.edge_values import labels_and_weights
from qml_transport.files.edges import Edges, Treatment
from qml_transport.files.headers import UNNAMED, Header, find_header, unnamed_columns
from qml_transport.files.numerals import parse_number, parse_sign
from qml_transport.files.rows import Table, read_table
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown, some
from qml_transport.graphs.connection import ConnectionGraph

VERSION = 2
VERSION_COLUMN = "qml_transport_version"
POSITION_COLUMNS = ("source_position", "target_position")
"""Version 2 has these columns, and marks some names as text. Version 1 has no such column."""

_BYTES_PER_BYTE = 16
_BYTES_PER_ROW = 900


def parse_edge_list(
    source: Source, columns: ColumnsLike = None, **treatment: str
) -> ConnectionGraph:
    """The graph of an edge list."""
    source.require_memory(_BYTES_PER_BYTE, {"\n": _BYTES_PER_ROW})
    given = Columns.parse(columns)
    header = find_header(source, given)
    try:
        given.check_found(header.names)
        label = label_among(header.names)
    except TransportError as error:
        raise LineError(header.line, error) from None
    extra = (VERSION_COLUMN, *POSITION_COLUMNS) if VERSION_COLUMN in header.names else ()
    table = read_table(source, header, ("source", "target", "weight", label or UNNAMED), extra)
    if UNNAMED in table.columns:
        table, label = _as_signs(table), "sign"
    if given.listed and not header.line:
        _check_first_row(table)
    is_saved = not given and _may_be_saved(header, table)
    vertices, position = _saved_vertices(table) if extra else _vertices(source, table, is_saved)
    labels, weights = labels_and_weights(table, label)
    if not label and not given.settles(header.names) and not (labels.matrices < 0).any():
        unlabelled = [name if name in ROLES else SKIPPED for name in header.names]
        raise LineError(header.line, missing_label(header.names, unlabelled))
    ends = (position[table.columns[end].positions] for end in ("source", "target"))
    edges = Edges(vertices, next(ends), next(ends), labels, weights, np.asarray(table.lines))
    if ignored := [name for name in unused(header.names) if name not in (UNNAMED, *extra)]:
        source.warn(f"Ignored the columns {some(ignored)}.")
    # A saved graph may have parallel edges that run both ways, but hardly nothing else.
    is_meant = is_saved and 2 * len(edges.opposite_pairs()[0]) < len(weights)
    return edges.listed_graph(Treatment(**treatment), None if is_meant else source)


def _as_signs(table: Table) -> Table:
    """The table with its unnamed column as signs, if it holds nothing else."""
    column = table.columns[UNNAMED]
    for position, cell in enumerate(column.cells):
        if not parse_sign(cell):
            raise unnamed_columns(table.lines[column.rows.index(position)], 3)
    return replace(table, columns=table.columns | {"sign": column})


def _check_first_row(table: Table) -> None:
    """Refuse to take a header of unknown names for an edge."""
    cells = list(table.columns["source"].cells)
    is_text = not any(parse_number(cell) is not None for cell in cells[:2])
    later = np.minimum(table.columns["source"].positions, table.columns["target"].positions)[1:]
    if is_text and later.size and later.min() > 1 and names.plain_integers(cells[2:]):
        raise LineError(
            table.lines[0],
            f"{some(cells[:2])} look like a header; start the line with #, or give their roles, "
            "as in columns='source=a,target=b'.",
        )


def _may_be_saved(header: Header, table: Table) -> bool:
    """Whether a table is laid out, and its weights are printed, as ``write_graph`` does it."""
    return (
        header.line == 1
        and header.text.startswith(("source", '"source"'))
        and header.names[:3] == ["source", "target", "weight"]
        and header.names[3:4] in [[label] for label in LABELS]
        and header.names[4:] in ([], [*POSITION_COLUMNS, VERSION_COLUMN])
        and all(cell == repr(parse_number(cell)) for cell in table.columns["weight"].cells)
    )


def _vertices(source: Source, table: Table, is_saved: bool) -> tuple[list, np.ndarray]:
    """The vertices, and the position among them of each distinct cell."""
    cells = table.columns["source"].cells
    ids = names.plain_integers(cells)
    if ids is None and (ids := names.printed_integers(cells)) and is_saved:
        ids = None
        source.warn(
            f"Names such as {shown(next(iter(cells)))} stay text, since write_graph may have saved "
            "them. If they are integers, use columns='source,target,weight,"
            f"{list(table.columns)[3]}'."
        )
    if ids is None:
        return list(cells), np.arange(len(cells))
    return sorted(ids), np.argsort(sorted(range(len(ids)), key=ids.__getitem__))


def _saved_vertices(table: Table) -> tuple[list, np.ndarray]:
    """The same for version 2. Vertices that were added by hand, with no position, come last."""
    table.columns[VERSION_COLUMN].parse(_check_version, table.lines)
    named = list(map(names.unmarked, table.columns["source"].cells))
    places: dict[Hashable, float] = dict.fromkeys(named, np.inf)
    for end, name in zip(("source", "target"), POSITION_COLUMNS, strict=True):
        if name in table.columns:
            numbers = table.columns[name].numbers(_position, table.lines).tolist()
            for cell, place in zip(table.columns[end].rows, numbers, strict=True):
                places[named[cell]] = min(places[named[cell]], place)
    vertices = sorted(places, key=places.__getitem__)
    position = {vertex: i for i, vertex in enumerate(vertices)}
    return vertices, np.array([position[name] for name in named])


def _position(cell: str) -> float:
    if (number := parse_number(cell) if cell else np.inf) is None:
        raise TransportError(f"The position {shown(cell)} is not a number; mend or empty the cell.")
    return number


def _check_version(cell: str) -> None:
    if cell and (version := parse_number(cell)) != VERSION:
        is_newer = version is not None and version > VERSION
        raise TransportError(
            f"This edge list has version {shown(cell)}, and this release reads version {VERSION}; "
            f"{'upgrade qml_transport' if is_newer else 'mend the cell'}."
        )
