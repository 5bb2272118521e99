"""Named registers, and the wires that they get."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence

from pennylane.wires import Wires

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import qubits_for

WiresLike = Iterable[Hashable] | Mapping[str, Iterable[Hashable]] | None
"""All wires in order, the wires of each register by name, or None for 0, 1, ..."""


def counter_size(calls: int) -> int:
    """The wires of the counter of a conversion with K calls."""
    return qubits_for(checks.whole_number("calls", calls))


def estimate_size(resolution: int) -> int:
    """The wires of the estimate register for M outcomes."""
    size = qubits_for(checks.whole_number("resolution", resolution, least=2))
    if resolution != 2**size:
        raise TransportError(f"resolution must be a power of two; got {resolution}. Try {2**size}.")
    return size


def allocate(sizes: Mapping[str, int], wires: WiresLike) -> Wires:
    """Check the wires for registers of the given sizes, and return them in order."""
    total = sum(sizes.values())
    if wires is None:
        return Wires(range(total))
    if isinstance(wires, Mapping):
        labels = []
        for name, size in sizes.items():
            register = as_list(wires.get(name, ()))
            if len(register) != size:
                raise TransportError(
                    f"The {name} register needs {size} wires; got {len(register)}: {register}."
                )
            labels += register
    elif len(labels := as_list(wires)) != total:
        needs = ", ".join(f"{name} {size}" for name, size in sizes.items() if size)
        raise TransportError(f"Got {len(labels)} wires; give {total} ({needs}).")
    if len(set(labels)) < total:
        [(wire, _)] = Counter(labels).most_common(1)
        raise TransportError(f"The wires overlap: {wire!r} occurs twice. Give each wire once.")
    return Wires(labels)


def as_list(wires: Iterable[Hashable] | Hashable) -> list[Hashable]:
    """Wire labels as a list. A string or a number is one wire."""
    return list(wires) if isinstance(wires, Iterable) and not isinstance(wires, str) else [wires]


def split(sizes: Mapping[str, int], wires: Sequence[Hashable]) -> dict[str, Wires]:
    """The wires of each register."""
    labels = iter(wires)
    return {name: Wires(list(itertools.islice(labels, size))) for name, size in sizes.items()}


def with_fresh(
    sizes: Mapping[str, int], given: Mapping[str, Iterable[Hashable] | None]
) -> dict[str, list[Hashable]]:
    """The given registers, and the smallest unused integers for those that are None."""
    known = {name: as_list(wires) for name, wires in given.items() if wires is not None}
    used = {wire for wires in known.values() for wire in wires}
    unused = (number for number in itertools.count() if number not in used)
    fresh = [name for name in sizes if name not in known]
    return known | {name: list(itertools.islice(unused, sizes[name])) for name in fresh}
