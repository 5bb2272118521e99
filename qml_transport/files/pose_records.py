"""The lines of g2o and TORO files, and where each kind keeps its rotation."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of record: the tag, ids, a translation, a rotation, and for edges information."""

    ids: int
    dimension: int
    rotation: int
    """1 for an angle, 3 for roll, pitch and yaw, and 4 for a quaternion x, y, z, w."""
    information: int = 0
    rotation_information: tuple[int, ...] = ()
    """Where the upper triangle of the rotation's block lies among the information entries."""

    @property
    def pose(self) -> int:
        return self.dimension + self.rotation


_LAST_SIX = (15, 16, 17, 18, 19, 20)
_PLANAR_POSE = Layout(1, 2, 1)
_TORO_PLANAR_EDGE = Layout(2, 2, 1, 6, (3,))
_LAYOUTS = {
    "VERTEX_SE2": _PLANAR_POSE,
    "VERTEX_SE3:QUAT": Layout(1, 3, 4),
    "EDGE_SE2": Layout(2, 2, 1, 6, (5,)),
    "EDGE_SE3:QUAT": Layout(2, 3, 4, 21, _LAST_SIX),
    "VERTEX": _PLANAR_POSE,
    "VERTEX2": _PLANAR_POSE,
    "VERTEX3": Layout(1, 3, 3),
    "EDGE": _TORO_PLANAR_EDGE,
    "EDGE2": _TORO_PLANAR_EDGE,
    "EDGE3": Layout(2, 3, 3, 21, _LAST_SIX),
}

POSE_SUFFIXES = (".g2o", ".toro", ".graph")

_POSE_LINE = re.compile(
    rf"^[ \t]*({'|'.join(_LAYOUTS)})([ \t;,]+[-+\d.][-+\d.e]*){{4}}", re.IGNORECASE | re.MULTILINE
)
_COMMA_AFTER_TAG = re.compile(r"[\w:]*,")
_ANY_RECORD = re.compile(r"[A-Z][A-Z0-9_:]+ -?\d.*")
_MAY_HOLD_ROTATION = re.compile("EDGE|ODOMETRY")
_HOLDS_NO_ROTATION = re.compile(
    "PRIOR|XY|POINT|TRACK|LANDMARK|BEARING|RANGE|PROJECT|LINE|SEGMENT|PLANE|GPS|GNSS|GRAVITY"
)


class Record(NamedTuple):
    line: int
    layout: Layout
    ids: tuple[int, ...]
    numbers: list[str]


def holds_poses(source: Source) -> bool:
    """Whether a pose or a relative pose stands near the top of a file."""
    return bool(_POSE_LINE.search(source.text, endpos=2**20))


def read_records(source: Source) -> tuple[list[Record], Counter[str]]:
    """The poses and the edges of a file, and how many records of each other kind it holds."""
    records: list[Record] = []
    skipped: Counter[str] = Counter()
    for number, line in source.lines():
        fields = _fields(line.partition("#")[0])
        if not fields or (tag := fields[0].upper()) == "FIX":
            continue
        has_id = len(fields) > 1 and fields[1].lstrip("-").isdecimal()
        if tag in _LAYOUTS and (has_id or fields[0] == tag):
            records.append(_record(number, _LAYOUTS[tag], fields))
        elif has_id and _ANY_RECORD.fullmatch(" ".join(fields)):
            _check_skippable(number, tag)
            skipped[tag] += 1
        elif records:
            # Text above the first record is a title; further down, it is damage.
            raise LineError(
                number, f"{shown(line)} is cut short or is no record; mend it, or start it with #."
            )
    _check_one_dimension(records)
    if not source.text.endswith("\n"):
        _check_last_is_whole(records)
    return records, skipped


def _fields(line: str) -> list[str]:
    """A comma separates fields if one follows the tag, and is otherwise a decimal comma."""
    comma = " " if _COMMA_AFTER_TAG.match(line) else "."
    return line.replace(",", comma).replace(";", " ").split()


def _record(line: int, layout: Layout, fields: list[str]) -> Record:
    least, found = layout.ids + layout.pose, len(fields) - 1
    most = least + layout.information
    if found not in (least, most):
        fault = "cut short" if found < most else "too long"
        optional = f", or {least} without the information matrix" if layout.information else ""
        raise LineError(
            line, f"The line is {fault}: {fields[0]} takes {most} numbers{optional}; got {found}."
        )
    ids = fields[1 : 1 + layout.ids]
    try:
        return Record(line, layout, tuple(map(int, ids)), fields[1 + layout.ids :])
    except ValueError:
        raise LineError(line, f"Ids must be whole numbers; got {shown(' '.join(ids))}.") from None


def _check_skippable(line: int, tag: str) -> None:
    if _MAY_HOLD_ROTATION.match(tag) and not _HOLDS_NO_ROTATION.search(tag):
        raise LineError(
            line,
            f"Cannot read {tag}, which may hold a relative rotation; convert it to EDGE_SE2 or "
            "EDGE_SE3:QUAT, or remove it.",
        )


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
