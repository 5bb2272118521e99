"""What is fitted: a group element at each vertex, or on each edge with a holonomy penalty."""

from dataclasses import dataclass

import numpy as np
import pennylane as qp
from autograd import jacobian

from qml_transport.autodiff import Tensor, dagger
from qml_transport.gauge.groups import Group
from qml_transport.gauge.learning.experiment import Experiment
from qml_transport.gauge.parametrisations import exponential, holonomy_defects, nudged
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.graphs.topology import Topology


@dataclass(frozen=True, eq=False)
class Model:
    """Elements at the vertices if ``penalty`` is None, and else on the edges."""

    topology: Topology
    group: Group
    penalty: float | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of elements, and of the parameters of each."""
        rows = self.topology.num_vertices if self.penalty is None else self.topology.num_edges
        return rows, self.group.dimension

    @property
    def rank(self) -> int:
        """The rank of the Jacobian when only a global unitary and vertex phases are left free."""
        branches = int(np.sum(self.topology.forest.edge >= 0))
        cycles = 0 if self.penalty is None else self.topology.num_edges - branches
        return (branches + cycles) * self.group.dimension - branches * self.group.has_phases

    def labels(self, elements: Tensor) -> Tensor:
        """The labels of some elements, or of each of several copies."""
        if self.penalty is not None:
            return elements
        sources, targets = self.topology.sources, self.topology.targets
        return elements[..., targets, :, :] @ dagger(elements[..., sources, :, :])

    def gauge(self, elements: np.ndarray) -> np.ndarray:
        """The gauge of some elements. That of labels fits them on a spanning forest."""
        return elements if self.penalty is None else tree_gauge(self.topology, elements)

    def linearised(
        self, experiment: Experiment, elements: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The overlaps of an experiment, and their Jacobian by a step from the elements."""
        if self.penalty is not None:
            return experiment.linearised(lambda steps: self.nudged(elements, steps), self.shape)
        basis = self.group.generators.toarray().reshape(-1, self.group.size, self.group.size)
        generators = elements[:, None] @ basis @ dagger(elements)[:, None]
        overlaps, slopes = experiment.linearised_at_ends(self.labels(elements), generators)
        count = len(overlaps)
        jacobian = np.zeros((count, *self.shape))
        jacobian[np.arange(count)[:, None], experiment.ends] = slopes.reshape(count, 2, -1)
        return overlaps, jacobian.reshape(count, -1)

    def nudged(self, elements: np.ndarray, step: Tensor) -> Tensor:
        """The elements after a step, to first order."""
        return nudged(self.group, elements, step)

    def turned(self, gauge: np.ndarray, elements: np.ndarray | None = None) -> np.ndarray:
        """The elements after a gauge transformation. By default they start as identities."""
        elements = self.group.identity(self.shape[0]) if elements is None else elements
        if self.penalty is None:
            return gauge @ elements
        return gauge[self.topology.targets] @ elements @ dagger(gauge[self.topology.sources])

    def moved(self, elements: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The elements after a step in the parameters."""
        return self.group.project(elements @ exponential(self.group, step.reshape(self.shape)))

    def holonomies(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Real numbers whose squares add up to the weighted penalty, and their Jacobian."""
        zeros, weight = np.zeros(np.prod(self.shape)), np.sqrt(self.penalty or 0)

        def defects(step: Tensor) -> Tensor:
            labels = self.nudged(elements, qp.math.reshape(step, self.shape))
            entries = weight * qp.math.reshape(holonomy_defects(self.topology, labels), (-1,))
            parts = [qp.math.real(entries), qp.math.imag(entries)]
            return parts[0] if self.group.real else qp.math.concatenate(parts)

        if not weight or not len(values := defects(zeros)):
            return np.zeros(0), np.zeros((0, len(zeros)))
        return values, jacobian(defects)(zeros)
