"""Multiplexed rotations that realise tables of amplitudes, phases and unitaries.

A table has one row for each value of a ``select`` register.
"""

from collections.abc import Hashable

import numpy as np
import pennylane as qp
from scipy.linalg import cossin

from qml_transport.circuits.parities import NEGLIGIBLE, rotation
from qml_transport.circuits.steps import Register, Step

_WIDEST_DENSE_SELECT = 6


def is_sparse(rows: int, select: Register) -> bool:
    """Whether so few rows of a table are in use that each is better off with controls of its own.

    A multiplexed rotation has one CNOT for every row, used or not, and a control costs a few.
    """
    return len(select) > _WIDEST_DENSE_SELECT and 2 * rows * len(select) < 2 ** len(select)


def controlled_x_cnots(controls: int) -> int:
    """About how many CNOTs a compiler spends on an X with controls, if it can borrow a wire."""
    return (0, 1, 6)[controls] if controls < 3 else 12 * controls - 22


def rotations(axis: str, angles: np.ndarray, select: Register, target: Hashable) -> Step:
    """Rotate ``target`` by ``angles[x]`` where ``select`` holds x."""
    table = angles.reshape((2,) * len(select))
    wires = list(select)
    for i in reversed(range(len(wires))):
        if np.abs(np.diff(table, axis=i)).max() < NEGLIGIBLE:
            table = table.take(0, axis=i)
            del wires[i]
    if wires:
        return qp.SelectPauliRot(table.ravel(), wires, target, rot_axis=axis)
    return rotation(axis, float(table), target)


def diagonal(phases: np.ndarray, select: Register) -> Step:
    """Multiply by ``exp(i phases[x])`` where ``select`` holds x."""
    if not len(select):
        return qp.GlobalPhase(-phases.item()) if abs(phases.item()) > NEGLIGIBLE else []
    gates, rest = _peel(phases, select)
    return [gates, diagonal(rest, select[:-1])]


def _peel(phases: np.ndarray, select: Register) -> tuple[Step, np.ndarray]:
    """Split a diagonal into rotations of the last wire and a diagonal on the others."""
    zero, one = phases.reshape(-1, 2).T
    return rotations("Z", one - zero, select[:-1], select[-1]), (zero + one) / 2


def amplitudes(probabilities: np.ndarray, select: Register, targets: Register) -> Step:
    """Take zeros in ``targets`` to a state with amplitudes ``sqrt(probabilities[x])``, scaled.

    Each wire in turn gets its conditional probabilities (Grover and Rudolph, quant-ph/0208112).
    A row of zeros leaves the targets alone.
    """
    steps = []
    for i, target in enumerate(targets):
        zero, one = np.sqrt(probabilities.reshape(2 ** (len(select) + i), 2, -1).sum(axis=2)).T
        steps.append(rotations("Y", 2 * np.arctan2(one, zero), [*select, *targets[:i]], target))
    return steps


def unitaries(blocks: np.ndarray, select: Register, targets: Register) -> Step:
    """Apply ``blocks[x]`` to ``targets`` where ``select`` holds x, global phase included."""
    gates, missing = unitaries_up_to_phases(blocks, select, targets)
    return [gates, diagonal(np.angle(missing).ravel(), [*select, *targets])]


def unitaries_up_to_phases(
    blocks: np.ndarray, select: Register, targets: Register
) -> tuple[Step, np.ndarray]:
    """Gates, and the diagonals that must follow them to make ``blocks[x]``.

    The cosine-sine decomposition splits a block into three factors, each of which has one more
    select wire or a single target. The diagonal that one factor lacks goes into the next
    (Mottonen and Vartiainen, quant-ph/0504100).
    """
    blocks = blocks.astype(complex)
    first, *rest = targets
    if not rest:
        return _one_target(blocks, list(select), first)
    count, half = len(blocks), blocks.shape[-1] // 2
    if np.abs(blocks * (1 - np.eye(2 * half))).max() < NEGLIGIBLE:
        return [], blocks.diagonal(axis1=1, axis2=2)
    factors = (cossin(block, half, half, separate=True) for block in blocks)
    left, angles, right = map(np.array, zip(*factors, strict=True))
    before, missing = unitaries_up_to_phases(right.reshape(-1, half, half), [*select, first], rest)
    turns = qp.RY.compute_matrix(2 * angles.ravel()) * _regrouped(missing, count)[:, None, :]
    middle, missing = _one_target(turns, [*select, *rest], first)
    left = left.reshape(-1, half, half) * _regrouped(missing, count)[:, None, :]
    after, missing = unitaries_up_to_phases(left, [*select, first], rest)
    return [before, middle, after], missing.reshape(count, -1)


def _regrouped(phases: np.ndarray, count: int) -> np.ndarray:
    """Phases by (x, a) and then b, as phases by (x, b) and then a, for ``count`` values of x."""
    return (
        phases.reshape(count, -1, phases.shape[1]).swapaxes(1, 2).reshape(-1, len(phases) // count)
    )


def _one_target(
    blocks: np.ndarray, select: list[Hashable], target: Hashable
) -> tuple[Step, np.ndarray]:
    """The case of one target, with 2^s - 1 CZs for s select wires.

    The two halves a and b of the table are written a = u v and b = r u Z v with r diagonal, which
    is one CZ between two tables of half the size (Bergholm et al., quant-ph/0410066).
    """
    if not select:
        return _two_rotations(blocks[0], target)
    a, b = np.split(blocks, 2)
    ratio = b @ a.conj().swapaxes(1, 2)
    if np.abs(ratio[:, 0, 1]).max() < NEGLIGIBLE:
        gates, missing = _one_target(a, select[1:], target)
        return gates, np.concatenate([missing, ratio.diagonal(axis1=1, axis2=2) * missing])
    # These phases leave a Hermitian matrix with the eigenvalues 1 and -1, which is u Z u^dagger.
    top = np.exp(1j * np.angle(ratio[:, 0, 0]))
    r = np.column_stack([top, -np.exp(1j * np.angle(np.linalg.det(ratio))) / top])
    u = np.linalg.eigh(ratio / r[:, :, None])[1][:, :, ::-1]
    before, missing = _one_target(u.conj().swapaxes(1, 2) @ a, select[1:], target)
    after, missing = _one_target(u * missing[:, None, :], select[1:], target)
    return [before, qp.CZ([select[0], target]), after], np.concatenate([missing, r * missing])


def _two_rotations(unitary: np.ndarray, target: Hashable) -> tuple[Step, np.ndarray]:
    """RZ and RY, the first two of a unitary's Euler angles, and the diagonal that is left."""
    cos, sin = unitary[0]
    theta = 2 * np.arctan2(abs(sin), abs(cos))
    phi = np.angle(-sin * cos.conj()) if abs(sin * cos) > NEGLIGIBLE else 0.0
    applied = qp.RY.compute_matrix(theta) @ qp.RZ.compute_matrix(phi)
    missing = (unitary @ applied.conj().T).diagonal()
    gates = [rotation("Z", float(phi), target), rotation("Y", float(theta), target)]
    return gates, (missing / np.abs(missing))[None]
