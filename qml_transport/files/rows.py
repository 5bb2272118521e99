"""Reading the rows of an edge list into columns."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qml_transport.files.cells import WHITE_SPACE, Column, is_comment, split
from qml_transport.files.headers import Header
from qml_transport.files.source import Source
from qml_transport.files.text import LineError

_COMMENTED_NAME = re.compile(r"(#|%|//)\S+")


@dataclass(frozen=True)
class Table:
    """Some columns by their role, and the line of each row."""

    columns: dict[str, Column]
    lines: Sequence[int]
    delimiter: str = ","


def read_table(
    source: Source, header: Header, required: Sequence[str], optional: Sequence[str]
) -> Table:
    """Read some columns of the rows below the header. The two ends share their distinct cells."""
    columns = {name: Column() for name in header.names if name in required or name in optional}
    columns["target"] = Column(columns["source"].cells)
    places = [(header.names.index(name), name, column) for name, column in columns.items()]
    lines = array("q")
    for number, cells in _rows(source, header):
        for place, name, column in places:
            cell = cells[place] if place < len(cells) else ""
            if not cell and name in required:
                raise LineError(
                    number,
                    f"The row has no {name if name.isalpha() else 'third cell'}, or is cut short; "
                    "fill in every column, separated as in the first row, or start the line "
                    "with #.",
                )
            column.append(cell)
        lines.append(number)
    if not lines:
        raise LineError(header.line, "No edge follows the header; add a row for each edge.")
    return Table(columns, lines, header.delimiter)


def _rows(source: Source, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The line and the cells of each row."""
    numbered = (each for each in source.all_lines() if each[0] > header.line)
    following = (line for _, line in numbered)
    hidden = array("q")
    for number, line in numbered:
        if line == header.text:
            continue
        if is_comment(line):
            if _may_be_row(line, header):
                hidden.append(number)
            continue
        try:
            cells = split(line, header.delimiter, following)
        except csv.Error:
            raise LineError(
                number, 'A quotation mark is unmatched; close it, or write "" for one in a name.'
            ) from None
        if cells:
            yield number, cells if len(cells) <= len(header.names) else _fit(number, cells, header)
    if hidden:
        source.warn(
            f"Skipped comments that look like edges: {len(hidden)}, the first on line "
            f"{hidden[0]}. Put quotation marks around a name that starts with #, % or //."
        )


def _may_be_row(comment: str, header: Header) -> bool:
    delimiter = None if header.delimiter == WHITE_SPACE else header.delimiter
    cells = comment.split(delimiter, len(header.names))
    return len(cells) == len(header.names) and bool(_COMMENTED_NAME.fullmatch(cells[0].strip()))


def _fit(number: int, cells: list[str], header: Header) -> list[str]:
    """Explain spare cells by a comment at the end, or by delimiters inside a gate."""
    width = len(header.names)
    end = next((i for i in range(width, len(cells)) if cells[i].startswith("#")), len(cells))
    if end == width:
        return cells[:end]
    if "gate" in header.names:
        start = header.names.index("gate")
        stop = start + end - width + 1
        gate = header.delimiter.join(cells[start:stop])
        if "@" in gate or gate.endswith((")", "]", "^-1", "†")):
            return [*cells[:start], gate, *cells[stop:end]]
    raise LineError(
        number,
        f"The row has {end} cells, but the table has {width} columns; put quotation marks around "
        f"a cell that holds {header.delimiter!r}.",
    )
