"""What the columns of a table, or the attributes of a network's edges, stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from qml_transport.errors import TransportError
from qml_transport.files.text import shown, some

ColumnsLike = str | Sequence[str] | Mapping[str, str] | None

LABELS = ("gate", "angle", "phase", "sign")
ROLES = ("source", "target", "weight", *LABELS)
SKIPPED = "-"

_SYNONYMS = {"from": "source", "to": "target", "u": "source", "v": "target", "weights": "weight"}
_PUBLISHED_ENDS = ("src dst", "fromnodeid tonodeid", "id1 id2", "node1 node2", "node_1 node_2")


@dataclass(frozen=True)
class Columns:
    """The option ``columns``: a name for each column in order, or the column of some roles."""

    listed: tuple[str, ...] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The role of each name in the file."""

    @classmethod
    def parse(cls, columns: ColumnsLike) -> Self:
        """Read ``"source,target,sign"`` or ``"weight=rating"``, or a list or dict of the same."""
        if columns is None:
            return cls()
        items = columns.split(",") if isinstance(columns, str) else columns
        if isinstance(items, Mapping):
            items = [f"{role}={name}" for role, name in items.items()]
        if isinstance(items, Sequence) and items and all(isinstance(item, str) for item in items):
            parts = [list(map(_plain, item.split("=", 1))) for item in items]
            names = [part[0] for part in parts]
            if all(len(part) == 1 for part in parts) and {"source", "target"} <= set(names):
                return cls(listed=tuple(names))
            if all(len(part) == 2 and part[0] in ROLES for part in parts):
                renamed = {name: role for role, name in parts}
                if len(renamed) == len(parts):
                    return cls(renamed=renamed)
        raise TransportError(
            f"columns must name every column in order, as in 'source,target,sign', or give the "
            f"column of a role, as in 'weight=rating'; got {shown(columns)}. The roles are "
            f"{', '.join(ROLES)}."
        )

    def __bool__(self) -> bool:
        return bool(self.listed or self.renamed)

    def roles(self, header: Sequence[str]) -> list[str]:
        """The role of each name in a header. A name that has none comes back in lower case."""
        names = list(map(_plain, header))
        taken = set(self.renamed.values())
        if taken & set(LABELS):
            taken |= set(LABELS)
        names = [self.renamed.get(name, SKIPPED if name in taken else name) for name in names]
        present = set(names)
        names = [n if _SYNONYMS.get(n) in present else _SYNONYMS.get(n, n) for n in names]
        # Vertices may have such names too, so a weight or a label must show that this is a header.
        if not {"source", "target"} & set(names) and set(ROLES) & set(names):
            for ends in map(str.split, _PUBLISHED_ENDS):
                if present.issuperset(ends):
                    role = dict(zip(ends, ("source", "target"), strict=True))
                    return [role.get(name, name) for name in names]
        return names

    def settles(self, roles: Sequence[str]) -> bool:
        """Whether the user has said enough for a table to need no column of labels."""
        if self.listed or "weight" in self.renamed.values():
            return True
        return bool(self.renamed) and not unused(roles)

    def check_found(self, roles: Sequence[str]) -> None:
        """Refuse a renaming of a column that the file lacks."""
        for name, role in self.renamed.items():
            if role not in roles:
                raise TransportError(f"columns gives {shown(name)} as {role}, but there is none.")


def _plain(name: str) -> str:
    return "_".join(name.lower().split())


def label_among(roles: Sequence[str]) -> str | None:
    """The role that gives the labels. A sign does so only where nothing else does."""
    for role in ROLES:
        if roles.count(role) > 1:
            raise TransportError(f"Two columns are named {role}; keep one.")
    labels = [role for role in LABELS if role in roles]
    if len(labels) > 1 and labels[1] != "sign":
        raise TransportError(
            f"Both {labels[0]} and {labels[1]} give labels; keep one, or choose with "
            f"columns='{labels[0]}={labels[0]}'."
        )
    return labels[0] if labels else None


def unused(roles: Sequence[str]) -> list[str]:
    """The names that give neither an end, the weight nor the label."""
    used = {"source", "target", "weight", label_among(roles), SKIPPED, ""}
    return [name for name in roles if name not in used]


def missing_label(roles: Sequence[str], unlabelled: Sequence[str]) -> TransportError:
    """Ask what gives the labels. ``unlabelled`` is the value of ``columns`` that needs none."""
    message = "Missing label: add a column named gate (H, RY(0.3), ...), angle, phase or sign."
    if others := unused(roles):
        name = others[0] if others[0].isidentifier() else "NAME"
        message += (
            f" If one of {some(others)} holds labels or signed weights, say so, as in "
            f"columns='angle={name}' or columns='weight={name}'."
        )
    return TransportError(f"{message} For labels of 1, use columns='{','.join(unlabelled)}'.")
