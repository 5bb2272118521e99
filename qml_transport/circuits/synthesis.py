"""Multiplexed rotations that realise tables of amplitudes, phases and unitaries.

A table has one row for each value of a ``select`` register.
"""

from collections.abc import Hashable

import numpy as np
import pennylane as qp
from scipy.linalg import cossin

from qml_transport.circuits.steps import Register, Step

_NEGLIGIBLE = 1e-14


def is_sparse(rows: int, select: Register) -> bool:
    """Whether so few rows of a table are in use that each is better off with controls of its own.

    A multiplexed rotation has one CNOT for every row, and a control costs a few.
    """
    return len(select) > 1 and 2 * rows * len(select) < 2 ** len(select)


def rotations(axis: str, angles: np.ndarray, select: Register, target: Hashable) -> Step:
    """Rotate ``target`` by ``angles[x]`` where ``select`` holds x."""
    table = angles.reshape((2,) * len(select))
    wires = list(select)
    for i in reversed(range(len(wires))):
        if np.abs(np.diff(table, axis=i)).max() < _NEGLIGIBLE:
            table = table.take(0, axis=i)
            del wires[i]
    if wires:
        return qp.SelectPauliRot(table.ravel(), wires, target, rot_axis=axis)
    rotation = qp.RY if axis == "Y" else qp.RZ
    return rotation(float(table), target) if abs(table) > _NEGLIGIBLE else []


def diagonal(phases: np.ndarray, select: Register) -> Step:
    """Multiply by ``exp(i phases[x])`` where ``select`` holds x."""
    if not len(select):
        return qp.GlobalPhase(-phases.item()) if abs(phases.item()) > _NEGLIGIBLE else []
    gates, rest = _peel(phases, select)
    return [gates, diagonal(rest, select[:-1])]


def _peel(phases: np.ndarray, select: Register) -> tuple[Step, np.ndarray]:
    """Split a diagonal into rotations of the last wire and a diagonal on the others."""
    zero, one = phases.reshape(-1, 2).T
    return rotations("Z", one - zero, select[:-1], select[-1]), (zero + one) / 2


def amplitudes(probabilities: np.ndarray, select: Register, targets: Register) -> Step:
    """Take zeros in ``targets`` to a state with amplitudes ``sqrt(probabilities[x])``, scaled.

    A row of zeros leaves the targets alone.
    """
    steps = []
    for i, target in enumerate(targets):
        zero, one = np.sqrt(probabilities.reshape(2 ** (len(select) + i), 2, -1).sum(axis=2)).T
        steps.append(rotations("Y", 2 * np.arctan2(one, zero), [*select, *targets[:i]], target))
    return steps


def unitaries(blocks: np.ndarray, select: Register, targets: Register) -> Step:
    """Apply ``blocks[x]`` to ``targets`` where ``select`` holds x, global phase included."""
    gates, phases = _demultiplex(blocks.astype(complex), list(select), list(targets))
    return [gates, diagonal(phases, select)]


def _demultiplex(
    blocks: np.ndarray, select: list[Hashable], targets: list[Hashable]
) -> tuple[Step, np.ndarray]:
    """Gates that apply the blocks up to a phase each, and those phases.

    The cosine-sine decomposition turns the first target wire into one more select wire.
    """
    if not targets:
        return [], np.angle(blocks[:, 0, 0])
    first, *rest = targets
    half = blocks.shape[-1] // 2

    def halves(pairs: tuple) -> tuple[Step, np.ndarray]:
        inner, phases = _demultiplex(np.reshape(pairs, (-1, half, half)), [*select, first], rest)
        outer, phases = _peel(phases, [*select, first])
        return [inner, outer], phases

    factors = (cossin(block, half, half, separate=True) for block in blocks)
    left, angles, right = zip(*factors, strict=True)
    (before, early), (after, late) = halves(right), halves(left)
    return [before, rotations("Y", 2 * np.array(angles), select + rest, first), after], early + late
