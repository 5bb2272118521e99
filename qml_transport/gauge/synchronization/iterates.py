"""A point with the derivatives of the cost there, and the steps that can be taken from it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from qml_transport.gauge.synchronization.components import (
    adjoint,
    apply,
    diagonal,
    orthonormal_rows,
    product,
)
from qml_transport.gauge.synchronization.objective import Objective


class Iterate(ABC):
    """A point Y of an objective. A subclass says how steps along the constraints are written."""

    def __init__(self, objective: Objective, point: np.ndarray) -> None:
        self.objective, self.point = objective, point
        self._adjoint = adjoint(point)
        mismatch = apply(objective.incidence, point)
        self._pull = apply(objective.divergence, mismatch)
        self.costs = objective.edges.inner(mismatch, mismatch)
        self.noise = objective.rounding * np.sqrt(self.costs)
        """The rounding error in the cost of each component."""

    @cached_property
    def multipliers(self) -> np.ndarray:
        """The blocks of Lambda: the Hermitian part of (L Y)_u Y_u^dagger."""
        return self._normal_part(self._pull)

    @cached_property
    def gradient(self) -> np.ndarray:
        """Half the gradient of the cost, as a step."""
        return self._as_step(self._pull)

    @cached_property
    def decrements(self) -> np.ndarray:
        """About what a Newton step would gain, in each component."""
        return np.abs(
            self.objective.vertices.inner(self.gradient, self.precondition(self.gradient))
        )

    def hessian(self, step: np.ndarray) -> np.ndarray:
        """Apply half the Riemannian Hessian, which is L - Lambda along the constraints."""
        field = self._as_field(step)
        image = apply(self.objective.laplacian, field)
        image -= apply(self._multipliers, field)
        return self._as_step(image)

    @abstractmethod
    def precondition(self, step: np.ndarray) -> np.ndarray:
        """Apply an approximation to the inverse of :meth:`hessian`."""

    @abstractmethod
    def moved(self, step: np.ndarray) -> Self:
        """The iterate that a step leads to."""

    @abstractmethod
    def _as_step(self, field: np.ndarray) -> np.ndarray:
        """The step that is nearest to a change of the blocks."""

    @cached_property
    def _multipliers(self) -> sparse.csr_array:
        return diagonal(self.multipliers)

    def _as_field(self, step: np.ndarray) -> np.ndarray:
        return step

    def _normal_part(self, field: np.ndarray) -> np.ndarray:
        blocks = product(field, self._adjoint)
        return (blocks + adjoint(blocks)) / 2


class GaugeIterate(Iterate):
    """Square blocks. A step holds the coordinates of a generator X_u, and adds Y_u X_u."""

    def __init__(self, objective: Objective, point: np.ndarray) -> None:
        super().__init__(objective, point)
        self._forth, self._back = diagonal(point), diagonal(self._adjoint)

    def precondition(self, step: np.ndarray) -> np.ndarray:
        # In these coordinates the Hessian is about the Laplacian without labels. Turning a whole
        # component costs nothing, so that direction is taken out before and after.
        vertices, degrees = self.objective.vertices, self.objective.degrees
        step = self.objective.smooth(step - degrees * vertices.each(vertices.sum(step)))
        return step - vertices.each(vertices.sum(degrees * step))

    def moved(self, step: np.ndarray) -> Self:
        turns = orthonormal_rows(np.eye(self.objective.group.size) + self._generators(step))
        return type(self)(self.objective, apply(self._forth, self.objective.group.retract(turns)))

    def _as_step(self, field: np.ndarray) -> np.ndarray:
        entries = apply(self._back, field).reshape(len(field), -1).view(float)
        return (entries @ self.objective.group.basis.T)[:, :, None]

    def _as_field(self, step: np.ndarray) -> np.ndarray:
        return apply(self._forth, self._generators(step))

    def _generators(self, step: np.ndarray) -> np.ndarray:
        entries = np.ascontiguousarray(step[:, :, 0] @ self.objective.group.basis)
        return entries.view(self.point.dtype).reshape(self.point.shape)


class RelaxedIterate(Iterate):
    """Wide blocks. A step is added to them."""

    def precondition(self, step: np.ndarray) -> np.ndarray:
        return self._as_step(self.objective.precondition(step))

    def moved(self, step: np.ndarray) -> Self:
        # The polar factor treats the two ends of a heavy edge alike; Gram-Schmidt would not.
        field = self.point + step
        values, axes = np.linalg.eigh(product(field, adjoint(field)))
        shrink = product(axes / np.sqrt(values)[:, None], adjoint(axes))
        return type(self)(self.objective, product(shrink, field))

    def _as_step(self, field: np.ndarray) -> np.ndarray:
        return field - product(self._normal_part(field), self.point)
