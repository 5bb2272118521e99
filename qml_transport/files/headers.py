"""Finding the header and the delimiter of an edge list."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qml_transport.errors import TransportError
from qml_transport.files.cells import WHITE_SPACE, is_comment, split, splittings
from qml_transport.files.columns import LABELS, ROLES, Columns
from qml_transport.files.gates import is_gate
from qml_transport.files.numerals import parse_number, parse_sign
from qml_transport.files.source import Source
from qml_transport.files.text import COMMENT_MARKS, LineError

UNNAMED = "?"
"""The third and last column of a table without a header, which only its values can explain."""

_MOST_LINES_ABOVE_HEADER = 10_000


@dataclass(frozen=True)
class Header:
    """The role or name of each column. A table without a header gets one on line 0."""

    line: int
    delimiter: str
    names: list[str]
    text: str = ""

    @property
    def is_labelled(self) -> bool:
        return any(name in LABELS for name in self.names)


def find_header(source: Source, columns: Columns) -> Header:
    """The header that the file has, or that its first row or the user implies."""
    top = [line for _, line in itertools.islice(source.all_lines(), _MOST_LINES_ABOVE_HEADER)]
    header = written_header(top, columns)
    if header and not is_comment(header.text):
        _check_no_row_above(top, header)
    if columns.listed:
        return replace(header or _listed_header(top, columns.listed), names=list(columns.listed))
    if header := header or (None if columns else _implied_header(top)):
        return header
    raise TransportError(
        "Found no header that names source and target; start an edge list with a line such as "
        "source,target,weight,angle, or say which columns are the ends, as in "
        "columns='source=a,target=b'. Without a header, start any title with #. If this is no "
        "edge list, give its format."
    )


def holds_table(source: Source) -> bool:
    """Whether a file has the header of an edge list."""
    lines = [line for _, line in itertools.islice(source.all_lines(), 20)]
    return bool((header := written_header(lines, Columns())) and header.is_labelled)


def written_header(lines: list[str], columns: Columns) -> Header | None:
    """The first line that names the ends and a label, or else the first that names the ends."""
    unlabelled = None
    for header in itertools.chain(_headers(lines, columns), _commented_headers(lines, columns)):
        if header.is_labelled:
            return header
        is_row = any(parse_number(name) is not None for name in header.names)
        unlabelled = unlabelled or (None if is_row else header)
    return unlabelled


def _headers(lines: list[str], columns: Columns) -> Iterator[Header]:
    for number, line in enumerate(lines, start=1):
        if not is_comment(line) and (header := _as_header(number, line, columns)):
            yield header


def _commented_headers(lines: list[str], columns: Columns) -> Iterator[Header]:
    """Headers as numpy.savetxt writes them, in a comment above the first row."""
    top = list(itertools.takewhile(lambda line: is_comment(line) or not line.strip(), lines))
    for number, line in enumerate(top, start=1):
        header = _as_header(number, line.lstrip(" \t" + "".join(COMMENT_MARKS)), columns)
        if header is None:
            continue
        # With other words in it, the comment may be prose, unless the rows need it and fit it.
        is_needed = "gate" not in header.names or len(header.names) > 4
        if set(header.names) <= set(ROLES) or (is_needed and _fits(header, lines[len(top) :])):
            yield replace(header, text=line)


def _fits(header: Header, lines: list[str]) -> bool:
    """Whether the first of some lines has a header's cells, with a value under its label."""
    cells = dict(splittings(lines[0])).get(header.delimiter, []) if lines else []
    named = list(zip(header.names, cells, strict=False))
    values = [_is_value(name, cell) for name, cell in named if name in ("weight", *LABELS)]
    return len(cells) == len(header.names) and bool(values) and all(values)


def _is_value(role: str, cell: str) -> bool:
    if role == "gate":
        return is_gate(cell)
    is_formula = role in ("angle", "phase") and re.search(r"(?i)\bpi\b|π|\d ?(pi|deg|°)", cell)
    return parse_number(cell) is not None or parse_sign(cell) is not None or bool(is_formula)


def _as_header(number: int, line: str, columns: Columns) -> Header | None:
    """A line as a header, if it names both ends."""
    for delimiter, cells in splittings(line):
        if {"source", "target"} <= set(names := columns.roles(cells)):
            if delimiter == "\t" and "\t\t" in line.strip():
                # Runs of tabs line up columns, and do not separate empty ones.
                delimiter, names = WHITE_SPACE, columns.roles(split(line, WHITE_SPACE))
            return Header(number, delimiter, names, line)
    return None


def _check_no_row_above(lines: list[str], header: Header) -> None:
    """Sorting a file moves its header down, and the rows above it would pass for a title."""
    for number, line in enumerate(lines[: header.line - 1], start=1):
        if not is_comment(line) and _fits(header, [line]):
            raise LineError(
                number,
                f"This looks like an edge, but the header is on line {header.line}; move the "
                "header up, or start this line with #.",
            )


def _first_row(lines: list[str]) -> tuple[int, str]:
    rows = ((n, line) for n, line in enumerate(lines, start=1) if line.strip(" \t,;|"))
    return next(((number, line) for number, line in rows if not is_comment(line)), (0, ""))


def _listed_header(lines: list[str], names: tuple[str, ...]) -> Header:
    number, first = _first_row(lines)
    options = [(each, cells) for each, cells in splittings(first) if len(cells) == len(names)]
    if not options:
        raise LineError(
            number, f"columns has {len(names)} names, but this row has not as many cells."
        )
    headers = [Header(0, delimiter, list(names)) for delimiter, _ in options]
    return next((header for header in headers if _fits(header, [first])), headers[0])


def _implied_header(lines: list[str]) -> Header | None:
    """Rows that end in a gate explain themselves. A number could be a weight or an angle."""
    number, first = _first_row(lines)
    options = [(each, cells) for each, cells in splittings(first) if len(cells) > 1 and all(cells)]
    for delimiter, cells in options:
        if len(cells) in (3, 4) and is_gate(cells[-1]):
            return Header(0, delimiter, [*ROLES[: len(cells) - 1], "gate"])
    for delimiter, cells in options:
        if len(cells) == 3 and _is_value("angle", cells[2]):
            return Header(0, delimiter, ["source", "target", UNNAMED])
    for _, cells in options:
        if all(_is_value("angle", cell) for cell in cells[2:] or cells):
            raise unnamed_columns(number, len(cells))
    return None


def unnamed_columns(line: int, count: int) -> TransportError:
    """Ask what the columns of a table without a header mean."""
    if count == 2:
        remedy = "For labels of 1, use columns='source,target'."
    else:
        rest = ",-" * (count - 3)
        remedy = (
            f"The third, as on line {line}, could hold signed weights, angles or phases: say "
            f"which, as in columns='source,target,weight{rest}' or "
            f"columns='source,target,angle{rest}'."
        )
    return TransportError(f"The file has {count} columns and no header. {remedy}")
