"""SO(k): the rotations."""

import numpy as np

from qml_transport.gauge.groups.base import are_near, normalised
from qml_transport.gauge.groups.orthogonal import Orthogonal


class SpecialOrthogonal(Orthogonal):
    """The part of O(k) that holds the identity. It has the same generators."""

    symbol = "SO"
    least_size = 2
    special = True
    connected = True

    def linear_part(self, matrices: np.ndarray) -> np.ndarray:
        matrices = matrices.real
        if self.size > 2:
            return matrices
        return (matrices + matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])) / 2

    def project(self, matrices: np.ndarray) -> np.ndarray:
        matrices = self.linear_part(matrices)
        if self.size == 2:
            return normalised(matrices)  # the span holds nothing but multiples of the elements
        if self.size > 3:
            return _nearest_rotations(matrices)
        rotations, found = _near_rotations(matrices)
        rotations[~found] = _nearest_rotations(matrices[~found])
        return rotations

    def onto(self, unitaries: np.ndarray) -> np.ndarray:
        inside = self.linear_part(unitaries)
        return inside if np.array_equal(inside, unitaries) else self.project(inside)

    def contains(self, unitaries: np.ndarray) -> np.ndarray:
        inside = are_near(unitaries, self.linear_part(unitaries))
        return inside & (np.linalg.det(unitaries.real) > 0)


def _nearest_rotations(matrices: np.ndarray) -> np.ndarray:
    """The polar factor, with its weakest direction reversed if it is a reflection.

    See Umeyama, IEEE Trans. Pattern Anal. Mach. Intell. 13, 376 (1991).
    """
    left, _, right = np.linalg.svd(matrices)
    left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right


def _near_rotations(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest rotation to each 3 x 3 matrix, and whether it was found.

    Newton-Schulz steps find it for a matrix that is near a positive multiple of a rotation, at a
    tenth of the cost of a singular value decomposition.
    """
    stack, identity = matrices.transpose(1, 2, 0).copy(), np.eye(3)[:, :, None]
    stack /= np.sqrt((stack**2).sum(axis=(0, 1)) / 3 + 1e-300)
    for _ in range(6):
        defects = np.einsum("ijn,kjn->ikn", stack, stack) - identity
        stack -= np.einsum("ijn,jkn->ikn", defects, stack) / 2
        if (found := np.abs(defects).max(axis=(0, 1)) < 1e-8).all():
            break
    found &= (np.cross(stack[0], stack[1], axis=0) * stack[2]).sum(axis=0) > 0
    return stack.transpose(2, 0, 1).copy(), found
