"""Matrix Market files, which SciPy parses. The entry in row v and column u is w_uv U_uv."""

import io
import re

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread

from qml_transport.errors import TransportError
from qml_transport.files.edge_values import as_labels
from qml_transport.files.edges import Edges, Treatment
from qml_transport.files.source import Source, require_memory
from qml_transport.files.text import LineError, shown
from qml_transport.graphs.connection import ConnectionGraph

_INTEGER = r"-?\d++"
_REAL = r"-?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_VALUES = {"pattern": [], "integer": [_INTEGER], "complex": [_REAL, _REAL]}
_BYTES_PER_VERTEX = 200
_BYTES_PER_ENTRY = 600


def holds_matrix(source: Source) -> bool:
    """Whether a file starts with the banner of Matrix Market."""
    return bool(re.match(r"(?i)\s*%%?MatrixMarket\s", source.text))


def parse_matrix(source: Source, **treatment: str) -> ConnectionGraph:
    """The graph on the vertices 0, 1, ... whose labels times its weights make up a matrix."""
    matrix = _read(source)
    if not (present := matrix.data != 0).any():
        raise TransportError("The matrix is zero; give one that has edges.")
    rows, columns, values = matrix.row[present], matrix.col[present], matrix.data[present]
    if not np.isfinite(weights := np.abs(values.astype(complex))).all():
        raise TransportError("The matrix holds NaN or infinity; mend or remove the entry.")
    if (rows == columns).any() and treatment.get("self_loops") != "drop":
        raise TransportError(
            "The diagonal is not zero, which makes self-loops; use self_loops='drop'. If this is "
            "a Laplacian, negate it first, since a negative entry is read as the label -1."
        )
    sources, targets = columns.astype(int), rows.astype(int)
    labels, lines = as_labels(values / weights), np.zeros(len(values), dtype=int)
    edges = Edges(range(matrix.shape[0]), sources, targets, labels, weights, lines)
    return edges.directed_graph(Treatment(**treatment))


def _read(source: Source) -> sparse.coo_array:
    source.require_memory(10, {"\n": _BYTES_PER_ENTRY})
    banner = source.text.lstrip().partition("\n")[0].split()
    lines = [(number, " ".join(line.split())) for number, line in source.lines()]
    if not holds_matrix(source) or not lines:
        raise TransportError("Expected a line %%MatrixMarket matrix ..., and then the sizes.")
    head = f"%%MatrixMarket {' '.join(banner[1:])}\n{lines[0][1]}\n"
    try:
        rows, columns, count, layout, field, _ = mminfo(io.StringIO(head))
    except (ValueError, OverflowError) as error:
        raise LineError(lines[0][0], f"Cannot read the banner and the sizes: {error}") from None
    if rows != columns:
        raise TransportError(f"The matrix is {rows} x {columns}; give a square adjacency matrix.")
    if count > 4 * len(lines) or (layout == "coordinate" and count != len(lines) - 1):
        raise LineError(
            lines[0][0], f"This promises {count} entries, but {len(lines) - 1} lines follow."
        )
    require_memory(_BYTES_PER_VERTEX * rows)
    # SciPy stops at the first character that is not part of a number, and would read 1,5 as 1.
    indices = [r"\d++"] * 2 if layout == "coordinate" else []
    entry = re.compile(" ".join(indices + _VALUES.get(field, [_REAL])), re.ASCII)
    body = [re.sub(r"(?<!\S)\+", "", line) if "+" in line else line for _, line in lines[1:]]
    for (number, _), line in zip(lines[1:], body, strict=True):
        if not entry.fullmatch(line):
            raise LineError(
                number,
                f"{shown(line)} is no entry of a {field} {layout} matrix; mend it, and write "
                "numbers with a decimal point.",
            )
    try:
        return sparse.coo_array(mmread(io.StringIO(head + "\n".join(body) + "\n")))
    except (ValueError, OverflowError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error))
        raise TransportError(f"This is not a valid Matrix Market file: {cause}") from None
