"""U(k): all unitaries."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from qml_transport.gauge.groups.base import Group, matrix_units, polar


class Unitary(Group):
    """A row of parameters, read as a k x k matrix A, generates (A - A^T)/2 + i (A + A^T)/2."""

    symbol = "U"
    has_phases = True

    @cached_property
    def generators(self) -> sparse.csr_array:
        rows, columns = np.divmod(np.arange(self.size**2), self.size)
        entries = matrix_units(self.size, rows, columns)
        transposed = matrix_units(self.size, columns, rows)
        return (0.5 + 0.5j) * entries - (0.5 - 0.5j) * transposed

    @property
    def log_volume(self) -> float:
        return sum(j * math.log(2 * math.pi) - math.lgamma(j) for j in range(1, self.size + 1))

    def project(self, matrices: np.ndarray) -> np.ndarray:
        return polar(self.linear_part(matrices))

    def retract(self, unitaries: np.ndarray) -> np.ndarray:
        return unitaries

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        return self.linear_part(unitaries)

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        return np.ones(len(unitaries), dtype=bool)
