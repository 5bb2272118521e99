"""The lines of g2o and TORO files."""

import math
import re
from array import array
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from qml_transport.errors import TransportError
from qml_transport.files.cells import is_comment, splittings
from qml_transport.files.columns import Columns
from qml_transport.files.headers import written_header
from qml_transport.files.numerals import parse_number
from qml_transport.files.pose_tags import LAYOUTS, Layout, check_skippable
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown

_POSE_LINE = re.compile(
    rf"^[ \t]*({'|'.join(LAYOUTS)})([ \t;,]+[-+\d.][-+\d.e]*){{4}}.*", re.IGNORECASE | re.MULTILINE
)
_PLAIN_WORDS = ("EDGE", "VERTEX")
_COMMA_AFTER_TAG = re.compile(r"[\w:]*,")
_TAG = re.compile(r"[A-Z][A-Z0-9_:.-]+")
_PRINTED_ID = re.compile(r"-?\d{1,30}\.\d{0,30}(e\+\d\d)?")
_BYTES_PER_BYTE = 40
_BYTES_PER_LINE = 1200


class Record(NamedTuple):
    line: int
    layout: Layout
    ids: tuple[int, ...]
    numbers: array


class Records(NamedTuple):
    poses: list[Record]
    edges: list[Record]
    others: dict[int, str]
    """The tag of every other record, by line."""

    def skipped(self) -> Counter[str]:
        """How many records of each kind are not used. FIX says nothing about rotations."""
        return Counter(tag for tag in self.others.values() if tag != "FIX")


def holds_poses(source: Source) -> bool:
    """Whether a pose or a relative pose stands near the top of a file, and not in a table."""
    if not (match := _POSE_LINE.search(source.text, endpos=2**20)):
        return False
    above, tag = source.text[: match.start()].split("\n")[:-1], match[1]
    header = written_header([*above, match[0]], Columns())
    is_labelled = header is not None and header.is_labelled
    if tag.isupper() and tag not in _PLAIN_WORDS:
        if not header or not is_labelled or is_comment(header.text):
            return True
        if header.line == len(above) and header.names[0] not in ("source", "target"):
            raise LineError(
                header.line,
                f"This header makes an edge list, but {tag} makes a pose graph, and the two turn "
                "in opposite senses; choose format='edges' or format='g2o'.",
            )
        return False
    # An everyday word, or a name such as edge2, may as well be a cell of a table.
    if is_labelled or _has_heading(match[0], above):
        return False
    return tag.isupper() or tag.upper() not in _PLAIN_WORDS or match[2][0] not in ",;"


def _has_heading(row: str, above: list[str]) -> bool:
    """Whether some line above a row has a name for each of its cells."""
    widths = {delimiter: len(cells) for delimiter, cells in splittings(row)}
    return any(
        1 < len(cells) == widths.get(delimiter) and all(parse_number(c) is None for c in cells)
        for line in above
        if not is_comment(line)
        for delimiter, cells in splittings(line)
    )


def read_records(source: Source) -> Records:
    """The records of a file."""
    source.require_memory(_BYTES_PER_BYTE, {"\n": _BYTES_PER_LINE})
    records: list[Record] = []
    others: dict[int, str] = {}
    for number, line in source.lines():
        if not (fields := split_fields(line)):
            continue
        tag, values = fields[0].upper(), fields[1:]
        has_id = bool(values) and parse_number(values[0]) is not None
        is_tag = fields[0] == tag and tag not in _PLAIN_WORDS
        try:
            if tag in LAYOUTS and (has_id or is_tag or _has_numbers(values)):
                records.append(_record(number, fields))
            elif tag == "FIX" or (_TAG.fullmatch(tag) and _is_record(fields[0], values, has_id)):
                check_skippable(tag, values)
                others[number] = tag
            elif records:
                # Text above the first record is a title; further down, it is damage.
                raise TransportError(
                    f"{shown(line)} is cut short or is no record; mend it, or start it with #."
                )
        except TransportError as error:
            raise LineError(number, error) from None
    _check_one_dimension(records)
    if not source.text.endswith("\n"):
        _check_last_is_whole(records)
    poses, edges = ([each for each in records if each.layout.ids == ids] for ids in (1, 2))
    return Records(poses, edges, others)


def split_fields(line: str) -> list[str]:
    """A comma separates fields if one follows the tag, and is otherwise a decimal comma."""
    comma = " " if _COMMA_AFTER_TAG.match(line) else "."
    return line.partition("#")[0].replace(",", comma).replace(";", " ").split()


def _has_numbers(values: list[str]) -> bool:
    return sum(parse_number(value) is not None for value in values[:6]) >= 3


def _is_record(tag: str, values: list[str], has_id: bool) -> bool:
    """Whether a line with an unknown tag is a record, and not prose."""
    if tag.isupper() and (has_id or (values and "_" in tag)):
        return True
    return _has_numbers(values) and (tag.isupper() or "_" in tag or (len(values) >= 5 and has_id))


def _record(line: int, fields: list[str]) -> Record:
    layout = LAYOUTS[fields[0].upper()]
    least, found = layout.ids + layout.pose, len(fields) - 1
    most = least + layout.information
    if found not in (least, most):
        fault = "cut short" if found < most else "too long"
        optional = f", or {least} without the information matrix" if layout.information else ""
        raise TransportError(
            f"The line is {fault}: {fields[0]} takes {most} numbers{optional}; got {found}."
        )
    ids, values = fields[1 : 1 + layout.ids], fields[1 + layout.ids :]
    try:
        numbers = array("d", map(float, values))
    except ValueError:
        numbers = array("d", map(_number, values))
    if not all(map(math.isfinite, numbers)):
        raise TransportError("The record holds NaN or infinity; mend or remove it.")
    return Record(line, layout, tuple(map(_id, ids)), numbers)


def _number(field: str) -> float:
    if (number := parse_number(field)) is None:
        raise TransportError(f"{shown(field)} is not a number; mend or remove the record.")
    return number


def _id(field: str) -> int:
    try:
        return int(field)
    except ValueError:
        if _PRINTED_ID.fullmatch(field) and (value := Decimal(field)) == int(value):
            return int(value)
        raise TransportError(f"Ids must be whole numbers; got {shown(field)}.") from None


def _check_one_dimension(records: list[Record]) -> None:
    for record in records:
        if record.layout.dimension != records[0].layout.dimension:
            raise LineError(
                record.line,
                f"This record is {record.layout.dimension}D, but that on line {records[0].line} is "
                f"{records[0].layout.dimension}D; keep 2D and 3D poses in separate files.",
            )


def _check_last_is_whole(records: list[Record]) -> None:
    """A cut inside the last rotation would otherwise pass for a missing information matrix."""
    lengths = [len(record.numbers) for record in records if record.layout is records[-1].layout]
    if len(lengths) > 1 and lengths[-1] < min(lengths[:-1]):
        raise LineError(
            records[-1].line,
            "The line is cut short: it alone has no information matrix, and the file has no final "
            "line break. Copy the file again, or end the line.",
        )
