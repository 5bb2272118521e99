"""O(k): the real unitaries, which are rotations and reflections."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from qml_transport.gauge.groups.base import Group, are_near, matrix_units, polar


class Orthogonal(Group):
    """A generator turns axis i towards axis j, for each i < j. For k = 3 it turns about an axis."""

    symbol = "O"
    real = True
    connected = False

    @property
    def name(self) -> str:
        return "Z2" if self.size == 1 else super().name

    @cached_property
    def generators(self) -> sparse.csr_array:
        k = self.size
        start, end = np.array([[1, 2, 0], [2, 0, 1]]) if k == 3 else np.triu_indices(k, 1)
        return matrix_units(k, end, start) - matrix_units(k, start, end)

    @property
    def log_volume(self) -> float:
        # Each column lies on a sphere, and a generator has the norm sqrt(2).
        halves = (j / 2 for j in range(1, self.size + 1))
        spheres = sum(math.log(2) + h * math.log(math.pi) - math.lgamma(h) for h in halves)
        return spheres + (self.dimension / 2 - self.special) * math.log(2)

    def project(self, matrices: np.ndarray) -> np.ndarray:
        return polar(matrices.real)

    def retract(self, unitaries: np.ndarray) -> np.ndarray:
        return unitaries

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        return self.project(unitaries) if unitaries.imag.any() else unitaries.real

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        return are_near(unitaries, unitaries.real)
