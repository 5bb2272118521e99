"""Splitting a row of a table into cells, and keeping the cells of a column."""

import csv
import itertools
import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.source import require_memory
from qml_transport.files.text import COMMENT_MARKS, LineError

Parsed = TypeVar("Parsed")

WHITE_SPACE = " "
DELIMITERS = (",", ";", "\t", "|", WHITE_SPACE)

_LONG_LINE = 2**16
_SPLIT_BYTES_PER_BYTE = 100


@dataclass(frozen=True)
class Column:
    """Each distinct cell once, and for each row the position of its cell among them."""

    cells: dict[str, int] = field(default_factory=dict)
    rows: array = field(default_factory=lambda: array("q"))

    def append(self, cell: str) -> None:
        self.rows.append(self.cells.setdefault(cell, len(self.cells)))

    @property
    def positions(self) -> np.ndarray:
        return np.asarray(self.rows)

    def parse(self, parse: Callable[[str], Parsed], lines: Sequence[int]) -> list[Parsed]:
        """Parse the distinct cells, and give the first line of one that is refused."""
        parsed: list[Parsed] = []
        try:
            for cell in self.cells:
                parsed.append(parse(cell))
        except TransportError as error:
            raise LineError(lines[self.rows.index(len(parsed))], error) from None
        return parsed

    def numbers(self, parse: Callable[[str], float], lines: Sequence[int]) -> np.ndarray:
        """The number in each row."""
        return np.array(self.parse(parse, lines), dtype=float)[self.positions]


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment mark."""
    return line.lstrip().startswith(COMMENT_MARKS)


def split(line: str, delimiter: str, following: Iterable[str] = ()) -> list[str]:
    """The trimmed cells of a row, up to the last with content. Quotes may span ``following``."""
    if len(line) > _LONG_LINE:
        require_memory(_SPLIT_BYTES_PER_BYTE * len(line))
    if '"' not in line:
        cells = line.split(None if delimiter == WHITE_SPACE else delimiter)
    else:
        if delimiter == WHITE_SPACE:
            line = line.strip().replace("\t", " ")
        # The csv module allows padding before a quoted cell, but not after one.
        line = re.sub(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)', "", line)
        parts = (f"{part}\n" for part in itertools.chain([line], following))
        cells = next(csv.reader(parts, delimiter=delimiter, skipinitialspace=True, strict=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def splittings(line: str) -> Iterable[tuple[str, list[str]]]:
    """Each delimiter that a line may have, with its cells."""
    for delimiter in DELIMITERS:
        try:
            yield delimiter, split(line, delimiter)
        except csv.Error:
            continue
