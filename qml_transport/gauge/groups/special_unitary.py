"""SU(k): the unitaries of determinant 1."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import helmert

from qml_transport.gauge.groups.base import Group, are_near, matrix_units, normalised
from qml_transport.gauge.groups.unitary import Unitary

_NEWTON_STEPS = 50


class SpecialUnitary(Group):
    """The generators are -i/2 times the Gell-Mann matrices: for k = 2, the Pauli matrices."""

    symbol = "SU"
    least_size = 2
    special = True

    @cached_property
    def generators(self) -> sparse.csr_array:
        k = self.size
        later, earlier = np.tril_indices(k, -1)
        upper, lower = matrix_units(k, earlier, later), matrix_units(k, later, earlier)
        diagonal = sparse.csr_array(np.sqrt(2) * helmert(k)) @ matrix_units(k, *np.diag_indices(k))
        matrices = sparse.vstack([upper + lower, 1j * (lower - upper), diagonal], format="csr")
        # Gell-Mann's order lists those of SU(k - 1) first, and a diagonal one last.
        places = later**2 + 2 * earlier
        return -0.5j * matrices[np.argsort(np.r_[places, places + 1, np.arange(2, k + 1) ** 2 - 1])]

    @property
    def log_volume(self) -> float:
        # The phases are a circle of length 2 pi sqrt(k), which meets SU(k) in k points.
        return Unitary(self.size).log_volume - math.log(2 * math.pi / math.sqrt(self.size))

    def linear_part(self, matrices: np.ndarray) -> np.ndarray:
        matrices = super().linear_part(matrices)
        if self.size > 2:
            return matrices
        cofactors = matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
        return (matrices + cofactors.conj()) / 2

    def project(self, matrices: np.ndarray) -> np.ndarray:
        matrices = self.linear_part(matrices)
        if self.size == 2:
            return normalised(matrices)  # the span holds nothing but multiples of the elements
        left, values, right = np.linalg.svd(matrices)
        angles = _shares(values, -np.angle(np.linalg.det(left @ right)))
        return left * np.exp(1j * angles)[:, None] @ right

    def retract(self, unitaries: np.ndarray) -> np.ndarray:
        if self.size == 2:
            return unitaries  # sums of elements, and Gram-Schmidt on them, stay in the span
        excess = np.angle(np.linalg.det(unitaries)) / self.size
        return unitaries * np.exp(-1j * excess)[:, None, None]

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        inside = self.linear_part(unitaries)
        return self.retract(inside) if np.array_equal(inside, unitaries) else self.project(inside)

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        return are_near(unitaries, self.retract(self.linear_part(unitaries)))


def _shares(values: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The angles a_j of a given sum that maximise sum_j s_j cos(a_j), for falling values s_j.

    At the maximum s_j sin(a_j) is the same for every j, so the last angle fixes the others. Their
    sum is concave in it, so Newton's method rises to the root from 0.
    """
    others = values[:, :-1]
    ratios = np.divide(values[:, -1:], others, out=np.zeros_like(others), where=others > 0)
    last, goal = np.zeros((len(values), 1)), np.abs(totals)[:, None]
    for _ in range(_NEWTON_STEPS):
        angles = np.arcsin(ratios * np.sin(last))
        missing = goal - last - angles.sum(axis=1, keepdims=True)
        if (missing < 1e-14).all():
            break
        slopes = 1 + (ratios * np.cos(last) / np.cos(angles)).sum(axis=1, keepdims=True)
        last += np.where(missing < 1e-14, 0, missing / np.maximum(slopes, 1e-14))
    return np.sign(totals)[:, None] * np.hstack([angles, goal - angles.sum(axis=1, keepdims=True)])
