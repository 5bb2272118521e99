"""The tags of g2o and TORO files: which hold a rotation and where, and which may be skipped."""

import re
from dataclasses import dataclass

from qml_transport.errors import TransportError
from qml_transport.files.numerals import parse_number


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of record: the tag, ids, a translation, a rotation, and for edges information."""

    ids: int
    dimension: int
    rotation: int
    """1 for an angle, 3 for roll, pitch and yaw, and 4 for a quaternion x, y, z, w."""
    information: int = 0
    is_toro: bool = False

    @property
    def pose(self) -> int:
        return self.dimension + self.rotation


_G2O = {
    "VERTEX_SE2": Layout(1, 2, 1),
    "VERTEX_SE3:QUAT": Layout(1, 3, 4),
    "EDGE_SE2": Layout(2, 2, 1, 6),
    "EDGE_SE3:QUAT": Layout(2, 3, 4, 21),
}
LAYOUTS = {
    **_G2O,
    **{f"ONLINE_{tag}": layout for tag, layout in _G2O.items()},
    **dict.fromkeys(("VERTEX", "VERTEX2"), Layout(1, 2, 1, is_toro=True)),
    **dict.fromkeys(("EDGE", "EDGE2"), Layout(2, 2, 1, 6, is_toro=True)),
    "VERTEX3": Layout(1, 3, 3, is_toro=True),
    "EDGE3": Layout(2, 3, 3, 21, is_toro=True),
}

# Each pattern matches a whole word of a tag, so that ONLINE is no LINE, and PROXY no XY.
_PRIOR = re.compile(r"PRIOR\w*|\w*PRIOR")
_ROTATION = re.compile("QUAT|RPY|EULER|YAW|THETA|EXPMAP")
_NO_ROTATION = re.compile(
    r"(TRACK|POINT|TWOPOINTS|LOTSOF)?XYZ?|(POINT|LINE|SEGMENT)([23]D?)?|LANDMARK|BEARING|RANGE|BR"
    r"|PROJECT|PLANE|GPS|GNSS|GRAVITY"
)
_NO_EDGE = re.compile(r"VERTEX\d*|PARAM\w*|CACHE|\w*LASER\d*|ELLIPSE|TAG|EQUIV|FIX")
_EDGE = re.compile(r"\w*EDGE\w*|ODOMETRY")


def g2o_tag(ids: int, dimension: int) -> str:
    """The tag under which g2o keeps a pose (one id) or a relative pose (two)."""
    return next(tag for tag, each in _G2O.items() if (each.ids, each.dimension) == (ids, dimension))


def check_skippable(tag: str, values: list[str]) -> None:
    """Refuse a record of an unknown kind, unless it is sure to hold no relative rotation."""
    words = re.split("[_:.-]", tag)

    def has(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words))

    if has(_PRIOR) or (has(_NO_ROTATION) and not has(_ROTATION)):
        return
    numbers = [parse_number(value) for value in values[:3]]
    joins_two = len(numbers) == 3 and all(
        each is not None and each.is_integer() for each in numbers[:2]
    )
    if has(_EDGE) or (joins_two and not has(_NO_EDGE)):
        raise TransportError(
            f"Cannot read {tag}, which may hold a relative rotation; convert it to EDGE_SE2 or "
            "EDGE_SE3:QUAT, or start the line with #."
        )
