"""Finding the header, the delimiter and the cells of an edge list."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from qml_transport.errors import TransportError
from qml_transport.files.gates import parse_gates
from qml_transport.files.source import Source
from qml_transport.files.text import COMMENT_MARKS, LineError, shown

LABEL_COLUMNS = ("gate", "angle", "phase")
_COLUMNS = ("source", "target", "weight", *LABEL_COLUMNS)
_SYNONYMS = {"from": "source", "to": "target", "u": "source", "v": "target", "weights": "weight"}
_WHITE_SPACE = " "
_DELIMITERS = (",", ";", "\t", "|", _WHITE_SPACE)
_MOST_LINES_ABOVE_HEADER = 10_000


@dataclass(frozen=True)
class Header:
    line: int
    """0 for a table that has none."""
    delimiter: str
    names: list[str]

    @property
    def labels(self) -> list[str]:
        return [name for name in self.names if name in LABEL_COLUMNS]


@dataclass(frozen=True)
class Table:
    """The cells of each known column, and the line of each row."""

    delimiter: str
    label: str
    columns: dict[str, list[str]]
    lines: list[int]
    remarks: list[str]
    """What was left out, for the user to know."""


def read_table(source: Source) -> Table:
    """Read the rows below the header."""
    lines = source.text.split("\n")
    header = _find_header(lines)
    places = {name: i for i, name in enumerate(header.names) if name in _COLUMNS}
    columns: dict[str, list[str]] = {name: [] for name in places}
    rows, comments = _rows(lines, header)
    for number, cells in rows.items():
        for name, place in places.items():
            if place >= len(cells) or not cells[place]:
                raise LineError(
                    number,
                    f"The row has no {name}, or is cut short; fill in every column, separated as "
                    "in the header, or start the line with #.",
                )
            columns[name].append(cells[place])
    if not rows:
        raise LineError(header.line, "No edge follows the header; add a row for each edge.")
    return Table(
        header.delimiter, header.labels[0], columns, list(rows), _remarks(comments, header)
    )


def _find_header(lines: list[str]) -> Header:
    top = lines[:_MOST_LINES_ABOVE_HEADER]
    unlabelled = None
    for header in itertools.chain(_headers(top), _commented_headers(top)):
        if header.labels:
            return _checked(header)
        unlabelled = unlabelled or header
    if unlabelled:
        raise LineError(
            unlabelled.line,
            "Missing label: add a column named gate (H, RY(0.3), ...), angle or phase.",
        )
    if implied := _implied_header(top):
        return implied
    raise TransportError(
        "Found no header that names source and target; start an edge list with a line such as "
        "source,target,weight,angle. "
        "JSON, g2o and TORO files are read too."
    )


def _headers(lines: list[str]) -> Iterator[Header]:
    for number, line in enumerate(lines, start=1):
        if not _is_comment(line) and (header := _as_header(number, line)):
            yield header


def _commented_headers(lines: list[str]) -> Iterator[Header]:
    """Headers as numpy.savetxt writes them, in a comment above the first row."""
    top = itertools.takewhile(lambda line: _is_comment(line) or not line.strip(), lines)
    for number, line in enumerate(top, start=1):
        header = _as_header(number, line.lstrip(" \t" + "".join(COMMENT_MARKS)))
        if header and set(header.names) <= set(_COLUMNS):
            yield header


def _implied_header(lines: list[str]) -> Header | None:
    """Rows that end in a gate explain themselves. A last number could be a weight or an angle."""
    first = next((line for line in lines if line.strip() and not _is_comment(line)), "")
    for delimiter in _DELIMITERS:
        with contextlib.suppress(csv.Error, TransportError):
            cells = _cells(first, iter(()), delimiter)
            if len(cells) in (3, 4):
                parse_gates(cells[-1], decimal_comma=delimiter != ",")
                return Header(0, delimiter, [*_COLUMNS[: len(cells) - 1], "gate"])
    return None


def _as_header(number: int, line: str) -> Header | None:
    for delimiter in _DELIMITERS:
        try:
            names = _column_names(_cells(line, iter(()), delimiter))
        except csv.Error:
            continue
        if "source" in names and "target" in names:
            aligned = delimiter == "\t" and "\t\t" in line.strip()
            return Header(number, delimiter, names) if not aligned else _aligned(number, line)
    return None


def _aligned(number: int, line: str) -> Header:
    """Runs of tabs line up columns, and do not separate empty ones."""
    return Header(number, _WHITE_SPACE, _column_names(_cells(line, iter(()), _WHITE_SPACE)))


def _column_names(cells: list[str]) -> list[str]:
    names = [cell.lower() for cell in cells]
    return [name if _SYNONYMS.get(name) in names else _SYNONYMS.get(name, name) for name in names]


def _checked(header: Header) -> Header:
    for name in _COLUMNS:
        if header.names.count(name) > 1:
            raise LineError(header.line, f"Two columns are named {name}; keep one.")
    if len(header.labels) > 1:
        raise LineError(header.line, f"Both {' and '.join(header.labels)} give labels; keep one.")
    return header


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def _cells(line: str, following: Iterator[str], delimiter: str) -> list[str]:
    """The trimmed cells of a row, up to the last with content. Quotes may span ``following``."""
    if '"' not in line:
        cells = line.split(None if delimiter == _WHITE_SPACE else delimiter)
    else:
        if delimiter == _WHITE_SPACE:
            line = line.strip().replace("\t", " ")
        # The csv module allows padding before a quoted cell, but not after one.
        line = re.sub(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)', "", line)
        source = (f"{part}\n" for part in itertools.chain([line], following))
        cells = next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: list[str], header: Header) -> tuple[dict[int, list[str]], dict[int, str]]:
    """The cells of each row and the text of each comment, by line."""
    rows, comments = {}, {}
    numbered = enumerate(lines[header.line :], start=header.line + 1)
    following = (line for _, line in numbered)
    for number, line in numbered:
        if _is_comment(line):
            comments[number] = line
            continue
        try:
            cells = _cells(line, following, header.delimiter)
        except csv.Error:
            raise LineError(
                number, 'A quotation mark is unmatched; close it, or write "" for one in a name.'
            ) from None
        repeats_header = header.line and line == lines[header.line - 1]
        if cells and not repeats_header:
            rows[number] = cells if len(cells) <= len(header.names) else _fit(number, cells, header)
    return rows, comments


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
        f"The row has {end} cells, but the header has {width}; put quotation marks around a cell "
        f"that holds {header.delimiter!r}.",
    )


def _remarks(comments: dict[int, str], header: Header) -> list[str]:
    remarks = []
    if unknown := [name for name in header.names if name and name not in _COLUMNS]:
        remarks.append(f"Ignored the columns {', '.join(map(shown, unknown))}.")
    delimiter = None if header.delimiter == _WHITE_SPACE else header.delimiter
    doubtful = [
        number
        for number, line in comments.items()
        if len(cells := line.split(delimiter)) == len(header.names)
        and re.fullmatch(r"(#|%|//)\S+", cells[0].strip())
    ]
    if doubtful:
        remarks.append(
            f"Skipped comments that look like edges: {len(doubtful)}, the first on line "
            f"{doubtful[0]}. Put quotation marks around a name that starts with #, % or //."
        )
    return remarks
