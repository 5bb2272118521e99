"""Vertex names that a file gives as text: which are integers, and which look alike."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from decimal import Decimal

from qml_transport.files.text import shown

TEXT_MARK = "'"
"""Spreadsheets take a cell that starts with this for text."""

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_PRINTED_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]{0,99})\.([0-9]{1,99})(?:e([+-][0-9]{2}))?")
_NUMERAL = re.compile(r"[+-]?(?:[0-9]{1,99}(?:\.[0-9]{0,99})?|\.[0-9]{1,99})(?:e[+-]?[0-9]{1,3})?")
_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_MISSING = ("nan", "na", "n/a", "#n/a", "null", "none", "inf", "-", "?")
_LONGEST_NORMALISED = 1000
"""Normalising takes quadratic time on a long run of accents."""


def plain_integers(cells: Collection[str]) -> list[int] | None:
    """The values of some cells, if all are integers without a plus sign or leading zeros."""
    return list(map(int, cells)) if all(map(_PLAIN_INTEGER.fullmatch, cells)) else None


def printed_integers(cells: Iterable[str]) -> list[int] | None:
    """The values of some cells, if all are whole numbers printed as floats in one format."""
    values, formats = [], set()
    for cell in cells:
        if not (match := _PRINTED_FLOAT.fullmatch(cell)):
            return None
        formats.add((len(match[1]), bool(match[2])))
        value, exponent = Decimal(cell), int(match[2] or 0)
        # In 1.23e+04, the last two digits of the id are lost.
        if len(formats) > 1 or value != int(value) or exponent > len(match[1]):
            return None
        values.append(int(value))
    return values if len(set(values)) == len(values) else None


def is_formula(name: Hashable) -> bool:
    """Whether a spreadsheet may run a name, or its part after a semicolon, as a formula."""
    return isinstance(name, str) and any(map(_FORMULA.match, name.split(";")))


def marked(name: Hashable) -> Hashable:
    """A name, marked as text if a spreadsheet or :func:`unmarked` would take it for more."""
    if not isinstance(name, str):
        return name
    if _NUMERAL.fullmatch(name.lower()):
        return TEXT_MARK + name
    # In many countries a spreadsheet splits a .csv at semicolons, so each part may become a cell.
    return ";".join(
        TEXT_MARK + part if _FORMULA.match(part) or part.startswith(TEXT_MARK) else part
        for part in name.split(";")
    )


def unmarked(cell: str) -> Hashable:
    """The inverse of :func:`marked`."""
    if _PLAIN_INTEGER.fullmatch(cell):
        return int(cell)
    return ";".join(part.removeprefix(TEXT_MARK) for part in cell.split(";"))


def missing_ids(vertices: Collection[Hashable]) -> list[str]:
    """A remark on a name such as NaN among integers, which may join edges that lack an end."""
    words = [name for name in vertices if not _PLAIN_INTEGER.fullmatch(str(name))]
    if len(vertices) > len(words) + 1 > 1 and all(str(word).lower() in _MISSING for word in words):
        return [f"{shown(words[0])} is read as a vertex; if it is a missing id, remove its edges."]
    return []


def lookalikes(vertices: Iterable[Hashable]) -> list[str]:
    """A remark on names such as Bob and bob, or 2 and 02, which may split one vertex in two."""
    first: dict[Hashable, Hashable] = {}
    count, remark = 0, ""
    for vertex in vertices:
        if (other := first.setdefault(_look(str(vertex)), vertex)) is not vertex:
            count += 1
            remark = remark or f"{_spelled(other)} and {_spelled(vertex)} are two vertices"
    more = f", as are {count - 1} more such pairs" if count > 1 else ""
    return [f"{remark}{more}; if they are one, spell them alike."] if count else []


def _look(name: str) -> Hashable:
    """What is left of a name without case, spacing, invisible marks and the form of a number."""
    if not name.isascii() and len(name) <= _LONGEST_NORMALISED:
        letters = unicodedata.normalize("NFKC", name).replace("\N{MINUS SIGN}", "-")
        name = "".join(letter for letter in letters if unicodedata.category(letter) != "Cf")
    name = " ".join(name.casefold().strip("'\"").split())
    return Decimal(name) if _NUMERAL.fullmatch(name) else name


def _spelled(name: Hashable) -> str:
    return shown(name).encode("ascii", "backslashreplace").decode()
